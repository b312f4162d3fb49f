"""Kernels: plain Python functions over arrays, compiled by Numba only once that pays.

A kernel does nothing with an array but index it from 0, since it is a bare pointer once compiled,
and uses no integer past 63 bits. So it gives the same result interpreted and compiled, and may
change from one to the other between calls. The functions that it calls are compiled with it; in
their annotations, `Any` stands for an array of 64-bit integers.
"""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ipmatch.market.graph import PairGraph
from ipmatch.solver.compiled import cache, machine_code

# A kernel is interpreted until that has taken about as long as the wait for machine code is worth.
PATIENCE_SECONDS = 1.0
_PATIENCE_IF_CACHED = 0.03
_LARGE_ENTRIES = 20_000  # from here on all kernels pay
_SECONDS_PER_STEP = 5e-7
_lock = threading.Lock()
_log = logging.getLogger("ipmatch.compiling")
compiling = threading.Event()  # set once any kernel was missing from the cache


class FlatGraph(NamedTuple):
    """How a `PairGraph` arrives in a kernel: as pointers, or as memoryviews when interpreted.

    For roommates `n_left` is n.
    """

    n: int
    n_left: int
    start: Any
    target: Any
    mirror: Any
    tier: Any
    their_tier: Any
    tier_start: Any
    capacity: Any


class Kernel:
    """Call with the graph first, and `steps`, a rough count of the call's inner steps."""

    def __init__(self, function: Callable[..., int]) -> None:
        self.function = function
        # By the types of the arguments. None: nothing can compile it.
        self.native: dict[tuple[str, ...], machine_code.Native | None] = {}
        self.interpreted_seconds = 0.0

    def __call__(self, graph: PairGraph, *rest: Any, steps: int) -> int:
        arrays = (getattr(graph, field) for field in FlatGraph._fields[2:])
        arguments = (FlatGraph(graph.n, graph.n_left or graph.n, *arrays), *rest)
        expected = self.interpreted_seconds + steps * _SECONDS_PER_STEP
        is_large = len(graph.target) >= _LARGE_ENTRIES
        if self.native or is_large or expected >= min(_PATIENCE_IF_CACHED, PATIENCE_SECONDS):
            native = self._native(arguments, may_compile=is_large or expected >= PATIENCE_SECONDS)
            if native is not None:
                return native(*arguments)
        began = time.perf_counter()
        result = self.function(*map(_viewed, arguments))
        self.interpreted_seconds += time.perf_counter() - began
        return result

    def _native(self, arguments: tuple[Any, ...], may_compile: bool) -> machine_code.Native | None:
        types = machine_code.types_of(arguments)
        if types not in self.native:
            with _lock:
                native = self.native.get(types) or self._try(machine_code.load, arguments)
                if native is None and not may_compile:
                    return None
                self.native[types] = native or self._compile(arguments)
        return self.native[types]

    def _compile(self, arguments: tuple[Any, ...]) -> machine_code.Native | None:
        if not compiling.is_set():
            compiling.set()
            again = f"each time: {cache.folder()} is not a folder that only you can write to"
            _log.info("compiling for some seconds, %s", "once" if cache.is_usable() else again)
        return self._try(machine_code.compile_kernel, arguments) or self._try(
            machine_code.compile_plainly, arguments
        )

    def _try(
        self, way: Callable[..., Any], arguments: tuple[Any, ...]
    ) -> machine_code.Native | None:
        try:
            return way(self.function, arguments)
        except Exception as error:  # the next way is slower, and gives the same answer
            _log.debug("%s failed for %s: %r", way.__name__, self.function.__name__, error)
            return None


def _viewed(argument: Any) -> Any:
    """A memoryview indexes several times faster than an array, and yields Python's integers."""
    if isinstance(argument, np.ndarray):
        return argument.data
    if isinstance(argument, tuple):
        return type(argument)(*map(_viewed, argument))
    return argument


def random_state(seed: int) -> Any:
    return np.array([(seed * 2654435761 + 12345) % 0xFFFFFFFF + 1], np.int64)


def below(state: Any, count: int) -> int:
    """A random number from 0 to count - 1, by a 32-bit xorshift."""
    x = state[0]
    x ^= (x << 13) & 0xFFFFFFFF
    x ^= x >> 17
    x ^= (x << 5) & 0xFFFFFFFF
    state[0] = x
    return (x * count) >> 32
