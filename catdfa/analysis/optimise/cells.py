"""A held book's losses, reinstatement premiums and costs, as linear functions of the shares."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from catdfa._arrays import Floats, Ints
from catdfa._memory import return_freed_memory
from catdfa.analysis.book import Book
from catdfa.analysis.simulated_years import YearBlock
from catdfa.components.retrocession.loss_parts import PartRows

LOSS, COST, REINSTATEMENT = range(3)
"""The kinds of cell. Entity e's costs are ``COST + 2 * e``, and premium group g's reinstatement
premium is ``REINSTATEMENT + 2 * g``.
"""


class Cells(NamedTuple):
    """The amounts of a book in order of year. ``matrix @ (pools @ shares)`` gives them.

    A cell of the kind LOSS is a ``row`` of the book's loss parts, or an occurrence if it has none.
    A year has one cell of each other kind at most.
    """

    matrix: sparse.csr_array
    pools: sparse.csr_array
    year: Ints
    kind: Ints
    row: Ints


def cells_of(book: Book, premium_group: Ints, entity: Ints, per_share: Floats) -> Cells:
    """Work out the cells. ``per_share`` is 1 over each contract's share, or 0 if it has none.

    The columns are the pools of contracts that pay in proportion, and then the contracts.
    """
    block, parts, contracts = book.years.held().block, book.held_gross.parts, len(per_share)
    group = np.zeros(contracts, np.int32) if parts is None else parts.groups.of_contract
    ledger, first, pool = block.ledger.pooled(group)
    cost_rate, saved = book.terms.reinstatement_cost_rate[first], book.saved_commission.by_year
    cost, reinstated = COST + 2 * entity, REINSTATEMENT + 2 * premium_group
    kinds, width = np.maximum(cost, reinstated).max(initial=0) + 1, len(first) + contracts
    pieces, first_year = [], 0
    return_freed_memory()
    for piece in YearBlock(block.annual, block.gross, lambda: ledger).pieces():
        paid, years = piece.payments, len(piece.gross.scenario)
        slot = piece.catastrophes.slot[paid.occurrence]
        row = piece.payment_rows + block.gross.occurrences.start[first_year]
        if parts is not None:
            row = _part_rows(parts.rows, row, group[first][paid.contract], piece.payment_zones)
        paying = np.flatnonzero(paid.reinstatement_premium)
        payer, premium = paid.contract[paying], paid.reinstatement_premium[paying]
        own = sparse.coo_array((years, 0) if saved is None else saved[first_year:][:years])
        # Cells are numbered by year, then by kind, and last by row.
        kind = [LOSS, cost[first][payer], reinstated[first][payer], cost[own.col]]
        when = [slot, slot[paying], slot[paying], own.row.astype(np.int64)]
        rows = int(row.max(initial=0)) + 1
        key = np.concatenate([(y * kinds + k) * rows for y, k in zip(when, kind, strict=True)])
        key[: len(row)] += row
        order = np.argsort(key, kind="stable")
        amount = np.concatenate([paid.loss, premium * cost_rate[payer], premium, -own.data])
        column = np.concatenate([paid.contract, payer, payer, own.col + len(first)], dtype=np.int32)
        start = np.flatnonzero(np.diff(key := key[order], prepend=-1))
        entries = amount[order], column[order], np.append(start, len(key)).astype(np.int32)
        year, kind_and_row = np.divmod(key[start], kinds * rows)
        matrix = sparse.csr_array(entries, shape=(len(start), width))
        pieces.append((matrix, year + first_year, *np.divmod(kind_and_row, rows)))
        first_year += years
    matrices, *columns = zip(*pieces, strict=True)
    whole = np.where(ledger.factor > 0, ledger.factor, np.inf)[pool]
    weights = np.append(block.ledger.factor / whole * per_share, per_share)
    places = np.append(pool, len(first) + np.arange(contracts)), np.tile(np.arange(contracts), 2)
    pools = sparse.csr_array((weights, places), shape=(width, contracts + len(book.covers)))
    return_freed_memory()
    matrix = sparse.csr_array(sparse.vstack(matrices, format="csr"))
    return Cells(matrix, pools, *map(np.concatenate, columns))


def _part_rows(parts: PartRows, occurrence: Ints, group: Ints, zone: Ints) -> Ints:
    """Return the row of the parts that holds each payment, given in order of occurrence."""
    if not len(occurrence):
        return occurrence
    span = np.arange(occurrence[0], occurrence[-1] + 1)
    own, groups, zones = parts.take(span), group.max() + 1, parts.zone.max() + 1
    groups = max(groups, own.group.max() + 1)
    keys = ((own.occurrence + span[0]) * groups + own.group) * zones + own.zone
    order = np.argsort(keys)
    found = np.searchsorted(keys[order], (occurrence * groups + group) * zones + zone)
    return np.asarray(parts.start[span[0]] + order[found])
