"""Find what is wrong with the way that a book and its covers are divided among entities."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np
import pandas as pd

from catdfa._arrays import Bools
from catdfa.components.company.entities import EntitySettings
from catdfa.components.retrocession.subjects import protected
from catdfa.errors import suggest


def contracts_written(entities: Sequence[EntitySettings], contracts: pd.DataFrame) -> Bools:
    """Return by [entity, contract] whether the entity's subject holds the contract."""
    none = np.zeros(len(contracts), dtype=bool)
    return np.array(
        [none if e.subject is None else protected(e.subject, contracts) for e in entities]
    )


def cover_faults(
    entities: Sequence[EntitySettings], covers: pd.DataFrame, contracts: pd.DataFrame
) -> Iterator[tuple[int, str, str]]:
    """Yield the position, column and cause of each mistake in the covers' parties."""
    names, written = [own.name for own in entities], contracts_written(entities, contracts)
    collateral = {own.name for own in entities if own.collateral}
    for row, cover in enumerate(covers.to_dict("records")):
        name, buyer, reinsurer = cover["contract_id"], cover["buyer"], cover["reinsurer"]
        if buyer not in names:
            fault = f"there is no entity '{buyer}'" if buyer else "is blank"
            yield row, "buyer", f"{fault}; for {name}, {suggest(buyer, names)}"
        elif buyer == reinsurer:
            yield row, "reinsurer", f"{buyer} cannot buy {name} from itself; change one of them"
        elif reinsurer in names and cover["default_probability"] > 0:
            cure = "remove it, and limit what the entity pays with its collateral"
            yield row, "default_probability", f"{name} is internal, and so cannot default; {cure}"
        elif reinsurer in collateral and cover["type"] == "aps":
            cause = "an aps pays after the year's end, so collateral cannot limit it"
            yield row, "reinsurer", f"{cause}; remove the collateral of {reinsurer}"
        elif cover["subject"] and buyer not in set(covers["reinsurer"]):
            own = written[names.index(buyer)] & protected(cover["subject"], contracts)
            if not own.any():
                fault = f"{buyer} has no contract in the subject of {name}"
                yield row, "subject", f"{fault}; change the subject or the buyer"


def circles(entities: Sequence[EntitySettings], covers: pd.DataFrame) -> Iterator[tuple[int, str]]:
    """Yield a position and the cause, for each priority at which entities cede in a circle."""
    covers = covers.reset_index(drop=True)
    is_internal = covers["reinsurer"].isin([own.name for own in entities])
    for priority, own in covers[is_internal & (covers["buyer"] != covers["reinsurer"])].groupby(
        "priority"
    ):
        try:
            TopologicalSorter(own.groupby("reinsurer")["buyer"].agg(list).to_dict()).prepare()
        except CycleError as error:
            circle = error.args[1]
            pairs = set(pairwise(circle))
            own = own[[pair in pairs for pair in zip(own["buyer"], own["reinsurer"], strict=True)]]
            yield (
                int(own.index[-1]),
                f"{', '.join(own['contract_id'])} cede in a circle at priority {priority:g} "
                f"({' to '.join(circle)}); give them different priorities",
            )


def idle_covers(entities: Sequence[EntitySettings], covers: pd.DataFrame) -> Bools:
    """Mark the covers whose buyer writes nothing and has assumed nothing at a lower priority."""
    writers = [own.name for own in entities if own.writes_business]
    first = covers.groupby("reinsurer")["priority"].min().reindex(covers["buyer"]).to_numpy()
    return np.asarray(~covers["buyer"].isin(writers) & ~(first < covers["priority"]))
