"""Following a proof, a step at a time. docs/certificates.md has the argument for each.

An owner's *cut-off* is the rank of its worst partner if it is full, and `NOT_FULL` otherwise.
"""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import islice
from typing import Any

from ipmatch.certificates.claim import Claim, Score, Unproven, require
from ipmatch.certificates.shape import whole

NOT_FULL = 2**40
_OPPOSITE = {"by": "past", "past": "by", "with": "without", "without": "with"}
# A variable is a pair, which is 1 if matched, or (owner, rank), which is 1 if full by that rank.
Row = tuple[list[tuple[Any, int]], int]  # the sum of these terms is at least that


class Proof:
    """What is known of any solution that would beat the claim."""

    def __init__(self, claim: Claim) -> None:
        self.claim, self.ends, self.seats = claim, claim.ends, claim.seats
        self.lists: list[list[tuple[int, int]]] = [[] for _ in claim.seats]  # ranks and pairs
        for pair, ends in enumerate(claim.ends):
            for owner, rank in ends:
                self.lists[owner].append((rank, pair))
        for entries in self.lists:
            entries.sort()
        self.low, self.high = [0] * len(self.seats), [NOT_FULL] * len(self.seats)
        self.out = [pair in claim.forbidden for pair in range(len(self.ends))]
        self.clash, self.pairs = [False], list(range(len(self.ends)))
        self.trail: list[tuple[list[Any], int, Any]] = []
        self.supposed: list[tuple[int, list[Any]]] = []
        self.ceilings: list[tuple[list[int], int]] = []  # costs, and the most that they come to
        self.is_done = False
        self.guards = self._guards()
        self.poll: Callable[[], object] = lambda: None  # may raise, to end a long step
        for pair in claim.forced:
            self._learn("with", *(owner for owner, _ in self.ends[pair][:2]))

    def step(self, step: list[Any]) -> None:
        """Suppose something, or refute the last supposition. With none, the proof is done."""
        kind, *arguments = step
        self.poll()
        require(not self.is_done, "it goes on after its end")
        if kind in _OPPOSITE:
            self.supposed.append((len(self.trail), step))
            return self._learn(kind, *arguments)
        refutes = {"clash": lambda: self.clash[0], "hall": self.is_hall_set, "sum": self.is_false}
        require(refutes[kind](*arguments), f"a step of the kind {kind} does not hold")  # type: ignore[operator]
        self.refuted()

    def refuted(self) -> None:
        self.is_done = not self.supposed
        if self.supposed:
            kind, *arguments = self.retract()
            self._learn(_OPPOSITE[kind], *arguments)

    def retract(self) -> list[Any]:
        mark, supposition = self.supposed.pop()
        self._undo(mark)
        return supposition

    def begin(self) -> None:
        """Keep what the lemmas have shown, for every objective."""
        require(not self.supposed, "a lemma is not closed")
        self.trail.clear()
        high = self.high
        is_kept = [all(rank <= high[owner] for owner, rank in ends) for ends in self.ends]
        self.pairs = [pair for pair in self.pairs if is_kept[pair]]
        self.lists = [[entry for entry in entries if is_kept[entry[1]]] for entries in self.lists]
        self.guards = self._guards()

    def _guards(self) -> list[tuple[tuple[int, int], ...]]:
        """For each pair, its owners with a rank each. It blocks unless one is full by that rank.

        A supervisor who keeps the pair out may hold, at its place, anyone whom the place ranks as
        high. So the supervisor's rank is the worst of theirs. Under a shared ranking it is the
        pair's own.
        """
        guards = list(self.ends)
        for place, supervisor in self.claim.supervisor.items():
            worst = 0
            by_rank = {}
            for rank, pair in self.lists[place]:
                worst = max(worst, self.ends[pair][2][1])
                by_rank[rank] = worst
            for rank, pair in self.lists[place]:
                guards[pair] = (*self.ends[pair][:2], (supervisor, by_rank[rank]))
        return guards

    def aim(self, ceilings: list[tuple[list[int], int]]) -> None:
        """Start to show that no solution stays within these."""
        self._undo(0)
        self.ceilings, self.supposed, self.is_done = ceilings, [], False

    def is_possible(self, pair: int) -> bool:
        for owner, rank in self.ends[pair]:
            if rank > self.high[owner] or (rank < self.low[owner] and self.seats[owner] == 1):
                return False
        return not self.out[pair]

    def _set(self, values: list[Any], at: int, value: Any) -> None:
        self.trail.append((values, at, values[at]))
        values[at] = value

    def _undo(self, mark: int) -> None:
        while len(self.trail) > mark:
            values, at, values[at] = self.trail.pop()

    def _pair(self, a: int, b: int) -> int:
        require((whole(a), whole(b)) in self.claim.pair, "a step names a pair that does not exist")
        return self.claim.pair[a, b]

    def _learn(self, kind: str, owner: int, other: int) -> None:
        if kind in ("by", "past"):
            bound = self._cap if kind == "by" else self._lift
            return bound(whole(owner, len(self.seats)), whole(other, NOT_FULL))
        pair = self._pair(owner, other)
        for _, rival in self.lists[owner]:
            if (rival == pair) == (kind == "without"):
                self._set(self.out, rival, True)
        if kind == "with":
            self._cap(*self.ends[pair][0])

    def _cap(self, owner: int, rank: int) -> None:
        if rank < self.high[owner]:
            self._set(self.high, owner, rank)
            if rank < self.low[owner]:
                self._set(self.clash, 0, True)

    def _lift(self, owner: int, rank: int) -> None:
        """Each pair needs an owner who is full by its rank. If only one can be, that one is."""
        low, entries = self.low, self.lists[owner]
        first, stop = bisect_left(entries, (low[owner],)), bisect_left(entries, (rank + 1,))
        self._set(low, owner, max(low[owner], rank + 1))
        if low[owner] > self.high[owner]:
            self._set(self.clash, 0, True)
        for _, pair in entries[first:stop]:
            ends = self.guards[pair]
            able = [end for end in ends if low[end[0]] <= end[1]]
            if len(able) < 2:
                self._cap(*(able or ends)[0])
            if len(ends) == 3 and owner == ends[1][0]:  # the supervisor would not hinder a move
                for worse, other in self.lists[ends[0][0]]:
                    if worse > ends[0][1] and self.ends[other][-1][0] == ends[2][0]:
                        self._set(self.out, other, True)

    def partners(self, agent: int) -> Iterator[tuple[int, int]]:
        """Whom the agent may still have, each with the rank that it gives the agent."""
        for rank, pair in self.lists[agent]:
            if rank > self.high[agent]:
                return
            if self.is_possible(pair):
                yield self.ends[pair][self.ends[pair][0][0] == agent]

    def is_hall_set(self, agents: list[int]) -> bool:
        """Whether these agents must be full, and their partners have too few seats for that."""
        members, ranks = {whole(agent, self.claim.agents) for agent in agents}, defaultdict(list)
        for agent in members:
            for partner, rank in self.partners(agent):
                ranks[partner].append(rank)
        seats = (min(len(r), self.seats[v] - (max(r) < self.low[v])) for v, r in ranks.items())
        return sum(seats) < sum(self.seats[v] for v in members if self.high[v] < NOT_FULL)

    def is_false(self, rows: list[list[Any]]) -> bool:
        return self.shortfall(rows) > 0

    def shortfall(self, rows: list[list[Any]]) -> int:
        """Add up multiples of rows. By how much does the greatest possible sum fall short?"""
        factors, least, best = defaultdict[Any, int](int), 0, Counter[int]()
        merged = Counter[tuple[Any, ...]]()  # a row that is repeated is worked out once
        for multiple, kind, *arguments in rows:
            merged[kind, *map(whole, arguments)] += whole(multiple)
        for name, multiple in merged.items():
            self.poll()
            terms, bound = self.row(*name)
            least += multiple * bound
            for variable, factor in terms:
                factors[variable] += multiple * factor
        for variable, factor in factors.items():
            if type(variable) is tuple:
                owner, rank = variable
                if rank >= (self.low if factor > 0 else self.high)[owner]:
                    least -= factor
            elif factor > 0 and self.is_possible(variable):
                first = self.ends[variable][0][0]
                best[first] = max(best[first], factor)
        return least - best.total()

    def row(self, kind: str, *arguments: Any) -> Row:
        """An inequality that every solution meets."""
        if kind == "level":
            (level,) = arguments
            costs, most = self.ceilings[whole(level, len(self.ceilings))]
            return [(pair, -costs[pair]) for pair in self.pairs], -most
        if kind == "odd":
            inside = {whole(agent, self.claim.agents) for agent in arguments}
            pairs = {pair for agent in inside for _, pair in self.lists[agent]}
            terms = [(p, -1) for p in pairs if all(v in inside for v, _ in self.ends[p][:2])]
            return terms, -(sum(self.seats[agent] for agent in inside) // 2)
        if kind == "stable":
            return self._fullness(self.guards[self._pair(*arguments)]), 1
        if kind == "envy":
            a, b, c, d = arguments
            pair, other = self._pair(a, b), self._pair(c, d)
            require(self.claim.could_displace(pair, other), "a row displaces someone unjustly")
            ends = self.ends[pair][:1] if b == d else self.ends[pair][:2]
            return [*self._fullness(ends), (other, -1)], 0
        owner, *rest = map(whole, arguments)
        seats = self.seats[whole(owner, len(self.seats))]
        if kind == "seats":
            return [(pair, -1) for _, pair in self.lists[owner]], -seats
        rank, *rest = rest
        full = owner, whole(rank, NOT_FULL)
        if kind == "order":
            (later,) = rest
            require(rank <= later < NOT_FULL, "a row has its ranks the wrong way round")
            return [((owner, later), 1), (full, -1)], 0
        if kind == "shut":
            pair = self._pair(*rest)
            require(dict(self.ends[pair]).get(owner, 0) > rank, "a row shuts out a good pair")
            return [(pair, -1), (full, -1)], -1
        require(kind == "full" and len(set(rest)) == len(rest), "a row is of no known kind")
        terms = [(pair, 1) for pair in self._up_to(owner, rank)]
        for keen in rest:
            pair = self._pair(keen, owner)
            (_, own), (_, theirs), *above = self.ends[pair]
            require(theirs <= rank and not above, "a row counts someone who may be kept out")
            terms += [(other, 1) for other in self._up_to(keen, own) if other != pair]
        return [*terms, (full, len(rest) - seats)], len(rest)

    def _fullness(self, ends: Iterable[tuple[int, int]]) -> list[tuple[Any, int]]:
        """Terms that come to 1 or more if one of the owners is full by its rank, and else to 0."""
        variables: dict[Any, int] = {}  # a pair of two owners counts once
        for owner, rank in ends:
            own = self._up_to(owner, rank) if self.seats[owner] == 1 else [(owner, rank)]
            variables |= dict.fromkeys(own, 1)
        return list(variables.items())

    def _up_to(self, owner: int, rank: int) -> list[int]:
        entries = self.lists[owner]
        return [pair for _, pair in islice(entries, bisect_left(entries, (rank + 1,)))]


def check(claim: Claim, poll: Callable[[], object]) -> None:
    """Raises `Unproven`, or a built-in error if a step is malformed. `poll` is called often."""
    certificate = claim.certificate
    status, levels = certificate["status"], certificate["levels"]
    scores = [claim.score(name) for name in certificate["objective"].split(",")]
    proof = Proof(claim)
    proof.poll = poll
    for step in certificate["lemmas"]:
        proof.step(step)
    if status == "infeasible":
        require(proof.is_done, "its proof is not complete")
        figures = (certificate[key] for key in ("value", "bound", "pairs"))
        return require(not levels and all(x is None for x in figures), "it has a solution too")
    require(not proof.is_done and len(levels) == len(scores), "it needs a proof for each objective")
    require(certificate["bound"] is not None, "it proves nothing of its first objective")
    proof.begin()
    require(certificate["pairs"] is not None, "it has no matching")
    held = claim.matching(certificate["pairs"])
    ceilings: list[tuple[list[int], int]] = []
    is_optimal = True
    for level, score in zip(levels, scores, strict=True):
        found = sum(score.costs[pair] for pair in held)
        require(level["value"] == score.value(found), "its matching has another value")
        is_optimal &= level["bound"] == level["value"]
        if level["bound"] is not None:
            least = found if level["bound"] == level["value"] else score_at(score, level["bound"])
            proof.aim([*ceilings, (score.costs, least - 1)])
            for step in level["proof"]:
                proof.step(step)
            require(proof.is_done, "its proof is not complete")
        ceilings.append((score.costs, found))
    if any(certificate[key] != levels[0][key] for key in ("value", "bound")):
        raise Unproven("its matching has another value, or its proof another bound")
    require(status == ("optimal" if is_optimal else "bounded"), "it has another status")


def score_at(score: Score, bound: int | float) -> int:
    """The lowest score whose value is no better than the bound."""
    return math.ceil((Fraction(repr(bound)) - score.constant) / score.unit)
