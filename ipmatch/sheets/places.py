"""Finding the columns about places: their seats, minimums and supervisors.

These stand in the list of places, or beside the preferences in the right side's sheet.
"""

from ipmatch.sheets import headings
from ipmatch.sheets.cells import is_number
from ipmatch.sheets.grid import Table
from ipmatch.sheets.listings import start_listing
from ipmatch.sheets.options import KnownNames, ReaderOptions
from ipmatch.sheets.reading import Reading, Role
from ipmatch.sheets.review import finish_roles
from ipmatch.sheets.seat_columns import find_headed_seats
from ipmatch.sheets.taken_seats import find_taken_seats
from ipmatch.sheets.turning import turned


def read_places(table: Table, options: ReaderOptions, known: KnownNames) -> Reading:
    """Return the reading of a list of places. Its faults are not yet raised."""
    if _runs_across(table, known):
        table = turned(table)
    reading = start_listing(table, known, headings.PLACE, options=options)
    find_taken_seats(reading)
    find_place_rules(reading, among_preferences=False)
    has_bounds = reading.columns_with("supervisor's limit", "supervisor's minimum")
    if has_bounds and not reading.columns_with("supervisor"):
        raise reading.error("there is a supervisor's limit or minimum, but no column `supervisor`")
    finish_roles(reading)
    return reading


def _runs_across(table: Table, known: KnownNames) -> bool:
    """Whether the known names stand side by side in the first row, over numbers."""
    top, *rows = table.rows

    def is_name(cell: str) -> bool:
        return known.is_mentioned(cell) and not is_number(cell)

    if not rows or any(is_name(row.cells[0]) for row in rows):
        return False
    names = list(filter(is_name, top.cells))
    return len(names) >= len(table.rows) and all(map(is_number, filter(None, rows[0].cells[1:])))


def find_place_rules(reading: Reading, *, among_preferences: bool) -> None:
    """Give their roles to the columns that are headed as a capacity or as a rule about places.

    With `among_preferences`, a heading may also be someone's name, such as Max, so the column
    must hold counts.
    """
    candidates = [
        column
        for column, heading in enumerate(reading.headings)
        if column not in reading.roles and not reading.known.is_partner(heading)
    ]
    for column in candidates:
        heading = reading.headings[column]
        holds_counts = not reading.holds_texts(column)
        role = _rule_role(heading, holds_counts)
        if role is None or reading.known.is_owner(heading):
            continue
        if among_preferences and not holds_counts:
            continue
        if rivals := reading.columns_with(role):
            titles = reading.titles([*rivals, column])
            raise reading.error(f"the {role} could be in any of {titles}; rename the others")
        reading.set_role(column, role, "its heading")
    remaining = [column for column in candidates if column not in reading.roles]
    options = reading.options
    if options.seats is None and not (options.seats_column or reading.columns_with("capacity")):
        find_headed_seats(reading, remaining, among_preferences)


def _rule_role(heading: str, holds_counts: bool) -> Role | None:
    """Return the rule that a heading names, if any. A second supervisor or an office is none."""
    unrelated = f"{headings.OTHER_UNIT}|{headings.FREE_TEXT}|co|second|2|office|department"
    if headings.mentions(unrelated, heading):
        return None
    is_minimum = holds_counts and headings.mentions(headings.MINIMUM, heading)
    if not headings.mentions(headings.SUPERVISOR, heading):
        return "minimum" if is_minimum else None
    if is_minimum:
        return "supervisor's minimum"
    if holds_counts and headings.mentions(headings.LOAD_LIMIT, heading):
        return "supervisor's limit"
    if headings.says_only(f"{headings.SUPERVISOR}|name|s|project|main|1", heading):
        return "supervisor"
    return None
