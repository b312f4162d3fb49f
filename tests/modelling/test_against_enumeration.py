"""`Model` with random constraints and costs, against exhaustive enumeration."""

import random
from functools import partial

import pulp
import pytest
from markets import KINDS, market, seeds
from oracle import Oracle
from ortools.sat.python import cp_model
from registered import is_maximised
from ruled import FAMILIES, Ruled
from side_constraints import draw_constraint, total_of
from tuning import EAGER, tune

import ipmatch

BUILT_IN = ["max-size", "max-size", "min-size", "egalitarian", "min-blocking-pairs"]


class Case:
    """A small market with a few constraints and an objective of its own, solved by brute force."""

    def __init__(self, kind, seed):
        rng = self.rng = random.Random(f"{kind} {seed}")
        notions = ["weak"] * 4 + ["strong", "super"]
        if kind in KINDS:
            self.instance, oracle = (instance := market(kind, seed)), Oracle(instance)
            self.seats = {agent: oracle.seats[agent] for agent in oracle.agents}
            self.ends, self.has_groups = oracle.ends, False
        else:
            self.instance = (oracle := Ruled(kind, seed)).instance
            self.seats = {("left", a): oracle.wanted(a) for a in oracle.people}
            self.seats |= {("right", p): seats for p, seats in oracle.seats.items()}
            self.ends, self.has_groups = partial(zip, ("left", "right")), bool(oracle.groups)
            notions = ["weak", "weak", "none"] + ["envy-free", *notions] * (not oracle.groups)
        self.oracle, self.stability = oracle, rng.choice(notions)
        self.matchings = oracle.matchings()
        self.stable = [m for m in self.matchings if not oracle.blocking(m, self.stability)]
        self.model = ipmatch.Model(self.instance, self.stability)
        self.constraints = {}
        self.witness = rng.choice(self.stable or self.matchings or [frozenset()])
        self._add_costs()

    def _add_costs(self):
        rng = self.rng
        self.costs = {pair: rng.choice([-2, 0, 1, 3, 0.25, 7]) for pair in self.model.pairs}
        self.if_empty = {agent: rng.choice([0, 0, 1.5, 6]) for agent in self.seats}
        self.is_maximised = rng.random() < 0.3
        by_side = {"unmatched": {}, "empty_seats": {}}
        for (side, name), cost in self.if_empty.items():
            by_side["empty_seats" if side == "right" else "unmatched"][name] = cost
        costs = rng.choice([self.costs, lambda *pair: self.costs[pair]])
        given = {key: rng.choice([each, each.get]) for key, each in by_side.items() if each}
        self.model.add_objective("own", costs, maximise=self.is_maximised, **given)

    def constrain(self, count=1):
        for _ in range(count if self.model.pairs else 0):
            rival = self.rng.choice(self.solutions() or [None])
            constraint = draw_constraint(self.rng, self.model.pairs, self.witness, rival)
            self.constraints[constraint.add_to(self.model)] = constraint

    def draw_objectives(self, count):
        names = [*BUILT_IN, "own", "own", *["min-regret"] * (not self.has_groups)]
        names += ["sex-equal"] * (self.instance.is_two_sided and not self.has_groups)
        return list(dict.fromkeys(self.rng.choices(names, k=count)))

    def solutions(self, objectives=(), names=None):
        candidates = self.matchings if "min-blocking-pairs" in objectives else self.stable
        constraints = [self.constraints[name] for name in names or self.constraints]
        constraints *= names != []
        return [m for m in candidates if all(each.holds(m) for each in constraints)]

    def value(self, objective, matching):
        if objective != "own":
            return self.oracle.value(objective, matching, self.stability)
        filled = sum(self.if_empty[end] for pair in matching for end in self.ends(pair))
        all_empty = sum(self.if_empty[agent] * seats for agent, seats in self.seats.items())
        return total_of(self.costs, matching) + all_empty - filled

    def sign(self, objective):
        return -1 if (self.is_maximised if objective == "own" else is_maximised(objective)) else 1

    def optimum(self, objectives):
        rows = ([self.value(each, m) for each in objectives] for m in self.solutions(objectives))
        signs = list(map(self.sign, objectives))
        return min(
            rows, key=lambda row: [s * v for s, v in zip(signs, row, strict=True)], default=None
        )

    def check(self, objectives, **options):
        result, expected = self.model.solve(objectives, **options), self.optimum(objectives)
        if expected is None:
            assert result.status == "infeasible"
            conflict = result.details["conflict"]
            assert not self.solutions(objectives, conflict)
            for name in conflict:  # each of them is needed
                assert self.solutions(objectives, [each for each in conflict if each != name])
                assert repr(name) in result.note
        else:
            assert result.status == "optimal"
            assert [level.value for level in result.levels] == expected
            assert (found := frozenset(result.matching)) in self.solutions(objectives)
            assert [self.value(each, found) for each in objectives] == expected
        return result


@pytest.mark.parametrize("kind", [*KINDS, *FAMILIES])
@pytest.mark.parametrize("way", ["auto", "eager", "cp-sat", "highs", "cbc"])
def test_optima_as_constraints_come_and_go(kind, way, monkeypatch, installed):
    solver = "auto" if way == "eager" else way
    installed(solver)
    if way == "eager":
        tune(monkeypatch, **EAGER)
    statuses = set()
    for seed in seeds(30 if solver == "auto" else 10):
        case = Case(kind, seed)
        objectives = case.draw_objectives(case.rng.randint(1, 3))
        options = {"solver": solver, "threads": 1, "plain": way != "eager" and seed % 4 == 0}
        for _ in range(3):
            case.constrain()
            statuses.add(case.check(objectives, **options).status)
        if case.constraints:
            name = case.rng.choice(case.model.constraints)
            case.model.remove_constraint(name)
            del case.constraints[name]
            case.check(objectives, **options)
            case.check(case.draw_objectives(len(objectives)), **options)
    assert "optimal" in statuses


@pytest.mark.parametrize("kind", [*KINDS, *FAMILIES])
def test_listing_and_counting(kind):
    for seed in seeds(40):
        case = Case(kind, seed)
        case.constrain(1 + seed % 3)
        listed = list(map(frozenset, case.model.stable_matchings()))
        assert set(listed) == set(case.solutions())
        assert len(listed) == len(case.solutions()) == case.model.count_stable_matchings()
        assert case.model.count_stable_matchings(limit=2) == min(len(listed), 2)


@pytest.mark.parametrize("kind", [*KINDS, *FAMILIES])
def test_a_lottery_draws_among_the_solutions_whatever_came_before(kind):
    for seed in seeds(12):
        case, fresh = Case(kind, seed), Case(kind, seed)
        objectives = ["max-size", "own"][: 1 + seed % 2]
        case.model.solve(objectives)
        case.constrain(2)
        fresh.constrain(2)
        drawn = case.check(objectives, lottery=seed)
        assert drawn.matching == fresh.model.solve(objectives, lottery=seed, threads=1).matching


def by_pulp(model, objective, plain, command):
    problem, x = model.to_pulp(objective, plain=plain)
    outcome = problem.solve(command)
    if int(getattr(outcome, "status", outcome)) != 1:  # PuLP 4 returns an object
        return None, x, None
    return pulp.value(problem.objective), x, None


def by_cpsat(model, objective, plain):
    program, x = model.to_cpsat(objective, plain=plain)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    status = solver.solve(program)
    assert status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    return solver.objective_value if status == cp_model.OPTIMAL else None, x, solver


@pytest.mark.parametrize("kind", [*KINDS, *FAMILIES])
@pytest.mark.parametrize("library", ["highs", "cp-sat"])
def test_native_models_have_the_same_optimum(kind, library):
    solve = by_cpsat if library == "cp-sat" else partial(by_pulp, command=pulp.HiGHS(msg=False))
    for seed in seeds(30):
        case = Case(kind, seed)
        case.constrain(seed % 3)
        objectives = case.draw_objectives(1)
        value, x, solver = solve(case.model, objectives[0], seed % 2 == 0)
        assert tuple(x) == case.model.pairs
        expected = case.optimum(objectives)
        if expected is None:
            assert value is None
            continue
        assert value == pytest.approx(expected[0], abs=1e-5)
        may_block = objectives == ["min-blocking-pairs"]
        found = frozenset(case.model.matching_from(x, solver, may_block=may_block))
        assert found in case.solutions(objectives)
        assert case.value(objectives[0], found) == expected[0]


@pytest.mark.parametrize("kind", [*KINDS, *FAMILIES])
def test_the_relaxation_is_a_bound_that_its_solution_attains(kind):
    for seed in seeds(30):
        case = Case(kind, seed)
        case.constrain(seed % 3)
        relaxed, expected = case.model.relax("own", plain=seed % 2 == 0), case.optimum(["own"])
        if relaxed.status == "infeasible":
            assert (expected, relaxed.value, relaxed.x) == (None, None, {})
            continue
        assert tuple(relaxed.x) == case.model.pairs
        assert expected is None or case.sign("own") * (relaxed.value - expected[0]) < 1e-6
        empty = case.value("own", [])
        gains = (x * (case.value("own", [pair]) - empty) for pair, x in relaxed.x.items())
        assert relaxed.value == pytest.approx(empty + sum(gains), abs=1e-6)
        for terms, lower, upper in case.constraints.values():
            total = sum(number * relaxed.x[pair] for pair, number in terms.items())
            assert lower is None or total > lower - 1e-6
            assert upper is None or total < upper + 1e-6
