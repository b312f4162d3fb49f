"""Reading xlsx workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from ipmatch.formats.source import Source
from ipmatch.market import limits
from ipmatch.market.errors import InputError
from ipmatch.market.names import printable
from ipmatch.sheets.grid import Table, cell_text

_FORMULA_WITHOUT_VALUE = re.compile(rb'(?<!t="str")><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_MOST_ROWS = 1_048_576


def read_workbook(source: Source) -> dict[str, Table]:
    """The visible sheets by title."""
    import openpyxl

    try:
        _inspect(source)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return {
                sheet.title: Table.of(
                    source.name + (f"#{sheet.title}" if len(sheets) > 1 else ""),
                    _rows(source, sheet),
                )
                for sheet in sheets
            }
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged archive can make the libraries raise anything
        cause = f"this is not an .xlsx workbook, or it is damaged ({printable(error)[:80]})"
        raise source.error(cause) from None


def _inspect(source: Source) -> None:
    """zipfile never unpacks more than a member declares, so the declared sizes can be trusted."""
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_WORKBOOK_BYTES:
            most = limits.MAX_WORKBOOK_BYTES
            raise source.error(f"the workbook unpacks to more than the limit of {most:,} bytes")
        for name in archive.namelist():
            if "worksheets/" in name and _FORMULA_WITHOUT_VALUE.search(archive.read(name)):
                raise source.error("a formula has no saved value; open the workbook and save it")


def _rows(source: Source, sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs declare too few rows, and others a million
    cells = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(values)
        if cells > limits.MAX_CELLS or line > _MOST_ROWS:
            cause = f"the sheet has more rows or cells than the limit of {limits.MAX_CELLS:,} cells"
            raise source.error(cause, line)
        yield line, [cell_text(value) for value in values]
