"""Joining the sheets of both sides and the list of places into one market.

Each sheet's names help to read the others. The list of places is read first, with the words of the
left sheet as a hint. If there is a right sheet, a silent trial reading of the left sheet gives the
names with which to read it. The left sheet is read last, when the most is known.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ipmatch.market import input_limits
from ipmatch.market.draft import Draft, build, indifferent_side
from ipmatch.market.errors import InputError, quoted, some, suppress_input_warnings
from ipmatch.market.market import Market
from ipmatch.market.names import Directory, Name
from ipmatch.market.plausibility import NOBODY_CHOOSES, ask_if_too_few_seats
from ipmatch.sheets.applicant_rules import add_applicant_rules
from ipmatch.sheets.checks import check_lists
from ipmatch.sheets.grid import Table, warn
from ipmatch.sheets.labels import PlaceDirectory
from ipmatch.sheets.layouts import build_side, read_preferences
from ipmatch.sheets.opening import Book
from ipmatch.sheets.options import KnownNames, ReaderOptions
from ipmatch.sheets.people_checks import choose_each_other
from ipmatch.sheets.picking import (
    Sheet,
    pick_and_read_places,
    pick_preferences,
    places_beside_form,
    read_preflib,
)
from ipmatch.sheets.place_list import PlaceList
from ipmatch.sheets.reading import Reading
from ipmatch.sheets.review import accept
from ipmatch.sheets.rules import SheetRules
from ipmatch.sheets.seats import add_listed_places, set_seats_beside_names
from ipmatch.sheets.sides import Side
from ipmatch.sheets.two_sided_forms import split_by_side
from ipmatch.sheets.values import read_capacities
from ipmatch.sheets.vetoes import add_vetoes

_Capacities = Book | Mapping[Name, object]


@dataclass
class Assembly:
    """One run of `read_sheets`. It reads the sheets, and keeps what was found in them.

    Attributes:
        left_options: The options for the left sheet, or for the roommates' only sheet.
        right_options: The options for the right sheet.
        place_options: The options for the list of places.
        team_lists: How to merge the lists of a team's members, if they are to be merged.
        rules: It collects the rules that the sheets' columns state.
        left: The left side, once it is read.
        readings: The accepted readings of preferences and places, in the order of reading.
    """

    left_options: ReaderOptions
    right_options: ReaderOptions
    place_options: ReaderOptions
    team_lists: str | None
    rules: SheetRules
    left: Side = field(default_factory=lambda: Side(Draft()))
    readings: list[Reading] = field(default_factory=list)

    def read_market(
        self, left: Book, right: Book | None, capacities: _Capacities | None, roommates: bool | None
    ) -> Market:
        """Return the market without its rules. If `roommates` is None, the left sheet tells."""
        if roommates is not False:
            market = self._roommates(left, is_declared=bool(roommates))
            if market is not None:
                return market
        return self._two_sides(left, right, capacities)

    def _roommates(self, book: Book, is_declared: bool) -> Market | None:
        """Return a market of roommates.

        Unless the user declared it one, return None if the people do not evidently choose each
        other.
        """
        options = self.left_options
        sheet = pick_preferences(book, options, KnownNames(), taken=[])
        if isinstance(sheet, Side) and not is_declared:
            return None
        trial = _trial_reading(sheet, options, KnownNames()).draft
        people = Directory(trial.names)
        if not is_declared:
            if not choose_each_other(people, set(trial.words)):
                return None
            warn("the choices are the people themselves, so they are read as roommates", trial.file)
        options = replace(options, are_roommates_stated=is_declared)
        self.left = self._read_side(sheet, options, KnownNames(owners=people, partners=people))
        # Roommates can have few such rules. They are read so that they are refused, not ignored.
        add_applicant_rules(self.rules.amendment, self.left, team_lists=None)
        if options.blanks == "last":
            input_limits.require_size(
                entries=len(trial.names) * (len(trial.names) - 1), file=trial.file
            )
            others = {
                name: [other for other in trial.names if other != name] for name in trial.names
            }
            self.left.rank_blanks_last(others)
        return build(self.left.draft, loose=True)

    def _two_sides(self, left: Book, right: Book | None, capacities: _Capacities | None) -> Market:
        """Return a market of applicants and places. Without `right`, the places are indifferent."""
        place_list = self._read_place_list(capacities, left, has_right_sheet=right is not None)
        listed = None if place_list is None else place_list.directory
        has_right_sheet = right is not None or self.left_options.side_column is not None
        options = replace(self.left_options, is_cells_shared=has_right_sheet)
        known = KnownNames(partners=listed)
        taken = self._tables_read()
        if right is not None and right.is_workbook and len(right.tables) == 1:
            taken += right.tables
        left_sheet = pick_preferences(left, options, known, taken)
        if options.side_column is not None and isinstance(left_sheet, Table):
            left_sheet, right_table = split_by_side(left_sheet, options)
            right = Book(right_table, encoding=None)
        if right is None:
            self.left = self._read_side(left_sheet, options, known)
            places = listed or self.left.partner_directory()
            self._complete_left(places, has_right_sheet=False)
            applicants = self.left.draft
            right_side = Side(indifferent_side(applicants, places.names, applicants.file))
        else:
            self.left, right_side = self._read_both(left_sheet, right, options, known)
            places = listed or Directory(right_side.draft.names)
            self._complete_left(places, has_right_sheet=True)
        self._set_seats(right_side, place_list)
        if right is not None and self.right_options.blanks == "last":
            _rank_unrated_applicants_last(self.left.draft, right_side)
        market = build(self.left.draft, right_side.draft, loose=True)
        _warn_of_unplaceable(market, right_side)
        return market

    def _tables_read(self) -> list[Table]:
        return [reading.table for reading in self.readings]

    def _read_side(self, sheet: Sheet, options: ReaderOptions, known: KnownNames) -> Side:
        """Read one side for good: with its rules about places, its faults and its warnings."""
        if isinstance(sheet, Side):
            if not any(sheet.draft.lengths) and options.blanks != "last":
                raise InputError(NOBODY_CHOOSES, sheet.draft.file, 1)
            return sheet
        reading = read_preferences(sheet, options, known)
        side = build_side(reading)
        if reading.columns_with("capacity"):
            if not side.rows:
                raise reading.error("the places are the columns here, so no column has their seats")
            side.draft.capacities = read_capacities(reading, side.rows)
        if side.rows and options.is_right:
            self.rules.add_place_rules(reading, side.rows)
            add_vetoes(self.rules.amendment, reading, side)
        check_lists(side, reading)
        accept(reading)
        self.readings.append(reading)
        return side

    def _read_place_list(
        self, capacities: _Capacities | None, left: Book, has_right_sheet: bool
    ) -> PlaceList | None:
        """Return the places that were given, or else those that the form's own workbook lists."""
        if isinstance(capacities, Mapping):
            return PlaceList.from_seats(capacities)
        reading = None
        if capacities is not None:
            reading = pick_and_read_places(capacities, self.place_options, left)
        elif not has_right_sheet and self.place_options.seats is None:
            reading = places_beside_form(left, self.left_options)
        if reading is None:
            return None
        place_list = PlaceList.from_reading(reading)
        self.rules.add_place_rules(reading, place_list.rows)
        reading.raise_faults()
        self.readings.append(reading)
        return place_list

    def _read_both(
        self, left_sheet: Sheet, right: Book, options: ReaderOptions, known: KnownNames
    ) -> tuple[Side, Side]:
        """Return the left and the right side. `options` and `known` are for the left sheet."""
        if right_side := read_preflib(right):
            left_side = self._read_side(left_sheet, options, known)
            _name_by_position(right_side, left_side)
            return left_side, right_side
        taken = self._tables_read()
        left_table = None
        if isinstance(left_sheet, Table) and options.side_column is None:
            left_table = left_sheet
            taken += left_table.parts
        # The right sheet may call the applicants by any column of the left one.
        known = replace(known, mentioned=right.vocabulary(without=left_table))
        trial = None
        with suppress(InputError):  # the right sheet's places may yet settle an ambiguity
            trial = _trial_reading(left_sheet, options, known)
        right_known = _known_for_right(known.partners, trial)
        is_cells_shared = self.right_options.cells == options.cells
        right_options = replace(self.right_options, is_cells_shared=is_cells_shared)
        try:
            right_sheet = pick_preferences(right, right_options, right_known, taken)
            right_side = self._read_side(right_sheet, right_options, right_known)
        except InputError:
            if trial is None:  # the left sheet's own error is the likelier cause, so raise that
                self._read_side(left_sheet, options, known)
            raise
        places = known.partners or PlaceDirectory(right_side.draft.names)
        left_side = self._read_side(left_sheet, options, replace(known, partners=places))
        return left_side, right_side

    def _complete_left(self, places: Directory, has_right_sheet: bool) -> None:
        """Spell the left side's entries as in `places`, take its rules, and rank its blanks."""
        left = self.left
        left.draft.respell(places)
        add_applicant_rules(self.rules.amendment, left, self.team_lists)
        # With two sheets, the option is meant for a sheet of values, and not for one of choices.
        has_choices = left.reading is not None and left.reading.layout == "choices"
        if self.left_options.blanks == "last" and not (has_right_sheet and has_choices):
            left.rank_blanks_last(dict.fromkeys(left.draft.names, places.names))

    def _set_seats(self, right: Side, place_list: PlaceList | None) -> None:
        """Take the seats from the first that has them.

        That is an option, the list of places, a column of the right sheet, or what stands
        beside the places' names. If none has, each place has one.
        """
        places = right.draft
        if place_list is not None:
            listed = place_list.finish(len(self.left.draft.names))
            are_blanks_last = self.right_options.blanks == "last"
            add_listed_places(right, listed, place_list.has_seats, are_blanks_last)
        beside_names = next((reading for reading in self.readings if reading.seats), None)
        has_row = any(kind == "seats" for one in self.readings for _, kind in one.skipped)
        if self.left_options.seats_row is not None and not has_row:
            row = quoted(self.left_options.seats_row)
            raise InputError(f"--seats-row: no matrix has a row {row} under the places' names")
        if self.place_options.seats is not None:
            places.capacities = [self.place_options.seats] * len(places.names)
            return
        has_column = any(reading.columns_with("capacity") for reading in self.readings)
        is_listed = place_list is not None and place_list.has_seats
        if (has_column or is_listed) and self.left_options.seats_row is None:
            return
        if beside_names is not None:
            set_seats_beside_names(places, beside_names.seats, beside_names.table.name)
        else:
            left = self.left.draft
            has_list = place_list is not None
            ask_if_too_few_seats(len(left.names), len(places.names), left.file, has_list)


def _trial_reading(sheet: Sheet, options: ReaderOptions, known: KnownNames) -> Side:
    """Read a side only to learn its names: with no warnings, and ignoring faults in cells."""
    if isinstance(sheet, Side):
        return sheet
    with suppress_input_warnings():
        return build_side(read_preferences(sheet, options, known))


def _known_for_right(listed_places: Directory | None, left: Side | None) -> KnownNames:
    """Return the names to expect in the right sheet, from whichever of the two is at hand."""
    if left is None:
        return KnownNames(owners=listed_places)
    return KnownNames(
        owners=listed_places or left.partner_directory(),
        partners=Directory(left.draft.names, noun="left agent"),
        left_heading=left.name_heading,
    )


def _name_by_position(right: Side, left: Side) -> None:
    """Give the left side's names to a right side from PrefLib, where the counts agree.

    Its voters have no names, so the k-th is the left side's k-th place. Its alternatives are the
    applicants in order, unless they all have applicants' names already.
    """
    draft = right.draft
    if left.all_partners is not None and len(left.all_partners) == len(draft.names):
        draft.names = list(left.all_partners)
    applicants = Directory(left.draft.names)
    alternatives = right.all_partners or []
    are_named = all(applicants.get(name, loose=True) is not None for name in alternatives)
    if len(alternatives) == len(applicants.names) and not are_named:
        applicant_of = dict(zip(alternatives, applicants.names, strict=True))
        draft.words = [applicant_of[str(word)] for word in draft.words]


def _rank_unrated_applicants_last(left: Draft, right: Side) -> None:
    """End each place's list with the applicants who chose it, and on whom it gave no view."""
    left.respell(Directory(right.draft.names))
    right.draft.respell(Directory(left.names))
    applicants_by_place = {}
    for place, tiers in indifferent_side(left, right.draft.names).tiers():
        applicants_by_place[place] = [name for tier in tiers for name in tier]
    right.rank_blanks_last(applicants_by_place)


def _warn_of_unplaceable(market: Market, right: Side) -> None:
    """Name the applicants who chose places, none of which lists them."""
    pair_counts = np.bincount(market.owner[market.mirror >= 0], minlength=market.n)
    unplaceable = np.flatnonzero((pair_counts == 0) & (market.length > 0))
    names = [market.label(agent) for agent in unplaceable.tolist() if agent in market.left]
    if names:
        warn(
            f"{some(names, 20)} cannot be placed anywhere: there is no row or no value here for "
            "any place that they chose (--right-blanks last ranks such applicants last)",
            right.draft.file,
        )
