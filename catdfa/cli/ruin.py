"""``catdfa ruin``: the probability of ruin, ever or within a horizon."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from catdfa.cli.terminal import print_line, print_rows, print_warnings
from catdfa.errors import Code, Findings, InputError

if TYPE_CHECKING:
    from catdfa.actuarial._laws.distribution import Distribution

Amounts = Annotated[list[float], Parameter(consume_multiple=True)]


def ruin(
    claims: str | None = None,
    /,
    *,
    surplus: Amounts,
    column: str | None = None,
    severity: str | None = None,
    loading: float | None = None,
    years: float | None = None,
    premium: float | None = None,
    frequency: str | None = None,
    mean: float | None = None,
    sd: float | None = None,
    skewness: float | None = None,
    method: Literal["exact", "translated_gamma"] | None = None,
) -> None:
    """The probability of ruin: ever, given `--loading`, or within `--years`, given `--premium`.

    Parameters
    ----------
    claims
        A table of past claims, whose amounts are taken as the law of one claim.
    surplus
        One or more opening surpluses.
    column
        The table's column of amounts, if it is not plain which.
    severity
        In place of a table: the law of one claim, such as `lognormal:mu=9,sigma=1.5`.
    loading
        For ultimate ruin: premium over expected claims, less 1.
    years
        The horizon.
    premium
        A year's premium, net of expenses.
    frequency
        The number of claims a year, such as `poisson:mean=40`.
    mean
        In place of frequency and severity: the mean of a year's claims.
    sd
        Their standard deviation.
    skewness
        Their skewness.
    method
        Within a horizon: use the laws themselves, or only three moments as Dickson and Waters do.
        Default: exact, if the laws are given.
    """
    from catdfa.actuarial._arguments import collecting_warnings

    findings = Findings()
    size = _claim_size(claims, column, severity, findings)
    moments: dict[str, Any] = {"mean": mean, "sd": sd, "skewness": skewness}
    has_moments = [value is not None for value in moments.values()]
    with collecting_warnings(findings):
        if years is None:
            finite_only = any(has_moments) or premium is not None or frequency or method
            if size is None or loading is None or finite_only:
                raise InputError(
                    "for ultimate ruin give just a table of claims or --severity, and --loading; "
                    "for ruin within a horizon give --years and --premium"
                )
            _print_ultimate(size, loading, surplus)
            if loading <= 0:
                findings.add(Code.certain_ruin, "with a loading of zero or less, ruin is certain")
        elif premium is None or loading is not None:
            raise InputError("with --years give a year's --premium, and no --loading")
        elif all(has_moments) and size is None and frequency is None:
            if method == "exact":
                raise InputError("--method exact needs --frequency and --severity, not moments")
            _print_from_moments(moments, premium, surplus, years)
        elif size is not None and frequency is not None and not any(has_moments):
            _print_from_laws(frequency, size, method or "exact", premium, surplus, years)
        else:
            raise InputError(
                "describe a year's claims by --mean, --sd and --skewness, or else by --frequency "
                "with a table of claims or --severity"
            )
    print_warnings(findings.warnings)


def _claim_size(
    path: str | None, column: str | None, law: str | None, findings: Findings
) -> "Distribution | None":
    from catdfa.actuarial import empirical
    from catdfa.actuarial._laws.law_settings import SizeLaw

    if path is None and column is not None:
        raise InputError("--column names a column of a table; give the table too")
    if path is None:
        return None if law is None else SizeLaw.parse(law).build()
    if law is not None:
        raise InputError("give a table of claims or --severity, not both")
    from catdfa.inputs.claims import one_file, read_claims

    amounts = read_claims(one_file(path, findings), findings, column=column, dated=False).amounts
    findings.add(Code.tail_cut_off, "no claim is taken to exceed the largest in the table")
    return empirical(amounts)


def _print_ultimate(size: "Distribution", loading: float, surplus: list[float]) -> None:
    from catdfa.actuarial import ultimate_ruin

    chances = ultimate_ruin(size, loading=loading, surplus=surplus)
    rows = [(f"{u:,.12g}", _chance(chance)) for u, chance in zip(surplus, chances, strict=True)]
    title = f"Ultimate ruin: Poisson claims of mean {size.mean():,.8g}, loading {loading:g}"
    print_rows(title, ["Surplus", "Probability"], rows, text_columns=0)


def _print_from_laws(
    frequency: str,
    size: "Distribution",
    method: str,
    premium: float,
    surplus: list[float],
    years: float,
) -> None:
    from catdfa.actuarial import approximate_aggregate, exact_finite_ruin
    from catdfa.actuarial._laws.law_settings import CountLaw

    count = CountLaw.parse(frequency).build()
    if method == "exact":
        _print_finite(
            partial(exact_finite_ruin, count, size, premium=premium), _four_digits, surplus, years
        )
        print_line("\nFrom the full laws of the claims' number and size.")
    else:
        total: Any = approximate_aggregate(count, size)
        moments = {"mean": total.mean(), "sd": total.std(), "skewness": float(total.stats("s"))}
        _print_from_moments(moments, premium, surplus, years)


def _print_from_moments(
    moments: dict[str, Any], premium: float, surplus: list[float], years: float
) -> None:
    from catdfa.actuarial import finite_ruin

    _print_finite(partial(finite_ruin, **moments, premium=premium), _chance, surplus, years)
    print_line(
        "\nA year's claims are taken as translated gamma, with mean {mean:,.8g}, standard "
        "deviation {sd:,.8g} and skewness {skewness:.3f}.".format(**moments)
    )


def _print_finite(
    chances: Callable[..., Any], show: Callable[[float], str], surplus: list[float], years: float
) -> None:
    from catdfa.actuarial._solvency.finite_ruin import MOST_YEARS

    checks = {"At a year end": False, "At any time": True}
    if years % 1 or years > MOST_YEARS:
        del checks["At a year end"]
    columns = [chances(surplus=surplus, years=years, continuous=x) for x in checks.values()]
    rows = [(f"{u:,.12g}", *map(show, row)) for u, *row in zip(surplus, *columns, strict=True)]
    title = f"Ruin within {years:g} {'year' if years == 1 else 'years'}"
    print_rows(title, ["Surplus", *checks], rows, text_columns=0)


def _four_digits(value: float) -> str:
    return f"{value:#.4g}" if value >= 1e-6 else f"{value:.0e}" if value >= 1e-8 else "under 1e-8"


def _chance(value: float) -> str:
    return f"{value:#.6g}" if value >= 1e-7 else f"{value:.1e}" if value >= 1e-12 else "under 1e-12"
