"""Helpers for lists of lists that are stored flat."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]
Floats = NDArray[np.floating[Any]]


def offsets(lengths: Any) -> Ints:
    """Where each list starts, followed by the total length."""
    start = np.zeros(len(lengths) + 1, np.int32)
    np.cumsum(lengths, out=start[1:])
    return start


def owners(start: Ints) -> Ints:
    """For each item, the list that it is in."""
    return np.repeat(np.arange(len(start) - 1, dtype=np.int32), np.diff(start))


def spans(first: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """All the ranges `first[i]:stop[i]` end to end, as the arrays (i, member)."""
    lengths = stop - first
    which = np.repeat(np.arange(len(first)), lengths)
    shift = np.cumsum(lengths, dtype=np.int64) - lengths - first
    return which, np.arange(len(which)) - shift[which]


def changes(*keys: Ints) -> Mask:
    """Marks the items where a run of equal keys begins."""
    begins = np.zeros(len(keys[0]), bool)
    begins[:1] = True
    for key in keys:
        begins[1:] |= key[1:] != key[:-1]
    return begins


def sort_in_place(codes: Ints) -> Ints:
    """Sort 64-bit numbers that are not negative, and return where each one was."""
    bits = len(codes).bit_length()
    if int(codes.max(initial=0)).bit_length() + bits > 63:
        order = np.argsort(codes)
        codes[:] = codes[order]
        return order
    codes <<= bits  # carrying the position along is several times faster than argsort
    codes |= np.arange(len(codes))
    codes.sort()
    order = (codes & (2**bits - 1)).astype(np.int32)
    codes >>= bits
    return order
