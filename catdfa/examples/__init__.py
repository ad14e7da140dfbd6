"""The packaged example companies."""

import shutil
import tempfile
from importlib import import_module
from pathlib import Path

from catdfa.errors import InputError, suggest

EXAMPLES = {
    "reinsurer": "catdfa.examples._reinsurer",
    "insurer": "catdfa.examples._insurer",
    "balance-sheet": "catdfa.examples._balance_sheet",
    "group": "catdfa.examples._group",
}
"""Each example's module, whose ``write(folder)`` fills an empty folder."""


def write_example(folder: Path, name: str = "reinsurer") -> Path:
    """Write an example's model and tables, replacing nothing; returns the model file."""
    if name not in EXAMPLES:
        raise InputError(f"there is no example called '{name}'; {suggest(name, EXAMPLES)}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".example-") as draft:
            import_module(EXAMPLES[name]).write(Path(draft))
            entries = sorted(Path(draft).iterdir())
            if taken := [entry.name for entry in entries if (folder / entry.name).exists()]:
                raise InputError(f"{folder} already holds {', '.join(taken)}; use another folder")
            for entry in entries:
                shutil.move(entry, folder / entry.name)
    except OSError as error:
        raise InputError(
            f"cannot write the example to {folder} ({error.strerror}); use another folder"
        ) from error
    return folder / "model.toml"
