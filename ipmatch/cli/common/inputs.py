"""Reading what the files and flags of a command describe: an instance, and constraints on it.

The readers of pairs and weights are imported late, as most runs are given no such table.
"""

import csv
from argparse import Namespace
from dataclasses import replace
from typing import NamedTuple

from ipmatch.cli.common.output import print_note
from ipmatch.formats.outputs import declare_output
from ipmatch.formats.saving import require_writable
from ipmatch.market.amending import Amendment
from ipmatch.market.errors import InputError
from ipmatch.market.instance import Instance, market_of, origin_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Pair
from ipmatch.market.people import People
from ipmatch.reading import read, read_sheets, with_rule_sheets

# Arguments of `read_sheets` that have a flag of the same name. Any of them makes FILE a sheet.
_SHEET_OPTIONS = (
    "right",
    "capacities",
    "cells",
    "right_cells",
    "id_column",
    "columns",
    "resubmissions",
    "zeros",
    "right_rows",
    "blanks",
    "right_blanks",
    "scale",
    "several",
    "header_row",
    "team_column",
    "team_lists",
    "value_column",
    "veto_columns",
    "wanted_column",
    "side_column",
    "people_in",
    "skip_rows",
    "keep_rows",
    "tabs",
    "seats",
    "seats_column",
    "seats_row",
    "place_column",
    "right_id_column",
    "right_columns",
    "right_value_column",
    "right_header_row",
    "right_people_in",
    "no_choice",
)
# These too are arguments of `read_sheets`, but they also apply to an instance file.
_RULE_SHEET_OPTIONS = ("supervisors", "priority", "priority_column", "priority_first", "roster")
_OTHER_INPUT_OPTIONS = (
    "format",
    "minimums",
    "couples_rule",
    "wanted",
    "assign",
    "assigned",
    "exclude",
    "excluded",
    "force",
    "forced",
    "forbid",
    "forbidden",
)


class PairConstraints(NamedTuple):
    """The pairs that a solution must have, and those that it must not have."""

    forced: list[Pair]
    forbidden: list[Pair]


def split_names(text: str) -> list[str]:
    """Split names that have commas between them. A name with a comma goes in double quotes."""
    rows = csv.reader([text.replace("\n", " ")], skipinitialspace=True)
    return [name.strip() for name in next(rows, [])]


def input_flags_given(arguments: Namespace) -> list[str]:
    """Return the flags that were given of those that describe a market or constrain it."""
    names = (*_SHEET_OPTIONS, *_RULE_SHEET_OPTIONS, *_OTHER_INPUT_OPTIONS)
    given = (name for name in names if getattr(arguments, name, None) not in (None, []))
    return [f"--{name.replace('_', '-')}" for name in given]


def _positional_files(arguments: Namespace) -> list[str]:
    """Return the FILE arguments as a list, whether the command takes none, one or several."""
    files = getattr(arguments, "files", None)
    if not files:
        return []
    return [files] if isinstance(files, str) else files


def input_files(arguments: Namespace) -> list[str]:
    """Return the main file of each input: each FILE, or the sheet of --left or --roommates."""
    alternatives = [_positional_files(arguments)]
    alternatives += [[sheet] for sheet in (arguments.left, arguments.roommates) if sheet]
    given = [files for files in alternatives if files]
    if len(given) != 1:
        raise InputError(
            "give an instance FILE, or --left SHEET, or --roommates SHEET: one of them"
        )
    return given[0]


def require_output(arguments: Namespace, path: str | None) -> None:
    """Check that an output can be written, if one is given, and keep it from being an input.

    Call this before anything is read, because inputs are compared with it as they are opened.
    """
    if not path:
        return
    if len(_positional_files(arguments)) > 1:
        raise InputError("one output file cannot hold the results of several inputs", path)
    require_writable(path)
    declare_output(path)


def load_instance(arguments: Namespace, file: str) -> Instance:
    """Read one of the `input_files`, with the further sheets and the rules that the flags give."""
    sheet_options = {name: getattr(arguments, name) for name in _SHEET_OPTIONS}
    rule_sheets = {name: getattr(arguments, name) for name in _RULE_SHEET_OPTIONS}
    has_sheet_options = any(value is not None for value in sheet_options.values())
    if arguments.files and not has_sheet_options:
        instance = read(file, arguments.format, encoding=arguments.encoding)
        if any(rule_sheets.values()):
            from ipmatch.sheets.priority import PriorityOptions

            sheets = {name: rule_sheets[name] for name in ("supervisors", "priority", "roster")}
            options = PriorityOptions(arguments.priority_column, arguments.priority_first)
            instance = with_rule_sheets(instance, sheets, options, arguments.encoding)
    else:
        if arguments.columns:
            sheet_options["columns"] = split_names(arguments.columns)
        instance = read_sheets(
            file,
            roommates=_is_sheet_of_roommates(arguments),
            encoding=arguments.encoding,
            **sheet_options,
            **rule_sheets,
        )
    return _with_rule_flags(arguments, instance)


def _is_sheet_of_roommates(arguments: Namespace) -> bool | None:
    """Return None if neither the flags nor the command say, so that the sheet's names tell."""
    if arguments.roommates:
        return True
    if arguments.two_sided:
        return False
    return None


def _with_rule_flags(arguments: Namespace, instance: Instance) -> Instance:
    """Return the instance with the rules of --minimums, --wanted, --assign and their like."""
    market = market_of(instance)
    origin = origin_of(instance)
    amendment = Amendment(
        minimums_are=arguments.minimums, couples_rule=arguments.couples_rule, loose=True
    )
    if arguments.wanted is not None:
        if "several places each" in market.in_force:
            raise InputError(
                "the input says already how many places each takes; leave out --wanted"
            )
        amendment.wanted = dict.fromkeys(instance.left or instance.agents, arguments.wanted)

    amendment.assigned.extend(_by_name(instance, arguments.assign))
    amendment.excluded.extend(_by_name(instance, arguments.exclude))
    for rule, pairs in (("assigned", amendment.assigned), ("excluded", amendment.excluded)):
        file = getattr(arguments, rule)
        if not file:
            continue

        from ipmatch.sheets.allocation_book import open_allocation
        from ipmatch.sheets.pairs import read_pairs

        if rule == "assigned" and open_allocation(file):
            print_note(f"for a later round, --after {file} allows for withdrawals too")
        table = read_pairs(market, file, arguments.encoding)
        pairs.extend(table.pairs)
        for pair, line in zip(table.pairs, table.lines, strict=True):
            amendment.where[rule, pair] = (table.file, line, "")  # for an error to point to
        origin = replace(origin, digests={**origin.digests, **table.digests})
    return Instance(amendment.apply(market), origin)


def _by_name(instance: Instance, typed: list[list[str]]) -> list[Pair]:
    """Return the pairs that were typed. Someone in a form may be given by address or id."""
    if not (typed and origin_of(instance).summary):
        return [(first, second) for first, second in typed]
    people = People(instance)
    return [(instance.agents[people.find(first)], second) for first, second in typed]


def load_constraints(arguments: Namespace, instance: Instance) -> PairConstraints:
    """Return the pairs of --force and --forced, and those of --forbid and --forbidden."""
    market = market_of(instance)
    return PairConstraints(
        forced=_load_pairs(
            market, _by_name(instance, arguments.force), arguments.forced, arguments.encoding
        ),
        forbidden=_load_pairs(
            market, _by_name(instance, arguments.forbid), arguments.forbidden, arguments.encoding
        ),
    )


def _load_pairs(
    market: Market, typed: list[Pair], file: str | None, encoding: str | None
) -> list[Pair]:
    """Return the pairs that were typed and then those in the file, spelt as in the market."""
    left_side, right_side = market.directories
    pairs = []
    for left_name, right_name in typed:
        left = left_side.find(left_name, loose=True)
        right = right_side.find(right_name, loose=True)
        pairs.append((market.names[left], market.names[right]))
    if file:
        from ipmatch.sheets.pairs import read_pairs

        pairs += read_pairs(market, file, encoding).pairs
    return pairs


def load_weights(arguments: Namespace, instance: Instance) -> dict[Pair, float] | None:
    """Return the table of --weights, or None if that flag is not given."""
    if not arguments.weights:
        return None

    from ipmatch.sheets.pairs import read_weights

    return read_weights(market_of(instance), arguments.weights, arguments.encoding)


def chosen_objective(arguments: Namespace) -> str | None:
    """Return --objective, or `max-weight` if only --weights is given, or None for the default."""
    if arguments.objective:
        return arguments.objective
    return "max-weight" if arguments.weights else None
