"""The example on a separate scheduler and worker processes."""

import gc
import ipaddress
from datetime import UTC, datetime, timedelta

import pandas as pd
import psutil
import pytest
from distributed import Client

import catdfa
from tests.flows.runtime.processes import wait_for

pytestmark = pytest.mark.slow


def tasks_done(scheduler, **options):
    with Client(scheduler.address, set_as_default=False, **options) as client:
        return list(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def parts(out):
    """Those of the 32 parts that the contracts' stage has finished."""
    return sorted((out / ".work/steps").glob("gross-*"))


def test_two_workers_sharing_only_s3_match_direct(machine, s3, example, assert_same_as_direct):
    scheduler = machine.scheduler()
    workers = machine.workers(scheduler, 2)
    options = ("--out", f"{s3}/run", "--cluster", scheduler.address)
    output = machine.catdfa("run", example, *options).finish()
    assert "INFO" not in output and "WARNING" not in output
    assert [count > 0 for count in tasks_done(scheduler)] == [True, True]
    assert all(list(worker.log.parent.iterdir()) == [worker.log] for worker in workers)
    assert_same_as_direct(f"{s3}/run")


def test_a_study_on_two_workers_sharing_only_s3_matches_direct(machine, s3, example):
    scheduler = machine.scheduler()
    machine.workers(scheduler, 2)
    options = ("--years", 3000, "--set", "study.trials=200", "--cluster", scheduler.address)
    machine.catdfa("study", example, *options, "--out", f"{s3}/study").finish()
    same = {"years": 3000, "set": {"study.trials": 200}}
    direct = catdfa.study(example, **same, out=machine.folder / "study", direct=True)
    found = catdfa.open_run(f"{s3}/study")
    assert found.tables == direct.tables
    assert [name for name in found.tables if not found.table(name).equals(direct.table(name))] == []


def test_an_optimisation_on_two_workers_matches_direct(machine, example_model, example_run):
    scheduler, offers = machine.scheduler(), example_model / "candidates.csv"
    machine.workers(scheduler, 2)
    losses, out = example_model / "new_cedant.csv", machine.folder / "best"
    options = ("--candidates", offers, "--losses", losses, "--vary-covers", 0, "--points", 4)
    place = ("--cluster", scheduler.address, "--out", out)
    machine.catdfa("optimise", example_run.path, *options, *place).finish()
    same = {"candidates": offers, "losses": losses, "vary_covers": 0, "points": 4}
    direct = catdfa.optimise(example_run, **same, out=machine.folder / "direct", direct=True)
    found = catdfa.open_run(out)
    assert len(found.frontier) == 5
    assert [n for n in direct.tables if not found.table(n).equals(direct.table(n))] == []


def test_an_explanation_and_a_validation_on_two_workers_match_direct(machine):
    scheduler, folder = machine.scheduler(), machine.folder
    machine.workers(scheduler, 2)
    losses = pd.DataFrame({"event_id": [1, 2], "rate": [0.5, 0.1], "loss": [10, 80]})
    keys = {"company.surplus": 600}
    before = catdfa.run(losses, set=keys, years=2000, out=folder / "a", direct=True)
    after = catdfa.run(losses, set=keys, years=3000, out=folder / "b", direct=True)
    for command, runs in (("explain", (before, after)), ("validate", (before,))):
        paths, options = [run.path for run in runs], ("--cluster", scheduler.address)
        machine.catdfa(command, *paths, "--out", folder / command, *options).finish()
        found = catdfa.open_run(folder / command)
        direct = getattr(catdfa, command)(*runs, out=folder / f"{command}-direct", direct=True)
        for name in direct.tables:
            pd.testing.assert_frame_equal(found.table(name), direct.table(name))


def test_workers_without_access_to_s3_are_named(machine, s3, example, closed_port):
    scheduler = machine.scheduler()
    elsewhere = f"http://127.0.0.1:{closed_port}"
    machine.workers(scheduler, 1, AWS_ENDPOINT_URL=elsewhere, AWS_ENDPOINT_URL_S3=elsewhere)
    driver = machine.catdfa("run", example, "--out", f"{s3}/run", "--cluster", scheduler.address)
    assert "workers need their own credentials" in driver.finish(1)


def test_a_worker_killed_mid_run_changes_nothing(machine, example, assert_same_as_direct):
    scheduler, out = machine.scheduler(), machine.folder / "run"
    victim, _ = machine.workers(scheduler, 2)
    options = ("--out", out, "--cluster", scheduler.address, "--chunks", 2)
    driver = machine.catdfa("run", example, *options)
    halves = (out / f".work/steps/gross-{first:05}.json" for first in (0, 16))
    for first_of_half in halves:
        wait_for(first_of_half.exists)
    victim.kill()
    assert len(parts(out)) < 32
    driver.finish()
    assert_same_as_direct(out)


@pytest.mark.parametrize(
    ("victim", "message"), [("scheduler", "lost the Dask"), ("worker", "lost all its workers")]
)
def test_losing_the_cluster_leaves_a_run_that_resumes_without_it(
    machine, example, assert_same_as_direct, victim, message
):
    scheduler, out = machine.scheduler(), machine.folder / "run"
    (worker,) = machine.workers(scheduler, 1)
    command = ("run", example, "--out", out)
    driver = machine.catdfa(*command, "--cluster", scheduler.address, CATDFA_CLUSTER_TIMEOUT="5")
    wait_for(lambda: parts(out))
    (scheduler if victim == "scheduler" else worker).kill()
    assert message in driver.finish(1)
    machine.catdfa(*command, "--direct").finish()
    assert_same_as_direct(out)


def write_certificate(folder):
    """One self-signed certificate, which serves as the authority and as every party's identity."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, folder.name)])
    now, day = datetime.now(UTC), timedelta(days=1)
    host = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = builder.add_extension(host, critical=False).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    folder.mkdir()
    (folder / "cert").write_bytes(certificate.public_bytes(pem))
    (folder / "key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    settings = {"CA_FILE": folder / "cert"}
    for role in ("CLIENT", "SCHEDULER", "WORKER"):
        settings |= {f"{role}__CERT": folder / "cert", f"{role}__KEY": folder / "key"}
    return {f"DASK_DISTRIBUTED__COMM__TLS__{key}": str(path) for key, path in settings.items()}


def test_tls_needs_the_right_certificates(machine, example, assert_same_as_direct):
    right, wrong = (write_certificate(machine.folder / name) for name in ("right", "wrong"))
    plain = machine.environment
    machine.environment = plain | right
    scheduler, out = machine.scheduler(protocol="tls"), machine.folder / "run"
    machine.workers(scheduler, 1)
    machine.environment = plain
    command = ("run", example, "--out", out, "--cluster", scheduler.address)
    for certificates in ({}, wrong):
        assert "for TLS, set DASK_" in machine.catdfa(*command, **certificates).finish(1)
    machine.catdfa(*command, **right).finish()
    assert_same_as_direct(out)


@pytest.mark.timeout(900)
def test_memory_stays_flat_over_ten_runs_on_one_cluster(machine, example):
    """Each run has its own seed, so that no cache keyed by the inputs can hide a leak."""
    api = machine.prefect_server()
    scheduler = machine.scheduler()
    processes = [psutil.Process(p.pid) for p in (scheduler, *machine.workers(scheduler, 2))]
    megabytes = []
    for seed in range(10):
        options = ("--seed", seed, "--years", 10_000, "--cluster", scheduler.address)
        machine.catdfa("run", example, *options, PREFECT_API_URL=api).finish()
        with Client(scheduler.address, set_as_default=False) as client:
            assert client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)) == 0
            client.run(gc.collect)
        megabytes.append([process.memory_info().rss / 1e6 for process in processes])
    print(*([round(size) for size in sizes] for sizes in megabytes), sep="\n")
    for sizes in zip(*megabytes, strict=True):
        assert min(sizes[-3:]) < 1.05 * max(sizes[:3])
