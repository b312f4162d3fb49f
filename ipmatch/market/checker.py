"""The stability checker. It works from the definition and shares no logic with any solver."""

import numpy as np

from ipmatch.market.arrays import Ints
from ipmatch.market.errors import require_choice
from ipmatch.market.instance import Instance, profile_of
from ipmatch.market.market import Profile
from ipmatch.market.matching import Pair, Pairs, keys_of

NOTIONS = ("weak", "strong", "super")


def blocking_pairs(instance: Instance, matching: Pairs, stability: str = "weak") -> list[Pair]:
    """The pairs that block the matching; none means that it is stable.

    Two agents who list each other and are not matched together block if both would gain (`weak`),
    if one would gain and the other not lose (`strong`), or if neither would lose (`super`). An
    agent with a free seat gains by any partner on its list; a full one compares with the worst
    partner that it holds. Raises InputError if the pairs are not a matching of the instance.
    """
    profile = profile_of(instance)
    return profile.pair_names(blocking_keys(profile, keys_of(profile, matching), stability))


def blocking_keys(profile: Profile, keys: Ints, stability: str = "weak") -> Ints:
    require_choice("stability", stability, NOTIONS)
    held = np.concatenate([keys, profile.mirror[keys]])
    to_beat = np.full(profile.n, -1, np.int32)  # stays below every rank for an agent with no seat
    np.maximum.at(to_beat, profile.owner[held], profile.rank[held])
    has_room = np.bincount(profile.owner[held], minlength=profile.n) < profile.capacity
    to_beat[has_room] = len(profile.rank)

    outside = (profile.mirror >= 0) & (profile.owner < profile.target)
    outside[keys] = False
    pairs = np.flatnonzero(outside)
    first_gains = to_beat[profile.owner[pairs]] - profile.rank[pairs]
    second_gains = to_beat[profile.target[pairs]] - profile.rank[profile.mirror[pairs]]
    if stability == "weak":
        return pairs[(first_gains > 0) & (second_gains > 0)]
    blocks = (first_gains >= 0) & (second_gains >= 0)
    if stability == "strong":
        blocks &= (first_gains > 0) | (second_gains > 0)
    return pairs[blocks]
