"""The empty seats that could be used, with every limit kept. `load` is by agent."""

from collections.abc import Iterable

import numpy as np

from ipmatch.market.arrays import Ints
from ipmatch.market.market import Market


def free_seats(market: Market, load: Ints) -> Ints:
    """Return, by place, how many more it could take if no other place took any."""
    free = np.maximum(market.capacity - load, 0)
    for supervisor in market.rules.supervisors:
        places = list(supervisor.places)
        room = max(supervisor.capacity - load[places].sum(), 0)
        free[places] = np.minimum(free[places], room)
    for place, minimum in market.rules.minimums:
        if load[place] + free[place] < minimum:
            free[place] = 0
    return free


def count_usable_seats(market: Market, load: Ints) -> int:
    """Return how many more people all the places could take together."""
    free = free_seats(market, load)
    needed = {place: minimum for place, minimum in market.rules.minimums if load[place] == 0}
    places = np.arange(len(market.left), market.n)
    total = int(free[places[market.supervisor[places] < 0]].sum())
    for supervisor in market.rules.supervisors:
        room = supervisor.capacity - int(load[list(supervisor.places)].sum())
        ranges = ((needed.get(place, 0), int(free[place])) for place in supervisor.places)
        total += _largest_sum(ranges, max(room, 0))
    return total


def _largest_sum(ranges: Iterable[tuple[int, int]], limit: int) -> int:
    """Return the largest sum up to `limit` that takes, from each range, a number or nothing."""
    highest_from = {0: 0}  # by the lowest sum of some ranges, their highest
    for low, high in ranges:
        for lowest, highest in list(highest_from.items()):
            if low <= high and lowest + low <= limit:
                highest_from[lowest + low] = max(highest_from.get(lowest + low, 0), highest + high)
    return min(max(highest_from.values()), limit)
