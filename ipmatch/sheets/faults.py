"""Faults in cells, and the one error that lists them with a message for each cause."""

from collections.abc import Sequence
from typing import NamedTuple

from ipmatch.market.errors import InputError, located, some
from ipmatch.market.questions import Question, QuestionError
from ipmatch.sheets.grid import Table

_MAX_MESSAGES = 20
_MAX_FURTHER_CELLS = 8


class Fault(NamedTuple):
    """What is wrong with one cell.

    Attributes:
        line: The cell's line.
        column: The cell's column.
        cause: What is wrong.
        kind: What the faults that share one message have in common.
        question: The question whose answer would remove the fault, if there is one.
    """

    line: int
    column: int
    cause: str
    kind: str
    question: Question | None = None


def error_of_faults(table: Table, faults: Sequence[Fault]) -> InputError:
    """Return an error that lists the kinds of fault from the top of the sheet."""
    by_kind: dict[str, list[Fault]] = {}
    for fault in sorted(faults, key=lambda fault: (fault.line, fault.column)):
        by_kind.setdefault(fault.kind, []).append(fault)
    groups = list(by_kind.values())
    start = table.address(groups[0][0].line, groups[0][0].column)
    messages = [_message(table, groups[0])]  # the error itself puts the file and line before it
    for group in groups[1:_MAX_MESSAGES]:
        address = table.address(group[0].line, group[0].column)
        messages.append(located(_message(table, group), address.file, address.line))
    if len(groups) > _MAX_MESSAGES:
        messages.append(f"and {len(groups) - _MAX_MESSAGES:,} more")
    if questions := [fault.question for fault in faults if fault.question is not None]:
        return QuestionError("\n".join(messages), start.file, start.line, questions)
    return InputError("\n".join(messages), start.file, start.line)


def _message(table: Table, faults: list[Fault]) -> str:
    first = faults[0]
    if first.question is not None:
        return first.question.with_answers()
    start = table.address(first.line, first.column)
    others: dict[str, None] = {}
    for fault in faults:
        address = table.address(fault.line, fault.column)
        if address != start:
            is_same_tab = address.file == start.file
            others[address.cell if is_same_tab else f"{address.cell} of {address.file}"] = None
    if not others:
        return f"{first.cause} (cell {start.cell})"
    return f"{first.cause} (cell {start.cell}; likewise {some(others, _MAX_FURTHER_CELLS)})"
