"""Rows of trimmed text cells, out of CSV, TSV, a workbook or a data frame."""

import csv
import io
import os
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ipmatch.formats.source import Source
from ipmatch.market import limits
from ipmatch.market.errors import InputError, InputWarning, did_you_mean, located, quoted, some
from ipmatch.market.names import loose_key
from ipmatch.sheets import headings as headers

_SEPARATORS = (",", ";", "\t", "|")
_RULE = re.compile(r"[-=_*:+| ]*")
_ERROR_VALUE = re.compile(r"#(N/A|NV|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!)")
_TOTAL = re.compile(r"(grand |sub)?totals?\b.{0,12}|(sum|summe|average|mean|count)s?:?", re.I)
_UNIT = re.compile(r'\(.*\)|\[.*\]|\{"ImportId".*')
_PADDING = " \t\n\r\v\f\xa0\u2007\u202f\u3000\u200b\ufeff"


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


@dataclass
class Table:
    """Rows of one width, without empty rows, comments and rules."""

    name: str
    rows: list[Row]

    @classmethod
    def of(cls, name: str, numbered: Iterable[tuple[int, Sequence[str]]]) -> "Table":
        rows, width = [], 0
        for line, written in numbered:
            cells = [cell.strip(_PADDING) for cell in written]
            while cells and not cells[-1]:
                cells.pop()
            is_comment = len(cells) == 1 and cells[0].startswith(("# ", "//"))
            if not is_comment and not all(map(_RULE.fullmatch, cells)):
                rows.append(Row(line, cells))
                width = max(width, len(cells))
                if width * len(rows) > limits.MAX_CELLS:
                    cause = f"the table has more cells than the limit of {limits.MAX_CELLS:,}"
                    raise InputError(cause, name, line)
        for row in rows:
            row.cells.extend([""] * (width - len(row.cells)))
        return cls(name, rows)

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, self.name, line)

    def warn(self, message: str, line: int | None = None) -> None:
        warnings.warn(located(message, self.name, line), InputWarning, stacklevel=2)

    def header_at(self, is_header: Callable[[Row], bool]) -> int | None:
        """The first row near the top that passes the test."""
        return next((at for at, row in enumerate(self.rows[:30]) if is_header(row)), None)

    def first_wide_row(self) -> int:
        """The first row that is not a title or a note above the table."""
        widths = [row.filled for row in self.rows[:200]]
        usual = sorted(widths)[len(widths) // 2]
        return self.header_at(lambda row: row.filled >= max(2, usual - 1)) or 0

    def body(self, header: int | None, is_name: Callable[[str], bool]) -> list[Row]:
        """The rows under the header, without units, repeats of the header, and totals."""
        rows = self.rows if header is None else self.rows[header + 1 :]
        if header is not None:
            rows = [row for row in rows if row.cells != self.rows[header].cells]
        for end, pattern in ((0, _UNIT), (-1, _TOTAL), (-1, _TOTAL)):
            filled = [cell for cell in rows[end].cells if cell] if len(rows) > 1 else []
            marked = filled if end == 0 else filled[:1]
            if marked and all(pattern.fullmatch(cell) and not is_name(cell) for cell in marked):
                self.warn(f"skipped the row that starts with {quoted(filled[0])}", rows[end].line)
                rows = rows[1:] if end == 0 else rows[:-1]
        return rows

    def require_no_error_values(self, rows: list[Row], columns: Sequence[int]) -> None:
        for line, cells in rows:
            for column in columns:
                if cells[column][:1] == "#" and _ERROR_VALUE.fullmatch(cells[column]):
                    raise self.error(f"a cell holds the spreadsheet error {cells[column]}", line)

    def column_named(self, header: Row, name: str) -> int:
        """A column by its heading, or else by its position from 1."""
        keys = [loose_key(cell) for cell in header.cells]
        if keys.count(loose_key(name)) > 1:
            raise self.error(f"several columns are headed {quoted(name)}", header.line)
        if loose_key(name) in keys:
            return keys.index(loose_key(name))
        if name.isdecimal() and 1 <= int(name) <= len(keys):
            return int(name) - 1
        cause = f"no column {quoted(name)}{did_you_mean(name, header.cells)}"
        raise self.error(cause, header.line)


def open_source(given: Any, encoding: str | None) -> Source | Table:
    """`given` is a data frame, or a path, which may end in `#Sheet` for a workbook."""
    if hasattr(given, "itertuples"):
        return _frame_table(given)
    path = os.fspath(given) if isinstance(given, str | os.PathLike) else ""
    if (split := re.fullmatch(r"(.*\.xls[xm])#(.+)", path, re.I)) and not os.path.exists(path):
        from ipmatch.sheets.workbook import read_workbook

        sheets = read_workbook(Source.open(split[1]))
        return sheets[_sheet_named(split[1], split[2], list(sheets))]
    return Source.open(given, encoding)


def _sheet_named(file: str, name: str, sheets: list[str]) -> str:
    for sheet in sheets:
        if loose_key(sheet) == loose_key(name):
            return sheet
    raise InputError(f"no sheet {quoted(name)}; there are {some(list(map(quoted, sheets)))}", file)


def table_of(source: Source | Table, suits: Callable[[Table], bool]) -> Table:
    """Of several sheets in a workbook, the only one that `suits` is taken."""
    if isinstance(source, Table):
        tables = [source]
    elif source.is_workbook:
        from ipmatch.sheets.workbook import read_workbook

        tables = [table for table in read_workbook(source).values() if table.rows]
    else:
        tables = [_text_table(source)]
    if len(tables) > 1:
        tabular = [t for t in tables if sum(row.filled > 1 for row in t.rows[:50]) > 1]
        tables = [table for table in tables if suits(table)] or tabular or tables
    if len(tables) > 1:
        names = some([quoted(table.name) for table in tables])
        raise InputError(f"several sheets could be meant; give one of {names}", source.name)
    if not tables or not tables[0].rows:
        raise InputError("the table is empty", source.name, 1)
    return tables[0]


def _text_table(source: Source) -> Table:
    text = source.text
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.I):
        text, separator = text[declared.end() - 1 :], declared[1]
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _regularity(text[:200_000], candidate))
    if separator not in (*_SEPARATORS, ":"):
        raise source.error(f"{quoted(separator)} cannot separate cells", 1)
    # Spaces after a closing quote are padding; any other text there is an error.
    text = re.sub(rf'(?<!")" ++(?={re.escape(separator)}|\n|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1

    def numbered() -> Iterable[tuple[int, list[str]]]:
        nonlocal line
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1

    try:
        return Table.of(source.name, numbered())
    except csv.Error as error:
        raise source.error(
            f"a quote is not closed, or a cell is too long ({error})", line
        ) from None


def _regularity(sample: str, separator: str) -> tuple[float, bool]:
    """How many rows the separator splits, and how evenly. Decimal commas lose a draw."""
    try:
        rows = list(
            csv.reader(sample.split("\n")[:200], delimiter=separator, skipinitialspace=True)
        )
    except csv.Error:
        return 0, False
    widths = Counter(len(row) for row in rows if sum(bool(cell.strip()) for cell in row) > 1)
    return widths.total() + max(widths.values(), default=0) / 4, separator != ","


def cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def _frame_table(frame: Any) -> Table:
    """The header is line 1. An index that is not just a count holds the names."""
    counts = frame.index.name is None and frame.index.dtype.kind in "iu"
    is_numeric = all(dtype.kind in "iuf" for dtype in frame.dtypes)
    first_is_name = frame.shape[1] and headers.is_label(str(frame.columns[0]))
    if not counts or (is_numeric and not first_is_name):
        frame = frame.reset_index(
            names=frame.index.name or "name" if frame.index.nlevels == 1 else None,
            allow_duplicates=True,
        )
    values = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    rows = [[cell_text(cell) for cell in row] for row in (tuple(frame.columns), *values)]
    return Table.of("data frame", enumerate(rows, 1))
