"""The one-count marriage format: the size of each side, and then a line for each agent.

    2
    1: 2 1
    2: 1 2
    1: (1 2)
    2: 1

The left side's lines come first. Generators write their settings after an empty line at the end.
"""

from ipmatch.formats.source import Source
from ipmatch.formats.tokens import (
    Row,
    bracketed_list,
    first_line,
    ids_by_side,
    nonblank_rows,
    scan,
    uncommented,
    whole_number,
)
from ipmatch.market import input_limits
from ipmatch.market.draft import Draft, build
from ipmatch.market.errors import InputError
from ipmatch.market.market import Market

HOLDS = ("two sides",)


def recognises(source: Source) -> bool:
    """Whether one count n is followed by 2n lines, whose ids run from 1, or 0, to n twice."""
    size = whole_number(uncommented(first_line(source)))
    if size is None or size <= 0:
        return False
    _, *rows = nonblank_rows(source.text)
    if len(rows) < 2 * size:
        return False
    ids = [_id_of(text) for _, text in rows[: 2 * size]]
    ends_there = len(rows) == 2 * size or _id_of(rows[2 * size][1]) is None
    is_in_order = ids in ([*range(1, size + 1)] * 2, [*range(size)] * 2)
    return ends_there and is_in_order and any(whole_number(text) is None for _, text in rows[:2])


def _id_of(text: str) -> int | None:
    first_word, *_ = text.replace(":", " ").split(maxsplit=1) or [""]
    return whole_number(first_word)


def parse(source: Source) -> Market:
    """The market in the file."""
    rows = nonblank_rows(source.text)
    header_line, header = rows[0] if rows else (1, "")
    size = whole_number(header)
    if size is None or size < 0:
        raise source.error("expected the number of agents on each side", header_line)
    input_limits.require_size(2 * size, 0, source.name, header_line)
    body = rows[1 : 2 * size + 1]
    footer = rows[2 * size + 1 :]
    promise = f"the header promises {size:,} agents on each side"
    if len(body) < 2 * size:
        raise source.error(f"{promise}, but the file ends after {len(body):,}", rows[-1][0])
    if footer:
        line, text = footer[0]
        if _id_of(text) is not None:
            raise source.error(f"{promise}, but more lists follow", line)
        source.warn("the lines from here on are no lists, and are not read", line)
    return build(_side(source, body[:size]), _side(source, body[size:]), loose=True)


def _side(source: Source, rows: list[Row]) -> Draft:
    scanned = scan(source, rows)
    row = scanned.first_row_without_bare_word(0)
    if row is not None:
        raise source.error("the line must start with the agent's id", scanned.lines[row])
    return scanned.draft(scanned.column(0), skip=1)


def render(market: Market, names: list[str], file: str | None) -> str:
    """The text of the file, in which each side is numbered from 1."""
    if len(market.left) != len(market.right):
        cause = "the marriage format cannot hold sides of different sizes; write text or JSON"
        raise InputError(cause, file)
    id_of = ids_by_side(market)
    lines = [str(len(market.left))]
    for agent in range(market.n):
        tiers = [[id_of[other] for other in tier] for tier in market.tiers(agent)]
        lines.append(f"{id_of[agent]}: {bracketed_list(tiers)}".rstrip())
    return "\n".join(lines) + "\n"
