"""Read a table of past claims, or of past counts of claims."""

from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from catdfa._arrays import Floats
from catdfa.errors import Findings, InputError, Problem, suggest
from catdfa.inputs.reader import Sheet, read_sheet, resolve_files, settle_amounts, snake_case
from catdfa.inputs.table_options import ReadOptions, TableFile

_AMOUNTS = ("loss", "amount", "claim", "claim_amount", "loss_amount", "claim_size", "incurred")
_COUNTS = ("count", "claim_count", "claims", "events", "number_of_claims")
_WEIGHTS = ("policies", "weight", "years")
_DATES = ("date", "loss_date", "date_of_loss", "accident_date", "occurrence_date", "event_date")
_YEARS = ("year", "accident_year", "loss_year")


class ClaimsTable(NamedTuple):
    """Past claims. ``dates`` are days, or years if the table gives only those, or else None."""

    name: str
    header: str
    amounts: Floats
    dates: NDArray[np.datetime64] | None


def one_file(path: str, findings: Findings, **options: Any) -> TableFile:
    """Find the one table that a path on the command line names, and give it these options."""
    try:
        file = TableFile(path=path, **{k: v for k, v in options.items() if v is not None})
    except ValidationError as error:
        found = error.errors()[0]
        message = found["msg"].removeprefix("Value error, ")
        raise InputError(f"{found['loc'][0]}: {message}") from None
    files = resolve_files(file, str(Path.cwd()), ReadOptions(), findings)
    findings.raise_problems()
    if len(files) > 1:
        raise InputError(Problem(f"matches {len(files)} files; name one", path))
    return files[0]


def _open(file: TableFile, findings: Findings, expected: Collection[str | None]) -> Sheet:
    sheet = read_sheet(file, findings, [snake_case(name) for name in expected if name])
    findings.raise_problems()
    if sheet is None or not len(sheet):
        raise InputError(Problem("has no rows", file.path))
    return sheet


def _find(sheet: Sheet, named: str | None, usual: Collection[str], option: str) -> str | None:
    """Return the column that the user named, or else the one with a usual name, or None."""
    if named is None:
        found = [name for name in usual if name in sheet]
        if len(found) > 1:
            headers = " and ".join(map(sheet.header, found))
            raise InputError(Problem(f"has both {headers}; choose with {option}", sheet.name))
        return found[0] if found else None
    if snake_case(named) not in sheet:
        cure = suggest(named, map(sheet.header, sheet.columns))
        raise InputError(Problem(f"has no column '{named}'; {cure}", sheet.name))
    return snake_case(named)


def _main_column(
    sheet: Sheet, named: str | None, usual: Collection[str], others: Collection[str | None]
) -> str:
    if column := _find(sheet, named, usual, "--column"):
        return column
    taken = {sheet.header(name) for name in others if name}
    rest = [name for name in sheet.columns if sheet.header(name) not in taken]
    if len(rest) == 1:
        return rest[0]
    headers = ", ".join(sheet.header(name) for name in sheet.columns[:12])
    raise InputError(Problem(f"say which column to use with --column: {headers}", sheet.name))


def read_claims(
    file: TableFile,
    findings: Findings,
    *,
    column: str | None = None,
    date_column: str | None = None,
    dated: bool = True,
) -> ClaimsTable:
    """Read claims' amounts and, if ``dated``, their dates. Raise InputError on any mistake."""
    sheet = _open(file, findings, [column, date_column, *_AMOUNTS, *_DATES, *_YEARS])
    amount = _main_column(sheet, column, _AMOUNTS, [date_column, *_DATES, *_YEARS])
    sheet = settle_amounts(sheet, [amount], convertible=False)
    amounts, dates = sheet.numbers(amount, minimum=0), None
    when = dated and (
        _find(sheet, date_column, _DATES, "--date-column")
        or _find(sheet, None, _YEARS, "--date-column")
    )
    if when and "year" in when:
        years = np.nan_to_num(sheet.numbers(when, minimum=1000, maximum=3000, whole=True))
        dates = (years.astype(np.int64) - 1970).astype("datetime64[Y]")
    elif when:
        dates = sheet.dates(when)
        sheet.reject(sheet.blanks(when), when, "is blank; give the date of the loss")
    sheet.report_unread(amount, date_column or amount, *_DATES, *_YEARS)
    findings.raise_problems()
    return ClaimsTable(sheet.name, sheet.header(amount), amounts, dates)


class CountsTable(NamedTuple):
    """Counts of claims, how many years or policies had each, and the size of each, if given."""

    counts: Floats
    weights: Floats
    exposure: Floats | None


def read_counts(
    file: TableFile,
    findings: Findings,
    *,
    column: str | None = None,
    weights: str | None = None,
    exposure: str | None = None,
) -> CountsTable:
    """Read a count of claims for each year or policy. Raise InputError on any mistake."""
    sheet = _open(file, findings, [column, weights, exposure, *_COUNTS, *_WEIGHTS, *_YEARS])
    weight, size = _find(sheet, weights, (), "--weights"), _find(sheet, exposure, (), "--exposure")
    count = _main_column(sheet, column, _COUNTS, [weight, size, *_DATES, *_YEARS])
    counts = sheet.numbers(count, minimum=0, whole=True)
    repeats = sheet.numbers(weight, minimum=0) if weight else np.ones(len(sheet))
    sizes = None
    if size:
        sizes = sheet.numbers(size, minimum=0)
        sheet.reject(sizes == 0, size, "is 0; give the row's exposure, or leave the row out")
    unused = {name: "--weights" for name in _WEIGHTS if name != size and not weight}
    unused |= {} if size else {"exposure": "--exposure"}
    cures = {
        sheet.header(n): f"to use it, add {flag} {sheet.header(n)}" for n, flag in unused.items()
    }
    read = (count, weight or count, size or count, *_WEIGHTS, *_DATES, *_YEARS)
    sheet.report_unread(*read, reasons={h: c for h, c in cures.items() if h != sheet.header(count)})
    findings.raise_problems()
    return CountsTable(counts, repeats, sizes)
