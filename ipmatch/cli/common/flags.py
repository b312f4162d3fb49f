"""Declaring the flags that several commands share. The library checks their values."""

from argparse import ArgumentParser
from collections.abc import Callable
from typing import Literal, NamedTuple, TypedDict, TypeVar

from ipmatch.formats.registry import FORMATS

T = TypeVar("T")


class GeneratorFlag(NamedTuple):
    """A flag for the argument of `ipmatch.generate` that has the same name."""

    name: str
    type: Callable[[str], object]
    help: str


class _FlagOptions(TypedDict, total=False):
    """Keyword arguments of `ArgumentParser.add_argument`."""

    action: str
    nargs: int
    type: Callable[[str], object]
    default: object
    metavar: str | tuple[str, ...]
    help: str


def _pair_flag(help: str) -> _FlagOptions:
    """Return the options of a flag that takes two names, and may be repeated."""
    return {"nargs": 2, "action": "append", "default": [], "metavar": ("A", "B"), "help": help}


GENERATOR_FLAGS = (
    GeneratorFlag("--size", int, "left agents, or roommates"),
    GeneratorFlag(
        "--right-size", int, "right agents (default: SIZE, or a tenth of it for hospitals)"
    ),
    GeneratorFlag("--length", int, "entries in a left agent's list (default: complete)"),
    GeneratorFlag("--ties", float, "chance that an entry is tied with the one before"),
    GeneratorFlag("--left-ties", float, "the same for the left side alone"),
    GeneratorFlag("--right-ties", float, "the same for the right side alone"),
    GeneratorFlag("--capacity", int, "seats per hospital"),
    GeneratorFlag(
        "--skew", float, "how many times more popular the first partner is than the last"
    ),
    GeneratorFlag("--master", str, "left, right or both: whose lists follow one common order"),
    GeneratorFlag("--grades", int, "the right side ranks by one of this many common grades"),
    GeneratorFlag("--supervisors", int, "how many share the places (for projects: 0.4 of SIZE)"),
    GeneratorFlag("--minimum", int, "of each place"),
    GeneratorFlag("--assigned", int, "how many pairs are assigned"),
    GeneratorFlag("--excluded", int, "how many pairs are excluded"),
    GeneratorFlag("--couples", float, "the share of the applicants who are in couples"),
    GeneratorFlag("--teams", float, "the share who are in teams of two or three"),
    GeneratorFlag("--wanted", int, "places for each applicant"),
)

STRICT_HELP = "an open question about the input is an error"

# Flags that commands take together, as arguments for `add_flags`.
SOLVER_FLAGS = ("--solver", "--time-limit", "--threads", "--seed")
CONSTRAINT_FLAGS = ("--stability", "--force", "--forbid", "--forced", "--forbidden")

_SHARED_FLAGS: dict[str, _FlagOptions] = {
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
    "--force": _pair_flag("a pair that must be matched"),
    "--forbid": _pair_flag("a pair that must not be"),
    "--forced": {"metavar": "FILE", "help": "a table of pairs that must be matched"},
    "--forbidden": {"metavar": "FILE", "help": "a table of pairs that must not be"},
    "--encoding": {"help": "such as cp1250, if it is not detected"},
}


def add_flags(parser: ArgumentParser, *flags: str) -> None:
    """Add the shared flags of these names, in the order in which `--help` is to list them."""
    for flag in flags:
        parser.add_argument(flag, **_SHARED_FLAGS[flag])


def comma_separated(convert: Callable[[str], T]) -> Callable[[str], list[T]]:
    """Return an argparse type for a list of values with commas between."""

    def values(text: str) -> list[T]:  # argparse quotes this name in its error message
        return [convert(word.strip()) for word in text.split(",")]

    return values


def add_output(parser: ArgumentParser, help: str) -> None:
    """Add `-o`, which is also `--output`."""
    parser.add_argument("-o", "--output", metavar="OUT", help=help)


def add_input(
    parser: ArgumentParser, nargs: Literal["?", "*"] | None, strict_help: str = STRICT_HELP
) -> None:
    """Add the instance files, and all the flags that `inputs.load_instance` reads.

    `nargs` is "?" for a command that takes one file, "*" for one that takes several, and None for
    one that declares its own positional arguments. A command may set the default `two_sided`, so
    that a sheet is never taken for one of roommates.
    """
    parser.set_defaults(files=None, two_sided=False, shows_questions=False)
    if nargs is not None:
        parser.add_argument(
            "files", nargs=nargs, metavar="FILE", help="an instance, unless --left gives sheets"
        )

    add = parser.add_argument_group("input").add_argument
    add("--strict", action="store_true", help=strict_help)
    add("--format", help=f"{', '.join(FORMATS)} or sheet (default: by the content)")
    add("--encoding", **_SHARED_FLAGS["--encoding"])
    add("--left", metavar="SHEET", help="the applicants' preferences")
    add("--right", metavar="SHEET", help="the places' preferences (default: none)")
    add("--capacities", metavar="SHEET", help="places and seats (default: 1 each)")
    add("--roster", metavar="SHEET", help="everyone who should have answered")
    add("--roommates", metavar="SHEET", help="people who choose each other")
    _add_reading_flags(parser)
    _add_rule_flags(parser)


def _add_reading_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("how sheets are read (docs/sheets.md)").add_argument
    add("--tabs", metavar="A,B,...", help="the left workbook's sheets, read as one; or all")
    add("--people-in", metavar="WHERE", help="the left sheet's rows (default), columns or cells")
    add("--header-row", type=int, metavar="N", help="its row of headings; 0 for none")
    add("--id-column", metavar="A,...", help="its column of names, or several that make them up")
    add("--columns", metavar="A,B,...", help="its columns of preferences, in order")
    add("--value-column", metavar="HEADING", help="a long table's ranks or scores; 0 for none")
    add("--side-column", metavar="HEADING=VALUE", help="splits one form; VALUE marks applicants")
    add(
        "--skip-rows",
        metavar="N,...",
        help="rows to leave out; or HEADING=VALUE, or empty",
    )
    add("--keep-rows", metavar="N,...", help="rows that are people's; rest for all in question")
    add("--resubmissions", metavar="RULE", help="keep the first or last of two rows")
    add("--cells", help="choices (default), scores or ranks")
    add("--scale", metavar="'A > B'", help="a grid's acceptable words, best first; ~ is a tie")
    add("--several", metavar="RULE", help="names in one cell: tie, order, or no (one name)")
    add("--blanks", metavar="RULE", help="a blank is unacceptable (default) or ranked last")
    add("--no-choice", metavar="TEXT,...", help="texts that stand for a blank, such as 99 or X")
    add("--zeros", metavar="RULE", help="a 0 is acceptable or unacceptable")
    add("--place-column", metavar="A,...", help="the list of places' column of names")
    add("--seats-column", metavar="A,...", help="its column of seats, or the right sheet's")
    add("--seats-row", metavar="N", help="a matrix's row of seats")
    add("--seats", type=int, metavar="N", help="seats at every place")
    add("--right-rows", metavar="SIDE", help="left or right: the right matrix's rows")
    add("--right-people-in", metavar="WHERE", help="rows or columns: where the places' lists are")
    add("--right-header-row", type=int, metavar="N", help="for the right sheet")
    add("--right-id-column", metavar="A,...", help="for the right sheet")
    add("--right-columns", metavar="A,B,...", help="for the right sheet")
    add("--right-value-column", metavar="HEADING", help="for the right sheet")
    add("--right-cells", metavar="CELLS", help="if the right sheet differs")
    add("--right-blanks", metavar="RULE", help="if the right sheet differs")


def _add_rule_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("rules (docs/rules.md)").add_argument
    add("--supervisors", metavar="SHEET", help="each one's limit, and perhaps places and ranking")
    add("--minimums", metavar="KIND", help="closable (default): a place may stay empty; or hard")
    add("--priority", metavar="SHEET", help="one mark for each applicant")
    add("--priority-column", metavar="HEADING", help="if that sheet has several")
    add("--priority-first", metavar="END", help="the highest or the lowest mark goes first")
    add("--assign", **_pair_flag("a pair that takes its seat beforehand"))
    add("--assigned", metavar="FILE", help="a table of such pairs")
    add("--exclude", **_pair_flag("a pair that is unacceptable"))
    add("--excluded", metavar="FILE", help="a table of such pairs")
    add("--veto-columns", metavar="A,...", help="the form's columns of places that one refuses")
    add("--couples-rule", metavar="RULE", help="kpr (default), mm or bis")
    add("--team-column", metavar="HEADING", help="the form's column of teams (default: Team)")
    add("--team-lists", metavar="RULE", help="merge members' lists: first, common or sum")
    add("--wanted", type=int, metavar="N", help="places for each applicant")
    add("--wanted-column", metavar="HEADING", help="the form's column that says how many")
