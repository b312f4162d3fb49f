"""`ipmatch verify`"""

from argparse import Namespace
from dataclasses import asdict

from ipmatch.cli.common.flags import CONSTRAINTS, Parser, add_flags, add_input
from ipmatch.cli.common.inputs import constraints, for_each_input
from ipmatch.cli.common.output import print_json, show
from ipmatch.market.errors import some
from ipmatch.market.instance import Instance
from ipmatch.market.names import printable
from ipmatch.verifying import Verdict, verify


def declare(parser: Parser) -> None:
    add_flags(parser, *CONSTRAINTS[1:], "--json")
    add_input(parser, "?")
    parser.add_argument("certificate", metavar="CERTIFICATE", help="from solve --certificate")
    parser.set_defaults(stability="weak")


def main(arguments: Namespace) -> int:
    def handle(file: str, instance: Instance, time_limit: float | None) -> int:
        verdict, asked = verify(instance, arguments.certificate), constraints(arguments, instance)
        for key in ("forced", "forbidden"):
            given = (asked[key], verdict.conditions.get(key, ()))
            pairs = [{frozenset(map(str, pair)) for pair in each} for each in given]
            if verdict and asked[key] and pairs[0] != pairs[1]:
                verdict = Verdict(False, f"it is for other {key} pairs")
        if arguments.json:
            print_json({"file": file, **asdict(verdict)})
        else:
            show(*_lines(verdict))
        return int(not verdict)

    return for_each_input(arguments, handle)


def _lines(verdict: Verdict) -> list[str]:
    if not verdict:
        return [f"NOT VERIFIED: {printable(verdict.reason)}"]
    found = f"{verdict.objective} = {verdict.value}"
    claims = {
        "optimal": f"{found} is optimal",
        "infeasible": "no stable matching exists",
        "bounded": f"only a bound, NOT an optimum: {found}, and none can beat {verdict.bound}",
    }
    lines = [f"verified: {claims[str(verdict.status)]}"]
    for key, given in verdict.conditions.items():
        items = given if isinstance(given, list) else [[given]]
        listed = some([" - ".join(map(printable, item)) for item in items])
        lines.append(f"  given {key.replace('_', ' ')}: {listed}")
    return lines
