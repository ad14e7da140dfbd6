"""Read reinstatements as a slip writes them: '2 @ 100%', '1 free, 1 @ 50%', 'Nil', 'Unl'."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np

from catdfa.inputs.reader import Sheet, SheetColumn
from catdfa.inputs.reader.names import quoted
from catdfa.inputs.reader.number_text import is_number

_COUNTS = {"one": "1", "two": "2", "three": "3", "four": "4", "five": "5"}
_ORDINALS = {"first": "1st", "second": "2nd", "third": "3rd", "fourth": "4th"}
_REWRITES = (
    (r"\b(unl(im(ited)?|td)?|illimit\w+|unbegrenzt|no limit|inf(inite|inity)?)\b\.?|∞", "inf"),
    (r"\b(free( of charge)?|foc|pre-?paid|gratuites?|frei|nil|no (ap|charge|cost))\b", "0%"),
    (r"\b(additional|add'?l\.?|original) premium\b|\ba\.?p\b\.?", " "),
    (r"\b(full|paid|each|only|of|premium|reinstatements?|reinst|reins|ri)\b\.?", " "),
    (r"\b(at|à|a|al|zu|x)\b|(?<=\d)x(?=\d)|[*\u00d7]", "@"),
    (r"\b(and|then|plus)\b|[+&;|]|,(?= )|(?<=%) ?[,/]", ";"),
    (r"[():]", " "),
)
_NOT_TO_TIME = re.compile(r"(100 ?%|not pro[ -]?rata|full) (as )?to time")
_TO_TIME = re.compile(r"\b(time|temporis)\b")
_PRO_RATA = re.compile(r"\b(pro[ -]?rata|p/r|pra|as to|to|(and )?(amount|capita|time|temporis))\b")
_RATE = r"(?P<rate>\d+(?:[.,]\d+)?) ?(?P<percent>%)?"
_GROUP = re.compile(
    rf"(?:(?P<count>\d{{1,2}}|inf)|(?P<nth>\d)(?:st|nd|rd|th))(?: ?[@/] ?| )@? ?{_RATE}"
)
_NONE = ("nil", "none", "no", "zero", "single shot", "one shot", "no reinstatement", "keine")
_NOT_APPLICABLE = ("n/a", "na", "n.a.", "-", "\u2013", "\u2014")
_CURE = "write it like 2, 2 @ 100%, 1 free + 1 @ 50%, nil or unlimited"


@dataclass(frozen=True)
class Reinstatements:
    """The reinstatements in one cell. ``rates`` has one for all, one for each, or none."""

    count: float | None
    rates: tuple[float, ...] = ()
    to_time: bool = False


def parse_reinstatements(text: str) -> Reinstatements | None:
    """Return the number and price of reinstatements that a cell gives, or None if it is unclear."""
    text = " ".join(text[:200].casefold().split())
    if text.removesuffix("s") in _NONE:
        return Reinstatements(0)
    text = _NOT_TO_TIME.sub(" ", text)
    to_time = bool(_TO_TIME.search(text))
    text = _PRO_RATA.sub(" ", text)
    text = re.sub(r"[a-z]+", lambda word: (_COUNTS | _ORDINALS).get(word[0], word[0]), text)
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, f" {replacement} ", text)
    if re.search(r"/ ?\d(?![\d.,]* ?%|\d)", text):
        return None  # as in '1/2'
    parts = [" ".join(part.split()).strip(" .,") for part in text.split(";")]
    parts = [part for part in parts if part]
    if len(parts) == 1 and re.fullmatch(r"\d{1,3}|inf", parts[0]):
        return Reinstatements(float(parts[0]), (), to_time)
    prices = [re.fullmatch(f"@? ?{_RATE}", part) for part in parts]
    groups = [_GROUP.fullmatch(part) for part in parts]
    if parts and all(price and price["percent"] for price in prices):
        return Reinstatements(None, _rates(prices), to_time)  # as in '100% / 50%'
    if not parts or not groups[0]:
        return None
    if len(parts) > 1 and all(prices[1:]):  # as in '2 @ 100% / 50%'
        rates = _rates([groups[0], *prices[1:]])
        is_whole = groups[0]["count"] == str(len(rates)) and not math.isnan(sum(rates))
        return Reinstatements(len(rates), rates, to_time) if is_whole else None
    return _add_up([group for group in groups if group], to_time) if all(groups) else None


def _add_up(groups: list[re.Match[str]], to_time: bool) -> Reinstatements | None:
    """Combine groups such as '1 @ 0%' and '2nd @ 100%', in order; return None if they conflict."""
    prices = _rates(list(groups))
    if math.isnan(sum(prices)):
        return None
    if len(groups) == 1 and groups[0]["count"]:
        return Reinstatements(float(groups[0]["count"]), prices, to_time)
    rates: list[float] = []
    for group, price in zip(groups, prices, strict=True):
        if group["count"] == "inf" or (group["nth"] and int(group["nth"]) != len(rates) + 1):
            return None
        rates += [price] * int(group["count"] or 1)
    return Reinstatements(len(rates), tuple(rates), to_time)


def _rates(matches: list[re.Match[str] | None]) -> tuple[float, ...]:
    """Return reinstatement rates. With no % sign, 100 is a percentage, 1 a multiple, and 5 NaN."""
    rates = []
    for match in filter(None, matches):
        value = float(match["rate"].replace(",", "."))
        is_percent = match["percent"] or value >= 10
        rates.append(value / 100 if is_percent else value if value <= 2 else math.nan)
    return tuple(rates)


def split_reinstatements(sheet: Sheet) -> Sheet:
    """Return the sheet with only numbers in ``reinstatements`` and ``reinstatement_rates``."""
    counts, prices = _worded(sheet, "reinstatements"), _worded(sheet, "reinstatement_rates")
    if not counts and not prices:
        return sheet
    kinds, numbers = sheet.keywords("type"), sheet.column("reinstatements").values()
    rates = _plain_rates(sheet, set(prices))
    problems: dict[str, dict[int, str]] = {"reinstatements": {}, "reinstatement_rates": {}}
    to_time = [False] * len(sheet)

    for row, text in counts.items():
        said, numbers[row] = parse_reinstatements(text), None
        if text.casefold() in _NOT_APPLICABLE:
            if kinds[row] in ("xl", "ilw"):
                problems["reinstatements"][row] = "may mean none or no limit; write 0 or unlimited"
        elif said is None or said.count is None:
            problems["reinstatements"][row] = f"does not say clearly how many there are; {_CURE}"
        elif said.rates and rates[row] and not _agree(said.rates, rates[row]):
            problems["reinstatements"][row] = (
                f"disagrees with {sheet.header('reinstatement_rates')}; give the price once"
            )
        else:
            numbers[row], to_time[row] = said.count, said.to_time
            rates[row] = said.rates or rates[row]
        if row in problems["reinstatements"]:
            numbers[row] = 0  # so that it is not also reported as blank

    for row, text in prices.items():
        said = parse_reinstatements(text)
        if text.casefold() in _NOT_APPLICABLE:
            if str(numbers[row] or 0) not in ("0", "0.0"):
                problems["reinstatement_rates"][row] = "is no price; write 100%, or 0 for free"
        elif said == Reinstatements(0):
            rates[row] = (0.0,)
        elif said is None or not said.rates:
            problems["reinstatement_rates"][row] = "is no price; write it like 100%|50%, or free"
        elif (rates[row] and not _agree(said.rates, rates[row])) or not _fits(said, numbers[row]):
            problems["reinstatement_rates"][row] = (
                f"disagrees with {sheet.header('reinstatements')}; correct one of them"
            )
        else:
            rates[row], to_time[row] = said.rates, to_time[row] or said.to_time
            numbers[row] = numbers[row] if said.count is None else said.count

    for name, texts in (("reinstatements", counts), ("reinstatement_rates", prices)):
        messages = {row: f"{quoted(texts[row])} {why}" for row, why in problems[name].items()}
        sheet.reject([row in messages for row in range(len(sheet))], name, messages.__getitem__)
    return _rewritten(sheet, numbers, rates, to_time)


def _rewritten(
    sheet: Sheet, numbers: list[object], rates: list[tuple[float, ...]], to_time: list[bool]
) -> Sheet:
    count, price = "reinstatements", "reinstatement_rates"
    header = sheet.header(count if count in sheet else price)
    columns = {
        count: SheetColumn.of(header, numbers),
        price: SheetColumn.of_lists(
            sheet.header(price) if price in sheet else header, list(map(list, rates))
        ),
    }
    if any(to_time):
        stated = zip(to_time, sheet.text("reinstatement_basis"), strict=True)
        basis = ["time" if is_to_time else text for is_to_time, text in stated]
        columns["reinstatement_basis"] = SheetColumn.of(header, basis)
    return sheet.with_columns(**columns)


def _worded(sheet: Sheet, name: str) -> dict[int, str]:
    """Return, by row, the cells of a reinstatement column that are not plain numbers or lists."""
    if name not in sheet or sheet.column(name).is_numeric:
        return {}

    def is_plain(text: str) -> bool:
        if name == "reinstatements":
            return not text or (is_number(text) and "%" not in text)
        return all(is_number(piece) for piece in re.split(r"[|;]|, +|(?<=%),", text) if piece)

    texts = sheet.text(name)
    worded = {text for text in texts.categories if not is_plain(text)}
    return {row: text for row, text in enumerate(texts) if text in worded} if worded else {}


def _plain_rates(sheet: Sheet, worded: set[int]) -> list[tuple[float, ...]]:
    """Return each row's reinstatement rates, or none for the ``worded`` rows."""
    plain = np.array([row not in worded for row in range(len(sheet))], dtype=bool)
    found = iter(sheet.select(plain).number_lists("reinstatement_rates"))
    return [next(found) if is_plain else () for is_plain in plain]


def _agree(some: tuple[float, ...], others: tuple[float, ...]) -> bool:
    return some == others or len({*some, *others}) == 1


def _fits(said: Reinstatements, count: object) -> bool:
    return said.count is None or count is None or str(count) in (f"{said.count:g}", str(said.count))
