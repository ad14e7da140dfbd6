"""The assumptions, notes and input hashes on which a run rests."""

from collections.abc import Iterator, Mapping
from typing import Any

from catdfa.components.company.settings import CREDIT_KEYS
from catdfa.reports.page import Block, Facts, Section
from catdfa.reports.run_view import RunView

MAX_FACTS, MAX_LENGTH = 120, 400
_GENERAL = ("currency", "as_of", "years", "seed", "exchange_rates", "files")


def assumptions(view: RunView) -> dict[str, list[tuple[str, str]]]:
    """Return the settings that a run used, by section, under their names in the model file."""
    if view.kind != "run":
        return {}
    model = view.model
    is_used = {
        "catastrophe": any(map(model["catastrophe"].get, ("losses", "views"))),
        "book": True,
        "lines": True,
        "industry": "industry_share" in view.tables,
        "company": view.has_capital,
        "economy": True,
        "dependence": "dependence" in view.tables,
        "market": "study" in view.manifest,
        "study": "study" in view.manifest,
    }
    sections = {"model": {key: model[key] for key in _GENERAL}}
    sections |= {key: model[key] for key, used in is_used.items() if used}
    sections["lines"] = {line["name"]: line | {"name": None} for line in model["lines"]}
    if (sections["economy"] or {}).get("file"):
        sections["economy"] = {"file": model["economy"]["file"]}
    found = {name: list(_flatten(settings or {})) for name, settings in sections.items()}
    return {name: facts for name, facts in found.items() if facts}


def input_hashes(view: RunView) -> list[tuple[str, str]]:
    manifest = view.manifest
    return list((manifest["inputs"] | manifest.get("study", {}).get("inputs", {})).items())


def _given(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out what is blank, and the keys of credit risk from a holding that has none."""
    is_risky = settings.get("spread") or settings.get("default_probability")
    idle = CREDIT_KEYS if "asset_class" in settings and not is_risky else ()
    return {
        k: value for k, value in settings.items() if value not in (None, [], {}) and k not in idle
    }


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield each setting's dotted name and its value. Short nested settings stay together."""
    for key, value in _given(settings).items():
        if isinstance(value, list) and all(isinstance(item, dict) for item in value):
            value = dict(enumerate(value, 1)) if len(value) > 1 else value[0]
            if 1 in value:
                yield from ((f"{prefix}{key}.{n}", _as_text(item)) for n, item in value.items())
                continue
        if isinstance(value, dict) and "path" not in value and len(_as_text(value)) > 150:
            yield from _flatten(value, f"{prefix}{key}.")
        elif text := _as_text(value):
            yield prefix + key, text


def _as_text(value: Any, nested: bool = False) -> str:
    if isinstance(value, dict):
        given = _given(value)
        parts = [given.pop("path")] if isinstance(given.get("path"), str) else []
        parts += [f"{key} = {_as_text(item, True)}" for key, item in given.items()]
        return f"{{{', '.join(parts)}}}" if nested else ", ".join(parts)
    if isinstance(value, list):
        return f"[{', '.join(_as_text(item, True) for item in value)}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:,.15g}"
    return str(value)


def _shortened_facts(title: str, facts: list[tuple[str, str]], columns: int) -> Facts:
    shown = [
        (name, text if len(text) <= MAX_LENGTH else f"{text[:MAX_LENGTH]}\N{HORIZONTAL ELLIPSIS}")
        for name, text in facts[:MAX_FACTS]
    ]
    note = f"The first {MAX_FACTS} of {len(facts):,}; manifest.json has all."
    return Facts(title, shown, note if len(facts) > MAX_FACTS else "", columns=columns)


def assumptions_section(view: RunView) -> Section:
    blocks: list[Block] = []
    remarks = [("Warning", text) for text in view.warnings]
    remarks += [("Note", text) for text in view.manifest.get("notes", [])]
    if remarks:
        blocks.append(Facts("Warnings and notes", remarks[:MAX_FACTS], columns=0))
    blocks += [
        _shortened_facts(name.capitalize(), facts, 2) for name, facts in assumptions(view).items()
    ]
    if files := input_hashes(view):
        blocks.append(_shortened_facts("Input files and their SHA-256 hashes", files, 1))
    lead = (
        "The settings used, defaults included, under their names in the model file. Amounts are "
        f"in {view.currency} and rates are fractions. Standard errors measure only the sampling "
        "of years, not doubt about these assumptions."
    )
    return Section("Assumptions", lead, blocks)
