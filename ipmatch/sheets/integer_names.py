"""Giving integer ids back as integers.

The readers work on text, so an id of 17 in a data frame becomes the name "17". Once the market is
built, a side gets integers for names if it was given integers, and if all its names are such
numbers. The names from a file stay text, since a file may hold `007`.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ipmatch.market.market import Market
from ipmatch.market.names import Name
from ipmatch.sheets.frames import is_integer
from ipmatch.sheets.reading import Reading

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")


def with_integer_names(
    market: Market, readings: Sequence[Reading], given_places: Iterable[Name]
) -> Market:
    """`given_places` are the keys of a dictionary of capacities, if there was one."""
    is_left_integer = False
    is_right_integer = any(map(is_integer, given_places))
    for reading in readings:
        has_integer_owners, has_integer_partners = _has_integers(reading)
        if reading.options.is_right or reading.layout == "list":
            is_left_integer |= has_integer_partners
            is_right_integer |= has_integer_owners
        else:
            is_left_integer |= has_integer_owners
            is_right_integer |= has_integer_partners
    if not (is_left_integer or is_right_integer):
        return market
    if market.n_left is None:
        return replace(market, names=_as_integers(market.names))
    left = market.names[: market.n_left]
    right = market.names[market.n_left :]
    if is_left_integer:
        left = _as_integers(left)
    if is_right_integer:
        right = _as_integers(right)
    return replace(market, names=left + right)


def _has_integers(reading: Reading) -> tuple[bool, bool]:
    """Whether integers name those who have the sheet's lists, and those who are listed."""
    table = reading.table
    down = not table.integer_columns.isdisjoint(reading.columns_with("name"))
    across = not table.integer_headings.isdisjoint(reading.columns_with("place"))
    across |= not table.integer_columns.isdisjoint(reading.columns_with("choice", "partner"))
    return (across, down) if reading.is_transposed else (down, across)


def _as_integers(names: tuple[Name, ...]) -> tuple[Name, ...]:
    texts = list(map(str, names))
    return tuple(map(int, texts)) if all(map(_INTEGER.fullmatch, texts)) else names
