"""Strategies in words, for reports."""

from collections.abc import Mapping
from typing import Any

_PHRASES = {
    "leverage": "{percent} of today's leverage",
    "operating_leverage": "premium {percent} of surplus",
    "response": "{text} response",
    "growth": "{percent} growth",
    "dividend_payout": "{percent} payout",
    "debt_ratio": "{percent} debt",
    "debt_after_loss": "{text} after a loss",
    "tax_rate": "{percent} tax",
    "assets": "assets: {text}",
    "equity_share": "{percent} equities",
    "retrocession": "retrocession: {text}",
    "layer_attachment": "layer above {amount}",
    "layer_limit": "layer of {amount}",
    "layer_share": "{percent} placed",
    "layer_reinstatements": "reinstatements: {text}",
}


def grid_title(changes: Mapping[str, Any]) -> str:
    """Describe a grid's strategy by its settings, such as "Level response, 20% debt"."""
    text = ", ".join(_phrase(key, value) for key, value in changes.items())
    return text[:1].upper() + text[1:]


def _phrase(key: str, value: Any) -> str:
    words = key.replace("_", " ")
    if value is None:
        return f"{words} not set"
    if not isinstance(value, int | float):
        return _PHRASES[key].format(text=value)
    amount = f"{value / 1e6:,.10g}m" if abs(value) >= 1e6 else f"{value:,.10g}"
    phrase = _PHRASES.get(key, words + " {percent}")
    return phrase.format(percent=f"{100 * value:.8g}%", amount=amount, text=f"{value:g}")
