"""Open Exposure Data's peril codes, and which of a catalogue's perils they cover.

The groups are those of the OED standard (Open Data Standards, CC0).
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

from catdfa._names import first_few
from catdfa.components.contracts.resolved import split
from catdfa.errors import Code
from catdfa.inputs.contracts.sheet import ContractTable
from catdfa.inputs.reader import snake_case

_GROUPS = {
    "qq1": "qeq qff qts qsl qls qlf",
    "ww1": "wtc wec wss",
    "ww2": "wtc wec",
    "oo1": "orf osf",
    "mm1": "mnt mtr",
    "xx1": "xsl xtd xhl xlt",
    "zz1": "zsn zic zfz zst",
    "xz1": "xsl xtd xhl xlt zsn zic zfz zst",
    "bb1": "bbf bsk",
    "gg1": "xch",
    "cc1": "csb cpd",
    "pp1": "pnf",
    "vv1": "vva vve vvl",
}
_UNGROUPED = "bfr sbu ssd"

SINGLE_PERILS = {
    **{code: frozenset([code]) for code in " ".join([*_GROUPS.values(), _UNGROUPED]).split()},
    **{group: frozenset(members.split()) for group, members in _GROUPS.items()},
}
"""The single perils that each OED code stands for, all in lower case."""


def resolve_peril_codes(table: ContractTable, perils: Collection[str]) -> None:
    """Replace OED's codes in the contracts' perils by those of the catalogue that they cover.

    ``perils`` are the catalogue's. A scope that cannot be resolved is left for `check_scopes`, or
    is refused here if the cure is to say what a code stands for.
    """
    frame = table.frame
    coded = _codes_of(perils, table.sheet.file.peril_codes)
    uncoded = sorted(set(perils) - set(coded))
    for scope in frame["perils"].unique():
        codes = [name for name in split(scope) if name in SINGLE_PERILS]
        if not codes or set(perils) == {"all"}:
            continue
        rows = (frame["perils"] == scope).to_numpy()
        wanted = frozenset().union(*(SINGLE_PERILS[code] for code in codes))
        covered = {name for name, singles in coded.items() if singles <= wanted}
        covered |= set(split(scope)) - set(codes)
        partly = sorted(name for name in set(coded) - covered if coded[name] & wanted)
        absent = [code.upper() for code in codes if code not in perils]
        if absent and (doubtful := partly + [name for name in uncoded if name not in covered]):
            table.reject(
                rows,
                "perils",
                f"cannot tell whether {absent[0]} covers the events of {first_few(doubtful, 5)}; "
                f"list the perils that it covers in files.peril_codes = "
                f'{{ {absent[0]} = "one peril|another" }}',
            )
            covered = set()
        elif not covered:
            continue
        elif partly:
            table.report(
                Code.approximate_term,
                rows,
                "perils",
                f"covers a part of {partly[0].upper()}, whose events are left out",
            )
        frame.loc[rows, "perils"] = "|".join(sorted(covered))


def _codes_of(perils: Collection[str], mapping: Mapping[str, str]) -> dict[str, frozenset[str]]:
    """Return the OED single perils behind each catalogue peril that is a code or maps to one."""
    coded = {name: SINGLE_PERILS[name] for name in perils if name in SINGLE_PERILS}
    for code, names in mapping.items():
        if singles := SINGLE_PERILS.get(snake_case(code)):
            for name in set(map(snake_case, names.split("|"))) & set(perils):
                coded[name] = coded.get(name, singles) & singles or coded[name] | singles
    return coded
