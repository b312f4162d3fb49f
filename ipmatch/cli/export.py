"""`ipmatch export`"""

from argparse import Namespace

import ipmatch
from ipmatch.cli.common.flags import CONSTRAINTS, Parser, add_flags, add_input
from ipmatch.cli.common.inputs import constraints, for_each_input, require_outputs
from ipmatch.market.instance import Instance
from ipmatch.market.objectives import OBJECTIVES
from ipmatch.models.export import require_model_suffix


def declare(parser: Parser) -> None:
    add_flags(parser, "--plain", *CONSTRAINTS, "--unmatched-cost", "--weights")
    add_input(parser, "?")
    parser.add_argument(
        "output", metavar="MODEL", help="a .lp file, or .mps (with OBJSENSE to maximise)"
    )
    parser.add_argument("--objective", help=", ".join(OBJECTIVES))
    parser.add_argument("--time-limit", type=float, metavar="S", help="seconds; then no file")
    parser.set_defaults(json=False)


def main(arguments: Namespace) -> int:
    def handle(file: str, instance: Instance, time_limit: float | None) -> int:
        ipmatch.export(
            instance,
            arguments.output,
            arguments.objective or ("max-weight" if arguments.weights else None),
            plain=arguments.plain,
            unmatched_cost=arguments.unmatched_cost,
            time_limit=time_limit,
            **constraints(arguments, instance),
        )
        return 0

    require_model_suffix(arguments.output)
    require_outputs(arguments, arguments.output)
    return for_each_input(arguments, handle)
