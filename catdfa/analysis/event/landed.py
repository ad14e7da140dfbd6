"""The cost of events that have landed, on the contracts in force on their dates.

Each trial is a year that holds only those events, at today's prices. It picks one of the similar
events for each, and draws the cedants' losses.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from catdfa._arrays import Amounts, Ints
from catdfa.analysis.book import Book
from catdfa.analysis.event.cover_use import CoverUse
from catdfa.analysis.event.next_run import losses_to_date_table
from catdfa.analysis.simulated_years import HeldYears, join_amounts
from catdfa.analysis.simulator import BLOCK_YEARS, Simulator
from catdfa.components.company.accounts import ceded_amounts
from catdfa.components.company.entities import EntitySettings
from catdfa.components.contracts.terms import TERMS
from catdfa.components.retrocession.entity_books import entity_amounts
from catdfa.errors import Code, Findings, InputError
from catdfa.estimates import Sample
from catdfa.inputs.landed_events import NO_LOSS, LandedEvent
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.occurrences import DAYS, Occurrences, date_of_day, day_number
from catdfa.scenarios.sampling.replicates import replicates_of, spread_evenly

PERCENTILES = (5, 25, 50, 75, 95, 99)
_CELLS = 2_000_000  # the trials times contracts that are held at once
_TERMS_SHOWN = ["type", "currency", "attachment", "limit", "share"]


def landed_tables(
    inputs: Inputs, events: Sequence[LandedEvent], trials: int, findings: Findings
) -> dict[str, pd.DataFrame]:
    """Build the tables that ``catdfa.event`` returns, for ``events`` in order of date."""
    inputs = _on_the_calendar(inputs, events[0].date)
    days = np.array([_day(event, inputs.model.as_of) for event in events])
    _explain(inputs, events, findings)
    chosen = _chosen_rows(events, trials, inputs.model.seed)
    today = Simulator(inputs).at_todays_prices(np.unique(chosen))
    inward, outward = (CoverUse(int(days[-1]), inputs.economy.spot) for _ in range(2))

    quiet_year = today.apply_contracts(_occurrences(np.full((1, 1), NO_LOSS), days[:1], 0))
    usual = quiet_year.annual | ceded_amounts(
        Book.of(today, HeldYears(quiet_year)).cede(quiet_year)
    )
    parts, by_event = [], np.zeros((2, len(events)))
    by_cover = np.zeros((2, len(today.programme.names)))
    step = int(np.clip(_CELLS // max(len(inputs.contracts), len(events)), 1, BLOCK_YEARS))
    for first in range(0, trials, step):
        rows = chosen[first : first + step]
        block = today.apply_contracts(_occurrences(rows, days, first), inward)
        cession = Book.of(today, HeldYears(block)).cede(block, outward)
        parts.append(block.annual | ceded_amounts(cession))
        which = np.nonzero(rows != NO_LOSS)[1]
        for total, losses in zip(by_event, (block.gross.loss, cession.collected), strict=True):
            total += np.bincount(which, losses, len(events)) / trials
        by_cover += [
            x.sum(axis=1) / trials for x in (cession.reinstatement_premium, cession.recovery)
        ]

    every = join_amounts(parts)
    amounts = {"industry_loss": every["industry_loss"], **_trial_amounts(every, usual)}
    if not inputs.has_industry:
        del amounts["industry_loss"]
    start, covers = inputs.model.as_of, today.programme.covers
    dates = [None if start is None else _date(start, day) for day in days]
    written = inward.by_contract()
    bought = outward.by_contract() if len(covers) else written[:0]
    bought = bought.assign(reinstatement_premium=by_cover[0])
    if today.group is not None:  # collateral may have cut what the covers' own terms pay
        bought = bought.assign(expected_loss=by_cover[1])
    sides = {"inward": (inputs.contracts, written), "outward": (covers, bought)}
    hit = _with_terms(inputs.contracts, written, "cedant")[written["attachment_probability"] > 0]
    tables = {
        "summary": _summary(amounts, Sample(replicates_of(np.arange(1, trials + 1), trials))),
        "events": pd.DataFrame(
            {
                "name": [event.name for event in events],
                "date": pd.to_datetime(pd.Series(dates)),
                "similar_events": [event.similar for event in events],
                "gross_loss": by_event[0],
                "net_loss": by_event[0] - by_event[1],
            }
        ),
        "contracts": hit.sort_values("expected_loss", ascending=False, ignore_index=True),
        "covers": _with_terms(covers, bought, "reinsurer").rename(
            columns={"expected_loss": "expected_recovery"}
        ),
        "losses_to_date": losses_to_date_table(sides, inputs.context, int(days[-1])),
        "trials": pd.DataFrame({"trial": np.arange(1, trials + 1), **amounts}),
    }
    if today.group is not None:
        tables["covers"].insert(1, "buyer", covers["buyer"])
        tables["entities"] = _entity_table(inputs.model.entities, every, usual, findings)
    return tables


def _on_the_calendar(inputs: Inputs, first: date | None) -> Inputs:
    """Return the inputs with every contract on its own dates, even if the run took whole terms."""
    model, as_of = inputs.model, inputs.model.as_of
    if as_of is None and _has_dates(inputs):
        if first is None:
            raise InputError("the contracts have dates and the run has no as_of; give the date")
        as_of = first
    elif as_of is None and first is not None:
        as_of = date(first.year, 1, 1)
    book = model.book.model_copy(update={"term_basis": "year"})
    return replace(
        inputs,
        source=replace(
            inputs.source, model=model.model_copy(update={"as_of": as_of, "book": book})
        ),
        contracts=inputs.contracts.assign(term_basis=""),
        retrocession=inputs.retrocession.assign(term_basis=""),
    )


def _has_dates(inputs: Inputs) -> bool:
    return any(t["inception"].notna().any() for t in (inputs.contracts, inputs.retrocession))


def _day(event: LandedEvent, as_of: date | None) -> int:
    """Return the event's day of the modelled year, from 0; refuse a date outside that year."""
    if event.date is None or as_of is None:
        return 0
    day = int(day_number(np.datetime64(event.date)) - day_number(np.datetime64(as_of)))
    if not 0 <= day < DAYS:
        raise InputError(
            f"{event.date} is outside the run's year, {as_of} to {_date(as_of, DAYS - 1)}; correct "
            "the date, or use a run whose year holds it"
        )
    return day


def _date(as_of: date, day: int) -> date:
    return date.fromisoformat(str(date_of_day(day_number(np.datetime64(as_of)) + day)))


def _explain(inputs: Inputs, events: Sequence[LandedEvent], findings: Findings) -> None:
    """Say what the figures leave out or take for granted."""
    tables = inputs.contracts, inputs.retrocession
    by_time = any(TERMS["reinstatement_basis"].equals(table, "time").any() for table in tables)
    if events[0].date is None and (by_time or _has_dates(inputs)):
        findings.add(
            Code.assumed_setting,
            "no date is given, so the contracts are those in force on the first day of the run's "
            "year; give the event's date",
        )
    if (inputs.retrocession["type"] == "aps").any():
        findings.add(
            Code.left_out, "the APS treaty is left out, since it pays on the whole year's claims"
        )
    company = inputs.model.company
    if company.has_reserves and (company.discounting or company.risk_margin):
        reserves = Simulator(inputs).company.reserves
        unpaid = reserves.provisions(reserves.later_shares, 0, 1)
        findings.add(
            Code.method,
            "Costs are undiscounted, with no risk margin. As the company values its reserves, each "
            f"100 of net loss takes {100 + 100 * (unpaid.total - unpaid.undiscounted).mean():.1f} "
            "from the surplus at the year's end.",
        )
    if "exposure" not in inputs.losses:
        findings.add(
            Code.method, "The run's losses have no standard deviations, so none are drawn."
        )


def _chosen_rows(events: Sequence[LandedEvent], trials: int, seed: int) -> Ints:
    """Pick a catalogue row by [trial, event], so that each row's count matches its chance."""
    columns = []
    for number, event in enumerate(events):
        draws = spread_evenly(np.zeros(trials, np.int64), seed, "landed event", str(number))
        columns.append(event.rows[np.searchsorted(np.cumsum(event.chance)[:-1], draws, "right")])
    return np.column_stack(columns)


def _occurrences(rows: Ints, days: Ints, earlier_trials: int) -> Occurrences:
    trial, event = np.nonzero(rows != NO_LOSS)
    years = earlier_trials + 1 + np.arange(len(rows))
    return Occurrences.of(years, years[trial], rows[trial, event], days[event])


def _trial_amounts(amounts: Amounts, usual: Amounts) -> Amounts:
    """Return what the events cost in each trial. A year with no loss has the ``usual``."""
    gross, received = amounts["gross_loss"], amounts["reinstatement_premium"]
    net, paid = gross - amounts["ceded_loss"], amounts["ceded_reinstatement_premium"]
    costs = sum(amounts[name] - usual[name] for name in ("acquisition_cost", "ceded_premium"))
    return {
        "gross_loss": gross,
        "ceded_loss": amounts["ceded_loss"],
        "net_loss": net,
        "reinstatement_premium": received,
        "ceded_reinstatement_premium": paid,
        "other_costs": np.asarray(costs),
        "net_cost": net - received + paid + costs,
    }


def _entity_table(
    entities: Sequence[EntitySettings], amounts: Amounts, usual: Amounts, findings: Findings
) -> pd.DataFrame:
    """Return what the events cost each entity on average, and at their worst."""
    rows = []
    for number, entity in enumerate(entities):
        own = entity_amounts(amounts, number)
        cost, assumed = _trial_amounts(own, entity_amounts(usual, number)), own["assumed_loss"]
        collateral = entity.collateral or np.nan
        rows.append(
            {
                "entity": entity.name,
                "gross_loss": own["gross_loss"].mean(),
                "assumed_loss": assumed.mean(),
                "ceded_loss": (own["ceded_loss"] + assumed).mean(),
                "net_loss": cost["net_loss"].mean(),
                "net_cost": cost["net_cost"].mean(),
                "net_cost_p95": np.percentile(cost["net_cost"], 95, method="inverted_cdf"),
                "surplus": entity.company.surplus or np.nan,
                "collateral_left": collateral - assumed.mean(),
            }
        )
        if entity.collateral and assumed.any():
            findings.add(
                Code.left_out,
                f"losses_to_date does not carry collateral forward; for the next run, "
                f"{entity.name} has {rows[-1]['collateral_left']:,.0f} of it left",
            )
    return pd.DataFrame(rows)


def _summary(amounts: Amounts, sample: Sample) -> pd.DataFrame:
    rows = []
    for name, values in amounts.items():
        mean = sample.mean(values)
        points = np.percentile(values, PERCENTILES, method="inverted_cdf")
        rows.append((name, mean.value, mean.se, sample.sd(values), *points))
    percentiles = [f"p{percentile}" for percentile in PERCENTILES]
    return pd.DataFrame(rows, columns=["measure", "mean", "mean_se", "sd", *percentiles])


def _with_terms(contracts: pd.DataFrame, figures: pd.DataFrame, party: str) -> pd.DataFrame:
    terms = contracts[["contract_id", party, *_TERMS_SHOWN]].reset_index(drop=True)
    return pd.concat([terms, figures.drop(columns="layer_loss")], axis=1)
