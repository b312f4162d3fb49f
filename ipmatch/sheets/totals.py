"""Recognising rows and columns that are worked out from the others, such as totals and means.

A label can mislead: `Max` may be a student, and `Keskiarvo` a mean. So the numbers are compared
with the usual statistics, and a match counts if it is unlikely to be luck. The same test serves
for rows and for columns, and a *series* here is either.
"""

import re
import statistics
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from ipmatch.sheets import headings
from ipmatch.sheets.cells import CellTest, is_blank, is_number, number_in

_Statistic = Callable[[Sequence[float]], float]
_STATISTICS: tuple[_Statistic, ...] = (sum, statistics.fmean, max, min, len, statistics.median)
_MAX_STATISTIC_SERIES = 6
# Words that may stand in a statistic's label, as in `Sum of scores`.
_LABEL_WORDS = (
    "scores?|ranks?|ratings?|marks?|points|seats|places|students|capacity|of|per|all|overall"
)

# A match is no coincidence if its chance is below these.
_MAX_CHANCE = 1e-3
_MAX_CHANCE_WITH_LABEL = 0.1
# Rough chances that one cell matches by luck.
_CHANCE_PER_TERM_OF_SUM = 0.3
_CHANCE_OF_FINER_MEAN = 0.02
_MAX_TERMS_COUNTED = 9
_MAX_DECIMALS_COMPARED = 9
_ROUNDING_ERROR = 0.51  # in units of a cell's last digit

_MIN_NUMBERS = 3  # with fewer, a match says little
_MIN_NUMBERS_FOR_LONG_DECIMALS = 5


class _Observation(NamedTuple):
    """One cell of a possible statistic. Equal observations are one piece of evidence.

    Attributes:
        value: The cell's number.
        precision: The unit of its last digit.
        inputs: The numbers that it would be worked out from, sorted.
        finer_tag: 0 unless it has more decimals than its inputs, as a mean would. A cell that
            nobody would type gets a tag of its own, so that it counts even if it has an equal.
    """

    value: float
    precision: float
    inputs: tuple[float, ...]
    finer_tag: int


def count_statistics(
    labels: Sequence[str],
    series: Sequence[Sequence[str]],
    is_name: CellTest,
    *,
    are_columns: bool = False,
) -> int:
    """Return how many of the last series are statistics of those before them.

    Each series has a label. One whose label passes `is_name` is data, and so is all before it.
    """
    has_numbers = any(number_in(cell) is not None for cells in series[-1:] for cell in cells)
    if not (has_numbers or any(headings.mentions(headings.STATISTIC, one) for one in labels[-1:])):
        return 0  # which spares a pass over a long sheet of names
    count = 0
    earliest = max(len(series) - _MAX_STATISTIC_SERIES, 1)
    for start in reversed(range(earliest, len(series))):
        if is_name(labels[start]):
            break
        inputs = list(zip(*series[:start], strict=True))
        block = list(zip(labels[start:], series[start:], strict=True))
        if all(
            _is_statistic(label, cells, inputs, is_alone=len(block) == 1, is_column=are_columns)
            for label, cells in block
        ):
            count = len(block)
    return count


def _is_statistic(
    label: str,
    cells: Sequence[str],
    inputs: Sequence[Sequence[str]],
    *,
    is_alone: bool,
    is_column: bool,
) -> bool:
    """Judge one series. `inputs` has, for each cell, the cells that it would be worked out from.

    `is_alone` says that no other series is taken for a statistic together with this one.
    """
    could_be_name = headings.says_only("max|min|media", label)
    is_labelled = headings.mentions(headings.STATISTIC, label)
    has_no_other_words = headings.says_only(f"{headings.STATISTIC}|{_LABEL_WORDS}", label)
    if is_labelled and has_no_other_words and not could_be_name:
        return all(is_blank(cell) or is_number(cell) or cell[0] == "#" for cell in cells)
    observations = _observe(cells, inputs, may_have_gaps=not (is_column or could_be_name))
    if not observations:
        return False
    chances = [
        _chance_of_match(statistic, observations)
        for statistic in _STATISTICS
        if _matches(statistic, observations)
    ]
    if not chances:
        return False
    chance = min(chances)
    if could_be_name:
        number_count = sum(map(is_number, cells))
        has_enough_numbers = number_count >= _MIN_NUMBERS and len(inputs[0]) >= _MIN_NUMBERS
        return chance < _MAX_CHANCE or not is_alone or has_enough_numbers
    max_chance = _MAX_CHANCE_WITH_LABEL if is_labelled else _MAX_CHANCE
    return chance < max_chance or not label


def _observe(
    cells: Sequence[str], inputs: Sequence[Sequence[str]], may_have_gaps: bool
) -> set[_Observation]:
    """Return an observation for each number of the series.

    A gap is a cell with neither a number nor an error, although its inputs have numbers. Unless
    the series `may_have_gaps`, one gap makes the result empty.
    """
    observations: set[_Observation] = set()
    for cell, input_cells in zip(cells, inputs, strict=True):
        numbers = sorted(number for number in map(number_in, input_cells) if number is not None)
        value = number_in(cell)
        if value is None:
            if numbers and not cell.startswith("#") and not may_have_gaps:
                return set()
            continue
        decimals = _decimals(cell)
        is_finer = decimals > max(map(_decimals, input_cells), default=0)
        has_many_inputs = len(numbers) >= _MIN_NUMBERS_FOR_LONG_DECIMALS
        if is_finer and decimals > 1 and (cell[-1] == "0" or has_many_inputs):
            finer_tag = 1 + len(observations)  # nobody types 1.50 or 1.38 among whole numbers
        elif is_finer and len(numbers) >= _MIN_NUMBERS:
            finer_tag = 1
        else:
            finer_tag = 0
        precision = 0.1 ** min(decimals, _MAX_DECIMALS_COMPARED)
        observations.add(_Observation(value, precision, tuple(numbers) or (0,), finer_tag))
    return observations


@lru_cache(2**16)
def _decimals(cell: str) -> int:
    """Return how many decimals the cell's number shows. `85%` shows two."""
    fraction = re.search(r"[.,](\d+)", cell)
    digits = len(fraction[1]) if fraction else 0
    return digits + 2 if cell.endswith("%") else digits


def _matches(statistic: _Statistic, observations: set[_Observation]) -> bool:
    """Whether every value is that statistic of its inputs, up to rounding."""
    return all(
        abs(statistic(inputs) - value) <= _ROUNDING_ERROR * precision
        for value, precision, inputs, _ in observations
    )


def _chance_of_match(statistic: _Statistic, observations: set[_Observation]) -> float:
    """Estimate the chance that data would match the statistic by luck.

    Only sums and means give evidence. Ordinary data often equals a maximum, a count or the like.
    """
    chance = 1.0
    for value, precision, inputs, finer_tag in observations:
        if statistic is sum:
            terms = len(inputs) - inputs.count(0)
            if terms > 1:
                chance *= _CHANCE_PER_TERM_OF_SUM ** min(terms, _MAX_TERMS_COUNTED)
        elif statistic is statistics.fmean:
            if finer_tag:
                chance *= _CHANCE_OF_FINER_MEAN
            elif value not in inputs:
                spread = max(inputs) - min(inputs)
                chance *= precision / max(spread, precision)
    return chance
