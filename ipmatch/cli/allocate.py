"""`ipmatch allocate`: from a form export to a fair allocation, a workbook and a report."""

import os
from argparse import ArgumentParser, Namespace

from ipmatch.allocating import DEFAULT_TIME_LIMIT, carry_out, read_to_repeat, repeat
from ipmatch.allocating.requests import Request, policy_of
from ipmatch.cli.common.batch import Input, for_each_input
from ipmatch.cli.common.flags import CONSTRAINT_FLAGS, add_flags, add_input, add_output
from ipmatch.cli.common.inputs import load_constraints
from ipmatch.cli.common.output import print_note
from ipmatch.cli.common.results import require_result_outputs, save_and_show, show_progress
from ipmatch.formats.outputs import declare_output
from ipmatch.formats.registry import detect
from ipmatch.formats.saving import suffix_of
from ipmatch.formats.source import Source
from ipmatch.market.clock import Clock
from ipmatch.market.errors import InputError, suppress_input_warnings
from ipmatch.market.instance import origin_of
from ipmatch.market.policies import POLICIES
from ipmatch.reports.notices import MAIL_MERGE, require_notices_folder
from ipmatch.reports.workbook import require_two_sides
from ipmatch.sheets.allocation_book import open_allocation

_FORMATS_OF_ONE_SIDE = ("sheet", "preflib")


def declare(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "form",
        nargs="?",
        metavar="FORM",
        help="the applicants' choices, an instance file, or a workbook whose run is to be repeated",
    )
    add("places", nargs="?", metavar="PLACES", help="the places and their seats (default: 1 each)")
    add("--policy", metavar="NAME", help=f"{', '.join(POLICIES)} (default: best)")
    add("--compare-policies", action="store_true", help="show all the policies side by side")
    add("--objective", help="as for solve, in place of a policy")
    add("--place-everyone", action="store_true", help="give those left over the free seats")
    add("--after", metavar="ALLOCATION", help="a later round, after this announced allocation")
    add("--moves", metavar="RULE", help="of those who were announced: up (default), none or fewest")
    add_flags(parser, "--lottery", "--time-limit", "--threads", "--solver", *CONSTRAINT_FLAGS)
    add_flags(parser, "--report", "--json", "--verbose")
    add("--notices", metavar="FOLDER", help="write a page for each person, and a mail-merge table")
    add_output(parser, "save the workbook as .xlsx, its first sheet as .csv or .tsv, or .json")
    add_input(parser, nargs=None)
    parser.set_defaults(time_limit=DEFAULT_TIME_LIMIT, stability=None, two_sided=True)


def main(arguments: Namespace) -> int:
    # The shared reader knows nothing of FORM and PLACES, so they become --left and --capacities.
    _use_as_flag(arguments, arguments.form, "left")
    _use_as_flag(arguments, arguments.places, "capacities")
    require_result_outputs(arguments)
    if arguments.notices:
        require_notices_folder(arguments.notices)
        declare_output(os.path.join(arguments.notices, MAIL_MERGE))
    workbook = None if arguments.capacities else open_allocation(arguments.form)
    arguments.edited = None if workbook is None else read_to_repeat(workbook)
    if workbook is not None or _is_form_a_whole_instance(arguments):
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
    if arguments.notices and not given.instance.is_two_sided:
        raise InputError("notices need a matching of two sides", arguments.notices)
    summary = origin_of(given.instance).summary
    if summary:
        print_note(f"read {summary} (ipmatch inspect says more)")
    print_note(f"working for at most {arguments.time_limit:g} s (--time-limit)")

    constraints = load_constraints(arguments, given.instance)
    has_files = bool(arguments.output or arguments.report)
    request = Request(
        policy=policy_of(arguments.policy, arguments.objective),
        lottery=arguments.lottery,
        place_everyone=arguments.place_everyone,
        stability=arguments.stability,
        after=arguments.after,
        moves=arguments.moves,
        forced=tuple(constraints.forced),
        forbidden=tuple(constraints.forbidden),
        threads=arguments.threads,
        solver=arguments.solver,
        progress=show_progress,
        compare_policies=arguments.compare_policies,
        what_ifs=has_files or not arguments.compare_policies,
        reasons=has_files,  # only the files show them
    )
    clock = Clock(given.seconds_left)
    if arguments.edited is None:
        result = carry_out(given.instance, request, clock)
    else:
        result = repeat(arguments.edited, given.file, request, clock, given.instance)
    if arguments.lottery is None:  # the command in the report must repeat the seed that was drawn
        arguments.command_line += ["--lottery", result.details["lottery"]]
    return save_and_show(arguments, given.file, result, as_workbook=True)
