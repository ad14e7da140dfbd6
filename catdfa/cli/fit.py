"""``catdfa fit``: claim-size or claim-count laws ranked on a table of claims."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from catdfa.cli.terminal import print_line, print_rows, print_warnings
from catdfa.errors import Code, Findings, InputError

if TYPE_CHECKING:
    from catdfa.actuarial._fitting.fit import Ranking

Names = Annotated[list[str] | None, Parameter(consume_multiple=True)]


def fit(
    claims: str,
    /,
    *,
    column: str | None = None,
    date_column: str | None = None,
    years: float | None = None,
    truncation: float | None = None,
    limit: float | None = None,
    laws: Names = None,
    counts: Annotated[bool, Parameter(show_default=False)] = False,
    weights: str | None = None,
    name: str | None = None,
    plot: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    exposure: str | None = None,
    next_exposure: float | None = None,
) -> None:
    """Rank claim-size laws on a table of claims, and print the line for the model file.

    Parameters
    ----------
    claims
        A table with a row for each claim, from the ground up and at today's values.
    column
        The column of amounts or counts, if it is not plain which.
    date_column
        The column of dates or years, which gives the frequency, if it is not plain which.
    years
        The years observed. Gives a Poisson frequency without using dates.
    truncation
        Fit and count only claims from this amount up. Default: where the claims seem to start.
    limit
        A claim at or above this amount is known only to have reached it.
    laws
        The laws to try, such as `lognormal burr`. Default: all.
    counts
        The rows are counts of claims, by year or policy: rank count laws.
    weights
        With `--counts`: the column that says how many years or policies had each count.
    name
        The line's name. Default: the file's.
    plot
        Where to write the diagnostic plot. Default: `NAME-fit.html`, after the table's name.
    sheet
        The worksheet, in a workbook that holds several.
    encoding
        The encoding of a text file, such as `cp1250`.
    decimal
        The decimal mark, if the table leaves it in doubt.
    date_order
        Day or month first, if the table leaves it in doubt.
    exposure
        With `--counts`: the column of each row's size, such as policies or premium, to which its
        expected count is proportional.
    next_exposure
        The exposure for which the law is wanted, such as next year's. Default: 1.
    """
    from catdfa.actuarial._fitting.fit_claims import fit_line
    from catdfa.actuarial._fitting.fit_counts import fit_counts
    from catdfa.actuarial._laws.law_settings import CountLaw
    from catdfa.inputs.claims import one_file, read_claims, read_counts
    from catdfa.inputs.reader import file_stem
    from catdfa.reports import fit_plot

    findings = Findings()
    options = {"sheet": sheet, "encoding": encoding, "decimal": decimal, "date_order": date_order}
    file = one_file(claims, findings, **options)
    stem = file_stem(file.path if claims.startswith("{") else claims)  # a recipe may name the file
    target = Path(plot or f"{stem}-fit.html")
    if target.suffix.lower() not in (".html", ".htm") or target.is_dir():
        raise InputError(f"--plot {target}: name a file that ends in .html")
    if next_exposure is not None and not (exposure and 0 < next_exposure < math.inf):
        raise InputError("--next-exposure must be above 0, and goes with --exposure")
    if counts:
        if any(value is not None for value in (date_column, years, truncation, limit)):
            raise InputError("--counts takes no --date-column, --years, --truncation or --limit")
        observed, repeats, sizes = read_counts(
            file, findings, column=column, weights=weights, exposure=exposure
        )
        if sizes is not None:
            sizes = sizes / (next_exposure or 1)
            cure = "" if next_exposure else "; give next year's with --next-exposure"
            note = f"The laws are for an exposure of {next_exposure or 1:,.10g}{cure}."
            findings.add(Code.method, note)
        ranking = fit_counts(observed, weights=repeats, exposure=sizes, laws=laws)
        _print_ranking("Count laws, best first", ranking)
        entry = [
            f"frequency = {CountLaw.of(ranking.best.law, **ranking.best.parameters).to_toml()}"
        ]
        page = fit_plot.count_page(
            name or stem, observed, repeats, ranking, findings.warnings, sizes
        )
    elif weights is not None or exposure is not None:
        raise InputError("--weights and --exposure go with --counts")
    else:
        table = read_claims(
            file, findings, column=column, date_column=date_column, dated=years is None
        )
        line = fit_line(
            table.amounts,
            table.dates,
            findings,
            truncation=truncation,
            limit=math.inf if limit is None else limit,
            years=years,
            laws=laws,
        )
        used = f"{len(line.claims.amounts):,} claims in {table.header}"
        _print_ranking(f"Size laws for {used}, best first", line.sizes)
        frequency = line.frequency
        if frequency and frequency.ranking and frequency.years is not None:
            period = f"{frequency.years[0]} to {frequency.years[-1]}"
            _print_ranking(f"Claims a year, {period}", frequency.ranking)
        entry = [
            "[[lines]]",
            f"name = {json.dumps((name or stem).replace('|', ' '), ensure_ascii=False)}",
            f"frequency = {frequency.law.to_toml()}" if frequency else _NO_FREQUENCY,
            f"severity = {line.severity.to_toml()}",
        ]
        page = fit_plot.size_page(name or stem, line, findings.warnings)
    _write(target, page)
    print_line()
    for note in findings.notes:
        print_line(note)
    print_warnings(findings.warnings)
    print_line(f"Diagnostic plot: {target}")
    print_line("\nFor the model file:\n", "bold")
    print_line("\n".join(entry))


_NO_FREQUENCY = '# frequency = { law = "poisson", mean = the claims expected in a year }'


def _write(target: Path, page: bytes) -> None:
    from catdfa.storage.file_store import Store

    Store(target.parent).write(target.name, page)


def _print_ranking(title: str, ranking: "Ranking") -> None:
    from catdfa.reports.fit_plot import RANKING_HEADERS, ranking_rows

    print_rows(title, RANKING_HEADERS, ranking_rows(ranking), text_columns=2)
    for reason in dict.fromkeys(ranking.left_out.values()):
        laws = ", ".join(law for law, why in ranking.left_out.items() if why == reason)
        print_line(f"Left out {laws}: {reason}.", "dim")
