"""The limits within which shares may be chosen: bounds, caps, turnover and rounding."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real

from catdfa.errors import Findings

DEFAULT_VARY = 0.25
"""How far each share may move, as a part of itself, when no table of bounds is given."""


@dataclass(frozen=True)
class ShareLimits:
    """The limits on shares, which are the arguments of ``catdfa.optimise`` of the same names."""

    vary: float = 0.0
    vary_covers: float = 0.0
    same_line: str | None = None
    max_limit: Mapping[str, float] = field(default_factory=dict)
    max_premium: Mapping[str, float] = field(default_factory=dict)
    max_turnover: float | None = None
    step: float | None = None

    def __post_init__(self) -> None:
        findings = Findings()
        for name in ("vary", "vary_covers", "max_turnover"):
            if (value := getattr(self, name)) is not None and not is_within(value, 0, 5):
                findings.error(f"{name} is a fraction from 0 to 5; write 25% as 0.25")
        if self.step is not None and not is_within(self.step, 1e-6, 0.5):
            findings.error("step is a share from 0.000001 to 0.5; write a quarter of 1% as 0.0025")
        for name in ("max_limit", "max_premium"):
            caps = getattr(self, name)
            if not isinstance(caps, Mapping) or not all(
                isinstance(key, str) and is_within(most, 0, math.inf) for key, most in caps.items()
            ):
                example = '{"cedant": 5e7}'
                findings.error(f"{name} gives an amount from 0 up for each label, as in {example}")
        findings.raise_problems()


def is_within(value: object, least: float, most: float) -> bool:
    return isinstance(value, Real) and math.isfinite(value) and least <= float(value) <= most
