"""Names, numbers and times as spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_BLANKS = {"", "na", "n/a", "n.a.", "nan", "<na>", "null", "none", "nil", "-", "--", "–", "—", "."}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.I | re.ASCII)
_WHOLE = re.compile(r"(\d+)[.,]0+", re.ASCII)
_MOMENT = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}(?!\d).*|\d{1,2}:\d\d\b.*|.{6,24} \d?\d:\d\d.{0,12}"
)
_ERROR = re.compile(r"#(N/A|NV|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!)")
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
UNCALCULATED = "#UNCALCULATED"  # stands for a formula with no saved value


def is_blank(cell: str) -> bool:
    return len(cell) <= 4 and cell.casefold() in _BLANKS


def is_moment(cell: str) -> bool:
    return _MOMENT.fullmatch(cell) is not None


def is_email(cell: str) -> bool:
    return "@" in cell[1:] and " " not in cell


def is_number(cell: str) -> bool:
    return number_in(cell) is not None


def is_error(cell: str) -> bool:
    return cell[:1] == "#" and (cell == UNCALCULATED or _ERROR.fullmatch(cell) is not None)


def plain_names(cells: Iterable[str]) -> dict[str, str]:
    """Each cell's name: `1.0` is `1`, unless names such as `1.1` show that the decimals count."""
    distinct = set(cells)
    keep = any(re.fullmatch(r"\d+\.\d*[1-9]\d*", cell) for cell in distinct if "." in cell)
    return {
        cell: whole[1] if not keep and (whole := _WHOLE.fullmatch(cell)) else cell
        for cell in distinct
    }


@lru_cache(2**16)
def number_in(cell: str) -> float | None:
    """A number, with a decimal point or comma, grouped thousands or a per cent sign."""
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")
    text, scale = (text[:-1].rstrip(), 0.01) if text.endswith("%") else (text, 1)
    if not _NUMBER.fullmatch(text):
        grouped = re.fullmatch(r"([-+]?\d{1,3}([ ',.])\d{3}(?:\2\d{3})*)(?!\2)([.,]\d+)?", text)
        if grouped and not GROUPED.fullmatch(text):
            text = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
        text = text.replace(",", ".")
        if not _NUMBER.fullmatch(text):
            return None
    return float(text) * scale if math.isfinite(float(text)) else None


def moment_in(cell: str, day_first: bool) -> float | None:
    """Seconds on some scale, or None if the cell is no time when read that way round."""
    from datetime import datetime

    from dateutil import parser

    year_first = re.match(r"\d{4}", cell) is not None
    start = re.match(r"(\d\d?)[-/.](\d\d?)[-/.]", cell)
    if start and int(start[1 + day_first]) > 12:  # the parser would swap them without a word
        return None
    try:
        found = parser.parse(cell, dayfirst=day_first and not year_first, ignoretz=True)
    except (ValueError, OverflowError):
        return None
    return (found - datetime(2000, 1, 1)).total_seconds()
