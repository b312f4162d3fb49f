"""Opening what the user gave, and picking the one table of a workbook that is meant."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

from ipmatch.formats.source import FilePath, Source, agree_on_code_page
from ipmatch.market.errors import InputError, quoted, some, suppress_input_warnings
from ipmatch.market.names import Directory, loose_key
from ipmatch.market.questions import Answer, Question
from ipmatch.sheets.entries import pieces
from ipmatch.sheets.frames import is_frame, table_from_frame
from ipmatch.sheets.grid import TOP_ROWS, Table, table_from_text, warn
from ipmatch.sheets.labels import label_parts
from ipmatch.sheets.written_lists import with_lists_spelt_out

if TYPE_CHECKING:
    from pandas import DataFrame

SheetInput: TypeAlias = "FilePath | Source | DataFrame"

_MAX_CELLS_SPLIT = 20_000  # into the several names that they may hold


class Book:
    """One input, which has several tables if it is a workbook and otherwise one.

    Attributes:
        source: The file, or None for a data frame.
        option: The argument of `read_sheets` that gave it, or an empty text.
        sheet_title: The sheet of a workbook that the path named, if it did.
        picked: The tables that were picked to be read.
    """

    def __init__(self, given: "SheetInput | Table", encoding: str | None, option: str = "") -> None:
        """Open a data frame or a file. A workbook's path may end in `#Title` to name one sheet."""
        self.source: Source | None = None
        self.option = option
        self.picked: list[Table] = []
        self.sheet_title: str | None = None
        self._tables: list[Table] | None = None  # a file is parsed only when they are asked for
        if isinstance(given, Table):
            self._tables = [given]
        elif is_frame(given):
            self._tables = [table_from_frame(given)]
        elif isinstance(given, Source):
            self.source = given
        else:
            path, self.sheet_title = path_and_title(given)
            self.source = Source.open(path, encoding)

    @property
    def name(self) -> str:
        return self.source.name if self.source else "data frame"

    @property
    def is_workbook(self) -> bool:
        return self.source is not None and self.source.is_workbook

    @property
    def tables(self) -> list[Table]:
        """The tables that have rows. It is an error if there is none."""
        if self._tables is None and self.source is not None:
            self._tables = [table for table in self._parse(self.source) if table.rows]
        if not self._tables or not self._tables[0].rows:
            raise InputError("the table is empty", self.name, 1)
        return self._tables

    def _parse(self, source: Source) -> list[Table]:
        if not source.is_workbook:
            return [table_from_text(source)]
        from ipmatch.sheets.workbooks import read_workbook

        return read_workbook(source, self.sheet_title)

    def tables_other_than(self, taken: Sequence[Table]) -> list[Table]:
        """Return the tables that are not taken for another purpose, or all if there is no other."""
        taken_names = [table.name for table in taken]
        return [table for table in self.tables if table.name not in taken_names] or self.tables

    def find(self, title: str) -> Table | None:
        key = loose_key(title)
        return next((one for one in self.tables if one.title and loose_key(one.title) == key), None)

    def titled(self, title: str) -> Table:
        """Return the workbook's sheet of that title, or raise an error that lists the titles."""
        table = self.find(title)
        if table is None and not self.is_workbook:
            raise InputError("--tabs is for a workbook, and this is none", self.name)
        if table is None:
            titles = some([quoted(table.title) for table in self.tables])
            raise InputError(f"no sheet {quoted(title)}; there are {titles}", self.name)
        return table

    def pick(self, suitability: Callable[[Table], int]) -> Table:
        """Return the most suitable table, or ask if several suit equally.

        A table for which `suitability` raises an input error counts as 0.
        """

        def rate(table: Table) -> tuple[int, bool]:
            try:
                with suppress_input_warnings():
                    return suitability(table), table.is_tabular
            except InputError:
                return 0, table.is_tabular

        best = self.tables
        if len(best) > 1:
            ratings = {table: rate(table) for table in self.tables}
            best_rating = max(ratings.values())
            best = [table for table, rating in ratings.items() if rating == best_rating]
        if len(best) > 1 and not self.option:
            names = some([quoted(table.name) for table in best], 9)
            raise InputError(f"several sheets could be meant; give one of {names}", self.name)
        if len(best) > 1:
            self.ask_which(list(map(self.answer, best)), is_first_taken=False)
        self.picked.append(best[0])
        return best[0]

    def answer(self, table: Table) -> Answer:
        """Return the answer that this is the sheet to read."""
        options = {"tabs": table.title} if self.option == "left" else {self.option: table.name}
        return Answer(quoted(table.name), options)

    def ask_which(self, answers: Sequence[Answer], is_first_taken: bool) -> None:
        text = "several sheets could be meant; which is it?"
        Question(text, answers, self.name, is_first_taken=is_first_taken).ask()

    def vocabulary(self, *, without: Table | None, max_rows: int | None = None) -> Directory:
        """Return the loose keys of all that could be a name in the tables, or in their first rows.

        `without` is the table that this is to help read, which may be in the same workbook.
        """
        names = [] if without is None else [part.name for part in without.parts]
        tables = [with_lists_spelt_out(table) for table in self.tables if table.name not in names]
        texts: dict[str, None] = {}
        for table in tables:
            for row in table.rows[:max_rows]:
                texts.update(dict.fromkeys(row.cells))
        # A heading may have a name after a question, as in `Rank the projects [Robotics]`.
        for table in tables:
            for row in table.rows[:TOP_ROWS]:
                for cell in row.cells:
                    texts.update(dict.fromkeys(re.split(r"[][]| - |: ", cell)))
        for text in list(texts)[:_MAX_CELLS_SPLIT]:
            for piece in (text, *pieces(text)):
                texts.update(dict.fromkeys((piece, *label_parts(piece))))
        return Directory(list(set(map(loose_key, texts)) - {""}))


def path_and_title(given: FilePath) -> tuple[FilePath, str | None]:
    """Split `book.xlsx#Answers`, unless a file has just that name."""
    if isinstance(given, str | os.PathLike):  # `Source.open` refuses anything else
        path = os.fspath(given)
        match = re.fullmatch(r"(.*\.(?:xls[xm]?|ods))#(.+)", path, re.I)
        if match and not os.path.exists(path):
            return match[1], match[2]
    return given, None


def open_books(
    inputs: Mapping[str, "SheetInput | Table | None"], encoding: str | None
) -> list[Book | None]:
    """Open inputs, by their option, that are used together and so share a code page."""
    books = [
        None if given is None else Book(given, encoding, option) for option, given in inputs.items()
    ]
    agree_on_code_page(_sources(books))
    for source in _sources(books):
        if not source.is_workbook:
            _ = source.text  # decoding may warn, which a silent trial reading would hide
    return books


def warn_of_unread_sheets(books: Sequence[Book | None]) -> None:
    """Name the sheets of the workbooks that were not picked for any purpose."""
    workbooks = [book for book in books if book is not None and book.is_workbook]
    picked = {table.name for book in workbooks for table in book.picked}
    names = (table.name for book in workbooks for table in book.tables)
    unread = dict.fromkeys(quoted(name) for name in names if name not in picked)
    if unread:
        warn(f"sheets that are not read: {some(unread, 9)}")


def digests(books: Sequence[Book | None]) -> dict[str, str]:
    """Return the SHA-256 digest of each file, by name."""
    return {source.name: source.digest for source in _sources(books)}


def _sources(books: Sequence[Book | None]) -> list[Source]:
    return [book.source for book in books if book and book.source]
