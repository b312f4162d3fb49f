"""`ipmatch check`"""

from argparse import Namespace

from ipmatch.cli.common.flags import Parser, add_flags, add_input
from ipmatch.cli.common.inputs import for_each_input
from ipmatch.cli.common.output import print_json, show
from ipmatch.market import limits
from ipmatch.market.checker import blocking_keys
from ipmatch.market.errors import counted
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.matching import InvalidMatchingError, Matching, keys_of
from ipmatch.market.measures import cost_of
from ipmatch.market.names import printable
from ipmatch.reports.explanations import Outcome
from ipmatch.result import pairs_as_text
from ipmatch.sheets.pairs import read_matching


def declare(parser: Parser) -> None:
    add_flags(parser, "--stability", "--unmatched-cost", "--json")
    add_input(parser, "?")
    parser.add_argument("matching", metavar="MATCHING", help="a .csv, .xlsx or .json file of pairs")


def main(arguments: Namespace) -> int:
    def handle(file: str, instance: Instance, time_limit: float | None) -> int:
        market = market_of(instance)
        try:
            matching = read_matching(instance, arguments.matching, encoding=arguments.encoding)
        except InvalidMatchingError as error:
            if arguments.json:
                print_json({"file": file, "valid": False, "stable": False, "error": str(error)})
            else:
                show(f"NOT A MATCHING: {printable(error)}")
            return 1
        keys = keys_of(market, matching)
        blocking = blocking_keys(market, keys, arguments.stability)
        cost = cost_of(market, keys, arguments.unmatched_cost)
        figures = f"{counted(len(matching), 'pair')}, egalitarian cost {cost}"
        if arguments.json:
            verdict = {"file": file, "valid": True, "stable": not len(blocking)}
            pairs = pairs_as_text(Matching(market.pair_names(blocking)))
            print_json(
                verdict | {"size": len(matching), "egalitarian_cost": cost, "blocking_pairs": pairs}
            )
        elif len(blocking):
            show(f"NOT STABLE: {counted(len(blocking), 'blocking pair')} ({figures})")
            show(*(lines := Outcome(market, keys, arguments.stability).blocking()))
            if len(blocking) > len(lines):
                show("... and more; --json lists them all")
        else:
            verdicts = {"envy-free": "envy-free", "none": "within the rules"}
            show(f"{verdicts.get(arguments.stability, 'stable')}: {figures}")
        return int(len(blocking) > 0)

    limits.require_unmatched_cost(arguments.unmatched_cost)
    return for_each_input(arguments, handle)
