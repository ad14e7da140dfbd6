"""The desk: a run in memory, and a basket that is saved at each change."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

from catdfa.analysis.pricing.pricer import Pricer, check_cost_of_capital
from catdfa.desk import answers, grid, quotes
from catdfa.desk.basket import MAX_DEALS, MAX_LAYERS, Basket, Deal, ShareChange, Upload
from catdfa.desk.basket_view import basket_view
from catdfa.desk.folder import DeskFolder
from catdfa.desk.likely_mistakes import likely_mistakes
from catdfa.desk.pencilled import Pencilled, Penciller
from catdfa.desk.run_book import currency_of, run_book
from catdfa.errors import Findings, InputError, Problem
from catdfa.flows.working_book import WorkingBook
from catdfa.inputs.candidates import Candidates, NewLosses, read_new_losses
from catdfa.inputs.model_file import table_in_memory
from catdfa.inputs.reader.number_text import parse_number
from catdfa.storage.run import Run

_UNUSED_UPLOADS = 50


class StaleBasketError(InputError):
    """A change was made on a basket that has changed since, as in another tab."""


class _Quoted(NamedTuple):
    book: Pencilled
    pricer: Pricer
    candidates: Candidates
    warnings: list[str]


class Desk:
    """Holds its folder until ``close``. Its methods are for one thread at a time.

    ``editing`` is the number of a pencilled deal that is to be left out, or replaced.
    """

    def __init__(self, run: Run, folder: str | os.PathLike[str] | None = None) -> None:
        self.run, self.folder = run, DeskFolder(run.path, folder)
        identity = f"{run.manifest['fingerprint']} {self.folder.url!a}"
        self.id = hashlib.sha256(identity.encode()).hexdigest()[:16]
        self.basket = self.folder.open()
        try:
            self._working = WorkingBook.in_memory(run)
            self.model = self._working.inputs.model
            self._cache = self._working.cache
            self._penciller = Penciller(self._working, self._losses)
            self.before = Pencilled(self._working)
            self.after = self._penciller.apply(self.basket)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self.folder.close()

    def prepare(self) -> None:
        """Do now what the first quotes would wait for: load the kernels, and read the payments."""
        book = self._working.book
        if len(book.contracts):
            layer = book.contracts.head(1).assign(replaces="")
            warm_up = Candidates(layer, self._working.losses_of(set(layer["cedant"])))
            self._working.pricer(0.1).prices(warm_up)
        _ = book.years.held().block.payments

    @cached_property
    def run_book(self) -> answers.RunBook:
        return run_book(self.run, self._working, self.id)

    def view(self) -> answers.BasketView:
        return basket_view(self.basket, self.before, self.after, self.folder.url)

    def quote(self, deal: Deal, cost_of_capital: float, editing: int | None) -> answers.Quote:
        _, pricer, candidates, warnings = self._quoted(deal, cost_of_capital, editing)
        prices = quotes.price_rows(pricer.prices(candidates), candidates)
        return answers.Quote(
            revision=self.basket.revision,
            prices=prices,
            constraints=answers.rows_of(pricer.constraints(candidates))
            if candidates.can_combine
            else [],
            can_pencil=candidates.can_combine,
            warnings=warnings,
        )

    def loss_curve(
        self, deal: Deal, layer: int, cost_of_capital: float, editing: int | None
    ) -> answers.LayerChart:
        book, pricer, candidates, _ = self._quoted(deal, cost_of_capital, editing)
        return quotes.curve_chart(pricer, candidates, layer, book.working)

    def line_sizes(
        self, deal: Deal, layer: int, cost_of_capital: float, editing: int | None
    ) -> answers.LayerChart:
        _, pricer, candidates, _ = self._quoted(deal, cost_of_capital, editing)
        return quotes.line_chart(pricer, candidates, layer)

    def expiring(self, cedant: str, currency: str, *, retro: bool) -> answers.Layers:
        """The next terms of a cedant's contracts, or of the covers, unless they are pencilled."""
        book = self.after.working.book
        held = book.covers if retro else book.contracts[book.contracts["cedant"] == cedant]
        held = held[~held["contract_id"].isin(self.after.ids(outward=retro))]
        if held.empty:
            whose = "there is no cover" if retro else f"'{cedant}' has no contract"
            raise InputError(f"{whose} in the run that is not renewed in the basket already")
        renewal = grid.renewal_of(held.head(MAX_LAYERS).reset_index(drop=True))
        return answers.Layers(
            layers=grid.cells_of_layers(renewal, currency or self.model.currency, outward=retro),
            warnings=[f"these are the first {MAX_LAYERS} of {len(held):,}; pencil them for more"]
            if len(held) > MAX_LAYERS
            else [],
        )

    def read_layers(self, name: str, content: bytes, currency: str, retro: bool) -> answers.Layers:
        findings, currency = Findings(), currency or self.model.currency
        layers = grid.read_sheet_of_layers(
            name, content, self._working.inputs, currency, findings, outward=retro
        )
        return answers.Layers(layers=layers, warnings=findings.warnings)

    def upload(self, name: str, content: bytes) -> answers.Uploaded:
        """Keep a sound loss table. It changes no deal, so the basket's revision stays."""
        findings, file = Findings(), table_in_memory(name, content)
        losses = read_new_losses(self._working.inputs, [file], findings)
        upload = Upload(
            id=hashlib.sha256(f"{file.path!a}\n".encode() + content).hexdigest()[:32],
            name=file.path,
            cedants=losses.cedants,
            currency=currency_of(losses.rows, self.model.currency),
            rows=len(losses.rows),
        )
        self.folder.save_upload(upload.id, content)
        self._cache.put(("upload", upload.id), losses)
        uploads = [*(old for old in self.basket.uploads if old.id != upload.id), upload]
        used = {deal.losses for deal in self.basket.deals.values()}
        dropped = [old for old in uploads if old.id not in used][:-_UNUSED_UPLOADS]
        self._save(uploads=[kept for kept in uploads if kept not in dropped])
        for old in dropped:
            self.folder.remove_upload(old.id)
        return answers.Uploaded(upload=upload, warnings=findings.warnings)

    def uploaded(self, upload_id: str) -> tuple[str, bytes]:
        """The name and content of a loss table, as it was uploaded."""
        for upload in self.basket.uploads:
            if upload.id == upload_id:
                return upload.name, self.folder.read_upload(upload.id)
        raise InputError("the desk does not have that loss table; drop it in again")

    def pencil(self, revision: int, deal: Deal, editing: int | None) -> answers.BasketView:
        self._check(revision)
        if editing is None and len(self.basket.deals) >= MAX_DEALS:
            raise InputError(f"a basket holds {MAX_DEALS} deals; export it, and run that book")
        deal = _completed(deal, self._book(editing))
        return self.change(deals=self.basket.deals | {editing or self.basket.last_deal + 1: deal})

    def remove(self, revision: int, number: int) -> answers.BasketView:
        self._check(revision)
        return self.change(deals=self._other_deals(number), strict=False)

    def restore(self, revision: int, number: int, deal: Deal) -> answers.BasketView:
        """Put a removed deal back in its place, ahead of any cover whose subject needs it."""
        self._check(revision)
        deals = self.basket.deals
        if number in deals or not 0 < number <= self.basket.last_deal or len(deals) >= MAX_DEALS:
            raise InputError(f"deal {number} has no place to go back to; pencil it afresh")
        deals = deals | {number: _completed(deal, self.after)}
        return self.change(deals={key: deals[key] for key in sorted(deals)}, strict=False)

    def set_share(
        self, revision: int, name: str, share: float | str, retro: bool
    ) -> answers.BasketView:
        """A blank share, or the run's own, takes the change out of the basket."""
        self._check(revision)
        changes = [c for c in self.basket.shares if (c.contract_id, c.retro) != (name, retro)]
        if share == "":
            return self.change(shares=changes, strict=False)
        if name in self.after.replaced(outward=retro):
            raise InputError(f"a pencilled deal replaces {name}; edit the share in that deal")
        held = self._working.book.covers if retro else self._working.book.contracts
        fraction = _fraction(share)
        if not ((held["contract_id"] == name) & (held["share"] == fraction)).any():
            changes.append(ShareChange(contract_id=name, retro=retro, share=fraction))
        return self.change(shares=changes)

    def empty(self, revision: int) -> answers.BasketView:
        self._check(revision)
        return self.change(deals={}, shares=[], optimisation="")

    def change(self, *, strict: bool = True, **fields: Any) -> answers.BasketView:
        """Save the basket with these fields changed.

        If ``strict``, the change is refused unless it fits, with all that fitted before it.
        """
        basket = self.basket.model_copy(update=fields)
        after = self._penciller.apply(basket)
        if strict and (problems := _new_problems(self.basket, self.after, basket, after)):
            raise InputError(*problems)
        _ = after.position  # so that a basket which cannot be shown is never saved
        last_deal = max([basket.last_deal, *basket.deals])
        self._save(revision=basket.revision + 1, last_deal=last_deal, **fields)
        self.after = after
        return self.view()

    def _save(self, **fields: Any) -> None:
        basket = self.basket.model_copy(update=fields)
        self.folder.save(basket)
        self.basket = basket

    def _check(self, revision: int) -> None:
        if revision != self.basket.revision:
            raise StaleBasketError(
                "the basket has changed since this page read it, as in another tab, so nothing "
                "was saved; look at the basket as it is now, and try again"
            )

    def _other_deals(self, number: int) -> Mapping[int, Deal]:
        if number not in self.basket.deals:
            raise StaleBasketError("that deal is no longer in the basket")
        return {other: deal for other, deal in self.basket.deals.items() if other != number}

    def _book(self, editing: int | None) -> Pencilled:
        if editing is None:
            return self.after
        basket = self.basket.model_copy(update={"deals": self._other_deals(editing)})
        return self._cache.get(
            ("editing", basket.revision, editing), lambda: self._penciller.apply(basket)
        )

    def _quoted(self, deal: Deal, cost_of_capital: float, editing: int | None) -> _Quoted:
        check_cost_of_capital(cost_of_capital)
        book, findings = self._book(editing), Findings()
        deal = _completed(deal, book)
        file = grid.typed_table(deal, self.model)
        candidates = book.working.read(
            file, self._losses(deal.losses), findings, outward=deal.retro
        )
        book.check_replaces(candidates)
        pencilled = (other.candidates for other in book.deals.values())
        doubts = likely_mistakes(deal, candidates, book.working.book.contracts, pencilled)
        for number in sorted(book.deal_problems.keys() - self.after.deal_problems.keys()):
            name = self.basket.deals[number].layers[0]["contract_id"]
            doubts.append(
                f"these figures leave out the pencilled {name}, which needs the deal that you are "
                "editing; the basket will count it again"
            )
        pricer = book.working.pricer(cost_of_capital)
        return _Quoted(book, pricer, candidates, [*doubts, *findings.warnings])

    def _losses(self, upload_id: str | None) -> NewLosses | tuple[()]:
        def read() -> NewLosses:
            file = table_in_memory(*self.uploaded(upload_id or ""))
            return read_new_losses(self._working.inputs, [file], Findings())

        return () if upload_id is None else self._cache.get(("upload", upload_id), read)


def _completed(deal: Deal, book: Pencilled) -> Deal:
    held = book.working.book.covers if deal.retro else book.working.book.contracts
    return grid.with_names(deal, set(held["contract_id"].tolist()))


def _fraction(share: float | str) -> float:
    number = parse_number(str(share), ".")
    if number is None or number.currency or not 0 <= number.value <= 1:
        raise InputError(Problem("must be from 0% to 100%; write it as 12.5%", column="share"))
    return number.value


def _new_problems(old: Basket, before: Pencilled, new: Basket, after: Pencilled) -> list[Problem]:
    """Those of what has changed, or else those that the change brings upon other deals."""
    for change, problem in after.share_problems.items():
        if change not in before.share_problems:
            return [Problem(problem, column="share")]
    for number, problems in after.deal_problems.items():
        if new.deals[number] != old.deals.get(number):
            return list(problems)
        if number not in before.deal_problems:
            name = new.deals[number].layers[0]["contract_id"]
            return [Problem(f"the pencilled {name} would no longer fit: {problems[0].message}")]
    return []
