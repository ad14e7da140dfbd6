"""Checks of ``[company]`` that take more than its keys: a calculation, or the economy."""

from catdfa.components.company.operational import tabulated_totals
from catdfa.components.company.settings import CompanySettings
from catdfa.errors import Code, Findings


def check_company(company: CompanySettings, has_economy: bool, findings: Findings) -> None:
    """Record the settings that cannot be simulated, and warn of those that would do nothing."""
    if company.operational_risk is not None:
        with findings.collecting():
            tabulated_totals(company.operational_risk)
    moves = any(own.volatility or own.inflation_sensitivity for own in company.classes)
    needs = {
        "discounting": {"reserves": company.has_reserves, "yields from [economy]": has_economy},
        "risk_margin": {"reserves": company.has_reserves, "a volatility of the reserves": moves},
    }
    for key, needed in needs.items():
        if getattr(company, key) and (lacking := [what for what in needed if not needed[what]]):
            message = f"company.{key} changes nothing without {lacking[0]}"
            findings.add(Code.unused_input, message)
