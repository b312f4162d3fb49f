"""Cells that hold several names."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import combinations

from ipmatch.market.errors import quoted
from ipmatch.market.names import loose_key
from ipmatch.sheets import headings as hints
from ipmatch.sheets.cells import is_blank, is_error
from ipmatch.sheets.reading import Clues, Reading

_SEPARATOR = re.compile(r"([,;>~|\n])")
_LONGEST_NAME = 6  # in pieces between separators
_TICKED_ROWS = 8  # that many pairs in the same order again are no coincidence


def pieces(cell: str) -> list[str]:
    return [piece for part in _SEPARATOR.split(cell)[::2] if (piece := part.strip())]


def names_any(is_name: Callable[[str], bool]) -> Callable[[str], bool]:
    return lambda cell: is_name(cell) or any(is_name(name) for name, _ in _split(cell, is_name))


def _split(cell: str, is_name: Callable[[str], bool]) -> list[tuple[str, str]]:
    """The names, each with the separator before it. A known name may hold separators itself."""
    parts, at, found = ["", *_SEPARATOR.split(cell)], 1, []
    while at < len(parts):
        stops = range(min(len(parts), at + 2 * _LONGEST_NAME - 1), at + 1, -2)
        stop = next((stop for stop in stops if is_name("".join(parts[at:stop]).strip())), at + 1)
        if name := "".join(parts[at:stop]).strip():
            found.append((name, parts[at - 1]))
        at = stop + 1
    return found


def tiers_of(reading: Reading, cells: Iterable[str], clues: Clues) -> dict[str, list[list[str]]]:
    """`a ~ b` is a tie and `a > b` is not. Commas and semicolons depend on the sheet."""
    cells = list(cells)
    has_marks = clues.partners is None and any(";" in cell or ">" in cell for cell in cells)

    def is_name(text: str) -> bool:
        return clues.is_partner(text) or (has_marks and not re.search(r"[;>~|\n]", text))

    split = {c: [(c, "")] if is_name(c) else _split(c, is_name) for c in cells}
    split |= {c: [] for c in cells if (is_blank(c) or is_error(c)) and not clues.is_partner(c)}
    elsewhere = Counter(loose_key(name) for names in split.values() for name, _ in names)
    alone = {loose_key(names[0][0]) for names in split.values() if len(names) == 1}
    later = {loose_key(name) for names in split.values() for name, _ in names[1:]}
    unclear = [
        cell
        for cell, names in split.items()
        if not cell.endswith(";") and any(mark not in "~" for _, mark in names)
    ]
    if clues.partners is not None:
        whole = [c for c in unclear if not any(clues.is_partner(name) for name, _ in split[c])]
    else:  # `Lyon, France` is one name, unless its parts are chosen in other ways too
        signs = [
            c
            for c in unclear
            if any(loose_key(n) in alone for n, _ in split[c]) or loose_key(split[c][0][0]) in later
        ]
        whole = [] if signs or clues.several else unclear
        sure = [c for c in signs if all(elsewhere[loose_key(name)] > 1 for name, _ in split[c])]
        if signs and not sure and clues.several is None:
            raise reading.doubt(
                f"{quoted(signs[0])} can be read in three ways, which a list of places "
                "would settle",
                ("several, all equal", "--several tie"),
                ("several, best first", "--several order"),
                ("one name", "--several no"),
            )
    for cell in unclear if clues.several == "no" else whole:
        split[cell] = [(name.strip(), "~") for name in cell.split("~") if name.strip()]
    lists = [
        [name for name, _ in names]
        for names in split.values()
        if len(names) > 1 and names[1][1] not in "~>"
    ]
    is_tie = _are_ties(reading, lists, clues) if lists else False
    tiers: dict[str, list[list[str]]] = {}
    for cell, names in split.items():
        tiers[cell] = []
        for name, mark in names:
            if tiers[cell] and (mark == "~" or (is_tie and mark != ">")):
                tiers[cell][-1].append(name)
            else:
                tiers[cell].append([name])
    return tiers


def _are_ties(reading: Reading, lists: list[list[str]], clues: Clues) -> bool:
    """Tick boxes give a tie, in the form's own order; a ranking question gives a list."""
    columns = reading.having("choice")
    if clues.several is not None:
        return clues.several == "tie"
    heading = reading.headings[columns[0]]
    if len(columns) > 1 or hints.has(hints.TICKS, heading):
        reading.table.warn(
            f"several names in one cell, such as {quoted(', '.join(lists[0]))}, are read "
            "as a tie (--several order ranks them)"
        )
        return True
    follows = {pair for names in lists[:500] for pair in combinations(names[:30], 2)}
    repeats = sum(len(names[:30]) * (len(names[:30]) - 1) // 2 for names in lists[:500]) - len(
        follows
    )
    if (
        repeats >= _TICKED_ROWS
        and not any((b, a) in follows for a, b in follows)
        and not hints.has("rank(ing)?|order", heading)
    ):
        raise reading.doubt(
            f"everyone has the names in {reading.title(columns[0])} in one order",
            ("tick boxes, all equal", "--several tie"),
            ("rankings, best first", "--several order"),
        )
    return False
