"""Presolve as steps of a proof: each time it found an agent full, a Hall set says why."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ipmatch.certificates.proof import Proof
from ipmatch.market.graph import PairGraph
from ipmatch.market.market import Market
from ipmatch.solver.presolve import Finding, presolve


def lemmas(market: Market, proof: Proof, stopped: Callable[[], bool]) -> Iterator[list[Any]]:
    """Each step is taken before it is yielded. Owners are numbered as in the market."""
    findings: list[Finding] = []
    if not market.rules.supervisors:
        presolve(PairGraph.of(market), stopped, findings)
    kept, shown = np.array(findings, int).reshape(-1, 2).T
    rows = (market.owner[kept].tolist(), market.rank[kept].tolist(), market.target[shown].tolist())
    for agent, rank, witness in zip(*rows, strict=True):
        if stopped():
            return
        if rank < proof.high[agent]:
            yield from _show_full(proof, agent, rank, witness)


def _show_full(proof: Proof, agent: int, rank: int, witness: int) -> list[list[Any]]:
    proof.step(steps := ["past", agent, rank])
    if proof.clash[0]:
        closing: list[Any] = ["clash"]
    elif proof.is_hall_set([witness]):
        closing = ["hall", [witness]]
    else:
        listed = (proof.ends[pair] for own, pair in proof.lists[agent] if own <= rank)
        closing = [
            "hall",
            _hall_set(proof, [a if b == agent else b for (a, _), (b, _) in listed], agent),
        ]
    if closing == ["hall", []]:  # presolve counts no more seats than applicants, and a proof does
        proof.retract()
        return []
    proof.step(closing)
    return [steps, closing]


def _hall_set(proof: Proof, members: list[int], open_agent: int) -> list[int]:
    """Fill the members' seats by augmenting paths. Those that a failed search reaches are one."""
    options = {member: [partner for partner, _ in proof.partners(member)] for member in members}
    holders: dict[int, set[int]] = {}
    for root in members:
        for _ in range(proof.seats[root]):
            sources: dict[int, tuple[int, int] | None] = {root: None}
            if (end := _search(proof, options, holders, sources, open_agent)) is None:
                return sorted(sources)
            while end is not None:
                member, partner = end
                holders[partner].add(member)
                if (end := sources[member]) is not None:
                    holders[end[1]].remove(member)
    return []


def _search(
    proof: Proof,
    options: dict[int, list[int]],
    holders: dict[int, set[int]],
    sources: dict[int, tuple[int, int] | None],
    open_agent: int,
) -> tuple[int, int] | None:
    """A member, and a partner with a seat for it."""
    queue = list(sources)
    for member in queue:
        for partner in options[member]:
            if member not in (held := holders.setdefault(partner, set())):
                if len(held) < proof.seats[partner] - (partner == open_agent):
                    return member, partner
                queue += (new := [holder for holder in held if holder not in sources])
                sources |= dict.fromkeys(new, (member, partner))
    return None
