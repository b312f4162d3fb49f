"""`ipmatch verify`: check a certificate without trusting the solver, and word the verdict."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import asdict

from ipmatch.cli.common import exit_code
from ipmatch.cli.common.batch import Input, for_each_input
from ipmatch.cli.common.flags import CONSTRAINT_FLAGS, STRICT_HELP, add_flags, add_input
from ipmatch.cli.common.inputs import load_constraints, load_weights
from ipmatch.cli.common.output import show, show_json
from ipmatch.market.errors import counted
from ipmatch.market.matching import InvalidMatchingError
from ipmatch.market.names import printable
from ipmatch.verifying import Verdict, verify


def declare(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_flags(parser, *CONSTRAINT_FLAGS, "--weights", "--unmatched-cost", "--json")
    strict_help = f"{STRICT_HELP}; and exit with 1 if the proof has a condition you did not give"
    add_input(parser, nargs="?", strict_help=strict_help)
    add("certificate", metavar="CERTIFICATE", help="from solve --certificate")
    add("--objective", help="as for solve; the certificate must be for it")
    add("--matching", metavar="FILE", help="an allocation that the proof must cover")
    add("--time-limit", type=float, metavar="S", help="seconds; then it is not verified")


def main(arguments: Namespace) -> int:
    return for_each_input(arguments, _verify)


def _verify(arguments: Namespace, given: Input) -> int:
    verdict = _verdict(arguments, given)
    if arguments.json:
        show_json({"file": given.file, **asdict(verdict), "conditional": verdict.conditional})
    elif verdict.verified or verdict.conditional:  # --strict fails it, but its conditions are shown
        show(*_proof_lines(verdict, arguments.matching))
    else:
        show(f"NOT VERIFIED: {printable(verdict.reason)}")
    return exit_code(verdict.verified)


def _verdict(arguments: Namespace, given: Input) -> Verdict:
    """Put the question that the flags state to the verifier."""
    constraints = load_constraints(arguments, given.instance)
    weights = load_weights(arguments, given.instance)
    # An empty table states that there are no such pairs. Without either flag, nothing is stated.
    forced = constraints.forced if arguments.force or arguments.forced else None
    forbidden = constraints.forbidden if arguments.forbid or arguments.forbidden else None

    matching = None
    if arguments.matching:
        from ipmatch.sheets.pairs import read_matching

        try:
            matching = read_matching(
                given.instance, arguments.matching, encoding=arguments.encoding
            )
        except InvalidMatchingError as error:
            return Verdict(verified=False, reason=f"the allocation is not a matching: {error}")
    return verify(
        given.instance,
        arguments.certificate,
        objective=arguments.objective,
        stability=arguments.stability,
        forced=forced,
        forbidden=forbidden,
        weights=weights,
        unmatched_cost=arguments.unmatched_cost,
        matching=matching,
        strict=arguments.strict,
        time_limit=given.seconds_left,
    )


def _proof_lines(verdict: Verdict, matching_file: str | None) -> Iterator[str]:
    """Yield what is proven, on which conditions, and how the file of --matching compares."""
    if verdict.conditional:
        yield f"conditional: {_claim(verdict)}, given these, which are not in your market or flags"
    else:
        yield f"verified: {_claim(verdict)}"
    for name, condition in verdict.extra_conditions.items():
        # A condition is a table, such as the forced pairs, or else a single value.
        rows = condition if isinstance(condition, list) else [[condition]]
        for row in rows:
            yield f"  given {name.replace('_', ' ')}: {' - '.join(map(printable, row))}"
    for level in verdict.levels:
        bound = "no bound is proven" if level.bound is None else f"bound {level.bound}"
        yield f"  {level.objective}: value {level.value}, {bound}"
    if verdict.pairs_apart == 0:
        yield f"  {printable(matching_file)} is the certificate's matching"
    elif verdict.pairs_apart is not None:
        yield (
            f"  {printable(matching_file)} DIFFERS from the certificate's matching in "
            f"{counted(verdict.pairs_apart, 'pair')}, but is stable and has the same values"
        )


def _claim(verdict: Verdict) -> str:
    if verdict.status == "infeasible":
        return "no stable matching exists"
    if verdict.status == "bounded":
        return "only a bound, NOT an optimum"
    return f"{verdict.objective} = {verdict.value} is optimal"
