"""The names of a run's main figures, which ``Run.headlines``, comparisons and artifacts share."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

T = TypeVar("T")
HEADLINE_PERIODS = (100, 250)
_MEANS = ("gross_loss", "net_loss", "underwriting_result", "operating_result")


class CurvePoint(NamedTuple):
    basis: str
    curve: str
    return_period: float


def headlines(
    mean: Callable[[str], T], points: Mapping[CurvePoint, tuple[T, T]], capital: Mapping[str, T]
) -> dict[str, T]:
    """Return a run's headline figures by name, as numbers or as estimates with errors.

    ``mean`` gives the mean of an item of the accounts. ``points`` has the loss and TVaR at each
    point of the exceedance curves, and ``capital`` has the capital measures.
    """
    figures = {"premium": mean("premium")} | {f"expected_{item}": mean(item) for item in _MEANS}
    for point, (loss, tvar) in points.items():
        if point.return_period in HEADLINE_PERIODS:
            name = f"{point.basis}_{point.curve.lower()}_{point.return_period:g}"
            figures[name] = loss
            if point.curve == "AEP":
                figures[f"{name}_tvar"] = tvar
    return figures | dict(capital)
