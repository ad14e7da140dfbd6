"""Pass past events through today's contracts and covers, as a year table."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Ints
from catdfa._names import first_few
from catdfa.analysis.book import Book
from catdfa.analysis.simulator import GeneratedYears, Simulator
from catdfa.components.contracts.resolved import pays_on_industry_loss
from catdfa.errors import Code, Findings, InputError, Problem, suggest
from catdfa.inputs.contracts.sheet import whole_losses
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.economy.paths import Economy
from catdfa.scenarios.occurrences import DAYS, first_day

_EVENT_KEYS = ("event_id", "name", "day")
_EVENT_DAYS = 21  # rows of one name that are further apart than this are separate events
_AS_IT_HAPPENED: dict[str, Any] = {
    "catastrophe.samples": None,
    "catastrophe.sampling": "stratified",
    "catastrophe.order_by": "industry",
    "catastrophe.adjustments": [],
    "catastrophe.frequency": [],
    "catastrophe.seasonality": [],
    "dependence": {},
    "lines": [],
}


def is_by_event(history: pd.DataFrame) -> bool:
    """Return whether a history has a row for each event, and not one for each year."""
    names_events = not history.columns.intersection([*_EVENT_KEYS, "cedant_loss"]).empty
    return names_events or ("cedant" not in history and bool(history["year"].duplicated().any()))


def burn(
    inputs: Inputs, history: pd.DataFrame, findings: Findings
) -> tuple[np.ndarray, pd.DataFrame]:
    """Return the book's gross loss in each past year, and each layer's burning cost.

    Cedants' own losses go through the contracts, and the book's losses through the covers. A layer
    that needs more than the history says is left out, with a warning.
    """
    past = _as_year_table(inputs, history)
    simulator, of_cedants = Simulator(past), "cedant_loss" in history
    book = Book.of(simulator, GeneratedYears(simulator)).held()
    ((block, cession),) = book.cessions()
    paid, contracts, covers = block.payments, past.contracts, past.retrocession
    by_year = np.zeros((len(contracts), past.years))
    np.add.at(by_year, (paid.contract, block.catastrophes.slot[paid.occurrence]), paid.loss)
    unknown = _unknown(contracts, inputs, history) & of_cedants
    if unknown.any():
        raise InputError(
            Problem(
                f"cannot say what {first_few(list(contracts['contract_id'][unknown]), 3)} would "
                "pay, which depends on an event's peril, region or industry loss; give peril and "
                "region columns, or the book's gross loss as loss",
                history.attrs["file"],
            )
        )
    left_out = set(inputs.retrocession["contract_id"]) - set(cession.covers)
    if left_out:
        findings.add(
            Code.left_out,
            f"the burning cost leaves out {first_few(sorted(left_out), 5)}: each works on the "
            "year's total, needs a peril, region, cedant or industry loss that the history does "
            "not give, or follows a cover that does",
            history.attrs["file"],
        )
    has_several = "cedant" in history and history["cedant"].nunique() > 1
    if len(covers) and has_several and history.columns.intersection(list(_EVENT_KEYS)).empty:
        message = "the covers take each row as an event; to join cedants' losses, add a name column"
        findings.add(Code.doubtful_reading, message, history.attrs["file"])
    layers = [
        ("outward", list(cession.covers), cession.recovery if len(covers) else by_year[:0]),
        ("inward", list(contracts["contract_id"]), by_year),
    ]
    tables = [
        pd.DataFrame(
            {
                "side": side,
                "contract_id": pd.Series(ids, dtype=str),
                "burning_cost": losses.mean(axis=1),
                "years_hit": (losses > 0).sum(axis=1),
            }
        )
        for side, ids, losses in layers[: 1 + of_cedants][::-1]
    ]
    return block.annual["gross_loss"], pd.concat(tables, ignore_index=True)


def _unknown(layers: pd.DataFrame, inputs: Inputs, history: pd.DataFrame) -> Bools:
    """Mark the contracts or covers whose payments depend on what the history does not say."""
    unknown = np.array(pays_on_industry_loss(layers))
    for place, column in enumerate(("peril", "region")):
        if column not in history and len({zone[place] for zone in inputs.context.zones}) > 1:
            unknown |= (layers[f"{column}s"] != "").to_numpy()
    if "buyer" in layers and "cedant_loss" not in history:
        unknown |= (layers["buyer"] != "").to_numpy()
    if "subject" in layers and "cedant_loss" not in history:
        unknown |= (layers["subject"] != "").to_numpy()
    return unknown


def _as_year_table(inputs: Inputs, history: pd.DataFrame) -> Inputs:
    """Return the model with the history as its only years, at today's prices, with no defaults."""
    model = inputs.model
    rows = history.assign(year=history["year"] - history.attrs["first_year"] + 1)
    rows = rows.sort_values(["year", *(["day"] if "day" in rows else [])], kind="stable")
    rows = rows.assign(event_row=_event_numbers(rows))
    _check_one_zone(rows, inputs)
    first = rows.drop_duplicates("event_row").reset_index(drop=True)
    turn = first.groupby("year")["year"]
    even = (turn.cumcount() + 0.5) / turn.transform("size") * DAYS  # if no date is given
    day = np.minimum(first.get("day", even).fillna(even), DAYS - 1).astype(int)
    zones = {
        column: pd.Categorical(first.get(column, [inputs.context.zones[0][place]] * len(first)))
        for place, column in enumerate(("peril", "region"))
    }
    events = pd.DataFrame({"event_id": first["event_row"], **zones, "day": day + 1.0})
    events = events.assign(currency=pd.Categorical([model.currency] * len(first)))
    contracts, cedants = _contracts_and_cedants(inputs, rows)
    losses = pd.DataFrame({"event_row": rows["event_row"], "cedant": cedants})
    losses["mean_loss"] = rows["cedant_loss" if "cedant_loss" in rows else "loss"]
    covers = inputs.retrocession
    unknown = _unknown(covers, inputs, history)
    known = ~unknown & (
        covers["priority"] <= covers["priority"][unknown].min() if unknown.any() else True
    )
    days = (day - first_day(model.as_of)) % DAYS
    tables = {"catastrophe.views": [], "catastrophe.losses": "history", **_AS_IT_HAPPENED}
    entities: list[Any] = [own.model_dump(mode="json") | {"lines": []} for own in model.entities]
    tables["entities"] = entities if "cedant_loss" in rows else []
    return replace(
        inputs,
        source=inputs.source.overridden(tables | {"years": int(rows["year"].max())}),
        events=events.assign(rate=0.0, severity=1.0, size=0.0),
        losses=losses.groupby(["cedant", "event_row"], observed=True, as_index=False).sum(),
        occurrences=first[["year", "event_row"]].assign(day=days),
        contracts=contracts,
        retrocession=covers[known & (covers["type"] != "aps")]
        .assign(default_probability=0.0)
        .reset_index(drop=True),
        economy=Economy.flat(model.spot),
        other_business=None,
        year_plan=None,
        year_ranks=None,
    )


def _event_numbers(rows: pd.DataFrame) -> Ints:
    """Number the events of rows that are in order of date.

    Rows with one id or name are one event, unless weeks apart. Without either, so are different
    cedants' rows of one date, peril and region.
    """
    texts = dict.fromkeys(("event_id", "name", "cedant", "peril", "region"), "")
    rows = rows.assign(**{k: v for k, v in (texts | {"day": np.nan}).items() if k not in rows})
    named, dated = ["year", "event_id", "name"], ["year", "day", "peril", "region"]
    is_named = (rows["event_id"] != "") | (rows["name"] != "")
    gap = rows.groupby(named)["day"].diff() > _EVENT_DAYS
    spell = gap.groupby([rows[key] for key in named]).cumsum()
    turn = rows.groupby([*named[1:], *dated, "cedant"], dropna=False).cumcount()
    turn = turn.where(rows["day"].notna(), pd.Series(range(len(rows)), rows.index))
    keys = [*(rows[key] for key in named), spell.where(is_named, turn)]
    keys += [rows[key].mask(is_named) for key in dated[1:]]
    return np.asarray(rows.groupby(keys, sort=False, dropna=False).ngroup(), np.int32)


def _check_one_zone(rows: pd.DataFrame, inputs: Inputs) -> None:
    """Refuse an event in several perils or regions, if a layer that sees it depends on which."""
    layers = [inputs.retrocession, *([inputs.contracts] if "cedant_loss" in rows else [])]
    for column in (name for name in ("peril", "region") if name in rows):
        several = rows.groupby("event_row")[column].transform("nunique") > 1
        if several.any() and any((own[f"{column}s"] != "").any() for own in layers):
            message = (
                f"an event of {rows['year'][several].iloc[0] + rows.attrs['first_year'] - 1} has "
                f"several {column}s; give it one, or give each part its own name"
            )
            raise InputError(Problem(message, rows.attrs["file"], column=column))


def _contracts_and_cedants(inputs: Inputs, rows: pd.DataFrame) -> tuple[pd.DataFrame, Any]:
    """Return the contracts that take the history's losses, and the cedant of each row."""
    contracts, file = inputs.contracts, rows.attrs["file"]
    if "cedant_loss" not in rows:  # one contract stands for the book, and has all of its premium
        spot = contracts["currency"].map(inputs.model.spot).astype(float)  # there may be no rows
        signed = contracts["premium"] * contracts["share"] * spot
        whole = whole_losses(["book"], inputs.model.currency)
        premium = float(signed.sum()) + sum(line.premium for line in inputs.model.lines)
        return whole.assign(premium=premium), pd.Categorical(["book"] * len(rows))
    if "cedant" not in rows and len(inputs.cedants) != 1:
        raise InputError(Problem("gives cedant_loss, so it needs a cedant column", file))
    names = rows.get("cedant", inputs.cedants[:1] * len(rows))
    if unknown := sorted(set(names) - set(inputs.cedants)):
        message = f"the run has no cedant '{unknown[0]}'; {suggest(unknown[0], inputs.cedants)}"
        raise InputError(Problem(message, file, column="cedant"))
    return contracts, pd.Categorical(names, pd.Index(inputs.cedants, dtype=str))
