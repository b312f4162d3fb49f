"""How a name is written in a cell, so that reading the cell finds the same agent again."""

import json
import re
from collections import Counter
from collections.abc import Callable

from ipmatch.market.market import Market
from ipmatch.market.names import PADDING, printable, spelled_out

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
# In a workbook `_x0041_` stands for A. This finds the gap after the first `_` of such text.
WITHIN_ESCAPE = re.compile(r"(?<=_)(?=x[0-9A-Fa-f]{4})")
_NOT_XML = re.compile(r"[\0-\x08\x0b-\x1f\ufffe\uffff]")


def in_text_table(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if text.isalnum():
        return text
    lines = "\n".join(map(printable, text.split("\n")))  # CSV quotes a line break
    return f"'{lines}" if text.lstrip(" \n").startswith(_FORMULA_STARTS) else lines


def as_cell(value: object) -> object:
    """For a text table."""
    return in_text_table(value) if isinstance(value, str) else value


def in_workbook(text: str) -> str:
    """Backslash escapes stand for the little that a workbook cannot hold."""
    if WITHIN_ESCAPE.search(text):  # XlsxWriter would escape these twice in such a cell
        text = _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], text)
    return text.encode(errors="backslashreplace").decode()


# A reader tries the name itself, and then each of these.
SPELLINGS: tuple[Callable[[str], str], ...] = (
    json.dumps,  # see `cell_names`
    in_workbook,
    in_text_table,
    lambda name: in_text_table(printable(name)),  # release 1d49612 wrote `\n` for a line break
)


def cell_names(market: Market) -> list[str]:
    """The names for a table. One whose cell would be empty, or read as another's, is quoted."""
    names = spelled_out(market.names, (market.left, market.right))
    for side in {market.left, market.right}:
        odd = {agent: _cells_of(names[agent]) for agent in side if not _is_plain(names[agent])}
        if not odd:
            continue
        times = Counter(names[agent] for agent in side if agent not in odd)
        times.update(cell for cells in odd.values() for cell in cells)
        for agent, cells in odd.items():
            is_confused = len(cells) > 1 and any(times[cell] > 1 for cell in cells)
            if is_confused or "" in cells:
                names[agent] = json.dumps(names[agent])
    return names


def _is_plain(name: str) -> bool:
    """A quick test that every spelling but the quoted one leaves it as it is."""
    return name.isprintable() and name[:1].isalnum() and not name.endswith(" ")


def _cells_of(name: str) -> set[str]:
    return {name, *(spell(name).strip(PADDING) for spell in SPELLINGS[1:])}
