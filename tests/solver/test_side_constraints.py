"""The stages under side constraints, against the textbook model at medium and large size."""

import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from gains import record_gains
from graphs import first_subproblem, record_for, subproblem_of
from markets import seeds
from side_constraints import draw_constraint
from solver.test_cross_check import draw, draw_tuning, once_or_give_up
from tuning import EAGER, all_stages_but, tune

import ipmatch
from ipmatch.market.objectives import Terms, levels_of
from ipmatch.market.side_constraints import SideConstraint
from ipmatch.solver.features import Feature
from ipmatch.solver.plan import PLAN


def some_solution(model, rng):
    costs = {pair: rng.randint(-2, 2) for pair in model.pairs}
    return model.solve(costs, threads=1).matching or ()


def by_textbook(monkeypatch, model, objectives, **options):
    """None if that runs out of work."""
    with monkeypatch.context() as patch:
        tune(patch, max_deterministic_time=1, explanation_seconds=0)
        patch.setattr("ipmatch.solver.lexicographic.run_plan", once_or_give_up)
        try:
            return model.solve(objectives, plain=True, solver="cp-sat", threads=1, **options)
        except TimeoutError:
            return None


def cross_check(monkeypatch, seed, gains, counts):
    """Constraints are added in two batches, each of which cuts off the optimum before it."""
    instance, objectives, options = draw(seed)
    rng = random.Random(f"constraints {seed}")
    model = ipmatch.Model(instance, options.pop("stability"))
    options = {key: options[key] for key in options if key not in ("forced", "forbidden")}
    witness = some_solution(ipmatch.Model(instance, model.stability), rng)
    rival = ipmatch.solve(instance, stability=model.stability, threads=1).matching
    for _ in range(2):
        for _ in range(rng.randint(1, 4)):
            draw_constraint(rng, model.pairs, witness, rival).add_to(model)
        counts["cases"] += 1
        plain = by_textbook(monkeypatch, model, objectives, **options)
        if plain is None:
            return
        counts[plain.status] += 1
        with monkeypatch.context() as patch:
            tune(patch, **draw_tuning(rng, seed))
            gains.clear()
            threads = rng.choice([1, 1, 2])
            solver = rng.choice(["auto"] * 6 + ["cp-sat"])
            ours = model.solve(objectives, solver=solver, threads=threads, seed=seed, **options)
        assert ours.levels == plain.levels, seed
        if threads == 1:
            counts.update(gains)
        rival = ours.matching


@pytest.mark.timeout(0)  # it grows with IPMATCH_TEST_SCALE
def test_auto_agrees_with_the_textbook_model(monkeypatch, quiet):
    gains, counts = record_gains(monkeypatch), Counter()
    for seed in seeds(240):
        cross_check(monkeypatch, seed, gains, counts)
    print(counts)
    assert counts["optimal"] > 0.5 * counts["cases"]
    assert counts["infeasible"] > 0.1 * counts["cases"]
    aware = [stage.name for stage in PLAN.stages if Feature.SIDE_CONSTRAINTS in stage.sound_for]
    assert [name for name in aware if not counts[name]] == []
    assert counts["last solve"] and counts["cut-off tree"] and counts["Lagrangian bound"]


@pytest.mark.parametrize(
    ("stages", "objective", "share_closed"),
    [
        (("local repair", "local relaxation"), "max-size", 0.6),
        (("constraint search", "local relaxation"), "max-size", 0.5),
        (("constraint search", "cheapest matching", "branch and cut"), "egalitarian", 0.8),
    ],
)
def test_the_stages_for_marriages_close_most_gaps_by_themselves(
    stages, objective, share_closed, monkeypatch
):
    """There is no back end to make up for them, and no search hides a bound that is too high."""
    n_closed = 0
    for seed in seeds(25):
        rng = random.Random(seed)
        model = ipmatch.Model(ipmatch.generate("marriage", 50, length=3, ties=0.7, seed=seed))
        witness = some_solution(ipmatch.Model(model.instance), rng)
        rival = ipmatch.solve(model.instance, objective, threads=1).matching
        for _ in range(3):
            nearby = rng.sample(model.pairs, 40)
            draw_constraint(rng, nearby, witness, rival).add_to(model)
        expected = model.solve(objective, plain=True, solver="highs", threads=1).levels
        with monkeypatch.context() as patch:
            values = {"batch_steps": 10**6, "free_lp_pairs": 10**5}
            off = all_stages_but("first matching", *stages)
            tune(patch, **EAGER | values, disabled=off, explanation_seconds=0)
            patch.setattr("ipmatch.solver.lexicographic.run_plan", once_or_give_up)
            try:
                assert model.solve(objective, threads=1).levels == expected, seed
                n_closed += 1
            except TimeoutError:
                continue
    assert n_closed >= share_closed * len(seeds(25))


@pytest.mark.parametrize(
    ("shape", "objectives"),
    [
        ({"kind": "marriage", "size": 900, "length": 3, "ties": 0.8}, "max-size,egalitarian"),
        ({"kind": "marriage", "size": 5500, "length": 4, "ties": 0.9}, "egalitarian"),
        (
            {"kind": "hospitals", "size": 300, "right_size": 25, "length": 4, "ties": 0.5},
            "max-size",
        ),
        ({"kind": "roommates", "size": 400, "length": 5, "ties": 0.7}, "max-size"),
    ],
)
def test_every_back_end_agrees_at_sizes_that_need_no_tuning(shape, objectives, installed):
    instance, rng = ipmatch.generate(**shape, seed=3), random.Random(3)
    model = ipmatch.Model(instance)
    rival = model.solve(objectives, threads=1).matching
    witness = ipmatch.solve(instance, threads=1, seed=5).matching
    pairs = [pair for pair in rival if pair not in witness]
    for _ in range(5):
        model.add_constraint(rng.sample(pairs, 3), upper=1)
        model.add_constraint(model.matched(rng.choice(witness.pairs)[0], "left"), lower=1)
    ours = model.solve(objectives, threads=1)
    assert ours.status == "optimal"
    for solver in ("highs", "cp-sat", "cbc") if shape["size"] < 1000 else ("highs",):
        installed(solver)
        assert model.solve(objectives, solver=solver).levels == ours.levels


def test_an_optimum_under_side_constraints_is_not_one_without_them():
    """The Lagrangian tree closes a node by one flow only if the earlier levels are at optima."""
    first = first_subproblem(ipmatch.generate("hospitals", 20, length=3, ties=0.5), "max-size")
    state, market = first.state, first.context.market
    state.raise_bound(state.score, record_for(state))
    constraint = SideConstraint("any", state.graph.keys[:2], np.ones(2, int), 0, 2)
    state.problem = replace(state.problem, side_constraints=(constraint,))
    (cost,) = levels_of("left-cost", Terms(market))
    second = subproblem_of(market, state.next_level(cost, state.clock))
    assert Feature.UNPROVEN_CONSTRAINT not in second.features
    assert Feature.UNPROVEN_CONSTRAINT in second.unconstrained.features


def test_a_constraint_without_pairs_is_not_lost_between_the_parts(monkeypatch):
    """Presolve would see it first, but does not run without stability."""
    tune(monkeypatch, min_part_pairs=1)
    instance = ipmatch.Instance.roommates({"a": ["b"], "b": ["a"], "c": ["d"], "d": ["c"], "e": []})
    model = ipmatch.Model(instance, "none")
    model.add_constraint(model.matched("e"), lower=1)
    assert model.solve().details["conflict"] == ["constraint 1"]
