"""What a run's report opens with: capital held against required, or else the losses."""

from catdfa.components.company.constraints import DEFAULT_CONSTRAINTS
from catdfa.estimates import is_noise
from catdfa.reports.labels import label
from catdfa.reports.page import Tile, Verdict
from catdfa.reports.run_view import RunView
from catdfa.reports.table import Row
from catdfa.reports.units import CHANCE, PERCENT, YEARS, MoneyUnit, counted


def run_subtitle(view: RunView) -> str:
    """Say which years a run simulated, and under what stress."""
    years = view.manifest["years"]
    subtitle = f"{counted(years, 'version')} of the year"
    if as_of := view.model["as_of"]:
        subtitle += f" from {as_of}"
    if samples := view.model["catastrophe"]["samples"]:
        subtitle += f": {counted(samples, 'sample')} of {years // samples:,} years"
    if view.is_weighted:
        subtitle += ", weighted"
    stress = view.model["stresses"].get(view.manifest["stress"], {})
    if description := stress.get("description"):
        subtitle += f". Stress: {description}"
    return subtitle


def run_verdict(view: RunView) -> Verdict:
    if not view.has_capital:
        return _loss_verdict(view)
    money, figures, constraints = view.money, view.capital, view.rows("capital")
    binding = next((row for row in constraints if row["binding"]), None)
    required = money.full(figures["surplus_employed"])
    detail = "No constraint requires any surplus."
    if not view.has_losses:
        detail += " No simulated year has a loss: check the contracts against the loss tables."
    if binding:
        detail = f"The binding constraint is “{binding['constraint']}”."
    untested = len(DEFAULT_CONSTRAINTS) - len(constraints)
    if is_partial := view.model["company"]["constraints"] is None and untested > 0:
        detail += f" There are too few years to test {untested} of the default constraints."
    if view.has_losses and not view.has_premium:
        detail += " The model has no premium to set against its losses."
    tiles = [
        Tile(label("surplus_employed"), required, _error(view, binding, "required_surplus_se"))
    ]
    tiles += _return_tiles(view)
    if "surplus" not in figures:
        detail += " The model gives no surplus to set against it."
        headline = f"The book requires a surplus of {required}."
        return Verdict(headline, detail, "plain", [*tiles, *_tail_tiles(view)[:1]])

    held, excess = money.full(figures["surplus"]), figures["excess_surplus"]
    adequate, gap = all(row["met"] for row in constraints), money.full(abs(excess))
    if _is_in_doubt(constraints, figures["surplus"]):
        detail += " The gap is within sampling error; simulate more years to settle it."
    state = "is adequate" if adequate else f"is short by {gap}"
    ruin = figures["ruin_probability"]
    years = view.manifest["years"]
    odds = f"{ruin * years:,.0f} of the {counted(years, 'year')}"
    if view.is_weighted:
        odds = f"one year in {YEARS(round(1 / ruin))}" if ruin else "in no simulated year"
    return Verdict(
        f"Capital {state}: {held} held against {required} required.",
        detail,
        "bad" if not adequate else "plain" if is_partial else "good",
        [
            Tile(label("surplus"), held, f"{gap} {'of headroom' if adequate else 'short'}"),
            *tiles,
            Tile(label("ruin_probability"), CHANCE(ruin), odds),
        ],
    )


def _is_in_doubt(constraints: list[Row], held: float) -> bool:
    """Return whether sampling error could reverse the verdict on the surplus ``held``.

    A pass is in doubt if any constraint is within noise of failing. A failure is in doubt only if
    every breach is within noise of passing.
    """
    near = [is_noise(held - r["required_surplus"], r["required_surplus_se"]) for r in constraints]
    breaches = [is_near for is_near, row in zip(near, constraints, strict=True) if not row["met"]]
    return all(breaches) if breaches else any(near)


def _return_tiles(view: RunView) -> list[Tile]:
    figures = view.capital
    result = view.money.full(figures["expected_operating_result"])
    chance = f"a loss in {PERCENT(figures['loss_probability'])} of years"
    tiles = [Tile(label("expected_operating_result"), result, chance)]
    on_required = figures.get("return_on_surplus_employed")
    if "return_on_surplus" in figures:
        rate = PERCENT(figures["return_on_surplus"])
        tiles.append(Tile("Expected return", rate, "on surplus held, before tax"))
    elif on_required is not None:
        tiles.append(
            Tile("Expected return", PERCENT(on_required), "on required surplus, before tax")
        )
    return tiles


def _loss_verdict(view: RunView) -> Verdict:
    money, gross = view.money, view.summary["gross_loss"]
    detail = "The model has no premium or surplus, so only its losses are shown."
    if not view.has_losses:
        return Verdict("No simulated year has a loss.", detail)
    mean = money.full(gross["mean"])
    headline = f"{'Gross losses' if view.has_retrocession else 'Losses'} average {mean} a year"
    for row in view.rows("ep", basis="gross", curve="AEP", return_period=view.period):
        headline += f", and reach {money.full(row['loss'])} one year in {YEARS(view.period)}"
    tiles = [
        Tile("Expected annual loss", mean, _error(view, gross, "mean_se")),
        Tile("Standard deviation", money.full(gross["sd"]), "of the annual loss"),
    ]
    return Verdict(f"{headline}.", detail, "plain", tiles + _tail_tiles(view))


def _tail_tiles(view: RunView) -> list[Tile]:
    rows = view.rows("ep", basis="gross", return_period=view.period)
    if not rows:
        return []
    curve = {row["curve"]: row for row in rows}
    period = f"{YEARS(view.period)}-year"
    if view.has_retrocession:
        period += " gross"
    shown = (("annual loss", "AEP", "loss"), ("TVaR", "AEP", "tvar"), ("event", "OEP", "loss"))
    return [
        Tile(
            f"{period} {what}",
            view.money.full(curve[name][key]),
            _error(view, curve[name], f"{key}_se"),
        )
        for what, name, key in shown
    ]


def _error(view: RunView, row: Row | None, key: str) -> str:
    """Write the standard error in ``row[key]`` for a tile, or nothing if it is unknown."""
    if row is None or not row[key] >= 0:
        return ""
    money = view.money if row[key] >= 1 else MoneyUnit(view.currency, [row[key]])
    return f"standard error {money.full(row[key])}"
