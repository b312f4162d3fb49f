"""Lists in cells as a program holds or writes them, such as `['Lab', ['Farm', 'Mill']]`."""

import ast
from dataclasses import replace

import numpy as np

from ipmatch.sheets.grid import TOP_ROWS, Row, Table, cell_text

_MAX_LIST_LENGTH = 100_000  # in characters


def text_with_lists(value: object) -> str:
    """A list in a cell is a ranking, and a list within it is a tie."""
    if not isinstance(value, list | tuple | np.ndarray):
        return cell_text(value)
    tiers = (tier if isinstance(tier, list | tuple) else [tier] for tier in value)
    return "".join(" ~ ".join(map(cell_text, tier)) + ";" for tier in tiers)


def with_lists_spelt_out(table: Table) -> Table:
    """Return the table with such lists written as a form's ranking question writes them."""
    top = (cell for row in table.rows[:TOP_ROWS] for cell in row.cells)
    if not any("," in cell and _spelt_out(cell) != cell for cell in top):
        return table
    return replace(
        table, rows=[Row(line, list(map(_spelt_out, cells))) for line, cells in table.rows]
    )


def _spelt_out(cell: str) -> str:
    if not (cell.startswith("[") and cell.endswith("]")) or len(cell) > _MAX_LIST_LENGTH:
        return cell
    try:
        return text_with_lists(ast.literal_eval(cell))
    except (SyntaxError, ValueError, TypeError, MemoryError, RecursionError):
        return cell
