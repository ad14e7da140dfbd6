"""``catdfa optimise``."""

from collections.abc import Sequence
from typing import Annotated

from cyclopts import Group, Parameter

from catdfa.cli.options import Cluster, Direct, Out, Workers
from catdfa.cli.progress import executing
from catdfa.errors import InputError

_LIMITS, _OFFERS = Group("Limits", sort_key=0), Group("Candidates", sort_key=0.5)


def _limit(text: str) -> Parameter:
    return Parameter(group=_LIMITS, help=text, json_list=False)


def _offer(text: str) -> Parameter:
    return Parameter(group=_OFFERS, help=text, json_list=False)


def optimise(
    run: Annotated[str, Parameter(help="A stored run's folder.")],
    /,
    *,
    surplus: Annotated[float | None, _limit("The most required surplus. Default: today's.")] = None,
    bounds: Annotated[
        str | None, _limit("A table of `contract_id`, `min_share` and `max_share`.")
    ] = None,
    vary: Annotated[
        float | None, _limit("How far other shares may move. Default: 0.25, or 0 with `--bounds`.")
    ] = None,
    vary_covers: Annotated[
        float | None, _limit("How far covers' shares may move. Default: `--vary`.")
    ] = None,
    same_line: Annotated[
        str | None, _limit("A label, such as `cedant`, whose contracts all get one share.")
    ] = None,
    max_limit: Annotated[
        list[str] | None,
        _limit("The most signed limit: `cedant=5e7`, `desk=London=2e8` or `all=1e9`. Repeatable."),
    ] = None,
    max_premium: Annotated[
        list[str] | None, _limit("The most signed premium, written as for `--max-limit`.")
    ] = None,
    max_turnover: Annotated[
        float | None, _limit("The most premium added and dropped, as a part of today's.")
    ] = None,
    step: Annotated[float | None, _limit("Round shares to a step, such as 0.0025.")] = None,
    candidates: Annotated[str | None, _offer("A table of contracts on offer.")] = None,
    retro_candidates: Annotated[str | None, _offer("A table of covers on offer.")] = None,
    losses: Annotated[list[str] | None, _offer("A new cedant's loss table. Repeatable.")] = None,
    holdout: Annotated[float, Parameter(help="The part of the years kept to test on.")] = 0.3,
    points: Annotated[int, Parameter(help="Points on the frontier; 1 for none.")] = 10,
    out: Out = None,
    cluster: Cluster = None,
    direct: Direct = False,
    workers: Workers = None,
) -> None:
    """Choose the shares that earn most for a required surplus."""
    with executing(direct, cluster, workers) as execution:
        from catdfa.cli.optimise_summary import print_optimisation
        from catdfa.cli.run_summary import print_stored
        from catdfa.flows.optimise.flow import Request, run_optimisation, share_limits

        limits = share_limits(
            bounds,
            vary,
            vary_covers,
            same_line=same_line,
            max_limit=_caps("--max-limit", max_limit or ()),
            max_premium=_caps("--max-premium", max_premium or ()),
            max_turnover=max_turnover,
            step=step,
        )
        request = Request(
            limits, bounds, surplus, holdout, points, candidates, retro_candidates, losses or ()
        )
        stored = run_optimisation(run, request, out, execution)
    print_optimisation(stored)
    print_stored(stored)


def _caps(option: str, assignments: Sequence[str]) -> dict[str, float]:
    caps = {}
    for assignment in assignments:
        label, _, amount = assignment.rpartition("=")
        try:
            caps[label.strip()] = float(amount if label else "")
        except ValueError:
            cure = "write LABEL=AMOUNT, such as cedant=5e7, or LABEL=VALUE=AMOUNT"
            raise InputError(f"{option} {assignment}: {cure}") from None
    return caps
