"""Rows of trimmed text cells, out of CSV, TSV, a workbook or a data frame."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ipmatch.formats.source import Source
from ipmatch.market import limits
from ipmatch.market.errors import InputError, InputWarning, located, quoted
from ipmatch.market.names import PADDING
from ipmatch.sheets import headings

_SEPARATORS = (",", ";", "\t", "|")
_RULE = re.compile(r"[-=_*:+| ]*")


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def first(self) -> str:
        return next(filter(None, self.cells), "")


@dataclass
class Table:
    """Rows of one width, without empty rows, comments and rules."""

    name: str
    rows: list[Row]
    comments: list[Row] = field(default_factory=list)
    after_blank: set[int] = field(default_factory=set)  # lines
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)

    @classmethod
    def of(cls, name: str, numbered: Iterable[tuple[int, Sequence[str]]]) -> "Table":
        table, width, follows_blank = cls(name, []), 0, False
        rows = table.rows
        for line, written in numbered:
            cells = [cell.strip(PADDING) for cell in written]
            while cells and not cells[-1]:
                cells.pop()
            if len(cells) == 1 and cells[0].startswith(("# ", "//")):
                table.comments.append(Row(line, cells))
            elif all(map(_RULE.fullmatch, cells)):
                follows_blank = True
            else:
                rows.append(Row(line, cells))
                table.after_blank.update([line] * follows_blank)
                follows_blank = False
                width = max(width, len(cells))
                if width * len(rows) > limits.MAX_CELLS:
                    cause = f"the table has more cells than the limit of {limits.MAX_CELLS:,}"
                    raise InputError(cause, name, line)
        for row in rows:
            row.cells.extend([""] * (width - len(row.cells)))
        return table

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, self.name, line)

    def warn(self, message: str, line: int | None = None) -> None:
        warnings.warn(located(message, self.name, line), InputWarning, stacklevel=2)


def column_letter(column: int) -> str:
    return (column_letter(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def text_table(source: Source) -> Table:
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


def frame_table(frame: Any) -> Table:
    """The header is line 1. An index that is not just a count holds the names."""
    counts = frame.index.name is None and frame.index.dtype.kind in "iu"
    is_numeric = all(dtype.kind in "iuf" for dtype in frame.dtypes)
    first_is_name = frame.shape[1] and headings.is_label(str(frame.columns[0]))
    if not counts or (is_numeric and not first_is_name):
        frame = frame.reset_index(
            names=frame.index.name or "name" if frame.index.nlevels == 1 else None,
            allow_duplicates=True,
        )
    values = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    rows = [[cell_text(cell) for cell in row] for row in (tuple(frame.columns), *values)]
    return Table.of("data frame", enumerate(rows, 1))
