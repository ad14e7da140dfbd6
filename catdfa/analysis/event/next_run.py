"""The losses to date that the next run starts from."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from catdfa.components.contracts.commission import Commissions
from catdfa.components.contracts.periods import term_days
from catdfa.components.contracts.records import contract_records
from catdfa.components.contracts.resolved import TermContext
from catdfa.components.contracts.terms import TERMS
from catdfa.scenarios.occurrences import date_of_day, day_number


def losses_to_date_table(
    sides: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]], context: TermContext, day: int
) -> pd.DataFrame:
    """Build the table that ``book.losses_to_date`` names, as at this day of the modelled year.

    Each of the ``sides`` has its contracts, and their figures from ``CoverUse``. A contract is
    listed if it is in force and a loss can change its later payments or commission, even if it
    has had none.
    """
    tables = [
        _of_side(side, contracts, figures, context, day)
        for side, (contracts, figures) in sides.items()
        if len(contracts)
    ]
    return pd.concat(tables, ignore_index=True)


def _of_side(
    side: str, contracts: pd.DataFrame, figures: pd.DataFrame, context: TermContext, day: int
) -> pd.DataFrame:
    when, records = context.periods(contracts), contract_records(contracts.assign(share=1.0))
    erodes = np.isfinite(records["aggregate_limit"]) | (records["aggregate_deductible"] > 0)
    erodes |= (records["nth_event"] > 1) | TERMS["shared_limit"].in_use(contracts)
    erodes |= Commissions.of(contracts, context).varies
    period = np.flatnonzero((when.first_day <= day) & (day < when.end_day) & erodes[when.contract])
    row = when.contract[period]

    # A bond is a share of a wider layer, and on each occurrence states the principal lost.
    stated = np.where(records["annual"], 1.0, records["share"])
    new = (figures["layer_loss"].to_numpy(float) * stated)[row]
    earlier = TERMS["losses_to_date"].numbers(contracts)[row] * when.is_current[period]
    table = pd.DataFrame(
        {
            "contract_id": contracts["contract_id"].iloc[row].reset_index(drop=True),
            "side": side,
            "losses_to_date": earlier + new,
        }
    )
    if context.as_of is None:
        return table
    start, begins = day_number(np.datetime64(context.as_of)), when.term_begins[period]
    return table.assign(
        as_at=date_of_day(np.full(len(row), start + day)),
        inception=date_of_day(start + begins),
        expiry=date_of_day(start + begins + term_days(contracts, context.as_of)[1][row]) - 1,
        limits_end=date_of_day(start + when.limits_end[period]) - 1,
    )
