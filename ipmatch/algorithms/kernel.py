"""The kernel of Theorem 13.11 in Chen and Manlove: Algorithm 2, repaired (docs/proofs.md)."""

from dataclasses import dataclass, field
from itertools import count, cycle, islice

from ipmatch.algorithms.branching import Partial, Verdict, search
from ipmatch.algorithms.fixed_pairs import Split, split_agents
from ipmatch.algorithms.lists import Lists, market_for
from ipmatch.market import limits
from ipmatch.market.checker import blocking_pairs, checked_matching
from ipmatch.market.clock import Clock
from ipmatch.market.errors import InputError
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Matching, Pair, Pairs, keys_of
from ipmatch.market.measures import egalitarian_cost
from ipmatch.market.names import Name


@dataclass(frozen=True)
class Kernel:
    """`instance` has a stable matching within `budget` exactly if the original question does."""

    instance: Instance
    budget: int
    _original: Instance = field(repr=False)
    _fixed: list[Pair] = field(repr=False)
    _agents: dict[Name, int] = field(repr=False)  # the original agent behind each name

    def lift(self, matching: Pairs) -> Matching:
        """The solution of the original question that a solution of the kernel stands for."""
        matching, market = Matching(matching), market_of(self._original)
        too_dear = egalitarian_cost(self.instance, matching) > self.budget
        if too_dear or blocking_pairs(self.instance, matching):
            raise InputError("only a stable matching within the kernel's budget can be lifted")
        agents, names = self._agents, market.names
        ends = (sorted((agents[a], agents[b])) for a, b in matching if a in agents)
        pairs = [*self._fixed, *((names[a], names[b]) for a, b in ends)]
        return checked_matching(self._original, keys_of(market, pairs))


def kernelize(instance: Instance, budget: int, unmatched_cost: int | None = None) -> Kernel:
    """Shrink "is there a stable matching of egalitarian cost at most `budget`?" for strict lists.

    With the reduced budget γ̂, the kernel has at most 4γ̂ + 2 agents and lists of at most γ̂ + 1.
    It never has more dummies than its lists need, however large the budget.
    """
    limits.require_integer("the budget", budget)
    return _kernel(
        instance, split_agents(market_for("kernel", instance), "kernel", unmatched_cost), budget
    )


def search_kernel(instance: Instance, split: Split, budget: int, clock: Clock) -> Verdict:
    """Try every way to pair off the kernel's agents within its budget: (γ̂ + 1)^γ̂ at most."""
    if len(split.remaining) > 2 * (budget - split.cost):
        return Verdict(False)
    kernel = _kernel(instance, split, budget)
    market = market_of(kernel.instance)
    partial = Partial(Lists(market), list(range(market.n)), kernel.budget)
    for dummy in range(len(split.remaining), market.n, 2):
        partial.add(partial.lists.start[dummy])
    verdict = search(partial, lambda state: state.affordable(min(state.open)), clock)
    if verdict.keys is None:
        return verdict
    lifted = kernel.lift(market.pair_names(verdict.keys))
    return Verdict(True, keys_of(market_for("kernel", instance), lifted), verdict.nodes)


def _kernel(instance: Instance, split: Split | None, budget: int) -> Kernel:
    if split is None or len(split.remaining) > 2 * (budget - split.cost):  # line 2
        # Two agents cannot cost anything, so the smallest no-instance has a negative budget.
        return Kernel(Instance.roommates({"d1": ["d2"], "d2": ["d1"]}), -1, instance, [], {})
    market, lists, budget = market_for("kernel", instance), split.lists, budget - split.cost
    cut = {x: _cut_rank(market, split, x) for x in split.remaining}

    # Lines 6 to 10, with None in the place of a dummy. One-sided entries become dummies too.
    slots: dict[int, list[int | None]] = {}
    for x in split.remaining:
        slots[x] = [None] * min(cut[x], budget + 1)
        for entry in lists.entries(x):
            y, rank, rank_back = (
                lists.target[entry],
                lists.rank[entry],
                lists.rank[lists.mirror[entry]],
            )
            if rank < cut[x] and rank_back < cut.get(y, 0) and rank + rank_back <= budget:
                slots[x][rank] = y

    name = {x: _kernel_name(market, x) for x in split.remaining}
    dummies = _dummy_names([row.count(None) for row in slots.values()], budget, set(name.values()))
    dummy_lists: dict[Name, list[Name]] = {d: [dummies[i ^ 1]] for i, d in enumerate(dummies)}
    named: dict[Name, list[Name]] = {}
    next_dummy = cycle(dummies)  # taking turns keeps them distinct in a list, and evenly loaded
    for x, row in slots.items():
        named[name[x]] = [next(next_dummy) if y is None else name[y] for y in row]
        for partner in named[name[x]]:
            if partner in dummy_lists:
                dummy_lists[partner].append(name[x])
    fixed = market.pair_names(lists.keys(split.fixed.values()))
    agents = {label: x for x, label in name.items()}
    return Kernel(Instance.roommates(named | dummy_lists), budget, instance, fixed, agents)


def _cut_rank(market: Market, split: Split, x: int) -> int:
    """The repair: x must do better than the first deleted agent who would block with it."""
    lists = split.lists
    for entry in lists.entries(x):
        y = lists.target[entry]
        if y in split.unmatched or (y in split.fixed and lists.mirror[entry] < split.fixed[y]):
            return lists.rank[entry]
    return int(market.length[x])


def _kernel_name(market: Market, agent: int) -> Name:
    """The kernel has one side, so the agents of two sides are tagged."""
    if not market.two_sided:
        return market.names[agent]
    return ("left" if agent in market.left else "right", market.names[agent])


def _dummy_names(gaps: list[int], budget: int, taken: set[Name]) -> list[Name]:
    """Enough dummy pairs for the gaps in each list, if a dummy fills at most `budget` gaps."""
    needed = max(max(gaps, default=0), -(-sum(gaps) // max(budget, 1)))
    unused = (name for number in count(1) if (name := f"d{number}") not in taken)
    return list(islice(unused, needed + needed % 2))
