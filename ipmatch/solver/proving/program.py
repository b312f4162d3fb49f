"""A linear program whose every row is one of the verifier's, so that its duals are a step."""

import math
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from ipmatch.certificates.proof import NOT_FULL, Proof
from ipmatch.market.arrays import Floats, offsets
from ipmatch.market.graph import PairGraph
from ipmatch.models.backends.highs import configure

Name = tuple[Any, ...]
_SCALE = 720720 * 16  # most duals are fractions of it, and then the multiples come out small
_Status = highspy.HighsModelStatus


class Program:
    """Its columns are the graph's pairs, and then `full`: an owner, by a rank, for each tier."""

    def __init__(
        self, proof: Proof, graph: PairGraph, costs: Floats, stopped: Callable[[], bool]
    ) -> None:
        """The graph has the proof's pairs, in its order."""
        self.proof, self.graph, self.highs = proof, graph, highspy.Highs()
        configure(self.highs, stopped, 1)
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        self.seats = np.array(proof.seats)
        # By pair: its three owners and their ranks. Without a supervisor the place stands twice.
        ends = [(*proof.ends[pair], proof.ends[pair][-1])[:3] for pair in proof.pairs]
        self.owners, self.ranks = np.array(ends, np.int64).reshape(-1, 3, 2).T
        keys = np.unique((self.owners * NOT_FULL + self.ranks)[self.seats[self.owners] != 1])
        self.full = np.array(np.divmod(keys, NOT_FULL))
        variables = [*proof.pairs, *zip(*self.full.tolist(), strict=True)]
        self.column = {variable: at for at, variable in enumerate(variables)}
        self.lower, self.upper = np.zeros(len(variables)), np.ones(len(variables))
        self.highs.addVars(len(variables), self.lower, self.upper)
        self.highs.changeColsCost(len(costs), np.arange(len(costs)), costs)
        # The rounding of a multiple counts as many times as its row's largest factor.
        held = (abs(cost) for earlier, _ in proof.ceilings[:-1] for cost in earlier)
        self.scale = _SCALE << max(held, default=0).bit_length()
        self.names: list[Name] = []
        self.add([("seats", owner) for owner in range(len(self.seats))])
        self.add([("level", level) for level in range(len(proof.ceilings) - 1)])
        self.is_full, self.fixed = np.zeros(len(self.seats), bool), len(self.names)

    def add(self, names: list[Name]) -> None:
        rows = [self.proof.row(*name) for name in names]
        merged = [dict.fromkeys((variable for variable, _ in terms), 0) for terms, _ in rows]
        for factors, (terms, _) in zip(merged, rows, strict=True):
            for variable, factor in terms:
                factors[variable] += factor
        columns = np.array([self.column[variable] for row in merged for variable in row], np.int32)
        self.highs.addRows(
            len(rows), np.array([least for _, least in rows], float), np.full(len(rows), np.inf),
            len(columns), offsets(np.array(list(map(len, merged)), int))[:-1], columns,
            np.array([factor for row in merged for factor in row.values()], float),
        )  # fmt: skip
        self.names += names

    def drop_slack_rows(self) -> None:
        slack = np.array(self.highs.getSolution().row_value) - self.highs.getLp().row_lower_
        rows = self.fixed + np.flatnonzero(slack[self.fixed :] > 0.2)
        self.highs.deleteRows(len(rows), rows)
        dropped = set(rows.tolist())
        self.names = [name for row, name in enumerate(self.names) if row not in dropped]

    def start_from(self, chosen: Any) -> None:
        """A matching with its pairs and its agents' empty seats in the basis."""
        basis, statuses = highspy.HighsBasis(), highspy.HighsBasisStatus
        columns = np.append(chosen, np.zeros(self.full.shape[1], bool)).tolist()
        rows = ~np.isin(np.arange(len(self.names)), self.owners[0][chosen])
        basis.col_status = [statuses.kBasic if basic else statuses.kLower for basic in columns]
        basis.row_status = [
            statuses.kBasic if basic else statuses.kLower for basic in rows.tolist()
        ]
        basis.alien = False
        self.highs.setBasis(basis)

    def restrict(self) -> None:
        """To what the proof now knows."""
        proof, (owner, rank) = self.proof, self.full
        low, high = np.array(proof.low), np.array(proof.high)
        is_out = (self.ranks > high[self.owners]) | (
            (self.ranks < low[self.owners]) & (self.seats[self.owners] == 1)
        )
        possible = ~is_out.any(axis=0) & ~np.array([proof.out[pair] for pair in proof.pairs], bool)
        lower = np.append(np.zeros(len(possible)), rank >= high[owner])
        upper = np.append(possible, rank >= low[owner]).astype(float)
        changed = np.flatnonzero((lower != self.lower) | (upper != self.upper))
        self.highs.changeColsBounds(len(changed), changed, lower[changed], upper[changed])
        for row in np.flatnonzero(self.is_full != (high < NOT_FULL)).tolist():
            seats = -float(self.seats[row])
            self.highs.changeRowBounds(row, seats, np.inf if self.is_full[row] else seats)
        self.lower, self.upper, self.is_full = lower, upper, high < NOT_FULL

    def solve(self, useless_above: float) -> float | None:
        """Infinite if there is no solution, and None if stopped."""
        self.highs.setOptionValue("objective_bound", useless_above)
        self.highs.run()
        status = self.highs.getModelStatus()
        if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
            return math.inf
        self.values: Floats = np.array(self.highs.getSolution().col_value).clip(0, 1)
        is_solved = status in (_Status.kOptimal, _Status.kObjectiveBound)
        return self.highs.getObjectiveValue() if is_solved else None

    def rows(self, value: float) -> list[list[Any]]:
        """The duals of the last solve, which gave that value, as whole multiples of rows."""
        if value < math.inf:
            duals, goal = np.array(self.highs.getSolution().row_dual), self.scale
        else:
            ray = np.array(self.highs.getDualRay()[2])
            duals, goal = ray * 64 / max(np.abs(ray).max(initial=0), 1e-9), 0
        multiples = np.rint(duals * self.scale)
        level: list[Any] = [goal, "level", len(self.proof.ceilings) - 1]
        rows = [level] * bool(goal and self.proof.ceilings)
        for row in np.flatnonzero(multiples).tolist():
            if multiples[row] > 0:
                rows.append([int(multiples[row]), *self.names[row]])
            elif row < len(self.seats) and self.is_full[row]:
                rows.append([-int(multiples[row]), "full", row, self.proof.high[row]])
        divisor = math.gcd(*(row[0] for row in rows))
        return [[row[0] // divisor, *row[1:]] for row in rows]
