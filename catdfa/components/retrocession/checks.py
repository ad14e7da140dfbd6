"""Find retrocession programmes that contradict themselves."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats
from catdfa.components.contracts.engine import layer_loss
from catdfa.components.contracts.records import contract_records
from catdfa.components.contracts.resolved import TermContext, pays_on_industry_loss
from catdfa.components.contracts.term import Shortcut
from catdfa.components.contracts.term_tables import shortcut_holds
from catdfa.components.retrocession.subjects import SubjectGroups, cover_scopes
from catdfa.scenarios.occurrences import DAYS

_ROUNDING = 1e-9


def contradictions(
    table: pd.DataFrame, contracts: pd.DataFrame, context: TermContext, spot: dict[str, float]
) -> Iterator[tuple[int, str, str]]:
    """The position, column and cause of each contradiction in a programme on these contracts."""
    yield from _misplaced_aps(table)
    covers = table.reset_index(drop=True)
    scopes = cover_scopes(covers, context)
    for row, (cover, scope) in enumerate(zip(covers.to_dict("records"), scopes, strict=True)):
        follows_premium = cover["type"] == "aps" or np.isnan(cover["premium"])
        if cover["subject"] and not scope.any():
            cause = "a subject holds contracts, and this cover's perils are lines of business"
            yield row, "subject", f"{cause}; remove one or the other"
        if follows_premium and context.premium_in(scope) is None:
            cure = "remove its scope" if cover["type"] == "aps" else "give its premium for 100%"
            cause = "the book's premium cannot be split by peril or region"
            fault = f"{cover['contract_id']} covers part of the book, but {cause}"
            yield row, "perils", f"{fault}; {cure}"
    for group, holds in _priorities(covers, contracts):
        yield from _overlaps(group, holds, context, spot)


def stacked_subjects(
    table: pd.DataFrame, contracts: pd.DataFrame, context: TermContext
) -> Iterator[tuple[str, str]]:
    """Pairs of covers at one priority, not both quota shares, whose subjects differ but overlap.

    Their layers lie on different losses, so no check can tell whether they recover one twice.
    """
    for covers, holds in _priorities(table.reset_index(drop=True), contracts):
        scopes, names = cover_scopes(covers, context), covers["contract_id"].tolist()
        proportional = (covers["type"] == "quota_share").to_numpy()
        in_common, size = holds[:, 1:] @ holds[:, 1:].T.astype(int), holds[:, 1:].sum(axis=1)
        stacked = (in_common > 0) & (in_common < np.maximum.outer(size, size)) & (scopes @ scopes.T)
        stacked &= ~np.outer(proportional, proportional)
        yield from ((names[one], names[other]) for one, other in np.argwhere(np.triu(stacked)))


def placement_limits(
    table: pd.DataFrame, contracts: pd.DataFrame, context: TermContext, spot: dict[str, float]
) -> Floats:
    """Return rows by [limit, cover] such that ``rows @ shares <= 1`` recovers no loss twice."""
    found = [np.zeros((0, len(table)))]
    for covers, holds in _priorities(table.reset_index(drop=True), contracts):
        for group in _covering_together(covers, holds, context):
            loss, covering, recovery = _by_size_of_loss(group, spot)
            own = np.vstack([*covering, recovery[loss > 0] / loss[loss > 0, None]])
            found.append(np.zeros((len(own), len(table))))
            found[-1][:, group.index] = own
    limits = np.unique(np.vstack(found), axis=0)
    return np.asarray(limits[limits.sum(axis=1) > 1 + _ROUNDING])


def _priorities(
    covers: pd.DataFrame, contracts: pd.DataFrame
) -> Iterator[tuple[pd.DataFrame, Bools]]:
    """Yield a buyer's checkable covers at each priority, and which groups each one protects."""
    checked = (covers["type"] != "aps") & ~pays_on_industry_loss(covers)
    checked &= shortcut_holds(Shortcut.OVERLAP_CHECK, covers)
    for _, group in covers[checked].groupby(["priority", "buyer"]):
        groups = SubjectGroups.of(sorted(set(group["subject"]) - {""}), contracts)
        yield group, groups.table(group["subject"])


def _misplaced_aps(table: pd.DataFrame) -> Iterator[tuple[int, str, str]]:
    treaties = np.flatnonzero(table["type"] == "aps")
    priority = table["priority"].to_numpy()
    for row in treaties[1:]:
        yield row, "type", "a programme can hold only one aps treaty; remove the others"
    if len(treaties) == 1 and (priority >= priority[treaties[0]]).sum() > 1:
        last = np.delete(priority, treaties[0]).max() + 1
        cause = "an aps treaty smooths the year's result after all other covers"
        cure = f"give it priority {last:g}, or the others a lower one"
        yield treaties[0], "priority", f"{cause}; {cure}"


def _overlaps(
    covers: pd.DataFrame, holds: Bools, context: TermContext, spot: dict[str, float]
) -> Iterator[tuple[int, str, str]]:
    for group in _covering_together(covers, holds, context):
        if cause := _over_placed(group, spot):
            names = ", ".join(group["contract_id"])
            cure = "lower the shares, move a layer, or give them different priorities"
            yield int(group.index[-1]), "priority", f"{names} share a priority and {cause}; {cure}"


def _covering_together(
    covers: pd.DataFrame, holds: Bools, context: TermContext
) -> Iterator[pd.DataFrame]:
    """Each set of covers at one priority that protect one contract in one zone on one day.

    ``holds`` says by [cover, group] which groups of contracts each protects.
    """
    when = context.periods(covers)
    cover, length = when.contract, when.end_day - when.first_day
    scopes = cover_scopes(covers, context)
    together = {
        tuple(cover[((day - when.first_day) % DAYS < length) & in_zone[cover] & protect[cover]])
        for day in np.unique(when.first_day)
        for in_zone in np.unique(scopes, axis=1).T
        for protect in holds.T
    }
    yield from (covers.iloc[list(members)] for members in sorted(together) if len(members) > 1)


def _over_placed(covers: pd.DataFrame, spot: dict[str, float]) -> str:
    share = covers["share"].to_numpy(float)
    loss, covering, recovery = _by_size_of_loss(covers, spot)
    for placed in covering @ share:
        if placed.max() > 1 + _ROUNDING:
            return f"place {placed.max():.1%} of the loss just above {loss[placed.argmax()]:,.0f}"
    ceded = recovery @ share
    if (excess := np.flatnonzero(ceded > loss * (1 + _ROUNDING))).size:
        return f"would recover {ceded[excess[0]]:,.0f} of a loss of {loss[excess[0]]:,.0f}"
    return ""


def _by_size_of_loss(covers: pd.DataFrame, spot: dict[str, float]) -> tuple[Floats, Bools, Floats]:
    """Try the covers on a year's only loss, at each size where some layer starts or ends.

    Returns the sizes; which covers take the next unit of loss, by [kind of cover, size, cover]; and
    what each recovers for 100%, by [size, cover].
    """
    records = contract_records(covers)
    annual = records["annual"]
    rate = covers["currency"].map(spot).to_numpy(float) / records["loss_factor"]
    attachment = np.where(annual, records["aggregate_deductible"], records["attachment"]) * rate
    limit = np.where(annual, records["aggregate_limit"], records["limit"]) * rate
    franchise, top = records["franchise"] * rate, attachment + limit
    edges: Floats = np.unique([*attachment, *top[np.isfinite(top)], *franchise])
    loss = np.append(edges, 1e6 * (edges.max(initial=0) + 1))[:, None]

    covering = (attachment <= loss) & (loss < top * (1 - _ROUNDING))
    proportional = (covers["type"] == "quota_share").to_numpy()
    kinds = np.array([proportional, ~proportional & ~annual, annual])
    recovery = layer_loss(loss, attachment, limit) * (loss >= franchise)
    return loss[:, 0], covering & kinds[:, None], recovery
