"""A reading: the record of what every row and column of one sheet is for, and why."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Literal, NamedTuple

from ipmatch.market.errors import InputError, quoted, some
from ipmatch.market.questions import Answer, Question, ToFillIn
from ipmatch.sheets import references
from ipmatch.sheets.cells import CellTest, is_blank, is_error, is_number
from ipmatch.sheets.faults import Fault, error_of_faults
from ipmatch.sheets.grid import Address, Row, Table, column_letter
from ipmatch.sheets.headings import mentions
from ipmatch.sheets.options import OTHER_ROWS, Columns, KnownNames, ReaderOptions

SAMPLE_ROWS = 500  # roles are decided on this many rows, and then hold for all
NO_ROWS = "there are no rows under the header"
# The right sheet has each of these options under its own name, which starts with `right_`.
_OPTIONS_OF_EACH_SIDE = ("cells", "id_column", "columns", "value_column", "header_row", "people_in")

# `ipmatch inspect` and the messages show these words as they are. A `list` has a row for each
# place, supervisor or applicant, and docs/sheets.md shows the other layouts.
Layout = Literal["", "choices", "names and values", "matrix", "long table", "list"]
Role = Literal[
    # Preferences. A matrix has a `place` column for each partner. Elsewhere, a rank or a score
    # is a `value`, which belongs to the `choice` before it or to a long table's `partner`.
    "name",
    "choice",
    "place",
    "partner",
    "value",
    # Rules about applicants.
    "number wanted",
    "team",
    "couple",
    "veto",
    "side",
    "mark",
    # Rules about places and supervisors.
    "capacity",
    "seats",  # a capacity that a long table repeats in each of a place's rows
    "seats taken",
    "minimum",
    "supervisor",
    "supervisor's limit",
    "supervisor's minimum",
    "places",
    "ranking",
    # Columns that give no preference and no rule.
    "e-mail",
    "id",
    "time",
    "statistic",
    "note",
    "unused",
]


class ColumnRole(NamedTuple):
    """A column's role and the reason for it. `label` is a choice's number or a place's name."""

    role: Role
    reason: str
    label: str = ""


@dataclass
class Reading:
    """One sheet, and all that has been decided about it so far.

    `header.start_reading` makes one, and the other modules fill it in. Faults in cells are
    collected rather than raised, so that one run can list them all.

    Attributes:
        table: The sheet.
        options: What the user said about it.
        known: The names that the other sheets use.
        header: The rows of the header. There may be none, or several.
        headings: Each column's heading, which may be empty.
        upper_headings: What a header of two rows has over each heading.
        body: The rows of data.
        skipped: The other rows, each with what it is, such as `title` or `note`.
        layout: How the sheet is laid out; empty until that is decided.
        reason: Why it is taken to have that layout.
        meaning: What its values are, if it has any: `ranks`, `scores` or `words`.
        is_transposed: Whether it is a matrix whose columns, not rows, hold the lists.
        has_questions: Whether a question was asked, so that the reading is in part a guess.
        seats: The seats that stand beside the places' names, in a label, a row or a long table.
        roles: The role of each column that has one, in the order in which they were set.
        faults: The faults found so far.
    """

    table: Table
    options: ReaderOptions = field(default_factory=ReaderOptions)
    known: KnownNames = field(default_factory=KnownNames)
    header: list[Row] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)
    upper_headings: list[str] = field(default_factory=list)
    body: list[Row] = field(default_factory=list)
    skipped: list[tuple[Row, str]] = field(default_factory=list)
    layout: Layout = ""
    reason: str = ""
    meaning: str = ""
    is_transposed: bool = False
    has_questions: bool = False
    seats: dict[str, int] = field(default_factory=dict)
    roles: dict[int, ColumnRole] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    _samples: dict[int, list[str]] = field(default_factory=dict)

    # Looking at the cells.

    @cached_property
    def filled_columns(self) -> list[int]:
        """The columns that hold anything in the body."""
        columns = range(len(self.headings))
        return [column for column in columns if any(row.cells[column] for row in self.body)]

    @property
    def free_columns(self) -> list[int]:
        """The filled columns that have no role yet."""
        return [column for column in self.filled_columns if column not in self.roles]

    def sample(self, column: int) -> list[str]:
        """Return the column's first `SAMPLE_ROWS` cells that are neither blank nor errors."""
        if column not in self._samples:
            cells = (row.cells[column] for row in self.body)
            usable = (cell for cell in cells if not is_blank(cell) and not is_error(cell))
            self._samples[column] = list(islice(usable, SAMPLE_ROWS))
        return self._samples[column]

    def share(self, column: int, test: CellTest) -> float:
        """Return the fraction of the column's sample that passes the test, or 0 if it is empty."""
        cells = self.sample(column)
        passes = {cell: test(cell) for cell in set(cells)}
        return sum(map(passes.__getitem__, cells)) / max(len(cells), 1)

    def mostly(self, column: int, test: CellTest) -> bool:
        """Whether more than half of the column's sample passes the test."""
        return 2 * self.share(column, test) > 1

    def holds_texts(self, column: int) -> bool:
        """Whether the column has a sample that is not mostly numbers."""
        return bool(self.sample(column)) and not self.is_numeric(column)

    def is_numeric(self, column: int) -> bool:
        """Whether the column holds mostly numbers."""
        return self.mostly(column, is_number)

    def column_mentions(self, column: int, pattern: str) -> bool:
        """Whether the column's heading has words that match one of the patterns of `headings`."""
        return mentions(pattern, self.headings[column])

    def name_in(self, row: Row, role: Role = "name") -> str:
        """Return the row's name, which may be spread over several columns of that role."""
        return row.joined(self.columns_with(role))

    def columns_named(self, names: Columns) -> list[int]:
        """Return the columns that an option means."""
        try:
            return references.find_columns(names, self._heading_rows)
        except InputError as error:
            raise self.error(error.cause) from None

    def column_named(self, name: str) -> int:
        first, *others = self.columns_named([name])
        if others:
            raise self.error(f"expected one column, not {quoted(name)}")
        return first

    def reference(self, columns: Sequence[int]) -> str:
        """Return the value of an option that names these columns."""
        return references.refer_to(columns, self._heading_rows)

    @property
    def _heading_rows(self) -> list[list[str]]:
        return [self.headings, *(row.cells for row in self.header)]

    # Recording decisions.

    def set_layout(self, layout: Layout, reason: str, meaning: str = "") -> None:
        self.layout = layout
        self.reason = reason
        self.meaning = meaning

    def set_role(self, column: int, role: Role, reason: str, label: str | int = "") -> None:
        self.roles[column] = ColumnRole(role, reason, str(label))

    def columns_with(self, *roles: Role) -> list[int]:
        """Return the columns that have any of the roles, in the order in which they got them."""
        return [column for column, given in self.roles.items() if given.role in roles]

    @property
    def name_column(self) -> int:
        """The column of the names. If first and last names have one each, this is the first."""
        return self.columns_with("name")[0]

    def choice_number(self, column: int) -> int:
        """Return which choice, from 1, a `choice` column holds."""
        return int(self.roles[column].label)

    def choices_in_order(self) -> list[int]:
        """Return the `choice` columns, best first."""
        return sorted(self.columns_with("choice"), key=self.choice_number)

    def skip(self, rows: Iterable[Row], kind: str) -> None:
        """Move rows out of the body. `kind` tells the user what they are."""
        kept = self.options.keep_rows
        by_line = {row.line: row for row in rows if self.table.row_label(row.line) not in kept}
        if not by_line:
            return
        self.skipped += [(row, kind) for row in by_line.values()]
        self.set_body([row for row in self.body if row.line not in by_line])
        if not self.body:
            raise self.table.error(NO_ROWS, min(by_line))

    def set_body(self, rows: list[Row]) -> None:
        self.body = rows
        # Both caches describe the body.
        self._samples.clear()
        vars(self).pop("filled_columns", None)

    # Wording and raising errors.

    @property
    def header_line(self) -> int:
        """The last line of the header, or the first of the body if there is no header."""
        return self.header[-1].line if self.header else self.body[0].line

    def title(self, column: int) -> str:
        """Return what a message calls the column: its heading, or else its letter."""
        heading = self.headings[column]
        return quoted(heading) if heading else f"column {column_letter(column)}"

    def titles(self, columns: Iterable[int], max_shown: int = 8) -> str:
        return some([self.title(column) for column in columns], max_shown)

    def location(self, row: Row, role: Role) -> Address:
        """Return the row's cell in the column of that role, or else in that of the names."""
        columns = self.columns_with(role)
        return self.table.address(row.line, columns[0] if columns else self.name_column)

    def error(self, cause: str, line: int | None = None) -> InputError:
        """Return an error at the given line, or else at the header."""
        return self.table.error(cause, line or self.header_line)

    def add_fault(self, line: int, column: int, cause: str, kind: str = "") -> None:
        """Record a fault. Those of one `kind`, or else of one cause, get one message."""
        self.faults.append(Fault(line, column, cause, kind or cause))

    def raise_faults(self) -> None:
        """If there are faults, raise one error that lists them from the top of the sheet."""
        if self.faults:
            raise error_of_faults(self.table, self.faults)

    # Asking.

    def answer(self, meaning: str, **options: str | int) -> Answer:
        """Return an answer whose options are those for this sheet."""
        given = self.options
        are_choices = (
            self.layout == "choices" and "columns" in options and "value_column" not in options
        )
        if are_choices and (given.scale or given.cells in ("ranks", "scores")):
            # Beside `columns`, those options would make this sheet a matrix too.
            options = {"cells": "choices", **options}
            if given.cells and given.is_cells_shared and not given.is_right:
                options["right_cells"] = given.cells
        return answer_for(given, meaning, **options)

    def columns_answer(self, columns: Sequence[int]) -> Answer:
        """Return the answer that these columns hold the preferences."""
        return self.answer(self.titles(columns), columns=self.reference(columns))

    def other_columns_answer(self, meaning: str) -> Answer:
        """Return the answer in which the user names the columns of the preferences."""
        return self.answer(meaning, columns=ToFillIn("HEADING,..."))

    def added_column_answer(self, content: str, option: str) -> Answer:
        """Return the answer in which the user adds a column of `content`, named by `option`."""
        options = {option: ToFillIn("HEADING")}
        return self.answer(f"one that you add, with {content}", **options)

    def is_kept(self, line: int) -> bool:
        """Whether the options say that this row is a person's."""
        kept = self.options.keep_rows
        return OTHER_ROWS in kept or self.table.row_label(line) in kept

    def rows_answer(
        self, meaning: str, skip: Sequence[int | str] = (), keep: Sequence[int | str] = ()
    ) -> Answer:
        """Return the answer that skips and keeps rows, besides those that the options do.

        A row is given by its line. A text, such as `empty`, is passed on to the option.
        """
        options = {}
        for name, rows, given in (
            ("skip_rows", skip, self.options.skip_rows),
            ("keep_rows", keep, self.options.keep_rows),
        ):
            labels = [one if isinstance(one, str) else self.table.row_label(one) for one in rows]
            if labels:
                options[name] = references.join_with_commas([*given, *labels])
        return self.answer(meaning, **options)

    def question(self, text: str, *answers: Answer, line: int | None = None) -> Question:
        """Return a question none of whose answers is likelier."""
        return self.table.question(text, answers, line or self.header_line)

    def ask(
        self, text: str, *answers: Answer, line: int | None = None, is_first_taken: bool = True
    ) -> None:
        """Warn that the first answer is a guess. Unless it `is_first_taken`, raise instead."""
        self.has_questions = True
        self.table.question(text, answers, line or self.header_line, is_first_taken).ask()


def answer_for(sheet: ReaderOptions, meaning: str, **options: str | int) -> Answer:
    """Return an answer, with its options named as they are for the sheet's side."""
    if sheet.people_in == "columns":  # the other options are about the table as it was turned
        options = {"people_in": "columns", **options}
    named: dict[str, str | int] = {}
    for name, value in options.items():
        is_renamed = sheet.is_right and name in _OPTIONS_OF_EACH_SIDE
        named[f"right_{name}" if is_renamed else name] = value
    return Answer(meaning, named)
