"""Recognising a workbook that `write_workbook` wrote, and reading the allocation that it holds."""

import os

from ipmatch.formats import allocation_record
from ipmatch.formats.allocation_record import SavedAllocation
from ipmatch.formats.source import FilePath, Source
from ipmatch.market.errors import InputError
from ipmatch.sheets.workbooks import read_workbook, sheet_titles

# Every release has written these. The sheet with the whole record came later.
_OUR_TITLES = {"People", "Places", "Unplaced", "Record"}


def is_allocation(source: Source) -> bool:
    if not source.is_workbook:
        return False
    titles = set(sheet_titles(source))
    return titles >= _OUR_TITLES or saved_allocation(source) is not None


def open_allocation(given: object) -> Source | None:
    """Return the file if it is an allocation's workbook. A pipe is not tried: it is read once."""
    if not isinstance(given, str | os.PathLike) or not os.path.isfile(given):
        return None
    source = Source.open(given)
    return source if is_allocation(source) else None


def saved_allocation(source: Source) -> SavedAllocation | None:
    """Return the allocation as it was made, or None if the file does not hold it."""
    if not source.is_workbook or not {"People", allocation_record.SHEET} <= {*sheet_titles(source)}:
        return None
    (table,) = read_workbook(source, allocation_record.SHEET)[:1]
    return allocation_record.from_rows((row.cells for row in table.rows), source.name)


def require_saved_allocation(given: Source | FilePath, advice: str) -> SavedAllocation:
    """Return the allocation as it was made, or raise an error that ends with the advice."""
    source = given if isinstance(given, Source) else Source.open(given)
    saved = saved_allocation(source)
    if saved is not None:
        return saved
    if not is_allocation(source):
        raise InputError(
            f"this is not a workbook that ipmatch allocate wrote; {advice}", source.name
        )
    cause = f"this workbook has no sheet {allocation_record.SHEET} with the lists and the rules"
    if command := recorded_items(source).get("Command"):
        advice += f". It was made by: {command}"
    raise InputError(f"{cause}; {advice}", source.name)


def recorded_items(source: Source) -> dict[str, str]:
    """Return the items of the sheet Record, if there is one."""
    if not source.is_workbook or "Record" not in sheet_titles(source):
        return {}
    table = read_workbook(source, "Record")[0]
    return {row.cells[0]: "".join(row.cells[1:2]) for row in table.rows}
