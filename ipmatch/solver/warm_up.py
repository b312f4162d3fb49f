"""Filling the cache of machine code in a process of its own, after a run too short to do that.

A command whose time limit is shorter than the compiler takes would otherwise never get to use
machine code. `finish_compiling` runs this module as a program, which calls every kernel on a tiny
market. That is enough, since machine code depends on the types of the arguments and not on their
sizes. While it works, a marker file in the cache folder keeps other commands from doing the same.
See "Compilation" in docs/method.md.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from ipmatch.market.graph import PairGraph
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.side_constraints import SideConstraint
from ipmatch.solver.bounds.hungarian import CheapestMatching
from ipmatch.solver.bounds.lagrangian import Decomposition
from ipmatch.solver.bounds.maximum_matching import augmenting_path_ends, size_bound
from ipmatch.solver.bounds.propagation import Propagator
from ipmatch.solver.compiled import cache, kernel
from ipmatch.solver.cutoffs import widest
from ipmatch.solver.presolve import presolve
from ipmatch.solver.search.chains import ChainSearch
from ipmatch.solver.search.cutoff_annealing import CutoffSearch
from ipmatch.solver.search.penalised_chains import PenalisedChains

# A marker that is older than this was left by a process that died.
_STALE_MARKER_SECONDS = 120


def finish_compiling() -> bool:
    """Start a process that compiles every kernel and then ends, unless one is at work already.

    Returns whether such a process is at work.
    """
    marker = cache.folder() / "compiling"
    if not cache.is_usable():
        return False
    try:
        if not marker.exists() or time.time() - marker.stat().st_mtime > _STALE_MARKER_SECONDS:
            marker.touch()
            _start_process(marker)
    except OSError:
        return False
    return True


def _start_process(marker: Path) -> None:
    """Run this module in a process that outlives ours, and removes the marker when it is done."""
    folder_above_package = Path(__file__).parents[2]  # so that it imports this copy of ipmatch
    subprocess.Popen(
        [sys.executable, "-m", __name__, marker],
        cwd=folder_above_package,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"IPMATCH_CACHE_DIR": str(marker.parent)},
        start_new_session=True,
    )


def _call_every_kernel() -> None:
    """Compile each kernel by calling it once. The results are of no interest."""
    kernel.COMPILE_AFTER_SECONDS = 0
    # Without a tie, presolve would skip the Hall rule.
    instance = Instance.two_sided({name: [["x", "y"]] for name in "abc"})
    graph = presolve(PairGraph.of(market_of(instance)))
    nobody = np.zeros(0, int)
    chosen = ChainSearch(graph, costs=None, seed=0).chosen
    size_bound(graph)
    augmenting_path_ends(graph, chosen)
    CheapestMatching(graph).solve(costs=np.full(graph.n_pairs, -1))
    CutoffSearch(graph, seed=0, start=chosen).run(steps=1, goal=0, loss_chance=0, focus=nobody)
    ones = np.ones(graph.n_pairs, np.int64)
    constraint = SideConstraint("any", graph.keys, ones, lower=0, upper=1)
    PenalisedChains(graph, ones, [constraint], chosen, seed=0).run(1, 0, np.arange(graph.n))
    Propagator(graph, size=1).expand(widest(graph), tries=1)
    Decomposition(
        graph,
        costs=np.zeros(graph.n_pairs),
        node=widest(graph),
        multipliers=np.zeros((2, graph.n_pairs)),
        must_be_placed=nobody,
    ).bound()


if __name__ == "__main__":
    try:
        _call_every_kernel()
    finally:
        Path(sys.argv[1]).unlink(missing_ok=True)
