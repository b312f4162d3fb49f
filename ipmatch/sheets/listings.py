"""Reading a list with a row for each place: its seats, and its rules."""

from ipmatch.market import limits
from ipmatch.market.errors import quoted
from ipmatch.sheets import headings as hints
from ipmatch.sheets.cells import is_blank, is_number, plain_names
from ipmatch.sheets.grid import Row, Table
from ipmatch.sheets.header import frame
from ipmatch.sheets.margins import skip_margins
from ipmatch.sheets.reading import Clues, Reading


def framed_listing(table: Table, clues: Clues, noun: str, repeats: bool = False) -> Reading:
    """A reading with its column of names: those that the other sheets use, or headed `noun`."""

    def is_headed(row: Row) -> bool:
        is_data = any(is_number(cell) or clues.is_mentioned(cell) for cell in row.cells)
        return (
            not is_data
            and len(table.rows) > 1
            and any(map(clues.is_mentioned, (c for r in table.rows[:9] for c in r.cells)))
        )

    reading = frame(table, clues, is_headed)
    reading.layout, reading.reason = "list", "it has a row for each name"

    def merit(column: int) -> tuple[object, ...]:
        heading, cells = reading.headings[column], reading.sample(column)
        is_distinct = repeats or 2 * len(set(cells)) > len(cells)
        is_count = reading.mostly(column, is_number) and (
            column != reading.filled[0]
            or hints.has(f"{hints.SEATS}|{hints.MOST}|{hints.OTHER_UNIT}", heading)
        )
        is_count &= not hints.has(f"{hints.IDENTIFIER}|code|name", heading)
        # Any sheet mentions small numbers.
        known = sum(
            0.3 if is_number(cell) else 1 for cell in set(cells) if clues.is_mentioned(cell)
        )
        return (
            not is_count,
            is_distinct and known,
            is_distinct,
            hints.has(noun, heading),
            not hints.rule(heading),
        )

    name = max(reading.filled, key=merit)
    reading.give(
        name,
        "name",
        "the other sheets use these names"
        if merit(name)[1]
        else "the likeliest column whose cells differ",
    )
    numeric = [column for column in reading.free if reading.mostly(column, is_number)]
    skip_margins(reading, [name], numeric, clues)
    return reading


def read_places(table: Table, clues: Clues) -> Reading:
    reading = framed_listing(table, clues, hints.PLACE)
    find_place_rules(reading, clues, among_preferences=False)
    if reading.having("supervisor's limit", "supervisor's minimum") and not reading.having(
        "supervisor"
    ):
        raise reading.error("there is a supervisor's limit or minimum, but no column `supervisor`")
    if not reading.having("capacity"):
        titles = reading.headings
        numeric = [c for c in reading.free if reading.mostly(c, is_number)]
        numeric = [
            c
            for c in numeric
            if not hints.has(f"{hints.OTHER_UNIT}|{hints.IDENTIFIER}|{hints.LEAST}|code", titles[c])
            or hints.has("of", titles[c])
        ]
        if len(numeric) > 1:  # row numbers are no seats
            numeric = [
                c
                for c in numeric
                if reading.sample(c) != [str(n + 1) for n in range(len(reading.sample(c)))]
            ] or numeric
        if len(numeric) > 1:
            raise reading.error(
                f"the seats could be in any of {reading.titles(numeric)}; head the right "
                "one `capacity`"
            )
        if numeric:
            reading.give(numeric[0], "capacity", "the only column of counts")
        elif reading.free:
            table.warn("found no column of seats, so each place has one")
    reading.is_evident = any(map(hints.is_capacity, reading.headings))
    reading.close()
    return reading


def find_place_rules(reading: Reading, clues: Clues, among_preferences: bool) -> None:
    titles = {
        c: h
        for c, h in enumerate(reading.headings)
        if c not in reading.columns and not clues.is_partner(h)
    }
    for column, heading in list(titles.items()):
        is_count = reading.mostly(column, is_number) or not reading.sample(column)
        if (
            (role := _rule_in(heading, is_count))
            and not clues.is_owner(heading)
            and not (among_preferences and not is_count)
        ):
            if others := reading.having(role):
                raise reading.error(
                    f"the {role} could be in any of {reading.titles([*others, column])}; "
                    "rename the others"
                )
            reading.give(column, role, "its heading")
            del titles[column]
    seats = [
        c for c, h in titles.items() if hints.is_capacity(h) and not hints.has(hints.CHOICE, h)
    ]
    if among_preferences:  # where a student called Max, or a place, may head a column
        seats = [c for c in seats if not clues.is_owner(titles[c]) and reading.mostly(c, is_number)]
    seats = [c for c in seats if reading.mostly(c, is_number)] or seats
    seats = [c for c in seats if hints.has("capacity|seats", titles[c])] or seats
    if len(seats) > 1:
        raise reading.error(
            f"the seats could be in any of {reading.titles(seats)}; head only the right "
            "one `capacity`"
        )
    for column in seats:
        reading.give(column, "capacity", "its heading")


def _rule_in(heading: str, is_count: bool) -> str | None:
    if hints.has(f"{hints.OTHER_UNIT}|{hints.PROSE}|co|second|2|office|department", heading):
        return None
    if hints.has(hints.SUPERVISOR, heading):
        if is_count and hints.has(hints.LEAST, heading):
            return "supervisor's minimum"
        is_limit = hints.has(f"{hints.SEATS}|{hints.MOST}|load", heading)
        return (
            "supervisor's limit"
            if is_limit and is_count
            else "supervisor"
            if hints.says_only(f"{hints.SUPERVISOR}|name|s|project|main|1", heading)
            else None
        )
    return "minimum" if is_count and hints.has(hints.LEAST, heading) else None


def listed_rows(reading: Reading, repeats: bool = False) -> list[tuple[str, Row]]:
    (column,), lines = reading.having("name"), dict[str, int]()
    plain = plain_names(row.cells[column] for row in reading.body)
    rows = [(plain[row.cells[column]], row) for row in reading.body]
    for name, row in rows:
        if not name:
            reading.fault(row.line, column, "the row has no name")
        elif lines.setdefault(name, row.line) != row.line and not repeats:
            reading.fault(
                row.line, column, f"{quoted(name)} is listed twice (first on line {lines[name]})"
            )
    return rows


def counts_in(
    reading: Reading,
    rows: list[tuple[str, Row]],
    role: str,
    absent: int | None,
    blank: int | None = None,
) -> list[int | None]:
    """The whole numbers in the column of that role. Without `blank`, none may be missing."""
    if not (columns := reading.having(role)):
        return [absent] * len(rows)
    column, counts = columns[0], list[int | None]()
    cells = {row.cells[column]: (row.line, column) for _, row in reversed(rows)}
    values = reading.numbers(cells, f"a {role}", whole=True)
    for name, (line, written) in rows:
        value, what = values[written[column]], f"the {role} of {quoted(name)}"
        if is_blank(written[column]) and blank is None:
            reading.fault(line, column, f"{what} is missing")
        elif value is not None and (value % 1 or not 0 <= value <= limits.MAX_CAPACITY):
            cause = (
                "is negative"
                if value < 0
                else f"must be a whole number up to {limits.MAX_CAPACITY:,}"
            )
            reading.fault(line, column, f"{what} {cause}: {quoted(written[column])}")
        counts.append(blank if value is None else int(value))
    return counts
