"""All stable matchings of a strict one-to-one market, as sets of rotations (docs/proofs.md)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ipmatch.algorithms.lists import Lists


@dataclass
class Rotation:
    """A cycle of proposers, each of whom leaves its partner for the next one's."""

    leaves: list[int]  # entries
    takes: list[int]
    needs: set[int]  # earlier rotations that must happen first
    excludes: set[int] = field(default_factory=set)  # only for roommates


def rotations_after(lists: Lists, proposers: range, matched: Iterable[int]) -> list[Rotation]:
    """Every rotation that can follow a stable matching, in an order in which they can happen.

    `matched` has the proposers' entries. Roommates are all proposers and all receivers, with a
    separate partner in each role. Linear time.
    """
    owner, target, mirror = lists.owner, lists.target, lists.mirror
    proposes = {owner[entry]: entry for entry in matched}
    holds = {target[entry]: mirror[entry] for entry in proposes.values()}
    scan = {proposer: entry + 1 for proposer, entry in proposes.items()}
    rotations: list[Rotation] = []
    latest: dict[int, int] = {}  # proposer: the last rotation that moved it
    passed_in: dict[int, int] = {}  # proposer's entry: the rotation that took it further down
    outdone_in: dict[int, int] = {}  # receiver's entry: the rotation that gave it someone better

    def successor(proposer: int) -> int | None:
        """The partner of the next receiver who would take the proposer."""
        for entry in range(scan[proposer], lists.start[proposer + 1]):
            scan[proposer] = entry
            if target[entry] not in holds:  # never matched, so the proposer can never pass it
                return None
            if mirror[entry] < holds[target[entry]]:
                return target[holds[target[entry]]]
        return None

    def eliminate(cycle: list[int]) -> None:
        number = len(rotations)
        rotation = Rotation([proposes[p] for p in cycle], [scan[p] for p in cycle], set())
        for proposer, old, new in zip(cycle, rotation.leaves, rotation.takes, strict=True):
            causes = [latest.get(proposer), *(outdone_in.get(mirror[e]) for e in range(old, new))]
            rotation.needs.update(cause for cause in causes if cause not in (None, number))
            passed_in.update(dict.fromkeys(range(old, new), number))
            outdone_in.update(dict.fromkeys(range(mirror[new] + 1, holds[target[new]]), number))
            proposes[proposer], holds[target[new]] = new, mirror[new]
            scan[proposer], latest[proposer] = new + 1, number
        rotations.append(rotation)

    stuck = set(proposers) - set(proposes)
    path: dict[int, None] = {}
    for root in proposers:
        while root not in stuck:
            following = successor(next(reversed(path))) if path else root
            if following is None or following in stuck:
                stuck.update(path)
                path.clear()
            elif following not in path:
                path[following] = None
            else:
                cycle = [path.popitem()[0]]
                while cycle[-1] != following:
                    cycle.append(path.popitem()[0])
                eliminate(cycle)

    # Two roommates who have each moved past the other would block.
    for entry, number in passed_in.items():
        if mirror[entry] in passed_in:
            rotations[number].excludes.add(passed_in[mirror[entry]])
    return rotations


def cost_changes(rotations: list[Rotation], cost: Sequence[int]) -> list[int]:
    """`cost` gives each entry the cost of its pair."""
    return [sum(cost[e] for e in r.takes) - sum(cost[e] for e in r.leaves) for r in rotations]


def rotated(
    lists: Lists, matched: Iterable[int], rotations: list[Rotation], chosen: Iterable[int]
) -> set[int]:
    """One entry for each pair of the matching that the chosen rotations lead to."""

    def pairs(entries: Iterable[int]) -> set[int]:
        return {min(entry, lists.mirror[entry]) for entry in entries}

    matching = pairs(matched)
    for number in sorted(chosen):
        matching -= pairs(rotations[number].leaves)
        matching |= pairs(rotations[number].takes)
    return matching


def cheapest_closure(weights: list[int], implications: Iterable[tuple[int, int]]) -> set[int]:
    """The lightest set that holds b whenever it holds a, for each (a, b), by a minimum cut."""
    if min(weights, default=0) >= 0:
        return set()
    import networkx

    source, sink = -1, -2
    network = networkx.DiGraph(list(implications))  # without a capacity, an arc cannot be cut
    network.add_nodes_from([source, sink])
    for item, weight in enumerate(weights):
        network.add_edge(*((source, item) if weight < 0 else (item, sink)), capacity=abs(weight))
    _, (taken, _) = networkx.minimum_cut(network, source, sink)
    return taken - {source}
