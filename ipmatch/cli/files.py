"""The commands that write instances and models: generate, convert and export."""

import inspect
from argparse import Namespace

import ipmatch
from ipmatch.cli.common.inputs import constraints, input_files, load, require_outputs
from ipmatch.cli.common.output import show
from ipmatch.formats.registry import render
from ipmatch.market.instance import market_of


def generate_command(arguments: Namespace) -> int:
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


def convert_command(arguments: Namespace) -> int:
    require_outputs(arguments, arguments.output)
    ipmatch.write(load(arguments, *input_files(arguments)), arguments.output, arguments.to)
    return 0


def export_command(arguments: Namespace) -> int:
    require_outputs(arguments, arguments.output)
    instance = load(arguments, *input_files(arguments))
    ipmatch.export(
        instance,
        arguments.output,
        arguments.objective or ("max-weight" if arguments.weights else None),
        plain=arguments.plain,
        unmatched_cost=arguments.unmatched_cost,
        **constraints(arguments, instance),
    )
    return 0
