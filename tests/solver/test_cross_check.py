"""`auto` against the textbook model at medium size, over random combinations of options.

Every rule and every stage belongs here. A failure names its seed, and `draw(seed)` repeats it. The
textbook model and the prover have budgets of work, so the same cases are compared on any machine.
"""

import random
from collections import Counter
from functools import partial
from itertools import count

import pytest
from gains import record_gains
from markets import seeds, with_own_rankings
from tuning import EAGER, all_stages_but, tune

import ipmatch
from ipmatch.market.graph import PairGraph
from ipmatch.market.instance import market_of
from ipmatch.solver.plan import PLAN
from ipmatch.solver.proving.tree import Tree
from ipmatch.solver.scheduler import run_plan

SUMS = ["max-size", "max-size", "min-size", "egalitarian", "egalitarian", "max-weight"]
SIDED = ["left-cost", "right-cost"]
SEARCHES = (
    "cut-off flows",
    "cost annealing",
    "size search",
    "concurrent size search",
    "random cut-offs",
    "Lagrangian dives",
)
EARLY_BOUNDS = ("matching bound", "cheapest matching", "local relaxation", "presolve")
# Each of these would seldom be first to gain, so at times it has the plan to itself.
SOLOS = [
    ("Lagrangian bound", "Lagrangian dives"),
    ("Lagrangian bound", "Lagrangian tree"),
    ("cut-off tree",),
    ("branch and cut", "cost annealing"),
    ("branch and cut", "random cut-offs"),
]
RULES = [
    *({"supervisors": count} for count in (2, 3, 5)),
    {"minimum": 2}, *[{"minimum": 2, "supervisors": 3}] * 2, {"wanted": 2}, {"couples": 0.3},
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
    if "supervisors" in shape and rng.random() < 0.5:
        instance = with_own_rankings(instance, rng)
    is_hard = "minimum" in shape and rng.random() < 0.4
    return instance.with_rules(minimums_are="hard") if is_hard else instance


def draw(seed):
    rng = random.Random(seed)
    if seed % 6 == 5:  # the stages for size alone, on markets whose first matching falls short
        kind, places = rng.choice([("marriage", 40), ("hospitals", 14), ("hospitals", 20)])
        shape = {"length": 3, "ties": 0.4, "skew": 3, "right_size": places}
        options = {"stability": "weak", "unmatched_cost": None}
        return ipmatch.generate(kind, 40, seed=seed, **shape), ["max-size"], options
    if seed % 6 == 3:  # a few large places, for the stages of `SOLOS`
        shape = {"right_size": 6, "length": 3, "right_ties": 0.6, "left_ties": rng.choice([0, 0.3])}
        instance = ipmatch.generate("hospitals", 30, skew=3, seed=seed, **shape)
        objectives = rng.choice(["egalitarian", "max-size,left-cost", "right-cost"])
        objectives = "max-size" if solo(seed) == ("cut-off tree",) else objectives
        return instance, objectives.split(","), {"stability": "weak", "unmatched_cost": None}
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
        weights = {p: rng.randint(0, 1) for p in pairs}
        dear = ipmatch.solve(instance, "max-weight", weights=weights, threads=1)
        some = list(dear.matching or pairs)
        options["forced"] = rng.sample(some, min(rng.randint(seed % 6 // 2, 4), len(some)))
        others = [pair for pair in pairs if pair not in options["forced"]]
        options["forbidden"] = rng.sample(others, min(rng.choice([0, 0, 1, 3]), len(others)))
    return instance, objectives, options


def solo(seed):
    return SOLOS[seed // 6 % len(SOLOS)]


def draw_tuning(rng, seed):
    if seed % 6 == 3:
        kept = ("first matching", "integer program", *solo(seed))
        off = all_stages_but(*kept)
        return EAGER | {
            "disabled": off,
            "large_place_seats": 0,
            "few_places": 0,
            "concurrent_delay_seconds": 0,
        }
    return EAGER | {
        "large_pairs": rng.choice([0, 10**6]),
        "max_nodes": rng.choice([1, 150]),
        "max_nodes_with_capacities": rng.choice([1, 3000]),
        "large_place_seats": rng.choice([0, 0, 4]),
        "few_places": rng.choice([0, 124]),
        "first_trial_steps": rng.choice([1, 1, 10**6]),
        "large_places_round_limit_per_pair": rng.choice([1, 2000]),
        "batch_steps": rng.choice([5, 500]),
        "tiny_pairs": rng.choice([0, 100]),
        "concurrent_delay_seconds": 0,
        "explanation_seconds": 0,
        # A search that finds the optimum first hides a bound that is too high.
        "disabled": rng.choice([(), SEARCHES]) + rng.choice([(), (), *zip(EARLY_BOUNDS)]),
    }


def is_in_scope(instance, objectives, options):
    rules = set(market_of(instance).in_force) - {"supervisors", "assigned pairs", "excluded pairs"}
    return options["stability"] == "weak" and set(objectives) <= {*SUMS, *SIDED} and not rules


class Checker:
    """Counts the solves, and the cases that the textbook model proved."""

    def __init__(self, monkeypatch, path):
        self.monkeypatch, self.path, self.counts = monkeypatch, path, Counter()
        self.gains = record_gains(monkeypatch)

    def solve(self, *arguments, **options):
        self.counts["solves"] += 1
        return ipmatch.solve(*arguments, **options)

    def check(self, seed):
        instance, objectives, options = draw(seed)
        self.counts["cases"] += 1
        with self.monkeypatch.context() as patch:
            tune(patch, max_deterministic_time=1, explanation_seconds=0)
            patch.setattr("ipmatch.solver.lexicographic.run_plan", once_or_give_up)
            try:
                plain = self.solve(
                    instance, objectives, plain=True, solver="cp-sat", threads=1, **options
                )
            except TimeoutError:
                return
        self.counts["compared"] += 1
        rng = random.Random(-seed)
        with self.monkeypatch.context() as patch:
            tune(patch, **draw_tuning(rng, seed))
            threads = rng.choice([1, 1, 2])
            self.gains.clear()
            ours = self.solve(instance, objectives, threads=threads, seed=seed, **options)
            assert ours.levels == plain.levels, seed
            if threads == 1:  # with two, who gains first is a race
                self.counts.update(self.gains)
            if options["stability"] == "weak" and "forced" not in options:
                self.check_decisions(plain, options["unmatched_cost"], threads, seed)
        if seed % 5 == 0 and "max-weight" not in objectives:
            self.check_lottery(plain, options, seed)
        if is_in_scope(instance, objectives, options):
            self.check_certificate(plain, options, seed)

    def check_decisions(self, plain, unmatched_cost, threads, seed):
        if plain.status != "optimal" or "min-blocking-pairs" in plain.objective:
            return
        size, cost = plain.size, plain.egalitarian_cost
        ask = partial(
            ipmatch.decide, plain.instance, unmatched_cost=unmatched_cost, threads=threads
        )
        assert ask(size=size, budget=cost).answer, seed
        harder = {"max-size": {"size": size + 1}, "egalitarian": {"budget": cost - 1}}
        if question := harder.get(plain.levels[0].objective):
            assert ask(**question).answer is False, seed

    def check_lottery(self, plain, options, seed):
        one, other = (
            self.solve(plain.instance, plain.objective, lottery=seed, **options, **way)
            for way in ({"threads": 1}, {"threads": 2, "solver": "cp-sat"})
        )
        assert (one.levels, one.details) == (plain.levels, other.details), seed
        assert one.matching == other.matching, seed

    def check_certificate(self, plain, options, seed):
        steps, next_step = count(), Tree._next_step
        with self.monkeypatch.context() as patch:
            patch.setattr(
                Tree, "_next_step", lambda *a: next_step(*a) if next(steps) < 300 else None
            )
            result = self.solve(
                plain.instance, plain.objective, threads=1, certificate=self.path, **options
            )
        assert result.levels == plain.levels, seed
        outcome = result.details["certificate"]
        self.counts["in scope"] += 1
        self.counts["certified"] += outcome["verified"]
        if outcome["status"]:
            verdict = ipmatch.verify(plain.instance, self.path, strict=True, **options)
            assert (verdict.verified, verdict.status) == (True, outcome["status"]), seed
            assert verdict.value == result.value, seed
        if not outcome["verified"] and next(steps) <= 300:
            assert max(options.get("weights", {0: 0}).values()) > 10**8, seed


def once_or_give_up(subproblem, plan):
    """Else a level that is out of work would be tried again for ever."""
    run_plan(subproblem, plan)
    if not subproblem.state.is_closed:
        raise TimeoutError


@pytest.mark.timeout(0)  # it grows with IPMATCH_TEST_SCALE
def test_auto_agrees_with_the_textbook_model(monkeypatch, tmp_path, quiet):
    checker = Checker(monkeypatch, tmp_path / "proof.json")
    for seed in seeds(400):
        checker.check(seed)
    print(counts := checker.counts)
    assert counts["compared"] > 0.9 * counts["cases"]
    assert counts["certified"] > 0.9 * counts["in scope"]
    idle = [stage.name for stage in PLAN.stages if not counts[stage.name]]
    # Two are for test_side_constraints.py. The last needs a second thread; see test_stages.py.
    assert idle == ["constraint search", "local repair", "concurrent size search"]
