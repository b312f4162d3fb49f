"""Reading OpenDocument .ods workbooks, from the XML in their archive."""

import re
import zipfile
from functools import partial

from ipmatch.sheets.cells import UNCALCULATED
from ipmatch.sheets.workbooks.worksheet import (
    MAX_COLUMNS,
    Loaders,
    MergedRange,
    Worksheet,
    XmlElement,
    displayed,
)

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_WHITE_SPACE = {"s": " ", "tab": "\t", "line-break": "\n"}  # each is written as an element


def read_ods(archive: zipfile.ZipFile) -> Loaders:
    from defusedxml import ElementTree

    content = archive.read("content.xml")
    document = ElementTree.fromstring(content)
    hiding_styles = _hiding_styles(document)
    return {
        page.get(f"{_TABLE}name"): partial(_load, page, len(content))
        for page in document.iter(f"{_TABLE}table")
        if page.get(f"{_TABLE}style-name") not in hiding_styles
    }


def _load(page: XmlElement, size_in_bytes: int, name: str) -> Worksheet:
    sheet = Worksheet(name, size_in_bytes)
    next_row = 0
    for element in page.iter(f"{_TABLE}table-row"):
        rows = range(next_row, next_row + _count(element, "rows-repeated"))
        _add_rows(sheet, element, rows)
        next_row = rows.stop
    next_column = 0
    for element in page.iter(f"{_TABLE}table-column"):
        stop = min(next_column + _count(element, "columns-repeated"), MAX_COLUMNS)
        if _is_hidden(element):
            sheet.hidden_columns.update(range(next_column, stop))
        next_column = stop
    return sheet


def _is_hidden(row_or_column: XmlElement) -> bool:
    return row_or_column.get(f"{_TABLE}visibility", "visible") != "visible"


def _hiding_styles(document: XmlElement) -> set[str]:
    """Return the names of the styles that hide a sheet."""
    names: set[str] = set()
    for style in document.iterfind("*/*"):
        if any(properties.get(f"{_TABLE}display") == "false" for properties in style):
            names.update(value for key, value in style.items() if key.endswith("}name"))
    return names


def _count(element: XmlElement, what: str) -> int:
    """Return how often an element is repeated, or how far it spans."""
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _add_rows(sheet: Worksheet, element: XmlElement, rows: range) -> None:
    """Copy one row of the file, which stands for all the `rows`, into the sheet."""
    left = 0
    for cell in element:
        text = _text_of(cell)
        stop = left + _count(cell, "columns-repeated")
        if text:  # empty cells may be repeated to the edge of the sheet
            sheet.fill(MergedRange(rows.start, rows.stop, left, stop), text)
            if _is_hidden(element):
                sheet.hidden_rows.update(rows)
        height = _count(cell, "rows-spanned")
        width = _count(cell, "columns-spanned")
        if height != 1 or width != 1:
            sheet.merged.append(MergedRange(rows.start, rows.start + height, left, left + width))
        left = stop


def _text_of(cell: XmlElement) -> str:
    for tag, character in _WHITE_SPACE.items():
        for element in cell.iter(f"{_TEXT}{tag}"):
            element.text = character
    text = "\n".join("".join(paragraph.itertext()) for paragraph in cell.findall(f"{_TEXT}p"))
    kind = cell.get(f"{_OFFICE}value-type")
    value = cell.get(f"{_OFFICE}value")
    # A number's text may be rounded, so it counts only if it has leading zeros or is an error.
    if value is not None and not re.fullmatch(r"0\d+|#.*", text):
        return displayed(float(value), "%" if kind == "percentage" else "")
    date = cell.get(f"{_OFFICE}date-value", "").replace("T", " ")
    saved_text = cell.get(f"{_OFFICE}string-value")
    if cell.get(f"{_TABLE}formula") and not date and saved_text is None and len(cell) == 0:
        return UNCALCULATED
    return date or text or saved_text or ""
