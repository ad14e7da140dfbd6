"""Check contracts in time: their dates, losses to date and renewals."""

from __future__ import annotations

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Ints
from catdfa.components.contracts.periods import on_whole_terms, term_days
from catdfa.components.contracts.records import contract_records
from catdfa.components.contracts.resolved import TermContext, split
from catdfa.errors import suggest
from catdfa.inputs.contracts.sheet import ContractTable
from catdfa.scenarios.occurrences import DAYS

_SAME_COVER = ("cedant", "priority", "type", "currency", "perils", "regions", "subject")


def check_dates(table: ContractTable, context: TermContext, undated_events: bool) -> None:
    """``undated_events`` says whether any event lacks a day of the year."""
    frame, whole = table.frame, on_whole_terms(table.frame, context.term_basis)
    if context.as_of is None and (needing := frame["inception"].notna() & ~whole).any():
        cure = "dates need the start of the modelled year; set as_of in the model"
        table.reject(needing, "inception", cure)
        return
    begins, length = term_days(frame, context.as_of)
    when, as_of = context.periods(frame), context.as_of
    periods = np.bincount(when.contract, minlength=len(frame))
    table.warn(periods == 0, f"no cover is given in the year from {as_of}")
    expired = ~whole & (begins + length < 0) & (periods > 0)
    table.warn(expired, f"expired before {as_of}, but taken as renewed")

    days = np.bincount(when.contract, when.end_day - when.first_day, len(frame))
    spans = np.bincount(when.contract, when.limits_end - when.limits_begin, len(frame))
    records = contract_records(frame)
    deducts = (records["aggregate_deductible"] > 0) | (records["nth_event"] > 1)
    limited = np.isfinite(records["aggregate_limit"])
    table.warn(
        deducts & ~whole & (days < spans) & ~table.given("losses_to_date"),
        "only part of a term falls in the modelled year, yet it bears the whole annual deductible "
        "or nth_event, which understates the loss; give its losses_to_date, or set term_basis to "
        "whole",
    )
    table.warn(
        deducts & whole & (days < spans),
        "only the first year of the term is modelled, yet it bears the whole term's deductible or "
        "nth_event, which understates the loss; if they are annual, set limits_reset to annual",
    )
    several_years, bond = length > DAYS + 31, table.of_type("cat_bond")
    table.warn(
        limited & ~deducts & whole & (spans > DAYS + 31) & table.given("limits_reset"),
        "only the first year of the term is modelled, with all the term's cover, which overstates "
        "the later years' loss if the cover is likely to run out",
    )
    table.warn(
        whole & several_years & (length % DAYS > 31) & (length % DAYS < DAYS - 31),
        "the term is not a whole number of years, yet is modelled as one year at its pro rata "
        "premium, which misprices seasonal perils; give the odd months a row of their own",
    )
    has_annual_terms = deducts | limited | (frame["reinstatement_rates"] != "")
    table.warn(
        several_years & has_annual_terms & ~table.given("limits_reset") & ~bond,
        "the term is over a year and limits_reset is blank, so one set of limits serves it all and "
        "a reinstatement costs the whole term's premium; write annual or term",
    )
    table.warn(
        undated_events & (length <= 360),
        "the term is under a year, but events without a day fall evenly through it all; give "
        "events their days, or set catastrophe.seasonality",
    )
    _check_losses_to_date(table, whole, begins, length)
    _check_listed_once(table, whole | ((periods > 0) & context.renew), periods > 0)


def _check_losses_to_date(table: ContractTable, whole: Bools, begins: Ints, length: Ints) -> None:
    frame, given = table.frame, (table.frame["losses_to_date"] > 0).to_numpy()
    if count := int((given & whole).sum()):
        table.sheet.findings.note(
            f"{table.sheet.name}: losses_to_date are ignored for whole terms, in {count:,} rows"
        )
    given = given & ~whole
    table.reject(
        given & (begins > 0),
        "losses_to_date",
        "the term starts after as_of, so it has had no losses; remove them, or correct a date",
    )
    ended = begins + length <= 0
    table.warn(
        given & ended,
        "the term ended before as_of, so its losses_to_date are ignored; if they are its "
        "renewal's, give the renewal's dates",
    )
    given = given & ~ended
    table.warn(
        given & (frame["nth_event"] > 1),
        "for nth_event, losses_to_date are taken to come from as few events as could cause them",
    )
    table.warn(
        given & (frame["profit_commission"] > 0),
        "losses_to_date do not lower the profit_commission, which is then overstated; if they "
        "have used up the term's profit, remove it",
    )
    table.warn(
        given & table.of_type("cat_bond") & (frame["trigger_basis"] != "aggregate"),
        "the bond's premium is still charged on its whole principal; if it is due only on what is "
        "left, lower the spread to match",
    )


def _check_listed_once(table: ContractTable, repeats: Bools, in_force: Bools) -> None:
    """``repeats`` marks the rows that go on giving cover after their listed term."""
    frame = table.frame
    earlier = expiring_contracts(frame, frame[repeats]).where(in_force)
    if "replaces" in table.sheet:
        rows = frame[repeats]  # a row that names itself is a renewal too, and no expiring one
        pairs = zip(rows["contract_id"], rows["replaces"], strict=True)
        listed = {own for own, ids in pairs if own not in split(ids)}
        named = [
            next((name for name in split(ids) if name in listed and name != own), None)
            for own, ids in zip(frame["contract_id"], frame["replaces"], strict=True)
        ]
        earlier = earlier.fillna(pd.Series(named, dtype=str).where(in_force))
    if (twice := earlier.notna()).any():
        table.warn(
            twice,
            f"looks like the renewal of another row ({earlier[twice].iloc[0]}), which is modelled "
            "too, so the cover counts twice; list each contract once",
        )


def check_candidates(table: ContractTable, held: pd.DataFrame) -> None:
    """Check contracts offered against those ``held`` on the same side of the book."""
    frame, known = table.frame, set(held["contract_id"])
    replaced = [split(ids) for ids in frame["replaces"]]
    unknown = [next((name for name in names if name not in known), "") for names in replaced]
    table.reject(
        [name != "" for name in unknown],
        "replaces",
        lambda i: f"the run has no contract '{unknown[i]}'; {suggest(unknown[i], known)}",
    )
    staying = held[~held["contract_id"].isin([name for names in replaced for name in names])]
    group = frame["shared_limit"]
    table.reject(
        (group != "") & group.isin(staying["shared_limit"]),
        "shared_limit",
        lambda i: (
            f"the run's contracts already share '{group[i]}'; add this one to the model, and "
            "compare the two runs"
        ),
    )
    groups = held["shared_limit"][held["shared_limit"].isin(staying["shared_limit"])]
    tied = set(held["contract_id"][groups.index[groups != ""]])
    table.reject(
        [not tied.isdisjoint(names) for names in replaced],
        "replaces",
        "names only some of the contracts that share a limit; name them all",
    )
    expiring = expiring_contracts(frame, staying)
    if not table.outward:  # without dates, any layer that overlaps may be the one renewed
        undated = staying[staying["inception"].isna()]
        for new, old in ((frame, undated), (frame[frame["inception"].isna()], staying)):
            if len(new) and len(old):
                expiring = expiring.fillna(_overlapping(new.assign(day=0), old.assign(day=0)))
    if (stacks := expiring.notna()).any():
        table.warn(
            stacks,
            f"looks like the renewal of one of the run's contracts ({expiring[stacks].iloc[0]}), "
            "but is priced on top of it; name that in the column replaces",
        )


def expiring_contracts(contracts: pd.DataFrame, others: pd.DataFrame) -> pd.Series[str]:
    """For each contract, the id of one of the ``others`` that it seems to renew, or NaN.

    That is one with the same cedant, type and scope, and an overlapping layer, whose own renewal
    would start on the same day.
    """
    if not np.isin(term_days(contracts, None)[0], _renewal_days(others)).any():
        return pd.Series(np.nan, contracts.index, dtype=str)
    new, old = (table[table["inception"].notna()] for table in (contracts, others))
    new, old = new.assign(day=term_days(new, None)[0]), old.assign(day=_renewal_days(old))
    return _overlapping(new, old).reindex(contracts.index)


def _overlapping(new: pd.DataFrame, old: pd.DataFrame) -> pd.Series[str]:
    """For each new layer, the id of an old one that it overlaps, of the same cover and ``day``."""
    found = pd.Series(np.nan, new.index, dtype=str)
    new = new.assign(top=new["attachment"] + new["limit"], row=new.index)
    old = old.assign(top=old["attachment"] + old["limit"])
    new = new[new["day"].isin(old["day"]) & new["top"].notna()]
    if new.empty:
        return found
    keys = [*(name for name in _SAME_COVER if name in new and name in old), "day"]
    old = old[old["top"].notna()].sort_values("attachment")
    # The highest of the others that attaches below a layer's top is the one that may overlap it.
    pairs = pd.merge_asof(
        new[[*keys, "row", "attachment", "top"]].sort_values("top"),
        old[[*keys, "contract_id", "attachment", "top"]].add_suffix("_old"),
        left_on="top",
        right_on="attachment_old",
        left_by=keys,
        right_by=[f"{key}_old" for key in keys],
        allow_exact_matches=False,
    )
    pairs = pairs[pairs["top_old"] > pairs["attachment"]]
    found.loc[pairs["row"]] = pairs["contract_id_old"].to_numpy()
    return found


def _renewal_days(contracts: pd.DataFrame) -> Ints:
    begins, length = term_days(contracts, None)
    return np.asarray(begins + np.maximum(length, DAYS))
