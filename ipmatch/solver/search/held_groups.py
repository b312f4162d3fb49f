"""Where couples and teams go under given cut-offs, so that a flow can place everyone else."""

import numpy as np

from ipmatch.market.arrays import Ints, Mask
from ipmatch.market.graph import PairGraph

_NONE = 2**30


def _ranks_taken(graph: PairGraph, options: Mask) -> Ints:
    """For each option, the best rank that its group has among these."""
    choices = graph.choices
    best = np.full(choices.group.max(initial=0) + 1, _NONE)
    np.minimum.at(best, choices.group[options], choices.rank[options])
    return best[choices.group]


def wanted_pairs(graph: PairGraph, chosen: Mask) -> Mask:
    """Those in options that a group likes better than its own."""
    choices, wanted = graph.choices, np.zeros(graph.n_pairs, bool)
    is_better = choices.rank < _ranks_taken(graph, choices.taken(chosen))
    wanted[choices.pair[is_better[choices.option]]] = True
    return wanted & ~chosen


def pairs_taken(graph: PairGraph, chosen: Mask, cutoff: Ints) -> Mask:
    """A group stays, unless it is shut out or sure of something better. It is only a guess."""
    choices, count = graph.choices, len(graph.choices.group)
    margin = (cutoff[graph.ends[1]] - graph.tier[graph.second])[choices.pair]

    def all_parts(holds: Mask) -> Mask:
        return np.bincount(choices.option, ~holds, count) == 0

    is_sure = all_parts((margin > 0) | ((margin == 0) & chosen[choices.pair]))
    has_none = _ranks_taken(graph, is_sure) == _NONE
    listed = np.flatnonzero(is_sure | (has_none & all_parts(margin >= 0)))
    listed = listed[np.lexsort((~choices.taken(chosen)[listed], choices.rank[listed]))]
    options = listed[np.unique(choices.group[listed], return_index=True)[1]]
    taken = np.zeros(graph.n_pairs, bool)
    taken[choices.pair[np.isin(choices.option, options)]] = True
    return taken
