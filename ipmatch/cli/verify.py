"""`ipmatch verify`"""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import asdict

from ipmatch.cli.common.flags import CONSTRAINTS, Parser, add_flags, add_input
from ipmatch.cli.common.inputs import constraints, for_each_input
from ipmatch.cli.common.output import print_json, show
from ipmatch.market.errors import counted
from ipmatch.market.instance import Instance
from ipmatch.market.matching import InvalidMatchingError
from ipmatch.market.names import printable
from ipmatch.verifying import Verdict, verify


def declare(parser: Parser) -> None:
    add = parser.add_argument
    add_flags(parser, *CONSTRAINTS, "--weights", "--unmatched-cost", "--json")
    add_input(parser, "?")
    add("certificate", metavar="CERTIFICATE", help="from solve --certificate")
    add("--objective", help="as for solve; the certificate must be for it")
    add("--matching", metavar="FILE", help="an allocation that the proof must cover")
    add("--strict", action="store_true", help="exit with 1 if it has a condition you did not give")
    add("--time-limit", type=float, metavar="S", help="seconds; then it is not verified")


def main(arguments: Namespace) -> int:
    def handle(file: str, instance: Instance, time_limit: float | None) -> int:
        verdict = _verdict(arguments, instance, time_limit)
        if arguments.json:
            print_json({"file": file, **asdict(verdict), "conditional": verdict.conditional})
        else:
            show(*_lines(verdict, arguments.matching))
        return int(not verdict)

    return for_each_input(arguments, handle)


def _verdict(arguments: Namespace, instance: Instance, time_limit: float | None) -> Verdict:
    question = constraints(arguments, instance)
    for key, typed in (("forced", arguments.force), ("forbidden", arguments.forbid)):
        if not typed and not getattr(arguments, key):  # an empty table states that there are none
            question[key] = None
    if arguments.matching:
        from ipmatch.sheets.pairs import read_matching

        try:
            question["matching"] = read_matching(
                instance, arguments.matching, encoding=arguments.encoding
            )
        except InvalidMatchingError as error:
            return Verdict(False, f"the allocation is not a matching: {error}")
    return verify(
        instance,
        arguments.certificate,
        objective=arguments.objective,
        unmatched_cost=arguments.unmatched_cost,
        strict=arguments.strict,
        time_limit=time_limit,
        **question,
    )


def _lines(verdict: Verdict, allocation: str | None) -> Iterator[str]:
    if verdict.conditional:
        yield f"conditional: {_claim(verdict)}, given these, which are not in your market or flags"
    elif verdict:
        yield f"verified: {_claim(verdict)}"
    else:
        yield f"NOT VERIFIED: {printable(verdict.reason)}"
        return
    for key, given in verdict.extra_conditions.items():
        for row in given if isinstance(given, list) else [[given]]:
            yield f"  given {key.replace('_', ' ')}: {' - '.join(map(printable, row))}"
    for level in verdict.levels:
        bound = "no bound is proven" if level.bound is None else f"bound {level.bound}"
        yield f"  {level.objective}: value {level.value}, {bound}"
    if verdict.pairs_apart == 0:
        yield f"  {printable(allocation)} is the certificate's matching"
    elif verdict.pairs_apart:
        yield (
            f"  {printable(allocation)} DIFFERS from the certificate's matching in "
            f"{counted(verdict.pairs_apart, 'pair')}, but is stable and has the same values"
        )


def _claim(verdict: Verdict) -> str:
    if verdict.status == "infeasible":
        return "no stable matching exists"
    if verdict.status == "bounded":
        return "only a bound, NOT an optimum"
    return f"{verdict.objective} = {verdict.value} is optimal"
