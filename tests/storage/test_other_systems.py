"""What Windows, macOS and network disks do to a run's folder."""

import errno
import json

import pandas as pd
import pytest

from catdfa.errors import InputError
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
