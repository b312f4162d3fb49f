"""Side constraints: a user's own linear constraints over pairs, as the solver sees them.

A side constraint picks among the stable matchings, as a forced pair does. It does not change what
blocks. Its numbers are whole, so it is checked exactly. `modelling/` builds one from names.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ipmatch.market.arrays import Ints, Mask
from ipmatch.market.graph import PairGraph


class GraphRow(NamedTuple):
    """The terms of a side constraint that lie in one graph. Any other pair is unmatched."""

    pairs: Ints
    coefficients: Ints


@dataclass(frozen=True, eq=False)
class SideConstraint:
    """lower ≤ Σ coefficient · x(pair) ≤ upper, where x is 1 for a matched pair.

    Attributes:
        name: What the user calls it.
        keys: The pairs, in rising order. Assigned pairs are constants, and are in the bounds.
        coefficients: One for each of them, and none is 0.
        lower: A whole number, or minus infinity.
        upper: A whole number, or infinity.
    """

    name: str
    keys: Ints
    coefficients: Ints
    lower: float
    upper: float

    @property
    def largest(self) -> int:
        """The largest absolute value of a coefficient."""
        return int(np.abs(self.coefficients).max(initial=0))

    def row(self, graph: PairGraph) -> GraphRow:
        pairs = np.searchsorted(graph.keys, self.keys)
        is_present = pairs < graph.n_pairs
        is_present[is_present] = graph.keys[pairs[is_present]] == self.keys[is_present]
        return GraphRow(pairs[is_present], self.coefficients[is_present])

    def holds(self, graph: PairGraph, chosen: Mask) -> bool:
        pairs, coefficients = self.row(graph)
        return self.lower <= int(coefficients[chosen[pairs]].sum()) <= self.upper

    def always_holds(self, graph: PairGraph) -> bool:
        """Whether every set of the graph's pairs meets it."""
        lowest, highest = self._range(graph)
        return self.lower <= lowest and highest <= self.upper

    def never_holds(self, graph: PairGraph) -> bool:
        """Whether the bounds leave out all that the graph's pairs could add up to."""
        lowest, highest = self._range(graph)
        return max(lowest, self.lower) > min(highest, self.upper)

    def _range(self, graph: PairGraph) -> tuple[int, int]:
        coefficients = self.row(graph).coefficients
        return int(np.minimum(coefficients, 0).sum()), int(np.maximum(coefficients, 0).sum())
