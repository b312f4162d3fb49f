"""`ipmatch inspect`"""

from argparse import Namespace

import ipmatch
from ipmatch.cli.common.flags import Parser, add_flags, add_input
from ipmatch.cli.common.inputs import for_each_input
from ipmatch.cli.common.output import print_json, show
from ipmatch.market.instance import Instance


def declare(parser: Parser) -> None:
    add_flags(parser, "--json")
    add_input(parser, "*")


def main(arguments: Namespace) -> int:
    def handle(file: str, instance: Instance, time_limit: float | None) -> int:
        if arguments.json:
            print_json({"file": file, **ipmatch.inspect(instance).to_dict()})
        else:
            show(ipmatch.inspect(instance))
        return 0

    return for_each_input(arguments, handle)
