"""`solve`: the exact optimum. It checks the arguments, runs the solver, and builds the result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from ipmatch.formats.saving import require_writable
from ipmatch.formats.source import FilePath
from ipmatch.market import input_limits
from ipmatch.market.arrays import Ints
from ipmatch.market.checker import checked
from ipmatch.market.clock import Clock, supervise
from ipmatch.market.errors import InputError
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.objectives import Terms, default_objective, levels_of, objective_names
from ipmatch.market.problem import NamedPairs, Problem
from ipmatch.market.scores import Blocking, Objective, Total
from ipmatch.market.side_constraints import SideConstraint
from ipmatch.market.tickets import checked_seed
from ipmatch.market.weights import Weights
from ipmatch.result import Level, Record, Result
from ipmatch.solver import lottery as lotteries
from ipmatch.solver.draw import Drawn, draw
from ipmatch.solver.infeasibility import Explanation, explain_infeasibility
from ipmatch.solver.levels import final_levels, level_of
from ipmatch.solver.lexicographic import LexicographicSolve
from ipmatch.solver.memory import Memory
from ipmatch.solver.settings import Settings
from ipmatch.solver.statistics import Statistics
from ipmatch.solver.subproblem import Context

if TYPE_CHECKING:
    from ipmatch.solver.proving.certifying import Certifier

_SHARE_BEFORE_PROOF = 0.7  # of the time limit, if a certificate is to be written


def solve(  # noqa: PLR0913
    instance: Instance,
    objective: str | Sequence[str] | None = None,
    *,
    solver: str = "auto",
    plain: bool = False,
    stability: str = "weak",
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    unmatched_cost: int | None = None,
    weights: Weights | None = None,
    forced: NamedPairs = (),
    forbidden: NamedPairs = (),
    progress: Callable[[Level], object] | None = None,
    lottery: int | str | None = None,
    certificate: FilePath | None = None,
) -> Result:
    """Find the best stable matching, and prove it best.

    At the time limit, or at Ctrl-C, it returns the best matching so far and a bound. Every matching
    is checked against the instance before it is returned. docs/objectives.md defines the objectives
    and the notions of stability, and docs/method.md describes the solver.

    Args:
        instance: The market.
        objective: An objective's name. Several, in a list or with commas between them, are
            optimised in that order. The default is `max-size` for two sides, and `egalitarian` for
            roommates.
        solver: The back end: `auto`, `cp-sat`, `highs` or `cbc`.
        plain: Hand the textbook model to the back end, with no presolve or search.
        stability: `weak`, `strong`, `super`, `envy-free` or `none`.
        time_limit: In seconds. By default there is none.
        threads: By default there is one for each core, up to 8. With 1, a run that reaches no time
            limit repeats exactly.
        seed: The seed of the searches. It can change which optimal matching is found.
        unmatched_cost: The cost of an unmatched agent or an empty seat. By default it is the length
            of the agent's list.
        weights: `{(left, right): weight}`, for the objective `max-weight`. A missing pair weighs 0.
        forced: Pairs of names that must be matched.
        forbidden: Pairs of names that must not be matched. They can still block.
        progress: Called ten times a second, with the level that is being worked on.
        lottery: A seed, by which a fair draw picks one of the optimal matchings.
        certificate: A file to write a proof to, which `verify` checks. The result's `details` say
            what came of it.

    Returns:
        The matching, with its status, value and bound. If no stable matching exists, the status is
        `infeasible`, and the note says why.

    Raises:
        InputError: An argument is invalid, or the certificate cannot be written.
        NotApplicableError: The objective or the notion of stability has no definition for this
            market.
        SolverError: A back end failed, or gave an answer that did not pass the check.

    Examples:
        >>> market = ipmatch.read("data/kiraly-tight.txt")
        >>> result = ipmatch.solve(market, "max-size")
        >>> result.status, result.value
        ('optimal', 3)
        >>> result = ipmatch.solve(market, ["min-size", "egalitarian"])
        >>> [level.value for level in result.levels]
        [2, 3]
    """
    options = SolveOptions(
        objective=objective,
        solver=solver,
        plain=plain,
        stability=stability,
        time_limit=time_limit,
        threads=threads,
        seed=seed,
        unmatched_cost=unmatched_cost,
        weights=weights,
        forced=forced,
        forbidden=forbidden,
        progress=progress,
        lottery=lottery,
        certificate=certificate,
    )
    return optimise(instance, options)


@dataclass(frozen=True, kw_only=True)
class SolveOptions:
    """The arguments of `solve`, which documents them, and some for the package's own use.

    Attributes:
        side_constraints: Those of a `Model`.
        own_objectives: Those of a `Model`, by name.
        memory: What an earlier solve of the instance left, which this one brings up to date. A
            lottery and the textbook model do without, so that no earlier solve can sway them.
        start: The keys of a matching to start from, if there is no memory. It counts under a
            lottery too, so it must not depend on chance or on the order of the input.
        is_unplaced_cost_equal: Whether every unmatched applicant costs as the one with the longest
            list does.
        is_auxiliary: The solve answers a side question. It does not explain infeasibility, and
            logs only at the level DEBUG.
    """

    objective: str | Sequence[str] | None = None
    solver: str = "auto"
    plain: bool = False
    stability: str = "weak"
    time_limit: float | None = None
    threads: int | None = None
    seed: int = 0
    unmatched_cost: int | None = None
    weights: Weights | None = None
    forced: NamedPairs = ()
    forbidden: NamedPairs = ()
    progress: Callable[[Level], object] | None = None
    lottery: int | str | None = None
    certificate: FilePath | None = None
    side_constraints: tuple[SideConstraint, ...] = ()
    own_objectives: Mapping[str, Total] = field(default_factory=dict)
    memory: Memory | None = None
    start: Ints | None = None
    is_unplaced_cost_equal: bool = False
    is_auxiliary: bool = False


def optimise(instance: Instance, options: SolveOptions) -> Result:
    """`solve`, with its arguments in one object."""
    input_limits.require_time_limit(options.time_limit)
    input_limits.require_unmatched_cost(options.unmatched_cost)
    if options.certificate is not None:
        require_writable(options.certificate)
    clock = Clock(options.time_limit)
    run = _Run(instance, options, clock)
    result = run.solve()
    if run.certifier is not None and options.certificate is not None:
        outcome = run.certifier.certify(result, options.certificate, clock)
        result = replace(result, details={**result.details, "certificate": outcome})
    if result.status == "infeasible" and not options.is_auxiliary:
        explanation = run.explain_infeasibility()
        result = replace(result, note=explanation.words)
        if options.side_constraints:
            result = replace(result, details={**result.details, "conflict": explanation.conflict})
    run.context.statistics.log_table()
    return replace(result, seconds=clock.seconds())


class _Run:
    """One call of `solve`. With a lottery, the solver sees the market in the tickets' order."""

    def __init__(self, instance: Instance, options: SolveOptions, clock: Clock) -> None:
        self._instance = instance
        self._options = options
        self._clock = clock
        market = market_of(instance)
        self._lottery = _lottery_of(market, options.lottery)
        if self._lottery is not None:
            market = self._lottery.market
            options = _renumbered(options, self._lottery)
        settings = Settings.of(options.solver, options.plain, options.threads, options.seed)
        problem = Problem.of(market, options.stability, options.forced, options.forbidden)
        names = _objective_names(market, options)
        self._levels_by_objective = levels_by_objective(market, options)
        levels: list[Objective] = [level for each in self._levels_by_objective for level in each]
        may_block = any(isinstance(level, Blocking) for level in levels)
        problem = replace(problem, may_block=may_block, side_constraints=options.side_constraints)

        self.certifier = _certifier_of(instance, names, options)
        findings = None
        if self.certifier is not None and self.certifier.refusal is None:
            clock = clock.share(_SHARE_BEFORE_PROOF)
            if self._lottery is None:  # else the solver numbers the entries differently
                findings = self.certifier.presolve_findings
        statistics = Statistics(options.is_auxiliary)
        memory = options.memory
        if memory is None or options.plain or self._lottery is not None:
            memory = Memory(matching=options.start)
        self.context = Context(market, settings, statistics, memory, findings)
        self._solver = LexicographicSolve(self.context, problem, levels, clock)
        self._is_drawing = False
        self._drawn: Drawn | None = None

    def solve(self) -> Result:
        solver = self._solver
        supervise(self._solve_and_draw, solver.clock, self._report_progress)
        solver.finish()
        solver.remember()
        self._clock.interrupted |= solver.clock.interrupted
        return self._result()

    def explain_infeasibility(self) -> Explanation:
        solver = self._solver
        witness = solver.states[0].witness
        return explain_infeasibility(self.context, solver.problem, solver.clock, witness)

    def _solve_and_draw(self) -> None:
        solver = self._solver
        is_optimal = solver.run()
        if is_optimal and self._lottery is not None:
            self._is_drawing = True
            record = self.context.statistics.record(self._lottery.weights(0), "draw")
            with record.timed(solver.clock):
                self._drawn = draw(self._lottery, solver.current, self.context.settings.tuning)

    def _report_progress(self) -> None:
        progress = self._options.progress
        if progress is None:
            return
        if self._is_drawing:
            progress(Level(lotteries.NAME, "feasible", None, None))
        else:
            state = self._solver.current
            progress(level_of(state.objective, state.score, state.bound))

    def _result(self) -> Result:
        solver = self._solver
        problem = solver.problem
        drawn = self._drawn  # read once: a draw that is slow to stop may still end meanwhile
        winner = None if drawn is None else drawn.keys
        keys, levels = final_levels(solver, self._levels_by_objective, winner)
        status = levels[-1].status
        is_finished = status in ("optimal", "infeasible")
        constraints = tuple(constraint.name for constraint in problem.side_constraints)
        record = Record(problem.forced, problem.forbidden, constraints=constraints)
        details = {}
        lottery = self._lottery
        if lottery is not None:
            if keys is not None:
                keys = lottery.original_keys(keys)
            record = replace(
                record,
                forced=tuple(lottery.original_keys(problem.forced).tolist()),
                forbidden=tuple(lottery.original_keys(problem.forbidden).tolist()),
                lottery=lottery.seed,
            )
            is_proven = drawn is not None and drawn.is_proven
            details = {"lottery": lottery.seed, "lottery_proven": is_proven}
            if status == "optimal" and (drawn is None or drawn.was_cut_short):
                is_finished = False
        unmatched_cost = self._options.unmatched_cost
        return Result(
            status=status,
            objective=",".join(level.objective for level in levels),
            value=levels[0].value,
            bound=levels[0].bound,
            levels=levels,
            stability=problem.stability,
            method=self.context.statistics.method(),
            stop_reason=solver.clock.reason(finished=is_finished),
            details=details,
            instance=self._instance,
            _record=record,
            **checked(self._instance, keys, problem.stability, unmatched_cost, problem.may_block),
            seconds=solver.clock.seconds(),
        )


def _lottery_of(market: Market, seed: int | str | None) -> lotteries.Lottery | None:
    if seed is None:
        return None
    return lotteries.Lottery(market, checked_seed(seed))


def _renumbered(options: SolveOptions, lottery: lotteries.Lottery) -> SolveOptions:
    """The options, with whatever they hold by key turned to the keys of the lottery's market."""
    own_objectives = options.own_objectives
    return replace(
        options,
        start=None if options.start is None else lottery.renumbered_keys(options.start),
        side_constraints=tuple(map(lottery.renumbered_constraint, options.side_constraints)),
        own_objectives={
            name: lottery.renumbered_total(own_objectives[name]) for name in own_objectives
        },
    )


def levels_by_objective(market: Market, options: SolveOptions) -> list[list[Objective]]:
    """The levels of each objective that the options name."""
    terms = Terms(
        market=market,
        unmatched_cost=options.unmatched_cost,
        is_unplaced_cost_equal=options.is_unplaced_cost_equal,
        weights=options.weights,
        stability=options.stability,
        own_objectives=options.own_objectives,
    )
    return [levels_of(name, terms) for name in _objective_names(market, options)]


def _objective_names(market: Market, options: SolveOptions) -> list[str]:
    objective = default_objective(market) if options.objective is None else options.objective
    names = objective_names(objective)
    if options.weights is not None and "max-weight" not in names:
        raise InputError("weights are used only by the objective max-weight")
    return names


def _certifier_of(
    instance: Instance, names: list[str], options: SolveOptions
) -> "Certifier | None":
    if options.certificate is None:
        return None
    from ipmatch.solver.proving.certifying import Certifier  # imports HiGHS

    market = market_of(instance)
    return Certifier(market, names, options.stability, options.unmatched_cost, options.weights)
