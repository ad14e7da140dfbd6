"""The cost and benefit of each cover bought."""

from catdfa.reports import charts
from catdfa.reports.charts import column
from catdfa.reports.page import Block, Chart, Section
from catdfa.reports.price_findings import two_stories
from catdfa.reports.run_view import RunView
from catdfa.reports.sections.drivers import describe_cover
from catdfa.reports.table import Column, Row, Table
from catdfa.reports.units import PERCENT, MoneyUnit, shown_return

MAX_COVERS, MAX_BARS = 40, 15


def cover_section(view: RunView) -> Section:
    covers = view.rows("retrocession")
    if not covers:
        return Section("Retrocession")
    for row in covers:
        row["cover"] = describe_cover(row)
        row["paid"] = row["expected_cost"] + row["expected_recovery"]
        # The smoothed saving is steadier, but runs of the first format have only the plain one.
        key = "marginal_surplus" if "marginal_surplus" in row else "surplus_saved"
        saved, error = row["saved"], row["saved_se"] = row.get(key, 0), row.get(f"{key}_se", 0)
        rate = row["marginal_cost"] / saved if saved else 0
        row["rate"] = shown_return(rate, -saved, error, retro=True)
    owned = {row["entity"]: row["owned"] for row in view.rows("entities")}
    stake = [owned.get(row.get("buyer"), 1) - owned.get(row["reinsurer"], 0) for row in covers]
    totals = {key: column(covers, key) @ stake for key in ("paid", "expected_recovery")}
    cost = totals["paid"] - totals["expected_recovery"]
    paid, recovered = map(view.money.full, totals.values())
    lead = f"In an average year the programme takes {paid} in premium and pays back {recovered}."
    if owned:
        lead += " Those are the group's share, in which covers between its own entities cancel."
    shows_surplus = view.has_capital and "surplus_saved" in covers[0]
    shown = covers
    if len(covers) > MAX_COVERS:
        shown = sorted(covers, key=lambda row: -row["paid"])[:MAX_COVERS]
    total = totals | {
        "contract_id": "The group" if owned else "All covers",
        "expected_cost": cost,
        "style": "total",
    }
    table = _table(view, [*shown, total] if len(covers) > 1 else shown, shows_surplus)
    if len(shown) < len(covers):
        table.note += f" Shown: the {len(shown)} dearest of {len(covers):,} covers."
    return Section("Retrocession", lead, [*_charts(view, covers, shows_surplus), table])


def _charts(view: RunView, covers: list[Row], shows_surplus: bool) -> list[Block]:
    if not 1 < len(covers) <= MAX_BARS:
        return []
    names = [str(row["contract_id"]) for row in covers]
    cost = column(covers, "expected_cost")
    figure = charts.ranked_bars(names, cost, view.money, "Expected cost", colour=charts.AMBER)
    blocks: list[Block] = [Chart("What each cover costs", figure, "Premiums less recoveries.")]
    if shows_surplus:
        saved = column(covers, "saved")
        errors = column(covers, "saved_se")
        figure = charts.ranked_bars(
            names, saved, view.money, "Surplus saved", errors=errors, colour=charts.TEAL
        )
        note = "The rise in required surplus without the cover, if the others stay."
        note += " Whiskers: two standard errors."
        blocks.append(Chart("What each cover saves", figure, note))
    return blocks


def _table(view: RunView, rows: list[Row], shows_surplus: bool) -> Table:
    money = MoneyUnit(view.currency, [rows[-1]["paid"], view.money.scale * 10])
    columns = [Column("Cover", "contract_id"), Column("Terms", "cover")]
    if "buyer" in rows[0]:
        columns.append(Column("Buyer", "buyer"))
    if any(row.get("reinsurer") for row in rows):
        columns.append(Column("Reinsurer", "reinsurer"))
    figures = (("attachment_probability", PERCENT), Column("Premium", "paid", money))
    columns += view.columns(
        "retrocession", *figures, "expected_recovery", "expected_cost", money=money
    )
    note = "Premium is net of commission, with expected reinstatements."
    if shows_surplus:
        columns.append(Column("Surplus saved", "saved", money))
        columns.append(Column("Standard error", "saved_se", money))
        columns.append(Column("Cost of surplus saved", "rate", PERCENT))
        if "buyer" in rows[0]:
            columns += view.columns("retrocession", "buyer_marginal_surplus", money=money)
        note += (
            " The cost of surplus saved is the profit given up for the cover, after its effect on "
            "later covers, over the surplus saved. A cover pays its way if that is less than the "
            "company's own surplus costs. It is blank unless the saving is beyond sampling error."
        )
        for row in rows:
            if row.get("at_step"):
                both = two_stories(row["saved"], row["surplus_saved"], view.money)
                note += f" The saving of {row['contract_id']} is {both}."
    return Table("", columns, rows, note)
