"""From a reading to one side's lists."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from ipmatch.market.draft import Draft
from ipmatch.market.errors import counted, quoted, some
from ipmatch.market.names import loose_key
from ipmatch.sheets.cells import is_blank, is_error, plain_names
from ipmatch.sheets.entries import tiers_of
from ipmatch.sheets.grid import Row
from ipmatch.sheets.matrices import scale_of
from ipmatch.sheets.people import named_rows
from ipmatch.sheets.reading import Clues, Reading

_MOST_SUGGESTED = 40  # each suggestion looks through all the names


class Rating(NamedTuple):
    partner: str
    cell: str
    line: int
    column: int


@dataclass
class Side:
    draft: Draft
    reading: Reading | None = None
    partners: list[str] | None = None  # if the sheet lists them all
    rows: list[tuple[str, Row]] = field(default_factory=list)  # if each list has a row
    refused: set[tuple[str, str]] = field(default_factory=set)  # rated, but as unacceptable
    numbers: dict[tuple[str, str], int] = field(default_factory=dict)  # of choices that moved up

    @property
    def heading(self) -> str:
        return self.reading.headings[self.reading.having("name")[0]] if self.reading else ""


def build_side(reading: Reading, clues: Clues) -> Side:
    side = Side(Draft(reading.table.name), reading)
    if reading.layout != "long table":
        side.rows = named_rows(reading, clues)
    build = {"choices": _from_choices, "matrix": _from_matrix}.get(reading.layout, _from_pairs)
    build(side, reading, clues)
    return side


def _spellings(
    reading: Reading, written: dict[str, list[tuple[int, int]]], clues: Clues
) -> dict[str, str]:
    """Each partner's name, from the ways and the cells in which it is written."""
    plain, usual, partners = plain_names(written), dict[str, str](), clues.partners
    for name in sorted(written, key=lambda name: -len(written[name])):
        if partners is None:
            plain[name] = usual.setdefault(loose_key(name), plain[name])
        elif (known := partners.get(name, loose=True)) is not None:
            plain[name] = str(partners.names[known])
        elif not is_error(name):
            is_early = len(usual) < _MOST_SUGGESTED
            usual[name] = (
                partners.unknown(name) if is_early else f"unknown {partners.noun} {quoted(name)}"
            )
            for line, column in written[name]:
                reading.fault(line, column, usual[name])
    return plain


def _from_choices(side: Side, reading: Reading, clues: Clues) -> None:
    columns = sorted(reading.having("choice"), key=lambda c: int(reading.columns[c].label))
    cells: dict[str, list[tuple[int, int]]] = {}
    for _, (line, row) in side.rows:
        for column in columns:
            cells.setdefault(row[column], []).append((line, column))
    tiers = tiers_of(reading, cells, clues)
    if reading.having("couple"):
        tiers |= {cell: [] for cell in cells if loose_key(cell) == "nowhere"}
    written: dict[str, list[tuple[int, int]]] = {}
    for cell, positions_of_cell in cells.items():
        for name in (name for tier in tiers[cell] for name in tier):
            written.setdefault(name, []).extend(positions_of_cell)
    spelling, repeats = _spellings(reading, written, clues), []
    couples = reading.having("couple")
    positions = [int(reading.columns[column].label) for column in columns]
    for person, (line, row) in side.rows:
        entries: dict[str, bool] = {}
        listed = choice = 0
        for column, position in zip(columns, positions, strict=True):
            for tier in tiers[row[column]]:
                before, listed = len(entries), listed + len(tier)
                for name in map(spelling.__getitem__, tier):
                    if name not in entries:
                        choice += len(entries) == before
                        entries[name] = len(entries) > before
                        if position > choice:
                            side.numbers[person, name] = position
        if listed > len(entries) and not any(row[c] for c in couples):  # theirs are read in step
            repeats.append(line)
        side.draft.add(person, list(entries), entries.values(), line)
    if repeats:
        where = f"{counted(len(repeats), 'row')} ({some(repeats)})"
        reading.table.warn(
            f"a choice is repeated in {where}; it keeps its first place, and later choices move up"
        )
    if clues.partners is None:
        _warn_of_near_misses(reading, Counter(side.draft.words[code] for code in side.draft.codes))


def _warn_of_near_misses(reading: Reading, times: Counter) -> None:
    """With no list of places, a misspelt one would be a new place."""
    from difflib import get_close_matches

    common = [name for name, count in times.most_common(300) if count > 1]
    for name in [name for name, count in times.items() if count == 1 and len(name) > 4][
        :_MOST_SUGGESTED
    ]:
        for close in get_close_matches(name, common, 1, 0.85):
            if not any(map(str.isdigit, name)) and len(name.split()[-1]) > 2:
                reading.table.warn(
                    f"{quoted(name)} is read as a place of its own; did you mean {quoted(close)}?"
                )


def _from_matrix(side: Side, reading: Reading, clues: Clues) -> None:
    across = {column: reading.columns[column].label for column in reading.having("place")}
    rows, lists = side.rows, dict[str, tuple[int, list[Rating]]]()
    if reading.transposed:
        name = reading.having("name")[0]
        spelling = _spellings(reading, {who: [(row.line, name)] for who, row in rows}, clues)
        for column, owner in across.items():
            ratings = [
                Rating(spelling[who], cells[column], line, column)
                for who, (line, cells) in rows
                if cells[column]
            ]
            lists.setdefault(owner, (reading.line, []))[1].extend(ratings)
        side.rows = []
    else:
        spelling = _spellings(
            reading, {who: [(reading.line, c)] for c, who in across.items()}, clues
        )
        named = [(column, spelling[who]) for column, who in across.items()]
        for owner, (line, cells) in rows:
            lists[owner] = line, [Rating(who, cells[c], line, c) for c, who in named if cells[c]]
    if clues.partners is not None and clues.owners is clues.partners:  # a roommates' diagonal
        for owner, (_, ratings) in lists.items():
            ratings[:] = [r for r in ratings if loose_key(r.partner) != loose_key(owner)]
    written = [who for who, _ in rows] if reading.transposed else across.values()
    side.partners = list(dict.fromkeys(map(spelling.__getitem__, written)))
    _rank(side, reading, lists, clues, clues.zeros)


def _from_pairs(side: Side, reading: Reading, clues: Clues) -> None:
    """Each value stands beside its partner's name."""
    is_long, values = reading.layout == "long table", reading.having("value")
    columns = list(
        zip(reading.having("partner") if is_long else [c - 1 for c in values], values, strict=True)
    )
    rows, (name, *_) = side.rows, reading.having("name")
    if is_long:
        plain, first = plain_names(row.cells[name] for row in reading.body), dict[str, str]()
        rows = [
            (first.setdefault(loose_key(row.cells[name]), plain[row.cells[name]]), row)
            for row in reading.body
        ]
    written: dict[str, list[tuple[int, int]]] = {}
    for owner, (line, cells) in rows:
        for partner, value in columns:
            if not owner or (not cells[partner] and not is_blank(cells[value])):
                reading.fault(line, partner if owner else name, "a name is missing")
            elif cells[partner] and (is_long or not is_blank(cells[partner])):
                written.setdefault(cells[partner], []).append((line, partner))
                if not is_long and is_blank(cells[value]):
                    reading.fault(line, value, f"{quoted(cells[partner])} has no number beside it")
    spelling, lists = (
        _spellings(reading, written, clues),
        dict[str, tuple[int, dict[str, Rating]]](),
    )
    for owner, (line, cells) in rows:
        ratings = lists.setdefault(owner, (line, {}))[1]
        for partner, value in columns:
            if other := spelling.get(cells[partner]):
                rating = Rating(other, cells[value], line, value)
                if (kept := ratings.setdefault(other, rating)) is not rating:
                    reading.table.warn(
                        f"{quoted(owner)} repeats {quoted(other)}; line {kept.line} counts", line
                    )
    zeros = clues.zeros or ("acceptable" if reading.meaning == "ranks" else None)
    _rank(
        side, reading, {o: (line, list(r.values())) for o, (line, r) in lists.items()}, clues, zeros
    )


def _rank(
    side: Side,
    reading: Reading,
    lists: dict[str, tuple[int, list[Rating]]],
    clues: Clues,
    zeros: str | None,
) -> None:
    """Lists in order of value. docs/sheets.md has the rules for blanks and zeros."""
    cells = {r.cell: (r.line, r.column) for _, row in reversed(lists.values()) for r in row}
    order = (
        _order_of_words(reading, cells, clues)
        if reading.meaning == "words"
        else _order_of_numbers(reading, cells, clues, zeros)
    )
    for owner, (line, row) in lists.items():
        kept = sorted((r for r in row if r.cell in order), key=lambda r: order[r.cell])
        tied = [i > 0 and order[r.cell] == order[kept[i - 1].cell] for i, r in enumerate(kept)]
        side.draft.add(owner, [r.partner for r in kept], tied, line)
        if clues.blanks == "last":
            side.refused |= {
                (owner, r.partner) for r in row if r.cell not in order and not is_blank(r.cell)
            }


def _order_of_words(
    reading: Reading, cells: dict[str, tuple[int, int]], clues: Clues
) -> dict[str, float]:
    scale = scale_of(clues.scale or "")
    order = {cell: float(scale[key]) for cell in cells if (key := loose_key(cell)) in scale}
    if rest := sorted(cell for cell in cells if cell not in order and not is_blank(cell)):
        if not order:
            raise reading.error(f"the scale has none of the words {some(list(map(quoted, rest)))}")
        reading.table.warn(
            f"not on the scale, and so unacceptable: {some(list(map(quoted, rest)), 20)}"
        )
    return order


def _order_of_numbers(
    reading: Reading, cells: dict[str, tuple[int, int]], clues: Clues, zeros: str | None
) -> dict[str, float]:
    values, are_ranks = (
        reading.numbers(cells, f"a {reading.meaning[:-1]}"),
        reading.meaning == "ranks",
    )
    for cell, value in values.items():
        if are_ranks and value is not None and value < 0:
            reading.fault(*cells[cell], f"the rank {quoted(cell)} is negative")
        elif are_ranks and value == 0 and not zeros:
            reading.fault(
                *cells[cell],
                "rank 0 may mean first or not chosen; give --zeros acceptable or unacceptable",
            )
    keeps_zeros = clues.is_right if zeros is None else zeros == "acceptable"
    return {
        cell: value if are_ranks else -value
        for cell, value in values.items()
        if value is not None and (value > 0 or keeps_zeros)
    }
