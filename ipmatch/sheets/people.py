"""Finding the columns that say whose row it is: names, e-mail addresses, ids and times."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ipmatch.market.questions import ToFillIn
from ipmatch.sheets import headings
from ipmatch.sheets.cells import (
    are_mostly_distinct,
    has_repeats,
    holds_for_most,
    is_email,
    is_number,
    is_time,
    is_too_long_for_name,
    number_in,
)
from ipmatch.sheets.reading import SAMPLE_ROWS, Reading

_NAME = "name|nom|nombre|nome|naam|имя|фио|姓名|氏名|名前"
_FIRST_NAME = "^first$|first ?name|given name|forename|vorname|prenom|voornaam"
_LAST_NAME = "^last$|last ?name|surname|family name|nachname|nom|achternaam"
# pandas writes an index without a heading as `Unnamed: 0` or `index`.
_HEADINGS_OF_INDEX = ("unnamed 0", "index")
_HEADINGS_OF_COUNTER = ("id", "", "no", "nr", *_HEADINGS_OF_INDEX)


class _NameEvidence(NamedTuple):
    """What speaks for a column as that of the names. An earlier field outweighs all later ones."""

    is_possible: bool  # it is at least half filled, and not with times or marks
    is_in_other_sheets: bool
    has_fitting_heading: bool
    is_distinct: bool
    is_not_background: bool
    is_not_response_number: bool
    is_not_in_series: bool  # as `Friend 1` is
    is_not_email: bool
    is_not_prose: bool
    is_no_amount: bool  # numbers are amounts, unless they come first or are headed as ids


def find_names(reading: Reading, candidates: Sequence[int]) -> list[int]:
    """Give the role `name` to one of the candidates, or to first and last name, and return them."""
    if reading.options.id_column is not None:
        columns = reading.columns_named(reading.options.id_column)
        for column in columns:
            reading.set_role(column, "name", "--id-column")
        return columns
    evidence = {column: _name_evidence(reading, column, candidates) for column in candidates}
    best = max(evidence, key=evidence.__getitem__, default=None)
    if best is None or not evidence[best].is_possible:
        answer = reading.answer("this one", id_column=ToFillIn("HEADING"))
        raise reading.question("found no column of names; which is it?", answer).error()
    columns = [best]
    parts = first_and_last_name(reading, candidates)
    if best in parts:
        # Under a bare `First`, names that differ are complete, unless another sheet has both parts.
        is_bare = headings.words(reading.headings[best]) in ("first", "last")
        is_complete = is_bare and not has_repeats(reading.sample(best))
        if not is_complete or _are_joined_names_known(reading, parts):
            columns = parts
    elif parts and not evidence[best].is_in_other_sheets:
        is_login = reading.column_mentions(best, "username|login")
        if is_login or _are_joined_names_known(reading, parts):
            columns = parts
    if evidence[best].is_in_other_sheets:
        reason = "the other sheets use these names"
    elif evidence[best].has_fitting_heading:
        reason = "its heading"
    else:
        reason = "the likeliest column whose cells differ"
    for column in columns:
        reading.set_role(column, "name", reason)
    if len(columns) == 1 and not evidence[best].is_in_other_sheets:
        _ask_if_in_doubt(reading, best, evidence)
    return columns


def _ask_if_in_doubt(reading: Reading, best: int, evidence: dict[int, _NameEvidence]) -> None:
    """Ask if nothing calls the column one of names, and another column could hold them."""
    is_headed = bool(reading.headings[best]) and evidence[best].has_fitting_heading
    # Without a header, or before all the others, the first column is where names stand.
    is_in_place = best == reading.filled_columns[0] or not reading.header
    names = reading.sample(best)
    if is_headed or is_in_place or has_repeats(names):  # `submissions` asks about repeats
        return
    if evidence[best].is_not_background:
        equals = [column for column in evidence if evidence[column] == evidence[best]]
        parts = first_and_last_name(reading, list(evidence))
        rivals = [one for one in equals if one not in (best, *parts) and reading.holds_texts(one)]
    else:  # a telephone number or the like was only the last candidate
        rivals = reading.free_columns
    rival = next((one for one in rivals if len(set(reading.sample(one))) == len(names)), None)
    if rival is not None:
        answers = [
            reading.answer(reading.titles(columns), id_column=reading.reference(columns))
            for columns in ([best], [rival], [best, rival])
        ]
        reading.ask("which column has the names?", *answers)


def _name_evidence(reading: Reading, column: int, candidates: Sequence[int]) -> _NameEvidence:
    rivals = [other for other in candidates if other != column]
    heading = reading.headings[column]
    cells = [row.cells[column] for row in reading.body[:SAMPLE_ROWS]]
    holds_times = reading.mostly(column, is_time) or headings.says_only(headings.TIME, heading)
    is_half_filled = 2 * cells.count("") <= len(cells)
    is_record_id = is_response_number(reading, column)
    is_counter = is_record_id or (
        _counts_rows(reading, column) and any(_names_each_row(reading, one) for one in rivals)
    )
    # Another sheet may hold small numbers by chance.
    could_match_by_chance = is_record_id and bool(rivals)
    is_mentioned = holds_for_most(reading.known.is_mentioned, cells)
    is_index = headings.words(heading) in _HEADINGS_OF_INDEX
    is_detail = headings.mentions(headings.BACKGROUND, heading)
    is_fitting = _could_head_owners(reading, heading)
    holds_marks = is_detail and not is_fitting and reading.is_numeric(column)
    # `Group id` fits as well as `Matric id` does, but several people have the same one.
    is_shared_id = (
        not headings.mentions(f"{headings.PERSON}|{headings.PLACE}", heading)
        and bool(heading)
        and any(
            len(set(reading.sample(other))) > len(set(cells))
            for other in reading.filled_columns
            if reading.column_mentions(other, headings.PERSON)
        )
    )
    return _NameEvidence(
        is_possible=is_half_filled and not (holds_times or holds_marks),
        is_in_other_sheets=is_mentioned and not could_match_by_chance,
        has_fitting_heading=is_fitting and not (is_counter or is_shared_id),
        is_distinct=are_mostly_distinct(cells),
        is_not_background=not (is_index or is_detail) or "mail" in heading.casefold(),
        is_not_response_number=not is_counter,
        is_not_in_series=not _is_in_series(reading, heading),
        is_not_email=not reading.mostly(column, is_email),
        is_not_prose=not reading.mostly(column, is_too_long_for_name),
        is_no_amount=(
            column == reading.filled_columns[0]
            or reading.holds_texts(column)
            or headings.mentions(headings.IDENTIFIER, heading)
        ),
    )


def _counts_rows(reading: Reading, column: int) -> bool:
    """Whether the numbers rise by one down the rows, under a heading that speaks of no person."""
    if not reading.header or reading.column_mentions(column, headings.PERSON):
        return False
    cells = reading.sample(column)
    if not all(map(str.isdecimal, cells)):
        return False
    return all(number_in(cell) == (number_in(above) or 0) + 1 for above, cell in pairwise(cells))


def _names_each_row(reading: Reading, column: int) -> bool:
    """Whether the column has texts or ids that all differ, and is not headed as places."""
    cells = reading.sample(column)
    is_name = reading.holds_texts(column) or reading.column_mentions(column, headings.IDENTIFIER)
    is_place = reading.column_mentions(column, headings.CHOICE_OR_PLACE)
    return is_name and not is_place and not has_repeats(cells)


def _is_in_series(reading: Reading, heading: str) -> bool:
    if headings.choice_number(heading) is None:
        return False
    stem = headings.stem(heading)
    return sum(headings.stem(other) == stem for other in reading.headings) > 1


def _could_head_owners(reading: Reading, heading: str) -> bool:
    if not heading:  # as in the corner of a matrix
        return True
    if headings.mentions(headings.THIRD_PARTY, heading):
        return False
    if reading.options.is_right:
        return headings.mentions(headings.PLACE, heading)
    return headings.is_person(heading)


def first_and_last_name(reading: Reading, candidates: Sequence[int]) -> list[int]:
    """Return the columns of the first and the last name, or none unless there is one for each."""
    own = [one for one in candidates if not reading.column_mentions(one, headings.THIRD_PARTY)]
    firsts = [column for column in own if reading.column_mentions(column, _FIRST_NAME)]
    lasts = [column for column in own if reading.column_mentions(column, _LAST_NAME)]
    if firsts and lasts and firsts[0] != lasts[0]:
        return [firsts[0], lasts[0]]
    return []


def find_full_names(reading: Reading) -> list[int]:
    """Return the column, or the two, that are headed as the person's own name, if any."""
    columns = [
        column
        for column in reading.filled_columns
        if reading.holds_texts(column) and not reading.mostly(column, is_email)
    ]
    whole = [
        column
        for column in columns
        if reading.column_mentions(column, _NAME)
        and headings.says_only(f"{headings.PERSON}|full|your|s", reading.headings[column])
    ]
    return first_and_last_name(reading, columns) or whole[:1]


def _are_joined_names_known(reading: Reading, columns: list[int]) -> bool:
    rows = reading.body[:SAMPLE_ROWS]
    names = [" ".join(row.cells[column] for column in columns) for row in rows]
    return holds_for_most(reading.known.is_mentioned, names)


def is_response_number(reading: Reading, column: int) -> bool:
    """Whether the column names the response and not the person, as a form's own `ID` does."""
    if reading.column_mentions(column, headings.SURVEY_METADATA):
        return True
    is_bare = headings.words(reading.headings[column]) in _HEADINGS_OF_COUNTER
    return is_bare and reading.mostly(column, lambda cell: is_number(cell) or _is_hash(cell))


def _is_hash(cell: str) -> bool:
    return re.fullmatch(r"[0-9a-f-]{16,}", cell) is not None


def find_personal_details(reading: Reading) -> None:
    """Give their roles to the free columns of submission times, e-mail addresses and ids."""
    name_count = len(set(reading.sample(reading.name_column)))
    for column in reading.free_columns:
        heading = reading.headings[column]
        cells = reading.sample(column)
        is_half_distinct = 2 * len(set(cells)) >= min(len(cells), name_count)
        is_personal = is_half_distinct and not headings.mentions(headings.THIRD_PARTY, heading)
        if reading.mostly(column, is_time) and not headings.mentions("birth|dob|born", heading):
            reading.set_role(column, "time", "it holds dates or times")
        elif is_personal and reading.mostly(column, is_email):
            reading.set_role(column, "e-mail", "it holds addresses")
        elif is_personal and _is_id_heading(heading):
            reading.set_role(column, "id", "its heading")


def _is_id_heading(heading: str) -> bool:
    return (
        headings.mentions(headings.IDENTIFIER, heading)
        and headings.is_generic(heading)
        and not headings.mentions(f"{headings.BACKGROUND}|{headings.PLACE}", heading)
    )
