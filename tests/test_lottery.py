"""The lottery is fair, and depends on the seed and the content alone."""

import random
from collections import Counter

import pytest
from markets import KINDS, market, seeds
from oracle import Oracle
from ruled import FAMILIES, Ruled
from tuning import tune

import ipmatch
from ipmatch.market.amending import as_written
from ipmatch.market.instance import market_of
from ipmatch.solver import draw, lottery

pytestmark = pytest.mark.usefixtures("quiet")
OBJECTIVE = "max-size,left-cost"
WAYS = [{"threads": 1}, {"solver": "cp-sat", "threads": 2, "seed": 5}, {"solver": "highs"}]


def shuffled(instance, rng):
    def lists(names, side):
        tiers = {name: instance.preferences(name, side) for name in rng.sample(names, len(names))}
        return {name: [rng.sample(tier, len(tier)) for tier in own] for name, own in tiers.items()}

    if not instance.is_two_sided:
        return ipmatch.Instance.roommates(lists(instance.agents, None))
    seats = {place: instance.capacity(place) for place in instance.right}
    plain = ipmatch.Instance.two_sided(
        lists(instance.left, "left"), lists(instance.right, "right"), seats
    )
    return plain.with_rules(**as_written(market_of(instance), instance.agents))


def draws(instance, objective, seed):
    """The different outcomes, over the order of the rows and the ways to solve."""
    results = [
        ipmatch.solve(shuffled(instance, random.Random(at)), objective, lottery=seed, **way)
        for at, way in enumerate(WAYS)
    ]
    assert {result.stop_reason for result in results} == {"finished"}
    return {
        (frozenset(map(frozenset, result.matching or ())), result.details["lottery_proven"])
        for result in results
    }


@pytest.mark.parametrize("weights", [lottery.WEIGHTS, 2])
@pytest.mark.parametrize("family", KINDS + FAMILIES)
def test_the_draw_depends_on_the_seed_and_the_content_alone(
    family, weights, monkeypatch, fast_path
):
    monkeypatch.setattr(lottery, "WEIGHTS", weights)  # with 2, most draws begin with a tie
    for seed in seeds(6):
        instance = market(family, seed) if family in KINDS else Ruled(family, seed).instance
        ((pairs, is_proven),) = draws(instance, "max-size", seed)
        best = ipmatch.solve(instance, "max-size")
        assert (len(pairs), is_proven) == (best.value or 0, best.status == "optimal")


@pytest.mark.parametrize("kind", KINDS[:2])
def test_the_winner_is_the_one_optimum_of_least_weights(kind, monkeypatch):
    monkeypatch.setattr(lottery, "WEIGHTS", 3)
    ties = 0
    for seed in seeds(40):
        instance = market(kind, seed, 0.8, 0.8)
        drawn = lottery.Lottery(market_of(instance), str(seed))
        weights = {
            m: [drawn.weights(at).cost[drawn.market.keys_named(m)].sum() for at in range(12)]
            for m in Oracle(instance).stable()
        }
        ranked = sorted(weights, key=lambda m: (-len(m), weights[m]))
        assert frozenset(ipmatch.solve(instance, lottery=seed).matching) == ranked[0]
        ties += len(ranked) > 1 and weights[ranked[0]][0] == weights[ranked[1]][0]
    assert ties > 3


def test_two_who_draw_the_same_weight():
    left = {f"a{n}": ["P"] for n in range(40)} | {"z": ["P", "Q"]}
    instance = ipmatch.Instance.two_sided(left, {"P": [list(left)[:-1], "z"], "Q": ["z"]})
    ((_, is_proven),) = draws(instance, OBJECTIVE, 377)
    assert is_proven


def test_the_speed_of_the_machine_changes_nothing(fault, clock):
    fault("verdicts/lottery-depends-on-clock")
    outcomes = draws(ipmatch.read("market.txt"), OBJECTIVE, 7)
    clock.race()
    assert draws(ipmatch.read("market.txt"), OBJECTIVE, 7) == outcomes
    assert [is_proven for _, is_proven in outcomes] == [True]


def test_a_real_school_market_is_proven_on_any_machine(outside, clock):
    clock.race()
    result = ipmatch.solve(
        ipmatch.read(outside / "schools" / "new-haven.json"), OBJECTIVE, lottery=7
    )
    assert [level.value for level in result.levels] == [3482, 5293]
    assert result.details["lottery_proven"]


@pytest.mark.parametrize("solves", [0, 1])
def test_a_draw_whose_budget_runs_out_is_not_proven(solves, monkeypatch):
    """With one solve the winner is found, and no rival is ruled out."""
    run_plan, allowed = draw.run_plan, iter(range(solves))

    def within_budget(subproblem, plan):
        if plan is not draw.DRAW_PLAN or next(allowed, None) is not None:
            run_plan(subproblem, plan)

    monkeypatch.setattr(draw, "run_plan", within_budget)
    instance = ipmatch.generate("hospitals", 30, length=3, ties=0.7)
    result = ipmatch.solve(instance, OBJECTIVE, lottery=1)
    assert (result.status, result.stop_reason) == ("optimal", "finished")
    assert not result.details["lottery_proven"]


def test_a_draw_that_is_not_proven_repeats_all_the_same(monkeypatch):
    """With no work, the weights find nothing, and a search from scratch takes their place."""
    tune(monkeypatch, simplex_steps=0, deterministic_time=0, small_pairs=0)
    instance = ipmatch.generate("hospitals", 80, right_size=10, length=4, ties=0.7, seed=1)
    ((pairs, is_proven),) = draws(instance, "max-size", 1)
    assert (len(pairs), is_proven) == (ipmatch.solve(instance).value, False)


@pytest.mark.parametrize("stability", ["weak", "envy-free"])
def test_a_search_from_scratch_heeds_only_the_forced_pairs_of_its_part(monkeypatch, stability):
    tune(monkeypatch, simplex_steps=0, deterministic_time=0, min_part_pairs=1)
    one = ipmatch.generate("hospitals", 30, length=3, ties=0.7, seed=1)

    def twice(side):
        return {
            (copy, name): [[(copy, each) for each in tier] for tier in one.preferences(name, side)]
            for copy in "ab"
            for name in getattr(one, side)
        }

    seats = {(copy, name): one.capacity(name) for copy in "ab" for name in one.right}
    instance = ipmatch.Instance.two_sided(twice("left"), twice("right"), seats)
    forced = ipmatch.solve(instance, stability=stability, threads=1).matching.pairs[:1]
    result = ipmatch.solve(instance, stability=stability, forced=forced, lottery=1)
    assert (result.status, forced[0] in result.matching) == ("optimal", True)


def test_a_draw_that_the_time_limit_cuts_short_says_so(monkeypatch, clock):
    monkeypatch.setattr(draw, "run_plan", lambda *_: setattr(clock, "now", 9))
    instance = ipmatch.generate("hospitals", 30, length=3, ties=0.7)
    result = ipmatch.solve(instance, lottery=1, time_limit=9)
    assert (result.status, result.stop_reason) == ("optimal", "time-limit")
    assert not result.details["lottery_proven"]


@pytest.mark.parametrize("time_limit", [None, 0])
def test_people_who_are_alike_have_equal_chances(time_limit, fault):
    fault("rules/row-order-bias")
    instance, firsts, count = ipmatch.read_sheets("form.csv", None, "places.csv"), Counter(), 300
    for seed in range(count):
        result = ipmatch.solve(instance, OBJECTIVE, lottery=seed, time_limit=time_limit)
        firsts.update(person for person, place in result.matching if place == "A")
    expected = count * 8 / 30
    chi_square = sum((firsts[p] - expected) ** 2 for p in instance.left) / (expected * 22 / 30)
    assert chi_square < 60  # the 99.9% point for 29 degrees of freedom is 58.3
