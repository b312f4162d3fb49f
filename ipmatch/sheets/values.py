"""Reading the numbers in a sheet's cells, with a fault for each one that is wrong or unclear."""

from ipmatch.market import input_limits
from ipmatch.market.errors import quoted
from ipmatch.sheets import headings
from ipmatch.sheets.cells import AMBIGUOUS_NUMBER, is_blank, is_error, is_number, number_in
from ipmatch.sheets.grid import NamedRow, Position, Row
from ipmatch.sheets.labels import seats_in
from ipmatch.sheets.reading import Reading, Role

_DECIMALS = 9  # values that agree this far are equal


def read_numbers(
    reading: Reading, cells: dict[str, Position], noun: str, *, are_whole: bool = False
) -> dict[str, float | None]:
    """Return the value of each text, or None if it is blank or cannot be read.

    Args:
        reading: It gets the faults.
        cells: Each different text, with the position at which to report a fault in it.
        noun: What the numbers are, such as `score`. A `rank` may also be written as `2nd`.
        are_whole: Whether whole numbers are expected, so that `1.000` may be a thousand.
    """
    has_decimal_commas = any("," in cell and not AMBIGUOUS_NUMBER.fullmatch(cell) for cell in cells)
    values: dict[str, float | None] = {}
    for cell, position in cells.items():
        value = number_in(cell)
        if value is None and noun == "rank":
            value = headings.ordinal(cell)
        if value is None and not is_blank(cell) and not is_error(cell):
            reading.add_fault(*position, f"expected a {noun}, not {quoted(cell)}", f"no {noun}")
        ambiguous = AMBIGUOUS_NUMBER.fullmatch(cell)
        if ambiguous and (are_whole or (ambiguous[1] == "," and not has_decimal_commas)):
            cause = f"{quoted(cell)} may have decimals or thousands; write it without the separator"
            reading.add_fault(*position, cause, "separator")
            value = None
        values[cell] = None if value is None else round(value, _DECIMALS)
    _check_percentages(reading, cells, values)
    return values


def _check_percentages(
    reading: Reading, cells: dict[str, Position], values: dict[str, float | None]
) -> None:
    """Refuse `85%` beside a number such as 70, below which it would rank as 0.85."""
    plain_values = (value for cell, value in values.items() if not cell.endswith("%"))
    if not any(value is not None and value > 1 for value in plain_values):
        return
    for cell, position in cells.items():
        if cell.endswith("%") and values[cell]:
            cause = f"{quoted(cell)} stands among plain numbers; write all alike"
            reading.add_fault(*position, cause, "percentage")


def read_counts(
    reading: Reading, rows: list[NamedRow], role: Role, *, default: int, is_required: bool = False
) -> list[int]:
    """Return each row's whole number in the column of that role, or the sum if several have it.

    It is `default` if there is no such column, or no number in the cell. With `is_required`, a
    blank cell is a fault, unless another of the columns has a number.
    """
    columns = reading.columns_with(role)
    if not columns:
        return [default] * len(rows)
    counts = []
    for name, row in rows:
        numbers = [read_count(reading, row, column, role, name) for column in columns]
        given = [number for number in numbers if number is not None]
        if is_required and all(is_blank(row.cells[column]) for column in columns):
            cause = f"the {role} of {quoted(name)} is missing"
            reading.add_fault(row.line, columns[0], cause, f"missing {role}")
        counts.append(sum(given) if given else default)
    return counts


def read_count(reading: Reading, row: Row, column: int, noun: str, name: str) -> int | None:
    """Return the whole number in a cell such as `3` or `3 places`, or None if it has none."""
    cell = row.cells[column]
    if not is_number(cell) and (seats := seats_in(cell)) is not None:
        return seats
    value = read_numbers(reading, {cell: (row.line, column)}, noun, are_whole=True)[cell]
    if value is None:
        return None
    if value < 0:
        problem = "is negative"
    elif value % 1 or value > input_limits.MAX_CAPACITY:
        problem = f"must be a whole number up to {input_limits.MAX_CAPACITY:,}"
    else:
        return int(value)
    cause = f"the {noun} of {quoted(name)} {problem}: {quoted(cell)}"
    reading.add_fault(row.line, column, cause, f"{noun} {problem}")
    return None


def read_capacities(reading: Reading, rows: list[NamedRow]) -> list[int]:
    """Return each row's capacity. Without a column for it, that is 1."""
    return read_counts(reading, rows, "capacity", default=1, is_required=True)
