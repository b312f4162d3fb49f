"""Gathering the rules of all sheets into one amendment, and applying it (docs/rules.md)."""

from dataclasses import replace
from typing import NamedTuple

from ipmatch.market.amending import Amendment
from ipmatch.market.errors import InputError
from ipmatch.market.market import Market
from ipmatch.market.origin import Origin
from ipmatch.sheets.grid import NamedRow
from ipmatch.sheets.joining import PersonFinder
from ipmatch.sheets.opening import Book
from ipmatch.sheets.priority import PriorityOptions, add_priority
from ipmatch.sheets.reading import Reading
from ipmatch.sheets.review import describe
from ipmatch.sheets.roster import with_roster
from ipmatch.sheets.supervisors import Supervisors
from ipmatch.sheets.values import read_counts


class RuleBooks(NamedTuple):
    """The sheets that are read once the market is known. Each is None if it is not given."""

    supervisors: Book | None
    priority: Book | None
    roster: Book | None


class SheetRules:
    """The rules found so far.

    Attributes:
        amendment: The rules by name, each with the cell in which it was written.
        supervisors: What fills in the amendment's supervisors.
        priority_options: What the user said about the priority sheet.
        ranking_cells: Whether a matrix of supervisors' rankings holds `ranks` or `scores`, if the
            user said so.
    """

    def __init__(self, priority_options: PriorityOptions, ranking_cells: str | None = None) -> None:
        self.amendment = Amendment(loose=True)
        self.supervisors = Supervisors(self.amendment)
        self.priority_options = priority_options
        self.ranking_cells = ranking_cells

    def add_place_rules(self, reading: Reading, rows: list[NamedRow]) -> None:
        """Add the minimums and supervisors of a sheet that has a row for each place."""
        minimums = read_counts(reading, rows, "minimum", default=0)
        for (place, row), minimum in zip(rows, minimums, strict=True):
            if minimum:
                self.amendment.minimums[place] = minimum
                self.amendment.where["minimums", place] = reading.location(row, "minimum")
        self.supervisors.add_from_places(reading, rows)

    def apply(self, market: Market, origin: Origin, books: RuleBooks) -> tuple[Market, Origin]:
        """Read the sheets that are given, and return the market with all the rules, and its origin.

        Those sheets come last, because the market's names help to read them.
        """
        supervisors, priority, roster = books
        if (supervisors or priority) and not market.two_sided:
            raise InputError("supervisors and priority need two sides, and these are roommates")
        if self.priority_options != PriorityOptions() and priority is None:
            raise InputError("--priority-column and --priority-first need --priority")
        if roster is not None:
            market, origin = with_roster(market, origin, roster)
        readings = []
        if supervisors is not None:
            readings.append(
                self.supervisors.add_from_sheet(supervisors, market, self.ranking_cells)
            )
        if priority is not None:
            applicants, _ = market.directories
            people = PersonFinder(applicants, origin.aliases)
            options = self.priority_options
            reading, is_lowest_first = add_priority(self.amendment, priority, people, options)
            readings.append(reading)
            sign = -1 if is_lowest_first else 1
            marks = {str(name): sign * mark for name, mark in self.amendment.priority.items()}
            origin = replace(origin, marks=marks, is_lowest_first=is_lowest_first)
        self.supervisors.finish(market)
        origin = replace(
            origin,
            readings=[*origin.readings, *map(describe, readings)],
            supervisors={**origin.supervisors, **self.supervisors.by_place},
        )
        return self.amendment.apply(market), origin
