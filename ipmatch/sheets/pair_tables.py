"""Finding the rows and the two columns of names in a table of pairs, such as a matching."""

from collections.abc import Callable
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

from ipmatch.formats.spellings import SPELLINGS
from ipmatch.market.errors import quoted, some
from ipmatch.market.market import Market
from ipmatch.market.names import PADDING, Directory
from ipmatch.sheets import headings
from ipmatch.sheets.grid import TOP_ROWS, Row, Table, column_letter
from ipmatch.sheets.opening import Book
from ipmatch.sheets.reading import SAMPLE_ROWS

# The headings of the names in the tables that ipmatch writes. Each has a column `choice` too.
_OUR_HEADINGS = (("left", "right"), ("agent", "partner"), ("name", "place"))
_COLUMNS_SEARCHED = 50
_LAST_ROWS_SEARCHED = 2  # for a row of totals that someone added to our table


class PairTable(NamedTuple):
    """A table, its rows under any header, and the columns of the left and the right names."""

    table: Table
    rows: list[Row]
    columns: tuple[int, int]


class AgentFinder:
    """Finds an agent of one side by a cell that ipmatch wrote or that a person retyped."""

    def __init__(self, directory: Directory) -> None:
        self.directory = directory

    @cached_property
    def _written_forms(self) -> list[Directory]:
        """The names in each of the ways in which a file may spell them."""
        names = list(map(str, self.directory.names))
        return [
            Directory([spell(name).strip(PADDING) for name in names], self.directory.offset)
            for spell in SPELLINGS
        ]

    def get(self, cell: str) -> int | None:
        """Return the agent's number, or None. An exact spelling goes before any loose one."""
        if not cell:
            return None
        agent = self.directory.get(cell)
        if agent is not None:  # the usual case, which spares making the written forms
            return agent
        for loose in (False, True):
            for directory in (self.directory, *self._written_forms):
                agent = directory.get(cell, loose)
                if agent is not None:
                    return agent
        return None


def find_pair_table(market: Market, book: Book) -> PairTable:
    """Find the pairs by the headings that ipmatch writes, or else by the market's names."""
    return _PairSearch(market).find(book)


class _PairSearch:
    """The search for the pairs of one market."""

    def __init__(self, market: Market) -> None:
        self.lefts, self.rights = map(AgentFinder, market.directories)

    def find(self, book: Book) -> PairTable:
        table = book.pick(self._suitability)
        if table.width == 1:
            table = _split_at_spaces(table)
        for index, row in enumerate(table.rows[:TOP_ROWS]):
            if columns := _our_columns(row):
                if row.cells.count(row.cells[columns[1]]) > 1:
                    message = f"several columns are headed {quoted(row.cells[columns[1]])}"
                    table.warn(f"{message}; the first one counts", row.line)
                rows = self._rows_under_our_header(table, index)
                return PairTable(table, rows, (self._id_column(rows, *columns), columns[1]))
        return self._find_by_names(table)

    def _id_column(self, rows: list[Row], headed: int, place: int) -> int:
        """Return the column by which people go. If that is an id, it stands before their names."""

        def count_names(column: int) -> int:
            return sum(self.lefts.get(row.cells[column]) is not None for row in rows[:SAMPLE_ROWS])

        before = headed - 1 if 0 < headed < place else headed
        return before if count_names(before) > count_names(headed) else headed

    def _has_name(self, row: Row) -> bool:
        return any(
            self.lefts.get(cell) is not None or self.rights.get(cell) is not None
            for cell in row.cells
        )

    def _suitability(self, table: Table) -> int:
        """Give two points for our own header, and one for a name with something beside it."""
        top = table.rows[:TOP_ROWS]
        points = 0
        if any(map(_our_columns, top)):
            points += 2
        if any(row.filled_count > 1 and self._has_name(row) for row in top):
            points += 1
        return points

    def _rows_under_our_header(self, table: Table, header_index: int) -> list[Row]:
        """Return the rows without repeats of the header, and without totals at the end."""
        header = table.rows[header_index]
        rows = [row for row in table.rows[header_index + 1 :] if row.cells != header.cells]
        for row in rows[-_LAST_ROWS_SEARCHED:]:
            if headings.says_only(headings.STATISTIC, row.first_text) and not self._has_name(row):
                table.warn(f"skipped the row that starts with {quoted(row.first_text)}", row.line)
                rows.remove(row)
        return rows

    def _find_by_names(self, table: Table) -> PairTable:
        """Take the rows from the first that has a name, and the columns that have most names."""
        start = _first_index(table, self._has_name)
        if start is None:
            is_only_header = len(table.rows) == 1 and any(
                map(headings.is_person, table.rows[0].cells)
            )
            if not is_only_header:
                last = table.rows[-1]
                raise table.error(self.lefts.directory.unknown(last.cells[0]), last.line)
        rows = [] if start is None else table.rows[start:]
        header = table.rows[start - 1].cells if start else [""] * table.width
        return PairTable(table, rows, self._choose_columns(table, header, rows))

    def _choose_columns(self, table: Table, header: list[str], rows: list[Row]) -> tuple[int, int]:
        """Return the likeliest columns, and warn if another could as well hold the partners."""
        columns = range(min(table.width, _COLUMNS_SEARCHED))
        likely_lefts = _columns_with_names(self.lefts, rows, columns)
        likely_rights = _columns_with_names(self.rights, rows, columns)

        def evidence(pair: tuple[int, int]) -> tuple[int, ...]:
            left, right = pair
            likely_count = sum((left in likely_lefts, right in likely_rights))
            # A form with the allocation added has places under `Choice 1` too.
            is_choice = headings.is_choice(header[right])
            return likely_count, not is_choice, headings.mentions(headings.OUTCOME, header[right])

        def title(column: int) -> str:
            return quoted(header[column] or column_letter(column))

        best = max(permutations(columns, 2), key=evidence)
        left, right = best
        rivals = [
            title(column)
            for column in likely_rights
            if column not in best and evidence((left, column)) == evidence(best)
        ]
        if rivals:
            table.warn(
                f"took the partners from column {title(right)}, not from {some(rivals)}; head the "
                "columns left, right and choice to say which"
            )
        return left, right


def _first_index(table: Table, test: Callable[[Row], bool]) -> int | None:
    """Return the index of the first row near the top that passes the test."""
    return next((index for index, row in enumerate(table.rows[:TOP_ROWS]) if test(row)), None)


def _split_at_spaces(table: Table) -> Table:
    """Split a table of one column into words. An empty column is added, so that it has two."""
    split = Table.from_lines(table.name, ((row.line, row.cells[0].split()) for row in table.rows))
    for row in split.rows:
        row.cells.append("")
    return split


def _our_columns(row: Row) -> tuple[int, int] | None:
    """Return the columns of the names if the row is a header that ipmatch writes."""
    words = list(map(headings.words, row.cells))
    if "choice" in words:
        for left, right in _OUR_HEADINGS:
            if left in words and right in words:
                return words.index(left), words.index(right)
    return None


def _columns_with_names(finder: AgentFinder, rows: list[Row], columns: range) -> list[int]:
    """Return the columns with over half as many of a side's names as the best column has.

    A few wrong names must not make another column look better than the right one.
    """
    sample = rows[:SAMPLE_ROWS]
    counts = [
        sum(finder.get(row.cells[column]) is not None for row in sample) for column in columns
    ]
    return [column for column in columns if 2 * counts[column] > max(counts)]
