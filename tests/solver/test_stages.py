"""Faults that an optimum would hide, such as a search that proposes in vain."""

import random
from dataclasses import replace

import numpy as np
import pytest
from graphs import cases, first_job
from markets import seeds, with_own_rankings
from oracle import Oracle
from tuning import EAGER, tune

import ipmatch
from ipmatch.market.objectives import Terms, levels_of
from ipmatch.solver import exact
from ipmatch.solver.plan import BESIDE, PLAN, run_plan
from ipmatch.solver.search import cutoff_flows, growing
from ipmatch.solver.stage import Job

pytestmark = pytest.mark.usefixtures("quiet")


def course(seed, rankings):
    shape = {"right_size": 12, "length": 4, "right_ties": 0.7, "supervisors": 4, "skew": 3}
    instance = ipmatch.generate("hospitals", 40, seed=seed, **shape)
    return with_own_rankings(instance, random.Random(seed)) if rankings == "own" else instance


def test_places_with_their_own_rankings_mostly_get_a_first_matching():
    markets = [course(seed, "own") for seed in seeds(25)]
    solvable = [market for market in markets if ipmatch.decide(market, size=0).answer]
    found = [first_job(market, "max-size").standing.chosen is not None for market in solvable]
    assert sum(found) > len(found) / 2 > 5


@pytest.mark.parametrize("stability", ["weak", "envy-free"])
@pytest.mark.parametrize("rankings", ["shared", "own"])
def test_every_flow_under_cut_offs_is_a_solution(rankings, stability, monkeypatch):
    flows, cheapest_flow, found = [], cutoff_flows.cheapest_flow, 0
    monkeypatch.setattr(
        cutoff_flows, "cheapest_flow", lambda *a: flows.append(cheapest_flow(*a)) or flows[-1]
    )
    for seed in seeds(20):
        job = first_job(course(seed, rankings), ("left-cost", "min-size")[seed % 2], stability)
        for _ in range(15 if job.standing.chosen is not None else 0):
            cutoff_flows.wander(job)
        for chosen in (flow for flow in flows if flow is not None):
            assert job.standing.problem.admits(job.standing.graph, chosen), seed
            found += 1
        flows.clear()
    assert found > 30


def test_the_size_search_hands_in_what_its_chains_find():
    gained = 0
    for seed in seeds(10):
        job = first_job(ipmatch.generate("marriage", 60, length=3, ties=0.5, seed=seed), "max-size")
        first, search = job.standing.score, job.shared(growing.Growing)
        search.run(2000)
        assert job.standing.score <= search.chains.score
        gained += job.standing.score < first
    assert gained > 2


def test_bounds_hold_while_an_earlier_objective_is_open():
    """One component may then give up what another gains."""
    # Two copies of a market in which one more pair costs weight, and one fewer gains it.
    left = {f"a{n}": [[f"x{n}", f"y{n}"]] for n in "12"} | {f"b{n}": [f"x{n}"] for n in "12"}
    instance = ipmatch.Instance.two_sided(left)
    job = first_job(instance, "max-size")
    first, graph = job.standing, job.standing.graph
    first.chosen = graph.mask_of(job.market.keys_named([("a1", "x1"), ("a2", "y2"), ("b2", "x2")]))
    first.score = -3
    first._keep = lambda *_: None  # else the later level would start again
    weights = {("a1", "x1"): 1, ("a2", "x2"): 5}
    (aim,) = levels_of("max-weight", Terms(job.market, weights=weights))
    later = first.next_level(aim, first.clock)
    tuning = replace(job.tuning, off=("one flow",))
    run_plan(Job(later, replace(job.settings, tuning=tuning), job.market), PLAN)
    assert later.bound == later.score == -5


def test_the_price_tree_does_not_take_an_asked_size_for_the_largest(monkeypatch):
    """Its leaves fill all the seats that they can, but the cheapest matching may be smaller."""
    kept = ("first matching", "prices", "price tree", "solver")
    off = tuple(stage.name for stage in PLAN + BESIDE if stage.name not in kept)
    tune(monkeypatch, **EAGER, off=off, large_place=0, few_places=0)
    shape = {"right_size": 6, "length": 3, "ties": 0.6, "skew": 3}
    for seed in seeds(12):
        instance = ipmatch.generate("hospitals", 30, seed=seed, **shape)
        cheapest = ipmatch.solve(instance, "egalitarian", unmatched_cost=0, plain=True)
        asked = {"size": cheapest.size, "unmatched_cost": 0, "threads": 1}
        assert ipmatch.decide(instance, budget=cheapest.value, **asked).answer is True, seed
        assert ipmatch.decide(instance, budget=cheapest.value - 1, **asked).answer is False, seed


@pytest.mark.parametrize("objective", ["egalitarian", "left-cost", "right-cost", "sex-equal"])
def test_strict_lists_with_several_stable_matchings(objective):
    several = 0
    for seed in seeds(30):
        instance = ipmatch.generate("marriage", 5, seed=seed)
        oracle = Oracle(instance)
        assert [ipmatch.solve(instance, objective).value] == oracle.optimum([objective])
        several += len(oracle.stable()) > 1
    assert several > 5


def test_the_solver_keeps_the_pairs_whose_bound_is_just_good_enough():
    gained = 0
    for oracle, numbered, graph in cases("marriage", 80):
        job = first_job(ipmatch.Instance(numbered), "egalitarian")
        standing, job.least_with = job.standing, np.full(graph.n_pairs, np.inf)
        masks = [graph.mask_of(numbered.keys_named(matching)) for matching in oracle.stable()]
        scores = [standing.objective.score(graph, mask) for mask in masks]
        for mask, score in zip(masks, scores, strict=True):
            job.least_with[mask] = np.minimum(job.least_with[mask], score)
        if min(scores) + 1 in scores:
            standing.chosen, standing.score = masks[scores.index(min(scores) + 1)], min(scores) + 1
            exact.solve_rest(job)
            assert standing.score == standing.bound == min(scores)
            gained += 1
    assert gained > 3
