"""``catdfa retention``: the best reinsurance retentions for lines of business."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from catdfa.cli.options import Set, parse_set
from catdfa.cli.terminal import print_line, print_rows, print_warnings
from catdfa.errors import Code, Findings, InputError

if TYPE_CHECKING:
    from catdfa.analysis.line_retentions import Choice
    from catdfa.inputs.model_settings import Model

Amounts = Annotated[list[float] | None, Parameter(consume_multiple=True)]
Laws = Annotated[list[str] | None, Parameter(json_list=False)]
_TITLES: dict[Any, str] = {
    "quota_share": "Quota share: the share kept of each line",
    "xl": "Excess of loss: the most kept of each claim",
}


def retention(
    model: str | None = None,
    /,
    *,
    profit: Amounts = None,
    cover: Literal["quota_share", "xl"] | None = None,
    surplus: float | None = None,
    years: float = 1,
    continuous: bool = False,
    frequency: Laws = None,
    severity: Laws = None,
    loading: Amounts = None,
    premium: float | None = None,
    set: Set = None,
    method: Literal["exact", "translated_gamma"] = "exact",
    out: str | None = None,
    least: Literal["ruin", "variance"] | None = None,
) -> None:
    """The retentions with the least variance, and the least chance of ruin, for a wanted profit.

    Parameters
    ----------
    model
        A model file with `[[lines]]`, or its folder. See `catdfa init DIR --example insurer`.
    profit
        Expected profits a year to keep. Default: 50% to 90% of that without reinsurance.
    cover
        One kind of cover. Default: each that has a loading.
    surplus
        The surplus from which ruin is measured. Default: the model's.
    years
        The horizon of ruin.
    continuous
        Check for ruin at every moment, not only at year ends.
    frequency
        In place of a model: a line's count, such as `poisson:mean=40`. Repeat for each line.
    severity
        That line's claim size, such as `lognormal:mu=9,sigma=1.5`.
    loading
        The reinsurer's loading on that line, such as 0.4.
    premium
        The gross premium of all those lines.
    method
        Find ruin from the laws themselves, or from three moments as Dickson and Waters do.
    out
        A new CSV file, to which the answer is written as a retrocession table.
    least
        Which answer `--out` takes, at the lowest profit. Default: ruin, if there is a surplus.
    """
    from catdfa.actuarial._arguments import collecting_warnings
    from catdfa.analysis.line_retentions import choose_retentions
    from catdfa.inputs.model_file import load_model

    if surplus is not None and not 0 <= surplus < math.inf:
        raise InputError(f"--surplus must be a finite amount from 0, not {surplus:g}")
    if model is None and not set:
        settings = _from_options(frequency or [], severity or [], loading or [], premium)
    elif model is None or frequency or severity or loading or premium is not None:
        raise InputError("give a model, changed by --set, or lines by their options; not both")
    else:
        settings = load_model(model, parse_set(set)).model
    company = settings.company
    if surplus is not None:
        company = company.model_copy(update={"surplus": surplus})
    kinds = _covers(settings, cover)
    _check_output(out, least, kinds, company.surplus)
    results, failures, findings = {}, [], Findings()
    horizon: dict[str, Any] = {"years": years, "continuous": continuous, "method": method}
    for kind in kinds:
        try:
            with collecting_warnings(findings):
                results[kind] = choose_retentions(
                    settings.lines, company, kind, profit or [], **horizon
                )
        except InputError as error:
            failures.append((kind, error))
    if not results:
        raise failures[-1][1]
    for kind, choices in results.items():
        _print_choices(kind, choices, "" if model is None else settings.currency)
    if company.surplus is None:
        print_line(
            "\nGive --surplus to see the chance of ruin, and the retentions that minimise it."
        )
    else:
        when = "at any time" if continuous else "at a year end"
        how = "the full laws" if method == "exact" else "the translated gamma approximation"
        print_line(
            f"\nRuin is {when} within {years:g} {'year' if years == 1 else 'years'}, from a "
            f"surplus of {company.surplus:,.12g}, by {how} of the claims kept."
        )
    if out is not None:
        _write_covers(out, settings, kinds[0], results[kinds[0]], least)
    for kind, failure in failures:
        findings.add(Code.left_out, f"{kind}: {failure}")
    if company.surplus is not None and any(c[-1].ruin is None for c in results.values()):
        reason = "ruin is left blank where the retained claims have no third moment"
        findings.add(Code.infinite_moment, reason)
    if settings.catastrophe.losses or settings.catastrophe.views or settings.book.other_business:
        reason = "only [[lines]] are weighed; the model's other business is left out"
        findings.add(Code.left_out, reason)
    print_warnings(findings.warnings)


def _check_output(
    out: str | None, least: str | None, kinds: list[Any], surplus: float | None
) -> None:
    if out is None:
        if least:
            raise InputError("--least chooses what --out writes; give --out too")
        return
    if len(kinds) > 1:
        raise InputError("--out writes one kind of cover; add --cover quota_share or --cover xl")
    if least == "ruin" and surplus is None:
        raise InputError("--least ruin needs --surplus")
    if Path(out).suffix.lower() != ".csv":
        raise InputError(f"--out {out}: name a file that ends in .csv")
    if Path(out).exists():
        raise InputError(f"--out {out} exists already; remove it, or choose another name")


def _write_covers(
    out: str, model: "Model", cover: Any, choices: "list[Choice]", least: str | None
) -> None:
    from catdfa.analysis.line_retentions import retrocession_table
    from catdfa.reports.csv_export import write_csv

    by_criterion = {choice.criterion: choice for choice in reversed(choices)}
    least = least or ("ruin" if "ruin" in by_criterion else "variance")
    if least not in by_criterion:
        raise InputError("the translated gamma method finds no ruin here; use --method exact")
    table = retrocession_table(model.lines, cover, by_criterion[least].net)
    if table.empty:
        print_line(f"The least {least} needs no reinsurance, so {out} is not written.")
    else:
        write_csv(table, out)
        print_line(f"Wrote the covers with the least {least} to {out}, for book.retrocession.")


def _from_options(
    frequency: list[str], severity: list[str], loading: list[float], premium: float | None
) -> "Model":
    from catdfa.actuarial._laws.law_settings import CountLaw, SizeLaw
    from catdfa.inputs.model_settings import Model

    if premium is None or not 0 < len(frequency) == len(severity) == len(loading):
        raise InputError(
            "give a model with [[lines]]; or --premium and, for each line, --frequency, "
            "--severity and --loading"
        )
    if not all(0 <= amount < math.inf for amount in [premium, *loading]):
        raise InputError("--premium and --loading must be finite and not negative")
    counts = [CountLaw.parse(text) for text in frequency]
    if not all(count.mean for count in counts):
        raise InputError("each --frequency needs a mean above 0, as in poisson:mean=40")
    lines = [
        {
            "name": f"line {i + 1}",
            "frequency": counts[i],
            "severity": SizeLaw.parse(severity[i]),
            "premium": 0 if i else premium,
            "loadings": dict.fromkeys(_TITLES, loading[i]),
        }
        for i in range(len(counts))
    ]
    return Model.model_validate({"lines": lines})


def _covers(model: "Model", wanted: str | None) -> list[Any]:
    if not model.lines:
        raise InputError("the model has no [[lines]]; see `catdfa init DIR --example insurer`")
    kinds = [wanted] if wanted else list(_TITLES)
    offered = [
        kind
        for kind in kinds
        if any(getattr(line.loadings, kind) is not None for line in model.lines)
    ]
    if not offered:
        raise InputError(
            f"no line has a price for reinsurance; add loadings = {{ {kinds[0]} = 0.4 }} to one"
        )
    return offered


def _chance(ruin: float | None) -> str:
    return "-" if ruin is None else f"{100 * ruin:#.3g}%" if ruin >= 1e-6 else "<0.0001%"


def _print_choices(cover: str, choices: "list[Choice]", currency: str) -> None:
    from catdfa.reports.units import PERCENT, MoneyUnit

    gross = choices[-1].net
    money = MoneyUnit(currency, [gross.mean]).finer()
    show = PERCENT if cover == "quota_share" else lambda x: "all" if math.isinf(x) else money(x)
    has_ruin = any(choice.ruin is not None for choice in choices)
    rows = [
        [
            f"Least {choice.criterion}" if choice.criterion else "No reinsurance",
            money(choice.net.profit),
            *map(show, choice.net.retentions.values()),
            money(choice.net.mean),
            money(choice.net.sd),
            *([_chance(choice.ruin)] if has_ruin else []),
        ]
        for choice in choices
    ]
    headers = ["", "Profit", *gross.retentions, "Net mean", "Net standard deviation"]
    if has_ruin:
        headers.append("Chance of ruin")
    print_rows(money.label(_TITLES[cover]), headers, rows)
