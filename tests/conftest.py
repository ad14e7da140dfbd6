import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["DO_NOT_TRACK"] = "1"
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"

settings.register_profile(
    "quick",
    max_examples=60,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def public_data():
    """The folder of third-party data sets, which the project does not ship."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("CATDFA_PUBLIC_DATA", default))
    if not folder.is_dir():
        pytest.skip("the public data sets are absent; set CATDFA_PUBLIC_DATA to their folder")
    return folder


@pytest.fixture
def cli(capsys):
    """Call the command line in this process; returns the exit code and all that it printed."""
    from catdfa.cli.app import main

    def call(*arguments):
        try:
            main([str(argument) for argument in arguments])
            code = 0
        except SystemExit as stop:
            code = stop.code
        printed = capsys.readouterr()
        return code, printed.out + printed.err

    return call
