"""Searching for the columns of a long table: its owners, its partners and its values.

The rows show them, whatever the headings. An owner has several rows, names each partner once, and
gives them values that differ, most often the ranks 1, 2, 3. No column has a name for each row.
Headings such as `student,project,rank` are enough too, so that a table of any size is found.
"""

from functools import cache, cached_property
from typing import NamedTuple

from ipmatch.market.names import loose_key
from ipmatch.sheets import headings
from ipmatch.sheets.cells import holds_for_most, is_email, is_time, is_too_long_for_name, is_whole
from ipmatch.sheets.grid import Row
from ipmatch.sheets.options import NO_COLUMN
from ipmatch.sheets.people import is_response_number
from ipmatch.sheets.pools import determines, pool
from ipmatch.sheets.ratings import MAX_WORDS_ON_SCALE, is_ranking, is_value, parse_scale, ranks_in
from ipmatch.sheets.reading import Reading

ESSENTIAL_COLUMNS = 3  # owner, partner and value
_OWNERS_EXAMINED = 100
_ROWS_EXAMINED_EACH = 200
_MAX_SHARE_OF_DISTINCT_OWNERS = 0.75
_MAX_SHARE_OF_REPEATED_PAIRS = 0.1
_MIN_SHARE_OF_DISTINCT_NAMES = 0.8  # in a column that tells the rows apart
_MIN_SHARE_COUNTING_UP = 0.7  # of the owners, for the values to be ranks; some lists have gaps
_CONCLUSIVE_WORDING = 3  # more than any other wording scores

NameColumns = tuple[int, ...]  # the columns that make up a name


class LongColumns(NamedTuple):
    """The columns of a long table. It has no values if the order of its rows is all it says."""

    owner: NameColumns
    partner: NameColumns
    value: int | None


class _SideEvidence(NamedTuple):
    """What shows which column has the owners. An earlier field outweighs all later ones."""

    known_count: int  # of the two columns, those whose names the other sheets have
    wording: int
    counts_up: bool


class _Evidence(NamedTuple):
    """What speaks for some columns. An earlier field outweighs all later ones."""

    is_on_stated_scale: bool
    is_headed_as_rank_or_score: bool
    sides: _SideEvidence
    has_lists: bool
    is_worded_as_value: bool
    are_numbers: bool
    is_no_detail: bool  # neither name is headed as a year, a mark or the like
    closeness_to_left: int  # of the owners, where no heading can tell
    is_partner_free: bool  # a weight follows from the rank, and a partner does not


class LongSearch:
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
        self.has_lists = cache(self._has_lists)
        self.may_rate = cache(self._may_rate)
        self.holds_known = cache(self._holds_known)

    def best(self) -> LongColumns | None:
        """Return the likeliest columns, or None if none make the sheet a long table."""
        reading = self.reading
        options = reading.options
        values = self.possible_values()
        is_stated = options.value_column is not None
        certain = [value for value in values if is_stated or self._is_headed_as_long(value)]
        if is_stated or self._has_name_for_each_row():
            values = certain
        names = [(column,) for column in self.columns]
        owners = [tuple(reading.columns_named(options.id_column))] if options.id_column else names
        partners = [tuple(reading.columns_named(options.columns))] if options.columns else names
        found = []
        for owner in owners:
            own_values = [one for one in values if one in certain or self.may_rate(owner, one)]
            for columns in (
                LongColumns(owner, one, value) for one in partners for value in own_values
            ):
                used = [*owner, *columns.partner, columns.value]
                is_possible = len(set(used)) == len(used)
                if is_possible and (columns.value in certain or self.rates_partners(columns)):
                    found.append(columns)
        return max(found, key=self._evidence, default=None)

    def possible_values(self) -> list[int | None]:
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

    # What the rows show.

    def _groups(self, owner: NameColumns) -> list[list[Row]]:
        """Return the rows of the first few owners."""
        groups: dict[str, list[Row]] = {}
        for row in self.reading.body:
            name = row.joined(owner)
            if name and (name in groups or len(groups) < _OWNERS_EXAMINED):
                groups.setdefault(name, []).append(row)
        return [rows[:_ROWS_EXAMINED_EACH] for rows in groups.values()]

    def _distinct_count(self, name: NameColumns) -> int:
        return len({row.joined(name) for row in self.reading.body} - {""})

    def is_key(self, column: int) -> bool:
        """Whether the column tells nearly all the rows apart."""
        return self.distinct_count((column,)) > _MIN_SHARE_OF_DISTINCT_NAMES * self.row_count

    @cached_property
    def _row_numbers(self) -> list[int]:
        """The keys that are not headed as people's, such as a database's own id."""
        reading = self.reading
        ids = [
            column
            for column in filter(reading.is_numeric, self.columns)
            if reading.column_mentions(column, "id")
            and not reading.column_mentions(column, headings.PERSON)
        ]
        ids += [column for column in self.columns if is_response_number(reading, column)]
        return list(filter(self.is_key, ids))

    def _has_name_for_each_row(self) -> bool:
        return any(self._could_be_people(column) and self.is_key(column) for column in self.columns)

    def _could_be_people(self, column: int) -> bool:
        reading = self.reading
        if column in self._row_numbers or reading.mostly(column, is_too_long_for_name):
            return False
        if not reading.is_numeric(column):
            return not reading.mostly(column, reading.known.is_partner)
        is_first = column == self.columns[0] and reading.mostly(column, is_whole)
        return is_first or headings.is_person(reading.headings[column])

    def _has_lists(self, owner: NameColumns, partner: NameColumns) -> bool:
        """Whether owners have several rows, in which the partners differ."""
        groups = self.groups(owner)
        row_count = sum(map(len, groups))
        if not groups or len(groups) > _MAX_SHARE_OF_DISTINCT_OWNERS * row_count:
            return False
        repeats = 0
        for rows in groups:
            repeats += len(rows) - len({row.joined(partner) for row in rows} - {""})
            if repeats > _MAX_SHARE_OF_REPEATED_PAIRS * row_count:
                return False
        return True

    def _counts_up(self, owner: NameColumns, value: int | None) -> bool:
        """Whether most owners have the values 1, 2, 3. Those with several rows decide, if any."""
        complete = [rows for rows in self.groups(owner) if len(rows) < _ROWS_EXAMINED_EACH]
        groups = [rows for rows in complete if len(rows) > 1] or complete
        if value is None or len(groups) <= 1:
            return False
        others = 0
        for rows in groups:
            others += not is_ranking(row.cells[value] for row in rows)
            if others > (1 - _MIN_SHARE_COUNTING_UP) * len(groups):
                return False
        return True

    def holds_ranks(self, owner: NameColumns, value: int) -> bool:
        """Whether the values count up as ranks do, and as points would not.

        Ranks rise down an owner's rows. In any order, they start at 1 however short the list.
        """
        lists = [ranks_in(row.cells[value] for row in rows) for rows in self.groups(owner)]
        are_in_order = all(ranks == sorted(ranks) for ranks in lists)
        have_one_start = len(set(map(len, lists))) > 1 and all(1 in ranks for ranks in lists)
        return self.counts_up(owner, value) and (are_in_order or have_one_start)

    def _may_rate(self, owner: NameColumns, value: int | None) -> bool:
        """Whether a column could have these owners' values: it is no fact about the owner."""
        if value is None:
            return False
        # Numbers of the rows may as well be the people's, and then more evidence is needed.
        if self._row_numbers and not headings.is_person(self.reading.headings[owner[0]]):
            return self.counts_up(owner, value)
        return any(len({row.cells[value] for row in rows}) > 1 for rows in self.groups(owner))

    def rates_partners(self, columns: LongColumns) -> bool:
        """Whether the values are an owner's view of each partner, and no fact about either."""
        reading = self.reading
        owner, partner, value = columns
        if value is None or not self.may_rate(owner, value) or not self.has_lists(owner, partner):
            return False
        if self.counts_up(owner, value):
            return True
        if self.is_key(partner[0]) and not self._is_on_scale(value):  # as in a turned matrix
            return False
        if reading.holds_texts(value) and pool(reading, value) & pool(reading, partner[0]):
            return False
        return self._is_on_scale(value) or not determines(reading, [(partner[0], value)])

    # What the headings and the other sheets show.

    def measure(self, value: int | None) -> str | None:
        return None if value is None else headings.measure(self.reading.headings[value])

    def _is_headed_as_long(self, value: int | None) -> bool:
        """Whether the headings alone say so, as `student,project,rank` does over any rows."""
        reading = self.reading
        if value is None or not reading.is_numeric(value) or not self.measure(value):
            return False
        others = [column for column in self.columns if column != value]
        if any(headings.choice_number(reading.headings[column]) for column in others):
            return False
        if self._numbers_places(value):
            return False
        relevant = [one for one in others if not reading.column_mentions(one, headings.BACKGROUND)]
        addresses = [one for one in others if one not in relevant and reading.mostly(one, is_email)]
        if len(relevant) + len(addresses) + 1 < ESSENTIAL_COLUMNS:
            return False
        if len(relevant) >= ESSENTIAL_COLUMNS:
            has_person = any(headings.is_person(reading.headings[column]) for column in others)
            places = [one for one in others if reading.column_mentions(one, headings.PLACE)]
            is_matrix = sum(map(reading.is_numeric, places)) >= ESSENTIAL_COLUMNS
            return has_person and bool(places) and not is_matrix
        return True

    def _numbers_places(self, value: int) -> bool:
        """Whether a `Choice` is a place's number. As the rank of someone's only row, it is 1."""
        reading = self.reading
        has_row_each = any(
            self._could_be_people(one) and self.distinct_count((one,)) == self.row_count
            for one in self.columns
            if one != value and not reading.column_mentions(one, headings.PLACE)
        )
        is_choice = reading.column_mentions(value, "choice")
        return is_choice and has_row_each and any(row.cells[value] != "1" for row in reading.body)

    def _is_on_scale(self, value: int | None) -> bool:
        reading = self.reading
        if value is None:
            return False
        if reading.options.scale is not None:
            return not pool(reading, value).isdisjoint(parse_scale(reading.options.scale))
        return reading.mostly(value, lambda cell: headings.says_only(headings.SCALE_WORDS, cell))

    def _holds_known(self, name: NameColumns, is_owner: bool) -> bool:
        known = self.reading.known
        names = {rows[0].joined(name) for rows in self.groups(name)}
        if is_owner and self.reading.holds_texts(name[0]):  # any sheet mentions small numbers
            return holds_for_most(known.is_mentioned, names)
        return holds_for_most(known.is_owner if is_owner else known.is_partner, names)

    def _wording(self, columns: LongColumns) -> int:
        reading = self.reading
        owner = reading.headings[columns.owner[0]]
        partner = reading.headings[columns.partner[0]]
        if headings.words(partner) == "partner":
            return _CONCLUSIVE_WORDING
        applicant = partner if reading.options.is_right else owner
        place = owner if reading.options.is_right else partner
        is_as_in_left_sheet = loose_key(applicant) == loose_key(reading.known.left_heading) != ""
        is_row_number = columns.owner[0] in self._row_numbers  # although `id` may head people
        signs = [
            (headings.is_person(applicant) and not is_row_number) or is_as_in_left_sheet,
            headings.mentions(headings.PLACE, place),
        ]
        return sum(signs) - headings.mentions(headings.PLACE, applicant)

    def side_evidence(self, columns: LongColumns) -> _SideEvidence:
        owner, partner, value = columns
        known_count = sum((self.holds_known(owner, True), self.holds_known(partner, False)))
        return _SideEvidence(known_count, self._wording(columns), self.counts_up(owner, value))

    def _evidence(self, columns: LongColumns) -> _Evidence:
        reading = self.reading
        owner, partner, value = columns
        are_numbers = value is not None and reading.mostly(value, is_value)
        return _Evidence(
            is_on_stated_scale=reading.options.scale is not None and self._is_on_scale(value),
            is_headed_as_rank_or_score=are_numbers and self.measure(value) in ("ranks", "scores"),
            sides=self.side_evidence(columns),
            has_lists=self.has_lists(owner, partner),
            is_worded_as_value=self._is_on_scale(value) or self.measure(value) is not None,
            are_numbers=are_numbers,
            is_no_detail=not any(
                reading.column_mentions(one, headings.BACKGROUND) for one in (*owner, *partner)
            ),
            closeness_to_left=0 if reading.header else -min(owner),
            is_partner_free=value is None or not determines(reading, [(value, partner[0])]),
        )
