"""Example Re as a group: two companies and a part-owned sidecar, with covers between them."""

from pathlib import Path

from catdfa.examples import _reinsurer


def write(folder: Path) -> None:
    """Write the reinsurer, with entities and with covers that name their buyers."""
    _reinsurer.write_variant(folder, "group")
