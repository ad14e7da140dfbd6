"""The stages of a portfolio run in order, and what each depends on."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

from catdfa.analysis.book import Book
from catdfa.analysis.catastrophes import depends_on_the_book
from catdfa.analysis.simulated_years import SimulatedYears
from catdfa.analysis.simulator import GeneratedYears
from catdfa.analysis.tables import retrocession, run_tables
from catdfa.analysis.tables.breakdown import stored_groups
from catdfa.analysis.tables.run_tables import GroupResults, Results, SharedWork, Summary
from catdfa.analysis.tables.zones import net_scopes
from catdfa.errors import Findings
from catdfa.flows import run_stages as stage
from catdfa.flows.reuse import copy_contract_results, reuse_record, reused_results
from catdfa.flows.runtime.executor import Executor, even_ranges
from catdfa.inputs.validated import Inputs
from catdfa.storage.occurrence_tables import Parts, StoredYears, cover_table, write_part
from catdfa.storage.run import Run, folder_of
from catdfa.storage.run_folder import RunFolder, Writer
from catdfa.storage.stored_inputs import write_economy, write_inputs
from catdfa.storage.year_details import write_year_details


def stages(
    inputs: Inputs, folder: RunFolder, executor: Executor, reuse: Run | None = None
) -> dict[str, Any]:
    """Write all the tables of a run into a claimed folder, and return its manifest.

    ``reuse`` is a stored run with the same catastrophe years and contracts.
    """
    return _Pipeline(inputs, folder, executor, reuse).run()


class _Pipeline:
    """The driver's side of a run, which hands out the parts and merges their summaries."""

    def __init__(
        self, inputs: Inputs, folder: RunFolder, executor: Executor, reuse: Run | None
    ) -> None:
        self.inputs, self.folder, self.executor, self.reuse = inputs, folder, executor, reuse
        self.simulator, self.parts = stage.shared_simulator(inputs), Parts.of(inputs.years)
        self.address = stage.RunAddress(folder.url, inputs.fingerprint)

    def run(self) -> dict[str, Any]:
        call = self.executor.call
        call(self._store_inputs, name="inputs", label="Storing the inputs")
        call(self._once, "economy", write_economy, name="economy", after=["inputs"])
        years = f"{self.inputs.years:,} years"
        if self.reuse is None:
            needs_book = depends_on_the_book(self.inputs.model)
            self._map(
                stage.draw_catastrophes, needs_book,
                name="catastrophe years", after=["inputs"], label=f"Drawing {years} of events",
            )  # fmt: skip
            self._map(
                stage.apply_contracts,
                name="contracts", after=["catastrophe years", "economy"],
                label=f"Simulating the contracts in {years}",
            )  # fmt: skip
        else:
            self._map(
                copy_contract_results, self.reuse.path,
                name="contracts", after=["inputs"], label=f"Reusing the contracts' {years}",
            )  # fmt: skip
        self._map(
            stage.apply_retrocession,
            name="retrocession", after=["contracts", "economy"], label="Applying retrocession",
        )  # fmt: skip
        manifest: dict[str, Any] = call(
            self._capital, self._shared_work(),
            name="capital", after=["curves and covers"], label="Working out capital",
        )  # fmt: skip
        return manifest

    def _map(self, function: Callable[..., None], *arguments: Any, **description: Any) -> None:
        chunks = self.executor.chunks(range(len(self.parts)))
        calls = [(self.address, chunk, *arguments) for chunk in chunks]
        self.executor.map(function, calls, by_part=True, **description)

    def _once(self, step: str, write: Callable[[Inputs, Writer], None]) -> None:
        if not self.folder.done(step):
            with self.folder.step(step) as writer:
                write(self.inputs, writer)

    def _store_inputs(self) -> None:
        """Store the inputs, while another thread indexes the losses for the later stages."""
        with ThreadPoolExecutor(1) as meanwhile:
            indexed = meanwhile.submit(lambda: self.reuse is None and self.simulator.inward)
            same_losses = None if self.reuse is None else folder_of(self.reuse)
            self._once("inputs", partial(self._write_inputs, same_losses))
            indexed.result()

    def _write_inputs(self, same_losses: RunFolder | None, inputs: Inputs, writer: Writer) -> None:
        ranks = self.simulator.drivers.year_ranks
        write_inputs(replace(inputs, year_ranks=ranks), writer, same_losses)

    def _capital(self, shared: SharedWork) -> dict[str, Any]:
        """Merge the parts' summaries into the run's tables, and return its manifest."""
        inputs, whole = self.inputs, stage.merged_summary(self.folder, self.inputs)
        before, years = self._gross_results(whole, shared.groups)
        book = Book.of(self.simulator, years, lambda: whole.amounts)
        accounts = self.simulator.close(whole.amounts, book.programme.aps)
        after = run_tables.net_results(book, accounts, whole, before, shared)
        with self.folder.step("results") as writer:
            for name, table in (before.tables | after.tables).items():
                writer.write_table(f"{name}.parquet", table)
            write_year_details(writer, accounts)
            if (treaty := accounts.aps_result) is not None:  # known only from all the years
                amounts = {"premium": treaty.premium, "recovery": treaty.recovery}
                last = cover_table(whole.amounts["year"], [book.programme.aps_id], **amounts)
                write_part(writer, "cover_years", len(self.parts), last)
        return {
            "model": inputs.model.model_dump(mode="json"),
            "stress": inputs.source.stress,
            "seed": inputs.model.seed,
            "years": inputs.years,
            "part_years": self.parts.size,
            "inputs": inputs.hashes,
            "reuse": reuse_record(inputs, before),
            **Findings([*inputs.findings, *before.findings, *after.findings]).record(),
        }

    def _shared_work(self) -> SharedWork:
        """Share out what needs all the years: groups' curves, and covers' marginal effects."""
        groups = len(stored_groups(self.inputs)) if self.reuse is None else 0
        covers = len(retrocession.removable(self.simulator.programme))
        counts = groups, len(net_scopes(self.inputs)), covers
        tasks = min(self.executor.workers, max(counts))
        shares = zip(*(even_ranges(count, tasks) for count in counts), strict=True)
        found = self.executor.map(
            stage.estimate,
            [(self.address, *share) for share in shares],
            name="curves and covers",
            after=["retrocession"],
            label="Working out curves and covers",
        )
        return SharedWork.merge(found)

    def _gross_results(
        self, whole: Summary, groups: list[GroupResults]
    ) -> tuple[Results, SimulatedYears]:
        """Return the gross tables, and the cheapest source from which to get the tail years.

        A few years are quicker to simulate again than to read, but tail sampling draws many.
        """
        stored = StoredYears(self.folder, self.inputs, whole.amounts, self.parts.size)
        if self.reuse is not None:
            return reused_results(self.reuse), stored
        results = run_tables.gross_results(self.simulator, whole, groups)
        are_many = self.inputs.model.catastrophe.sampling == "tail"
        return results, stored if are_many else GeneratedYears(self.simulator)
