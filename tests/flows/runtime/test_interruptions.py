"""The driver killed, interrupted or out of space."""

import signal

import psutil
import pytest

from catdfa.errors import InputError
from catdfa.flows.compare import run_stresses, stress
from catdfa.flows.runtime.executor import Execution
from catdfa.storage.run import open_run
from catdfa.storage.run_folder import RunFolder
from tests.flows.runtime.processes import is_running, wait_for


def finished_parts(folder):
    """When each part that the contracts' stage has finished was written. There are 32 in all."""
    fs = folder.store.fs
    steps = [name for name in folder.store.children(".work/steps") if name.startswith("gross-")]
    names = [f"payments.parquet/part-{step[6:11]}.parquet" for step in steps]
    return {name: fs.modified(folder.store.path(name)) for name in names}


def assert_resumes(machine, command, folder, assert_same_as_direct):
    kept = finished_parts(folder)
    assert 0 < len(kept) < 32
    with pytest.raises(InputError, match="unfinished"):
        open_run(folder.url)
    machine.catdfa(*command).finish()
    assert {name: folder.store.fs.modified(folder.store.path(name)) for name in kept} == kept
    assert_same_as_direct(folder.url)


@pytest.mark.slow
@pytest.mark.parametrize("store", ["disk", "s3"])
def test_a_killed_driver_leaves_no_server_and_resumes(
    machine, example, assert_same_as_direct, store, request
):
    root = request.getfixturevalue("s3") if store == "s3" else machine.folder
    folder = RunFolder(f"{root}/run")
    command = ("run", example, "--out", folder.url)
    driver = machine.catdfa(*command)
    wait_for(lambda: finished_parts(folder))
    (server,) = driver.descendants()
    driver.kill()
    wait_for(lambda: not is_running(server), 30)
    assert "cannot be mixed" in machine.catdfa(*command, "--seed", 99).finish(2)
    assert_resumes(machine, command, folder, assert_same_as_direct)


@pytest.mark.slow
@pytest.mark.parametrize("mode", [("--direct",), ()], ids=["direct", "flow"])
def test_ctrl_c_mid_run_leaves_no_process_and_resumes(
    machine, example, assert_same_as_direct, mode
):
    folder = RunFolder(machine.folder / "run")
    command = ("run", example, "--out", folder.url, "--chunks", 1)
    driver = machine.catdfa(*command, *mode)
    wait_for(lambda: finished_parts(folder))
    children = driver.descendants()
    driver.send_signal(signal.SIGINT)
    driver.finish(130)
    assert not any(map(is_running, children))
    assert_resumes(machine, (*command, "--direct"), folder, assert_same_as_direct)


@pytest.mark.slow
def test_ctrl_c_while_the_server_starts_leaves_no_process(machine, example):
    driver = machine.catdfa("run", example).wait_to_print("Starting Prefect")
    children = wait_for(driver.descendants)
    driver.send_signal(signal.SIGINT)
    driver.finish(130)
    assert not any(map(is_running, children))


@pytest.mark.slow
def test_lack_of_space_gives_a_clear_message_and_resumes(machine, example, assert_same_as_direct):
    """The kernel refuses the write, by a limit on file size that is lowered mid-run."""
    folder = RunFolder(machine.folder / "run")
    command = ("run", example, "--out", folder.url, "--direct")
    driver = machine.catdfa(*command)
    wait_for(lambda: finished_parts(folder))
    psutil.Process(driver.pid).rlimit(psutil.RLIMIT_FSIZE, (20_000, 20_000))
    output = driver.finish(1)
    assert "not enough space" in output and "same command again" in output
    assert_resumes(machine, command, folder, assert_same_as_direct)


@pytest.mark.slow
def test_a_second_run_is_refused_while_the_first_is_alive(machine, example):
    folder = RunFolder(machine.folder / "run")
    command = ("run", example, "--out", folder.url, "--direct")
    first = machine.catdfa(*command)
    wait_for(lambda: finished_parts(folder))
    first.send_signal(signal.SIGSTOP)
    assert "another run is writing" in machine.catdfa(*command).finish(2)
    first.send_signal(signal.SIGCONT)
    first.finish()


@pytest.mark.slow
def test_an_absent_prefect_server_is_named(machine, example, closed_port):
    api = f"http://127.0.0.1:{closed_port}/api"
    output = machine.catdfa("run", example, PREFECT_API_URL=api).finish(1)
    assert f"cannot use the Prefect server at {api}" in output


@pytest.mark.slow
def test_an_embedded_server_that_dies_is_not_blamed_on_a_setting(machine, example):
    folder = RunFolder(machine.folder / "run")
    options = ("--out", folder.url, "--chunks", 1)
    driver = machine.catdfa("run", example, *options, PREFECT_CLIENT_MAX_RETRIES="0")
    wait_for(lambda: finished_parts(folder))
    (server,) = driver.descendants()
    server.kill()
    driver.wait_to_print("Error: Prefect's embedded server failed")


def test_interrupted_stresses_are_found_again_without_out(write_model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = write_model(
        "years = 100\n[stresses.other]\nseed = 2", losses="event_id,rate,loss\n1,0.5,10\n"
    )

    def interrupt(name, done, total):
        if name == "Stress other":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_stresses(model, (), None, {}, Execution(direct=True, progress=interrupt))
    (base,) = tmp_path.glob("runs/*/base")
    assert stress(model, direct=True).table("runs")["path"][0] == base.as_posix()
    assert not (base.parent / ".work").exists()
