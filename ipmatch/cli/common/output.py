"""What goes to the terminal. Standard output holds results and nothing else."""

import json
import math
import select
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ipmatch.market.names import printable

_QUIET_SECONDS, _REDRAW_SECONDS = 1.0, 0.2


class ResultsLost(Exception):
    """Standard output takes no more, so there is no point in going on."""


class _Progress:
    """One line on a terminal, rewritten as a long command goes on."""

    def __init__(self) -> None:
        self.doing, self._width, self._lock = "working", 0, threading.Lock()

    @contextmanager
    def shown(self) -> Iterator[None]:
        over, began = threading.Event(), time.perf_counter()

        def redraw() -> None:
            while not over.wait(_REDRAW_SECONDS):
                with self._lock:
                    seconds = time.perf_counter() - began
                    if seconds >= _QUIET_SECONDS and not over.is_set():
                        self._draw(f"{self.doing}, {seconds:.0f} s (Ctrl-C stops)")

        if sys.stderr.isatty():
            threading.Thread(target=redraw, daemon=True).start()
        try:
            yield
        finally:
            over.set()
            with self.hidden():
                pass

    @contextmanager
    def hidden(self) -> Iterator[None]:
        with self._lock:
            if self._width:
                self._draw("")
            yield

    def _draw(self, line: str) -> None:
        if terminal_is_ready():
            padded = line.ljust(self._width + 2)  # Ctrl-C echoes two characters
            print(f"\r{padded}\r{line}", end="", file=sys.stderr, flush=True)
            self._width = len(line)


progress = _Progress()


def terminal_is_ready() -> bool:
    """A terminal that is paused or full is skipped: waiting for it would overrun the time limit."""
    if not sys.stderr.isatty():
        return False
    return sys.platform == "win32" or bool(select.select([], [sys.stderr], [], 0)[1])


def show(*lines: object) -> None:
    with progress.hidden(), _writing_results():
        print(*lines, sep="\n")


def flush() -> None:
    with _writing_results():
        if sys.stdout is not None:  # as it is if the caller closed it
            sys.stdout.flush()


@contextmanager
def _writing_results() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ResultsLost(f"cannot write the output: {error.strerror}") from None


def complain(message: object, kind: str = "error") -> None:
    with progress.hidden(), suppress(OSError):  # a full log must not cost the result
        for line in str(message).split("\n"):
            print(f"ipmatch: {kind}: {printable(line)}", file=sys.stderr)


def print_json(record: Any) -> None:
    show(json.dumps(_finite(record)))
    flush()


def _finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, dict):
        return {key: item if key == "pairs" else _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
