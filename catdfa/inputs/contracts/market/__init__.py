"""Translate brokers' and underwriters' sheets into catdfa's columns, before they are read."""

from catdfa.inputs.contracts.market.headers import expected_headers, likely_meaning
from catdfa.inputs.contracts.market.translate import translate_market_sheet

__all__ = ["expected_headers", "likely_meaning", "translate_market_sheet"]
