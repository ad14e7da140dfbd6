"""Lines of business under retrocession: what a cover needs of a line, and joining their claims."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.components.contracts.engine import Conversion
from catdfa.components.contracts.resolved import TermContext, cover_periods, split
from catdfa.components.contracts.term import Shortcut
from catdfa.components.contracts.term_tables import shortcut_holds
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.scenarios.lines.sampler import LineClaims
from catdfa.scenarios.occurrences import DAYS, Occurrences


def needed_thresholds(covers: pd.DataFrame, context: TermContext, conversion: Conversion) -> Floats:
    """By [cover, line], the claim at today's prices above which the cover must see each singly.

    Below it, the cover pays either none of a claim or all of it, so only the year's sum matters.
    That holds in every economic scenario. A sum has no date, so a cover that pays on small claims
    in part of the year, or renews its aggregate terms within it, needs them all singly. So does
    one with a term that is not declared to allow pooling.
    """
    kind = covers["type"].to_numpy()
    attachment, franchise, limit, deductible, aggregate_limit, reinstatements = (
        covers[name].to_numpy(float)
        for name in (
            "attachment", "franchise", "limit", "aggregate_deductible", "aggregate_limit",
            "reinstatements",
        )
    )  # fmt: skip
    annual = kind == "aggregate_xl"
    entry = np.maximum(np.where(annual, 0, attachment), franchise * (1 - 1e-9))
    needed = np.where(entry > 0, entry, np.where(annual, np.inf, limit))

    cover, first_day, end_day, _ = cover_periods(covers, context)
    periods, days = (np.bincount(cover, w, len(covers)) for w in (None, end_day - first_day))
    aggregated = (
        annual | (deductible > 0) | np.isfinite(np.minimum(aggregate_limit, reinstatements))
    )
    needed[(entry == 0) & ((days < DAYS) | (aggregated & (periods > 1)))] = 0
    needed[~shortcut_holds(Shortcut.POOLING, covers)] = 0
    needed[np.isin(kind, ["ilw", "aps"]) | (periods == 0)] = np.inf

    currency = pd.Index(context.currencies).get_indexer(pd.Index(covers["currency"]))
    needed /= conversion.to_contract[:, 0].max(axis=0)[currency]
    scopes = np.array(
        [
            context.scope(split(perils), split(regions))
            for perils, regions in zip(covers["perils"], covers["regions"], strict=True)
        ],
        dtype=bool,
    ).reshape(len(covers), len(context.zones))
    first_line = len(context.zones) - len(context.line_premiums)
    return np.where(scopes[:, first_line:], needed[:, None], np.inf)


def with_lines(
    gross: GrossLosses, lines: Sequence[LineClaims], first_zone: int, price_index: Floats
) -> GrossLosses:
    """Add the lines' claims in day order, inflated by each year's ``price_index``.

    Line k, counted from 1, has the event row -k. Its zone follows those of the events.
    """
    if not lines:
        return gross
    events = gross.occurrences
    claims = LineClaims(*map(np.concatenate, zip(*lines, strict=True)))
    line = np.repeat(np.arange(len(lines)), [len(drawn.slot) for drawn in lines])
    slot, day = np.append(events.slot, claims.slot), np.append(events.day, claims.day)
    loss = np.append(gross.loss, claims.loss * price_index[claims.slot])
    order = np.argsort(2 * (slot * DAYS + day) + (loss >= 0), kind="stable")
    event = np.append(events.event, -1 - line)
    return replace(
        gross,
        occurrences=Occurrences.of(
            events.years, events.years[slot[order]], event[order], day[order]
        ),
        zone=np.append(gross.zone, first_zone + line).astype(np.int32)[order],
        loss=loss[order],
        industry_loss=np.append(gross.industry_loss, np.zeros(len(line)))[order],
        pooled=np.append(gross.pooled, claims.pooled)[order],
    )
