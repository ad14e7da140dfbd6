"""Dickson and Waters's glass, fire and windstorm insurer."""

from importlib.resources import files
from pathlib import Path


def write(folder: Path) -> None:
    for resource in (files("catdfa.examples") / "insurer").iterdir():
        (folder / resource.name).write_bytes(resource.read_bytes())
