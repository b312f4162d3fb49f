"""How an option refers to columns: by heading, by position from 1, by letter, or as `2-9`."""

import csv
import io
import re
from collections.abc import Sequence

from ipmatch.market.errors import InputError, did_you_mean, quoted
from ipmatch.market.names import loose_key
from ipmatch.sheets.grid import column_letter

_MIN_COLUMNS_IN_RANGE = 6  # fewer are clearer one by one

# The headings as they were understood, and then each row of the header as it was written.
HeadingRows = Sequence[Sequence[str]]


def split_at_commas(text: str) -> list[str]:
    """Split names that have commas between them. A name with a comma goes in double quotes."""
    rows = csv.reader([" ".join(text.splitlines())], skipinitialspace=True)
    return [name.strip() for name in next(rows, [])]


def join_with_commas(names: Sequence[str]) -> str:
    """Return a text that `split_at_commas` splits into these names."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="").writerow(names)
    return stream.getvalue()


def find_columns(names: Sequence[str], heading_rows: HeadingRows) -> list[int]:
    """Return the columns that the names mean, each once. A heading goes before all else."""
    columns = []
    for name in names:
        found = _find(name, heading_rows)
        if found is not None:
            columns += found
            continue
        for part in split_at_commas(name) or [name]:
            found = _find(part, heading_rows)
            if found is None:
                raise InputError(f"no column {quoted(part)}{did_you_mean(part, heading_rows[0])}")
            columns += found
    return list(dict.fromkeys(columns))


def _find(name: str, heading_rows: HeadingRows) -> list[int] | None:
    key = loose_key(name)
    for cells in heading_rows:
        keys = list(map(loose_key, cells))
        if keys.count(key) > 1:
            raise InputError(f"several columns are headed {quoted(name)}; give its letter")
        if key in keys:
            return [keys.index(key)]
    width = len(heading_rows[0])
    if positions := re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", name):
        first = int(positions[1])
        last = int(positions[2] or first)
        return list(range(first - 1, last)) if 1 <= first <= last <= width else None
    return [column for column in range(width) if column_letter(column) == name] or None


def refer_to(columns: Sequence[int], heading_rows: HeadingRows) -> str:
    """Return a text for which `find_columns` gives these columns, whatever the headings are."""
    taken = {loose_key(cell) for cells in heading_rows for cell in cells}
    is_run = list(columns) == list(range(columns[0], columns[-1] + 1))
    if is_run and len(columns) >= _MIN_COLUMNS_IN_RANGE:
        return f"{columns[0] + 1}-{columns[-1] + 1}"
    names = []
    for column in columns:
        position = str(column + 1)
        candidates = (position, column_letter(column), f"{position}-{position}")
        names.append(next((name for name in candidates if name.lower() not in taken), position))
    return ",".join(names)
