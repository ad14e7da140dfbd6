"""The public interface is listed in public_interface.txt, where lines are added but never removed.

Run this file to print the interface as it stands.
"""

import inspect
import typing
from importlib import import_module
from pathlib import Path

from pydantic import BaseModel

import catdfa
from catdfa.cli.commands import COMMANDS
from catdfa.errors import Code
from catdfa.flows import deployments
from catdfa.inputs.contracts.labels import INWARD, OUTWARD
from catdfa.inputs.layouts.tables import EVENT_COLUMNS, LOSS_COLUMNS, OCCURRENCE_COLUMNS
from catdfa.inputs.model_settings import Model


def parameters(name, function):
    yield name
    for position, p in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if p.kind is p.KEYWORD_ONLY else position
        yield f"{name}({p.name}: {place})" + ("" if p.default is p.empty else f" = {p.default!r}")


def python_names(module):
    for name in module.__all__:
        value, path = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.isfunction(value):
            yield from parameters(path, value)
            continue
        yield path
        if inspect.isclass(value):
            own = [base for base in value.__mro__ if base.__module__.startswith("catdfa")]
            members = {m for base in own for m in (*vars(base), *inspect.get_annotations(base))}
            yield from (f"{path}.{member}" for member in members if not member.startswith("_"))


def sections(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from sections(argument)


def model_keys(section, path, seen):
    """A section that is used in several places has its keys listed at the first."""
    if section not in seen:
        seen.add(section)
        section.model_rebuild()
        for key, field in section.model_fields.items():
            yield f"{path}{key}"
            for inner in sections(field.annotation):
                yield from model_keys(inner, f"{path}{key}.", seen)


def interface():
    lines = [*python_names(catdfa), *python_names(catdfa.actuarial)]
    for name, module, *_ in COMMANDS:
        lines += parameters(f"command {name}", getattr(import_module(f"catdfa.cli.{module}"), name))
    for flow in (deployments.quarterly_run, deployments.study_on_demand):
        lines += parameters(f"flow {flow.name}", flow.fn)
    lines += model_keys(Model, "model ", set())
    lines += [f"finding {code.name}" for code in Code]
    tables = {
        "losses": LOSS_COLUMNS,
        "events": EVENT_COLUMNS,
        "occurrences": OCCURRENCE_COLUMNS,
        "contracts": INWARD,
        "retrocession": OUTWARD,
    }
    lines += [f"column {table}.{name}" for table, names in tables.items() for name in names]
    return sorted(set(lines))


def test_the_interface_is_the_one_listed():
    listed = set(Path(__file__).with_name("public_interface.txt").read_text().splitlines())
    found = set(interface())
    assert not listed - found, "released names must keep working"
    assert not found - listed, "add new names to public_interface.txt, if they are meant to last"


if __name__ == "__main__":
    print(*interface(), sep="\n")
