"""A basket with the book before and after it."""

from __future__ import annotations

from catdfa.desk.answers import (
    BasketView,
    BookPosition,
    PencilledDeal,
    PencilledShare,
    rows_of,
)
from catdfa.desk.basket import Basket
from catdfa.desk.pencilled import Pencilled
from catdfa.desk.quotes import main_terms


def basket_view(basket: Basket, before: Pencilled, after: Pencilled, folder: str) -> BasketView:
    old, new = before.position.measures, after.position.measures
    effect = before.working.pricer(0.1).margin.effect(after.working.book.accounts.results)
    change = {name: new[name] - old[name] for name in old if not name.endswith("_se")}
    return BasketView(
        revision=basket.revision,
        folder=folder,
        deals=[_deal(basket, number, after) for number in basket.deals],
        shares=_shares(basket, before, after),
        uploads=basket.uploads,
        replaced_contracts=sorted(after.replaced(outward=False)),
        replaced_covers=sorted(after.replaced(outward=True)),
        before=_position(before, before),
        after=_position(after, before),
        change=change
        | {name: effect[name] for name in ("expected_profit_se", "surplus_change_se")},
    )


def _position(book: Pencilled, run: Pencilled) -> BookPosition:
    position, old = book.position, run.position
    required = position.constraints["required_surplus"] - old.constraints["required_surplus"]
    zone_loss = position.zones["loss"] - old.zones["loss"]
    return BookPosition(
        measures=dict(position.measures),
        constraints=rows_of(position.constraints.assign(change=required)),
        zones=rows_of(position.zones.assign(change=zone_loss)),
        warnings=position.warnings,
    )


def _deal(basket: Basket, number: int, after: Pencilled) -> PencilledDeal:
    read = after.deals.get(number)
    return PencilledDeal(
        number=number,
        deal=basket.deals[number],
        layers=main_terms(read.candidates.contracts) if read else [],
        problems=list(after.deal_problems.get(number, ())),
        warnings=read.warnings if read else [],
    )


def _shares(basket: Basket, before: Pencilled, after: Pencilled) -> list[PencilledShare]:
    book = before.working.book
    held = {
        (name, retro): share
        for retro, table in ((False, book.contracts), (True, book.covers))
        for name, share in zip(table["contract_id"].tolist(), table["share"].tolist(), strict=True)
    }
    return [
        PencilledShare(
            **change.model_dump(),
            share_before=held.get((change.contract_id, change.retro)),
            problem=after.share_problems.get(change),
        )
        for change in basket.shares
    ]
