"""The journal as people read it: a page of history, and an audit table of every change."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from catdfa.desk import answers
from catdfa.desk.basket import Deal, Entry, Item, Setting, ShareChange, Upload
from catdfa.desk.journal import Change, Journal
from catdfa.reports.csv_export import csv_bytes

_AUDITED = ["change", "revision", "at", "user", "action", "item", "differences", "before", "after"]


def history(journal: Journal, before: int | None, most: int) -> answers.History:
    changes = journal.changes(before, most)
    return answers.History(changes=[_in_words(change) for change in changes])


def audit_csv(journal: Journal) -> bytes:
    """Return a row for each item of each change, oldest first, with the item's whole JSON."""
    rows = [
        (
            *(change.number, change.stamp.revision, change.stamp.at, change.stamp.user),
            *(change.action, key, "; ".join(_differences(*pair))),
            *("" if item is None else item.model_dump_json() for item in pair),
        )
        for change in reversed(journal.changes())
        for key, pair in change.edits.items()
    ]
    return csv_bytes(pd.DataFrame(rows, columns=_AUDITED))


def _in_words(change: Change) -> answers.PastChange:
    edits = [
        answers.PastEdit(
            item=key, title=_title(key, new or old), differences=[*_differences(old, new)]
        )
        for key, (old, new) in change.edits.items()
        if not isinstance(new or old, Setting) or len(change.edits) == 1
    ]
    return answers.PastChange(
        number=change.number,
        action=change.action,
        edits=edits,
        can_undo=change.can_be_undone,
        **change.stamp._asdict(),
    )


def _title(key: str, item: Item | None) -> str:
    if isinstance(item, Entry) and isinstance(item.change, Deal):
        whose = "cover to buy" if item.change.retro else item.change.cedant
        return ", ".join(filter(None, (key.capitalize(), whose)))
    if isinstance(item, Entry):
        return f"Share of {key}"
    return "Loss table" if isinstance(item, Upload) else key.partition(" ")[0].capitalize()


def _differences(before: Item | None, after: Item | None) -> Iterator[str]:
    """Yield a line for each part of an item that was added, removed or changed."""
    old, new = _parts(before), _parts(after)
    for part in old | new:
        was, now, named = old.get(part), new.get(part), f"{part}: " if part else ""
        if was is None or now is None:
            cells = ", ".join(f"{name} {text}" for name, text in (was or now or {}).items())
            yield f"{named}{'removed ' if now is None and after else ''}{cells}"
        elif changed := [name for name in was | now if was.get(name) != now.get(name)]:
            yield named + ", ".join(
                f"{name} {was.get(name, 'blank')} \u2192 {now.get(name, 'blank')}"
                for name in changed
            )


def _parts(item: Item | None) -> dict[str, dict[str, str]]:
    """Return an item's cells: each layer's under its name, and its own under no name."""
    if isinstance(item, Upload):
        return {item.name: {"for": ", ".join(item.cedants), "in": item.currency}}
    if isinstance(item, Setting):
        return {"": {"set to": str(item.value)}}
    if item is None:
        return {}
    change, own = item.change, {"status": str(item.status)}
    if isinstance(change, ShareChange):
        return {"": {"share": f"{100 * change.share:.10g}%", **own}}
    own |= {"currency": change.currency, "lapses": "|".join(change.lapses)}
    own["loss table"] = (change.losses or "")[:8]
    layers = {
        name: {
            header.replace("_", " "): str(cell)
            for header, cell in layer.items()
            if header != "contract_id" and (header, cell) != ("cedant", change.cedant)
        }
        for name, layer in zip(change.names, change.layers, strict=True)
    }
    return layers | {"": {name: text for name, text in own.items() if text}}
