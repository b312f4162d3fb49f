"""From the grid of one side's preferences to its reading."""

from ipmatch.sheets import choices, matrices
from ipmatch.sheets import headings as hints
from ipmatch.sheets.cells import is_number, number_in
from ipmatch.sheets.entries import names_any
from ipmatch.sheets.grid import Table
from ipmatch.sheets.header import frame
from ipmatch.sheets.listings import find_place_rules
from ipmatch.sheets.long_tables import find_long_table
from ipmatch.sheets.margins import skip_margins
from ipmatch.sheets.people import find_names, find_particulars
from ipmatch.sheets.reading import Clues, Reading


def read_preferences(table: Table, clues: Clues) -> Reading:
    if len(table.rows[0].cells) == 1:
        cause = (
            "there is only one column: commas, semicolons or tabs separate cells, but not spaces"
        )
        raise table.error(cause, table.rows[0].line)
    reading = frame(table, clues)
    if find_long_table(reading, clues):
        skip_margins(reading, reading.having("name"), reading.having("partner", "value"), clues)
        reading.close()
        return reading
    if clues.is_right:
        find_place_rules(reading, clues, among_preferences=True)
    else:
        _find_applicant_rules(reading, clues)
    numbered = [reading.column_named(name) for name in clues.columns or ()]
    is_matrix = bool(numbered and (clues.cells or clues.scale))
    numbered = numbered or choices.numbered_columns(reading, clues)
    has_choices = not is_matrix and any(_holds_choices(reading, c, clues) for c in numbered)
    before = dict(reading.columns)
    across = matrices.value_columns(reading, clues)
    is_known = names_any(clues.is_partner)
    has_choices |= any(
        reading.mostly(c, lambda x: x.endswith(";") or (is_known(x) and not is_number(x)))
        for c in reading.free[1:]
    )
    if meaning := matrices.meaning_of(reading, across, has_choices, clues):
        _read_matrix(reading, across, meaning, clues)
    else:
        reading.columns = before
        _read_choices(reading, numbered, clues)
    find_particulars(reading)
    reading.close()
    return reading


def _find_applicant_rules(reading: Reading, clues: Clues) -> None:
    """`Group` is as often a class as a team, so it is one only on request."""
    if clues.team_column is not None:
        reading.give(reading.column_named(clues.team_column), "team", "--team-column")
    named = {reading.column_named(n) for n in (*(clues.columns or ()), clues.id_column) if n}
    for column in (c for c in reading.free if c not in named):
        heading, is_first = reading.headings[column], column == reading.filled[0]
        has_names = any(hints.is_person(h) and not hints.has("team", h) for h in reading.headings)
        if clues.is_name(heading):
            continue
        if (
            hints.has(hints.WANTED, heading)
            and reading.mostly(column, is_number)
            and not hints.has(hints.OTHER_UNIT, heading)
        ):
            role = "number wanted"
        elif hints.has("team|couple", heading) and hints.says_only(
            f"team|couple|name|{hints.IDENTIFIER}|your|with", heading
        ):
            role = "couple" if hints.has("couple", heading) else "team"
            if (is_first and not has_names) or reading.mostly(
                column, clues.is_partner
            ) > reading.mostly(column, is_number):
                continue  # the teams are the applicants, or the places
        else:
            continue
        if not reading.having(role):
            reading.give(column, role, "its heading")


def _holds_choices(reading: Reading, column: int, clues: Clues) -> bool:
    """A numbered heading can be a place's too: `Project 3`, or `Rank them [Room 2]`."""
    question, place = matrices.question_and_place(reading.headings[column], clues)
    if question is not None:
        return hints.ordinal(place) is not None
    if clues.is_name(place) and not is_number(place):
        return False
    is_worded = hints.is_choice(choices.full_heading(reading, column))
    return is_worded or bool(
        reading.sample(column) and not reading.mostly(column, is_number) and not clues.scale
    )


def _read_matrix(reading: Reading, across: dict[int, str], meaning: str, clues: Clues) -> None:
    reading.layout, reading.meaning = "matrix", meaning
    reading.reason = "the headings are names, and the cells are not"
    free = [column for column in reading.free if column not in across]
    if not free and across and not clues.is_name(across[first := min(across)]):
        # Numbers can be names, but those are whole, and everyone has one of their own.
        cells = [row.cells[first] for row in reading.body]
        free = [first] * (
            len(set(cells)) > 0.8 * len(cells) and all((number_in(c) or 0) % 1 == 0 for c in cells)
        )
    names = find_names(reading, free, clues)
    skip_margins(reading, names, [column for column in across if column not in names], clues)
    matrices.give_values(reading, across, clues)
    reading.transposed = matrices.is_transposed(reading, clues)


def _read_choices(reading: Reading, numbered: list[int], clues: Clues) -> None:
    free = [column for column in reading.free if column not in numbered]
    others = [
        c
        for c in free
        if not reading.mostly(
            c, lambda x: clues.is_partner(x) and not clues.is_owner(x) and not is_number(x)
        )
    ]
    names = find_names(reading, others or free, clues)
    numbered = [column for column in numbered if column not in names]
    if clues.columns is None:
        choices.find_choices(reading, numbered, clues)
    else:
        for position, column in enumerate(numbered, 1):
            reading.give(column, "choice", "--columns", position)
        reading.layout, reading.reason = "choices", "the cells hold names"
    skip_margins(reading, names, reading.having("choice"), clues)
    if clues.columns is None:
        choices.find_ranks_beside(reading, clues)
