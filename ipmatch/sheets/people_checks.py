"""The part of `checks` that asks whether the rows are really the applicants."""

import re
from collections.abc import Sequence

from ipmatch.market.errors import quoted, some
from ipmatch.market.names import Directory, Name, loose_key
from ipmatch.market.questions import ToFillIn
from ipmatch.sheets import headings
from ipmatch.sheets.cells import counts_up, has_repeats, holds_for_most
from ipmatch.sheets.entries import pieces
from ipmatch.sheets.layouts import answer_as_read
from ipmatch.sheets.options import EMPTY_ROWS, OTHER_ROWS
from ipmatch.sheets.reading import Reading
from ipmatch.sheets.sides import Side
from ipmatch.sheets.withdrawals import ask_about_withdrawals

_MAX_ROWS_IN_OPTION = 12
_MIN_PLACES_IN_SIGN_UP = 3
_SIDES = 2
_NO_CHOICES = "no choices"
_EXAMPLE = re.compile(r"\W*(e\.g\.|(example|sample|exemple|ejemplo|beispiel)\b(?!.*@)|test$)", re.I)


def check_who_chooses(side: Side, reading: Reading) -> None:
    """Ask if the rows are places, or both sides. Either would cause faults, so this comes first."""
    _check_orientation(side, reading)
    _check_sides(side, reading)


def check_people(side: Side, reading: Reading) -> None:
    """Ask about the rows that may be nobody's."""
    _check_rows(side, reading)
    ask_about_withdrawals(reading)
    _check_numbered_people(side, reading)


def choose_each_other(people: Directory, chosen: set[Name]) -> bool:
    """Whether most of the chosen names are the people's own."""
    chosen_people = [name for name in chosen if people.get(name, loose=True) is not None]
    # Numbers may name both students and projects, so they prove nothing.
    are_numbers = all(loose_key(name).isdecimal() for name in chosen_people)
    return 2 * len(chosen_people) > len(chosen) and not are_numbers


def _check_orientation(side: Side, reading: Reading) -> None:
    """Ask if the rows seem to be places: they are listed or headed as such."""
    known = reading.known
    if reading.options.people_in or reading.is_transposed or known.are_roommates:
        return
    if reading.layout not in ("choices", "matrix"):
        return
    column = reading.name_column
    heading = reading.headings[column]
    are_listed = reading.holds_texts(column) and reading.mostly(column, known.is_partner)
    are_choices_listed = holds_for_most(known.is_partner, list(map(str, side.draft.words)))
    is_headed = _heads_places(heading, are_places_listed=known.partners is not None)
    is_refused = (are_listed and not are_choices_listed) or _is_sign_up(side, reading)
    if not (is_headed or is_refused or are_listed) or reading.options.id_column:
        return
    runs_down = reading.layout == "matrix" or (are_listed and are_choices_listed)
    elsewhere = "columns" if runs_down else "cells"
    answers = [
        reading.answer("the rows", people_in="rows"),
        reading.answer(f"the people in the {elsewhere}", people_in=elsewhere),
    ]
    example = quoted(reading.body[0].cells[column])
    reading.ask(
        f"the rows, such as {example}, look like places; who chooses?",
        *(reversed(answers) if is_refused else answers),
        is_first_taken=not is_refused,
    )


def _heads_places(heading: str, are_places_listed: bool) -> bool:
    """Whether it is a corner such as `project/student`, or `Project` with no list to check."""
    rows_part, _, columns_part = heading.replace("/", "\\").partition("\\")
    is_place = headings.mentions(headings.PLACE, rows_part) and headings.says_only(
        f"{headings.PLACE}|name|title|code", rows_part
    )
    return is_place and (headings.is_person(columns_part) or not are_places_listed)


def _is_sign_up(side: Side, reading: Reading) -> bool:
    """Whether there are more names in the cells than rows, and a column has each once."""
    columns = reading.choices_in_order()
    has_more_names = len(side.draft.words) > len(side.draft.names) >= _MIN_PLACES_IN_SIGN_UP
    if reading.known.partners is not None or not has_more_names or not any(side.draft.tied):
        return False
    names = [
        [name for cell in reading.sample(column) for name in pieces(cell)] for column in columns
    ]
    return len(columns) > 1 and not any(map(has_repeats, names))


def _check_sides(side: Side, reading: Reading) -> None:
    """Ask if the people choose each other, and a column splits them into two sides."""
    options = reading.options
    people = Directory(side.draft.names)
    if options.side_column or options.columns or options.are_roommates_stated or not side.rows:
        return
    if not choose_each_other(people, set(side.draft.words)):
        return
    are_roommates = reading.known.are_roommates
    answers = []
    for column in reading.columns_with("unused"):
        values = [row.cells[column] for _, row in side.rows]
        if len(set(values)) == _SIDES and all(values) and _choose_across(side, people, values):
            for value in dict.fromkeys(values):
                meaning = f"two sides, and the applicants are {quoted(value)}"
                option = f"{reading.reference([column])}={value}"
                answers.append(reading.answer(meaning, side_column=option))
    if answers or not are_roommates:
        as_read = "one group of roommates" if are_roommates else "each is an applicant and a place"
        is_as_read_likelier = are_roommates or not answers
        answers.insert(0 if is_as_read_likelier else len(answers), answer_as_read(reading, as_read))
        text = "the people choose each other; what are they?"
        reading.ask(text, *answers, is_first_taken=is_as_read_likelier)


def _choose_across(side: Side, people: Directory, values: list[str]) -> bool:
    """Whether nobody chooses someone with the same value. `values` are by person."""
    for value, (_, tiers) in zip(values, side.draft.tiers(), strict=True):
        chosen = (people.get(name, loose=True) for tier in tiers for name in tier)
        if any(person is not None and values[person] == value for person in chosen):
            return False
    return True


def _check_rows(side: Side, reading: Reading) -> None:
    """Ask about the people who chose nothing, are crossed out, or are not named like people."""
    draft = side.draft
    signs = set()
    lines_by_name = {}
    for name, length, line in zip(map(str, draft.names), draft.lengths, draft.lines, strict=True):
        assert line is not None
        sign = _sign_of_nobody(reading, name, length, line)
        if sign and not reading.is_kept(line):
            signs.add(sign)
            lines_by_name[name] = line
    if not signs:
        return
    lines = list(lines_by_name.values())
    are_many = len(lines) > _MAX_ROWS_IN_OPTION
    has_row_each = reading.layout != "long table" and not reading.is_transposed
    to_keep: Sequence[int | str] = lines if has_row_each and not are_many else [OTHER_ROWS]
    to_skip: Sequence[int | str] = [EMPTY_ROWS] if are_many and signs == {_NO_CHOICES} else lines
    answers = [reading.rows_answer("people", keep=to_keep)]
    if has_row_each:
        answers.append(reading.rows_answer("rows to be skipped", skip=to_skip))
    names = some(list(map(quoted, lines_by_name)), 20)
    reading.ask(f"{', or '.join(sorted(signs))}: {names}; what are these?", *answers, line=lines[0])


def _sign_of_nobody(reading: Reading, name: str, list_length: int, line: int) -> str | None:
    """Return what suggests that a row is no person's, if anything does."""
    if not list_length and reading.options.blanks != "last":
        return _NO_CHOICES
    if (line, reading.name_column) in reading.table.crossed_out:
        return "crossed out"
    if _is_name_of_count(name):
        return "the name of a count"
    if not reading.header and line == reading.body[0].line and headings.is_generic(name):
        return "the name of a heading"
    return "the name of an example" if _EXAMPLE.match(name) else None


def _is_name_of_count(name: str) -> bool:
    if any(map(str.isdigit, name)):  # most ids, which spares the slower tests
        return False
    return headings.says_seats(name) or headings.says_only(headings.TOTAL, name)


def _check_numbered_people(side: Side, reading: Reading) -> None:
    """Ask if the people are 1, 2, 3, although no heading and no other sheet calls them so."""
    names = list(map(str, side.draft.names))
    options = reading.options
    if options.id_column or reading.is_transposed or len(names) <= 1 or not counts_up(names):
        return
    column = reading.name_column
    heading = reading.headings[column]
    is_headed = headings.is_person(heading) or headings.mentions(r"\w+id", heading)  # as `userid`
    if is_headed or reading.layout == "long table":
        return
    if holds_for_most(reading.known.is_mentioned, names) and reading.known.mentioned is not None:
        return
    reading.ask(
        f"the people are {some(names, 3)}; is that right?",
        reading.answer("they go by these numbers", id_column=reading.reference([column])),
        reading.answer("each column is a person", people_in="columns"),
        reading.answer("the names are in another column", id_column=ToFillIn("HEADING")),
    )
