"""`ipmatch generate`"""

import inspect
from argparse import Namespace

import ipmatch
from ipmatch.cli.common.flags import GENERATOR, Parser, add_flags, add_output
from ipmatch.cli.common.inputs import require_outputs
from ipmatch.cli.common.output import show
from ipmatch.formats.registry import FORMATS, render
from ipmatch.market.instance import market_of


def declare(parser: Parser) -> None:
    add = parser.add_argument
    add_flags(parser, "--seed")
    kinds = "marriage (default), hospitals, projects or roommates"
    add("kind", nargs="?", default="marriage", metavar="KIND", help=kinds)
    for flag, (kind, text) in GENERATOR.items():
        add(flag, type=kind, help=text + " (default: 10)" * (flag == "--size"))
    add("--to", metavar="FORMAT", help=", ".join(FORMATS))
    add_output(parser, "default: standard output")


def main(arguments: Namespace) -> int:
    require_outputs(arguments, arguments.output)
    given = {
        name: getattr(arguments, name) for name in inspect.signature(ipmatch.generate).parameters
    }
    given["size"] = 10 if arguments.size is None else arguments.size
    instance = ipmatch.generate(**{name: v for name, v in given.items() if v is not None})
    if arguments.output:
        ipmatch.write(instance, arguments.output, arguments.to)
    else:
        show(render(market_of(instance), arguments.to or "text").removesuffix("\n"))
    return 0
