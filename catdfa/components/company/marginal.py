"""The marginal effect of a change to the book or its programme, on the same years."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from catdfa._arrays import Bools, Floats, Ints
from catdfa.actuarial._exceedance import jackknife_se
from catdfa.components.company.accounts import Accounts
from catdfa.components.company.capital import required_surplus
from catdfa.components.company.settings import Constraint

_CHANGES = ("expected_profit", "surplus_change", "value_added")


class Outcome(NamedTuple):
    """Each year's operating result and net claims."""

    result: Floats
    claims: Floats

    @classmethod
    def of(cls, accounts: Accounts) -> Outcome:
        return cls(accounts.result, accounts.claims)


class Margin:
    """Measures outcomes against a base. A unit of required surplus costs ``cost_of_capital``."""

    def __init__(
        self,
        base: Outcome,
        replicate: Ints,
        constraints: Sequence[Constraint],
        cost_of_capital: float,
    ) -> None:
        self._base, self._replicate, self._constraints = base, replicate, constraints
        self._cost_of_capital = cost_of_capital
        self._base_surplus = self._surplus(base, slice(None))

    def effect(self, changed: Outcome) -> dict[str, float]:
        whole = self._changes(changed, slice(None))
        groups = np.unique(self._replicate)
        left_out = [self._changes(changed, self._replicate != g) for g in groups if len(groups) > 1]
        errors = jackknife_se(np.reshape(left_out, (-1, len(whole))))
        effect: dict[str, float] = {}
        for name, value, se in zip(_CHANGES, whole, errors, strict=True):
            effect |= {name: value, f"{name}_se": float(se)}
        profit, surplus, _ = whole
        return effect | {"return_on_surplus": profit / surplus if surplus else np.nan}

    def premiums(self, premium: float, outcome: Outcome, slopes: Outcome) -> dict[str, float]:
        """The premiums at which expected profit, and value added, are zero.

        ``outcome`` is at ``premium``, and moves by ``slopes`` for each further unit of it.
        """
        slope = float(slopes[0].mean())
        if abs(slope) < 1e-12:
            return {"break_even_premium": np.nan, "target_premium": np.nan}

        def value_added(at: float) -> float:
            moved = (a + b * (at - premium) for a, b in zip(outcome, slopes, strict=True))
            return self._changes(Outcome(*moved), slice(None))[2]

        break_even = premium - float((outcome.result - self._base.result).mean()) / slope
        # More profit needs no more surplus, so closing the gap by profit alone brackets the root.
        near, far = break_even, break_even - value_added(break_even) / slope
        sign = np.sign(value_added(near))
        for _ in range(32):
            middle = (near + far) / 2
            near, far = (middle, far) if np.sign(value_added(middle)) == sign else (near, middle)
        return {"break_even_premium": break_even, "target_premium": (near + far) / 2}

    def _changes(self, changed: Outcome, years: Bools | slice) -> tuple[float, float, float]:
        """The figures of ``_CHANGES``, from some of the years."""
        profit = float((changed.result[years] - self._base.result[years]).mean())
        whole = isinstance(years, slice)
        before = self._base_surplus if whole else self._surplus(self._base, years)
        after = self._surplus(changed, years)
        return profit, after - before, profit - self._cost_of_capital * (after - before)

    def _surplus(self, outcome: Outcome, years: Bools | slice) -> float:
        result, claims = outcome
        return float(required_surplus(result[years], claims[years], self._constraints).max())
