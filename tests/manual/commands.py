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
        field = argument.field_info
        is_shown = not field.required and field.default not in (None, field.empty, False)
        meaning = " ".join((argument.parameter.help or "").split()).replace("|", r"\|")
        lines.append(f"| `{argument.name}` | {f'`{field.default}`' * is_shown} | {meaning} |")
    example = f"```console\ncatdfa {command.name} {command.example}\n```"
    return "\n\n".join([f"### `{command.name}`", command.summary, example, "\n".join(lines)])
