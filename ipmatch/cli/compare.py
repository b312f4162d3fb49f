"""`ipmatch compare`"""

from argparse import Namespace
from dataclasses import asdict

import ipmatch
from ipmatch.cli.common.flags import Parser, add_flags, add_input, listing
from ipmatch.cli.common.inputs import for_each_input
from ipmatch.cli.common.output import print_json, show
from ipmatch.market.instance import Instance
from ipmatch.reports.terminal import aligned, interval


def declare(parser: Parser) -> None:
    add = parser.add_argument
    add_flags(parser, "--threads", "--json")
    add_input(parser, "*")
    add("--objective", help="max-size or egalitarian")
    add("--algorithms", type=listing(str), metavar="A,B,...", help="only these")
    add("--time-limit", type=float, metavar="S", help="for each row (default: 10)")


def main(arguments: Namespace) -> int:
    def handle(file: str, instance: Instance, time_limit: float | None) -> int:
        rows = ipmatch.compare(
            instance, arguments.objective, algorithms=arguments.algorithms,
            time_limit=10 if time_limit is None else arguments.time_limit,
            threads=arguments.threads,
        )  # fmt: skip
        if arguments.json:
            shared = {"file": file, "objective": rows[0].objective, "optimum": rows[0].optimum}
            print_json(shared | {"algorithms": list(map(asdict, rows))})
        else:
            header = ("algorithm", "status", rows[0].objective, "ratio", "guarantee", "seconds")
            cells = (
                (
                    r.algorithm,
                    r.status,
                    r.value,
                    interval(r.ratio_low, r.ratio_high),
                    r.guarantee and f"{r.guarantee:.4g}",
                    r.seconds,
                )
                for r in rows
            )
            show(aligned([header, *cells]))
        return int(rows[0].status == "unknown")

    return for_each_input(arguments, handle)
