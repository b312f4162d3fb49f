"""`ipmatch run`: run one named algorithm."""

from argparse import ArgumentParser, Namespace

import ipmatch
from ipmatch.cli.common.batch import Input, for_each_input
from ipmatch.cli.common.flags import add_flags, add_input, add_output
from ipmatch.cli.common.inputs import split_names
from ipmatch.cli.common.output import show
from ipmatch.cli.common.results import require_result_outputs, save_and_show
from ipmatch.market.names import printable
from ipmatch.running import ALGORITHMS


def declare(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_flags(parser, "--time-limit", "--unmatched-cost", "--report", "--json")
    add("algorithm", metavar="ALGORITHM", help=", ".join(ALGORITHMS))
    add_input(parser, nargs="*")
    add("--trace", action="store_true", help="kiraly: print each step")
    add("--order", metavar="A,B,...", help="kiraly: who applies first")
    add("--proposing", metavar="SIDE", help="gale-shapley: left (default) or right")
    add(
        "--seed",
        type=int,
        metavar="N",
        help="lottery, gale-shapley, student-optimal and roth-peranson: break ties at random",
    )
    add_output(parser, "save the matching as .csv, .tsv, .xlsx or .json")


def main(arguments: Namespace) -> int:
    require_result_outputs(arguments)
    return for_each_input(arguments, _run)


def _run(arguments: Namespace, given: Input) -> int:
    order = arguments.order
    if order:
        order = split_names(order)
    result = ipmatch.run(
        arguments.algorithm,
        given.instance,
        proposing=arguments.proposing,
        seed=arguments.seed,
        order=order,
        trace=arguments.trace,
        time_limit=given.seconds_left,
        unmatched_cost=arguments.unmatched_cost,
    )
    if arguments.trace and not arguments.json:
        steps = map(printable, result.details["trace"])
        show(*steps, "")
    return save_and_show(arguments, given.file, result)
