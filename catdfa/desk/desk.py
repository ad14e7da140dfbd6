"""The desk: a run in memory, and a basket that is saved at each change."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from catdfa.analysis.pricing.pricer import check_cost_of_capital
from catdfa.desk import answers, charts, grid, views
from catdfa.desk.applied_basket import AppliedBasket, apply_basket
from catdfa.desk.basket import MAX_DEALS, MAX_LAYERS, Basket, Deal, ShareChange, Upload
from catdfa.desk.folder import DeskFolder
from catdfa.errors import Code, Findings, InputError, Problem
from catdfa.flows.working_book import WorkingBook
from catdfa.inputs.candidates import NewLosses, read_new_losses
from catdfa.inputs.change import Candidates
from catdfa.inputs.model_file import table_in_memory
from catdfa.inputs.reader.number_text import parse_number
from catdfa.storage.run import Run

_UNUSED_UPLOADS = 50  # the most loss tables to keep that no deal uses


class StaleBasketError(InputError):
    """A change was made on a basket that has changed since, as in another tab."""


class Desk:
    """Answers the API's requests, on one thread at a time. It locks its folder until ``close``.

    ``before`` is the run's book, and ``after`` is that book with the basket. An ``editing``
    argument is the number of the pencilled deal that the given deal stands in for.
    """

    def __init__(self, run: Run, folder: str | os.PathLike[str] | None = None) -> None:
        self.run, self.folder = run, DeskFolder(run.path, folder)
        identity = f"{run.manifest['fingerprint']} {self.folder.url!a}"
        self.id = hashlib.sha256(identity.encode()).hexdigest()[:16]
        self.basket = self.folder.open()
        try:
            self._stored = WorkingBook.in_memory(run)
            self.model = self._stored.inputs.model
            self.before, self.after = AppliedBasket(self._stored), self._apply(self.basket)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self.folder.close()

    def prepare(self) -> None:
        """Load the compiled code and the run's payments, so that the first quote need not wait."""
        book = self._stored.book
        if len(book.contracts):
            layer = book.contracts.head(1).assign(replaces="")
            warm_up = Candidates(layer, self._stored.losses_of(set(layer["cedant"])))
            self._stored.pricer(0.1).prices(warm_up)
        _ = book.years.held().block.payments

    @cached_property
    def run_book(self) -> answers.RunBook:
        return views.run_book(self.run, self._stored, self.id)

    def view(self) -> answers.BasketView:
        return views.basket_view(self.basket, self.before, self.after, self.folder.url)

    def quote(self, deal: Deal, cost_of_capital: float, editing: int | None) -> answers.Quote:
        """Price a deal against the book after the basket."""
        check_cost_of_capital(cost_of_capital)
        applied = self._without(editing)
        read = applied.read(_with_names(deal, applied), self._losses(deal))
        pricer, layers = applied.working.pricer(cost_of_capital), read.candidates
        findings = Findings(read.findings)
        for number in sorted(applied.deal_problems.keys() - self.after.deal_problems.keys()):
            name = self.basket.deals[number].layers[0]["contract_id"]
            findings.add(
                Code.left_out,
                f"these figures leave out the pencilled {name}, which needs the deal that you are "
                "editing; the basket will count it again",
            )
        return answers.Quote(
            revision=self.basket.revision,
            prices=views.price_rows(pricer.prices(layers), layers),
            constraints=answers.rows_of(pricer.constraints(layers)) if layers.can_combine else [],
            can_pencil=layers.can_combine,
            findings=list(findings),
        )

    def chart(
        self,
        draw: charts.Chart,
        deal: Deal,
        layer: int,
        cost_of_capital: float,
        editing: int | None,
    ) -> answers.LayerChart:
        """Draw one of the charts of a deal's ``layer``, which counts from 0."""
        check_cost_of_capital(cost_of_capital)
        applied = self._without(editing)
        layers = applied.read(_with_names(deal, applied), self._losses(deal)).candidates
        if not 0 <= layer < len(layers.contracts):
            raise InputError(f"layer must be from 0 to {len(layers.contracts) - 1}")
        return draw(applied.working, applied.working.pricer(cost_of_capital), layers, layer)

    def expiring(self, cedant: str, currency: str, *, retro: bool) -> answers.Layers:
        """Return renewals of a cedant's contracts, or of the covers, that are not pencilled."""
        book = self.after.working.book
        held = book.covers if retro else book.contracts[book.contracts["cedant"] == cedant]
        held = held[~held["contract_id"].isin(self.after.ids(outward=retro))]
        if held.empty:
            whose = "there is no cover" if retro else f"'{cedant}' has no contract"
            raise InputError(f"{whose} in the run that is not renewed in the basket already")
        renewal = grid.renewal_of(held.head(MAX_LAYERS).reset_index(drop=True))
        layers = grid.cells_of_layers(renewal, currency or self.model.currency, outward=retro)
        message = f"these are the first {MAX_LAYERS} of {len(held):,}; pencil them for more"
        cut = [Code.left_out.finding(message)] if len(held) > MAX_LAYERS else []
        return answers.Layers(layers=layers, findings=cut)

    def read_layers(self, name: str, content: bytes, currency: str, retro: bool) -> answers.Layers:
        findings, currency = Findings(), currency or self.model.currency
        layers = grid.read_sheet_of_layers(
            name, content, self._stored.inputs, currency, findings, outward=retro
        )
        return answers.Layers(layers=layers, findings=list(findings))

    def upload(self, name: str, content: bytes) -> answers.Uploaded:
        """Check a loss table and keep it. No deal changes, so the basket's revision stays."""
        findings, file = Findings(), table_in_memory(name, content)
        losses = read_new_losses(self._stored.inputs, [file], findings)
        upload = Upload(
            id=hashlib.sha256(f"{file.path!a}\n".encode() + content).hexdigest()[:32],
            name=file.path,
            cedants=losses.cedants,
            currency=views.currency_of(losses.rows, self.model.currency),
            rows=len(losses.rows),
        )
        self.folder.save_upload(upload.id, content)
        self._stored.cache.put(("upload", upload.id), losses)
        uploads = [*(old for old in self.basket.uploads if old.id != upload.id), upload]
        used = {deal.losses for deal in self.basket.deals.values()}
        dropped = [old for old in uploads if old.id not in used][:-_UNUSED_UPLOADS]
        self._save(uploads=[kept for kept in uploads if kept not in dropped])
        for old in dropped:
            self.folder.remove_upload(old.id)
        return answers.Uploaded(upload=upload, findings=list(findings))

    def uploaded(self, upload_id: str) -> tuple[str, bytes]:
        """Return the name and content of a loss table, as it was uploaded."""
        for upload in self.basket.uploads:
            if upload.id == upload_id:
                return upload.name, self.folder.read_upload(upload.id)
        raise InputError("the desk does not have that loss table; drop it in again")

    def pencil(self, revision: int, deal: Deal, editing: int | None) -> answers.BasketView:
        self._check_revision(revision)
        if editing is None and len(self.basket.deals) >= MAX_DEALS:
            raise InputError(f"a basket holds {MAX_DEALS} deals; export it, and run that book")
        deal = _with_names(deal, self._without(editing))
        return self.change(deals=self.basket.deals | {editing or self.basket.last_deal + 1: deal})

    def remove(self, revision: int, number: int) -> answers.BasketView:
        self._check_revision(revision)
        return self.change(deals=self._other_deals(number), strict=False)

    def restore(self, revision: int, number: int, deal: Deal) -> answers.BasketView:
        """Put a removed deal back in its place, ahead of any cover whose subject needs it."""
        self._check_revision(revision)
        deals = self.basket.deals
        if number in deals or not 0 < number <= self.basket.last_deal or len(deals) >= MAX_DEALS:
            raise InputError(f"deal {number} has no place to go back to; pencil it afresh")
        deals = deals | {number: _with_names(deal, self.after)}
        return self.change(deals={key: deals[key] for key in sorted(deals)}, strict=False)

    def set_share(
        self, revision: int, name: str, share: float | str, retro: bool
    ) -> answers.BasketView:
        """Pencil a new share. A blank one, or the run's own, takes the change out again."""
        self._check_revision(revision)
        changes = [c for c in self.basket.shares if (c.contract_id, c.retro) != (name, retro)]
        if share == "":
            return self.change(shares=changes, strict=False)
        if name in self.after.replaced(outward=retro):
            raise InputError(f"a pencilled deal replaces {name}; edit the share in that deal")
        held = self._stored.book.covers if retro else self._stored.book.contracts
        fraction = _fraction(share)
        if not ((held["contract_id"] == name) & (held["share"] == fraction)).any():
            changes.append(ShareChange(contract_id=name, retro=retro, share=fraction))
        return self.change(shares=changes)

    def empty(self, revision: int) -> answers.BasketView:
        self._check_revision(revision)
        return self.change(deals={}, shares=[], optimisation="")

    def change(self, *, strict: bool = True, **fields: Any) -> answers.BasketView:
        """Save the basket with these fields changed.

        If ``strict``, refuse a change that does not fit the book, or that stops a deal fitting.
        """
        basket = self.basket.model_copy(update=fields)
        after = self._apply(basket)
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

    def _check_revision(self, revision: int) -> None:
        if revision != self.basket.revision:
            raise StaleBasketError(
                "the basket has changed since this page read it, as in another tab, so nothing "
                "was saved; look at the basket as it is now, and try again"
            )

    def _other_deals(self, number: int) -> Mapping[int, Deal]:
        if number not in self.basket.deals:
            raise StaleBasketError("that deal is no longer in the basket")
        return {other: deal for other, deal in self.basket.deals.items() if other != number}

    def _apply(self, basket: Basket) -> AppliedBasket:
        return apply_basket(self._stored, basket, self._losses)

    def _without(self, editing: int | None) -> AppliedBasket:
        """Return the book after the basket, less the deal that is being edited if there is one."""
        if editing is None:
            return self.after
        basket = self.basket.model_copy(update={"deals": self._other_deals(editing)})
        key = "editing", basket.revision, editing
        return self._stored.cache.get(key, lambda: self._apply(basket))

    def _losses(self, deal: Deal) -> NewLosses | tuple[()]:
        """Return the uploaded losses that a deal uses, or no tables."""

        def read() -> NewLosses:
            file = table_in_memory(*self.uploaded(deal.losses or ""))
            return read_new_losses(self._stored.inputs, [file], Findings())

        return self._stored.cache.get(("upload", deal.losses), read) if deal.losses else ()


def _with_names(deal: Deal, applied: AppliedBasket) -> Deal:
    held = applied.working.book.covers if deal.retro else applied.working.book.contracts
    return grid.with_names(deal, set(held["contract_id"].tolist()))


def _fraction(share: float | str) -> float:
    number = parse_number(str(share), ".")
    if number is None or number.currency or not 0 <= number.value <= 1:
        raise InputError(Problem("must be from 0% to 100%; write it as 12.5%", column="share"))
    return number.value


def _new_problems(
    old: Basket, before: AppliedBasket, new: Basket, after: AppliedBasket
) -> list[Problem]:
    """Return why a changed share or deal does not fit, or which other deal it stops fitting."""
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
