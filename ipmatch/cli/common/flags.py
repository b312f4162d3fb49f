"""The commands and their flags. Values are checked by the library, so `--help` imports little."""

import argparse
from typing import Any

from ipmatch import __version__

Parser = argparse.ArgumentParser

_OBJECTIVES = (
    "max-size (default for two sides), egalitarian (default for roommates), min-size, left-cost, "
    "right-cost, sex-equal, min-regret, max-weight or min-blocking-pairs"
)
_ALGORITHMS = (
    "gale-shapley, kiraly, three-halves, lam-plaxton, irving, rotations, two-approximation, "
    "short-lists, kernel, search-tree or separation"
)
_FORMATS = (
    "text, json, glasgow, gent-prosser, algmatch, algmatch-sm, algmatch-hr, roommates, preflib"
)
_GENERATOR = {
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
}
_PAIR = {"nargs": 2, "action": "append", "default": [], "metavar": ("A", "B")}
_SHARED: dict[str, dict[str, Any]] = {
    "--json": {"action": "store_true", "help": "print one JSON object a line"},
    "--time-limit": {"type": float, "metavar": "S", "help": "seconds; then the best so far"},
    "--threads": {"type": int, "metavar": "N", "help": "default: one for each core, up to 8"},
    "--seed": {"type": int, "default": 0, "metavar": "N", "help": "default: 0"},
    "--solver": {"default": "auto", "help": "auto (default), cp-sat, highs or cbc"},
    "--plain": {"action": "store_true", "help": "the textbook model, with no presolve or search"},
    "--stability": {"default": "weak", "help": "weak (default), strong or super"},
    "--unmatched-cost": {"type": int, "metavar": "N", "help": "in place of the list's length"},
    "--weights": {"metavar": "FILE", "help": "a table of left, right and weight, for max-weight"},
    "--report": {"metavar": "OUT.html", "help": "write a self-contained report"},
    "--force": {**_PAIR, "help": "a pair that must be matched"},
    "--forbid": {**_PAIR, "help": "a pair that must not be"},
    "--forced": {"metavar": "FILE", "help": "a table of pairs that must be matched"},
    "--forbidden": {"metavar": "FILE", "help": "a table of pairs that must not be"},
    "--encoding": {"help": "such as cp1250, if it is not detected"},
}  # fmt: skip
_EXACT = ("--solver", "--time-limit", "--threads", "--seed")
_CONSTRAINTS = ("--stability", "--force", "--forbid", "--forced", "--forbidden")


def parse_arguments(argv: list[str]) -> argparse.Namespace:
    parser, commands = build_parser()
    if argv and argv[0] in commands:  # a subparser cannot mix flags in among its files
        return commands[argv[0]].parse_intermixed_args(argv[1:])
    return parser.parse_args(argv)


def build_parser() -> tuple[Parser, dict[str, Parser]]:
    parser = Parser(
        prog="ipmatch",
        description="Exact optimisation of stable matchings with ties and incomplete lists.",
        epilog="Exit codes: 0 an answer, 1 no answer in time or a failed check, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"ipmatch {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, module: str, purpose: str, *shared: str) -> Parser:
        sub = subparsers.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        sub.set_defaults(handler=f"{module}.{name.replace('-', '_')}_command")
        for flag in shared:
            sub.add_argument(flag, **_SHARED[flag])
        return sub

    sub = command(
        "solve", "solving", "find the best stable matching, with a proof",
        *_EXACT, "--plain", *_CONSTRAINTS, "--unmatched-cost", "--weights", "--report", "--json",
    )  # fmt: skip
    _add_input(sub, "*")
    sub.add_argument("--objective", help=f"{_OBJECTIVES}; several, with commas, are taken in order")
    _add_output(sub, "save the matching as .csv, .tsv, .xlsx or .json")

    sub = command(
        "check",
        "checking",
        "list a matching's blocking pairs",
        "--stability",
        "--unmatched-cost",
        "--json",
    )
    _add_input(sub, "?")
    sub.add_argument("matching", metavar="MATCHING", help="a .csv, .xlsx or .json file of pairs")

    sub = command("explain", "checking", "say why an agent got nothing better", "--json")
    _add_input(sub, "?")
    sub.add_argument("matching", metavar="MATCHING")
    sub.add_argument("agent", metavar="AGENT")
    sub.add_argument("--side", help="left or right, if both sides use the name (default: left)")

    sub = command(
        "run",
        "solving",
        "run one algorithm",
        "--time-limit",
        "--unmatched-cost",
        "--report",
        "--json",
    )
    sub.add_argument("algorithm", metavar="ALGORITHM", help=_ALGORITHMS)
    _add_input(sub, "*")
    sub.add_argument("--trace", action="store_true", help="kiraly: print each step")
    sub.add_argument("--order", metavar="A,B,...", help="kiraly: who applies first")
    sub.add_argument("--proposing", metavar="SIDE", help="gale-shapley: left (default) or right")
    sub.add_argument("--seed", type=int, metavar="N", help="gale-shapley: break ties at random")
    _add_output(sub, "save the matching as .csv, .tsv, .xlsx or .json")

    sub = command(
        "decide",
        "solving",
        "is there a stable matching this cheap, or this large?",
        *_EXACT,
        "--plain",
        "--unmatched-cost",
        "--json",
    )
    _add_input(sub, "*")
    sub.add_argument("--budget", type=int, metavar="G", help="the highest egalitarian cost")
    sub.add_argument("--size", type=int, metavar="S", help="the least size")
    sub.add_argument(
        "--algorithm", default="exact", help="exact (default), kernel, search-tree or separation"
    )
    _add_output(sub, "save the witness")

    sub = command(
        "compare",
        "research",
        "every algorithm that applies, beside the optimum",
        "--threads",
        "--json",
    )
    _add_input(sub, "*")
    sub.add_argument("--objective", help="max-size or egalitarian")
    sub.add_argument("--algorithms", type=_listing(str), metavar="A,B,...", help="only these")
    sub.add_argument("--time-limit", type=float, metavar="S", help="for each row (default: 10)")

    sub = command(
        "enumerate",
        "solving",
        "list or count all stable matchings",
        *_CONSTRAINTS,
        "--time-limit",
        "--json",
    )
    _add_input(sub, "*")
    sub.add_argument("--count", action="store_true", help="print only their number")
    sub.add_argument("--limit", type=int, metavar="N", help="stop after N")

    sub = command(
        "independent-set",
        "research",
        "solve Independent Set through the reduction",
        *_EXACT,
        "--encoding",
        "--json",
    )
    sub.add_argument("graph", metavar="GRAPH", help="a DIMACS file or an edge list")
    sub.add_argument(
        "--size", type=int, metavar="H", help="find this many vertices (default: the most)"
    )
    sub.add_argument("--complement", action="store_true", help="of the complement: find a clique")
    sub.add_argument("--save-instance", metavar="OUT", help="save the constructed instance")

    _add_study(
        command("study", "research", "measure ratios over many instances", "--seed", "--json")
    )
    _add_worst_case(
        command(
            "worst-case", "research", "search for an algorithm's worst instance", "--seed", "--json"
        )
    )

    sub = command("generate", "files", "make a random instance", "--seed")
    sub.add_argument(
        "kind",
        nargs="?",
        default="marriage",
        metavar="KIND",
        help="marriage (default), hospitals or roommates",
    )
    for flag, (kind, text) in _GENERATOR.items():
        sub.add_argument(flag, type=kind, help=text + " (default: 10)" * (flag == "--size"))
    sub.add_argument("--to", metavar="FORMAT", help=_FORMATS)
    _add_output(sub, "default: standard output")

    sub = command("convert", "files", "save an instance in another format")
    _add_input(sub, "?")
    sub.add_argument("output", metavar="OUT")
    sub.add_argument(
        "--to", metavar="FORMAT", help=f"{_FORMATS} (default: by the suffix, else text)"
    )

    sub = command(
        "export",
        "files",
        "write the integer program",
        "--plain",
        *_CONSTRAINTS,
        "--unmatched-cost",
        "--weights",
    )
    _add_input(sub, "?")
    sub.add_argument(
        "output", metavar="MODEL", help="a .lp file, or .mps with OBJSENSE if maximising"
    )
    sub.add_argument("--objective", help=_OBJECTIVES)
    return parser, dict(subparsers.choices)


def _listing(kind: type) -> Any:
    def values(text: str) -> list[Any]:
        return [kind(word.strip()) for word in text.split(",")]

    return values


def _add_output(parser: Parser, purpose: str) -> None:
    parser.add_argument("-o", "--output", metavar="OUT", help=purpose)


def _add_input(parser: Parser, count: str) -> None:
    parser.add_argument(
        "files", nargs=count, metavar="FILE", help="an instance, unless --left gives sheets"
    )
    group = parser.add_argument_group("input")
    group.add_argument("--format", help=f"{_FORMATS} or sheet (default: by the content)")
    group.add_argument("--encoding", **_SHARED["--encoding"])
    group.add_argument("--left", metavar="SHEET", help="the applicants' preferences")
    group.add_argument("--right", metavar="SHEET", help="the places' preferences (default: none)")
    group.add_argument("--capacities", metavar="SHEET", help="places and seats (default: 1 each)")
    group.add_argument("--roommates", metavar="SHEET", help="people who choose each other")
    group.add_argument("--cells", help="choices (default), scores or ranks")
    group.add_argument("--right-cells", metavar="CELLS", help="if the right sheet differs")
    group.add_argument("--id-column", metavar="HEADING", help="the left sheet's column of names")
    group.add_argument("--columns", metavar="A,B,...", help="its columns of preferences, in order")
    group.add_argument("--resubmissions", metavar="RULE", help="keep the first or last of two rows")
    group.add_argument("--zeros", metavar="RULE", help="a 0 is acceptable or unacceptable")
    group.add_argument(
        "--right-rows", metavar="SIDE", help="left or right: the right matrix's rows"
    )


def _add_study(parser: Parser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help="instances, in place of a grid")
    parser.add_argument(
        "--algorithms",
        type=_listing(str),
        required=True,
        metavar="A,B,...",
        help=f"{_ALGORITHMS}, or file.py:function",
    )
    parser.add_argument(
        "-o", "--output", required=True, metavar="FOLDER", help="a stopped study resumes here"
    )
    parser.add_argument(
        "--instances",
        type=int,
        default=100,
        metavar="N",
        help="for each point of the grid (default: 100)",
    )
    parser.add_argument("--objective", help="max-size or egalitarian")
    parser.add_argument(
        "--guarantee",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "RATIO"),
        help="a ratio that your function must keep",
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        default=60,
        metavar="S",
        help="for each solve and run (default: 60)",
    )
    parser.add_argument(
        "--workers", type=int, metavar="N", help="processes (default: one for each core)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask scheduler")
    group = parser.add_argument_group("grid (each flag takes values with commas between)")
    group.add_argument(
        "--kind", type=_listing(str), help="marriage (default), hospitals or roommates"
    )
    for flag, (kind, text) in _GENERATOR.items():
        group.add_argument(flag, type=_listing(kind), help=text)


def _add_worst_case(parser: Parser) -> None:
    parser.add_argument("algorithm", metavar="ALGORITHM", help="a name, or file.py:function")
    parser.add_argument("--size", type=int, required=True, help="agents a side, or roommates")
    parser.add_argument("--kind", help="marriage or roommates (default: what suits the algorithm)")
    parser.add_argument(
        "--ties", default="both", help="who may have them: left, right, both (default) or none"
    )
    parser.add_argument("--objective", help="max-size or egalitarian")
    parser.add_argument("--guarantee", type=float, metavar="RATIO", help="fail if this is exceeded")
    parser.add_argument("--steps", type=int, default=20_000, metavar="N", help="default: 20000")
    parser.add_argument("--time-limit", type=float, default=60, metavar="S", help="default: 60")
    _add_output(parser, "save the instance, with its agents in the order of application")
