"""The rows of a matrix that are nobody's: one of seats, and counts that no statistic explains."""

from ipmatch.market.errors import quoted, some
from ipmatch.market.names import loose_key
from ipmatch.sheets import headings
from ipmatch.sheets.cells import counts_up, is_blank
from ipmatch.sheets.grid import Row
from ipmatch.sheets.options import NO_ROWS
from ipmatch.sheets.reading import SAMPLE_ROWS, Reading
from ipmatch.sheets.values import read_count

_MIN_RANKINGS_FOR_PATTERN = 5


def settle_odd_rows(reading: Reading) -> None:
    """Take the seats from a row such as `Capacity`, and ask about those unlike a person's."""
    options = reading.options
    known = reading.known
    are_roommates = known.owners is not None and known.owners is known.partners
    are_columns_places = options.is_right == reading.is_transposed and not are_roommates
    if not are_columns_places:
        return
    seats_row = _row_of_seats(reading)
    if seats_row is not None:
        _take_seats(reading, seats_row)
    if options.skip_rows is not None:
        return
    odd = [] if options.is_right else _unlike_rankings(reading)
    is_guess = options.seats_row is None and (options.is_right or known.partners is None)
    if odd or (seats_row is not None and is_guess):
        _ask(reading, seats_row, odd)


def _row_of_seats(reading: Reading) -> Row | None:
    options = reading.options
    statistics = [row for row, kind in reading.skipped if kind == "statistic"]
    for row in (*reading.body, *statistics):
        label = row.first_text
        if options.seats_row is not None:
            names = map(loose_key, (reading.table.row_label(row.line), label))
            if loose_key(options.seats_row) in names:
                return row
        elif options.skip_rows is None and _says_seats(label) and not reading.known.is_name(label):
            return row
    return None


def _says_seats(label: str) -> bool:
    words = f"{headings.SEATS}|{headings.MAXIMUM}|{headings.HEADS}|number|no|of|available"
    is_name = headings.words(label) == "max"
    return headings.says_only(words, label) and headings.is_capacity(label) and not is_name


def _take_seats(reading: Reading, row: Row) -> None:
    reading.skipped = [(other, kind) for other, kind in reading.skipped if other is not row]
    reading.skip([row], "seats")
    if not reading.body:
        raise reading.table.error("there are no rows under the header", row.line)
    for column in reading.columns_with("place"):
        place = reading.roles[column].label
        if (seats := read_count(reading, row, column, "capacity", place)) is not None:
            reading.seats[place] = seats


def _unlike_rankings(reading: Reading) -> list[Row]:
    """Return the first and the last row if they lack the ranks 1, 2, 3 that all between have."""
    body = reading.body
    if reading.meaning != "ranks" or len(body) < _MIN_RANKINGS_FOR_PATTERN + 2:
        return []
    columns = reading.columns_with("place")

    def is_ranking(row: Row) -> bool:
        cells = [row.cells[column] for column in columns if not is_blank(row.cells[column])]
        return not cells or counts_up(str(headings.ordinal(cell) or cell) for cell in cells)

    if not all(map(is_ranking, body[1:-1][:SAMPLE_ROWS])):
        return []
    ends = (body[0], body[-1])
    return [
        row
        for row in ends
        if not is_ranking(row) and not reading.known.is_mentioned(row.first_text)
    ]


def _ask(reading: Reading, seats_row: Row | None, odd: list[Row]) -> None:
    """Ask one question about all the rows. Those that are `odd` are people until it is answered."""
    rows = odd if seats_row is None else [seats_row, *odd]
    labels = [reading.table.row_label(row.line) for row in rows]
    people = reading.answer("people", skip_rows=NO_ROWS)
    answers = []
    if seats_row is None:
        answers.append(people)
    for row, label in zip(rows, labels, strict=True):
        others = ",".join(other for other in labels if other != label)
        meaning = f"{quoted(row.first_text)} has the seats"
        if row is seats_row and others:
            answers.append(reading.answer(meaning, seats_row=label, skip_rows=NO_ROWS))
        skipped = {"skip_rows": others} if others else {}
        meaning += ", and the other is to be skipped" if others else ""
        answers.append(reading.answer(meaning, seats_row=label, **skipped))
    answers.append(reading.answer("counts, to be skipped", skip_rows=",".join(labels)))
    if seats_row is not None:
        answers.append(people)
    names = some([quoted(row.first_text) for row in rows])
    reading.ask(f"unlike the other rows: {names}; what are these?", *answers, line=rows[0].line)
