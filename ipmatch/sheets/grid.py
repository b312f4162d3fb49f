"""A table of trimmed text cells, and how one is made from delimited text."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from string import ascii_uppercase
from typing import NamedTuple

from ipmatch.formats.source import Source
from ipmatch.market import input_limits
from ipmatch.market.errors import InputError, InputWarning, located, quoted
from ipmatch.market.names import PADDING
from ipmatch.market.questions import Answer, Question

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

    def joined(self, columns: Sequence[int]) -> str:
        """Return the cells of these columns as one name."""
        if len(columns) == 1:
            return self.cells[columns[0]]
        return " ".join(filter(None, (self.cells[column] for column in columns)))


NamedRow = tuple[str, Row]  # a row, after the name of the agent whom it is about
Position = tuple[int, int]  # a cell's line and column


class Address(NamedTuple):
    """Where the user finds a cell, in the form of `Amendment.where`. `cell` is such as `B7`."""

    file: str
    line: int
    cell: str


@dataclass(eq=False)
class Table:
    """The rows of one sheet.

    Attributes:
        name: What messages call the sheet.
        title: Its title, if it is one of a workbook's.
        rows: The rows, all of one width, without empty rows, comments and dividers such as `---`.
        comments: The rows that are one cell starting with `# ` or `//`.
        lines_after_gap: The lines of the rows that follow an empty row or a divider.
        hidden_lines: The lines that a workbook hides.
        hidden_columns: The columns that a workbook hides.
        crossed_out: The cells whose text is struck through, in an .xlsx workbook.
        integer_columns: The columns in which a data frame has integers.
        integer_headings: The columns that a data frame labels with an integer.
        seats: By place, the seats that a sheet gave before it was rearranged into this table.
    """

    name: str
    rows: list[Row]
    title: str = ""
    comments: list[Row] = field(default_factory=list)
    lines_after_gap: set[int] = field(default_factory=set)
    hidden_lines: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    crossed_out: set[Position] = field(default_factory=set)
    integer_columns: set[int] = field(default_factory=set)
    integer_headings: set[int] = field(default_factory=set)
    seats: dict[str, int] = field(default_factory=dict)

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

    @property
    def is_tabular(self) -> bool:
        """Whether several rows have several cells, so that it is more than a page of notes."""
        return sum(row.filled_count > 1 for row in self.rows[:TOP_ROWS]) > 1

    @property
    def parts(self) -> list["Table"]:
        """The sheets that the table is made of."""
        return [self]

    def address(self, line: int, column: int) -> Address:
        """Return where a cell is in the file. A rearranged table overrides this."""
        return Address(self.name, line, f"{column_letter(column)}{line}")

    def row_label(self, line: int) -> str:
        """Return what messages and options call a row. A rearranged table overrides this."""
        return str(line)

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, *self._file_and_line(line))

    def warn(self, message: str, line: int | None = None) -> None:
        warn(message, *self._file_and_line(line))

    def question(
        self, text: str, answers: Sequence[Answer], line: int | None, is_first_taken: bool = False
    ) -> Question:
        return Question(text, answers, *self._file_and_line(line), is_first_taken)

    def _file_and_line(self, line: int | None) -> tuple[str, int | None]:
        if line is None:
            return self.name, None
        address = self.address(line, 0)
        return address.file, address.line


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
    text = _without_stray_line_ends(text, separator)
    # Spaces after a closing quote are padding; any other text there is an error.
    text = re.sub(rf'(?<!")" ++(?={re.escape(separator)}|\n|$)', '"', text)
    return Table.from_lines(source.name, _split_lines(source, text, separator))


def _without_stray_line_ends(text: str, separator: str) -> str:
    """Drop another separator that only ends lines, as when a file was saved again in Excel."""
    first_line, _, _ = text.lstrip().partition("\n")
    for stray in _SEPARATORS:
        if stray != separator and first_line.endswith(stray):
            trimmed = re.sub(rf"{re.escape(stray)}++$", "", text, flags=re.M)
            if stray not in trimmed:
                return trimmed
    return text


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
