"""Using the sheet Places of an earlier allocation as a list of places, without overfilling one.

A seat stays taken unless its holder is in the form, and so is being allocated anew.
"""

from collections import Counter
from dataclasses import replace

from ipmatch.formats.source import Source
from ipmatch.market.errors import counted
from ipmatch.market.instance import Instance
from ipmatch.market.market import Market
from ipmatch.market.origin import Origin
from ipmatch.sheets.allocation_book import is_allocation
from ipmatch.sheets.identities import IdentityFinder
from ipmatch.sheets.listings import listed_rows
from ipmatch.sheets.opening import Book
from ipmatch.sheets.pair_tables import AgentFinder
from ipmatch.sheets.pairs import read_seat_rows
from ipmatch.sheets.reading import Reading

_OUR_HEADINGS = {"Place", "Seats", "Filled", "Cut-off", "People"}
_REASON = "ipmatch wrote this sheet"


def find_taken_seats(reading: Reading) -> None:
    """Give their roles to the columns of seats, if ipmatch wrote this list of places.

    An option may name other seats, which are then all given out. `Free` means what no option does.
    """
    if not set(reading.headings) >= _OUR_HEADINGS or reading.options.seats is not None:
        return
    stated = reading.columns_with("capacity")
    if [reading.headings[column] for column in stated] not in ([], ["Free"]):
        return
    for column in stated:
        del reading.roles[column]
    reading.set_role(reading.headings.index("Seats"), "capacity", _REASON)
    reading.set_role(reading.headings.index("Filled"), "seats taken", _REASON)


def without_taken_seats(
    market: Market, origin: Origin, reading: Reading, source: Source | None
) -> tuple[Market, Origin]:
    """Return the market with the seats, limits and minimums that the earlier holders leave."""
    if source is not None and is_allocation(source):
        taken = _taken_by_people(market, origin, source)
    else:  # the sheet was saved by itself, so nothing says who they are
        taken = _all_filled(market, reading)
    if not taken.total():
        return market, origin

    reading.table.warn(
        f"people of the earlier allocation keep {counted(taken.total(), 'seat')}, so only the "
        "others are given out (--seats-column Seats gives out all)"
    )
    capacity = market.capacity.copy()
    for place, count in taken.items():
        capacity[place] = max(capacity[place] - count, 0)
    supervisors = []
    for supervisor in market.rules.supervisors:
        load = sum(taken[place] for place in supervisor.places)
        limit = max(supervisor.capacity - load, 0)
        minimum = max(supervisor.minimum - load, 0)
        supervisors.append(supervisor._replace(capacity=limit, minimum=minimum))
    remaining = ((place, least - taken[place]) for place, least in market.rules.minimums)
    minimums = tuple((place, least) for place, least in remaining if least > 0)
    rules = replace(market.rules, supervisors=tuple(supervisors), minimums=minimums)
    return replace(market, capacity=capacity, rules=rules), replace(origin, has_taken_seats=True)


def _taken_by_people(market: Market, origin: Origin, source: Source) -> Counter[int]:
    """Count the holders who are not in the form, by the sheet People with its changes by hand."""
    rows = read_seat_rows(market, Book(source, encoding=None))
    found = IdentityFinder(Instance(market, origin), source.name).find_all(rows)
    silent = set(origin.no_answer)
    answered = {name for name, one in found.items() if str(market.names[one]) not in silent}
    find_place = AgentFinder(market.directories[1]).get
    places = (find_place(row.place) for row in rows if row.person not in answered)
    return Counter(place for place in places if place is not None)


def _all_filled(market: Market, reading: Reading) -> Counter[int]:
    (column,) = reading.columns_with("seats taken")
    taken = Counter[int]()
    for name, row in listed_rows(reading):
        if not row.cells[column].isdecimal():
            raise reading.error("'Filled' must be a whole number; or give --seats-column", row.line)
        taken[market.directories[1].find(name, loose=True)] = int(row.cells[column])
    return taken
