"""`ipmatch study`"""

import os
import sys
from argparse import Namespace

import ipmatch
from ipmatch.cli.common.flags import GENERATOR, Parser, add_flags, listing
from ipmatch.cli.common.output import print_json, show
from ipmatch.formats.outputs import declare_output
from ipmatch.market.errors import InputError, quoted
from ipmatch.market.names import printable
from ipmatch.reports.terminal import aligned, interval
from ipmatch.running import ALGORITHMS


def declare(parser: Parser) -> None:
    add = parser.add_argument
    add_flags(parser, "--seed", "--json")
    add("files", nargs="*", metavar="FILE", help="instances, in place of a grid")
    known = f"{', '.join(ALGORITHMS)}, or file.py:function"
    add("--algorithms", type=listing(str), required=True, metavar="A,B,...", help=known)
    add("-o", "--output", required=True, metavar="FOLDER", help="a stopped study resumes here")
    add("--instances", type=int, default=100, metavar="N", help="for each point (default: 100)")
    add("--objective", help="max-size or egalitarian")
    kept = "a ratio that your function must keep"
    add("--guarantee", nargs=2, action="append", default=[], metavar=("NAME", "RATIO"), help=kept)
    add("--time-limit", type=float, default=60, metavar="S", help="for each run (default: 60)")
    add("--workers", type=int, metavar="N", help="processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="use this Dask scheduler")
    grid = parser.add_argument_group("grid (each flag takes values with commas between)")
    grid.add_argument("--kind", type=listing(str), help="marriage (default), hospitals, roommates")
    for flag, (kind, text) in GENERATOR.items():
        grid.add_argument(flag, type=listing(kind), help=text)


def main(arguments: Namespace) -> int:
    from ipmatch.studies.setup import SETTINGS

    grid = {s: getattr(arguments, s) for s in SETTINGS if getattr(arguments, s) is not None}
    try:
        guarantees = {name: float(ratio) for name, ratio in arguments.guarantee}
    except ValueError:
        raise InputError(
            f"a guarantee is a name and a number: {quoted(arguments.guarantee)}"
        ) from None
    for name in ("rows.csv", "summary.csv", "study.json", "ratios.png"):
        declare_output(os.path.join(arguments.output, name))
    sys.path.append(os.getcwd())  # for `module:function`, as with `python -m`
    study = ipmatch.study(
        arguments.algorithms, grid=grid or None, files=arguments.files or None,
        instances=arguments.instances, out=arguments.output, objective=arguments.objective,
        guarantees=guarantees, seed=arguments.seed, time_limit=arguments.time_limit,
        workers=arguments.workers, scheduler=arguments.scheduler, progress=sys.stderr.isatty(),
    )  # fmt: skip
    if arguments.json:
        print_json({"rows": str(study.rows), "summary": study.summary})
    else:
        named = [setting for setting in grid if len(grid[setting]) > 1] + ["algorithm", "runs"]
        header = [*named, "mean ratio", "worst ratio", "share optimal", "mean seconds"]
        cells = (
            [
                *(str(row[name]) for name in named),
                *(
                    interval(row[name], row[f"{name}_high"])
                    for name in ("mean_ratio", "worst_ratio")
                ),
                row["share_optimal"],
                row["mean_seconds"],
            ]
            for row in study.summary
        )
        show(aligned([header, *cells]), f"Every run is in {printable(study.rows)}.")
    return int(all(row["errors"] == row["runs"] for row in study.summary))
