"""What became of each part of a file. Whatever is not read is named until the user confirms it."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from catdfa._names import first_few, snake_case
from catdfa.components.contracts.term_tables import LABEL_PREFIX
from catdfa.errors import Code, Finding, Problem, suggest
from catdfa.inputs.reader.column import SheetColumn, cell_text
from catdfa.inputs.reader.header import NO_HEADER, Grid
from catdfa.inputs.reader.names import column_letters, quoted, squash
from catdfa.inputs.table_options import TableFile, as_toml

_SAMPLES, _SAMPLED_ROWS = 10, 200
_MOST_PARTS, _FIRST_WORDS, _LONGEST_TEXT = 40, 6, 200


class Fates:
    """The parts of one file: its table's columns, and the text ``outside`` the table.

    ``uses`` lists what each header is read as, and ``read`` has further headers that need no
    confirming, such as a vendor's. ``judge`` fills in ``verdicts``, which call each header and each
    row of text "read", "label", "left out" or "unconfirmed".
    """

    def __init__(self, name: str, file: TableFile, grid: Grid) -> None:
        self.name, self.file, self.is_transposed = name, file, grid.transposed
        self.header_rows = grid.header_rows or (len(grid.top),)
        titles = {n: row for n, row in enumerate(grid.top, 1) if n not in self.header_rows}
        texts = {n: " ".join(filter(None, map(cell_text, row))) for n, row in titles.items()}
        self.outside = {at: text for at, text in (texts | grid.outside).items() if squash(text)}
        self.uses: dict[str, list[str]] = {c.header: [] for c in grid.columns if c.header}
        self.read: set[str] = set()
        self.verdicts: dict[str | int, str] = {}
        self._columns = [self._named(c) for c in grid.columns if not _is_index(c)]
        self.places = {column.place: column.header for column in self._columns}
        self.hidden = grid.hidden
        self._matched: set[str] = set()

    def add(self, column: SheetColumn) -> None:
        """Count a column that the recipe has made, so that it too must be read or confirmed."""
        if column.header not in self.uses:
            self.uses[column.header] = []
            self._columns.append(column)

    def judge(self, used: Collection[str], reasons: Mapping[str, str]) -> Iterator[Finding]:
        """Yield one finding that names all that is unconfirmed, and a mistake for each idle label.

        ``used`` has the headers of the labels that the model uses. ``reasons`` says, by header, why
        a column of a known name has no effect here.
        """
        parts = [*self._unread_columns(used, reasons), *self._unread_texts()]
        unread = [c for c in self._columns if self.verdicts[c.header] == "unconfirmed"]
        self._columns = []  # a large table's cells must not outlive its reading
        for label in self.file.own_labels:
            if label not in self._matched:
                cure = suggest(label, [named for _, named in parts if named])
                cause = f"labels names {quoted(label)}, which is no unread column or text"
                yield Problem(f"{cause}; {cure if parts else 'remove it'}", self.name)
        if not parts:
            return
        named = [description for description, _ in parts[:_MOST_PARTS]]
        named += [f"and {len(parts) - _MOST_PARTS:,} more"] * (len(parts) > _MOST_PARTS)
        text = f"these parts are unconfirmed: {'; '.join(named)}"
        found = Code.unconfirmed.finding(f"{self.name}: {text}", self.name)
        if new := [label for _, label in parts if label]:
            cure = self.file.cure("use columns, constants, keep_rows or scale", "edit the terms")
            if choices := [o for c in unread[:_MOST_PARTS] if (o := _keeping_commonest(c))]:
                cure += self.file.cure(f", as in {' or '.join(choices[:3])}", "")
            text += f". If what is unread should change a figure, {cure}. If not"
            labels = [*(label for label in self.file.labels if label in self._matched), *new]
            found = self.file.offer(self.name, Code.unconfirmed, text, {"labels": labels})
        if self.file.strict and self.file.origin.has_options:
            message = "strict is set, and " + found.message.removeprefix(f"{self.name}: ")
            found = Problem(message, self.name, code=found.code, recipe=found.recipe)
        yield found

    def _unread_columns(
        self, used: Collection[str], reasons: Mapping[str, str]
    ) -> Iterator[tuple[str, str]]:
        """Yield a description of each unconfirmed column, with the label that would confirm it."""
        ignored = set(map(squash, self.file.ignore_columns))
        for column in self._columns:
            header, key = column.header, squash(column.header)
            uses = self.uses.get(header, [])
            is_read = (header in self.read or set(uses) - {"label"}) and header not in reasons
            labels = {text for text in self.file.labels if squash(text) == key}
            self._matched |= labels if not is_read or "label" in uses else set()
            is_label = labels or header in used or snake_case(header).startswith(LABEL_PREFIX)
            verdict = "read" if is_read else "label"
            if key in ignored:
                verdict = "left out"
            elif is_read:
                if column.place in self.hidden and header not in self.file.columns.values():
                    verdict = "unconfirmed"
                    cure = "name it in columns or in ignore_columns"
                    yield f"the column {quoted(header)}, which is hidden but in use ({cure})", ""
            elif not is_label and (cells := _first_cells(column)):
                verdict, why = "unconfirmed", f"; {reasons[header]}" if header in reasons else ""
                what = f"the column {quoted(header)}" if header in self.uses else header
                yield f"{what} ({first_few(cells, 3)}{why})", header
            self.verdicts[header] = verdict

    def _unread_texts(self) -> Iterator[tuple[str, str]]:
        """Yield a description of each unconfirmed title or note, with its first words."""
        headers = set(map(squash, self.uses))  # a column called Notes confirms no footnote
        for at, text in self.outside.items():
            words = f"{snake_case(text)}_"
            labels = {
                label
                for label in self.file.labels
                if words.startswith(f"{snake_case(label)}_")
                and (squash(label) not in headers or squash(label) == squash(text))
            }
            self._matched |= labels
            self.verdicts[at] = "label" if labels else "unconfirmed"
            if not labels:
                where = at if isinstance(at, str) else self._place(at - 1, self.is_transposed)
                shown = " ".join(text.split())
                cut = shown[:_LONGEST_TEXT] + "..." * (len(shown) > _LONGEST_TEXT)
                yield f"{where}, '{cut}'", first_words(text)

    def _named(self, column: SheetColumn) -> SheetColumn:
        """Return a column under its header, or if it has none, under a name such as 'column G'."""
        if squash(column.header):
            return column
        return replace(column, header=self._place(column.place or 0, not self.is_transposed))

    @staticmethod
    def _place(position: int, is_column: bool) -> str:
        return f"column {column_letters(position)}" if is_column else f"row {position + 1}"


def first_words(text: str) -> str:
    """Return the label that confirms a title or note."""
    return " ".join(text.split()[:_FIRST_WORDS])


def _keeping_commonest(column: SheetColumn) -> str:
    """Return the option that keeps a column's commonest rows, if it has just two or three words."""
    counts = Counter(filter(None, map(cell_text, column.take(slice(_SAMPLED_ROWS)).values())))
    if not 1 < len(counts) < min(4, counts.total()) or not all(t[:2].isalpha() for t in counts):
        return ""
    return f"keep_rows = {as_toml({column.header: [counts.most_common(1)[0][0]]})}"


def _first_cells(column: SheetColumn) -> list[str]:
    """Return some distinct cells from all down a column, quoted, or none if it is empty."""
    starts = range(0, len(column), max(len(column) // _SAMPLES, _SAMPLED_ROWS))
    parts = (column.take(slice(start, start + _SAMPLED_ROWS)) for start in starts)
    texts = dict.fromkeys(text for part in parts for text in map(cell_text, part.values()) if text)
    return list(map(quoted, list(texts or filter(None, column.distinct()[1]))[:4]))


def _is_index(column: SheetColumn) -> bool:
    """Return whether a column is the unnamed one of row numbers that pandas and R write."""
    if not NO_HEADER.fullmatch(squash(column.header)) or (column.place and not column.header):
        return False
    texts = column.take(slice(20)).distinct()[1]
    return all(map(str.isdigit, texts)) and len(texts) == min(len(column), 20)
