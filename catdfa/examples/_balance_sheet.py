"""Example Re with a whole balance sheet: reserve classes, credit and operational risk."""

from pathlib import Path

from catdfa.examples import _reinsurer


def write(folder: Path) -> None:
    """Write the reinsurer, with another ``[company]`` section and some stresses of its own."""
    _reinsurer.write_variant(folder, "balance_sheet")
