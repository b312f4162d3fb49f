"""`ipmatch inspect`: say how the input is read, and solve nothing."""

from argparse import ArgumentParser, Namespace

import ipmatch
from ipmatch.cli.common import EXIT_ANSWER
from ipmatch.cli.common.batch import Input, error_record, for_each_input
from ipmatch.cli.common.flags import add_flags, add_input
from ipmatch.cli.common.inputs import input_files
from ipmatch.cli.common.output import show, show_json
from ipmatch.market.questions import QuestionError


def declare(parser: ArgumentParser) -> None:
    add_flags(parser, "--json")
    add_input(parser, nargs="*")
    parser.set_defaults(shows_questions=True)


def main(arguments: Namespace) -> int:
    try:
        return for_each_input(arguments, _inspect)
    except QuestionError as error:
        if arguments.json:
            show_json(error_record(input_files(arguments)[0], error))
        raise


def _inspect(arguments: Namespace, given: Input) -> int:
    inspection = ipmatch.inspect(given.instance)
    if arguments.json:
        show_json({"file": given.file, **inspection.to_dict()})
    else:
        show(inspection)
    return EXIT_ANSWER
