"""Finding a sheet's header: the row whose cells are least like those under them."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from typing import Literal, NamedTuple

from ipmatch.market.errors import quoted
from ipmatch.market.names import loose_key
from ipmatch.sheets import headings
from ipmatch.sheets.cells import (
    has_repeats,
    holds_for_most,
    is_blank,
    is_email,
    is_number,
    is_time,
    number_in,
)
from ipmatch.sheets.entries import names_any, pieces
from ipmatch.sheets.grid import TOP_ROWS, Row, Table
from ipmatch.sheets.labels import seats_in_label
from ipmatch.sheets.options import EMPTY_ROWS, OTHER_ROWS, KnownNames, ReaderOptions, passes
from ipmatch.sheets.reading import NO_ROWS, Reading, answer_for

# How much of the table the search looks at.
_ROWS_COMPARED = 60  # a possible header, and the rows under it
_ROWS_FOR_WIDTH = 200
_COLUMNS_COMPARED = 300
_CELLS_FOR_WORDING = 9  # under a heading, to see whether they are worded like headings too

_MAX_SPACES_IN_HEADING = 8
_MIN_CELLS_FOR_PATTERN = 3  # so many cells of one kind make a cell of another kind stand out
_MIN_CHANCE_OF_DATA = 0.05  # a first row that is less likely to be someone's choices is a header

_UNIT = re.compile(r"\(.*\)|\[.*\]")
_PLACEHOLDER = re.compile(r"\W+|(open-ended )?response", re.I)
_HEADING_WORDS = "|".join(
    [
        headings.CHOICE,
        headings.PERSON,
        headings.PLACE,
        headings.BACKGROUND,
        headings.SEATS,
        headings.SUPERVISOR,
        "id|max|min",
    ]
)
# A column that holds mostly one of these kinds of cell clearly holds data.
_DATA_KINDS = ("number", "time", "e-mail", "partner", "ordinal", "ranking")

RowTest = Callable[[Row], bool]
_Verdict = Literal["heading", "data", "unclear"]


def start_reading(
    table: Table, options: ReaderOptions, known: KnownNames, is_list_header: RowTest | None = None
) -> Reading:
    """Return a reading that has its header, headings and body, and no roles yet.

    `is_list_header` is given for a list, such as that of the places, and not for preferences. It
    judges the first row if no row looks like a header.
    """
    start, stop = _HeaderSearch(table, options, known, is_list_header).find()
    header = table.rows[start:stop]
    body = table.rows[stop:]
    if not body:
        raise table.error(NO_ROWS, table.rows[-1].line)
    heading_rows = [row.cells for row in header if not _is_qualtrics_ids(row)]
    empty = [""] * table.width
    *_, upper, lower = [empty, empty, *heading_rows]
    lower = _without_placeholders(lower, upper)
    titles = [(row, "title") for row in table.rows[:start]]
    notes = [(row, "note") for row in table.comments]
    reading = Reading(
        table=table,
        options=options,
        known=known,
        header=header,
        headings=[below or above for below, above in zip(lower, upper, strict=True)],
        upper_headings=_spread_over_columns(upper, lower),
        body=body,
        skipped=titles + notes,
        seats=dict(table.seats),
    )
    reading.skip((row for row in body if row.cells in heading_rows), "header again")
    if titles:  # each section may have a title over its own copy of the header
        above_headers = (row for row, below in pairwise(body) if below.cells in heading_rows)
        reading.skip((row for row in above_headers if row.filled_count == 1), "title")
    if header and len(body) > 1 and _is_units(body[0], known):
        reading.skip(body[:1], "units")
    _skip_stated_rows(reading)
    _require_one_order_of_headings(reading)
    return reading


def _skip_stated_rows(reading: Reading) -> None:
    """Skip the rows that the options name: by label, or by a test such as `Status=withdrawn`."""
    options = reading.options
    table = reading.table
    tests = [text for text in options.skip_rows if "=" in text]
    for test in tests:
        heading, _, value = test.rpartition("=")
        column = reading.column_named(heading)
        rows = [row for row in reading.body if passes(row.cells[column], value)]
        if not rows:
            table.warn(f"--skip-rows: no row has {quoted(value)} in {reading.title(column)}")
        reading.skip(rows, "--skip-rows")
    labels = {*options.skip_rows, *options.keep_rows} - {EMPTY_ROWS, OTHER_ROWS, *tests}
    if not labels:
        return
    if unknown := labels - {table.row_label(row.line) for row in table.rows}:
        raise table.error(f"there is no filled row {quoted(min(unknown))} to skip or keep")
    stated = (row for row in reading.body if table.row_label(row.line) in options.skip_rows)
    reading.skip(stated, "--skip-rows")


def _require_one_order_of_headings(reading: Reading) -> None:
    """Refuse a second header whose columns are in another order, as in two exports joined."""
    for line, cells in reading.body:
        if cells != reading.headings and _is_copy(cells, reading.headings):
            cause = "this header has the columns in another order; move them to match the first"
            raise reading.error(cause, line)


def _is_copy(cells: list[str], header: list[str]) -> bool:
    """Whether a row has a header's cells, in any order after the first."""
    if cells[0] != header[0]:
        return False
    return cells == header or (not is_number(cells[0]) and sorted(cells) == sorted(header))


def _without_placeholders(lower: list[str], upper: list[str]) -> list[str]:
    """Empty the cells that only stand in for a second heading, as survey tools write them."""
    return [
        "" if above and _PLACEHOLDER.fullmatch(cell) else cell
        for cell, above in zip(lower, upper, strict=True)
    ]


def _is_qualtrics_ids(row: Row) -> bool:
    """Whether this is the last of Qualtrics's header rows, after its codes and its questions."""
    return row.first_text.startswith('{"ImportId"')


def _spread_over_columns(upper: list[str], lower: list[str]) -> list[str]:
    """Repeat each upper heading over all its columns. It is written only over the first."""
    spread = list(upper)
    for column in range(1, len(spread)):
        if lower[column] and not upper[column]:
            spread[column] = spread[column - 1]
    return spread


def _is_units(row: Row, known: KnownNames) -> bool:
    """Whether the row holds only texts in brackets, such as `(hours)`."""
    return all(_UNIT.fullmatch(cell) and not known.is_name(cell) for cell in row.cells if cell)


class _Evidence(NamedTuple):
    """How many different cells of a row look like headings, and how many like data."""

    heading_count: int
    data_count: int


class _Context(NamedTuple):
    """A possible header, and what its cells are compared with.

    Attributes:
        row: The possible header.
        below: The rows under it.
        chosen: The loose keys of their cells after the first column, where choices would stand.
        numbered: The row's own cells that are numbered in sequence.
    """

    row: Row
    below: list[Row]
    chosen: set[str]
    numbered: set[str]


class _HeaderSearch:
    """The search in one table. An `index` is a position in the table's rows, and not a line."""

    def __init__(
        self,
        table: Table,
        options: ReaderOptions,
        known: KnownNames,
        is_list_header: RowTest | None,
    ) -> None:
        self.table = table
        self.rows = table.rows
        self.options = options
        self.known = known
        self.is_list_header = is_list_header
        self.width = min(table.width, _COLUMNS_COMPARED)
        # A row of one cell is a title or a note, unless all rows are like that.
        self.min_filled = min(2, max(row.filled_count for row in self.rows[:_ROWS_COMPARED]))
        counts = sorted(row.filled_count for row in self.rows[:_ROWS_FOR_WIDTH])
        self.median_filled = counts[len(counts) // 2]
        self._kinds: dict[str, str] = {}

    def find(self) -> tuple[int, int]:
        """Return the indices at which the header and the body start. They may be equal."""
        if self.options.header_row is not None:
            return self._at_line(self.options.header_row)
        for index, row in enumerate(self.rows[:TOP_ROWS]):
            if _is_qualtrics_ids(row):
                return max(index - 2, 0), index + 1
        ratings = self._rate_candidates()
        if ratings:
            best = max(reversed(ratings), key=ratings.__getitem__)  # the lower of two equals
            return self._with_second_row(best)
        index = self._first_row_of_table()
        if self._is_header_after_all(index):
            return index, index + 1
        return index, index

    def _at_line(self, line: int) -> tuple[int, int]:
        """Return what `find` does, for the line that the user gave. Line 0 means no header."""
        from_line = (index for index, row in enumerate(self.rows) if row.line >= line)
        index = next(from_line, len(self.rows) - 1)
        return index, (index + 1 if line > 0 else index)

    def _rate_candidates(self) -> dict[int, float]:
        """Rate each row that looks like a header, by index, from the top down to the data."""
        ratings: dict[int, float] = {}
        full_rows = 0
        for index, row in enumerate(self.rows[:TOP_ROWS]):
            if row.line in self.table.lines_after_gap and not ratings:
                full_rows = 0  # what came before the gap was not the table
            if full_rows > 1:  # titles are not as wide as the table, so it has begun
                break
            if row.filled_count >= max(self.median_filled, 2) and not row.first_text.endswith(":"):
                full_rows += 1
            if row.filled_count < self.min_filled:
                continue
            evidence = self._evidence(index)
            if evidence.heading_count > evidence.data_count:
                ratings[index] = self._rating(index, evidence)
            elif evidence.data_count:
                is_nearly_full = row.filled_count >= self.median_filled - 1
                if ratings or evidence.data_count > 1 or is_nearly_full:
                    break
        return ratings

    def _rating(self, index: int, evidence: _Evidence) -> float:
        """Favour a row that has many different headings, and one over every column in use."""
        row = self.rows[index]
        used_columns: set[int] = set()
        for other in self._rows_below(index):
            used_columns.update(column for column, cell in enumerate(other.cells) if cell)
        headed_count = sum(1 for column in used_columns if row.cells[column])
        coverage = headed_count / max(len(used_columns), 1)
        variety = len({*row.cells, ""})
        strength = evidence.heading_count - evidence.data_count + variety / 4
        return strength * (0.2 + coverage) ** 2

    def _rows_below(self, index: int) -> list[Row]:
        """Return the rows to compare a row with. Its copies and notes are not among them."""
        cells = self.rows[index].cells
        following = self.rows[index + 1 : index + _ROWS_COMPARED]
        filled = (row for row in following if row.filled_count >= self.min_filled)
        return [row for row in filled if not _is_copy(row.cells, cells)]

    def _evidence(self, index: int) -> _Evidence:
        row = self.rows[index]
        if self._has_the_users_headings(row):
            return _Evidence(heading_count=2 * self.width, data_count=0)  # more than cells can give
        below = self._rows_below(index)
        chosen = {loose_key(cell) for other in below for cell in other.cells[1 : self.width]}
        context = _Context(row, below, chosen, _numbered_in_sequence(row))
        like_headings = set()
        like_data = set()
        for column, cell in enumerate(row.cells[: self.width]):
            verdict = self._judge_cell(context, column)
            if verdict == "heading":
                like_headings.add(cell)
            elif verdict == "data":
                like_data.add(cell)
        return _Evidence(len(like_headings), len(like_data))

    def _has_the_users_headings(self, row: Row) -> bool:
        """Whether the options name columns by heading, and the row has all those headings."""
        names = (*(self.options.columns or ()), *(self.options.id_column or ()))
        keys = {loose_key(name) for name in names if not name.isdecimal()}
        return bool(keys) and keys <= set(map(loose_key, row.cells))

    def _judge_cell(self, context: _Context, column: int) -> _Verdict:
        """Compare one cell of a possible header with the cells under it."""
        cell = context.row.cells[column]
        under = [row.cells[column] for row in context.below if not is_blank(row.cells[column])]
        usual_kind = self._usual_kind(under)
        kind = self._kind(cell)
        is_chosen_by_others = column > 0 and loose_key(cell) in context.chosen
        if is_blank(cell):  # the corner of a matrix is often empty
            is_nearly_full = context.row.filled_count >= self.median_filled - 1
            is_heading = column == 0 and bool(under) and is_nearly_full
        elif kind == usual_kind == "number":
            # Only a matrix has numbers for headings, and those are whole.
            is_fraction = (number_in(cell) or 0) % 1 != 0
            return "data" if self.is_list_header is not None or is_fraction else "unclear"
        elif kind == "number":
            is_heading = bool(under) and (cell in context.numbered or self.known.is_name(cell))
        elif (kind and kind == usual_kind) or (is_chosen_by_others and usual_kind != "number"):
            return "data"
        elif kind == "partner":  # over numbers or repeated words, as in a matrix
            is_heading = bool(usual_kind) or has_repeats(under)
        elif usual_kind in _DATA_KINDS:
            is_heading = kind not in ("time", "e-mail")
        else:
            is_heading = cell in context.numbered or self._stands_out(cell, under, usual_kind)
        return "heading" if is_heading else "unclear"

    def _stands_out(self, cell: str, under: list[str], usual_kind: str) -> bool:
        """Whether a text differs from the texts under it, in its wording or in its kind."""
        nearest = under[:_CELLS_FOR_WORDING]
        if _is_worded_as_heading(cell) and not holds_for_most(_is_worded_as_heading, nearest):
            return True
        if not usual_kind or len(under) < _MIN_CELLS_FOR_PATTERN or self._kind(cell) == "owner":
            return False
        return all(self._kind(other) == usual_kind for other in under)

    def _usual_kind(self, cells: list[str]) -> str:
        """Return the kind of more than half of the cells, or an empty text."""
        for kind, count in Counter(map(self._kind, cells)).most_common(1):
            if 2 * count > len(cells):
                return kind
        return ""

    def _kind(self, cell: str) -> str:
        if cell not in self._kinds:
            self._kinds[cell] = _kind_of(cell, self.known)
        return self._kinds[cell]

    def _with_second_row(self, index: int) -> tuple[int, int]:
        """Return what `find` does, for a header that may take in the row below or above it."""
        if self._could_join_header(index + 1) and self._are_one_header(index):
            evidence = self._evidence(index + 1)
            corner = self.rows[index + 1].cells[0]
            is_nobodys = corner == self.rows[index].cells[0] or not corner.strip("?")
            if is_nobodys and evidence.heading_count > 1 and not evidence.data_count:
                return index, index + 2
        if self._could_join_header(index - 1) and self._are_one_header(index - 1):
            return index - 1, index + 1
        return index, index + 1

    def _are_one_header(self, upper_index: int) -> bool:
        """Whether some column has no heading, or a repeated one, in the lower of two rows.

        A cell that is merged over both rows has its text in each.
        """
        upper = self.rows[upper_index].cells
        lower = _without_placeholders(self.rows[upper_index + 1].cells, upper)
        below = self._rows_below(upper_index + 1)
        is_over_repeats = any(
            above and lower.count(cell) > 1
            for above, cell in zip(upper, lower, strict=True)
            if cell
        )
        if is_over_repeats and not upper[0]:
            return True
        return any(
            upper[column] == lower[column]
            or (not lower[column] and any(row.cells[column] for row in below))
            for column in range(self.width)
            if upper[column]
        )

    def _could_join_header(self, index: int) -> bool:
        """Whether the row exists, is not the last, and has several different texts."""
        return 0 <= index < len(self.rows) - 1 and len(set(self.rows[index].cells) - {""}) > 1

    def _first_row_of_table(self) -> int:
        """Return the index of the first row after any titles, if no row looks like a header."""
        nearly_full = max(self.min_filled, self.median_filled - 1)
        top = enumerate(self.rows[:TOP_ROWS])
        index = next((index for index, row in top if row.filled_count >= nearly_full), 0)
        # Someone's short list is no title.
        while index > 0 and self.rows[index - 1].filled_count > 1:
            if not self._evidence(index - 1).data_count:
                break
            index -= 1
        return index

    def _is_header_after_all(self, index: int) -> bool:
        """Judge a first row that does not look like a header, or ask the user."""
        row = self.rows[index]
        if self.is_list_header is not None:
            return self.is_list_header(row)
        below = self._rows_below(index)
        if row.cells[0] and any(other.cells[0] == row.cells[0] for other in below):
            return False  # as in a long table
        is_matrix = self.options.cells in ("scores", "ranks") and not self.options.is_cells_shared
        has_empty_corner = not row.cells[0] and all(one.cells[0] for one in self.rows[index + 1 :])
        if is_matrix or (has_empty_corner and len(self.rows) > 1):
            return True
        times_chosen: Counter[str] = Counter()
        for other in below:
            times_chosen.update(loose_key(one) for cell in other.cells[1:] for one in pieces(cell))
        cells = [one for cell in row.cells[1:] for one in pieces(cell)]
        has_choice = any(
            self.known.is_partner(cell) or loose_key(cell) in times_chosen for cell in cells
        )
        if has_choice or len(self.rows) == 1:
            return False
        # If the row is data, then this person chose only what nobody else did.
        unique_share = list(times_chosen.values()).count(1) / max(times_chosen.total(), 1)
        chance_of_data = unique_share ** len(cells)
        description = f"the row that starts with {quoted(row.first_text)}"
        if chance_of_data < _MIN_CHANCE_OF_DATA:
            self.table.warn(f"took {description} for the header", row.line)
            return True
        answers = [
            answer_for(self.options, "a header", header_row=row.line),
            answer_for(self.options, "someone's choices", header_row=0),
        ]
        raise self.table.question(f"what is {description}?", answers, row.line).error()


def _kind_of(cell: str, known: KnownNames) -> str:
    """Return one of `_DATA_KINDS`, `owner`, or a code's shape such as `s#` for `s7012`.

    Any other text has the empty kind.
    """
    if is_number(cell):
        return "number"
    if is_time(cell):
        return "time"
    if is_email(cell):
        return "e-mail"
    if names_any(known.is_partner)(cell):
        return "partner"
    if headings.is_choice(cell) and headings.ordinal(cell):
        return "ordinal"
    if cell.endswith(";"):
        return "ranking"
    if known.is_owner(cell):
        return "owner"
    return re.sub(r"\d+", "#", cell) if re.search(r"\d", cell) else ""


def _is_worded_as_heading(cell: str) -> bool:
    if cell.count(" ") > _MAX_SPACES_IN_HEADING or seats_in_label(cell) is not None:
        return False
    return headings.mentions(_HEADING_WORDS, cell) or headings.ordinal(cell) is not None


def _numbered_in_sequence(row: Row) -> set[str]:
    """Return the cells that are alike but for a number that runs 1, 2, 3 or 0, 1, 2."""
    cells_by_text: dict[str, dict[int, str]] = {}
    for cell in row.cells:
        if match := re.fullmatch(r"(\D*)(\d{1,5})(\D*)", loose_key(cell)):
            before, number, after = match.groups()
            cells_by_text.setdefault(before + after, {})[int(number)] = cell
    numbered: set[str] = set()
    for cell_by_number in cells_by_text.values():
        numbers = list(cell_by_number)
        is_rising = len(numbers) > 1 and numbers == sorted(numbers)
        if is_rising and numbers[0] <= 1 and numbers[-1] <= len(numbers):
            numbered.update(cell_by_number.values())
    return numbered
