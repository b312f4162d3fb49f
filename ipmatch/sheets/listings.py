"""Reading a list that has a row for each name: of places, of supervisors, or of marks."""

from functools import partial
from typing import NamedTuple

from ipmatch.market.errors import quoted
from ipmatch.sheets import headings
from ipmatch.sheets.cells import are_mostly_distinct, is_number, plain_names
from ipmatch.sheets.grid import NamedRow, Row, Table
from ipmatch.sheets.header import start_reading
from ipmatch.sheets.margins import skip_margins
from ipmatch.sheets.options import KnownNames, ReaderOptions
from ipmatch.sheets.reading import Reading

_ROWS_SEARCHED_FOR_NAMES = 9
_WEIGHT_OF_KNOWN_NUMBER = 0.3  # against 1 for a known text: any sheet mentions small numbers


class _NameEvidence(NamedTuple):
    """What speaks for a column as that of the names. An earlier field outweighs all later ones."""

    is_not_count: bool
    known_weight: float  # of its names that other sheets use; 0 unless it is distinct
    is_distinct: bool
    has_fitting_heading: bool
    is_not_rule: bool


def start_listing(
    table: Table,
    known: KnownNames,
    name_pattern: str,
    *,
    options: ReaderOptions | None = None,
    may_repeat: bool = False,
) -> Reading:
    """Return a reading of a list that has its column of names, and has its margins skipped.

    The names are those that other sheets use, or else those whose heading mentions `name_pattern`.
    With `may_repeat`, one name may have many rows.
    """
    options = options or ReaderOptions()
    reading = start_reading(table, options, known, partial(_is_header, table, known))
    reading.set_layout("list", "it has a row for each name")
    for column in reading.columns_named(options.seats_column or ()):
        reading.set_role(column, "capacity", "--seats-column")
    for column in reading.columns_named(options.id_column or ()):
        reading.set_role(column, "name", "--place-column")
    if not options.id_column:
        _find_names(reading, name_pattern, may_repeat)
    numeric = [*reading.columns_with("capacity"), *filter(reading.is_numeric, reading.free_columns)]
    skip_margins(reading, reading.columns_with("name"), numeric)
    return reading


def _find_names(reading: Reading, name_pattern: str, may_repeat: bool) -> None:
    if not reading.free_columns:
        raise reading.error("found no column of names")
    evidence = {
        column: _name_evidence(reading, column, name_pattern, may_repeat)
        for column in reading.free_columns
    }
    best = max(evidence, key=evidence.__getitem__)
    if evidence[best].known_weight:
        reading.set_role(best, "name", "the other sheets use these names")
        if name_pattern == headings.PLACE:
            _ask_if_numbered_twice(reading, best)
    else:
        reading.set_role(best, "name", "the likeliest column whose cells differ")


def _ask_if_numbered_twice(reading: Reading, names: int) -> None:
    """Ask if another column of ids has the same ones in another order."""
    cells = reading.sample(names)
    for column in reading.free_columns:
        others = reading.sample(column)
        is_reordered = others != cells and sorted(others) == sorted(cells)
        if is_reordered and not _is_count(reading, column, headings.PLACE):
            answers = [
                reading.answer(reading.title(one), place_column=reading.reference([one]))
                for one in (names, column)
            ]
            reading.ask("by which column does the form name the places?", *answers)
            return


def _is_header(table: Table, known: KnownNames, row: Row) -> bool:
    """Whether the row has no number and no known name, although the first few rows have names."""
    if table.integer_headings and len(table.rows) > 1:  # pandas' own labels, such as 0 and 1
        return row.line == 1
    if len(table.rows) == 1 or any(
        is_number(cell) or known.is_mentioned(cell) for cell in row.cells
    ):
        return False
    top = table.rows[:_ROWS_SEARCHED_FOR_NAMES]
    return any(known.is_mentioned(cell) for other in top for cell in other.cells)


def _name_evidence(
    reading: Reading, column: int, name_pattern: str, may_repeat: bool
) -> _NameEvidence:
    cells = reading.sample(column)
    is_distinct = may_repeat or are_mostly_distinct(cells)
    known_weight = 0.0
    if is_distinct:
        known_cells = filter(reading.known.is_mentioned, set(cells))
        known_weight = sum(
            _WEIGHT_OF_KNOWN_NUMBER if is_number(cell) else 1 for cell in known_cells
        )
    return _NameEvidence(
        is_not_count=not _is_count(reading, column, name_pattern),
        known_weight=known_weight,
        is_distinct=is_distinct,
        has_fitting_heading=reading.column_mentions(column, name_pattern),
        is_not_rule=headings.resembled_rule(reading.headings[column]) is None,
    )


def _is_count(reading: Reading, column: int, name_pattern: str) -> bool:
    """Whether the column's numbers are amounts.

    They are usually names in the first column, and under a heading that says only `name_pattern`.
    """
    if not reading.is_numeric(column):
        return False
    if reading.column_mentions(column, f"{headings.IDENTIFIER}|code|name"):
        return False
    amounts = f"{headings.SEATS}|{headings.MAXIMUM}|{headings.OTHER_UNIT}"
    is_headed = headings.says_only(name_pattern, reading.headings[column])
    could_be_names = column == reading.filled_columns[0] or is_headed
    return not could_be_names or reading.column_mentions(column, amounts)


def listed_rows(reading: Reading, *, may_repeat: bool = False) -> list[NamedRow]:
    """Return each row with its name. A missing name is a fault, and by default so is a repeat."""
    column = reading.name_column
    written = [reading.name_in(row) for row in reading.body]
    plain = plain_names(written)
    rows = [(plain[name], row) for name, row in zip(written, reading.body, strict=True)]
    first_lines: dict[str, int] = {}
    for name, row in rows:
        first_line = first_lines.setdefault(name, row.line)
        if not name:
            reading.add_fault(row.line, column, "the row has no name")
        elif first_line != row.line and not may_repeat:
            cause = f"{quoted(name)} is listed twice (first on line {first_line})"
            reading.add_fault(row.line, column, cause, "listed twice")
    return rows
