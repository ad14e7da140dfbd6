"""Join headers written on two rows, where a merged heading stands over several columns."""

from __future__ import annotations

import re
from collections import Counter

from catdfa.inputs.reader.names import squash
from catdfa.inputs.reader.workbooks.worksheet import Place

_FILLER = re.compile(r"(?i) (?:terms|figures|amounts|details)$")


def join_header_rows(rows: list[list[str]], header: int, merged: list[tuple[Place, Place]]) -> None:
    """Move into row ``header`` the merged cells above it that are part of the columns' names.

    A name merged down into the header row is its column's. A heading such as 'Aggregate' is put
    before the names below it if one of them, such as 'Limit', is repeated elsewhere in the row.
    """
    names = list(rows[header])
    counts = Counter(squash(name) for name in names if name)
    for (top, left), (bottom, right) in merged:
        if top >= header or left >= len(names) or not (heading := rows[top][left]):
            continue
        if bottom == header and left == right:
            names[left], rows[top][left] = heading, ""
        elif bottom == header - 1:
            below = [place for place in range(left, min(right + 1, len(names))) if names[place]]
            own = Counter(squash(rows[header][place]) for place in below)
            if any(counts[name] > count for name, count in own.items()):
                for place in below:
                    names[place] = f"{_FILLER.sub('', heading)} {names[place]}"
                rows[top][left] = ""
    rows[header] = names
