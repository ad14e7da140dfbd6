"""How the risks move together: the correlations asked for, and those that the years hold."""

from catdfa.reports.page import Section
from catdfa.reports.run_view import RunView
from catdfa.reports.units import Percent, Unit

MAX_PAIRS = 20
_CORRELATION = Unit(decimals=2)


def dependence_section(view: RunView) -> Section:
    if view.frame("dependence").empty:
        return Section("Dependence")
    settings = view.model["dependence"]
    table = view.table(
        "dependence", "driver", "other_driver", ("correlation", _CORRELATION),
        ("rank_correlation", _CORRELATION), "both_worst_10", ("both_worst_100", Percent(3)),
    )  # fmt: skip
    ranked = sorted(table.rows, key=lambda row: -abs(row["correlation"]))
    table.rows = [row for row in ranked if row["correlation"]] or ranked
    table.note = "Two independent drivers would have chances of 1% and 0.01%."
    if len(table.rows) < len(ranked):
        table.note += " The workbook also has the pairs with no correlation."
    copula = "Gaussian copula"
    if settings["copula"] == "t":
        copula = f"t copula with {settings['degrees_of_freedom']:g} degrees of freedom"
    lead = (
        f"A {copula} decides which years of each risk meet, and changes no risk on its own. "
        "A positive correlation makes two risks go badly together."
    )
    return Section("Dependence", lead, [table.largest(MAX_PAIRS)])
