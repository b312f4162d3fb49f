"""Reading the priority sheet, which has one mark for each applicant."""

from dataclasses import dataclass

from ipmatch.market.amending import Amendment
from ipmatch.market.errors import quoted, require_choice, some
from ipmatch.market.questions import ToFillIn
from ipmatch.sheets import headings
from ipmatch.sheets.cells import counts_up, number_in
from ipmatch.sheets.grid import Table
from ipmatch.sheets.joining import PersonFinder
from ipmatch.sheets.opening import Book
from ipmatch.sheets.reading import Reading
from ipmatch.sheets.review import accept, finish_roles
from ipmatch.sheets.values import read_numbers

# Words for numbers of which the highest is best, and for those of which the lowest is.
_SCORE = (
    "marks?|grades?|c?gpa|wam|scores?|points|average|mean|results?|total|percent(age)?|nota|media|"
    "moyenne|promedio|puntaje|puntos|pontos|punkte|punteggio|cijfer|балл|成绩|成績|绩点"
)
_RANK = "rank(ing)?|position|rang"
# Words that only make one direction the likelier.
_NOTE = r"\w*note"
_WORST_GERMAN_NOTE = 6
_LIKELY_HIGHEST = f"priority|{_NOTE}"
_LIKELY_LOWEST = "order|lottery|pick|draw|queue|turn|seed|ticket|standing"
_MARK = f"{_SCORE}|{_RANK}|{_LIKELY_HIGHEST}|{_LIKELY_LOWEST}"
# These win over the others, so that `Mark` is taken before `Total credits`.
_PLAINLY_MARK = f"marks?|grades?|gpa|scores?|points|average|priority|result|note|lottery|{_RANK}"
_MAX_COLUMNS_OFFERED = 9


@dataclass(frozen=True)
class PriorityOptions:
    """What the user said about the priority sheet.

    Attributes:
        column: The column of the marks.
        first: Whether the `highest` or the `lowest` mark goes first.
    """

    column: str | None = None
    first: str | None = None

    def __post_init__(self) -> None:
        if self.first is not None:
            require_choice("direction of the priority", self.first, ("highest", "lowest"))


def add_priority(
    amendment: Amendment, book: Book, people: PersonFinder, options: PriorityOptions
) -> tuple[Reading, bool]:
    """Add the applicants' marks to the amendment. Return the reading, and whether low is best."""
    table = book.pick(_suitability)
    reading, rows = people.read(table)
    if all(person is None for person, _ in rows):
        names = some(list(map(quoted, reading.sample(reading.name_column))), 3)
        cause = f"it has a mark for none of the applicants: the form has none of {names}"
        raise reading.error(cause)
    column = (
        _find_marks(reading) if options.column is None else reading.column_named(options.column)
    )
    first = options.first or _find_direction(reading, column)
    reading.set_role(column, "mark", "lower is better" if first == "lowest" else "higher is better")
    own_rows = {person: row for person, row in rows if person is not None}
    positions = {row.cells[column]: (row.line, column) for row in reversed(own_rows.values())}
    values = read_numbers(reading, positions, "mark")
    for person, row in own_rows.items():
        if (value := values[row.cells[column]]) is not None:
            amendment.priority[person] = -value if first == "lowest" else value
    strangers = [
        quoted(reading.name_in(row) or row.first_text) for person, row in rows if person is None
    ]
    if strangers:
        table.warn(f"left out the marks of people who are not in the market: {some(strangers)}")
    amendment.where["priority", None] = (table.name, reading.header_line, "")
    finish_roles(reading)
    accept(reading)
    if not amendment.priority:
        raise reading.error("it has a mark for none of the applicants")
    return reading, first == "lowest"


def _suitability(table: Table) -> int:
    """Prefer a workbook's sheet whose first row speaks of marks."""
    return 2 if any(headings.mentions(_MARK, cell) for cell in table.rows[0].cells) else 1


def _find_marks(reading: Reading) -> int:
    """Return the only column of numbers that is headed as marks, or that could hold them."""
    numeric = list(filter(reading.is_numeric, reading.free_columns))
    details = f"{headings.IDENTIFIER}|year|age"
    plain = [column for column in numeric if not reading.column_mentions(column, details)]
    headed = [column for column in numeric if reading.column_mentions(column, _PLAINLY_MARK)]
    headed = headed or [column for column in numeric if reading.column_mentions(column, _MARK)]
    columns = [column for column in headed if column in plain] or headed or plain or numeric
    if not columns:
        answer = reading.answer("this one", priority_column=ToFillIn("HEADING"))
        raise reading.question("found no column of marks; which is it?", answer).error()
    # A mark out of 20 cannot be compared with one out of 100.
    maximums = [
        column
        for column in numeric
        if reading.column_mentions(column, "out of|max(imum)?")
        and len(set(reading.sample(column))) > 1
    ]
    others = [column for column in dict.fromkeys((*headed, *maximums)) if column not in columns]
    if len(columns) > 1 or others:
        answers = [
            reading.answer(reading.title(column), priority_column=reading.reference([column]))
            for column in (*columns, *others)[:_MAX_COLUMNS_OFFERED]
        ]
        answers.append(reading.added_column_answer("each one's final mark", "priority_column"))
        reading.ask(
            "which column has marks that can be compared?",
            *answers,
            is_first_taken=len(columns) == 1,
        )
    return columns[0]


def _find_direction(reading: Reading, column: int) -> str:
    """Return `highest` or `lowest`. Ask unless the heading says so and the numbers agree."""
    cells = [row.cells[column] for row in reading.body if row.cells[column]]
    is_order = len(cells) > 1 and counts_up(cells)
    if stated := headings.stated_direction(reading.headings[column]):
        return stated
    if reading.column_mentions(column, _RANK):
        return "lowest"
    says_lowest = reading.column_mentions(column, _LIKELY_LOWEST)
    says_score = reading.column_mentions(column, _SCORE)
    has_key = "=" in reading.headings[column]  # as in `1.0 = excellent`
    if says_score and not (is_order or says_lowest or has_key):
        return "highest"
    says_highest = says_score or reading.column_mentions(column, _LIKELY_HIGHEST)
    # A German `Note` runs from 1, the best, to 6. A French one runs up to 20.
    are_small = all((number_in(cell) or 0) <= _WORST_GERMAN_NOTE for cell in cells)
    is_german = are_small and reading.column_mentions(column, _NOTE)
    is_lowest = not says_score and (says_lowest or is_german or (is_order and not says_highest))
    directions = ["lowest", "highest"] if is_lowest else ["highest", "lowest"]
    sign = "numbers the people in turn" if is_order else "could run either way"
    answers = [reading.answer(f"the {one} number", priority_first=one) for one in directions]
    reading.ask(f"{reading.title(column)} {sign}; who goes first?", *answers)
    return directions[0]
