"""What an older run gains as it is read."""

import json

import pandas as pd
import pytest

import catdfa
from catdfa.inputs.model_settings import Model
from catdfa.storage.run import copy_file, read_table
from catdfa.storage.run_folder import RunFolder
from catdfa.storage.upgrade import upgrade_manifest


def test_format_1_gains_equal_weights_and_the_size_of_its_parts(format_1):
    run = catdfa.open_run(format_1 / "study")
    assert list(run.years["weight"]) == [1 / 200] * 200
    assert read_table(run, "years", ["weight", "year"]).to_pylist()[1] == {
        "weight": 0.005,
        "year": 2,
    }
    assert (run.manifest["part_years"], run.manifest["format_version"]) == (2500, 1)
    assert "part_years" not in catdfa.open_run(format_1 / "comparison").manifest
    assert "weight" not in pd.read_parquet(format_1 / "study" / "years.parquet")


def test_a_copy_into_a_new_run_is_stored_upgraded(format_1, tmp_path):
    copy_file(catdfa.open_run(format_1 / "study"), "years.parquet", RunFolder(tmp_path))
    assert pd.read_parquet(tmp_path / "years.parquet")["weight"].sum() == pytest.approx(1)


def test_an_older_model_gains_newer_keys_at_their_defaults(format_1):
    """Deleting a key makes the stored model look as if it came before that key."""
    manifest = json.loads((format_1 / "study" / "manifest.json").read_text())
    today = Model.model_validate(manifest["model"]).model_dump(mode="json")
    del manifest["model"]["book"]["renew"], manifest["model"]["company"]["assets"][0]["duration"]
    assert upgrade_manifest(manifest)["model"] == today


def test_a_model_that_would_now_be_refused_is_kept_as_stored(format_1):
    manifest = json.loads((format_1 / "study" / "manifest.json").read_text())
    manifest["model"]["seed"] = -1
    assert upgrade_manifest(manifest)["model"] == manifest["model"]


def test_the_same_model_run_today_differs_in_no_setting_or_required_surplus(format_1, tmp_path):
    today = catdfa.run(format_1 / "model", out=tmp_path / "run", direct=True)
    comparison = catdfa.compare(format_1 / "study", today, out=tmp_path / "comparison")
    assert comparison.changes.empty
    (required,) = today.capital["required_surplus"]
    assert list(comparison.capital["required_surplus"]) == pytest.approx([required] * 2)
    (warning,) = comparison.warnings
    assert warning.startswith("study was simulated by an earlier release")


def test_a_study_of_a_format_1_run_says_that_its_capital_is_as_stored(format_1, tmp_path):
    study = catdfa.study(run=format_1 / "study", out=tmp_path, direct=True)
    assert any("capital tables are copied from an earlier release" in w for w in study.warnings)


def test_a_run_left_unfinished_in_format_1_is_not_resumed(tmp_path):
    (tmp_path / ".work").mkdir()
    claim = {"fingerprint": "same", "catdfa": catdfa.__version__}
    (tmp_path / ".work" / "claim.json").write_text(json.dumps(claim))
    (tmp_path / "economy.parquet").write_bytes(b"")
    with (
        pytest.raises(catdfa.InputError, match="another catdfa"),
        RunFolder(tmp_path).claim("same"),
    ):
        pass
