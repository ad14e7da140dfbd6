"""A stress starts with a shock, which revalues the base's holdings and reserves."""

from dataclasses import replace

from catdfa.components.company.company import Company
from catdfa.components.company.revaluation import asset_gain, with_inflated_reserves
from catdfa.errors import Code
from catdfa.inputs.model_settings import Model
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.economy.paths import generate_economy

_LEAST_SURPLUS = 1e-6
"""The share of its surplus with which a company is simulated, if the shock takes all of it."""


def revalues(base: Model, stressed: Model, name: str) -> bool:
    """Return whether a stress may move the opening balance sheet, and has not turned that off."""
    keys = base.stresses[name]
    if not keys.get("revalue", True) or "surplus" in keys.get("company", {}):
        return False
    before, after = ((m.economy, m.spot, m.company.assets) for m in (base, stressed))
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
    before = Company(base.model.company, base.economy, correlation)
    after = Company(with_inflated_reserves(before.settings, rise), economy, correlation)
    assets = asset_gain(before, economy, model.company.assets)
    reserves = after.opening_provisions - before.opening_provisions
    if not (assets or reserves):
        return stressed

    company, gain = with_inflated_reserves(model.company, rise), assets - reserves
    stressed.findings.add(
        Code.method,
        f"The stress first moves the assets by {assets:+,.0f} and the reserves by "
        f"{reserves:+,.0f}, and so the surplus by {gain:+,.0f}. To prevent that, give it "
        "revalue = false.",
    )
    moved: dict[str, float] = {}
    if company.invested_assets is not None:
        moved["invested_assets"] = max(company.invested_assets + assets, 0.0)
    if company.surplus is not None:
        moved["surplus"] = max(company.surplus + gain, _LEAST_SURPLUS * company.surplus)
        if (beyond := -gain - company.surplus) >= 0:
            stressed.findings.add(
                Code.left_out,
                f"the stress takes all of the surplus on the first day, and {beyond:,.0f} more. "
                "The year is simulated with next to no surplus, so the shortfall leaves that out",
            )
    model = model.model_copy(update={"company": company.model_copy(update=moved)})
    return replace(stressed, source=replace(stressed.source, model=model), opening_revaluation=gain)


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
