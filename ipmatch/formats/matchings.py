"""Writing a matching as CSV, xlsx or JSON."""

import csv
import io
import json
from collections.abc import Iterable, Sequence

from ipmatch.formats.saving import suffix_of, write_text
from ipmatch.formats.source import FilePath
from ipmatch.formats.spellings import as_cell, cell_names
from ipmatch.market.errors import InputError
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Pairs, keys_of, matching_of
from ipmatch.market.measures import Placement, placements
from ipmatch.result import NOT_CHOSEN, Result, pairs_as_text, placements_of

SUFFIXES = (".csv", ".tsv", ".xlsx", ".json")


def write_matching(instance: Instance, matching: Result | Pairs, path: FilePath) -> None:
    """Save a matching as .csv, .tsv, .xlsx or .json. Tables have a row for the unmatched too."""
    require_matching_suffix(path)
    market, suffix = market_of(instance), suffix_of(path)
    if isinstance(matching, Result):
        if suffix == ".json":
            write_text(path, json.dumps(matching.to_dict(), ensure_ascii=False) + "\n")
            return
        if matching.matching is None:
            raise InputError(f"there is no matching to write: the status is {matching.status}")
        placed = placements_of(matching)
    else:
        placed = placements(market, keys := keys_of(market, matching))
    if suffix == ".json":
        pairs = pairs_as_text(matching_of(market, keys))
        write_text(path, json.dumps({"pairs": pairs}, ensure_ascii=False) + "\n")
    elif suffix == ".xlsx":
        from ipmatch.formats.xlsx import write_sheets

        write_sheets(path, {"Matching": _rows(market, placed)})
    else:
        write_table(path, _rows(market, placed))


def require_matching_suffix(path: FilePath) -> None:
    if suffix_of(path) not in SUFFIXES:
        raise InputError(f"a matching is written as {', '.join(SUFFIXES)}", str(path))


def _rows(market: Market, placed: list[Placement]) -> Iterable[Sequence[object]]:
    names, assigned = cell_names(market), {(a, b) for a, b, _ in market.assigned_entries}
    yield ("left", "right", "choice") if market.two_sided else ("agent", "partner", "choice")
    for agent, partner, choice in placed:
        unlisted = (
            None if partner is None else "assigned" if (agent, partner) in assigned else NOT_CHOSEN
        )
        yield names[agent], None if partner is None else names[partner], choice or unlisted


def write_table(path: FilePath, rows: Iterable[Sequence[object]]) -> None:
    stream, separator = io.StringIO(), "\t" if suffix_of(path) == ".tsv" else ","
    csv.writer(stream, delimiter=separator, lineterminator="\n").writerows(
        map(as_cell, row) for row in rows
    )
    text = stream.getvalue()
    write_text(path, text if text.isascii() else "\ufeff" + text)  # or Excel guesses a code page
