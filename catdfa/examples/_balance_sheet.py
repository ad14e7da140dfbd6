"""Example Re with a whole balance sheet: reserve classes, credit and operational risk."""

from importlib.resources import files
from pathlib import Path

from catdfa.examples import _reinsurer


def write(folder: Path) -> None:
    """Write the reinsurer, with another ``[company]`` section and some stresses of its own."""
    _reinsurer.write(folder)
    package, model = files("catdfa.examples") / "balance_sheet", folder / "model.toml"
    for resource in package.iterdir():
        if resource.name.endswith(".csv"):
            (folder / resource.name).write_bytes(resource.read_bytes())
    text, company = model.read_text("utf-8"), (package / "company.toml").read_text("utf-8")
    start, end = text.index("[company]"), text.index("# Keys under [economy]")
    model.write_text(f"{text[:start]}{company}\n{text[end:]}", "utf-8", newline="\n")
