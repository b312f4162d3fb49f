"""The command line. Exit codes: 0 an answer, 1 no answer or a failed check, 2 bad input."""

import gc
import io
import os
import sys
import threading
import warnings
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from importlib import import_module
from typing import NoReturn

from ipmatch.cli.common.flags import parse_arguments
from ipmatch.cli.common.output import complain, progress, terminal_is_ready
from ipmatch.market.errors import InputError, InputWarning, IpmatchError


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse_arguments(sys.argv[1:] if argv is None else list(argv))
    from ipmatch.cli.common.log import showing_log

    # A study draws a bar of its own.
    line = nullcontext() if arguments.handler.endswith("study_command") else progress.shown()
    with warnings.catch_warnings(), showing_log(), line:
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: complain(message, "warning")
        try:
            module, function = arguments.handler.split(".")
            return getattr(import_module(f"ipmatch.cli.{module}"), function)(arguments)
        except IpmatchError as error:
            complain(error)
            return 2 if isinstance(error, InputError) else 1
        except MemoryError:
            complain("there is not enough memory for this input")
        except KeyboardInterrupt:
            complain("interrupted")
        return 1


def run() -> NoReturn:
    """The `ipmatch` program."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(200_000)  # readers make millions of objects, and no cycles
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # unused, and slow to start
    try:
        code = main()
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has what it wants
        os._exit(0)
    if "loky" in sys.modules or "distributed" in sys.modules:
        sys.exit(code)
    _hand_over_compiling()
    # A solver that is slow to notice the time limit must not hold up the exit.
    with suppress(OSError):
        sys.stderr.flush()
    os._exit(code)


def _hand_over_compiling() -> None:
    """Else runs that are shorter than the compiler takes would never fill the cache."""
    jit = sys.modules.get("ipmatch.solver.compiled.kernel")
    is_cut_short = any(not thread.daemon for thread in threading.enumerate()[1:])
    if jit is not None and jit.compiling.is_set() and is_cut_short:
        from ipmatch.solver.warm_up import finish_compiling

        if finish_compiling() and terminal_is_ready():
            complain("compiling goes on in the background, so later runs will get further", "note")
