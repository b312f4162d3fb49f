"""Skipping the rows that belong to nobody: notes, and statistics of the other rows."""

from itertools import pairwise

from ipmatch.sheets import headings
from ipmatch.sheets.cells import is_blank, is_number, is_time, is_too_long_for_name
from ipmatch.sheets.grid import Row
from ipmatch.sheets.options import EMPTY_ROWS
from ipmatch.sheets.reading import SAMPLE_ROWS, Reading
from ipmatch.sheets.totals import count_statistics

_MAX_CELLS_IN_NOTE = 3
_CELLS_IN_DATED_NOTE = 2  # a label and a date
_USUALLY_FILLED = 0.7  # the share of rows above which a column is expected to be filled
_MIN_SPACES_BEFORE_FULL_STOP = 3  # with fewer, the stop may end a name's initial
_MIN_ROWS_WITH_TOTAL_ON_TOP = 3


def skip_margins(reading: Reading, name_columns: list[int], value_columns: list[int]) -> None:
    """Skip notes and statistics. `value_columns` are the other columns that the layout uses."""
    has_numbers = any(map(reading.is_numeric, value_columns))
    finder = _NoteFinder(reading, name_columns, value_columns)
    if reading.layout != "list":
        reading.skip(finder.section_titles(), "title")
    reading.skip(finder.notes(), "note")
    count = _count_statistics_at_end(reading, name_columns[0], value_columns, has_numbers)
    reading.skip(reading.body[len(reading.body) - count :], "statistic")
    if has_numbers and len(reading.body) >= _MIN_ROWS_WITH_TOTAL_ON_TOP:
        label = reading.body[0].first_text
        is_total = headings.says_only(headings.TOTAL, label)
        if is_total and not reading.known.is_name(label):
            reading.skip(reading.body[:1], "statistic")


class _NoteFinder:
    """Tells notes from the rows of agents who filled in little or nothing."""

    def __init__(self, reading: Reading, name_columns: list[int], value_columns: list[int]) -> None:
        self.reading = reading
        self.known = reading.known
        self.name_column = name_columns[0]
        self.value_columns = value_columns
        self.are_names_sentences = reading.mostly(self.name_column, _is_sentence)
        self.lines_after_gap = [
            row.line
            for above, row in pairwise(reading.body)
            if row.line - above.line > 1 and row.line in reading.table.lines_after_gap
        ]
        # Whether an agent's row has something, such as a time, beside its name and its values.
        used = {*name_columns, *value_columns}
        others = [column for column in reading.filled_columns if column not in used]
        self.expects_other_cells = any(map(self._is_usually_filled, others))

    def notes(self) -> list[Row]:
        is_bare_list = not self.value_columns and len(self.reading.filled_columns) <= 1
        if is_bare_list and not self.lines_after_gap:
            return []  # nothing could tell a note from a name
        body = self.reading.body
        return [
            row for row in body if row.filled_count <= _MAX_CELLS_IN_NOTE and self._is_note(row)
        ]

    def section_titles(self) -> list[Row]:
        """Return the rows without values that stand over groups of rows, as `Year 3` does.

        The first group has a title too. Something more must set the titles apart from people who
        chose nothing: a gap before each, one wording, or the lack of what everyone else has.
        """
        reading = self.reading
        body = reading.body
        if EMPTY_ROWS in reading.options.skip_rows:
            return [row for row in body if not self._has_values(row)]
        if self._has_values(body[0]):
            return []
        titles = [
            row
            for row, below in pairwise(body)
            if not self._has_values(row) and self._has_values(below) and self._is_lone_text(row)
        ]
        if not titles or titles[0] is not body[0]:
            return []
        after_gaps = [row for row in titles if row is body[0] or row.line in self.lines_after_gap]
        if len(after_gaps) > 1:
            return after_gaps
        wording = _first_word(body[0])
        worded = [row for row in titles if _first_word(row) == wording]
        people = (row for row in body[:SAMPLE_ROWS] if self._has_values(row))
        if len(worded) > 1 and all(_first_word(row) != wording for row in people):
            return worded
        is_unnamed = not body[0].cells[self.name_column]
        return titles if is_unnamed or (self.expects_other_cells and len(titles) > 1) else []

    def _has_values(self, row: Row) -> bool:
        return any(not is_blank(row.cells[column]) for column in self.value_columns)

    def _is_lone_text(self, row: Row) -> bool:
        """Whether the row has one text among the table's columns, and that is nobody's name."""
        last = max(self.name_column, *self.value_columns)
        texts = set(row.cells[: last + 1]) - {""}
        return len(texts) == 1 and not self.known.is_mentioned(row.first_text)

    def _is_usually_filled(self, column: int) -> bool:
        rows = self.reading.body[:SAMPLE_ROWS]
        rows = [row for row in rows if self._has_values(row)] or rows
        return sum(1 for row in rows if row.cells[column]) > _USUALLY_FILLED * len(rows)

    def _is_note(self, row: Row) -> bool:
        if not self._looks_like_note(row):
            return False
        name = row.cells[self.name_column]
        return not (name and (self.known.is_name(name) or self.known.is_mentioned(name)))

    def _looks_like_note(self, row: Row) -> bool:
        name = row.cells[self.name_column]
        values = [row.cells[column] for column in self.value_columns if row.cells[column]]
        if values:
            return self._are_values_a_note(row, values)
        if not name:
            return row.filled_count == 1 or row.first_text.endswith(":")
        return row.filled_count == 1 and self._is_lone_name_a_note(name, row.line)

    def _are_values_a_note(self, row: Row, values: list[str]) -> bool:
        """Whether the row has prose where choices would be, or is like `Exported:` and a date."""
        if (
            row.filled_count == 1
            and _is_sentence(values[0])
            and not self.known.is_partner(values[0])
        ):
            return True
        if row.filled_count == _CELLS_IN_DATED_NOTE and is_time(values[0]):
            return True
        if not row.first_text.endswith(":"):
            return False
        return not any(map(self.known.is_partner, values)) and not all(map(is_number, values))

    def _is_lone_name_a_note(self, name: str, line: int) -> bool:
        """Judge a row whose only text stands in the column of the names."""
        has_several_words = " " in name
        if self._is_in_footer(line) and (has_several_words or self.reading.layout != "list"):
            return True
        if self.are_names_sentences:
            return False
        return _is_sentence(name) or (self.expects_other_cells and has_several_words)

    def _is_in_footer(self, line: int) -> bool:
        """Whether the body has just one gap, in its second half, and the line comes after that."""
        if len(self.lines_after_gap) != 1:
            return False
        body = self.reading.body
        return line >= self.lines_after_gap[0] > body[len(body) // 2].line


def _first_word(row: Row) -> str:
    return headings.words(row.first_text).partition(" ")[0]


def _is_sentence(cell: str) -> bool:
    spaces = cell.count(" ")
    return (
        ": " in cell
        or is_too_long_for_name(cell)
        or cell.startswith("*")
        or (spaces > 1 and cell[-1] in "!:")
        or (spaces >= _MIN_SPACES_BEFORE_FULL_STOP and cell[-1] == ".")
    )


def _count_statistics_at_end(
    reading: Reading, name_column: int, value_columns: list[int], has_numbers: bool
) -> int:
    """Return how many of the last rows are statistics."""
    body = reading.body
    known = reading.known
    labels = [row.cells[name_column] or _label_elsewhere(row) for row in body]
    if reading.layout == "long table":  # one number is no evidence, so only the label counts
        return 1 if headings.says_only(headings.TOTAL, labels[-1]) else 0
    count = 0
    if value_columns:
        series = [[row.cells[column] for column in value_columns] for row in body]
        count = count_statistics(
            labels, series, lambda label: known.is_name(label) or known.is_mentioned(label)
        )
    # Numbers under columns of names can only count them.
    if reading.layout == "choices" and not has_numbers:
        while count + 1 < len(body) and _has_only_counts(reading, body[-1 - count], value_columns):
            count += 1
    return count


def _label_elsewhere(row: Row) -> str:
    """Return the label of a row that has none in the column of the names."""
    return "" if is_number(row.first_text) else row.first_text


def _has_only_counts(reading: Reading, row: Row, choice_columns: list[int]) -> bool:
    """Whether the row has numbers in place of choices. One alone may be a mistyped choice."""
    known = reading.known
    cells = [row.cells[column] for column in choice_columns if row.cells[column]]
    is_one_enough = len(choice_columns) <= 1 and known.partners is None
    if len(cells) < (1 if is_one_enough else 2):
        return False
    return all(is_number(cell) and not known.is_partner(cell) for cell in cells)
