"""The known layouts: how each is recognised, and what it calls catdfa's columns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from catdfa.inputs.reader import Sheet

TOUCHSTONE_PERSPECTIVES = (
    "ground_up",
    "retained",
    "pre_layer_gross",
    "gross",
    "net_of_pre_cat",
    "post_cat_net",
)
_TOUCHSTONE_LOSSES = tuple(f"{name}_loss" for name in TOUCHSTONE_PERSPECTIVES)
_TOUCHSTONE_MEANS = tuple(f"{name}_mean_loss" for name in TOUCHSTONE_PERSPECTIVES)

# These names for catdfa's columns mean the same in every layout.
SYNONYMS: Mapping[str, tuple[str, ...]] = {
    "event_id": ("event",),
    "mean_loss": ("loss", "persp_value"),
    "cedant": ("cedent",),
    "rate": ("event_rate", "annual_rate", "frequency"),
    "sd_independent": ("std_dev_i", "sdev_i", "sd_loss_ind"),
    "sd_correlated": ("std_dev_c", "sdev_c", "sd_loss_cor"),
    "exposure": ("exp_value",),
    "year": ("period", "period_id", "period_no", "year_id", "trial"),
    "weight": ("period_weight",),
    "month": ("occ_month",),
    "day": ("occ_day", "day_of_year"),
    "hour": ("occ_hour",),
    "minute": ("occ_minute",),
    "date": ("event_date",),
    "name": ("event_name",),
    "perspective": ("persp_code", "perspective_code"),
    "analysis": ("anls_id", "analysis_id"),
    "catalogue": ("catalog_type_code",),
}
# These names also serve in every layout, but only where the table has none of the SYNONYMS.
FALLBACKS: Mapping[str, tuple[str, ...]] = {
    "mean_loss": ("position_value", "perspective_value"),
    "rate": ("original_event_rate",),
    "sd_independent": ("std_dev_independent", "independent_std_dev", "std_dev_ind"),
    "sd_correlated": ("std_dev_correlated", "correlated_std_dev", "std_dev_cor"),
    "exposure": ("exposure_value", "exposed_value"),
    "peril": ("peril_code",),
    "sample_id": ("sidx",),
}


@dataclass(frozen=True)
class Layout:
    """A vendor's layout of table, which any one of the ``signatures`` of columns identifies.

    ``names``: its further names for catdfa's columns, tried in order.
    ``unused``: its own columns that have no bearing on a run.
    ``unless``: columns that rule it out.
    """

    name: str
    title: str
    signatures: tuple[tuple[str, ...], ...]
    names: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    unused: tuple[str, ...] = ()
    unless: tuple[str, ...] = ()

    def fits(self, sheet: Sheet) -> bool:
        if any(column in sheet for column in self.unless):
            return False
        return any(all(column in sheet for column in names) for names in self.signatures)


_ORD_UNUSED = (
    "chance_of_loss",
    "footprint_exposure",
    "impacted_exposure",
    "mean_impacted_exposure",
    "max_impacted_exposure",
    "max_loss",
    "sd_loss",
)
_KTOOLS = {"mean_loss": ("mean",), "sample_type": ("type",)}
_KTOOLS_UNUSED = ("standard_deviation", "exposure_value", "occ_year")
_TOUCHSTONE = Layout(
    "touchstone",
    "a Touchstone table",
    (
        ("model_code", "event_id"),
        ("catalog_type_code", "event_id"),
        *(("year_id", loss) for loss in _TOUCHSTONE_LOSSES),
    ),
    {},
    ("peril_set_code", *_TOUCHSTONE_LOSSES, *_TOUCHSTONE_MEANS),
)

LAYOUTS = (
    Layout("ord_splt", "an Oasis ORD SPLT", (("period", "sample_id"),), {}, _ORD_UNUSED),
    Layout("ord_mplt", "an Oasis ORD MPLT", (("period", "sample_type"),), {}, _ORD_UNUSED),
    Layout("ord_selt", "an Oasis ORD SELT", (("summary_id", "sample_id"),), {}, _ORD_UNUSED),
    Layout(
        "ord_melt",
        "an Oasis ORD MELT",
        (("event_id", "sample_type"), ("event_id", "summary_id", "sd_loss")),
        {"exposure": ("max_loss", "max_impacted_exposure")},
        _ORD_UNUSED,
    ),
    Layout(
        "ktools_summary",
        "ktools summarycalc output",
        (("event_id", "sidx"),),
        {},
        ("exposure_value", "impacted_exposure"),
    ),
    Layout(
        "ktools_plt", "ktools pltcalc output", (("period_no", "mean"),), _KTOOLS, _KTOOLS_UNUSED
    ),
    Layout(
        "ktools_occurrence",
        "a ktools occurrence file",
        (("period_no", "event_id"),),
        {},
        _KTOOLS_UNUSED,
    ),
    Layout(
        "ktools_elt",
        "ktools eltcalc output",
        (("event_id", "mean", "exposure_value"), ("event_id", "mean", "summary_id")),
        {**_KTOOLS, "sd_independent": ("standard_deviation",), "exposure": ("exposure_value",)},
    ),
    _TOUCHSTONE,
    replace(  # Touchstone's Event Loss Summary Table
        _TOUCHSTONE,
        signatures=tuple((name,) for name in _TOUCHSTONE_MEANS),
        unless=("mean_loss", *SYNONYMS["mean_loss"]),
    ),
    Layout(
        "openquake",
        "OpenQuake's risk_by_event",
        (("event_id", "rlz_id"), ("event_id", "rup_id"), ("event_id", "agg_id", "loss_type")),
        {"perspective": ("loss_type",), "summary_id": ("agg_id",), "analysis": ("rlz_id",)},
        ("rup_id", "ses_id"),
    ),
    Layout(
        "climada",
        "a CLIMADA impact",
        (("at_event", "event_frequency"),),
        {"mean_loss": ("at_event",), "rate": ("event_frequency",), "peril": ("haz_type",)},
        ("tot_value", "aai_agg", "eai_exp", "exp_lat", "exp_lon", "exp_crs"),
    ),
    Layout(
        "analyze_re",
        "an Analyze Re table",
        (("layer_id", "event_id"), ("trial", "day", "event_id")),
        {"cedant": ("layer_id",)},
    ),
    Layout("rms_plt", "an RMS period loss table", (("period_id",),), {"date": ("loss_date",)}),
    Layout(
        "rms_elt",
        "an RMS event loss table",
        (
            ("persp_value",),
            ("position_value",),
            ("std_dev_i",),
            ("std_dev_c",),
            ("sdev_i",),
            ("id", "rate", "mean"),
        ),
        {"event_id": ("id",), "mean_loss": ("mean",), "exposure": ("exp",)},
    ),
    Layout("catdfa", "catdfa's own layout", ((),), {"date": ("loss_date",)}),
)
BY_NAME = {layout.name: layout for layout in LAYOUTS}


def detect(sheet: Sheet) -> Layout:
    """Return the layout that the user names, or else the first that fits."""
    if sheet.file.layout:
        return BY_NAME[sheet.file.layout]
    return next(layout for layout in LAYOUTS if layout.fits(sheet))


def vendor_names() -> set[str]:
    """Return every name by which some layout is recognised or read."""
    groups = [
        *SYNONYMS.values(),
        *FALLBACKS.values(),
        *(names for layout in LAYOUTS for names in layout.signatures),
    ]
    groups += [names for layout in LAYOUTS for names in layout.names.values()]
    return {name for group in groups for name in group}
