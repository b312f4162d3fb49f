"""Writing workbooks. They are built in memory, so that no scratch file ever holds a name."""

import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ipmatch.formats.saving import OutputError, write_bytes
from ipmatch.formats.source import FilePath
from ipmatch.formats.spellings import WITHIN_ESCAPE, in_workbook
from ipmatch.market.errors import quoted

_MOST_ROWS, _MOST_CHARACTERS = 1_048_576, 32_767  # Excel's, for a sheet and for a cell
_SAMPLED_ROWS, _WIDEST_COLUMN = 200, 100
_FORMULA_STARTS = ("=", "+", "-", "@")


def write_sheets(path: FilePath, sheets: Mapping[str, Iterable[Sequence[object]]]) -> None:
    """The first row of each sheet is its header. Text is stored as text, never as a formula."""
    import xlsxwriter

    content = io.BytesIO()
    book = xlsxwriter.Workbook(content, {"in_memory": True})
    bold = book.add_format({"bold": True})
    as_text = book.add_format({"quote_prefix": True})  # it stays text when the cell is edited
    for title, given in sheets.items():
        rows = list(given)
        _require_room(rows, path)
        sheet = book.add_worksheet(title)
        sheet.freeze_panes(1, 0)
        for column, sample in enumerate(zip(*rows[:_SAMPLED_ROWS], strict=False)):
            widest = max(len(str(value or "")) for value in sample)
            sheet.set_column(column, column, min(widest + 3, _WIDEST_COLUMN))
        for row, values in enumerate(rows):
            for column, value in enumerate(values):
                if isinstance(value, int | float):
                    sheet.write_number(row, column, value)
                elif value not in (None, ""):
                    style = as_text if str(value).startswith(_FORMULA_STARTS) else None
                    _write_text(sheet, row, column, str(value), style if row else bold)
    book.close()
    write_bytes(path, content.getvalue())


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    runs = WITHIN_ESCAPE.split(in_workbook(text)[:_MOST_CHARACTERS])
    if len(runs) == 1:
        sheet.write_string(row, column, runs[0], style)
    else:
        # XlsxWriter escapes `_x0041_x0042_` wrongly, so the text goes in runs that need no escape.
        # It wants at least three.
        last = runs.pop()
        sheet.write_rich_string(row, column, *runs, last[0], last[1:], *filter(None, [style]))


def _require_room(rows: list[Sequence[object]], path: FilePath) -> None:
    """A row's first cell is its name, which must be whole. Longer prose is cut short."""
    if len(rows) > _MOST_ROWS:
        raise OutputError(f"a sheet holds {_MOST_ROWS:,} rows; write .csv instead", str(path))
    for name in (row[0] for row in rows if len(str(row[0])) > _MOST_CHARACTERS):
        raise OutputError(f"{quoted(name)} is too long for a cell; write .csv instead", str(path))
