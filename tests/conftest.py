import itertools
import os
import shutil
import textwrap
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

QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@pytest.fixture(scope="module")
def playwright():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        yield driver


def pytest_collection_modifyitems(items):
    """Start the manual's long files first, so that no worker is left with one at the end."""
    items.sort(key=lambda item: item.path.name not in ("test_docs.py", "test_docstrings.py"))


@pytest.fixture(scope="module")
def browser(playwright):
    names = (os.environ.get("CATDFA_CHROMIUM"), "chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, filter(None, names))), None)
    if path is None:
        pytest.skip("Chromium is not on PATH; install it or set CATDFA_CHROMIUM")
    chromium = playwright.chromium.launch(executable_path=path, args=QUIET.split())
    yield chromium
    chromium.close()


@pytest.fixture(scope="session")
def public_data():
    """The folder of third-party data sets, which the project does not ship."""
    folder = os.environ.get("CATDFA_PUBLIC_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("the public data sets are absent; set CATDFA_PUBLIC_DATA to their folder")
    return Path(folder).resolve()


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


@pytest.fixture
def write_model(tmp_path):
    """Write CSV tables, given as text or DataFrames, and a model that names the usual ones."""
    keys = {
        "catastrophe": ("losses", "events", "occurrences", "named_events"),
        "book": ("contracts", "retrocession", "other_business"),
    }
    folders = (tmp_path / f"model{number}" for number in itertools.count())

    def write(settings="", **tables):
        folder = next(folders)
        folder.mkdir()
        for name, table in tables.items():
            text = textwrap.dedent(table) if isinstance(table, str) else table.to_csv(index=False)
            (folder / f"{name}.csv").write_text(text.lstrip("\n"))
        paths = [f'{s}.{key} = "{key}.csv"' for s in keys for key in keys[s] if key in tables]
        (folder / "model.toml").write_text("\n".join([*paths, textwrap.dedent(settings)]))
        return folder

    return write


@pytest.fixture
def run_model(write_model):
    """Write a model as ``write_model`` does, and run it in this process."""
    import catdfa

    def run(settings="", **tables):
        folder = write_model(settings, **tables)
        return catdfa.run(folder, out=folder / "run", direct=True)

    return run


@pytest.fixture(scope="session")
def example_model(tmp_path_factory):
    import catdfa

    return catdfa.init(tmp_path_factory.mktemp("example")).parent


@pytest.fixture(scope="session")
def example_run(example_model, tmp_path_factory):
    """Two parts of the example's years."""
    import catdfa

    return catdfa.run(example_model, out=tmp_path_factory.mktemp("run"), years=3000, direct=True)
