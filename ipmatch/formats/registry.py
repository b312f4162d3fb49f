"""The table of instance formats, and the choice of a format for reading or writing a file.

To add a format, write one module in this folder with `parse`, `render`, `recognises` and `HOLDS`,
as `Format` describes them. Then import it here and give it one line in `FORMATS`. `ipmatch.read`,
`ipmatch.write` and the flags `--format` and `--to` all take their formats from that table.
`roommates.py` is the shortest module to copy.
"""

import re
import warnings
from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple

from ipmatch.formats import (
    couples,
    glasgow,
    json_format,
    marriage,
    partitions,
    preflib,
    projects,
    roommates,
    text,
)
from ipmatch.formats.saving import suffix_of, write_text
from ipmatch.formats.source import FilePath, Source
from ipmatch.formats.tokens import first_line
from ipmatch.market.errors import InputError, InputWarning, located, quoted, require_choice
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.names import spelled_out


class Format(NamedTuple):
    """What a format must supply.

    Attributes:
        parse: `parse(source)` returns the market in a file. It fills a `Draft` for each side and
            passes them to `build`, which checks the names and the lists. Any bytes may reach it,
            so it reports each fault with `source.error(cause, line)`, and passes a count from a
            header to `input_limits.require_size` before it allocates anything by that count.
        render: `render(market, names, file)` returns the text of a file, and writes nothing.
            `names` has each agent's name as text, by agent. `file` is the name of the file, or
            None if there is none. It raises `InputError` for anything that the format would lose
            and that `holds` has no word for, such as ties.
        recognises: `recognises(source)` says whether a file looks like this format. It may be
            asked about a file of any other format, so it should be quick, and it must accept no
            file of a format that comes later in `FORMATS`.
        holds: What the format can express, in the words of `_EVERYTHING`. A market that needs more
            is refused before `render` is called. Names are the exception: without them `render`
            numbers each side from 1, and the user gets a warning.
    """

    parse: Callable[[Source], Market]
    render: Callable[[Market, list[str], str | None], str]
    recognises: Callable[[Source], bool]
    holds: Collection[str]


_EVERYTHING = (
    "two sides",
    "roommates",
    "capacities",
    "left names",
    "right names",
    # The rules, as `Market.in_force` names them.
    "supervisors",
    "minimums",
    "assigned pairs",
    "excluded pairs",
    "couples",
    "teams",
    "several places each",
)


def _glasgow(dialect: glasgow.Dialect) -> Format:
    """One member of the Glasgow family, whose members share a module."""
    return Format(
        parse=partial(glasgow.parse, dialect),
        render=partial(glasgow.render, dialect),
        recognises=partial(glasgow.recognises, dialect),
        holds=glasgow.holds(dialect),
    )


# The order matters: a file has the first format that recognises it.
FORMATS = {
    "preflib": Format(preflib.parse, preflib.render, preflib.recognises, preflib.HOLDS),
    "json": Format(json_format.parse, json_format.render, json_format.recognises, _EVERYTHING),
    "partitions": Format(
        partitions.parse, partitions.render, partitions.recognises, partitions.HOLDS
    ),
    "text": Format(text.parse, text.render, text.recognises, _EVERYTHING),
    "marriage": Format(marriage.parse, marriage.render, marriage.recognises, marriage.HOLDS),
    "couples": Format(couples.parse, couples.render, couples.recognises, couples.HOLDS),
    "projects": Format(projects.parse, projects.render, projects.recognises, projects.HOLDS),
    "roommates": Format(roommates.parse, roommates.render, roommates.recognises, roommates.HOLDS),
    "algmatch": _glasgow(glasgow.Dialect(has_capacities=None, one_line_header=True)),
    "algmatch-hr": _glasgow(glasgow.Dialect(has_capacities=True, one_line_header=True)),
    "algmatch-sm": _glasgow(glasgow.Dialect(has_capacities=False, one_line_header=True)),
    "glasgow": _glasgow(glasgow.Dialect(has_capacities=True)),
    "gent-prosser": _glasgow(glasgow.Dialect(has_capacities=False, brackets_every_tier=True)),
}

_SHEET_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_MODEL_SUFFIXES = (".lp", ".mps")
# The rows of a sheet can look like any other format, so only these overrule a sheet's suffix.
_UNMISTAKABLE_FORMATS = ("preflib", "json", "partitions", "text")


def detect(source: Source) -> str:
    """The name of the file's format in `FORMATS`, or `sheet` for a spreadsheet."""
    if source.is_workbook:
        return "sheet"
    has_sheet_suffix = suffix_of(source.name) in _SHEET_SUFFIXES
    candidates = _UNMISTAKABLE_FORMATS if has_sheet_suffix else FORMATS
    for name in candidates:
        if FORMATS[name].recognises(source):
            return name
    line = first_line(source)
    looks_like_cells = ":" not in line and re.search(r"[,;\t]", line) is not None
    if has_sheet_suffix or looks_like_cells:
        return "sheet"
    return "text"  # a text file of roommates has no section heading to be recognised by


def write(instance: Instance, path: FilePath, format: str | None = None) -> None:
    """Save an instance to a file.

    Text and JSON hold every instance. A format that cannot hold the sides, the capacities, the
    preferences or a rule is refused. One that cannot hold the names numbers the agents in order,
    with an `InputWarning`. If the write fails, an existing file is left as it was. The formats
    are described in docs/formats.md.

    Args:
        instance: The instance to save.
        path: The file to create or replace.
        format: `text`, `json`, or another tool's format from docs/formats.md, such as `glasgow`.
            By default the suffix decides: JSON for .json, PrefLib for .soi, .soc, .toi and .toc,
            and otherwise text.

    Raises:
        InputError: The format is unknown or cannot hold the instance, no format is given and the
            suffix is that of a spreadsheet or a model, two agents of one side have names that
            are the same as text, or the file cannot be written.

    Examples:
        >>> instance = ipmatch.Instance.two_sided({"Ann": ["Lab"]}, capacities={"Lab": 2})
        >>> ipmatch.write(instance, "market.json")
        >>> ipmatch.read("market.json") == instance
        True
    """
    market = market_of(instance)
    content = render(market, format_for(path, format), str(path))
    write_text(path, content)


def format_for(path: FilePath, format: str | None = None) -> str:
    """The format in which an instance is written to `path`: the given one, or else the suffix's."""
    if format is not None:
        require_choice("format", format, FORMATS)
        return format
    suffix = suffix_of(path)
    if suffix in _SHEET_SUFFIXES or suffix in _MODEL_SUFFIXES:
        cause = f"a {suffix} file cannot hold both sides' lists; write .txt or .json"
        raise InputError(cause, str(path))
    if suffix == ".json":
        return "json"
    if suffix in preflib.SUFFIXES:
        return "preflib"
    return "text"


def render(market: Market, format: str, file: str | None = None) -> str:
    """The market as the text of a file. Raises InputError if the format cannot hold it."""
    require_choice("format", format, FORMATS)
    names = spelled_out(market.names, (market.left, market.right))
    for need in _needs(market):
        if need not in FORMATS[format].holds:
            raise InputError(f"the {format} format cannot hold {need}; write text or JSON", file)
    content = FORMATS[format].render(market, names, file)
    _warn_of_lost_names(market, names, format, file)
    return content


def _needs(market: Market) -> list[str]:
    """What a format must hold for this market, apart from names."""
    needs = ["two sides" if market.two_sided else "roommates"]
    needs.extend(market.in_force)
    if (market.capacity != 1).any():
        needs.append("capacities")
    return needs


def _warn_of_lost_names(market: Market, names: list[str], format: str, file: str | None) -> None:
    """Warn once, of the first agent whom the format gives a number that is not its name."""
    for side_names, agents in (("left names", market.left), ("right names", market.right)):
        if side_names in FORMATS[format].holds:
            continue
        for number, agent in enumerate(agents, 1):
            if names[agent] != str(number):
                message = (
                    f"the {format} format cannot hold names, so agents are numbered in order: "
                    f"{quoted(names[agent])} becomes {number}"
                )
                # The warning points at the caller of `write`.
                warnings.warn(located(message, file), InputWarning, stacklevel=4)
                return
