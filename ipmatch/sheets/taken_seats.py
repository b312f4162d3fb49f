"""Using the sheet Places of an earlier allocation as a list of places, without overfilling one.

A seat stays taken unless its holder is in the form, and so is being allocated anew.
"""

from dataclasses import replace

from ipmatch.market.errors import counted
from ipmatch.market.market import Market
from ipmatch.market.names import Directory
from ipmatch.sheets.listings import listed_rows
from ipmatch.sheets.reading import Reading

_OUR_HEADINGS = {"Place", "Seats", "Filled", "Cut-off", "People"}
_FREE = "Free"
_SEPARATOR = ", "
_MAX_PARTS_OF_NAME = 4  # a name may have the separator in it


def find_taken_seats(reading: Reading) -> None:
    """Give their roles to the columns of seats, if ipmatch wrote this list of places.

    The options may give out all the seats instead.
    """
    if not set(reading.headings) >= _OUR_HEADINGS or reading.options.seats is not None:
        return
    stated = [reading.headings[column] for column in reading.columns_with("capacity")]
    if stated not in ([], [_FREE]):
        return
    if not stated:
        reading.set_role(reading.headings.index("Seats"), "capacity", "ipmatch wrote this sheet")
    for heading in ("Filled", "People"):
        reading.set_role(reading.headings.index(heading), "seats taken", "ipmatch wrote this sheet")


def without_taken_seats(market: Market, reading: Reading) -> Market:
    """Return the market with the seats, limits and minimums that the earlier holders leave."""
    if not reading.columns_with("seats taken"):
        return market
    applicants, places = market.directories
    filled, people = map(reading.headings.index, ("Filled", "People"))
    taken = {}
    for name, row in listed_rows(reading):
        if not row.cells[filled].isdecimal():
            raise reading.error("'Filled' must be a whole number; or give --seats-column", row.line)
        count = int(row.cells[filled]) - _count_applicants(row.cells[people], applicants)
        taken[places.find(name, loose=True)] = max(count, 0)
    if not any(taken.values()):
        return market

    seats = counted(sum(taken.values()), "seat")
    reading.table.warn(
        f"people who are not in the form keep {seats}, so only the others are given out "
        "(--seats-column Seats gives out all)"
    )
    capacity = market.capacity.copy()
    if reading.headings[reading.columns_with("capacity")[0]] != _FREE:
        for place, count in taken.items():
            capacity[place] = max(capacity[place] - count, 0)
    supervisors = []
    for supervisor in market.rules.supervisors:
        load = sum(taken.get(place, 0) for place in supervisor.places)
        limit = max(supervisor.capacity - load, 0)
        minimum = max(supervisor.minimum - load, 0)
        supervisors.append(supervisor._replace(capacity=limit, minimum=minimum))
    # A place that has holders is open, and so has its minimum already.
    minimums = tuple(each for each in market.rules.minimums if not taken.get(each[0]))
    rules = replace(market.rules, supervisors=tuple(supervisors), minimums=minimums)
    return replace(market, capacity=capacity, rules=rules)


def _count_applicants(cell: str, applicants: Directory) -> int:
    parts = cell.split(_SEPARATOR)
    names = {
        _SEPARATOR.join(parts[start : start + length])
        for start in range(len(parts))
        for length in range(1, _MAX_PARTS_OF_NAME + 1)
    }
    return len({applicants.get(name, loose=True) for name in names} - {None})
