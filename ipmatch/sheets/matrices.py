"""Scores or ranks with a row and a column for each name."""

import re

from ipmatch.market.errors import quoted
from ipmatch.market.names import loose_key
from ipmatch.sheets import headings as headers
from ipmatch.sheets.cells import is_blank, number_in, plain_names
from ipmatch.sheets.grid import Row, Table
from ipmatch.sheets.people import Reading, Side, name_columns, named_rows, report_unused
from ipmatch.sheets.ratings import Rating, ranked

_GRID_HEADING = re.compile(r".*?\S ?\[(.+)\]", re.S)  # a form's "Rank the projects [Robotics]"


def read_matrix(table: Table, reading: Reading, meaning: str) -> Side:
    widest = max(row.filled for row in table.rows[:200])
    at = table.header_at(lambda row: row.filled >= max(widest - 1, min(widest, 2))) or 0
    header, body = table.rows[at], table.body(at, reading.is_name)
    if not body:
        raise table.error("there are no rows under the header", header.line)
    names, across = _columns(table, header, body, reading)
    if not across:
        raise table.error(f"found no columns of {meaning}; are these choices?", header.line)
    table.require_no_error_values(body, [*names, *across])
    rows = named_rows(table, body, names, reading)
    report_unused(table, header, body, [*names, *across])

    heading, down = header.cells[names[0]], [name for name, _ in rows]
    if reading.is_right and _rows_are_left(
        table, header, heading, down, [*across.values()], reading
    ):
        listed = [(name, row.line) for name, row in rows]
        ratings = [
            (owner, header.line, [Rating(name, row.cells[column], row.line) for name, row in rows])
            for column, owner in across.items()
        ]
    else:
        listed = [(name, header.line) for name in across.values()]
        ratings = [
            (name, line, [Rating(partner, cells[c], line) for c, partner in across.items()])
            for name, (line, cells) in rows
        ]
    if reading.partners is not None:
        for name, line in listed:
            reading.partners.find(name, True, table.name, line)
        if reading.owners is reading.partners:  # the diagonal of a roommates matrix means nothing
            for name, _, row in ratings:
                row[:] = [rating for rating in row if loose_key(rating.partner) != loose_key(name)]
    draft = ranked(table, ratings, meaning, reading.zeros, reading.is_right)
    return Side(draft, heading, [name for name, _ in listed])


def _columns(
    table: Table, header: Row, body: list[Row], reading: Reading
) -> tuple[list[int], dict[int, str]]:
    """The columns that say whose row it is, and the name above each column of values."""
    headings = {column: cell for column, cell in enumerate(header.cells) if cell}
    beyond = max(headings) + 1
    for row in body:
        if any(row.cells[beyond:]):
            raise table.error("the row has more cells than the header", row.line)
    if reading.columns is not None:
        named = (table.column_named(header, name) for name in reading.columns)
        headings = {column: header.cells[column] for column in named}
    grid = {c: found[1] for c, cell in headings.items() if (found := _GRID_HEADING.fullmatch(cell))}
    if len(grid) > 1 and not any(reading.is_name(headings[column]) for column in grid):
        headings = grid
    elif reading.columns is None:
        headings = {
            c: cell for c, cell in headings.items() if _holds_values(cell, body, c, reading)
        }
    others = [c for c in range(beyond) if c not in headings and any(row.cells[c] for row in body)]
    free = others or list(headings)[:1]
    names = name_columns(table, header, body, free, Reading(id_column=reading.id_column))
    plain, seen = plain_names(headings.values()), set[str]()
    across = {column: plain[cell] for column, cell in headings.items() if column not in names}
    for name in across.values():
        if loose_key(name) in seen:
            raise table.error(f"two columns are headed {quoted(name)}", header.line)
        seen.add(loose_key(name))
    return names, across


def _holds_values(heading: str, body: list[Row], column: int, reading: Reading) -> bool:
    if reading.is_name(heading):
        return True
    cells = [cell for row in body[:500] if not is_blank(cell := row.cells[column])]
    numbers = sum(number_in(cell) is not None or headers.is_ordinal(cell) for cell in cells)
    return 2 * numbers >= len(cells) and not headers.is_label(heading)


def _rows_are_left(
    table: Table, header: Row, heading: str, down: list[str], across: list[str], reading: Reading
) -> bool:
    if reading.rows is not None:
        return reading.rows == "left"
    as_left = sum(map(reading.is_partner, down)) + sum(map(reading.is_owner, across))
    as_right = sum(map(reading.is_owner, down)) + sum(map(reading.is_partner, across))
    if as_left != as_right:
        return as_left > as_right
    corner = re.split(r"[\\/]", heading)[0]
    if headers.is_place(corner):
        return False
    if (
        heading
        and loose_key(heading) == loose_key(reading.left_heading)
        and headers.words(corner) not in ("id", "name")
    ):
        return True
    cause = "both sides have the same names; say whose names run down the rows with --right-rows"
    raise table.error(cause, header.line)
