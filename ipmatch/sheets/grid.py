"""A table of trimmed text cells, and how one is made from delimited text or a data frame."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from string import ascii_uppercase
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ipmatch.formats.source import Source
from ipmatch.market import input_limits
from ipmatch.market.errors import InputError, InputWarning, located, quoted
from ipmatch.market.names import PADDING
from ipmatch.sheets import headings

if TYPE_CHECKING:
    from pandas import DataFrame

TOP_ROWS = 30  # a header is looked for in this many rows of a table

_SEPARATORS = (",", ";", "\t", "|")
# The separator is chosen on this much of the text.
_SAMPLE_CHARACTERS = 200_000
_SAMPLE_LINES = 200
_EMPTY_OR_DIVIDER = re.compile(r"[-=_*:+| ]*")


class Row(NamedTuple):
    """A row's cells, and the line of the file on which it starts."""

    line: int
    cells: list[str]

    @property
    def filled_count(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def first_text(self) -> str:
        """The first cell that is not empty."""
        return next(filter(None, self.cells), "")


NamedRow = tuple[str, Row]  # a row, after the name of the agent whom it is about
Position = tuple[int, int]  # a cell's line and column


@dataclass
class Table:
    """The rows of one sheet.

    Attributes:
        name: What messages call the sheet.
        rows: The rows, all of one width, without empty rows, comments and dividers such as `---`.
        comments: The rows that are one cell starting with `# ` or `//`.
        lines_after_gap: The lines of the rows that follow an empty row or a divider.
        hidden_lines: The lines that a workbook hides.
        hidden_columns: The columns that a workbook hides.
        integer_columns: The columns in which a data frame has integers.
        integer_headings: The columns that a data frame labels with an integer.
    """

    name: str
    rows: list[Row]
    comments: list[Row] = field(default_factory=list)
    lines_after_gap: set[int] = field(default_factory=set)
    hidden_lines: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    integer_columns: set[int] = field(default_factory=set)
    integer_headings: set[int] = field(default_factory=set)

    @classmethod
    def from_lines(cls, name: str, lines: Iterable[tuple[int, Sequence[str]]]) -> "Table":
        """Make a table from each line's number and its cells as they were written."""
        rows: list[Row] = []
        table = cls(name, rows)
        width = 0
        follows_gap = False
        for line, written in lines:
            cells = [cell.strip(PADDING) for cell in written]
            while cells and not cells[-1]:
                cells.pop()
            if len(cells) == 1 and cells[0].startswith(("# ", "//")):
                table.comments.append(Row(line, cells))
            elif all(map(_EMPTY_OR_DIVIDER.fullmatch, cells)):
                follows_gap = True
            else:
                rows.append(Row(line, cells))
                if follows_gap:
                    table.lines_after_gap.add(line)
                follows_gap = False
                width = max(width, len(cells))
                if width * len(rows) > input_limits.MAX_CELLS:
                    cause = f"the table has more cells than the limit of {input_limits.MAX_CELLS:,}"
                    raise InputError(cause, name, line)
        for row in rows:
            row.cells.extend([""] * (width - len(row.cells)))
        return table

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, self.name, line)

    def warn(self, message: str, line: int | None = None) -> None:
        warn(message, self.name, line)


def warn(message: str, file: str | None = None, line: int | None = None) -> None:
    """Tell the user how a sheet was interpreted."""
    warnings.warn(located(message, file, line), InputWarning, stacklevel=2)


def column_letter(column: int) -> str:
    """Return a column's name in a spreadsheet: A for 0, and AA for 26."""
    leading, last = divmod(column, len(ascii_uppercase))
    prefix = column_letter(leading - 1) if leading else ""
    return prefix + ascii_uppercase[last]


def table_from_text(source: Source) -> Table:
    """Read CSV or the like. A first line `sep=;` names the separator; otherwise the text tells."""
    text = source.text
    if declaration := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.I):
        separator = declaration[1]
        text = text[declaration.end() - 1 :]  # its line end stays, so that lines keep their numbers
    else:
        sample = text[:_SAMPLE_CHARACTERS].split("\n")[:_SAMPLE_LINES]
        separator = max(_SEPARATORS, key=lambda candidate: _regularity(sample, candidate))
    if separator not in (*_SEPARATORS, ":"):
        raise source.error(f"{quoted(separator)} cannot separate cells", 1)
    # Spaces after a closing quote are padding; any other text there is an error.
    text = re.sub(rf'(?<!")" ++(?={re.escape(separator)}|\n|$)', '"', text)
    return Table.from_lines(source.name, _split_lines(source, text, separator))


def _split_lines(source: Source, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's first line and its cells. A quoted cell can span several lines."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        cause = f"a quote is not closed, or a cell is too long ({error})"
        raise source.error(cause, line) from None


def _regularity(lines: list[str], separator: str) -> tuple[float, bool]:
    """Rate a separator by how many rows it splits, and by how many of them it splits alike.

    A comma loses a draw, because it may be a decimal comma.
    """
    try:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return 0, False
    rows_by_width: Counter[int] = Counter()
    for row in rows:
        filled_count = sum(1 for cell in row if cell.strip())
        if filled_count > 1:
            rows_by_width[len(row)] += 1
    rows_alike = max(rows_by_width.values(), default=0)
    return rows_by_width.total() + rows_alike / 4, separator != ","


def cell_text(value: object) -> str:
    """Return a value of a workbook or a data frame as text. A whole number has no decimals."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def table_from_frame(frame: "DataFrame") -> Table:
    """Read a pandas data frame, whose column labels are line 1."""
    if _index_holds_names(frame):
        heading = None  # the levels of a multiple index keep their own headings
        if frame.index.nlevels == 1:
            heading = frame.index.name or "name"
        frame = frame.reset_index(names=heading, allow_duplicates=True)
    values = list(
        frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    )
    rows = [list(map(cell_text, row)) for row in (tuple(frame.columns), *values)]
    table = Table.from_lines("data frame", enumerate(rows, 1))
    for column, label in enumerate(frame.columns):
        if is_integer(label):
            table.integer_headings.add(column)
        if any(is_integer(row[column]) for row in values):
            table.integer_columns.add(column)
    return table


def is_integer(value: object) -> bool:
    """A whole float counts, since pandas turns a column of integers with a blank into floats."""
    if isinstance(value, float):
        return value.is_integer()
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def with_headings_of_places(frame: "DataFrame") -> "DataFrame":
    """Head a frame of a dictionary's items. If all are numbers, its index would pass for names."""
    if list(frame.columns) == [0, 1] and frame.index.tolist() == list(range(len(frame))):
        return frame.set_axis(["place", "capacity"], axis="columns")
    return frame


def _index_holds_names(frame: "DataFrame") -> bool:
    """An index of unnamed integers only counts rows, unless no column could hold the names."""
    is_count = frame.index.name is None and frame.index.dtype.kind in "iu"
    is_numeric = all(dtype.kind in "iuf" for dtype in frame.dtypes)
    starts_with_names = len(frame.columns) > 0 and headings.is_generic(str(frame.columns[0]))
    has_places = any(headings.says_only(headings.PLACE, str(label)) for label in frame.columns)
    return not is_count or (is_numeric and not (starts_with_names or has_places))
