"""``catdfa compare`` and ``catdfa stress``."""

from typing import Annotated

from cyclopts import Parameter

from catdfa.cli.options import Chunks, Cluster, Direct, Out, Seed, Set, Workers, Years, parse_set
from catdfa.cli.progress import executing
from catdfa.cli.run import ModelPath


def compare(
    *runs: Annotated[str, Parameter(help="Stored runs. The first is the base.")], out: Out = None
) -> None:
    """Show what changed between stored runs."""
    from catdfa.cli.comparison_summary import print_comparison
    from catdfa.cli.run_summary import print_stored
    from catdfa.flows.compare import compare

    comparison = compare(*runs, out=out)
    print_comparison(comparison)
    print_stored(comparison)


def stress(
    model: ModelPath = None,
    /,
    *,
    name: Annotated[
        list[str] | None, Parameter(help="Run only this stress. Repeatable.", json_list=False)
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
    """Run the model's named stresses and compare them."""
    with executing(direct, cluster, workers, chunks) as execution:
        from catdfa.cli.comparison_summary import print_comparison
        from catdfa.cli.run_summary import print_stored
        from catdfa.flows.compare import run_stresses

        options = {"years": years, "seed": seed, "set": parse_set(set)}
        comparison = run_stresses(model, name or (), out, options, execution)
    print_comparison(comparison)
    print_stored(comparison)
