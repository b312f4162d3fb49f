"""One sheet of a workbook while its cells are collected, whatever the file's format."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from ipmatch.market import input_limits
from ipmatch.market.errors import InputError
from ipmatch.sheets.grid import Row, Table, cell_text, column_letter

XmlElement = Any  # comes from defusedxml, which has no types
# By title, a function that reads the sheet. It takes what messages are to call the sheet.
Loaders = dict[str, Callable[[str], "Worksheet"]]

_MAX_ROWS = 1_048_576  # Excel's own limit
MAX_COLUMNS = 2**14  # likewise
# A few bytes can describe a huge sheet. A real one needs bytes in proportion to its cells.
_CELLS_IN_ANY_SHEET = 100_000
_CELLS_PER_BYTE = 50
_MAX_GAP_IN_COLUMNS = 500  # a cell beyond such a gap is no part of the table


class MergedRange(NamedTuple):
    """A rectangle of cells that is shown as one. As in `range`, the stops are not part of it."""

    top: int
    row_stop: int
    left: int
    column_stop: int


@dataclass
class Worksheet:
    """The cells of one sheet as text. Rows and columns count from 0.

    Attributes:
        name: What messages call the sheet.
        size_in_bytes: The size of its description, which limits the cells that it may have.
    """

    name: str
    size_in_bytes: int
    rows: dict[int, list[str]] = field(default_factory=dict)
    merged: list[MergedRange] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    crossed_out: set[tuple[int, int]] = field(default_factory=set)
    cells_written: int = 0

    @property
    def max_cells(self) -> int:
        in_proportion = _CELLS_IN_ANY_SHEET + _CELLS_PER_BYTE * self.size_in_bytes
        return min(in_proportion, input_limits.MAX_CELLS)

    def set_row(self, row: int, cells: list[str]) -> None:
        self._count(len(cells), row, len(cells) - 1)
        self.rows[row] = cells

    def set_cell(self, row: int, column: int, text: str) -> None:
        self.fill(MergedRange(row, row + 1, column, column + 1), text)

    def fill(self, area: MergedRange, text: str) -> None:
        """Write the text in each cell of a rectangle, which is counted before it is filled."""
        top, row_stop, left, column_stop = area
        self._count((row_stop - top) * (column_stop - left), row_stop - 1, column_stop - 1)
        for row in range(top, row_stop):
            cells = self.rows.setdefault(row, [])
            if len(cells) < left:
                self._count(left - len(cells), row, left)
                cells.extend([""] * (left - len(cells)))
            cells[left:column_stop] = [text] * (column_stop - left)

    def _count(self, cell_count: int, row: int, column: int) -> None:
        """Count cells that reach to this one, and refuse the sheet if they are too many."""
        self.cells_written += cell_count
        if self.cells_written > self.max_cells or row >= _MAX_ROWS or column >= MAX_COLUMNS:
            raise self._too_large(row, column)

    def _too_large(self, row: int, column: int) -> InputError:
        cause = (
            f"the sheet reaches to cell {column_letter(column)}{row + 1}, and is larger than the "
            f"limit of {self.max_cells:,} cells for a file of its size; delete what is not data"
        )
        return InputError(cause, self.name, row + 1)

    def to_table(self, title: str) -> Table:
        """Return the sheet as a table, with a merged cell's text in each cell that it covers."""
        far_cells = self._remove_far_cells()
        width = max(map(len, self.rows.values()), default=0)
        height = max(self.rows, default=-1) + 1
        if width * len(self.rows) > self.max_cells:
            raise self._too_large(max(self.rows, key=lambda row: len(self.rows[row])), width - 1)
        for top, row_stop, left, column_stop in sorted(self.merged):
            cells = self.rows.get(top, [])
            # A title or a note across the sheet is alone in its row, and stays one cell.
            if any(cells[left : left + 1]) and len(cells) - cells.count("") > 1:
                area = MergedRange(top, min(row_stop, height), left, min(column_stop, width))
                self.fill(area, cells[left])
        table = Table.from_lines(self.name, self._lines())
        table.title = title
        table.comments += far_cells
        table.hidden_lines = {row + 1 for row in self.hidden_rows}
        table.hidden_columns = self.hidden_columns
        table.crossed_out = {(row + 1, column) for row, column in self.crossed_out}
        return table

    def _lines(self) -> list[tuple[int, list[str]]]:
        """Return the rows by line, with one empty row for each gap between them."""
        lines: list[tuple[int, list[str]]] = []
        for row, cells in sorted(self.rows.items()):
            if row and row - 1 not in self.rows:
                lines.append((row, []))
            lines.append((row + 1, cells))
        return lines

    def _remove_far_cells(self) -> list[Row]:
        """Cut off what stands far to the right of the table, and return it as notes."""
        if all(len(cells) <= _MAX_GAP_IN_COLUMNS for cells in self.rows.values()):
            return []
        rows = self.rows.values()
        used = sorted({column for cells in rows for column, cell in enumerate(cells) if cell})
        gaps = (left for left, right in pairwise(used) if right - left > _MAX_GAP_IN_COLUMNS)
        width = next(gaps, max(used, default=0)) + 1
        notes = []
        for row, cells in self.rows.items():
            if texts := list(filter(str.strip, cells[width:])):
                notes.append(Row(row + 1, texts))
            del cells[width:]
        return notes


def displayed(value: object, number_format: str = "") -> str:
    """Return a value as text. Of the number format, only per cent and added zeros are applied."""
    if isinstance(value, str):
        return value
    if number_format and isinstance(value, int | float):
        if number_format.endswith("%"):
            return f"{value * 100:.12g}%"
        if re.fullmatch("00+", number_format):
            return cell_text(value).zfill(len(number_format))
        if re.fullmatch(r"0\.00+", number_format) and value % 1:  # `2.10` may name a section
            padded = f"{value:.{len(number_format) - len('0.')}f}"
            return padded if float(padded) == value else cell_text(value)
    return cell_text(value)
