"""The pairs in a file that a person may have edited, such as the sheet People of a workbook."""

from dataclasses import replace
from typing import NamedTuple

from ipmatch.formats.allocation_record import SavedAllocation
from ipmatch.formats.source import Source
from ipmatch.market.errors import did_you_mean, located, quoted, some
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import AgentPair
from ipmatch.market.people import People
from ipmatch.market.relisting import by_applicant
from ipmatch.result import Record
from ipmatch.sheets.allocation_book import require_saved_allocation
from ipmatch.sheets.identities import IdentityFinder
from ipmatch.sheets.opening import Book
from ipmatch.sheets.pair_tables import AgentFinder
from ipmatch.sheets.pairs import read_seat_rows


class Edited(NamedTuple):
    """An allocation's workbook as it stands.

    Attributes:
        saved: The allocation as it was made.
        pairs: The pairs of the sheet People.
        faults: A sentence for each row that cannot be read, and for the people who have no row.
    """

    saved: SavedAllocation
    pairs: list[AgentPair]
    faults: list[str]

    @property
    def instance(self) -> Instance:
        return self.saved.instance

    @property
    def is_changed(self) -> bool:
        return set(self.pairs) != set(market_of(self.instance).agent_pairs(self.saved.matching))

    @property
    def record(self) -> Record:
        """The record, without the verdicts on ties if they no longer apply."""
        return replace(self.saved.record, ties=None) if self.is_changed else self.saved.record


def read_edited(source: Source, advice: str) -> Edited:
    """Read a workbook. If it does not hold its market, raise an error that ends with the advice."""
    saved = require_saved_allocation(source, advice)
    market = market_of(saved.instance)
    people = People(saved.instance)
    places = AgentFinder(market.directories[1])
    rows = read_seat_rows(market, Book(source, encoding=None))
    found = IdentityFinder(saved.instance, source.name).find_all(rows)
    for row in rows:  # a row whose address was edited, or a second row, goes by its name
        if row.person not in found and len(called := people.all_called(row.person)) == 1:
            found[row.person] = called[0]
    made = by_applicant(market.agent_pairs(saved.matching))
    pairs = []
    faults = []
    mistyped = set()
    for row in rows:
        applicant = found.get(row.person)
        place = places.get(row.place)
        if applicant is None:
            faults.append(located(people.unknown(row.person), "People", row.line))
        elif place is not None:
            pairs.append((applicant, place))
        elif row.place:
            hint = did_you_mean(row.place, places.directory.names)
            faults.append(
                located(f"there is no place {quoted(row.place)}{hint}", "People", row.line)
            )
            mistyped.add(applicant)
    # They stay where they were, so that one slip does not read as many problems.
    for applicant in sorted(mistyped.difference(by_applicant(pairs))):
        pairs += [(applicant, place) for place in made.get(applicant, ())]
    seen = set(found.values())
    if missing := [people.label(one) for one in market.left if one not in seen]:
        faults.append(f"The sheet People has no row for {some(missing)}, who count as unplaced.")
    return Edited(saved, pairs, faults)
