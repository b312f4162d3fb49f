"""The commands that question a matching: check and explain."""

from argparse import Namespace

from ipmatch import limits
from ipmatch.cli.inputs import for_each_input
from ipmatch.cli.output import print_json, show
from ipmatch.errors import counted
from ipmatch.explaining import Outcome, explain
from ipmatch.formats.matchings import read_matching
from ipmatch.instance import Instance, profile_of
from ipmatch.matching import InvalidMatchingError, keys_of, matching_of
from ipmatch.measures import cost_of
from ipmatch.names import printable
from ipmatch.result import pairs_as_text
from ipmatch.stability import blocking_keys

_SHOWN_BLOCKING_PAIRS = 200


def check_command(arguments: Namespace) -> int:
    def handle(file: str, instance: Instance, time_limit: float | None) -> int:
        profile = profile_of(instance)
        try:
            matching = read_matching(instance, arguments.matching, encoding=arguments.encoding)
        except InvalidMatchingError as error:
            if arguments.json:
                print_json({"file": file, "valid": False, "stable": False, "error": str(error)})
            else:
                show(f"NOT A MATCHING: {printable(error)}")
            return 1
        keys = keys_of(profile, matching)
        blocking = blocking_keys(profile, keys, arguments.stability)
        cost = cost_of(profile, keys, arguments.unmatched_cost)
        figures = f"{counted(len(keys), 'pair')}, egalitarian cost {cost}"
        if arguments.json:
            verdict = {"file": file, "valid": True, "stable": not len(blocking)}
            pairs = pairs_as_text(matching_of(profile, blocking))
            print_json(
                verdict | {"size": len(keys), "egalitarian_cost": cost, "blocking_pairs": pairs}
            )
        elif len(blocking):
            show(f"NOT STABLE: {counted(len(blocking), 'blocking pair')} ({figures})")
            show(*map(Outcome(profile, keys).blocking, blocking[:_SHOWN_BLOCKING_PAIRS]))
            if len(blocking) > _SHOWN_BLOCKING_PAIRS:
                show("... and more; --json lists them all")
        else:
            show(f"stable: {figures}")
        return int(len(blocking) > 0)

    limits.require_unmatched_cost(arguments.unmatched_cost)
    return for_each_input(arguments, handle)


def explain_command(arguments: Namespace) -> int:
    def handle(file: str, instance: Instance, time_limit: float | None) -> int:
        matching = read_matching(instance, arguments.matching, encoding=arguments.encoding)
        side = arguments.side
        if side is None and profile_of(instance).directories[0].get(arguments.agent) is not None:
            side = "left"
        text = explain(instance, matching, arguments.agent, side)
        if arguments.json:
            print_json({"file": file, "agent": arguments.agent, "explanation": text.split("\n")})
        else:
            show(text.replace("\n", "\n  "))
        return 0

    return for_each_input(arguments, handle)
