"""Losses in memory to annual results, on one core, against PAL, Oasis and SciPy.

Our side starts from the loss table every time, so it includes resolving the
terms, pruning and indexing. Both sides are given the occurrences. Times are processor times.
"""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from scipy import special

from benchmarks.measure import output_of, processor_time, report
from benchmarks.workspace import Workspace, peer
from catdfa._arrays import Floats, Ints, Keys
from catdfa._jit import kernel
from catdfa.analysis.simulator import Simulator
from catdfa.components.contracts.engine import Losses, Payments, apply_terms
from catdfa.components.contracts.inward import InwardYears
from catdfa.flows.run import load
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.occurrences import Occurrences
from catdfa.scenarios.sampling.streams import mix, stream, unit
from catdfa.storage.occurrence_tables import Parts


class Workload:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs, source = inputs, Simulator(inputs).catastrophes
        parts = Parts.of(inputs.years)
        years = map(parts.numbers, range(len(parts)))
        self.parts = [source.select(part) for part in years]

    def written(self) -> Iterator[InwardYears]:
        book = Simulator(self.inputs).inward
        for part in self.parts:
            yield book.apply(part, np.zeros(len(part.years), np.int64), self.inputs.model.seed)

    def annual_results(self) -> Floats:
        """Each year's loss and reinstatement premium."""
        pairs = zip(self.parts, self.written(), strict=True)
        return np.hstack([(p.annual_total(w.loss), w.reinstatement_premium) for p, w in pairs])

    def layer_means(self, payments: Iterator[Payments] | None = None) -> Floats:
        layers = len(self.inputs.contracts)
        paid = payments or (part.payments for part in self.written())
        totals = np.sum([np.bincount(p.contract, p.loss, layers) for p in paid], axis=0)
        return np.asarray(totals / self.inputs.years)

    def for_peer(self, space: Workspace) -> str:
        """Save the losses, layers and occurrences as plain arrays."""
        losses, layers = self.inputs.losses, self.inputs.contracts
        np.savez(
            space.folder / "workload.npz",
            event=losses["event_row"],
            cedant=losses["cedant"].cat.codes,
            loss=losses["mean_loss"],
            layer_cedant=pd.Index(self.inputs.cedants).get_indexer(pd.Index(layers["cedant"])),
            terms=layers[["attachment", "limit", "share", "premium"]].to_numpy(float),
            occurrence_year=np.concatenate([p.years[p.slot] - 1 for p in self.parts]),
            occurrence_event=np.concatenate([p.event for p in self.parts]),
            sizes=[len(self.inputs.events), self.inputs.years],
        )
        return "workload.npz"


def _peer_result(space: Workspace, script: str, workload: Workload) -> tuple[list[float], Floats]:
    command = [*peer(script), workload.for_peer(space), "answer.npy"]
    seconds = [float(word) for word in output_of(command, space.folder).split()]
    return seconds, np.load(space.folder / "answer.npy")


def pal(space: Workspace) -> None:
    workload = Workload(load(space.book()))
    (theirs, applying), expected = _peer_result(space, "pal_xol.py", workload)
    ours, found = processor_time(workload.annual_results, 5)
    assert_allclose(found, expected, rtol=1e-9, atol=1e-3)
    detail = f"PAL {theirs:.2f} s, catdfa {ours:.3f} s; every year's loss and premium agree"
    report("Times faster than PAL, the same job", theirs / ours, detail, at_least=30)
    detail = f"XoL.apply {applying:.2f} s, against all of catdfa's job"
    report("Times faster than its XoL.apply alone", applying / ours, detail, at_least=30)


def fmpy(space: Workspace) -> None:
    """fmpy has no reinstatements, so the answers are compared with unlimited ones."""
    inputs = load(space.book())
    workload = Workload(inputs)
    (theirs,), expected = _peer_result(space, "oasis_fmpy.py", workload)
    unlimited = replace(inputs, contracts=inputs.contracts.assign(reinstatements=np.inf))
    assert_allclose(Workload(unlimited).layer_means(), expected, rtol=1e-5)
    ours, _ = processor_time(workload.annual_results, 5)
    detail = (
        f"fmpy {theirs:.2f} s, catdfa {ours:.3f} s; layer means agree. fmpy applies occurrence "
        "terms once to each event, from stream to stream, with no years or reinstatements"
    )
    report("Times faster than Oasis's fmpy", theirs / ours, detail, at_least=50)


def uncertainty(space: Workspace) -> None:
    """The other side is charged for its calls of betaincinv alone."""
    workload = Workload(load(space.book(uncertain=True)))
    plain = _EveryDraw(workload.inputs)
    expected = workload.layer_means(map(plain.payments, workload.parts))
    gap = np.abs(workload.layer_means() / expected - 1).max()
    if not gap < 1e-4:
        raise SystemExit(f"layer means differ by {gap:.1e}")
    ours, _ = processor_time(workload.annual_results, 1)
    detail = (
        f"betaincinv on {plain.draws:,} draws {plain.seconds:.1f} s, catdfa {ours:.2f} s; "
        f"layer means agree within {gap:.0e}"
    )
    report("Times faster than inverting every draw", plain.seconds / ours, detail, at_least=10)


class _EveryDraw:
    """Secondary uncertainty with no pruning or screening, on the same random numbers."""

    def __init__(self, inputs: Inputs) -> None:
        self.seconds, self.draws = 0.0, 0
        self._book, self._key = Simulator(inputs).inward, stream(inputs.model.seed, "uncertainty")
        rows = inputs.losses.sort_values("event_row", kind="stable")
        self._start = np.searchsorted(rows["event_row"], np.arange(len(inputs.events) + 1))
        self._cedant = rows["cedant"].cat.codes.to_numpy()
        sd, share = (
            rows["sd_independent"] + rows["sd_correlated"],
            rows["mean_loss"] / rows["exposure"],
        )
        size = share * (1 - share) * (rows["exposure"] / sd) ** 2 - 1
        columns = [share * size, (1 - share) * size, rows["sd_correlated"] / sd, rows["exposure"]]
        self._betas = np.array(columns)

    def payments(self, part: Occurrences) -> Payments:
        book, counts = self._book, np.diff(self._start)[part.event]
        start, source = np.append(0, np.cumsum(counts)), np.arange(len(part))
        occurrence = np.repeat(source, counts)
        row = np.arange(start[-1]) + (self._start[part.event] - start[:-1])[occurrence]
        a, b, weight, exposure = self._betas[:, row]
        cedant, year = self._cedant[row], part.years[part.slot][occurrence]
        uniforms = _uniforms(self._key, year, part.position[occurrence], book.cedant_keys[cedant])
        shared, own = special.ndtri(uniforms)
        chance = special.ndtr(weight * shared + np.sqrt(1 - weight**2) * own)

        began = time.process_time()
        loss = exposure * special.betaincinv(a, b, chance)
        self.seconds += time.process_time() - began
        self.draws += len(loss)

        losses = Losses(source, start, cedant, np.zeros(len(loss), np.int16), loss)
        zone, scenario = book.events.zone[part.event], np.zeros(len(part.years), np.int64)
        return apply_terms(book.terms, part, zone, losses, book.conversion, scenario)


@kernel
def _uniforms(key: np.uint64, year: Ints, position: Ints, cedant_key: Keys) -> Floats:
    uniforms = np.empty((2, len(year)))
    for i in range(len(year)):
        occurrence_key = mix(mix(key, year[i]), position[i])
        uniforms[0, i] = unit(occurrence_key)
        uniforms[1, i] = unit(mix(occurrence_key, cedant_key[i]))
    return uniforms
