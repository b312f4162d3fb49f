"""Reading one side's preferences: deciding the sheet's layout, and passing it to that reader."""

from dataclasses import replace
from itertools import product

from ipmatch.market.names import loose_key
from ipmatch.market.questions import Answer
from ipmatch.sheets import headings
from ipmatch.sheets.applicant_rules import find_applicant_rules
from ipmatch.sheets.cells import is_number
from ipmatch.sheets.choice_lists import side_from_choices
from ipmatch.sheets.choices import read_choices
from ipmatch.sheets.entries import names_any
from ipmatch.sheets.grid import Row, Table
from ipmatch.sheets.header import start_reading
from ipmatch.sheets.long_tables import long_table_answer, read_long_table
from ipmatch.sheets.matrices import read_matrix
from ipmatch.sheets.matrix_columns import PlaceColumns, find_place_columns, question_and_place
from ipmatch.sheets.matrix_meaning import matrix_meaning
from ipmatch.sheets.numbered_columns import find_numbered_columns, full_heading
from ipmatch.sheets.options import NO_COLUMN, Columns, KnownNames, ReaderOptions
from ipmatch.sheets.people import find_personal_details
from ipmatch.sheets.places import find_place_rules
from ipmatch.sheets.pools import columns_of_places, holds_lists
from ipmatch.sheets.rated_lists import side_from_long_table, side_from_matrix, side_from_values
from ipmatch.sheets.reading import Reading, Role
from ipmatch.sheets.review import finish_roles
from ipmatch.sheets.sides import Side
from ipmatch.sheets.sign_ups import as_long_table
from ipmatch.sheets.turning import find_people, turned
from ipmatch.sheets.two_sided_forms import side_column_and_value
from ipmatch.sheets.written_lists import with_lists_spelt_out


def read_preferences(table: Table, options: ReaderOptions, known: KnownNames) -> Reading:
    """Return a reading in which every filled column has a role. Its faults are not yet raised."""
    table = with_lists_spelt_out(table)
    if table.width == 1:
        cause = (
            "there is only one column: commas, semicolons or tabs separate cells, but not spaces"
        )
        raise table.error(cause, table.rows[0].line)
    table, options = _with_people_in_rows(table, options, known)
    reading = start_reading(table, options, known)
    _set_stated_roles(reading)
    is_long_table = read_long_table(reading)
    if not is_long_table:
        if options.is_right:
            find_place_rules(reading, among_preferences=True)
        else:
            find_applicant_rules(reading)
        _read_matrix_or_choices(reading)
    _blank_cells_without_choice(reading)
    find_personal_details(reading)
    finish_roles(reading)
    return reading


def build_side(reading: Reading) -> Side:
    """Return the lists that a reading of preferences states. This may add faults to the reading."""
    if reading.layout == "choices":
        return side_from_choices(reading)
    if reading.layout == "matrix":
        return side_from_matrix(reading)
    if reading.layout == "long table":
        return side_from_long_table(reading)
    return side_from_values(reading)


def answer_as_read(reading: Reading, meaning: str) -> Answer:
    """Return the answer that states the columns of the preferences as they were read."""
    if reading.layout == "long table":
        return long_table_answer(reading, meaning)
    columns = reading.choices_in_order() or reading.columns_with("place")
    return reading.answer(meaning, columns=reading.reference(columns))


def _with_people_in_rows(
    table: Table, options: ReaderOptions, known: KnownNames
) -> tuple[Table, ReaderOptions]:
    """Return the table, rearranged if need be, and the options that go with that."""
    if options.people_in == "cells":
        return as_long_table(table, options, known)
    if not (options.people_in or options.id_column or options.columns or options.value_column):
        options = replace(options, people_in=find_people(table, options, known))
    return (turned(table) if options.people_in == "columns" else table), options


def _set_stated_roles(reading: Reading) -> None:
    """Give their roles to the columns of rules that the options name."""
    options = reading.options
    side_column, _ = side_column_and_value(options)
    stated: list[tuple[Role, str, Columns | None]] = [
        ("team", "--team-column", [options.team_column] if options.team_column else []),
        ("number wanted", "--wanted-column", _listed(options.wanted_column)),
        ("side", "--side-column", _listed(side_column)),
        ("veto", "--veto-columns", options.veto_columns),
        ("capacity", "--seats-column", options.seats_column),
    ]
    name_columns = reading.columns_named(options.id_column or ())
    others = [*name_columns, *reading.columns_named(options.columns or ())]
    if name_columns and options.columns and set(others) == set(name_columns):
        raise reading.error("--id-column and --columns name the same columns")
    for role, flag, names in stated:
        for column in reading.columns_named(names or ()):
            if column in reading.roles or (column in others and role != "team"):
                raise reading.error(
                    f"{flag} names {reading.title(column)}, and so does another option"
                )
            reading.set_role(column, role, flag)


def _listed(column: str | None) -> Columns:
    return [column] if column and column != NO_COLUMN else []


def _blank_cells_without_choice(reading: Reading) -> None:
    """Blank the preferences that the options call no choice. An id may have the same text."""
    keys = reading.options.no_choice_keys
    if not keys:
        return
    columns = reading.columns_with("choice", "place", "partner", "value")
    rows = [Row(line, list(cells)) for line, cells in reading.body]
    for row, column in product(rows, columns):
        if loose_key(row.cells[column]) in keys:
            row.cells[column] = "-"  # an empty cell could be a missing name
    reading.set_body(rows)


def _read_matrix_or_choices(reading: Reading) -> None:
    """Find the columns that each of the two layouts would use, and take the one that fits."""
    options = reading.options
    if options.columns:
        numbered = reading.columns_named(options.columns)
    else:
        numbered = find_numbered_columns(reading)
    is_declared_matrix = bool(options.columns) and bool(options.cells or options.scale)
    roles_before = dict(reading.roles)
    places = find_place_columns(reading)
    choices = [column for column in numbered if _holds_choices(reading, column)]
    if is_declared_matrix or _is_grid_likelier(reading, choices, places):
        choices = []
    has_choices = bool(choices) or _has_column_of_partners(reading, places)
    if meaning := matrix_meaning(reading, places, has_choices):
        read_matrix(reading, places, meaning)
    else:
        reading.roles = roles_before  # the search for a matrix's columns may have set some
        read_choices(reading, numbered)


def _holds_choices(reading: Reading, column: int) -> bool:
    """Whether a numbered column is a choice. `Project 3` or `Rank them [Room 2]` may be a place."""
    question, place = question_and_place(reading.headings[column], reading.known)
    if question is not None:
        # In `[7 (Lab)]` over numbers, the 7 is part of a title.
        rank = place if reading.holds_texts(column) else place.partition("(")[0].strip()
        return headings.ordinal(rank) is not None
    if reading.known.is_name(place) and not is_number(place):
        return False
    if headings.is_choice(full_heading(reading, column)):
        return True
    return reading.holds_texts(column) and not reading.options.scale


def _is_grid_likelier(reading: Reading, choices: list[int], places: PlaceColumns) -> bool:
    """Whether a series such as `Friend 1` holds no places, while other columns hold ranks."""
    if not choices or reading.options.columns or columns_of_places(reading, choices, ()):
        return False
    if any(headings.is_choice(full_heading(reading, column)) for column in choices):
        return False
    return len(columns_of_places(reading, [one for one in places if one not in choices], ())) > 1


def _has_column_of_partners(reading: Reading, places: PlaceColumns) -> bool:
    """Whether a free column lists partners. The first does not count: it may label a matrix."""
    names_partner = names_any(reading.known.is_partner)

    def lists_partners(cell: str) -> bool:
        return cell.endswith(";") or (names_partner(cell) and not is_number(cell))

    def holds_lists_of_choices(column: int) -> bool:
        """Beside a matrix, lists such as `Mon, Tue` answer another question."""
        is_worded = headings.is_choice(reading.headings[column]) and not reading.options.scale
        return (is_worded or len(places) <= 1) and holds_lists(reading, column)

    return any(
        reading.mostly(column, lists_partners) or holds_lists_of_choices(column)
        for column in reading.free_columns[1:]
    )
