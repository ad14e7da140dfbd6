"""A stored run as a book, which can be changed on the run's years."""

from catdfa.analysis.book import Book
from catdfa.analysis.portfolio import Portfolio
from catdfa.storage.occurrence_tables import StoredYears
from catdfa.storage.run import Run, folder_of
from catdfa.storage.stored_inputs import stored_inputs


def stored_book(run: Run) -> Book:
    """Return a run's book. Its years are streamed, and its cedants' losses are left unread."""
    folder = folder_of(run)
    inputs = stored_inputs(folder, cedants=())
    years = StoredYears(folder, inputs, run.table("years"), run.manifest["part_years"])
    return Book.of(Portfolio(inputs), years)
