"""Everything that a study depends on, checked before any work starts."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.components.company.investment import check_assets
from catdfa.components.study.measures import UserMeasure
from catdfa.components.study.plan import NONE, Plan, plan_study
from catdfa.components.study.scores import Scorer
from catdfa.components.study.strategy_settings import CURRENT
from catdfa.errors import Findings, InputError
from catdfa.inputs.contracts.sheet import no_retrocession
from catdfa.inputs.read import read_further_contracts
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.economy.paths import Economy, generate_economy
from catdfa.scenarios.sampling.streams import REPLICATES

MOST_PREMIUM = 10
"""Premium above this multiple of surplus suggests that they are in different units."""


@dataclass(frozen=True, eq=False)
class StudyInputs:
    """``economy`` reaches the horizon; ``hashes`` are those of the programmes' files."""

    inputs: Inputs
    plan: Plan
    scorer: Scorer
    measures: dict[str, UserMeasure]
    programmes: dict[str, pd.DataFrame]
    economy: Economy
    hashes: dict[str, str]
    warnings: list[str]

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
    _check_capital_test(inputs, findings)
    programmes, hashes = _read_programmes(inputs, findings)
    economy = _economy(inputs, findings)
    findings.raise_problems()

    _check_layers(inputs, plan)
    _warn(inputs, plan, findings)
    used = {strategy.retrocession for strategy in plan.strategies.values()}
    programmes = {name: table for name, table in programmes.items() if name in used}
    return StudyInputs(inputs, plan, scorer, own, programmes, economy, hashes, findings.warnings)


def premium_by_currency(inputs: Inputs) -> Floats:
    """The book's premium in each of the economy's currencies, at today's exchange rates."""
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


def _check_capital_test(inputs: Inputs, findings: Findings) -> None:
    study = inputs.model.study
    used = {given.measure for given in (*study.risk, *study.constraints, *study.measures)}
    if "capital_test" in used and study.capital_test_return_period > inputs.years:
        findings.error(
            f"capital_test needs the {study.capital_test_return_period:,.8g}-year loss, which "
            f"{inputs.years:,} years cannot give; use more years, or lower "
            "study.capital_test_return_period",
            inputs.source.name,
        )


def _warn(inputs: Inputs, plan: Plan, findings: Findings) -> None:
    model, strategies = inputs.model, (*plan.strategies.values(), *plan.surface)
    if not inputs.has_industry:
        findings.warn("the events have no industry_loss, so prices follow the book's own losses")
    if (
        multiple := premium_by_currency(inputs).sum() / (model.company.surplus or 1)
    ) > MOST_PREMIUM:
        findings.warn(
            f"premium is {multiple:,.0f} times company.surplus; check that their units agree"
        )
    if model.economy is None and len({(s.assets, s.equity_share) for s in strategies}) > 1:
        findings.warn("without [economy] no asset earns anything, so asset mixes do not differ")
    if not model.book.renew:
        findings.warn(
            "book.renew is false, but the study writes the same book afresh in every year; "
            "it does not project a run-off"
        )


def _check_layers(inputs: Inputs, plan: Plan) -> None:
    """A strategy's layer sees single claims, and a line's small ones are only added up."""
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
    programmes = {CURRENT: inputs.retrocession, NONE: no_retrocession(inputs.model.currency)}
    hashes = {}
    for name, path in inputs.model.study.programmes.items():
        file = inputs.source.locate_one(path, findings)
        if file and (table := read_further_contracts(inputs, file, findings, outward=True)):
            programmes[name], hashes[table.sheet.name] = table.frame, table.sheet.sha256
    return programmes, hashes


def _economy(inputs: Inputs, findings: Findings) -> Economy:
    """Generated paths do not depend on their length, so longer ones extend the portfolio's."""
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
