"""Checks of ``[company]`` that take more than its keys: a calculation, or the economy."""

from collections.abc import Sequence

from catdfa.components.company.operational import tabulated_totals
from catdfa.components.company.settings import CompanySettings
from catdfa.errors import Code, Findings


def check_companies(
    companies: Sequence[CompanySettings], has_economy: bool, findings: Findings
) -> None:
    """Record the settings that cannot be simulated, and warn of those that would do nothing.

    ``companies`` are a group's entities, or the lone company. An entity may inherit a key that it
    has no use for, so a key is idle only if it is so in all that have it.
    """
    for company in companies:
        if company.operational_risk is not None:
            with findings.collecting():
                tabulated_totals(company.operational_risk)
    for key in ("discounting", "risk_margin"):
        lacking = [_lacking(own, key, has_economy) for own in companies if getattr(own, key)]
        if lacking and all(lacking):
            message = f"company.{key} changes nothing without {' or '.join(sorted(set(lacking)))}"
            findings.add(Code.unused_input, message)


def _lacking(company: CompanySettings, key: str, has_economy: bool) -> str:
    """Name what a company lacks for a key to have any effect, or return a blank."""
    if not company.has_reserves:
        return "reserves"
    if key == "discounting":
        return "" if has_economy else "yields from [economy]"
    moves = any(own.volatility or own.inflation_sensitivity for own in company.classes)
    return "" if moves else "a volatility of the reserves"
