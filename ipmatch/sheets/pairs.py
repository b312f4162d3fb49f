"""Reading matchings, and other lists of pairs, from CSV, xlsx and JSON."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from ipmatch.formats import json_format
from ipmatch.formats.source import FilePath, Source
from ipmatch.formats.spellings import SPELLINGS
from ipmatch.market.errors import quoted, some
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Matching, Pair, keys_of, matching_of
from ipmatch.market.names import PADDING, Directory
from ipmatch.result import NOT_CHOSEN
from ipmatch.sheets import headings as hints
from ipmatch.sheets.cells import is_blank
from ipmatch.sheets.grid import Row, Table, column_letter
from ipmatch.sheets.opening import Book, digests
from ipmatch.sheets.reading import Reading

_OUR_COLUMNS = (("left", "right"), ("agent", "partner"), ("name", "place"))


class Listed(NamedTuple):
    file: str
    pairs: list[Pair]
    lines: list[int]
    digests: dict[str, str]
    not_chosen: list[int]  # positions in `pairs`


def read_matching(instance: Instance, path: FilePath, *, encoding: str | None = None) -> Matching:
    """A matching of the instance, from a file that ipmatch wrote or that a person edited."""
    market = market_of(instance)
    listed = read_pairs(market, path, encoding)
    marked = zip(
        listed.not_chosen,
        market.keys_named(listed.pairs[at] for at in listed.not_chosen),
        strict=True,
    )
    if extra := {at for at, key in marked if key < 0}:
        # They must keep every limit, but play no part in stability.
        ends = (
            (market.find(a, "left"), market.find(b, "right"))
            for a, b in map(listed.pairs.__getitem__, extra)
        )
        rules = replace(market.rules, assigned=(*market.rules.assigned, *ends), groups=())
        keys_of(replace(market, rules=rules), listed.pairs, listed.file, listed.lines)
        Table(listed.file, []).warn(
            f"{len(extra)} marked `{NOT_CHOSEN}` keep the limits, and are not counted"
        )
    kept = [at for at in range(len(listed.pairs)) if at not in extra]
    pairs, lines = ([items[at] for at in kept] for items in (listed.pairs, listed.lines))
    return matching_of(market, keys_of(market, pairs, listed.file, lines))  # type: ignore[arg-type]


def read_pairs(market: Market, path: FilePath, encoding: str | None = None) -> Listed:
    book = Book(path, encoding)
    if (
        book.source
        and not book.is_workbook
        and book.source.text.lstrip().startswith(("{", "[[", "[]", "[\n"))
    ):
        listed = _listed(market, Table(book.name, []), _json_rows(book.source), (0, 1))
    else:
        listed = _listed(market, *_pair_table(market, book))
    return listed._replace(digests=digests([book]))


def read_weights(market: Market, path: FilePath, encoding: str | None = None) -> dict[Pair, float]:
    table, rows, columns = _pair_table(market, Book(path, encoding))
    others = [
        c
        for c in range(len(table.rows[0].cells))
        if c not in columns and any(r.cells[c] for r in rows)
    ]
    headed = [c for c in others if hints.measure(table.rows[0].cells[c]) in ("scores", "either")]
    if len(headed or others) != 1:
        raise table.error("expected three columns: two names and a weight", table.rows[0].line)
    column = (headed or others)[0]
    reading = Reading(table, [], table.rows[0].cells, [], rows, [])
    reading.give(column, "value", "")
    reading.close()
    values = reading.numbers({row.cells[column]: (row.line, column) for row in rows}, "a weight")
    reading.raise_faults()
    listed, cells = _listed(market, table, rows, columns), {row.line: row.cells for row in rows}
    weights: dict[Pair, float] = {}
    for pair, line in zip(listed.pairs, listed.lines, strict=True):
        weight = values[cells[line][column]] or 0.0
        if weights.setdefault(pair, weight) != weight:
            raise table.error(f"a second weight for {quoted(pair)}", line)
    return weights


def _json_rows(source: Source) -> list[Row]:
    document: Any = json_format.load(source)
    extra: Any = []
    if isinstance(document, json_format.Members):
        members = {key.casefold(): value for key, value in document}
        document, extra = members.get("pairs"), members.get("not_chosen") or []
    if type(document) is not list or not all(
        type(pair) is list and list(map(type, pair)) == [str, str] for pair in document
    ):
        raise source.error('expected "pairs": a list of pairs of names', 1)
    return [
        Row(1, pair + [NOT_CHOSEN] * (type(extra) is list and pair in extra)) for pair in document
    ]


class _Finder:
    """Finds an agent by a cell that we wrote or that a person retyped."""

    def __init__(self, directory: Directory) -> None:
        self.directory = directory

    @cached_property
    def _spellings(self) -> list[Directory]:
        names = list(map(str, self.directory.names))
        return [
            Directory([spell(name).strip(PADDING) for name in names], self.directory.offset)
            for spell in SPELLINGS
        ]

    def get(self, cell: str) -> int | None:
        if not cell:
            return None
        if (agent := self.directory.get(cell)) is not None:
            return agent
        for loose in (False, True):
            for directory in (self.directory, *self._spellings):
                if (agent := directory.get(cell, loose)) is not None:
                    return agent
        return None


def _first(table: Table, test: Callable[[Row], bool]) -> int | None:
    return next((at for at, row in enumerate(table.rows[:30]) if test(row)), None)


def _pair_table(market: Market, book: Book) -> tuple[Table, list[Row], tuple[int, int]]:
    """The rows under any header, and the two columns that hold the names."""
    lefts, rights = map(_Finder, market.directories)

    def has_name(row: Row) -> bool:
        return any(
            cell and (lefts.get(cell), rights.get(cell)) != (None, None) for cell in row.cells
        )

    def is_ours(row: Row) -> bool:
        found = set(map(hints.words, row.cells))
        return any({*pair, "choice"} <= found for pair in _OUR_COLUMNS)

    def merit(table: Table) -> int:
        tests = (is_ours, lambda row: row.filled > 1 and has_name(row))
        return sum(_first(table, test) is not None for test in tests)

    table = book.pick(merit)
    if len(table.rows[0].cells) == 1:
        table = Table.of(table.name, ((row.line, row.cells[0].split()) for row in table.rows))
        for row in table.rows:
            row.cells.append("")
    if (at := _first(table, is_ours)) is not None:
        found = list(map(hints.words, table.rows[at].cells))
        wanted = next(pair for pair in _OUR_COLUMNS if {*pair} <= {*found})
        rows = [row for row in table.rows[at + 1 :] if row.cells != table.rows[at].cells]
        for row in [
            r for r in rows[-2:] if hints.says_only(hints.STATISTIC, r.first) and not has_name(r)
        ]:
            table.warn(f"skipped the row that starts with {quoted(row.first)}", row.line)
            rows.remove(row)
        return table, rows, (found.index(wanted[0]), found.index(wanted[1]))
    first = _first(table, has_name)
    if first is None and (
        len(table.rows) > 1 or not any(map(hints.is_person, table.rows[0].cells))
    ):
        raise table.error(lefts.directory.unknown(table.rows[-1].cells[0]), table.rows[-1].line)
    rows = [] if first is None else table.rows[first:]
    width = range(min(len(table.rows[0].cells), 50))
    hits = [
        [sum(side.get(row.cells[c]) is not None for row in rows[:500]) for c in width]
        for side in (lefts, rights)
    ]
    # A few wrong names must not make another column look better.
    likely = [[2 * count > max(side) for count in side] for side in hits]
    options = [(a, b) for a in width for b in width if a != b]
    titles = table.rows[first - 1].cells if first else [""] * len(width)

    def fit(columns: tuple[int, int]) -> tuple[int, bool, bool]:
        a, b = columns
        return (
            likely[0][a] + likely[1][b],
            not hints.is_choice(titles[b]),
            hints.has(hints.OUTCOME, titles[b]),
        )

    a, b = max(options, key=fit)
    if rivals := [
        c for c in width if c not in (a, b) and likely[1][c] and fit((a, c)) == fit((a, b))
    ]:
        used, rest = (
            some([quoted(titles[c] or column_letter(c)) for c in cs]) for cs in ([b], rivals)
        )
        table.warn(
            f"took the partners from column {used}, not from {rest}; head the columns "
            "left, right and choice to say which"
        )
    return table, rows, (a, b)


def _listed(market: Market, table: Table, rows: list[Row], columns: tuple[int, int]) -> Listed:
    finders = list(map(_Finder, market.directories))
    listed = Listed(table.name, [], [], {}, [])
    for line, cells in rows:
        names = []
        for finder, column in zip(finders, columns, strict=True):
            cell = cells[column]
            is_exact = not table.rows and not cell  # JSON can hold an empty name
            agent = finder.directory.get(cell) if is_exact else finder.get(cell)
            if agent is not None:
                names.append(market.names[agent])
            elif not is_blank(cell) and cell.casefold() not in ("unmatched", "unassigned"):
                raise table.error(finder.directory.unknown(cell), line)
        if names and not cells[columns[0]] and table.rows:
            table.warn(f"skipped {quoted(names[0])}, which has nobody beside it", line)
        if len(names) == 2:
            if any(cell == NOT_CHOSEN for at, cell in enumerate(cells) if at not in columns):
                listed.not_chosen.append(len(listed.pairs))
            listed.pairs.append((names[0], names[1]))
            listed.lines.append(line)
    return listed
