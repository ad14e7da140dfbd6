"""The commands' help as Markdown."""

from catdfa.cli.app import app
from catdfa.cli.commands import JOBS


def command_reference():
    parts = []
    for job, commands in JOBS.items():
        parts += [f"## {job}", *map(_section, commands)]
    return "\n\n".join(parts)


def _section(command):
    lines = ["| Argument | Default | Meaning |", "|---|---|---|"]
    for argument in app[command.name].assemble_argument_collection(parse_docstring=True):
        meaning = " ".join((argument.parameter.help or "").split()).replace("|", r"\|")
        lines.append(f"| `{argument.name}` | {_default(argument.field_info)} | {meaning} |")
    example = f"```console\ncatdfa {command.name} {command.example}\n```"
    return "\n\n".join([f"### `{command.name}`", command.summary, example, "\n".join(lines)])


def _default(field):
    if field.required:
        return "Required"
    return "" if field.default in (None, False, field.empty) else f"`{field.default}`"
