"""A stress starts with a shock, which revalues the base's holdings and reserves."""

from dataclasses import replace

import numpy as np

from catdfa.components.company.company import Company
from catdfa.components.company.revaluation import asset_gain, with_inflated_reserves
from catdfa.components.company.settings import CompanySettings
from catdfa.errors import Code, Findings
from catdfa.inputs.model_settings import Model
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.economy.paths import generate_economy

_LEAST_SURPLUS = 1e-6
"""The share of its surplus with which a company is simulated, if the shock takes all of it."""


def revalues(base: Model, stressed: Model, name: str) -> bool:
    """Return whether a stress may move the opening balance sheet, and has not turned that off.

    Both models must be as written, before any total is shared among their entities.
    """
    keys = base.stresses[name]
    if not keys.get("revalue", True) or "surplus" in keys.get("company", {}):
        return False
    before, after = (
        (m.economy, m.spot, [own.assets for own in m.entity_companies or [m.company]])
        for m in (base, stressed)
    )
    if [own.company.surplus for own in base.entities] != [
        own.company.surplus for own in stressed.entities
    ]:
        return False
    return before != after and base.currency == stressed.currency


def revalued(base: Inputs, stressed: Inputs) -> Inputs:
    """Return a stress's inputs, with the surplus, assets and reserves that its shock leaves."""
    model, correlation = stressed.model, base.model.dependence.correlation
    economy, rise = stressed.economy, dict.fromkeys(model.spot, 1.0)
    if base.model.economy is None or model.economy is None:  # there are no two yields to compare
        economy = replace(
            base.economy, spot=economy.spot[list(map(economy.currency_number, base.model.spot))]
        )
    else:
        expected = _expected_prices(stressed)
        rise |= {name: expected[name] / old for name, old in _expected_prices(base).items()}
    names = [own.name for own in model.entities]
    if names != [own.name for own in base.model.entities]:
        message = "the stress changes the entities, so the opening balance sheets are not revalued"
        stressed.findings.add(Code.left_out, message)
        return stressed
    olds, news = (m.entity_companies or [m.company] for m in (base.model, model))
    changes = np.zeros((2, len(news)))
    for number, (old, new) in enumerate(zip(olds, news, strict=True)):
        before = Company(old, base.economy, correlation)
        after = Company(with_inflated_reserves(old, rise), economy, correlation)
        reserves = after.opening_provisions - before.opening_provisions
        changes[:, number] = asset_gain(before, economy, new.assets), reserves
    if not changes.any():
        return stressed

    assets, reserves = (changes @ ([own.owned for own in model.entities] or [1])).tolist()
    gain, findings = assets - reserves, stressed.findings
    findings.add(
        Code.method,
        f"The stress first moves the assets by {assets:+,.0f} and the reserves by "
        f"{reserves:+,.0f}, and so the surplus by {gain:+,.0f}. To prevent that, give it "
        "revalue = false.",
    )
    company = with_inflated_reserves(model.company, rise)
    company = company.model_copy(update=_moved(company, assets, reserves, "the", findings))
    entities = []
    for own, whole, change in zip(model.entities, news, changes.T.tolist(), strict=False):
        keys = _moved(whole, change[0], change[1], f"{own.name}'s", findings)
        if whole.reserves:
            keys["reserves"] = with_inflated_reserves(whole, rise).reserves
        entities.append(own.stating(**keys))
    if entities:
        company = company.model_copy(
            update={"reserves": sum(own.owned * own.company.reserves for own in entities)}
        )
    model = model.model_copy(update={"company": company, "entities": tuple(entities)})
    return replace(stressed, source=replace(stressed.source, model=model), opening_revaluation=gain)


def _moved(
    company: CompanySettings, assets: float, reserves: float, whose: str, findings: Findings
) -> dict[str, float]:
    """Return the surplus and invested assets that a company states, after these changes."""
    moved, gain = dict[str, float](), assets - reserves
    if company.invested_assets is not None:
        moved["invested_assets"] = max(company.invested_assets + assets, 0.0)
    if company.surplus is not None:
        moved["surplus"] = max(company.surplus + gain, _LEAST_SURPLUS * company.surplus)
        if (beyond := -gain - company.surplus) >= 0:
            findings.add(
                Code.left_out,
                f"the stress takes all of {whose} surplus on the first day, and {beyond:,.0f} "
                "more. The year is simulated with next to no surplus, so the shortfall leaves that "
                "out",
            )
    return moved


def _expected_prices(inputs: Inputs) -> dict[str, float]:
    """Return each currency's mean level of prices a year from now, with today's at 1.

    Generated scenarios are drawn afresh in mirrored pairs, so that neither their number nor their
    seed counts as a change in what is expected.
    """
    settings, economy = inputs.model.economy, inputs.economy
    if settings is not None and settings.file is None:
        settings = settings.model_copy(update={"scenarios": 1000})
        economy = generate_economy(settings, inputs.model.spot, seed=1, years=1, mirrored=True)
    return dict(zip(economy.currencies, 1 + economy.inflation[:, 0].mean(axis=0), strict=True))
