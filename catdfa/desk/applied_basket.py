"""Turn a basket into one change to the run's book, leaving out whatever does not count or fit.

The contracts change first and then the covers; on each side, the shares and then the deals. A deal
to write is read against the run alone, so that removing another never has it read again.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

from catdfa._version import __version__
from catdfa.analysis.pricing.position import Position, position_of
from catdfa.components.contracts.change import BookChange, Candidates, TableChange
from catdfa.components.contracts.resolved import split
from catdfa.components.contracts.terms import TERMS
from catdfa.components.retrocession.checks import contradictions
from catdfa.desk.basket import Basket, Deal, deal_number
from catdfa.desk.carrying import Review, RunContracts
from catdfa.desk.grid import GRID
from catdfa.desk.likely_mistakes import identity_of, same_layer
from catdfa.desk.reading import Reading, check_lapses, read_deal, table_of
from catdfa.errors import Code, Finding, Findings, InputError, Problem, suggest
from catdfa.flows.working_book import WorkingBook
from catdfa.inputs.candidates import NewLosses, losses_for, read_candidates
from catdfa.inputs.reader import snake_case
from catdfa.inputs.table_options import TableFile
from catdfa.inputs.validated import Inputs, text_columns

_BATCH = 25  # deals with neighbouring numbers go through the engine together


class Pencilled:
    """What the deals that count have done to one side of the book, to check a further deal by."""

    def __init__(self) -> None:
        self.ids, self.gone, self._shared_limits = set[str](), set[str](), set[str]()
        self._layers: dict[str, str] = {}  # the first id with each identity
        self._tables: dict[str, set[str | None]] = {}  # the uploads used for each cedant

    def add(self, deal: Deal, reading: Reading) -> None:
        self.gone |= reading.replaced.union(deal.lapses)
        for layer in reading.layers:
            self.ids.add(layer["contract_id"])
            self._shared_limits.add(layer["shared_limit"])
            if not deal.retro:
                self._layers.setdefault(repr(identity_of(layer)), layer["contract_id"])
                self._tables.setdefault(layer["cedant"], set()).add(deal.losses)

    def check(self, deal: Deal, reading: Reading | None = None) -> None:
        """Refuse a deal that clashes with these, as far as it has been read."""
        layers = reading.layers if reading else deal.layers
        for row, layer in enumerate(layers, 1):
            if (name := layer.get("contract_id")) in self.ids:
                cure = "rename this layer, or edit that deal"
                message = f"a pencilled deal has {name} already; {cure}"
                raise InputError(Problem(message, GRID, row, "contract_id"))
            if (group := layer.get("shared_limit")) and group in self._shared_limits:
                message = f"a pencilled deal has the shared limit '{group}'; add this layer to it"
                raise InputError(Problem(message, GRID, row, "shared_limit"))
            self._check_still_held(split(str(layer.get("replaces") or "")), row, "replaces")
        self._check_still_held(deal.lapses)

    def doubts(self, deal: Deal, reading: Reading) -> Iterator[Finding]:
        for row, layer in enumerate(() if deal.retro else reading.layers, 1):
            if first := self._layers.get(repr(identity_of(layer))):
                yield same_layer(layer["contract_id"], first, row)
            if self._tables.get(layer["cedant"], set()) - {deal.losses}:
                yield Code.conflicting_inputs.finding(
                    f"a pencilled deal has another loss table for {layer['cedant']}; a run takes "
                    "only one, so give both deals the same"
                )

    def _check_still_held(
        self, names: Sequence[str], row: int | None = None, column: str | None = None
    ) -> None:
        for name in names:
            if name in self.ids or name in self.gone:
                done = "is pencilled" if name in self.ids else "is renewed, or lapses,"
                message = f"{name} {done} already; edit its deal in the basket"
                raise InputError(Problem(message, GRID, row, column))


@dataclass(eq=False)
class AppliedBasket:
    """The ``working`` book after a basket. The other fields go by the key of each entry.

    An entry with ``problems`` does not count, whatever its status. ``reviews`` are of the entries
    that were made on another run, and ``pencilled`` is by whether the side is the covers.
    """

    working: WorkingBook
    readings: dict[str, Reading] = field(default_factory=dict)
    findings: dict[str, list[Finding]] = field(default_factory=dict)
    problems: dict[str, Sequence[Problem]] = field(default_factory=dict)
    reviews: dict[str, Review] = field(default_factory=dict)
    pencilled: Mapping[bool, Pencilled] = field(
        default_factory=lambda: {False: Pencilled(), True: Pencilled()}
    )
    by_digest: dict[str, Reading] = field(default_factory=dict)
    """The readings again, each under the digest of all that it depends on."""

    @property
    def nbytes(self) -> int:
        return self.working.book.nbytes

    @cached_property
    def position(self) -> Position:
        return position_of(self.working.book)


@dataclass(eq=False)
class BasketApplier:
    """Applies baskets to a ``run``. ``known`` are readings that need not be made, by digest."""

    run: WorkingBook
    contracts: RunContracts
    losses: Callable[[Basket, Deal], NewLosses | tuple[()]]
    known: dict[str, Reading]

    def apply(self, basket: Basket) -> AppliedBasket:
        result = AppliedBasket(self.run)
        for key, entry in basket.entries.items():
            if entry.run != self.contracts.fingerprint:
                review = result.reviews[key] = self.contracts.review(entry)
                if review.outcome == "renamed":
                    result.problems[key] = [Problem(f"{review.reason}; carry the basket forward")]
                elif review.outcome != "fits":
                    result.problems[key] = [Problem(review.reason)]
        change = self._contracts(basket, result)
        if any(entry.change.retro for entry in basket.entries.values()):
            change += self._covers(basket, self.run.inputs.changed(change), result)
        result.working = self.run.changed(change)
        return result

    def digest(self, deal: Deal, context: object = ()) -> str:
        """Return the digest of a deal and the ``context`` of its reading, on this run."""
        parts = [__version__, list(TERMS), self.contracts.fingerprint, deal.model_dump(), context]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()

    def _contracts(self, basket: Basket, result: AppliedBasket) -> BookChange:
        inputs, pencilled = self.run.inputs, result.pencilled[False]
        shares = _fitting_shares(basket, inputs, result, outward=False)
        batches: dict[tuple[int, str | None], list[str]] = {}
        for key, deal in _deals(basket, result, outward=False):
            freed = sorted(pencilled.gone.intersection(deal.names) - pencilled.ids)
            if basket.entries[key].counts and freed:
                earlier = inputs.changed(BookChange.removing(freed))
                counts = self._take(basket, key, earlier, freed, result)
            else:
                counts = self._take(basket, key, inputs, (), result)
            if counts:
                batches.setdefault((deal_number(key) // _BATCH, deal.losses), []).append(key)
        added = tuple(self._batch(basket, keys, result) for keys in batches.values())
        return BookChange.resizing(shares) + BookChange(
            TableChange(frozenset(pencilled.gone), added=added)
        )

    def _batch(self, basket: Basket, keys: list[str], result: AppliedBasket) -> Candidates:
        readings = [result.readings[key] for key in keys]

        def candidates() -> Candidates:
            table, new = table_of(readings), self.losses(basket, basket.deals[keys[0]])
            theirs = losses_for(set(table["cedant"]), self.run.inputs, self.run.losses_of, new)
            return Candidates(table, *theirs)

        return self.run.cache.get(("deals", *readings), candidates)

    def _covers(self, basket: Basket, inputs: Inputs, result: AppliedBasket) -> BookChange:
        """Check each cover against the contracts in ``inputs``, and the covers that come first."""
        shares = _fitting_shares(basket, inputs, result, outward=True)
        change = BookChange.resizing(shares, outward=True)
        deals = list(_deals(basket, result, outward=True))
        typed = (str(cell) for _, deal in deals for layer in deal.layers for cell in layer.values())
        subjects = [*inputs.retrocession["subject"], *typed]
        subjects += [own.subject or "" for own in inputs.model.entities]
        groups = _groups(inputs, snake_case(" ".join(text for text in subjects if "=" in text)))
        earlier: list[object] = [groups, shares]
        for key, deal in deals:
            if not basket.entries[key].counts:
                self._take(basket, key, inputs, [groups], result)
            elif self._take(basket, key, inputs, earlier, result, change):
                reading = result.readings[key]
                table = self.run.cache.get(("covers", reading), partial(table_of, [reading]))
                gone = frozenset(reading.replaced.union(deal.lapses))
                added = (Candidates(table, outward=True),)
                change += BookChange(covers=TableChange(gone, added=added))
                earlier.append(deal.model_dump())
        return change

    def _take(
        self,
        basket: Basket,
        key: str,
        inputs: Inputs,
        context: object,
        result: AppliedBasket,
        earlier: BookChange = BookChange(),  # noqa: B008
    ) -> bool:
        """Read a deal against the ``inputs`` after an ``earlier`` change. Return if it counts.

        ``context`` stands for all that the reading depends on, beyond the deal and the run.
        """
        deal, counts = basket.deals[key], basket.entries[key].counts
        pencilled, digest = result.pencilled[deal.retro], self.digest(deal, context)
        try:
            if counts:
                pencilled.check(deal)
            losses = self.losses(basket, deal)
            reading = self.known.get(digest) or self.run.cache.get(
                ("deal", digest), lambda: self._read(deal, losses, inputs.changed(earlier))
            )
            result.by_digest[digest] = reading
            if reading.problems:
                raise InputError(*reading.problems)
            if counts:
                pencilled.check(deal, reading)
        except InputError as error:
            result.problems[key] = error.problems
            return False
        doubts = pencilled.doubts(deal, reading) if counts else ()
        result.readings[key] = reading
        result.findings[key] = list(Findings([*doubts, *reading.findings]))
        if counts:
            pencilled.add(deal, reading)
        return counts

    def _read(self, deal: Deal, losses: NewLosses | tuple[()], inputs: Inputs) -> Reading:
        def read(file: TableFile, findings: Findings) -> Candidates:
            losses_of = self.run.losses_of
            return read_candidates(inputs, losses_of, file, losses, findings, outward=deal.retro)

        try:
            if deal.lapses:
                check_lapses(deal, inputs)
                inputs = inputs.changed(BookChange.removing(deal.lapses, outward=deal.retro))
            candidates, findings = read_deal(deal, inputs, read)
            if not candidates.can_combine:
                raise InputError("these covers overlap, so they cannot all be bought; keep one")
        except InputError as error:
            return Reading(problems=error.problems)
        return Reading.of(candidates.contracts, findings)


def _deals(basket: Basket, result: AppliedBasket, *, outward: bool) -> Iterator[tuple[str, Deal]]:
    for key, deal in basket.deals.items():
        if deal.retro == outward and key not in result.problems:
            yield key, deal


def _groups(inputs: Inputs, subjects: str) -> list[list[str]]:
    """Return the kinds of contract that covers with these ``subjects`` can tell apart."""
    if not subjects:
        return []
    names = [
        name
        for name in text_columns(inputs.contracts)
        if any(part in subjects for part in name.split("_"))
    ]
    rows = zip(*(inputs.contracts[name].tolist() for name in names), strict=True)
    return [names, *map(list, sorted(set(rows)))]


def _fitting_shares(
    basket: Basket, inputs: Inputs, result: AppliedBasket, *, outward: bool
) -> dict[str, float]:
    """Return the new shares of covers or of contracts, noting in ``result`` any that do not fit."""
    table = inputs.retrocession if outward else inputs.contracts
    held = dict(zip(table["contract_id"].tolist(), table["share"].tolist(), strict=True))
    shares, keys = {}, {}
    for key, change in basket.shares.items():
        if change.retro != outward or key in result.problems:
            continue
        if (name := change.contract_id) not in held:
            message = f"the run has no '{name}'; {suggest(name, held)}"
            result.problems[key] = [Problem(message, column="share")]
        elif not (outward or held[name]):
            message = f"{name} has a share of 0, so its losses were not kept; quote it as a renewal"
            result.problems[key] = [Problem(message, column="share")]
        elif basket.entries[key].counts:
            shares[name], keys[name] = change.share, key

    def contradiction(tried: Mapping[str, float]) -> str:
        covers = TableChange(shares=tried).applied_to(table)
        found = contradictions(covers, inputs.contracts, inputs.context, inputs.model.spot)
        return next((cause for *_, cause in found), "")

    if not (outward and shares and contradiction(shares)):
        return shares
    fitting = {name: share for name, share in shares.items() if share <= held[name]}
    for name in [name for name in shares if name not in fitting]:
        if cause := contradiction(fitting | {name: shares[name]}):
            result.problems[keys[name]] = [Problem(cause, column="share")]
        else:
            fitting[name] = shares[name]
    return fitting
