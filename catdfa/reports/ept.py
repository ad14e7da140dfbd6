"""A run's curves as Oasis ORD exceedance probability tables."""

from catdfa.reports.run_view import RunView

_EP_TYPES = {("OEP", "loss"): 1, ("OEP", "tvar"): 2, ("AEP", "loss"): 3, ("AEP", "tvar"): 4}
_MEAN_DAMAGE, _FULL_UNCERTAINTY = 1, 2


def ept_files(view: RunView) -> dict[str, bytes]:
    """Return the gross and net EPT files by name, as Oasis writes one for each perspective."""
    calc = _FULL_UNCERTAINTY if view.has_sampled_losses else _MEAN_DAMAGE
    files = {}
    for basis in ("gross", "net"):
        records = ["SummaryId,EPCalc,EPType,ReturnPeriod,Loss"]
        for (curve, key), ep_type in _EP_TYPES.items():
            rows = view.rows("ep", basis=basis, curve=curve)
            for row in sorted(rows, key=lambda row: -row["return_period"]):
                records.append(f"1,{calc},{ep_type},{row['return_period']:.6f},{row[key]:.6f}")
        files[f"{basis}_ept.csv"] = "\n".join([*records, ""]).encode()
    return files
