"""How much of each contract's cover some events use, over many trials of their losses."""

import numpy as np
import pandas as pd

from catdfa._arrays import Floats, Ints
from catdfa.components.contracts.annual_terms import Calendar, LayerLosses, annual_terms
from catdfa.components.contracts.resolved import Terms
from catdfa.scenarios.occurrences import total_by

_ROUNDING = 1e-9


class CoverUse:
    """A watcher of the engine that tallies the cover used, in a table of contracts or a programme.

    ``day`` is that of the last event, on which the cover left is counted. ``exchange_rate`` goes by
    currency.
    """

    def __init__(self, day: int, exchange_rate: Floats) -> None:
        self._day, self._exchange_rate = day, exchange_rate
        self._tallies: dict[int, _Tally] = {}

    def __call__(self, terms: Terms, when: Calendar, losses: LayerLosses) -> None:
        if id(terms) not in self._tallies:
            self._tallies[id(terms)] = _Tally(terms)
        self._tallies[id(terms)].add(when, losses)

    def by_contract(self) -> pd.DataFrame:
        """Return each contract's means over the trials; ``_Tally.by_contract`` gives the units."""
        tables = [t.by_contract(self._day, self._exchange_rate) for t in self._tallies.values()]
        return pd.concat(tables, ignore_index=True)


class _Tally:
    """Sums over trials by period of cover, for 100% of the layer and in its own currency."""

    def __init__(self, terms: Terms) -> None:
        self._terms, self._trials = terms, 0
        periods = terms.periods
        # With these records the engine's payments come by period, and before the share.
        self._whole = terms.annual.copy()
        self._whole["contract"], self._whole["share"] = np.arange(len(periods)), 1.0
        self._own_cover = periods["aggregate_limit"] - periods["paid_to_date"]
        shared = np.append(terms.shared_limits, np.inf)[periods["group"]]
        self._cover = np.minimum(self._own_cover, shared)
        self._layer, self._paid, self._premium, self._used, self._spent = np.zeros(
            (5, len(periods))
        )
        self._hit = np.zeros(len(terms.premium))
        self._waiting = np.flatnonzero(periods["nth_event"] > 1)
        self._layer_of_waiting: list[Floats] = []

    def add(self, when: Calendar, losses: LayerLosses) -> None:
        """Add the layer losses of more trials to the sums. Each trial is a year to the engine."""
        terms, periods, trials = self._terms, self._terms.periods, len(when.scenario)
        moving = (periods["group"] >= 0) | (self._cover <= 0) | (periods["nth_event"] > 1)
        moving[losses.period] = True
        columns, place = np.flatnonzero(moving), np.cumsum(moving) - 1

        def by_trial(occurrence: Ints, period: Ints, amount: Floats) -> Floats:
            cell = when.slot[occurrence] * len(columns) + place[period]
            return total_by(cell, amount, trials * len(columns)).reshape(trials, len(columns))

        layer = by_trial(*losses)
        occurrence, period, payment, premium, _, _ = annual_terms(
            self._whole, terms.reinstatement_rates, terms.shared_limits, when,
            np.ones((1, terms.fixed_rates.shape[1])), LayerLosses._make(map(np.array, losses)),
        )  # fmt: skip
        paid = by_trial(occurrence, period, payment)
        left, group = self._own_cover[columns] - paid, periods["group"][columns]
        for number in np.unique(group[group >= 0]):
            shared = terms.shared_limits[number] - paid[:, group == number].sum(axis=1)
            left[:, group == number] = np.minimum(left[:, group == number], shared[:, None])
        cover = self._cover[columns]
        limited = np.isfinite(cover)

        self._trials += trials
        self._layer[columns] += layer.sum(axis=0)
        self._paid[columns] += paid.sum(axis=0)
        self._premium += total_by(period, premium, len(periods))
        self._used[columns[limited]] += (cover[limited] - left[:, limited]).sum(axis=0)
        self._spent[columns] += (limited & (left <= _ROUNDING * cover)).sum(axis=0)
        self._layer_of_waiting.append(layer[:, place[self._waiting]])
        contracts, number = np.unique(periods["contract"][columns], return_inverse=True)
        hit = np.zeros((trials, len(contracts)), dtype=bool)
        hit[when.slot[occurrence], number[place[period]]] = True
        self._hit[contracts] += hit.sum(axis=0)

    def by_contract(self, day: int, exchange_rate: Floats) -> pd.DataFrame:
        """Return each contract's means over the trials, at its share and in company currency.

        ``layer_loss`` alone is before annual terms, for 100% and in the contract's currency. It and
        the cover are for the period in force on ``day``. Until an ``nth_event`` cover starts it is
        the median, since the least loss counts there as a whole event.
        """
        periods, trials = self._terms.periods, self._trials
        scale = periods["share"] * exchange_rate[periods["currency"]]
        in_force = (periods["first_day"] <= day) & (day < periods["end_day"])
        layer = self._layer / trials
        if len(self._waiting):
            by_trial = np.concatenate(self._layer_of_waiting)
            layer[self._waiting] = np.quantile(by_trial, 0.5, axis=0, method="lower")
        cover = np.where(in_force & (scale > 0), self._cover, 0.0)

        def total(amounts: Floats) -> Floats:
            return total_by(periods["contract"], amounts, len(self._hit))

        return pd.DataFrame(
            {
                "expected_loss": total(self._paid / trials * scale),
                "attachment_probability": self._hit / trials,
                "reinstatement_premium": total(self._premium / trials * scale),
                "cover_before": total(cover * scale),
                "cover_left": total(np.maximum(cover - self._used / trials, 0) * scale),
                "aggregate_exhaustion_probability": total(self._spent / trials * in_force),
                "layer_loss": total(layer * in_force),
            }
        )
