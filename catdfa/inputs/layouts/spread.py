"""Choose the columns that give a loss's standard deviation, and whether it is to be drawn."""

from __future__ import annotations

import numpy as np

from catdfa.errors import Code
from catdfa.inputs.layouts.known_layouts import Layout
from catdfa.inputs.reader import Sheet, SheetColumn

SPREADS = ("sd_independent", "sd_correlated")
# Oasis's and ktools' tables give the whole standard deviation and the largest loss in these.
_WHOLE = {
    "ord_melt": ("sd_loss", "max_loss"),
    "ord_mplt": ("sd_loss", "max_loss"),
    "ktools_plt": ("standard_deviation", "exposure_value"),
    "ktools_occurrence": ("standard_deviation", "exposure_value"),
}
SPREAD_AMOUNTS = tuple(sorted({name for pair in _WHOLE.values() for name in pair}))


def choose_spread(sheet: Sheet, layout: Layout) -> Sheet:
    """Return the sheet with the standard deviations that are to be drawn, and no others.

    A year table is used as given unless its ``secondary_uncertainty`` option is true.
    """
    if "mean_loss" not in sheet or not len(sheet):
        return sheet
    whole, largest = _WHOLE.get(layout.name, ("", ""))
    present = [name for name in (whole, *SPREADS) if name in sheet]
    is_asked_for = sheet.file.secondary_uncertainty
    if is_asked_for or (is_asked_for is None and "year" not in sheet):
        if largest in sheet and "exposure" not in sheet:
            sheet = sheet.with_columns(exposure=sheet.column(largest))
        return _fill_parts(sheet, whole) if whole in sheet else sheet
    if is_asked_for is None and (unused := [n for n in present if not sheet.is_zero(n)]):
        sheet.report(
            Code.uncertainty_left_out,
            f"{' and '.join(map(sheet.header, unused))} is not used, since a year "
            "table is taken at its means, which understates high layers"
            + sheet.file.cure(
                "; set files.secondary_uncertainty = true to draw the losses, with "
                "catastrophe.samples draws of each year, or false to keep the means",
                "",
            ),
            column=unused[0],
        )
    return sheet.without(*present)


def _fill_parts(sheet: Sheet, whole: str) -> Sheet:
    """Fill a missing independent standard deviation with the whole less the correlated part."""
    parts = [name for name in SPREADS if name in sheet and not sheet.is_zero(name)]
    sheet = sheet.without(*(name for name in SPREADS if name not in parts))
    if not parts:
        return sheet.with_columns(sd_independent=sheet.column(whole))
    if sheet.is_zero(whole):
        return sheet
    total, independent, correlated = (
        np.nan_to_num(sheet.numbers(name, default=0, minimum=0)) for name in (whole, *SPREADS)
    )
    filled = np.where(independent > 0, independent, np.maximum(total - correlated, 0))
    header = sheet.header("sd_independent" if "sd_independent" in sheet else whole)
    return sheet.with_columns(sd_independent=SheetColumn.of(header, filled))
