"""Giving roles in a matrix: a sheet with a column of ranks, scores or words for each place."""

import re

from ipmatch.market.errors import did_you_mean, quoted
from ipmatch.market.names import loose_key
from ipmatch.sheets import headings
from ipmatch.sheets.cells import has_repeats, number_in, plain_names
from ipmatch.sheets.margins import skip_margins
from ipmatch.sheets.matrix_columns import PlaceColumns
from ipmatch.sheets.matrix_rows import settle_odd_rows
from ipmatch.sheets.people import find_names
from ipmatch.sheets.pools import do_rows_repeat
from ipmatch.sheets.ratings import is_ranking
from ipmatch.sheets.reading import SAMPLE_ROWS, Reading
from ipmatch.sheets.totals import count_statistics

_SHARE_OF_DISTINCT_NAMES = 0.8  # numbers can be names if more than this share of them differ
_COLUMNS_COMPARED = 50
_MIN_COLUMNS_COMPARED = 3  # with two, neither is unlike the rest
# A column is unlike the others if all its numbers exceed their largest by this factor and margin.
_OUTLIER_FACTOR = 1.5
_OUTLIER_MARGIN = 3
_MIN_CELLS_IN_OUTLIER = 3
_MIN_ROWS_FOR_RANKINGS = 4


def read_matrix(reading: Reading, places: PlaceColumns, meaning: str) -> None:
    """Give the names and the places their roles, skip the margins, and find the orientation."""
    reading.set_layout("matrix", "the headings are names, and the cells are not", meaning)
    candidates = [column for column in reading.free_columns if column not in places]
    if not candidates and places and _could_be_numbers_as_names(reading, min(places), places):
        candidates = [min(places)]
    name_columns = find_names(reading, candidates)
    # Rows of statistics go first, since they would spoil the test for columns of statistics.
    skip_margins(reading, name_columns, [column for column in places if column not in name_columns])
    if reading.options.columns is None:
        _find_statistics(reading, places)
    _set_place_roles(reading, places)
    reading.is_transposed = _is_transposed(reading)
    settle_odd_rows(reading)


def _could_be_numbers_as_names(reading: Reading, column: int, places: PlaceColumns) -> bool:
    """Numbers can be names, but those are whole, and nearly everyone has one of their own."""
    if reading.known.is_name(places[column]):
        return False
    cells = [row.cells[column] for row in reading.body]
    are_distinct = len(set(cells)) > _SHARE_OF_DISTINCT_NAMES * len(cells)
    return are_distinct and all((number_in(cell) or 0) % 1 == 0 for cell in cells)


def _find_statistics(reading: Reading, places: PlaceColumns) -> None:
    """Give their role to columns of statistics at the right end, and then at the left end."""
    rows = reading.body[:SAMPLE_ROWS]
    for order in (list(places), list(reversed(places))):
        columns = [
            column for column in order if column not in reading.roles and reading.sample(column)
        ]
        labels = [places[column] for column in columns]
        series = [[row.cells[column] for row in rows] for column in columns]
        count = count_statistics(labels, series, reading.known.is_name, are_columns=True)
        for column in columns[len(columns) - count :]:
            reading.set_role(column, "statistic", "it is worked out from the other columns")


def _set_place_roles(reading: Reading, places: PlaceColumns) -> None:
    """Give the role `place` to the columns of values.

    Sections of a form may repeat a place, as long as no row answers for it twice.
    """
    columns = [column for column in places if column not in reading.roles]
    if reading.options.columns is None:
        columns = _columns_of_places(reading, columns, places)
    if not columns:
        raise reading.error(f"found no columns of {reading.meaning}; are these choices?")
    plain = plain_names(places.values())
    first_columns: dict[str, int] = {}
    for column in columns:
        place = places[column]
        first = first_columns.setdefault(loose_key(place), column)
        if first != column and any(row.cells[first] and row.cells[column] for row in reading.body):
            raise reading.error(f"two columns are headed {quoted(place)}")
        if reading.known.is_name(place):
            reason = "its heading is a known name"
        else:
            reason = f"it holds {reading.meaning}"
        reading.set_role(column, "place", reason, plain[places[first]])
    _check_for_overflow(reading, columns[-1] + 1)


def _check_for_overflow(reading: Reading, column: int) -> None:
    """Record a fault if the column after the last place has numbers but no heading."""
    if (
        column in reading.free_columns
        and not reading.headings[column]
        and reading.is_numeric(column)
    ):
        line = next(row.line for row in reading.body if row.cells[column])
        reading.add_fault(line, column, "the row has more cells than the header")


def _columns_of_places(reading: Reading, columns: list[int], places: PlaceColumns) -> list[int]:
    """Return the columns without those of a year, a mark or the like."""
    known = [column for column in columns if reading.known.is_name(places[column])]
    if reading.meaning == "words":
        columns = [
            column for column in columns if column in known or not reading.is_numeric(column)
        ]
    if len(known) > 1 or 2 * len(known) >= len(columns):  # one known name among many may be chance
        return _beside_known_places(reading, columns, places, known)
    return _without_doubtful_ends(reading, columns, places)


def _beside_known_places(
    reading: Reading, columns: list[int], places: PlaceColumns, known: list[int]
) -> list[int]:
    """Return the known places' columns, and any that seem meant as one. Those become faults."""
    partners = reading.known.partners
    listed = () if partners is None else partners.names
    known_numbers = _numbers_in(reading, known[:_COLUMNS_COMPARED])

    def is_meant_as_place(column: int) -> bool:
        numbers = _numbers_in(reading, [column])
        if not numbers or not known_numbers:
            return bool(reading.sample(column))
        is_in_range = max(numbers) <= max(known_numbers)
        if len(known) < len(listed):  # some place has no column, and may be misspelt here
            return is_in_range or bool(did_you_mean(places[column], listed))
        return is_in_range and known[0] < column < known[-1]

    return sorted([*known, *filter(is_meant_as_place, set(columns) - set(known))])


def _without_doubtful_ends(reading: Reading, columns: list[int], places: PlaceColumns) -> list[int]:
    """Return the places' columns when no list names them. Ask about those at the ends.

    One is in doubt if it is worded as a detail, or spoils the others' ranks. It is the likelier to
    be no place if it shows both signs, has huge numbers, or stands alone before the names.
    """
    if len(columns) < _MIN_COLUMNS_COMPARED:
        return columns
    details = f"{headings.BACKGROUND}|{headings.IDENTIFIER}"
    worded_as_details = [column for column in columns if reading.column_mentions(column, details)]
    doubtful = []
    unlikely = []
    for column in (columns[0], columns[-1]):
        others = [other for other in columns if other != column]
        heading = reading.headings[column]
        is_in_grid = places[column] != heading  # whose question vouches for it
        is_worded = not is_in_grid and (heading.endswith("?") or worded_as_details == [column])
        spoils_ranks = not is_in_grid and _spoils_ranks(reading, column, others)
        stands_apart = column < reading.name_column < others[0]
        if stands_apart or _is_outlier(reading, column, others) or (is_worded and spoils_ranks):
            unlikely.append(column)
        if is_worded or spoils_ranks or column in unlikely:
            doubtful.append(column)
    if unlikely:  # it may have hidden a statistic
        _find_statistics(reading, {one: places[one] for one in columns if one not in unlikely})
        columns = [column for column in columns if column not in reading.roles]
    taken = [column for column in columns if column not in unlikely]
    if doubtful:
        without = [column for column in columns if column not in doubtful]
        alternatives = dict.fromkeys(map(tuple, (taken, without, columns)))
        text = f"{reading.titles(doubtful)} may be no place; which are the places?"
        answers = list(map(reading.columns_answer, alternatives))
        if columns[0] < reading.name_column:  # once it is no place, it could pass for the names
            names = reading.answer("", id_column=reading.reference(reading.columns_with("name")))
            answers = [answer.adding(names.options) for answer in answers]
        reading.ask(text, *answers)
    return taken


def _is_outlier(reading: Reading, column: int, others: list[int]) -> bool:
    numbers = _numbers_in(reading, [column])
    other_numbers = _numbers_in(reading, others[:_COLUMNS_COMPARED])
    if not numbers or not other_numbers or len(reading.sample(column)) < _MIN_CELLS_IN_OUTLIER:
        return False
    return min(numbers) > _OUTLIER_FACTOR * max(other_numbers) + _OUTLIER_MARGIN


def _spoils_ranks(reading: Reading, column: int, others: list[int]) -> bool:
    """Whether only the others have the ranks 1, 2, 3, in each row or else down each column."""
    rows = reading.body[:SAMPLE_ROWS]
    if len(rows) < _MIN_ROWS_FOR_RANKINGS:
        return False
    across = ([row.cells[other] for other in others if row.cells[other]] for row in rows)
    if all(map(is_ranking, filter(None, across))):
        return do_rows_repeat(reading, [column, *others])
    are_lists_down = all(map(is_ranking, filter(None, map(reading.sample, others))))
    return are_lists_down and has_repeats(reading.sample(column))


def _numbers_in(reading: Reading, columns: list[int]) -> list[float]:
    numbers = []
    for column in columns:
        values = map(number_in, set(reading.sample(column)))
        numbers += [value for value in values if value is not None]
    return numbers


def _is_transposed(reading: Reading) -> bool:
    """Whether the rows are the partners: by the options, the known names, or else the corner."""
    if reading.options.rows is not None:
        return reading.options.rows == "left"
    if reading.options.people_in is not None:
        return False
    known = reading.known
    column_names = [reading.roles[column].label for column in reading.columns_with("place")]
    if not reading.options.is_right:
        are_rows_partners = reading.share(reading.name_column, known.is_partner) == 1
        return are_rows_partners and not any(map(known.is_partner, column_names))
    row_names = reading.sample(reading.name_column)
    transposed_hits = sum(map(known.is_partner, row_names)) + sum(map(known.is_owner, column_names))
    upright_hits = sum(map(known.is_owner, row_names)) + sum(map(known.is_partner, column_names))
    if transposed_hits != upright_hits:
        return transposed_hits > upright_hits
    corner = reading.headings[reading.name_column]
    row_heading = re.split(r"[\\/]", corner)[0]  # of a corner such as `student \ project`
    if headings.mentions(headings.PLACE, row_heading):
        return False
    is_as_in_left_sheet = bool(corner) and loose_key(corner) == loose_key(known.left_heading)
    if is_as_in_left_sheet and headings.words(row_heading) not in ("id", "name"):
        return True
    raise reading.question(
        "both sides have the same names; what are the rows?",
        reading.answer("applicants", right_rows="left"),
        reading.answer("places", right_rows="right"),
    ).error()
