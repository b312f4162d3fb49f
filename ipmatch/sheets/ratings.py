"""From scores or ranks to preference lists."""

from typing import NamedTuple

from ipmatch.market.draft import Draft
from ipmatch.market.errors import quoted
from ipmatch.sheets.cells import numbers_in
from ipmatch.sheets.grid import Table


class Rating(NamedTuple):
    partner: str
    cell: str
    line: int


def ranked(
    table: Table,
    ratings: list[tuple[str, int, list[Rating]]],
    meaning: str,
    zeros: str | None,
    is_right: bool,
) -> Draft:
    """Lists in order of value. docs/sheets.md has the rules for blanks and zeros."""
    cells = {r.cell: r.line for _, _, row in reversed(ratings) for r in row}
    values = numbers_in(table, cells, f"a {meaning[:-1]}", ordinals=meaning == "ranks")
    for cell, value in values.items():
        if meaning == "ranks" and value is not None and (value < 0 or (value == 0 and not zeros)):
            cause = (
                f"the rank {quoted(cell)} is negative"
                if value
                else "rank 0 may mean first or not chosen; give --zeros acceptable or unacceptable"
            )
            raise table.error(cause, cells[cell])
    keeps_zeros = is_right if zeros is None else zeros == "acceptable"
    order = {
        cell: value if meaning == "ranks" else -value
        for cell, value in values.items()
        if value is not None and (value > 0 or keeps_zeros)
    }
    draft = Draft(table.name)
    for owner, line, row in ratings:
        kept = sorted((r for r in row if r.cell in order), key=lambda r: order[r.cell])
        tied = [i > 0 and order[r.cell] == order[kept[i - 1].cell] for i, r in enumerate(kept)]
        draft.add(owner, [r.partner for r in kept], tied, line)
    return draft
