"""`ipmatch export`"""

from argparse import Namespace

import ipmatch
from ipmatch.cli.common.flags import CONSTRAINTS, Parser, add_flags, add_input
from ipmatch.cli.common.inputs import constraints, input_files, load, require_outputs
from ipmatch.market.objectives import OBJECTIVES


def declare(parser: Parser) -> None:
    add_flags(parser, "--plain", *CONSTRAINTS, "--unmatched-cost", "--weights")
    add_input(parser, "?")
    parser.add_argument(
        "output", metavar="MODEL", help="a .lp file, or .mps (with OBJSENSE to maximise)"
    )
    parser.add_argument("--objective", help=", ".join(OBJECTIVES))


def main(arguments: Namespace) -> int:
    require_outputs(arguments, arguments.output)
    instance = load(arguments, *input_files(arguments))
    ipmatch.export(
        instance,
        arguments.output,
        arguments.objective or ("max-weight" if arguments.weights else None),
        plain=arguments.plain,
        unmatched_cost=arguments.unmatched_cost,
        **constraints(arguments, instance),
    )
    return 0
