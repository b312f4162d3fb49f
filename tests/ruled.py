"""Small markets with rules, and what the definitions say of them, worked out by brute force."""

import math
import random
from collections import Counter
from functools import cached_property
from itertools import combinations, product

from registered import is_maximised, total_over

import ipmatch

# The objectives that have a definition here. Any other is a total over `seat_rows`.
DEFINED = {
    *("max-size", "min-size", "egalitarian", "left-cost", "right-cost", "sex-equal", "max-weight"),
    *("min-regret", "min-blocking-pairs"),
    *("rank-maximal", "generous", "left-rank-maximal", "left-generous"),
}
NOTIONS = ("weak", "strong", "super", "envy-free", "none")
# `closable` has supervisors too.
FAMILIES = ("supervisors", "minimums", "several", "groups", "closable")


def _tiers(rng, items, density):
    tiers = []
    for item in rng.sample(items, len(items)):
        tiers += [] if tiers and rng.random() < density else [[]]
        tiers[-1].append(item)
    return tiers


def _ranks(tiers):
    return {item: sum(map(len, tiers[:at])) for at, tier in enumerate(tiers) for item in tier}


def _choices(tiers):
    return {item: at for at, tier in enumerate(tiers, 1) for item in tier}


class Ruled:
    """`family` is one of FAMILIES, and other rules join at random."""

    def __init__(self, family, seed):
        rng = self.rng = random.Random(f"{family}{seed}")
        self.people = [
            f"a{n}" for n in range(rng.randint(2, 4) if family == "several" else rng.randint(3, 6))
        ]
        self.places = [f"p{n}" for n in range(rng.randint(2, 4 - (family == "groups")))]
        own, theirs = rng.choice([0, 0.3, 0.6]), rng.choice([0, 0.3, 0.6, 1])
        self.seats = {
            p: rng.choice([1, 1, 2, 2, 3]) + (family == "groups") * rng.randint(0, 1)
            for p in self.places
        }
        self.left = {
            a: _tiers(rng, rng.sample(self.places, rng.randint(1, min(3, len(self.places)))), own)
            for a in self.people
        }
        self.rules, self.groups = {}, {}
        if family == "groups":
            self._draw_groups(own)
        self.right = {
            p: _tiers(
                rng,
                [a for a in self.people if p in _ranks(self.left[a]) and rng.random() < 0.97],
                theirs,
            )
            for p in self.places
        }
        if family in ("supervisors", "closable"):
            self._draw_supervisors(theirs)
        if family == "closable":
            roomy = rng.sample(self.places, rng.randint(1, 2))
            self.seats |= {p: max(self.seats[p], 2) for p in roomy}
            self.rules["minimums"] = {p: rng.randint(2, self.seats[p]) for p in roomy}
            self.rules["minimums_are"] = "closable"
        elif family == "minimums" or (family != "groups" and rng.random() < 0.3):
            self.rules["minimums"] = {
                p: rng.randint(1, self.seats[p]) for p in rng.sample(self.places, 2)
            }
            self.rules["minimums_are"] = rng.choice(["closable", "closable", "hard"])
        if family == "several":
            self.rules["wanted"] = {a: rng.choice([1, 2, 2, 3]) for a in self.people}
        singles = [a for a in self.people if not any(a in members for members in self.groups)]
        if family != "several" and singles and rng.random() < 0.3:
            self.rules["assigned"] = [(rng.choice(singles), rng.choice(self.places))]
        if rng.random() < 0.3:
            pair = (rng.choice(self.people), rng.choice(self.places))
            self.rules["excluded"] = [pair] * (pair not in self.rules.get("assigned", ()))
        if rng.random() < 0.25:
            self.rules["priority"] = {a: rng.randint(1, 3) for a in self.people}
        self.instance = ipmatch.Instance.two_sided(self.left, self.right, self.seats).with_rules(
            **self.rules
        )
        self._work_out_rankings()

    def _draw_groups(self, density):
        rng, free = self.rng, list(self.people)
        while len(free) > 1 and (not self.groups or rng.random() < 0.7):
            size = rng.choice([0, 0, 0, 2, 3])
            if size and size <= min(len(free), max(self.seats.values())):
                members = tuple(free.pop() for _ in range(size))
                self.left |= dict.fromkeys(members, self.left[members[0]])
                self.groups[members] = [
                    [(p,) * size for p in tier] for tier in self.left[members[0]]
                ]
                self.rules.setdefault("teams", []).append(members)
            else:
                members, options = (
                    (free.pop(), free.pop()),
                    list(product([*self.places, None], repeat=2))[:-1],
                )
                chosen = list(
                    dict.fromkeys(
                        [(rng.choice(self.places),) * 2, *rng.sample(options, rng.randint(1, 4))]
                    )
                )
                self.rules.setdefault("couples", {})[members] = self.groups[members] = _tiers(
                    rng, chosen, density
                )
                self.rules["couples_rule"] = rng.choice(["kpr", "mm", "bis"])
                for at, member in enumerate(members):
                    self.left[member] = [[p] for p in dict.fromkeys(o[at] for o in chosen) if p]

    def _draw_supervisors(self, density):
        rng, supervisors = self.rng, self.rules.setdefault("supervisors", {})
        first = rng.choice([2, 2, 3])
        shares = {"s": self.places[:first], "t": self.places[first:]}
        for name, places in list(shares.items())[: rng.randint(1, 2)]:
            supervisors[name] = {
                "places": places,
                "capacity": rng.randint(1, 3),
                "minimum": int(bool(places) and rng.random() < 0.2),
            }
            if rng.random() < 0.7:
                supervisors[name]["ranking"] = _tiers(
                    rng, [a for a in self.people if rng.random() < 0.95], density
                )
                # A place with one tier takes its supervisor's ranking. The others keep their own.
                sharing = places if rng.random() < 0.5 else places[2:]
                self.right |= {p: [[a for t in self.right[p] for a in t]] for p in sharing}

    def _work_out_rankings(self):
        marks = self.rules.get("priority", dict.fromkeys(self.people, 0))

        def refined(tiers):
            parts = (
                [a for a in tier if marks[a] == mark] for tier in tiers for mark in (3, 2, 1, 0)
            )
            return [part for part in parts if part]

        self.over, self.view = {}, {}
        for name, terms in self.rules.get("supervisors", {}).items():
            self.view[name] = _ranks(refined(terms.get("ranking", [self.people])))
            for p in terms["places"]:
                self.over[p] = name
                known = _ranks(terms.get("ranking", [self.people]))
                self.right[p] = [[a for a in tier if a in known] for tier in self.right[p]]
                if "ranking" in terms and sum(map(bool, self.right[p])) < 2:
                    self.right[p] = [
                        [a for a in tier if a in _ranks(self.right[p])] for tier in terms["ranking"]
                    ]
        self.right = {p: refined(tiers) for p, tiers in self.right.items()}
        self.rank = {x: _ranks(tiers) for x, tiers in (self.left | self.right).items()}
        self.assigned = frozenset(self.rules.get("assigned", ()))
        self.pairs = [
            (a, p)
            for a in self.people
            for p in self.rank[a]
            if a in self.rank[p]
            and (a, p) not in self.rules.get("excluded", ())
            and a not in dict(self.assigned)
        ]
        self.singles = [
            a
            for a in self.people
            if a not in dict(self.assigned) and not any(a in g for g in self.groups)
        ]

    def wanted(self, a):
        return self.rules.get("wanted", {}).get(a, 1)

    def matchings(self):
        ways = [
            [
                c
                for k in range(self.wanted(a) + 1)
                for c in combinations([x for x in self.pairs if x[0] == a], k)
            ]
            for a in self.singles
        ]
        ways += [
            [(), *(self._pairs_of(g, o) for o in _ranks(tiers) if self._is_possible(g, o))]
            for g, tiers in self.groups.items()
        ]
        found = (self.assigned.union(*parts) for parts in product(*ways))
        return [matching for matching in found if self._is_within_limits(matching)]

    def _pairs_of(self, members, option):
        return [(a, p) for a, p in zip(members, option, strict=True) if p]

    def _is_possible(self, members, option):
        return all(
            pair in self.pairs and option.count(pair[1]) <= self._room(pair[1])
            for pair in self._pairs_of(members, option)
        )

    def _room(self, *places):
        return sum(self.seats[p] for p in places) - sum(p in places for _, p in self.assigned)

    def _is_within_limits(self, matching):
        load, is_hard = Counter(p for _, p in matching), self.rules.get("minimums_are") == "hard"
        return (
            all(load[p] <= self.seats[p] for p in self.places)
            and all(
                load[p] >= least or not (load[p] or is_hard)
                for p, least in self.rules.get("minimums", {}).items()
            )
            and all(
                s["minimum"] <= sum(load[p] for p in s["places"]) <= s["capacity"]
                for s in self.rules.get("supervisors", {}).values()
            )
        )

    def blocking(self, matching, stability):
        """The pairs that block, and (members, option) for couples and teams."""
        free = matching - self.assigned
        found = [
            (a, p)
            for a, p in self.pairs
            if a in self.singles and (a, p) not in free and self._blocks(free, a, p, stability)
        ]
        for p in self.places:
            keen = [a for a, q in found if q == p]
            if self.is_closed(matching, p) and not self.could_open(free, p, keen, stability):
                found = [pair for pair in found if pair[1] != p]
        for members, tiers in self.groups.items() if stability == "weak" else ():
            own = _ranks(tiers).get(tuple(map(dict(free).get, members)), math.inf)
            found += [
                (members, o)
                for o, rank in _ranks(tiers).items()
                if rank < own
                and self._is_possible(members, o)
                and self._group_blocks(free, members, o)
            ]
        return found

    def is_closed(self, matching, p):
        is_closable = self.rules.get("minimums_are") == "closable"
        needs_several = self.rules.get("minimums", {}).get(p, 0) > 1
        return is_closable and needs_several and all(q != p for _, q in matching)

    def _keeps_every_limit(self, free):
        load = Counter(p for _, p in free | self.assigned)
        return all(load[p] <= self.seats[p] for p in self.places) and all(
            sum(load[p] for p in s["places"]) <= s["capacity"]
            for s in self.rules.get("supervisors", {}).values()
        )

    def could_open(self, free, p, keen, stability):
        """Try every coalition, with all whom it may displace gone."""
        if stability == "envy-free":
            return False
        name = self.over.get(p)
        for size in range(self.rules["minimums"][p], len(keen) + 1):
            for team in combinations(keen, size):
                rest = {(b, q) for b, q in free if b not in team}
                if name:
                    last = max(self.view[name][a] for a in team) - (stability != "weak")
                    rest = {
                        (b, q)
                        for b, q in rest
                        if self.over.get(q) != name or self.view[name][b] <= last
                    }
                if self._keeps_every_limit(rest | {(a, p) for a in team}):
                    return True
        return False

    def wants(self, free, a, p):
        held = [self.rank[a][q] for b, q in free if b == a]
        return len(held) < self.wanted(a) or self.rank[a][p] < max(held)

    def ways_in(self, free, a, p):
        """Whom `a` could displace to sit at `p`, and how far below they are. None is nobody."""
        rest = {(b, q) for b, q in free if b != a or self.wanted(a) > 1}
        name, ways = self.over.get(p), {}
        if self._keeps_every_limit(rest | {(a, p)}):
            ways[None] = 1
        for b, q in rest:
            if self._keeps_every_limit(rest - {(b, q)} | {(a, p)}):
                if q == p:
                    ways[b] = self.rank[p][b] - self.rank[p][a]
                elif name and self.over.get(q) == name:
                    ways[b] = self.view[name][b] - self.view[name][a]
        return ways

    def _blocks(self, free, a, p, stability):
        held = [self.rank[a][q] for b, q in free if b == a]
        own = 1 if len(held) < self.wanted(a) else max(held) - self.rank[a][p]
        if stability == "none" or own < 0:
            return False
        ways = self.ways_in(free, a, p)
        if stability == "envy-free":
            return own > 0 and any(margin > 0 for b, margin in ways.items() if b is not None)
        is_within = p in self.over and any(
            b == a and self.over.get(q) == self.over[p] for b, q in free
        )
        if stability == "strong" and own == 0 and is_within and None in ways:
            return False
        theirs = max(ways.values(), default=-1)
        return theirs >= 0 and (own > 0) + (theirs > 0) >= 2 - NOTIONS.index(stability)

    def _group_blocks(self, free, members, option):
        def count(place, member, but):
            return sum(
                q == place and b not in but and self.rank[q][b] <= self.rank[q][member]
                for b, q in free
            )

        if len(set(option)) > 1:
            return all(count(p, a, [a]) < self._room(p) for a, p in self._pairs_of(members, option))
        h, room = option[0], self._room(option[0])
        a, *_, b = sorted(members, key=self.rank[h].get)
        rule = self.rules["couples_rule"] if members in self.rules.get("couples", ()) else "kpr"
        others = [
            g
            for g in self.rules.get("couples", ())
            if g != members and all((m, h) in free for m in g)
        ]
        return (
            count(h, b, members) <= room - len(members)
            or (
                rule == "mm"
                and (a, h) not in free
                and count(h, a, members) <= room - 2
                and count(h, b, members) <= room - 1
            )
            or (rule == "bis" and any(self.rank[h][m] > self.rank[h][b] for g in others for m in g))
        )

    def solutions(self, stability):
        return [matching for matching in self.matchings() if not self.blocking(matching, stability)]

    @cached_property
    def weights(self):
        rng = random.Random(len(self.pairs))
        return {(a, p): rng.randint(-4, 12) for a in self.people for p in self.places}

    def seat_rows(self, matching):
        rows = {}
        for x, tiers in (self.left | self.right).items():
            is_left, length = x in self.people, len(self.rank[x])
            partners = [b if a == x else a for a, b in matching if x in (a, b)]
            rows[x] = [
                (is_left, True, self.rank[x].get(y, length), _choices(tiers).get(y, 0))
                for y in partners
            ]
            n_empty = self.seats.get(x, self.wanted(x)) - len(partners)
            rows[x] += [(is_left, False, length, 0)] * n_empty
        for members, tiers in self.groups.items():
            option = tuple(map(dict(matching).get, members))
            rank = _ranks(tiers).get(option, len(_ranks(tiers)))
            for member, place in zip(members, option, strict=True):
                choice = 0 if place is None else _choices(tiers)[option]
                rows[member] = [(True, place is not None, rank, choice)]
        return [row for own in rows.values() for row in own]

    def value(self, objective, matching, stability):
        if objective not in DEFINED:
            return total_over(objective, self.seat_rows(matching))
        if objective.endswith("size"):
            return len(matching)
        if objective == "max-weight":
            return sum(self.weights[pair] for pair in matching)
        if objective == "sex-equal":
            left, right = (self.value(f"{s}-cost", matching, stability) for s in ("left", "right"))
            return abs(left - right)
        if objective == "min-blocking-pairs":
            return len(self.blocking(matching, stability))
        ends = [(a, p) for a, p in matching if not objective.startswith("right")]
        ends += [(p, a) for a, p in matching if not objective.startswith("left")]
        if objective == "min-regret":
            return max((self.rank[x].get(y, 0) for x, y in ends), default=0)
        if objective.endswith(("maximal", "generous")):
            times = Counter(_choices((self.left | self.right)[x]).get(y, 0) for x, y in ends)
            return tuple(times[k + 1] for k in range(max(times, default=0)))
        agents = self.people * (objective != "right-cost") + self.places * (
            objective != "left-cost"
        )
        cost = {x: len(self.rank[x]) * self.seats.get(x, self.wanted(x)) for x in agents}
        for x, y in ends:
            cost[x] += self.rank[x].get(y, len(self.rank[x])) - len(self.rank[x])
        for members, tiers in self.groups.items() if objective != "right-cost" else ():
            cost |= dict.fromkeys(
                members,
                _ranks(tiers).get(tuple(map(dict(matching).get, members)), len(_ranks(tiers))),
            )
        return sum(cost.values())

    def policy_cost(self, matching):
        """The applicants' ranks, where every empty seat of theirs costs as the longest list."""
        lists = {a: self.rank[a] for a in self.people}
        held = {a: [p for b, p in matching if b == a] for a in self.people}
        for members, tiers in self.groups.items():
            ranks = {o: sum(map(len, tiers[:at])) for at, tier in enumerate(tiers) for o in tier}
            option = tuple(map(dict(matching).get, members))
            lists |= dict.fromkeys(members, ranks)
            held |= dict.fromkeys(members, [option] if any(option) else [])
        longest = max(map(len, lists.values()))
        return sum(
            sum(lists[a].get(p, len(lists[a])) for p in held[a])
            + longest * (self.wanted(a) - len(held[a]))
            for a in self.people
        )

    def optimum(self, objectives, stability):
        def badness(objective, value):
            if isinstance(value, tuple):
                counts = [*value, *[0] * 9][:9]
                return (
                    counts[::-1] if objective.endswith("generous") else [-count for count in counts]
                )
            return -value if is_maximised(objective) else value

        matchings = (
            self.matchings() if "min-blocking-pairs" in objectives else self.solutions(stability)
        )
        rows = (
            [self.value(objective, m, stability) for objective in objectives] for m in matchings
        )
        return min(rows, key=lambda row: list(map(badness, objectives, row)), default=None)
