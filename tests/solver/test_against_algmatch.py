"""Strong and super stability against the algmatch package, which is no dependency of ours."""

import random

import pytest

import ipmatch

algmatch = pytest.importorskip("algmatch")


def numbered(instance, names, side):
    return {
        int(name): [
            list(map(int, tier)) if tier[1:] else int(tier[0])
            for tier in instance.preferences(name, side)
        ]
        for name in names
    }


def their_pairs(instance, kind, stability):
    left, right = (
        numbered(instance, instance.left, "left"),
        numbered(instance, instance.right, "right"),
    )
    if kind == "marriage":
        problem = algmatch.SMT(dictionary={"men": left, "women": right}, stability_type=stability)
    else:
        seats = {
            h: {"capacity": instance.capacity(str(h)), "preferences": row}
            for h, row in right.items()
        }
        problem = algmatch.HRT(
            dictionary={"residents": left, "hospitals": seats}, stability_type=stability
        )
    found = problem.get_stable_matching()
    if found is None:
        return None
    by_left = found["man_sided" if kind == "marriage" else "resident_sided"]
    return [(a[1:], b[1:]) for a, b in by_left.items() if b]


@pytest.mark.parametrize("kind", ["marriage", "hospitals"])
@pytest.mark.parametrize("stability", ["strong", "super"])
def test_existence_and_size_agree(kind, stability):
    solvable = 0
    for seed in range(500):
        rng = random.Random(seed)
        sizes = {"right_size": rng.randint(2, 6), "length": rng.randint(2, 4)}
        instance = ipmatch.generate(
            kind, rng.randint(6, 9), ties=rng.random() / 2, seed=seed, **sizes
        )
        theirs, ours = (
            their_pairs(instance, kind, stability),
            ipmatch.solve(instance, stability=stability),
        )
        assert (seed, ours.size) == (seed, None if theirs is None else len(theirs))
        assert theirs is None or not ipmatch.blocking_pairs(instance, theirs, stability)
        solvable += theirs is not None
    assert 100 < solvable < 450
