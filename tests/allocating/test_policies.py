"""The five policies, held against their definitions."""

import random
from collections import Counter
from itertools import permutations

import pytest
from markets import seeds
from ruled import FAMILIES, Ruled

import ipmatch
from ipmatch import Instance, NotApplicableError
from ipmatch.allocating import carry_out
from ipmatch.allocating.requests import Request
from ipmatch.market.clock import Clock
from ipmatch.market.instance import market_of
from ipmatch.market.policies import POLICIES
from ipmatch.market.tickets import lottery_numbers, tickets_of

pytestmark = pytest.mark.usefixtures("quiet")
SHEETS = ("form.csv", "places.csv")


def allocated(instance, policy, seed, **options):
    """`allocate`, without the what-ifs."""
    request = Request(policy=POLICIES[policy], lottery=seed, threads=1, what_ifs=False, **options)
    return carry_out(instance, request, Clock())


@pytest.mark.parametrize("family", FAMILIES)
def test_being_unplaced_costs_everyone_the_same(family):
    for seed in seeds(40):
        ruled = Ruled(family, seed)
        if stable := ruled.solutions("weak"):
            result = allocated(ruled.instance, "best", seed)
            size, least = (level.value for level in result.levels)
            assert (-size, least) == min((-len(each), ruled.policy_cost(each)) for each in stable)
            assert least == ruled.policy_cost(frozenset(result.matching))


@pytest.mark.parametrize("policy", ["first-choices", "worst-off"])
def test_the_policies_of_profiles(policy):
    objectives = POLICIES[policy].objective.split(",")
    for seed in seeds(40):
        ruled = Ruled("supervisors", seed)
        if best := ruled.optimum(objectives, "weak"):
            assert [level.value for level in allocated(ruled.instance, policy, seed).levels] == best


def test_a_short_list_is_not_dropped_and_padding_does_not_win(fault):
    cli = fault("allocating/short-list-dropped")
    assert ["Ann", "Lab"] in cli("allocate", *SHEETS, "--json").json["pairs"]
    padded = Instance.two_sided({"Ann": ["Lab"], "Bo": ["Lab", "Shut"]}, capacities={"Shut": 0})
    winners = Counter(allocated(padded, "best", seed).matching.pairs[0][0] for seed in range(60))
    assert min(winners["Ann"], winners["Bo"]) >= 20
    assert ipmatch.solve(padded, "max-size,left-cost").matching.pairs == (("Bo", "Lab"),)


def test_a_short_list_can_gain_and_the_summary_says_so(fault):
    cli = fault("allocating/short-list-wins")
    assert "a false list, such as a short one, can gain" in cli("allocate", *SHEETS).out
    runs = [cli("allocate", *SHEETS, "--policy", "lottery", "--lottery", n) for n in range(8)]
    assert all("an honest list is safe" in run.out for run in runs)
    assert {"Ann  Lab" in run.out for run in runs} == {True, False}


class Honest:
    """A market in which the places' views do not depend on what the applicants write."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.people = [f"a{n}" for n in range(rng.randint(3, 5))]
        self.places = ["x", "y", "z"]
        self.lists = {}
        for person in self.people:
            chosen = rng.sample(self.places, rng.randint(1, 3))
            is_tied = len(chosen) > 1 and rng.random() < 0.25
            self.lists[person] = [chosen[:2], *chosen[2:]] if is_tied else chosen
        self.seats = {place: rng.choice([1, 1, 2]) for place in self.places}
        self.right = None
        self.rules = {}
        if rng.random() < 0.7:
            self.rules["supervisors"] = {"s": {"places": ["x", "y"], "capacity": rng.randint(1, 2)}}
        if rng.random() < 0.5:
            marks = {place: {a: rng.randint(0, 2) for a in self.people} for place in self.places}
            if self.rules:
                marks["y"] = marks["x"]
            self.right = {
                place: [[a for a in own if own[a] == mark] for mark in set(own.values())]
                for place, own in marks.items()
            }
        elif rng.random() < 0.6:
            self.rules["priority"] = {person: rng.randint(1, 2) for person in self.people}
        if rng.random() < 0.3:
            self.rules["assigned"] = [("a0", "x")]
        if rng.random() < 0.3:
            self.rules["excluded"] = [("a1", "y")]

    def instance(self, **lists):
        market = Instance.two_sided(self.lists | lists, self.right, self.seats)
        return market.with_rules(**self.rules)

    def rank(self, person, matching):
        place = dict(matching).get(person)
        tiers = [tier if isinstance(tier, list) else [tier] for tier in self.lists[person]]
        return next((at for at, tier in enumerate(tiers) if place in tier), 9)

    def false_lists(self):
        strict = [list(each) for size in range(4) for each in permutations(self.places, size)]
        tied = [[each[:2], *each[2:]] for each in strict if each[1:] and each[0] < each[1]]
        tied += [[each[0], each[1:]] for each in strict if each[2:] and each[1] < each[2]]
        return [*strict, *tied, [self.places]]

    def count_gains(self, outcome):
        honest = outcome(self.instance())
        return sum(
            self.rank(person, outcome(self.instance(**{person: lie}))) < self.rank(person, honest)
            for person in self.people
            for lie in self.false_lists()
        )


def test_no_false_list_gains_under_the_lottery():
    for seed in seeds(40):
        market = Honest(seed)
        assert market.count_gains(lambda one: ipmatch.run("lottery", one, seed=7).matching) == 0


def test_nor_does_one_gain_a_seat_for_those_left_over():
    def outcome(instance):
        return allocated(instance, "lottery", 7, place_everyone=True).matching

    assert [Honest(seed).count_gains(outcome) for seed in seeds(3)] == [0] * len(seeds(3))


def test_the_same_search_finds_gains_under_the_default():
    def outcome(instance):
        return allocated(instance, "best", 7).matching

    assert any(Honest(seed).count_gains(outcome) for seed in range(10))


def test_one_draw_breaks_every_tie_whatever_the_order_of_the_input():
    for seed in seeds(20):
        rng = random.Random(seed)
        lists = {f"a{n}": rng.sample("uvwxyz", 3) for n in range(30)}
        seats = dict.fromkeys("uvwxyz", 3)
        instance = Instance.two_sided(lists, capacities=seats)
        market = market_of(instance)
        numbers = lottery_numbers(market, tickets_of(market, str(seed)))
        in_turn = {}
        for _, person in sorted(zip(numbers, lists, strict=True)):
            taken = Counter(in_turn.values())
            in_turn[person] = next((p for p in lists[person] if taken[p] < 3), None)
        reordered = Instance.two_sided(dict(reversed(lists.items())), capacities=seats)
        assert ipmatch.run("lottery", reordered, seed=seed).matching == ipmatch.Matching(in_turn)
        assert allocated(instance, "lottery", seed).matching == ipmatch.Matching(in_turn)


def test_an_applicants_own_ties_do_not_depend_on_how_they_are_written():
    def place(tie, seed):
        return ipmatch.run("lottery", Instance.two_sided({"a": [tie]}), seed=seed).matching.pairs

    assert all(place(["x", "y"], seed) == place(["y", "x"], seed) for seed in range(9))
    assert len({place(["x", "y"], seed) for seed in range(9)}) == 2


def test_announced_lottery_numbers_decide(cli, save):
    form = save("Name,Choice 1,Choice 2\nAnn,Lab,Farm\nBo,Lab,Farm\nCy,Lab,Farm\n", "form.csv")
    numbers = save("Name,Lottery number\nAnn,3\nBo,1\nCy,2\n", "numbers.csv")
    flags = ("--policy", "lottery", "--priority", numbers, "--priority-first", "lowest", "--json")
    for seed in range(4):
        found = cli("allocate", form, "--seats", 1, *flags, "--lottery", seed).json
        assert found["pairs"] == [["Bo", "Lab"], ["Cy", "Farm"]]


@pytest.mark.parametrize("policy", ["lottery", "improved-lottery"])
@pytest.mark.parametrize(
    ("rules", "options", "name"),
    [
        ({"minimums": {"x": 2}}, {}, "minimums"),
        ({"teams": [["a", "b"]]}, {}, "teams"),
        ({"couples": {("a", "b"): [("x", "y")]}}, {}, "couples"),
        ({"wanted": 2}, {}, "several places each"),
        ({"supervisors": {"s": {"places": ["x"], "capacity": 2, "minimum": 1}}}, {}, "minimums"),
        ({"supervisors": {"s": {"places": ["x", "y"], "capacity": 1}}}, {}, "rank differently"),
        ({}, {"forced": [("a", "x")]}, "forced"),
        ({}, {"stability": "strong"}, "--stability strong"),
    ],
)
def test_the_lottery_is_refused_where_honesty_is_not_safe(policy, rules, options, name):
    right = {"x": ["a", "b"], "y": ["b", "a"]}
    instance = Instance.two_sided(dict.fromkeys("ab", ("x", "y")), right, {"x": 2})
    with pytest.raises(NotApplicableError, match=f"the policy {policy} cannot honour .*{name}"):
        ipmatch.allocate(instance.with_rules(**rules), policy=policy, **options)


def test_the_improved_lottery_is_the_best_in_which_nobody_does_worse():
    improved = 0
    for seed in seeds(300):
        ruled = Ruled("supervisors", seed)
        try:
            drawn = allocated(ruled.instance, "lottery", seed).matching
        except NotApplicableError:
            continue
        no_worse = [
            each
            for each in ruled.solutions("weak")
            if all(
                ruled.rank[a].get(dict(each).get(a), 99) <= ruled.rank[a].get(p, 99)
                for a, p in drawn
            )
        ]
        found = frozenset(allocated(ruled.instance, "improved-lottery", seed).matching)
        scores = {each: (-len(each), ruled.policy_cost(each)) for each in no_worse}
        assert scores[found] == min(scores.values())
        improved += scores[found] < scores[frozenset(drawn)]
    assert improved


def test_without_time_the_improved_lottery_is_still_no_worse():
    instance = ipmatch.generate("hospitals", 200, length=4, right_ties=0.9, seed=1)
    drawn = ipmatch.run("lottery", instance, seed=3).matching
    found = ipmatch.allocate(instance, policy="improved-lottery", lottery=3, time_limit=0).matching
    for person, place in drawn:
        tiers = instance.preferences(person, "left")
        assert tiers.index([dict(found)[person]]) <= tiers.index([place])


def test_the_comparison_shows_what_each_policy_gives():
    instance = ipmatch.generate("hospitals", 60, length=4, right_ties=0.8, skew=9, seed=2)
    rows = ipmatch.allocate(instance, lottery=5, compare_policies=True).details["policies"]
    assert [row["policy"] for row in rows] == list(POLICIES)
    assert len({row["first_choices"] for row in rows}) > 1
    for row in rows:
        choices = allocated(instance, row["policy"], 5).to_frame()["choice"].dropna()
        figures = [len(choices), (choices == 1).sum(), choices.max(), row["policy"] == "lottery"]
        keys = ("placed", "first_choices", "worst_choice", "honesty_is_safe")
        assert [row[key] for key in keys] == figures


def test_the_comparison_names_a_policy_that_does_not_apply(fault):
    outcome = fault("allocating/what-if-ignores-teams")("allocate", *SHEETS, "--compare-policies")
    (line,) = (line for line in outcome.out.splitlines() if line.startswith("lottery "))
    assert outcome.code == 0
    assert "cannot honour teams" in line


def test_a_policy_and_an_objective_are_not_given_together(fault):
    cli = fault("allocating/short-list-wins")
    both = cli("allocate", *SHEETS, "--policy", "best", "--objective", "max-size")
    assert "give --policy or --objective" in both.err
    assert "did you mean 'lottery'" in cli("allocate", *SHEETS, "--policy", "lotery").err
    assert "give --after too" in cli("allocate", *SHEETS, "--moves", "up").err
