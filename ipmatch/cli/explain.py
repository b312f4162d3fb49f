"""`ipmatch explain`"""

from argparse import Namespace

from ipmatch.cli.common.flags import CONSTRAINTS, Parser, add_flags, add_input
from ipmatch.cli.common.inputs import constraints, for_each_input
from ipmatch.cli.common.output import print_json, show
from ipmatch.market.instance import Instance, market_of
from ipmatch.reports.explanations import explain
from ipmatch.sheets.pairs import read_matching


def declare(parser: Parser) -> None:
    add = parser.add_argument
    add_flags(parser, *CONSTRAINTS, "--json")
    add_input(parser, "?")
    add("matching", metavar="MATCHING")
    add("agent", metavar="AGENT")
    add("--side", help="left or right, if both sides use the name (default: left)")


def main(arguments: Namespace) -> int:
    def handle(file: str, instance: Instance, time_limit: float | None) -> int:
        matching = read_matching(instance, arguments.matching, encoding=arguments.encoding)
        side = arguments.side
        if side is None and market_of(instance).directories[0].get(arguments.agent) is not None:
            side = "left"
        text = explain(
            instance, matching, arguments.agent, side, **constraints(arguments, instance)
        )
        if arguments.json:
            print_json({"file": file, "agent": arguments.agent, "explanation": text.split("\n")})
        else:
            show(text.replace("\n", "\n  "))
        return 0

    return for_each_input(arguments, handle)
