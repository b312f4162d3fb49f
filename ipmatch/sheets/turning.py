"""Sheets that run down the columns: recognising them, and turning them so that they have rows."""

from dataclasses import dataclass, field, replace

from ipmatch.market.errors import quoted, some
from ipmatch.market.questions import Answer
from ipmatch.sheets import headings
from ipmatch.sheets.cells import counts_up, has_repeats, holds_for_most, is_blank, is_number
from ipmatch.sheets.grid import Address, Row, Table, column_letter
from ipmatch.sheets.options import KnownNames, ReaderOptions

_MAX_CHOICES_DOWN = 200
_MIN_LISTS_BESIDE_SEATS = 5  # with fewer columns, a first one with repeats is not passed over
_MIN_CELLS_IN_TURNED_MATRIX = 12  # in a smaller one, the columns may be rankings by chance


@dataclass(eq=False)
class _TurnedTable(Table):
    """A table's columns as rows. Its titles are not turned, and have the lines after those rows.

    Attributes:
        upright: The table that was turned, without its titles.
    """

    upright: Table = field(default_factory=lambda: Table("", []))

    def address(self, line: int, column: int) -> Address:
        if line > self.upright.width:
            return self.upright.address(line - self.upright.width, 0)
        return self.upright.address(self.upright.rows[column].line, line - 1)

    def row_label(self, line: int) -> str:
        if line > self.upright.width:
            return self.upright.row_label(line - self.upright.width)
        return column_letter(line - 1)


def turned(table: Table) -> Table:
    upright = _without_titles(table)
    columns = zip(*(row.cells for row in upright.rows), strict=True)
    rows = Table.from_lines(table.name, enumerate(columns, 1)).rows
    if not rows:
        raise table.error("the table is empty", 1)
    titles = [*table.rows[: len(table.rows) - len(upright.rows)], *table.comments]
    column_of = {row.line: index for index, row in enumerate(upright.rows)}
    return _TurnedTable(
        table.name,
        rows,
        table.title,
        comments=[Row(table.width + line, cells) for line, cells in titles],
        hidden_lines={column + 1 for column in table.hidden_columns},
        hidden_columns={column_of[line] for line in table.hidden_lines & set(column_of)},
        crossed_out={
            (column + 1, column_of[line]) for line, column in table.crossed_out if line in column_of
        },
        upright=upright,
    )


def _without_titles(table: Table) -> Table:
    start = next((index for index, row in enumerate(table.rows) if row.filled_count > 1), 0)
    return replace(table, rows=table.rows[start:])


def find_people(table: Table, options: ReaderOptions, known: KnownNames) -> str | None:
    """Return `columns` if each column is someone's list, and otherwise None. Ask if in doubt."""
    top, *rows = _without_titles(table).rows
    if options.is_right:
        return "columns" if _has_places_over_applicants(top, rows, known) else None
    names = [cell for cell in top.cells[1:] if cell]
    stems = {headings.stem(name) for name in names}
    if not 1 < len(rows) <= _MAX_CHOICES_DOWN or len(names) <= 1 or "" in stems:
        return None
    if any(map(headings.is_choice, names)) or any(map(known.is_partner, names)):
        return None
    labels = [row.cells[0] for row in rows]
    if holds_for_most(lambda label: _is_ordinal(label, known), labels):
        return "columns"
    lists = _lists_down(rows)
    if not lists:
        return None
    if counts_up(labels) and headings.says_only(headings.CHOICE, top.cells[0]):
        return "columns"
    entries = [cell for cells in lists for cell in cells]
    if holds_for_most(is_number, entries) and not counts_up(labels):  # a matrix
        if options.cells == "scores" or known.partners or not all(map(counts_up, lists)):
            return None
        is_likelier = len(entries) >= _MIN_CELLS_IN_TURNED_MATRIX
    else:
        is_likelier = len(stems) > 1 or counts_up(labels)
    columns = Answer(f"the columns {some(list(map(quoted, names)), 3)}", {"people_in": "columns"})
    upright = Answer(f"the rows {some(list(map(quoted, labels)), 3)}", {"people_in": "rows"})
    answers = [columns, upright] if is_likelier else [upright, columns]
    table.question("who are the people?", answers, top.line, is_first_taken=True).ask()
    return "columns" if is_likelier else None


def _is_ordinal(cell: str, known: KnownNames) -> bool:
    return bool(headings.ordinal(cell)) and not known.is_name(cell)


def _has_places_over_applicants(top: Row, rows: list[Row], known: KnownNames) -> bool:
    """Whether known places head columns of known applicants. Numbers may be either, or ranks."""

    def is_place(cell: str) -> bool:
        return known.is_owner(cell) and not known.is_partner(cell)

    def is_applicant(cell: str) -> bool:
        return known.is_partner(cell) and not is_number(cell)

    names = list(filter(None, top.cells[1:]))
    first_choices = [cell for row in rows[:1] for cell in row.cells[1:] if cell]
    return holds_for_most(is_place, names) and holds_for_most(is_applicant, first_choices)


def _lists_down(rows: list[Row]) -> list[list[str]]:
    """Return the columns after the first if they are like lists, and the rows are not.

    A list has no value twice. People agree, so the cells across their lists do. The places' seats
    may stand before the lists.
    """

    def filled(cells: tuple[str, ...] | list[str]) -> list[str]:
        return [cell for cell in cells if not is_blank(cell)]

    across = [filled(row.cells[1:]) for row in rows]
    down = list(map(filled, zip(*(row.cells[1:] for row in rows), strict=True)))
    if len(down) >= _MIN_LISTS_BESIDE_SEATS and has_repeats(down[0]):
        del down[0]
    if 2 * sum(map(has_repeats, across)) < len(rows) or any(map(has_repeats, down)):
        return []
    return list(filter(None, down))
