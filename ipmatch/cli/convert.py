"""`ipmatch convert`"""

from argparse import Namespace

import ipmatch
from ipmatch.cli.common.flags import Parser, add_input
from ipmatch.cli.common.inputs import input_files, load, require_outputs
from ipmatch.formats.registry import FORMATS


def declare(parser: Parser) -> None:
    add_input(parser, "?")
    parser.add_argument("output", metavar="OUT")
    parser.add_argument("--to", metavar="FORMAT", help=f"{', '.join(FORMATS)} (default: by suffix)")


def main(arguments: Namespace) -> int:
    require_outputs(arguments, arguments.output)
    ipmatch.write(load(arguments, *input_files(arguments)), arguments.output, arguments.to)
    return 0
