"""Making a table from a pandas data frame, or from a dictionary of marks."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeGuard

import numpy as np

from ipmatch.market.names import AnyName
from ipmatch.sheets import headings
from ipmatch.sheets.grid import Table, cell_text
from ipmatch.sheets.written_lists import text_with_lists

if TYPE_CHECKING:
    from pandas import DataFrame


def is_frame(given: object) -> TypeGuard["DataFrame"]:
    """Recognise a data frame without importing pandas."""
    return hasattr(given, "itertuples")


def table_from_marks(marks: Mapping[AnyName, object]) -> Table:
    rows = [("name", "mark"), *marks.items()]
    return Table.from_lines("priority", enumerate((list(map(cell_text, row)) for row in rows), 1))


def table_from_frame(frame: "DataFrame") -> Table:
    """Read a pandas data frame, whose column labels are line 1."""
    if _index_holds_names(frame):
        heading = None  # the levels of a multiple index keep their own headings
        if frame.index.nlevels == 1:
            heading = frame.index.name or "name"
        frame = frame.reset_index(names=heading, allow_duplicates=True)
    values = list(
        frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    )
    rows = [list(map(text_with_lists, row)) for row in values]
    rows.insert(0, list(map(cell_text, frame.columns)))
    table = Table.from_lines("data frame", enumerate(rows, 1))
    for column, label in enumerate(frame.columns):
        if is_integer(label):
            table.integer_headings.add(column)
        if any(is_integer(row[column]) for row in values):
            table.integer_columns.add(column)
    return table


def is_integer(value: object) -> bool:
    """A whole float counts, since pandas turns a column of integers with a blank into floats."""
    if isinstance(value, float):
        return value.is_integer()
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def with_headings_of_places(frame: "DataFrame") -> "DataFrame":
    """Head a frame of a dictionary's items. If all are numbers, its index would pass for names."""
    if list(frame.columns) == [0, 1] and frame.index.tolist() == list(range(len(frame))):
        return frame.set_axis(["place", "capacity"], axis="columns")
    return frame


def _index_holds_names(frame: "DataFrame") -> bool:
    """An index of unnamed integers only counts rows, unless no column could hold the names."""
    is_count = frame.index.name is None and frame.index.dtype.kind in "iu"
    is_numeric = all(dtype.kind in "iuf" for dtype in frame.dtypes)
    starts_with_names = len(frame.columns) > 0 and headings.is_generic(str(frame.columns[0]))
    has_places = any(headings.says_only(headings.PLACE, str(label)) for label in frame.columns)
    are_all_choices = all(headings.is_choice(str(label)) for label in frame.columns)
    return not is_count or are_all_choices or (is_numeric and not (starts_with_names or has_places))
