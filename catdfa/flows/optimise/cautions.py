"""Warnings that go with an optimisation's result: of its gain, and of running its tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa._names import first_few
from catdfa.analysis.book import Book
from catdfa.analysis.optimise.choices import Choices
from catdfa.analysis.optimise.limits import in_figures
from catdfa.analysis.optimise.points import Point
from catdfa.analysis.optimise.search import MOST_STEPS
from catdfa.components.retrocession.subjects import conditions, has_any_of
from catdfa.errors import Code, Finding
from catdfa.flows.export_warnings import export_warnings

_NOTABLE = 0.05  # of the gain
_SAME_LOSSES = ["cedant", "type", "currency", "perils", "regions", "nth_event"]
ADD_LOSSES = "to run contracts.csv, add the candidates' loss tables to the model's"


def of_the_search(choices: Choices, holdout: float, found: Sequence[Point]) -> Iterator[Finding]:
    """Yield doubts about the gain. The first of the points ``found`` is the chosen one."""
    if holdout and not choices.held_out.any():
        yield Code.few_years.finding(
            "the years are too few, or their weights too uneven, to hold any out, so the gain is "
            "measured on those that chose the shares, which flatters it; run more years"
        )
    if unfinished := [point.kind for point in found if point.optimum == "unfinished"]:
        yield Code.unfinished_search.finding(
            f"{len(unfinished)} of the searches ({', '.join(dict.fromkeys(unfinished))}) were "
            f"still gaining after {MOST_STEPS} steps; they are not optima"
        )
    if choices.is_restated:
        yield Code.differs_from_run.finding(
            "today's book has what the candidates replace on one whole term, as they are, so its "
            "figures differ from the run's; it then requires a surplus of "
            f"{in_figures(choices.requirements(choices.today).max())}"
        )
    yield from _of_stacked_candidates(choices, found[0].shares)
    yield from _of_fixed_prices(choices, found[0])


def of_the_tables(choices: Choices, contracts: pd.DataFrame, new_losses: bool) -> Iterator[Finding]:
    """Yield what must be changed before the chosen ``contracts`` will run."""
    if new_losses:
        yield Code.export_needs_change.finding(ADD_LOSSES)
    yield from map(Code.export_needs_change.finding, export_warnings(choices.simulator.model))
    for name, subject in zip(choices.covers["contract_id"], choices.covers["subject"], strict=True):
        for column, values in conditions(subject).items():
            if gone := [v for v in values if not has_any_of(contracts, column, [v]).any()]:
                yield Code.export_needs_change.finding(
                    f"the subject of {name} names the {column} {first_few(gone, 3)}, which the "
                    "chosen book no longer has; to run the tables, take that out of the subject"
                )


def _of_stacked_candidates(choices: Choices, shares: Floats) -> Iterator[Finding]:
    """Warn if overlapping candidates are both written, since they may be alternatives."""
    is_taken = (choices.items["offered"] & (shares > 0))[: len(choices.contracts)]
    taken = choices.contracts[is_taken].fillna({"attachment": 0}).sort_values("attachment")
    for _, own in taken.groupby(_SAME_LOSSES, dropna=False):
        top = (own["attachment"] + own["limit"]).to_numpy()
        if len(over := np.flatnonzero(own["attachment"][1:] < top[:-1] * (1 - 1e-9))):
            first, second = own["contract_id"].iloc[over[0] : over[0] + 2]
            yield Code.double_count.finding(
                f"the candidates {first} and {second} overlap, and both are written; if they are "
                "alternatives, offer one at a time"
            )


def _of_fixed_prices(choices: Choices, chosen: Point) -> Iterator[Finding]:
    """Warn if much of the gain comes from covers that protect more for the same price."""
    covers, count, before = choices.covers, len(choices.contracts), choices.as_today
    is_fixed = covers["premium"].notna() & (covers["type"] != "aps") & (chosen.shares[count:] > 0)
    if not is_fixed.any():
        return
    before[count:] = np.where(before > 0, before, chosen.shares)[count:]
    names, rows = covers["contract_id"][is_fixed].tolist(), count + np.flatnonzero(is_fixed)
    was, now = (
        _recoveries(choices.at(own).book, names) / own[rows] for own in (before, chosen.shares)
    )
    extra = (now - was) * chosen.shares[rows]
    if extra.sum() > _NOTABLE * chosen.figures["searched_gain"] > 0:
        most = [names[k] for k in np.argsort(-extra) if extra[k] > 0]
        yield Code.fixed_price_cover.finding(
            f"at the chosen shares, covers with fixed premiums ({first_few(most, 3)}) expect to "
            f"pay {in_figures(extra.sum())} a year more than on today's book, which is "
            f"{extra.sum() / chosen.figures['searched_gain']:.0%} of the gain; their reinsurers "
            "may charge for that, so have them quoted again"
        )


def _recoveries(book: Book, names: Sequence[str]) -> Floats:
    """Return the expected recoveries of the covers with these ids."""
    ((_, cession),) = book.cessions()
    rows = [book.programme.names.index(name) for name in names]
    return np.array([book.accounts.sample.average(cession.recovery[row]) for row in rows])
