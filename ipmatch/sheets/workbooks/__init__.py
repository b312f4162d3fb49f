"""Reading workbooks (.xlsx, .xls and .ods) into tables, as they are seen on the screen.

Each format has a module that gives a loader for each visible sheet. This one picks the format.
"""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from ipmatch.formats.source import Source
from ipmatch.market import input_limits
from ipmatch.market.errors import InputError, quoted, some
from ipmatch.market.names import loose_key, printable
from ipmatch.sheets.grid import Table
from ipmatch.sheets.workbooks.ods import read_ods
from ipmatch.sheets.workbooks.worksheet import Loaders
from ipmatch.sheets.workbooks.xls import read_xls
from ipmatch.sheets.workbooks.xlsx import read_xlsx

_ZIP_SIGNATURE = b"PK"


def read_workbook(source: Source, title: str | None = None) -> list[Table]:
    """Return the visible sheets, or just that of the title. One of many is named `file#title`."""
    with _reporting_damage(source):
        loaders = _loaders(source)
        wanted = [own for own in loaders if title is None or loose_key(own) == loose_key(title)]
        if title is not None and not wanted:
            titles = some(list(map(quoted, loaders)))
            raise source.error(f"no sheet {quoted(title)}; there are {titles}")
        tables = []
        for own_title in wanted:
            name = f"{source.name}#{own_title}" if len(loaders) > 1 else source.name
            tables.append(loaders[own_title](name).to_table(own_title))
    return tables


def sheet_titles(source: Source) -> list[str]:
    """Return the titles of the visible sheets."""
    with _reporting_damage(source):
        return list(_loaders(source))


@contextmanager
def _reporting_damage(source: Source) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a damaged file can raise anything, a panic in Rust included
        detail = printable(error)[:80]
        cause = f"the workbook is damaged, protected or of an unknown kind ({detail})"
        raise source.error(cause) from None


def _loaders(source: Source) -> Loaders:
    return _read_archive(source) if source.data.startswith(_ZIP_SIGNATURE) else read_xls(source)


def _read_archive(source: Source) -> Loaders:
    """Open an .xlsx or .ods file. Both are zip archives."""
    archive = zipfile.ZipFile(io.BytesIO(source.data))
    # zipfile never unpacks more than a member declares, so the declared sizes can be trusted.
    unpacked_bytes = sum(member.file_size for member in archive.infolist())
    limit = input_limits.MAX_WORKBOOK_BYTES
    if unpacked_bytes > limit:
        raise source.error(f"the workbook unpacks to more than the limit of {limit:,} bytes")
    return read_ods(archive) if "content.xml" in archive.namelist() else read_xlsx(source, archive)
