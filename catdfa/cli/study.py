"""``catdfa study``."""

from typing import Annotated

from cyclopts import Parameter

from catdfa.cli.options import Chunks, Cluster, Direct, Out, Seed, Set, Workers, Years, parse_set
from catdfa.cli.progress import executing


def study(
    model: Annotated[
        str | None,
        Parameter(help="A model file or its folder. Default: that of `--run`, else the example."),
    ] = None,
    /,
    *,
    run: Annotated[
        str | None, Parameter(help="A stored portfolio run to reuse, in place of simulating.")
    ] = None,
    out: Out = None,
    years: Years = None,
    seed: Seed = None,
    set: Set = None,
    cluster: Cluster = None,
    direct: Direct = False,
    workers: Workers = None,
    chunks: Chunks = None,
) -> None:
    """Compare five-year strategies and find the efficient frontier."""
    with executing(direct, cluster, workers, chunks) as execution:
        from catdfa.cli.run_summary import print_stored
        from catdfa.cli.study_summary import print_study
        from catdfa.flows.study.flow import run_study

        stored = run_study(
            model, execution, run=run, out=out, years=years, seed=seed, set=parse_set(set)
        )
    print_study(stored)
    print_stored(stored)
