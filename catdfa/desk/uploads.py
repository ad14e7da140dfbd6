"""The loss tables that are kept with a basket, as they were uploaded and as they were read."""

from __future__ import annotations

import hashlib
import io
import json
from contextlib import suppress

import pandas as pd

from catdfa._version import __version__
from catdfa.desk.basket import Basket, Deal, Recipe, Upload
from catdfa.desk.views import currency_of
from catdfa.errors import Findings, InputError, RunError
from catdfa.flows.working_book import WorkingBook
from catdfa.inputs.candidates import NewLosses, read_new_losses
from catdfa.inputs.layouts import read_losses
from catdfa.inputs.model_file import table_in_memory
from catdfa.storage.file_store import Store


class LossTables:
    """Keeps each table under its digest, so that no name from a request becomes a path."""

    def __init__(self, store: Store, run: WorkingBook, fingerprint: str) -> None:
        self._store, self._run = store, run
        self._reader = hashlib.sha256(f"{__version__} {fingerprint}".encode()).hexdigest()[:16]

    def add(
        self,
        name: str,
        content: bytes,
        recipe: Recipe,
        findings: Findings,
        losses: NewLosses | None = None,
    ) -> Upload:
        """Check a loss table and store it. Pass its ``losses`` if it has been read already."""
        file, inputs = table_in_memory(name, content, **recipe), self._run.inputs
        losses = losses or read_new_losses(inputs, [file], findings)
        options = json.dumps(recipe, sort_keys=True) if recipe else ""
        upload = Upload(
            id=hashlib.sha256(f"{file.path!a}{options}\n".encode() + content).hexdigest()[:32],
            name=file.path,
            cedants=losses.cedants,
            currency=currency_of(losses.rows, inputs.model.currency),
            rows=len(losses.rows),
            recipe=recipe,
        )
        self._store.write(f"losses/{upload.id}", content)
        self._run.cache.put(("upload", upload.id), self._keep(upload, losses))
        return upload

    def remove(self, upload: Upload) -> None:
        for folder in ("losses", "readings"):
            self._store.remove(f"{folder}/{upload.id}")

    def of_deal(self, basket: Basket, deal: Deal) -> NewLosses | tuple[()]:
        """Return the uploaded losses that a deal uses, or no tables."""
        if not deal.losses:
            return ()
        upload = _listed(basket, deal.losses)
        return self._run.cache.get(("upload", upload.id), lambda: self._read(upload))

    def for_next_run(self, basket: Basket, upload_id: str) -> tuple[str, bytes]:
        """Return a table's name and content: as uploaded or, if it has a recipe, as it was read."""
        upload = _listed(basket, upload_id)
        content = self._content(upload)
        if not upload.recipe:
            return upload.name, content
        table = read_losses(table_in_memory(upload.name, content, **upload.recipe), Findings())
        assert table is not None
        return f"{upload.name.partition('.')[0]}.parquet", table.frame.to_parquet(index=False)

    def _content(self, upload: Upload) -> bytes:
        if (content := self._store.read(f"losses/{upload.id}")) is None:
            raise InputError(f"the loss table is missing from {self._store.url}; drop it in again")
        return content

    def _read(self, upload: Upload) -> NewLosses:
        if stored := self._store.read(self._reading(upload)):
            with suppress(ValueError, OSError):  # a damaged reading is simply made again
                return NewLosses(pd.read_parquet(io.BytesIO(stored)))
        file = table_in_memory(upload.name, self._content(upload), **upload.recipe)
        return self._keep(upload, read_new_losses(self._run.inputs, [file], Findings()))

    def _keep(self, upload: Upload, losses: NewLosses) -> NewLosses:
        with suppress(RunError):
            self._store.write(self._reading(upload), losses.rows.to_parquet(index=False))
        return losses

    def _reading(self, upload: Upload) -> str:
        return f"readings/{upload.id}/{self._reader}.parquet"


def _listed(basket: Basket, upload_id: str) -> Upload:
    if upload_id not in basket.uploads:
        raise InputError("the desk does not have that loss table; drop it in again")
    return basket.uploads[upload_id]
