"""Reading Excel's binary .xls workbooks, through xlrd."""

import io
import struct
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from ipmatch.formats.source import Source
from ipmatch.sheets.cells import UNCALCULATED
from ipmatch.sheets.workbooks.worksheet import Loaders, MergedRange, Worksheet, displayed

if TYPE_CHECKING:
    import xlrd

# The kinds of record in the file that tell of formulas ([MS-XLS] 2.3).
_FORMULA = 0x0006
_RECALCULATED_BY = 0x01C1
_HEADER_BYTES = 4  # a record's kind and length


def read_xls(source: Source) -> Loaders:
    import xlrd

    # On demand, the book keeps the stream of records, from which the formulas are read.
    book = xlrd.open_workbook(
        file_contents=source.data,
        formatting_info=True,
        ragged_rows=True,
        on_demand=True,
        logfile=io.StringIO(),
    )
    has_placeholders = _has_placeholders(book.mem[book.base : book.base + book.stream_len])
    return {
        page.name: partial(_load, page, len(source.data), has_placeholders)
        for page in book.sheets()
        if page.visibility == 0
    }


def _load(
    page: "xlrd.sheet.Sheet", size_in_bytes: int, has_placeholders: bool, name: str
) -> Worksheet:
    merged = [MergedRange(*bounds) for bounds in page.merged_cells]
    sheet = Worksheet(name, size_in_bytes, merged=merged)
    for row in range(page.nrows):
        if cells := page.row(row):
            sheet.set_row(row, [_text_of(cell, page.book, has_placeholders) for cell in cells])
    sheet.hidden_rows = {row for row, info in page.rowinfo_map.items() if info.hidden}
    sheet.hidden_columns = {column for column, info in page.colinfo_map.items() if info.hidden}
    return sheet


def _text_of(cell: "xlrd.sheet.Cell", book: "xlrd.Book", has_placeholders: bool) -> str:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value and has_placeholders:
        return UNCALCULATED
    if cell.ctype == xlrd.XL_CELL_DATE:
        with suppress(OverflowError):  # an id in a cell that is formatted as a date
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    format_key = book.xf_list[cell.xf_index].format_key
    return displayed(cell.value, book.format_map[format_key].format_str or "")


def _has_placeholders(stream: bytes) -> bool:
    """Whether the formulas were never worked out.

    A library that writes formulas saves the empty text for each. Excel may have worked out an empty
    text too, but it leaves a record to say that it did.
    """
    results = set()
    for kind, content in _records(stream):
        if kind == _RECALCULATED_BY:
            return False
        if kind == _FORMULA:
            results.add(content[6:14])
    return results == {b"\x03\0\0\0\0\0\xff\xff"}


def _records(stream: bytes) -> Iterator[tuple[int, bytes]]:
    start = 0
    while start + _HEADER_BYTES <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, start)
        start += _HEADER_BYTES
        yield kind, stream[start : start + length]
        start += length
