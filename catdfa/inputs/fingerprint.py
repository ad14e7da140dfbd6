"""The fingerprint that tells whether two runs have the same inputs.

A served quarter is run again whenever its fingerprint changes, so a new release must not change
it. The keys of the first release always count. A key added since counts only when it is away from
its default. Whoever adds a key has nothing to do here.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Sequence
from typing import Any

from pydantic import BaseModel, TypeAdapter
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

_READ_OPTIONS = """sheet encoding separator header_row decimal date_order columns ignore_columns
    layout perspective analysis catalogue sample_type summary_id cedant currency peril region
    peril_codes"""
_COUNT_LAW = "law mean variance_to_mean trials r b theta2 theta3 zero_probability"
_SIZE_LAW = """law mu sigma alpha tau shape scale threshold mean sd skewness components shift
    truncation cap"""
_CURRENCY = """short_yield short_yield_mean short_yield_volatility short_yield_reversion long_yield
    long_yield_mean long_yield_volatility long_yield_reversion yield_correlation yield_floor
    inflation inflation_mean inflation_volatility inflation_persistence inflation_yield_sensitivity
    equity_risk_premium equity_volatility equity_yield_correlation exchange_volatility
    exchange_reversion overvaluation"""
_TABLE_FILE = f"{_READ_OPTIONS} path"
_HOLDING = "asset_class weight currency duration"

_FIRST_KEYS = {
    "": """name currency as_of years seed return_periods exchange_rates files catastrophe book lines
        industry company economy market study stresses""",
    "files": _READ_OPTIONS,
    "catastrophe": """losses events occurrences named_events sampling order_by secondary_uncertainty
        samples frequency adjustments""",
    "catastrophe.losses": _TABLE_FILE,
    "catastrophe.events": _TABLE_FILE,
    "catastrophe.occurrences": _TABLE_FILE,
    "catastrophe.named_events": _TABLE_FILE,
    "catastrophe.frequency": f"{_COUNT_LAW} perils regions",
    "catastrophe.adjustments": "perils regions above_industry_loss frequency severity",
    "book": "contracts retrocession other_business renew only without",
    "book.contracts": _TABLE_FILE,
    "book.retrocession": _TABLE_FILE,
    "book.other_business": _TABLE_FILE,
    "lines": "name frequency severity premium threshold loadings",
    "lines.frequency": _COUNT_LAW,
    "lines.severity": _SIZE_LAW,
    "lines.severity.components": f"{_SIZE_LAW} weight",
    "lines.loadings": "quota_share xl",
    "industry": "retention limit ceded_share loss_ratio",
    "company": """surplus expenses expense_ratio invested_assets assets premium_timing claim_lag
        constraints allocation_return_period""",
    "company.assets": _HOLDING,
    "company.constraints": """surplus_decline probability ruin_probability var_return_period
        tvar_return_period epd_ratio name""",
    "economy": f"{_CURRENCY} scenarios years steps_per_year currency_correlation currencies file",
    "economy.currencies": _CURRENCY,
    "economy.file": _TABLE_FILE,
    "market": """memory history neutral_loss rise fall volatility floor ceiling retention_share
        working_share retrocession_sensitivity growth_penalty layer_loss_multiple
        layer_deviation_load layer_minimum_rate""",
    "study": """horizon trials current strategies grid programmes asset_mixes performance risk
        constraints measures surface markets search fixed_expense_share reinvestment_rate
        capital_test_return_period""",
    "study.current": """leverage response growth minimum_capital dividend_payout
        special_dividend_above special_dividend_share minimum_surplus raise_below raise_limit
        issue_cost debt_ratio debt_after_loss maximum_debt_ratio debt_spread debt_spread_slope
        tax_rate assets equity_share retrocession layer_attachment layer_limit layer_share
        layer_reinstatements""",
    "study.asset_mixes": _HOLDING,
    "study.performance": "measure level years weight",
    "study.risk": "measure level years weight",
    "study.constraints": "measure level years at_most at_least",
    "study.measures": "measure level years",
    "study.search": "ranges start evaluations margin",
}
"""The first release's keys, by section. Never edit these: that would change fingerprints."""


def fingerprint(model: BaseModel, file_hashes: Iterable[str], cedants: Sequence[str]) -> str:
    """Return a hash of the model and its files' contents, wherever the files are.

    Cedants count too, since one may be named by its file alone.
    """
    identity = [settings_that_count(model), list(file_hashes), list(cedants)]
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()


def settings_that_count(model: BaseModel) -> dict[str, Any]:
    """Return the model as JSON data, without the newer keys that are at their defaults."""
    settings = model.model_dump(mode="json")
    _drop_newer_defaults(model, settings, "")
    return settings


def _drop_newer_defaults(value: Any, dumped: Any, section: str) -> None:
    """Delete from ``dumped``, a value's JSON form, the newer keys that are at their defaults."""
    if isinstance(value, BaseModel) and isinstance(dumped, dict):
        fields = type(value).model_fields
        first_keys = _FIRST_KEYS.get(section, "").split()
        # A section that dumps only the keys given, as a currency's does, overrides another
        # section. There even a default value changes the model.
        overrides = any(key not in dumped and not field.exclude for key, field in fields.items())
        for key in fields.keys() & dumped.keys():
            item = getattr(value, key)
            if key not in first_keys and not overrides and _is_default(item, fields[key]):
                del dumped[key]
            else:
                _drop_newer_defaults(item, dumped[key], _inner_section(section, key))
    elif isinstance(value, dict) and isinstance(dumped, dict):
        for item, dumped_item in zip(value.values(), dumped.values(), strict=True):
            _drop_newer_defaults(item, dumped_item, section)
    elif isinstance(value, list | tuple) and isinstance(dumped, list):
        for item, dumped_item in zip(value, dumped, strict=True):
            _drop_newer_defaults(item, dumped_item, section)


def _inner_section(section: str, key: str) -> str:
    """Return the section under a key. A mixture's components share one section at any depth."""
    if key == "components" and section.endswith(".components"):
        return section
    return f"{section}.{key}" if section else key


def _is_default(value: Any, field: FieldInfo) -> bool:
    if field.is_required():
        return False
    default = field.get_default(call_default_factory=True)
    if field.validate_default:
        default = TypeAdapter(field.rebuild_annotation()).validate_python(default)
    return bool(to_jsonable_python(value) == to_jsonable_python(default))
