"""A scratch folder of reference books, and the commands that run them."""

import os
import shutil
import sys
from pathlib import Path

import pandas as pd
from pandas.testing import assert_frame_equal

from benchmarks.book import CEDANTS, write_book
from benchmarks.measure import Command, Cost, Skipped, cost_of

PEER_PYTHON = Path(__file__).parents[1] / ".venv-peers" / "bin" / "python"
CATDFA = (sys.executable, "-m", "catdfa")


class Workspace:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def book(self, *, cedants: int = CEDANTS, uncertain: bool = False) -> Path:
        """Written when first asked for."""
        folder = self.folder / f"book-{cedants}{'-uncertain' * uncertain}"
        if not (folder / "model.toml").exists():
            write_book(folder, cedants=cedants, uncertain=uncertain)
        return folder

    def company(self) -> Path:
        """The reference book as a whole company, or the one that CATDFA_BENCH_COMPANY names."""
        folder = Path(os.environ.get("CATDFA_BENCH_COMPANY", self.folder / "company"))
        if not (folder / "model.toml").exists():
            write_book(folder, company=True)
        return folder

    def shape(self, name: str) -> Path:
        """A company of another shape, from the folder that CATDFA_BENCH_SHAPES names, if any."""
        folder = Path(os.environ.get("CATDFA_BENCH_SHAPES", self.folder), name)
        if not (folder / "model.toml").exists():
            write_book(folder, shape=name)
        return folder

    def fresh(self, name: str) -> Path:
        """A path at which there is nothing."""
        shutil.rmtree(self.folder / name, ignore_errors=True)
        return self.folder / name

    def run(self, name: str, book: Path, *options: object) -> Cost:
        """The whole of ``catdfa run``, stored under ``name``."""
        return cost_of([*CATDFA, "run", book, "--out", self.fresh(name), *options])

    def table(self, name: str, table: str) -> pd.DataFrame:
        return pd.read_parquet(self.folder / name / f"{table}.parquet")

    def check_same_years(self, one: str, other: str) -> None:
        assert_frame_equal(self.table(one, "years"), self.table(other, "years"), check_exact=True)


def peer(script: str) -> Command:
    if not PEER_PYTHON.exists():
        raise Skipped("the peers are not installed; `make bench` installs them")
    return [PEER_PYTHON, "-I", Path(__file__).parent / "peers" / script]
