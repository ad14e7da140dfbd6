"""A study projects a group as one company. These findings say what that leaves out."""

from collections.abc import Mapping, Sequence

import pandas as pd

from catdfa.components.company.entities import EntitySettings
from catdfa.components.company.settings import CompanySettings
from catdfa.errors import Code, Findings

_AS_THE_GROUPS = (
    "premium_timing", "claim_lag", "payment_pattern", "reserve_volatility", "reserve_inflation",
    "reserve_inflation_sensitivity", "discounting", "risk_margin", "operational_risk",
)  # fmt: skip


def check_consolidation(
    group: CompanySettings,
    entities: Sequence[EntitySettings],
    programmes: Mapping[str, pd.DataFrame],
    findings: Findings,
) -> None:
    """Say that a group is consolidated, warn of entities' own terms, and refuse an inner APS."""
    if not entities:
        return
    findings.add(
        Code.method,
        "The study projects the consolidated group as one company, in which capital moves freely. "
        "It does not test the entities' own constraints, and collateral grows with the book.",
    )
    for own in (own for own in entities if own.owned):
        stated = [key for key in _AS_THE_GROUPS if key in own.company.model_fields_set]
        if keys := [key for key in stated if getattr(own.company, key) != getattr(group, key)]:
            findings.add(
                Code.left_out,
                f"the study leaves out {own.name}'s own {', '.join(keys)}, and gives the whole "
                "group what [company] has",
            )
    owned = {own.name: own.owned for own in entities}
    for name, covers in programmes.items():
        for treaty in covers[covers["type"] == "aps"].to_dict("records"):
            if owned.get(treaty["buyer"], 1) - owned.get(treaty["reinsurer"], 0) != 1:
                findings.add(
                    Code.mistake,
                    f"the study cannot project {treaty['contract_id']} in the programme '{name}', "
                    "since the group has only a part in that aps treaty, or both sides; remove it",
                )
