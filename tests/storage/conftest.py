import zipfile
from pathlib import Path

import pytest


def _unpacked(name, tmp_path_factory):
    folder = tmp_path_factory.mktemp(name)
    with zipfile.ZipFile(Path(__file__).with_name(f"{name}.zip")) as archive:
        archive.extractall(folder)
    return folder


@pytest.fixture(scope="session")
def format_1(tmp_path_factory):
    """The folder that holds the archive's model, study and comparison."""
    return _unpacked("format_1", tmp_path_factory)


@pytest.fixture(scope="session")
def format_2(tmp_path_factory):
    """The same, with an optimisation and a desk's basket."""
    return _unpacked("format_2", tmp_path_factory)
