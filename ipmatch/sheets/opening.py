"""From what the user gave to the one table that is meant."""

import os
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ipmatch.formats.source import Source, agree_on_code_page
from ipmatch.market.errors import InputError, InputWarning, quoted, some
from ipmatch.market.names import Directory, loose_key
from ipmatch.sheets.entries import pieces
from ipmatch.sheets.grid import Table, frame_table, text_table

_VOCABULARY_ROWS = 3000


class Book:
    """A data frame or a path, which may end in `#Sheet` for a workbook."""

    def __init__(self, given: Any, encoding: str | None) -> None:
        self.source: Source | None = None
        self._tables, self._sheet = None, None
        if hasattr(given, "itertuples"):
            self._tables = [frame_table(given)]
            return
        path = os.fspath(given) if isinstance(given, str | os.PathLike) else ""
        split = re.fullmatch(r"(.*\.(?:xls[xm]?|ods))#(.+)", path, re.I)
        if split and not os.path.exists(path):
            given, self._sheet = split.groups()
        self.source = given if isinstance(given, Source) else Source.open(given, encoding)

    @property
    def name(self) -> str:
        return self.source.name if self.source else "data frame"

    @property
    def is_workbook(self) -> bool:
        return self.source is not None and self.source.is_workbook

    @property
    def tables(self) -> list[Table]:
        if self._tables is None:
            self._tables = [table for table in self._read() if table.rows]
        if not self._tables or not self._tables[0].rows:
            raise InputError("the table is empty", self.name, 1)
        return self._tables

    def _read(self) -> list[Table]:
        assert self.source is not None
        if not self.source.is_workbook:
            return [text_table(self.source)]
        from ipmatch.sheets.workbook import read_workbook

        sheets = read_workbook(self.source)
        named = [t for title, t in sheets.items() if loose_key(title) == loose_key(self._sheet)]
        if self._sheet is not None and not named:
            raise self.source.error(
                f"no sheet {quoted(self._sheet)}; there are {some(list(map(quoted, sheets)))}"
            )
        return list(sheets.values()) if self._sheet is None else named[:1]

    def pick(self, merit: Callable[[Table], int], taken: Sequence[Table | None] = ()) -> Table:
        """The sheet of the highest merit. One that cannot be read has none."""
        names = [table.name for table in taken if table]
        tables = [table for table in self.tables if table.name not in names] or self.tables
        if len(tables) == 1:
            return tables[0]

        def tried(table: Table) -> tuple[int, bool]:
            is_tabular = sum(row.filled > 1 for row in table.rows[:50]) > 1
            try:
                with silence():
                    return merit(table), is_tabular
            except InputError:
                return 0, is_tabular

        merits = list(map(tried, tables))
        best = [table for table, own in zip(tables, merits, strict=True) if own == max(merits)]
        if len(best) > 1:
            cause = (
                "several sheets could be meant; give one of "
                f"{some([quoted(t.name) for t in best], 9)}"
            )
            raise InputError(cause, self.name)
        return best[0]

    def vocabulary(self, but: Table | None, rows: int | None = _VOCABULARY_ROWS) -> Directory:
        """All that could be a name in it."""
        tables = [table for table in self.tables if but is None or table.name != but.name]
        cells = {cell for table in tables for row in table.rows[:rows] for cell in row.cells}
        top = [cell for table in tables for row in table.rows[:30] for cell in row.cells]
        cells.update(part for cell in top for part in re.split(r"[][]| - |: ", cell))
        cells.update(*(pieces(cell) for cell in list(cells)[:20_000]))
        return Directory(list(set(map(loose_key, cells)) - {""}))


def open_books(givens: Sequence[Any], encoding: str | None) -> list[Book | None]:
    books = [None if given is None else Book(given, encoding) for given in givens]
    agree_on_code_page([book.source for book in books if book and book.source])
    return books


def digests(books: Sequence[Book | None]) -> dict[str, str]:
    sources = [book.source for book in books if book and book.source]
    return {source.name: source.digest for source in sources}


@contextmanager
def silence() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        yield
