"""Giving roles in a matrix: a sheet with a column of ranks, scores or words for each place."""

import re

from ipmatch.market.errors import did_you_mean, quoted
from ipmatch.market.names import loose_key
from ipmatch.sheets import headings
from ipmatch.sheets.cells import number_in, plain_names
from ipmatch.sheets.margins import skip_margins
from ipmatch.sheets.matrix_columns import PlaceColumns, is_ranking
from ipmatch.sheets.matrix_rows import settle_odd_rows
from ipmatch.sheets.people import find_names
from ipmatch.sheets.pools import do_rows_repeat
from ipmatch.sheets.reading import SAMPLE_ROWS, Reading
from ipmatch.sheets.totals import count_statistics

_SHARE_OF_DISTINCT_NAMES = 0.8  # numbers can be names if more than this share of them differ
_COLUMNS_COMPARED = 50
# A column is unlike the others if all its numbers exceed their largest by this factor and margin.
_OUTLIER_FACTOR = 1.5
_OUTLIER_MARGIN = 3
_MIN_CELLS_IN_OUTLIER = 3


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
        columns = [column for column in columns if _is_place(reading, column, columns, places)]
        columns = columns and _ask_about_end_columns(reading, columns, places)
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


def _is_place(reading: Reading, column: int, columns: list[int], places: PlaceColumns) -> bool:
    """Whether one of the `columns` is a place's, and not that of a year, a mark or the like.

    If it is, and its heading is not among the known names, that is reported later as a fault.
    """
    if reading.known.is_name(places[column]):
        return True
    if reading.meaning == "words" and reading.is_numeric(column):
        return False
    known_columns = [other for other in columns if reading.known.is_name(places[other])]
    if len(known_columns) == 1 and 2 * len(known_columns) < len(columns):
        known_columns = []  # one known name among many headings may be chance
    others = known_columns or [other for other in columns if other != column]
    numbers = _numbers_in(reading, [column])
    other_numbers = _numbers_in(reading, others[:_COLUMNS_COMPARED])
    if not numbers or not other_numbers:
        return bool(reading.sample(column)) or not known_columns
    if known_columns:
        is_in_range = max(numbers) <= max(other_numbers)
        return _is_unknown_place(reading, column, places[column], known_columns, is_in_range)
    is_outlier = (
        min(numbers) > _OUTLIER_FACTOR * max(other_numbers) + _OUTLIER_MARGIN
        and len(reading.sample(column)) >= _MIN_CELLS_IN_OUTLIER
    )
    if is_outlier and len(others) > 1 and column in (columns[0], columns[-1]):
        text = (
            f"the numbers in {reading.title(column)} are unlike the others; which are the places?"
        )
        answers = map(reading.columns_answer, (columns, others))
        raise reading.question(text, *answers).error()
    return True


def _ask_about_end_columns(reading: Reading, columns: list[int], places: PlaceColumns) -> list[int]:
    """Return the places' columns. With no known names, those at the ends may be something else.

    One is doubtful if it is worded as a question or a detail, or if it spoils the others' ranks.
    """
    if any(reading.known.is_name(places[column]) for column in columns):
        return columns
    details = f"{headings.BACKGROUND}|{headings.IDENTIFIER}"
    doubtful = []
    unlikely = []
    for column in dict.fromkeys((columns[0], columns[-1])):
        others = [other for other in columns if other != column]
        heading = reading.headings[column]
        if places[column] != heading or len(others) <= 1:  # a grid's question vouches for it
            continue
        alike = sum(reading.column_mentions(other, details) for other in others)
        is_worded = heading.endswith("?") or (headings.mentions(details, heading) and not alike)
        spoils_ranks = _are_rankings(reading, others) and do_rows_repeat(reading, columns)
        if is_worded or spoils_ranks:
            doubtful.append(column)
        if is_worded and spoils_ranks:
            unlikely.append(column)
    if not doubtful:
        return columns
    taken = [column for column in columns if column not in unlikely]
    without = [column for column in columns if column not in doubtful]
    alternatives = dict.fromkeys(map(tuple, (taken, without, columns)))
    text = f"{reading.titles(doubtful)} may be no place; which are the places?"
    reading.ask(text, *map(reading.columns_answer, alternatives))
    return taken


def _are_rankings(reading: Reading, columns: list[int]) -> bool:
    """Whether there are enough rows, and each has the ranks 1, 2, 3 and so on."""
    rows = reading.body[:SAMPLE_ROWS]
    lists = ([row.cells[column] for column in columns if row.cells[column]] for row in rows)
    return len(rows) > _MIN_CELLS_IN_OUTLIER and all(map(is_ranking, filter(None, lists)))


def _numbers_in(reading: Reading, columns: list[int]) -> list[float]:
    numbers = []
    for column in columns:
        values = map(number_in, set(reading.sample(column)))
        numbers += [value for value in values if value is not None]
    return numbers


def _is_unknown_place(
    reading: Reading, column: int, name: str, known_columns: list[int], is_in_range: bool
) -> bool:
    """Whether a column of numbers beside those of known places is meant as a place too.

    `is_in_range` says that its numbers are no larger than theirs.
    """
    partners = reading.known.partners
    listed = () if partners is None else partners.names
    if len(known_columns) < len(listed):  # some place has no column, and may be misspelt here
        return is_in_range or bool(did_you_mean(name, listed))
    return is_in_range and known_columns[0] < column < known_columns[-1]


def _is_transposed(reading: Reading) -> bool:
    """Whether the rows are the partners: by the options, the known names, or else the corner."""
    if reading.options.rows is not None:
        return reading.options.rows == "left"
    known = reading.known
    column_names = [reading.roles[column].label for column in reading.columns_with("place")]
    if reading.options.people_in is not None:
        return False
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
