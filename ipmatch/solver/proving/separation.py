"""The verifier's rows that a solution of the program breaks, and where to split it."""

from collections import defaultdict
from typing import Any

import numpy as np

from ipmatch.certificates.proof import NOT_FULL
from ipmatch.market.arrays import Floats, Ints, changes, spans
from ipmatch.market.graph import component_labels
from ipmatch.solver.proving.program import Name, Program

TOLERANCE, _LEAST_VIOLATION, _CUTS_PER_PLACE = 1e-6, 0.02, 3


class Separator:
    """An *entry* is a pair in one owner's list. They are sorted by owner and rank."""

    def __init__(self, program: Program) -> None:
        self.program, owners, count = program, program.owners, program.owners.shape[1]
        self.is_end = np.ones(owners.shape, bool)
        self.is_end[2] = owners[2] != owners[1]
        keys = (owners * NOT_FULL + program.ranks)[self.is_end]
        order = np.argsort(keys, kind="stable")
        self.keys, self.pair = keys[order], np.nonzero(self.is_end)[1][order]
        self.owner, self.rank = np.divmod(self.keys, NOT_FULL)
        self.stop = self.keys.searchsorted(self.keys, "right")
        self.first = self.owner.searchsorted(self.owner)
        self.is_single = program.seats[self.owner] == 1
        self.full_keys = program.full[0] * NOT_FULL + program.full[1]
        self.column = np.minimum(
            count + self.full_keys.searchsorted(self.keys), len(program.lower) - 1
        )
        # For each entry, the one by whose rank its owner must be full to keep the pair out.
        proof = program.proof
        guards = program.ranks.copy()
        guards[2] = [proof.guards[pair][-1][1] for pair in proof.pairs]
        self.guard = self.keys.searchsorted((owners * NOT_FULL + guards)[self.is_end][order])
        self.has_own_rankings = program.graph.limits is not None and not (
            program.graph.limits.is_shared(program.graph)
        )

    def look(self) -> None:
        """For each entry: how many the owner holds by that rank, and how far it is full by then."""
        values = self.program.values
        self.x, self.f = np.split(values, [self.program.owners.shape[1]])
        sums = np.append(0, np.cumsum(self.x[self.pair]))
        self.held = sums[self.stop] - sums[self.first]
        self.fullness = np.where(self.is_single, self.held, values[self.column])

    def broken(self, with_cuts: bool) -> list[Name]:
        """Cuts are optional: a whole solution that breaks no other row is a matching."""
        (a, b, _), x = self.program.owners, self.x
        repeats = np.bincount(self.pair, self.is_single, len(x)) - 1
        guarded = np.bincount(self.pair, self.fullness[self.guard], len(x)) - repeats * x
        pairs = np.flatnonzero(guarded < 1 - TOLERANCE)
        names: list[Name] = [
            ("stable", *pair) for pair in zip(a[pairs].tolist(), b[pairs].tolist(), strict=True)
        ]
        if self.has_own_rankings:
            names += self._envy_rows()
        if len(self.f):
            names += self._fullness_rows() + (self._cuts() if with_cuts else [])
        elif with_cuts and not names and not self.program.graph.two_sided:
            names += self._odd_sets()
        return names

    def _envy_rows(self) -> list[Name]:
        """For each supervised pair, the most broken row on a holder whom it could displace."""
        proof, x = self.program.proof, self.x.tolist()
        applicant, place, supervisor = self.program.owners.tolist()
        content, full = np.zeros((2, len(x)))
        for end, fullness in enumerate((content, full)):
            entries = self.owner == self.program.owners[end][self.pair]
            fullness[self.pair[entries]] = self.fullness[entries]
        holders = defaultdict(list)
        for other in np.flatnonzero(self.x > TOLERANCE).tolist():
            holders[supervisor[other]].append(other)
        names: list[Name] = []
        for pair in np.flatnonzero(self.is_end[2] & (content < 1 - TOLERANCE)).tolist():
            breaks = [
                (x[other] - content[pair] - full[pair] * (place[other] != place[pair]), other)
                for other in holders[supervisor[pair]]
                if proof.claim.could_displace(proof.pairs[pair], proof.pairs[other])
            ]
            by, other = max(breaks, default=(0, pair))
            if by > _LEAST_VIOLATION:
                names.append(("envy", applicant[pair], place[pair], applicant[other], place[other]))
        return names

    def _fullness_rows(self) -> list[Name]:
        (owner, rank), f, (a, b, _) = self.program.full, self.f, self.program.owners
        earlier = np.where(changes(owner), 0, np.roll(f, 1))
        tier = np.maximum(self.column - len(self.x), 0)
        held = self.held[self.keys.searchsorted(self.full_keys)]
        unordered = np.flatnonzero(earlier > f + TOLERANCE)
        empty = np.flatnonzero(held < self.program.seats[owner] * f - TOLERANCE)
        shut = ~self.is_single & (self.x[self.pair] + earlier[tier] > 1 + _LEAST_VIOLATION)
        tier, pair = tier[shut], self.pair[shut]
        return [
            *_named("order", owner[unordered], rank[unordered - 1], rank[unordered]),
            *_named("full", owner[empty], rank[empty]),
            *_named("shut", owner[tier], rank[tier - 1], a[pair], b[pair]),
        ]

    def _cuts(self) -> list[Name]:
        """The fullness cuts of docs/presolve.md, at places without a supervisor."""
        (owner, rank), (applicant, place, _) = self.program.full, self.program.owners
        heads = self.keys.searchsorted(self.full_keys)
        tiers = np.flatnonzero(np.isin(owner, place[~self.is_end[2]]))
        tier, entries = spans(self.first[heads[tiers]], self.stop[heads[tiers]])
        own = np.flatnonzero(self.owner == applicant[self.pair])
        wants, pair, f = 1 + self.x, self.pair[entries], self.f[tiers]
        wants[self.pair[own]] -= self.held[own]
        surplus = np.maximum(wants[pair] - f[tier], 0)
        violation = self.program.seats[owner[tiers]] * f + np.bincount(
            tier, surplus - self.x[pair], len(f)
        )
        order = np.lexsort((-violation, owner[tiers]))
        position = np.arange(len(order)) - owner[tiers].searchsorted(owner[tiers])
        starts = tier.searchsorted(np.arange(len(f) + 1))
        names = []
        for at in order[(position < _CUTS_PER_PLACE) & (violation[order] > _LEAST_VIOLATION)]:
            span = slice(starts[at], starts[at + 1])
            keen = applicant[pair[span][surplus[span] > TOLERANCE]]
            names.append(("full", int(owner[tiers[at]]), int(rank[tiers[at]]), *keen.tolist()))
        return names

    def _odd_sets(self) -> list[Name]:
        (a, b, _), n = self.program.owners, len(self.program.seats)
        for least in (TOLERANCE, 0.2, 0.4):
            used = (self.x > least) & (self.x < 1 - TOLERANCE)
            label = component_labels(n, a[used], b[used])
            inside = np.bincount(label[a], self.x * (label[a] == label[b]), n)
            if len(sets := np.flatnonzero(inside > np.bincount(label, minlength=n) // 2 + 0.01)):
                return [("odd", *np.flatnonzero(label == root).tolist()) for root in sets]
        return []

    def split(self) -> list[Any] | None:
        """A supposition that cuts off a fractional solution on both sides."""
        doubt = np.minimum(self.fullness, 1 - self.fullness) * changes(self.keys)
        if doubt[~self.is_single].max(initial=0) > 100 * TOLERANCE:
            doubt *= ~self.is_single  # with the places' cut-offs fixed, a flow is left
        pair_doubt: Floats = np.minimum(self.x, 1 - self.x)
        if pair_doubt.max(initial=0) < 100 * TOLERANCE:
            return None
        if doubt.max() > 100 * TOLERANCE:
            at = (doubt * np.bincount(self.owner, doubt)[self.owner]).argmax()
            return ["by", int(self.owner[at]), int(self.rank[at])]
        return ["with", *self.program.owners[:2, pair_doubt.argmax()].tolist()]


def _named(kind: str, *arguments: Ints) -> list[Name]:
    return [(kind, *row) for row in np.array(arguments).T.tolist()]
