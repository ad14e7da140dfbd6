"""Read a pasted or dropped sheet, showing each cell's fate, with the recipe kept for its layout."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable

from catdfa.analysis.tables.contracts import labels
from catdfa.components.contracts.terms import terms_of
from catdfa.desk import answers
from catdfa.desk.basket import MAX_LAYERS, Recipe, Setting
from catdfa.desk.desk import Desk
from catdfa.desk.grid import RATE_ON_LINE, Cells, cells_of_layers
from catdfa.desk.users import User
from catdfa.errors import Findings, InputError
from catdfa.flows.read import Examined, examine
from catdfa.inputs.contracts.market import report_labels
from catdfa.inputs.contracts.read import read_contracts
from catdfa.inputs.layouts.tables import EXPECTED_COLUMNS, LOSS_COLUMNS
from catdfa.inputs.model_file import table_in_memory
from catdfa.inputs.reader import resolve_files
from catdfa.inputs.reader.names import squash
from catdfa.inputs.table_options import ReadOptions, TableFile
from catdfa.reports.sheet_fates import FATES, SheetFates

_STAND_IN_NAME = r"\d\w* +xs +\D*\d|\brow \d+$"  # ids that the reader makes for unnamed layers
_UNNAMED = "(unnamed)"  # the cedant, for a preview, of losses that name none
_OF_ONE_SHEET = ("cedant", "currency", "scale", "constants", "range")  # and so never remembered
_CURRENCY_ROW = re.compile(r"(?i:currency|ccy)\W+([A-Z]{3})")
_CURRENCY_WORDS = {"EUR": r"\u20ac|\beuros?\b", "GBP": r"\u00a3|\bsterling\b", "JPY": r"\byen\b"}


def read_layers(
    desk: Desk, name: str, content: bytes, currency: str, retro: bool
) -> answers.Layers:
    findings, currency = Findings(), currency or desk.model.currency
    layers = _layers(desk, _file(desk, name, content, {}, currency), currency, retro, findings)
    return answers.Layers(layers=layers, findings=list(findings))


def import_layers(
    desk: Desk, name: str, content: bytes, recipe: Recipe | None, currency: str, retro: bool
) -> answers.Imported:
    """Read a sheet of layers. ``currency`` is the deal's, and the recipe may give the sheet's."""
    kind, currency = "retrocession" if retro else "contracts", currency or desk.model.currency
    book = desk.stored.inputs.retrocession if retro else desk.stored.inputs.contracts

    def file(options: Recipe) -> TableFile:
        confirmed = (*options.get("labels", ()), *labels(book))
        own = {key: value for key, value in options.items() if key != "currency"}
        found = _file(
            desk, name, content, own | {"labels": confirmed}, options.get("currency", currency)
        )
        return found.with_origin(shared_labels=confirmed)

    answer, examined = _examined(desk, kind, file, recipe)
    if recipe is None and (named := _currency_options(answer, list(desk.model.spot))):
        answer, examined = _examined(desk, kind, file, None, named)
    answer.choices = [term.name for term in terms_of(outward=retro)] + [RATE_ON_LINE]
    answer.findings = [each for each in answer.findings if each.column != "type"]  # it is on show
    if examined.reading is not None:
        try:
            answer.layers = _layers(desk, file(answer.recipe), currency, retro, Findings())
        except InputError as error:
            answer.problems = list(error.problems)
    return answer


def import_losses(desk: Desk, name: str, content: bytes, recipe: Recipe | None) -> answers.Imported:
    """Read a loss table without keeping it, and say whether it names its cedant and currency."""

    def file(options: Recipe) -> TableFile:
        found = _file(desk, name, content, options, desk.model.currency)
        return found.with_origin(shared_labels=found.labels, stem=_UNNAMED)

    answer, examined = _examined(desk, "losses", file, recipe)
    answer.choices = list(LOSS_COLUMNS)
    if examined.reading is not None:
        table = examined.reading.table
        named = {
            "cedant": not table["cedant"].isin([_UNNAMED]).any(),
            "currency": "currency" in table and not table["currency"].isin([""]).any(),
        }
        answer.asks = [key for key, is_named in named.items() if not is_named]
        totals = examined.reading.totals.astype({"rows": float})
        answer.totals = answers.rows_of(totals.drop(columns=answer.asks, errors="ignore"))
    return answer


def remember(desk: Desk, user: User, layout: str, recipe: Recipe) -> None:
    """Keep a recipe for all later sheets of a layout, or forget the layout's if it is empty."""
    kept = {name: value for name, value in recipe.items() if value and name not in _OF_ONE_SHEET}
    if kept != (desk.basket.setting(key := f"recipe {layout}") or {}):
        action = "remembered" if kept else "forgot"
        desk.note(user, action, {key: Setting(value=kept) if kept else None})


def _examined(
    desk: Desk,
    kind: str,
    file: Callable[[Recipe], TableFile],
    recipe: Recipe | None,
    more: Recipe | None = None,
) -> tuple[answers.Imported, Examined]:
    """Read a sheet by a recipe: the one given or else its layout's, with some ``more`` options."""
    examined = examine(file({}), kind)
    layout = _layout(kind, examined.sheet)
    remembered = desk.basket.setting(f"recipe {layout}") if recipe is None else None
    if recipe := {**(remembered or recipe or {}), **(more or {})}:
        examined = examine(file(recipe), kind)
    answer = answers.Imported(
        sheet=examined.sheet,
        fates=FATES,
        layout=layout,
        recipe=recipe,
        remembered=bool(remembered),
        problems=list(dict.fromkeys(examined.findings.problems)),
        findings=list(examined.findings),
    )
    return answer, examined


def _file(desk: Desk, name: str, content: bytes, options: Recipe, currency: str) -> TableFile:
    """Return a sheet as a table to read, in which amounts that name none are in ``currency``."""
    order = desk.model.files.date_order
    file = table_in_memory(name, content, **({"date_order": order} if order else {}) | options)
    return file.with_origin(currencies=tuple(dict.fromkeys([currency, *desk.model.spot])))


def _layers(
    desk: Desk, file: TableFile, currency: str, retro: bool, findings: Findings
) -> list[Cells]:
    """Translate a broker's sheet into the cells of a deal whose own currency is ``currency``.

    Only the book's own labels are kept: others, such as a rate on line, would go stale.
    """
    held = desk.stored.inputs.retrocession if retro else desk.stored.inputs.contracts
    found = resolve_files(file, "", ReadOptions(), findings, EXPECTED_COLUMNS)
    if len(found) > 1:
        raise InputError(f"{file.path} holds {len(found)} tables; give one")
    unstated = file.origin.currencies[0]
    table = read_contracts(found[0], unstated, findings, outward=retro) if found else None
    if table is not None:
        report_labels(table.sheet, list(held.columns))
    findings.raise_problems()
    assert table is not None
    if not 0 < len(table.frame) <= MAX_LAYERS:
        cure = "`catdfa price` takes longer tables"
        raise InputError(f"the desk quotes from 1 to {MAX_LAYERS} layers at once; {cure}")
    layers = table.frame[[name for name in table.frame.columns if name in held]]
    unnamed = layers["contract_id"].str.contains(_STAND_IN_NAME, case=False)
    layers = layers.assign(contract_id=layers["contract_id"].mask(unnamed, ""))
    return cells_of_layers(layers, currency, outward=retro)


def _layout(kind: str, sheet: SheetFates | None) -> str:
    """Return a digest that sheets share if they have the same headers."""
    headers = [] if sheet is None else list(sheet.read_as) or next(iter(sheet.cells), [])
    return hashlib.sha256(repr([kind, *map(squash, headers)]).encode()).hexdigest()[:16]


def _currency_options(read: answers.Imported, currencies: list[str]) -> Recipe:
    """Return the options for the one currency that a sheet's unread parts name, if there is one.

    A row that says no more than 'Currency EUR' is a term of every layer, and needs no confirming.
    """
    if (sheet := read.sheet) is None:
        return {}
    unread = [
        " ".join(c for c, fate in zip(*row, strict=True) if fate in ("unconfirmed", "waiting"))
        for row in zip(sheet.cells, sheet.fates, strict=True)
    ]
    stated = [row for text in unread if (row := _CURRENCY_ROW.fullmatch(text.strip()))]
    named = {row[1] for row in stated} | {
        code
        for code in currencies
        if re.search(rf"\b{code}\b|(?i:{_CURRENCY_WORDS.get(code, '(?!)')})", " ".join(unread))
    }
    if len(named) != 1:
        return {}
    if not stated or "currency" in sheet.read_as.values():
        return {"currency": named.pop()}
    confirmed = [*read.recipe.get("labels", ()), *(row[0] for row in stated)]
    return {"constants": {"currency": named.pop()}, "labels": confirmed}
