"""Lines of business under retrocession: what a cover needs of a line, and joining their claims."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.components.contracts.engine import Conversion
from catdfa.components.contracts.resolved import TermContext, pays_on_industry_loss, resolve_terms
from catdfa.components.contracts.term import Shortcut
from catdfa.components.contracts.term_tables import shortcut_holds
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.components.retrocession.subjects import cover_scopes
from catdfa.scenarios.lines.sampler import LineClaims
from catdfa.scenarios.occurrences import DAYS, Occurrences


def needed_thresholds(covers: pd.DataFrame, context: TermContext, conversion: Conversion) -> Floats:
    """By [cover, line], the claim at today's prices above which the cover must see each singly.

    Below it, the cover pays either none of a claim or all of it, so only the year's sum matters.
    That holds in every economic scenario. A sum has no date, so a cover that pays on small claims
    in part of the year, or renews its aggregate terms within it, needs them all singly. So does
    one that counts or orders them, and one with a term that is not declared to allow pooling.
    """
    terms = resolve_terms(covers, np.zeros(len(covers), np.int64), 1, context)
    periods, cover = terms.periods, terms.periods["contract"]
    entry = np.maximum(periods["attachment"], periods["franchise"] * (1 - 1e-9))
    threshold = np.where(entry > 0, entry, periods["limit"])

    count = np.bincount(cover, minlength=len(covers))[cover]
    days = np.bincount(cover, periods["end_day"] - periods["first_day"], len(covers))[cover]
    aggregated = periods["annual"] | (periods["aggregate_deductible"] > 0)
    aggregated |= np.isfinite(periods["aggregate_limit"])
    order_matters = (periods["nth_event"] > 1) | periods["pro_rata_time"] | (periods["group"] >= 0)
    threshold[(entry == 0) & ((days < DAYS) | (aggregated & (count > 1)) | order_matters)] = 0
    threshold[~shortcut_holds(Shortcut.POOLING, covers)[cover]] = 0
    # A line's claims have no industry loss.
    unseen = pays_on_industry_loss(covers) | (covers["type"] == "aps").to_numpy()
    threshold[unseen[cover] | (periods["industry_trigger"] > 0)] = np.inf
    threshold /= conversion.most_in_contract(terms)[:, 0]

    in_scope = cover_scopes(covers, context)[cover, context.first_line :]
    needed = np.full((len(covers), len(context.line_premiums)), np.inf)
    np.minimum.at(needed, cover, np.where(in_scope, threshold[:, None], np.inf))
    return needed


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
    # Payments refer to events by position, so even undated events must keep their order.
    place = slot * DAYS + day
    place[: len(events)].sort()
    order = np.argsort(2 * place + (loss >= 0), kind="stable")
    event = np.append(events.event, -1 - line)[order]
    every = Occurrences.of(events.years, events.years[slot[order]], event, day[order])
    number = None if events.number is None else np.pad(events.number, (0, len(line)))[order]
    return replace(
        gross,
        occurrences=replace(every, number=number),
        zone=np.append(gross.zone, first_zone + line).astype(np.int32)[order],
        loss=loss[order],
        industry_loss=np.append(gross.industry_loss, np.zeros(len(line)))[order],
        pooled=np.append(gross.pooled, claims.pooled)[order],
    )
