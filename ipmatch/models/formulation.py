"""The integer program of a problem: which rows it gets, and how each objective is written.

`formulate` takes a graph of pairs and a problem, and returns a model whose solutions are the
problem's solutions. Every model has a 0-1 column x(a, b) for each usable pair, which is 1 if the
pair is matched. Where pairs may block, each also has a 0-1 column slack(a, b) that lets its
stability rows be broken. The rows for seats and stability come from one of three modules:

    cumulative.py   the default for weak, strong and super stability
    textbook.py     the same solutions with longer rows, on request
    rule_rows.py    for supervisors, closable places, couples, teams, several places each, and the
                    notions "envy-free" and "none"; `group_rows.py` adds the couples and teams

A forbidden pair has no column, a forced pair has the row x ≥ 1, a side constraint is one row, and
an objective constraint has the row form ≤ score. `Formulation.form` gives the linear form of each
kind of objective:

    Total      Σ cost(a, b)·x(a, b)
    Joint      the same, plus Σ cost(o)·y(o) over the 0-1 columns y of the groups' options
    Blocking   Σ slack, since a pair that blocks needs its slack to be 1
    Balance    a new column d, with d ≥ D and d ≥ −D for the difference D between the sides' costs
    Regret     a new column r, with r ≥ rank·x for each entry

See "Formulations" in docs/method.md, and docs/objectives.md.
"""

from dataclasses import dataclass

import numpy as np

from ipmatch.market.arrays import Floats, Ints, Mask
from ipmatch.market.graph import TIER_SHIFTS, PairGraph
from ipmatch.market.problem import Problem
from ipmatch.market.scores import Balance, Blocking, Joint, Objective, Regret, Total
from ipmatch.models.cumulative import add_cumulative_rows
from ipmatch.models.group_rows import add_group_rows
from ipmatch.models.limit_rows import add_limit_rows
from ipmatch.models.linear import Form, LinearModel
from ipmatch.models.rule_rows import add_rule_rows
from ipmatch.models.terms import NO_COLUMN, Term
from ipmatch.models.textbook import add_textbook_rows, require_small_enough

_ROUNDS_TO_ONE = 0.5  # a solver's value of a 0-1 column stands for 1 if it is above this


@dataclass
class Formulation:
    """A model, with what its columns mean.

    Attributes:
        model: The columns and the rows.
        graph: The pairs that the model is about.
        x: For each pair, the column that says that it is matched, or NO_COLUMN if it cannot be.
        slack: For each pair and then each option of a group, the column that allows it to block,
            or NO_COLUMN.
        hint: For each pair, whether it is in the matching that the model's hint stands for.
        options: For each option of a couple or team, the column that says that it is taken.
    """

    model: LinearModel
    graph: PairGraph
    x: Ints
    slack: Ints
    hint: Mask
    options: Ints

    def pair_values(self, values: Floats) -> Floats:
        """The value of each pair, given the value of each column."""
        return np.append(values, 0.0)[self.x]  # NO_COLUMN is −1, and reads the appended 0

    def chosen(self, values: Floats) -> Mask:
        """The matching of a solution, as a mask over the pairs."""
        return self.pair_values(values) > _ROUNDS_TO_ONE

    def form(self, objective: Objective) -> Form:
        """A linear form that is never below the objective's score, and can equal it.

        It can therefore be minimised, or bounded from above. For `Balance` and `Regret`, each call
        adds a column and its rows to the model.
        """
        if isinstance(objective, Total):
            has_column = self.x != NO_COLUMN
            return Form(self.x[has_column], objective.costs(self.graph)[has_column])
        if isinstance(objective, Joint):
            of_pairs = self.form(objective.total)
            return Form(
                np.concatenate([of_pairs.columns, self.options]),
                np.concatenate([of_pairs.coefficients, *objective.options]),
            )
        if isinstance(objective, Blocking):
            columns = self.slack[self.slack != NO_COLUMN]
        elif isinstance(objective, Balance):
            columns = self._add_distance(objective)
        else:
            assert isinstance(objective, Regret)
            columns = self._add_regret(objective)
        return Form(columns, np.ones_like(columns))

    def _add_distance(self, objective: Balance) -> Ints:
        """Add and return a column that is at least the absolute value of the difference."""
        columns, costs = self.form(objective.difference)
        constant = objective.difference.constant
        max_distance = abs(constant) + int(np.abs(costs).sum())
        hinted = objective.score(self.graph, self.hint)
        distance = self.model.add_columns(1, upper=max_distance, hint=hinted)
        for sign in (1, -1):
            difference = Term(columns, -sign * costs, rows=0)
            self.model.add_rows(1, Term(distance), difference, lower=sign * constant)
        return distance

    def _add_regret(self, objective: Regret) -> Ints:
        """Add and return a column that is at least the rank of every matched entry."""
        graph = self.graph
        worst_rank = graph.rank.max(initial=objective.least)
        hinted = objective.score(graph, self.hint)
        regret = self.model.add_columns(1, upper=worst_rank, hint=hinted)
        self.model.lower[regret] = objective.least
        # An agent with one seat has at most one matched entry, so its whole list shares a row.
        begins_row = graph.capacity[graph.owner] > 1
        begins_row[graph.start[:-1]] = True
        ranks = Term(self.x[graph.pair], -graph.rank, rows=np.cumsum(begins_row) - 1)
        self.model.add_rows(int(begins_row.sum()), Term(regret), ranks, lower=0)
        return regret


def formulate(
    graph: PairGraph,
    problem: Problem,
    *,
    textbook: bool = False,
    hint: Mask | None = None,
    usable: Mask | None = None,
    enforced: Mask | None = None,
) -> Formulation:
    """Build the model of the problem's solutions, with no objective yet.

    Args:
        graph: The pairs, with their agents' seats and limits.
        problem: The notion of stability, the fixed pairs, and the constraints.
        textbook: Whether to write every sum out, in place of using running totals.
        hint: A matching for the solver to start from, as a mask over the pairs.
        usable: The pairs that may be matched; by default, all. The others can still block.
        enforced: The pairs that must not block; by default, all. Only the rows of `cumulative.py`
            heed it.
    """
    needs_rule_rows = _needs_rule_rows(graph, problem)
    model = LinearModel()
    model.has_hint = hint is not None
    if hint is None:
        hint = np.zeros(graph.n_pairs, bool)
    x = _add_pair_columns(model, graph, problem, hint, usable)

    if not problem.may_block:
        slack = np.full(graph.n_pairs, NO_COLUMN)
    elif needs_rule_rows:
        slack = model.add_columns(graph.n_pairs)
        model.has_hint = False  # `blocked` knows only seats, so the slacks cannot be hinted
    else:
        slack = model.add_columns(graph.n_pairs, hint=graph.blocked(hint, problem.stability))

    if textbook and problem.stability != "none":
        require_small_enough(graph)
    options = np.zeros(0, int)
    if needs_rule_rows:
        held = add_rule_rows(model, graph, x, slack, problem.stability, is_cumulative=not textbook)
        if _has_groups(graph):
            options, option_slack = add_group_rows(model, graph, problem, x, held, hint)
            slack = np.append(slack, option_slack)
    else:
        if textbook:
            add_textbook_rows(model, graph, x, slack, problem.stability)
        else:
            add_cumulative_rows(model, graph, x, slack, problem.stability, enforced)
        if graph.limits is not None:  # hard minimums, which do not change what blocks
            add_limit_rows(model, graph, x)

    if problem.forced:
        forced = x[graph.mask_of(problem.forced)]
        model.add_rows(len(forced), Term(forced), lower=1)
    for constraint in problem.side_constraints:
        pairs, coefficients = constraint.row(graph)
        model.restrict(Form(x[pairs], coefficients), constraint.lower, constraint.upper)
    formulation = Formulation(
        model=model, graph=graph, x=x, slack=slack, hint=hint, options=options
    )
    for objective, max_score in problem.objective_constraints:
        model.restrict(formulation.form(objective), upper=max_score)
    return formulation


def _add_pair_columns(
    model: LinearModel, graph: PairGraph, problem: Problem, hint: Mask, usable: Mask | None
) -> Ints:
    """Add a column for each usable pair that is not forbidden, and return x."""
    if usable is None:
        usable = np.ones(graph.n_pairs, bool)
    if problem.forbidden:
        usable = usable & ~graph.mask_of(problem.forbidden)
    x = np.full(graph.n_pairs, NO_COLUMN)
    x[usable] = model.add_columns(int(usable.sum()), hint=hint[usable])
    return x


def _needs_rule_rows(graph: PairGraph, problem: Problem) -> bool:
    """Whether blocking means something other than the cumulative and textbook rows can say."""
    if graph.has_several or problem.stability not in TIER_SHIFTS:
        return True
    if graph.limits is None:
        return False
    has_supervisors = len(graph.limits.max_load) > 0
    return has_supervisors or bool(graph.limits.closable.any()) or _has_groups(graph)


def _has_groups(graph: PairGraph) -> bool:
    return graph.limits is not None and bool(graph.limits.market.rules.groups)
