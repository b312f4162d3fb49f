"""The Glasgow family: a header of counts, then `id prefs` and `id [capacity] prefs` lines.

Gent and Prosser's files and algmatch's belong to it; they differ in header and capacities.
"""

import numpy as np

from ipmatch.formats.source import Source
from ipmatch.formats.tokens import Rows, bracketed_list, scan, uncommented, whole_number
from ipmatch.market import limits
from ipmatch.market.draft import Draft, build, checked_capacity
from ipmatch.market.errors import InputError, counted, quoted
from ipmatch.market.market import Market


def parse(source: Source, has_capacities: bool | None = None) -> Market:
    lines = uncommented(source.text).split("\n")
    rows = [(number, line) for number, line in enumerate(lines, 1) if line.strip(" \t\v\f,:;")]
    n_left, header_rows = _header(source, rows)
    body = rows[header_rows:]
    lefts, rights = scan(source, body[:n_left]), scan(source, body[n_left:])
    left = lefts.draft(_ids(source, lefts), 1)
    ids = _ids(source, rights)

    def reading(with_capacities: bool) -> Market:
        right = _with_capacities(source, rights, ids) if with_capacities else rights.draft(ids, 1)
        return build(left, right, loose=True)

    if has_capacities is None:
        if (~rights.bracketed).sum() == len(ids):  # no bare word that could be a capacity
            has_capacities = False
        elif body[n_left][1].count(":") == 2:
            has_capacities = True
    if has_capacities is not None:
        return reading(has_capacities)

    # In a file without one-sided entries, both sides list equally many.
    surplus = len(rights.codes) - len(ids) - len(left.codes)
    likely = surplus == len(ids) or (surplus != 0 and header_rows > 1)
    readings: dict[bool, Market] = {}
    errors: list[InputError] = []
    for with_capacities in (likely, not likely):
        try:
            readings[with_capacities] = market = reading(with_capacities)
        except InputError as error:
            errors.append(error)
            continue
        if (market.mirror >= 0).all():
            return market
    if header_rows > 1:  # under this header capacities are the rule
        return readings.get(True) or reading(True)
    if len(readings) == 2:
        cause = (
            "the second number on the right side's lines could be a capacity or a first choice; "
            "give --format algmatch-hr or --format algmatch-sm"
        )
        raise source.error(cause, rights.lines[0])
    if not readings:
        raise max(errors, key=lambda error: error.line or 0)  # the reading that got further
    return readings.popitem()[1]


def _header(source: Source, rows: list[tuple[int, str]]) -> tuple[int, int]:
    """The number of left agents, and of header rows."""
    top = [[whole_number(word) for word in text.split(maxsplit=2)] for _, text in rows[:3]]
    numbers = [[n for n in row if n is not None and n >= 0] for row in top]
    shape = [len(row) if row == read else 0 for row, read in zip(numbers, top, strict=True)]
    if shape[:1] == [2]:
        (n_left, n_right), used = numbers[0], 1
    elif shape[:2] == [1, 1] and (
        shape[2:] != [1] or (numbers[0][0] and len(rows) == 2 + numbers[0][0] + numbers[1][0])
    ):
        n_left, n_right, used = numbers[0][0], numbers[1][0], 2
    elif shape == [1, 1, 1]:
        (first,), (second,), (n_right,) = numbers
        if first and second:
            raise source.error("the header counts couples, but the lines do not add up", rows[1][0])
        n_left, used = first or second, 3
    else:
        cause = "expected a header of counts: `0`, left and right on three lines, or `left right`"
        raise source.error(cause, rows[0][0] if rows else 1)
    limits.require_size(n_left + n_right, 0, source.name, rows[used - 1][0])
    found = len(rows) - used
    promise = f"the header promises {n_left:,} + {n_right:,} agents"
    if found < n_left + n_right:
        raise source.error(f"{promise}, but the file ends after {found:,}", rows[-1][0])
    if found > n_left + n_right:
        cause = f"{promise}, but {counted(found, 'line')} follow it"
        raise source.error(cause, rows[used + n_left + n_right][0])
    return n_left, used


def _ids(source: Source, rows: Rows) -> list[str]:
    lacking = np.diff(rows.start) == 0
    lacking[~lacking] = rows.bracketed[rows.start[:-1][~lacking]]
    for row in np.flatnonzero(lacking)[:1]:
        raise source.error("the line must start with the agent's id", rows.lines[row])
    return rows.column(0)


def _with_capacities(source: Source, rows: Rows, ids: list[str]) -> Draft:
    lacking = np.diff(rows.start) < 2
    lacking[~lacking] = rows.bracketed[rows.start[:-1][~lacking] + 1]
    for row in np.flatnonzero(lacking)[:1]:
        raise source.error(f"the capacity of {quoted(ids[row])} is missing", rows.lines[row])
    draft, words = rows.draft(ids, 2), rows.column(1)
    seats: dict[str, int] = {}
    for word, name, line in zip(words, ids, rows.lines, strict=True):
        if word not in seats:
            number = whole_number(word)
            seats[word] = checked_capacity(
                word if number is None else number, name, rows.file, line
            )
    draft.capacities = [seats[word] for word in words]
    return draft


def render(
    market: Market, *_: object, capacities: bool | None, one_line_header: bool = False,
    all_brackets: bool = False,
) -> str:  # fmt: skip
    capacities = capacities or bool((market.capacity != 1).any())
    n_left, n_right = len(market.left), len(market.right)
    lines = [f"{n_left} {n_right}" if one_line_header else f"0\n{n_left}\n{n_right}"]
    number = [*range(1, n_left + 1), *range(1, n_right + 1)]
    for agent in range(market.n):
        tiers = [[number[other] for other in tier] for tier in market.tiers(agent)]
        seats = f" {market.capacity[agent]}" if capacities and agent >= n_left else ""
        lines.append(f"{number[agent]}{seats} {bracketed_list(tiers, '()', all_brackets)}".rstrip())
    return "\n".join(lines) + "\n"
