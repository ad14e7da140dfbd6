"""Register a model's deployments on the user's Prefect server, and run them as they fall due."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

from pydantic_core import to_jsonable_python

from catdfa._version import __version__
from catdfa.errors import InputError, RunError
from catdfa.flows.runtime.environment import turn_analytics_off
from catdfa.flows.runtime.executor import Execution
from catdfa.flows.runtime.prefect_api import configured_url, using_api
from catdfa.inputs.model_file import MODEL_FILE, load_model
from catdfa.storage.file_store import Store, absolute
from catdfa.storage.quarters import time_zone
from catdfa.storage.run_folder import slug

if TYPE_CHECKING:
    from prefect.deployments.runner import RunnerDeployment
    from prefect.runner import Runner

_RETRY_SECONDS = 5
_NO_SERVER = (
    "serve needs a Prefect server that outlives it. Start one with `prefect server start`, then "
    "set PREFECT_API_URL=http://127.0.0.1:4200/api"
)


@dataclass(frozen=True)
class Service:
    """The two deployments being served, where they store runs, and when the next is due."""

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
    """Serve until interrupted. The tables are not read here, as next quarter's may not exist."""
    if "as_of" in set:
        raise InputError("--set as_of: a served run takes its as-of date from its scheduled time")
    name = slug(load_model(model, set).model.name)
    next_run = next_firing(cron, datetime.now(time_zone(timezone)))
    if configured_url() is None:
        raise InputError(_NO_SERVER)
    if isinstance(execution.cluster, str):
        from catdfa.flows.runtime.dask_client import check_address

        check_address(execution.cluster)
    parameters: dict[str, Any] = {
        "model": absolute(model),
        "out": absolute(out or f"runs/{name}").rstrip("/"),
        "timezone": timezone,
        "set": to_jsonable_python(set) or None,
        "cluster": execution.cluster,
        "workers": execution.workers,
    }
    with using_api():
        deployments = _deployments(name, cron, parameters)
        quarterly, study = (deployment.full_name for deployment in deployments)
        _refuse_namesake(quarterly, parameters["model"])
        Store(parameters["out"]).check_writable()
        runner = _register(deployments)
    on_ready(Service(quarterly, study, parameters["out"], next_run))
    _keep_running(runner, deployments)


def next_firing(cron: str, now: datetime) -> datetime:
    """Return when a schedule next fires in the time zone of ``now``, by Prefect's own reckoning."""
    cure = "write minute, hour, day, month and weekday, such as '0 6 1 1,4,7,10 *'"
    if len(cron.split()) != 5:  # programs differ on what a sixth field means
        raise InputError(f"--cron '{cron}': {cure}")
    turn_analytics_off()
    from prefect.server.schemas.schedules import CronSchedule

    try:
        schedule = CronSchedule(cron=cron, timezone=str(now.tzinfo))
        firing: datetime = asyncio.run(schedule.get_dates(1, start=now))[0]
    except (ValueError, IndexError) as error:
        raise InputError(f"--cron '{cron}': is not valid, or never fires; {cure}") from error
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
    schedule = Cron(cron, timezone=parameters["timezone"])
    return [
        RunnerDeployment.from_flow(quarterly_run, schedule=schedule, **common),
        RunnerDeployment.from_flow(study_on_demand, **common),
    ]


def _refuse_namesake(quarterly: str, model: str) -> None:
    """Refuse a deployment name that another model uses, since registering would replace it."""
    from prefect.client.orchestration import get_client
    from prefect.exceptions import ObjectNotFound

    with get_client(sync_client=True) as client, suppress(ObjectNotFound):
        other = client.read_deployment_by_name(quarterly).parameters.get("model", model)
        if len({path.rstrip("/").removesuffix(f"/{MODEL_FILE}") for path in (model, other)}) > 1:
            raise InputError(
                f"{quarterly} already serves another model, {other}. Give this one a `name` that "
                "differs in its letters a-z or digits; or, if the model has moved, run "
                f"`prefect deployment delete {quarterly}`"
            )


def _register(deployments: list[RunnerDeployment]) -> Runner:
    from prefect.deployments.runner import DeploymentApplyError
    from prefect.runner import Runner

    # The schedule stays active when serving stops, so a quarter missed meanwhile runs late.
    runner = Runner(name="catdfa", limit=2, pause_on_shutdown=False)
    for deployment in deployments:
        try:
            runner.add_deployment(deployment)
        except DeploymentApplyError as error:
            raise RunError(f"Prefect did not register {deployment.full_name}: {error}") from error
    return runner


def _keep_running(runner: Runner, deployments: list[RunnerDeployment]) -> None:
    """Run Prefect's runner, and restart it when it gives up, as it does after three bad polls."""
    from prefect.logging import get_logger

    log = get_logger("runner")
    while True:
        try:
            return asyncio.run(runner.start())
        except Exception as error:
            log.warning("Serving is interrupted, and will resume by itself: %r", error)
        runner = _register_when_back(deployments)
        log.warning("Serving again")


def _register_when_back(deployments: list[RunnerDeployment]) -> Runner:
    while True:
        time.sleep(_RETRY_SECONDS)
        with suppress(RunError), using_api():
            return _register(deployments)
