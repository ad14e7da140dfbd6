"""Apply the scale and currency of a table's amounts of money, wherever the file states them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from catdfa._arrays import Bools
from catdfa._names import first_few
from catdfa.components.contracts.term_tables import LABEL_PREFIX
from catdfa.errors import Code
from catdfa.inputs.reader.column import SheetColumn
from catdfa.inputs.reader.names import quoted, squash
from catdfa.inputs.reader.numbers import cell_units, column_mark, parse_numbers
from catdfa.inputs.reader.sheet import Sheet
from catdfa.inputs.reader.units import ColumnUnit, split_header, unit_in_remark

_SHARED_SIGNS = {
    "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "BMD", "MXN", "CLP", "COP", "ARS", "TWD"),
    "¥": ("JPY", "CNY"),
    "KR": ("SEK", "NOK", "DKK", "ISK"),
}
_NEVER_SCALES = ("event_id", "contract_id", "cedant", "currency", "peril", "region", "date", "name")


def settle_amounts(sheet: Sheet, amounts: Iterable[str], *, convertible: bool = True) -> Sheet:
    """Apply the ``scale`` option and the stated currencies to a sheet's columns of money.

    A currency in a header, a cell or a cell's format goes into the ``currency`` column, or is
    refused if foreign and the table is not ``convertible``. Columns that were computed rather
    than read are left alone.
    """
    names = [name for name in amounts if sheet.column(name).unit is not None]
    if not names or not len(sheet):
        return sheet
    _check_scales(sheet, names)
    _question_column_of_scales(sheet, names)
    signs = {name: _currency_signs(sheet.column(name)) for name in names}
    sheet = sheet.replacing({name: _scaled(sheet, name) for name in names})
    return _with_currencies(sheet, signs, convertible) if any(signs.values()) else sheet


def settle_in_one_currency(sheet: Sheet, amounts: Iterable[str], cure: str) -> Sheet:
    """Settle amounts that cannot be converted, and refuse any in another currency than expected.

    The expected one is the first of the file's. Another may be stated by a sign, a header, a
    ``currency`` column or the option.
    """
    sheet, usual = settle_amounts(sheet, amounts), sheet.file.currency or ""
    stated = set(sheet.column("currency").categories(lambda text: text.upper() or usual))
    if known := sheet.file.origin.currencies:
        for code in sorted(stated - {"", known[0]})[:1]:
            sheet.refuse(f"has amounts in {code}, not {known[0]}; {cure}")
    return sheet


def _scaled(sheet: Sheet, name: str) -> SheetColumn:
    """Return a money column with its scale: its header's unless doubtful, else the option's."""
    column, option = sheet.column(name), sheet.file.scale
    unit = column.unit or ColumnUnit()
    if unit.is_percentage and not sheet.is_empty(name):
        message = "is a percentage; give the amount of money, for 100%"
        sheet.findings.error(message, sheet.name, column=column.header)
    elif option is not None and (unit.scale is None or unit.is_doubtful):
        unit = ColumnUnit(option, unit.currency)
    elif unit.is_doubtful:
        sheet.report(
            Code.doubtful_units,
            f"{quoted(column.header)} is read as {unit.describe()}; set this table's "
            f"scale = {unit.scale:.0f} to confirm that, or scale = 1 if it is not",
            column=name,
        )
    if unit.scale not in (None, 1):
        sheet.report(
            Code.read_as, f"read {quoted(column.header)} in {unit.describe()}", column=name
        )
    return replace(column, unit=unit)


def _check_scales(sheet: Sheet, amounts: list[str]) -> None:
    """Warn of a scale that is idle, or that a title or a neighbour's header states."""
    if "currency" in sheet and split_header(code := sheet.column("currency").written(0))[1].scale:
        cure = "leave only the currency's code, and set this table's scale"
        sheet.refuse(f"holds a scale, in {quoted(code)}; {cure}", "currency")
    units = {c.header: c.unit for c in map(sheet.column, amounts) if c.unit}
    stated = {text: unit_in_remark(text) for text in sheet.fates.outside.values()} | units
    scaled = [(text, unit.scale) for text, unit in stated.items() if (unit.scale or 0) > 1]
    if (option := sheet.file.scale) is None and not scaled:
        return
    bare = [quoted(sheet.header(name)) for name in amounts if _has_bare_numbers(sheet, name)]
    if not bare and "scale" in sheet.file.model_fields_set:
        is_used = any(unit.is_doubtful or unit.scale == option for unit in units.values())
        if not is_used and sheet.file.is_idle("scale"):
            sheet.report(Code.unused_input, "scale is not used, since every amount has its own")
    elif bare and option is None:
        text, scale = scaled[0]
        cure = sheet.file.cure(
            f"set scale = {scale:.0f} beside this table's path to apply it, or scale = 1 if "
            "they are in full",
            "put the unit in each header, as in Limit (USD m)",
        )
        sheet.report(
            Code.doubtful_units if text in units else Code.unread_text,
            f"{quoted(text)} speaks of {ColumnUnit(scale).describe()}, but "
            f"amounts in {first_few(bare, 6)} are not scaled; {cure}",
        )


def _question_column_of_scales(sheet: Sheet, amounts: list[str]) -> None:
    """Refuse a column that gives rows different scales, and warn of one that gives a single one."""
    labels = set(map(squash, sheet.file.labels))
    for name in sheet.columns:
        is_known = name in (*amounts, *_NEVER_SCALES) or name.startswith(LABEL_PREFIX)
        if is_known or squash(name) in labels or not (units := _units_in(sheet.column(name))):
            continue
        scales = {text: unit.scale or 1 for text, unit in units.items()}
        bare = [sheet.column(n).bare_header for n in amounts if _has_bare_numbers(sheet, n)]
        if not bare or set(scales.values()) == {sheet.file.scale}:
            continue
        is_mixed, header = len(set(scales.values()) - {1}) > 1, sheet.header(name)
        listed = first_few([quoted(text) for text in units if text], 5)
        held = f"{quoted(header)} holds scales ({listed}), which are not applied"
        if not any(unit.currency for unit in units.values()):
            formulas = {amount: f"[{amount}] * [{header}]" for amount in bare}
            recipe = {"values": {header: scales}, "computed": formulas}
            code = Code.mistake if is_mixed else Code.doubtful_units
            sheet.offer(code, f"{held}. If it is no mere label", recipe, column=name)
        elif is_mixed:
            cure = "write each beside its amounts, as in EUR 5k, or list the column in labels"
            sheet.refuse(f"{held}; {cure}", name)


def _units_in(column: SheetColumn) -> dict[str, ColumnUnit]:
    """Return the unit that each cell of a column of scales states, or none for any other column."""
    if column.is_numeric or len(set(map(str, column.take(slice(20)).values()))) > 5:
        return {}
    if len(texts := column.distinct()[1]) > 5:
        return {}
    split = {text: split_header(f"amount {text}") for text in texts}
    units = {t: u for t, (rest, u) in split.items() if rest == "amount" and (u.scale or 0) > 1}
    others = set(texts) - set(units) - {""}
    if len({unit.scale for unit in units.values()}) > 1:
        are_scales = len(others) <= 1  # such as 'units'
    else:  # 'MN' alone may be Minnesota
        are_scales = not others and any(len(text) > 2 for text in units)
    return {text: units.get(text, ColumnUnit()) for text in texts} if are_scales else {}


def _has_bare_numbers(sheet: Sheet, name: str) -> bool:
    """Return whether a column has a figure to which neither header nor cell gives a scale."""
    column = sheet.column(name)
    if (column.unit and column.unit.scale) or sheet.is_zero(name):
        return False
    if (found := cell_units(column)) is None:
        return True
    codes, units = found
    values = np.nan_to_num(parse_numbers(column, column_mark(column) or ".").values, posinf=0)
    return bool(values[np.array([unit.shown_in != np.inf for unit in units])[codes]].any())


def _currency_signs(column: SheetColumn) -> dict[str, Bools]:
    """Return a mask of rows for each currency sign or code. A cell's outweighs its header's."""
    in_header = column.unit.currency if column.unit else ""
    if (found := cell_units(column)) is None:
        return {in_header: ~column.blanks()} if in_header else {}
    codes, units = found
    signs = [unit.currency or in_header for unit in units]
    if in_header:  # a '$' under 'Limit (CAD)' is a Canadian dollar
        signs = [in_header if in_header in _SHARED_SIGNS.get(s, ()) else s for s in signs]
    filled = ~column.blanks()
    rows = {sign: np.equal(signs, sign)[codes] & filled for sign in sorted(set(signs) - {""})}
    return {sign: mask for sign, mask in rows.items() if mask.any()}


def _possible_codes(sign: str, known: tuple[str, ...]) -> tuple[str, ...]:
    """Return the codes that a currency sign may mean: the company's, else the model's, or any."""
    codes = _SHARED_SIGNS.get(sign, (sign,))
    if known and known[0] in codes:
        return known[:1]
    return tuple(code for code in codes if code in known) or codes


def _with_currencies(sheet: Sheet, signs: dict[str, dict[str, Bools]], convertible: bool) -> Sheet:
    """Give each row that states no currency the one that its amounts are marked in."""
    file, known = sheet.file, sheet.file.origin.currencies
    own_option = (file.currency or "") if "currency" in file.model_fields_set else ""
    stated = sheet.column("currency").categories(lambda text: text.upper() or own_option)
    rows = pd.Categorical(stated, sorted({*stated.categories, ""}))
    marked = [(name, sign, mask) for name in signs for sign, mask in signs[name].items()]
    marked.sort(key=lambda item: item[1] in _SHARED_SIGNS)  # a code settles a sign in its row
    is_one = len({_SHARED_SIGNS.get(sign, (sign,))[0] for _, sign, _ in marked}) == 1
    for name, sign, mask in marked:
        allowed = ["", *_SHARED_SIGNS.get(sign, (sign,))]
        _check_contradiction(sheet, name, sign, mask & ~rows.isin(allowed), rows, stated)
        unstated = mask & (rows == "")
        if unstated.any() and (code := _choose_code(sheet, name, sign, unstated, is_one)):
            rows = rows if code in rows.categories else rows.add_categories([code])
            rows[unstated] = code
            if code not in known[:1] and not convertible:
                sheet.reject(unstated, name, f"is in {code}; give it in the company's currency")
            sheet.report(Code.read_as, f"amounts marked {sign} are read as {code}", column=name)
    added = set(rows[np.asarray(stated == "")].unique()) - {""}
    usual = file.currency or (known[0] if known else "")
    if not convertible or added <= {usual}:
        return sheet
    labels = pa.array([code or usual for code in rows.categories], pa.string())
    cells = pa.chunked_array([pa.DictionaryArray.from_arrays(rows.codes, labels)])
    header = sheet.header("currency" if "currency" in sheet else marked[0][0])
    return sheet.with_columns(currency=SheetColumn(header, cells))


def _check_contradiction(
    sheet: Sheet, name: str, sign: str, wrong: Bools, rows: pd.Categorical, stated: pd.Categorical
) -> None:
    """Refuse amounts whose sign contradicts their row's currency; only warn of a cell format."""
    column = sheet.column(name)
    if column.formats is not None:
        by_format = wrong & column.cells_formatted() & np.asarray(stated != "")
        if by_format.any():
            first = int(by_format.argmax())
            sheet.report(
                Code.doubtful_currency,
                f"{quoted(column.header)} is formatted in {sign} in row "
                f"{sheet.rows[first]}, but is read in {rows[first]}, the currency given for it",
                row=sheet.rows[first],
                column=name,
            )
        wrong = wrong & ~by_format

    def describe(position: int) -> str:
        if stated[position] == "":
            return (
                f"is in {sign}, but another amount in the row is in {rows[position]}; give a "
                "row's amounts in one currency"
            )
        given = f"the column {quoted(sheet.header('currency'))}, or list it in ignore_columns"
        option = given if "currency" in sheet else "the currency option"
        otherwise = sheet.file.cure(f". If it was converted to {sign}, remove {option}", "")
        return (
            f"{quoted(column.written(position))} is not in {rows[position]}, the row's currency, "
            f"but in {sign}; correct one of them{otherwise}"
        )

    sheet.reject(wrong, name, describe)


def _choose_code(sheet: Sheet, name: str, sign: str, rows: Bools, is_only_sign: bool) -> str:
    """Return the currency code of the rows that bear a sign, or '' to keep the company's."""
    file, column = sheet.file, sheet.column(name)
    known = file.origin.currencies
    codes = _possible_codes(sign, (file.currency, *known) if file.currency else known)
    is_in_header = column.unit is not None and column.unit.currency == sign
    if not known and not file.currency:  # read outside a model, so nothing can be converted
        if not is_only_sign:
            sheet.reject(rows, name, "mixes amounts in several currencies; convert them to one")
        return ""
    if is_only_sign and codes[0] not in known and not is_in_header and not file.currency:
        sheet.report(
            Code.doubtful_currency,
            f"amounts marked {sign} are taken to be in the company's currency, "
            f"{known[0]}; if they are not, "
            + file.cure(f"add exchange_rates.{codes[0]} to the model", "convert them first"),
            column=name,
        )
        return ""
    if len(codes) > 1 and not (sign == "$" and codes[0] == "USD" and "USD" not in known):
        cure = file.cure(
            f'add a currency column, or set this table\'s currency = "{codes[0]}"',
            "add a currency column, or choose the layers' currency above the grid",
        )
        message = (
            f"{sign} may be {' or '.join(codes[:4])}; write the code in place of the sign, {cure}"
        )
        sheet.findings.error(message, sheet.name, column=column.header)
        return ""
    return codes[0]
