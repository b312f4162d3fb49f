"""`read_sheets`: an instance from a sheet for each side and a table of capacities."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ipmatch.formats import preflib
from ipmatch.formats.source import Source
from ipmatch.market.draft import (
    Draft,
    build,
    checked_capacity,
    indifferent_side,
    warn_of_one_sided_entries,
)
from ipmatch.market.errors import InputError, InputWarning, located, quoted, require_choice, some
from ipmatch.market.instance import Instance
from ipmatch.market.market import Market
from ipmatch.market.names import Directory, loose_key
from ipmatch.sheets.capacities import has_capacity_heading, read_capacities
from ipmatch.sheets.choices import choice_header, read_choices
from ipmatch.sheets.grid import Table, open_source, table_of
from ipmatch.sheets.long_tables import long_header, read_long
from ipmatch.sheets.matrices import read_matrix
from ipmatch.sheets.people import Reading, Side

CELLS = ("choices", "scores", "ranks")
_Sheet = Table | Side  # a PrefLib file is read at once


def read_sheets(
    left: Any,
    right: Any = None,
    capacities: Any = None,
    *,
    cells: str | None = None,
    right_cells: str | None = None,
    roommates: bool | None = None,
    id_column: str | None = None,
    columns: Sequence[str] | None = None,
    resubmissions: str | None = None,
    zeros: str | None = None,
    right_rows: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """An instance from CSV, TSV, xlsx or PrefLib files, or pandas frames (docs/sheets.md).

    right          without it, that side is indifferent
    capacities     a table or a dictionary; without it each place has one seat
    cells          what a matrix holds, `scores` or `ranks`; by default cells are `choices`
    right_cells    the same for `right`, if it differs
    roommates      whether the people of `left` choose each other; by default their names tell
    id_column, columns   the headings in `left` of the names, and of the preferences
    resubmissions  keep the `first` or `last` row of someone who has two
    zeros          whether a 0 in a matrix is `acceptable` or `unacceptable`
    right_rows     the side, `left` or `right`, whose names run down the right side's matrix
    """
    options = {
        "kind of cells": (cells, CELLS),
        "kind of right cells": (right_cells, CELLS),
        "rule for resubmissions": (resubmissions, ("first", "last")),
        "rule for zeros": (zeros, ("acceptable", "unacceptable")),
        "side of the rows": (right_rows, ("left", "right")),
    }
    for kind, (value, allowed) in options.items():
        if value is not None:
            require_choice(kind, value, allowed)
    if roommates and not (right is None and capacities is None):
        raise InputError("roommates have one sheet, and no capacities")
    named = [columns] if isinstance(columns, str) else columns
    reading = Reading(cells, id_column, named and list(map(str, named)), resubmissions, zeros)
    sheet = _sheet(open_source(left, encoding))
    if right is None and capacities is None:
        market = _alone(sheet, reading, roommates)
    else:
        other = Reading(right_cells or cells, None, None, resubmissions, zeros, right_rows, True)
        market = _two_sides(
            sheet,
            reading,
            None if right is None else _sheet(open_source(right, encoding)),
            other,
            None if capacities is None else _places(capacities, encoding),
        )
    warn_of_one_sided_entries(market)
    return Instance(market)


def single_sheet(source: Source) -> Market:
    return _alone(_sheet(source), Reading(), None)


def _sheet(source: Source | Table) -> _Sheet:
    if isinstance(source, Source) and preflib.recognises(source):
        draft, alternatives = preflib.read_orders(source)
        return Side(draft, partners=alternatives)
    return table_of(source, lambda t: _has_choices(t) or long_header(t, Reading()) is not None)


def _has_choices(table: Table) -> bool:
    return choice_header(table) is not None


def _side(sheet: _Sheet, reading: Reading, shares_cells: bool = False) -> Side:
    """With `shares_cells`, the kind of cells may be meant for the other sheet alone."""
    if isinstance(sheet, Side):
        return sheet
    if reading.cells != "choices" and (at := long_header(sheet, reading)) is not None:
        return read_long(sheet, at, reading)
    if reading.cells in ("scores", "ranks") and not (shares_cells and _has_choices(sheet)):
        return read_matrix(sheet, reading, reading.cells)
    return read_choices(sheet, reading)


def _places(capacities: Any, encoding: str | None) -> Draft:
    if not isinstance(capacities, Mapping):
        source = open_source(capacities, encoding)
        return read_capacities(
            table_of(source, lambda t: t.header_at(has_capacity_heading) is not None)
        )
    places = Draft("capacities")
    for name, seats in capacities.items():
        places.add(str(name), capacity=checked_capacity(seats, name))
    return places


def _rehearsal(sheet: _Sheet, reading: Reading, shares_cells: bool = False) -> Side:
    """A silent first reading, to learn the names that the real one can rely on."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return _side(sheet, replace(reading, zeros=reading.zeros or "acceptable"), shares_cells)


def _alone(sheet: _Sheet, reading: Reading, roommates: bool | None) -> Market:
    if roommates is not False and (roommates or isinstance(sheet, Table)):
        first = _rehearsal(sheet, reading).draft
        people = Directory(first.names)
        chosen = set(first.words)
        known = [name for name in chosen if people.get(name, loose=True) is not None]
        # Numbers may name both students and projects, so they prove nothing.
        evident = 2 * len(known) > len(chosen) and not all(loose_key(n).isdecimal() for n in known)
        if roommates or evident:
            if not roommates:
                _warn("the choices are the people themselves, so they are read as roommates", first)
            return build(
                _side(sheet, replace(reading, owners=people, partners=people)).draft, loose=True
            )
    return _two_sides(sheet, reading, None, reading, None)


def _two_sides(
    left_sheet: _Sheet,
    reading: Reading,
    right_sheet: _Sheet | None,
    other: Reading,
    places: Draft | None,
) -> Market:
    listed = None if places is None else Directory(places.names, noun="place")
    reading, right = replace(reading, partners=listed), None
    if right_sheet is None:
        left = _side(left_sheet, reading)
    else:
        left, right = _both(left_sheet, reading, right_sheet, other)
    if right is None:
        directory = listed or Directory(list(dict.fromkeys(left.partners or left.draft.words)))
        for entry, name in enumerate(left.draft.words):
            if (place := directory.get(name, loose=True)) is not None:
                left.draft.words[entry] = directory.names[place]
        right = Side(indifferent_side(left.draft, directory.names, left.draft.file))
    if places is not None:
        _give_seats(right, places)
    return build(left.draft, right.draft, loose=True)


def _both(
    left_sheet: _Sheet, reading: Reading, right_sheet: _Sheet, other: Reading
) -> tuple[Side, Side]:
    """Each sheet's names help to read the other."""
    first = _rehearsal(left_sheet, reading, shares_cells=True)
    if isinstance(right_sheet, Side):
        return _side(left_sheet, reading), _by_position(right_sheet, first)
    owners = reading.partners or Directory(list(dict.fromkeys(first.partners or first.draft.words)))
    other = replace(other, owners=owners, left_heading=first.heading)
    people = Directory(first.draft.names, noun="left agent")
    if reading.id_column is None:  # the right side may know people by another column
        try:
            named = _rehearsal(right_sheet, other, shares_cells=True)
            reading = replace(reading, owners=Directory(list(set(named.draft.words))))
            people = Directory(_rehearsal(left_sheet, reading, True).draft.names, noun="left agent")
        except InputError:
            reading = replace(reading, owners=None)
    right = _side(right_sheet, replace(other, partners=people), shares_cells=True)
    places = reading.partners or Directory(right.draft.names, noun="place")
    return _side(left_sheet, replace(reading, partners=places), shares_cells=True), right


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


def _give_seats(right: Side, places: Draft) -> None:
    draft, listed = right.draft, Directory(places.names, noun="place")
    if right.has_capacities:
        _warn(f"its capacities are replaced by those of {places.file}", draft)
    unranked = dict(enumerate(places.names))
    for position, name in enumerate(draft.names):
        place = listed.get(name, loose=True)
        if place is None:
            raise draft.error(position, f"{places.file} has no capacity for {listed.unknown(name)}")
        draft.capacities[position] = places.capacities[place]
        unranked.pop(place, None)
    for place, name in unranked.items():
        draft.add(name, capacity=places.capacities[place])
    if unranked:
        _warn(
            f"no preferences for {some(list(map(quoted, unranked.values())))}; nobody can go there",
            draft,
        )


def _warn(message: str, draft: Draft) -> None:
    warnings.warn(located(message, draft.file), InputWarning, stacklevel=2)
