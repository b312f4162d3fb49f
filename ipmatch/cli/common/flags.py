"""Flags that several commands share. Their values are checked by the library."""

import argparse
from typing import Any

from ipmatch.formats.registry import FORMATS

Parser = argparse.ArgumentParser

GENERATOR = {
    "--size": (int, "left agents, or roommates"),
    "--right-size": (int, "right agents (default: SIZE, or a tenth of it for hospitals)"),
    "--length": (int, "entries in a left agent's list (default: complete)"),
    "--ties": (float, "chance that an entry is tied with the one before"),
    "--left-ties": (float, "the same for the left side alone"),
    "--right-ties": (float, "the same for the right side alone"),
    "--capacity": (int, "seats per hospital"),
    "--skew": (float, "how many times more popular the first partner is than the last"),
    "--master": (str, "left, right or both: whose lists follow one common order"),
    "--grades": (int, "the right side ranks by one of this many common grades"),
    "--supervisors": (int, "how many share the places (for projects: 0.4 of SIZE)"),
    "--minimum": (int, "of each place"),
    "--assigned": (int, "how many pairs are assigned"),
    "--excluded": (int, "how many pairs are excluded"),
    "--couples": (float, "the share of the applicants who are in couples"),
    "--teams": (float, "the share who are in teams of two or three"),
    "--wanted": (int, "places for each applicant"),
}
_PAIR: dict[str, Any] = {"nargs": 2, "action": "append", "default": [], "metavar": ("A", "B")}
_SHARED: dict[str, dict[str, Any]] = {
    "--json": {"action": "store_true", "help": "print one JSON object a line"},
    "--verbose": {"action": "store_true", "help": "log each stage with its time, value and bound"},
    "--lottery": {"metavar": "SEED", "help": "draw lots among the best, with this number or text"},
    "--time-limit": {"type": float, "metavar": "S", "help": "seconds; then the best so far"},
    "--threads": {"type": int, "metavar": "N", "help": "default: one for each core, up to 8"},
    "--seed": {"type": int, "default": 0, "metavar": "N", "help": "default: 0"},
    "--solver": {"default": "auto", "help": "auto (default), cp-sat, highs or cbc"},
    "--plain": {"action": "store_true", "help": "the textbook model, with no presolve or search"},
    "--stability": {"default": "weak", "help": "weak (default), strong, super, envy-free or none"},
    "--unmatched-cost": {"type": int, "metavar": "N", "help": "in place of the list's length"},
    "--weights": {"metavar": "FILE", "help": "a table of left, right and weight, for max-weight"},
    "--report": {"metavar": "OUT.html", "help": "write a self-contained report"},
    "--force": {**_PAIR, "help": "a pair that must be matched"},
    "--forbid": {**_PAIR, "help": "a pair that must not be"},
    "--forced": {"metavar": "FILE", "help": "a table of pairs that must be matched"},
    "--forbidden": {"metavar": "FILE", "help": "a table of pairs that must not be"},
    "--encoding": {"help": "such as cp1250, if it is not detected"},
}  # fmt: skip
EXACT = ("--solver", "--time-limit", "--threads", "--seed")
CONSTRAINTS = ("--stability", "--force", "--forbid", "--forced", "--forbidden")


def add_flags(parser: Parser, *flags: str) -> None:
    for flag in flags:
        parser.add_argument(flag, **_SHARED[flag])


def listing(kind: type) -> Any:
    def values(text: str) -> list[Any]:
        return [kind(word.strip()) for word in text.split(",")]

    return values


def add_output(parser: Parser, purpose: str) -> None:
    parser.add_argument("-o", "--output", metavar="OUT", help=purpose)


def add_input(parser: Parser, count: str | None) -> None:
    parser.set_defaults(files=None, two_sided=False)
    if count is not None:
        parser.add_argument(
            "files", nargs=count, metavar="FILE", help="an instance, unless --left gives sheets"
        )
    add = parser.add_argument_group("input").add_argument
    add("--format", help=f"{', '.join(FORMATS)} or sheet (default: by the content)")
    add("--encoding", **_SHARED["--encoding"])
    add("--left", metavar="SHEET", help="the applicants' preferences")
    add("--right", metavar="SHEET", help="the places' preferences (default: none)")
    add("--capacities", metavar="SHEET", help="places and seats (default: 1 each)")
    add("--roommates", metavar="SHEET", help="people who choose each other")
    add("--cells", help="choices (default), scores or ranks")
    add("--right-cells", metavar="CELLS", help="if the right sheet differs")
    add("--id-column", metavar="HEADING", help="the left sheet's column of names")
    add("--columns", metavar="A,B,...", help="its columns of preferences, in order")
    add("--resubmissions", metavar="RULE", help="keep the first or last of two rows")
    add("--header-row", type=int, metavar="N", help="its row of headings; 0 for none")
    add("--scale", metavar="'A > B'", help="a grid's acceptable words, best first; ~ is a tie")
    add("--several", metavar="RULE", help="names in one cell: tie, order, or no (one name)")
    add("--blanks", metavar="RULE", help="a blank is unacceptable (default) or ranked last")
    add("--right-blanks", metavar="RULE", help="if the right sheet differs")
    rule = parser.add_argument_group("rules (docs/rules.md)").add_argument
    rule("--supervisors", metavar="SHEET", help="each one's limit, and perhaps places and ranking")
    rule("--minimums", metavar="KIND", help="closable (default): a place may stay empty; or hard")
    rule("--priority", metavar="SHEET", help="one mark for each applicant")
    rule("--priority-column", metavar="HEADING", help="if that sheet has several")
    rule("--assign", **_PAIR, help="a pair that takes its seat beforehand")
    rule("--assigned", metavar="FILE", help="a table of such pairs")
    rule("--exclude", **_PAIR, help="a pair that is unacceptable")
    rule("--excluded", metavar="FILE", help="a table of such pairs")
    rule("--couples-rule", metavar="RULE", help="kpr (default), mm or bis")
    rule("--team-column", metavar="HEADING", help="the form's column of teams (default: Team)")
    rule("--team-lists", metavar="RULE", help="merge members' lists: first, common or sum")
    rule("--wanted", type=int, metavar="N", help="places for each applicant")
    add("--zeros", metavar="RULE", help="a 0 is acceptable or unacceptable")
    add("--right-rows", metavar="SIDE", help="left or right: the right matrix's rows")
