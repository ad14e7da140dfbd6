"""The stages of a run that workers carry out, each on some parts of the years.

A stage reads what earlier ones left in the run's folder, and summarises the years while it holds
them. A part that an interrupted attempt finished is not done again.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cache
from typing import Any
from weakref import WeakValueDictionary

import pyarrow as pa

from catdfa._arrays import Floats
from catdfa.analysis.book import Book
from catdfa.analysis.simulated_years import HeldYears, sample_of
from catdfa.analysis.simulator import Simulator
from catdfa.analysis.tables import retrocession, run_tables
from catdfa.analysis.tables.breakdown import CELLS, stored_groups
from catdfa.analysis.tables.run_tables import GROUP_FIGURES, SharedWork, Summary
from catdfa.analysis.tables.zones import ZONE_FIGURES, net_zone_curves, net_zone_years
from catdfa.flows.runtime.dask_worker import keep_for_run
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.occurrences import Occurrences
from catdfa.storage import occurrence_tables as tables
from catdfa.storage import work_files as work
from catdfa.storage.occurrence_tables import Parts
from catdfa.storage.run_folder import RunFolder, Writer
from catdfa.storage.stored_inputs import stored_inputs

# The work files that the stages leave for each part:
EVENTS = "catastrophes"  # each year's events
OCCURRENCES = "occurrences"  # the table of occurrences, without its net losses
GROSS, CEDED = "gross", "ceded"  # the summaries before and after retrocession
GROUPS, NET_ZONES = "groups", "zones"  # by year, each group's gross losses and each zone's net
WITHOUT = "without"  # by year, the ceded amounts without each cover in turn

# The tasks of a process share one simulator, which goes when the run ends.
_simulators: WeakValueDictionary[tuple[str, bool], Simulator] = WeakValueDictionary()
_lock = threading.Lock()


@dataclass(frozen=True)
class RunAddress:
    """What a worker is told of the run: where it is, and which inputs it has."""

    url: str
    fingerprint: str

    def open(self, *, losses: bool) -> tuple[RunFolder, Simulator]:
        """Open the run's folder and its model, whose loss tables may be left out unless asked."""
        folder = RunFolder.joined(self.url)
        with _lock:
            held = (_simulators.get((self.fingerprint, whole)) for whole in (True, losses))
            if (simulator := next(filter(None, held), None)) is None:
                simulator = Simulator(stored_inputs(folder, None if losses else ()))
                _simulators[self.fingerprint, losses] = simulator
        keep_for_run(simulator)
        return folder, simulator


def shared_simulator(inputs: Inputs) -> Simulator:
    """Return the driver's simulator, which workers in its process share while it is held."""
    with _lock:
        return _simulators.setdefault((inputs.fingerprint, True), Simulator(inputs))


def draw_catastrophes(run: RunAddress, parts: Sequence[int], needs_book: bool) -> None:
    """Draw the events of each year in these parts, and leave them in work files."""
    folder, simulator = run.open(losses=needs_book)
    _build_once(simulator.catastrophes.prepare)
    for part, writer in unfinished_steps(folder, EVENTS, parts):
        drawn = simulator.catastrophes.select(Parts.of(simulator.inputs.years).numbers(part))
        arrays = {field.name: getattr(drawn, field.name) for field in fields(drawn)}
        work.write_arrays(writer, EVENTS, part, {k: v for k, v in arrays.items() if v is not None})


def apply_contracts(run: RunAddress, parts: Sequence[int]) -> None:
    """Store the contracts' payments in these parts, with summaries by contract and by group."""
    folder, simulator = run.open(losses=True)
    _build_once(lambda: (simulator.inward, simulator.lines))
    inputs, groups = simulator.inputs, stored_groups(simulator.inputs)
    # A part that an interrupted --reuse copied has no groups' figures, and is done again.
    for part, writer in unfinished_steps(folder, GROSS, parts, leaving=GROUPS):
        block = simulator.apply_contracts(Occurrences(**work.read_arrays(folder, EVENTS, part)))
        occurrences = tables.occurrence_table(inputs, block)
        tables.write_part(
            writer, "payments", part, tables.payment_table(inputs, block, occurrences)
        )
        write_gross_occurrences(writer, part, occurrences)
        summary, figures = run_tables.summarise_contracts(simulator, groups, block)
        work.write_summary(writer, GROSS, part, summary)
        work.write_figures(writer, GROUPS, part, figures)


def apply_retrocession(run: RunAddress, parts: Sequence[int]) -> None:
    """Store these parts' net losses, and their ceded amounts without each cover in turn."""
    folder, simulator = run.open(losses=False)
    programme = _build_once(lambda: simulator.programme)
    _build_once(lambda: [programme.without([c]) for c in retrocession.removable(programme)])
    all_years = cache(lambda: _merged(folder, simulator.inputs, GROSS).amounts)
    for part, writer in unfinished_steps(folder, CEDED, parts):
        annual = work.read_summary(folder, GROSS, part).amounts
        content = folder.read_bytes(work.work_name(OCCURRENCES, part))
        occurrences = pa.ipc.open_stream(content).read_all()
        block = tables.stored_block(folder, simulator.inputs, part, annual, occurrences)
        book = Book.of(simulator, HeldYears(block), all_years)
        ((_, cession),) = book.cessions()
        net = tables.with_net_loss(occurrences, block.gross.loss - cession.collected)
        tables.write_part(writer, "occurrences", part, net)
        if cession.covers:
            amounts = {name: getattr(cession, name) for name in tables.COVER_AMOUNTS}
            by_cover = tables.cover_table(annual["year"], cession.covers, **amounts)
            tables.write_part(writer, "cover_years", part, by_cover)
        summary, without = run_tables.summarise_retrocession(book)
        work.write_summary(writer, CEDED, part, summary)
        work.write_figures(
            writer, NET_ZONES, part, net_zone_years(simulator.inputs, block, cession)
        )
        work.write_figures(writer, WITHOUT, part, without)


def estimate(run: RunAddress, groups: range, zones: range, covers: range) -> SharedWork:
    """Estimate, from all the years, these groups' and zones' curves and covers' effects."""
    folder, simulator = run.open(losses=False)
    inputs, amounts = simulator.inputs, merged_summary(folder, simulator.inputs).amounts
    sample, known = sample_of(amounts), stored_groups(inputs)

    def figures(name: str, items: range, width: int) -> Iterator[Floats]:
        """Yield each item's figures [figure, year], reading as many at once as memory allows."""
        step = max(3 * CELLS // (width * inputs.years), 1)
        for first in range(0, len(items), step):
            batch = items[first : first + step]
            yield from work.read_figures(folder, name, Parts.of(inputs.years), batch, width)

    of_groups = zip(groups, figures(GROUPS, groups, GROUP_FIGURES), strict=True)
    of_zones = zip(zones, figures(NET_ZONES, zones, ZONE_FIGURES), strict=True)
    without = figures(WITHOUT, covers, len(retrocession.changed_amounts(simulator)))
    names = retrocession.removable(simulator.programme)[covers.start : covers.stop]
    return SharedWork(
        [run_tables.group_results(inputs, known[k], own, sample) for k, own in of_groups],
        [net_zone_curves(inputs, zone, own, sample) for zone, own in of_zones],
        retrocession.effects_of_removal(simulator, amounts, names, without) if names else [],
    )


def merged_summary(folder: RunFolder, inputs: Inputs) -> Summary:
    """Merge the parts' gross and ceded summaries into one summary of all the years."""
    gross, ceded = (_merged(folder, inputs, name) for name in (GROSS, CEDED))
    return Summary(gross.amounts | ceded.amounts, gross.sums | ceded.sums)


def _merged(folder: RunFolder, inputs: Inputs, name: str) -> Summary:
    parts = range(len(Parts.of(inputs.years)))
    return Summary.merge(work.read_summary(folder, name, part) for part in parts)


def write_gross_occurrences(writer: Writer, part: int, occurrences: pa.Table) -> None:
    """Leave a part of the occurrences for ``apply_retrocession`` to complete."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, occurrences.schema) as stream:
        stream.write_table(occurrences)
    writer.write_bytes(work.work_name(OCCURRENCES, part), sink.getvalue().to_pybytes())


def unfinished_steps(
    folder: RunFolder, stage: str, parts: Sequence[int], leaving: str | None = None
) -> Iterator[tuple[int, Writer]]:
    """Yield each unfinished part and its writer. Asking for the next marks it finished.

    A part that lacks the work file ``leaving`` counts as unfinished.
    """
    for part in parts:
        needed = None if leaving is None else work.work_name(leaving, part)
        if not folder.done(step := f"{stage}-{part:05}", needed):
            with folder.step(step) as writer:
                yield part, writer


def _build_once(build: Callable[[], Any]) -> Any:
    """Build a costly piece that is then kept, so that threads do not each build it."""
    with _lock:
        return build()
