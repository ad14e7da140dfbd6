"""A command that was stopped while drawing its report is completed by the same command."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

import catdfa
from catdfa.errors import InputError
from catdfa.flows import report as reporting

MODEL = """
years = 100
company.surplus = 1000
study = { trials = 100, grid = { leverage = [0.1] } }
stresses.other.seed = 2
"""
KILLED_IN_THE_REPORT = """
import os, sys, catdfa.flows.report
catdfa.flows.report.report = lambda *_: os._exit(9)
catdfa.run(sys.argv[1], direct=True)
"""


@pytest.fixture
def model(write_model):
    return write_model(
        MODEL,
        losses="event_id,rate,cedant,loss\n1,0.5,Acme,10\n",
        contracts="contract_id,cedant,type,attachment,limit,premium\nA,Acme,xl,0,50,20\n",
    )


def sealed_files(root):
    """When each manifest and table was written."""
    files = (file for file in root.rglob("*") if file.suffix in (".parquet", ".json"))
    return {f: f.stat().st_mtime_ns for f in files if f.is_file() and ".work" not in f.parts}


@pytest.mark.parametrize(
    ("name", "stopped_in"),
    [
        ("run", "out"),
        ("compare", "out"),
        pytest.param("study", "out", marks=pytest.mark.slow),
        pytest.param("stress", "comparison", marks=pytest.mark.slow),
    ],
)
def test_only_the_report_is_left_to_do(model, tmp_path, monkeypatch, name, stopped_in):
    out, draw = tmp_path / "out", reporting.report
    if name == "compare":
        runs = [catdfa.run(model, seed=s, out=tmp_path / f"run-{s}", direct=True) for s in (1, 2)]
        command = partial(catdfa.compare, *runs, out=out)
    else:
        command = partial(getattr(catdfa, name), model, out=out, direct=True)

    def interrupted(url):
        if url.endswith(stopped_in):
            raise KeyboardInterrupt
        return draw(url)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(reporting, "report", interrupted)
        command()
    before = sealed_files(out)
    if name != "compare":
        with pytest.raises(InputError, match="cannot be mixed"):
            command(seed=99)

    assert Path(command().path, "report.html").exists()
    assert sealed_files(out) == before
    assert not list(out.rglob(".work"))
    with pytest.raises(InputError, match="never overwritten"):
        command()


@pytest.mark.slow
def test_a_killed_run_is_found_again_without_out(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert subprocess.run([sys.executable, "-c", KILLED_IN_THE_REPORT, model]).returncode == 9
    (folder,) = tmp_path.glob("runs/*")
    assert catdfa.run(model, direct=True).path == folder.as_posix()
    assert (folder / "report.html").exists() and not (folder / ".work").exists()
