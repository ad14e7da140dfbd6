import os
import re
import shutil
import signal
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import httpx
import pytest

from catdfa.errors import InputError
from catdfa.storage.quarters import Quarter, QuarterFolder
from catdfa.storage.run import open_run
from tests.flows.runtime.prefect_server import Api
from tests.flows.runtime.processes import ROOT, is_running, wait_for

MODEL = """
name = "Tiny Re"
years = 1000
[catastrophe]
losses = "{quarter}.csv"
[book]
contracts = "contracts.csv"
[company]
surplus = 1000
constraints = [{ surplus_decline = 0.5, probability = 0.01 }]
[study]
trials = 100
grid = { leverage = [0.1, 0.2] }
"""


@pytest.fixture
def model(tmp_path):
    folder = tmp_path / "model"
    folder.mkdir()
    (folder / "model.toml").write_text(MODEL)
    (folder / "contracts.csv").write_text(
        "contract_id,cedant,type,attachment,limit,premium\nA,Cedant,xl,0,5000,200\n"
    )
    return folder


def write_losses(model, quarter, loss):
    """One loss in every tenth year: the mean is a tenth of it, and its chance breaches if large."""
    rows = "".join(f"{year},{year},Cedant,{loss}\n" for year in range(10, 1001, 10))
    (model / f"{quarter}.csv").write_text(f"year,event_id,cedant,loss\n{rows}")


def expected_loss(api, run):
    rows = {row.pop("figure"): row for row in api.table(run, "tiny-re-headlines")}
    return {k: v for k, v in rows["expected_gross_loss"].items() if k not in ("label", "change_se")}


@pytest.fixture
def api(machine):
    """A real server with a database of its own."""
    machine.environment["PREFECT_HOME"] = str(machine.folder / "prefect")
    url = machine.prefect_server(PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false")
    machine.environment |= {"PREFECT_API_URL": url, "PREFECT_RUNNER_POLL_FREQUENCY": "2"}
    return Api(url)


@pytest.mark.parametrize(
    ("zone", "as_of"), [("Asia/Tokyo", date(2027, 1, 1)), ("Atlantic/Bermuda", date(2026, 10, 1))]
)
def test_the_time_zone_decides_the_quarter(zone, as_of):
    assert Quarter.at(datetime(2026, 12, 31, 21, tzinfo=UTC), zone).first_day == as_of


def test_quarters_count_back_across_a_year_end():
    assert [str(Quarter.parse(q).previous) for q in ("2027Q1", "2027Q3")] == ["2026Q4", "2027Q2"]
    with pytest.raises(InputError, match="2027Q1"):
        Quarter.parse("../2027Q5")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--cron", "quarterly"), "write minute, hour"),
        (("--cron", "0 0 6 1 1 *"), "write minute, hour"),
        (("--cron", "0 6 30 2 *"), "never fires"),
        (("--timezone", "Bermuda"), "unknown time zone"),
        (("--set", "as_of=2027-01-01"), "scheduled time"),
        (("--set", "sed=1"), "did you mean 'seed'"),
    ],
)
def test_mistakes_are_refused_before_any_server_is_needed(cli, model, options, message):
    code, output = cli("serve", model, *options)
    assert code == 2 and message in output


def test_a_day_and_a_weekday_fire_on_either_as_in_prefect():
    """Thursday 24 December 2026 is followed by Monday the 28th, before the 31st."""
    from catdfa.flows.serve import next_firing

    zone = ZoneInfo("Atlantic/Bermuda")
    firing = next_firing("0 6 */10 * 1", datetime(2026, 12, 24, tzinfo=zone))
    assert firing == datetime(2026, 12, 28, 6, tzinfo=zone)


@pytest.mark.slow
def test_serve_asks_for_a_real_server(machine, model):
    assert "prefect server start" in machine.catdfa("serve", model).finish(2)


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_a_scheduled_run_fires_by_itself_and_a_study_runs_on_demand(machine, api, model):
    quarter, out = Quarter.at(datetime.now(UTC), "UTC"), machine.folder / "runs"
    write_losses(model, quarter, 100)
    server = machine.catdfa("serve", model, "--out", out, "--cron", "* * * * *")
    server.wait_to_print("Serving")
    wait_for((out / f"{quarter}/current.txt").exists, 240)
    quarterly = api.deployment("catdfa-quarter/tiny-re")
    api.post(f"/deployments/{quarterly['id']}/pause_deployment")
    started = {"start_time": {"is_null_": False}, "deployment_id": {"any_": [quarterly["id"]]}}
    first = api.post("/flow_runs/filter", flow_runs=started, sort="START_TIME_ASC")[0]
    assert first["auto_scheduled"] and api.outcome(first["id"])["type"] == "COMPLETED"

    with pytest.raises(httpx.HTTPStatusError, match="Client error"):
        api.trigger("catdfa-study/tiny-re", parameters={"trials": "many"})
    study = api.complete("catdfa-study/tiny-re", parameters={"trials": 200, "seed": 5})
    (stored,) = map(open_run, (out / "studies").iterdir())
    assert (stored.manifest["study"]["trials"], stored.manifest["seed"]) == (200, 5)
    assert api.table(study, "tiny-re-strategies")[0]["strategy"] == "current"

    api.trigger("catdfa-study/tiny-re")
    children = wait_for(server.descendants)
    os.killpg(server.pid, signal.SIGINT)
    assert server.wait(120) == 130
    wait_for(lambda: not any(map(is_running, children)), 10)


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_quarters_are_compared_breaches_announced_and_no_work_repeated(machine, api, model):
    out, name = machine.folder / "runs", "catdfa-quarter/tiny-re"
    machine.catdfa("serve", model, "--out", out, "--timezone", "Asia/Tokyo").wait_to_print(
        "Serving"
    )
    (schedule,) = api.deployment(name)["schedules"]
    assert schedule["schedule"]["cron"] == "0 6 1 1,4,7,10 *"
    assert schedule["schedule"]["timezone"] == "Asia/Tokyo"
    study = api.deployment("catdfa-study/tiny-re")["id"]
    api.post(
        "/automations/",
        name="Study the options after a breach",
        trigger={"type": "event", "posture": "Reactive", "expect": ["catdfa.constraint.breached"]},
        actions=[{"type": "pause-deployment", "source": "selected", "deployment_id": study}],
    )

    write_losses(model, "2023Q4", 100)
    calm = api.complete(name, parameters={"quarter": "2023Q4"})
    assert api.table(calm, "tiny-re-breaches") == []

    write_losses(model, "2024Q1", 900)
    new_year_in_tokyo = {"scheduled_time": "2023-12-31T21:00:00Z"}
    late = {"state": {"type": "SCHEDULED", "state_details": new_year_in_tokyo}}
    twins = [api.trigger(name, **late) for _ in range(2)]
    assert [api.outcome(twin)["type"] for twin in twins] == ["COMPLETED"] * 2
    assert api.count("portfolio") == 2
    (stored,) = (open_run(file.parent) for file in out.glob("2024Q1/*/manifest.json"))
    assert stored.manifest["model"]["as_of"] == "2024-01-01"
    assert expected_loss(api, twins[0]) == {"value": 90, "previous_quarter": 10, "change": 80}
    steps = api.table(twins[0], "tiny-re-explanation")
    assert [row["step"] for row in steps] == ["opening", "date", "losses"]
    assert api.count("explanation") == 1 and "2023Q4" in (out / "history.html").read_text()
    (breach,) = api.table(twins[0], "tiny-re-breaches")
    assert (breach["actual"], breach["allowed"]) == (0.1, 0.01)
    wait_for(lambda: api.deployment("catdfa-study/tiny-re")["paused"], pause=0.5)

    write_losses(model, "2024Q1", 200)
    restated = api.complete(name, parameters={"quarter": "2024Q1"})
    assert expected_loss(api, restated) == {"value": 20, "previous_quarter": 10, "change": 10}
    assert len(list((out / "2024Q1").glob("*/manifest.json"))) == 2
    assert api.breaches() == [breach | {"quarter": "2024Q1", "run": stored.path}]

    missing = api.outcome(api.trigger(name, parameters={"quarter": "2024Q2"}))
    assert missing["type"] == "FAILED" and "2024Q2.csv" in missing["message"]


@pytest.mark.slow
def test_prefect_yaml_deploys_to_a_work_pool_whose_worker_runs_a_quarter(machine, s3, api, model):
    """With the model and the runs on S3, at the addresses that the file's own example gives."""
    import s3fs

    example = dict(re.findall(r"(CATDFA_\w+)=(\S+)", (ROOT / "deploy/prefect.yaml").read_text()))
    write_losses(model, "2024Q1", 100)
    for file in model.iterdir():
        s3fs.S3FileSystem().pipe(f"{s3}/{file.name}", file.read_bytes())
    machine.python("-m", "prefect", "work-pool", "create", "catdfa", "--type", "process").finish()
    machine.python(
        *("-m", "prefect", "--no-prompt", "deploy", "--all"),
        *("--prefect-file", ROOT / "deploy/prefect.yaml"),
        **example,
    ).finish()
    assert api.deployment("catdfa-study/on-demand")["work_pool_name"] == "catdfa"
    run = api.trigger("catdfa-quarter/quarterly", parameters={"quarter": "2024Q1"})
    machine.python("-m", "prefect", "worker", "start", "--pool", "catdfa")
    assert (state := api.outcome(run))["type"] == "COMPLETED", state["message"]
    assert expected_loss(api, run) == {"value": 10}
    stored = open_run(QuarterFolder("s3://books/runs", Quarter(2024, 1)).current())
    assert stored.headlines()["expected_gross_loss"] == 10


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_serve_guards_its_name_follows_links_and_outlasts_a_restart(machine, api, model):
    (server,), name = machine.started, "catdfa-quarter/tiny-re"
    out, link, newer = (machine.folder / folder for folder in ("runs", "link", "newer"))
    link.symlink_to(model)
    refused = machine.catdfa("serve", link, "--out", model / "model.toml/runs")
    assert "cannot write in" in refused.finish(2)
    serving = machine.catdfa("serve", link, "--out", out, PREFECT_CLIENT_MAX_RETRIES="3")
    serving.wait_to_print("Serving")
    shutil.copytree(model, newer)
    assert "already serves another model" in machine.catdfa("serve", newer).finish(2)

    write_losses(model, "2024Q1", 100)
    write_losses(newer, "2024Q1", 200)
    link.unlink()
    link.symlink_to(newer)
    server.stop()
    serving.wait_to_print("Serving is interrupted")
    machine.prefect_server(api.client.base_url.port)
    run = api.complete(name, parameters={"quarter": "2024Q1"})
    assert expected_loss(api, run) == {"value": 20}


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_a_firing_missed_while_serve_was_down_runs_on_its_return(machine, api, model):
    due = (datetime.now(UTC) + timedelta(seconds=100)).replace(second=0, microsecond=0)
    quarter, out = Quarter.at(due, "UTC"), machine.folder / "runs"
    write_losses(model, quarter, 100)
    command = ("serve", model, "--out", out, "--cron", f"{due.minute} {due.hour} * * *")
    serving = machine.catdfa(*command).wait_to_print("Serving")
    wait_for(lambda: api.count("catdfa-quarter"), pause=0.5)
    serving.terminate()
    serving.finish()
    wait_for(lambda: datetime.now(UTC) > due)
    assert not (out / str(quarter)).exists()
    machine.catdfa(*command)
    wait_for((out / f"{quarter}/current.txt").exists)
