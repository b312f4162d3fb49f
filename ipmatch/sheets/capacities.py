"""Tables of places and their numbers of seats."""

from ipmatch.market.draft import Draft, checked_capacity
from ipmatch.market.errors import quoted, some
from ipmatch.sheets import headings as headers
from ipmatch.sheets.cells import is_blank, number_in, numbers_in, plain_names
from ipmatch.sheets.grid import Row, Table
from ipmatch.sheets.people import Reading, name_columns


def has_capacity_heading(row: Row) -> bool:
    no_data = all(number_in(cell) is None for cell in row.cells)
    return row.filled > 1 and no_data and any(map(headers.is_capacity, row.cells))


def read_capacities(table: Table) -> Draft:
    """The places, with their capacities and with empty lists."""
    at = table.header_at(has_capacity_heading)
    if at is None:  # the header, if any, is the last row of words before the numbers
        first = table.header_at(
            lambda row: row.filled > 1 and any(number_in(c) is not None for c in row.cells)
        )
        first = table.first_wide_row() + 1 if first is None else first
        at = first - 1 if first else None
    header = Row(1, [""] * len(table.rows[0].cells)) if at is None else table.rows[at]
    body = table.body(at, lambda cell: False)
    if not body:
        raise table.error("there are no places under the header", header.line)
    used = [column for column in range(len(header.cells)) if any(row.cells[column] for row in body)]

    def is_numeric(column: int) -> bool:
        return 2 * sum(number_in(row.cells[column]) is not None for row in body[:500]) > len(
            body[:500]
        )

    seats = [c for c, heading in enumerate(header.cells) if headers.is_capacity(heading)]
    if len(seats) != 1:
        numeric = [column for column in seats or used if is_numeric(column)]
        seats = numeric[1:] if len(numeric) > 1 and numeric[0] == used[0] else numeric or used[1:]
    if len(seats) != 1 or len(used) < 2:
        found = some([quoted(header.cells[column] or f"column {column + 1}") for column in used])
        cause = f"expected a column of places and one headed `capacity`, but found {found}"
        raise table.error(cause, header.line)
    free = [column for column in used if column != seats[0]]
    name = name_columns(table, header, body, free, Reading(is_right=True))[0]
    table.require_no_error_values(body, [name, *seats])
    plain = plain_names(row.cells[name] for row in body)
    rows = [(plain[row.cells[name]], row) for row in body]
    draft, lines = Draft(table.name), dict[str, int]()
    for (place, row), capacity in zip(rows, seats_in(table, rows, seats[0]), strict=True):
        if not place:
            raise table.error("the row has no name", row.line)
        if lines.setdefault(place, row.line) != row.line:
            cause = f"{quoted(place)} is listed twice (first on line {lines[place]})"
            raise table.error(cause, row.line)
        draft.add(place, line=row.line, capacity=capacity)
    return draft


def seats_in(table: Table, rows: list[tuple[str, Row]], column: int) -> list[int]:
    cells = {row.cells[column]: row.line for _, row in reversed(rows)}
    values = numbers_in(table, cells, "a capacity", whole=True)
    for name, row in rows:
        if is_blank(row.cells[column]):
            raise table.error(f"the capacity of {quoted(name)} is missing", row.line)
    return [
        checked_capacity(values[row.cells[column]], name, table.name, row.line)
        for name, row in rows
    ]
