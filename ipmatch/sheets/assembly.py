"""From the sheets of both sides and of the places to one market. Each helps to read the others."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ipmatch.formats import preflib
from ipmatch.market.draft import Draft, build, checked_capacity, indifferent_side
from ipmatch.market.errors import InputError, InputWarning, located, quoted, some
from ipmatch.market.market import Market
from ipmatch.market.names import Directory, loose_key
from ipmatch.market.origin import Origin
from ipmatch.sheets.grid import Table
from ipmatch.sheets.layouts import read_preferences
from ipmatch.sheets.listings import counts_in, listed_rows, read_places
from ipmatch.sheets.opening import Book, silence
from ipmatch.sheets.reading import Clues, Reading
from ipmatch.sheets.rules import RuleSheets
from ipmatch.sheets.sides import Side, build_side

_Sheet = Table | Side  # a PrefLib file is read at once


@dataclass
class Assembly:
    """`clues` are for the left sheet, and `other` for the right one."""

    clues: Clues
    other: Clues
    left: Side = field(default_factory=lambda: Side(Draft()))
    readings: list[Reading] = field(default_factory=list)
    rules: RuleSheets = field(default_factory=RuleSheets)
    team_lists: str | None = None

    def roommates(self, book: Book, is_said: bool) -> Market | None:
        """Unless it `is_said`, None if the choices are not evidently the people themselves."""
        sheet = _sheet(book, self.clues, [])
        if isinstance(sheet, Side) and not is_said:
            return None
        first = _rehearsal(sheet, self.clues).draft
        people, chosen = Directory(first.names), set(first.words)
        known = [name for name in chosen if people.get(name, loose=True) is not None]
        if not is_said:
            # Numbers may name both students and projects, so they prove nothing.
            if 2 * len(known) <= len(chosen) or all(loose_key(n).isdecimal() for n in known):
                return None
            _warn("the choices are the people themselves, so they are read as roommates", first)
        self.left = self._side(sheet, replace(self.clues, owners=people, partners=people))
        self.rules.add_applicants(self.left, None)  # so that they are refused, not ignored
        if self.clues.blanks == "last":
            _append_tier(
                self.left, {name: [n for n in first.names if n != name] for name in first.names}
            )
        return build(self.left.draft, loose=True)

    def two_sides(
        self, left: Book, right: Book | None, capacities: Book | Mapping[Any, Any] | None
    ) -> Market:
        places, taken = self._places(capacities, left), [r.table for r in self.readings]
        listed = None if places is None else Directory(places.names, noun="place")
        clues = replace(self.clues, partners=listed, shares_cells=right is not None)
        left_sheet = _sheet(left, clues, taken)
        if right is None:
            self.left = self._side(left_sheet, clues)
            directory = listed or Directory(
                list(dict.fromkeys(self.left.partners or self.left.draft.words))
            )
        else:
            other = self._both(left, left_sheet, clues, right, taken)
            directory = listed or Directory(other.draft.names)
        self.left.draft.respell(directory)
        is_choices = self.left.reading is not None and self.left.reading.layout == "choices"
        self.rules.add_applicants(self.left, self.team_lists)
        if clues.blanks == "last" and not (right and is_choices):
            _append_tier(self.left, dict.fromkeys(self.left.draft.names, directory.names))
        draft = self.left.draft
        if right is None:
            other = Side(indifferent_side(draft, directory.names, draft.file))
        if places is not None:
            self._give_seats(other, places)
        if right is not None and self.other.blanks == "last":
            draft.respell(Directory(other.draft.names))
            everyone = indifferent_side(draft, other.draft.names)
            other.draft.respell(Directory(draft.names))
            _append_tier(
                other,
                {name: [n for tier in tiers for n in tier] for name, tiers in everyone.tiers()},
            )
        market = build(draft, other.draft, loose=True)
        _warn_of_the_shut_out(market, other)
        return market

    def warn_of_other_sheets(self, books: list[Book | None]) -> None:
        used = [reading.table.name for reading in (*self.readings, *self.rules.readings)]
        if others := {
            t.name: None
            for b in books
            if b and b.is_workbook
            for t in b.tables
            if t.name not in used
        }:
            _warn(f"sheets that are not read: {some(list(map(quoted, others)), 9)}", Draft())

    def origin(self, market: Market) -> Origin:
        readings = [reading.to_dict() for reading in (*self.readings[::-1], *self.rules.readings)]
        origin = Origin(
            readings=readings,
            supervisors=self.rules.supervisor_of,
            has_priority=bool(self.rules.rules.priority),
        )
        if (form := self.left.reading) is None:
            return origin
        used = form.titles(sorted(form.having("choice", "partner", "value")), 4)
        places = some([market.label(place) for place in market.right[:7]], 6).replace(
            "and 1 more", "..."
        )
        what = f"{form.layout} in {used}" if used else f"a matrix of {form.meaning}"
        summary = (
            f"names in {form.titles(form.having('name'))}, {what}"
            + f"; places {places}" * market.two_sided
        )
        particulars = {
            form.headings[column] or form.title(column): {
                name: row.cells[column] for name, row in self.left.rows
            }
            for column in sorted(form.having("e-mail", "id"))
        }
        return replace(
            origin, summary=summary, particulars=particulars, choice_numbers=self.left.numbers
        )

    def _side(self, sheet: _Sheet, clues: Clues) -> Side:
        if isinstance(sheet, Side):
            return sheet
        side = build_side(reading := read_preferences(sheet, clues), clues)
        if reading.having("capacity") and side.rows:
            side.draft.capacities = [c or 0 for c in counts_in(reading, side.rows, "capacity", 1)]
        if clues.is_right and side.rows:
            self.rules.add_places(reading, side.rows)
        self._accept(reading)
        return side

    def _accept(self, reading: Reading) -> None:
        reading.raise_faults()
        reading.report()
        self.readings.append(reading)

    def _places(self, capacities: Book | Mapping[Any, Any] | None, left: Book) -> Draft | None:
        if capacities is None:
            return None
        if isinstance(capacities, Mapping):
            places = Draft("capacities")
            for name, seats in capacities.items():
                places.add(str(name), capacity=checked_capacity(seats, name))
            return places

        def read(table: Table) -> Reading:
            with silence():
                orders = _preflib(left)
            names = Directory(list(map(loose_key, orders.partners or ()))) if orders else None
            return read_places(table, Clues(mentioned=names or left.vocabulary(table)))

        reading = read(
            capacities.pick(lambda t: 1 + 2 * read(t).is_evident + (len(t.rows[0].cells) < 3))
        )
        places = Draft(reading.table.name)
        rows = listed_rows(reading)
        for (name, row), count in zip(rows, counts_in(reading, rows, "capacity", 1), strict=True):
            places.add(name, line=row.line, capacity=count or 0)
        self.rules.add_places(reading, rows)
        self._accept(reading)
        return places

    def _both(
        self, left: Book, left_sheet: _Sheet, clues: Clues, right: Book, taken: list[Table]
    ) -> Side:
        if orders := _preflib(right):
            self.left = self._side(left_sheet, clues)
            return _by_position(orders, self.left)
        # The right side may know people by any column.
        own = left_sheet if isinstance(left_sheet, Table) else None
        clues, first = replace(clues, mentioned=right.vocabulary(own, None)), None
        with suppress(InputError):  # the right side's places may settle what is in doubt
            first = _rehearsal(left_sheet, clues)
        other = replace(
            self.other, owners=clues.partners, shares_cells=self.other.cells == clues.cells
        )
        if first is not None:
            chosen = Directory(list(dict.fromkeys(first.partners or first.draft.words)))
            people = Directory(first.draft.names, noun="left agent")
            other = replace(
                other, owners=clues.partners or chosen, partners=people, left_heading=first.heading
            )
        taken = [*taken, own] if own else taken
        try:
            side = self._side(_sheet(right, other, taken), other)
        except InputError:
            if first is None:
                self._side(left_sheet, clues)  # its own fault is the likelier cause
            raise
        places = clues.partners or Directory(side.draft.names, noun="place")
        self.left = self._side(left_sheet, replace(clues, partners=places))
        return side

    def _give_seats(self, right: Side, places: Draft) -> None:
        draft, listed = right.draft, Directory(places.names, noun="place")
        if right.reading is not None and right.reading.having("capacity"):
            _warn(f"its capacities are replaced by those of {places.file}", draft)
        unranked = dict(enumerate(places.names))
        for position, name in enumerate(draft.names):
            place = listed.get(name, loose=True)
            if place is None:
                raise draft.error(
                    position, f"{places.file} has no capacity for {listed.unknown(name)}"
                )
            draft.capacities[position] = places.capacities[place]
            unranked.pop(place, None)
        for place, name in unranked.items():
            draft.add(name, capacity=places.capacities[place])
        if unranked and self.other.blanks != "last":
            _warn(
                f"no preferences for {some(list(map(quoted, unranked.values())))}; nobody "
                "can go there",
                draft,
            )


def _preflib(book: Book) -> Side | None:
    if book.source is None or not preflib.recognises(book.source):
        return None
    draft, alternatives = preflib.read_orders(book.source)
    return Side(draft, partners=alternatives)


def _sheet(book: Book, clues: Clues, taken: list[Table]) -> _Sheet:
    def merit(table: Table) -> int:
        reading = read_preferences(table, replace(clues, shares_cells=True))
        return 1 + reading.is_evident + (reading.is_evident and reading.layout != "matrix")

    return _preflib(book) or book.pick(merit, taken)


def _rehearsal(sheet: _Sheet, clues: Clues) -> Side:
    """A silent first reading, to learn the names that the real one can rely on."""
    with silence():
        return (
            sheet if isinstance(sheet, Side) else build_side(read_preferences(sheet, clues), clues)
        )


def _by_position(right: Side, left: Side) -> Side:
    """PrefLib's voters have no names: the k-th is the left sheet's k-th place."""
    draft = right.draft
    if left.partners is not None and len(left.partners) == len(draft.names):
        draft.names = list(left.partners)
    people, alternatives = Directory(left.draft.names), right.partners or []
    if len(alternatives) == len(people.names) and any(
        people.get(a, True) is None for a in alternatives
    ):
        person = dict(zip(alternatives, people.names, strict=True))
        draft.words = [person[str(entry)] for entry in draft.words]
    return right


def _append_tier(side: Side, candidates: Mapping[Any, Any]) -> None:
    """Those on whom an owner gave no view come last in its list, all equal."""
    old, refused = side.draft, {(loose_key(a), loose_key(b)) for a, b in side.refused}
    side.draft = Draft(old.file)
    for (name, tiers), line in zip(old.tiers(), old.lines, strict=True):
        listed, key = {entry for tier in tiers for entry in tier}, loose_key(name)
        rest = [
            n
            for n in candidates.get(name, ())
            if n not in listed and not (refused and (key, loose_key(n)) in refused)
        ]
        side.draft.add_tiers(name, [*tiers, rest], line)
    side.draft.capacities = old.capacities


def _warn_of_the_shut_out(market: Market, right: Side) -> None:
    listed = np.bincount(market.owner[market.mirror >= 0], minlength=market.n)
    shut_out = np.flatnonzero((listed == 0) & (market.length > 0))
    if names := [market.label(agent) for agent in shut_out.tolist() if agent in market.left]:
        _warn(
            f"{some(names, 20)} cannot be placed anywhere: there is no row or no value "
            "here for any "
            "place that they chose (--right-blanks last ranks such applicants last)",
            right.draft,
        )


def _warn(message: str, draft: Draft) -> None:
    warnings.warn(located(message, draft.file), InputWarning, stacklevel=2)
