"""The example's inward contracts, each priced from its own expected loss."""

from datetime import date, timedelta
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.examples._catalogue import significant
from catdfa.examples._cedants import EXCHANGE_RATES, US, ExampleCedant

Contract: TypeAlias = dict[str, Any]

COLUMNS = (
    *("contract_id", "cedant", "type", "currency", "attachment", "limit", "share", "premium"),
    *("reinstatements", "reinstatement_rates", "aggregate_deductible", "franchise"),
    *("loss_factor", "nth_event", "reinstatement_basis"),
    *("brokerage", "tax", "commission", "profit_commission", "reinsurer_margin"),
    *("perils", "regions", "inception", "expiry", "term_basis"),
    *("territory", "segment"),
)
LAYER_RETURN_PERIODS = (6, 11, 22, 45, 100, 220)

# Buyer, territory, peril, regions, trigger in USD billions and limit in USD millions.
WARRANTIES = (
    ("Paper Kite Re", "Florida", "hurricane", ("florida",), 60, 10),
    ("Paper Kite Re", "US nationwide", "hurricane", US[:3], 120, 10),
    ("Tin Whistle Re", "California", "earthquake", ("california",), 30, 15),
    ("Tin Whistle Re", "Europe", "windstorm", ("europe",), 15, 15),
    ("Tin Whistle Re", "Japan", "earthquake", ("japan",), 20, 10),
)
# Annual deductibles and counts of events see a whole term in any quarter's run.
_WHOLE_TERM: Contract = {"term_basis": "whole"}
# What towers in some territories add: loss adjustment expenses, and reinstatement pro rata to time.
_LOCAL_TERMS: dict[str, Contract] = {
    "Florida": {"loss_factor": 1.1},
    "UK": {"reinstatement_basis": "time"},
}


class Outcomes(NamedTuple):
    """A cedant's losses and their annual rates, with secondary uncertainty as five points."""

    loss: Floats
    rate: Floats

    @classmethod
    def of(cls, losses: pd.DataFrame, events: pd.DataFrame) -> "Outcomes":
        mean = losses["mean_loss"].to_numpy()
        variation = (losses["sd_independent"] + losses["sd_correlated"]).to_numpy() / mean
        sigma = np.sqrt(np.log1p(variation**2))
        z, weight = np.polynomial.hermite_e.hermegauss(5)
        loss = (mean * np.exp(np.outer(z, sigma) - sigma**2 / 2)).ravel()
        rate = np.outer(weight / weight.sum(), events["rate"].loc[losses.index]).ravel()
        order = np.argsort(-loss)
        return cls(loss[order], rate[order])

    def at(self, return_period: float) -> float:
        return _round(np.interp(1 / return_period, self.rate.cumsum(), self.loss), 2)

    def expected(self, attachment: float, limit: float, franchise: float = 0) -> float:
        paid = np.clip(self.loss - attachment, 0, limit) * (self.loss >= franchise)
        return float(paid @ self.rate)

    def years(self, franchise: float, rng: np.random.Generator, count: int = 5000) -> Floats:
        """Simulate ``count`` annual totals of the losses that reach the franchise."""
        rate = self.rate * (self.loss >= franchise)
        drawn = rng.choice(self.loss, rng.poisson(count * rate.sum()), p=rate / rate.sum())
        return np.asarray(np.bincount(rng.integers(count, size=len(drawn)), drawn, count), float)


def _round(value: Any, digits: int) -> float:
    return float(significant(np.asarray(value, dtype=float), digits))


def _premium(expected_loss: float, limit: float, price: float) -> float:
    """Price a layer so that the more remote it is, the higher its multiple of expected loss."""
    return _round(max(price * limit * (expected_loss / limit) ** 0.745, 1.4 * expected_loss), 3)


def _common(cedant: ExampleCedant) -> Contract:
    territory = cedant.territory
    inception = date.fromisoformat(territory.inception)
    return {
        "cedant": cedant.name,
        "currency": territory.currency,
        "brokerage": 0.1,
        "tax": 0.01 if territory.regions[0] in US else None,
        "inception": inception,
        "expiry": inception.replace(year=inception.year + 1) - timedelta(days=1),
        "territory": territory.name,
        "segment": cedant.segment,
    }


def _share(premium: float, wanted: float, cedant: ExampleCedant) -> float:
    """Return the share, in quarters of a percent, that earns about ``wanted`` premium in USD."""
    share = wanted / (premium * EXCHANGE_RATES[cedant.territory.currency])
    return float(np.clip(round(share * 400), 1, 160) / 400)


def tower(cedant: ExampleCedant, outcomes: Outcomes, rng: np.random.Generator) -> list[Contract]:
    """Return a cedant's tower: three to five adjoining layers of catastrophe XL."""
    territory = cedant.territory
    local = _LOCAL_TERMS.get(territory.name, {})
    outcomes = outcomes._replace(loss=outcomes.loss * local.get("loss_factor", 1))
    periods = np.array(LAYER_RETURN_PERIODS[: rng.integers(4, 7)]) * rng.uniform(0.75, 1.3)
    edges = np.unique([outcomes.at(period) for period in periods])
    price = territory.price * rng.uniform(0.92, 1.08)
    rates = str(rng.choice(["1", "1|0.5", "0|1"], p=[0.8, 0.1, 0.1]))
    layers = [
        _common(cedant)
        | local
        | {
            "type": "xl",
            "attachment": attachment,
            "limit": limit,
            "premium": _premium(outcomes.expected(attachment, limit), limit, price),
            "reinstatements": rates.count("|") + 1,
            "reinstatement_rates": rates,
        }
        for attachment, limit in zip(edges[:-1], np.diff(edges), strict=True)
    ]
    wanted = territory.premium * 1e6 / territory.cedants * rng.uniform(0.6, 1.4)
    total = float(np.sum([layer["premium"] for layer in layers]))
    for layer in layers:
        layer["share"] = _share(total, wanted * rng.uniform(0.8, 1.2), cedant)
    return layers


def aggregate(cedant: ExampleCedant, outcomes: Outcomes, rng: np.random.Generator) -> Contract:
    """Return an aggregate cover for medium-sized events, each of which must reach a franchise."""
    franchise = outcomes.at(1.5)
    years = outcomes.years(franchise, rng)
    attachment, top = (_round(x, 2) for x in np.quantile(years, [0.88, 0.97]))
    limit = top - attachment
    premium = _premium(np.clip(years - attachment, 0, limit).mean(), limit, 1.1)
    terms = {"attachment": attachment, "limit": limit, "franchise": franchise, "premium": premium}
    line = {"type": "aggregate_xl", "share": _share(premium, 1.2e6, cedant)}
    return _common(cedant) | _WHOLE_TERM | terms | line


def franchise_cover(cedant: ExampleCedant, outcomes: Outcomes) -> Contract:
    """Return a cover that pays from the ground up, once a loss reaches the franchise."""
    franchise, limit = outcomes.at(15), outcomes.at(25)
    premium = _premium(outcomes.expected(0, limit, franchise), limit, cedant.territory.price)
    terms = {"attachment": 0, "limit": limit, "franchise": franchise, "premium": premium}
    share = _share(premium, 7e5, cedant)
    return _common(cedant) | terms | {"type": "xl", "reinstatements": 0, "share": share}


def second_event(cedant: ExampleCedant, outcomes: Outcomes) -> Contract:
    """Return a low layer whose first loss stays with the cedant."""
    attachment = outcomes.at(2)
    limit = outcomes.at(4) - attachment
    rate = outcomes.rate[outcomes.loss > attachment].sum()
    after_the_first = 1 + np.expm1(-rate) / rate
    premium = _premium(outcomes.expected(attachment, limit) * after_the_first, limit, 1.1)
    terms = {"attachment": attachment, "limit": limit, "nth_event": 2}
    price = {"premium": premium, "share": _share(premium, 5e5, cedant)}
    return _common(cedant) | _WHOLE_TERM | terms | price | {"type": "xl", "reinstatements": 1}


def quota_share(cedant: ExampleCedant, outcomes: Outcomes) -> Contract:
    """Return a quota share of the cedant's catastrophe business, with a cap for each event."""
    cap = outcomes.at(40)
    premium = _round(outcomes.expected(0, cap) / 0.55, 3)
    terms = {"limit": cap, "premium": premium, "commission": 0.15, "brokerage": 0.025}
    terms |= {"profit_commission": 0.15, "reinsurer_margin": 0.1}
    return _common(cedant) | terms | {"type": "quota_share", "share": _share(premium, 3e6, cedant)}


def warranties(events: pd.DataFrame) -> list[Contract]:
    """Return the industry loss warranties that the example sells to other reinsurers."""
    contracts = []
    for buyer, territory, peril, regions, trigger, limit in WARRANTIES:
        scope = events[(events["peril"] == peril) & events["region"].isin(regions)]
        rate = scope["rate"][scope["industry_loss"] >= trigger * 1e9].sum()
        contracts.append(
            {
                "cedant": buyer,
                "type": "ilw",
                "currency": "USD",
                "attachment": trigger * 1e9,
                "limit": limit * 1e6,
                "share": 1,
                "premium": _premium(rate * limit * 1e6, limit * 1e6, 1.0),
                "reinstatements": 0,
                "brokerage": 0.05,
                "perils": peril,
                "regions": "|".join(regions),
                "territory": territory,
                "segment": "retrocession",
            }
        )
    return contracts


def table(contracts: list[Contract], prefix: str) -> pd.DataFrame:
    """Return the contracts as a numbered table, with the columns that any of them uses."""
    frame = pd.DataFrame(contracts, columns=list(COLUMNS))
    frame["contract_id"] = [f"{prefix}{number + 1:03}" for number in range(len(frame))]
    return frame.dropna(axis="columns", how="all")
