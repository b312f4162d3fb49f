"""From the command line's files and flags to instances."""

import csv
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ipmatch.cli.common.output import complain, print_json, progress, show
from ipmatch.formats.outputs import declare_output
from ipmatch.formats.saving import require_writable
from ipmatch.market.amending import Amendment
from ipmatch.market.clock import Clock, T, finish_in_grace
from ipmatch.market.errors import InputError, IpmatchError, OutOfTimeError
from ipmatch.market.instance import Instance, market_of, origin_of
from ipmatch.market.limits import require_time_limit
from ipmatch.market.names import printable
from ipmatch.reading import read, read_sheets, with_rule_sheets

_SHEET_FLAGS = (
    "right", "capacities", "cells", "right_cells", "id_column", "columns", "resubmissions", "zeros",
    "right_rows", "blanks", "right_blanks", "scale", "several", "header_row", "team_column",
    "team_lists",
)  # fmt: skip


def names_in(text: str) -> list[str]:
    """Names with commas between; one that holds a comma goes in double quotes."""
    return [
        name.strip()
        for name in next(csv.reader([text.replace("\n", " ")], skipinitialspace=True), [])
    ]


def _positional(arguments: Namespace) -> list[str]:
    files = getattr(arguments, "files", None) or []
    return [files] if isinstance(files, str) else files


def input_files(arguments: Namespace) -> list[str]:
    given = [g for g in (_positional(arguments), arguments.left, arguments.roommates) if g]
    if len(given) != 1:
        raise InputError(
            "give an instance FILE, or --left SHEET, or --roommates SHEET: one of them"
        )
    return _positional(arguments) or [arguments.left or arguments.roommates]


def load(arguments: Namespace, file: str) -> Instance:
    options = {flag: getattr(arguments, flag) for flag in _SHEET_FLAGS}
    rules = {
        flag: getattr(arguments, flag) for flag in ("supervisors", "priority", "priority_column")
    }
    if arguments.files and all(value is None for value in options.values()):
        instance = read(file, arguments.format, encoding=arguments.encoding)
        if any(rules.values()):
            instance = with_rule_sheets(instance, encoding=arguments.encoding, **rules)
    else:
        options["columns"] = options["columns"] and names_in(options["columns"])
        roommates = True if arguments.roommates else False if arguments.two_sided else None
        instance = read_sheets(
            file, roommates=roommates, encoding=arguments.encoding, **options, **rules
        )
    return _with_decisions(arguments, instance)


def _with_decisions(arguments: Namespace, instance: Instance) -> Instance:
    market, origin = market_of(instance), origin_of(instance)
    rules = Amendment(
        minimums_are=arguments.minimums, couples_rule=arguments.couples_rule, loose=True
    )
    if arguments.wanted is not None:
        if "several places each" in market.in_force:
            raise InputError(
                "the input says already how many places each takes; leave out --wanted"
            )
        rules.wanted = dict.fromkeys(instance.left or instance.agents, arguments.wanted)
    for rule, typed in (("assigned", arguments.assign), ("excluded", arguments.exclude)):
        getattr(rules, rule).extend(map(tuple, typed))
        if file := getattr(arguments, rule):
            from ipmatch.sheets.pairs import read_pairs

            listed = read_pairs(market, file, arguments.encoding)
            getattr(rules, rule).extend(listed.pairs)
            rules.where |= {
                (rule, pair): (listed.file, line, "")
                for pair, line in zip(listed.pairs, listed.lines, strict=True)
            }
            origin = replace(origin, digests={**origin.digests, **listed.digests})
    return Instance(rules.apply(market), origin)


def require_outputs(arguments: Namespace, *paths: str | None) -> None:
    """Before anything is read: each output can be written, and no input will be one of them."""
    for path in filter(None, paths):
        if len(_positional(arguments)) > 1:
            raise InputError("one output file cannot hold the results of several inputs", path)
        require_writable(path)
        declare_output(path)


def for_each_input(
    arguments: Namespace, handle: Callable[[str, Instance, float | None], int]
) -> int:
    """`handle` gets the time that is left after reading. One bad file does not stop the others."""
    files, worst = input_files(arguments), 0
    limit = getattr(arguments, "time_limit", None)
    require_time_limit(limit)
    for position, file in enumerate(files):
        if len(files) > 1 and not arguments.json:
            show("\n" * (position > 0) + f"== {printable(file)}")
        clock = Clock(limit)
        try:
            instance = read_in_time(partial(load, arguments, file), clock, file)
            code = handle(file, instance, None if limit is None else max(clock.seconds_left(), 0))
        except Interrupted as stop:
            return max(worst, stop.code, int(position + 1 < len(files)))
        except OutOfTimeError as error:
            code = report_timeout(arguments, file, error)
        except IpmatchError as error:
            if isinstance(error, InputError) and error.file is None:
                error.file = file
            if len(files) == 1:
                raise
            complain(error)
            if arguments.json:
                print_json({"file": file, "error": str(error)})
            code = 2 if isinstance(error, InputError) else 1
        worst = max(worst, code)
    return worst


def read_in_time(job: Callable[[], T], clock: Clock, file: str) -> T:
    progress.doing = "reading"
    if (value := finish_in_grace(job, clock)) is None:
        raise OutOfTimeError(f"{file}: the time ran out while it was being read")
    if clock.interrupted:
        raise KeyboardInterrupt
    progress.doing = "working"
    return value


def report_timeout(arguments: Namespace, file: str, error: OutOfTimeError) -> int:
    complain(error)
    if arguments.json:
        stopped = {"status": "unknown", "stop_reason": "time-limit", "error": str(error)}
        print_json({"file": file, **stopped, **dict.fromkeys(("value", "bound", "size", "pairs"))})
    return 1


class Interrupted(Exception):
    """Ctrl-C ended one input's run with a result; the other inputs are skipped."""

    def __init__(self, code: int) -> None:
        super().__init__(code)
        self.code = code


def constraints(arguments: Namespace, instance: Instance) -> dict[str, Any]:
    """The keyword arguments for stability, forced and forbidden pairs, and any weights."""
    market = market_of(instance)
    options: dict[str, Any] = {"stability": arguments.stability}
    for key, typed in (("forced", arguments.force), ("forbidden", arguments.forbid)):
        options[key] = [
            tuple(
                market.names[side.find(name, True)]
                for side, name in zip(market.directories, pair, strict=True)
            )
            for pair in typed
        ]
        if file := getattr(arguments, key):
            from ipmatch.sheets.pairs import read_pairs

            options[key] += read_pairs(market, file, arguments.encoding).pairs
    if getattr(arguments, "weights", None):
        from ipmatch.sheets.pairs import read_weights

        options["weights"] = read_weights(market, arguments.weights, arguments.encoding)
    return options
