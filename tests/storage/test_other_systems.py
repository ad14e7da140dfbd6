"""What Windows, macOS, network disks and object stores do to a run's folder."""

import errno
import json
import os
import uuid

import pandas as pd
import pytest
from botocore.exceptions import ClientError
from s3fs.errors import translate_boto_error

from catdfa.errors import InputError
from catdfa.storage.file_store import PlaceError, Store
from catdfa.storage.lock import Lease
from catdfa.storage.run_folder import RunFolder

LITTER = ("desktop.ini", "Desktop.ini", "Thumbs.db", ".DS_Store", "._part-0.parquet", "Icon\r")


def litter(root, content):
    for folder in (root, *(path for path in root.rglob("*") if path.is_dir())):
        for name in LITTER:
            (folder / name).write_bytes(content)


def test_a_file_browsers_own_files_spoil_no_step_of_a_run(tmp_path):
    litter(tmp_path, b"\xff\xfe before")
    folder = RunFolder(tmp_path)
    with folder.claim("inputs"):
        with folder.step("part") as writer:
            writer.write_table("inputs/t.parquet/part-0.parquet", pd.DataFrame({"loss": [7]}))
        litter(tmp_path, b"\xff\xfe during")
        assert folder.read_table("inputs/t.parquet")["loss"].to_pylist() == [7]
        folder.finish({})
    litter(tmp_path, b"changed afterwards")
    assert list(RunFolder(tmp_path).open_manifest()["files"]) == ["inputs/t.parquet/part-0.parquet"]


def test_an_older_run_that_vouched_for_one_still_opens_without_it(tmp_path):
    files = {"Thumbs.db": {"bytes": 1, "crc32": "00000000"}}
    (tmp_path / "manifest.json").write_text(json.dumps({"format_version": 1, "files": files}))
    assert RunFolder(tmp_path).open_manifest()["files"] == {}


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_disk_without_locks_is_named_with_a_cure(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, "No locks here")

    monkeypatch.setattr("fcntl.flock", refuse)
    message = r"cannot lock a file \(No locks here\).*local disk"
    with pytest.raises(InputError, match=message), RunFolder(tmp_path).claim("inputs"):
        pass


@pytest.fixture
def no_pauses(monkeypatch):
    monkeypatch.setattr("catdfa.storage.file_store._PAUSES", (0, 0, 0))


@pytest.fixture
def store():
    return Store(f"memory://{uuid.uuid4().hex}")


def test_a_rename_that_a_scanner_denies_is_tried_again(tmp_path, monkeypatch, no_pauses):
    denials, replace = [2], os.replace

    def held(old, new):
        if denials[0]:
            denials[0] -= 1
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(old, new)

    monkeypatch.setattr(os, "replace", held)
    Store(tmp_path).write("a", b"1")
    denials[0] = 99
    with pytest.raises(PlaceError, match="Access is denied"):
        Store(tmp_path).write("b", b"2")
    assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [("a", b"1")]


def test_one_file_is_deleted_where_find_gives_a_list_as_on_azure(store, monkeypatch):
    find = store.fs.find
    monkeypatch.setattr(store.fs, "find", lambda path, detail: list(find(path)))
    store.write("kept", b"123")
    store.check_writable()
    assert store.sizes() == {"kept": 3}


@pytest.mark.parametrize(
    ("status", "code", "first_write", "wins"),
    [
        (409, "ConditionalRequestConflict", None, True),
        (409, "ConditionalRequestConflict", "a rival's", False),
        (412, "PreconditionFailed", "a rival's", False),
        (412, "PreconditionFailed", "its own", True),
    ],
)
def test_s3s_replies_to_a_lease(store, monkeypatch, no_pauses, status, code, first_write, wins):
    write = store.fs.pipe_file

    def refuse_once(path, data, mode):
        monkeypatch.setattr(store.fs, "pipe_file", write)
        if first_write:
            write(path, data if first_write == "its own" else b"{}")
        reply = {"Error": {"Code": code}, "ResponseMetadata": {"HTTPStatusCode": status}}
        raise translate_boto_error(ClientError(reply, "PutObject"))

    monkeypatch.setattr(store.fs, "pipe_file", refuse_once)
    lease = Lease(store)
    if wins:
        lease.acquire()
        lease.check()
        lease.release()
    else:
        with pytest.raises(InputError, match="another run is writing"):
            lease.acquire()
