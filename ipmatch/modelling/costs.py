"""A user's objective: a cost for each pair, for being unmatched, and for an empty seat."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from ipmatch.market.errors import InputError, quoted
from ipmatch.market.market import Market
from ipmatch.market.names import AnyName
from ipmatch.market.objectives import OBJECTIVES
from ipmatch.market.scores import Total
from ipmatch.market.weights import Exact, Millionths, require_exact_range
from ipmatch.modelling.pairs import ASSIGNED, ModelPairs, items_of

PairCosts = Mapping[AnyName, float | Exact] | Callable[[AnyName, AnyName], float]
AgentCosts = float | Mapping[AnyName, float] | Callable[[AnyName], float]


class Costs(NamedTuple):
    """The arguments of `Model.add_objective`, which documents them."""

    of_pairs: PairCosts
    unmatched: AgentCosts | None = None
    empty_seats: AgentCosts | None = None
    maximise: bool = False


def cost_objective(pairs: ModelPairs, name: str, costs: Costs) -> Total:
    """Every seat starts empty, at its cost. A pair then costs its own, less the seats it fills."""
    _require_objective_name(name)
    market = pairs.market
    if costs.empty_seats is not None and not market.two_sided:
        raise InputError("roommates have no places, and so no empty_seats; use unmatched")
    if costs.maximise not in (True, False):
        raise InputError(f"maximise is True or False, not {quoted(costs.maximise)}")
    millionths = Millionths("cost")

    def count(cost: object, owner: object) -> int:
        require_exact_range(cost, "cost", owner)
        return millionths.count(cost, owner)

    if_empty = [0] * market.n
    for side, given in (("left", costs.unmatched), ("right", costs.empty_seats)):
        for agent, cost in _agent_costs(market, side, given):
            if_empty[agent] += count(cost, market.names[agent])
    constant = sum(
        cost * seats for cost, seats in zip(if_empty, market.seats.tolist(), strict=True)
    )

    owner = market.owner.tolist()
    target = market.target.tolist()
    by_key = {}
    for key in pairs.key_of.values():
        if key >= 0:
            by_key[key] = -if_empty[owner[key]] - if_empty[target[key]]
    for written, cost in _pair_costs(pairs, costs.of_pairs):
        key = pairs.key_of[pairs.find(written)]
        counted = count(cost, written)
        if key == ASSIGNED:
            constant += counted
        elif key >= 0:
            by_key[key] += counted
    return millionths.total(name, market, by_key, constant, costs.maximise)


def _require_objective_name(name: object) -> None:
    if not isinstance(name, str) or not name or name != name.strip() or "," in name:
        raise InputError(
            f"an objective's name is a text with no comma and no space at its ends, "
            f"not {quoted(name)}"
        )
    if name in OBJECTIVES:
        raise InputError(f"{quoted(name)} is the name of a built-in objective")


def _pair_costs(pairs: ModelPairs, costs: PairCosts) -> Iterable[tuple[object, object]]:
    if hasattr(costs, "items"):
        return items_of(costs)
    if not callable(costs):
        raise InputError(
            f"expected a dictionary from pairs to costs, or a function of two names, "
            f"not {quoted(costs)}"
        )
    return ((pair, costs(*pair)) for pair in pairs.key_of)


def _agent_costs(market: Market, side: str, costs: AgentCosts | None) -> list[tuple[int, object]]:
    if costs is None:
        return []
    if hasattr(costs, "items"):
        return [(market.find(name, side), cost) for name, cost in items_of(costs)]
    agents = market.left if side == "left" else market.right
    if callable(costs):
        return [(agent, costs(market.names[agent])) for agent in agents]
    return [(agent, costs) for agent in agents]
