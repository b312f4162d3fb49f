"""OR-Tools' min-cost flow, in a way that can be stopped.

Its `solve` holds the GIL and has no hook, and on chain-shaped networks its time is quadratic. So a
network that could take more than a second goes to a helper process, which can be killed. Helpers
are kept for the next flow, and end with this process.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import IO, NamedTuple

import numpy as np

from ipmatch.market.arrays import Ints
from ipmatch.market.clock import watching
from ipmatch.market.errors import SolverError

MOST_WORK_IN_PROCESS = 10**8  # nodes times arcs
_idle: dict[int, list["subprocess.Popen[bytes]"]] = {}  # by process: a fork must not share them


class Network(NamedTuple):
    tail: Ints  # by arc
    head: Ints
    capacity: Ints
    cost: Ints
    supply: Ints  # by node


def largest_safe_cost(nodes: int) -> int:
    """The solver scales costs by the nodes, and its potentials grow by that factor again."""
    return 2**62 // (nodes + 2) ** 2


def min_cost_flow(network: Network, stopped: Callable[[], bool]) -> Ints | None:
    """The flow on each arc, or None if the supplies cannot be met.

    Raises TimeoutError if stopped, and OverflowError if a cost is too large.
    """
    if stopped():
        raise TimeoutError
    if len(network.supply) * len(network.tail) <= MOST_WORK_IN_PROCESS:
        status, flow = _solve(network)
    else:
        status, flow = _solve_in_helper(network, stopped)
    if status == "BAD_COST_RANGE":
        raise OverflowError
    if status not in ("OPTIMAL", "INFEASIBLE"):
        raise SolverError(f"the min-cost flow ended with {status}")
    return flow


def _solve(network: Network) -> tuple[str, Ints | None]:
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(
        network.tail, network.head, network.capacity, network.cost
    )
    solver.set_nodes_supplies(np.arange(len(network.supply)), network.supply)
    status = solver.solve()
    return status.name, solver.flows(arcs) if status == solver.OPTIMAL else None


def _solve_in_helper(network: Network, stopped: Callable[[], bool]) -> tuple[str, Ints | None]:
    idle = _idle.setdefault(os.getpid(), [])
    try:
        try:
            helper = idle.pop()
        except IndexError:
            helper = _start_helper()
    except OSError:
        return _solve(network)
    assert helper.stdin is not None and helper.stdout is not None
    try:
        with watching(stopped, helper.kill):
            pickle.dump(tuple(network), helper.stdin)
            helper.stdin.flush()
            answer = pickle.load(helper.stdout)
        if not stopped():
            idle.append(helper)
            return answer
    except (EOFError, OSError, pickle.UnpicklingError):
        pass
    with suppress(OSError), helper:
        helper.kill()
    if stopped():
        raise TimeoutError
    return _solve(network)  # the helper failed, and an answer that is late is better than none


def _start_helper() -> "subprocess.Popen[bytes]":
    """In a session of its own, since Ctrl-C is for this process to handle."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,  # see `_end_with_the_parent`
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,
    )


def _serve(requests: IO[bytes], answers: IO[bytes]) -> None:
    with suppress(EOFError, BrokenPipeError):
        while True:
            pickle.dump(_solve(Network(*pickle.load(requests))), answers)
            answers.flush()


def _end_with_the_parent() -> None:
    """No Python runs during a solve, so the kernel must do it. Elsewhere the solve ends first.

    The pipe that was standard error carries nothing. When the parent's end of it closes, Linux
    sends SIGIO, which ends this process.
    """
    lifeline = os.dup(sys.stderr.fileno())
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())
    if sys.platform == "linux":
        import fcntl

        signal.signal(signal.SIGIO, signal.SIG_DFL)
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)


if __name__ == "__main__":
    _end_with_the_parent()
    _serve(sys.stdin.buffer, sys.stdout.buffer)
