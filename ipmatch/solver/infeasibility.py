"""Why a problem has no solution: an infeasible subset of rules, and a weaker notion with one.

The subset comes from a deletion filter. Rules are dropped in ever smaller batches, and a batch
stays dropped only if the solver proves that the remaining rules are still infeasible. So the subset
is always infeasible. It is irreducible too if the time suffices, and if dropping a rule never
removes a solution. See docs/rules.md.

If there are side constraints, the filter drops only those, and forced and forbidden pairs. The
market's own rules stay, since the constraints were written for that market. See docs/model.md.
"""

from dataclasses import replace
from typing import NamedTuple, TypeVar

from ipmatch.market.clock import Clock, supervise
from ipmatch.market.errors import quoted, some
from ipmatch.market.input_limits import MAX_CAPACITY
from ipmatch.market.market import Market
from ipmatch.market.problem import Problem
from ipmatch.market.rules import Group, Supervisor
from ipmatch.result import infeasible_note
from ipmatch.solver.lexicographic import feasibility_test
from ipmatch.solver.memory import Memory
from ipmatch.solver.subproblem import Context

Item = TypeVar("Item")
_NEXT_WEAKER = {"super": "strong", "strong": "weak", "weak": "envy-free", "envy-free": "none"}
_SOLUTION_WORDS = {
    "super": "super-stable matching",
    "strong": "strongly stable matching",
    "weak": "stable matching",
    "envy-free": "envy-free matching",
    "none": "matching",
}
_RULES_SHOWN = 8


class InfeasibilityParams(NamedTuple):
    """The explanation is a courtesy, so it has a time limit of its own."""

    explanation_seconds: float = 10.0


class _Rule(NamedTuple):
    """One rule that can be dropped: its kind, and its position among the rules of that kind."""

    kind: str
    position: int


class Explanation(NamedTuple):
    """Why there is no solution.

    Attributes:
        words: A sentence for the user.
        conflict: The names of side constraints that cannot all be met. It is empty if there proves
            to be no solution even without them.
    """

    words: str
    conflict: list[str]


def explain_infeasibility(
    context: Context, problem: Problem, clock: Clock, witness: str | None
) -> Explanation:
    """A `witness` that a stage gave takes the place of the subset."""
    params = context.settings.tuning.params(InfeasibilityParams)
    clock = Clock(min(clock.seconds_left(), params.explanation_seconds))
    if problem.side_constraints and not witness:
        explanation = _explain_by_constraints(_Analysis(context, problem, clock))
        if explanation is not None:
            return explanation
    analysis = _Analysis(context, replace(problem, side_constraints=()), clock)
    return Explanation(_explain_by_rules(analysis, witness), conflict=[])


def _explain_by_constraints(analysis: "_Analysis") -> Explanation | None:
    """None if no side constraint is to blame."""
    subset = analysis.infeasible_subset()
    constraints = _kept_items("constraint", analysis.problem.side_constraints, set(subset))
    if not constraints:
        return None
    listed = some([analysis.words[rule] for rule in subset], _RULES_SHOWN)
    which = "this constraint" if len(subset) == 1 else "all of these constraints"
    words = f"no {_SOLUTION_WORDS[analysis.stability]} meets {which}: {listed}"
    if analysis.was_cut_short:
        words += "; there was no time to check that each is to blame"
    elif analysis.stability != "none" and analysis.has_solution(subset, "none"):
        words += "; a matching that ignores stability can"
    return Explanation(words, [constraint.name for constraint in constraints])


def _explain_by_rules(analysis: "_Analysis", witness: str | None) -> str:
    claim = f"no {_SOLUTION_WORDS[analysis.stability]} exists"
    weaker = analysis.weaker_notion()
    if witness:
        claim += f": {witness}"
    else:
        subset = [analysis.words[rule] for rule in analysis.infeasible_subset()]
        if subset:
            listed = some(subset, _RULES_SHOWN)
            claim += f" under these rules, which are enough to rule one out: {listed}"
    if weaker is None:
        return claim
    return f"{infeasible_note(claim)}, and --stability {weaker} has a solution"


class _Analysis:
    """Tests of feasibility on variants of one infeasible problem."""

    def __init__(self, context: Context, problem: Problem, clock: Clock) -> None:
        self.stability = "none" if problem.may_block else problem.stability
        self._context = context._replace(settings=replace(context.settings, plain=False))
        self._market = context.market
        self.problem = problem
        self._clock = clock
        self.words = _conditions_in_words(context.market, problem)
        if not problem.side_constraints:
            self.words = _rules_in_words(context.market) | self.words
        self._rules = list(self.words)

    @property
    def was_cut_short(self) -> bool:
        return self._clock.stopped()

    def weaker_notion(self) -> str | None:
        """The strongest of the weaker notions of stability that is known to have a solution."""
        notion = _NEXT_WEAKER.get(self.stability)
        while notion is not None and not self._is_known_to_be_feasible(notion):
            notion = _NEXT_WEAKER.get(notion)
        return notion

    def infeasible_subset(self) -> list[_Rule]:
        kept = self._rules
        batch = len(kept)
        while batch and not self._clock.stopped():
            kept = self._drop_batches(kept, batch)
            if batch == 1:
                break
            batch = (min(batch, len(kept)) + 1) // 2
        return kept

    def _drop_batches(self, kept: list[_Rule], batch: int) -> list[_Rule]:
        """One pass of the deletion filter."""
        position = 0
        while position < len(kept) and not self._clock.stopped():
            rest = kept[:position] + kept[position + batch :]
            if self.has_solution(rest, self.stability) is False:
                kept = rest
            else:
                position += batch
        return kept

    def _is_known_to_be_feasible(self, notion: str) -> bool:
        market = self._market
        if notion == "envy-free" and (market.rules.groups or not market.two_sided):
            return False  # it has no definition there
        if not self._rules and not market.two_sided:
            return notion == "none"  # the others are NP-hard to decide, or may fail too
        if not self._rules and notion != "strong":
            return True  # two sides always have a weakly stable matching
        return self.has_solution(self._rules, notion) is True

    def has_solution(self, rules: list[_Rule], stability: str) -> bool | None:
        """Under these rules only. None if the time ran out."""
        if self._clock.stopped():
            return None
        kept = set(rules)
        problem = Problem(
            stability=stability,
            forced=_kept_items("forced", self.problem.forced, kept),
            forbidden=_kept_items("forbidden", self.problem.forbidden, kept),
            side_constraints=_kept_items("constraint", self.problem.side_constraints, kept),
        )
        context = self._context
        if not self.problem.side_constraints:
            context = context._replace(market=_market_under(self._market, kept), memory=Memory())
        test = feasibility_test(context, problem, self._clock)
        supervise(test.run, self._clock)
        if test.best() is not None:
            return True
        return False if test.current.is_closed else None


def _kept_items(kind: str, items: tuple[Item, ...], kept: set[_Rule]) -> tuple[Item, ...]:
    return tuple(item for position, item in enumerate(items) if _Rule(kind, position) in kept)


def _market_under(market: Market, kept: set[_Rule]) -> Market:
    """The market without the other rules. A supervisor always stays, for their ranking."""
    rules = market.rules
    supervisors = []
    for position, supervisor in enumerate(rules.supervisors):
        if _Rule("supervisor limit", position) not in kept:
            supervisor = supervisor._replace(capacity=MAX_CAPACITY)
        if _Rule("supervisor minimum", position) not in kept:
            supervisor = supervisor._replace(minimum=0)
        supervisors.append(supervisor)
    rules = replace(
        rules,
        supervisors=tuple(supervisors),
        minimums=_kept_items("minimum", rules.minimums, kept),
        assigned=_kept_items("assigned", rules.assigned, kept),
        excluded=_kept_items("excluded", rules.excluded, kept),
        groups=_kept_items("group", rules.groups, kept),
    )
    return replace(market, rules=rules)


def _rules_in_words(market: Market) -> dict[_Rule, str]:
    """Every rule of the market that can be dropped, in words."""
    rules = market.rules
    words: dict[_Rule, str] = {}
    for position, (place, minimum) in enumerate(rules.minimums):
        words[_Rule("minimum", position)] = _minimum_words(market, place, minimum)
    for position, supervisor in enumerate(rules.supervisors):
        words[_Rule("supervisor limit", position)] = _limit_words(supervisor)
    for position, supervisor in enumerate(rules.supervisors):
        if supervisor.minimum:
            words[_Rule("supervisor minimum", position)] = _load_words(supervisor)
    for kind, pairs in (("assigned", rules.assigned), ("excluded", rules.excluded)):
        for position, pair in enumerate(pairs):
            words[_Rule(kind, position)] = _pair_words(market, pair, kind)
    for position, group in enumerate(rules.groups):
        words[_Rule("group", position)] = _group_words(market, group)
    return words


def _conditions_in_words(market: Market, problem: Problem) -> dict[_Rule, str]:
    """The side constraints, by name, and the forced and forbidden pairs, in words."""
    words = {}
    for position, constraint in enumerate(problem.side_constraints):
        words[_Rule("constraint", position)] = quoted(constraint.name)
    for kind, keys in (("forced", problem.forced), ("forbidden", problem.forbidden)):
        for position, key in enumerate(keys):
            pair = (int(market.owner[key]), int(market.target[key]))
            words[_Rule(kind, position)] = _pair_words(market, pair, kind)
    return words


def _minimum_words(market: Market, place: int, minimum: int) -> str:
    words = f"{market.label(place)} needs at least {minimum}"
    return words if market.rules.hard else f"{words} if it opens"


def _limit_words(supervisor: Supervisor) -> str:
    return f"{quoted(supervisor.name)} takes at most {supervisor.capacity}"


def _load_words(supervisor: Supervisor) -> str:
    return f"{quoted(supervisor.name)} takes at least {supervisor.minimum}"


def _pair_words(market: Market, pair: tuple[int, int], kind: str) -> str:
    return f"{market.label(pair[0])} with {market.label(pair[1])} is {kind}"


def _group_words(market: Market, group: Group) -> str:
    members = " and ".join(map(market.label, group.members))
    return f"{members} are a {'team' if group.is_team else 'couple'}"
