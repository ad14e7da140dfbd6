"""The best retentions for a model's lines of business."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from catdfa.actuarial._laws.moments import raw_moment, stop_loss
from catdfa.actuarial._solvency.retained import Cover, Line, Retained, RuinMethod, retained
from catdfa.actuarial._solvency.retention import (
    minimum_ruin_retentions,
    minimum_variance_retentions,
)
from catdfa.components.company.settings import CompanySettings
from catdfa.errors import InputError
from catdfa.inputs.reader import snake_case
from catdfa.scenarios.lines.settings import LineSettings


@dataclass(frozen=True)
class Choice:
    """A set of retentions, the criterion it minimises, and its chance of ruin given a surplus."""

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
    method: RuinMethod = "exact",
) -> list[Choice]:
    """Choose retentions for least variance at each profit, least ruin at the lowest, and none.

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
    horizon: dict[str, Any] = {
        "surplus": company.surplus,
        "years": years,
        "continuous": continuous,
        "method": method,
    }
    gross = retained(lines, {}, **terms)
    if not profits and gross.profit <= 0:
        raise InputError("the lines expect no profit to spend on reinsurance; give their premium")
    wanted = sorted(profits or gross.profit * np.linspace(0.5, 0.9, 5))

    def has_ruin(net: Retained) -> bool:
        return company.surplus is not None and (method == "exact" or np.isfinite(net.skewness))

    found = [("variance", minimum_variance_retentions(lines, profit=p, **terms)) for p in wanted]
    if has_ruin(found[0][1]):
        found += [("ruin", minimum_ruin_retentions(lines, profit=wanted[0], **terms, **horizon))]
    found += [("", gross)]
    return [
        Choice(criterion, net, net.ruin(**horizon) if has_ruin(net) else None)
        for criterion, net in found
    ]


def retrocession_table(lines: Sequence[LineSettings], cover: Cover, net: Retained) -> pd.DataFrame:
    """Return the covers that leave these retentions, with a row for each line that cedes.

    Each premium is the expected ceded claims with the line's loading. As in any retrocession
    table it is for 100%, so a quota share costs its ``share`` of that.
    """
    rows: list[dict[str, Any]] = []
    for line in lines:
        retention, loading = net.retentions[line.name], getattr(line.loadings, cover)
        if retention >= (1 if cover == "quota_share" else np.inf):
            continue
        size = line.severity.build()
        terms: dict[str, Any]
        if cover == "quota_share":
            claim, terms = raw_moment(size, 1), {"share": round(1 - retention, 8)}
        else:
            attachment = float(f"{retention:.8g}")
            claim = float(stop_loss(size, attachment))
            terms = {"attachment": attachment, "limit": "unlimited", "reinstatements": "unlimited"}
        premium = float(f"{(1 + loading) * line.frequency.build().mean() * claim:.8g}")
        if premium > 0 and terms.get("share") != 0:
            name = f"{'QS' if cover == 'quota_share' else 'XL'} {line.name}"
            rows.append(
                {
                    "contract_id": name,
                    "type": cover,
                    **terms,
                    "premium": premium,
                    "perils": snake_case(line.name),
                }
            )
    return pd.DataFrame(rows)
