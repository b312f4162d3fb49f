"""Writing workbooks. They are built in memory, so that no scratch file ever holds a name."""

import io
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ipmatch.formats.saving import OutputError, write_bytes
from ipmatch.formats.source import FilePath
from ipmatch.formats.spellings import WITHIN_ESCAPE, in_workbook
from ipmatch.market.errors import quoted

if TYPE_CHECKING:
    from xlsxwriter.format import Format
    from xlsxwriter.worksheet import Worksheet

# Excel's limits.
_MAX_SHEET_ROWS = 1_048_576
_MAX_CELL_CHARACTERS = 32_767

# A column is as wide as its longest cell in the first rows, plus a margin. Widths are characters.
_SAMPLED_ROWS = 200
_COLUMN_MARGIN = 5  # it has room for the button of the filter
_MAX_COLUMN_WIDTH = 80

_FORMULA_STARTS = ("=", "+", "-", "@")


class _Styles(NamedTuple):
    header: "Format"
    body: "Format"
    like_formula: "Format"


def write_sheets(
    path: FilePath, sheets: Mapping[str, Iterable[Sequence[object]]], raw: Container[str] = ()
) -> None:
    """Write a workbook, given each sheet's rows by its title.

    The first row of each sheet is its header. Text is stored as text, never as a formula. A sheet
    has filters and wrapped text, unless it is `raw`, and so is not meant to be read.
    """
    import xlsxwriter

    content = io.BytesIO()
    book = xlsxwriter.Workbook(content, {"in_memory": True})
    bold = book.add_format({"bold": True})
    for title, given_rows in sheets.items():
        rows = list(given_rows)
        _require_room(rows, path)
        sheet = book.add_worksheet(title)
        sheet.freeze_panes(1, 0)
        _set_column_widths(sheet, rows)
        layout = {"valign": "top", "text_wrap": title not in raw}
        as_text = {**layout, "quote_prefix": True}  # it stays text when the cell is edited
        _write_cells(sheet, rows, _Styles(bold, book.add_format(layout), book.add_format(as_text)))
        if title not in raw:
            sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
    book.close()
    write_bytes(path, content.getvalue())


def _require_room(rows: list[Sequence[object]], path: FilePath) -> None:
    """Refuse too many rows, or a first cell that is too long.

    A row's first cell is a name, which must be whole. The text of other cells may be cut short.
    """
    if len(rows) > _MAX_SHEET_ROWS:
        raise OutputError(f"a sheet holds {_MAX_SHEET_ROWS:,} rows; write .csv instead", str(path))
    for row in rows:
        name = row[0]
        if len(str(name)) > _MAX_CELL_CHARACTERS:
            cause = f"{quoted(name)} is too long for a cell; write .csv instead"
            raise OutputError(cause, str(path))


def _set_column_widths(sheet: "Worksheet", rows: list[Sequence[object]]) -> None:
    for column, sample in enumerate(zip(*rows[:_SAMPLED_ROWS], strict=False)):
        longest = max(len(str(value or "")) for value in sample)
        sheet.set_column(column, column, min(longest + _COLUMN_MARGIN, _MAX_COLUMN_WIDTH))


def _write_cells(sheet: "Worksheet", rows: list[Sequence[object]], styles: _Styles) -> None:
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            if isinstance(value, int | float):
                sheet.write_number(row, column, value, styles.body)
                continue
            if value in (None, ""):
                continue
            text = str(value)
            if row == 0:
                style = styles.header
            elif text.startswith(_FORMULA_STARTS):
                style = styles.like_formula
            else:
                style = styles.body
            _write_text(sheet, row, column, text, style)


def _write_text(sheet: "Worksheet", row: int, column: int, text: str, style: "Format") -> None:
    """Write one cell of text.

    XlsxWriter escapes text such as `_x0041_x0042_` wrongly. So text that looks like an escape is
    cut into fragments that need no escaping, and is written as a rich string.
    """
    fragments = WITHIN_ESCAPE.split(in_workbook(text)[:_MAX_CELL_CHARACTERS])
    if len(fragments) == 1:
        sheet.write_string(row, column, fragments[0], style)
        return
    # A rich string needs at least three parts, so the last fragment is cut once more.
    last = fragments.pop()
    parts: list[object] = [*fragments, last[0], last[1:], style]
    sheet.write_rich_string(row, column, *parts)
