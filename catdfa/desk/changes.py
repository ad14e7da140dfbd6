"""Each change that a person can make to the basket. Each returns its number in the journal."""

from __future__ import annotations

from dataclasses import replace

from catdfa.desk import answers
from catdfa.desk.basket import (
    COUNTED,
    OPTIMISATION,
    Deal,
    Entry,
    Item,
    Recipe,
    ShareChange,
    Status,
    deal_key,
    share_key,
)
from catdfa.desk.desk import Desk, Editor, StaleBasketError
from catdfa.desk.quotes import with_names
from catdfa.desk.users import User
from catdfa.errors import Findings, InputError, Problem
from catdfa.inputs.reader.number_text import parse_number

_UNUSED_UPLOADS = 50  # the most loss tables to keep that no deal has used


def pencil(
    desk: Desk, editor: Editor, deal: Deal, editing: int | None, status: Status | None
) -> int:
    """Save a deal, by default as pencilled. One that is edited keeps its status by default."""
    key, old = deal_key(editing or desk.basket.last_deal + 1), None
    if editing is not None:
        desk.check_seen(editor, key)
        old = desk.basket.entries.get(key)
        if old is None and (editor.seen is None or key not in desk.basket.stamps):
            raise StaleBasketError("that deal is no longer in the basket")
    status = status or (old.status if old else "pencilled")
    entry = Entry(change=with_names(desk, deal, key), status=status)
    return desk.commit(editor, "edited" if old else status, {key: entry})


def remove(desk: Desk, editor: Editor, number: int) -> int:
    _entry(desk, editor, key := deal_key(number))
    return desk.commit(editor, "removed", {key: None}, strict=False)


def restore(desk: Desk, editor: Editor, number: int, deal: Deal) -> int:
    """Put a removed deal back in its place among the others."""
    if (key := deal_key(number)) in desk.basket.items or not 0 < number <= desk.basket.last_deal:
        raise InputError(f"deal {number} has no place to go back to; pencil it afresh")
    entry = Entry(change=with_names(desk, deal, key))
    return desk.commit(editor, "restored", {key: entry}, strict=False)


def set_share(desk: Desk, editor: Editor, name: str, share: float | str, retro: bool) -> int:
    """Pencil a new share. A blank one, or the run's own, takes the change out again."""
    desk.check_seen(editor, key := share_key(name, retro))
    old = desk.basket.entries.get(key)
    if share == "":
        return desk.commit(editor, "removed", {key: None} if old else {}, strict=False)
    if key in desk.after.reviews and key in desk.after.problems:
        raise InputError(f"a share of {name} is left from another run; carry the basket forward")
    if name in desk.after.pencilled[retro].gone:
        raise InputError(f"a pencilled deal replaces {name}; edit the share in that deal")
    held = desk.stored.book.covers if retro else desk.stored.book.contracts
    fraction = _fraction(share)
    if ((held["contract_id"] == name) & (held["share"] == fraction)).any():
        return desk.commit(editor, "removed", {key: None} if old else {})
    change = ShareChange(contract_id=name, retro=retro, share=fraction)
    status = old.status if old and old.counts else "pencilled"
    return desk.commit(
        editor, "edited" if old else status, {key: Entry(change=change, status=status)}
    )


def set_status(desk: Desk, editor: Editor, key: str, status: Status) -> int:
    entry = _entry(desk, editor, key).model_copy(update={"status": status})
    return desk.commit(editor, status, {key: entry}, strict=status in COUNTED)


def empty(desk: Desk, editor: Editor) -> int:
    keys = [*desk.basket.entries, *({OPTIMISATION} & desk.basket.items.keys())]
    return desk.commit(editor, "emptied", dict.fromkeys(keys))


def undo(desk: Desk, editor: Editor, number: int) -> int:
    """Put each item that a change touched back as it was, in a further change."""
    found = [change for change in desk.journal.changes(number + 1, 1) if change.number == number]
    if not (found and found[0].can_be_undone):
        raise InputError(f"the journal has no change {number} that can be undone")
    (change,) = found
    since = replace(editor, seen=max(editor.seen or 0, change.stamp.revision))
    for key, (_, after) in change.edits.items():
        if desk.basket.items.get(key) != after:
            desk.check_seen(since, key)
    edits = {key: before for key, (before, _) in change.edits.items()}
    return desk.commit(replace(editor, seen=None), f"undid {number}", edits, strict=False)


def carry(desk: Desk, editor: Editor) -> int:
    """Bring the entries from another run on to this one, and drop those that are done with.

    A deal that no longer fits stays as it is, to be edited.
    """
    dropped: dict[str, Item | None] = {}
    carried: dict[str, Item] = {}
    for key, review in desk.after.reviews.items():
        if review.change is None or review.outcome not in ("fits", "renamed"):
            if review.outcome != "unfit" or key in desk.basket.shares:
                dropped[key] = None
            continue
        if isinstance(review.change, ShareChange):
            dropped[key] = None
            new_key = share_key(review.change.contract_id, review.change.retro)
            if new_key in desk.basket.entries and new_key not in desk.after.reviews:
                continue  # a share that was typed on this run is the later word
        else:
            new_key = key
        carried[new_key] = Entry(change=review.change, status=desk.basket.entries[key].status)
    if not (dropped or carried):
        raise InputError("nothing is left to carry forward")
    return desk.commit(editor, "carried forward", {**dropped, **carried}, strict=False)


def upload(desk: Desk, user: User, name: str, content: bytes, recipe: Recipe) -> answers.Uploaded:
    """Check a loss table and keep it. No deal changes, so the basket's revision stays."""
    findings = Findings()
    new = desk.tables.add(name, content, recipe, findings)
    others = [old for old in desk.basket.uploads.values() if old.id != new.id]
    oldest = others[: max(len(others) + 1 - _UNUSED_UPLOADS, 0)]
    dropped = [old for old in oldest if not desk.journal.a_deal_has_used(old.id)]
    edits = {f"upload {old.id}": None for old in dropped} | {f"upload {new.id}": new}
    desk.note(user, "uploaded", edits)
    for old in dropped:
        desk.tables.remove(old)
    return answers.Uploaded(upload=new, findings=list(findings))


def _entry(desk: Desk, editor: Editor, key: str) -> Entry:
    desk.check_seen(editor, key)
    if key not in desk.basket.entries:
        raise StaleBasketError(f"{key} is no longer in the basket")
    return desk.basket.entries[key]


def _fraction(share: float | str) -> float:
    number = parse_number(str(share), ".")
    if number is None or number.currency or not 0 <= number.value <= 1:
        raise InputError(Problem("must be from 0% to 100%; write it as 12.5%", column="share"))
    return number.value
