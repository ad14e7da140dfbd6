"""The forecast of a run's needs, and what a small machine makes of it."""

import shutil
from pathlib import Path

import pytest

import catdfa
from catdfa.flows import forecast
from catdfa.flows.run import load
from catdfa.flows.runtime.executor import Execution
from catdfa.inputs.reader import limits
from catdfa.storage.file_store import Store

LOSSES = "event_id,rate,cedant,loss\n1,0.5,A,10\n2,0.1,A,60\n2,0.1,B,30\n"
CONTRACTS = """contract_id,cedant,type,attachment,limit,share,premium,reinstatements
Low,A,xl,5,10,1,1,9
High,A,xl,50,10,1,1,9
Share,B,quota_share,,,1,1,
"""


def test_the_examples_disk_is_forecast(example_model, example_run):
    stored = sum(
        file.stat().st_size for file in Path(example_run.path).rglob("*") if file.is_file()
    )
    inputs = load(example_model, years=3000)
    assert 1 / 1.5 < forecast.Forecast.of(inputs).disk / stored < 1.5


def test_payments_are_counted_from_rates_and_attachments(write_model, cli):
    model = write_model(losses=LOSSES, contracts=CONTRACTS)
    inputs = load(model)
    counts = forecast._yearly_payments(inputs, forecast._yearly_events(inputs))
    assert counts == pytest.approx((0.6 + 0.1, 0.1))
    assert "MB of memory, and stores" in cli("check", model)[1]


def test_a_run_takes_the_workers_that_fit_or_is_refused(write_model, tmp_path, monkeypatch):
    model = write_model(losses=LOSSES, contracts=CONTRACTS)
    inputs, out = load(model), tmp_path / "out"
    needs = forecast.Forecast.of(inputs)
    monkeypatch.setattr(forecast, "memory_limit", lambda: needs.memory(3.5) / 0.85)
    assert forecast.fitted(Execution(workers=8), inputs, Store(out)).workers == 3
    monkeypatch.setattr(forecast, "memory_limit", lambda: 1e8)
    with pytest.raises(catdfa.InputError, match="this machine has 100 MB; lower --years"):
        catdfa.run(model, out=out, direct=True)
    usage = shutil.disk_usage(tmp_path)._replace(free=1e6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(catdfa.InputError, match="has 1 MB free"):
        catdfa.run(model, out=out, direct=True)
    assert not out.exists()


def test_a_table_beyond_the_memory_is_refused_by_its_shape(monkeypatch):
    monkeypatch.setattr(limits, "memory_limit", lambda: 8e9)
    limits.check_shape(35_000_000, 4)
    with pytest.raises(limits.Unreadable, match="needs over 10 GB"):
        limits.check_shape(200_000_000, 6)
