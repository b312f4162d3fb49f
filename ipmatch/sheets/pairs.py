"""Reading matchings, weights and other lists of pairs from tables and from JSON."""

from dataclasses import replace
from typing import NamedTuple

from ipmatch.formats import json_format
from ipmatch.formats.source import FilePath, Source
from ipmatch.market.errors import quoted
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Matching, Pair, keys_of, matching_of
from ipmatch.result import NOT_CHOSEN
from ipmatch.sheets import headings
from ipmatch.sheets.cells import is_blank
from ipmatch.sheets.grid import TOP_ROWS, Row, Table, warn
from ipmatch.sheets.opening import Book, digests
from ipmatch.sheets.pair_tables import AgentFinder, PairTable, find_pair_table
from ipmatch.sheets.reading import Reading
from ipmatch.sheets.review import finish_roles
from ipmatch.sheets.values import read_numbers

_JSON_OPENINGS = ("{", "[[", "[]", "[\n")


class ListedPairs(NamedTuple):
    """The pairs in one file, by the market's own names.

    Attributes:
        file: What messages call the file.
        pairs: The pairs, in the file's order.
        lines: The line of each pair.
        digests: The file's SHA-256 digest, by its name.
        not_chosen: The positions in `pairs` of those that are marked as a place that the applicant
            did not choose.
    """

    file: str
    pairs: list[Pair]
    lines: list[int]
    digests: dict[str, str]
    not_chosen: list[int]


class SeatRow(NamedTuple):
    """One row of an allocation, as its cells.

    Attributes:
        line: The row's line.
        person: The applicant's name.
        details: In the sheet People, the other cells that say who they are.
        place: The place's name, or empty for none.
    """

    line: int
    person: str
    details: list[str]
    place: str


def read_matching(instance: Instance, path: FilePath, *, encoding: str | None = None) -> Matching:
    """Read a matching of an instance from a file that ipmatch wrote or that a person edited.

    The file is a table of pairs (CSV or the like, or a workbook) or JSON. A table needs no header,
    and may have other columns. Names may differ from the instance's in letter case and spacing.
    A row with one name stands for someone who is unmatched. A pair that `allocate` marked as not
    chosen must keep every limit, and is then left out with a warning. The matching need not be
    stable.

    Args:
        instance: The instance whose agents the file names.
        path: The file. For a workbook, `book.xlsx#Title` picks a sheet.
        encoding: The encoding of a text file. By default it is detected.

    Returns:
        The matching.

    Raises:
        InputError: If the file cannot be read or names an unknown agent, or if its pairs are no
            matching of the instance, as when they overfill a place.

    Examples:
        >>> instance = ipmatch.Instance.two_sided({"Ann": ["Lab"], "Bo": ["Lab", "Farm"]})
        >>> with open("pairs.csv", "w") as file:
        ...     print("ann,Lab", file=file)
        ...     print("Bo,Farm", file=file)
        >>> ipmatch.read_matching(instance, "pairs.csv").pairs
        (('Ann', 'Lab'), ('Bo', 'Farm'))
    """
    market = market_of(instance)
    listed = read_pairs(market, path, encoding)
    matching = matching_in(market, listed)
    if listed.not_chosen and (count := len(listed.pairs) - len(matching)):
        warn(f"{count} marked `{NOT_CHOSEN}` keep the limits, and are not counted", listed.file)
    return matching


def matching_in(market: Market, listed: ListedPairs) -> Matching:
    """Return the listed pairs but for those marked as not chosen, or raise InvalidMatchingError."""
    marked_keys = market.keys_named(listed.pairs[index] for index in listed.not_chosen)
    # A marked pair has no key if its two agents do not list each other.
    unlisted = {index for index, key in zip(listed.not_chosen, marked_keys, strict=True) if key < 0}
    if unlisted:
        _require_limits_kept(market, listed, unlisted)
    kept = [index for index in range(len(listed.pairs)) if index not in unlisted]
    pairs = [listed.pairs[index] for index in kept]
    lines = [listed.lines[index] for index in kept]
    return matching_of(market, keys_of(market, pairs, listed.file, lines))


def _require_limits_kept(market: Market, listed: ListedPairs, unlisted: set[int]) -> None:
    """Validate all the pairs, in a market in which the `unlisted` ones count as assigned."""
    assigned = list(market.rules.assigned)
    for index in unlisted:
        applicant, place = listed.pairs[index]
        assigned.append((market.find(applicant, "left"), market.find(place, "right")))
    rules = replace(market.rules, assigned=tuple(assigned), groups=())
    keys_of(replace(market, rules=rules), listed.pairs, listed.file, listed.lines)


def read_pairs(market: Market, path: FilePath, encoding: str | None = None) -> ListedPairs:
    """Return the pairs in a table or in JSON. The names are checked, but not the pairs."""
    book = Book(path, encoding)
    pair_table, is_json = _table_of_pairs(market, book)
    return _named_pairs(market, pair_table, is_json=is_json)._replace(digests=digests([book]))


def read_seat_rows(market: Market, book: Book) -> list[SeatRow]:
    """Return the rows of a table of pairs or of JSON. Their names need not be the market's."""
    (table, rows, (person, place)), _ = _table_of_pairs(market, book)
    has_details = any("Reason" in row.cells for row in table.rows[:TOP_ROWS])
    places = AgentFinder(market.directories[1])
    seats = []
    for line, cells in rows:
        details = [*cells[:person], *cells[person + 1 : place]] if has_details else []
        is_empty = _means_nobody(cells[place]) and places.get(cells[place]) is None
        if cells[person]:
            seats.append(SeatRow(line, cells[person], details, "" if is_empty else cells[place]))
        elif not is_empty:
            table.warn(f"skipped {quoted(cells[place])}, which has nobody beside it", line)
    return seats


def _table_of_pairs(market: Market, book: Book) -> tuple[PairTable, bool]:
    """Return the table, and whether it was made from JSON."""
    source = book.source
    if source and not source.is_workbook and source.text.lstrip().startswith(_JSON_OPENINGS):
        return PairTable(Table(book.name, rows=[]), _json_rows(source), columns=(0, 1)), True
    return find_pair_table(market, book), False


def _means_nobody(cell: str) -> bool:
    return is_blank(cell) or cell.casefold() in ("unmatched", "unassigned", "unplaced", "no place")


def read_weights(market: Market, path: FilePath, encoding: str | None = None) -> dict[Pair, float]:
    """Return the weight of each pair in a table of two names and a number. A blank weighs 0."""
    pair_table = find_pair_table(market, Book(path, encoding))
    table, rows, _ = pair_table
    column = _weight_column(pair_table)
    reading = Reading(table, headings=table.rows[0].cells, body=rows)
    reading.set_role(column, "value", "")
    finish_roles(reading)
    positions = {row.cells[column]: (row.line, column) for row in rows}
    values = read_numbers(reading, positions, "weight")
    reading.raise_faults()
    listed = _named_pairs(market, pair_table)
    cell_by_line = {row.line: row.cells[column] for row in rows}
    weights: dict[Pair, float] = {}
    for pair, line in zip(listed.pairs, listed.lines, strict=True):
        weight = values[cell_by_line[line]] or 0.0
        if weights.setdefault(pair, weight) != weight:
            raise table.error(f"a second weight for {quoted(pair)}", line)
    return weights


def _weight_column(pair_table: PairTable) -> int:
    """Return the only other column that is headed as a weight, or that is filled at all."""
    table, rows, name_columns = pair_table
    first_row = table.rows[0]
    others = [
        column
        for column in range(table.width)
        if column not in name_columns and any(row.cells[column] for row in rows)
    ]
    headed = [
        column
        for column in others
        if headings.measure(first_row.cells[column]) in ("scores", "either")
    ]
    columns = headed or others
    if len(columns) != 1:
        raise table.error("expected three columns: two names and a weight", first_row.line)
    return columns[0]


def _json_rows(source: Source) -> list[Row]:
    """Return a row for each pair in a JSON list, or in the `pairs` of a JSON result."""
    document = json_format.load(source)
    pairs: object = document
    not_chosen: object = None
    if isinstance(document, json_format.Members):
        members = {key.casefold(): value for key, value in document}
        pairs = members.get("pairs")
        not_chosen = members.get("not_chosen")
    # The types are compared exactly, because `Members` is a list too.
    if type(pairs) is not list or not all(map(_is_json_pair, pairs)):
        raise source.error('expected "pairs": a list of pairs of names', 1)
    marked = not_chosen if type(not_chosen) is list else []
    return [Row(1, [*pair, NOT_CHOSEN] if pair in marked else pair) for pair in pairs]


def _is_json_pair(value: object) -> bool:
    return type(value) is list and list(map(type, value)) == [str, str]


def _named_pairs(market: Market, pair_table: PairTable, *, is_json: bool = False) -> ListedPairs:
    """Look up the names in each row, and pass over the rows that have only one."""
    table, rows, columns = pair_table
    finders = list(map(AgentFinder, market.directories))
    listed = ListedPairs(file=table.name, pairs=[], lines=[], digests={}, not_chosen=[])
    for line, cells in rows:
        names = []
        for finder, column in zip(finders, columns, strict=True):
            cell = cells[column]
            is_empty_name = is_json and not cell  # in a table, an empty cell names nobody
            agent = finder.directory.get(cell) if is_empty_name else finder.get(cell)
            if agent is not None:
                names.append(market.names[agent])
            elif not _means_nobody(cell):
                raise table.error(finder.directory.unknown(cell), line)
        if names and not cells[columns[0]] and not is_json:
            table.warn(f"skipped {quoted(names[0])}, which has nobody beside it", line)
        if len(names) == len(columns):
            other_cells = (cell for column, cell in enumerate(cells) if column not in columns)
            if NOT_CHOSEN in other_cells:
                listed.not_chosen.append(len(listed.pairs))
            listed.pairs.append((names[0], names[1]))
            listed.lines.append(line)
    return listed
