"""What in the run's model would make the next run misread the desk's exports."""

from __future__ import annotations

from catdfa.inputs.model_settings import Model
from catdfa.inputs.reader.recipe import CELL_STEPS
from catdfa.inputs.table_options import TableFile

_EXPORTED_AS = {"scale": 1, "decimal": ".", "separator": ",", "header_row": 1}
_RECIPE = ("range", "transpose", *CELL_STEPS)


def export_warnings(model: Model) -> list[str]:
    book, warnings = model.book, []
    for key, file in (("contracts", book.contracts), ("retrocession", book.retrocession)):
        if options := _options_to_override(model, file):
            warnings.append(
                "the model's reading options do not suit the export; in the next run, set "
                f'book.{key} = {{ path = "{key}.csv", {options} }}'
            )
        if file is not None and (recipe := [name for name in _RECIPE if getattr(file, name)]):
            warnings.append(
                f"the export is in catdfa's own layout; in the next run, take {', '.join(recipe)} "
                f"out of book.{key}"
            )
    if book.only or book.without:
        warnings.append(
            "the export lacks the contracts that book.only or book.without left out; keep your "
            "own table, and take those keys out of the next run"
        )
    return warnings


def _options_to_override(model: Model, file: TableFile | None) -> str:
    """Return, as TOML, the export's reading options where the table's or `[files]`'s differ."""
    sources = [model.files] if file is None else [model.files, file]
    return ", ".join(
        f'{name} = "{value}"' if isinstance(value, str) else f"{name} = {value}"
        for name, value in _EXPORTED_AS.items()
        if any(getattr(options, name) not in (None, value) for options in sources)
    )
