"""Each zone's occurrence loss, before and after retrocession, beside the surplus."""

from catdfa.reports.page import Section
from catdfa.reports.run_view import RunView
from catdfa.reports.table import Column, Table
from catdfa.reports.units import PERCENT, place

MAX_ZONES = 25
USUAL_PERIOD = 250


def zone_section(view: RunView) -> Section:
    points = view.rows("net_zone_ep", curve="OEP")
    if len({row["zone"] for row in points}) < 2:
        return Section("Zones")
    limits = (c.get("occurrence_return_period") for c in view.model["company"]["constraints"] or ())
    wanted = next(filter(None, limits), USUAL_PERIOD)
    period = min(
        {row["return_period"] for row in points}, key=lambda p: max(p / wanted, wanted / p)
    )
    gross = view.rows("breakdown_ep", by="zone", curve="OEP", return_period=period)
    gross_loss, surplus = {row["group"]: row["loss"] for row in gross}, view.capital.get("surplus")
    rows = [
        {
            **row,
            "zone": place(row["zone"]),
            "gross": gross_loss[row["zone"]],
            "share": row["loss"] / surplus if surplus else None,
        }
        for row in sorted(points, key=lambda row: -row["loss"])
        if row["return_period"] == period
    ]
    columns = [
        Column("Zone", "zone"),
        Column("Gross", "gross", view.money),
        Column("Net", "loss", view.money),
        Column("Standard error", "loss_se", view.money),
    ]
    if surplus:
        columns.append(Column("Net, as a share of surplus", "share", PERCENT))
    note = "Net is after recoveries, and before reinstatement premiums and any APS treaty."
    lead = f"The largest single loss that each zone brings once in {period:,g} years."
    return Section("Zones", lead, [Table("", columns, rows, note).largest(MAX_ZONES)])
