"""`ipmatch run`"""

from argparse import Namespace

import ipmatch
from ipmatch.cli.common.flags import Parser, add_flags, add_input, add_output
from ipmatch.cli.common.inputs import for_each_input, names_in
from ipmatch.cli.common.output import show
from ipmatch.cli.common.results import deliver, prepare_outputs
from ipmatch.market.instance import Instance
from ipmatch.market.names import printable
from ipmatch.running import ALGORITHMS


def declare(parser: Parser) -> None:
    add = parser.add_argument
    add_flags(parser, "--time-limit", "--unmatched-cost", "--report", "--json")
    add("algorithm", metavar="ALGORITHM", help=", ".join(ALGORITHMS))
    add_input(parser, "*")
    add("--trace", action="store_true", help="kiraly: print each step")
    add("--order", metavar="A,B,...", help="kiraly: who applies first")
    add("--proposing", metavar="SIDE", help="gale-shapley: left (default) or right")
    add("--seed", type=int, metavar="N", help="gale-shapley: break ties at random")
    add_output(parser, "save the matching as .csv, .tsv, .xlsx or .json")


def main(arguments: Namespace) -> int:
    def handle(file: str, instance: Instance, time_limit: float | None) -> int:
        result = ipmatch.run(
            arguments.algorithm, instance, proposing=arguments.proposing, seed=arguments.seed,
            order=arguments.order and names_in(arguments.order), trace=arguments.trace,
            time_limit=time_limit, unmatched_cost=arguments.unmatched_cost,
        )  # fmt: skip
        if arguments.trace and not arguments.json:
            show(*map(printable, result.details["trace"]), "")
        return deliver(arguments, file, result)

    prepare_outputs(arguments)
    return for_each_input(arguments, handle)
