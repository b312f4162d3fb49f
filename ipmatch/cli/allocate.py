"""`ipmatch allocate`"""

import os
from argparse import Namespace

import ipmatch
from ipmatch.allocating import OBJECTIVE, TIME_LIMIT
from ipmatch.cli.common.flags import CONSTRAINTS, Parser, add_flags, add_input, add_output
from ipmatch.cli.common.inputs import constraints, for_each_input
from ipmatch.cli.common.output import complain
from ipmatch.cli.common.results import deliver, prepare_outputs, show_level
from ipmatch.formats.registry import detect
from ipmatch.formats.saving import suffix_of
from ipmatch.formats.source import Source
from ipmatch.market.errors import InputError
from ipmatch.market.instance import Instance, origin_of
from ipmatch.reports.workbook import require_two_sides
from ipmatch.sheets.opening import silence


def declare(parser: Parser) -> None:
    add = parser.add_argument
    add("form", nargs="?", metavar="FORM", help="the applicants' choices, or an instance file")
    add("places", nargs="?", metavar="PLACES", help="the places and their seats (default: 1 each)")
    add("--place-everyone", action="store_true", help="give those left over the free seats")
    add("--objective", default=OBJECTIVE, help=f"as for solve (default: {OBJECTIVE})")
    add_flags(parser, "--lottery", "--time-limit", "--threads", "--solver", *CONSTRAINTS)
    add_flags(parser, "--report", "--json", "--verbose")
    add_output(parser, "save the workbook as .xlsx, its first sheet as .csv or .tsv, or .json")
    add_input(parser, None)
    parser.set_defaults(time_limit=TIME_LIMIT, stability=None, two_sided=True)


def main(arguments: Namespace) -> int:
    def handle(file: str, instance: Instance, time_limit: float | None) -> int:
        if arguments.output and suffix_of(arguments.output) != ".json":
            require_two_sides(instance, arguments.output)
        if summary := origin_of(instance).summary:
            complain(f"read {summary} (ipmatch inspect says more)", "note")
        complain(f"working for at most {arguments.time_limit:g} s (--time-limit)", "note")
        result = ipmatch.allocate(
            instance, lottery=arguments.lottery, place_everyone=arguments.place_everyone,
            objective=arguments.objective, time_limit=time_limit, threads=arguments.threads,
            solver=arguments.solver, reasons=bool(arguments.output or arguments.report),
            progress=show_level, **constraints(arguments, instance),
        )  # fmt: skip
        if arguments.lottery is None:
            arguments.words += ["--lottery", result.details["lottery"]]
        return deliver(arguments, file, result, as_workbook=True)

    for given, flag in ((arguments.form, "left"), (arguments.places, "capacities")):
        if given and getattr(arguments, flag):
            raise InputError(f"{given} and --{flag} are for the same sheet; give one of them")
        setattr(arguments, flag, given or getattr(arguments, flag))
    prepare_outputs(arguments)
    with silence():  # the real reading gives the warnings
        is_file = arguments.form and not arguments.places and os.path.isfile(arguments.form)
        format = arguments.format or (
            is_file and detect(Source.open(arguments.form, arguments.encoding))
        )
    if arguments.form and format and format not in ("sheet", "preflib"):
        arguments.files, arguments.left = [arguments.form], None
    return for_each_input(arguments, handle)
