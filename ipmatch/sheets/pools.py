"""Evidence from the cells alone: which columns draw on one pool of values.

People choose among the same places, so columns of choices share their values. No one chooses a
place twice, so a row has each value once. Names, years and comments show neither sign.
"""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from ipmatch.market.names import loose_key
from ipmatch.sheets.cells import has_repeats, is_blank, is_number, is_too_long_for_name
from ipmatch.sheets.entries import names_any, pieces
from ipmatch.sheets.reading import SAMPLE_ROWS, Reading

# A column holds places if more than this share of its cells do.
_SHARE_OF_LISTED_PLACES = 0.5
_SHARE_OF_SHARED_VALUES = 0.25  # without a list of places
# In a column of lists: the share of texts that are lists, and of first names that come later too.
_MIN_SHARE_FOR_LISTS = 1 / 3
_MAX_SHARE_OF_ROWS_WITH_REPEATS = 1 / 3  # in columns of choices


def pool(reading: Reading, column: int) -> set[str]:
    """Return the loose keys of all that the column's sample names."""
    return {key for cell in set(reading.sample(column)) for key in _keys_in(cell)}


@lru_cache(2**16)
def _keys_in(cell: str) -> tuple[str, ...]:
    return tuple(map(loose_key, pieces(cell)))


def holds_lists(reading: Reading, column: int) -> bool:
    """Whether the cells are lists, such as `Lab, Farm`, that draw on one pool."""
    cells = reading.sample(column)
    if reading.mostly(column, lambda cell: cell.endswith(";")):  # as a ranking question writes it
        return True
    lists = [pieces(cell) for cell in set(cells) if not is_number(cell)]
    lists = [names for names in lists if len(names) > 1]
    if len(lists) < _MIN_SHARE_FOR_LISTS * len(set(cells)) or len(lists) <= 1:
        return False
    firsts = {loose_key(names[0]) for names in lists}
    later = Counter(loose_key(name) for names in lists for name in names[1:])
    short = [key for key in firsts if not is_too_long_for_name(key)]
    # In `Ash, Ann` or `Lyon, France`, what comes first never comes later.
    return sum(key in later for key in short) >= _MIN_SHARE_FOR_LISTS * len(firsts)


def columns_of_places(
    reading: Reading, columns: Sequence[int], anchors: Sequence[int]
) -> list[int]:
    """Return the columns whose cells are listed places, or else share a pool with other columns.

    `anchors` are columns that are known to hold places. If there are some, their pool counts.
    """
    if reading.known.partners is not None:
        names_place = names_any(reading.known.is_partner)
        found = [
            column
            for column in columns
            if reading.share(column, names_place) > _SHARE_OF_LISTED_PLACES
        ]
    else:
        found = _sharing(reading, columns, anchors or columns)
        # Beside other columns of choices, a list is the answer to another question.
        if not anchors and not any(map(reading.holds_texts, found)):
            found = [one for one in columns if one in found or holds_lists(reading, one)]
    numeric = [column for column in found if reading.is_numeric(column) and column not in anchors]
    by_chance = _numbers_by_chance(reading, numeric, found, anchors)
    return [column for column in found if column not in by_chance]


def _sharing(reading: Reading, columns: Sequence[int], others: Sequence[int]) -> list[int]:
    pools = {column: pool(reading, column) for column in others}
    column_counts = Counter(key for keys in pools.values() for key in keys)

    def shares_values(column: int) -> bool:
        own_count = 1 if column in pools else 0

        def is_shared(cell: str) -> bool:
            return any(column_counts[key] > own_count for key in _keys_in(cell))

        return reading.share(column, is_shared) > _SHARE_OF_SHARED_VALUES

    return list(filter(shares_values, columns))


def _numbers_by_chance(
    reading: Reading, numeric: Sequence[int], found: Sequence[int], anchors: Sequence[int]
) -> set[int]:
    """Return the columns of numbers that only seem to hold places, as a year or a rating may.

    They do if the places are texts, or if they have less than half of the anchors' values.
    """
    reference = list(filter(reading.sample, anchors or found)) if numeric else []
    with_numbers = list(filter(reading.is_numeric, reference))
    if len(with_numbers) < len(reference):
        other_count = len(with_numbers) if anchors else len(with_numbers) - 1
        are_some_places_numbers = reading.known.partners is not None and other_count > 0
        return set() if are_some_places_numbers else set(numeric)
    if not (anchors and reference):
        return set()
    pools = [pool(reading, column) for column in reference]
    places = set.union(*pools)
    least = min(map(len, pools))
    return {
        column
        for column in numeric
        if 2 * len(pool(reading, column) & places) < min(least, len(reading.sample(column)))
    }


def repeat_share(reading: Reading, column: int, others: Sequence[int]) -> float:
    """Return the share of the column's cells that another of the columns has in the same row."""
    rows = [row.cells for row in reading.body[:SAMPLE_ROWS] if not is_blank(row.cells[column])]
    repeats = sum(
        any(cells[column] == cells[other] for other in others if other != column) for cells in rows
    )
    return repeats / max(len(rows), 1)


def do_rows_repeat(reading: Reading, columns: Sequence[int]) -> bool:
    """Whether many rows have a value twice, as a list of choices seldom does."""
    rows = reading.body[:SAMPLE_ROWS]
    lists = ([cells[one] for one in columns if not is_blank(cells[one])] for _, cells in rows)
    return sum(map(has_repeats, lists)) > _MAX_SHARE_OF_ROWS_WITH_REPEATS * len(rows)


def is_length_of_list(reading: Reading, column: int) -> bool:
    """Whether each cell counts the filled cells to its right, and not all count the same."""
    rows = reading.body[:SAMPLE_ROWS]
    return len(set(reading.sample(column))) > 1 and all(
        cells[column] == str(sum(map(bool, cells[column + 1 :]))) for _, cells in rows
    )


def determines(reading: Reading, pairs_of_columns: Sequence[tuple[int, int]]) -> bool:
    """Whether a cell in the first of two columns always has the same cell beside it.

    A project has one supervisor, for example. Some cell must come twice for this to be seen.
    """
    beside: dict[str, str] = {}
    count = 0
    for row in reading.body[:SAMPLE_ROWS]:
        for first, second in pairs_of_columns:
            if not is_blank(row.cells[first]):
                count += 1
                if beside.setdefault(row.cells[first], row.cells[second]) != row.cells[second]:
                    return False
    return count > len(beside)
