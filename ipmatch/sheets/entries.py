"""Splitting cells that hold several names, such as `Lab ~ Farm > Mill` or `Lab, Farm`."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import combinations

from ipmatch.market.errors import quoted
from ipmatch.market.names import loose_key
from ipmatch.sheets import headings
from ipmatch.sheets.cells import CellTest, is_blank, is_error, is_number
from ipmatch.sheets.options import KnownNames
from ipmatch.sheets.reading import SAMPLE_ROWS, Reading

_SEPARATOR = re.compile(r"([,;>~|\n])")
_MAX_PIECES_IN_NAME = 6
_MAX_NAMES_COMPARED = 30  # of one cell, when looking for an order that all cells share
_MIN_REPEATED_PAIRS = 8  # so many pairs that come again in the same order are no coincidence

# A cell's names, each with the separator before it. That is empty at the start of the cell.
_Split = list[tuple[str, str]]


def pieces(cell: str) -> list[str]:
    """Return the texts between the cell's separators."""
    stripped = map(str.strip, _SEPARATOR.split(cell)[::2])
    return list(filter(None, stripped))


def names_any(is_name: CellTest) -> CellTest:
    """Return a test of whether a cell is a name, or lists one among others."""

    def test(cell: str) -> bool:
        return is_name(cell) or any(is_name(name) for name, _ in _split(cell, is_name))

    return test


def _split(cell: str, is_name: CellTest) -> _Split:
    """Split a cell at its separators, but not at those inside a name such as `Lyon, France`."""
    parts = ["", *_SEPARATOR.split(cell)]  # separators at even indices, and pieces at odd ones
    names = []
    start = 1
    while start < len(parts):
        # Take the longest run of pieces that is a name, or else one piece.
        stop = min(len(parts), start + 2 * _MAX_PIECES_IN_NAME - 1)
        while stop > start + 1 and not is_name("".join(parts[start:stop]).strip()):
            stop -= 2
        if name := "".join(parts[start:stop]).strip():
            names.append((name, parts[start - 1]))
        start = stop + 1
    return names


def tiers_in_cells(
    reading: Reading, cells: Collection[str], known: KnownNames, several: str | None
) -> dict[str, list[list[str]]]:
    """Return the tiers that each cell lists, best first.

    `a ~ b` is a tie and `a > b` is not. What another separator means is decided once for all the
    cells: by the option `several` if it is given, and otherwise by the sheet.
    """
    splits = _split_cells(cells, known)
    for cell in _cells_with_separators_in_names(reading, splits, known, several):
        splits[cell] = [(name.strip(), "~") for name in cell.split("~") if name.strip()]
    are_ties = _are_ties(reading, splits, several)
    tiers_by_cell = {}
    for cell, split in splits.items():
        tiers: list[list[str]] = []
        for name, separator in split:
            if tiers and (separator == "~" or (are_ties and separator != ">")):
                tiers[-1].append(name)
            else:
                tiers.append([name])
        tiers_by_cell[cell] = tiers
    return tiers_by_cell


def _split_cells(cells: Collection[str], known: KnownNames) -> dict[str, _Split]:
    # With no list of partners, a sheet that separates by `;` or `>` has its commas inside names.
    are_commas_in_names = known.partners is None and any(
        ";" in cell or ">" in cell for cell in cells
    )

    def is_name(text: str) -> bool:
        if are_commas_in_names:
            return not re.search(r"[;>~|\n]", text)
        return known.is_partner(text)

    splits: dict[str, _Split] = {}
    for cell in cells:
        if (is_blank(cell) or is_error(cell)) and not known.is_partner(cell):
            splits[cell] = []
        elif is_name(cell):
            splits[cell] = [(cell, "")]
        else:
            splits[cell] = _split(cell, is_name)
    return splits


def _cells_with_separators_in_names(
    reading: Reading, splits: dict[str, _Split], known: KnownNames, several: str | None
) -> list[str]:
    """Return the cells that were split wrongly, in which only `~` separates names."""
    unclear = []
    for cell, split in splits.items():
        is_ranking = cell.endswith(";")  # as a form's ranking question writes it
        if not is_ranking and any(separator not in ("", "~", ">") for _, separator in split):
            unclear.append(cell)
    if several == "no":
        return unclear
    if known.partners is not None:
        return [
            cell for cell in unclear if not any(known.is_partner(name) for name, _ in splits[cell])
        ]
    unclear = [cell for cell in unclear if is_number(cell) or not all(map(is_number, pieces(cell)))]
    if several is not None or _are_parts_chosen_separately(reading, splits, unclear):
        return []
    return unclear


def _are_parts_chosen_separately(
    reading: Reading, splits: dict[str, _Split], unclear: list[str]
) -> bool:
    """Whether the `unclear` cells are lists, when no partners are known.

    `Lyon, France` is one name, unless its parts are chosen in other ways too. If the signs of that
    are weak, the user is asked.
    """
    occurrences: Counter[str] = Counter()
    chosen_alone = set()
    chosen_after_another = set()
    for split in splits.values():
        keys = [loose_key(name) for name, _ in split]
        occurrences.update(keys)
        chosen_after_another.update(keys[1:])
        if len(keys) == 1:
            chosen_alone.add(keys[0])
    possible_lists = []
    for cell in unclear:
        keys = [loose_key(name) for name, _ in splits[cell]]
        if keys[0] in chosen_after_another or not chosen_alone.isdisjoint(keys):
            if all(occurrences[key] > 1 for key in keys):
                return True
            possible_lists.append(cell)
    if possible_lists:
        raise reading.question(
            f"what is {quoted(possible_lists[0])}? A list of places would tell",
            reading.answer("several, all equal", several="tie"),
            reading.answer("several, best first", several="order"),
            reading.answer("one name", several="no"),
        ).error()
    return False


def _are_ties(reading: Reading, splits: dict[str, _Split], several: str | None) -> bool:
    """Whether names with a comma or the like between them are tied.

    Tick boxes give a tie, always in the form's own order. A ranking question gives a list.
    """
    lists = []
    for split in splits.values():
        if len(split) > 1:
            _, separator = split[1]
            if separator not in ("~", ">"):
                lists.append([name for name, _ in split])
    if not lists:
        return False
    if several is not None:
        return several == "tie"
    columns = reading.columns_with("choice")
    if len(columns) > 1 or reading.column_mentions(columns[0], headings.TICK_BOXES):
        reading.table.warn(
            f"several names in one cell, such as {quoted(', '.join(lists[0]))}, are read "
            "as a tie (--several order ranks them)"
        )
        return True
    if _share_one_order(lists) and not reading.column_mentions(columns[0], "rank(ing)?|order"):
        raise reading.question(
            f"everyone has the names in {reading.title(columns[0])} in one order; what are they?",
            reading.answer("tick boxes, all equal", several="tie"),
            reading.answer("rankings, best first", several="order"),
        ).error()
    return False


def _share_one_order(lists: list[list[str]]) -> bool:
    """Whether the lists never disagree on the order of two names, although they often could."""
    pair_counts: Counter[tuple[str, str]] = Counter()
    for names in lists[:SAMPLE_ROWS]:
        pair_counts.update(combinations(names[:_MAX_NAMES_COMPARED], 2))
    repeats = pair_counts.total() - len(pair_counts)
    disagree = any((second, first) in pair_counts for first, second in pair_counts)
    return repeats >= _MIN_REPEATED_PAIRS and not disagree
