"""Help groups the commands by job, and shows an example that each command accepts."""

import re
import shlex

import pytest

from catdfa.cli.app import app
from catdfa.cli.commands import COMMANDS, JOBS


@pytest.fixture(autouse=True)
def usual_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")


def test_each_command_is_listed_under_its_job(cli):
    _, printed = cli("--help")
    panels = re.findall(r"╭─ (.*?) ─(.*?)╰", printed, re.DOTALL)
    listed = [(job, re.findall(r"^│ (\w+)", rows, re.MULTILINE)) for job, rows in panels]
    expected = [(job, [command.name for command in commands]) for job, commands in JOBS.items()]
    assert listed[: len(JOBS)] == expected


@pytest.mark.parametrize("name", [command.name for command in COMMANDS])
def test_the_example_in_a_commands_help_parses(name, cli):
    _, printed = cli(name, "--help")
    arguments = shlex.split(re.search(r"Example: catdfa (.*)", printed)[1])
    function, bound, _ = app.parse_args(arguments, exit_on_error=False)
    assert function.__name__ == name and bound.arguments
