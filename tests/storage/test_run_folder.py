import errno
import json
import shutil
import zlib
from pathlib import Path

import pandas as pd
import pytest
from fsspec.implementations.local import LocalFileSystem

from catdfa.errors import InputError, RunError
from catdfa.storage.run_folder import RunFolder, new_run_url

PART = "table.parquet/part-1.parquet"


def write_part(url, number):
    frame = pd.DataFrame({"part": [number] * 2, "label": pd.Categorical([f"a{number}", "b"])})
    with RunFolder(url).step(f"part-{number}") as writer:
        writer.write_bytes(f"table.parquet/part-{number}.parquet", frame.to_parquet(index=False))


@pytest.fixture
def unfinished(tmp_path):
    folder = RunFolder(tmp_path / "run [1]*")
    with folder.claim("inputs"):
        write_part(folder.url, 1)
        write_part(folder.url, 0)
    return Path(folder.url)


@pytest.fixture
def finished(unfinished):
    folder = RunFolder(unfinished)
    with folder.claim("inputs"):
        folder.write_text("notes.json", "[1]")
        folder.finish({"seed": 7})
    return unfinished


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


def test_manifest_vouches_for_every_file_and_nothing_else_remains(finished):
    manifest = RunFolder(finished).open_manifest()
    on_disk = {p.relative_to(finished).as_posix() for p in finished.rglob("*") if p.is_file()}
    assert on_disk == {*manifest["files"], "manifest.json"}
    data = (finished / PART).read_bytes()
    assert manifest["files"][PART] == {"bytes": len(data), "crc32": f"{zlib.crc32(data):08x}"}
    assert (manifest["format_version"], manifest["seed"]) == (2, 7)
    assert manifest["versions"]["pandas"] == pd.__version__


def test_parts_read_in_order_with_or_without_catdfa(unfinished):
    folder = RunFolder(unfinished)
    assert folder.read_table("table.parquet")["part"].to_pylist() == [0, 0, 1, 1]
    assert list(pd.read_parquet(unfinished / "table.parquet")["part"]) == [0, 0, 1, 1]
    chosen = folder.read_table("table.parquet", ["label"])
    assert chosen.slice(2).to_pydict() == {"label": ["a1", "b"]}


def test_an_unfinished_run_never_opens(unfinished):
    with pytest.raises(InputError, match="unfinished"):
        RunFolder(unfinished).open_manifest()
    with pytest.raises(InputError, match="no such folder"):
        RunFolder(unfinished / "absent").open_manifest()


def test_a_damaged_part_is_named_on_opening_or_on_reading(finished):
    flip_a_bit(finished / PART)
    (finished / "notes.json").unlink()
    with pytest.raises(InputError, match=r"notes.json: missing(.|\n)*part-1.parquet: damaged"):
        RunFolder(finished).open_manifest()
    lazy = RunFolder(finished)
    lazy.open_manifest(verify=False)
    with pytest.raises(InputError, match="part-1.parquet: damaged"):
        lazy.read_table("table.parquet")


def test_a_lost_or_added_part_cannot_change_a_table_silently(finished):
    shutil.move(finished / PART, finished / "table.parquet/copy.parquet")
    with pytest.raises(InputError, match="copy.parquet: the run did not write this part"):
        RunFolder(finished).open_manifest()
    lazy = RunFolder(finished)
    lazy.open_manifest(verify=False)
    with pytest.raises(InputError, match="part-1.parquet: missing"):
        lazy.read_table("table.parquet")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (json.dumps({"format_version": 3}), "format_version 3.*upgrade"),
        ('{"format_version": 1', "manifest.json: damaged"),
        ('{"format_version": 1}', "manifest.json: damaged"),
        ('{"format_version": 1, "files": {"../notes.json": {}}}', "manifest.json: damaged"),
        ("[]", "manifest.json: damaged"),
    ],
)
def test_a_newer_or_broken_manifest_is_named(finished, content, message):
    (finished / "manifest.json").write_text(content)
    with pytest.raises(InputError, match=message):
        RunFolder(finished).open_manifest()


def test_a_finished_run_keeps_its_data_but_takes_new_reports(finished):
    folder = RunFolder(finished)
    with pytest.raises(InputError, match="never overwritten"), folder.claim("inputs"):
        pass
    with pytest.raises(InputError, match="never overwritten"):
        folder.write_text("notes.json", "[2]")
    with pytest.raises(InputError, match="never overwritten"):
        write_part(finished, 1)
    folder.write_text("report.html", "<p>")
    folder.write_text("exports/ept.csv", "a")
    assert "report.html" not in folder.open_manifest()["files"]
    assert not list(finished.glob(".*"))


def test_resuming_keeps_intact_steps_and_redoes_damaged_ones(unfinished):
    flip_a_bit(unfinished / PART)
    folder = RunFolder(unfinished)
    with folder.claim("inputs"):
        with pytest.raises(ZeroDivisionError), folder.step("part-2") as writer:
            writer.write_text("half.json", str(1 / 0))
        assert [folder.done(f"part-{n}") for n in range(3)] == [True, False, False]


def test_changed_inputs_are_never_mixed_in(unfinished):
    with pytest.raises(InputError, match="different inputs"), RunFolder(unfinished).claim("new"):
        pass


def test_a_worker_that_outlives_its_run_leaves_the_next_one_alone(unfinished):
    straggler = RunFolder(unfinished)
    with pytest.raises(RunError, match="belongs to another run"), straggler.step("late") as writer:
        shutil.rmtree(unfinished)
        with RunFolder(unfinished).claim("new"):
            writer.write_text("late.json", "1")
    assert not (unfinished / "late.json").exists()


def test_a_worker_that_was_still_warming_up_does_not_join_the_next_run(unfinished):
    straggler = RunFolder.joined(str(unfinished))
    shutil.rmtree(unfinished)
    with (
        RunFolder(unfinished).claim("new"),
        pytest.raises(RunError, match="belongs to another run"),
        straggler.step("late") as writer,
    ):
        writer.write_text("late.json", "1")


def test_a_folder_emptied_of_all_but_hidden_files_takes_a_shorter_run(unfinished):
    shutil.rmtree(unfinished / "table.parquet")
    folder = RunFolder(unfinished)
    with folder.claim("new"):
        write_part(folder.url, 0)
        folder.finish({})
    assert list(folder.open_manifest()["files"]) == ["table.parquet/part-0.parquet"]


def test_an_unknown_home_folder_is_a_mistake():
    with pytest.raises(InputError, match="no such home folder"):
        RunFolder("~nobody-of-that-name/run")


def test_a_part_lost_during_the_run_stops_it_finishing(unfinished):
    folder = RunFolder(unfinished)
    (unfinished / PART).unlink()
    with pytest.raises(RunError, match="part-1.parquet was changed"), folder.claim("inputs"):
        folder.finish({})


def test_other_peoples_files_are_left_alone(tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    for place in (tmp_path, tmp_path / "mine.txt", tmp_path / "mine.txt/below"):
        with pytest.raises(InputError), RunFolder(place).claim("inputs"):
            pass
    assert [path.name for path in tmp_path.iterdir()] == ["mine.txt"]
    with pytest.raises(InputError, match="local folder or an s3://"):
        RunFolder("s4://bucket/run")


def test_two_runs_cannot_write_one_folder(unfinished):
    first, second = RunFolder(unfinished), RunFolder(unfinished)
    with (
        first.claim("inputs"),
        pytest.raises(InputError, match="another run"),
        second.claim("inputs"),
    ):
        pass


def test_a_full_disk_leaves_no_half_written_file(unfinished, monkeypatch):
    def fill_disk(self, path, data):
        Path(path).write_bytes(data[:10])
        raise OSError(errno.ENOSPC, "No space left on device")

    before = {path for path in unfinished.rglob("*") if path.is_file()}
    monkeypatch.setattr(LocalFileSystem, "pipe_file", fill_disk)
    with pytest.raises(RunError, match="part-2.parquet: not enough space.*same command again"):
        write_part(unfinished, 2)
    assert {path for path in unfinished.rglob("*") if path.is_file()} == before


def test_the_default_folder_is_new_unless_a_run_of_these_inputs_was_abandoned(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    first = RunFolder(new_run_url("../Example Re", "inputs"))
    assert Path(first.url).parent == tmp_path / "runs"
    with first.claim("inputs"):
        assert new_run_url("../Example Re", "inputs") != first.url
    assert new_run_url("../Example Re", "other") != first.url
    assert new_run_url("../Example Re", "inputs") == first.url
    with first.claim("inputs"):
        first.finish({})
    assert new_run_url("../Example Re", "inputs") != first.url
