"""Names and numbers as spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from ipmatch.market.errors import quoted
from ipmatch.sheets import headings as headers
from ipmatch.sheets.grid import Table

_BLANKS = {"", "na", "n/a", "n.a.", "nan", "<na>", "null", "none", "nil", "-", "--", "–", "—", "."}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.I | re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_WHOLE = re.compile(r"(\d+)[.,]0+", re.ASCII)
_MOMENT = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}\b.*|\d{1,2}:\d\d\b.*")


def is_blank(cell: str) -> bool:
    return len(cell) <= 4 and cell.casefold() in _BLANKS


def is_moment(cell: str) -> bool:
    return _MOMENT.fullmatch(cell) is not None


def plain_names(cells: Iterable[str]) -> dict[str, str]:
    """Each cell's name: `1.0` is `1`, unless names such as `1.1` show that the decimals count."""
    distinct = set(cells)
    keep = any(re.fullmatch(r"\d+\.\d*[1-9]\d*", cell) for cell in distinct)
    return {
        cell: whole[1] if not keep and (whole := _WHOLE.fullmatch(cell)) else cell
        for cell in distinct
    }


def number_in(cell: str) -> float | None:
    """A number, with a decimal point or comma, grouped thousands or a per cent sign."""
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")
    text, scale = (text[:-1].rstrip(), 0.01) if text.endswith("%") else (text, 1)
    if not _NUMBER.fullmatch(text):
        grouped = re.fullmatch(r"([-+]?\d{1,3}([ ',.])\d{3}(?:\2\d{3})*)(?!\2)([.,]\d+)?", text)
        if grouped and not _GROUPED.fullmatch(text):
            text = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
        text = text.replace(",", ".")
        if not _NUMBER.fullmatch(text):
            return None
    return float(text) * scale if math.isfinite(float(text)) else None


def numbers_in(
    table: Table, cells: dict[str, int], what: str, ordinals: bool = False, whole: bool = False
) -> dict[str, float | None]:
    """The value of each cell, given with its line; None for a blank. 9 decimals count."""
    values: dict[str, float | None] = {}
    decimal_commas = any("," in cell and not _GROUPED.fullmatch(cell) for cell in cells)
    for cell, line in cells.items():
        value = number_in(cell)
        if value is None and ordinals and (position := headers.numbered(cell)):
            value = position[1]
        if value is None and not is_blank(cell):
            raise table.error(f"expected {what}, not {quoted(cell)}", line)
        grouped = _GROUPED.fullmatch(cell)
        if grouped and (whole or (grouped[1] == "," and not decimal_commas)):
            cause = f"{quoted(cell)} may have decimals or thousands; write it without the separator"
            raise table.error(cause, line)
        values[cell] = None if value is None else round(value, 9)
    return values
