"""Read a vendor's economic scenarios: a row for each scenario, year and currency."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.errors import Code, Findings
from catdfa.inputs.reader import Sheet, read_sheet
from catdfa.inputs.readings import record_columns
from catdfa.inputs.table_options import TableFile
from catdfa.scenarios.economy.paths import BOND_PREFIX, SERIES, Economy

KEYS = ["scenario", "year", "currency"]
LEVELS = ("exchange_rate", "short_yield", "long_yield")
"""The series that have a value today: in rows for year 0, or in columns ``initial_...``."""
_INITIAL = [f"initial_{name}" for name in LEVELS]


def read_economy(
    file: TableFile, spot: Mapping[str, float], findings: Findings
) -> tuple[Economy, Sheet] | None:
    """Read the scenarios for the currencies of ``spot``, or record why not and return None.

    The file's movements in exchange rates are applied to ``spot``.
    """
    before = len(findings.problems)
    sheet = read_sheet(file, findings, [*KEYS, *SERIES])
    foreign = () if len(spot) > 1 else ("currency", "exchange_rate")
    if sheet is None or not sheet.require(*(c for c in (*KEYS, *SERIES) if c not in foreign)):
        return None
    currency = np.asarray(sheet.column("currency").categories(str.upper), dtype=object)
    if "currency" not in sheet:
        currency[:] = next(iter(spot))
    sheet.reject(currency == "", "currency", "is blank; give the currency's code")
    if absent := [name for name in spot if not (currency == name).any()]:
        sheet.refuse(
            f"has no scenarios for {', '.join(absent)}; add them, or remove the currency from "
            "the model"
        )
        return None
    used = pd.Index(list(spot)).get_indexer(pd.Index(currency)) >= 0
    rows = sheet.select(used)
    record_columns(sheet, [*KEYS, *SERIES, *_bond_columns(sheet), *_INITIAL])
    sheet.report_unread()
    frame = _read_rows(rows, currency[used], next(iter(spot)))
    if len(findings.problems) == before:
        _check_complete(rows, frame, list(spot))
        _add_initial_values(rows, frame)
    if len(findings.problems) > before:
        return None
    frame["position"] = pd.Index(list(spot)).get_indexer(pd.Index(frame["currency"]))
    frame = frame[frame["year"] > 0].sort_values(["scenario", "year", "position"])
    economy = Economy.from_frame(_rebased(sheet, frame, spot))
    sheet.report(
        Code.read_as,
        f"{economy.scenarios:,} scenarios of {economy.years} year(s) replace the "
        "economic generator and its settings",
    )
    return None if len(findings.problems) > before else (economy, sheet)


def _bond_columns(sheet: Sheet) -> dict[str, str]:
    """Return the stored name of each column of bond returns, such as ``bond_return_2.5``."""
    names = {}
    for column in sheet.columns:
        if found := re.fullmatch(r"bond_?returns?_?(\d+)(?:_(\d+))?_?(?:y|years?)?", column):
            names[column] = f"{BOND_PREFIX}{float(f'{found[1]}.{found[2] or 0}'):g}"
        elif column.startswith("bond"):
            sheet.refuse(
                "does not say its duration; name it like bond_return_5, or remove it to price "
                "bonds from the yields",
                column=column,
            )
    return names


def _read_rows(sheet: Sheet, currency: np.ndarray, home: str) -> pd.DataFrame:
    year = sheet.numbers("year", minimum=0, whole=True)
    frame = pd.DataFrame({"scenario": sheet.ids("scenario"), "year": year, "currency": currency})
    initial = [name for name in _INITIAL if name in sheet]
    for column, name in (
        {name: name for name in (*SERIES, *initial)} | _bond_columns(sheet)
    ).items():
        values = sheet.numbers(column, default=np.nan)
        blank = sheet.blanks(column)
        if name.endswith("exchange_rate"):
            values[blank & (currency == home)] = 1.0
            sheet.reject(blank & (currency != home), column, "is blank; give a number")
            sheet.reject(values <= 0, column, "must be above 0")
        else:
            needed = (year > 0) | name.endswith("yield")
            sheet.reject(blank & needed, column, "is blank; give a number")
            _check_decimals(sheet, column, values)
        frame[name] = values
    return frame


def _check_decimals(sheet: Sheet, column: str, values: Floats) -> None:
    known = values[np.isfinite(values)]
    if len(known) and np.median(np.abs(known)) > 0.6:
        message = "seems to hold percentages or an index; write a rate of 4.5% as 0.045 or 4.5%"
        sheet.refuse(message, column=column)
    else:
        sheet.reject(values <= -1, column, "must be above -1, which is -100%")


def _check_complete(sheet: Sheet, frame: pd.DataFrame, currencies: list[str]) -> None:
    """Refuse scenarios that do not have exactly one row for each year and currency."""
    repeated = frame.duplicated(KEYS)
    sheet.reject(repeated, "scenario", "repeats a scenario, year and currency; remove one row")
    future = frame[(frame["year"] > 0) & ~repeated]
    years = np.unique(future["year"])
    if not len(years) or years[-1] != len(years):
        message = "must count 1, 2, 3 and so on from the modelled year, with 0 for today"
        sheet.refuse(message, column="year")
        return
    counts = future.groupby("scenario").size()
    if len(short := counts.index[counts < len(years) * len(currencies)]):
        own = future[future["scenario"] == short[0]]
        held = set(zip(own["year"], own["currency"], strict=True))
        year, currency = next((y, c) for y in years for c in currencies if (y, c) not in held)
        sheet.refuse(
            f"scenario {short[0]} has no row for year {year:.0f} in {currency}, and "
            f"{len(short):,} scenario(s) are incomplete in all; add the rows"
        )


def _add_initial_values(sheet: Sheet, frame: pd.DataFrame) -> None:
    """Give every row today's values, which must be the same in all scenarios."""
    lacking: set[str] = set()
    for name in LEVELS:
        initial = f"initial_{name}"
        column = initial if initial in frame else name
        values = frame[column].where((frame["year"] == 0) | (column == initial))
        if name not in sheet:
            values = frame[name]
        frame[initial] = values.groupby(frame["currency"]).transform("first")
        differs = values.notna() & ~np.isclose(values, frame[initial], rtol=1e-6, atol=1e-9)
        sheet.reject(differs, column, "is today's value, so must be the same in every scenario")
        lacking.update(frame["currency"][frame[initial].isna()])
    if lacking:
        sheet.refuse(
            f"lacks today's yields and exchange rate for {', '.join(sorted(lacking))}; add a row "
            "for year 0 in each currency"
        )


def _rebased(sheet: Sheet, frame: pd.DataFrame, spot: Mapping[str, float]) -> pd.DataFrame:
    """Quote exchange rates in the company's currency, starting from the model's own."""
    rates = np.array(list(spot.values()))
    path = frame["exchange_rate"].to_numpy().reshape(-1, len(rates))
    today = frame["initial_exchange_rate"].to_numpy()[: len(rates)]
    path, today = path / path[:, :1], today / today[0]
    home = next(iter(spot))
    for name, theirs, ours in zip(spot, today, rates, strict=True):
        gap = abs(np.log(theirs / ours))
        text = f"values {name} today at {theirs:.6g} {home}, against {ours:.6g} in exchange_rates"
        if gap > np.log(1.5) and abs(np.log(theirs * ours)) < gap / 3:
            sheet.refuse(
                f"{text}; it seems to be upside down, so quote {home} for one {name}",
                column="exchange_rate",
            )
        elif gap > 0.05:
            sheet.record(
                Code.doubtful_currency,
                f"{sheet.name} {text}; its movements are applied to the latter. Check that it "
                f"quotes {home} for one {name}",
                column="exchange_rate",
            )
    return frame.assign(
        exchange_rate=(path * (rates / today)).ravel(),
        initial_exchange_rate=np.tile(rates, len(path)),
    )
