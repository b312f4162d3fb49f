"""Gathering the rules of all sheets into one amendment, and applying it (docs/rules.md)."""

from ipmatch.market.amending import Amendment
from ipmatch.market.errors import InputError
from ipmatch.market.market import Market
from ipmatch.sheets.grid import NamedRow
from ipmatch.sheets.joining import Aliases, PersonFinder
from ipmatch.sheets.opening import Book
from ipmatch.sheets.priority import PriorityOptions, add_priority
from ipmatch.sheets.reading import Reading
from ipmatch.sheets.supervisors import Supervisors
from ipmatch.sheets.values import read_counts


class SheetRules:
    """The rules found so far.

    Attributes:
        amendment: The rules by name, each with the cell in which it was written.
        supervisors: What fills in the amendment's supervisors.
        readings: The readings of the supervisors' sheet and the priority sheet.
        priority_options: What the user said about the priority sheet.
        ranking_cells: Whether a matrix of supervisors' rankings holds `ranks` or `scores`, if the
            user said so.
    """

    def __init__(self, priority_options: PriorityOptions, ranking_cells: str | None = None) -> None:
        self.amendment = Amendment(loose=True)
        self.supervisors = Supervisors(self.amendment)
        self.readings: list[Reading] = []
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

    def apply(
        self, market: Market, supervisors: Book | None, priority: Book | None, aliases: Aliases
    ) -> Market:
        """Read the two sheets of rules, where given, and return the market with all the rules.

        Those sheets come last, because the market's names help to read them. `aliases` are
        the other ways in which the form knows its people.
        """
        if (supervisors or priority) and not market.two_sided:
            raise InputError("supervisors and priority need two sides, and these are roommates")
        if self.priority_options != PriorityOptions() and priority is None:
            raise InputError("--priority-column and --priority-first need --priority")
        if supervisors is not None:
            reading = self.supervisors.add_from_sheet(supervisors, market, self.ranking_cells)
            self.readings.append(reading)
        if priority is not None:
            applicants, _ = market.directories
            people = PersonFinder(applicants, aliases)
            reading = add_priority(self.amendment, priority, people, self.priority_options)
            self.readings.append(reading)
        self.supervisors.finish(market)
        return self.amendment.apply(market)
