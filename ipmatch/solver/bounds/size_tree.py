"""Can the bound on the size be met? Branch and propagate over cut-offs, and ask again."""

import threading
import time
from collections.abc import Iterator

from ipmatch.solver.bounds.propagation import BITS, FOUND, SPLIT, Propagator
from ipmatch.solver.cutoffs import Intervals, widest
from ipmatch.solver.search.chains import ChainSearch
from ipmatch.solver.stage import Job
from ipmatch.solver.turns import Turns, has_few_places

METHOD = "cut-off tree"
TRIES = 20  # places, for each split


def branch(job: Job) -> None:
    job.shared(_SizeTree).turns.take(8 if has_few_places(job) else 0.1)


class _SizeTree:
    def __init__(self, job: Job) -> None:
        self.standing, self.turns, self.lock = (
            job.standing,
            Turns(job, self._work),
            threading.Lock(),
        )
        self.size, self.busy = -1, 0  # the goal, and how many of its nodes are being expanded
        self.open: list[Intervals] = []
        self.turns.wait_for_search()

    def _work(self, thread: int) -> Iterator[int]:
        standing, graph, propagator = self.standing, self.standing.graph, None
        while True:
            with self.lock:
                if self.size != (size := -standing.target):
                    self.size, self.busy, self.open = size, 0, [widest(graph)]
                node = self.open.pop() if self.open else None
                self.busy += node is not None
            if node is None:
                time.sleep(0.001)
                yield 0
                continue
            if propagator is None or propagator.size != size:
                propagator = Propagator(graph, size)
            outcome = propagator.expand(node, max(TRIES * BITS // max(len(node.low), BITS), 2))
            if outcome == FOUND:
                standing.offer(ChainSearch(graph, None, 0, propagator.chosen).chosen, METHOD)
                return
            with self.lock:
                if self.size == size:
                    self.open += propagator.children() if outcome == SPLIT else []
                    self.busy -= 1
                    if not self.open and not self.busy:
                        standing.raise_bound(1 - size, METHOD)
            yield propagator.steps
