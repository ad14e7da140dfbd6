"""Check contracts in time: their dates, losses to date and renewals."""

from __future__ import annotations

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Ints
from catdfa.components.contracts.expiring import expiring_contracts
from catdfa.components.contracts.periods import on_whole_terms, term_days
from catdfa.components.contracts.records import contract_records, cover_used
from catdfa.components.contracts.resolved import TermContext, split
from catdfa.errors import Code, suggest
from catdfa.inputs.contracts.sheet import ContractTable, is_among
from catdfa.scenarios.occurrences import DAYS


def check_dates(table: ContractTable, context: TermContext, undated_events: bool) -> None:
    """Check contracts' dates against the modelled year, and against any events without a day."""
    frame, whole = table.frame, on_whole_terms(table.frame, context.term_basis)
    if context.as_of is None and (needing := frame["inception"].notna() & ~whole).any():
        cure = table.sheet.file.cure("set as_of in the model", "clear the dates or term_basis")
        table.reject(needing, "inception", f"dates need the start of the modelled year; {cure}")
        return
    begins, length = term_days(frame, context.as_of)
    when, as_of = context.periods(frame), context.as_of
    periods = np.bincount(when.contract, minlength=len(frame))
    table.report(
        Code.outside_year, periods == 0, "inception", f"no cover is given in the year from {as_of}"
    )
    expired = ~whole & (begins + length < 0) & (periods > 0)
    table.report(
        Code.outside_year, expired, "expiry", f"expired before {as_of}, but taken as renewed"
    )

    days = np.bincount(when.contract, when.end_day - when.first_day, len(frame))
    spans = np.bincount(when.contract, when.limits_end - when.limits_begin, len(frame))
    records = contract_records(frame)
    deducts = (records["aggregate_deductible"] > 0) | (records["nth_event"] > 1)
    limited = np.isfinite(records["aggregate_limit"])
    table.report(
        Code.approximate_term,
        deducts & ~whole & (days < spans) & ~table.given("losses_to_date"),
        None,
        "only part of a term falls in the modelled year, yet it bears the whole annual deductible "
        "or nth_event, which understates the loss; give its losses_to_date, or set term_basis to "
        "whole",
    )
    table.report(
        Code.approximate_term,
        deducts & whole & (days < spans),
        "limits_reset",
        "only the first year of the term is modelled, yet it bears the whole term's deductible or "
        "nth_event, which understates the loss; if they are annual, set limits_reset to annual",
    )
    several_years, bond = length > DAYS + 31, table.of_type("cat_bond")
    table.report(
        Code.approximate_term,
        limited & ~deducts & whole & (spans > DAYS + 31) & table.given("limits_reset"),
        "limits_reset",
        "only the first year of the term is modelled, with all the term's cover, which overstates "
        "the later years' loss if the cover is likely to run out",
    )
    table.report(
        Code.approximate_term,
        whole & several_years & (length % DAYS > 31) & (length % DAYS < DAYS - 31),
        "expiry",
        "the term is not a whole number of years, yet is modelled as one year at its pro rata "
        "premium, which misprices seasonal perils; give the odd months a row of their own",
    )
    has_annual_terms = deducts | limited | (frame["reinstatement_rates"] != "")
    table.report(
        Code.blank_term,
        several_years & has_annual_terms & ~table.given("limits_reset") & ~bond,
        "limits_reset",
        "the term is over a year and limits_reset is blank, so one set of limits serves it all and "
        "a reinstatement costs the whole term's premium; write annual or term",
    )
    table.report(
        Code.approximate_term,
        undated_events & (length <= 360),
        "expiry",
        "the term is under a year, but events without a day fall evenly through it all; "
        + table.sheet.file.cure(
            "give events their days, or set catastrophe.seasonality",
            "so a seasonal peril is mispriced",
        ),
    )
    _check_losses_to_date(table, whole, begins, length)
    _check_listed_once(table, whole | ((periods > 0) & context.renew), periods > 0)


def _check_losses_to_date(table: ContractTable, whole: Bools, begins: Ints, length: Ints) -> None:
    frame, given = table.frame, (table.frame["losses_to_date"] > 0).to_numpy()
    if not given.any():
        return
    if (dropped := given & whole).any():
        text = f"losses_to_date are ignored for whole terms, {_restoring(frame[dropped])}"
        table.report(Code.unused_input, dropped, "losses_to_date", text)
    given = given & ~whole
    table.reject(
        given & (begins > 0),
        "losses_to_date",
        "the term starts after as_of, so it has had no losses; remove them, or correct a date",
    )
    ended = begins + length <= 0
    table.report(
        Code.unused_input,
        given & ended,
        "losses_to_date",
        "the term ended before as_of, so its losses_to_date are ignored; if they are its "
        "renewal's, give the renewal's dates",
    )
    given = given & ~ended
    table.report(
        Code.approximate_term,
        given & (frame["nth_event"] > 1),
        "nth_event",
        "for nth_event, losses_to_date are taken to come from as few events as could cause them",
    )
    table.report(
        Code.approximate_term,
        given & table.of_type("cat_bond") & (frame["trigger_basis"] != "aggregate"),
        "losses_to_date",
        "the bond's premium is still charged on its whole principal; if it is due only on what is "
        "left, lower the spread to match",
    )


def _restoring(contracts: pd.DataFrame) -> str:
    """Say what these contracts get back when their losses to date are dropped."""
    used = pd.Series(cover_used(contracts)).groupby(contracts["currency"].to_numpy()).sum()
    cover = " and ".join(f"{code} {amount:,.0f}" for code, amount in used[used > 0].items())
    return (
        f"which restores {cover + ' of' if cover else 'no'} cover at the signed shares, and starts "
        "any deductible or commission afresh"
    )


def _check_listed_once(table: ContractTable, repeats: Bools, in_force: Bools) -> None:
    """Warn of a row that seems to renew another which ``repeats``, so that cover counts twice."""
    frame = table.frame
    earlier = expiring_contracts(frame, frame[repeats])
    if "replaces" in table.sheet:
        rows = frame[repeats]  # a row that names itself is a renewal too, and no expiring one
        pairs = zip(rows["contract_id"], rows["replaces"], strict=True)
        listed = {own for own, ids in pairs if own not in split(ids)}
        earlier = [
            found or next((name for name in split(ids) if name in listed and name != own), "")
            for found, own, ids in zip(
                earlier, frame["contract_id"], frame["replaces"], strict=True
            )
        ]
    if (twice := in_force & np.array(list(map(bool, earlier)), dtype=bool)).any():
        table.report(
            Code.double_count,
            twice,
            None,
            f"looks like the renewal of another row ({earlier[twice.argmax()]}), which is modelled "
            "too, so the cover counts twice; list each contract once",
        )


def check_candidates(table: ContractTable, held: pd.DataFrame) -> None:
    """Check contracts offered against those ``held`` on the same side of the book."""
    frame, known = table.frame, set(held["contract_id"].tolist())
    replaced = [split(ids) for ids in frame["replaces"]]
    unknown = [next((name for name in names if name not in known), "") for names in replaced]
    table.reject(
        [name != "" for name in unknown],
        "replaces",
        lambda i: f"the run has no contract '{unknown[i]}'; {suggest(unknown[i], known)}",
    )
    stays = ~is_among(held["contract_id"], (name for names in replaced for name in names))
    _check_shared_limits(table, held, stays)
    if len(eroded := held[~stays & (held["losses_to_date"] > 0)]):
        names = set(eroded["contract_id"])
        table.report(
            Code.differs_from_run,
            [not names.isdisjoint(own) for own in replaced],
            "replaces",
            "a renewal and what it replaces are priced on whole terms, without the losses_to_date, "
            + _restoring(eroded),
        )
    if not table.outward:
        stays &= is_among(held["cedant"], frame["cedant"])
    expiring = expiring_contracts(frame, held[stays], undated=not table.outward)
    if stacked := next(filter(None, expiring), None):
        table.report(
            Code.double_count,
            list(map(bool, expiring)),
            "replaces",
            f"looks like the renewal of one of the run's contracts ({stacked}), "
            "but is priced on top of it; name that in the column replaces",
        )


def _check_shared_limits(table: ContractTable, held: pd.DataFrame, stays: Bools) -> None:
    """Refuse candidates that join a held shared limit, or replace only some of its contracts."""
    if not (kept := set(held["shared_limit"][stays].unique()) - {""}):
        return
    group = table.frame["shared_limit"]
    cure = table.sheet.file.cure(
        "add this one to the model, and compare the two runs", "renew them all in one deal"
    )
    table.reject(
        is_among(group, kept),
        "shared_limit",
        lambda i: f"the run's contracts already share '{group[i]}'; {cure}",
    )
    tied = set(held["contract_id"][is_among(held["shared_limit"], kept)])
    table.reject(
        [not tied.isdisjoint(split(names)) for names in table.frame["replaces"]],
        "replaces",
        "names only some of the contracts that share a limit; name them all",
    )
