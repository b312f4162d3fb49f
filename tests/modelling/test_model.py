"""`Model` as its user meets it: sums, errors, solving again, and the native models."""

import copy
import math
import pickle
import random
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas
import pulp
import pytest
from ortools.sat.python import cp_model
from tuning import tune

import ipmatch
from ipmatch.market.side_constraints import SideConstraint
from ipmatch.solver.stages import presolve

LEFT = {"Ann": [["Lab", "Farm"], "Mill"], "Bo": ["Lab", "Farm"], "Cy": ["Lab", "Mill"], "Di": []}
SEATS = {"Lab": 2, "Farm": 1, "Mill": 1}
ANN, BO, CY = (("Ann", "Lab"), ("Bo", "Lab"), ("Cy", "Lab"))


@pytest.fixture
def model():
    return ipmatch.Model(ipmatch.Instance.two_sided(LEFT, capacities=SEATS))


@pytest.fixture
def roommates():
    return ipmatch.Model(ipmatch.Instance.roommates({n: [set("abcd") - {n}] for n in "abcd"}))


def test_the_usual_sums(model):
    assert model.matched("Bo") == {BO: 1, ("Bo", "Farm"): 1}
    assert model.matched("Di") == {}
    assert model.load("Lab") == model.matched("Lab") == {ANN: 1, BO: 1, CY: 1}
    assert model.load(["Farm", "Mill"], among={"Cy", "Di"}) == {("Cy", "Mill"): 1}
    assert model.top_choices(["Ann", "Bo", "Bo"], 1) == {ANN: 1, ("Ann", "Farm"): 1, BO: 1}
    assert model.top_choices(pandas.Index(["Ann"]), 9) == model.matched("Ann")


def test_sums_combine(model):
    lab, bo = model.load("Lab"), model.matched("Bo")
    assert lab + bo == sum([lab, bo]) == {ANN: 1, BO: 2, CY: 1, ("Bo", "Farm"): 1}
    assert lab - np.int64(2) * bo == {ANN: 1, BO: -1, CY: 1, ("Bo", "Farm"): -2}
    assert {BO: 5} - bo * 0.5 == {BO: 4.5, ("Bo", "Farm"): -0.5}
    assert lab == model.load("Lab")
    with pytest.raises(TypeError):
        lab + 1
    with pytest.raises(TypeError, match="as lower= and upper="):
        model.add_constraint(lab <= 1)


def test_sums_cancel_exactly(model):
    lab = model.load("Lab")
    for nothing in (0.1 * lab + 0.2 * lab - 0.3 * lab, lab - lab / 3 - (2 / 3) * lab.copy()):
        assert set(nothing.values()) == {0}


def test_a_mask_is_not_a_list_of_names():
    model = ipmatch.Model(ipmatch.Instance.two_sided({number: ["x"] for number in range(3)}))
    for mask in (np.array([False, False, True]), {0: False, 2: True}):
        with pytest.raises(ipmatch.InputError, match="not a dictionary or a mask"):
            model.load("x", among=mask)


def test_a_copy_goes_its_own_way(model):
    model.solve()
    twin = copy.copy(model)
    twin.add_constraint(twin.load("Lab"), upper=0)
    assert (twin.solve().status, model.constraints) == ("infeasible", ())
    assert model.solve().value == 3


def test_a_name_that_both_sides_use_or_that_is_a_tuple():
    model = ipmatch.Model(ipmatch.Instance.two_sided({1: [1, 2], (1, 2): [2]}))
    with pytest.raises(ipmatch.InputError, match="say which side"):
        model.matched(1)
    assert model.matched(1, "left") == {(1, 1): 1, (1, 2): 1}
    assert model.load(1) == {(1, 1): 1}
    assert model.matched((1, 2)) == {((1, 2), 2): 1}


def test_an_assigned_pair_counts_even_if_nobody_listed_it(model):
    model = ipmatch.Model(model.instance.with_rules(assigned=[("Di", "Farm")]))
    assert model.load("Farm") == {(name, "Farm"): 1 for name in ("Ann", "Bo", "Di")}
    assert model.top_choices("Di", 1) == {}
    model.add_constraint(model.load("Farm"), upper=0, name="closed")
    assert model.solve().details["conflict"] == ["closed"]


def test_a_couple_has_no_choices_of_each_member(model):
    couple = model.instance.with_rules(couples={("Ann", "Bo"): [("Lab", "Farm")]})
    with pytest.raises(ipmatch.NotApplicableError, match="'Bo' is in a couple"):
        ipmatch.Model(couple).top_choices("Bo", 1)


def test_roommates_are_named_in_either_order(roommates):
    roommates.add_constraint({("b", "a"): 1, ("a", "b"): 2}, lower=3)
    assert [m.pairs for m in roommates.stable_matchings()] == [(("a", "b"), ("c", "d"))]
    for x in (roommates.to_pulp()[1], roommates.to_cpsat()[1], roommates.relax().x):
        assert x["b", "a"] is x["a", "b"]
        assert ("d", "c") in x
        assert len(x) == 6


@pytest.mark.parametrize(
    ("terms", "bounds", "message"),
    [
        ({("Anne", "Lab"): 1}, {"upper": 1}, "unknown left agent 'Anne'; did you mean 'Ann'"),
        ({("Lab", "Ann"): 1}, {"upper": 1}, "'Lab'; the left agent comes first"),
        ({("Bo", "Mill"): 1}, {"upper": 1}, "not an acceptable pair: 'Bo' does not list 'Mill'"),
        ({"Ann": 1}, {"upper": 1}, "expected a pair of names, not 'Ann'"),
        (ANN, {"upper": 1}, "expected a pair of names, not 'Ann'"),
        (False, {}, "bounds are given as lower= and upper="),
        ({ANN: math.nan}, {"upper": 1}, r"coefficient of \('Ann', 'Lab'\) is nan"),
        ({ANN: Decimal("sNaN")}, {"upper": 1}, "not a number"),
        ({ANN: math.inf}, {"upper": 1}, "is inf, not a number"),
        ({ANN: "1"}, {"upper": 1}, "is '1', not a number"),
        ({ANN: 2**53}, {"upper": 1}, "beyond the exact range"),
        ({ANN: -1e300}, {"upper": 1}, "beyond the exact range"),
        ({ANN: 10**400}, {"upper": 1}, "beyond the exact range"),
        ({ANN: 1e-20, BO: 1}, {"upper": 1}, "beyond the exact range.*round them"),
        ({ANN: 1}, {}, "needs a bound"),
        ({ANN: 1}, {"upper": math.nan}, "upper bound of 'constraint 1' is nan"),
        ({ANN: 1}, {"lower": math.inf}, "lower bound of 'constraint 1' is inf"),
        ({ANN: 1}, {"lower": 1, "upper": 0}, "above its upper bound"),
        ({ANN: 1}, {"upper": 1, "name": 7}, "name is a text"),
    ],
)
def test_a_bad_constraint_is_refused_when_it_is_added(model, terms, bounds, message):
    with pytest.raises(ipmatch.InputError, match=message):
        model.add_constraint(terms, **bounds)
    assert model.constraints == ()
    assert model.solve().size == 3


def test_an_excluded_or_one_sided_pair_is_refused():
    instance = ipmatch.Instance.two_sided({"a": ["x", "y"]}, {"x": [], "y": ["a"]})
    model = ipmatch.Model(instance.with_rules(excluded=[("a", "y")]))
    for pair, cause in {("a", "x"): "'x' does not list 'a'", ("a", "y"): "is excluded"}.items():
        with pytest.raises(ipmatch.InputError, match=cause):
            model.add_constraint([pair], upper=0)


def test_names_of_constraints(model):
    assert model.add_constraint([ANN], upper=1, name="constraint 2") == "constraint 2"
    assert model.add_constraint([ANN], upper=1) == "constraint 3"
    with pytest.raises(ipmatch.InputError, match="already"):
        model.add_constraint([BO], upper=1, name="constraint 3")
    with pytest.raises(ipmatch.InputError, match="no constraint 'constrant 2'; did you mean"):
        model.remove_constraint("constrant 2")


@pytest.mark.parametrize(
    ("coefficient", "total"),
    [
        (0.1, 0.1 + 0.1),
        (0.1 + 0.2, 0.6),
        (1 / 3, 2 / 3),
        (1 / 7, Fraction(2, 7)),
        (np.float32(0.1), 0.2),
        (Decimal("0.123456789"), 0.246913578),
        (1e-12, 2e-12),
        (np.True_, 2),
        (2**51, 2**52),
    ],
)
def test_numbers_mean_what_they_say(model, coefficient, total):
    model.add_constraint({BO: coefficient, CY: coefficient}, lower=total, upper=total)
    assert {BO, CY} <= set(model.solve().matching)


def test_decimals_and_fractions_of_any_size_add_up_exactly(model):
    rng = random.Random(1)
    for _ in range(300):
        denominator = rng.choice([100, 10**5, 7, 360])
        most = 10 ** rng.randint(1, 8) if denominator == 10**5 else 10**6
        first, second = (Fraction(rng.randint(1, most * 100), denominator) for _ in range(2))
        total = float(first) + float(second)
        twin = copy.copy(model)
        twin.add_constraint({BO: float(first), CY: float(second)}, lower=total, upper=total)
        assert twin.matching_from({BO: 1, CY: 1, ("Ann", "Farm"): 1})


def test_large_coefficients_are_exact_or_refused(model):
    terms = pandas.Series({BO: 10**12 + 1, CY: 10**12, ANN: 1})
    model.add_constraint(terms, upper=10**12 + 1, lower=-math.inf)
    assert model.solve("left-cost").matching == ipmatch.Matching([ANN, CY, ("Bo", "Farm")])
    assert model.count_stable_matchings() == 1
    for call in (lambda: model.solve(solver="highs", plain=True), model.relax):
        with pytest.raises(ipmatch.InputError, match="1,000,000,000,001 times the smallest step"):
            call()


@pytest.mark.parametrize(
    ("name", "costs", "options", "message"),
    [
        ("c", {("Bo", "Mill"): 1}, {}, "not an acceptable pair"),
        ("c", lambda a, b: math.nan, {}, r"the cost of \('Ann', 'Lab'\) is nan"),
        ("c", lambda a, b: None, {}, "is None, not a number"),
        ("c", {ANN: 1e18}, {}, "beyond the exact range"),
        ("c", {ANN: 1e15, BO: 0.001}, {}, "too large to add up exactly"),
        ("c", {}, {"unmatched": {"Lab": 1}}, "unknown left agent 'Lab'"),
        ("c", {}, {"empty_seats": math.nan}, "the cost of 'Lab' is nan"),
        ("c", defaultdict(lambda: 5), {}, "defaultdict"),
        ("c", pandas.DataFrame({"Lab": [1]}, ["Ann"]), {}, "not a data frame"),
        ("c", {}, {"maximise": "no"}, "True or False"),
        ("c", 3, {}, "expected a dictionary from pairs to costs"),
        ("max-size", {}, {}, "built-in"),
        ("a,b", {}, {}, "no comma"),
    ],
)
def test_a_bad_objective_is_refused_when_it_is_added(model, name, costs, options, message):
    with pytest.raises(ipmatch.InputError, match=message):
        model.add_objective(name, costs, **options)


def test_objectives_by_name_or_in_place(model, roommates):
    model.add_objective("cost", model.load("Mill"), maximise=True)
    result = model.solve(["max-size", {CY: -1.5}, "cost", lambda a, b: a == "Bo"])
    assert result.objective == "max-size,cost 2,cost,cost 3"
    assert [level.value for level in result.levels] == [3, -1.5, 0, 1]
    assert model.solve("max-size, cost").levels[1].value == 1
    with pytest.raises(ipmatch.InputError, match=r"unknown objective 'costs'.*did you mean 'cost'"):
        model.solve("costs")
    with pytest.warns(ipmatch.InputWarning, match="costs are rounded to 6 decimals"):
        model.add_objective("thirds", {ANN: 1 / 3})
    with pytest.raises(ipmatch.InputError, match="no empty_seats"):
        roommates.add_objective("c", {}, empty_seats=1)
    with pytest.raises(ipmatch.InputError, match=r"ipmatch\.Model only"):
        ipmatch.solve(model.instance, ["max-size", {ANN: 1}])


def test_a_conflict_says_whether_stability_is_to_blame(model):
    model.add_constraint(model.matched("Ann"), lower=1, name="harmless")
    model.add_constraint(model.load("Lab"), upper=0, name="no Lab")
    result = model.solve()
    assert result.to_dict()["conflict"] == ["no Lab"]
    assert result.note == (
        "no stable matching meets this constraint: 'no Lab'; a matching that ignores stability can"
    )
    model = ipmatch.Model(model.instance, "none")
    model.add_constraint([ANN], lower=1, name="in")
    model.add_constraint(model.matched("Ann"), upper=0, name="out")
    assert model.solve().note == "no matching meets all of these constraints: 'in', 'out'"


def test_a_conflict_that_was_cut_short_says_so(model, monkeypatch):
    tune(monkeypatch, explanation_seconds=0)
    model.add_constraint(model.matched("Ann"), lower=1, name="harmless")
    model.add_constraint(model.load("Lab"), upper=0, name="no Lab")
    result = model.solve()
    assert result.details["conflict"] == ["harmless", "no Lab"]
    assert result.note.endswith("there was no time to check that each is to blame")


def test_no_constraint_is_blamed_for_a_market_without_a_stable_matching():
    ring = ipmatch.Instance.roommates({"a": ["b", "c"], "b": ["c", "a"], "c": ["a", "b"]})
    model = ipmatch.Model(ring)
    model.add_constraint([("a", "b")], upper=0)
    for solver in ("auto", "cp-sat"):
        result = model.solve(solver=solver)
        assert result.details["conflict"] == []
        assert result.note == ipmatch.solve(ring, solver=solver).note


def test_solving_again_reuses_the_presolve_and_the_last_matching(monkeypatch):
    calls, original = [], presolve.presolve
    monkeypatch.setattr(presolve, "presolve", lambda *given: calls.append(1) or original(*given))
    model = ipmatch.Model(ipmatch.generate("marriage", 600, length=4, ties=0.8, seed=1))
    first = model.solve(threads=1)

    model.add_constraint(first.matching.pairs[:5], lower=5)
    again = model.solve(threads=1)
    assert (again.status, again.matching, again.method) == ("optimal", first.matching, "last solve")

    model.add_constraint(first.matching.pairs[100:120], upper=19)
    mended = model.solve(threads=1)
    assert mended.status == "optimal"
    assert len(set(mended.matching) & set(first.matching)) > 0.9 * first.size
    assert len(calls) == 1


def test_a_stopped_presolve_is_not_reused():
    model = ipmatch.Model(ipmatch.generate("marriage", 50, length=4, ties=0.8, seed=1))
    assert model.solve(time_limit=0).stop_reason == "time-limit"
    assert model._memory.presolved is None


def test_a_bound_is_forgotten_when_the_question_changes(model):
    weights = {ANN: 1}
    assert model.solve("max-weight", weights=weights).value == 1
    weights |= {BO: 1, CY: 3}
    assert model.solve("max-weight", weights=weights).value == 4
    for cost in (1, -1):
        model.add_objective("own", {ANN: cost, BO: 2 * cost, CY: 3 * cost})
        assert model.solve("own").value == {1: 3, -1: -5}[cost]


def test_a_stopped_run_never_returns_a_matching_that_breaks_a_constraint(model):
    model.add_constraint(model.solve(time_limit=0).matching, upper=1)
    result = model.solve(time_limit=0)
    assert (result.status, result.matching) == ("unknown", None)


def test_results_are_checked_apart_from_the_solver(model, monkeypatch):
    model.add_constraint(model.load("Lab"), upper=0, name="no Lab")
    monkeypatch.setattr(SideConstraint, "holds", lambda *_: True)
    monkeypatch.setattr(SideConstraint, "always_holds", lambda *_: True)
    for call in (model.solve, lambda: next(model.stable_matchings())):
        with pytest.raises(ipmatch.SolverError, match="breaks 'no Lab': its sum is 2"):
            call()


def test_a_result_is_an_ordinary_one(model, tmp_path):
    model.add_constraint([BO, CY], upper=1, name="Bo <b>or</b> Cy")
    result = model.solve(["max-size", {ANN: 1}])
    assert pickle.loads(pickle.dumps(result)) == result
    ipmatch.write_workbook(result, tmp_path / "out.xlsx")
    ipmatch.write_report(result, tmp_path / "out.html")
    for html in ((tmp_path / "out.html").read_text(encoding="utf-8"), model._repr_html_()):
        assert "Bo &lt;b&gt;or&lt;/b&gt; Cy" in html


def test_a_native_model_takes_what_is_not_linear_in_pairs(model):
    program, x = model.to_cpsat("left-cost")
    program.add_bool_or([x["Ann", "Mill"], x["Cy", "Mill"]])
    solver = cp_model.CpSolver()
    assert solver.solve(program) == cp_model.OPTIMAL
    assert model.matching_from(x, solver) == ipmatch.Matching([ANN, BO, ("Cy", "Mill")])
    assert solver.objective_value == 1
    assert model.solve("left-cost").value == 0  # the model itself is unchanged


def test_a_native_solution_is_checked(model):
    model.add_constraint([CY], upper=0, name="not Cy")
    problem, x = model.to_pulp()
    program, y = model.to_cpsat()
    program.add(y[CY] == 1)
    unsolved, infeasible = cp_model.CpSolver(), cp_model.CpSolver()
    infeasible.solve(program)
    cases = [
        ((x,), "has no value|every variable is 0"),  # PuLP 4 starts its variables at 0
        ((y,), "give the CpSolver"),
        ((y, unsolved), "found no solution"),
        ((y, infeasible), "found no solution"),
        ((y, problem), "expected the CpSolver"),
        (([ANN],), "expected a dictionary"),
        (({ANN: 0.5},), "is 0.5, not 0 or 1"),
        (({ANN: math.nan},), "is nan, not 0 or 1"),
        (({ANN: "1"},), "neither a variable nor a number"),
        (({ANN: 1, BO: 1, CY: 1},), "more partners than its capacity"),
        (({ANN: 1},), "blocked by"),
        (({("Ann", "Farm"): 1, BO: 1, CY: 1},), "breaks 'not Cy': its sum is 1, which is above 0"),
    ]
    for arguments, message in cases:
        with pytest.raises(ipmatch.InputError, match=message):
            model.matching_from(*arguments)


def test_a_pair_without_a_seat_has_a_variable_that_is_fixed(model):
    model = ipmatch.Model(model.instance.with_rules(assigned=[("Bo", "Farm")]))
    problem, x = model.to_pulp()
    problem.setObjective(x["Ann", "Farm"] - x["Bo", "Farm"] + x[BO] + x[ANN])
    problem.solve(pulp.HiGHS(msg=False))
    assert [round(x[pair].varValue) for pair in [("Ann", "Farm"), ("Bo", "Farm"), BO]] == [0, 1, 0]


def test_a_native_model_holds_one_objective(model):
    for objective in ("max-size,left-cost", ["max-size", {ANN: 1}], "rank-maximal"):
        with pytest.raises(ipmatch.InputError, match="holds one objective"):
            model.to_pulp(objective)


def test_the_cumulative_relaxation_is_tighter_with_capacities():
    shape = {"right_size": 6, "length": 3, "right_ties": 0.5, "skew": 3}
    gaps = []
    for seed in range(10):
        model = ipmatch.Model(ipmatch.generate("hospitals", 30, seed=seed, **shape))
        textbook, cumulative = (model.relax("egalitarian", plain=each) for each in (True, False))
        assert max(textbook.value, cumulative.value) <= model.solve("egalitarian").value + 1e-6
        gaps.append(cumulative.value - textbook.value)
    assert sum(gaps) > 1


def test_time_limits_of_relaxing_and_counting(model):
    for call in (model.relax, model.count_stable_matchings):
        with pytest.raises(TimeoutError):
            call(time_limit=0)


def test_a_market_without_pairs():
    model = ipmatch.Model(ipmatch.Instance.two_sided({"a": []}, {"x": []}))
    model.add_objective("own", {}, unmatched=2)
    assert model.solve("own").value == model.relax("own").value == 2
    assert model.count_stable_matchings() == 1
    model.add_constraint(model.matched("a"), lower=1)
    assert model.solve().status == model.relax().status == "infeasible"
    assert model.count_stable_matchings() == 0
