"""`Model`: a market's integer program, to which a user adds constraints and objectives."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, count
from typing import TYPE_CHECKING

from ipmatch.enumerating import Enumeration
from ipmatch.market import input_limits, markup
from ipmatch.market.checker import blocking_pairs, require_notion
from ipmatch.market.clock import Clock
from ipmatch.market.errors import InputError, SolverError, counted, did_you_mean, quoted
from ipmatch.market.instance import Instance, describe, market_of
from ipmatch.market.matching import Matching, Pair
from ipmatch.market.problem import Problem
from ipmatch.market.scores import Total
from ipmatch.market.side_constraints import SideConstraint
from ipmatch.market.weights import Weights
from ipmatch.modelling.constraints import Constraint, LinearSum, shown
from ipmatch.modelling.costs import AgentCosts, Costs, PairCosts, cost_objective
from ipmatch.modelling.native import LpSolution, NativeProgram, matched_pairs
from ipmatch.modelling.pairs import ModelPairs
from ipmatch.modelling.sums import Agents, PairSum, agents_of, partners_sum, top_choices_sum
from ipmatch.models.whole_program import only_level
from ipmatch.result import Level, Result
from ipmatch.solver.memory import Memory
from ipmatch.solving import SolveOptions, levels_by_objective, optimise

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, CpSolver, IntVar
    from pulp import LpProblem, LpVariable

# An objective's name, or the costs of the pairs. Or several of those, in order.
Objectives = str | PairCosts | Sequence[str | PairCosts]

_CONSTRAINTS_SHOWN_IN_NOTEBOOK = 20


class Model:
    """The integer program of a market, with your own constraints and objectives.

    It has a 0-1 variable `x[left, right]` for each pair, and its solutions are the stable
    matchings that meet your constraints. A constraint picks among the stable matchings, and does
    not change what blocks. docs/model.md is the manual.

    Args:
        instance: The market, with its rules.
        stability: `weak`, `strong`, `super`, `envy-free` or `none`.

    Raises:
        InputError: An argument is invalid.
        NotApplicableError: The notion of stability has no definition for this market.

    Examples:
        >>> model = ipmatch.Model(ipmatch.read("data/kiraly-tight.txt"))
        >>> model.solve("max-size").value
        3
        >>> name = model.add_constraint(model.top_choices("w1", 1), lower=1)
        >>> model.solve("max-size").value
        2
    """

    def __init__(self, instance: Instance, stability: str = "weak") -> None:
        self._market = market_of(instance)
        require_notion(self._market, stability)
        self._instance = instance
        self._stability = stability
        self._pairs = ModelPairs(self._market)
        # Each constraint is kept as it was written, to check results, and as the solver sees it.
        self._constraints: dict[str, Constraint] = {}
        self._side_constraints: dict[str, SideConstraint] = {}
        self._objectives: dict[str, Total] = {}
        self._n_added = 0
        self._memory = Memory()
        self._last_request: object = None  # what the bounds in the memory are about

    @property
    def instance(self) -> Instance:
        """The market."""
        return self._instance

    @property
    def stability(self) -> str:
        """The notion of stability."""
        return self._stability

    @property
    def pairs(self) -> tuple[Pair, ...]:
        """The pairs that have a variable: the acceptable ones, and any that are assigned."""
        return tuple(self._pairs.key_of)

    @property
    def constraints(self) -> tuple[str, ...]:
        """The names of your constraints, in the order in which they were added."""
        return tuple(self._constraints)

    # The usual sums

    def matched(self, agents: Agents, side: str | None = None) -> PairSum:
        """Return the sum that counts the agents' partners. It is 1 for one who is matched.

        Args:
            agents: One name, or a list of names.
            side: `left` or `right`. It is needed only if both sides use a name.

        Returns:
            The coefficient of each pair, for `add_constraint` or `add_objective`.

        Raises:
            InputError: A name is unknown, or both sides use it and no side is given.

        Examples:
            >>> model = ipmatch.Model(ipmatch.read("data/clinics.txt"))
            >>> model.matched("Amara")
            {('Amara', 'North'): 1, ('Amara', 'Harbour'): 1}
        """
        return partners_sum(self._pairs, agents_of(self._market, agents, side))

    def load(self, places: Agents, among: Agents | None = None) -> PairSum:
        """Return the sum that counts the applicants at a place, or at several together.

        Args:
            places: One name, or a list of names.
            among: The applicants who are counted. By default, all are. Those who cannot go to
                these places add nothing.

        Returns:
            The coefficient of each pair, for `add_constraint` or `add_objective`.

        Raises:
            InputError: A name is unknown.

        Examples:
            >>> model = ipmatch.Model(ipmatch.read("data/clinics.txt"))
            >>> model.load("Hill", among=["Amara", "Bo", "Emil"])
            {('Emil', 'Hill'): 1, ('Bo', 'Hill'): 1}
        """
        applicants = None if among is None else agents_of(self._market, among, "left")
        return partners_sum(self._pairs, agents_of(self._market, places, "right"), applicants)

    def top_choices(self, agents: Agents, k: int, side: str | None = None) -> PairSum:
        """Return the sum that counts the agents' partners from their first `k` choices.

        Args:
            agents: One name, or a list of names.
            k: How many choices count. A tie is one choice, so `a ~ b > c` has `c` second.
            side: `left` or `right`. It is needed only if both sides use a name.

        Returns:
            The coefficient of each pair, for `add_constraint` or `add_objective`.

        Raises:
            InputError: A name is unknown, or `k` is not a whole number from 1.
            NotApplicableError: An agent is in a couple, and so has no choices of their own.

        Examples:
            >>> model = ipmatch.Model(ipmatch.read("data/clinics.txt"))
            >>> model.top_choices("Amara", 1)
            {('Amara', 'North'): 1}
        """
        return top_choices_sum(self._pairs, agents_of(self._market, agents, side), k)

    # Constraints and objectives

    def add_constraint(
        self,
        terms: LinearSum,
        *,
        lower: float | None = None,
        upper: float | None = None,
        name: str | None = None,
    ) -> str:
        """Require that `lower <= sum(coefficient * x[pair]) <= upper`.

        Args:
            terms: `{(left, right): coefficient}`, or a list of pairs that each count 1. An assigned
                pair counts as matched. Roommates may be named in either order, and the
                coefficients of the two orders add up.
            lower: The least that the sum may be.
            upper: The most that the sum may be.
            name: What messages call the constraint. By default it is `constraint 1`, and so on.

        Returns:
            The constraint's name.

        Raises:
            InputError: An agent is unknown, a pair is not acceptable, a number is not finite or is
                beyond the exact range, there is no bound, or the name is taken. The model is then
                unchanged.

        Examples:
            >>> model = ipmatch.Model(ipmatch.read("data/clinics.txt"))
            >>> model.add_constraint({("Bo", "North"): 1, ("Emil", "North"): 1}, upper=1)
            'constraint 1'
            >>> model.add_constraint(model.matched("Farah"), lower=1, name="Farah is placed")
            'Farah is placed'
        """
        if name is None:
            numbered = (f"constraint {number}" for number in count(self._n_added + 1))
            name = next(each for each in numbered if each not in self._constraints)
        if not isinstance(name, str) or not name:
            raise InputError(f"a constraint's name is a text, not {quoted(name)}")
        if name in self._constraints:
            raise InputError(f"there is a constraint {quoted(name)} already; remove it first")
        constraint = Constraint.of(self._pairs, name, terms, lower, upper)
        self._side_constraints[name] = constraint.scaled(self._pairs)
        self._constraints[name] = constraint
        self._n_added += 1
        return name

    def remove_constraint(self, name: str) -> None:
        """Take a constraint out of the model.

        Args:
            name: The constraint's name.

        Raises:
            InputError: No constraint has that name.

        Examples:
            >>> model = ipmatch.Model(ipmatch.read("data/clinics.txt"))
            >>> name = model.add_constraint(model.load("Hill"), upper=0)
            >>> model.remove_constraint(name)
            >>> model.constraints
            ()
        """
        if name not in self.constraints:
            raise InputError(f"no constraint {quoted(name)}{did_you_mean(name, self._constraints)}")
        del self._constraints[name]
        del self._side_constraints[name]
        self._memory.bounds = {}

    def add_objective(
        self,
        name: str,
        costs: PairCosts,
        *,
        unmatched: AgentCosts | None = None,
        empty_seats: AgentCosts | None = None,
        maximise: bool = False,
    ) -> None:
        """Define an objective, which can then be named wherever a built-in one can.

        Its value is the total of all the costs. They count to six decimals.

        Args:
            name: Its name. An earlier objective of yours with that name is replaced.
            costs: `{(left, right): cost}`, in which a missing pair costs 0. Or a function of the
                two names, which is called now, once for each of `pairs`.
            unmatched: The cost of an unmatched applicant or roommate: one number for all, a
                dictionary by name, or a function of the name. It is paid for each place that
                someone who takes several is short of. By default it is 0.
            empty_seats: The cost of each empty seat of a place, in the same forms.
            maximise: Whether a larger total is better.

        Raises:
            InputError: An agent is unknown, a pair is not acceptable, a cost is not finite or is
                beyond the exact range, or the name is that of a built-in objective.

        Examples:
            >>> model = ipmatch.Model(ipmatch.read("data/clinics.txt"))
            >>> miles = {"North": 1, "Harbour": 4, "Hill": 9}
            >>> model.add_objective("travel", lambda doctor, clinic: miles[clinic], unmatched=20)
            >>> model.solve(["max-size", "travel"]).status
            'optimal'
        """
        given = Costs(costs, unmatched, empty_seats, maximise)
        self._objectives[name] = cost_objective(self._pairs, name, given)

    # Solving

    def solve(  # noqa: PLR0913
        self,
        objective: Objectives | None = None,
        *,
        solver: str = "auto",
        plain: bool = False,
        time_limit: float | None = None,
        threads: int | None = None,
        seed: int = 0,
        unmatched_cost: int | None = None,
        weights: Weights | None = None,
        progress: Callable[[Level], object] | None = None,
        lottery: int | str | None = None,
    ) -> Result:
        """Find the best stable matching that meets your constraints, and prove it best.

        A later call reuses the presolve, and starts from the last matching.

        Args:
            objective: The name of an objective, built in or yours, or a list of them in order. In
                place of a name, the `costs` of `add_objective` will do. The default is as for
                `ipmatch.solve`.
            solver: The back end: `auto`, `cp-sat`, `highs` or `cbc`.
            plain: Hand the textbook model to the back end, with no presolve or search.
            time_limit: In seconds. By default there is none.
            threads: By default there is one for each core, up to 8.
            seed: The seed of the searches. It can change which optimal matching is found.
            unmatched_cost: For the built-in objectives, as in `ipmatch.solve`.
            weights: For `max-weight`, as in `ipmatch.solve`.
            progress: Called ten times a second, with the level that is being worked on.
            lottery: A seed, by which a fair draw picks one of the optimal matchings.

        Returns:
            A result like that of `ipmatch.solve`. Its matching has been checked for stability and
            against every constraint. If the status is `infeasible`, `details["conflict"]` names a
            small set of your constraints that cannot all be met. That list is empty if there
            proves to be no solution without them either.

        Raises:
            InputError: An argument is invalid.
            NotApplicableError: An objective has no definition for this market.
            SolverError: A back end failed, or gave an answer that did not pass the check.

        Examples:
            >>> model = ipmatch.Model(ipmatch.read("data/kiraly-tight.txt"))
            >>> name = model.add_constraint(model.top_choices("w1", 1), lower=1, name="w1 is first")
            >>> name = model.add_constraint(model.matched("w2"), lower=1, name="w2 is placed")
            >>> name = model.add_constraint(model.matched("w3"), lower=1, name="w3 is placed")
            >>> model.solve("max-size").details["conflict"]
            ['w1 is first', 'w3 is placed']
        """
        options = replace(
            self._options(objective, unmatched_cost, weights),
            solver=solver,
            plain=plain,
            time_limit=time_limit,
            threads=threads,
            seed=seed,
            progress=progress,
            lottery=lottery,
            memory=self._memory,
        )
        # A back end that is named proves its own bounds. Weights may have changed in place.
        request = (options.objective, options.own_objectives, unmatched_cost, solver)
        if weights is not None or request != self._last_request:
            self._memory.bounds = {}
        self._last_request = request
        result = optimise(self._instance, options)
        if result.matching is not None:
            _checked(result.matching, self._constraints.values())
        if result.status == "infeasible":
            return replace(result, details={"conflict": [], **result.details})
        return result

    def stable_matchings(self, *, time_limit: float | None = None) -> Iterator[Matching]:
        """List every stable matching that meets the present constraints, once each.

        Args:
            time_limit: In seconds from this call. By default there is none.

        Returns:
            An iterator over the matchings, which are worked out as they are asked for.

        Raises:
            InputError: The time limit is invalid.
            TimeoutError: The iterator raises this once the time limit has passed.

        Examples:
            >>> model = ipmatch.Model(ipmatch.read("data/kiraly-tight.txt"))
            >>> name = model.add_constraint(model.matched("w3"), upper=0)
            >>> [matching.pairs for matching in model.stable_matchings()]
            [(('w1', 'f2'), ('w2', 'f3'))]
        """
        constraints = list(self._constraints.values())
        matchings = self._enumeration(time_limit).matchings()
        return (_checked(matching, constraints) for matching in matchings)

    def count_stable_matchings(
        self, *, limit: int | None = None, time_limit: float | None = None
    ) -> int:
        """Count the stable matchings that meet the constraints.

        Args:
            limit: Stop counting at this number.
            time_limit: In seconds. By default there is none.

        Returns:
            Their number, or `limit` if there are at least that many.

        Raises:
            InputError: An argument is invalid.
            TimeoutError: The time limit passed before the number was known.

        Examples:
            >>> model = ipmatch.Model(ipmatch.read("data/kiraly-tight.txt"))
            >>> name = model.add_constraint(model.matched("w3"), upper=0)
            >>> model.count_stable_matchings()
            1
        """
        if limit is not None:
            input_limits.require_integer("the limit", limit)
        return self._enumeration(time_limit).count(limit)

    # The program itself

    def to_pulp(
        self,
        objective: str | PairCosts | None = None,
        *,
        plain: bool = False,
        unmatched_cost: int | None = None,
        weights: Weights | None = None,
    ) -> "tuple[LpProblem, Mapping[Pair, LpVariable]]":
        """Build the integer program in PuLP, with your constraints and without presolve.

        "Native models" in docs/model.md says what to beware of when you solve it.

        Args:
            objective: One objective, as for `solve`.
            plain: Whether to build the textbook model in place of the cumulative one.
            unmatched_cost: As for `solve`.
            weights: As for `solve`.

        Returns:
            A new `LpProblem`, whose optimum is the value that `solve` reports, and its variables
            `x[left, right]` for each of `pairs`.

        Raises:
            InputError: An argument is invalid, the objective has several levels, or the textbook
                model is too large.
            NotApplicableError: The objective has no definition for this market.

        Examples:
            >>> import pulp
            >>> model = ipmatch.Model(ipmatch.read("data/kiraly-tight.txt"))
            >>> problem, x = model.to_pulp("max-size")
            >>> problem += x["w1", "f2"] == 1
            >>> outcome = problem.solve(pulp.HiGHS(msg=False, gapRel=0))
            >>> model.matching_from(x).pairs
            (('w1', 'f2'), ('w2', 'f3'))
        """
        return self._native(self._options(objective, unmatched_cost, weights), plain).to_pulp()

    def to_cpsat(
        self,
        objective: str | PairCosts | None = None,
        *,
        plain: bool = False,
        unmatched_cost: int | None = None,
        weights: Weights | None = None,
    ) -> "tuple[CpModel, Mapping[Pair, IntVar]]":
        """Build the integer program in CP-SAT, with your constraints and without presolve.

        "Native models" in docs/model.md says what to beware of when you solve it.

        Args:
            objective: One objective, as for `solve`.
            plain: Whether to build the textbook model in place of the cumulative one.
            unmatched_cost: As for `solve`.
            weights: As for `solve`.

        Returns:
            A new `CpModel`, whose optimum is the value that `solve` reports, and its Boolean
            variables `x[left, right]` for each of `pairs`.

        Raises:
            InputError: An argument is invalid, the objective has several levels, or the textbook
                model is too large.
            NotApplicableError: The objective has no definition for this market.

        Examples:
            >>> from ortools.sat.python import cp_model
            >>> model = ipmatch.Model(ipmatch.read("data/kiraly-tight.txt"))
            >>> program, x = model.to_cpsat("max-size")
            >>> rule = program.add_implication(x["w1", "f1"], ~x["w3", "f3"])
            >>> solver = cp_model.CpSolver()
            >>> status = solver.solve(program)
            >>> model.matching_from(x, solver).pairs
            (('w1', 'f2'), ('w2', 'f3'))
        """
        return self._native(self._options(objective, unmatched_cost, weights), plain).to_cpsat()

    def matching_from(
        self,
        x: Mapping[Pair, object],
        solver: "CpSolver | None" = None,
        *,
        may_block: bool = False,
    ) -> Matching:
        """Turn a solution of a native model into a matching, and check it.

        Args:
            x: The variables of `to_pulp` or `to_cpsat`, once the program is solved. Or a number for
                each pair, in which a missing pair is 0.
            solver: For CP-SAT, the `CpSolver` that holds the solution.
            may_block: Whether blocking pairs are allowed, as for `min-blocking-pairs`.

        Returns:
            The matching. It keeps the market's rules, is stable, and meets your constraints.

        Raises:
            InputError: There is no solution, a value is not 0 or 1, or the matching fails a check.

        Examples:
            >>> model = ipmatch.Model(ipmatch.read("data/kiraly-tight.txt"))
            >>> model.matching_from({("w1", "f2"): 1.0, ("w2", "f3"): 1.0, ("w3", "f3"): 0.0}).pairs
            (('w1', 'f2'), ('w2', 'f3'))
        """
        matching = matched_pairs(self._pairs, x, solver)
        blocking = blocking_pairs(self._instance, matching, self._stability)
        if blocking and not may_block:
            if not matching:  # as PuLP may leave the variables of an infeasible problem
                raise InputError("every variable is 0, which is no solution")
            raise InputError(f"the matching is blocked by {quoted(blocking[0])}")
        for constraint in self._constraints.values():
            if breach := constraint.breach(matching):
                raise InputError(f"the matching {breach}")
        return matching

    def relax(
        self,
        objective: str | PairCosts | None = None,
        *,
        plain: bool = False,
        unmatched_cost: int | None = None,
        weights: Weights | None = None,
        time_limit: float | None = None,
    ) -> LpSolution:
        """Solve the linear relaxation of the program that `to_pulp` builds.

        There is no presolve and there are no cuts, so the value is that of the formulation itself.

        Args:
            objective: One objective, as for `solve`.
            plain: Whether to relax the textbook model in place of the cumulative one.
            unmatched_cost: As for `solve`.
            weights: As for `solve`.
            time_limit: In seconds. By default there is none.

        Returns:
            The optimal value, and a fractional solution that attains it.

        Raises:
            InputError: An argument is invalid, the objective has several levels, or the numbers
                are too large for floating point.
            NotApplicableError: The objective has no definition for this market.
            SolverError: HiGHS failed.
            TimeoutError: The time ran out.

        Examples:
            >>> model = ipmatch.Model(ipmatch.read("data/kiraly-tight.txt"))
            >>> model.relax("max-size", plain=True).value
            3.0
        """
        input_limits.require_time_limit(time_limit)
        clock = Clock(time_limit)
        return self._native(self._options(objective, unmatched_cost, weights), plain).relax(clock)

    def _options(
        self, objective: Objectives | None, unmatched_cost: int | None, weights: Weights | None
    ) -> SolveOptions:
        """Costs that stand in place of a name become objectives for this one call."""
        objectives = dict(self._objectives)
        names: list[str] = []
        free_names = chain(["cost"], (f"cost {number}" for number in count(2)))
        for item in _listed(objective):
            if isinstance(item, str):
                names.append(item)
                continue
            name = next(each for each in free_names if each not in objectives)
            objectives[name] = cost_objective(self._pairs, name, Costs(item))
            names.append(name)
        return SolveOptions(
            objective=None if objective is None else names,
            stability=self._stability,
            unmatched_cost=unmatched_cost,
            weights=weights,
            side_constraints=tuple(self._side_constraints.values()),
            own_objectives=objectives,
        )

    def _problem(self) -> Problem:
        return Problem(self._stability, side_constraints=tuple(self._side_constraints.values()))

    def _enumeration(self, time_limit: float | None) -> Enumeration:
        input_limits.require_time_limit(time_limit)
        return Enumeration(self._instance, self._problem(), Clock(time_limit))

    def _native(self, options: SolveOptions, plain: bool) -> NativeProgram:
        input_limits.require_unmatched_cost(options.unmatched_cost)
        levels = list(chain.from_iterable(levels_by_objective(self._market, options)))
        return NativeProgram(self._pairs, self._problem(), only_level(levels, "a program"), plain)

    def __copy__(self) -> "Model":
        """A model with the same constraints and objectives, which then goes its own way."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        twin._constraints = dict(self._constraints)
        twin._side_constraints = dict(self._side_constraints)
        twin._objectives = dict(self._objectives)
        twin._memory = replace(self._memory, bounds=dict(self._memory.bounds))
        return twin

    def __repr__(self) -> str:
        return f"<Model: {self._description()}>"

    def _repr_html_(self) -> str:
        rows = (
            (each.name, shown(each.lower), counted(len(each.terms), "pair"), shown(each.upper))
            for each in self._constraints.values()
        )
        headings = ["constraint", "lower", "sum of", "upper"]
        return markup.table(headings, rows, self._description(), _CONSTRAINTS_SHOWN_IN_NOTEBOOK)

    def _description(self) -> str:
        constraints = counted(len(self._constraints), "constraint")
        return f"{describe(self._market)}; stability {self._stability}; {constraints}"


def _listed(objective: Objectives | None) -> Sequence[str | PairCosts]:
    if objective is None:
        return []
    if isinstance(objective, str):
        return objective.split(",")
    return objective if isinstance(objective, Sequence) else [objective]


def _checked(matching: Matching, constraints: Iterable[Constraint]) -> Matching:
    """Return a solver's matching, or raise SolverError if it breaks a constraint."""
    for constraint in constraints:
        if breach := constraint.breach(matching):
            raise SolverError(f"the solver's matching {breach}")
    return matching
