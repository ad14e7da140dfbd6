"""Price a deal against the book after the basket. Any thread may do so, and nothing changes."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from catdfa.analysis.pricing.entity_effects import is_left_short
from catdfa.analysis.pricing.pricer import TOGETHER, Pricer, check_cost_of_capital
from catdfa.components.contracts.change import BookChange, Candidates
from catdfa.components.contracts.resolved import split
from catdfa.desk import answers, charts, grid, views
from catdfa.desk.applied_basket import AppliedBasket
from catdfa.desk.basket import MAX_LAYERS, Deal, Stamp, deal_key
from catdfa.desk.desk import Desk, StaleBasketError
from catdfa.desk.reading import Reading, check_lapses, read_deal
from catdfa.errors import Code, Findings, InputError
from catdfa.flows.working_book import WorkingBook
from catdfa.inputs.table_options import TableFile
from catdfa.reports.price_findings import price_findings

LESS_PREMIUM = 0.1


class _Quoted(NamedTuple):
    """A deal's ``layers``, as read against the ``book`` that is left once its lapses have gone."""

    revision: int
    applied: AppliedBasket
    book: WorkingBook
    layers: Candidates
    findings: Findings


def quote(desk: Desk, deal: Deal, cost_of_capital: float, editing: int | None) -> answers.Quote:
    """Price each layer, and the whole deal. It stands in for the deal numbered ``editing``."""
    check_cost_of_capital(cost_of_capital)
    revision, applied, book, layers, findings = _read(desk, deal, editing)
    pricer, whole = book.pricer(cost_of_capital), layers
    rows = views.price_rows(prices := pricer.prices(layers), layers)
    findings.extend(price_findings(prices, book.inputs.model.currency, retro=layers.outward))
    effects = [pricer.constraints(layers.only(row)) for row in range(len(layers.contracts))]
    if deal.lapses and layers.can_combine:
        pricer, whole = applied.working.pricer(cost_of_capital), _with_lapses(layers, deal)
        total = views.price_rows(pricer.prices(whole), whole)[-1]
        total = {name: total[name] for name in total if name not in views.MAIN_TERMS}
        rows[len(effects) :] = [total | {"contract_id": TOGETHER, "currency": ""}]
    if len(rows) > len(effects):
        effects.append(pricer.constraints(whole))
    for row, effect in zip(rows, effects, strict=True):
        row["breaks"] = _broken(effect)
    return answers.Quote(
        revision=revision,
        prices=rows,
        constraints=answers.rows_of(effects[-1]) if layers.can_combine else [],
        can_pencil=layers.can_combine,
        findings=list(findings),
    )


def chart(
    desk: Desk,
    draw: charts.Chart,
    deal: Deal,
    layer: int,
    cost_of_capital: float,
    editing: int | None,
) -> answers.LayerChart:
    """Draw one of the charts of a deal's ``layer``, which counts from 0."""
    check_cost_of_capital(cost_of_capital)
    quoted = _read(desk, deal, editing, layer)
    return draw(quoted.book, quoted.book.pricer(cost_of_capital), quoted.layers, layer)


def alternatives(
    desk: Desk, deal: Deal, layer: int, cost_of_capital: float, editing: int | None
) -> answers.Alternatives:
    """Price a deal's ``layer`` as quoted, at a lower premium, and on the terms that it replaces."""
    check_cost_of_capital(cost_of_capital)
    _, _, book, layers, _ = _read(desk, deal, editing, layer)
    pricer, own = book.pricer(cost_of_capital), layers.only(layer)
    terms, expiring, cheaper = own.contracts, None, None
    if own.replaced:
        held = book.book.covers if own.outward else book.book.contracts
        old = held[held["contract_id"].isin(own.replaced)].reset_index(drop=True)
        old = old.assign(term_basis="whole", replaces="|".join(own.replaced))
        losses = pd.DataFrame() if own.outward else book.losses_of(set(old["cedant"]))
        expiring = _last_row(pricer, Candidates(old, losses, outward=own.outward))
    if terms["premium"][0] > 0:
        lower = terms.assign(premium=terms["premium"] * (1 - LESS_PREMIUM))
        cheaper = _last_row(pricer, replace(own, contracts=lower))
    return answers.Alternatives(
        expiring=expiring, quoted=_last_row(pricer, own), less_premium=cheaper
    )


def expiring(desk: Desk, cedant: str, currency: str, *, retro: bool) -> answers.Layers:
    """Return renewals of a cedant's contracts, or of the covers, that are not pencilled."""
    after = desk.after
    book = after.working.book
    held = book.covers if retro else book.contracts[book.contracts["cedant"] == cedant]
    held = held[~held["contract_id"].isin(after.pencilled[retro].ids)]
    if held.empty:
        whose = "there is no cover" if retro else f"'{cedant}' has no contract"
        raise InputError(f"{whose} in the run that is not renewed in the basket already")
    renewal = grid.renewal_of(held.head(MAX_LAYERS).reset_index(drop=True))
    layers = grid.cells_of_layers(renewal, currency or desk.model.currency, outward=retro)
    message = f"these are the first {MAX_LAYERS} of {len(held):,}; pencil them for more"
    cut = [Code.left_out.finding(message)] if len(held) > MAX_LAYERS else []
    return answers.Layers(layers=layers, findings=cut)


def with_names(desk: Desk, deal: Deal, key: str | None) -> Deal:
    """Give a deal's blank names ones that neither the run nor any deal but ``key`` has."""
    held = desk.stored.book.covers if deal.retro else desk.stored.book.contracts
    others = (other for own, other in desk.basket.deals.items() if own != key)
    taken = {name for other in others if other.retro == deal.retro for name in other.names}
    deal = grid.with_names(deal, taken.union(held["contract_id"].tolist()))
    renewed = {name for layer in deal.layers for name in split(str(layer.get("replaces", "")))}
    return deal.model_copy(update={"lapses": sorted(set(deal.lapses) - renewed)})


def _read(desk: Desk, deal: Deal, editing: int | None, layer: int = 0) -> _Quoted:
    basket, applied, *_ = desk.state
    findings, key, cache = Findings(), None, desk.stored.cache
    if editing is not None:
        if (key := deal_key(editing)) not in basket.deals:
            raise StaleBasketError("that deal is no longer in the basket")
        after, rest = applied, basket.edited({key: None}, Stamp(basket.revision, "", ""))
        applied = cache.get(("editing", basket.revision, key), lambda: desk.applier.apply(rest))
        for other in sorted((applied.problems.keys() - after.problems.keys()) & rest.deals.keys()):
            findings.add(
                Code.left_out,
                f"these figures leave out the pencilled {rest.deals[other].names[0]}, which needs "
                "the deal that you are editing; the basket will count it again",
            )
    deal, book = with_names(desk, deal, key), applied.working
    pencilled, losses = applied.pencilled[deal.retro], desk.tables.of_deal(basket, deal)
    pencilled.check(deal)
    if deal.lapses:
        check_lapses(deal, book.inputs)
        lapsing = BookChange.removing(deal.lapses, outward=deal.retro)
        book = cache.get(
            ("lapsed", book.identity, deal.retro, *deal.lapses),
            lambda: AppliedBasket(applied.working.changed(lapsing)),
        ).working

    def read(file: TableFile, found: Findings) -> Candidates:
        return book.read(file, losses, found, outward=deal.retro)

    layers, found = read_deal(deal, book.inputs, read)
    reading = Reading.of(layers.contracts)
    pencilled.check(deal, reading)
    findings.extend([*pencilled.doubts(deal, reading), *found])
    if not 0 <= layer < len(layers.contracts):
        raise InputError(f"layer must be from 0 to {len(layers.contracts) - 1}")
    return _Quoted(basket.revision, applied, book, layers, findings)


def _with_lapses(layers: Candidates, deal: Deal) -> Candidates:
    """Return the layers with the first one replacing, too, whatever the deal lets lapse."""
    replaces = layers.contracts["replaces"].copy()
    replaces[0] = "|".join([*split(replaces[0]), *deal.lapses])
    return replace(layers, contracts=layers.contracts.assign(replaces=replaces))


def _broken(effect: pd.DataFrame) -> str | None:
    """Return the constraint that a deal leaves furthest short of surplus, of those it worsens."""
    worst = effect[is_left_short(effect)].sort_values("headroom_after")["constraint"]
    return str(worst.iloc[0]) if len(worst) else None


def _last_row(pricer: Pricer, candidates: Candidates) -> answers.Row:
    row = views.price_rows(pricer.prices(candidates), candidates)[-1]
    return row | {"breaks": _broken(pricer.constraints(candidates))}
