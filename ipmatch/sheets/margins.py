"""What stands round the data: notes, and rows or columns that are worked out from the others."""

import re
import statistics
from collections.abc import Callable, Sequence
from itertools import pairwise

from ipmatch.sheets import headings as hints
from ipmatch.sheets.cells import is_blank, is_moment, is_number, number_in
from ipmatch.sheets.grid import Row
from ipmatch.sheets.reading import SAMPLE, Clues, Reading

_MOST_STATISTICS = 6
_MEASURES = (
    "scores?|ranks?|ratings?|marks?|points|seats|places|students|capacity|of|per|all|overall"
)
_SURE = 1e-3  # a match this unlikely is no coincidence
_FUNCTIONS: tuple[Callable[[Sequence[float]], float], ...] = (
    sum,
    statistics.fmean,
    max,
    min,
    len,
    statistics.median,
)


def coincidence(
    cells: Sequence[str], others: Sequence[Sequence[str]], needs_all: bool
) -> float | None:
    """If each cell is one statistic of its `others`, roughly the chance of that by luck."""
    lines = set[
        tuple[float, float, tuple[float, ...], int]
    ]()  # lines that are alike are one piece of evidence
    for cell, line in zip(cells, others, strict=True):
        numbers = tuple(sorted(n for n in map(number_in, line) if n is not None))
        if (value := number_in(cell)) is not None:
            is_finer = _decimals(cell) > max(map(_decimals, line), default=0)
            # Nobody types 1.50 or 1.38 among whole numbers, so each of those counts.
            is_padded = is_finer and _decimals(cell) > 1 and (cell[-1] == "0" or len(numbers) > 4)
            is_finer = is_padded or (is_finer and len(numbers) > 2)
            lines.add(
                (
                    value,
                    0.1 ** min(_decimals(cell), 9),
                    numbers or (0,),
                    is_finer * (1 + is_padded * len(lines)),
                )
            )
        elif numbers and not cell.startswith("#") and needs_all:
            return None
    chances = []
    for function in _FUNCTIONS if lines else ():
        if all(abs(function(numbers) - value) <= 0.51 * step for value, step, numbers, _ in lines):
            chance = 1.0
            for value, step, numbers, finer in lines:
                if function is sum and (terms := len(numbers) - numbers.count(0)) > 1:
                    chance *= 0.3 ** min(terms, 9)
                elif function is statistics.fmean and finer:
                    chance *= 0.02
                elif function is statistics.fmean and value not in numbers:
                    chance *= min(step / (max(numbers) - min(numbers) or step), 1)
            chances.append(chance)
    return min(chances, default=None)


def _decimals(cell: str) -> int:
    return (len(found[1]) if (found := re.search(r"[.,](\d+)", cell)) else 0) + 2 * cell.endswith(
        "%"
    )


def count_statistics(
    labels: Sequence[str],
    lines: Sequence[Sequence[str]],
    is_name: Callable[[str], bool],
    are_columns: bool = False,
) -> int:
    """How many of the last lines, which are rows or columns, are statistics of those before."""
    count = 0
    for at in range(len(lines) - 1, max(len(lines) - _MOST_STATISTICS, 1) - 1, -1):
        if is_name(labels[at]):
            break
        block = zip(labels[at:], lines[at:], strict=True)
        across = list(zip(*lines[:at], strict=True))
        if all(
            _is_statistic(label, line, across, at + 1 < len(lines), are_columns)
            for label, line in block
        ):
            count = len(lines) - at
    return count


def _is_statistic(
    label: str,
    line: Sequence[str],
    across: Sequence[Sequence[str]],
    has_company: bool,
    is_column: bool,
) -> bool:
    is_name_too = hints.says_only("max|min|media", label)
    is_hinted = hints.has(hints.STATISTIC, label)
    if is_hinted and not is_name_too and hints.says_only(f"{hints.STATISTIC}|{_MEASURES}", label):
        return all(is_blank(cell) or is_number(cell) or cell[0] == "#" for cell in line)
    if (chance := coincidence(line, across, needs_all=is_column or is_name_too)) is None:
        return False
    if is_name_too:
        return chance < _SURE or has_company or sum(map(is_number, line)) > 2 < len(across[0])
    return chance < (0.1 if is_hinted else _SURE) or not label


def skip_margins(reading: Reading, names: list[int], values: list[int], clues: Clues) -> None:
    """Skip the rows that are nobody's: `values` are the columns that the layout uses."""
    lines, body = [row.line for row in reading.body], reading.body
    gaps = [b for a, b in pairwise(lines) if b - a > 1 and b in reading.table.after_blank]
    numeric = [column for column in values if reading.mostly(column, is_number)]
    always = [
        c
        for c in reading.filled
        if sum(bool(r.cells[c]) for r in body[:SAMPLE]) > 0.7 * len(body[:SAMPLE])
    ]
    is_wordy = reading.mostly(names[0], _is_sentence)

    def is_known(name: str) -> bool:
        return clues.is_name(name) or clues.is_mentioned(name)

    def is_note(row: Row) -> bool:
        name, cells = row.cells[names[0]], [row.cells[c] for c in values if row.cells[c]]
        if name and is_known(name):
            return False
        if cells:  # such as `Exported:` and a date, or prose where the choices would be
            is_prose = row.filled == 1 and _is_sentence(cells[0]) and not clues.is_partner(cells[0])
            is_dated = row.filled == 2 and is_moment(cells[0])
            return (
                is_prose
                or is_dated
                or (
                    row.first.endswith(":")
                    and not any(map(clues.is_partner, cells))
                    and not all(map(is_number, cells))
                )
            )
        if row.filled > 1 or not name:
            return not name and (row.filled == 1 or row.first.endswith(":"))
        is_apart = len(gaps) == 1 and row.line >= gaps[0] > lines[len(lines) // 2]
        lacks_rest = any(c not in (*names, *values) for c in always) and " " in name
        return (is_apart and (" " in name or reading.layout != "list")) or (
            not is_wordy and (_is_sentence(name) or lacks_rest)
        )

    if values or len(reading.filled) > 1 or gaps:
        reading.skip([row for row in body if row.filled < 4 and is_note(row)], "note")
    body = reading.body
    labels = [row.cells[names[0]] or row.first * (not is_number(row.first)) for row in body]
    count = (
        count_statistics(labels, [[row.cells[c] for c in values] for row in body], is_known)
        if values
        else 0
    )
    if (
        not numeric and reading.layout == "choices"
    ):  # numbers under columns of names can only count them
        while count + 1 < len(body) and _only_counts(body[-1 - count], values, clues):
            count += 1
    if reading.layout == "long table":  # one number is no evidence, so only the label counts
        count = int(hints.says_only("totals?|sum", labels[-1]))
    reading.skip(body[len(body) - count :], "statistic")
    top = reading.body[:1] if len(reading.body) > 2 and numeric else []
    reading.skip(
        (
            r
            for r in top
            if hints.says_only("totals?|sum|average|mean", r.first) and not clues.is_name(r.first)
        ),
        "statistic",
    )
    if not reading.body:
        raise reading.table.error("there are no rows under the header", lines[0])


def _is_sentence(cell: str) -> bool:
    return (
        ": " in cell
        or cell.count(" ") > 4
        or cell.startswith("*")
        or (cell.count(" ") > 1 and cell[-1] in "!:")
        or (cell.count(" ") > 2 and cell[-1] == ".")
    )


def _only_counts(row: Row, values: list[int], clues: Clues) -> bool:
    cells = [row.cells[column] for column in values if row.cells[column]]
    return (
        len(cells) > (len(values) > 1)
        and all(is_number(c) and not clues.is_partner(c) for c in cells)
        and (clues.partners is None or len(cells) > 1)
    )
