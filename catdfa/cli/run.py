"""``catdfa run``, ``show``, ``init`` and ``check``."""

from typing import Annotated

from cyclopts import Parameter

from catdfa.cli.options import Chunks, Cluster, Direct, Out, Seed, Set, Workers, Years, parse_set
from catdfa.cli.progress import executing
from catdfa.cli.terminal import print_line

ModelPath = Annotated[
    str | None,
    Parameter(help="A model file, its folder or a bare loss table. Default: the example."),
]


def run(
    model: ModelPath = None,
    /,
    *,
    out: Out = None,
    years: Years = None,
    seed: Seed = None,
    set: Set = None,
    stress: Annotated[str | None, Parameter(help="Run this stress of the model.")] = None,
    cluster: Cluster = None,
    direct: Direct = False,
    workers: Workers = None,
    chunks: Chunks = None,
    reuse: Annotated[
        str | None,
        Parameter(help="A stored run that differs only in retrocession or company, to save time."),
    ] = None,
) -> None:
    """Simulate the book and store the run."""
    with executing(direct, cluster, workers, chunks) as execution:
        from catdfa.cli.run_summary import print_run, print_stored
        from catdfa.flows.run import load, run_inputs

        inputs = load(model, years=years, seed=seed, set=parse_set(set), stress=stress)
        stored = run_inputs(inputs, out, execution, reuse)
    print_run(stored)
    print_stored(stored)


def show(
    run: Annotated[str, Parameter(help="A stored run's folder.")],
    /,
    *,
    by: Annotated[
        str | None,
        Parameter(help="`peril`, `region`, `zone`, `cedant`, `contract_id` or any label column."),
    ] = None,
) -> None:
    """Print a stored run's summary, or its results by any label."""
    from catdfa.cli.comparison_summary import print_comparison
    from catdfa.cli.run_summary import print_breakdown, print_run
    from catdfa.cli.study_summary import print_study
    from catdfa.storage.run import open_run, simulated_run

    stored = open_run(run)
    if by is not None:
        print_breakdown(simulated_run(stored), by)
    elif "comparison" in stored.tables:
        print_comparison(stored)
    elif "optimisation" in stored.manifest:
        from catdfa.cli.optimise_summary import print_optimisation

        print_optimisation(stored)
    elif "steps" in stored.tables:
        from catdfa.cli.explain import print_explanation

        print_explanation(stored)
    elif "tests" in stored.tables:
        from catdfa.cli.validate import print_validation

        print_validation(stored)
    elif "strategies" in stored.tables:
        print_study(stored)
    else:
        print_run(stored)


def init(
    folder: Annotated[str, Parameter(help="Where to write it.")],
    /,
    *,
    example: Annotated[
        str,
        Parameter(
            help="`reinsurer`, a catastrophe book; `balance-sheet`, the same with reserves, credit "
            "and dependence; `group`, the same in three entities; or `insurer`, three direct lines."
        ),
    ] = "reinsurer",
) -> None:
    """Write an example model to edit."""
    import shlex

    from catdfa.flows.check_and_init import init

    print_line(f"Wrote {init(folder, example=example)} and its tables. Next:")
    print_line(f"  catdfa run {shlex.quote(folder)}")


def check(model: ModelPath = None, /, *, years: Years = None, set: Set = None) -> None:
    """Validate a model, its stresses and its study, and show how its tables are read."""
    from catdfa.cli.check_summary import print_checked
    from catdfa.flows.check_and_init import check

    print_checked(check(model, years=years, set=parse_set(set)))
