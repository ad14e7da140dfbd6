"""Warn of what one view lacks and others have, since that risk is nil in its years."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from catdfa._arrays import Bools
from catdfa._names import first_few
from catdfa.errors import Code, Findings
from catdfa.scenarios.catastrophe.adjustments import named_by
from catdfa.scenarios.catastrophe.catalogue import Catalogue, other_zones
from catdfa.scenarios.catastrophe.modelled import Modelled
from catdfa.scenarios.catastrophe.year_groups import NO_VIEW

_UNNAMED = "all"


class _Risks(NamedTuple):
    """The pairs of (peril, cedant) and of (peril, region) in which some tables have losses."""

    cedants: set[tuple[str, str]]
    zones: set[tuple[str, str]]

    @classmethod
    def of(cls, part: Catalogue, chosen: Bools | None = None) -> _Risks:
        """Find the cedants and zones with losses from the ``chosen`` events, by default all."""
        event, cedant = part.losses["event_row"].to_numpy(), part.losses["cedant"].cat
        rows = slice(None) if chosen is None else chosen[event]
        peril = part.events["peril"].cat
        held = np.zeros((len(peril.categories), len(cedant.categories)), dtype=bool)
        held[peril.codes.to_numpy()[event[rows]], cedant.codes.to_numpy()[rows]] = True
        struck = part.events[np.bincount(event[rows], minlength=len(part.events)) > 0]
        zones = struck[["peril", "region"]].drop_duplicates().itertuples(index=False, name=None)
        return cls(
            {(peril.categories[p], cedant.categories[c]) for p, c in np.argwhere(held)},
            {*zones, *other_zones(struck)},
        )


def warn_of_gaps(
    whole: Sequence[Catalogue], scoped: Sequence[Catalogue], model: Modelled, findings: Findings
) -> None:
    """Warn of risks that a view lacks, but that other views or the tables it replaces have."""
    views = model.catastrophe.views
    held = {part.view: _Risks.of(part) for part in scoped if part.view != NO_VIEW}
    for scope in model.catastrophe.scopes:
        covers = [held[number] for number in scope]
        for own in (part for part in whole if part.view == NO_VIEW):
            covers.append(_Risks.of(own, named_by(own.events, views[scope[0] - 1])))
        expected = _Risks._make(set().union(*sets) for sets in zip(*covers, strict=True))
        for number in scope:
            for gap in _gaps(held[number], expected):
                findings.add(Code.view_gap, f"the view {views[number - 1].name} {gap}")


def _gaps(own: _Risks, expected: _Risks) -> list[str]:
    gaps, cedants = [], {cedant for _, cedant in own.cedants}
    as_others = "as other tables of its perils and regions do, so in its years"
    if missing := sorted({cedant for _, cedant in expected.cedants} - cedants):
        gaps.append(
            f"has no losses of {first_few(missing, 3)}, {as_others} they lose nothing there; add "
            'them, or name the cedant: { path = "...", cedant = "..." }'
        )
    for place, label in enumerate(("peril", "region")):
        names, all_names = ({zone[place] for zone in cover.zones} for cover in (own, expected))
        if names == {_UNNAMED} != all_names:
            gaps.append(
                f"names no {label}, {as_others} a contract, cover or setting that names one passes "
                f"over its events; add a {label} column"
            )
    if zones := _lacking(own.zones, expected.zones):
        listed = first_few([" in ".join(n for n in zone if n != _UNNAMED) for zone in zones], 3)
        gaps.append(
            f"has no losses from {listed}, {as_others} that risk is nil; add them, spell perils "
            "and regions alike in all the tables, or narrow the views' perils and regions"
        )
    perils = {peril for peril, _ in own.zones}
    pairs = [
        (p, c) for p, c in _lacking(own.cedants, expected.cedants) if p in perils and c in cedants
    ]
    if pairs:
        listed = first_few([f"{cedant} from {peril}" for peril, cedant in pairs], 3)
        gaps.append(f"has no losses of {listed}, {as_others} those are nil; add them")
    return gaps


def _lacking(own: set[tuple[str, str]], expected: set[tuple[str, str]]) -> list[tuple[str, str]]:
    """Return the expected pairs that none of ``own`` could be. An unnamed part matches any."""
    known = {key for first, second in own for key in product((first, None), (second, None))}

    def keys(name: str) -> tuple[str | None, ...]:
        return (None,) if name == _UNNAMED else (name, _UNNAMED)

    return sorted(pair for pair in expected if known.isdisjoint(product(*map(keys, pair))))
