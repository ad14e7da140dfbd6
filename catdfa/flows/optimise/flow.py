"""Read the limits and candidates, search for the frontier's points, and store the result."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from catdfa.analysis.optimise.choices import Choices
from catdfa.analysis.optimise.costs import looser_problems, with_costs
from catdfa.analysis.optimise.limits import space_within, space_without
from catdfa.analysis.optimise.points import (
    BETWEEN,
    LOOSER,
    Point,
    chosen_goal,
    first_goals,
    goals_between,
)
from catdfa.analysis.optimise.share_limits import DEFAULT_VARY, ShareLimits, is_within
from catdfa.analysis.optimise.space import SearchSpace
from catdfa.analysis.optimise.tables import book_tables, result_tables, summary_of
from catdfa.components.contracts.change import BookChange
from catdfa.errors import Findings, InputError, Problem
from catdfa.flows.finishing import run_to_finish
from catdfa.flows.optimise import cautions, tasks
from catdfa.flows.run import Location
from catdfa.flows.runtime.executor import DaskCluster, Execution, Executor
from catdfa.flows.working_book import WorkingBook, loss_files
from catdfa.inputs.model_file import TableSource, table_file
from catdfa.inputs.share_limits import read_bounds
from catdfa.reports.csv_export import csv_bytes
from catdfa.storage.run import Run, simulated_run
from catdfa.storage.run_folder import RunFolder, new_run_url

MAX_POINTS = 50
MAX_YEARS = 250_000
"""The most years of a run, since all are held in memory."""
_NEWER_TERMS = ["sliding_scale", "profit_commission_cap"]
"""Terms that count in a fingerprint only where used, so that released fingerprints stay."""


def optimise(
    run: Run | Location,
    bounds: TableSource | None = None,
    surplus: float | None = None,
    holdout: float = 0.3,
    out: Location | None = None,
    *,
    vary: float | None = None,
    vary_covers: float | None = None,
    candidates: TableSource | None = None,
    retro_candidates: TableSource | None = None,
    losses: TableSource | Sequence[TableSource] = (),
    same_line: str | None = None,
    max_limit: Mapping[str, float] | None = None,
    max_premium: Mapping[str, float] | None = None,
    max_turnover: float | None = None,
    step: float | None = None,
    points: int = 10,
    cluster: DaskCluster | None = None,
    direct: bool = False,
    workers: int | None = None,
) -> Run:
    """Find the shares that give the most expected profit for a required surplus.

    Returns a ``Run`` with the tables ``shares``, ``frontier``, ``limits`` and ``frontier_shares``.
    Its folder has ``contracts.csv`` and, if covers changed, ``retrocession.csv``, ready to run.

    Parameters
    ----------
    run
        A ``Run``, or its folder.
    bounds
        A table of ``contract_id``, ``min_share`` and ``max_share``, for contracts, covers and
        candidates. Give its path, a DataFrame, or a mapping of ``path`` and reading options.
    surplus
        The most surplus that the model's constraints may require; by default what they do today.
    holdout
        The part of the years that the search does not see, and on which the gain is measured.
    out
        The folder or URL to store it in; by default a new folder under ``runs/``.
    vary
        How far a share without bounds may move either way, as a part of itself. By default 0.25
        if there is no table of bounds, and 0 if there is.
    vary_covers
        The same for covers; by default ``vary``.
    candidates
        A table of contracts on offer. Without bounds, each may be written up to its share.
    retro_candidates
        A table of covers on offer, likewise.
    losses
        Loss tables for the candidates' new cedants.
    same_line
        A label, such as ``"cedant"``. Contracts of one type that share its value get one line.
    max_limit
        The most signed limit, by label: ``{"cedant": 5e7}`` for each cedant,
        ``{"territory=Florida": 2e8}`` for one territory, or ``{"all": 1e9}`` for the book.
    max_premium
        The most signed premium, given in the same way.
    max_turnover
        The most premium that may be added and dropped in all, as a part of today's.
    step
        Each share that may change is a multiple of this, such as 0.0025.
    points
        How many points the frontier has: 1 for the chosen one alone, or from 3 to 50.
    cluster
        A Dask scheduler's address, a ``dask.distributed.Client`` or a cluster object, which is
        left open. By default a local cluster is started.
    direct
        Run in this process, without Prefect or Dask.
    workers
        How many tasks run at once; by default one for each core up to 8, or the whole cluster.

    Examples
    --------
    >>> import pandas as pd
    >>> bounds = pd.DataFrame({"contract_id": ["C001", "C002"], "min_share": 0, "max_share": 0.03})
    >>> best = catdfa.optimise("runs/base", bounds, points=1, direct=True)
    >>> best.frontier["kind"].tolist()
    ['today', 'chosen']
    """
    request = Request(
        limits=share_limits(
            bounds, vary, vary_covers,
            same_line=same_line, max_limit=max_limit or {}, max_premium=max_premium or {},
            max_turnover=max_turnover, step=step,
        ),
        bounds=bounds, surplus=surplus, holdout=holdout, points=points,
        candidates=candidates, retro_candidates=retro_candidates, losses=losses,
    )  # fmt: skip
    execution = Execution(direct=direct, cluster=cluster, workers=workers)
    return run_optimisation(run, request, out, execution)


def share_limits(
    bounds: TableSource | None, vary: float | None, vary_covers: float | None, **others: Any
) -> ShareLimits:
    """Return the limits on shares, with the defaults of ``vary`` and ``vary_covers`` filled in."""
    if vary is None:
        vary = DEFAULT_VARY if bounds is None else 0.0
    return ShareLimits(vary, vary if vary_covers is None else vary_covers, **others)


@dataclass(frozen=True)
class Request:
    """The arguments of ``optimise`` that decide its result."""

    limits: ShareLimits
    bounds: TableSource | None
    surplus: float | None
    holdout: float
    points: int
    candidates: TableSource | None
    retro_candidates: TableSource | None
    losses: TableSource | Sequence[TableSource]

    def __post_init__(self) -> None:
        findings, points = Findings(), self.points
        if self.surplus is not None and not is_within(self.surplus, 0, np.inf):
            findings.error("surplus is an amount from 0 up, in the company's currency")
        if not is_within(self.holdout, 0, 0.9):
            findings.error("holdout is a part of the years, from 0 to 0.9; write 30% as 0.3")
        if not isinstance(points, Integral) or points == 2 or not 1 <= points <= MAX_POINTS:
            findings.error(f"points is 1 for no frontier, or a whole number from 3 to {MAX_POINTS}")
        if loss_files(self.losses) and self.candidates is None:
            findings.error("losses are for candidates' cedants; give candidates, or leave them out")
        findings.raise_problems()


def run_optimisation(
    run: Run | Location, request: Request, out: Location | None, execution: Execution
) -> Run:
    """Do the work of ``optimise``. Every mistake in the limits is found before the flow starts."""
    execution.report("Reading the run")
    run, findings = simulated_run(run), Findings()
    if (years := run.manifest["years"]) > MAX_YEARS:
        message = f"has {years:,} years, and at most {MAX_YEARS:,} can be optimised; run fewer"
        raise InputError(Problem(f'{message}, with catastrophe.sampling = "tail"', run.path))
    book = WorkingBook.for_one_call(run)
    offered = _read_offers(book, request, findings)
    choices, bounds = Choices(book.book, offered, request.holdout, book.losses_of), None
    if not choices.constraints:
        raise InputError(Problem("has too few years to test any constraint; run more", run.path))
    if request.bounds is not None:
        file = table_file(request.bounds, "bounds")
        bounds = read_bounds(file, book.inputs.model, choices.items, findings)
    space = space_within(choices, bounds, request.limits, findings)
    today = float(choices.requirements(choices.today).max())
    surplus = today if request.surplus is None else float(request.surplus)
    goals = first_goals(choices, space, surplus, request.points)

    settings = {"holdout": request.holdout, "points": int(request.points), **asdict(request.limits)}
    fingerprint = _fingerprint(run, settings | {"surplus": surplus}, space, offered)
    folder = RunFolder(new_run_url(f"{run.name} optimised", fingerprint) if out is None else out)
    assignment = tasks.Assignment(run.path, folder.url, fingerprint, request.holdout, space)

    def store(found: list[Point]) -> dict[str, Any]:
        tables = book_tables(choices, found[0].shares)
        _write_tables(folder, result_tables(choices, space, found), tables, offered)
        summary = summary_of(choices, found[0], surplus)
        new_losses = any(new.new_losses for new in offered.contracts.added)
        source = {"run": run.path, "run_fingerprint": run.manifest["fingerprint"]}
        findings.extend(cautions.of_the_search(choices, request.holdout, found))
        findings.extend(cautions.of_the_tables(choices, tables["contracts"], new_losses))
        return {
            "kind": "optimisation",
            **{key: run.manifest[key] for key in ("model", "stress", "years", "inputs")},
            "optimisation": source | summary | {"settings": settings},
            **findings.record(),
        }

    def pipeline(executor: Executor) -> dict[str, Any]:
        tasks.share_with_tasks(assignment, choices, offered, folder)
        search = partial(executor.map, tasks.search_point)
        calls = [(assignment, kind, goal) for kind, goal in goals.items()]
        found = search(calls, name="best shares", label="Searching for the best shares")
        if found[0].conflict:
            raise InputError(found[0].conflict)
        calls = [
            (assignment, BETWEEN, goal) for goal in goals_between(found, space, request.points)
        ]
        if calls:
            label = "Tracing the frontier"
            found += search(calls, name="frontier", after=["best shares"], label=label)
        by_rule = partial(space_without, choices, bounds, request.limits)
        if looser := looser_problems(found[0], space, surplus, by_rule):
            calls = [
                (replace(assignment, space=own), LOOSER, chosen_goal(own, most))
                for own, most in looser.values()
            ]
            label = "Costing the limits"
            again = search(calls, name="limits", after=["best shares"], label=label)
            found[0] = with_costs(found[0], dict(zip(looser, again, strict=True)))
        after = executor.last_stages()
        return executor.call(store, found, name="results", after=after, label="Storing the results")

    return run_to_finish("optimise", pipeline, folder, fingerprint, execution)


def _read_offers(book: WorkingBook, request: Request, findings: Findings) -> BookChange:
    """Return the change that would accept all the candidates, at the shares on offer."""
    offered = BookChange()
    if request.candidates is not None:
        file = table_file(request.candidates, "candidates")
        new = book.read(file, loss_files(request.losses), findings, outward=False)
        contracts = new.contracts
        losses = new.losses[new.losses["cedant"].isin(contracts["cedant"])]
        offered += BookChange.accepting(replace(new, losses=losses))
        for name in contracts["contract_id"][contracts["share"] == 0]:
            findings.error(f"the candidate {name} has a share of 0; give the most that is on offer")
    if request.retro_candidates is not None:
        file = table_file(request.retro_candidates, "retro_candidates")
        new = book.read(file, (), findings, outward=True)
        offered += BookChange.accepting(new)
        if "aps" in set(new.contracts["type"]) and not _has_room_for_aps(new.contracts):
            findings.error(
                "a programme can hold one aps treaty, after all its other covers; offer only one, "
                "with the highest priority"
            )
    findings.raise_problems()
    return offered


def _has_room_for_aps(offered: pd.DataFrame) -> bool:
    """Return whether an offered APS treaty comes after all the other covers on offer."""
    first = offered["priority"][offered["type"] == "aps"].min()
    return int((offered["priority"] >= first).sum()) == 1


def _fingerprint(
    run: Run, settings: dict[str, Any], space: SearchSpace, offered: BookChange
) -> str:
    digest = hashlib.sha256(
        json.dumps([run.manifest["fingerprint"], settings], default=str).encode()
    )
    digest.update(np.array([space.low, space.high, space.decision]).tobytes())
    for table in tasks.offered_tables(offered).values():
        unused = [name for name, own in table.filter(_NEWER_TERMS).items() if _is_blank(own)]
        rows = pd.util.hash_pandas_object(table.drop(columns=unused), index=False)
        digest.update(rows.to_numpy().tobytes())
    return digest.hexdigest()


def _is_blank(column: pd.Series[Any]) -> bool:
    return bool((column.isna() | (column == "")).all())


def _write_tables(
    folder: RunFolder,
    results: dict[str, pd.DataFrame],
    book: dict[str, pd.DataFrame],
    offered: BookChange,
) -> None:
    for name, table in results.items():
        folder.write_table(f"{name}.parquet", table)
    for key, table in book.items():
        folder.write_bytes(f"{key}.csv", csv_bytes(table))
    for name, table in tasks.offered_tables(offered).items():
        if name != "losses":
            folder.write_table(f"inputs/{name}.parquet", table)
    for new in offered.contracts.added:
        if new.new_losses:  # the desk needs them, to load the result as a basket
            folder.write_table("inputs/candidate_losses.parquet", new.losses)
