"""Check the regions that have their own terms under ``[industry]``."""

import pandas as pd

from catdfa._names import snake_case
from catdfa.components.company.industry_settings import IndustrySettings
from catdfa.components.contracts.event_zones import has_undivided_industry_losses
from catdfa.components.contracts.resolved import TermContext
from catdfa.errors import InputError, suggest


def check_industry_regions(
    industry: IndustrySettings, events: pd.DataFrame, context: TermContext
) -> None:
    """Refuse a region that is unknown or named twice, or whose industry losses are not given."""
    if not industry.regions:
        return
    if "industry_loss" not in events:
        raise InputError("industry.regions needs the events' industry_loss; add that column")
    if has_undivided_industry_losses(events):
        raise InputError(
            "industry.regions: some events strike several regions but have one industry loss; give "
            "the events table a row for each of their regions"
        )
    known = {region for _, region in context.zones[: context.first_line]}
    names = [snake_case(name) for name in industry.regions]
    for name in names:
        if name not in known:
            cure = suggest(name, known)
            raise InputError(f"industry.regions: no event has the region '{name}'; {cure}")
        if names.count(name) > 1:
            raise InputError(f"industry.regions: '{name}' is given twice; keep one")
