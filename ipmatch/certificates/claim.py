"""What a certificate is about: the pairs and costs of a market, and the matching that it names."""

import hashlib
import json
import math
from collections import Counter, defaultdict
from fractions import Fraction
from typing import Any, NamedTuple

FORMAT, VERSION = "ipmatch-certificate", 1
# What each objective counts: a pair, a left agent's rank, a right agent's rank.
COUNTS = {
    "max-size": (1, 0, 0), "min-size": (1, 0, 0), "max-weight": (0, 0, 0),
    "egalitarian": (0, 1, 1), "left-cost": (0, 1, 0), "right-cost": (0, 0, 1),
}  # fmt: skip
MILLIONTHS = 10**6  # weights are whole numbers of them


class Unproven(Exception):
    """The certificate is well formed, but its claim does not follow."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise Unproven(fault)


def digest(market: dict[str, Any]) -> str:
    """Of the lists, seats and supervisors. Each tie is sorted, so no order in a file matters."""
    content = {key: market[key] for key in ("left", "right", "seats", "supervisors")}
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


class Score(NamedTuple):
    """An objective's value is `constant + unit * score`, and a lower score is better."""

    costs: list[int]  # by pair
    unit: Fraction
    constant: Fraction

    def value(self, score: int) -> int | float:
        exact = self.constant + self.unit * score
        return int(exact) if exact.denominator == 1 else float(exact)


class Claim:
    """*Owners* are the left agents or roommates, then the right agents, then the supervisors."""

    def __init__(self, market: dict[str, Any], certificate: dict[str, Any]) -> None:
        self.certificate, self.two_sided = certificate, market["right"] is not None
        require(certificate["market"] == digest(market), "it is for another market")
        tables = [market["left"], market["right"] or {}, market["supervisors"]]
        order, self.names = certificate["owners"], list[str]()
        require(list(map(sorted, order)) == list(map(sorted, tables)), "its owners are not these")
        numbers = []
        for names in order:
            numbers.append({name: len(self.names) + at for at, name in enumerate(names)})
            self.names += names
        self.left, self.right = numbers[0], numbers[self.two_sided]
        self.agents = len(numbers[0]) + len(numbers[1])
        self.ranks = [_ranks(tables[0][name], self.right) for name in order[0]]
        self.ranks += [_ranks(tables[1][name], self.left) for name in order[1]]
        self.seats = [1] * len(order[0]) + [market["seats"][name] for name in order[1]]
        self.supervisor: dict[int, int] = {}
        for name, owner in numbers[2].items():
            places, seats, ranking = tables[2][name]
            self.supervisor |= {self.right[place]: owner for place in places}
            self.ranks.append(_ranks(ranking or [], self.left))
            self.seats.append(seats)
        self.assigned, excluded = (self.named(certificate[key]) for key in ("assigned", "excluded"))
        for key, own in (("assigned", self.assigned), ("excluded", excluded)):
            for a, b in market[key]:
                require(self.named([[a, b]]) <= own, f"it lacks the {key} pair {a} - {b}")
        require(self.assigned.isdisjoint(excluded), "it has a pair both assigned and excluded")
        for a, b in self.assigned:
            for owner in (a, b, *([self.supervisor[b]] if b in self.supervisor else [])):
                self.seats[owner] -= 1
        require(min(self.seats, default=0) >= 0, "it assigns more than there are seats")
        self._list_pairs(excluded)
        forced = self.named(certificate["forced"]) - self.assigned
        forbidden = self.named(certificate["forbidden"])
        require(forced <= self.pair.keys(), "a forced pair cannot be matched")
        require(not forbidden & self.assigned, "an assigned pair is forbidden")
        self.forced = sorted(self.pair[pair] for pair in forced)
        self.forbidden = {self.pair[pair] for pair in forbidden if pair in self.pair}
        self.weights = self.read_weights(certificate["weights"])
        uses_weights = "max-weight" in certificate["objective"].split(",")
        require(uses_weights or not self.weights, "it has weights that no objective uses")

    def read_weights(self, rows: list[list[str]]) -> dict[tuple[int, int], int]:
        """In millionths."""
        weights: dict[tuple[int, int], int] = {}
        for a, b, text in rows:
            (pair,) = self.named([[a, b]])
            weight = int(text.replace(".", ""))
            require(weights.setdefault(pair, weight) == weight, f"it has two weights for {a} - {b}")
        return weights

    def named(self, pairs: list[list[str]]) -> set[tuple[int, int]]:
        require(all(a in self.left and b in self.right for a, b in pairs), "it names a stranger")
        numbered = ((self.left[a], self.right[b]) for a, b in pairs)
        return {(min(pair), max(pair)) for pair in numbered}

    def _list_pairs(self, excluded: set[tuple[int, int]]) -> None:
        """A pair's `ends` are its owners, each with the rank it gives. The first has one seat."""
        self.pair: dict[tuple[int, int], int] = {}
        self.ends: list[tuple[tuple[int, int], ...]] = []
        for a in range(len(self.left)):
            for b, rank in self.ranks[a].items() if self.seats[a] else ():
                if a < b and self.seats[b] and a in self.ranks[b] and (a, b) not in excluded:
                    self.pair[a, b] = len(self.ends)
                    self.ends.append(((a, rank), (b, self.ranks[b][a])))
                    if (above := self.supervisor.get(b)) is not None:
                        self.ends[-1] += ((above, self.ranks[above].get(a, 0)),)

    def score(self, objective: str) -> Score:
        require(objective in COUNTS, f"{objective!r:.40} is not a sum over pairs")
        each, *sides = COUNTS[objective]
        require(self.two_sided or sides[0] == sides[1], f"{objective} needs two sides")
        factor = [sides[owner >= len(self.left)] for owner in range(self.agents)]
        given = self.certificate["unmatched_cost"]
        alone = [len(ranks) if given is None else given for ranks in self.ranks]
        scale = MILLIONTHS if objective == "max-weight" else 1
        weight = self.weights if objective == "max-weight" else {}
        constant = sum(
            f * seats * n for f, seats, n in zip(factor, self.seats, alone, strict=False)
        )
        for a, b in self.assigned:  # a partner who is not on the list comes after all who are
            ranks = (
                factor[v] * self.ranks[v].get(w, len(self.ranks[v])) for v, w in ((a, b), (b, a))
            )
            constant += each + weight.get((a, b), 0) + sum(ranks)
        costs = [
            each + weight.get((a, b), 0) + factor[a] * (r - alone[a]) + factor[b] * (s - alone[b])
            for (a, r), (b, s), *_ in self.ends
        ]
        unit = (math.gcd(*costs) or 1) * (-1 if objective.startswith("max") else 1)
        return Score([c // unit for c in costs], Fraction(unit, scale), Fraction(constant, scale))

    def matching(self, pairs: list[list[str]]) -> set[int]:
        """The numbers of these pairs but the assigned. They must be a solution."""
        named = self.named(pairs)
        require(len(named) == len(pairs), "its matching repeats a pair")
        require(self.assigned <= named, "its matching lacks an assigned pair")
        require(named - self.assigned <= self.pair.keys(), "its matching has an unacceptable pair")
        return self.solution({self.pair[pair] for pair in named - self.assigned})

    def solution(self, held: set[int]) -> set[int]:
        require(held.issuperset(self.forced), "its matching lacks a forced pair")
        require(held.isdisjoint(self.forbidden), "its matching has a forbidden pair")
        loads = Counter(owner for pair in held for owner, _ in self.ends[pair])
        require(all(n <= self.seats[v] for v, n in loads.items()), "its matching has too few seats")
        require(self.blocking(held) is None, "its matching is not stable")
        return held

    def blocking(self, held: set[int]) -> int | None:
        """A pair whose applicant would gain, and could take a free seat or displace someone."""
        worst = [-1] * len(self.seats)
        room = self.seats.copy()
        present: dict[int, int] = {}  # each applicant's supervisor
        worst_by_place: defaultdict[int, dict[int, int]] = defaultdict(dict)  # by supervisor
        for pair in held:
            for owner, rank in self.ends[pair]:
                worst[owner] = max(worst[owner], rank)
                room[owner] -= 1
            (applicant, _), (place, _), *above = self.ends[pair]
            for supervisor, rank in above:
                present[applicant] = supervisor
                places = worst_by_place[supervisor]
                places[place] = max(places.get(place, -1), rank)
        for pair, ((applicant, own), (place, theirs), *above) in enumerate(self.ends):
            if not room[applicant] and worst[applicant] <= own:
                continue
            if worst[place] > theirs:
                return pair
            if room[place] and all(
                room[supervisor]
                or present.get(applicant) == supervisor
                or any(q != place and r > rank for q, r in worst_by_place[supervisor].items())
                for supervisor, rank in above
            ):
                return pair
        return None

    def could_displace(self, pair: int, other: int) -> bool:
        """Whether `pair` could take the slot of `other`, given a seat if their places differ."""
        (applicant, _), (place, rank), *above = self.ends[pair]
        (holder, _), (other_place, other_rank), *other_above = self.ends[other]
        if place == other_place:
            return other_rank > rank
        if not above or not other_above or above[0][0] != other_above[0][0]:
            return False
        return holder == applicant or other_above[0][1] > above[0][1]


def _ranks(tiers: list[list[str]], numbers: dict[str, int]) -> dict[int, int]:
    """A rank counts those who are strictly better."""
    ranks: dict[int, int] = {}
    for tier in tiers:
        rank = len(ranks)
        for name in tier:
            ranks[numbers[name]] = rank
    return ranks
