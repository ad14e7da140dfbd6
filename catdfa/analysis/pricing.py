"""Price candidate contracts or retrocession on the years of a stored run."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from catdfa.analysis.portfolio import Portfolio
from catdfa.analysis.simulated_years import Replay
from catdfa.components.company.accounts import Accounts, ceded_flows, gross_flows
from catdfa.components.company.capital import constraints_for
from catdfa.components.company.marginal import Margin, Outcome
from catdfa.components.contracts.inward import InwardContracts
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.components.retrocession.programme import GrossLosses, Programme
from catdfa.errors import Findings, InputError
from catdfa.inputs.candidates import Candidates, read_candidates
from catdfa.inputs.model_file import table_file
from catdfa.inputs.validated import stored_inputs
from catdfa.scenarios.occurrences import Occurrences
from catdfa.storage.run import Run, simulated_run
from catdfa.storage.run_folder import RunFolder

Table = str | os.PathLike[str] | Mapping[str, Any]
TOGETHER = "(all together)"
_YEARS_HELD = 200_000  # longer runs are read again for each candidate


def price(
    run: Run | str | os.PathLike[str],
    contracts: Table,
    *,
    retro: bool = False,
    losses: Table | Sequence[Table] = (),
    cost_of_capital: float = 0.1,
) -> pd.DataFrame:
    """The marginal effect of each candidate on a stored run, and of all of them together.

    ``contracts`` is a table of inward contracts or, with ``retro``, of covers to buy. ``losses``
    are the loss tables of cedants that the run does not have. Each is a path, or a mapping of
    ``path`` and reading options. ``cost_of_capital`` is the return that surplus must earn.
    """
    findings = Findings()
    prices = price_candidates(run, contracts, retro, losses, cost_of_capital, findings)
    for warning in findings.warnings:
        warnings.warn(warning, stacklevel=2)
    return prices


def price_candidates(
    run: Run | str | os.PathLike[str],
    contracts: Table,
    retro: bool,
    losses: Table | Sequence[Table],
    cost_of_capital: float,
    findings: Findings,
) -> pd.DataFrame:
    if not 0 <= cost_of_capital <= 1:
        raise InputError("the cost of capital is a rate from 0 to 1; write 10% as 0.1")
    tables = [losses] if isinstance(losses, str | os.PathLike | Mapping) else losses
    if retro and tables:
        raise InputError("retrocession covers the run's own losses; leave out the loss tables")
    run = simulated_run(run)
    folder = RunFolder(run.path)
    folder.open_manifest(verify=False)
    inputs = stored_inputs(folder, cedants=())
    files = [table_file(table) for table in tables]
    candidates = read_candidates(
        folder, inputs, table_file(contracts), files, findings, outward=retro
    )
    desk = _Desk(Replay(folder, inputs, run.table("years")), candidates, retro, cost_of_capital)
    table = candidates.contracts
    rows = [desk.quote(table.loc[[row]]) for row in table.index]
    if len(table) > 1 and candidates.can_combine:
        rows.append({"contract_id": TOGETHER, "currency": "", **desk.effect(desk.accounts(table))})
    return pd.DataFrame(rows)


class _Desk:
    """Closes the run's accounts again with candidates added."""

    def __init__(
        self, replay: Replay, candidates: Candidates, retro: bool, cost_of_capital: float
    ) -> None:
        self._replay, self._inputs, self._retro = replay, candidates.inputs, retro
        self._subjects: Callable[[], Iterable[GrossLosses]] = replay.subjects
        if self._inputs.years <= _YEARS_HELD:
            self._subjects = list(replay.subjects()).copy
        self._base = self._close(replay.portfolio.programme, None)
        constraints = constraints_for(self._inputs.model.company, self._inputs.years)
        replicate = replay.years["replicate"].to_numpy()
        self._margin = Margin(Outcome.of(self._base), replicate, constraints, cost_of_capital)

    def quote(self, candidate: pd.DataFrame) -> dict[str, Any]:
        terms, accounts = candidate.iloc[0], self.accounts(candidate)
        effect = self.effect(accounts)
        quoted, outcome = float(terms["premium"]), Outcome.of(accounts)
        fixed = outcome
        if math.isnan(quoted):  # the premium follows the book's, or a principle
            quoted = effect["premium"] / (terms["share"] * (1 - terms["commission"]) or 1)
            fixed = Outcome.of(self.accounts(_at_premium(candidate, quoted)))
        step = 0.1 * (abs(quoted) or abs(effect["expected_loss"]) or 1)
        dearer = Outcome.of(self.accounts(_at_premium(candidate, quoted + step)))
        slopes = Outcome(*((b - a) / step for a, b in zip(fixed, dearer, strict=True)))
        return {
            "contract_id": terms["contract_id"],
            **effect,
            "currency": terms["currency"],
            "quoted_premium": quoted,
            **self._margin.premiums(quoted, outcome, slopes),
        }

    def effect(self, accounts: Accounts) -> dict[str, float]:
        change = (accounts.years - self._base.years).mean()
        premium, loss = (
            ("ceded_premium", "ceded_loss") if self._retro else ("premium", "gross_loss")
        )
        own = {"premium": float(change[premium]), "expected_loss": float(change[loss])}
        return own | self._margin.effect(Outcome.of(accounts))

    def accounts(self, candidates: pd.DataFrame) -> Accounts:
        portfolio = self._replay.portfolio
        if self._retro:
            covers = pd.concat([self._inputs.retrocession, candidates], ignore_index=True)
            return self._close(portfolio.programme_of(covers), None)
        book = Portfolio(replace(self._inputs, contracts=candidates)).book
        return self._close(portfolio.programme, book)

    def _close(self, programme: Programme, book: InwardContracts | None) -> Accounts:
        seed, stored, parts = self._inputs.model.seed, self._replay.years, []
        for subject in self._subjects():
            flows = {}
            if book is not None:
                subject, added = _with_book(subject, book, seed)
                rows = subject.occurrences.years - 1
                flows = {name: stored[name].to_numpy()[rows] + added[name] for name in added}
                flows |= gross_flows(subject)
            parts.append(flows | ceded_flows(subject, programme.cede(subject, seed)))
        return self._replay.portfolio.close(self._replay.with_parts(parts), programme.aps)


def _with_book(
    subject: GrossLosses, book: InwardContracts, seed: int
) -> tuple[GrossLosses, dict[str, Any]]:
    """The subject with further contracts, and what they add to the years' premiums and costs."""
    events, is_event = subject.occurrences, subject.occurrences.event >= 0
    if not is_event.all():
        year = events.years[events.slot[is_event]]
        events = Occurrences.of(events.years, year, events.event[is_event], events.day[is_event])
    written = book.apply(events, subject.scenario, seed)
    loss = np.array(subject.loss)
    loss[is_event] += written.loss
    joined = replace(
        subject,
        loss=loss,
        premium=subject.premium + written.premium,
        reinstatement_premium=subject.reinstatement_premium + written.reinstatement_premium,
    )
    return joined, {
        "premium": written.premium,
        "reinstatement_premium": written.reinstatement_premium,
        "acquisition_cost": written.premium_cost + written.reinstatement_cost,
    }


def _at_premium(candidate: pd.DataFrame, premium: float) -> pd.DataFrame:
    if candidate["type"].iloc[0] == "aps":
        quoted = {"premium": premium, "loading": None, "financing_fee": 0.0}
        terms = ApsTerms.model_validate_json(candidate["aps"].iloc[0]).model_copy(update=quoted)
        candidate = candidate.assign(aps=terms.model_dump_json())
    return candidate.assign(premium=premium)
