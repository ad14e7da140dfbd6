"""The optimiser: one TVaR limit against the whole linear programme, and a company's frontier."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import linprog

from benchmarks.commands import floor_cost
from benchmarks.measure import Cost, cost_of, processor_time, report, side_by_side
from benchmarks.workspace import CATDFA, Workspace
from catdfa._arrays import Floats
from catdfa.analysis.optimise.linear_programme import LocalModel, Tail, best_step
from catdfa.analysis.optimise.slopes import LinearAmounts, Slopes
from catdfa.analysis.optimise.space import SearchSpace
from catdfa.analysis.simulator import GeneratedYears, Simulator
from catdfa.flows.run import load

PERIOD, SHARE, MOST_SHARE = 100, 0.05, 0.1


def tvar_limit(space: Workspace) -> None:
    """Each of 2,000 layers may go from nothing to twice its share, within today's TVaR."""
    loss, premium = _layers(space.book())
    today = np.full(len(premium), SHARE)
    limit = _tvar(loss @ today - premium @ today)
    ours, shares = processor_time(partial(_on_worst_years, loss, premium), repeats=3)
    whole, expected = processor_time(partial(_whole_programme, loss, premium, limit), repeats=1)
    profit = premium - loss.mean(axis=0)
    assert_allclose(profit @ shares, profit @ expected, rtol=1e-7)
    assert_allclose(_tvar(loss @ shares - premium @ shares), limit, rtol=1e-7)
    detail = f"the whole programme {whole:.2f} s, ours {ours:.2f} s; same optimum"
    report("One TVaR limit, times faster than HiGHS alone", whole / ours, detail, at_least=5)


def frontier(space: Workspace) -> None:
    """With the defaults: ten points, and every share may move by a quarter."""
    book = space.company()
    space.run("direct", book, "--direct")

    def optimise() -> Cost:
        options = ("--direct", "--out", space.fresh("optimised"))
        return cost_of([*CATDFA, "optimise", space.folder / "direct", *options])

    ours, floor = side_by_side(optimise, partial(floor_cost, book), repeats=2)
    points = space.table("optimised", "frontier").set_index("kind")
    assert len(points) == 11
    assert points["required_surplus"]["chosen"] <= points["required_surplus"]["today"] * (1 + 1e-9)
    detail = f"frontier {ours.seconds:.1f} s, importing and reading {floor.seconds:.2f} s"
    report("A company's frontier over the floor", ours.seconds / floor.seconds, detail, at_most=60)
    report("Its memory, GB", ours.peak_bytes / 1e9, detail, at_most=3)


def _layers(book: Path) -> tuple[sparse.csr_array, Floats]:
    """For shares of 100%, in millions: net payments [year, layer], and premiums after costs."""
    simulator = Simulator(load(book))
    block, terms, scale = GeneratedYears(simulator).held().block, simulator.terms, 1e6 * SHARE
    paid, events = block.payments, block.catastrophes
    net = terms.net_payments(paid, events, block.gross.scenario) / scale
    shape = (len(events.years), len(simulator.inputs.contracts))
    loss = sparse.csr_array((net, (events.slot[paid.occurrence], paid.contract)), shape=shape)
    return loss, terms.net_premium(np.ones(1)) / scale


def _tvar(loss: Floats) -> float:
    return float(np.sort(loss)[-len(loss) // PERIOD :].mean())


def _on_worst_years(loss: sparse.csr_array, premium: Floats) -> Floats:
    years, layers = loss.shape
    today, weight = np.full(layers, SHARE), np.full(years, 1 / years)
    each = sparse.eye_array(layers, format="csr")
    amounts = LinearAmounts(loss, np.arange(years), each, sparse.csr_array(premium[None]))
    slopes = Slopes(amounts, np.ones(years), -np.ones((1, years)))
    tail = Tail(slopes.change(amounts.moved(today)), weight, slopes, PERIOD, 1.0, 0 * today)
    no_caps = sparse.csr_array((0, layers))
    space = SearchSpace(
        today, 0 * today, np.full(layers, MOST_SHARE), np.arange(layers), (), no_caps
    )
    return best_step(LocalModel(today, -slopes.gradient(weight), [tail]), space, np.zeros(1)).shares


def _whole_programme(loss: sparse.csr_array, premium: Floats, limit: float) -> Floats:
    """The columns are the shares, the threshold, and each year's loss over it."""
    years, layers = loss.shape
    parts: Any = [loss, -np.ones((years, 1)), -sparse.eye_array(years)]
    bounds: Any = [*[(0, MOST_SHARE)] * layers, (None, None), *[(0, None)] * years]
    tvar = np.concatenate([-premium, [1], np.full(years, PERIOD / years)])
    rows: Any = sparse.vstack([sparse.hstack(parts), sparse.csr_array(tvar[None])], format="csc")
    found: Any = linprog(
        np.concatenate([loss.mean(axis=0) - premium, np.zeros(years + 1)]),
        rows,
        np.append(np.zeros(years), limit),
        bounds=bounds,
    )
    assert found.status == 0, found.message
    return np.asarray(found.x[:layers])
