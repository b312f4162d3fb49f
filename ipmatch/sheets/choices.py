"""Sheets with one row a person, and a column for the first, second, ... choice."""

from collections import Counter

from ipmatch.market.draft import Draft
from ipmatch.market.errors import counted, quoted, some
from ipmatch.market.names import loose_key
from ipmatch.sheets import headings as headers
from ipmatch.sheets.capacities import seats_in
from ipmatch.sheets.cells import is_blank, is_moment, number_in, plain_names
from ipmatch.sheets.grid import Row, Table
from ipmatch.sheets.people import Reading, Side, name_columns, named_rows, report_unused

_SAY_CELLS = (
    "the cells are numbers, and a matrix's meaning is never guessed: give --cells scores "
    "(higher is better), --cells ranks (lower is better) or --cells choices (they are names)"
)


def choice_header(table: Table) -> int | None:
    """The first row with a heading such as `Choice 1` that is not a value in other rows."""

    def is_header(row: Row) -> bool:
        found = {
            cell for cell in row.cells[:300] if headers.is_choice(cell) and headers.numbered(cell)
        }
        others = (other.cells for other in table.rows[:500] if other.cells != row.cells)
        return row.filled > 1 and bool(found) and all(map(found.isdisjoint, others))

    return table.header_at(is_header)


def read_choices(table: Table, reading: Reading) -> Side:
    at, has_header = _find_header(table, reading)
    if has_header:
        header, body = table.rows[at], table.body(at, reading.is_name)
    else:
        header = Row(table.rows[at].line, [""] * len(table.rows[at].cells))
        body = Table(table.name, table.rows[at:]).body(None, reading.is_name)
    if not body:
        raise table.error("there are no rows under the header", header.line)
    seats = [
        c for c, cell in enumerate(header.cells) if reading.is_right and headers.is_capacity(cell)
    ]
    free = [column for column in range(len(header.cells)) if column not in seats]
    if reading.columns is not None:
        choices = [table.column_named(header, name) for name in reading.columns]
    else:
        choices = _numbered_columns(table, header, body, reading)
    names = name_columns(table, header, body, [c for c in free if c not in choices], reading)
    if not choices:
        choices = _unnumbered_columns(header, body, [c for c in free if c not in names], reading)
    if not choices:
        raise table.error("found no columns of choices; name them with --columns", header.line)
    if reading.cells is None and has_header and _may_be_matrix(header, body, choices, reading):
        raise table.error(_SAY_CELLS, body[0].line)
    table.require_no_error_values(body, [*names, *choices])
    rows = named_rows(table, body, names, reading)
    report_unused(table, header, body, [*names, *choices, *seats[:1]])
    draft = _lists(table, rows, choices, reading)
    if seats:
        draft.capacities = seats_in(table, rows, seats[0])
    return Side(draft, header.cells[names[0]], has_capacities=bool(seats))


def _find_header(table: Table, reading: Reading) -> tuple[int, bool]:
    """Where the table starts, and whether that row is a header."""
    if given := [loose_key(name) for name in reading.columns or () if not name.isdecimal()]:
        at = table.header_at(lambda row: given[0] in map(loose_key, row.cells))
        return table.first_wide_row() if at is None else at, True
    at = choice_header(table)
    if at is None:
        at = table.header_at(lambda row: _numbers_the_columns(table, row))
    if at is not None:
        return at, True
    at = table.first_wide_row()
    top = table.rows[at]
    filled = [cell for cell in top.cells if cell]
    if (headers.is_person(filled[0]) or headers.is_place(filled[0])) and not headers.numbered(
        filled[0]
    ):
        return at, True
    if not top.cells[0] and any(row.cells[0] for row in table.rows[at + 1 : at + 9]):
        return at, True
    if not _holds_choices(table, top, reading):
        table.warn(f"took the row that starts with {quoted(filled[0])} for the header", top.line)
        return at, True
    while at and _holds_choices(table, table.rows[at - 1], reading):  # a short list is no title
        at -= 1
    if at:
        table.warn(f"skipped {counted(at, 'row')} above this one, as a title", table.rows[at].line)
    return at, False


def _numbers_the_columns(table: Table, row: Row) -> bool:
    """Whether the row has the headings 1, 2, 3, ..., and is not someone who chose just those."""
    keys = map(loose_key, row.cells)
    found = {c: int(key) for c, key in enumerate(keys) if key.isdecimal() and len(key) < 6}
    numbers = sorted(found.values())
    if len(numbers) < 2 or numbers[0] > 1 or numbers != [*range(numbers[0], numbers[-1] + 1)]:
        return False
    below = [other.cells[c] for other in table.rows[:200] if other.line > row.line for c in found]
    named = any(map(headers.is_person, row.cells))
    return named or (any(below) and all(number_in(cell) is None for cell in below))


def _holds_choices(table: Table, row: Row, reading: Reading) -> bool:
    """Whether most of the row's cells are names that others choose too."""
    others = {
        loose_key(cell)
        for other in table.rows[:500]
        if other.cells != row.cells
        for cell in other.cells
    }
    cells = [cell for cell in row.cells if cell][1:]
    return 2 * sum(reading.is_partner(c) or loose_key(c) in others for c in cells) >= max(
        len(cells), 1
    )


def _share_known(body: list[Row], columns: list[int], reading: Reading) -> float:
    cells = [row.cells[c] for row in body[:500] for c in columns if not is_blank(row.cells[c])]
    return sum(
        reading.is_partner(cell.split("~")[0].split(";")[0]) or reading.is_partner(cell)
        for cell in cells
    ) / max(len(cells), 1)


def _numbered_columns(table: Table, header: Row, body: list[Row], reading: Reading) -> list[int]:
    """Headings that differ only in a number, in the order of that number."""
    groups: dict[str, list[tuple[int, int]]] = {}
    for column, heading in enumerate(header.cells):
        if (found := headers.numbered(heading)) and not headers.is_aside(heading):
            groups.setdefault(found[0], []).append((found[1], column))
    worded = [stem for stem in groups if headers.is_choice(stem)]
    merged = [member for stem in worded for member in groups[stem]]
    if len(worded) > 1 and len({number for number, _ in merged}) == len(merged):
        groups, worded = (
            {worded[0]: merged},
            worded[:1],
        )  # "First choice", "Second choice (optional)"
    stems = worded or [stem for stem in groups if len(groups[stem]) > 1 or not stem]
    if len(stems) > 1 and reading.partners is not None:
        known = [s for s in stems if _share_known(body, [c for _, c in groups[s]], reading) > 0.5]
        stems = known or stems
    if len(stems) > 1:
        firsts = some([quoted(header.cells[groups[stem][0][1]]) for stem in stems])
        cause = f"the choices could start at any of {firsts}; name them with --columns"
        raise table.error(cause, header.line)
    members = sorted(groups[stems[0]]) if stems else []
    if len({number for number, _ in members}) < len(members):
        raise table.error("two columns are for the same choice; give --columns", header.line)
    columns = [column for _, column in members]
    # A row may run on past the last heading.
    last = max(c for c, heading in enumerate(header.cells) if heading) if columns else -1
    if columns and columns[-1] == last:
        columns += range(last + 1, len(header.cells))
    return columns


def _unnumbered_columns(
    header: Row, body: list[Row], free: list[int], reading: Reading
) -> list[int]:
    def is_aside(column: int) -> bool:
        cells = [cell for row in body[:500] if (cell := row.cells[column])]
        looks_so = 2 * sum(is_moment(cell) or "@" in cell[1:] for cell in cells) > len(cells)
        return headers.is_aside(header.cells[column]) or (
            looks_so and not reading.is_partner(cells[0])
        )

    free = [column for column in free if not is_aside(column)]
    worded = [column for column in free if headers.is_choice(header.cells[column])]
    if worded:  # one heading may stand over several columns
        return [c for c in free if c in worded or (c > worded[0] and not header.cells[c])]
    known = [c for c in free if not header.cells[c] or _share_known(body, [c], reading) > 0.5]
    return known if known and not any(map(reading.is_partner, header.cells)) else free


def _may_be_matrix(header: Row, body: list[Row], choices: list[int], reading: Reading) -> bool:
    headings = [header.cells[column] for column in choices]
    if any(map(headers.is_choice, headings)) or not any(headings):
        return False
    if not any(map(reading.is_name, headings)) and _share_known(body, choices, reading) > 0.5:
        return False
    cells = {row.cells[c] for row in body[:500] for c in choices if not is_blank(row.cells[c])}
    is_rank = [number_in(cell) is not None or headers.is_ordinal(cell) for cell in cells]
    return 2 * sum(is_rank) > len(cells)


def _lists(
    table: Table, rows: list[tuple[str, Row]], choices: list[int], reading: Reading
) -> Draft:
    written = Counter(row.cells[column] for _, row in rows for column in choices)
    tiers_of = {cell: _tiers(cell, reading) for cell in written}
    plain = plain_names(name for tiers in tiers_of.values() for tier in tiers for name in tier)
    usual: dict[str, str] = {}  # the commonest way to write each name
    for cell, _ in written.most_common():
        for name in (name for tier in tiers_of[cell] for name in tier):
            known = None if reading.partners is None else reading.partners.get(name, loose=True)
            if reading.partners is not None and known is not None:
                plain[name] = str(reading.partners.names[known])
            else:
                plain[name] = usual.setdefault(loose_key(name), plain[name])

    draft, repeats = Draft(table.name), []
    for person, row in rows:
        entries: dict[str, bool] = {}
        listed = 0
        for tier in (tier for column in choices for tier in tiers_of[row.cells[column]]):
            before, listed = len(entries), listed + len(tier)
            for name in tier:
                entries.setdefault(plain[name], len(entries) > before)
        if listed > len(entries):
            repeats.append(row.line)
        draft.add(person, list(entries), entries.values(), row.line)
    if repeats:
        where = f"{counted(len(repeats), 'row')} ({some(repeats)})"
        table.warn(f"a choice is repeated in {where}; it keeps its first place")
    return draft


def _tiers(cell: str, reading: Reading) -> list[list[str]]:
    """`a ~ b` is a tie, and `a;b;`, as forms write a ranking, is two choices."""
    if cell and reading.is_partner(cell):
        return [[cell]]
    if is_blank(cell):
        return []
    parts = cell.split(";") if cell.endswith(";") else [cell]
    tiers = ([name.strip() for name in part.split("~") if name.strip()] for part in parts)
    return [tier for tier in tiers if tier]
