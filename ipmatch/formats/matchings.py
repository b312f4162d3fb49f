"""Writing a matching as a table or as JSON."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence

from ipmatch.formats.saving import suffix_of, write_text
from ipmatch.formats.source import FilePath
from ipmatch.formats.spellings import as_cell, cell_names
from ipmatch.market.errors import InputError
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Pairs, keys_of, matching_of
from ipmatch.market.measures import Placement
from ipmatch.market.seating import Seating
from ipmatch.result import NOT_CHOSEN, Result, pairs_as_text, seating_of, table_headings

SUFFIXES = (".csv", ".tsv", ".xlsx", ".json")


def write_matching(instance: Instance, matching: Result | Pairs, path: FilePath) -> None:
    """Save a matching as a table or as JSON, in a form that `read_matching` reads.

    A table has a row for each partner of each left agent or roommate, with the number of the
    choice that the partner was. Someone who is unmatched has a row with only their name. JSON has
    the key `pairs`, and for a `Result` all that `Result.to_dict` gives.

    Args:
        instance: The instance that the matching belongs to.
        matching: A `Result`, a `Matching`, pairs of names, or a dictionary from left to right. It
            need not be stable.
        path: The file to create or replace. Its suffix is .csv, .tsv, .xlsx or .json.

    Raises:
        InputError: The suffix is none of those, the pairs are not a matching of the instance, a
            table is asked for and the result has no matching, or the file cannot be written.

    Examples:
        >>> from pathlib import Path
        >>> instance = ipmatch.Instance.two_sided({"Ann": ["Lab"], "Bo": ["Lab"]})
        >>> ipmatch.write_matching(instance, [("Ann", "Lab")], "matching.csv")
        >>> print(Path("matching.csv").read_text(), end="")
        left,right,choice
        Ann,Lab,1
        Bo,,
    """
    require_matching_suffix(path)
    market = market_of(instance)
    suffix = suffix_of(path)
    if suffix == ".json":
        write_text(path, json.dumps(_document(market, matching), ensure_ascii=False) + "\n")
        return
    rows = _rows(market, _placements(instance, matching))
    if suffix == ".xlsx":
        from ipmatch.formats.xlsx import write_sheets

        write_sheets(path, {"Matching": rows})
    else:
        write_table(path, rows)


def require_matching_suffix(path: FilePath) -> None:
    """Raise InputError unless a matching can be written to a file with this suffix."""
    if suffix_of(path) not in SUFFIXES:
        raise InputError(f"a matching is written as {', '.join(SUFFIXES)}", str(path))


def _document(market: Market, matching: Result | Pairs) -> object:
    """The content of a JSON file."""
    if isinstance(matching, Result):
        return matching.to_dict()
    checked = matching_of(market, keys_of(market, matching))
    return {"pairs": pairs_as_text(checked)}


def _placements(instance: Instance, matching: Result | Pairs) -> list[Placement]:
    """What each left agent or roommate got."""
    if not isinstance(matching, Result):
        market = market_of(instance)
        return Seating(instance, matching_of(market, keys_of(market, matching))).placements
    if matching.matching is None:
        raise InputError(f"there is no matching to write: the status is {matching.status}")
    return seating_of(matching).placements


def _rows(market: Market, placed: list[Placement]) -> Iterator[Sequence[object]]:
    """The header and the rows of a table. The choice is 0 for a partner who was not listed."""
    names = cell_names(market)
    assigned = {(agent, partner) for agent, partner, _ in market.assigned_entries}
    yield table_headings(market)
    for agent, partner, choice in placed:
        if partner is None:
            yield names[agent], None, None
        elif choice > 0:
            yield names[agent], names[partner], choice
        elif (agent, partner) in assigned:
            yield names[agent], names[partner], "assigned"
        else:
            yield names[agent], names[partner], NOT_CHOSEN


def write_table(path: FilePath, rows: Iterable[Sequence[object]]) -> None:
    """Write rows with tabs between the cells if the suffix is .tsv, and otherwise with commas."""
    separator = "\t" if suffix_of(path) == ".tsv" else ","
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator, lineterminator="\n")
    writer.writerows(map(as_cell, row) for row in rows)
    text = stream.getvalue()
    if not text.isascii():
        text = "\ufeff" + text  # without a byte-order mark, Excel guesses a code page
    write_text(path, text)
