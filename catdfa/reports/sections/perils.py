"""Each peril's gross and net losses at the usual return periods."""

from catdfa.reports.run_view import RunView
from catdfa.reports.table import Column, Row, Table
from catdfa.reports.units import place

_PERIODS, _MOST_PERILS = (10, 100, 250), 15


def peril_tables(view: RunView) -> list[Table]:
    """Describe the OEP and the AEP by peril, if the model has several. Older runs lack the net."""
    tables = []
    for curve, what in (("OEP", "Largest occurrence"), ("AEP", "Annual loss")):
        rows: dict[str, Row] = {}
        points = {
            "Gross": [
                r | {"peril": r["group"]}
                for r in view.rows("breakdown_ep", by="peril", curve=curve)
            ],
            "Net": view.rows("net_peril_ep", curve=curve),
        }
        for basis, own in points.items():
            for point in (point for point in own if point["return_period"] in _PERIODS):
                row = rows.setdefault(point["peril"], {"peril": place(point["peril"])})
                row[basis, point["return_period"]] = point["loss"]
        if len(rows) > 1:
            keys = [(basis, period) for basis in points for period in _PERIODS]
            keys = [key for key in keys if key in next(iter(rows.values()))]
            columns = [Column(f"{key[0]}, {key[1]} years", key, view.money) for key in keys]
            longest = max(key for key in keys if key[0] == "Gross")
            ranked = sorted(rows.values(), key=lambda row: -row.get(longest, 0))
            table = Table(
                f"{what} by peril ({curve})", [Column("Peril", "peril"), *columns], ranked
            )
            tables.append(table.largest(_MOST_PERILS))
    return tables
