"""`auto` against the textbook model at medium size, over random combinations of options.

Every rule and every stage belongs here. A failure names its seed, and `draw(seed)` repeats it.
"""

import logging
import random

import pytest
from markets import seeds
from tuning import EAGER, tune

import ipmatch
from ipmatch.market.graph import PairGraph
from ipmatch.market.instance import market_of
from ipmatch.solver.plan import BESIDE, PLAN

SUMS = ["max-size", "max-size", "min-size", "egalitarian", "egalitarian", "max-weight"]
SIDED = ["left-cost", "right-cost"]
SEARCHES = ("cut-off flows", "annealing", "size search", "wandering flows", "dives")
EARLY_BOUNDS = ("matching bound", "cheapest matching", "local relaxation", "presolve")
RULES = [
    *({"supervisors": count} for count in (2, 3, 5)),
    {"minimum": 2}, {"minimum": 2, "supervisors": 3}, {"wanted": 2}, {"couples": 0.3},
    {"teams": 0.3},
]  # fmt: skip


def draw_market(rng, seed):
    kind, size = (
        rng.choice(["marriage", "hospitals", "hospitals", "roommates"]),
        rng.randint(14, 34),
    )
    shape = {"length": rng.randint(2, 5), "ties": rng.choice([0, 0.2, 0.5, 0.5, 0.8])}
    if kind != "roommates":
        shape |= {"skew": rng.choice([1, 4]), "right_size": size + rng.randint(-4, 4)}
        shape |= rng.choice([{}, {}, {"grades": 3}, {"master": "right"}, {"left_ties": 0}])
    if kind == "hospitals":
        shape |= {"right_size": rng.randint(3, 12), "capacity": rng.choice([None, None, 2, 4])}
    if kind == "hospitals" and rng.random() < 0.6:
        shape |= rng.choice(RULES) | rng.choice([{}, {}, {"right_ties": 1}])
    if rng.random() < 0.15:
        shape |= {"excluded": 3} | ({} if "wanted" in shape else {"assigned": 2})
    instance = ipmatch.generate(kind, size, seed=seed, **shape)
    is_hard = "minimum" in shape and rng.random() < 0.4
    return instance.with_rules(minimums_are="hard") if is_hard else instance


def draw(seed):
    rng = random.Random(seed)
    if seed % 6 == 5:  # the stages for size alone, on markets whose first matching falls short
        kind, places = rng.choice([("marriage", 40), ("hospitals", 14), ("hospitals", 20)])
        shape = {"length": 3, "ties": 0.4, "skew": 3, "right_size": places}
        options = {"stability": "weak", "unmatched_cost": None}
        return ipmatch.generate(kind, 40, seed=seed, **shape), ["max-size"], options
    instance = draw_market(rng, seed)
    if seed % 6 == 4:  # one seat each, where reduced costs meet forced pairs
        instance = ipmatch.generate("marriage", 34, length=rng.choice([5, 9]), ties=0.4, seed=seed)
    market, names = market_of(instance), SUMS + SIDED * instance.is_two_sided
    pairs = market.pair_names(PairGraph.of(market).keys)
    if rng.random() < 0.2 and not market.rules.groups:
        names += ["rank-maximal", "generous", *["left-rank-maximal"] * instance.is_two_sided]
        names += ["min-regret", "min-regret", "min-blocking-pairs"] * 2
        names += ["sex-equal"] * 2 * instance.is_two_sided
    objectives = list(dict.fromkeys(rng.choices(names, k=rng.choice([1, 1, 1, 2, 2, 3]))))
    others = [] if market.rules.groups else ["strong", "super", *["envy-free"] * market.two_sided]
    options = {"stability": rng.choice(["weak"] * 12 + ["none", *others])}
    if seed % 12 == 4:
        objectives, options = [rng.choice(["egalitarian", "max-weight"])], {"stability": "weak"}
    options["unmatched_cost"] = rng.choice([None] * 4 + [0, 9])
    if "max-weight" in objectives:
        scale = rng.choice([0, 0, 0, 10**4, 10**9])
        options["weights"] = {p: rng.randint(-3, 9) + scale * rng.randint(0, 2) for p in pairs}
    if seed % 6 == 4 or rng.random() < 0.4:
        # Pairs of a costly stable matching can be forced together, and they bind.
        dear = ipmatch.solve(instance, "max-weight", weights={p: rng.randint(0, 1) for p in pairs})
        some = list(dear.matching or pairs)
        options["forced"] = rng.sample(some, min(rng.randint(seed % 6 // 2, 4), len(some)))
        others = [pair for pair in pairs if pair not in options["forced"]]
        options["forbidden"] = rng.sample(others, min(rng.choice([0, 0, 1, 3]), len(others)))
    return instance, objectives, options


def draw_tuning(rng):
    return EAGER | {
        "large": rng.choice([0, 10**6]),
        "nodes": rng.choice([1, 150]),
        "nodes_with_capacities": rng.choice([1, 3000]),
        "large_place": rng.choice([0, 0, 4]),
        "few_places": rng.choice([0, 124]),
        "first_trial_steps": rng.choice([1, 1, 10**6]),
        "patience_with_large_places": rng.choice([1, 2000]),
        "slice_steps": rng.choice([5, 500]),
        "tiny": rng.choice([0, 100]),
        "head_start_seconds": 0,
        "inquiry_seconds": 0,
        # A search that finds the optimum first hides a bound that is too high.
        "off": rng.choice([(), SEARCHES]) + rng.choice([(), (), *zip(EARLY_BOUNDS)]),
    }


def is_in_scope(instance, objectives, options):
    rules = set(market_of(instance).in_force) - {"supervisors", "assigned pairs", "excluded pairs"}
    return options["stability"] == "weak" and set(objectives) <= {*SUMS, *SIDED} and not rules


def cross_check(seed, monkeypatch, path):
    instance, objectives, options = draw(seed)
    rng = random.Random(-seed)
    plain = ipmatch.solve(
        instance, objectives, plain=True, solver="cp-sat", threads=1, time_limit=2, **options
    )
    proven = plain.status == "optimal" and "min-blocking-pairs" not in objectives
    with monkeypatch.context() as patch:
        tune(patch, **draw_tuning(rng))
        threads = rng.choice([1, 1, 2])
        ours = ipmatch.solve(
            instance, objectives, threads=threads, seed=seed, time_limit=10, **options
        )
        for mine, theirs in zip(ours.levels, plain.levels, strict=True):
            if {mine.status, theirs.status} <= {"optimal", "infeasible"}:
                assert mine == theirs, seed
        if options == {"stability": "weak", "unmatched_cost": None} and proven:
            size, cost = plain.size, plain.egalitarian_cost
            assert ipmatch.decide(instance, size=size, budget=cost, threads=threads).answer, seed
            harder = {"max-size": {"size": size + 1}, "egalitarian": {"budget": cost - 1}}
            if question := harder.get(objectives[0]):
                assert ipmatch.decide(instance, **question, threads=threads).answer is False, seed
    if is_in_scope(instance, objectives, options):
        result = ipmatch.solve(
            instance, objectives, threads=1, certificate=path, time_limit=20, **options
        )
        if result.details["certificate"]["verified"]:
            verdict = ipmatch.verify(instance, path)
            assert (verdict.status, verdict.value) == (result.status, result.value), seed
        else:
            assert max(options.get("weights", {0: 0}).values()) > 10**8, seed
    return {ours.status, plain.status} <= {"optimal", "infeasible"}


@pytest.mark.timeout(0)  # it grows with IPMATCH_TEST_SCALE, and every solve has a limit
def test_auto_agrees_with_the_textbook_model(monkeypatch, caplog, tmp_path, quiet):
    ran, proven = set(), 0
    with caplog.at_level(logging.INFO, "ipmatch.stages"):
        for seed in seeds(400):
            proven += cross_check(seed, monkeypatch, tmp_path / "proof.json")
            ran |= {record.stage for record in caplog.records if hasattr(record, "stage")}
            caplog.clear()
    print(f"{proven} cases were proven both ways")
    assert proven > 0.9 * len(seeds(400))
    assert ran == {stage.name for stage in PLAN + BESIDE}
