"""The formulation for couples and teams: a column for each option (docs/rules.md)."""

import numpy as np

from ipmatch.market.arrays import Ints, Mask
from ipmatch.market.graph import PairGraph
from ipmatch.market.problem import Problem
from ipmatch.models.linear import NO_COLUMN, LinearModel
from ipmatch.models.tallies import Tally, Term, indicators, merged


def add_group_rows(
    model: LinearModel,
    graph: PairGraph,
    problem: Problem,
    x: Ints,
    held: Tally,
    hint: Mask,
    running: bool,
) -> tuple[Ints, Ints]:
    """Returns each option's column, and the column that allows it to block."""
    assert graph.limits is not None
    market, choices = graph.limits.market, graph.choices
    group, option, pair, count = choices.group, choices.option, choices.pair, len(choices.group)
    y, excuse = model.add_columns(count, hint=choices.taken(hint)), np.full(count, NO_COLUMN)
    members = np.flatnonzero(choices.is_member)
    model.add_rows(
        len(members),
        (None, x[members], -1),
        (np.searchsorted(members, pair), y[option], 1),
        lower=0,
        upper=0,
    )
    model.add_rows(len(market.rules.groups), (group, y, 1), upper=1)
    if problem.stability == "none" or not count:
        return y, excuse
    if problem.may_block:
        excuse = model.add_columns(count)
    content = Tally(
        model, group, choices.rank, y, np.ones(len(market.options), int), running
    ).up_to(group, choices.rank)

    def require(options: Ints, *terms: Term, least: int = 1) -> None:
        """The options block unless the sum of their terms is `least`."""
        rows, columns, factors = merged(count, [content, (None, excuse, 1)])
        kept = np.isin(rows, options)
        term = (np.searchsorted(options, rows[kept]), columns[kept], factors[kept])
        model.add_rows(len(options), merged(len(options), [term, *terms]), lower=least)

    place, tier = graph.ends[1][pair], graph.tier[graph.second[pair]]
    order = np.lexsort((tier, option))
    sizes = np.bincount(option, minlength=count)
    best, last = order[np.cumsum(sizes) - sizes], order[np.cumsum(sizes) - 1]  # parts
    is_together = (sizes > 1) & (place[best] == place[last])

    # Apart: some member's place is full of others who are at least as good.
    apart, parts = np.flatnonzero(~is_together), np.flatnonzero(~is_together[option])
    pairs, same = np.unique(pair[parts], return_inverse=True)
    is_full = held.reaches(graph.ends[1][pairs], graph.tier[graph.second[pairs]])
    is_shut = indicators(model, len(pairs), [(None, is_full, 1), (None, x[pairs], -1)], 1)
    require(apart, (np.searchsorted(apart, option[parts]), is_shut[same], 1))

    def rivals(options: Ints, member: Ints, spare: Ints | int) -> Term:
        """Whether N(member) leaves the place at most `spare` seats."""
        at, level = place[member[options]], np.zeros(count, int)
        level[options] = tier[member[options]]
        own = np.flatnonzero(np.isin(option, options) & (tier <= level[option]))
        terms = [
            held.up_to(at, level[options]),
            (np.searchsorted(options, option[own]), x[pair[own]], -1),
        ]
        return (
            None,
            indicators(model, len(options), terms, graph.capacity[at] - spare, graph.capacity[at]),
            1,
        )

    together = np.flatnonzero(is_together)
    require(together, rivals(together, last, sizes[together] - 1))
    couples = together[[not market.rules.groups[g].is_team for g in group[together]]]
    if market.rules.couples_rule == "mm":
        require(
            couples,
            (None, x[pair[best[couples]]], 1),
            rivals(couples, best, 1),
            rivals(couples, last, 0),
        )
    elif market.rules.couples_rule == "bis":
        at, level = place[last[couples]], tier[last[couples]]
        lower = Tally(model, at, -level, y[couples], graph.capacity, running).reaches(
            at, -level - 1, 1
        )
        require(couples, (None, lower, -1), least=0)
    return y, excuse
