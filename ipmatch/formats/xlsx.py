"""Writing workbooks."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ipmatch.formats.saving import replacing
from ipmatch.formats.source import FilePath
from ipmatch.market.names import printable


def write_sheets(path: FilePath, sheets: Mapping[str, Iterable[Sequence[object]]]) -> None:
    """The first row of each sheet is its header. Text is stored as text, never as a formula."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, value: object, bold: bool) -> object:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(
            sheet, printable(value) if ILLEGAL_CHARACTERS_RE.search(value) else value
        )
        text.data_type = "s"
        if value.startswith(("=", "+", "-", "@")):
            text.quotePrefix = True  # it stays text when the cell is edited
        if bold:
            text.font = Font(bold=True)
        return text

    with replacing(path) as temporary:
        book = openpyxl.Workbook(write_only=True)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            sheet.freeze_panes = "A2"
            rows = list(rows)
            for at, column in enumerate(zip(*rows[:200], strict=False), 1):
                widest = max(len(str(value or "")) for value in column)
                sheet.column_dimensions[get_column_letter(at)].width = min(widest + 3, 100)
            for number, row in enumerate(rows):
                sheet.append([cell(sheet, value, bold=number == 0) for value in row])
        book.save(temporary)
