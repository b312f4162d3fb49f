"""Small seeded instances: uniform ones, and the structured ones that uniform draws miss."""

import os
import random

import ipmatch
from ipmatch.market.amending import as_written
from ipmatch.market.instance import market_of

KINDS = ("marriage", "hospitals", "roommates")
# IPMATCH_TEST_SCALE=20 runs every property test on twenty times as many instances.
SCALE = int(os.environ.get("IPMATCH_TEST_SCALE", "1"))


def seeds(count):
    return range(count * SCALE)


def market(kind, seed, left_ties=None, right_ties=None):
    rng = random.Random(f"{kind}{seed}")
    ties = [rng.choice((0, 0.3, 0.5, 0.8)) if t is None else t for t in (left_ties, right_ties)]
    if kind == "roommates":
        lists, n_left = rng.choice((_uniform_roommates, _cyclic_with_outsiders))(rng), None
    else:
        lists, n_left = rng.choice((_uniform, _uniform, _master, _cyclic, _path))(rng, kind)
    if rng.random() < 0.3:  # one-sided entries
        for _ in range(2):
            if row := rng.choice(list(lists.values())):
                row.remove(rng.choice(row))
    named = {
        str(agent): _tied(rng, list(map(str, row)), ties[n_left is not None and agent >= n_left])
        for agent, row in lists.items()
    }
    if n_left is None:
        return ipmatch.Instance.roommates(named)
    left, right = dict(list(named.items())[:n_left]), dict(list(named.items())[n_left:])
    seats = {name: rng.choice((0, 1, 2, 2, 2, 3)) for name in right if kind == "hospitals"}
    return ipmatch.Instance.two_sided(left, right, seats)


def strict(kind, seed):
    return market(kind, seed, 0, 0)


def _tied(rng, row, density):
    tiers = []
    for name in row:
        if tiers and rng.random() < density:
            tiers[-1].append(name)
        else:
            tiers.append([name])
    return tiers


def _lists_of(rng, n, edges):
    lists = {agent: [] for agent in range(n)}
    for a, b in edges:
        lists[a].append(b)
        lists[b].append(a)
    for row in lists.values():
        rng.shuffle(row)
    return lists


def _uniform(rng, kind):
    n_left = rng.randint(1, 6)
    n = n_left + rng.randint(1, 3 if kind == "hospitals" else 6)
    edges = [(a, b) for a in range(n_left) for b in range(n_left, n)]
    return _lists_of(rng, n, rng.sample(edges, min(rng.randint(n - 1, 14), len(edges)))), n_left


def _master(rng, kind):
    lists, n_left = _uniform(rng, kind)
    return {a: sorted(row) if a >= n_left else row for a, row in lists.items()}, n_left


def _path(rng, kind):
    n = rng.randint(3, 6)
    edges = [(a, n + b) for a in range(n) for b in (a, a + 1) if b < n]
    return _lists_of(rng, 2 * n, edges), n


def _cyclic(rng, kind):
    """A Latin square, in which every shift is stable."""
    n = rng.choice((3, 3, 4))
    lists = {a: [n + (a + shift) % n for shift in range(n)] for a in range(n)}
    lists |= {n + b: [(b + shift + 1) % n for shift in range(n)] for b in range(n)}
    if rng.random() < 0.4:
        rng.shuffle(lists[rng.randrange(2 * n)])
    return lists, n


def _uniform_roommates(rng):
    n = rng.randint(2, 8)
    edges = [(a, b) for a in range(n) for b in range(a)]
    return _lists_of(rng, n, rng.sample(edges, min(rng.randint(n, 20), len(edges))))


def _cyclic_with_outsiders(rng):
    lists, n = _cyclic(rng, "marriage")
    inside, outsiders = list(lists), range(2 * n, 2 * n + rng.randint(0, 3))
    lists |= {agent: [] for agent in outsiders}
    if len(outsiders) > 1:
        lists[outsiders[0]], lists[outsiders[1]] = [outsiders[1]], [outsiders[0]]
    strangers = [(a, rng.choice(inside)) for a in outsiders]
    strangers += [rng.sample(inside, 2) for _ in range(rng.choice((0, 0, 3)))]
    for a, b in strangers:
        if b not in lists[a]:
            lists[a].insert(rng.choice((len(lists[a]), rng.randint(0, len(lists[a])))), b)
            lists[b].insert(rng.randint(0, len(lists[b])), a)
    return lists


def with_own_rankings(instance, rng):
    """Some places rank by marks of their own, and most supervisors then rank nobody."""
    left = {a: instance.preferences(a, "left") for a in instance.left}
    right = {p: instance.preferences(p, "right") for p in instance.right}
    for place in rng.sample(instance.right, rng.randint(1, len(right))):
        marks = {a: rng.randrange(4) for tier in right[place] for a in tier}
        right[place] = [[a for a in marks if marks[a] == m] for m in sorted(set(marks.values()))]
    rules = as_written(market_of(instance), instance.agents)
    for terms in rules["supervisors"].values():
        if rng.random() < 0.7:
            del terms["ranking"]
    seats = {p: instance.capacity(p) for p in right}
    return ipmatch.Instance.two_sided(left, right, seats).with_rules(**rules)
