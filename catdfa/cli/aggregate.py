"""``catdfa aggregate``: the exact distribution of a year's total claims."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from catdfa.cli.terminal import print_line, print_rows, print_warnings
from catdfa.errors import Code, Findings, InputError

if TYPE_CHECKING:
    from catdfa.actuarial._laws.distribution import CountDistribution, Distribution
    from catdfa.actuarial._laws.law_settings import CountLaw
    from catdfa.analysis.exact.aggregate import ExactTotal

Numbers = Annotated[list[float] | None, Parameter(consume_multiple=True)]
RETURN_PERIODS = (2, 5, 10, 20, 50, 100, 200, 250, 500, 1000, 10_000)


def aggregate(
    losses: str | None = None,
    /,
    *,
    events: str | None = None,
    frequency: str | None = None,
    severity: str | None = None,
    return_periods: Numbers = None,
    retention: Numbers = None,
    span: float | None = None,
    points: int | None = None,
    claims: str | None = None,
    column: str | None = None,
    date_column: str | None = None,
    years: float | None = None,
) -> None:
    """The exact distribution of a year's total: of an event loss table, claims or two laws.

    Parameters
    ----------
    losses
        An event loss table. Cedants' losses are added up.
    events
        A table of `event_id` and `rate`, if the losses have no rates.
    frequency
        The number of claims a year, such as `poisson:mean=40`. With a table the default is
        Poisson and the rates give the mean: `negative_binomial:variance_to_mean=1.3`.
    severity
        In place of a table: the law of one claim, such as `lognormal:mu=9,sigma=1.5,cap=5e6`.
    return_periods
        The return periods to show, in years.
    retention
        Annual retentions at which to show the stop-loss premium.
    span
        The step of the grid of amounts. Default: chosen to suit.
    points
        The length of the grid. Default: chosen to suit.
    claims
        In place of an event loss table: past claims at today's values, each taken as equally
        likely to recur. Their dates give the frequency, unless `--years` or `--frequency` does.
    column
        The claims' column of amounts, if it is not plain which.
    date_column
        The claims' column of dates or years, if it is not plain which.
    years
        The years over which the claims were observed.
    """
    from catdfa.actuarial._laws.law_settings import CountLaw, SizeLaw

    findings, count_law = Findings(), CountLaw.parse(frequency or "poisson")
    if claims is None and any(value is not None for value in (column, date_column, years)):
        raise InputError("--column, --date-column and --years go with --claims")
    if claims is not None:
        if any(value is not None for value in (losses, events, severity)):
            raise InputError("--claims takes no event loss table, --events or --severity")
        named = count_law if frequency else None
        count, size = _past_claims(claims, column, date_column, years, named, findings)
    elif losses is not None and severity is None:
        from catdfa.analysis.exact.aggregate import read_event_law
        from catdfa.inputs.claims import one_file

        rates = None if events is None else one_file(events, findings)
        mean, size = read_event_law(one_file(losses, findings), rates, findings)
        count = count_law.build(mean=mean)
    elif frequency and severity and losses is None and events is None:
        count, size = count_law.build(), SizeLaw.parse(severity).build()
    else:
        raise InputError(
            "give an event loss table, --claims, or else two laws, as in: catdfa aggregate "
            "--frequency poisson:mean=40 --severity lognormal:mu=9,sigma=1.5"
        )
    from catdfa.analysis.exact.aggregate import exact_total

    periods = return_periods or RETURN_PERIODS
    result = exact_total(count, size, periods, findings, span=span, points=points)
    _print(result, float(count.mean()), retention or ())
    print_line(f"\nComputed by FFT, on a span of {result.widest_span:,.12g} or less.")
    for note in findings.notes:
        print_line(note)
    print_warnings(findings.warnings)


def _past_claims(
    path: str,
    column: str | None,
    date_column: str | None,
    years: float | None,
    frequency: "CountLaw | None",
    findings: Findings,
) -> "tuple[CountDistribution, Distribution]":
    """Return the laws of a year's number of claims and of one claim, from a table of past claims.

    A ``frequency`` that gives no mean takes the table's mean number of claims a year.
    """
    from catdfa.actuarial import empirical
    from catdfa.actuarial._fitting.fit_claims import fit_frequency
    from catdfa.inputs.claims import one_file, read_claims

    has_mean = frequency is not None and frequency.expected_count is not None
    if has_mean and years is not None:
        raise InputError("give --years or a --frequency with its mean, not both")
    dated = years is None and not has_mean
    table = read_claims(
        one_file(path, findings), findings, column=column, date_column=date_column, dated=dated
    )
    findings.add(
        Code.tail_cut_off,
        f"no claim is taken to exceed the largest in the table, {table.amounts.max():,.8g}, so "
        "long return periods are understated; `catdfa fit` gives a law with a tail",
    )
    size = empirical(table.amounts)
    if frequency is not None and has_mean:
        return frequency.build(), size
    fitted = fit_frequency(table.dates, table.amounts >= 0, years, findings)
    if fitted is None:
        raise InputError(
            f"{table.name} shows no whole calendar year; give the period observed with --years, "
            "name the dates with --date-column, or give --frequency poisson:mean=..."
        )
    if frequency is not None:
        return frequency.build(mean=fitted.law.mean), size
    findings.add(Code.method, f"The frequency is {fitted.law.to_toml()}.")
    return fitted.law.build(), size


def _print(result: "ExactTotal", claims: float, retentions: Sequence[float]) -> None:
    from catdfa.actuarial import stop_loss
    from catdfa.reports.units import Percent, Unit

    total = result.total
    premiums, chances = stop_loss(total, retentions), total.sf(retentions)
    largest = max(abs(result.aep))  # the figures are exact, so they are given in whole units
    money = Unit(decimals=0 if largest >= 1e5 else 2 if largest >= 10 else 4)

    def amount(value: float) -> str:
        return "infinite" if math.isinf(value) else money(value)

    skewness = total.stats("s")
    moments = [
        f"{claims:,.8g}",
        amount(total.mean()),
        amount(total.std()),
        f"{skewness:.3f}" if math.isfinite(skewness) else "infinite",
    ]
    headers = ["Claims a year", "Mean", "Standard deviation", "Skewness"]
    print_rows("A year's total", headers, [moments], text_columns=0)
    curves = zip(result.return_periods, result.aep, result.tvar, result.oep, strict=True)
    rows = [(f"{period:,.12g}", *map(amount, figures)) for period, *figures in curves]
    headers = ["Return period", "AEP loss", "AEP TVaR", "OEP loss"]
    print_rows("Exceedance", headers, rows, text_columns=0)
    if retentions:
        layers = zip(retentions, premiums, chances, strict=True)
        rows = [(amount(r), amount(premium), Percent(4)(p)) for r, premium, p in layers]
        headers = ["Retention", "Net premium", "Chance of a claim"]
        print_rows("Stop loss", headers, rows, text_columns=0)
