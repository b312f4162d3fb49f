"""The table of formats: how each is recognised, read and written, and what it can hold."""

import re
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from ipmatch.formats import couples, glasgow, json_format, preflib, projects, roommates, text
from ipmatch.formats.saving import suffix_of, write_text
from ipmatch.formats.source import FilePath, Source
from ipmatch.formats.tokens import first_line, is_numbered
from ipmatch.market.errors import InputError, InputWarning, located, quoted, require_choice
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.names import spelled_out

_SHEET_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_ALL = (
    "two sides", "roommates", "capacities", "left names", "right names", "supervisors", "minimums",
    "assigned pairs", "excluded pairs", "couples", "teams", "several places each",
)  # fmt: skip


class Format(NamedTuple):
    parse: Callable[[Source], Market]
    render: Callable[[Market, list[str], str | None], str]  # gets the names and the file
    holds: tuple[str, ...]
    recognises: Callable[[Source], bool] = lambda source: False


def _glasgow(capacities: bool | None, **style: Any) -> Format:
    """With `capacities` None, the content tells whether there are any."""
    holds = ("two sides",) if capacities is False else ("two sides", "capacities")
    parse = partial(glasgow.parse, has_capacities=capacities)
    render = partial(glasgow.render, capacities=capacities, **style)
    return Format(parse, render, holds, lambda source: capacities is None and is_numbered(source))


# A file has the first format that recognises it.
FORMATS = {
    "preflib": Format(
        preflib.parse, preflib.render, ("two sides", "right names"), preflib.recognises
    ),
    "json": Format(json_format.parse, json_format.render, _ALL, json_format.recognises),
    "text": Format(text.parse, text.render, _ALL, text.recognises),
    "couples": Format(
        couples.parse, couples.render, ("two sides", "capacities", "couples"), couples.recognises
    ),
    "projects": Format(
        projects.parse,
        projects.render,
        ("two sides", "capacities", "supervisors", "minimums"),
        projects.recognises,
    ),
    "roommates": Format(roommates.parse, roommates.render, ("roommates",), roommates.recognises),
    "algmatch": _glasgow(None, one_line_header=True),
    "algmatch-hr": _glasgow(True, one_line_header=True),
    "algmatch-sm": _glasgow(False, one_line_header=True),
    "glasgow": _glasgow(True),
    "gent-prosser": _glasgow(False, all_brackets=True),
}


def detect(source: Source) -> str:
    """One of the formats, or `sheet`."""
    if source.is_workbook:
        return "sheet"
    # Rows of a sheet can look like any format without a mark of its own.
    is_sheet = suffix_of(source.name) in _SHEET_SUFFIXES
    for name in ("preflib", "json", "text") if is_sheet else FORMATS:
        if FORMATS[name].recognises(source):
            return name
    first = first_line(source)
    return "sheet" if is_sheet or (":" not in first and re.search(r"[,;\t]", first)) else "text"


def write(instance: Instance, path: FilePath, format: str | None = None) -> None:
    """Save an instance: as JSON or PrefLib if the suffix says so, else as text, or as `format`.

    A format that cannot hold the market is refused. One that holds only numbers for names warns.
    """
    write_text(path, render(market_of(instance), format_for(path, format), str(path)))


def format_for(path: FilePath, format: str | None = None) -> str:
    """The format in which an instance is written to that file."""
    if format is not None:
        require_choice("format", format, FORMATS)
        return format
    suffix = suffix_of(path)
    if suffix in (*_SHEET_SUFFIXES, ".lp", ".mps"):
        cause = f"a {suffix} file cannot hold both sides' lists; write .txt or .json"
        raise InputError(cause, str(path))
    return "json" if suffix == ".json" else "preflib" if suffix in preflib.SUFFIXES else "text"


def render(market: Market, format: str, file: str | None = None) -> str:
    require_choice("format", format, FORMATS)
    names, holds = spelled_out(market.names, (market.left, market.right)), FORMATS[format].holds
    needs = ["two sides" if market.two_sided else "roommates", *market.in_force]
    for need in needs + ["capacities"] * bool((market.capacity != 1).any()):
        if need not in holds:
            raise InputError(f"the {format} format cannot hold {need}; write text or JSON", file)
    written = FORMATS[format].render(market, names, file)
    sides = {"left names": market.left, "right names": market.right}
    numbered = (enumerate(agents, 1) for side, agents in sides.items() if side not in holds)
    for number, agent in ((i, a) for side in numbered for i, a in side if names[a] != str(i)):
        message = (
            f"the {format} format cannot hold names, so agents are numbered in order: "
            f"{quoted(names[agent])} becomes {number}"
        )
        warnings.warn(located(message, file), InputWarning, stacklevel=3)
        break
    return written
