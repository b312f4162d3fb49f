"""Recognising blanks, names, numbers and times in the text of a cell."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from functools import lru_cache

UNCALCULATED = "#UNCALCULATED"  # stands for a formula with no saved value
# In `1,000` or `1.000`, the captured mark may separate decimals or thousands.
AMBIGUOUS_NUMBER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")

_BLANKS = {"", "na", "n/a", "n.a.", "nan", "<na>", "null", "none", "nil", "-", "--", "–", "—", "."}
# What a form offers to someone who has no further choice, and the prompt of an untouched menu.
_NO_CHOICE = re.compile(
    r"[-–(\[ ]*(?:"
    r"(?:i have )?no (?:\w+ )?(?:pref(?:erence)?|choice|answer|selection|response|opinion)s?"
    r"|none(?: of (?:these|them|the above)| selected)?|nothing(?: else)?|blank|empty"
    r"|not (?:applicable|answered|selected)|(?:please )?(?:select|choose)(?: one)?"
    r"|keine?(?: \w*(?:wahl|wunsch|angabe|präferenz))?|aucune?(?: préférence| choix)?"
    r"|pas de (?:préférence|choix)|sin preferencia|ningun[oa]|sem preferência|nenhuma?"
    r"|geen(?: voorkeur| keuze)?|nessuna(?: preferenza)?|нет предпочтени[йя]|(?:特に|希望)?なし|无"
    r")[-–)\].… ]*",
    re.I,
)
_LONGEST_BLANK = 32
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.I | re.ASCII)
_GROUPED_NUMBER = re.compile(
    r"(?P<whole>[-+]?\d{1,3}(?P<mark>[ ',.])\d{3}(?:(?P=mark)\d{3})*)"
    r"(?!(?P=mark))(?P<decimals>[.,]\d+)?"
)
_ZERO_DECIMALS = re.compile(r"(\d+)[.,]0+", re.ASCII)
# A date in digits, a time of day, or a date in words with a time after it.
_TIME = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}(?!\d).*|\d{1,2}:\d\d\b.*|.{6,24} \d?\d:\d\d.{0,12}"
)
_ERROR = re.compile(r"#(N/A|NV|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!)")
_MAX_SPACES_IN_NAME = 4

CellTest = Callable[[str], bool]


def holds_for_most(test: CellTest, cells: Collection[str]) -> bool:
    """Whether more than half of the cells pass the test."""
    return 2 * sum(map(test, cells)) > len(cells)


def has_repeats(cells: Collection[str]) -> bool:
    return len(set(cells)) < len(cells)


def are_mostly_distinct(cells: Collection[str]) -> bool:
    """Whether there are more than half as many different texts as cells."""
    return 2 * len(set(cells)) > len(cells)


@lru_cache(2**16)
def is_blank(cell: str) -> bool:
    """Whether the cell is empty, or says so with a text such as `n/a` or `No preference`."""
    if len(cell) > _LONGEST_BLANK:
        return False
    return cell.casefold() in _BLANKS or _NO_CHOICE.fullmatch(cell) is not None


def is_time(cell: str) -> bool:
    """Whether the cell looks like a date, a time of day, or both."""
    return _TIME.fullmatch(cell) is not None


def is_email(cell: str) -> bool:
    return "@" in cell[1:] and " " not in cell


def is_number(cell: str) -> bool:
    return number_in(cell) is not None


def is_whole(cell: str) -> bool:
    """Whether the cell is a whole number that is not negative."""
    number = number_in(cell)
    return number is not None and number >= 0 and number % 1 == 0


def counts_up(cells: Iterable[str]) -> bool:
    """Whether the cells are the numbers from 0 or 1 on, each once, in any order."""
    numbers = [number_in(cell) for cell in cells]
    first = 0 if 0 in numbers else 1
    return bool(numbers) and set(numbers) == set(range(first, first + len(numbers)))


def is_error(cell: str) -> bool:
    """Whether the cell holds an error such as `#REF!`, or a formula with no saved value."""
    return cell[:1] == "#" and (cell == UNCALCULATED or _ERROR.fullmatch(cell) is not None)


def is_too_long_for_name(cell: str) -> bool:
    return cell.count(" ") > _MAX_SPACES_IN_NAME


def plain_names(cells: Iterable[str]) -> dict[str, str]:
    """Return each cell's name: `1.0` is `1`, unless a name like `1.1` shows that decimals count."""
    names = {cell: cell for cell in set(cells)}
    if any(re.fullmatch(r"\d+\.\d*[1-9]\d*", cell) for cell in names if "." in cell):
        return names
    for cell in names:
        if whole := _ZERO_DECIMALS.fullmatch(cell):
            names[cell] = whole[1]
    return names


@lru_cache(2**16)
def number_in(cell: str) -> float | None:
    """Return the cell's finite number, or None.

    It may have a decimal point or comma, grouped thousands and a per cent sign. The mark in an
    `AMBIGUOUS_NUMBER` is taken for the decimal one.
    """
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")
    unit = 1.0
    if text.endswith("%"):
        text = text[:-1].rstrip()
        unit = 0.01
    if not _PLAIN_NUMBER.fullmatch(text):
        grouped = _GROUPED_NUMBER.fullmatch(text)
        if grouped and not AMBIGUOUS_NUMBER.fullmatch(text):
            text = grouped["whole"].replace(grouped["mark"], "") + (grouped["decimals"] or "")
        text = text.replace(",", ".")
        if not _PLAIN_NUMBER.fullmatch(text):
            return None
    number = float(text)
    return number * unit if math.isfinite(number) else None
