"""Turn an underwriter's limits into a search space, and refuse those that cannot all be met."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from catdfa._arrays import Bools, Floats, Ints
from catdfa._names import first_few
from catdfa.analysis.optimise.choices import Choices
from catdfa.analysis.optimise.linear_programme import solve
from catdfa.analysis.optimise.share_limits import ShareLimits
from catdfa.analysis.optimise.space import FIXED, LOOSER_BY, ROUNDING, Cap, SearchSpace
from catdfa.components.retrocession.checks import placement_limits
from catdfa.errors import ROWS_SHOWN, Code, Findings, InputError, Problem, suggest
from catdfa.inputs.reader import snake_case
from catdfa.inputs.validated import text_columns

WHOLE_BOOK = "all"
"""In place of a label, for a cap on all the contracts together."""


def space_within(
    choices: Choices,
    bounds: pd.DataFrame | None,
    limits: ShareLimits,
    findings: Findings,
    wider: float = 0.0,
) -> SearchSpace:
    """Return the shares that are within the limits and the ``bounds`` from ``read_bounds``.

    Each range is made ``wider`` by that part of its ends' distances from today's share, or of half
    its width if that is more. So a tenth wider is as from a --vary of 0.25 to 0.275.
    """
    items = choices.items
    low, high, stated = _ranges(items, bounds, limits)
    if wider:
        today, half, free = choices.as_today, (high - low) / 2, low < high
        down, up = (wider * free * np.maximum(np.abs(end - today), half) for end in (low, high))
        low, high = np.maximum(low - down, 0), np.minimum(high + up, 1)
    if limits.step:
        low, high = _on_steps(items, low, high, stated, limits.step, findings)
    caps = list(_caps(choices, limits, findings))
    rows = [sparse.csr_array([row]) for _, row in caps] or [sparse.csr_array((0, len(items)))]
    space = SearchSpace(
        before=items["share_before"].to_numpy(float),
        low=low,
        high=high,
        decision=_numbered(np.arange(len(items)), low < high),
        caps=tuple(cap for cap, _ in caps),
        per_share=sparse.csr_array(sparse.vstack(rows)),
        step=limits.step,
        renewed=choices.renewed,
    )
    if limits.same_line is not None:
        space = _with_same_lines(space, choices, limits.same_line, stated, findings)
    findings.raise_problems()
    if not len(space):
        raise InputError(
            "no share is free to change; give bounds whose max_share is above their min_share, "
            "a fraction to vary by, or candidates"
        )
    return space


def space_without(
    choices: Choices, bounds: pd.DataFrame | None, limits: ShareLimits, rule: str
) -> SearchSpace:
    """Return the space without the rule "same line" or "step", or else with wider bounds."""
    if rule == "same line":
        limits = replace(limits, same_line=None)
    elif rule == "step":
        limits = replace(limits, step=None)
    return space_within(choices, bounds, limits, Findings(), LOOSER_BY * (rule == "bounds"))


def first_shares(space: SearchSpace) -> Floats:
    """Return the shares to search from: today's, or some near them that meet the limits."""
    members = space.members
    nearest = space.shares_of(space.unchanged @ members / members.sum(axis=0))
    if not space.broken(nearest).any():
        return nearest
    width, caps = space.width[space.first], len(space.caps)
    rows, room = space.rows(space.low, sparse.csr_array(members * width))
    growths = rows.shape[1] - len(space)
    # Each cap may be exceeded at a high price, so that the solver shows which ones conflict.
    rows = sparse.hstack([rows, -sparse.eye_array(len(room), caps)], format="csr")
    cost = np.concatenate([np.full(len(space), -1e-6), np.zeros(growths), np.full(caps, 1e3)])
    for highest in (nearest, space.high):
        upper = np.append((highest - space.low)[space.first] / width, [np.inf] * (growths + caps))
        found = solve(1e3 * cost, rows, room, np.zeros(len(upper)), upper)
        shares = space.shares_of(space.low[space.first] + found.x[: len(space)] * width)
        if not space.broken(shares).any():
            return shares
    used = space.used(shares)
    names = [
        f"{cap.name} (at most {in_figures(cap.most)}, against {in_figures(used[k])})"
        for k, cap in enumerate(space.caps)
        if found.row_prices[k] > 1e3
    ]
    raise InputError(
        f"these limits cannot all be met: {listed([*names, bounds_name(space)])}; relax one of them"
    )


def bounds_name(space: SearchSpace) -> str:
    return "the bounds on shares" + (", with one line for each programme" if space.apart else "")


def in_figures(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 1e5 else f"{amount:,.6g}"


def listed(names: Sequence[str]) -> str:
    """Join names for a message. Of a long list, the first few and the last are shown."""
    if len(names) > ROWS_SHOWN + 2:
        names = [*names[:ROWS_SHOWN], f"{len(names) - ROWS_SHOWN - 1:,} more", names[-1]]
    return "; ".join(names)


def _ranges(
    items: pd.DataFrame, bounds: pd.DataFrame | None, limits: ShareLimits
) -> tuple[Floats, Floats, Bools]:
    """Return each item's least and greatest share, and whether the table of bounds names it."""
    share, offered = items["share"].to_numpy(float), items["offered"].to_numpy(bool)
    vary = np.where(items["retro"], limits.vary_covers, limits.vary)
    low = np.where(offered, 0.0, np.maximum(share * (1 - vary), 0))
    high = np.where(offered, share, np.minimum(share * (1 + vary), 1))
    low, high = (np.where(end == share, share, end.round(12)) for end in (low, high))
    if bounds is None:
        return low, high, np.zeros(len(items), dtype=bool)
    least, most = bounds.reindex(items.index).to_numpy(float).T
    low = np.where(np.isnan(least), np.fmin(low, most), least)
    high = np.where(np.isnan(most), np.fmax(high, least), most)
    return low, high, items.index.isin(bounds.index)


def _on_steps(
    items: pd.DataFrame, low: Floats, high: Floats, stated: Bools, step: float, findings: Findings
) -> tuple[Floats, Floats]:
    """Narrow the shares' ranges to whole steps. A share that may not change stays as it is."""
    least = (np.ceil(low / step - ROUNDING) * step).round(12)
    most = (np.floor(high / step + ROUNDING) * step).round(12)
    free, names = low < high, items["contract_id"]
    empty = free & (least > most)
    findings.errors_at(
        np.flatnonzero(empty & stated),
        lambda i: Problem(
            f"the bounds of {names[i]}, {low[i]:g} to {high[i]:g}, conflict with the step of "
            f"{step:g}: no multiple lies between them; widen them, or use a smaller step"
        ),
    )
    if len(stuck := names[empty & ~stated]):
        findings.add(
            Code.limit_not_applied,
            f"{len(stuck):,} of the shares, such as that of {stuck.iloc[0]}, have no multiple of "
            f"{step:g} in their range and stay as they are; a smaller step would free them",
        )
    unrounded = np.where(empty, items["share_before"], low)
    return np.where(free & ~empty, least, unrounded), np.where(free & ~empty, most, unrounded)


def _with_same_lines(
    space: SearchSpace, choices: Choices, label: str, stated: Bools, findings: Findings
) -> SearchSpace:
    """Tie into one decision the contracts of each type and label that are bounded or may change."""
    column, items = _column(choices.contracts, label, "same_line"), choices.items
    labels = _labels(choices.contracts, column).reindex(items.index, fill_value="")
    is_tied = (labels != "") & (stated | (space.low < space.high) | (space.low != space.before))
    low, high, group = space.low.copy(), space.high.copy(), np.arange(len(items))
    conflicts = []
    for (name, _), programme in items[is_tied].groupby([labels[is_tied], "type"]):
        own = programme.index.to_numpy()
        least, most = own[low[own].argmax()], own[high[own].argmin()]
        if low[least] > high[most] + 1e-12:
            conflicts.append(
                f"one line for {column} {name} conflicts with the bounds on shares: "
                f"{items['contract_id'][least]} must be at least {low[least]:g}, and "
                f"{items['contract_id'][most]} at most {high[most]:g}; widen them"
            )
        low[own], high[own], group[own] = low[least], max(low[least], high[most]), own[0]
    findings.errors_at(range(len(conflicts)), lambda i: Problem(conflicts[i]))
    return replace(space, low=low, high=high, decision=_numbered(group, low < high), apart=space)


def _numbered(group: Ints, free: Bools) -> Ints:
    decision = np.full(len(group), FIXED)
    decision[free] = np.unique(group[free], return_inverse=True)[1]
    return decision


def _caps(
    choices: Choices, limits: ShareLimits, findings: Findings
) -> Iterator[tuple[Cap, Floats]]:
    """Yield each cap, with what a share of 100% of each item adds to the sum that it limits."""
    items = choices.items
    for kind, caps in (("limit", limits.max_limit), ("premium", limits.max_premium)):
        amount = items[kind].to_numpy(float)
        for name, (most, chosen) in _groups(choices, caps, f"max_{kind}", findings).items():
            row = np.zeros(len(items))
            row[chosen] = amount[chosen]
            if (unlimited := np.isinf(row)).any():
                findings.add(
                    Code.limit_not_applied,
                    "max_limit does not count contracts that have no limit, such as "
                    f"{items['contract_id'][np.isinf(amount)].iloc[0]}",
                )
            yield Cap(f"{kind} of {name}", kind, float(most)), np.where(unlimited, 0.0, row)
    inputs, count = choices.simulator.inputs, len(choices.contracts)
    for placed in placement_limits(
        choices.covers, choices.contracts, inputs.context, inputs.model.spot
    ):
        names = ", ".join(choices.covers["contract_id"][placed > 0])
        yield Cap(f"placement of {names}", "placement", 1.0), np.append(np.zeros(count), placed)
    if limits.max_turnover is not None:
        held = pd.concat([items, choices.replaced])
        most = limits.max_turnover * float(held["premium"] @ held["share_before"])
        # What a renewal without a premium replaces is dropped, whatever its share.
        dropped = choices.replaced["premium"] @ choices.replaced["share"]
        most -= max(float(dropped - items["premium"] @ choices.renewed), 0)
        yield Cap("turnover", "turnover", most), items["premium"].to_numpy(float)


def _groups(
    choices: Choices, caps: Mapping[str, float], option: str, findings: Findings
) -> dict[str, tuple[float, Ints]]:
    """Return each group's cap and contracts, by name. A cap on one value overrides its label's."""
    contracts = choices.contracts
    groups: dict[str, tuple[float, Ints]] = {}
    for key in sorted(caps, key=lambda key: "=" in key):
        label, one_value, value = (part.strip() for part in key.partition("="))
        if key == WHOLE_BOOK:
            groups["the whole book"] = caps[key], np.arange(len(contracts))
            continue
        column = _column(contracts, label, option)
        labels = _labels(contracts, column)
        members = {str(k): np.asarray(v) for k, v in labels.groupby(labels).indices.items() if k}
        is_unknown = (labels == "") & (choices.items["offered"][: len(labels)] | (not one_value))
        if len(blank := contracts["contract_id"][is_unknown]):
            findings.add(
                Code.limit_not_applied,
                f"{option} by {column} does not count {first_few(blank.tolist(), 3)}, whose "
                f"{column} is blank; fill it in if it should",
                column=column,
            )
        names = [name for name in members if not one_value or name.lower() == value.lower()]
        if not names:
            cure = suggest(value, members)
            raise InputError(f"{option}: no contract has the {column} '{value}'; {cure}")
        groups |= {f"{column} {name}": (caps[key], members[name]) for name in names}
    return groups


def _labels(contracts: pd.DataFrame, column: str) -> pd.Series[str]:
    """Return each contract's label as that label is first spelt, since capitals do not matter."""
    labels = contracts[column]
    return labels.groupby(labels.str.lower()).transform("first")


def _column(contracts: pd.DataFrame, label: str, option: str) -> str:
    known, column = text_columns(contracts), snake_case(str(label))
    if column not in known:
        raise InputError(
            f"{option}: the contracts have no label '{label}'; {suggest(label, known)}"
        )
    return column
