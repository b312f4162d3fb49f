"""Finding the columns about places: their seats, minimums and supervisors.

These stand in the list of places, or beside the preferences in the right side's sheet.
"""

import operator
from itertools import combinations

from ipmatch.market.questions import Answer
from ipmatch.sheets import headings
from ipmatch.sheets.cells import counts_up, number_in
from ipmatch.sheets.grid import NamedRow, Table
from ipmatch.sheets.labels import PlaceDirectory, seats_in
from ipmatch.sheets.listings import start_listing
from ipmatch.sheets.options import KnownNames, ReaderOptions
from ipmatch.sheets.reading import Reading, Role
from ipmatch.sheets.review import finish_roles

_MAX_COLUMNS_OFFERED = 12


def read_places(table: Table, options: ReaderOptions, known: KnownNames) -> Reading:
    """Return the reading of a list of places. Its faults are not yet raised."""
    reading = start_listing(table, known, headings.PLACE, options=options)
    find_place_rules(reading, among_preferences=False)
    has_bounds = reading.columns_with("supervisor's limit", "supervisor's minimum")
    if has_bounds and not reading.columns_with("supervisor"):
        raise reading.error("there is a supervisor's limit or minimum, but no column `supervisor`")
    finish_roles(reading)
    return reading


def place_directory(reading: Reading, rows: list[NamedRow]) -> PlaceDirectory:
    """Return the listed places. A label may also have their cells in other columns of names."""
    other_names = []
    for column in reading.columns_with("unused"):
        cells = [row.cells[column] for _, row in rows]
        is_person = reading.column_mentions(column, f"{headings.THIRD_PARTY}|{headings.SUPERVISOR}")
        is_amount = reading.is_numeric(column) and column != reading.filled_columns[0]
        if len(set(cells)) == len(cells) and not is_person and not is_amount:
            other_names.append(cells)
    return PlaceDirectory([name for name, _ in rows], other_names)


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
    if options.seats is None and not options.seats_column:
        _find_seats(reading, remaining, among_preferences)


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


def _find_seats(reading: Reading, candidates: list[int], among_preferences: bool) -> None:
    """Take the column of counts that is headed as seats, and ask if there is not just one."""
    if among_preferences:
        candidates = [
            column
            for column in candidates
            if _holds_counts(reading, column)
            and not reading.known.is_owner(reading.headings[column])
        ]
    headed = [
        column
        for column in candidates
        if headings.is_capacity(reading.headings[column])
        and not reading.column_mentions(column, headings.CHOICE)
    ]
    counts = [column for column in candidates if _holds_counts(reading, column)]
    headed = [column for column in headed if column in counts] or headed
    if not headed:
        if not among_preferences:
            _find_unheaded_seats(reading, counts)
        return
    plainest = [column for column in headed if reading.column_mentions(column, "capacity|seats")]
    best = (plainest or headed)[0]
    reading.set_role(best, "capacity", "its heading")
    rivals = [column for column in headed if column != best]
    if plainest:  # `Max per programme` limits only a part of the seats
        rivals = [column for column in rivals if not reading.column_mentions(column, "per")]
    if not among_preferences:
        rivals += _parts_of(reading, best, [column for column in counts if column not in headed])
    if not rivals:
        return
    answers = [
        _seats_answer(reading, [column]) for column in (best, *rivals[:_MAX_COLUMNS_OFFERED])
    ]
    if len(headed) > 1:
        answers.append(_seats_answer(reading, headed))
    reading.ask(
        "which column has the seats to give out?",
        *answers,
        is_first_taken=len(plainest or headed) == 1,
    )


def _holds_counts(reading: Reading, column: int) -> bool:
    return reading.is_numeric(column) or reading.mostly(
        column, lambda cell: seats_in(cell) is not None
    )


def _parts_of(reading: Reading, seats: int, counts: list[int]) -> list[int]:
    """Return the columns that say how many of the seats are taken or free, the latter first."""

    def numbers(column: int) -> list[float]:
        return [number_in(row.cells[column]) or 0 for row in reading.body]

    totals = numbers(seats)
    smaller = [one for one in counts if all(map(operator.le, numbers(one), totals))]
    parts = [one for one in smaller if reading.column_mentions(one, headings.REMAINING)]
    parts += [
        one for one in smaller if reading.column_mentions(one, headings.TAKEN) and any(numbers(one))
    ]
    for first, second in combinations(smaller[:_MAX_COLUMNS_OFFERED], 2):
        sums = list(map(sum, zip(numbers(first), numbers(second), strict=True)))
        if sums == totals and len(set(totals)) > 1:
            parts += [second, first]
    return list(dict.fromkeys(parts))


def _find_unheaded_seats(reading: Reading, counts: list[int]) -> None:
    """Take the likeliest column of counts. Only a bare list of names and numbers needs no question."""
    other_numbers = f"{headings.OTHER_UNIT}|{headings.IDENTIFIER}|{headings.MINIMUM}|code"
    counts = [column for column in counts if not reading.mostly(column, _is_fraction)]
    likely = [
        column
        for column in counts
        if reading.column_mentions(column, "of")
        or not reading.column_mentions(column, other_numbers)
    ]
    if len(likely) > 1:
        likely = [column for column in likely if not counts_up(reading.sample(column))] or likely
    one_each = reading.answer("none, so each place has one", seats=1)
    answers = [
        _seats_answer(reading, [column]) for column in (likely or counts)[:_MAX_COLUMNS_OFFERED]
    ]
    if len(likely) == 1:
        reading.set_role(likely[0], "capacity", "the only column of counts")
        has_units = not reading.is_numeric(likely[0])
        if has_units or not (reading.headings[likely[0]] or reading.free_columns):
            return
    elif not likely and all(
        reading.column_mentions(column, f"{headings.IDENTIFIER}|code") for column in counts
    ):
        if reading.free_columns:
            reading.table.warn("found no column of seats, so each place has one")
        return
    answers.insert(len(answers) if likely else 0, one_each)
    reading.ask(
        "no heading says seats; which column has them?", *answers, is_first_taken=len(likely) <= 1
    )


def _is_fraction(cell: str) -> bool:
    return (number_in(cell) or 0) % 1 != 0


def _seats_answer(reading: Reading, columns: list[int]) -> Answer:
    meaning = (
        reading.titles(columns) if len(columns) == 1 else f"the sum of {reading.titles(columns)}"
    )
    return reading.answer(meaning, seats_column=reading.reference(columns))
