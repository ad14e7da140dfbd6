"""Models and tables in a store. S3 itself is in tests/flows/runtime/test_s3_inputs.py."""

import re

import fsspec
import pytest
from fsspec.implementations.memory import MemoryFileSystem

from catdfa.errors import Findings, InputError
from catdfa.inputs.model_file import load_model

CONTAINER = "abfs://books@acme.dfs.core.windows.net"


class Azure(MemoryFileSystem):
    """Like adlfs, it takes the account from the address and leaves it out of paths."""

    protocol = "abfs"
    store = {}  # noqa: RUF012
    pseudo_dirs = [""]  # noqa: RUF012

    def __init__(self, account_name=None, **options):
        if account_name != "acme":
            raise ValueError("unable to connect to account")
        super().__init__(**options)

    @classmethod
    def _strip_protocol(cls, path):
        return "/" + re.sub(r"^abfs://|@[^/]*", "", path).strip("/")

    @staticmethod
    def _get_kwargs_from_urls(url):
        return {"account_name": found[1]} if (found := re.search(r"@(\w+)\.", url)) else {}


@pytest.fixture
def azure():
    fsspec.register_implementation("abfs", Azure, clobber=True)
    yield Azure("acme")
    Azure.store.clear()
    del fsspec.get_filesystem_class.__globals__["_registry"]["abfs"]


@pytest.mark.parametrize("folder", ["", "/2027"])
def test_an_azure_address_keeps_its_account(azure, folder):
    azure.pipe(f"/books{folder}/model.toml", b'catastrophe.losses = "losses/*"')
    for name in ("a.csv", "b.csv", "Thumbs.db", "desktop.ini", ".DS_Store"):
        azure.pipe(f"/books{folder}/losses/{name}", b"")
    source = load_model(CONTAINER + folder)
    found = [file.path for file in source.locate("losses/*", Findings())]
    assert found == [f"{CONTAINER}{folder}/losses/{name}" for name in ("a.csv", "b.csv")]


def test_mistakes_in_a_remote_model_stay_mistakes(azure):
    azure.pipe("/books/model.toml", b"years = ")
    with pytest.raises(InputError, match="model.toml: is not valid TOML"):
        load_model(CONTAINER)
    with pytest.raises(InputError, match="other.toml: no such file"):
        load_model(f"{CONTAINER}/other.toml")
    with pytest.raises(InputError, match="cannot be opened.*unable to connect to account"):
        load_model("abfs://books/model.toml")
