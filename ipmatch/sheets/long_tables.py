"""Recognising a long table: one with a row for each owner, partner and value.

The rows show it, whatever the headings. An owner has several rows, names each partner once, and
gives them values that differ, most often the ranks 1, 2, 3. No column has a name for each row.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

from ipmatch.market.errors import quoted, some
from ipmatch.market.names import loose_key
from ipmatch.market.questions import Answer
from ipmatch.sheets import headings
from ipmatch.sheets.cells import (
    counts_up,
    holds_for_most,
    is_blank,
    is_number,
    is_time,
    is_too_long_for_name,
    is_whole,
)
from ipmatch.sheets.grid import Row
from ipmatch.sheets.margins import skip_margins
from ipmatch.sheets.matrix_columns import (
    MAX_WORDS_ON_SCALE,
    is_value,
    parse_scale,
    question_and_place,
)
from ipmatch.sheets.matrix_meaning import meaning_answers, scale_answer
from ipmatch.sheets.numbered_columns import find_numbered_columns
from ipmatch.sheets.options import NO_COLUMN
from ipmatch.sheets.people import is_response_number
from ipmatch.sheets.pools import determines, pool
from ipmatch.sheets.reading import Reading

_ESSENTIAL_COLUMNS = 3  # owner, partner and value
_MAX_COLUMNS = 80
_OWNERS_EXAMINED = 100
_ROWS_EXAMINED_EACH = 200
_MAX_SHARE_OF_DISTINCT_OWNERS = 0.75
_MIN_SHARE_OF_DISTINCT_PAIRS = 0.9
_MIN_SHARE_OF_DISTINCT_NAMES = 0.8  # in a column that names each row
_MIN_SHARE_COUNTING_UP = 0.7  # of the owners, for the values to be ranks; some lists have gaps
_CONCLUSIVE_WORDING = 3  # more than any other wording scores

_Name = tuple[int, ...]  # the columns that make up a name


class _Columns(NamedTuple):
    """The columns of a long table. It has no values if the order of its rows is all it says."""

    owner: _Name
    partner: _Name
    value: int | None


def read_long_table(reading: Reading) -> bool:
    """If the sheet is a long table, give the columns their roles, skip the margins and return True.

    Otherwise leave the reading as it is.
    """
    is_stated = reading.options.value_column is not None
    if not is_stated and not _could_be_long_table(reading):
        return False
    _repeat_names_down_blocks(reading)
    search = _Search(reading)
    best = search.best()
    if best is None and is_stated:
        raise reading.error("expected columns for the agent, the partner and the value")
    if best is None:
        return False
    for column in best.owner:
        reading.set_role(column, "name", "its rows form one list")
    for column in best.partner:
        reading.set_role(column, "partner", "a list has each of its cells once")
    if best.value is not None:
        reading.set_role(best.value, "value", "it rates the partner")
    reading.set_layout("long table", "each row has a pair", search.meaning(best))
    search.ask_about_columns(best)
    search.ask_about_other_side(best)
    skip_margins(reading, list(best.owner), reading.columns_with("partner", "value"))
    return True


def _repeat_names_down_blocks(reading: Reading) -> None:
    """Fill in the names, if each stands only in the row where some column's ranks start again."""
    body = reading.body
    first, *others = reading.filled_columns
    starts = [bool(row.cells[first]) for row in body]
    if all(starts) or not starts[0] or 2 * starts.count(False) < starts.count(True):
        return
    if any(starts == [row.cells[column] == "1" for row in body] for column in others):
        name = ""
        filled = []
        for line, cells in body:
            name = cells[first] or name
            filled.append(Row(line, [*cells[:first], name, *cells[first + 1 :]]))
        reading.set_body(filled)


def long_table_answer(reading: Reading, meaning: str) -> Answer:
    """Return the answer that states the roles which a long table has been given."""
    value = next(iter(reading.columns_with("value")), None)
    names = (tuple(reading.columns_with(role)) for role in ("name", "partner"))
    return Answer(meaning, _answer(reading, _Columns(next(names), next(names), value)).options)


def _answer(reading: Reading, columns: _Columns) -> Answer:
    owner, partner, value = columns
    meaning = f"{reading.titles(owner)} chooses {reading.titles(partner)}"
    if value is not None:
        meaning += f" by {reading.title(value)}"
    return reading.answer(
        meaning,
        id_column=reading.reference(owner),
        columns=reading.reference(partner),
        value_column=NO_COLUMN if value is None else reading.reference([value]),
    )


def _could_be_long_table(reading: Reading) -> bool:
    """Whether there is no sign of numbered choices or of a matrix."""
    options = reading.options
    if options.cells == "choices" or len(reading.columns_named(options.columns or ())) > 1:
        return False
    if not _ESSENTIAL_COLUMNS <= len(reading.free_columns) <= _MAX_COLUMNS:
        return False
    grid_columns = [question_and_place(text, reading.known) for text in reading.headings]
    if any(reading.known.is_name(place) for _, place in grid_columns):
        return False
    if sum(question is not None for question, _ in grid_columns) > 1:
        return False
    numbered = find_numbered_columns(reading)
    is_worded = any(headings.is_choice(reading.headings[column]) for column in numbered)
    return not is_worded and sum(map(reading.holds_texts, numbered)) <= 1


class _Search:
    """The search among all the ways to pick the three columns."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.columns = [
            column
            for column in reading.free_columns
            if not reading.mostly(column, is_time)
            and not reading.column_mentions(column, "comments?|notes?|reasons?|remarks?")
        ]
        self.row_count = sum(row.filled_count > 1 for row in reading.body)  # without the notes
        self.groups = cache(self._groups)
        self.distinct_count = cache(self._distinct_count)
        self.counts_up = cache(self._counts_up)
        self.varies = cache(self._varies)
        self.holds_known = cache(self._holds_known)

    def best(self) -> _Columns | None:
        """Return the likeliest columns, or None if none make the sheet a long table."""
        reading = self.reading
        options = reading.options
        values = self._possible_values()
        is_stated = options.value_column is not None
        is_shown_by_rows = not is_stated and not self._has_name_for_each_row()
        headed = [value for value in values if not is_stated and self._is_headed_as_long(value)]
        if not (is_stated or is_shown_by_rows or headed):
            return None
        names = [(column,) for column in self.columns]
        owners = [tuple(reading.columns_named(options.id_column))] if options.id_column else names
        partners = [tuple(reading.columns_named(options.columns))] if options.columns else names
        found = []
        for owner, partner in product(owners, partners):
            if not set(owner).isdisjoint(partner):
                continue
            has_lists = is_shown_by_rows and self._has_lists(owner, partner)
            for value in values if has_lists or is_stated else headed:
                columns = _Columns(owner, partner, value)
                if value in (*owner, *partner):
                    continue
                if is_stated or value in headed or self._rates_partners(columns):
                    found.append(columns)
        return max(found, key=self._evidence, default=None)

    # What the rows show.

    def _groups(self, owner: _Name) -> list[list[Row]]:
        """Return the rows of the first few owners."""
        groups: dict[str, list[Row]] = {}
        for row in self.reading.body:
            name = row.joined(owner)
            if name and (name in groups or len(groups) < _OWNERS_EXAMINED):
                groups.setdefault(name, []).append(row)
        return [rows[:_ROWS_EXAMINED_EACH] for rows in groups.values()]

    def _distinct_count(self, name: _Name) -> int:
        return len({row.joined(name) for row in self.reading.body} - {""})

    def _has_name_for_each_row(self) -> bool:
        """Whether some column, other than a count of the rows, tells nearly all rows apart."""
        reading = self.reading
        for column in self.columns:
            if self._numbers_the_rows(column) or reading.mostly(column, is_too_long_for_name):
                continue
            is_amount = reading.is_numeric(column) and (
                column != self.columns[0] or not reading.mostly(column, is_whole)
            )
            if is_amount and not headings.is_person(reading.headings[column]):
                continue
            if reading.mostly(column, reading.known.is_partner) and reading.holds_texts(column):
                continue
            if self._is_key(column):
                return True
        return False

    def _has_lists(self, owner: _Name, partner: _Name) -> bool:
        """Whether owners have several rows, in which the partners differ."""
        groups = self.groups(owner)
        row_count = sum(map(len, groups))
        pair_count = sum(len({row.joined(partner) for row in rows} - {""}) for rows in groups)
        do_owners_repeat = len(groups) <= _MAX_SHARE_OF_DISTINCT_OWNERS * row_count
        return (
            bool(groups)
            and do_owners_repeat
            and pair_count >= _MIN_SHARE_OF_DISTINCT_PAIRS * row_count
        )

    def _varies(self, owner: _Name, column: int) -> bool:
        return any(len({row.cells[column] for row in rows}) > 1 for rows in self.groups(owner))

    def _counts_up(self, owner: _Name, value: int | None) -> bool:
        """Whether most owners with several rows have the values 1, 2, 3 and so on."""
        if value is None:
            return False
        lists = [self._ranks(rows, value) for rows in self.groups(owner) if len(rows) > 1]
        lists = [ranks for ranks in lists if len(ranks) < _ROWS_EXAMINED_EACH]
        return len(lists) > 1 and sum(map(counts_up, lists)) >= _MIN_SHARE_COUNTING_UP * len(lists)

    @staticmethod
    def _ranks(rows: list[Row], value: int) -> list[str]:
        cells = (row.cells[value] for row in rows if not is_blank(row.cells[value]))
        return [str(headings.ordinal(cell) or cell) for cell in cells]

    def _rates_partners(self, columns: _Columns) -> bool:
        """Whether the values are an owner's view of each partner, and no fact about either."""
        reading = self.reading
        owner, partner, value = columns
        if value is None or not self.varies(owner, value):
            return False
        if self.counts_up(owner, value):
            return True
        # A count of the rows may as well be the people's numbers, and then only ranks are evidence.
        if any(map(self._numbers_the_rows, self.columns)):
            return headings.is_person(reading.headings[owner[0]])
        if reading.holds_texts(value) and pool(reading, value) & pool(reading, partner[0]):
            return False
        return self._is_on_scale(value) or not determines(reading, [(partner[0], value)])

    def _numbers_the_rows(self, column: int) -> bool:
        """Whether the column tells the rows apart, as a database's own id does, but not people."""
        reading = self.reading
        is_id = reading.column_mentions(column, "u?u?id") and not reading.column_mentions(
            column, headings.PERSON
        )
        return (is_id or is_response_number(reading, column)) and self._is_key(column)

    def _is_key(self, column: int) -> bool:
        return self.distinct_count((column,)) > _MIN_SHARE_OF_DISTINCT_NAMES * self.row_count

    def _possible_values(self) -> list[int | None]:
        """Return the columns of numbers, of ranks in words, and of a few other words."""
        reading = self.reading
        stated = reading.options.value_column
        if stated is not None:
            return [None if stated == NO_COLUMN else reading.column_named(stated)]
        return [
            column
            for column in self.columns
            if reading.mostly(column, is_value)
            or 0 < len(set(reading.sample(column))) <= MAX_WORDS_ON_SCALE
        ]

    # What the headings and the other sheets show.

    def _is_headed_as_long(self, value: int | None) -> bool:
        """Whether the headings alone say so, as `student,project,rank` does over any rows."""
        reading = self.reading
        if value is None or not reading.is_numeric(value) or not self._measure(value):
            return False
        others = [column for column in self.columns if column != value]
        if any(headings.choice_number(reading.headings[column]) for column in self.columns):
            return False
        has_person = any(headings.is_person(reading.headings[column]) for column in others)
        has_place = any(reading.column_mentions(column, headings.PLACE) for column in others)
        relevant = [one for one in others if not reading.column_mentions(one, headings.BACKGROUND)]
        if len(relevant) >= _ESSENTIAL_COLUMNS or len(others) > len(relevant) + 1:
            return has_person and has_place and not any(map(self._is_place_of_matrix, others))
        # Under `id,name,choice` the number is a place.
        has_repeats = not all(self.distinct_count((one,)) == len(reading.body) for one in others)
        is_choice = headings.says_only(
            "choice|option|pick|wish|favou?rite", reading.headings[value]
        )
        return has_repeats or not is_choice

    def _is_place_of_matrix(self, column: int) -> bool:
        """Whether the column is one of several, such as `Project A`, that are headed alike."""
        first_words = [headings.words(text).partition(" ")[0] for text in self.reading.headings]
        is_one_of_several = first_words.count(first_words[column]) > _ESSENTIAL_COLUMNS - 1
        return is_one_of_several and self.reading.is_numeric(column)

    def _measure(self, value: int | None) -> str | None:
        return None if value is None else headings.measure(self.reading.headings[value])

    def _is_on_scale(self, value: int | None) -> bool:
        reading = self.reading
        if value is None:
            return False
        if reading.options.scale is not None:
            return not pool(reading, value).isdisjoint(parse_scale(reading.options.scale))
        return reading.mostly(value, lambda cell: headings.says_only(headings.SCALE_WORDS, cell))

    def _holds_known(self, name: _Name, is_owner: bool) -> bool:
        known = self.reading.known
        names = {rows[0].joined(name) for rows in self.groups(name)}
        if is_owner and self.reading.holds_texts(name[0]):  # any sheet mentions small numbers
            return holds_for_most(known.is_mentioned, names)
        return holds_for_most(known.is_owner if is_owner else known.is_partner, names)

    def _known_count(self, columns: _Columns) -> int:
        return sum(
            (self.holds_known(columns.owner, True), self.holds_known(columns.partner, False))
        )

    def _wording(self, columns: _Columns) -> int:
        reading = self.reading
        owner = reading.headings[columns.owner[0]]
        partner = reading.headings[columns.partner[0]]
        if headings.words(partner) == "partner":
            return _CONCLUSIVE_WORDING
        applicant = partner if reading.options.is_right else owner
        place = owner if reading.options.is_right else partner
        signs = [
            headings.is_person(applicant) or self._is_as_in_left_sheet(applicant),
            headings.mentions(headings.PLACE, place),
        ]
        return sum(signs) - headings.mentions(headings.PLACE, applicant)

    def _is_as_in_left_sheet(self, heading: str) -> bool:
        return bool(heading) and loose_key(heading) == loose_key(self.reading.known.left_heading)

    def _evidence(self, columns: _Columns) -> tuple[int, ...]:
        """Rate the columns. An earlier item outweighs all later ones, and then the leftmost win."""
        reading = self.reading
        owner, partner, value = columns
        are_numbers = value is not None and reading.mostly(value, is_value)
        return (
            self._is_on_scale(value) and reading.options.scale is not None,
            are_numbers and self._measure(value) in ("ranks", "scores"),
            self._known_count(columns),
            self._wording(columns),
            self.counts_up(owner, value),
            self._has_lists(owner, partner),
            self._is_on_scale(value) or self._measure(value) is not None,
            are_numbers,
            -min(owner) if not reading.header else 0,
            # A weight follows from the rank, and a partner does not.
            value is None or not determines(reading, [(value, partner[0])]),
        )

    # What is decided, and what is asked.

    def meaning(self, columns: _Columns) -> str:
        """Return what the values are, and ask if nothing shows that."""
        reading = self.reading
        options = reading.options
        owner, _, value = columns
        if value is None:
            return "ranks"
        if not reading.mostly(value, is_value):
            if options.scale is None:
                words = sorted(set(reading.sample(value)))
                text = f"what do the words {some(list(map(quoted, words)))} say?"
                in_order = _answer(reading, columns._replace(value=None))
                no_values = Answer("nothing, and the rows are in order", in_order.options)
                raise reading.question(text, scale_answer(reading, words), no_values).error()
            return "words"
        stated = options.cells if options.cells in ("ranks", "scores") else None
        if stated and options.value_column is not None and not options.is_cells_inherited:
            return stated
        measure = self._measure(value) if reading.is_numeric(value) else "ranks"
        if measure in ("ranks", "scores"):
            return measure
        are_ranks = self.counts_up(owner, value)
        are_in_order = are_ranks and all(
            self._ranks(rows, value) == sorted(self._ranks(rows, value), key=_by_number)
            for rows in self.groups(owner)
        )
        if are_in_order and (stated is None or options.is_cells_shared):
            return "ranks"
        if stated is None:
            text = f"what are the numbers in {reading.title(value)}?"
            reading.ask(text, *meaning_answers(reading), is_first_taken=are_ranks)
        return stated or "ranks"

    def ask_about_columns(self, best: _Columns) -> None:
        """Ask if the two sides could be the other way round, or another column the value."""
        reading = self.reading
        options = reading.options
        owner, partner, value = best
        alternatives = []
        turned = _Columns(partner, owner, value)
        has_more_owners = self.distinct_count(owner) > self.distinct_count(partner)
        is_evident = (
            options.id_column
            or options.columns
            or self._evidence(best)[2:5] > self._evidence(turned)[2:5]
            or (has_more_owners and owner < partner)
        )
        if not is_evident:
            alternatives.append(turned)
        if options.value_column is None and not (
            self._measure(value) and self.counts_up(owner, value)
        ):
            for other in self._possible_values():
                rival = _Columns(owner, partner, other)
                if other is None or other in reading.roles or not reading.is_numeric(other):
                    continue
                is_as_headed = bool(self._measure(other)) or not self._measure(value)
                if is_as_headed and self._rates_partners(rival) and not self._is_key(other):
                    alternatives.append(rival)
        if alternatives:
            answers = [_answer(reading, columns) for columns in (best, *alternatives)]
            reading.ask("each row has a pair; who chooses what, and by which column?", *answers)

    def ask_about_other_side(self, best: _Columns) -> None:
        """Ask about a column in which each place ranks its applicants, if no sheet does that."""
        reading = self.reading
        options = reading.options
        if options.is_right or options.is_cells_shared or options.value_column is not None:
            return
        for column in filter(reading.is_numeric, reading.free_columns):
            if self._measure(column) == "ranks" and self.counts_up(best.partner, column):
                as_read = _answer(reading, best).options
                both = {
                    "right": reading.table.name,
                    "right_id_column": reading.reference(best.partner),
                    "right_columns": reading.reference(best.owner),
                    "right_value_column": reading.reference([column]),
                }
                reading.ask(
                    f"what is {reading.title(column)}?",
                    Answer("nothing that counts", as_read),
                    Answer("the places' rankings", {**as_read, **both}),
                )
                return


def _by_number(cell: str) -> tuple[int, str]:
    return (len(cell), cell) if is_number(cell) else (0, "")
