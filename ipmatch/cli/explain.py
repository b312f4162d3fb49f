"""`ipmatch explain`: say why an agent got nothing better in a matching."""

from argparse import ArgumentParser, Namespace

from ipmatch.cli.common import EXIT_ANSWER
from ipmatch.cli.common.allocations import is_workbook_alone, load_pairs, load_workbook
from ipmatch.cli.common.batch import Input, for_each_input
from ipmatch.cli.common.flags import CONSTRAINT_FLAGS, add_flags, add_input
from ipmatch.cli.common.inputs import load_constraints
from ipmatch.cli.common.output import print_warning, show, show_json
from ipmatch.market.instance import market_of
from ipmatch.market.problem import Problem
from ipmatch.reports.explanations import explain_agent, find_agent, waiting_lines
from ipmatch.reports.matching_view import MatchingView
from ipmatch.result import Record


def declare(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_flags(parser, *CONSTRAINT_FLAGS, "--json")
    add_input(parser, nargs="?")
    add("matching", metavar="MATCHING", help="the workbook of allocate needs no FILE")
    add("agent", metavar="AGENT", help="a name, or an e-mail address or id in the form")
    add("--side", help="left or right, if both sides use the name (default: left)")
    parser.set_defaults(stability=None)  # a workbook has its own


def main(arguments: Namespace) -> int:
    if not is_workbook_alone(arguments):
        return for_each_input(arguments, _explain)
    edited, audit = load_workbook(arguments)
    if edited.faults or audit.broken_rules:
        print_warning("the changes by hand break the rules; ipmatch check lists the problems")
    return _show(arguments, arguments.matching, audit.view)


def _explain(arguments: Namespace, given: Input) -> int:
    constraints = load_constraints(arguments, given.instance)
    problem = Problem.of(market_of(given.instance), arguments.stability or "weak", *constraints)
    audit = load_pairs(arguments, given.instance, Record(problem.forced, problem.forbidden))
    return _show(arguments, given.file, audit.view)


def _show(arguments: Namespace, file: str, view: MatchingView) -> int:
    left_side, _ = view.market.directories
    side = arguments.side
    if side is None and left_side.get(arguments.agent) is not None:
        side = "left"
    agent = find_agent(view.seating.instance, arguments.agent, side)
    lines = explain_agent(view, agent)
    if view.record.procedure is not None:
        lines += waiting_lines(view, agent)
    if arguments.json:
        show_json({"file": file, "agent": arguments.agent, "explanation": lines})
    else:
        show("\n  ".join(lines))
    return EXIT_ANSWER
