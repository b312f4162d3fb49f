"""`ipmatch allocate`: from a form export to a fair allocation, a workbook and a report."""

import os
from argparse import ArgumentParser, Namespace

import ipmatch
from ipmatch.allocating import DEFAULT_OBJECTIVE, DEFAULT_TIME_LIMIT
from ipmatch.cli.common.batch import Input, for_each_input
from ipmatch.cli.common.flags import CONSTRAINT_FLAGS, add_flags, add_input, add_output
from ipmatch.cli.common.inputs import load_constraints
from ipmatch.cli.common.output import print_note
from ipmatch.cli.common.results import require_result_outputs, save_and_show, show_progress
from ipmatch.formats.registry import detect
from ipmatch.formats.saving import suffix_of
from ipmatch.formats.source import Source
from ipmatch.market.errors import InputError, suppress_input_warnings
from ipmatch.market.instance import origin_of
from ipmatch.reports.workbook import require_two_sides

_FORMATS_OF_ONE_SIDE = ("sheet", "preflib")


def declare(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("form", nargs="?", metavar="FORM", help="the applicants' choices, or an instance file")
    add("places", nargs="?", metavar="PLACES", help="the places and their seats (default: 1 each)")
    add("--place-everyone", action="store_true", help="give those left over the free seats")
    add(
        "--objective",
        default=DEFAULT_OBJECTIVE,
        help=f"as for solve (default: {DEFAULT_OBJECTIVE})",
    )
    add_flags(parser, "--lottery", "--time-limit", "--threads", "--solver", *CONSTRAINT_FLAGS)
    add_flags(parser, "--report", "--json", "--verbose")
    add_output(parser, "save the workbook as .xlsx, its first sheet as .csv or .tsv, or .json")
    add_input(parser, nargs=None)
    parser.set_defaults(time_limit=DEFAULT_TIME_LIMIT, stability=None, two_sided=True)


def main(arguments: Namespace) -> int:
    # The shared reader knows nothing of FORM and PLACES, so they become --left and --capacities.
    _use_as_flag(arguments, arguments.form, "left")
    _use_as_flag(arguments, arguments.places, "capacities")
    require_result_outputs(arguments)
    if _is_form_a_whole_instance(arguments):
        arguments.files = [arguments.form]
        arguments.left = None
    return for_each_input(arguments, _allocate)


def _use_as_flag(arguments: Namespace, sheet: str | None, flag: str) -> None:
    """Make a positional argument the value of a flag, if it is given."""
    if not sheet:
        return
    given = getattr(arguments, flag)
    if not given:
        setattr(arguments, flag, sheet)
    elif not given.startswith(f"{sheet}#"):  # an answer may pick one sheet of the same workbook
        raise InputError(f"{sheet} and --{flag} are for the same sheet; give one of them")


def _is_form_a_whole_instance(arguments: Namespace) -> bool:
    """Return whether FORM is an instance file, by --format or else by its content."""
    if not arguments.form:
        return False
    if arguments.format:
        return arguments.format not in _FORMATS_OF_ONE_SIDE
    if arguments.places or not os.path.isfile(arguments.form):
        return False
    with suppress_input_warnings():  # the real reading gives the warnings
        format = detect(Source.open(arguments.form, arguments.encoding))
    return format not in _FORMATS_OF_ONE_SIDE


def _allocate(arguments: Namespace, given: Input) -> int:
    if arguments.output and suffix_of(arguments.output) != ".json":
        require_two_sides(given.instance, arguments.output)
    summary = origin_of(given.instance).summary
    if summary:
        print_note(f"read {summary} (ipmatch inspect says more)")
    print_note(f"working for at most {arguments.time_limit:g} s (--time-limit)")

    constraints = load_constraints(arguments, given.instance)
    result = ipmatch.allocate(
        given.instance,
        lottery=arguments.lottery,
        place_everyone=arguments.place_everyone,
        objective=arguments.objective,
        stability=arguments.stability,
        time_limit=given.seconds_left,
        threads=arguments.threads,
        solver=arguments.solver,
        forced=constraints.forced,
        forbidden=constraints.forbidden,
        reasons=bool(arguments.output or arguments.report),  # only the files show them
        progress=show_progress,
    )
    if arguments.lottery is None:  # the command in the report must repeat the seed that was drawn
        arguments.command_line += ["--lottery", result.details["lottery"]]
    return save_and_show(arguments, given.file, result, as_workbook=True)
