"""Everything that a study depends on, checked before any work starts."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa._names import first_few
from catdfa.components.company.investment import check_assets
from catdfa.components.contracts.periods import on_whole_terms
from catdfa.components.contracts.terms import TERMS
from catdfa.components.study.group_checks import check_consolidation
from catdfa.components.study.measures import NEED_INDUSTRY, NEED_PROBABLE_LOSS, UserMeasure
from catdfa.components.study.plan import NONE, Plan, plan_study
from catdfa.components.study.projection.rules import volume_for_premium
from catdfa.components.study.scores import Scorer
from catdfa.components.study.strategy_settings import CURRENT
from catdfa.errors import Code, Findings, InputError
from catdfa.inputs.contracts.sheet import no_retrocession
from catdfa.inputs.read import read_further_contracts
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.economy.paths import Economy, generate_economy
from catdfa.scenarios.sampling.streams import REPLICATES

MOST_PREMIUM = 10
"""Premium above this multiple of surplus suggests that they are in different units."""


@dataclass(frozen=True, eq=False)
class StudyInputs:
    """A study's checked inputs. ``economy`` reaches the horizon; ``hashes`` are the programmes'."""

    inputs: Inputs
    plan: Plan
    scorer: Scorer
    measures: dict[str, UserMeasure]
    programmes: dict[str, pd.DataFrame]
    economy: Economy
    hashes: dict[str, str]
    findings: Findings

    def fingerprint(self, *more: str) -> str:
        identity = ["study", self.inputs.fingerprint, *self.hashes.values(), *more]
        return hashlib.sha256(json.dumps(identity).encode()).hexdigest()


def check_study(inputs: Inputs, measures: Mapping[str, UserMeasure] | None = None) -> StudyInputs:
    """Raise an InputError with all the mistakes that would stop a study of these inputs."""
    model, findings, own = inputs.model, Findings(), dict(measures or {})
    with findings.collecting():
        plan = plan_study(model.study, model.market, inputs.years)
    with findings.collecting():
        scorer = Scorer(model.study, own)
    for mix in model.study.asset_mixes.values():
        with findings.collecting():
            check_assets(mix, list(model.spot))
    _check_company(inputs, findings)
    _check_measures(inputs, findings)
    programmes, hashes = _read_programmes(inputs, findings)
    _check_fresh_cover(inputs, programmes, findings)
    check_consolidation(model.company, model.entities, programmes, findings)
    _warn_of_commissions([inputs.contracts, *programmes.values()], findings)
    economy = _economy(inputs, findings)
    findings.raise_problems()

    _check_layers(inputs, plan)
    _check_operating_leverage(inputs, plan)
    _warn_of_doubts(inputs, plan, findings)
    used = {strategy.retrocession for strategy in plan.strategies.values()}
    programmes = {name: table for name, table in programmes.items() if name in used}
    return StudyInputs(inputs, plan, scorer, own, programmes, economy, hashes, findings)


def premium_by_currency(inputs: Inputs) -> Floats:
    """Return the book's premium in each of the economy's currencies, at today's exchange rates."""
    contracts, currencies = inputs.contracts, pd.Index(inputs.economy.currencies)
    signed = np.nan_to_num((contracts["premium"] * contracts["share"]).to_numpy(float))
    position = currencies.get_indexer(pd.Index(contracts["currency"]))
    premium = np.bincount(position, signed, minlength=len(currencies)) * inputs.economy.spot
    premium[0] += sum(inputs.context.line_premiums)
    return np.asarray(premium)


def _check_company(inputs: Inputs, findings: Findings) -> None:
    name, horizon = inputs.source.name, inputs.model.study.horizon
    if inputs.model.company.surplus is None:
        cure = "set it under [company], or with --set company.surplus=AMOUNT"
        findings.error(f"a study needs the opening surplus; {cure}", name)
    if not premium_by_currency(inputs).sum() > 0:
        findings.error("a study needs premium; give book.contracts a premium column", name)
    if inputs.periods < REPLICATES * horizon:
        findings.error(
            f"{inputs.periods:,} years are too few for trials of {horizon} years; use at least "
            f"{REPLICATES * horizon:,}, and thousands for figures to rely on",
            name,
        )


def _check_measures(inputs: Inputs, findings: Findings) -> None:
    study, name = inputs.model.study, inputs.source.name
    for measure in dict.fromkeys(given.measure for given in study.every_measure):
        if measure in NEED_PROBABLE_LOSS and study.capital_test_return_period > inputs.years:
            findings.error(
                f"{measure} needs the {study.capital_test_return_period:,.8g}-year loss, which "
                f"{inputs.years:,} years cannot give; use more years, or lower "
                "study.capital_test_return_period",
                name,
            )
        if measure in NEED_INDUSTRY and inputs.model.lines:
            findings.add(
                Code.left_out,
                f"{measure} sets the whole company, lines of business included, against an "
                "industry that writes only catastrophe cover, so it overstates the industry's risk",
            )
        if measure in NEED_INDUSTRY and not inputs.has_industry:
            cure = "give the events an industry_loss column, or choose another measure"
            findings.error(f"{measure} compares the company with the industry; {cure}", name)


def _check_fresh_cover(
    inputs: Inputs, programmes: Mapping[str, pd.DataFrame], findings: Findings
) -> None:
    """Refuse losses to date, which would use up cover in every year that a study repeats."""
    eroded: list[str] = []
    for table in (inputs.contracts, *programmes.values()):
        whole = on_whole_terms(table, inputs.model.book.term_basis)
        eroded += table["contract_id"][TERMS["losses_to_date"].in_use(table) & ~whole].tolist()
    if eroded:
        findings.error(
            f"a study would repeat the losses_to_date of {first_few(eroded, 3)} in every year; set "
            'book.term_basis = "whole", which ignores them',
            inputs.source.name,
        )


def _warn_of_commissions(tables: list[pd.DataFrame], findings: Findings) -> None:
    """A study scales today's commission with the premium, and does not follow the loss ratio."""
    for term in ("profit_commission", "sliding_scale"):
        if names := {n for t in tables for n in t["contract_id"][TERMS[term].in_use(t)]}:
            findings.add(
                Code.approximate_term,
                f"the {term} of {first_few(sorted(names), 3)} is applied at today's prices, so the "
                "study understates its commission when prices rise, and overstates it as they fall",
            )


def _check_operating_leverage(inputs: Inputs, plan: Plan) -> None:
    """Refuse a premium that no volume would bring."""
    strategies = [*plan.strategies.values(), *plan.surface]
    if search := inputs.model.study.search:
        highest = {key: high for key, (_, high) in search.ranges.items()}
        strategies.append(plan.strategies[search.start].model_copy(update=highest))
    ratio = (inputs.model.company.surplus or 0.0) / premium_by_currency(inputs).sum()
    for market in plan.markets.values():
        for strategy in strategies:
            volume_for_premium(strategy, ratio, market)


def _warn_of_doubts(inputs: Inputs, plan: Plan, findings: Findings) -> None:
    model, strategies = inputs.model, (*plan.strategies.values(), *plan.surface)
    if not inputs.has_industry:
        findings.add(
            Code.missing_industry_loss,
            "the events have no industry_loss, so prices follow the book's own losses",
        )
    if (
        multiple := premium_by_currency(inputs).sum() / (model.company.surplus or 1)
    ) > MOST_PREMIUM:
        findings.add(
            Code.mismatched_amounts,
            f"premium is {multiple:,.0f} times company.surplus; check that their units agree",
        )
    if model.economy is None and len({(s.assets, s.equity_share) for s in strategies}) > 1:
        findings.add(
            Code.inconclusive_study,
            "without [economy] no asset earns anything, so asset mixes do not differ",
        )
    if model.company.claim_lag >= 1 and not any(model.company.payment_pattern[1:]):
        findings.add(
            Code.left_out,
            f"company.claim_lag is {model.company.claim_lag:g} years, but the study pays claims "
            "by the end of their own year; give company.payment_pattern to pay them later",
        )
    if model.lines:
        findings.add(
            Code.method,
            "the study changes a line's volume by the size of its claims, not their number, and "
            "moves its price with the catastrophe market; more policies would spread its risk",
        )
    if not model.book.renew:
        findings.add(
            Code.left_out,
            "book.renew is false, but the study writes the same book afresh in every year; "
            "it does not project a run-off",
        )


def _check_layers(inputs: Inputs, plan: Plan) -> None:
    """Refuse a strategy's layer that would miss claims, since a line's small ones are added up."""
    strategies = [*plan.strategies.values(), *plan.surface]
    attachments = [strategy.layer_attachment for strategy in strategies if strategy.layer_limit]
    if (search := inputs.model.study.search) and any(k.startswith("layer") for k in search.ranges):
        start = plan.strategies[search.start].layer_attachment
        attachments.append(search.ranges.get("layer_attachment", (start,))[0])
    lowest = min(attachments, default=np.inf)
    for number, threshold in enumerate(inputs.line_thresholds, 1):
        if lowest < threshold:
            raise InputError(
                f"study: a layer attaches at {lowest:,.0f}, but claims of line "
                f"'{inputs.model.lines[number - 1].name}' below {threshold:,.8g} are only added "
                f"up; raise layer_attachment, or lower lines.{number}.threshold"
            )


def _read_programmes(
    inputs: Inputs, findings: Findings
) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    programmes = {CURRENT: inputs.retrocession, NONE: no_retrocession()}
    hashes = {}
    for name, path in inputs.model.study.programmes.items():
        file = inputs.source.locate_one(path, findings)
        if file and (table := read_further_contracts(inputs, file, findings, outward=True)):
            programmes[name], hashes[table.sheet.name] = table.frame, table.sheet.sha256
    return programmes, hashes


def _economy(inputs: Inputs, findings: Findings) -> Economy:
    """Return an economy that reaches the horizon. Generated paths extend the portfolio's own."""
    model, economy = inputs.model, inputs.economy
    horizon = model.study.horizon
    if economy.years >= horizon:
        return economy
    if model.economy is None:
        return Economy.flat(model.spot, horizon)
    if model.economy.file is None:
        return generate_economy(
            model.economy, model.spot, model.seed, horizon, mirrored=model.mirrors_economy
        )
    findings.error(
        f"covers {economy.years} of the study's {horizon} years; extend it, or lower study.horizon",
        model.economy.file.path,
    )
    return economy
