"""The rows of a matrix that are nobody's: one of seats, and counts that no statistic explains."""

from itertools import takewhile

from ipmatch.market.errors import quoted, some
from ipmatch.market.names import loose_key
from ipmatch.market.questions import Answer
from ipmatch.sheets import headings
from ipmatch.sheets.cells import is_blank
from ipmatch.sheets.grid import Row
from ipmatch.sheets.ratings import is_ranking
from ipmatch.sheets.reading import SAMPLE_ROWS, Reading
from ipmatch.sheets.values import read_count

_MIN_RANKINGS_FOR_PATTERN = 5
_MAX_ODD_ROWS_AT_END = 5


def settle_odd_rows(reading: Reading) -> None:
    """Take the seats from a row such as `Capacity`, and ask about those unlike a person's."""
    options = reading.options
    are_columns_places = options.is_right == reading.is_transposed
    if not are_columns_places or reading.known.are_roommates:
        return
    seats_row = _row_of_seats(reading)
    if seats_row is not None:
        _take_seats(reading, seats_row)
    odd = [] if options.is_right else _unlike_rankings(reading)
    if odd:
        _ask_about_odd_rows(reading, odd, has_seats=seats_row is not None)
    is_guess = options.seats_row is None and (options.is_right or reading.known.partners is None)
    if seats_row is not None and is_guess:
        reading.ask(
            f"what is the row {quoted(seats_row.first_text)}?",
            reading.answer("the places' seats", seats_row=reading.table.row_label(seats_row.line)),
            *([] if options.is_right else _skip_or_keep(reading, seats_row)),
            line=seats_row.line,
        )


def _skip_or_keep(reading: Reading, row: Row) -> list[Answer]:
    return [
        reading.rows_answer("nothing that counts", skip=[row.line]),
        reading.rows_answer("a person", keep=[row.line]),
    ]


def _row_of_seats(reading: Reading) -> Row | None:
    stated = reading.options.seats_row
    statistics = [row for row, kind in reading.skipped if kind == "statistic"]
    for row in (*reading.body, *statistics):
        label = row.first_text
        if stated is not None:
            if loose_key(stated) in map(loose_key, (reading.table.row_label(row.line), label)):
                return row
        elif headings.says_seats(label):
            is_person = reading.known.is_name(label) or reading.is_kept(row.line)
            if not is_person:
                return row
    return None


def _take_seats(reading: Reading, row: Row) -> None:
    reading.skipped = [(other, kind) for other, kind in reading.skipped if other is not row]
    reading.skip([row], "seats")
    for column in reading.columns_with("place"):
        place = reading.roles[column].label
        if (seats := read_count(reading, row, column, "capacity", place)) is not None:
            reading.seats[place] = seats


def _unlike_rankings(reading: Reading) -> list[Row]:
    """Return the few rows at the top and the foot that lack the ranks that all between have."""
    if reading.meaning != "ranks":
        return []
    columns = reading.columns_with("place")

    def is_odd(row: Row) -> bool:
        cells = [row.cells[column] for column in columns]
        return not all(map(is_blank, cells)) and not is_ranking(cells)

    body = reading.body
    top = list(takewhile(is_odd, body[:_MAX_ODD_ROWS_AT_END]))
    foot = list(takewhile(is_odd, reversed(body[-_MAX_ODD_ROWS_AT_END:])))
    between = body[len(top) : len(body) - len(foot)]
    if len(between) < _MIN_RANKINGS_FOR_PATTERN or any(map(is_odd, between[:SAMPLE_ROWS])):
        return []
    return [
        row
        for row in sorted(top + foot)
        if not (reading.is_kept(row.line) or reading.known.is_mentioned(row.first_text))
    ]


def _ask_about_odd_rows(reading: Reading, rows: list[Row], has_seats: bool) -> None:
    """They are people until this is answered. One of them may have the seats."""
    lines = [row.line for row in rows]
    answers = [
        reading.rows_answer("people", keep=lines),
        reading.rows_answer("counts, to be skipped", skip=lines),
    ]
    if not has_seats:
        answers += [_seats_row_answer(reading, row, lines) for row in rows]
    names = some([quoted(row.first_text) for row in rows])
    reading.ask(f"unlike the other rows: {names}; what are these?", *answers, line=lines[0])


def _seats_row_answer(reading: Reading, row: Row, odd_lines: list[int]) -> Answer:
    others = [line for line in odd_lines if line != row.line]
    meaning = f"{quoted(row.first_text)} has the seats"
    if others:
        meaning += ", and the rest are to be skipped"
    answer = reading.rows_answer(meaning, skip=others)
    return answer.adding({"seats_row": reading.table.row_label(row.line)})
