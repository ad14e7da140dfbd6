"""Translate brokers' and underwriters' sheets into catdfa's columns, before they are read."""

from catdfa.inputs.contracts.market.headers import expected_headers, likely_meaning
from catdfa.inputs.contracts.market.translate import translate_market_sheet
from catdfa.inputs.contracts.market.unread import report_labels

__all__ = ["expected_headers", "likely_meaning", "report_labels", "translate_market_sheet"]
