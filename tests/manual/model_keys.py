"""The model file's keys as Markdown, from the settings' defaults and docstrings."""

import ast
import inspect
import json
from itertools import pairwise

from pydantic import BaseModel

from catdfa.components.company.entities import EntitySettings
from catdfa.components.company.industry_settings import IndustrySettings
from catdfa.components.company.settings import CompanySettings, Holding, ReserveClass
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.components.study.settings import SearchSettings, StudySettings
from catdfa.components.study.strategy_settings import Strategy
from catdfa.inputs import model_settings as model
from catdfa.inputs.table_options import ReadOptions
from catdfa.scenarios.catastrophe.settings import Adjustment
from catdfa.scenarios.dependence.settings import DependenceSettings
from catdfa.scenarios.economy.settings import CurrencySettings, EconomySettings
from catdfa.scenarios.lines.settings import LineSettings
from catdfa.scenarios.market.settings import MarketSettings

# Each generated block, and the classes whose own keys it lists.
KEY_BLOCKS = {
    "model keys": [model.Model],
    "catastrophe keys": [model.LossTables, model.CatastropheSettings],
    "view keys": [model.View],
    "adjustment keys": [Adjustment],
    "book keys": [model.BookSettings],
    "company keys": [CompanySettings],
    "entity keys": [EntitySettings],
    "holding keys": [Holding],
    "reserve class keys": [ReserveClass],
    "industry keys": [IndustrySettings],
    "line keys": [LineSettings],
    "economy keys": [EconomySettings, model.EconomySection],
    "currency keys": [CurrencySettings],
    "dependence keys": [DependenceSettings],
    "market keys": [MarketSettings],
    "strategy keys": [Strategy],
    "study keys": [StudySettings],
    "search keys": [SearchSettings],
    "validation keys": [model.ValidationSettings],
    "aps columns": [ApsTerms],
    "read options": [ReadOptions],
}


def docstrings(settings):
    """The docstring under each field that the class itself declares, on one line."""
    body = ast.parse(inspect.getsource(settings)).body[0].body
    return {
        field.target.id: " ".join(after.value.value.replace("``", "`").split())
        for field, after in pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr)
    }


def key_table(classes):
    """A row for each key that has a docstring. A section that has a page of its own has none."""
    lines = ["| Key | Default | Meaning |", "|---|---|---|"]
    for settings in classes:
        for name, meaning in docstrings(settings).items():
            cells = (f"`{name}`", _default(settings.model_fields[name]), meaning)
            lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(lines)


def _default(field):
    if field.is_required():
        return "Required"
    value = field.get_default(call_default_factory=True)
    items = value if isinstance(value, list | tuple) else [value]
    if value is None or value == "" or not items or isinstance(items[0], BaseModel | dict):
        return ""
    return f"`{value:g}`" if isinstance(value, float) else f"`{json.dumps(value)}`"
