"""The arguments of `read_sheets`: checking them, and running the readers with them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ipmatch.market import input_limits
from ipmatch.market.dictionaries import from_series
from ipmatch.market.draft import warn_of_one_sided_entries
from ipmatch.market.errors import InputError, require_choice
from ipmatch.market.market import Market
from ipmatch.market.origin import Origin
from ipmatch.sheets.allocation_book import is_allocation
from ipmatch.sheets.assembly import Assembly
from ipmatch.sheets.frames import is_frame, table_from_marks, with_headings_of_places
from ipmatch.sheets.grid import warn
from ipmatch.sheets.integer_names import with_integer_names
from ipmatch.sheets.opening import Book, digests, open_books, warn_of_unread_sheets
from ipmatch.sheets.options import ReaderOptions
from ipmatch.sheets.priority import PriorityOptions
from ipmatch.sheets.references import split_at_commas
from ipmatch.sheets.rules import RuleBooks, SheetRules
from ipmatch.sheets.summary import summarise
from ipmatch.sheets.taken_seats import without_taken_seats


def as_text(value: object) -> str | None:
    """Return an option that names one column or row as text. It may be a number."""
    return None if value is None else str(value)


def as_texts(value: object) -> Sequence[str] | None:
    """Return an option that names several as texts. It may be just one, or have numbers in it."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return list(map(str, value)) or None
    return None if value is None else [str(value)]


@dataclass
class SheetArguments:
    """All that a caller gave, sorted by the sheet that it is for.

    Attributes:
        inputs: What was given as `left`, `right`, `capacities`, `supervisors`, `priority` and
            `roster`.
        left: The options for the left sheet.
        right: Those for the right sheet, without what it inherits from the left one.
        places: Those for the list of places.
        priority: Those for the priority sheet.
        roommates: Whether the people choose each other, or None if the sheet is to tell.
        team_lists: How to merge the lists of a team's members.
        encoding: The encoding of the text files.
    """

    inputs: dict[str, Any]
    left: ReaderOptions
    right: ReaderOptions
    places: ReaderOptions
    priority: PriorityOptions
    roommates: bool | None
    team_lists: str | None
    encoding: str | None

    def read(self) -> tuple[Market, Origin]:
        """Return the market with its rules, and how it was read."""
        self._require_known_values()
        inputs = dict(self.inputs)
        capacities = from_series(inputs["capacities"])
        seats_by_name = capacities if isinstance(capacities, Mapping) else None
        if seats_by_name is not None:
            inputs["capacities"] = None
        elif is_frame(capacities):
            inputs["capacities"] = with_headings_of_places(capacities)
        priority = self.priority
        if isinstance(marks := from_series(inputs["priority"]), Mapping):
            inputs["priority"] = table_from_marks(marks)
            priority = replace(priority, first=priority.first or "highest")
        self._require_a_use_for_each(has_list=inputs["capacities"] is not None)

        right = self._completed_right_options()
        rules = SheetRules(priority, ranking_cells=right.cells)
        assembly = Assembly(
            self._completed_left_options(), right, self.places, self.team_lists, rules
        )
        books = open_books(inputs, self.encoding)
        left_book, right_book, places_book, *rule_books = books
        if left_book is None:
            raise InputError("expected a sheet of preferences, not None")
        _require_not_allocation(left_book)
        roommates = False if self._implies_two_sides() else self.roommates
        market = assembly.read_market(
            left_book, right_book, places_book or seats_by_name, roommates
        )
        market, origin = rules.apply(market, summarise(assembly, market), RuleBooks(*rule_books))
        for reading in assembly.readings:
            if places_book is not None and reading.columns_with("seats taken"):
                market, origin = without_taken_seats(market, origin, reading, places_book.source)
        warn_of_unread_sheets(books)
        warn_of_one_sided_entries(market)
        if self.left.scale and not any(one.meaning == "words" for one in assembly.readings):
            warn("--scale has no effect, since no sheet was read as one of words")
        market = with_integer_names(market, assembly.readings, seats_by_name or ())
        return market, replace(origin, digests=digests(books))

    def _implies_two_sides(self) -> bool:
        others = [given for option, given in self.inputs.items() if option != "left"]
        others += [self.left.side_column, self.left.seats, self.left.seats_row]
        return any(given is not None for given in others)

    def _has_right_side(self) -> bool:
        return self.inputs["right"] is not None or self.left.side_column is not None

    def _completed_left_options(self) -> ReaderOptions:
        def rows(texts: Sequence[str]) -> list[str]:
            return [row for text in texts for row in split_at_commas(text)]

        return replace(
            self.left, skip_rows=rows(self.left.skip_rows), keep_rows=rows(self.left.keep_rows)
        )

    def _completed_right_options(self) -> ReaderOptions:
        """Return the right sheet's options, with those that it takes from the other sheets'."""
        left = self.left
        right = replace(
            self.right,
            cells=self.right.cells or left.cells,
            blanks=self.right.blanks or left.blanks,
            is_cells_inherited=self.right.cells is None and left.cells is not None,
        )
        if self.inputs["capacities"] is None:
            right = replace(right, seats_column=self.places.seats_column)
        if left.side_column is not None:  # both sides have one header
            header_row = left.header_row if right.header_row is None else right.header_row
            right = replace(
                right,
                id_column=right.id_column or left.id_column,
                header_row=header_row,
                veto_columns=left.veto_columns,
            )
        return right

    def _require_known_values(self) -> None:
        left = self.left
        right = self.right
        _require_choices("kind of cells", ("choices", "scores", "ranks"), left.cells, right.cells)
        _require_choices("rule for resubmissions", ("first", "last"), left.resubmissions)
        _require_choices("rule for zeros", ("acceptable", "unacceptable"), left.zeros)
        _require_choices("rule for blanks", ("unacceptable", "last"), left.blanks, right.blanks)
        _require_choices("rule for several names", ("tie", "order", "no"), left.several)
        _require_choices("rule for teams' lists", ("first", "common", "sum"), self.team_lists)
        _require_choices("side of the rows", ("left", "right"), right.rows)
        _require_choices("place of the people", ("rows", "columns", "cells"), left.people_in)
        _require_choices("place of the right side", ("rows", "columns"), right.people_in)
        for header_row in (left.header_row, right.header_row):
            if header_row is not None:
                input_limits.require_integer("the header row", header_row)
        if left.seats is not None:
            input_limits.require_integer("the seats", left.seats, 0, input_limits.MAX_CAPACITY)

    def _require_a_use_for_each(self, has_list: bool) -> None:
        """Refuse the options that contradict each other, or are for a sheet that is not there."""
        left = self.left
        right = self.right
        has_dictionary = self.inputs["capacities"] is not None and not has_list
        if self.roommates and self._implies_two_sides():
            raise InputError("roommates have one sheet, and no capacities, supervisors or priority")
        if left.side_column is not None and self.inputs["right"] is not None:
            raise InputError("--side-column takes the right side from the form; leave out --right")
        if left.side_column is not None and "columns" in (left.people_in, right.people_in):
            raise InputError("--side-column needs a form with a row for each person")
        seat_options = (left.seats, self.places.seats_column, left.seats_row)
        if sum(option is not None for option in seat_options) + has_dictionary > 1:
            raise InputError(
                "give the seats once: by --seats, --seats-column, --seats-row or a dictionary"
            )
        if self.places.id_column and not has_list:
            raise InputError("--place-column needs a list of places")
        if self.places.seats_column and not (has_list or self._has_right_side()):
            raise InputError("--seats-column needs a list of places, or --right")
        if self._has_right_side():
            return
        has_unused_cells = right.cells is not None and self.inputs["supervisors"] is None
        others = (
            right.blanks,
            right.rows,
            right.id_column,
            right.columns,
            right.value_column,
            right.header_row,
            right.people_in,
        )
        if has_unused_cells or any(option is not None for option in others):
            warn("there is no right sheet, so the options for it have no effect")


def _require_not_allocation(form: Book) -> None:
    """Refuse an allocation's workbook, whose first sheet would pass for a form."""
    if form.source is not None and form.sheet_title is None and is_allocation(form.source):
        raise InputError(
            "this is an allocation, not a form. Give it alone to use the market that it holds; for "
            "a later round, give today's form and places, and this workbook as --after",
            form.name,
        )


def _require_choices(kind: str, allowed: Sequence[str], *values: str | None) -> None:
    """Refuse any value that is given and is not allowed."""
    for value in values:
        if value is not None:
            require_choice(kind, value, allowed)
