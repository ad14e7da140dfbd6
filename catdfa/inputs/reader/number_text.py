"""The spellings of one number: 1,250.5, 1.250,5, $25m, 12.5%, (300), unlimited."""

from __future__ import annotations

import math
import re
import unicodedata
from typing import NamedTuple

OTHER_MARK = {".": ",", ",": "."}
UNLIMITED = frozenset({"unlimited", "unltd", "unl", "no limit", "inf", "infinity", "infinite", "∞"})

_POWERS = {
    **dict.fromkeys(["%", "percent", "pct"], -2),
    **dict.fromkeys(["k", "thousand"], 3),
    **dict.fromkeys(["m", "mm", "mn", "mio", "mln", "million", "millions"], 6),
    **dict.fromkeys(["b", "bn", "mrd", "billion", "billions"], 9),
}
CURRENCY_CODES = (
    "aed|ars|aud|bmd|brl|cad|chf|clp|cny|cop|czk|dkk|eur|gbp|hkd|huf|idr|ils|inr|jpy|krw|mxn|myr|"
    "nok|nzd|pen|php|pln|ron|sar|sek|sgd|thb|try|twd|usd|zar|bgn|egp|isk|jmd|kes|kwd|ngn|pkr|qar|"
    "rub|ttd|uah|vnd|bbd|bdt|bhd|bsd|dop|dzd|fjd|ghs|gtq|jod|kyd|kzt|lkr|mur|omr|tnd|uyu|xaf|xcd|xof"
)
_SIGNS = {
    "€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "zł": "PLN", "kr.": "KR", "us$": "USD",
    "r$": "BRL", "c$": "CAD", "ca$": "CAD", "a$": "AUD", "au$": "AUD", "nz$": "NZD", "hk$": "HKD",
    "s$": "SGD",
}  # fmt: skip
CURRENCY_SIGNS = r"(?:us|ca?|au?|nz|hk|s|r)?\$|[€£¥₹₩]|kr\.?|zł"
_CURRENCY = rf"{CURRENCY_SIGNS}|{CURRENCY_CODES}"
_NUMBER = re.compile(
    rf"(?P<sign>[-+])? ?(?P<before>{_CURRENCY})? ?(?P<inner>[-+])?"
    r"(?P<digits>[0-9][0-9.,' ]*?|[.,][0-9]+)(?:e(?P<exponent>[-+]?[0-9]{1,3}))?"
    rf" ?(?:(?P<scale>{'|'.join(_POWERS)})\.?)? ?(?P<after>{_CURRENCY})?(?P<trailing>-)?"
)
_BRACKETS = re.compile(rf"((?:{_CURRENCY})?) ?\((.+)\)")
_DIGITS = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{other}' ])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
        r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3})"  # lakhs and crores
        rf"(?:[{mark}](?P<fraction>[0-9]*))?"
    )
    for mark, other in OTHER_MARK.items()
}
_SIMPLE = re.compile(r"-?[0-9]{1,30}(\.[0-9]+)?")
_SURELY_POINT = re.compile(
    r"[0-9]{1,30}\.(?:[0-9]{1,2}|[0-9]{4,30})"
)  # three digits may be a group
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})


class Number(NamedTuple):
    value: float
    currency: str = ""
    has_scale: bool = False  # true of 25m and 5%


def parse_number(text: str, decimal: str) -> Number | None:
    """Return the number that a text spells with this decimal mark, or None if it spells none."""
    if len(text) > 400:
        return None
    if not text.isascii():
        if any(unicodedata.category(character) == "No" for character in text):
            return None  # a footnote mark or a fraction would pass for digits
        text = unicodedata.normalize("NFKC", text).translate(_PLAIN)
    text = " ".join(text.lower().split()).removeprefix("'")
    if text in UNLIMITED:
        return Number(math.inf)
    if bracketed := _BRACKETS.fullmatch(text):
        text = f"-{bracketed[1]}{bracketed[2].strip()}"
    if not (parts := _NUMBER.fullmatch(text)):
        return None
    signs = "".join(parts[name] or "" for name in ("sign", "inner", "trailing"))
    digits = _DIGITS[decimal].fullmatch(parts["digits"])
    if not digits or len(signs) > 1 or (decimal == "," and "," in digits[1]):
        return None
    whole = re.sub("[^0-9]", "", digits[1])
    power = int(parts["exponent"] or 0) + _POWERS.get(parts["scale"], 0)
    value = float(f"{signs}0{whole}.{digits['fraction'] or 0}e{power}")
    currency = parts["before"] or parts["after"] or ""
    number = Number(value, currency_name(currency), bool(parts["scale"]))
    return number if math.isfinite(value) else None


def currency_name(sign: str) -> str:
    """Return the currency code for a lower-case sign or code. A shared sign, such as '$', stays."""
    return _SIGNS.get(sign, sign.upper())


def is_number(text: str) -> bool:
    return bool(_SIMPLE.fullmatch(text)) or any(parse_number(text, mark) for mark in OTHER_MARK)


def proven_mark(text: str) -> str | None:
    """Return the decimal mark, if the text is a number under only one of point and comma."""
    if _SURELY_POINT.fullmatch(text):
        return "."
    marks = [mark for mark in OTHER_MARK if parse_number(text, mark)]
    return marks[0] if len(marks) == 1 else None


def is_ambiguous(text: str) -> bool:
    """Return whether a text is one number with a decimal point and another with a comma."""
    point, comma = parse_number(text, "."), parse_number(text, ",")
    return bool(point and comma and point.value != comma.value)
