"""Files that belong together, written by a process that is killed or has a rival."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from catdfa.errors import InputError, RunError
from catdfa.storage.file_set import check_free, write_together
from catdfa.storage.file_store import Store

KILLED_AT_THE_LAST_FILE = """
import os, sys
from catdfa.storage.file_set import Store, write_together
write = Store.write
Store.write = lambda store, name, data: os._exit(9) if name == "c" else write(store, name, data)
write_together(Store(sys.argv[1]), dict.fromkeys("abc", b"killed"))
"""


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize("others", [{}, {"notes": b"mine"}], ids=["new", "in use"])
def test_a_kill_does_not_block_the_rerun(tmp_path, others):
    out = tmp_path / "out"
    for name, data in others.items():
        Store(out).write(name, data)
    assert subprocess.run([sys.executable, "-c", KILLED_AT_THE_LAST_FILE, out]).returncode == 9
    assert out.exists() == bool(others)
    files = dict.fromkeys("abc", b"again")
    check_free(Store(out), files)
    write_together(Store(out), files)
    assert contents(out) == others | files
    with pytest.raises(InputError, match="already holds a"):
        write_together(Store(out), dict.fromkeys("abc", b"third"))
    assert contents(out) == others | files


@pytest.mark.parametrize("exists", [False, True])
def test_of_two_at_once_one_is_refused(tmp_path, monkeypatch, exists):
    monkeypatch.setattr("catdfa.storage.lock.LEASE_SECONDS", 3)
    out, start = tmp_path / "out", threading.Barrier(2)
    if exists:
        out.mkdir()

    def attempt(data):
        start.wait()
        try:
            write_together(Store(out), dict.fromkeys("abcde", data))
        except InputError:
            return None
        return data

    with ThreadPoolExecutor(2) as pool:
        [winner] = filter(None, pool.map(attempt, [b"one", b"two"]))
    assert {(out / name).read_bytes() for name in "abcde"} == {winner}


def test_a_failed_write_leaves_nothing(tmp_path, monkeypatch):
    write = Store.write

    def full_at_b(store, name, data):
        if name == "b":
            raise RunError("not enough space")
        write(store, name, data)

    monkeypatch.setattr(Store, "write", full_at_b)
    for out in (tmp_path, tmp_path / "new"):
        with pytest.raises(RunError, match="not enough space"):
            write_together(Store(out), dict.fromkeys("abc", b""))
        assert contents(tmp_path) == {}
