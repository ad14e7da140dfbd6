"""Read scales, currencies and percent signs from headers and remarks, as in 'Loss (USD 000)'."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from catdfa.inputs.reader.number_text import CURRENCY_CODES, CURRENCY_SIGNS, currency_name

_POWER = r"(?:x ?)?(?:10 ?(?:\^|\*\*)|1e\+?0?)"
_TIMES = r"(?:x ?|/ ?|(?<=[(\[])(?=[0-9,.' ]+[)\]]))1"  # 'x1000', '/1000' and '(1000)'
_SCALE_WORDS = {
    rf"hundreds? (?:of )?millions?|{_POWER}8": 1e8,
    rf"hundreds? (?:of )?thousands?|{_POWER}5|lakhs?|lacs": 1e5,
    rf"tens? (?:of )?millions?|{_POWER}7|crores?": 1e7,
    rf"tens? (?:of )?thousands?|{_POWER}4": 1e4,
    rf"thousand millions?|{_POWER}9|bns?|bln|mrd\.?|billions?|milliards?|milliarden": 1e9,
    rf"'?000[,' ]?000(?:'?s)?|{_TIMES}(?:[,.' ]?000){{2}}|{_POWER}6|m[mn]s?|mio\.?|mln|mil+s?"
    r"|millions?|millionen|millones|milioni": 1e6,
    rf"'?000(?:'?s)?|{_TIMES}[,.' ]?000|1[,.']?000'?s|{_POWER}3|thousands?|thous?\.?|ths|tsd\.?"
    r"|tausend|milliers|migliaia": 1e3,
    r"hundreds": 1e2,
}
# These are scales only beside a currency: 'Excess (B)' refers to a column, 'T€' is German.
_SCALE_LETTERS = {
    "千万": 1e7, r"k|t|1[,.' ]?000|千": 1e3, "万": 1e4, "m|百万": 1e6, "億|亿": 1e8, "b|十億": 1e9,
}  # fmt: skip
_CURRENCY_WORDS = {
    r"us ?dollars?": "USD", r"dollars?": "$", r"euros?": "EUR", r"yen|円": "JPY",
    r"(?:pounds? )?sterling|pounds": "GBP", r"rmb|yuan": "CNY", r"swiss francs?": "CHF",
}  # fmt: skip
_CODES_THAT_ARE_WORDS = ("try", "pen", "cop", "ron", "ars", "sar")
_RATIOS = {
    r"%|(?:(?<=in )|(?<=[(\[]))(?:per ?cent|pct)\b": 1e-2,
    r"‰|\bper (?:mille|thousand|1,?000)\b": 1e-3,
    r"\bbps?\b|\bbasis points\b": 1e-4,
    r"\bper million\b": 1e-6,
}
_SCALE_NAMES = {
    1e-4: "basis points", 1e-3: "per thousand", 1e-2: "percent",
    1e3: "thousands", 1e6: "millions", 1e9: "billions",
}  # fmt: skip

_START, _END = r"(?<![a-zß-öø-ž])", r"(?![a-zß-öø-ž0-9])"  # 'Prêmio' does not end in 'Mio'
_NO_FIGURE = r"(?<![0-9])(?<![0-9][ ,.'])"  # '$25 million' and '10,000 years' state no unit
_WORD, _LETTER = "|".join(_SCALE_WORDS), "|".join(_SCALE_LETTERS)
_CODE = "|".join(
    f"(?-i:{code.upper()})" if code in _CODES_THAT_ARE_WORDS else code
    for code in CURRENCY_CODES.split("|")
)
_CURRENCY = rf"{'|'.join(_CURRENCY_WORDS)}|{_CODE}|{CURRENCY_SIGNS}"
_CURRENCY_START = rf"(?:{_START}|(?=[$€£¥₹₩]))"
_PATTERNS = (
    rf"{_CURRENCY_START}(?P<currency>{_CURRENCY})[ ,]*(?:in )?(?P<scale>{_WORD}|{_LETTER}){_END}",
    rf"{_START}{_NO_FIGURE}(?!b )(?P<scale>{_WORD}|{_LETTER}) ?(?:of |d'|de )?"
    rf"(?P<currency>{_CURRENCY}){_END}",
    rf"(?:{_START}|(?=/)){_NO_FIGURE}"
    rf"(?P<scale>{_WORD}|(?<=\bin )[km]|(?<=[(\[])(?-i:[km])(?=[)\]])){_END}",
    rf"{_CURRENCY_START}(?P<currency>{_CURRENCY}){_END}",
)
_WORD_BREAK = re.compile(
    r"(?<=[a-z])(?=[A-Z])|_|(?i:(?:(?<=loss)|(?<=limit)|(?<=premium))(?=(?:usd|eur|gbp|jpy|chf)$))"
)
_LONE_LETTER = re.compile(r"(?i)(?<=[^0-9][ (\[])([km])(?=[)\]]|$)")
_PERCENT_WORD = re.compile(r"(?i)\b(?:percent(?:age)?|per cent|pct)\b")
# Yen, won and yuan are counted in round amounts, which brackets mark as the unit: '(JPY 100m)'.
_EASTERN = r"(?:jpy|yen|¥|krw|won|₩|cny|rmb|yuan)"
_ROUND_UNIT = re.compile(
    rf"(?i)(?<=[(\[])(?:in )?(?P<before>{_EASTERN} ?)?(?P<count>10{{0,2}}) ?"
    rf"(?P<word>thousands?|m|mn|mil|millions?)(?P<after>(?(before)| {_EASTERN}))(?=[)\]])"
)
_FIGURE_IN_PERCENT = r"(?<![0-9])(?<!100 )"  # as in 'Limit (100%)'


@dataclass(frozen=True)
class ColumnUnit:
    """The scale by which a column's bare numbers are multiplied, and their currency.

    ``currency`` is a code, or a sign that several share, such as '$'. ``is_doubtful`` marks a scale
    that may be something else, as in 'Loss M' and 'share_pct'.
    """

    scale: float | None = None
    currency: str = ""
    is_doubtful: bool = False

    @property
    def is_percentage(self) -> bool:
        """Return whether the header says percent, per mille or basis points."""
        return self.scale is not None and self.scale < 1

    def describe(self) -> str:
        """Return the unit in words, such as 'thousands, EUR', or '' for plain numbers."""
        scale = "" if self.scale in (None, 1) else f"times {self.scale:,.15g}"
        return ", ".join(filter(None, [_SCALE_NAMES.get(self.scale or 1, scale), self.currency]))


@lru_cache(maxsize=4096)
def split_header(header: str) -> tuple[str, ColumnUnit]:
    """Split a header into its name and unit: 'Limit (USD m)' is 'Limit' in millions of USD."""
    text = _WORD_BREAK.sub(" ", _plain(header[:200]))
    scale, is_doubtful = None, False
    for pattern, ratio in _RATIOS.items():
        text, found = re.subn(rf"(?i){_FIGURE_IN_PERCENT}(?:{pattern})", "\0", text)
        scale = ratio if found else scale
    text, scales, currencies = _take_units(text)
    if scale is None and len(scales) == 1:
        scale = scales.pop()
    elif scale is None and (letter := _LONE_LETTER.search(text)):
        scale, is_doubtful = _scale_of(letter[1]), not currencies
        text = _LONE_LETTER.sub("\0", text)
    elif scale is None and _PERCENT_WORD.search(text):
        scale, is_doubtful, text = 0.01, True, _PERCENT_WORD.sub("\0", text)
    if len(currencies) > 1:
        currencies -= {"$", "¥", "KR"}  # as in 'USD $'
    unit = ColumnUnit(scale, currencies.pop() if len(currencies) == 1 else "", is_doubtful)
    if unit == ColumnUnit():
        return header, unit
    text = re.sub(r"(?i)[ ,;:/-]*(?:\b(?:in|en) )?\0[,;.]?", " ", text)
    text = re.sub(r"[(\[] *[)\]]|(?<=[(\[]) +| +(?=[)\]])", "", text)
    return " ".join(text.split()).strip(" ,;:-"), unit


@lru_cache(maxsize=4096)
def unit_in_remark(remark: str) -> ColumnUnit:
    """Return the unit that a title or note states, as 'All amounts in thousands of euros' does."""
    _, scales, currencies = _take_units(_plain(remark[:2000]).replace("_", " "))
    return ColumnUnit(max(scales, default=None), min(currencies, default=""))


def _plain(text: str) -> str:
    text = re.sub("(?<=10)(?=[³⁶⁹])", "^", text)
    text = unicodedata.normalize("NFKC", text).replace("\u2019", "'").replace("\u2018", "'")
    return _ROUND_UNIT.sub(_in_words, " ".join(text.replace("\xd7", "x").split()))


def _in_words(unit: re.Match[str]) -> str:
    count = {"1": "", "10": "ten", "100": "hundred"}[unit["count"]]
    word = "thousand" if unit["word"][0] in "tT" else "million"
    return " ".join(f"{unit['before'] or ''} {count} {word} {unit['after']}".split())


def _take_units(text: str) -> tuple[str, set[float], set[str]]:
    """Return the text with a zero byte for each unit, and the scales and currencies found."""
    scales, currencies = set(), set()
    for pattern in _PATTERNS:
        for match in re.finditer(pattern, text, re.IGNORECASE):
            found = match.groupdict()
            if "scale" in found:
                scales.add(_scale_of(found["scale"]))
            if "currency" in found:
                currencies.add(_currency_of(found["currency"]))
        text = re.sub(pattern, "\0", text, flags=re.IGNORECASE)
    return text, scales, currencies


def _scale_of(word: str) -> float:
    scales = (_SCALE_WORDS | _SCALE_LETTERS).items()
    figure = re.sub(r"^(?=1[0-9,.' ]+$)", "x", word)  # without its brackets, '1000' is 'x1000'
    return next(scale for pattern, scale in scales if re.fullmatch(pattern, figure, re.IGNORECASE))


def _currency_of(word: str) -> str:
    codes = (code for words, code in _CURRENCY_WORDS.items() if re.fullmatch(words, word.lower()))
    return next(codes, currency_name(word.lower()))
