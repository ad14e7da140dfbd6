"""Apply other terms to a run's stored occurrences, with no new simulation."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.analysis.portfolio import Portfolio
from catdfa.components.company.accounts import ceded_flows
from catdfa.components.retrocession.programme import Cession, GrossLosses, Programme
from catdfa.inputs.validated import Inputs
from catdfa.storage.occurrence_tables import part_count, part_years, read_subject
from catdfa.storage.run_folder import RunFolder


class Replay:
    """``years`` is the run's table of years, or its flows before the accounts were closed."""

    def __init__(self, folder: RunFolder, inputs: Inputs, years: pd.DataFrame) -> None:
        self.folder, self.inputs, self.years = folder, inputs, years
        self.portfolio = Portfolio(inputs)

    def subjects(self) -> Iterator[GrossLosses]:
        """The book's occurrences, one part of the years at a time."""
        premium = self.years["premium"].to_numpy() - sum(self.inputs.context.line_premiums)
        reinstated = self.years["reinstatement_premium"].to_numpy()
        scenario = self.years["scenario"].to_numpy() - 1
        for part in range(part_count(self.inputs.years)):
            rows = part_years(self.inputs.years, part) - 1
            premiums = premium[rows], reinstated[rows]
            yield read_subject(self.folder, part, self.inputs, scenario[rows], premiums)

    def cessions(self, programme: Programme) -> Iterator[tuple[GrossLosses, Cession]]:
        for subject in self.subjects():
            yield subject, programme.cede(subject, self.inputs.model.seed)

    def flows(self, programme: Programme) -> pd.DataFrame:
        """The run's flows under another programme, ready for ``Portfolio.close``."""
        return self.with_parts([ceded_flows(*part) for part in self.cessions(programme)])

    def with_parts(self, parts: list[dict[str, Floats]]) -> pd.DataFrame:
        """The run's years with some columns replaced, from their values in each part."""
        return self.years.assign(**{c: np.concatenate([p[c] for p in parts]) for c in parts[0]})
