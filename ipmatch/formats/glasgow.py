"""The Glasgow family of formats: a header of counts, and then a line for each agent.

    0
    2
    1
    1 1
    2 1
    1 2 (1 2)

Here there are two applicants and one place. An applicant's line is `id list`, and a place's is
`id capacity list`, with ties in brackets. Gent and Prosser's files and algmatch's belong to the
family too. They differ in the header, and in whether there are capacities.
"""

from dataclasses import dataclass
from typing import NamedTuple

from ipmatch.formats.source import Source
from ipmatch.formats.tokens import (
    Row,
    ScannedRows,
    bracketed_list,
    first_line,
    ids_by_side,
    parse_capacity,
    scan,
    uncommented,
    whole_number,
)
from ipmatch.market import input_limits
from ipmatch.market.draft import Draft, build
from ipmatch.market.errors import InputError, counted, quoted
from ipmatch.market.market import Market
from ipmatch.market.questions import Answer, Question

_COLONS_WITH_CAPACITY = 2  # as in `id: capacity: list`


@dataclass(frozen=True)
class Dialect:
    """How one member of the family is written. Every header and bracket is read in any dialect.

    Attributes:
        has_capacities: Whether a place's line has a capacity. With None, a reader tells that from
            the content, and a writer gives capacities unless all of them are 1.
        one_line_header: Whether the header is `left right`, in place of `0`, left and right on
            three lines.
        brackets_every_tier: Whether a tier of one entry is in brackets too.
    """

    has_capacities: bool | None
    one_line_header: bool = False
    brackets_every_tier: bool = False


class _Header(NamedTuple):
    """The numbers of agents that a header declares, and the number of rows that it takes up."""

    n_left: int
    n_right: int
    n_rows: int


def holds(dialect: Dialect) -> tuple[str, ...]:
    """What the dialect can express."""
    if dialect.has_capacities is False:
        return ("two sides",)
    return ("two sides", "capacities")


def recognises(dialect: Dialect, source: Source) -> bool:
    """Whether the file starts with a line of numbers.

    Only the dialect that tells capacities from the content says so, since it reads all the others.
    """
    if dialect.has_capacities is not None:
        return False
    words = uncommented(first_line(source)).split(maxsplit=2)
    return bool(words) and all(whole_number(word) is not None for word in words)


def parse(dialect: Dialect, source: Source) -> Market:
    """The market in the file."""
    lines = uncommented(source.text).split("\n")
    rows = [(line, text) for line, text in enumerate(lines, 1) if text.strip(" \t\v\f,:;")]
    header = _read_header(source, rows)
    _require_promised_rows(source, rows, header)

    first_place = header.n_rows + header.n_left
    applicants = scan(source, rows[header.n_rows : first_place])
    places = scan(source, rows[first_place:])
    _require_ids(source, applicants)
    _require_ids(source, places)
    left = applicants.draft(applicants.column(0), skip=1)

    if dialect.has_capacities is not None:
        return _market(source, left, places, dialect.has_capacities)
    only_ids_are_bare = (~places.bracketed).sum() == header.n_right
    if only_ids_are_bare:
        return _market(source, left, places, has_capacities=False)
    _, first_place_text = rows[first_place]
    if first_place_text.count(":") == _COLONS_WITH_CAPACITY:
        return _market(source, left, places, has_capacities=True)
    return _likelier_market(source, left, places, has_long_header=header.n_rows > 1)


def _read_header(source: Source, rows: list[Row]) -> _Header:
    """Read `left right` on one line, left and right on two, or three counts on three lines."""
    match [_counts(text) for _, text in rows[:3]]:
        case [[n_left, n_right], *_]:
            return _Header(n_left, n_right, n_rows=1)
        case [[first], [second], [third]]:
            two_counts = _Header(n_left=first, n_right=second, n_rows=2)
            if first > 0 and len(rows) == two_counts.n_rows + first + second:
                return two_counts  # the third number is the id of an applicant with an empty list
            if first > 0 and second > 0:
                cause = "the header counts couples, but the lines do not add up"
                raise source.error(cause, rows[1][0])
            # The applicants are counted on either of the first two lines, and the other has 0.
            return _Header(n_left=max(first, second), n_right=third, n_rows=3)
        case [[n_left], [n_right], *_]:
            return _Header(n_left, n_right, n_rows=2)
    cause = "expected a header of counts: `0`, left and right on three lines, or `left right`"
    raise source.error(cause, rows[0][0] if rows else 1)


def _counts(text: str) -> list[int]:
    """The numbers on a line of a header, or none if the line holds anything else."""
    counts = []
    for word in text.split(maxsplit=2):
        count = whole_number(word)
        if count is None or count < 0:
            return []
        counts.append(count)
    return counts


def _require_promised_rows(source: Source, rows: list[Row], header: _Header) -> None:
    """The header must be followed by one row for each agent."""
    n_agents = header.n_left + header.n_right
    last_header_line, _ = rows[header.n_rows - 1]
    input_limits.require_size(n_agents, 0, source.name, last_header_line)
    n_following = len(rows) - header.n_rows
    promise = f"the header promises {header.n_left:,} + {header.n_right:,} agents"
    if n_following < n_agents:
        last_line, _ = rows[-1]
        raise source.error(f"{promise}, but the file ends after {n_following:,}", last_line)
    if n_following > n_agents:
        first_extra_line, _ = rows[header.n_rows + n_agents]
        cause = f"{promise}, but {counted(n_following, 'line')} follow it"
        raise source.error(cause, first_extra_line)


def _require_ids(source: Source, rows: ScannedRows) -> None:
    row = rows.first_row_without_bare_word(0)
    if row is not None:
        raise source.error("the line must start with the agent's id", rows.lines[row])


def _market(source: Source, left: Draft, places: ScannedRows, has_capacities: bool) -> Market:
    """The market if the second word of a place's row is its capacity, or else its first choice."""
    ids = places.column(0)
    if not has_capacities:
        return build(left, places.draft(ids, skip=1), loose=True)
    row = places.first_row_without_bare_word(1)
    if row is not None:
        raise source.error(f"the capacity of {quoted(ids[row])} is missing", places.lines[row])
    words = places.column(1)
    capacity_of: dict[str, int] = {}  # by word, so that each is parsed once
    for word, name, line in zip(words, ids, places.lines, strict=True):
        if word not in capacity_of:
            capacity_of[word] = parse_capacity(source, word, name, line)
    right = places.draft(ids, skip=2)
    right.capacities = [capacity_of[word] for word in words]
    return build(left, right, loose=True)


def _likelier_market(
    source: Source, left: Draft, places: ScannedRows, has_long_header: bool
) -> Market:
    """Read a file both with and without capacities, and choose between the two readings.

    A reading without one-sided entries wins. Failing that, a header of several lines means that
    there are capacities. Under a header of one line, only one of the readings may be valid.
    """
    # Without one-sided entries both sides list equally many, so any surplus is capacities.
    n_places = len(places.lines)
    surplus_words = len(places.codes) - n_places - len(left.codes)
    expects_capacities = surplus_words == n_places or (surplus_words != 0 and has_long_header)

    # Both are indexed by whether the reading has capacities.
    markets: dict[bool, Market] = {}
    errors: dict[bool, InputError] = {}
    for has_capacities in (expects_capacities, not expects_capacities):
        try:
            market = _market(source, left, places, has_capacities)
        except InputError as error:
            errors[has_capacities] = error
            continue
        if (market.mirror >= 0).all():
            return market
        markets[has_capacities] = market

    if has_long_header:
        if True in errors:
            raise errors[True]
        return markets[True]
    if not errors:
        answers = [
            Answer("a capacity", {"format": "algmatch-hr"}),
            Answer("a first choice", {"format": "algmatch-sm"}),
        ]
        text = "what is the second number on the right side's lines?"
        raise Question(text, answers, source.name, places.lines[0]).error()
    if not markets:
        # The reading that got further is the likelier one.
        raise max(errors.values(), key=lambda error: error.line or 0)
    (market,) = markets.values()
    return market


def render(dialect: Dialect, market: Market, names: list[str], file: str | None) -> str:
    """The text of the file, in which each side is numbered from 1."""
    has_capacities = dialect.has_capacities or bool((market.capacity != 1).any())
    n_left = len(market.left)
    n_right = len(market.right)
    header = f"{n_left} {n_right}" if dialect.one_line_header else f"0\n{n_left}\n{n_right}"
    lines = [header]
    id_of = ids_by_side(market)
    for agent in range(market.n):
        head = str(id_of[agent])
        if has_capacities and agent >= n_left:
            head += f" {market.capacity[agent]}"
        tiers = [[id_of[other] for other in tier] for tier in market.tiers(agent)]
        preferences = bracketed_list(tiers, every_tier=dialect.brackets_every_tier)
        lines.append(f"{head} {preferences}".rstrip())
    return "\n".join(lines) + "\n"
