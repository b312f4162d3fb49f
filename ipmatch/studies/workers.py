"""Working through a plan on local processes or a Dask cluster, in order and in flat memory."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any

from ipmatch.market.errors import InputError, missing_extra
from ipmatch.studies.setup import Plan, Row

_CHUNK_SECONDS = 0.3  # long enough to hide the cost of a task, short enough to lose little
_MOST_CHUNK = 100
_CONNECT_SECONDS = 10


class Pool:
    """Both kinds of workers are reached through `submit`, which returns a future."""

    def __init__(self, workers: int, scheduler: str | None) -> None:
        self.workers, self.client = workers, None if scheduler is None else _connect(scheduler)
        self._executor: Any = None
        self.died: type[Exception]

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        if self.client is not None:
            from distributed import KilledWorker

            self.died = KilledWorker
            self.workers = max(sum(self.client.nthreads().values()), 1)
            return self.client.submit(function, *arguments, pure=False)
        import loky

        self.died = loky.BrokenProcessPool
        if self._executor is not None:
            try:
                return self._executor.submit(function, *arguments)
            except loky.BrokenProcessPool:
                self._executor.shutdown(kill_workers=True)
        self._executor = loky.ProcessPoolExecutor(
            self.workers, initializer=_follow, initargs=(os.getpid(),)
        )
        return self._executor.submit(function, *arguments)

    def close(self) -> None:
        if self.client is not None:
            self.client.close()
        elif self._executor is not None:
            self._executor.shutdown(kill_workers=True)
            # A feeder that is cut off at exit makes loky warn of a leaked semaphore.
            for thread in threading.enumerate():
                if thread.name == "QueueFeederThread":
                    thread.join(1)

    def rows(self, plan: Plan, first: int) -> Iterator[list[Row]]:
        """The rows from instance `first` on, a few instances at a time."""
        pending: deque[tuple[range, Future[Any]]] = deque()
        length = 1
        while pending or first < len(plan):
            while first < len(plan) and len(pending) < 4 * self.workers:
                numbers = range(first, min(first + length, len(plan)))
                pending.append((numbers, self.submit(_work, plan, numbers)))
                first = numbers.stop
            numbers, future = pending.popleft()
            try:
                rows, seconds = future.result()
                length = max(1, min(int(_CHUNK_SECONDS * len(numbers) / seconds), _MOST_CHUNK))
                yield rows
            except self.died:
                # Any task under way may have killed the worker. Alone, the guilty one shows.
                for _, other in pending:
                    other.exception()
                yield from (self._alone(plan, number) for number in numbers)

    def _alone(self, plan: Plan, number: int) -> list[Row]:
        try:
            return self.submit(_work, plan, range(number, number + 1)).result()[0]
        except self.died:
            return plan.failed_rows(number, "the worker process died on this instance")


def _work(plan: Plan, numbers: range) -> tuple[list[Row], float]:
    began = time.perf_counter()
    rows = [row for number in numbers for row in plan.rows(number)]
    return rows, time.perf_counter() - began + 1e-6


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("Dask", "dask") from None
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler {scheduler}: {error}") from None
