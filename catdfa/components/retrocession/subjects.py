"""A cover's subject: the contracts that it protects, as in ``desk=London|Bermuda; line=cat``."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Ints
from catdfa.components.contracts.resolved import TermContext, split

NO_CONTRACT = 0
"""The group of what belongs to no contract, such as the claims of a line of business."""


def conditions(subject: str) -> dict[str, list[str]]:
    """The values that a validated subject allows in each column that it names."""
    pairs = (condition.partition("=") for condition in subject.split("; ") if condition)
    return {column: values.split("|") for column, _, values in pairs}


def subject_text(allowed: Mapping[str, Iterable[str]]) -> str:
    """Write a subject from the values allowed in each column, as ``conditions`` reads it."""
    return "; ".join(f"{column}={'|'.join(values)}" for column, values in allowed.items())


def has_any_of(contracts: pd.DataFrame, column: str, values: Iterable[str]) -> Bools:
    """Which contracts have one of the values, in capitals or not. A missing column is blank."""
    if column not in contracts:
        return np.zeros(len(contracts), dtype=bool)
    wanted = [value.lower() for value in values]
    return contracts[column].str.lower().isin(wanted).to_numpy(bool)


def protected(subject: str, contracts: pd.DataFrame) -> Bools:
    """Which contracts meet all of a subject's conditions."""
    return next(_protected_by_each([subject], contracts))


def _protected_by_each(subjects: Iterable[str], contracts: pd.DataFrame) -> Iterator[Bools]:
    """Yield which contracts each subject holds, reading each column only once."""
    read: dict[str, tuple[Ints, list[str]]] = {}
    for subject in subjects:
        chosen = np.ones(len(contracts), dtype=bool)
        for column, values in conditions(subject).items():
            if column not in read:
                cells = contracts[column] if column in contracts else np.full(len(chosen), np.nan)
                codes, texts = pd.factorize(cells)
                read[column] = codes, [text.lower() for text in texts]
            (codes, lower), wanted = read[column], {value.lower() for value in values}
            chosen &= np.array([*(text in wanted for text in lower), False])[codes]
        yield chosen


def cover_scopes(covers: pd.DataFrame, context: TermContext) -> Bools:
    """Return which zones each cover protects, by [cover, zone]. A subject excludes all lines."""
    named = zip(covers["perils"], covers["regions"], strict=True)
    scopes = np.array([context.scope(split(p), split(r)) for p, r in named], dtype=bool)
    scopes = scopes.reshape(len(covers), len(context.zones))
    scopes[(covers["subject"] != "").to_numpy(), context.first_line :] = False
    return scopes


@dataclass(frozen=True)
class SubjectGroups:
    """Groups of contracts that lie in the same subjects, numbered from 1 after ``NO_CONTRACT``."""

    of_contract: Ints
    members: dict[str, Bools]
    """For each subject, which groups it holds. The blank one, the whole book, holds them all."""

    @classmethod
    def of(cls, subjects: Sequence[str], contracts: pd.DataFrame) -> SubjectGroups:
        chosen = list(_protected_by_each(subjects, contracts))
        group = np.zeros(len(contracts), np.int64)
        for own in chosen:
            group = np.unique(2 * group + own, return_inverse=True)[1]
        first = np.unique(group, return_index=True)[1]
        members = {s: np.append(False, own[first]) for s, own in zip(subjects, chosen, strict=True)}
        return cls((group + 1).astype(np.int32), members | {"": np.ones(len(first) + 1, bool)})

    def __len__(self) -> int:
        return len(self.members[""])

    def table(self, subjects: Iterable[str]) -> Bools:
        """Return which groups each subject holds, by [subject, group]."""
        return np.array([self.members[s] for s in subjects], dtype=bool).reshape(-1, len(self))
