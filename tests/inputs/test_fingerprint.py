"""A model keeps the fingerprint that the first release gave it, whatever keys are added."""

import hashlib
import json
import zipfile
from pathlib import Path

import pytest
from pydantic import Field, create_model, field_serializer

from catdfa._settings import Settings
from catdfa.components.company.settings import CompanySettings, Holding
from catdfa.inputs.fingerprint import fingerprint, settings_that_count
from catdfa.inputs.model_settings import Model


class NewSection(Settings):
    size: float = 1.0


def extended(section, **keys):
    return create_model(f"Later{section.__name__}", __base__=section, **keys)


LaterHolding = extended(Holding, rating=(str, "AA"))
LaterCompany = extended(CompanySettings, assets=(tuple[LaterHolding, ...], ()))
LaterModel = extended(
    Model,
    company=(LaterCompany, ...),
    new_section=(NewSection, Field(default_factory=NewSection)),
    new_list=(tuple[float, ...], Field(["1", "2"], validate_default=True)),
)


ARCHIVE = Path(__file__).parents[1] / "storage" / "format_1.zip"
RELEASED = "58d987841b5d96739960c60507866a62478312c3a7426a39c726868743f3525b"
"""What release 0.1.0 gives the archive's model."""


@pytest.fixture
def record():
    with zipfile.ZipFile(ARCHIVE) as archive:
        return json.loads(archive.read("study/inputs/inputs.json"))


def fingerprint_of(record, model):
    return fingerprint(model, record["hashes"].values(), record["cedants"])


def sha256(data):
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


@pytest.mark.parametrize("release", [Model, LaterModel])
def test_the_released_fingerprint_stands(record, release):
    model = release.model_validate(record["model"])
    assert fingerprint_of(record, model) == RELEASED
    assert fingerprint_of(record, release.model_validate(model.model_dump(mode="json"))) == RELEASED

    # The archived study was stored shortly before cedants joined the fingerprint.
    without_cedants = sha256([settings_that_count(model), list(record["hashes"].values())])
    with zipfile.ZipFile(ARCHIVE) as archive:
        archived = json.loads(archive.read("study/manifest.json"))["fingerprint"]
    assert sha256(["study", without_cedants, ""]) == archived


def test_a_newer_key_counts_once_it_leaves_its_default(record):
    holding = record["model"]["company"]["assets"][0] | {"rating": "BB"}
    changes = [
        {"new_section": {"size": 2}},
        {"new_list": [1]},
        {"company": record["model"]["company"] | {"assets": [holding]}},
    ]
    found = {
        fingerprint_of(record, LaterModel.model_validate(record["model"] | c)) for c in changes
    }
    assert len(found | {RELEASED}) == len(changes) + 1


def test_a_default_counts_where_it_overrides_another_section():
    """As in ``economy.currencies``, whose keys are inherited unless they are given."""

    class Inheriting(Settings):
        own: extended(NewSection, drift=(float, 0.0))

        @field_serializer("own")
        def _given_keys(self, own):
            return own.model_dump(exclude_unset=True)

    assert settings_that_count(Inheriting(own={"drift": 0})) == {"own": {"drift": 0}}


def test_the_archived_models_files_give_the_released_fingerprint(tmp_path):
    from catdfa.flows.run import load

    with zipfile.ZipFile(ARCHIVE) as archive:
        archive.extractall(tmp_path)
    assert load(tmp_path / "model").fingerprint == RELEASED
