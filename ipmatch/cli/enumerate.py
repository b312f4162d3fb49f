"""`ipmatch enumerate`: list or count all stable matchings."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING

from ipmatch.cli.common.batch import Input, finish_input, for_each_input
from ipmatch.cli.common.flags import CONSTRAINT_FLAGS, add_flags, add_input
from ipmatch.cli.common.inputs import load_constraints
from ipmatch.cli.common.output import progress_line, show, show_json
from ipmatch.cli.common.results import pairs_line
from ipmatch.market import input_limits
from ipmatch.market.clock import Clock, StopReason
from ipmatch.market.errors import OutOfTimeError, counted
from ipmatch.market.instance import market_of
from ipmatch.market.problem import Problem
from ipmatch.result import pairs_as_text

if TYPE_CHECKING:
    from ipmatch.enumerating import Enumeration

_MAX_LIMIT = 2**62  # `islice` needs a limit that fits in a machine integer
_MAX_COUNT_ON_PROGRESS_LINE = 10**18


def declare(parser: ArgumentParser) -> None:
    add_flags(parser, *CONSTRAINT_FLAGS, "--time-limit", "--json")
    add_input(parser, nargs="*")
    parser.add_argument("--count", action="store_true", help="print only their number")
    parser.add_argument("--limit", type=int, metavar="N", help="stop after N")


def main(arguments: Namespace) -> int:
    if arguments.limit is not None:
        input_limits.require_integer("the limit", arguments.limit, 0, _MAX_LIMIT)
    return for_each_input(arguments, _enumerate)


def _enumerate(arguments: Namespace, given: Input) -> int:
    from ipmatch.enumerating import Enumeration

    def show_count_so_far() -> None:
        count = min(enumeration.counted, _MAX_COUNT_ON_PROGRESS_LINE)
        progress_line.activity = f"at least {count:,} stable matchings"

    clock = Clock(given.seconds_left)
    constraints = load_constraints(arguments, given.instance)
    market = market_of(given.instance)
    problem = Problem.of(market, arguments.stability, constraints.forced, constraints.forbidden)
    enumeration = Enumeration(given.instance, problem, clock, tick=show_count_so_far)
    matchings = _run_until_stopped(arguments, enumeration)

    count = enumeration.counted
    has_reached_limit = count == arguments.limit
    is_complete = enumeration.complete and not has_reached_limit
    is_answered = is_complete or has_reached_limit
    stop_reason = _stop_reason(is_answered, clock)
    sys.set_int_max_str_digits(0)  # a product over many components can be very long
    if arguments.json:
        record: dict[str, object] = {"file": given.file}
        if not arguments.count:
            record["matchings"] = matchings
        show_json(record | {"count": count, "complete": is_complete, "stop_reason": stop_reason})
    else:
        summary = counted(count, "stable matching")
        if not is_complete:
            summary = f"at least {summary}"
        if not is_answered:
            summary += f" ({stop_reason})"
        show(summary)
    return finish_input(is_answered, stop_reason)


def _run_until_stopped(arguments: Namespace, enumeration: "Enumeration") -> list[object]:
    """Count or list the matchings. Return those for --json; without it, print each as it comes."""
    for_json: list[object] = []
    with suppress(OutOfTimeError, KeyboardInterrupt):  # what was found until then is reported
        if arguments.count:
            enumeration.count(arguments.limit)
        else:
            for matching in islice(enumeration.matchings(), arguments.limit):
                if arguments.json:
                    for_json.append(pairs_as_text(matching))
                else:
                    show(f"{enumeration.counted}: {pairs_line(matching)}")
    return for_json


def _stop_reason(is_answered: bool, clock: Clock) -> StopReason:
    if is_answered:
        return "finished"
    if clock.seconds_left() <= 0:
        return "time-limit"
    return "interrupted"
