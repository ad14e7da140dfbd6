import zipfile
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def format_1(tmp_path_factory):
    """The folder that holds the archive's model, study and comparison."""
    folder = tmp_path_factory.mktemp("format_1")
    with zipfile.ZipFile(Path(__file__).with_name("format_1.zip")) as archive:
        archive.extractall(folder)
    return folder
