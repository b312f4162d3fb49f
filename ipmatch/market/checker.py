"""The stability checker. It works from the definition and shares no logic with any solver."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ipmatch.market.arrays import Ints
from ipmatch.market.errors import InputError, SolverError, require_choice
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Matching, Pair, Pairs, keys_of, matching_of
from ipmatch.market.measures import cost_of

NOTIONS = ("weak", "strong", "super")


def blocking_pairs(instance: Instance, matching: Pairs, stability: str = "weak") -> list[Pair]:
    """The pairs that block the matching; none means that it is stable.

    Two agents who list each other and are not matched together block if both would gain (`weak`),
    if one would gain and the other not lose (`strong`), or if neither would lose (`super`). An
    agent with a free seat gains by any partner on its list; a full one compares with the worst
    partner that it holds. Raises InputError if the pairs are not a matching of the instance.
    """
    market = market_of(instance)
    return market.pair_names(blocking_keys(market, keys_of(market, matching), stability))


def blocking_keys(market: Market, keys: Ints, stability: str = "weak") -> Ints:
    require_choice("stability", stability, NOTIONS)
    held = np.concatenate([keys, market.mirror[keys]])
    to_beat = np.full(market.n, -1, np.int32)  # stays below every rank for an agent with no seat
    np.maximum.at(to_beat, market.owner[held], market.rank[held])
    has_room = np.bincount(market.owner[held], minlength=market.n) < market.capacity
    to_beat[has_room] = len(market.rank)

    outside = (market.mirror >= 0) & (market.owner < market.target)
    outside[keys] = False
    pairs = np.flatnonzero(outside)
    first_gains = to_beat[market.owner[pairs]] - market.rank[pairs]
    second_gains = to_beat[market.target[pairs]] - market.rank[market.mirror[pairs]]
    if stability == "weak":
        return pairs[(first_gains > 0) & (second_gains > 0)]
    blocks = (first_gains >= 0) & (second_gains >= 0)
    if stability == "strong":
        blocks &= (first_gains > 0) | (second_gains > 0)
    return pairs[blocks]


def checked(
    instance: Instance,
    found: Ints | Sequence[int] | Matching | None,
    stability: str = "weak",
    unmatched_cost: int | None = None,
    may_block: bool = False,
) -> dict[str, Any]:
    """The fields of a Result that describe a solver's matching, after checking it by name."""
    if found is None:
        return {}
    market = market_of(instance)
    matching = found if isinstance(found, Matching) else matching_of(market, found)
    try:
        confirmed = keys_of(market, matching)
    except InputError as error:
        raise SolverError(f"the solver's answer is not a matching: {error}") from None
    fields = {
        "matching": matching,
        "size": len(matching),
        "egalitarian_cost": cost_of(market, confirmed, unmatched_cost),
    }
    if blocking := market.pair_names(blocking_keys(market, confirmed, stability)):
        if not may_block:
            raise SolverError(f"the solver's matching is blocked by {blocking[0]}")
        fields["blocking_pairs"] = tuple(blocking)
    return fields


def checked_matching(instance: Instance, keys: Ints | Sequence[int]) -> Matching:
    return checked(instance, keys)["matching"]
