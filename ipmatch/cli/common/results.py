"""Saving and printing what a command has found, and checking beforehand that it can be saved."""

import shlex
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import ipmatch
from ipmatch.cli.common import EXIT_BAD_INPUT
from ipmatch.cli.common.batch import finish_input
from ipmatch.cli.common.inputs import require_output
from ipmatch.cli.common.output import print_error, print_warning, progress_line, show, show_json
from ipmatch.formats.matchings import require_matching_suffix, write_matching
from ipmatch.formats.saving import OutputError
from ipmatch.market.instance import Instance
from ipmatch.market.matching import Matching
from ipmatch.market.names import printable
from ipmatch.reports.terminal import result_text
from ipmatch.result import Level, Result


def require_result_outputs(arguments: Namespace) -> None:
    """Check the files of -o, --report and --certificate, as far as the command has those flags."""
    if arguments.output:
        require_matching_suffix(arguments.output)
    for flag in ("output", "report", "certificate"):
        require_output(arguments, getattr(arguments, flag, None))


def pairs_line(matching: Matching) -> str:
    """Return a matching as one line of text."""
    pairs = [f"{printable(agent)} - {printable(partner)}" for agent, partner in matching]
    return ", ".join(pairs) if pairs else "(no pairs)"


def show_progress(level: Level) -> None:
    """Put the level that is being optimised on the progress line."""
    if level.objective == "lottery":
        progress_line.activity = "drawing lots"
        return
    value = "-" if level.value is None else level.value
    bound = "-" if level.bound is None else level.bound
    progress_line.activity = f"{level.objective}: value {value}, bound {bound}"


def save_and_show(
    arguments: Namespace, file: str, result: Result, as_workbook: bool = False
) -> int:
    """Write the files that the flags name, print the result, and return the input's exit code.

    The files come first, because the reader of standard output may go away. A file that cannot be
    written costs neither the other file nor the printed result. With `as_workbook`, a table for
    -o is the workbook, and not the bare matching.
    """
    record = replace(result._record, command=shlex.join(arguments.command_line))
    result = replace(result, _record=record)
    failures: list[OutputError] = []
    try:
        if arguments.output:
            with _collecting_failure(failures):
                _save_result(result, arguments.output, as_workbook)
        if arguments.report:
            with _collecting_failure(failures):
                ipmatch.write_report(result, arguments.report)
        if getattr(arguments, "notices", None):
            with _collecting_failure(failures):
                _save_notices(result, arguments.notices)
    finally:
        if arguments.json:
            show_json({"file": file, **result.to_dict()})
        else:
            show(result_text(result))
    if failures:
        return EXIT_BAD_INPUT
    return finish_input(result.status != "unknown", result.stop_reason)


def save_matching(instance: Instance, matching: Matching | None, path: str) -> None:
    """Write the matching, or warn that there is none to write."""
    if matching is None:
        print_warning(f"there is no matching, so {path} was not written")
    else:
        write_matching(instance, matching, path)


def _save_result(result: Result, path: str, as_workbook: bool) -> None:
    if path.lower().endswith(".json"):  # it holds the whole result, even without a matching
        write_matching(result.instance, result, path)
    elif as_workbook and result.matching is not None:
        ipmatch.write_workbook(result, path)
    else:
        save_matching(result.instance, result.matching, path)


def _save_notices(result: Result, folder: str) -> None:
    if result.matching is None:
        print_warning(f"there is no matching, so {folder} was not written")
    else:
        ipmatch.write_notices(result, folder)


@contextmanager
def _collecting_failure(failures: list[OutputError]) -> Iterator[None]:
    """If the block cannot write its file, print the error and add it to `failures`."""
    try:
        yield
    except OutputError as error:
        print_error(error)
        failures.append(error)
