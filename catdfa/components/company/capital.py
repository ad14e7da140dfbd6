"""Capital adequacy: risk measures of the operating result, and the surplus that they require."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from catdfa._arrays import Floats, Ints
from catdfa.actuarial._exceedance import exceedance, jackknife_se, ranked_tail, tail_rank
from catdfa.components.company.settings import CompanySettings, Constraint, default_constraints
from catdfa.errors import InputError

DECLINES = (0.1, 0.2, 0.3, 0.5, 0.75)
THIN_TAIL = 10
"""A requirement that rests on fewer years than this earns a warning."""
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class CapitalAdequacy:
    """The tables of ``assess_capital``. What needs a surplus is left out when none is given."""

    constraints: pd.DataFrame
    """constraint, required_surplus, required_surplus_se, binding, tail_years, allowed; and with a
    surplus, actual and met."""
    measures: pd.DataFrame
    """measure, value, value_se. A ratio whose denominator is zero has no row."""
    declines: pd.DataFrame
    """surplus_decline, loss, probability, probability_se."""
    tail: pd.DataFrame
    """return_period, var, var_se, tvar, tvar_se of the operating loss; negative is a profit."""
    surplus_employed: float
    binding: str | None
    warnings: tuple[str, ...]


class _Years(NamedTuple):
    """Equally likely operating losses, largest first, and the mean of net claims."""

    loss: Floats
    claims: float

    def var_tvar(self, return_period: float) -> tuple[float, float]:
        var, tvar = ranked_tail(self.loss, len(self.loss), np.array([return_period]))
        return float(var[0]), float(tvar[0])

    def chance_of_losing(self, amount: float) -> float:
        return float(np.mean(self.loss >= amount * (1 - ROUNDING)))

    def ruin_probability(self, surplus: float) -> float:
        return float(np.mean(self.loss > surplus))

    def deficit(self, surplus: float) -> float:
        return float(np.maximum(self.loss - surplus, 0).mean())

    def required(self, constraint: Constraint) -> float:
        """The least surplus that meets the constraint."""
        if (period := constraint.return_period) is not None:
            var, tvar = self.var_tvar(period)
            loss = tvar if constraint.tvar_return_period else var
            return max(0.0, loss / (constraint.surplus_decline or 1))
        # The total deficit is the largest, over k, of the k worst losses less k surpluses.
        allowed = (constraint.epd_ratio or 0) * max(self.claims, 0) * len(self.loss)
        worst = self.loss[self.loss > 0]
        return float(((worst.cumsum() - allowed) / np.arange(1, len(worst) + 1)).max(initial=0))

    def actual(self, constraint: Constraint, surplus: float) -> float:
        """The quantity that the constraint bounds, at this surplus."""
        if constraint.probability:
            return self.chance_of_losing(surplus * (constraint.surplus_decline or 1))
        if constraint.ruin_probability:
            return self.ruin_probability(surplus)
        if (period := constraint.return_period) is not None:
            return self.var_tvar(period)[bool(constraint.tvar_return_period)] / surplus
        return _ratio(self.deficit(surplus), self.claims)


def _ratio(amount: float, base: float) -> float:
    if base > 0:
        return amount / base
    return float(np.copysign(np.inf, amount)) if amount else 0.0


def _supported(constraint: Constraint, years: int) -> bool:
    return (constraint.return_period or 1) <= years * (1 + ROUNDING)


def constraints_for(company: CompanySettings, years: int) -> tuple[Constraint, ...]:
    """The company's constraints. One that looks beyond the years is refused, never extrapolated."""
    if company.constraints is None:
        return tuple(c for c in default_constraints() if _supported(c, years))
    if beyond := [c for c in company.constraints if not _supported(c, years)]:
        raise InputError(
            *(
                f"company.constraints: '{c.label}' needs at least "
                f"{np.ceil((c.return_period or 1) * (1 - ROUNDING)):,.0f} years and the run has "
                f"{years:,}; simulate more years or relax the constraint"
                for c in beyond
            )
        )
    return company.constraints


def required_surplus(result: Floats, claims: Floats, constraints: Sequence[Constraint]) -> Floats:
    """The surplus each constraint requires, given each year's operating result and net claims."""
    years = _Years(-np.sort(result), float(claims.mean()))
    return np.array([years.required(constraint) for constraint in constraints])


def tail_weights(result: Floats, return_period: float) -> Floats:
    """Weights that add to 1 and for which ``weights @ -result`` is the TVaR of the operating loss.

    Years with equal results share their weight evenly, so the order of years does not matter.
    """
    years = len(result)
    if return_period > years * (1 + ROUNDING):
        raise InputError(
            f"a {return_period:g}-year TVaR cannot be allocated from {years:,} years; simulate "
            "more years or lower company.allocation_return_period"
        )
    rank = int(tail_rank(years, return_period))
    tail = np.flatnonzero(result <= np.partition(result, rank - 1)[rank - 1])
    tail = tail[np.argsort(result[tail])]
    by_rank = (np.arange(len(tail)) < rank) / rank
    step = (return_period * rank / years - 1) * (rank - 1)
    if step >= 1e-9 and result[tail[rank - 1]] != 0:
        by_rank[rank - 2 : rank] += np.array([step, -step]) / rank
    _, tie, size = np.unique(result[tail], return_inverse=True, return_counts=True)
    weights = np.zeros(years)
    weights[tail] = (np.bincount(tie, by_rank) / size)[tie]
    return weights


class _Sample:
    """All the years, and the years without each replicate in turn."""

    def __init__(self, result: Floats, claims: Floats, replicate: Ints) -> None:
        order = np.argsort(result)
        self.loss, self.claims, self.group = 0.0 - result[order], claims[order], replicate[order]
        self.whole = _Years(self.loss, float(claims.mean()))

    def estimate(self, statistic: Callable[[_Years], Sequence[float]]) -> tuple[Floats, Floats]:
        """Statistics and their jackknife errors."""
        value = np.array(statistic(self.whole), dtype=float)
        groups = np.flatnonzero(np.bincount(self.group))
        if len(groups) < 2:
            return value, np.full(len(value), np.nan)
        kept = (self.group != g for g in groups)
        left_out = [statistic(_Years(self.loss[k], float(self.claims[k].mean()))) for k in kept]
        with np.errstate(invalid="ignore"):
            return value, jackknife_se(left_out)


def _constraint_table(
    sample: _Sample, constraints: Sequence[Constraint], surplus: float | None
) -> pd.DataFrame:
    required, se = sample.estimate(lambda years: [years.required(c) for c in constraints])
    table = pd.DataFrame(
        {
            "constraint": [c.label for c in constraints],
            "required_surplus": required,
            "required_surplus_se": se,
            "binding": (np.arange(len(required)) == required.argmax()) & (required > 0),
            "tail_years": [
                int(tail_rank(len(sample.loss), c.return_period))
                if c.return_period
                else int((sample.loss > amount).sum())
                for c, amount in zip(constraints, required, strict=True)
            ],
            "allowed": [
                c.probability or c.ruin_probability or c.epd_ratio or c.surplus_decline or 1.0
                for c in constraints
            ],
        }
    )
    if surplus is not None:
        table["actual"] = [sample.whole.actual(c, surplus) for c in constraints]
        table["met"] = surplus >= required * (1 - ROUNDING)
    return table


def _measures(
    years: _Years, constraints: Sequence[Constraint], surplus: float | None
) -> dict[str, float]:
    mean = 0.0 - float(years.loss.mean())
    employed = max(years.required(constraint) for constraint in constraints)
    measures = {
        "expected_operating_result": mean,
        "loss_probability": years.ruin_probability(0.0),
        "surplus_employed": employed,
        "return_on_surplus_employed": mean / employed if employed else np.nan,
    }
    if surplus is not None:
        measures |= {
            "surplus": surplus,
            "excess_surplus": surplus - employed,
            "return_on_surplus": mean / surplus,
            "ruin_probability": years.ruin_probability(surplus),
            "expected_policyholder_deficit": years.deficit(surplus),
            "epd_ratio": _ratio(years.deficit(surplus), years.claims),
        }
    return measures


def _measure_table(
    sample: _Sample, constraints: Sequence[Constraint], surplus: float | None
) -> pd.DataFrame:
    names = list(_measures(sample.whole, constraints, surplus))
    value, se = sample.estimate(lambda y: list(_measures(y, constraints, surplus).values()))
    table = pd.DataFrame({"measure": names, "value": value, "value_se": se})
    return table[np.isfinite(value)].reset_index(drop=True)


def _decline_table(
    sample: _Sample, constraints: Sequence[Constraint], surplus: float | None
) -> pd.DataFrame:
    own = [c.surplus_decline for c in constraints if c.surplus_decline]
    declines = np.unique([*DECLINES, *own]) if surplus else np.zeros(0)
    amounts = declines * (surplus or 0.0)
    chance, se = sample.estimate(lambda years: [years.chance_of_losing(x) for x in amounts])
    return pd.DataFrame(
        {"surplus_decline": declines, "loss": amounts, "probability": chance, "probability_se": se}
    )


def _warnings(table: pd.DataFrame, years: int) -> tuple[str, ...]:
    thin = table[(table["tail_years"] < THIN_TAIL) & (table["required_surplus"] > 0)]
    if thin.empty:
        return ()
    names = ", ".join(f"'{name}'" for name in thin["constraint"])
    return (
        f"the surplus required by {names} rests on fewer than {THIN_TAIL} of the {years:,} years; "
        "use more years before relying on it",
    )


def assess_capital(
    company: CompanySettings,
    result: Floats,
    claims: Floats,
    replicate: Ints,
    return_periods: Sequence[float],
) -> CapitalAdequacy:
    """Capital adequacy from each year's operating result, net claims and replicate (from 0)."""
    constraints = constraints_for(company, len(result))
    sample = _Sample(result, claims, replicate)
    table = _constraint_table(sample, constraints, company.surplus)
    curve = exceedance(0.0 - result, return_periods, replicate=replicate)._asdict()
    return CapitalAdequacy(
        constraints=table,
        measures=_measure_table(sample, constraints, company.surplus),
        declines=_decline_table(sample, constraints, company.surplus),
        tail=pd.DataFrame(curve).rename(columns={"loss": "var", "loss_se": "var_se"}),
        surplus_employed=float(table["required_surplus"].max()),
        binding=next(iter(table["constraint"][table["binding"]]), None),
        warnings=_warnings(table, len(result)),
    )
