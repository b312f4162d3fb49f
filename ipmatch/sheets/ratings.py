"""Recognising the cells that rate a partner: ranks, scores, and the words of a scale."""

from collections.abc import Iterable
from functools import lru_cache

from ipmatch.market.names import loose_key
from ipmatch.sheets import headings
from ipmatch.sheets.cells import counts_up, is_blank, is_number, number_in

MAX_WORDS_ON_SCALE = 9


def is_value(cell: str) -> bool:
    """Whether the cell is a number, or a rank such as `2nd choice`."""
    return is_number(cell) or headings.ordinal(cell) is not None


def ranks_in(cells: Iterable[str]) -> list[float]:
    """Return the value of each cell that is not blank. One that is no rank or number has -1."""
    return [rank for rank in map(_rank_in, cells) if rank is not None]


@lru_cache(2**16)
def _rank_in(cell: str) -> float | None:
    if is_blank(cell):
        return None
    value = headings.ordinal(cell) or number_in(cell)
    return -1 if value is None else value


def is_ranking(cells: Iterable[str]) -> bool:
    """Whether the cells that are not blank have the ranks from 0 or 1 on, each once."""
    ranks = ranks_in(cells)
    return max(ranks, default=0) <= len(ranks) and counts_up(map(str, ranks))


def parse_scale(scale: str) -> dict[str, int]:
    """Return the tier, from 0, of each word's loose key in a scale such as `Keen > Fine ~ OK`."""
    tier_of = {}
    for tier, words in enumerate(scale.split(">" if ">" in scale else ",")):
        for word in words.split("~"):
            tier_of[loose_key(word)] = tier
    return tier_of
