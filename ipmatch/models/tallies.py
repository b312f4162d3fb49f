"""Counts of matched pairs, and 0-1 columns that say exactly whether a sum reaches a number."""

from typing import Any

import numpy as np

from ipmatch.market.arrays import Ints, changes, spans
from ipmatch.models.linear import NO_COLUMN, LinearModel

Term = tuple[Any, Any, Any]  # rows, columns and coefficients, as for `LinearModel.add_rows`
_SPAN = 2**32


def merged(count: int, terms: list[Term]) -> tuple[Ints, Ints, Ints]:
    """One term in which no row names a column twice."""
    parts = [np.broadcast_arrays(np.arange(count) if r is None else r, c, k) for r, c, k in terms]
    rows, columns, factors = (
        np.concatenate(part).astype(np.int64) for part in zip(*parts, strict=True)
    )
    present = columns != NO_COLUMN
    codes, which = np.unique((rows * _SPAN + columns)[present], return_inverse=True)
    return (
        codes // _SPAN,
        codes % _SPAN,
        np.bincount(which, factors[present], len(codes)).astype(np.int64),
    )


def indicators(
    model: LinearModel, count: int, terms: list[Term], least: Any, most: Any = None
) -> Ints:
    """For each row, a column that is 1 exactly if its sum is at least `least`. `most` bounds it."""
    rows, columns, factors = term = merged(count, terms)
    reach = factors * model.upper[columns]
    low, high, hint = (
        np.bincount(rows, values, count).astype(np.int64)
        for values in (np.minimum(reach, 0), np.maximum(reach, 0), factors * model.hint[columns])
    )
    high = high if most is None else np.minimum(high, most)
    flags = model.add_columns(count, hint=hint >= least)
    model.add_rows(count, term, (None, flags, low - least), lower=low)
    model.add_rows(count, term, (None, flags, -np.maximum(high - least + 1, 1)), upper=least - 1)
    return flags


class Tally:
    """How many columns an owner has matched, up to a rank. `running` keeps each count one term."""

    def __init__(
        self, model: LinearModel, owner: Ints, rank: Ints, columns: Ints, most: Ints, running: bool
    ) -> None:
        self.model, self.most, present = model, most, (columns != NO_COLUMN) & (owner >= 0)
        codes = self._code(owner[present], rank[present])
        order = np.argsort(codes, kind="stable")
        self.codes, self.columns, self.totals = codes[order], columns[present][order], None
        if running and len(codes):
            begins, owner = changes(self.codes), owner[present][order]
            step, sums = np.cumsum(begins) - 1, np.append(0, np.cumsum(model.hint[self.columns]))
            first, stop = self._span(owner[begins], rank[present][order][begins])
            totals = model.add_columns(
                len(first),
                np.minimum(most[owner[begins]], stop - first),
                sums[stop] - sums[first],
                branch=False,
            )
            before = np.where(changes(owner[begins]), NO_COLUMN, totals - 1)
            model.add_rows(
                len(totals),
                (None, totals, -1),
                (None, before, 1),
                (step, self.columns, 1),
                lower=0,
                upper=0,
            )
            self.totals = totals[step]

    @staticmethod
    def _code(owner: Ints, rank: Any) -> Ints:
        return owner.astype(np.int64) * _SPAN + rank + _SPAN // 2

    def _span(self, owner: Ints, rank: Any) -> tuple[Ints, Ints]:
        first = np.searchsorted(self.codes, owner.astype(np.int64) * _SPAN)
        return first, np.searchsorted(self.codes, self._code(owner, rank), "right")

    def up_to(self, owner: Ints, rank: Any = _SPAN // 4, factor: int = 1) -> Term:
        first, stop = self._span(owner, rank)
        if self.totals is not None:
            return None, np.where(stop > first, self.totals[stop - 1], NO_COLUMN), factor
        rows, members = spans(first, stop)
        return rows, self.columns[members], factor

    def reaches(self, owner: Ints, rank: Any = _SPAN // 4, least: Any = None) -> Ints:
        """Columns that say whether the count is `least`, by default the most that it can be."""
        least = np.broadcast_to(self.most[owner] if least is None else least, len(owner))
        (first, stop), rank = self._span(owner, rank), np.broadcast_to(rank, len(owner))
        flags, is_open = np.full(len(owner), NO_COLUMN), (stop - first >= least) & (owner >= 0)
        if self.totals is not None:  # with one seat the count is the answer
            single = is_open & (self.most[owner] == 1) & (least == 1)
            flags[single], is_open = self.totals[stop[single] - 1], is_open & ~single
        asked = np.flatnonzero(is_open)
        _, one, same = np.unique(
            (stop * _SPAN + least)[asked], return_index=True, return_inverse=True
        )
        one = asked[one]
        made = indicators(
            self.model,
            len(one),
            [self.up_to(owner[one], rank[one])],
            least[one],
            self.most[owner[one]],
        )
        flags[asked] = made[same]
        return flags
