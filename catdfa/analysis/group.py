"""A model's entities, made ready for its programme and for its accounts."""

import numpy as np

from catdfa._arrays import Bools
from catdfa.components.company.accounts import ZONE_LIMIT, Accounts
from catdfa.components.company.capital import constraints_for
from catdfa.components.company.company import Company
from catdfa.components.company.consolidation import consolidated_settings
from catdfa.components.company.marginal import Margin
from catdfa.components.company.settings import CompanySettings
from catdfa.components.company.zone_limits import zone_limit_scopes
from catdfa.components.contracts.resolved import TermContext
from catdfa.components.retrocession.group import Group
from catdfa.inputs.validated import Inputs


def group_of(inputs: Inputs) -> Group | None:
    """Return the entities as the covers see them, or None for a lone company."""
    if not (entities := inputs.model.entities):
        return None
    owner = {line: number for number, own in enumerate(entities) for line in own.lines}
    return Group(
        names=tuple(own.name for own in entities),
        subjects=tuple(own.subject for own in entities),
        owned=np.array([own.owned for own in entities]),
        collateral=np.array([own.collateral or np.inf for own in entities]),
        zone_limits=[limit_scopes(own, inputs.context) for own in inputs.model.entity_companies],
        line_owner=np.array([owner[line.name] for line in inputs.model.lines], np.int64),
    )


def balance_sheets(inputs: Inputs) -> list[Company]:
    """Return each entity's company, and last the whole's: the lone company, or the consolidated."""
    model = inputs.model
    economy, correlation, whole = inputs.economy, model.dependence.correlation, model.company
    if each := [Company(own, economy, correlation) for own in model.entity_companies]:
        whole = consolidated_settings(whole, model.entities, each)
    return [*each, Company(whole, economy, correlation)]


def entity_margin(group: Accounts, name: str, cost_of_capital: float) -> Margin:
    """Return the margin that measures an entity's results against those in these accounts."""
    own = group.of(name)
    constraints = constraints_for(own.risks.company.settings, len(own.sample))
    return Margin(own.results, own.sample, constraints, cost_of_capital)


def limit_scopes(company: CompanySettings, context: TermContext) -> dict[str, Bools]:
    """Return the sets of zones that a company's zone limits test, by the names of their amounts."""
    return {
        f"{ZONE_LIMIT}{number}_{place}": scope
        for number, limit in enumerate(company.zone_limits)
        for place, scope in enumerate(zone_limit_scopes(limit, context))
    }
