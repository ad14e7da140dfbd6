"""Read a model file, lay overrides and a stress over it, and find the tables that it names."""

from __future__ import annotations

import copy
import os
import posixpath
import re
import tomllib
import typing
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import fsspec
import pandas as pd
from pydantic import BaseModel, ValidationError

from catdfa.errors import Findings, InputError, Problem, suggest
from catdfa.inputs.layouts.tables import EXPECTED_COLUMNS
from catdfa.inputs.model_settings import Model
from catdfa.inputs.reader import resolve_files
from catdfa.inputs.reader.limits import Unreadable
from catdfa.inputs.reader.number_text import is_ambiguous, parse_number
from catdfa.inputs.reader.paths import FRAME_PREFIX
from catdfa.inputs.reader.sources import full_address, is_url, remote
from catdfa.inputs.table_options import TableFile

MODEL_FILE = "model.toml"
MAX_MODEL_BYTES = 5_000_000

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame | TableFile | Mapping[str, Any]
"""A table named in Python: a path, a DataFrame, or a mapping of ``path`` and reading options."""


@dataclass(frozen=True)
class ModelFile:
    """A model, the folder that its paths are relative to, and its name in messages.

    A DataFrame given for a table is held in ``frames``, under the path that the model has for it.
    """

    model: Model
    base: str
    name: str
    stress: str | None = None
    frames: Mapping[str, pd.DataFrame] = field(default_factory=dict, compare=False, repr=False)

    def overridden(self, overrides: Mapping[str, Any]) -> ModelFile:
        """Return the same model with these dotted keys set, as ``load_model`` sets them."""
        keys, frames = self.model.model_dump(mode="json"), dict(self.frames)
        for key, value in overrides.items():
            _assign(keys, key, _plain(value, key, frames))
        return replace(self, model=_validate(keys, self.name), frames=frames)

    def locate(self, file: TableFile | str, findings: Findings) -> list[TableFile]:
        """Return the files that a key names, with ``{quarter}`` and ``{as_of}`` filled in."""
        if isinstance(file, str):
            file = TableFile(path=file)
        if "{quarter}" in file.path or "{as_of}" in file.path:
            if (as_of := self.model.as_of) is None:
                findings.error(f"{file.path} depends on the date; set as_of", self.name)
                return []
            quarter = f"{as_of.year}Q{(as_of.month + 2) // 3}"
            path = file.path.replace("{quarter}", quarter).replace("{as_of}", as_of.isoformat())
            file = file.model_copy(update={"path": path})
        if file.path in self.frames:
            file = _with_frame(file, self.frames)
        file = file.with_origin(currencies=tuple(self.model.spot))
        return resolve_files(file, self.base, self.model.files, findings, EXPECTED_COLUMNS)

    def locate_one(self, file: TableFile | str | None, findings: Findings) -> TableFile | None:
        found = [] if file is None else self.locate(file, findings)
        if len(found) > 1:
            paths = ", ".join(m.origin.stem or posixpath.basename(m.path) for m in found[:3])
            cure = f', as in "{found[0].path}"' if found[0].origin.member else ""
            findings.error(
                f"a pattern matches {paths} where one file is needed; name it{cure}", self.name
            )
        return found[0] if len(found) == 1 else None


def load_model(
    path: str | os.PathLike[str] | pd.DataFrame,
    overrides: Mapping[str, Any] | None = None,
    stress: str | None = None,
) -> ModelFile:
    """Load a model file, the folder that holds one, or a bare loss table."""
    frames: dict[str, pd.DataFrame] = {}
    keys: dict[str, Any]
    if isinstance(path, pd.DataFrame):
        name, base = "the model", Path.cwd().as_posix()
        keys = {"name": "losses", "catastrophe": _plain({"losses": path}, "catastrophe", frames)}
    else:
        keys, base, name = _read_keys(os.fspath(path))
    for key, value in (overrides or {}).items():
        _assign(keys, key, _plain(value, key, frames))
    model = _validate(keys, name)
    stressed = {
        label: _validate(_stressed(keys, label), name, f"stresses.{label}.")
        for label in model.stresses
    }
    if stress is not None and stress not in stressed:
        raise InputError(
            Problem(f"no stress is named '{stress}'; {suggest(stress, stressed)}", name)
        )
    return ModelFile(model if stress is None else stressed[stress], base, name, stress, frames)


def table_file(table: TableSource, name: str = "table") -> TableFile:
    """Return a table that is given in Python as a TableFile. Messages call a DataFrame ``name``."""
    frames: dict[str, pd.DataFrame] = {}
    try:
        file = TableFile.model_validate(_plain(table, name, frames))
    except ValidationError as error:
        cures = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
        raise InputError(*(f"cannot read the table {table!r:.80}; {c}" for c in cures)) from None
    return _with_frame(file, frames) if file.path in frames else file


def table_in_memory(name: str, content: bytes, **options: Any) -> TableFile:
    """Return a file's bytes, such as an upload, as a table. No file called ``name`` is opened."""
    bare_name = re.split(r"[/\\]", name)[-1] or "table"
    file = table_file({**options, "path": bare_name})
    return file.with_origin(content=bytes(content), has_options=False)


def _with_frame(file: TableFile, frames: Mapping[str, pd.DataFrame]) -> TableFile:
    """Attach its DataFrame to a table, whose cedant is by default named after its model key."""
    key = file.path.removeprefix(FRAME_PREFIX).removesuffix(">")
    stem = key.rpartition("catastrophe.")[2].replace(".", "_")
    return file.with_origin(content=frames[file.path], stem=stem)


def _read_keys(name: str) -> tuple[dict[str, Any], str, str]:
    """Return a model's keys, the base folder of its paths, and its name in messages."""
    with _open_store(name) as (filesystem, location):
        if filesystem.isdir(location):
            name, location = posixpath.join(name, MODEL_FILE), posixpath.join(location, MODEL_FILE)
        if not filesystem.isfile(location):
            cure = "give a model file, its folder or a loss table"
            message = f"no such file; {cure}; `catdfa init DIR` writes an example"
            raise InputError(Problem(message, name))
        folder, file = posixpath.split(location)
        keys: dict[str, Any]
        if file.lower().endswith(".toml"):
            keys = {"name": posixpath.basename(folder) or "model"}
            keys |= _parse(filesystem.cat_file(location, start=0, end=MAX_MODEL_BYTES + 1), name)
        else:
            keys = {"name": file.partition(".")[0], "catastrophe": {"losses": file}}
    return keys, full_address(folder, name) if is_url(name) else folder, name


@contextmanager
def _open_store(name: str) -> Iterator[tuple[Any, str]]:
    """Yield the file system that holds a path or URL, and the path within it."""
    try:
        if is_url(name):
            with remote(name) as store:
                yield store
        else:
            yield fsspec.filesystem("file"), Path(name).expanduser().absolute().as_posix()
    except (Unreadable, OSError) as error:
        raise InputError(Problem(f"cannot be opened: {error}", name)) from None


def _parse(content: bytes, name: str) -> dict[str, Any]:
    if len(content) > MAX_MODEL_BYTES:
        raise InputError(Problem("is over 5 MB; tables belong in files of their own", name))
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        return tomllib.loads(content.decode(encoding))
    except UnicodeDecodeError:
        raise InputError(Problem("is not UTF-8 text; save it as UTF-8", name)) from None
    except tomllib.TOMLDecodeError as error:
        cure = _toml_cure(content.decode(encoding), str(error))
        raise InputError(Problem(f"is not valid TOML: {error}; {cure}", name)) from None


def _toml_cure(text: str, error: str) -> str:
    """Return advice on the line of a model file that the TOML parser's error names."""
    number = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
    if path := re.search(r'"[^"]*\\[^"]*"', line):
        return (
            "between double quotes a backslash changes the letter after it, so write "
            + path[0].replace("\\\\", "/").replace("\\", "/")
            + ", or use single quotes"
        )
    if (amount := re.search(r"= *([0-9.]+ ?[a-zA-Z%]+)", line)) and parse_number(amount[1], "."):
        return f'put the amount between quotes: "{amount[1]}"'
    return "text needs straight quotes, paths need / or single quotes, and numbers no commas"


def _assign(keys: dict[str, Any], dotted: str, value: Any) -> None:
    """Set a dotted key, in which a number counts the entries of a list from 1."""
    *parents, last = dotted.split(".")
    node: Any = keys
    for part in parents:
        place = _place(node, part, dotted)
        child = node[place] if isinstance(node, list) else node.get(place)
        child = {} if child is None else child
        node[place] = node = {"path": child} if isinstance(child, str) else child
    node[_place(node, last, dotted)] = value


def _place(node: Any, part: str, dotted: str) -> Any:
    if isinstance(node, dict):
        return part
    if isinstance(node, list) and part.isdecimal() and 1 <= int(part) <= len(node):
        return int(part) - 1
    listed = f"; the list's entries are 1 to {len(node)}" if isinstance(node, list) else ""
    raise InputError(f"cannot set {dotted}: there is no '{part}' there{listed}")


def _plain(value: Any, key: str, frames: dict[str, pd.DataFrame]) -> Any:
    """Return a dotted key's value as TOML would hold it, moving any DataFrame to ``frames``."""
    if isinstance(value, pd.DataFrame):
        path = f"{FRAME_PREFIX}{key.removesuffix('.path')}>"
        frames[path] = value
        return path
    if isinstance(value, Mapping):
        return {name: _plain(item, f"{key}.{name}", frames) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, f"{key}.{place}", frames) for place, item in enumerate(value, 1)]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _stressed(keys: dict[str, Any], label: str) -> dict[str, Any]:
    """Lay a stress over the model. Its adjustments add to the model's; other lists replace."""
    changes = copy.deepcopy(keys["stresses"][label])
    changes.pop("description", None)
    if not isinstance(changes.pop("revalue", True), bool):
        raise InputError(f"stresses.{label}.revalue must be true or false, without quotes")
    catastrophe = changes.get("catastrophe")
    if isinstance(catastrophe, dict) and isinstance(catastrophe.get("adjustments"), list):
        catastrophe["adjustments"][:0] = keys.get("catastrophe", {}).get("adjustments", [])
    return _merged(keys, changes) | {"stresses": {}}


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    both = {k for k, v in changes.items() if isinstance(v, dict) and isinstance(base.get(k), dict)}
    return base | changes | {key: _merged(base[key], changes[key]) for key in both}


def _validate(keys: dict[str, Any], name: str, prefix: str = "") -> Model:
    try:
        return Model.model_validate(keys)
    except ValidationError as error:
        if sum(
            _spell_out(keys, detail["loc"]) for detail in error.errors() if _wants_number(detail)
        ):
            return _validate(keys, name, prefix)
        messages = (_explain(dict(detail), prefix) for detail in error.errors())
        raise InputError(*(Problem(message, name) for message in messages)) from None


def _wants_number(detail: Mapping[str, Any]) -> bool:
    return detail["type"] in ("float_parsing", "int_parsing")


def _spell_out(keys: dict[str, Any], location: tuple[int | str, ...]) -> bool:
    """Replace a text such as "60m" or "0.5%" by its number, and return whether it could be."""
    holder: Any = keys
    place: int | str = ""
    value: Any = keys
    for part in location:  # pydantic's location also names the types that it tried
        places = range(len(value)) if isinstance(value, list) else value
        if isinstance(places, dict | range) and part in places:
            holder, place, value = value, part, value[part]
    if not isinstance(value, str) or ("," in value and is_ambiguous(value)):
        return False
    if (number := parse_number(value, ".")) is None or number.currency:
        return False
    holder[place] = int(number.value) if number.value.is_integer() else number.value
    return True


def _explain(detail: dict[str, Any], prefix: str) -> str:
    location = detail["loc"]
    key = prefix + ".".join(str(p + 1 if isinstance(p, int) else p) for p in location)
    if detail["type"] == "extra_forbidden":
        return f"unknown key {key}; {_nearest_key(location)}"
    if detail["type"] == "missing":
        return f"{key} is missing; add it"
    if detail["type"] == "value_error":
        cause = str(detail["ctx"]["error"])
        return f"{key.rstrip('.')}: {cause}" if key else cause
    if _wants_number(detail):
        return (
            f"{key} is {detail['input']!r:.80}, which is not a valid number here; write it like "
            '1250000, "1.25m" or "12.5%", with no currency'
        )
    cause = detail["msg"].removeprefix("Input ")
    return f"{key} is {detail['input']!r:.80}: {cause[0].lower()}{cause[1:]}"


def _nearest_key(location: tuple[Any, ...]) -> str:
    sections: list[type[BaseModel]] = [Model]
    for part in location[:-1]:
        fields = [s.model_fields[part] for s in sections if part in s.model_fields]
        sections = [s for field in fields for s in _sections(field.annotation)] or sections
    valid = {key for section in sections for key in section.model_fields}
    word = str(location[-1])
    homes = [
        f"under [{key}]"
        for key, home in Model.model_fields.items()
        if any(word in section.model_fields for section in _sections(home.annotation))
    ]
    if word in Model.model_fields:
        return "it belongs at the top of the file, above the first [section]"
    if homes and len(location) <= 2 and "did you mean" not in suggest(word, valid):
        return f"it belongs {' or '.join(homes)}"
    return suggest(word, valid)


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _sections(argument)
