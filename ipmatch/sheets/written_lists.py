"""Lists as programs write them: `['Lab', ['Farm', 'Mill']]`, `h6 (h1 h5)` or `Ann: Lab, Farm`."""

import ast
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ipmatch.sheets.cells import is_number
from ipmatch.sheets.entries import pieces
from ipmatch.sheets.grid import TOP_ROWS, Row, Table, cell_text

_MAX_LIST_LENGTH = 100_000  # in characters
_CODE = r"(?:[A-Za-z]{0,3}+\d++|[A-Z]\b)"
_CODES = re.compile(rf"(?:(?:{_CODE}|\( ?(?:{_CODE} ?)++\))(?: ++|$))++")


def text_with_lists(value: object) -> str:
    """A list in a cell is a ranking, and a list within it is a tie."""
    if not isinstance(value, list | tuple | np.ndarray):
        return cell_text(value)
    tiers = (tier if isinstance(tier, list | tuple) else [tier] for tier in value)
    return "".join(" ~ ".join(map(cell_text, tier)) + ";" for tier in tiers)


def with_lists_spelt_out(table: Table) -> Table:
    """Return the table with such lists written as a form's ranking question writes them."""
    table = _split_at_colons(table)
    top = zip(*(row.cells for row in table.rows[:TOP_ROWS]), strict=True)
    columns = [column for column, cells in enumerate(top) if _are_lists(cells)]
    if not columns:
        return table
    rows = [Row(line, list(cells)) for line, cells in table.rows]
    for row, column in product(rows, columns):
        row.cells[column] = _spelt_out(row.cells[column])
    return replace(table, rows=rows)


def _split_at_colons(table: Table) -> Table:
    """Give the names a column of their own, if the lines are such as `Ann: Lab, Farm`.

    A name may have a colon in it too. But what follows that is not chosen later in other lines.
    """
    top = table.rows[:TOP_ROWS]
    first_choices = []
    later_choices: set[str] = set()
    for _, (first_cell, *others) in top:
        choices = pieces(first_cell.partition(": ")[2])
        first_choices += choices[:1]
        later_choices.update(choices[1:], others)
    has_colons = all(":" in row.cells[0] for row in top if row.filled_count > 1)
    if not has_colons or later_choices.isdisjoint(first_choices):
        return table
    rows = []
    for line, (first_cell, *others) in table.rows:
        name, _, choice = f"{first_cell} ".partition(": ")
        rows.append(Row(line, [name.strip(), choice.strip(), *others]))
    return replace(table, rows=rows)


def _are_lists(cells: Sequence[str]) -> bool:
    """Whether a cell is a list in brackets or of numbered lines, or several have the same codes."""
    if any(len(_numbered_lines(cell)) > 1 for cell in cells):
        return True
    if any(cell.startswith("[") and "," in cell and _spelt_out(cell) != cell for cell in cells):
        return True
    lists = {
        cell for cell in cells if " " in cell and _CODES.fullmatch(cell) and not is_number(cell)
    }
    codes = [re.findall(r"\w+", cell) for cell in lists]
    firsts = {own[0] for own in codes}
    # The parts of a telephone number keep their places.
    return len(firsts & {code for own in codes for code in own[1:]}) > 1


def _numbered_lines(cell: str) -> list[str]:
    """Return the texts of the lines `1. Lab`, `2. Farm` and so on, or none for any other cell."""
    lines = [re.fullmatch(rf"{n}[.:)] +(.+)", line) for n, line in enumerate(cell.split("\n"), 1)]
    return [line[1].strip() for line in lines if line] if all(lines) else []


def _spelt_out(cell: str) -> str:
    if names := _numbered_lines(cell):
        return text_with_lists(names)
    if _CODES.fullmatch(cell):
        tiers = re.findall(r"\([^()]*\)|\w+", cell)
        return text_with_lists([tier.strip("()").split() for tier in tiers])
    if not (cell.startswith("[") and cell.endswith("]")) or len(cell) > _MAX_LIST_LENGTH:
        return cell
    try:
        return text_with_lists(ast.literal_eval(cell))
    except (SyntaxError, ValueError, TypeError, MemoryError, RecursionError):
        return cell
