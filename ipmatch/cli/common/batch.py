"""Running a command on each of its inputs in turn, with a time limit that covers the reading."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

from ipmatch.cli.common import EXIT_ANSWER, EXIT_NO_ANSWER, exit_code, exit_code_of_error
from ipmatch.cli.common.asking import with_questions_settled
from ipmatch.cli.common.inputs import input_files, load_instance
from ipmatch.cli.common.output import print_error, progress_line, show, show_json
from ipmatch.market.clock import Clock, finish_in_grace
from ipmatch.market.errors import InputError, IpmatchError, OutOfTimeError
from ipmatch.market.input_limits import require_time_limit
from ipmatch.market.instance import Instance
from ipmatch.market.names import printable
from ipmatch.market.questions import QuestionError

T = TypeVar("T")


class Input(NamedTuple):
    """One input of a command, once it has been read."""

    file: str
    instance: Instance
    seconds_left: float | None  # of --time-limit, or None if there is no limit


class _Interrupted(Exception):
    """Ctrl-C ended the run on one input, whose result is printed. The rest are to be skipped."""

    def __init__(self, code: int) -> None:
        super().__init__(code)
        self.code = code


def for_each_input(arguments: Namespace, handle: Callable[[Namespace, Input], int]) -> int:
    """Read each input and pass it to `handle`. Return the highest of their exit codes.

    An error in one of several inputs is printed, and does not stop the others.
    """
    files = input_files(arguments)
    time_limit = getattr(arguments, "time_limit", None)
    require_time_limit(time_limit)
    highest_code = EXIT_ANSWER
    for position, file in enumerate(files):
        if len(files) > 1 and not arguments.json:
            if position > 0:
                show("")
            show(f"== {printable(file)}")
        try:
            instance, clock = read_input(arguments, file, may_ask=len(files) == 1)
            code = handle(arguments, Input(file, instance, seconds_left(clock, time_limit)))
        except _Interrupted as interruption:
            is_last = position == len(files) - 1
            return max(highest_code, interruption.code, exit_code(is_last))
        except OutOfTimeError as error:
            code = report_timeout(arguments, file, error)
        except IpmatchError as error:
            if isinstance(error, InputError) and error.file is None:
                error.file = file
            if len(files) == 1:
                raise
            code = _report_error(arguments, file, error)
        highest_code = max(highest_code, code)
    return highest_code


def read_input(arguments: Namespace, file: str, may_ask: bool = True) -> tuple[Instance, Clock]:
    """Read one input, and return it with the clock of `--time-limit`.

    At a terminal, open questions are put to the user first. The clock starts after the last answer.
    """

    def read() -> tuple[Instance, Clock]:
        clock = Clock(getattr(arguments, "time_limit", None))
        return read_in_time(partial(load_instance, arguments, file), clock, file), clock

    return with_questions_settled(read, arguments, file, may_ask)


def finish_input(is_answered: bool, stop_reason: str) -> int:
    """Return the exit code for one input. After Ctrl-C, make `for_each_input` stop instead."""
    code = exit_code(is_answered)
    if stop_reason == "interrupted":
        raise _Interrupted(code)
    return code


def read_in_time(read: Callable[[], T], clock: Clock, file: str) -> T:
    """Return what `read` returns, or raise `OutOfTimeError` if it overruns the clock too far."""
    progress_line.activity = "reading"
    content = finish_in_grace(read, clock)
    if content is None:
        raise OutOfTimeError(f"{file}: the time ran out while it was being read")
    if clock.interrupted:
        raise KeyboardInterrupt
    progress_line.activity = "working"
    return content


def seconds_left(clock: Clock, time_limit: float | None) -> float | None:
    """Return what is left of the limit that the clock was started with, or None for no limit."""
    if time_limit is None:
        return None
    return max(clock.seconds_left(), 0)


def report_timeout(arguments: Namespace, file: str, error: OutOfTimeError) -> int:
    """Print that the time ran out before there was any result, and return the exit code."""
    print_error(error)
    if arguments.json:
        record = {
            "file": file,
            "status": "unknown",
            "stop_reason": "time-limit",
            "error": str(error),
            "value": None,
            "bound": None,
            "size": None,
            "pairs": None,
        }
        show_json(record)
    return EXIT_NO_ANSWER


def _report_error(arguments: Namespace, file: str, error: IpmatchError) -> int:
    """Print the error of one of several inputs, and return its exit code."""
    print_error(error)
    if arguments.json:
        show_json(error_record(file, error))
    return exit_code_of_error(error)


def error_record(file: str, error: IpmatchError) -> dict[str, object]:
    """Return an error as `--json` prints it."""
    record: dict[str, object] = {"file": file, "error": str(error)}
    if isinstance(error, QuestionError):
        record["questions"] = [question.to_dict() for question in error.questions]
    return record
