"""Choosing one row for each person, when people submit twice or share a name."""

from collections import Counter

from ipmatch.market.errors import counted, quoted, some
from ipmatch.market.names import loose_key
from ipmatch.market.questions import Answer, ToFillIn
from ipmatch.sheets import headings
from ipmatch.sheets.cells import (
    are_mostly_distinct,
    is_email,
    is_time,
    is_too_long_for_name,
    plain_names,
)
from ipmatch.sheets.faults import Fault
from ipmatch.sheets.grid import NamedRow, Row
from ipmatch.sheets.options import NO_COLUMN
from ipmatch.sheets.people import is_response_number
from ipmatch.sheets.reading import Reading
from ipmatch.sheets.times import read_times

_MAX_LINES_SHOWN = 9
_MAX_COLUMNS_OFFERED = 2
_MIN_SHARE_OF_REPEATS_IN_LONG_TABLE = 1 / 3
_MIN_SIMILARITY = 0.75  # of two spellings of one name

_Submissions = list[NamedRow]  # all the rows of one person
_Identifier = tuple[int, str]  # a column, and the e-mail address or id in it


def one_row_per_person(reading: Reading) -> list[NamedRow]:
    """Return each person's name and row, in the order in which the people first appear.

    Rows are one person's if their e-mail address or id agrees. The name decides only if one of
    the rows has neither.
    """
    id_columns = _identifying_columns(reading)
    people, name_count = _group_by_person(reading, id_columns)
    _resolve_resubmissions(reading, [rows for rows in people if len(rows) > 1])
    kept = -1 if reading.options.resubmissions == "last" else 0
    rows = [submissions[kept] for submissions in people]
    if name_count < len(rows) or len(rows) < len(reading.body):  # otherwise all names differ
        _tell_namesakes_apart(reading, rows, id_columns)
    return rows


def _identifying_columns(reading: Reading) -> list[int]:
    """Return the columns that identify a person more surely than the name does."""
    if reading.options.id_column or reading.options.is_right:
        return []
    columns = reading.columns_with("e-mail", "id")
    return [column for column in columns if not is_response_number(reading, column)]


def _identifiers(reading: Reading, row: Row, id_columns: list[int]) -> list[_Identifier]:
    identifiers = []
    for column in id_columns:
        cell = row.cells[column]
        if is_email(cell) or (cell and reading.roles[column].role == "id"):
            identifiers.append((column, cell.casefold()))
    return identifiers


def _group_by_person(reading: Reading, id_columns: list[int]) -> tuple[list[_Submissions], int]:
    """Return each person's rows, and the number of different names in the sheet."""
    name_columns = reading.columns_with("name")
    written_names = [row.joined(name_columns) for row in reading.body]
    plain = plain_names(written_names)
    people: list[_Submissions] = []
    # Both give positions in `people`.
    by_identifier: dict[_Identifier, int] = {}
    by_name: dict[str, int] = {}
    for name, row in zip(written_names, reading.body, strict=True):
        if not name:
            cause = "the row has no name; fill it in or delete the row"
            reading.add_fault(row.line, name_columns[0], cause)
            continue
        identifiers = _identifiers(reading, row, id_columns)
        key = loose_key(name)
        person = next((by_identifier[seen] for seen in identifiers if seen in by_identifier), None)
        if person is None and key in by_name:
            _, earlier_row = people[by_name[key]][0]
            if not identifiers or not _identifiers(reading, earlier_row, id_columns):
                person = by_name[key]
        if person is None:
            person = len(people)
            people.append([])
        people[person].append((plain[name], row))
        by_name.setdefault(key, person)
        by_identifier.update(dict.fromkeys(identifiers, person))
    return people, len(by_name)


def _tell_namesakes_apart(reading: Reading, rows: list[NamedRow], id_columns: list[int]) -> None:
    """Add an e-mail address, an id or else the line to each name that several rows have."""
    name_counts = Counter(loose_key(name) for name, _ in rows)
    renamed = []
    for index, (name, row) in enumerate(rows):
        if name_counts[loose_key(name)] > 1:
            identifiers = [text for _, text in _identifiers(reading, row, id_columns)]
            addition = identifiers[0] if identifiers else reading.table.row_label(row.line)
            new_name = f"{name} ({addition})"
            rows[index] = (new_name, row)
            renamed.append(quoted(new_name))
    if renamed:
        reading.table.warn(f"people who share a name are kept apart: {some(renamed)}")


def _resolve_resubmissions(reading: Reading, people: list[_Submissions]) -> None:
    """Sort the rows of the people who have several, oldest first, if the options say which to keep.

    Otherwise record a fault that asks. The rows may also be those of different people.
    """
    if not people:
        return
    repeats = some([_describe(reading, rows) for rows in people], 20)
    keep = reading.options.resubmissions
    apart = _answers_that_tell_apart(reading, people)
    _, second_row = people[0][1]
    repeat_count = sum(map(len, people)) - len(people)
    dropped = counted(repeat_count, "row")
    if keep is None:
        answers = [
            *apart,
            *_answers_that_join(reading, repeat_count),
            reading.answer(f"keep each one's last, and drop {dropped}", resubmissions="last"),
            reading.answer(f"keep each one's first, and drop {dropped}", resubmissions="first"),
        ]
        if not apart:
            answers.append(reading.answer("different people", id_column=ToFillIn("HEADING,...")))
        text = f"submitted more than once: {repeats}; what are these rows?"
        question = reading.question(text, *answers, line=second_row.line)
        reading.faults.append(Fault(second_row.line, reading.name_column, text, text, question))
        return
    if apart and not reading.options.id_column:
        names = reading.reference(_identifying_columns(reading)[:1] or reading.columns_with("name"))
        same = reading.answer(f"the same people, so drop {dropped}", id_column=names)
        text = f"{repeats} differ in more than their choices; who are they?"
        reading.ask(text, same, *apart, line=second_row.line)
    column = _submission_time_column(reading, people)
    if column is None:
        order = "row order"
    else:
        _sort_by_time(reading, people, column)
        order = reading.title(column)
    reading.table.warn(f"kept the {keep} submission, by {order}, of {repeats}")


def _answers_that_tell_apart(reading: Reading, people: list[_Submissions]) -> list[Answer]:
    """Return an answer for each column in which the rows differ as surnames or ids would."""
    names = reading.columns_with("name")
    if _identifying_columns(reading):  # the rows agree in those, as the children of one parent do
        meaning = "different people, who share an address or id"
        answer = reading.answer(meaning, id_column=reading.reference(names))
        return [answer] if any(map(_have_different_names, people)) else []
    answers = []
    for column in reading.columns_with("unused", "e-mail", "id"):
        cells = [row.cells[column] for row in reading.body]
        is_name_like = (
            (abs(column - reading.name_column) == 1 or are_mostly_distinct(cells))
            and all(cells)
            and not is_response_number(reading, column)
            and not reading.column_mentions(column, f"{headings.FREE_TEXT}|{headings.TIME}")
            and not reading.mostly(column, is_too_long_for_name)
        )
        if is_name_like and any(len({row.cells[column] for _, row in rows}) > 1 for rows in people):
            columns = sorted([*names, column])
            meaning = f"different people, named by {reading.titles(columns)}"
            answers.append(reading.answer(meaning, id_column=reading.reference(columns)))
    return answers[:_MAX_COLUMNS_OFFERED]


def _have_different_names(rows: _Submissions) -> bool:
    """Whether the names differ by more than a part that is left out, shortened or misspelt."""
    from difflib import get_close_matches

    shortest, *others = sorted((loose_key(name).split() for name, _ in rows), key=len)

    def has_like(word: str, words: list[str]) -> bool:
        is_shortened = any(one.startswith(word) or word.startswith(one) for one in words)
        return is_shortened or bool(get_close_matches(word, words, cutoff=_MIN_SIMILARITY))

    return not all(has_like(word, other) for other in others for word in shortest)


def _answers_that_join(reading: Reading, repeat_count: int) -> list[Answer]:
    """Return the answers that a person's rows are one list, as in a long table."""
    choices = reading.columns_with("choice")
    if len(choices) != 1:
        columns = {"columns": ToFillIn("PLACE"), "value_column": ToFillIn("RANK")}
        is_possible = repeat_count > _MIN_SHARE_OF_REPEATS_IN_LONG_TABLE * len(reading.body)
        return [reading.answer("a row for each choice", **columns)] if is_possible else []
    in_order = reading.answer(
        "one list for each person, best first",
        id_column=reading.reference(reading.columns_with("name")),
        columns=reading.reference(choices),
        value_column=NO_COLUMN,
    )
    tied = Answer("one list for each person, all equal", {"several": "tie"}).adding(
        in_order.options
    )
    return [in_order, tied]


def _describe(reading: Reading, submissions: _Submissions) -> str:
    """Return a text such as `'Ann' in rows 2 and 5`."""
    spellings = {loose_key(name): quoted(name) for name, _ in reversed(submissions)}
    names = " / ".join(reversed(spellings.values()))
    lines = " and ".join(
        reading.table.row_label(row.line) for _, row in submissions[:_MAX_LINES_SHOWN]
    )
    if len(spellings) > 1:
        return f"{names} in rows {lines} (the same e-mail address or id)"
    return f"{names} in rows {lines}"


def _submission_time_column(reading: Reading, people: list[_Submissions]) -> int | None:
    """Return a column of times that differ between someone's rows, at best that of submitting."""

    def tells_rows_apart(column: int) -> bool:
        return any(len({row.cells[column] for _, row in rows}) > 1 for rows in people)

    def is_end_time(column: int) -> bool:
        return reading.column_mentions(column, "timestamp|submitted|completion|end")

    columns = sorted(filter(tells_rows_apart, reading.columns_with("time")))
    return max(columns, key=is_end_time, default=None)


def _sort_by_time(reading: Reading, people: list[_Submissions], column: int) -> None:
    """Sort each person's rows. Refuse if the order depends on whether day or month comes first."""
    cells = {row.cells[column] for rows in people for _, row in rows}
    cells.update(filter(is_time, reading.sample(column)))  # other rows may rule out one way round
    orders = []
    for day_first in (True, False):
        times = read_times(cells, day_first)
        if times is not None:
            orders.append([_sorted_by_time(rows, column, times) for rows in people])
    if not orders or orders[0] != orders[-1]:
        problem = (
            "could have the day or the month first" if orders else "cannot all be read and compared"
        )
        cause = (
            f"the times in {reading.title(column)} {problem}; write them as 2026-03-01 09:00, "
            "or delete the rows that do not count"
        )
        _, first_row = people[0][0]
        raise reading.error(cause, first_row.line)
    for rows, sorted_rows in zip(people, orders[0], strict=True):
        rows[:] = sorted_rows


def _sorted_by_time(rows: _Submissions, column: int, times: dict[str, float]) -> _Submissions:
    def time_of(submission: NamedRow) -> float:
        _, row = submission
        return times[row.cells[column]]

    return sorted(rows, key=time_of)
