"""Seeded random instances."""

from numbers import Real

import numpy as np

from ipmatch.market import limits
from ipmatch.market.arrays import Floats, Ints, Mask, changes, offsets
from ipmatch.market.draft import assemble
from ipmatch.market.errors import InputError, quoted, require_choice
from ipmatch.market.instance import Instance
from ipmatch.studies.random_rules import RandomRules

KINDS = ("marriage", "hospitals", "projects", "roommates")
MASTER_LISTS = ("left", "right", "both")


def generate(
    kind: str,
    size: int,
    *,
    right_size: int | None = None,
    length: int | None = None,
    ties: float = 0.0,
    left_ties: float | None = None,
    right_ties: float | None = None,
    capacity: int | None = None,
    skew: float = 1.0,
    master: str | None = None,
    grades: int | None = None,
    seed: int = 0,
    supervisors: int | None = None,
    minimum: int | None = None,
    assigned: int | None = None,
    excluded: int | None = None,
    couples: float | None = None,
    teams: float | None = None,
    wanted: int | None = None,
) -> Instance:
    """A random `marriage`, `hospitals`, `projects` or `roommates` instance, named "1", "2", ...

    `projects` has Cooper and Manlove's shape: for 10 students, 6 places with 14 seats, and 4
    supervisors who take 12.

    size        left agents, or roommates
    right_size  right agents: by default `size` for marriage and a tenth of it for hospitals
    length      entries in a left agent's list (the mean, for roommates); by default complete
    ties        chance that an entry is tied with the one before; `left_ties` and `right_ties`
                set it for one side
    capacity    seats per hospital; by default `size` seats are spread evenly
    skew        how many times likelier the most popular partner is drawn than the least popular
    master      the side, or `both`, whose lists all follow one common order, ties included
    grades      right agents rank by one of this many common grades, in place of `right_ties`
    supervisors how many share out the places; they take six sevenths of the seats, and rank
    minimum     of each place
    assigned, excluded   how many such pairs
    couples, teams       the share of the applicants who are in them
    wanted      places for each applicant
    """
    require_choice("kind", kind, KINDS)
    limits.require_integer("size", size, 1)
    limits.require_integer("the seed", seed)
    optional = {"right size": right_size, "length": length, "capacity": capacity, "grades": grades}
    for what, number in optional.items():
        if number is not None:
            least = 0 if what in ("length", "capacity") else 1
            limits.require_integer(what, number, least, limits.MAX_CAPACITY)
    left_ties, right_ties = (ties if t is None else t for t in (left_ties, right_ties))
    for density in (ties, left_ties, right_ties):
        if not (isinstance(density, Real) and 0 <= float(density) <= 1):
            raise InputError(f"a tie density must be from 0 to 1, not {quoted(density)}")
    if not (isinstance(skew, Real) and 1 <= float(skew) <= 1000):
        raise InputError(f"skew must be from 1 to 1000, not {quoted(skew)}")
    if master is not None:
        require_choice("master list", master, MASTER_LISTS)
    if capacity is not None and kind not in ("hospitals", "projects"):
        raise InputError(f"only hospitals have capacities, not {kind}")
    rng = np.random.default_rng(seed)
    if kind == "projects":
        right_size = right_size or max(1, size * 3 // 5)
        supervisors = supervisors or max(1, min(size * 2 // 5, right_size))
    rules = RandomRules(supervisors, minimum, assigned, excluded, couples, teams, wanted)

    if kind == "roommates":
        if right_size is not None or grades is not None or not ties == left_ties == right_ties:
            raise InputError(
                "roommates have one side: settings for a left or right side do not fit"
            )
        length = size - 1 if length is None else min(length, size - 1)
        limits.require_size(size, size * length)
        a, b = _random_edges(rng, size, length, skew)
        common = _master_ranks(rng, size, ties) if master else None
        lists = [_rank(rng, np.concatenate([a, b]), np.concatenate([b, a]), ties, common)]
        return rules.add_to(_instance([size], np.ones(size, np.int64), lists), rng, ties, None)

    if right_size is None:
        right_size = size if kind == "marriage" else max(1, size // 10)
    length = right_size if length is None else min(length, right_size)
    limits.require_size(size + right_size, 2 * size * length)
    n = size + right_size
    a = np.repeat(np.arange(size), length)
    b = size + _draw_distinct(rng, size, length, _popularity(right_size, skew)).ravel()
    b = rules.share_lists(b.reshape(size, length)).ravel()
    of_rights = _master_ranks(rng, n, left_ties, size) if master in ("left", "both") else None
    of_lefts = _master_ranks(rng, size, right_ties) if master in ("right", "both") else None
    if grades is not None:
        of_lefts = rng.integers(grades, size=size)
    seats = np.ones(n, np.int64)
    if kind != "marriage":
        total = size * 7 // 5 if kind == "projects" else size * (wanted or 1)
        even = (total + np.arange(right_size)) // right_size
        seats[size:] = even if capacity is None else capacity
    lists = [_rank(rng, a, b, left_ties, of_rights), _rank(rng, b, a, right_ties, of_lefts)]
    return rules.add_to(_instance([size, right_size], seats, lists), rng, right_ties, of_lefts)


def _popularity(count: int, skew: float) -> Floats:
    weights = np.linspace(skew, 1, count)
    return weights / weights.sum()


def _draw_distinct(rng: np.random.Generator, rows: int, length: int, chance: Floats) -> Ints:
    """`length` different partners for each row."""
    if 4 * length >= len(chance):
        return np.argsort(rng.exponential(size=(rows, len(chance))) / chance, axis=1)[:, :length]
    drawn = rng.choice(len(chance), (rows, length), p=chance)
    while True:
        drawn.sort(axis=1)
        repeated = drawn[:, 1:] == drawn[:, :-1]
        if not repeated.any():
            return drawn
        drawn[:, 1:][repeated] = rng.choice(len(chance), int(repeated.sum()), p=chance)


def _random_edges(rng: np.random.Generator, n: int, degree: int, skew: float) -> tuple[Ints, Ints]:
    wanted, chance = n * degree // 2, _popularity(n, skew)
    if 4 * degree >= n:
        a, b = np.triu_indices(n, 1)
        keep = np.argsort(rng.exponential(size=len(a)) / (chance[a] * chance[b]))[:wanted]
        return a[keep], b[keep]
    codes = np.zeros(0, np.int64)
    while len(codes) < wanted:
        a, b = np.sort(rng.choice(n, (2, wanted - len(codes)), p=chance), axis=0)
        codes = np.union1d(codes, (a * n + b)[a != b])
    return codes // n, codes % n


def _master_ranks(rng: np.random.Generator, n: int, ties: float, first: int = 0) -> Ints:
    ranks = np.zeros(n, np.int64)
    ranks[first:] = rng.permutation(np.cumsum(rng.random(n - first) >= ties))
    return ranks


def _rank(
    rng: np.random.Generator, owner: Ints, target: Ints, ties: float, common: Ints | None
) -> tuple[Ints, Ints, Mask]:
    """Put each owner's entries in order: (owner, target, tied with the entry before)."""
    shuffled = rng.permutation(len(owner))
    owner, target = owner[shuffled], target[shuffled]
    order = np.lexsort((owner,) if common is None else (common[target], owner))
    owner, target = owner[order], target[order]
    if common is None:
        return owner, target, (rng.random(len(owner)) < ties) & ~changes(owner)
    return owner, target, ~changes(owner, common[target])


def _instance(sizes: list[int], seats: Ints, lists: list[tuple[Ints, Ints, Mask]]) -> Instance:
    owner, target, tied = (np.concatenate(column) for column in zip(*lists, strict=True))
    names = tuple(str(number + 1) for count in sizes for number in range(count))
    start = offsets(np.bincount(owner, minlength=len(names)))
    n_left = sizes[0] if len(sizes) == 2 else None
    return Instance(assemble(names, n_left, seats, start, target, tied))
