"""`ipmatch solve`"""

from argparse import Namespace

import ipmatch
from ipmatch.cli.common.flags import CONSTRAINTS, EXACT, Parser, add_flags, add_input, add_output
from ipmatch.cli.common.inputs import constraints, for_each_input
from ipmatch.cli.common.results import deliver, prepare_outputs, show_level
from ipmatch.market.instance import Instance
from ipmatch.market.objectives import OBJECTIVES


def declare(parser: Parser) -> None:
    add_flags(parser, *EXACT, "--plain", *CONSTRAINTS, "--unmatched-cost", "--weights")
    add_flags(parser, "--lottery", "--report", "--json", "--verbose")
    add_input(parser, "*")
    rule = "several, with commas, are taken in order (default: max-size; egalitarian for roommates)"
    parser.add_argument("--objective", help=f"{', '.join(OBJECTIVES)}; {rule}")
    parser.add_argument("--certificate", metavar="FILE", help="write a proof for ipmatch verify")
    add_output(parser, "save the matching as .csv, .tsv, .xlsx or .json")


def main(arguments: Namespace) -> int:
    def handle(file: str, instance: Instance, time_limit: float | None) -> int:
        objective = arguments.objective or ("max-weight" if arguments.weights else None)
        options = constraints(arguments, instance)
        result = ipmatch.solve(
            instance, objective, solver=arguments.solver, plain=arguments.plain,
            time_limit=time_limit, threads=arguments.threads, seed=arguments.seed,
            unmatched_cost=arguments.unmatched_cost, lottery=arguments.lottery,
            certificate=arguments.certificate, progress=show_level, **options,
        )  # fmt: skip
        return deliver(arguments, file, result)

    prepare_outputs(arguments)
    return for_each_input(arguments, handle)
