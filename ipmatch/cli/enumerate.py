"""`ipmatch enumerate`"""

import sys
from argparse import Namespace
from contextlib import suppress
from itertools import islice

from ipmatch.cli.common.flags import CONSTRAINTS, Parser, add_flags, add_input
from ipmatch.cli.common.inputs import constraints, for_each_input
from ipmatch.cli.common.output import print_json, progress, show
from ipmatch.cli.common.results import exit_code, pairs_line
from ipmatch.market import limits
from ipmatch.market.clock import Clock
from ipmatch.market.errors import OutOfTimeError, counted
from ipmatch.market.instance import Instance
from ipmatch.result import pairs_as_text


def declare(parser: Parser) -> None:
    add_flags(parser, *CONSTRAINTS, "--time-limit", "--json")
    add_input(parser, "*")
    parser.add_argument("--count", action="store_true", help="print only their number")
    parser.add_argument("--limit", type=int, metavar="N", help="stop after N")


def main(arguments: Namespace) -> int:
    def handle(file: str, instance: Instance, time_limit: float | None) -> int:
        from ipmatch.enumerating import Enumeration

        def tick() -> None:
            progress.doing = f"at least {min(search.counted, 10**18):,} stable matchings"

        clock, limit, options = Clock(time_limit), arguments.limit, constraints(arguments, instance)
        search, listed = Enumeration(instance, clock=clock, tick=tick, **options), []
        with suppress(OutOfTimeError, KeyboardInterrupt):
            if arguments.count:
                search.count(limit)
            for matching in () if arguments.count else islice(search.matchings(), limit):
                if arguments.json:
                    listed.append(pairs_as_text(matching))
                else:
                    show(f"{search.counted}: {pairs_line(matching)}")
        count, complete = search.counted, search.complete and search.counted != limit
        sys.set_int_max_str_digits(0)  # a product over many components can be very long
        answered = complete or count == limit
        reason = (
            "finished" if answered else "time-limit" if clock.seconds_left() <= 0 else "interrupted"
        )
        if arguments.json:
            record = {"file": file} | ({} if arguments.count else {"matchings": listed})
            print_json(record | {"count": count, "complete": complete, "stop_reason": reason})
        else:
            stop = "" if answered else f" ({reason})"
            show("at least " * (not complete) + counted(count, "stable matching") + stop)
        return exit_code(answered, reason)

    if arguments.limit is not None:
        limits.require_integer("the limit", arguments.limit, 0, 2**62)
    return for_each_input(arguments, handle)
