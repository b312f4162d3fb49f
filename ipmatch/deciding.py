"""`decide`: is there a stable matching of at least this size, or at most this cost?"""

from collections.abc import Callable
from functools import partial

from ipmatch.algorithms.branching import SearchOutcome
from ipmatch.algorithms.fixed_pairs import split_agents
from ipmatch.algorithms.kernel import search_kernel
from ipmatch.algorithms.requirements import market_for
from ipmatch.algorithms.search_tree import search_tree
from ipmatch.algorithms.separation import separation
from ipmatch.market import input_limits
from ipmatch.market.checker import checked
from ipmatch.market.clock import Clock, supervise
from ipmatch.market.errors import InputError, NotApplicableError, SolverError, require_choice
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.objectives import Terms, levels_of, size_objective
from ipmatch.market.problem import ObjectiveConstraint, Problem
from ipmatch.result import Decision
from ipmatch.solver.lexicographic import LexicographicSolve
from ipmatch.solver.memory import Memory
from ipmatch.solver.settings import Settings
from ipmatch.solver.statistics import Statistics
from ipmatch.solver.subproblem import Context

DECIDERS = ("exact", "kernel", "search-tree", "separation")


def decide(  # noqa: PLR0913
    instance: Instance,
    *,
    budget: int | None = None,
    size: int | None = None,
    algorithm: str = "exact",
    solver: str = "auto",
    plain: bool = False,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    unmatched_cost: int | None = None,
) -> Decision:
    """Decide whether a weakly stable matching has at most a given cost, or at least a given size.

    That is often much quicker than optimising. docs/algorithms.md describes the parameterized
    algorithms.

    Args:
        instance: The market.
        budget: The highest egalitarian cost that the matching may have.
        size: The fewest pairs that it may have.
        algorithm: `exact` takes any instance, and either question or both at once. The others take
            only a budget: `kernel` and `search-tree` for strict lists, and `separation` with ties.
        solver: The back end of `exact`: `auto`, `cp-sat`, `highs` or `cbc`.
        plain: Let `exact` hand the textbook model to the back end, with no presolve or search.
        time_limit: In seconds. By default there is none.
        threads: For `exact`. By default there is one for each core, up to 8.
        seed: The seed of the searches of `exact`.
        unmatched_cost: The cost of an unmatched agent or an empty seat. By default it is the length
            of the agent's list.

    Returns:
        The answer: True with a matching as its witness, False if that is proven, or None if the run
        was stopped first.

    Raises:
        InputError: An argument is invalid, or there is neither a budget nor a size.
        NotApplicableError: The algorithm does not take this question, or this instance.
        SolverError: A back end failed, or a witness did not pass the check.

    Examples:
        >>> market = ipmatch.read("data/kiraly-tight.txt")
        >>> ipmatch.decide(market, size=3).answer
        True
        >>> ipmatch.decide(market, budget=1).answer
        False
    """
    require_choice("algorithm", algorithm, DECIDERS)
    input_limits.require_time_limit(time_limit)
    input_limits.require_unmatched_cost(unmatched_cost)
    if budget is None and size is None:
        raise InputError("give a budget or a size to decide")
    if budget is not None:
        input_limits.require_integer("the budget", budget, least=None)
    if size is not None:
        input_limits.require_integer("the size", size)
    clock = Clock(time_limit)
    settings = Settings.of(solver, plain, threads, seed)
    if algorithm == "exact":
        outcome = decide_exactly(instance, budget, size, unmatched_cost, settings, clock)
    elif budget is None or size is not None:
        raise NotApplicableError(f"{algorithm} decides a budget only; for a size use exact")
    else:
        outcomes = [SearchOutcome(None)]  # it stays the last if the search is stopped
        ask = budget_search(instance, algorithm, unmatched_cost, clock)
        supervise(lambda: outcomes.append(ask(budget)), clock)
        outcome = outcomes[-1]
    witness = checked(instance, outcome.keys, unmatched_cost=unmatched_cost)
    if witness:
        is_too_small = size is not None and witness["size"] < size
        is_too_dear = budget is not None and witness["egalitarian_cost"] > budget
        if is_too_small or is_too_dear:
            raise SolverError(f"the witness of {algorithm} does not answer the question")
    return Decision(
        answer=outcome.answer,
        nodes=None if algorithm == "exact" else outcome.nodes,
        stop_reason=clock.reason(finished=outcome.answer is not None),
        seconds=clock.seconds(),
        **witness,
    )


def budget_search(
    instance: Instance, algorithm: str, unmatched_cost: int | None, clock: Clock
) -> Callable[[int], SearchOutcome]:
    """A parameterized algorithm, ready to be asked about any budget."""
    market = market_for(algorithm, instance)
    if algorithm == "separation":
        if unmatched_cost is not None:
            raise NotApplicableError("separation needs the default unmatched cost; use solve")
        return partial(separation, market, clock=clock)
    split = split_agents(market, algorithm, unmatched_cost)
    if split is None:
        return lambda budget: SearchOutcome(False)
    if algorithm == "kernel":
        return partial(search_kernel, instance, split, clock=clock)
    return partial(search_tree, split, clock=clock)


def decide_exactly(
    instance: Instance,
    budget: int | None,
    size: int | None,
    unmatched_cost: int | None,
    settings: Settings,
    clock: Clock,
) -> SearchOutcome:
    """Ask the solver. The first question is its goal, and a second is an objective constraint."""
    market = market_of(instance)
    questions = []
    if budget is not None:
        questions.append(_budget_question(market, budget, unmatched_cost))
    if size is not None:
        questions.append(_size_question(market, size))
    objective, goal = questions[0]
    problem = Problem(objective_constraints=tuple(questions[1:]))
    context = Context(market, settings, Statistics(), Memory())
    solver = LexicographicSolve(context, problem, [objective], clock, goal)
    supervise(solver.run, clock)
    solver.finish()
    context.statistics.log_table()
    bound = solver.states[0].bound
    chosen = solver.best()
    if chosen is not None and objective.score(solver.graph, chosen) <= goal:
        return SearchOutcome(True, solver.graph.keys[chosen])
    return SearchOutcome(False if bound > goal else None)


def _budget_question(
    market: Market, budget: int, unmatched_cost: int | None
) -> ObjectiveConstraint:
    """A budget beyond what any matching costs is cut down, to spare the back ends' arithmetic."""
    (cost,) = levels_of("egalitarian", Terms(market, unmatched_cost))
    empty_matching_cost = int(cost.value(0))
    n_entries = len(market.rank)
    option_costs = 2 * sum(len(group.tiers) * n_entries for group in market.rules.groups)
    dearest = empty_matching_cost + int(market.rank.sum(dtype="int64")) + option_costs
    return ObjectiveConstraint(cost, max(-1, min(budget, dearest)) - empty_matching_cost)


def _size_question(market: Market, size: int) -> ObjectiveConstraint:
    """A size beyond that of any matching is cut down too."""
    impossible_size = len(market.rank) + market.n + 1
    pairs_to_choose = min(size, impossible_size) - len(market.rules.assigned)
    return ObjectiveConstraint(size_objective(market), -pairs_to_choose)
