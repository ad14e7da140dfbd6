"""The best retentions for a model's lines of business."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from catdfa.actuarial._solvency.retained import Cover, Line, Retained, retained
from catdfa.actuarial._solvency.retention import (
    minimum_ruin_retentions,
    minimum_variance_retentions,
)
from catdfa.components.company.settings import CompanySettings
from catdfa.errors import InputError
from catdfa.scenarios.lines.settings import LineSettings


@dataclass(frozen=True)
class Choice:
    """Retentions, what they minimise, and their probability of ruin if there is a surplus."""

    criterion: str
    net: Retained
    ruin: float | None


def choose_retentions(
    settings: Sequence[LineSettings],
    company: CompanySettings,
    cover: Cover,
    profits: Sequence[float],
    *,
    years: float,
    continuous: bool,
) -> list[Choice]:
    """The least variance at each profit, the least ruin at the lowest, and no reinsurance.

    Profits are after expenses. By default they are 50% to 90% of that without reinsurance.
    """
    lines = {
        line.name: Line(
            severity=line.severity.build(),
            frequency=line.frequency.build(),
            loading=getattr(line.loadings, cover),
        )
        for line in settings
    }
    if len(lines) < len(settings):
        raise InputError("two lines have the same name; rename one")
    premium = sum(line.premium for line in settings) * (1 - company.expense_ratio)
    terms: dict[str, Any] = {"cover": cover, "premium": premium - company.expenses}
    horizon: dict[str, Any] = {"surplus": company.surplus, "years": years, "continuous": continuous}
    gross = retained(lines, {}, **terms)
    if not profits and gross.profit <= 0:
        raise InputError("the lines expect no profit to spend on reinsurance; give their premium")
    wanted = sorted(profits or gross.profit * np.linspace(0.5, 0.9, 5))
    found = [("variance", minimum_variance_retentions(lines, profit=p, **terms)) for p in wanted]
    if company.surplus is not None and np.isfinite(found[0][1].skewness):
        found += [("ruin", minimum_ruin_retentions(lines, profit=wanted[0], **terms, **horizon))]
    found += [("", gross)]

    def ruin(net: Retained) -> float | None:
        known = company.surplus is not None and np.isfinite(net.skewness)
        return net.ruin(**horizon) if known else None

    return [Choice(criterion, net, ruin(net)) for criterion, net in found]
