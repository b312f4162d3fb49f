"""Finding the columns that would be the places' if a sheet were a matrix.

A web form exports a matrix as a *grid*: a group of columns whose headings put one question before
each place, as in `Rank the projects [Robotics]`.
"""

import re

from ipmatch.market.names import loose_key
from ipmatch.sheets import headings
from ipmatch.sheets.cells import is_blank, is_number
from ipmatch.sheets.options import KnownNames
from ipmatch.sheets.ratings import MAX_WORDS_ON_SCALE, is_value, parse_scale
from ipmatch.sheets.reading import Reading

_QUESTION_AND_BRACKETS = re.compile(r"(.*?\S|) ?\[(.+)\]", re.S)

PlaceColumns = dict[int, str]  # the name in each column's heading


def question_and_place(heading: str, known: KnownNames) -> tuple[str | None, str]:
    """Split a grid's heading. Any other heading has no question, and is the place as a whole."""
    if known.is_name(heading) and not known.is_label(heading):
        return None, heading
    if match := _QUESTION_AND_BRACKETS.fullmatch(heading):
        return match[1], match[2].strip()
    for separator in re.finditer(" [-–] |: | >> ", heading):
        question = heading[: separator.start()]
        place = heading[separator.end() :]
        # With no list of places, three words or more before a dash are taken for a question.
        is_question = known.partners is None and separator[0] != ": " and question.count(" ") > 1
        if is_question or known.is_name(place):
            return question, place
    return None, heading


def find_place_columns(reading: Reading) -> PlaceColumns:
    """Return the columns that could hold a matrix's values.

    A column that only comments on another one gets the role `note` on the way.
    """
    known = reading.known
    if reading.options.columns is not None:
        named = reading.columns_named(reading.options.columns)
        return {column: question_and_place(reading.headings[column], known)[1] for column in named}

    def is_worded_name(cell: str) -> bool:
        return known.is_name(cell) and not is_number(cell)

    places, all_grids = _split_headings(reading)
    # A name over other names is someone's first choice, and no heading.
    known_columns = [
        column
        for column, place in places.items()
        if known.is_name(place) and not reading.mostly(column, is_worded_name)
    ]
    if grids := _grids_of_preferences(reading, all_grids, known_columns):
        _require_mergeable(reading, grids, places, are_places_known=bool(known_columns))
        return {column: places[column] for grid in grids for column in grid}
    for column, place in places.items():  # Moodle's `Lab - Text` says again what `Lab` does
        is_listed = known.is_name(place) and not known.is_label(place)
        if not is_listed and place.rpartition(" - ")[0] in places.values():
            reading.set_role(column, "note", "it goes with another column")
    known_columns = [column for column in known_columns if column not in reading.roles]
    with_values = _columns_with_values(reading, places, are_places_known=bool(known_columns))
    return {column: places[column] for column in sorted({*known_columns, *with_values})}


def _split_headings(reading: Reading) -> tuple[PlaceColumns, list[list[int]]]:
    """Return the place in each heading that is not spoken for, and the columns of each question."""
    id_columns = reading.columns_named(reading.options.id_column or ())
    places = {}
    columns_by_question: dict[str, list[int]] = {}
    for column, heading in enumerate(reading.headings):
        if not heading or column in reading.roles or column in id_columns:
            continue
        question, place = question_and_place(heading, reading.known)
        places[column] = place
        if question is not None:
            columns_by_question.setdefault(question, []).append(column)
    return places, list(columns_by_question.values())


def _grids_of_preferences(
    reading: Reading, grids: list[list[int]], known_columns: list[int]
) -> list[list[int]]:
    """Return the grids that ask about places. If some hold ranks or scores, return only those."""
    if known_columns:
        grids = [grid for grid in grids if set(grid) & set(known_columns)]
    else:
        grids = [grid for grid in grids if len(grid) > 1]
    with_values = [
        grid for grid in grids if any(reading.mostly(column, is_value) for column in grid)
    ]
    return with_values or grids


def _require_mergeable(
    reading: Reading, grids: list[list[int]], places: PlaceColumns, are_places_known: bool
) -> None:
    """Ask which grid counts, unless each row answers one or they share out known places."""
    columns = [column for grid in grids for column in grid]
    are_places_distinct = len({loose_key(places[column]) for column in columns}) == len(columns)
    if len(grids) == 1 or (are_places_known and are_places_distinct):
        return
    for line, cells in reading.body:
        answered = [grid for grid in grids if not all(is_blank(cells[column]) for column in grid)]
        if len(answered) > 1:
            alternatives = answered[:2]
            if are_places_distinct:
                alternatives.append(columns)
            row = reading.table.row_label(line)
            text = f"row {row} answers several questions; which holds the preferences?"
            raise reading.question(text, *map(reading.columns_answer, alternatives)).error()


def _columns_with_values(
    reading: Reading, places: PlaceColumns, are_places_known: bool
) -> list[int]:
    """Return the columns that hold values or nothing, and whose headings could be names.

    The words of a scale are values if the user gave one, or if nothing else shows a matrix.
    """
    candidates = [column for column in places if column not in reading.roles]
    columns = [
        column
        for column in candidates
        if not reading.sample(column) or 2 * reading.share(column, is_value) >= 1
    ]
    shows_matrix = are_places_known or any(map(reading.sample, columns))
    if reading.options.scale is not None or not shows_matrix:
        columns += [column for column in candidates if _holds_scale_words(reading, column)]
    return [column for column in columns if not _names_no_place(reading.headings[column])]


def _names_no_place(heading: str) -> bool:
    """Whether the heading is a general word, or that of a rule."""
    rules = (headings.SEATS, headings.MINIMUM, headings.MAXIMUM, headings.TEAM, headings.COUPLE)
    return (
        headings.is_generic(heading)
        or headings.says_only("|".join(rules), heading)
        or headings.mentions(headings.WANTED, heading)
    )


def _holds_scale_words(reading: Reading, column: int) -> bool:
    """Whether the column has a word of the given scale, or a few that other columns have too."""

    def words_in(column: int) -> set[str]:
        return set(map(loose_key, reading.sample(column)))

    words = words_in(column)
    scale = reading.options.scale
    if scale is not None and not words.isdisjoint(parse_scale(scale)):
        return True
    if not 0 < len(words) <= MAX_WORDS_ON_SCALE:
        return False
    others = (words_in(other) for other in reading.filled_columns if other != column)
    return any(words & other for other in others if len(other) <= MAX_WORDS_ON_SCALE)
