"""The command line. Exit codes: 0 an answer, 1 no answer or a failed check, 2 bad input."""

import argparse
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

from ipmatch import __version__
from ipmatch.cli.common.output import ResultsLost, complain, flush, progress, terminal_is_ready
from ipmatch.market.errors import InputError, InputWarning, IpmatchError

# Each has a module here with `declare` and `main`, imported only when it is called.
COMMANDS = {
    "allocate": "from a form export to a fair allocation, a workbook and a report",
    "solve": "find the best stable matching, with a proof",
    "inspect": "say how the input is read, and solve nothing",
    "check": "list a matching's blocking pairs",
    "verify": "check a certificate, without trusting the solver",
    "explain": "say why an agent got nothing better",
    "run": "run one algorithm",
    "decide": "is there a stable matching this cheap, or this large?",
    "compare": "every algorithm that applies, beside the optimum",
    "enumerate": "list or count all stable matchings",
    "independent-set": "solve Independent Set through the reduction",
    "study": "measure ratios over many instances",
    "worst-case": "search for an algorithm's worst instance",
    "generate": "make a random instance",
    "convert": "save an instance in another format",
    "export": "write the integer program",
}


def parser_of(command: str) -> argparse.ArgumentParser:
    module = import_module(f"ipmatch.cli.{command.replace('-', '_')}")
    parser = argparse.ArgumentParser(
        f"ipmatch {command}", None, COMMANDS[command], allow_abbrev=False
    )
    parser.set_defaults(main=module.main, verbose=False)
    module.declare(parser)
    return parser


def _explain_usage(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(
        prog="ipmatch",
        description="Exact optimisation of stable matchings with ties and incomplete lists.",
        epilog="Exit codes: 0 an answer, 1 no answer in time or a failed check, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"ipmatch {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        commands.add_parser(name, help=purpose)
    parser.parse_args(argv)
    parser.error("the command must come first")


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else list(argv)
    if not argv or argv[0] not in COMMANDS:
        _explain_usage(argv)
    from ipmatch.cli.common.log import showing_log
    from ipmatch.formats.outputs import one_command

    arguments = parser_of(argv[0]).parse_intermixed_args(argv[1:])
    arguments.words = ["ipmatch", *argv]
    line = nullcontext() if argv[0] == "study" else progress.shown()  # it has a bar of its own
    with warnings.catch_warnings(), showing_log(arguments.verbose), line, one_command():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: complain(message, "warning")
        try:
            return arguments.main(arguments)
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
        try:
            code = main()
        finally:  # --help leaves by an exception
            flush()
    except BrokenPipeError:  # the reader, such as `head`, has what it wants
        os._exit(0)
    except ResultsLost as error:
        complain(error)
        os._exit(2)
    if "loky" in sys.modules or "distributed" in sys.modules:
        sys.exit(code)
    _hand_over_compiling()
    # A solver that is slow to notice the time limit must not hold up the exit.
    with suppress(OSError):
        sys.stderr.flush()
    os._exit(code)


def _hand_over_compiling() -> None:
    """Else runs that are shorter than the compiler takes would never fill the cache."""
    kernel = sys.modules.get("ipmatch.solver.compiled.kernel")
    is_cut_short = any(not thread.daemon for thread in threading.enumerate()[1:])
    if kernel is not None and kernel.compiling.is_set() and is_cut_short:
        from ipmatch.solver.warm_up import finish_compiling

        if finish_compiling() and terminal_is_ready():
            complain("compiling goes on in the background, so later runs will get further", "note")
