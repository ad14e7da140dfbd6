"""What a study's tables say, in words."""

from collections.abc import Mapping

import pandas as pd

from catdfa.components.study.measures import CHANCES
from catdfa.errors import Code, Findings

FEW_TRIALS = 30
"""A probability that rests on fewer trials than this has an unreliable standard error."""
MOST_LISTED = 8


def verdict(strategies: pd.DataFrame) -> str:
    """Sum up a study. A strategy counts as feasible only if it meets the company's constraints."""
    if not strategies["feasible"].any():
        nearest = strategies.sort_values("shortfall", kind="stable").iloc[0]
        return (
            f"No strategy meets the constraints. The nearest is {nearest['label']} "
            f"({nearest['title']})."
        )
    current, allowed = strategies.iloc[0], strategies["meets_company_constraints"]
    standing = (
        "breaks the constraints" if not current["feasible"]
        else "breaks the company's one-year constraints" if not allowed.iloc[0]
        else "is efficient" if current["efficient"]
        else "cannot be told apart from the frontier" if current["near_frontier"]
        else "can be improved on"
    )  # fmt: skip
    feasible, efficient = strategies.loc[allowed, ["feasible", "efficient"]].sum()
    text = (
        f"Strategies: {len(strategies):,} compared, {feasible:,} feasible, "
        f"{efficient:,} efficient. The current one {standing}."
    )
    marked = strategies["label"][strategies["efficient"] & ~allowed]
    if len(marked):
        shown = ", ".join(marked.head(MOST_LISTED))
        more = " and others" if len(marked) > MOST_LISTED else ""
        text += (
            f" On the frontier, but outside the company's one-year constraints: {shown}{more}; "
            "set study.apply_company_constraints = true to leave such strategies off it."
        )
    return text


def warn_of_results(tables: Mapping[str, pd.DataFrame], trials: int, findings: Findings) -> None:
    """Warn of a study's weak results. ``trials`` counts only those that meet distinct years."""
    strategies, search = tables["strategies"], tables["search"]
    if len(strategies) > 1 and strategies["risk"].nunique() == 1:
        findings.add(
            Code.inconclusive_study,
            "every strategy has the same risk, so only return tells them apart",
        )
    limits = tables["strategy_measures"].drop_duplicates(["description", "at_most"])
    for limit in limits[limits["measure"].isin(CHANCES)].to_dict("records"):
        if 0 < limit["at_most"] * trials < FEW_TRIALS:
            findings.add(
                Code.few_years,
                f"the constraint on '{limit['description']}' turns on only "
                f"{limit['at_most'] * trials:.3g} trials; use more years and trials",
            )
    broken = set(search.loc[~search["met"], "sample"])
    if "search" in broken:
        findings.add(
            Code.inconclusive_study,
            "the search found no strategy within the constraints, and gives the nearest",
        )
    elif broken:
        findings.add(
            Code.inconclusive_study,
            "the strategy that the search found breaks a constraint on fresh trials; raise "
            "study.search.margin, or use more years and trials",
        )
