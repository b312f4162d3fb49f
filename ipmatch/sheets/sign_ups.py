"""Sign-up sheets, whose rows are places and whose cells name those who chose them."""

from dataclasses import dataclass, field, replace

from ipmatch.market.names import loose_key
from ipmatch.sheets import headings
from ipmatch.sheets.cells import is_blank
from ipmatch.sheets.entries import pieces
from ipmatch.sheets.grid import Address, Row, Table
from ipmatch.sheets.header import start_reading
from ipmatch.sheets.options import OTHER_ROWS, KnownNames, ReaderOptions
from ipmatch.sheets.reading import Reading
from ipmatch.sheets.values import read_count


@dataclass(eq=False)
class _SignUpTable(Table):
    """A long table made from a sign-up sheet. `addresses` has the cell behind each line."""

    addresses: dict[int, Address] = field(default_factory=dict)

    def address(self, line: int, column: int) -> Address:
        return self.addresses[line]

    def row_label(self, line: int) -> str:
        return self.addresses[line].cell

    def append(self, cells: list[str], address: Address) -> None:
        line = len(self.rows) + 1
        self.rows.append(Row(line, cells))
        self.addresses[line] = address


def as_long_table(
    table: Table, options: ReaderOptions, known: KnownNames
) -> tuple[Table, ReaderOptions]:
    """Return a sign-up sheet as a long table, and the options with which to read that."""
    about_people = (options.veto_columns, options.wanted_column, options.team_column)
    if any(about_people) or options.value_column or options.side_column:
        raise table.error(
            "with --people-in cells, no column can hold vetoes, counts, teams, values or sides"
        )
    reading = start_reading(table, options, KnownNames(owners=known.partners))
    filled = reading.filled_columns
    listed = (column for column in filled if reading.mostly(column, known.is_partner))
    place_columns = reading.columns_named(options.id_column or ()) or [next(listed, filled[0])]
    others = [column for column in filled if column not in place_columns]
    ranks = _ranks_of_columns(reading, others)
    seat_columns = [column for column in others if _counts_seats(reading, column)][:1]
    long = _SignUpTable(table.name, [], table.title)
    long.append(["student", "project", "rank"], table.address(reading.header_line, 0))
    for row in reading.body:
        place = row.joined(place_columns)
        for column, rank in ranks.items():
            cell = row.cells[column]
            for person in [cell] if options.several == "no" else pieces(cell):
                if not (is_blank(person) or loose_key(person) in options.no_choice_keys):
                    long.append([person, place, str(rank)], table.address(row.line, column))
        for column in seat_columns:
            if (count := read_count(reading, row, column, "capacity", place)) is not None:
                long.seats[place] = count
    reading.raise_faults()
    if left_out := [column for column in others if column not in (*ranks, *seat_columns)]:
        table.warn(f"not read as preferences: {reading.titles(left_out)}")
    options = replace(options, id_column=["1"], columns=["2"], value_column="3", cells="ranks")
    return long, replace(options, header_row=1, skip_rows=(), keep_rows=[OTHER_ROWS], no_choice=())


def _ranks_of_columns(reading: Reading, columns: list[int]) -> dict[int, int]:
    """Return which choice each column of people stands for. `Pupil 1` and `Pupil 2` are equal."""
    if reading.options.columns:
        stated = reading.columns_named(reading.options.columns)
        return {column: rank for rank, column in enumerate(stated, 1)}
    columns = list(filter(reading.holds_texts, columns))
    numbers = headings.choice_numbers([reading.headings[column] for column in columns])
    numbered = {column: number for column, number in zip(columns, numbers, strict=True) if number}
    stems = [headings.stem(reading.headings[column]) for column in numbered]
    if numbered and all(not stem or headings.is_choice(stem) for stem in stems):
        return numbered
    equal = dict.fromkeys(numbered or columns, 1)
    if len(equal) > 1:
        titles = reading.titles(equal)
        reading.table.warn(f"{titles} count as equal choices; --columns puts them in order")
    return equal


def _counts_seats(reading: Reading, column: int) -> bool:
    heading = reading.headings[column]
    is_headed = headings.is_capacity(heading) or headings.mentions(headings.WANTED, heading)
    return is_headed and reading.is_numeric(column)
