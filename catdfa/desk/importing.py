"""Read a pasted or dropped sheet."""

from __future__ import annotations

from catdfa.desk import answers, grid
from catdfa.desk.desk import Desk
from catdfa.errors import Findings


def read_layers(
    desk: Desk, name: str, content: bytes, currency: str, retro: bool
) -> answers.Layers:
    findings, currency = Findings(), currency or desk.model.currency
    layers = grid.read_sheet_of_layers(
        name, content, desk.stored.inputs, currency, findings, outward=retro
    )
    return answers.Layers(layers=layers, findings=list(findings))
