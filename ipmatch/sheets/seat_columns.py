"""Finding the column of seats: by its heading, or else by a total that fits the applicants."""

import operator
from itertools import combinations

from ipmatch.market.questions import Answer
from ipmatch.sheets import headings
from ipmatch.sheets.cells import counts_up, is_number, number_in
from ipmatch.sheets.labels import seats_in
from ipmatch.sheets.reading import Reading

_MAX_COLUMNS_OFFERED = 12
# Organisers offer about as many seats as they have applicants.
_MIN_SEATS_PER_APPLICANT = 0.7
_MAX_SEATS_PER_APPLICANT = 3
_COUNT = (
    f"number|num|n|of|needed|take|{headings.HEADS}|{headings.REMAINING}|nombre|anzahl|a?antal|人数"
)
_CODE = f"({headings.IDENTIFIER}|code)(?! of)"  # but not `Number of students`
_RATE = f"(per|each)(?! ({headings.PLACE}|{headings.PERIOD}))"  # but not `Seats per project`
_OTHER_COUNT = f"{headings.SUPERVISOR}|{headings.PERIOD}|{headings.TAKEN}|applica(nt|tion)s|votes"
_OTHER_AMOUNT = (
    f"{headings.OTHER_UNIT}|{headings.TAKEN}|difficulty|price|fee|floor|"
    "rating|priority|distance|semester|term|period|stage"
)


def find_headed_seats(reading: Reading, candidates: list[int], among_preferences: bool) -> None:
    """Take the column of counts that is headed as seats, and ask if there is not just one."""
    if among_preferences:
        candidates = [
            column
            for column in candidates
            if _holds_counts(reading, column)
            and not reading.known.is_owner(reading.headings[column])
        ]
    headed = [
        column
        for column in candidates
        if headings.is_capacity(reading.headings[column])
        and not reading.column_mentions(column, headings.CHOICE)
    ]
    counts = [column for column in candidates if _holds_counts(reading, column)]
    headed = [column for column in headed if column in counts] or headed
    if not headed:
        return
    plainest = [column for column in headed if reading.column_mentions(column, "capacity|seats")]
    best = (plainest or headed)[0]
    reading.set_role(best, "capacity", "its heading")
    rivals = [column for column in headed if column != best]
    if plainest:  # `Max per programme` limits only a part of the seats
        rivals = [column for column in rivals if not reading.column_mentions(column, "per")]
    if not among_preferences:
        rivals += _parts_of(reading, best, [column for column in counts if column not in headed])
    if not (rivals or _has_another_unit(reading, best)):
        return
    offered = [column for column in rivals if not reading.column_mentions(column, headings.TAKEN)]
    answers = [
        _seats_answer(reading, [column]) for column in (best, *offered[:_MAX_COLUMNS_OFFERED])
    ]
    if len(headed) > 1:
        answers.append(_seats_answer(reading, headed))
    _ask(reading, "which column has the seats to give out?", answers, len(plainest or headed) == 1)


def _ask(reading: Reading, text: str, answers: list[Answer], is_first_taken: bool) -> None:
    """Ask, and offer a new column too: the seats may have to be worked out from rooms and beds."""
    added = reading.added_column_answer("the people that each place can take", "seats_column")
    reading.ask(text, *answers, added, is_first_taken=is_first_taken)


def _has_another_unit(reading: Reading, column: int) -> bool:
    """Whether the heading counts teams, or is such as `Seats per bench` beside another count."""
    if reading.column_mentions(column, r"pairs|teams|groups|\d+ \w+ per"):
        return True
    is_rate = reading.column_mentions(column, _RATE)
    return is_rate and any(map(reading.is_numeric, reading.free_columns))


def _holds_counts(reading: Reading, column: int) -> bool:
    return reading.mostly(column, lambda cell: is_number(cell) or seats_in(cell) is not None)


def _parts_of(reading: Reading, seats: int, counts: list[int]) -> list[int]:
    """Return the columns that say how many of the seats are taken or free, the latter first."""

    def numbers(column: int) -> list[float]:
        return [number_in(row.cells[column]) or 0 for row in reading.body]

    totals = numbers(seats)
    smaller = [one for one in counts if all(map(operator.le, numbers(one), totals))]
    parts = [one for one in smaller if reading.column_mentions(one, headings.REMAINING)]
    parts += [
        one for one in smaller if reading.column_mentions(one, headings.TAKEN) and any(numbers(one))
    ]
    for first, second in combinations(smaller[:_MAX_COLUMNS_OFFERED], 2):
        sums = list(map(sum, zip(numbers(first), numbers(second), strict=True)))
        if sums == totals and len(set(totals)) > 1:
            parts += [second, first]
    return list(dict.fromkeys(parts))


def _seats_answer(reading: Reading, columns: list[int]) -> Answer:
    meaning = (
        reading.titles(columns) if len(columns) == 1 else f"the sum of {reading.titles(columns)}"
    )
    return reading.answer(meaning, seats_column=reading.reference(columns))


def find_seats_by_total(reading: Reading, applicant_count: int) -> None:
    """Take the likeliest of the unused columns of counts, when no heading says seats.

    Its total confirms it, if it is all that the list has beside the names or is headed as a count.
    """
    counts = [
        column
        for column in reading.columns_with("unused")
        if _holds_counts(reading, column)
        and not reading.mostly(column, _is_fraction)
        and not reading.column_mentions(column, _CODE)
    ]
    if not counts:
        if reading.columns_with("unused"):
            reading.table.warn("found no column of seats, so each place has one")
        return
    likely = [
        column
        for column in counts
        if not reading.column_mentions(column, _OTHER_AMOUNT)
        or reading.column_mentions(column, f"capacity|seats|places|slots|{headings.HEADS}")
    ]
    fitting = [column for column in likely if _fits(reading, column, applicant_count)]
    if len(likely) > 1:
        likely = fitting or likely
        likely = [column for column in likely if not counts_up(reading.sample(column))] or likely
    if len(likely) == 1:
        (column,) = likely
        is_alone = len(reading.filled_columns) == len(reading.columns_with("name")) + 1
        is_backed = column in fitting and (is_alone or reading.column_mentions(column, _COUNT))
        if reading.column_mentions(column, _OTHER_COUNT):
            is_backed = False
        reading.set_role(column, "capacity", "its total fits" if is_backed else "it holds counts")
        has_units = not reading.is_numeric(column)
        if is_backed or has_units:
            return
    in_order = [*likely, *(column for column in counts if column not in likely)]
    answers = [_seats_answer(reading, [column]) for column in in_order[:_MAX_COLUMNS_OFFERED]]
    answers.insert(len(answers) if likely else 0, reading.answer("none: one seat each", seats=1))
    _ask(reading, "no heading says seats; which column has them?", answers, len(likely) <= 1)


def _fits(reading: Reading, column: int, applicant_count: int) -> bool:
    total = sum(number_in(row.cells[column]) or 0 for row in reading.body)
    return _MIN_SEATS_PER_APPLICANT <= total / max(applicant_count, 1) <= _MAX_SEATS_PER_APPLICANT


def _is_fraction(cell: str) -> bool:
    return (number_in(cell) or 0) % 1 != 0
