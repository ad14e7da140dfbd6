"""The options that several commands share. Use each as ``out: Out = None``."""

import tomllib
from collections.abc import Sequence
from typing import Annotated, Any

from cyclopts import Group, Parameter

from catdfa.errors import InputError

_WHERE = Group("Execution (never changes the results)", sort_key=1)

Out = Annotated[
    str | None,
    Parameter(help="The run's folder, local or `s3://`. Default: a new one under `runs/`."),
]
Years = Annotated[int | None, Parameter(help="Years to simulate, in place of the model's.")]
Seed = Annotated[int | None, Parameter(help="The random seed, in place of the model's.")]
Set = Annotated[
    list[str] | None,
    Parameter(
        name="--set",
        help="`KEY=VALUE` in place of a model key, such as `company.surplus=4e8`. Repeatable.",
        json_list=False,
    ),
]
Cluster = Annotated[
    str | None,
    Parameter(group=_WHERE, help="A Dask scheduler's address, `tcp://HOST:PORT` or `tls://...`."),
]
Direct = Annotated[
    bool,
    Parameter(group=_WHERE, show_default=False, help="Run here, without Prefect or Dask."),
]
Workers = Annotated[
    int | None,
    Parameter(
        group=_WHERE, help="Tasks at once. Default: one a core up to 8, or the whole cluster."
    ),
]
Chunks = Annotated[
    int | None,
    Parameter(group=_WHERE, help="Tasks that share the work. Default: two for each worker."),
]


def parse_set(assignments: Sequence[str] | None) -> dict[str, Any]:
    """Turn ``KEY=VALUE`` texts into a mapping. A value is read as TOML, or failing that as text."""
    values: dict[str, Any] = {}
    for assignment in assignments or ():
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as company.surplus=4e8")
        values[key.strip()] = _parse_value(assignment, text.strip())
    return values


def _parse_value(assignment: str, text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError as error:
        if text.startswith(("[", "{")):
            cure = 'write it as in the model file, such as ["a", "b"] or { key = 1 }'
            raise InputError(f"--set {assignment}: not a valid list or table; {cure}") from error
        return text
