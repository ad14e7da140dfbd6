"""Find the catalogue's zones that each of the company's zone limits tests."""

import numpy as np

from catdfa._arrays import Bools
from catdfa._names import snake_case
from catdfa.components.company.constraints import ZoneLimit
from catdfa.components.contracts.resolved import TermContext
from catdfa.errors import InputError, suggest


def zone_limit_scopes(limit: ZoneLimit, context: TermContext) -> Bools:
    """Return a mask [scope, zone] of the limit's perils and regions, or else of each zone alone."""
    if not (limit.perils or limit.regions):
        return np.eye(len(context.zones), dtype=bool)
    where = f"company.constraints, '{limit.label}'"
    perils, regions = (list(map(snake_case, names)) for names in (limit.perils, limit.regions))
    for position, (kind, names) in enumerate((("peril", perils), ("region", regions))):
        known = {zone[position] for zone in context.zones}
        if unknown := [name for name in names if name not in known]:
            cure = suggest(unknown[0], known)
            raise InputError(f"{where}: no event has the {kind} '{unknown[0]}'; {cure}")
    if not (scope := context.scope(perils, regions)).any():
        raise InputError(f"{where}: no event has both that peril and that region; change one")
    return scope[None, :]
