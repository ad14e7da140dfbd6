"""What the declaration of a contract term says. The terms themselves are in ``terms.py``."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, Flag, auto

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats


class Kind(Enum):
    """What a term's cells hold, which decides how they are read and stored."""

    AMOUNT = "money for 100% of the layer, in the contract's currency"
    LIMIT = "an amount above 0, or unlimited"
    FRACTION = "a number from 0 to 1"
    FACTOR = "a multiple above 0"
    COUNT = "a whole number"
    CHOICE = "one of a few words"
    TEXT = "any text"
    CURRENCY = "a currency's code"
    NAMES = "a list of names"
    RATES = "a list of multiples of the premium"
    DATE = "a date"

    @property
    def is_number(self) -> bool:
        return self in (Kind.AMOUNT, Kind.LIMIT, Kind.FRACTION, Kind.FACTOR, Kind.COUNT)

    @property
    def is_money(self) -> bool:
        return self in (Kind.AMOUNT, Kind.LIMIT)

    @property
    def dtype(self) -> str:
        """The type of the term's column in a table of validated contracts."""
        if self is Kind.DATE:
            return "datetime64[s]"
        return "float64" if self.is_number else "str"


class Shortcut(Flag):
    """Calculations that reason about contracts without running years through the engine.

    Each is right only for the terms that it takes into account, or that cannot affect it.
    """

    NONE = 0
    EXACT_CHECK = auto()
    """Exact curves suppose that an event costs the same whatever else the year holds."""
    OVERLAP_CHECK = auto()
    """Covers of one priority are refused if their layers overlap on a year's only loss."""
    PRUNING = auto()
    """Cedants' losses below every attachment and franchise are dropped before the years are run."""
    POOLING = auto()
    """A line's claims below every attachment and limit are simulated as one sum a year."""
    LINEAR_IN_PREMIUM = auto()
    """A contract's result at two premiums gives its result at any other, on a straight line."""
    ALL = EXACT_CHECK | OVERLAP_CHECK | PRUNING | POOLING | LINEAR_IN_PREMIUM


@dataclass(frozen=True)
class Term:
    """One column of a table of contracts.

    Attributes
    ----------
    name, kind, description
        The column's header, what it holds, and its meaning as the manual gives it (Markdown).
    default
        The value of a blank cell. It must leave a contract as it would be without the term,
        since runs stored before the term existed are given it.
    default_text
        The default in the manual's words, where the value would not explain itself.
    types
        The types of contract that take the term. On any other it is refused.
    inward, outward
        Whether the contracts written take it, and whether retrocession does.
    shortcuts
        The shortcuts that stay right for a contract with this term. The others are turned off.
    choices
        The words that a term of the kind CHOICE allows.
    minimum, maximum
        Bounds on a number, beyond those of its kind.
    """

    name: str
    kind: Kind
    default: float | str | None
    description: str
    types: tuple[str, ...]
    default_text: str = ""
    inward: bool = True
    outward: bool = True
    shortcuts: Shortcut = Shortcut.NONE
    choices: tuple[str, ...] = ()
    minimum: float = 0
    maximum: float | None = None

    def defaults(self, index: pd.Index) -> pd.Series:
        """A column in which every contract has the default."""
        return pd.Series([self.default] * len(index), index, self.kind.dtype)

    def column(self, contracts: pd.DataFrame) -> pd.Series:
        """The term's column in a table of contracts, or its default if the table lacks it."""
        return contracts[self.name] if self.name in contracts else self.defaults(contracts.index)

    def numbers(self, contracts: pd.DataFrame) -> Floats:
        """Return a numeric term's values. A text column of that name is a label, and is ignored."""
        values = contracts.get(self.name)
        if values is None or isinstance(values.dtype, pd.StringDtype):
            return np.full(len(contracts), np.nan if self.default is None else self.default)
        return values.to_numpy(float)

    def equals(self, contracts: pd.DataFrame, word: str) -> Bools:
        """Mark the contracts in which this text term has the value ``word``."""
        if self.name not in contracts:
            return np.full(len(contracts), word == self.default)
        return np.asarray(contracts[self.name].array == word, dtype=bool)

    def in_use(self, contracts: pd.DataFrame) -> Bools:
        """Which contracts give the term a value other than its default."""
        if self.name not in contracts:
            return np.zeros(len(contracts), dtype=bool)
        if self.kind.is_number:
            numbers = self.numbers(contracts)
            return np.asarray(~np.isnan(numbers) & (numbers != self.default))
        values = contracts[self.name]
        return (values.notna() & (values != self.default) & (values != "")).to_numpy()
