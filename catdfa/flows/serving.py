"""Register a model's deployments on the user's Prefect server, and run them as they fall due."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

from cronsim import CronSim, CronSimError
from pydantic_core import to_jsonable_python

from catdfa._version import __version__
from catdfa.errors import InputError
from catdfa.flows.execution import Execution
from catdfa.flows.prefect_api import check_api, configured_url
from catdfa.storage.folder import slug
from catdfa.storage.model_file import load_model
from catdfa.storage.quarters import time_zone
from catdfa.storage.store import Store

if TYPE_CHECKING:
    from prefect.deployments.runner import RunnerDeployment

_NO_SERVER = (
    "serve needs a Prefect server that outlives it. Start one with `prefect server start`, then "
    "set PREFECT_API_URL=http://127.0.0.1:4200/api"
)


@dataclass(frozen=True)
class Service:
    """What is being served."""

    quarterly: str
    study: str
    out: str
    next_run: datetime


def serve(
    model: str,
    *,
    out: str | None,
    cron: str,
    timezone: str,
    set: Mapping[str, Any],
    execution: Execution,
    on_ready: Callable[[Service], None],
) -> None:
    """Serve until interrupted. The tables are not read yet: the next quarter's may not exist."""
    if "as_of" in set:
        raise InputError("--set as_of: a served run takes its as-of date from its scheduled time")
    name = slug(load_model(model, set).model.name)
    next_run = _next_firing(cron, timezone)
    if configured_url() is None:
        raise InputError(_NO_SERVER)
    if execution.cluster is not None:
        from catdfa.flows.cluster import check_address

        check_address(execution.cluster)
    check_api()
    parameters = {
        "model": Store(model).url,
        "out": Store(out or f"runs/{name}").url,
        "timezone": timezone,
        "set": to_jsonable_python(set) or None,
        "cluster": execution.cluster,
        "workers": execution.workers,
    }
    deployments = _deployments(name, cron, parameters)
    quarterly, study = (deployment.full_name for deployment in deployments)
    _run(deployments, lambda: on_ready(Service(quarterly, study, parameters["out"], next_run)))


def _next_firing(cron: str, timezone: str) -> datetime:
    now = datetime.now(time_zone(timezone))
    cure = "write minute, hour, day, month and weekday, such as '0 6 1 1,4,7,10 *'"
    try:
        firing: datetime = next(CronSim(cron, now))
    except (CronSimError, StopIteration) as error:
        raise InputError(f"--cron '{cron}': {str(error) or 'never fires'}; {cure}") from error
    return firing


def _deployments(name: str, cron: str, parameters: dict[str, Any]) -> list[RunnerDeployment]:
    from prefect.deployments.runner import RunnerDeployment
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    from catdfa.flows.deployments import quarterly_run, study_on_demand

    common: dict[str, Any] = {
        "name": name,
        "parameters": parameters,
        "tags": ["catdfa"],
        "version": __version__,
        "entrypoint_type": EntrypointType.MODULE_PATH,
    }
    try:
        schedule = Cron(cron, timezone=parameters["timezone"])
    except ValueError as error:
        raise InputError(f"--cron '{cron}': {error}") from error
    return [
        RunnerDeployment.from_flow(quarterly_run, schedule=schedule, **common),
        RunnerDeployment.from_flow(study_on_demand, **common),
    ]


def _run(deployments: list[RunnerDeployment], on_ready: Callable[[], None]) -> None:
    import asyncio

    from prefect.runner import Runner

    # The schedule stays active when serving stops, so a quarter missed meanwhile runs late.
    runner = Runner(name="catdfa", limit=2, pause_on_shutdown=False)
    for deployment in deployments:
        runner.add_deployment(deployment)
    on_ready()
    asyncio.run(runner.start())
