import socket
from functools import cache

import pytest

from tests.flows.runtime.processes import Machine, free_port


@pytest.fixture(scope="session")
def prefect_home(tmp_path_factory):
    return tmp_path_factory.mktemp("prefect")


@pytest.fixture
def machine(tmp_path, prefect_home):
    machine = Machine(tmp_path, prefect_home)
    yield machine
    machine.stop()


@pytest.fixture
def closed_port():
    """A port of our own on which nothing listens."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


@pytest.fixture
def s3(machine, monkeypatch):
    """An empty bucket on moto's server, known to this process and to those started later."""
    import s3fs

    port = free_port()
    machine.python("-m", "moto.server", "-H", "127.0.0.1", "-p", port).wait_to_print("Running on")
    settings = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ENDPOINT_URL_S3": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": "testing",
        "AWS_SECRET_ACCESS_KEY": "testing",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
    }
    machine.environment |= settings
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    s3fs.S3FileSystem.clear_instance_cache()
    s3fs.S3FileSystem().mkdir("books")
    yield "s3://books"
    s3fs.S3FileSystem.clear_instance_cache()


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    from catdfa.examples import write_example

    return write_example(tmp_path_factory.mktemp("example"))


@pytest.fixture(scope="session")
def assert_same_as_direct(example, tmp_path_factory):
    """Compare every table of a run of the example, exactly, with one made on a single thread."""
    import pandas as pd

    from catdfa.flows.run import run
    from catdfa.storage.run import open_run

    @cache
    def direct(years):
        return run(example, out=tmp_path_factory.mktemp("run"), years=years, direct=True, workers=1)

    def compare(url):
        found = open_run(url)
        expected = direct(found.manifest["years"])
        assert found.tables == expected.tables
        for name in expected.tables:
            pd.testing.assert_frame_equal(found.table(name), expected.table(name), check_exact=True)

    return compare
