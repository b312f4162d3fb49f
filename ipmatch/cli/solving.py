"""The commands that find matchings: solve, run, decide and enumerate."""

import sys
from argparse import Namespace
from contextlib import suppress
from itertools import islice

import ipmatch
from ipmatch.cli.common.inputs import (
    Interrupted,
    constraints,
    for_each_input,
    names_in,
    require_outputs,
)
from ipmatch.cli.common.output import complain, print_json, progress, show
from ipmatch.formats.matchings import require_matching_suffix, write_matching
from ipmatch.market import limits
from ipmatch.market.clock import Clock
from ipmatch.market.errors import OutOfTimeError, counted
from ipmatch.market.instance import Instance
from ipmatch.market.matching import Matching
from ipmatch.market.names import printable
from ipmatch.reports.terminal import result_text
from ipmatch.result import Level, Result, pairs_as_text


def solve_command(arguments: Namespace) -> int:
    def handle(file: str, instance: Instance, time_limit: float | None) -> int:
        objective = arguments.objective or ("max-weight" if arguments.weights else None)
        options = constraints(arguments, instance)
        result = ipmatch.solve(
            instance, objective, solver=arguments.solver, plain=arguments.plain,
            time_limit=time_limit, threads=arguments.threads, seed=arguments.seed,
            unmatched_cost=arguments.unmatched_cost, progress=_show_level, **options,
        )  # fmt: skip
        return _deliver(arguments, file, result)

    _prepare_outputs(arguments)
    return for_each_input(arguments, handle)


def _show_level(level: Level) -> None:
    value, bound = ("-" if number is None else number for number in (level.value, level.bound))
    progress.doing = f"{level.objective}: value {value}, bound {bound}"


def run_command(arguments: Namespace) -> int:
    def handle(file: str, instance: Instance, time_limit: float | None) -> int:
        result = ipmatch.run(
            arguments.algorithm, instance, proposing=arguments.proposing, seed=arguments.seed,
            order=arguments.order and names_in(arguments.order), trace=arguments.trace,
            time_limit=time_limit, unmatched_cost=arguments.unmatched_cost,
        )  # fmt: skip
        if arguments.trace and not arguments.json:
            show(*map(printable, result.details["trace"]), "")
        return _deliver(arguments, file, result)

    _prepare_outputs(arguments)
    return for_each_input(arguments, handle)


def decide_command(arguments: Namespace) -> int:
    def handle(file: str, instance: Instance, time_limit: float | None) -> int:
        decision = ipmatch.decide(
            instance, budget=arguments.budget, size=arguments.size, algorithm=arguments.algorithm,
            solver=arguments.solver, plain=arguments.plain, time_limit=time_limit,
            threads=arguments.threads, seed=arguments.seed, unmatched_cost=arguments.unmatched_cost,
        )  # fmt: skip
        if arguments.json:
            print_json({"file": file, "algorithm": arguments.algorithm, **decision.to_dict()})
        elif decision.matching is not None:
            show(f"yes: size {decision.size}, egalitarian cost {decision.egalitarian_cost}")
            show(_pairs_line(decision.matching))
        else:
            show("no" if decision.answer is False else f"unknown ({decision.stop_reason})")
        _save(arguments, instance, decision.matching)
        return _exit_code(decision.answer is not None, decision.stop_reason)

    _prepare_outputs(arguments)
    return for_each_input(arguments, handle)


def enumerate_command(arguments: Namespace) -> int:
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
                    show(f"{search.counted}: {_pairs_line(matching)}")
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
        return _exit_code(answered, reason)

    if arguments.limit is not None:
        limits.require_integer("the limit", arguments.limit, 0, 2**62)
    return for_each_input(arguments, handle)


def _pairs_line(matching: Matching) -> str:
    return ", ".join(f"{printable(a)} - {printable(b)}" for a, b in matching) or "(no pairs)"


def _prepare_outputs(arguments: Namespace) -> None:
    if arguments.output:
        require_matching_suffix(arguments.output)
    require_outputs(arguments, arguments.output, getattr(arguments, "report", None))


def _deliver(arguments: Namespace, file: str, result: Result) -> int:
    try:  # files first: the reader of the output may go away
        is_json = str(arguments.output).lower().endswith(".json")
        _save(arguments, result.instance, result if is_json else result.matching)
        if arguments.report:
            ipmatch.write_report(result, arguments.report)
    finally:
        if arguments.json:
            print_json({"file": file, **result.to_dict()})
        else:
            show(result_text(result))
    return _exit_code(result.status != "unknown", result.stop_reason)


def _save(arguments: Namespace, instance: Instance, found: Result | Matching | None) -> None:
    if arguments.output and found is None:
        complain(f"there is no matching, so {arguments.output} was not written", "warning")
    elif arguments.output and found is not None:
        write_matching(instance, found, arguments.output)


def _exit_code(answered: bool, stop_reason: str) -> int:
    if stop_reason == "interrupted":
        raise Interrupted(int(not answered))
    return int(not answered)
