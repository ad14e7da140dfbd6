"""The two deployed flows. Their names and parameters are public: schedules and callers use them."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from prefect import flow, get_run_logger
from prefect.runtime import flow_run
from pydantic import Field

from catdfa.errors import InputError
from catdfa.flows.compare import compare
from catdfa.flows.explain import run_explanation
from catdfa.flows.publishing import announce_breaches, publish_quarter, write_history
from catdfa.flows.run import load, run_inputs
from catdfa.flows.runtime.artifacts import publish_explanation, publish_strategies
from catdfa.flows.runtime.executor import Execution
from catdfa.flows.study.flow import study
from catdfa.storage.quarters import QUARTER_PATTERN, Quarter, QuarterFolder
from catdfa.storage.run import Run, open_run
from catdfa.storage.run_folder import RunFolder, slug

QuarterName = Annotated[str, Field(pattern=QUARTER_PATTERN)]
Count = Annotated[int, Field(ge=1)]


@flow(name="catdfa-quarter", persist_result=False)
def quarterly_run(
    model: str,
    out: str,
    quarter: QuarterName | None = None,
    timezone: str = "UTC",
    set: dict[str, Any] | None = None,
    cluster: str | None = None,
    workers: Count | None = None,
) -> str:
    """Run a quarter's inputs, explain the change from the quarter before, and report any breach.

    Args:
        model: The model file or its folder.
        out: The folder that holds every quarter's runs.
        quarter: Such as 2027Q1. By default, the quarter of the scheduled time.
        timezone: The time zone in which that time is read.
        set: Values in place of the model's, by dotted key.
        cluster: A Dask scheduler's address. By default, a local cluster.
        workers: Tasks at once.
    """
    log = get_run_logger()
    period = _quarter(quarter, timezone)
    execution = Execution(cluster=cluster, workers=workers)
    inputs = load(model, set={**(set or {}), "as_of": period.first_day})
    folder = QuarterFolder(out, period)
    url = folder.run_url(inputs.fingerprint)
    with folder.turn(lambda: log.info("Waiting for another run of %s to end", period)):
        if RunFolder(url).is_finished():
            log.info("%s has already been run on these inputs: %s", period, url)
            run = open_run(url)
        else:
            run = run_inputs(inputs, url, execution)
        for warning in run.warnings:
            log.warning("%s", warning)
        against_previous = partial(_against_previous, run, out, period)
        publish_quarter(run, period, against_previous("comparisons", compare))
        if folder.current() != url:
            announce_breaches(run, period)
            folder.make_current(inputs.fingerprint)
        write_history(out)
        explain = partial(run_explanation, order=(), execution=execution)
        if (explanation := against_previous("explanations", explain)) is not None:
            publish_explanation(f"{slug(run.name)}-explanation", explanation)
    return url


@flow(name="catdfa-study", persist_result=False)
def study_on_demand(
    model: str,
    out: str,
    quarter: QuarterName | None = None,
    timezone: str = "UTC",
    years: Count | None = None,
    trials: Count | None = None,
    seed: Annotated[int, Field(ge=0)] | None = None,
    set: dict[str, Any] | None = None,
    cluster: str | None = None,
    workers: Count | None = None,
) -> str:
    """Compare five-year strategies on a quarter's inputs.

    Args:
        model: The model file or its folder.
        out: The study is stored below this folder, in studies/.
        quarter: Such as 2027Q1. By default, the quarter of the scheduled time.
        timezone: The time zone in which that time is read.
        years: Years to simulate, in place of the model's.
        trials: Trials of each strategy, in place of the model's.
        seed: The random seed, in place of the model's.
        set: Values in place of the model's, by dotted key.
        cluster: A Dask scheduler's address. By default, a local cluster.
        workers: Tasks at once.
    """
    period = _quarter(quarter, timezone)
    overrides = {**(set or {}), "as_of": period.first_day}
    if trials is not None:
        overrides["study.trials"] = trials
    # Named after the flow run, so that retrying it resumes the study.
    url = f"{out.rstrip('/')}/studies/{period}-{str(flow_run.id)[-12:]}"
    if not RunFolder(url).is_finished():
        study(
            model, out=url, years=years, seed=seed, set=overrides, cluster=cluster, workers=workers
        )
    run = open_run(url)
    publish_strategies(f"{slug(run.name)}-strategies", run)
    return run.path


def _quarter(name: str | None, timezone: str) -> Quarter:
    """Return the named quarter, or else that of the scheduled time, however late the run is."""
    return Quarter.parse(name) if name else Quarter.at(flow_run.scheduled_start_time, timezone)


def _against_previous(
    run: Run, out: str, quarter: Quarter, kind: str, make: Callable[..., Run]
) -> Run | None:
    """Compare or explain a run against the last quarter's; None if that is missing or unfit."""
    earlier = QuarterFolder(out, quarter.previous).current()
    if earlier is None:
        return None
    url = QuarterFolder(out, quarter).pair_url(kind, earlier, run.path)
    try:
        return open_run(url) if RunFolder(url).is_finished() else make(earlier, run, out=url)
    except InputError as error:
        get_run_logger().warning("%s is left out of the %s: %s", quarter.previous, kind, error)
        return None
