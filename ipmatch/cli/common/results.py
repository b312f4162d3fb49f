"""Printing and saving what a command has found."""

import shlex
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import ipmatch
from ipmatch.cli.common.inputs import Interrupted, require_outputs
from ipmatch.cli.common.output import complain, print_json, progress, show
from ipmatch.formats.matchings import require_matching_suffix, write_matching
from ipmatch.formats.saving import OutputError
from ipmatch.market.instance import Instance
from ipmatch.market.matching import Matching
from ipmatch.market.names import printable
from ipmatch.reports.terminal import result_text
from ipmatch.result import Level, Result


def pairs_line(matching: Matching) -> str:
    return ", ".join(f"{printable(a)} - {printable(b)}" for a, b in matching) or "(no pairs)"


def prepare_outputs(arguments: Namespace) -> None:
    if arguments.output:
        require_matching_suffix(arguments.output)
    others = (getattr(arguments, flag, None) for flag in ("report", "certificate"))
    require_outputs(arguments, arguments.output, *others)


def show_level(level: Level) -> None:
    value, bound = ("-" if number is None else number for number in (level.value, level.bound))
    progress.doing = (
        "drawing lots"
        if level.objective == "lottery"
        else f"{level.objective}: value {value}, bound {bound}"
    )


def deliver(arguments: Namespace, file: str, result: Result, as_workbook: bool = False) -> int:
    result = replace(result, _record=replace(result._record, command=shlex.join(arguments.words)))
    is_json = str(arguments.output).lower().endswith(".json")
    failures: list[OutputError] = []
    try:  # files first: the reader of the output may go away
        with _reporting_failure(failures):
            if as_workbook and arguments.output and result.matching is not None and not is_json:
                ipmatch.write_workbook(result, arguments.output)
            else:
                save(arguments, result.instance, result if is_json else result.matching)
        with _reporting_failure(failures):
            if arguments.report:
                ipmatch.write_report(result, arguments.report)
    finally:
        if arguments.json:
            print_json({"file": file, **result.to_dict()})
        else:
            show(result_text(result))
    return 2 if failures else exit_code(result.status != "unknown", result.stop_reason)


@contextmanager
def _reporting_failure(failures: list[OutputError]) -> Iterator[None]:
    try:
        yield
    except OutputError as error:
        complain(error)
        failures.append(error)


def save(arguments: Namespace, instance: Instance, found: Result | Matching | None) -> None:
    if arguments.output and found is None:
        complain(f"there is no matching, so {arguments.output} was not written", "warning")
    elif arguments.output and found is not None:
        write_matching(instance, found, arguments.output)


def exit_code(answered: bool, stop_reason: str) -> int:
    if stop_reason == "interrupted":
        raise Interrupted(int(not answered))
    return int(not answered)
