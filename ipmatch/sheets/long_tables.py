"""Tables with a row for each agent, partner and rank or score."""

from collections.abc import Iterable

from ipmatch.market.errors import quoted
from ipmatch.market.names import loose_key
from ipmatch.sheets import headings as headers
from ipmatch.sheets.cells import is_blank, number_in, plain_names
from ipmatch.sheets.grid import Row, Table
from ipmatch.sheets.people import Reading, Side, report_unused
from ipmatch.sheets.ratings import Rating, ranked


def long_header(table: Table, reading: Reading) -> int | None:
    """The header's position, if this is a long table."""

    def is_header(row: Row) -> bool:
        wanted = [cell for cell in row.cells if cell and not headers.is_aside(cell)]
        measures = [cell for cell in wanted if headers.measure(cell)]
        named = any(map(headers.is_person, wanted)) and any(map(headers.is_place, wanted))
        plain = not any(headers.numbered(cell) and not headers.is_person(cell) for cell in wanted)
        return (
            len(measures) == 1 and plain and (len(wanted) == 3 or (named and 3 < len(wanted) < 7))
        )

    at = table.header_at(is_header)
    if at is None:
        return None
    body = table.rows[at + 1 : at + 2000]
    value = next(c for c, cell in enumerate(table.rows[at].cells) if headers.measure(cell))
    numeric = 2 * sum(number_in(row.cells[value]) is not None for row in body) > len(body)
    # Under `id,name,choice` the number is a place, and each person has one row.
    columns = (
        [row.cells[c] for row in body] for c in range(len(table.rows[at].cells)) if c != value
    )
    one_each = all(len(set(cells)) == len(cells) for cells in columns)
    return (
        at
        if numeric and not (one_each and headers.words(table.rows[at].cells[value]) == "choice")
        else None
    )


def read_long(table: Table, at: int, reading: Reading) -> Side:
    header, body = table.rows[at], table.body(at, reading.is_name)
    value = next(c for c, cell in enumerate(header.cells) if headers.measure(cell))
    said = headers.measure(header.cells[value])
    meaning = reading.cells if said == "either" else said
    if meaning not in ("ranks", "scores"):
        cause = f"give --cells scores or --cells ranks to say what {quoted(header.cells[value])} is"
        raise table.error(cause, header.line)
    agent, partner = _long_columns(table, header, body, value, reading)
    table.require_no_error_values(body, [agent, partner, value])
    report_unused(table, header, body, [agent, partner, value])
    spellings = [_spellings(row.cells[column] for row in body) for column in (agent, partner)]
    lists: dict[str, dict[str, Rating]] = {}
    lines: dict[str, int] = {}
    for line, cells in body:
        if not cells[agent] or (not cells[partner] and not is_blank(cells[value])):
            raise table.error("a name is missing", line)
        owner, other = spellings[0][cells[agent]], spellings[1][cells[partner]]
        lines.setdefault(owner, line)
        if other and reading.partners is not None:
            other = str(
                reading.partners.names[reading.partners.find(other, True, table.name, line)]
            )
        first = lists.setdefault(owner, {}).setdefault(other, Rating(other, cells[value], line))
        if first.line != line:
            table.warn(f"{quoted(owner)} repeats {quoted(other)}; line {first.line} counts", line)
    ratings = [(owner, lines[owner], list(row.values())) for owner, row in lists.items()]
    zeros = reading.zeros or ("acceptable" if meaning == "ranks" else None)
    return Side(ranked(table, ratings, meaning, zeros, reading.is_right), header.cells[agent])


def _long_columns(
    table: Table, header: Row, body: list[Row], value: int, reading: Reading
) -> tuple[int, int]:
    free = [
        c
        for c, cell in enumerate(header.cells)
        if c != value and cell and not headers.is_aside(cell)
    ]
    agents = [table.column_named(header, reading.id_column)] if reading.id_column else free
    partners = [table.column_named(header, reading.columns[0])] if reading.columns else free

    def merit(columns: tuple[int, int]) -> tuple[float, ...]:
        agent, partner = columns
        rows = body[:2000]
        known = sum(
            reading.is_owner(r.cells[agent]) + reading.is_partner(r.cells[partner]) for r in rows
        )
        person, place = (header.cells[c] for c in (columns[::-1] if reading.is_right else columns))
        if headers.words(header.cells[partner]) == "partner":
            return known, 3, 0
        worded = headers.is_person(person) + headers.is_place(place) - headers.is_place(person)
        return known, worded, loose_key(person) == loose_key(reading.left_heading)

    options = [(agent, partner) for agent in agents for partner in partners if agent != partner]
    if not options:
        raise table.error("expected columns for the agent, the partner and the value", header.line)
    return max(options, key=merit)


def _spellings(cells: Iterable[str]) -> dict[str, str]:
    cells, first = list(dict.fromkeys(cells)), dict[str, str]()
    plain = plain_names(cells)
    return {cell: first.setdefault(loose_key(cell), plain[cell]) for cell in cells}
