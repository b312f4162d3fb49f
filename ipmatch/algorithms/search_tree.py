"""The bounded search tree of Theorem 13.13 in Chen and Manlove."""

from ipmatch.algorithms.branching import Partial, Verdict, search
from ipmatch.algorithms.fixed_pairs import Split
from ipmatch.market.clock import Clock


def search_tree(split: Split, budget: int, clock: Clock) -> Verdict:
    """Is there a stable matching within the budget? At most 2·2^γ̂ − 1 nodes, each in O(n²).

    Unlike the printed version, a leaf is also accepted when some budget is left.
    """
    partial = Partial(split.lists, split.remaining, budget - split.cost)
    if partial.budget < 0:
        return Verdict(False)
    partial.entry_of.update(split.fixed)
    return search(partial, _branches, clock)


def _branches(partial: Partial) -> list[int]:
    if len(partial.open) > 2 * partial.budget:  # Observation 13.10
        return []
    # Any agent will do. One with no options rejects the node, as in case (i).
    return min((_options(partial, agent) for agent in sorted(partial.open)), key=len)


def _options(partial: Partial, agent: int) -> list[int]:
    """V*, up to best(u): an agent who ranks u first would block with any worse choice."""
    lists, options = partial.lists, partial.affordable(agent)
    for position, entry in enumerate(options):
        if lists.rank[lists.mirror[entry]] == 0:
            return options[: position + 1]
    return options
