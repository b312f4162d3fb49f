"""`ipmatch check`: say whether a matching is stable, and list all that is wrong with it."""

from argparse import ArgumentParser, Namespace

from ipmatch.cli.common import EXIT_NO_ANSWER, exit_code
from ipmatch.cli.common.allocations import (
    NoMatchingError,
    is_workbook_alone,
    load_pairs,
    load_workbook,
)
from ipmatch.cli.common.batch import Input, for_each_input
from ipmatch.cli.common.flags import add_flags, add_input
from ipmatch.cli.common.output import show, show_json
from ipmatch.market import input_limits
from ipmatch.market.errors import counted
from ipmatch.market.instance import market_of
from ipmatch.market.matching import Matching
from ipmatch.market.names import printable
from ipmatch.market.outcomes import Outcomes
from ipmatch.reports.blocking import describe_blocking
from ipmatch.reports.problems import Audit, HandChange, broken_guarantees, hand_changes
from ipmatch.result import Record, pairs_as_text

# What to call a matching that passes, by the notion. Under any other notion it is "stable".
_PASS_VERDICTS = {"envy-free": "envy-free", "none": "within the rules"}
_HEADINGS_OF_CHANGES = {"better": "Gained", "worse": "Lost", "equal": "Moved, and is as well off"}


def declare(parser: ArgumentParser) -> None:
    add_flags(parser, "--stability", "--unmatched-cost", "--json")
    add_input(parser, nargs="?")
    parser.add_argument(
        "matching",
        metavar="MATCHING",
        help="a .csv, .xlsx or .json file of pairs; the workbook of allocate needs no FILE",
    )
    parser.set_defaults(stability=None)  # a workbook has its own


def main(arguments: Namespace) -> int:
    input_limits.require_unmatched_cost(arguments.unmatched_cost)
    if is_workbook_alone(arguments):
        return _check_workbook(arguments)
    return for_each_input(arguments, _check)


def _check(arguments: Namespace, given: Input) -> int:
    try:
        audit = load_pairs(arguments, given.instance, Record())
    except NoMatchingError as error:  # a failed check, and not bad input
        _show_failure(arguments, given.file, error)
        return EXIT_NO_ANSWER

    record = _json_record(arguments, given.file, audit, [])
    figures = f"{counted(record['size'], 'pair')}, egalitarian cost {record['egalitarian_cost']}"
    if arguments.json:
        show_json(record)
    elif record["stable"]:
        show(f"{_verdict(audit)}: {figures}", *_lines(audit, []))
    else:
        blocking = counted(len(audit.blocking_pairs), "blocking pair")
        show(f"NOT STABLE: {blocking} ({figures})", *_lines(audit, []))
    return exit_code(record["stable"])


def _show_failure(arguments: Namespace, file: str, error: NoMatchingError) -> None:
    audit = error.audit
    if arguments.json:
        record = {"file": file, "valid": False, "stable": False, "error": str(error)}
        if audit is not None:
            record |= {"problems": _problems(audit, []), "notes": audit.notes}
        show_json(record)
    else:
        show(f"NOT A MATCHING: {printable(error)}", *([] if audit is None else _lines(audit, [])))


def _check_workbook(arguments: Namespace) -> int:
    edited, audit = load_workbook(arguments)
    instance = edited.instance
    market = market_of(instance)
    made = Outcomes(market, edited.saved.matching)
    now = Outcomes(market, market.named(audit.pairs))
    faults = [*edited.faults, *broken_guarantees(instance, edited.record, made, now)]
    changes = hand_changes(instance, made, now)
    record = _json_record(arguments, arguments.matching, audit, faults)
    if arguments.json:
        show_json({**record, "changes": changes})
        return exit_code(record["stable"])

    placed = f"{len(now.names):,} of {len(market.left):,} placed"
    if record["stable"]:
        show(f"{_verdict(audit)}: {placed}, and every rule is kept")
    else:
        count = len(faults) + len(audit.broken_rules) + len(audit.blocking_pairs)
        verdict = "NOT STABLE" if record["valid"] else "NOT WITHIN THE RULES"
        show(f"{verdict}: {placed}, with {counted(count, 'problem')}")
    for line in [*_lines(audit, faults), *_change_lines(changes)]:
        show(line)
    if not (changes or edited.faults):
        show("Nobody's place has been changed by hand.")
    return exit_code(record["stable"])


def _json_record(arguments: Namespace, file: str, audit: Audit, faults: list[str]) -> dict:
    is_valid = not (faults or audit.broken_rules)
    return {
        "file": file,
        "valid": is_valid,
        "stable": is_valid and not audit.blocking_pairs,
        "size": len(audit.pairs),
        "egalitarian_cost": audit.egalitarian_cost(arguments.unmatched_cost),
        "blocking_pairs": pairs_as_text(Matching(audit.blocking_pairs)),
        "problems": _problems(audit, faults),
        "notes": audit.notes,
    }


def _verdict(audit: Audit) -> str:
    return _PASS_VERDICTS.get(audit.view.stability, "stable")


def _problems(audit: Audit, faults: list[str]) -> list[str]:
    return [*faults, *audit.broken_rules, *describe_blocking(audit.view)]


def _lines(audit: Audit, faults: list[str]) -> list[str]:
    lines = _problems(audit, faults)
    if len(faults) + len(audit.broken_rules) + len(audit.blocking_pairs) > len(lines):
        lines.append("... and more; --json lists them all")
    return list(map(printable, [*lines, *(f"Note: {note}" for note in audit.notes)]))


def _change_lines(changes: list[HandChange]) -> list[str]:
    lines = [
        f"{_HEADINGS_OF_CHANGES[change['direction']]}: {printable(change['words'])}"
        for change in changes
    ]
    return sorted(lines)
