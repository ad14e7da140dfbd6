"""Fans of the economic scenarios."""

import numpy as np
import pandas as pd

from catdfa.reports import charts
from catdfa.reports.page import Chart, Section
from catdfa.reports.run_view import RunView
from catdfa.reports.table import QUARTER, Row
from catdfa.reports.units import PERCENT, PlainNumber, words

MAX_CURRENCIES = 8
_RATES = ("inflation", "short_yield", "long_yield", "equity_return")


def economy_section(view: RunView) -> Section:
    if view.model["economy"] is None:
        return Section("Economy")
    economy, home = view.frame("economy"), view.currency
    codes, currencies = pd.factorize(economy["currency"])
    tables = {name: economy[codes == code] for code, name in enumerate(currencies)}
    fans = {
        f"{words(name)}, {home}": charts.fan(_percentiles(tables[home], name), PERCENT, "Rate", 210)
        for name in _RATES
    }
    for foreign in [name for name in tables if name != home][:MAX_CURRENCIES]:
        rows = _percentiles(tables[foreign], "exchange_rate")
        unit = PlainNumber(f"{home} per {foreign}")
        fans[f"Exchange rate, {foreign}"] = charts.fan(rows, unit, "Rate", 210)
    lead = (
        f"Each simulated year meets the first year of one of {economy['scenario'].max():,} "
        f"economic scenarios. {charts.FAN_NOTE}"
    )
    return Section("Economy", lead, [Chart(*pair, width=QUARTER) for pair in fans.items()])


def _percentiles(economy: pd.DataFrame, series: str) -> list[Row]:
    """Return a series' percentiles by year, starting from today's value if it has one."""
    year, values = economy["year"].to_numpy(), economy[series].to_numpy()
    by_year = values[np.argsort(year, kind="stable")].reshape(year.max(), -1)
    levels = np.quantile(by_year, list(charts.FAN.values()), axis=1).T
    rows = [
        {"year": t, **dict(zip(charts.FAN, row, strict=True))} for t, row in enumerate(levels, 1)
    ]
    if (today := f"initial_{series}") in economy and np.isfinite(start := economy[today].iloc[0]):
        rows.insert(0, {"year": 0, **dict.fromkeys(charts.FAN, start)})
    return rows
