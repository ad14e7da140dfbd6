"""Apply the scale and currency of a table's amounts of money, wherever the file states them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from catdfa._arrays import Bools
from catdfa.errors import Code
from catdfa.inputs.reader.column import SheetColumn
from catdfa.inputs.reader.names import first_few, quoted, squash
from catdfa.inputs.reader.number_text import is_number
from catdfa.inputs.reader.numbers import cell_units, column_mark, parse_numbers
from catdfa.inputs.reader.sheet import Sheet
from catdfa.inputs.reader.units import ColumnUnit, split_header, unit_in_remark

_SHARED_SIGNS = {
    "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "BMD", "MXN", "CLP", "COP", "ARS", "TWD"),
    "¥": ("JPY", "CNY"),
    "KR": ("SEK", "NOK", "DKK", "ISK"),
}
_UNITS_HEADER = re.compile(
    r"(?:amounts?|loss|currency|money|value|reporting)?(?:units?|scale|scaling|multiplier)"
    r"(?:factor)?|denomination|uom|(?:amounts|figures|values|expressed)in"
)
_REMARKS_HEADER = re.compile(r"notes?|comments?|remarks?|basis")
_LABELLED_SCALE = re.compile(  # 'Scale: 1,000', 'Unit: JPY 100 million', 'in units of 10,000 yen'
    r"(?i)\b(?:units?|scale|multiplier)(?: of| in)?\W+(?:[a-z]{3}\W*)?"
    r"(?P<figure>10*(?:[,.' ]000)*)(?![,.]?[0-9]) ?"
    r"(?P<word>thousand|[mb]illion|mil|[mb]n|[km])?s?\b"
)
_MOST_REMARKS = 1000


def settle_amounts(sheet: Sheet, amounts: Iterable[str], *, convertible: bool = True) -> Sheet:
    """Apply the ``scale`` option and the stated currencies to a sheet's columns of money.

    A currency in a header, a cell or a cell's format goes into the ``currency`` column, or is
    refused if foreign and the table is not ``convertible``. A unit in a title, a note or a column
    of units brings a warning. Columns that were computed rather than read are left alone.
    """
    names = [name for name in amounts if sheet.column(name).unit is not None]
    if not names or not len(sheet):
        return sheet
    stated = list(_stated_units(sheet, names))
    _warn_of_stated_scales(sheet, names, stated)
    signs = {name: _currency_signs(sheet.column(name)) for name in names}
    sheet = sheet.replacing({name: _scaled(sheet, name) for name in names})
    if any(signs.values()):
        return _with_currencies(sheet, signs, convertible)
    _warn_of_stated_currency(sheet, stated, convertible)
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


class _Stated(NamedTuple):
    """A unit that a table mentions, and the words and kind of place that mention it."""

    place: Literal["text", "column", "header"]
    text: str
    unit: ColumnUnit


def _stated_units(sheet: Sheet, amounts: list[str]) -> Iterator[_Stated]:
    """Yield the unit that each remark and each column of units states."""
    for labelled in _LABELLED_SCALE.finditer(" ".join(sheet.remarks)):
        word = unit_in_remark(f"USD {labelled['word'] or ''}".lower()).scale or 1
        if (scale := float(re.sub("[^0-9]", "", labelled["figure"])) * word) >= 1000:
            yield _Stated("text", labelled[0], ColumnUnit(scale))
    for remark in sheet.remarks:
        yield _Stated("text", remark, unit_in_remark(remark))
    for name in (name for name in sheet.columns if name not in amounts):
        column = sheet.column(name)
        if _UNITS_HEADER.fullmatch(squash(name)):
            texts = sheet.text(name).categories[:_MOST_REMARKS]
            if any(is_number(text) and text.strip("0.,' ") not in ("", "1") for text in texts):
                continue  # the column counts units, such as buildings, and gives no scale
            units = dict.fromkeys(map(_unit_in_cell, texts))
            if len({unit.scale or 1 for unit in units}) > 1 and sheet.file.scale != 1:
                sheet.findings.error(
                    "gives the rows different scales; write each amount in full or as 25m, and "
                    "delete this column, or set scale = 1 if it means something else",
                    sheet.name,
                    column=column.header,
                )
            yield from (_Stated("column", column.header, unit) for unit in units)
        elif _REMARKS_HEADER.fullmatch(squash(name)):
            for text in column.distinct()[1][:_MOST_REMARKS]:
                yield _Stated("text", text, ColumnUnit(unit_in_remark(text).scale))
        elif not column.is_numeric:
            rest, unit = split_header(column.written(0))
            if rest or not unit.scale or unit.is_percentage:
                continue
            if name == "currency":
                message = (
                    f"holds a scale, in {quoted(column.written(0))}; leave only the currency's "
                    f"code, and set this table's scale = {unit.scale:.0f}"
                )
                sheet.findings.error(message, sheet.name, column=column.header)
            else:
                yield _Stated("column", column.header, unit)


def _unit_in_cell(text: str) -> ColumnUnit:
    if re.fullmatch(r"1(?:[,' ]?000)+(?:\.0+)?", text):
        return ColumnUnit(float(re.sub("[,' ]", "", text)))
    rest, unit = split_header(f"amount {text}")
    return ColumnUnit(unit.scale if rest == "amount" else unit_in_remark(text).scale, unit.currency)


def _warn_of_stated_scales(sheet: Sheet, amounts: list[str], stated: list[_Stated]) -> None:
    """Warn of a scale that is stated but not applied, since it may mean only some columns."""
    stated = [each for each in stated if each.unit.scale]
    columns = [sheet.column(name) for name in amounts]
    option = sheet.file.scale
    if option is None:  # a scale in one header may be meant for its neighbours too
        scaled = [(c.header, c.unit) for c in columns if c.unit and (c.unit.scale or 0) > 1]
        stated += [_Stated("header", header, unit) for header, unit in scaled]
    if not stated and option is None:
        return
    bare = [quoted(sheet.header(name)) for name in amounts if _has_bare_numbers(sheet, name)]
    if not bare and "scale" in sheet.file.model_fields_set:
        if not any(c.unit and (c.unit.is_doubtful or c.unit.scale == option) for c in columns):
            sheet.report(Code.unused_input, "scale is not used, since every amount has its own")
    elif bare and stated and option not in (1, *(each.unit.scale for each in stated)):
        place, text, unit = stated[0]
        done = "not scaled" if option is None else f"multiplied by {option:,.15g}"
        cure = sheet.file.cure(
            f"set scale = {unit.scale:.0f} beside this table's path to apply it, or scale = 1 if "
            "they are in full",
            "put the unit in each header, as in Limit (USD m)",
        )
        sheet.report(
            Code.doubtful_units,
            f"the {place} {quoted(text)} speaks of {ColumnUnit(unit.scale).describe()}, but "
            f"amounts in {first_few(bare, 6)} are {done}; {cure}",
        )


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


def _warn_of_stated_currency(sheet: Sheet, stated: list[_Stated], convertible: bool) -> None:
    if not stated or not sheet.is_empty("currency") or sheet.file.currency:
        return
    known = sheet.file.origin.currencies
    for place, text, unit in stated:
        codes = _possible_codes(unit.currency, known) if unit.currency else ()
        if codes and codes != known[:1]:
            cure = f'set this table\'s currency = "{codes[0]}"' if convertible else "convert them"
            if convertible and place == "column":
                cure = "give each row's code in a column named currency"
            sheet.report(
                Code.doubtful_currency,
                f"the {place} {quoted(text)} speaks of {unit.currency}, which does not set a "
                f"currency; if the amounts are not in the company's, {cure}",
            )
            return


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
            f"{known[0]}; if they are not, add exchange_rates.{codes[0]} to the model",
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
