"""Printing. Standard output holds results and nothing else, and the rest goes to standard error.

All printing goes through here, so that the progress line is erased before anything is written.
"""

import json
import math
import select
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

from ipmatch.market.names import printable

_SECONDS_BEFORE_PROGRESS = 1.0
_SECONDS_BETWEEN_REDRAWS = 0.2
_CTRL_C_ECHO_WIDTH = len("^C")


class StandardOutputError(Exception):
    """Standard output cannot be written, so there is no point in going on."""


class _ProgressLine:
    """One line on a terminal, which a thread rewrites as a long command goes on.

    Attributes:
        activity: What the line says that the command is doing. Commands set it as they go.
    """

    def __init__(self) -> None:
        self.activity = "working"
        self._width = 0  # of the text that is on the terminal
        self._lock = threading.Lock()

    @contextmanager
    def shown(self) -> Iterator[None]:
        """Keep the line up to date during the block, if standard error is a terminal."""
        finished = threading.Event()
        start_time = time.perf_counter()

        def keep_redrawing() -> None:
            while not finished.wait(_SECONDS_BETWEEN_REDRAWS):
                with self._lock:
                    seconds = time.perf_counter() - start_time
                    if seconds >= _SECONDS_BEFORE_PROGRESS and not finished.is_set():
                        self._draw(f"{self.activity}, {seconds:.0f} s (Ctrl-C stops)")

        if sys.stderr.isatty():
            threading.Thread(target=keep_redrawing, daemon=True).start()
        try:
            yield
        finally:
            finished.set()
            with self._lock:
                self._erase()

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """Erase the line, and keep it from being redrawn during the block."""
        with self._lock:
            self._erase()
            yield

    def _erase(self) -> None:
        if self._width > 0:
            self._draw("")

    def _draw(self, line: str) -> None:
        """Overwrite what is on the terminal's last line, and leave the cursor after `line`."""
        if terminal_is_ready():
            padded = line.ljust(self._width + _CTRL_C_ECHO_WIDTH)
            print(f"\r{padded}\r{line}", end="", file=sys.stderr, flush=True)
            self._width = len(line)


progress_line = _ProgressLine()


def terminal_is_ready() -> bool:
    """Return whether standard error is a terminal that takes text at once.

    One that is paused or full does not, and waiting for it would overrun the time limit.
    """
    if not sys.stderr.isatty():
        return False
    if sys.platform == "win32":  # `select` takes only sockets there
        return True
    _, writable, _ = select.select([], [sys.stderr], [], 0)
    return bool(writable)


def show(*lines: object) -> None:
    """Print lines of a result on standard output."""
    with progress_line.hidden(), _writing_standard_output():
        print(*lines, sep="\n")


def show_json(record: Mapping[str, object]) -> None:
    """Print a result as one line of JSON, and flush it so that a reader gets it at once."""
    show(json.dumps(_with_finite_numbers(record)))
    flush()


def flush() -> None:
    """Flush standard output."""
    with _writing_standard_output():
        if sys.stdout is not None:  # it is None if the process was started with it closed
            sys.stdout.flush()


def print_error(message: object) -> None:
    _print_message("error", message)


def print_warning(message: object) -> None:
    _print_message("warning", message)


def print_note(message: object) -> None:
    _print_message("note", message)


def prompt(lines: Sequence[str], request: str) -> str | None:
    """Show the lines and the request. Return the reply, or None if none can come."""
    with progress_line.hidden():
        print(*map(printable, lines), request, sep="\n", end="", file=sys.stderr, flush=True)
        reply = sys.stdin.readline()
    return reply.strip() if reply else None


def _print_message(kind: str, message: object) -> None:
    """Print on standard error. A failure is ignored, so that it does not cost the result."""
    with progress_line.hidden(), suppress(OSError):
        for line in str(message).split("\n"):
            print(f"ipmatch: {kind}: {printable(line)}", file=sys.stderr)


@contextmanager
def _writing_standard_output() -> Iterator[None]:
    """Raise `StandardOutputError` for a failed write, unless the reader only went away."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise StandardOutputError(f"cannot write the output: {error.strerror}") from None


def _with_finite_numbers(value: object) -> object:
    """Return the value with None in place of each infinity or NaN, which JSON does not have."""
    if isinstance(value, dict):
        # The pairs hold only names, and are too many to walk through for nothing.
        return {
            key: item if key == "pairs" else _with_finite_numbers(item)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        return list(map(_with_finite_numbers, value))
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
