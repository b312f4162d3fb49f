"""`ipmatch convert`: save an instance in another format."""

from argparse import ArgumentParser, Namespace

import ipmatch
from ipmatch.cli.common import EXIT_ANSWER
from ipmatch.cli.common.batch import read_input
from ipmatch.cli.common.flags import add_input
from ipmatch.cli.common.inputs import input_files, require_output
from ipmatch.formats.registry import FORMATS


def declare(parser: ArgumentParser) -> None:
    add_input(parser, nargs="?")
    parser.add_argument("output", metavar="OUT")
    parser.add_argument("--to", metavar="FORMAT", help=f"{', '.join(FORMATS)} (default: by suffix)")


def main(arguments: Namespace) -> int:
    require_output(arguments, arguments.output)
    [file] = input_files(arguments)
    instance, _ = read_input(arguments, file)
    ipmatch.write(instance, arguments.output, arguments.to)
    return EXIT_ANSWER
