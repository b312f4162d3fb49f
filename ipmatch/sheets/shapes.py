"""Rearranging a table so that it has a row for each applicant.

A rearranged table still gives each cell's address in the file, so that messages point there.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import product

from ipmatch.market.errors import did_you_mean, quoted, some
from ipmatch.market.names import loose_key
from ipmatch.market.questions import Answer
from ipmatch.sheets import headings
from ipmatch.sheets.cells import counts_up, holds_for_most, is_blank, is_number
from ipmatch.sheets.entries import pieces
from ipmatch.sheets.grid import Address, Row, Table, column_letter
from ipmatch.sheets.header import start_reading
from ipmatch.sheets.options import KnownNames, ReaderOptions
from ipmatch.sheets.reading import Reading
from ipmatch.sheets.values import read_count

_LINES_PER_TAB = 10**7  # more than a workbook's sheet can have
_MAX_CHOICES_DOWN = 200
_MIN_CELLS_IN_TURNED_MATRIX = 12  # in a smaller one, the columns may be rankings by chance


# Several tabs as one.


@dataclass(eq=False)
class _JoinedTable(Table):
    """Tabs under one another. `tabs` has each with its own column for each column here."""

    tabs: list[tuple[Table, dict[int, int]]] = field(default_factory=list)

    @property
    def parts(self) -> list[Table]:
        return [tab for tab, _ in self.tabs]

    def address(self, line: int, column: int) -> Address:
        index, own_line = divmod(line, _LINES_PER_TAB)
        tab, own_columns = self.tabs[index]
        return tab.address(own_line, own_columns.get(column, column))

    def row_label(self, line: int) -> str:
        index, own_line = divmod(line, _LINES_PER_TAB)
        tab, _ = self.tabs[index]
        return f"{tab.title}!{own_line}"


def joined(name: str, tabs: Sequence[Table], options: ReaderOptions, known: KnownNames) -> Table:
    """Return the tabs as one table, in which the columns with the same headings are one."""
    options = replace(options, skip_rows=None)
    readings = [start_reading(tab, options, known) for tab in tabs]
    positions: dict[tuple[str, str, int], int] = {}
    heading_cells: list[tuple[str, str]] = []
    table = _JoinedTable(name, rows=[])
    for reading in readings:
        seen: Counter[tuple[str, str]] = Counter()
        own_columns = {}
        for column, texts in enumerate(zip(reading.upper_headings, reading.headings, strict=True)):
            upper, lower = map(loose_key, texts)
            seen[upper, lower] += 1
            key = (upper, lower, seen[upper, lower])
            if key not in positions:
                positions[key] = len(positions)
                heading_cells.append(texts)
            own_columns[positions[key]] = column
        table.tabs.append((reading.table, own_columns))
    for row, cells in zip(
        reversed(readings[0].header), reversed(list(zip(*heading_cells, strict=True))), strict=False
    ):
        table.rows.insert(0, Row(row.line, list(cells)))
    for index, (reading, (tab, own_columns)) in enumerate(zip(readings, table.tabs, strict=True)):
        offset = index * _LINES_PER_TAB
        for line, cells in reading.body:
            placed = [
                cells[own_columns[column]] if column in own_columns else ""
                for column in positions.values()
            ]
            table.rows.append(Row(offset + line, placed))
        table.comments += [Row(offset + row.line, row.cells) for row, _ in reading.skipped]
        table.lines_after_gap.update(offset + line for line in tab.lines_after_gap)
        column_of = {own: column for column, own in own_columns.items()}
        table.crossed_out.update(
            (offset + line, column_of.get(own, own)) for line, own in tab.crossed_out
        )
        table.hidden_lines.update(offset + line for line in tab.hidden_lines)
        table.hidden_columns.update(
            column for column, own in own_columns.items() if own in tab.hidden_columns
        )
    return table


# One form for both sides.


def split_by_side(table: Table, options: ReaderOptions) -> tuple[Table, Table]:
    """Return the applicants' rows and the places' rows, each under the header.

    `options.side_column` is such as `Role=Mentee`. Without a value, the user is asked for it.
    """
    reading = start_reading(table, options, KnownNames())
    heading, value = side_column_and_value(options)
    column = reading.column_named(heading)
    spellings = {loose_key(row.cells[column]): row.cells[column] for row in reversed(reading.body)}
    values = sorted(text for text in spellings.values() if text)
    if len(values) <= 1:
        raise reading.error(f"{reading.title(column)} has fewer than two values to tell sides by")
    if not value:
        answers = [Answer(quoted(one), {"side_column": f"{heading}={one}"}) for one in values[:9]]
        raise reading.question("who are the applicants?", *answers).error()
    if loose_key(value) not in spellings:
        hint = did_you_mean(value, values) or f"; it has {some(list(map(quoted, values)))}"
        raise reading.error(f"{reading.title(column)} has no {quoted(value)}{hint}")
    left_lines = set()
    right_lines = set()
    for line, cells in reading.body:
        if loose_key(cells[column]) == loose_key(value) or len(set(cells) - {""}) == 1:
            left_lines.add(line)  # a row of one cell is judged there, as a note or a title
        elif cells[column]:
            right_lines.add(line)
        else:
            reading.add_fault(line, column, "the row does not say which side it is on")
    reading.raise_faults()
    left = replace(table, rows=[row for row in table.rows if row.line not in right_lines])
    right_lines.update(row.line for row in reading.header)
    right_rows = [row for row in table.rows if row.line in right_lines]
    return left, replace(table, rows=right_rows, comments=[])


def side_column_and_value(options: ReaderOptions) -> tuple[str, str]:
    """Split the option `side_column` at its last `=`."""
    text = options.side_column or ""
    heading, _, value = text.rpartition("=")
    return (heading, value) if heading else (text, "")


# People in the columns or in the cells.


@dataclass(eq=False)
class _TurnedTable(Table):
    """A table's columns as rows. `upright` has the rows that were turned."""

    upright: Table = field(default_factory=lambda: Table("", []))

    def address(self, line: int, column: int) -> Address:
        if line > self.upright.width:  # a title, which was not turned
            return self.upright.address(line - self.upright.width, 0)
        return self.upright.address(self.upright.rows[column].line, line - 1)

    def row_label(self, line: int) -> str:
        if line > self.upright.width:
            return self.upright.row_label(line - self.upright.width)
        return column_letter(line - 1)


def with_people_in_rows(
    table: Table, options: ReaderOptions, known: KnownNames
) -> tuple[Table, ReaderOptions]:
    """Return the applicants' table, rearranged if need be, and the options that go with that."""
    if options.people_in == "cells":
        long = _people_from_cells(table, options, known)
        options = replace(options, id_column=["1"], columns=["2"], value_column="3")
        return long, replace(options, cells="ranks", header_row=1, skip_rows=None)
    is_stated = options.people_in or options.id_column or options.columns or options.value_column
    if not is_stated and _runs_down_the_columns(table, options, known):
        options = replace(options, people_in="columns")
    return (turned(table) if options.people_in == "columns" else table), options


def _without_titles(table: Table) -> Table:
    start = next((index for index, row in enumerate(table.rows) if row.filled_count > 1), 0)
    return replace(table, rows=table.rows[start:])


def turned(table: Table) -> Table:
    upright = _without_titles(table)
    columns = zip(*(row.cells for row in upright.rows), strict=True)
    turned = _TurnedTable(table.name, Table.from_lines("", enumerate(columns, 1)).rows, table.title)
    turned.upright = upright
    titles = [*table.rows[: len(table.rows) - len(upright.rows)], *table.comments]
    turned.comments = [Row(table.width + line, cells) for line, cells in titles]
    turned.hidden_lines = {column + 1 for column in table.hidden_columns}
    for index, row in enumerate(upright.rows):
        if row.line in table.hidden_lines:
            turned.hidden_columns.add(index)
    return turned


def _runs_down_the_columns(table: Table, options: ReaderOptions, known: KnownNames) -> bool:
    """Whether each column is someone's list. If that is only likely, the user is asked.

    A list has no value twice. People agree, so the cells across the lists do.
    """
    top, *rows = _without_titles(table).rows
    names = [cell for cell in top.cells[1:] if cell]
    if not 1 < len(rows) <= _MAX_CHOICES_DOWN or len(names) <= 1:
        return False
    stems = {headings.stem(name) for name in names}
    if any(map(headings.is_choice, names)) or any(map(known.is_partner, names)) or "" in stems:
        return False
    labels = [row.cells[0] for row in rows]
    if all(map(headings.ordinal, labels)) and not any(map(known.is_name, labels)):
        return True
    across = [[cell for cell in row.cells[1:] if not is_blank(cell)] for row in rows]
    columns = zip(*(row.cells[1:] for row in rows), strict=True)
    down = [[cell for cell in cells if not is_blank(cell)] for cells in columns]
    down = [cells for cells in down if cells]
    has_repeats_across = 2 * sum(len(set(cells)) < len(cells) for cells in across) >= len(rows)
    if not has_repeats_across or any(len(set(cells)) < len(cells) for cells in down):
        return False
    cells = [cell for column in down for cell in column]
    is_matrix = holds_for_most(is_number, cells) and not counts_up(labels)
    if is_matrix and (options.cells == "scores" or known.partners or not all(map(counts_up, down))):
        return False
    if counts_up(labels) and headings.says_only(headings.CHOICE, top.cells[0]):
        return True
    answers = [
        Answer(f"the columns {some(list(map(quoted, names)), 3)}", {"people_in": "columns"}),
        Answer(f"the rows {some(list(map(quoted, labels)), 3)}", {"people_in": "rows"}),
    ]
    is_turned = (
        len(cells) >= _MIN_CELLS_IN_TURNED_MATRIX
        if is_matrix
        else len(stems) > 1 or counts_up(labels)
    )
    if not is_turned:
        answers.reverse()
    table.question("who are the people?", answers, top.line, is_first_taken=True).ask()
    return is_turned


@dataclass(eq=False)
class _SignUpTable(Table):
    """A long table made from a sign-up sheet. `cells` has the address behind each line."""

    cells: dict[int, Address] = field(default_factory=dict)

    def address(self, line: int, column: int) -> Address:
        return self.cells[line]

    def row_label(self, line: int) -> str:
        return self.cells[line].cell


def _people_from_cells(table: Table, options: ReaderOptions, known: KnownNames) -> Table:
    """Return a long table of a sheet whose rows are places, and whose cells name who chose them.

    Numbered columns say which choice that is. Under any other headings, all choices are equal.
    """
    reading = start_reading(table, options, KnownNames(owners=known.partners))
    filled = reading.filled_columns
    listed = (column for column in filled if reading.mostly(column, known.is_partner))
    place = next(listed, filled[0])
    if options.id_column:
        place = reading.columns_named(options.id_column)[0]
    numbers = dict(zip(range(table.width), headings.choice_numbers(reading.headings), strict=True))
    columns = [column for column in filled if column != place and reading.holds_texts(column)]
    columns = [column for column in columns if numbers[column] is not None] or columns
    if options.columns:
        columns = reading.columns_named(options.columns)
    long = _SignUpTable(table.name, [Row(1, ["student", "project", "rank"])], table.title)
    long.cells[1] = table.address(reading.header_line, 0)
    for row in reading.body:
        for position, column in enumerate(columns, 1):
            is_ranked = options.columns or headings.is_choice(reading.headings[column])
            rank = position if options.columns else numbers[column]
            for person in pieces(row.cells[column]):
                if not is_blank(person):
                    line = len(long.rows) + 1
                    long.rows.append(
                        Row(
                            line, [person, row.cells[place], str(rank if is_ranked and rank else 1)]
                        )
                    )
                    long.cells[line] = table.address(row.line, column)
    seats = [column for column in filled if _counts_seats(reading, column)][:1]
    for row, column in product(reading.body, seats):
        count = read_count(reading, row, column, "capacity", row.cells[place])
        if count is not None:
            long.seats[row.cells[place]] = count
    reading.raise_faults()
    if left_out := [column for column in filled if column not in (place, *columns, *seats)]:
        table.warn(f"not read as preferences: {reading.titles(left_out)}")
    return long


def _counts_seats(reading: Reading, column: int) -> bool:
    heading = reading.headings[column]
    is_headed = headings.is_capacity(heading) or headings.mentions(headings.WANTED, heading)
    return is_headed and reading.is_numeric(column)
