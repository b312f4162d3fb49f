"""Király's 3/2-approximation for ties on one side: Algorithm 1 of Chen and Manlove."""

from collections.abc import Callable, Iterable

from ipmatch.algorithms.lists import DECISIONS, Lists, market_for, strict_side
from ipmatch.algorithms.seats import Seats
from ipmatch.market.checker import checked_matching
from ipmatch.market.errors import InputError
from ipmatch.market.instance import Instance
from ipmatch.market.market import Market
from ipmatch.market.matching import Matching
from ipmatch.market.names import Name


def kiraly(
    instance: Instance,
    *,
    order: Iterable[Name] = (),
    trace: Callable[[str], object] | None = None,
) -> Matching:
    """A stable matching of at least 2/3 of the largest size, in linear time (Király 2011).

    The side without ties applies; call its agents workers. A worker who is rejected everywhere is
    promoted and applies once more, now winning ties. Workers start in the given `order`, then in
    the instance's, and a rejected worker goes on at once. `trace` gets a line for each step.
    """
    market = market_for("kiraly", instance, DECISIONS)
    side = strict_side(market, "kiraly")
    lists, names = Lists(market), market.names
    start, target, rank, mirror = lists.start, lists.target, lists.rank, lists.mirror
    seats = Seats(lists.capacity)
    wanted = list(lists.capacity)
    next_entry = list(start)
    promoted = [False] * lists.n

    def rejects(entry: int) -> str:
        worker = lists.owner[entry]
        exhausted = next_entry[worker] == start[worker + 1]
        ending = f", {names[worker]} is exhausted" if exhausted else ""
        return f"{names[target[entry]]} rejects {names[worker]}{ending}"

    waiting = _workers(market, side, order)[::-1]
    while waiting:
        worker = waiting.pop()
        while wanted[worker]:
            if next_entry[worker] == start[worker + 1]:  # exhausted
                if promoted[worker] or start[worker] == start[worker + 1]:
                    break
                promoted[worker] = True
                next_entry[worker] = start[worker]
                if trace:
                    trace(f"{names[worker]} promoted and reactivated")
            entry = next_entry[worker]
            next_entry[worker] += 1
            firm = target[entry]
            # Definition 13.2: promotion decides between tied workers, and only between them.
            priority = 2 * rank[mirror[entry]] + (not promoted[worker])
            if not seats.accepts(firm, priority):
                if trace:
                    trace(f"{names[worker]} applies to {names[firm]}, {rejects(entry)}")
                continue
            rejected = seats.take(firm, priority, entry)
            if rejected == entry:  # a worker with several seats renewed a pair that it holds
                continue
            wanted[worker] -= 1
            if trace:
                w, f = names[worker], names[firm]
                loss = "" if rejected is None else f"{rejects(rejected)}, "
                trace(f"{w} applies to {f}, {loss}{{{w}, {f}}} added to the matching")
            if rejected is not None:
                wanted[lists.owner[rejected]] += 1
                waiting.append(lists.owner[rejected])
    return checked_matching(instance, lists.keys(seats.entries()))


def _workers(market: Market, side: str, order: Iterable[Name]) -> list[int]:
    try:
        first = [market.find(name, side, loose=True) for name in order]
    except InputError as error:
        raise InputError(f"the order must name {side} agents, who apply here: {error}") from None
    return list(dict.fromkeys([*first, *(market.left if side == "left" else market.right)]))
