"""Work out the formulas of ``computed``. Their text is parsed here, and is never run as code."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np

MAX_LENGTH = 1000
MAX_DEPTH = 20
# Inside a column's name, brackets may come in pairs, as in [Loss [USD]].
_TOKEN = re.compile(
    r"\s*(\[(?:[^\[\]]|\[[^\[\]]*\])+\]|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?%?|\S)"
)
_RULE = "write columns in square brackets, numbers, + - * / and round brackets"


def evaluate(formula: str, column: Callable[[str], Any] = lambda _: np.float64(1)) -> Any:
    """Return a formula's value, given each column's. Raise ValueError if it is no formula.

    NaN is a blank. It counts as 0 in a sum with a number, and makes a product blank.
    """
    if len(formula) > MAX_LENGTH:
        raise ValueError(f"is longer than the limit of {MAX_LENGTH:,} characters")
    tokens = ["", *reversed(_TOKEN.findall(formula.strip()))]

    def unexpected(token: str) -> ValueError:
        return ValueError(f"has '{token}' out of place; {_RULE}" if token else "is unfinished")

    def total(depth: int) -> Any:
        value = product(depth)
        while tokens[-1] in ("+", "-"):
            other = (1 if tokens.pop() == "+" else -1) * product(depth)
            both = np.where(np.isnan(other), value, value + other)
            value = np.where(np.isnan(value), other, both)
        return value

    def product(depth: int) -> Any:
        value = factor(depth)
        while tokens[-1] in ("*", "/"):
            is_times, other = tokens.pop() == "*", factor(depth)
            value = value * other if is_times else np.where(other == 0, np.inf, value / other)
        return value

    def factor(depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise ValueError(f"is nested deeper than the limit of {MAX_DEPTH}")
        token = tokens.pop()
        if token in ("+", "-"):
            return factor(depth + 1) * (1 if token == "+" else -1) + 0.0
        if token == "(":
            value = total(depth + 1)
            if (token := tokens.pop()) == ")":
                return value
        elif token[1:] and token[0] == "[":
            return column(token[1:-1])
        elif re.match(r"\.?[0-9]", token):
            return np.float64(token.removesuffix("%")) / (100 if token[-1] == "%" else 1)
        raise unexpected(token)

    with np.errstate(all="ignore"):
        result = total(0)
    if tokens[-1]:
        raise unexpected(tokens[-1])
    return result
