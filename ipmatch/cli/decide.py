"""`ipmatch decide`"""

from argparse import Namespace

import ipmatch
from ipmatch.cli.common.flags import EXACT, Parser, add_flags, add_input, add_output
from ipmatch.cli.common.inputs import for_each_input
from ipmatch.cli.common.output import print_json, show
from ipmatch.cli.common.results import exit_code, pairs_line, prepare_outputs, save
from ipmatch.market.instance import Instance
from ipmatch.result import Decision


def declare(parser: Parser) -> None:
    add = parser.add_argument
    add_flags(parser, *EXACT, "--plain", "--unmatched-cost", "--json")
    add_input(parser, "*")
    add("--budget", type=int, metavar="G", help="the highest egalitarian cost")
    add("--size", type=int, metavar="S", help="the least size")
    add("--algorithm", default="exact", help="exact (default), kernel, search-tree or separation")
    add_output(parser, "save the witness")


def main(arguments: Namespace) -> int:
    def handle(file: str, instance: Instance, time_limit: float | None) -> int:
        decision = ipmatch.decide(
            instance, budget=arguments.budget, size=arguments.size, algorithm=arguments.algorithm,
            solver=arguments.solver, plain=arguments.plain, time_limit=time_limit,
            threads=arguments.threads, seed=arguments.seed, unmatched_cost=arguments.unmatched_cost,
        )  # fmt: skip
        try:  # the file first: the reader of the output may go away
            save(arguments, instance, decision.matching)
        finally:
            _show(arguments, file, decision)
        return exit_code(decision.answer is not None, decision.stop_reason)

    prepare_outputs(arguments)
    return for_each_input(arguments, handle)


def _show(arguments: Namespace, file: str, decision: Decision) -> None:
    if arguments.json:
        print_json({"file": file, "algorithm": arguments.algorithm, **decision.to_dict()})
    elif decision.matching is not None:
        show(f"yes: size {decision.size}, egalitarian cost {decision.egalitarian_cost}")
        show(pairs_line(decision.matching))
    else:
        show("no" if decision.answer is False else f"unknown ({decision.stop_reason})")
