"""Turning columns of first, second, ... choices into preference lists."""

from collections import Counter

from ipmatch.market.draft import Draft
from ipmatch.market.errors import counted, quoted, some
from ipmatch.market.names import loose_key
from ipmatch.sheets.entries import tiers_in_cells
from ipmatch.sheets.grid import NamedRow, Position
from ipmatch.sheets.reading import Reading
from ipmatch.sheets.sides import MAX_SUGGESTIONS, Side, partner_names
from ipmatch.sheets.submissions import one_row_per_person

_PADDINGS = ("0", "-1")  # with which programs fill up short lists

# A name that is chosen once may be a misspelling of a popular one.
_POPULAR_NAMES_COMPARED = 300
_MIN_SIMILARITY = 0.85
_MIN_NAME_LENGTH = 5
_MAX_SUFFIX_LENGTH = 2  # `Lab A` and `Lab B` are alike on purpose


def side_from_choices(reading: Reading) -> Side:
    """Return the lists. A repeated choice keeps its first place, and blanks are passed over."""
    side = Side(Draft(reading.table.name), reading, rows=one_row_per_person(reading))
    numbered = [(column, reading.choice_number(column)) for column in reading.choices_in_order()]
    tiers_by_cell = _read_cells(reading, side.rows)
    couple_columns = reading.columns_with("couple")
    lines_with_repeats = []
    for owner, (line, cells) in side.rows:
        is_tied: dict[str, bool] = {}  # for each entry of the list, with the entry before it
        names_written = 0
        tier_count = 0
        for column, number in numbered:
            for tier in tiers_by_cell[cells[column]]:
                names_written += len(tier)
                is_tier_begun = False
                for name in tier:
                    if name in is_tied:
                        continue
                    is_tied[name] = is_tier_begun
                    if not is_tier_begun:
                        is_tier_begun = True
                        tier_count += 1
                    if number > tier_count:
                        side.choice_numbers[owner, name] = number
        # A couple's choices are read in step, so a member may well repeat one.
        if names_written > len(is_tied) and not any(cells[column] for column in couple_columns):
            lines_with_repeats.append(reading.table.row_label(line))
        side.draft.add(owner, list(is_tied), is_tied.values(), line)
    if lines_with_repeats:
        rows = f"{counted(len(lines_with_repeats), 'row')} ({some(lines_with_repeats)})"
        reading.table.warn(
            f"a choice is repeated in {rows}; it keeps its first place, and later choices move up"
        )
    if reading.known.partners is None:
        _warn_of_likely_misspellings(reading, side.draft)
    return side


def _read_cells(reading: Reading, rows: list[NamedRow]) -> dict[str, list[list[str]]]:
    """Return the tiers of partners' names for each different text among the choices."""
    columns = reading.choices_in_order()
    positions: dict[str, list[Position]] = {}
    for _, (line, cells) in rows:
        for column in columns:
            positions.setdefault(cells[column], []).append((line, column))
    tiers_by_cell = tiers_in_cells(reading, positions, reading.known, reading.options.several)
    for padding in _PADDINGS:
        if padding in positions and _pads_lists(reading, rows, padding):
            reading.table.warn(f"{padding} only fills up lists, and is read as no choice")
            tiers_by_cell[padding] = []
    if reading.columns_with("couple"):
        tiers_by_cell |= {cell: [] for cell in positions if loose_key(cell) == "nowhere"}
    written: dict[str, list[Position]] = {}
    for cell, tiers in tiers_by_cell.items():
        for tier in tiers:
            for spelling in tier:
                written.setdefault(spelling, []).extend(positions[cell])
    names = partner_names(reading, written)
    for tiers in tiers_by_cell.values():
        for tier in tiers:
            tier[:] = map(names.__getitem__, tier)
    return tiers_by_cell


def _pads_lists(reading: Reading, rows: list[NamedRow], padding: str) -> bool:
    """Whether the text is no listed place, and never stands before a choice.

    Without a list, 0 may be a place that everyone puts last, so some row must have it twice.
    """
    if reading.known.is_partner(padding):
        return False
    columns = reading.choices_in_order()
    lists = [[cells[one] for one in columns if cells[one]] for _, (_, cells) in rows]
    tails = [cells[cells.index(padding) :] for cells in lists if padding in cells]
    could_be_place = reading.known.partners is None and padding == "0"
    if could_be_place and all(len(tail) == 1 for tail in tails):
        return False
    return all(set(tail) == {padding} for tail in tails)


def _warn_of_likely_misspellings(reading: Reading, draft: Draft) -> None:
    """With no list of places, a misspelt one would silently be a new place."""
    from difflib import get_close_matches

    names = list(map(str, draft.words))
    times_chosen = Counter(names[code] for code in draft.codes)
    most_chosen = times_chosen.most_common(_POPULAR_NAMES_COMPARED)
    popular = [name for name, count in most_chosen if count > 1]
    rare = [
        name for name, count in times_chosen.items() if count == 1 and len(name) >= _MIN_NAME_LENGTH
    ]
    for name in rare[:MAX_SUGGESTIONS]:
        similar = get_close_matches(name, popular, n=1, cutoff=_MIN_SIMILARITY)
        if similar and not _is_one_of_a_series(name):
            reading.table.warn(
                f"{quoted(name)} is read as a place of its own; did you mean {quoted(similar[0])}?"
            )


def _is_one_of_a_series(name: str) -> bool:
    """Whether the name has a number or a short suffix, as `Project 12` and `Lab B` do."""
    return any(map(str.isdigit, name)) or len(name.split()[-1]) <= _MAX_SUFFIX_LENGTH
