"""The formulation for supervisors, minimums, several places each, and the weaker notions.

A pair is kept from blocking by *clauses*: sums that must be at least 1. Every added column is
decided by the matching, so each matching is one solution.
"""

import numpy as np

from ipmatch.market.arrays import Ints, Mask, spans
from ipmatch.market.graph import ESCAPES, PairGraph
from ipmatch.models.linear import NO_COLUMN, LinearModel
from ipmatch.models.tallies import Tally, Term, indicators, merged

Clause = tuple[list[Term], int]  # the terms, and the least that their sum may be


def add_limits(model: LinearModel, graph: PairGraph, x: Ints) -> Ints:
    """Returns, for each agent that may stay closed, the column that says that it is open."""
    limits, place, is_open = graph.limits, graph.ends[1], np.full(graph.n, NO_COLUMN)
    assert limits is not None
    model.add_rows(int(limits.is_hopeless), (0, NO_COLUMN, 0), lower=1)
    supervised = np.flatnonzero(limits.supervisor[place] >= 0)
    loads = (limits.supervisor[place[supervised]], x[supervised], 1)
    model.add_rows(len(limits.most), loads, lower=limits.least, upper=limits.most)
    places = np.flatnonzero(limits.minimum)
    rows, entries = spans(graph.start[places], graph.start[places + 1])
    held, closable = x[graph.pair[entries]], np.flatnonzero(limits.closable)
    is_open[closable] = model.add_columns(
        len(closable), hint=graph.load(np.append(model.hint, 0)[x] > 0)[closable] > 0
    )
    least = limits.minimum[places]
    model.add_rows(
        len(places),
        (rows, held, 1),
        (None, is_open[places], -least),
        lower=least * ~limits.closable[places],
    )
    may_close = limits.closable[places[rows]]
    model.add_rows(
        int(may_close.sum()),
        (None, held[may_close], 1),
        (None, is_open[places[rows[may_close]]], -1),
        upper=0,
    )
    return is_open


def add_rule_rows(
    model: LinearModel, graph: PairGraph, x: Ints, excuse: Ints, stability: str, running: bool
) -> Tally:
    """Capacities, limits, and stability for the applicants who are in no couple or team."""
    limits, (applicant, place) = graph.limits, graph.ends
    model.add_rows(graph.n, (graph.owner, x[graph.pair], 1), upper=graph.capacity)
    is_open = add_limits(model, graph, x) if limits else None
    held = Tally(
        model,
        graph.owner,
        graph.tier,
        x[graph.pair],
        graph.capacity,
        running and stability != "none",
    )
    own, theirs = graph.tier[graph.first], graph.tier[graph.second]
    clauses: list[Clause] = []
    if stability == "envy-free":
        lowest = Tally(model, place, -theirs, x, graph.capacity, running).reaches(
            place, -theirs - 1, 1
        )
        clauses = [
            (
                [
                    (None, held.reaches(applicant, own), 1),
                    (None, _own(graph, x, 0), 1),
                    (None, lowest, -1),
                ],
                0,
            )
        ]
    elif stability != "none":
        clauses = _stability_clauses(model, graph, x, held, stability, running)
    singles = np.ones(graph.n_pairs, bool)
    if limits is not None and limits.market.rules.groups:
        singles = ~graph.choices.is_member
    pardons = [excuse]
    if (
        limits is not None
        and is_open is not None
        and limits.closable.any()
        and stability in ESCAPES
    ):
        pardons.append(_quietly_closed(model, graph, clauses, is_open)[place])
    for terms, least in clauses:
        term = _only(
            singles, merged(graph.n_pairs, terms + [(None, pardon, 1) for pardon in pardons])
        )
        model.add_rows(int(singles.sum()), term, lower=least)
    return held


def _own(graph: PairGraph, x: Ints, shift: int) -> Ints:
    """A matched pair excuses itself, unless its applicant's count says so already."""
    return np.where((graph.capacity[graph.ends[0]] == 1) & (shift == 0), NO_COLUMN, x)


def _only(kept: Mask, term: tuple[Ints, Ints, Ints]) -> Term:
    rows, columns, factors = (part[kept[term[0]]] for part in term)
    return (np.cumsum(kept) - 1)[rows], columns, factors


def _stability_clauses(
    model: LinearModel, graph: PairGraph, x: Ints, held: Tally, stability: str, running: bool
) -> list[Clause]:
    limits, (applicant, place), clauses = graph.limits, graph.ends, list[Clause]()
    own, theirs = graph.tier[graph.first], graph.tier[graph.second]
    for own_shift, their_shift in ESCAPES[stability]:
        is_full = held.reaches(place, theirs - their_shift)
        terms: list[Term] = [
            (None, held.reaches(applicant, own - own_shift), 1),
            (None, _own(graph, x, own_shift), 1),
            (None, is_full, 1),
        ]
        clauses.append((terms, 1))
        if limits is None or not len(limits.most):
            continue
        supervisor, rank = limits.supervisor[place], limits.rank[graph.second]
        with_them = Tally(model, supervisor, rank, x, limits.most, running)
        terms.append((None, with_them.reaches(supervisor, rank - their_shift), 1))
        if their_shift:  # those whom a supervisor prefers to the applicant are others anyway
            continue
        # A supervisor is not full of *others* while the applicant is at another of their places.
        rows, entries = spans(graph.tier_start[own], graph.start[applicant + 1])
        other = graph.pair[entries]
        is_sibling = (
            (supervisor[rows] >= 0) & (supervisor[other] == supervisor[rows]) & (other != rows)
        )
        worse, tied = (
            is_sibling & test for test in (own[other] > own[rows], own[other] == own[rows])
        )
        clauses.append(([(None, is_full, 1), (rows[worse], x[other[worse]], -1)], 0))
        if own_shift:  # strong: an equally good move within a supervisor must displace someone
            terms.append((rows[tied], x[other[tied]], 1))
            moves: Term = (rows[tied], x[other[tied]], -1)
            clauses.append(([(None, is_full, 1), (None, held.reaches(place), -1), moves], -1))
    return clauses


def _quietly_closed(
    model: LinearModel, graph: PairGraph, clauses: list[Clause], is_open: Ints
) -> Ints:
    """For each agent, the column that says that it is closed, and wanted by too few to open."""
    assert graph.limits is not None
    closable, place = graph.limits.closable, graph.ends[1]
    pairs, places = closable[place], np.flatnonzero(closable)
    count, least = int(pairs.sum()), graph.limits.minimum[places]
    kept = [
        indicators(model, count, [_only(pairs, merged(graph.n_pairs, terms))], bound)
        for terms, bound in clauses
    ]
    is_content = (
        kept[0]
        if len(kept) == 1
        else indicators(model, count, [(None, k, 1) for k in kept], len(kept))
    )
    rows, applicants = np.searchsorted(places, place[pairs]), np.diff(graph.start)[places]
    quiet = np.full(graph.n, NO_COLUMN)
    terms: list[Term] = [(rows, is_content, 1), (None, is_open[places], -least - applicants)]
    quiet[places] = indicators(model, len(places), terms, np.maximum(applicants - least + 1, 0))
    return quiet
