"""`read` and `read_sheets`: making an instance from files.

The package `sheets` is imported only when a sheet is read, so that other inputs do not wait for it.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from ipmatch.formats.registry import FORMATS, detect
from ipmatch.formats.source import FilePath, Source
from ipmatch.market import input_limits
from ipmatch.market.dictionaries import from_series
from ipmatch.market.draft import warn_of_one_sided_entries
from ipmatch.market.errors import InputError, InputWarning, require_choice
from ipmatch.market.instance import Instance, market_of, origin_of
from ipmatch.market.names import Name
from ipmatch.market.origin import Origin

if TYPE_CHECKING:
    from ipmatch.sheets.opening import SheetInput


def read(path: FilePath, format: str | None = None, *, encoding: str | None = None) -> Instance:
    """Read an instance from one file.

    The file's content tells its format; docs/formats.md lists them. A sheet or a PrefLib file holds
    only one side's preferences. `read_sheets` adds the other side and the capacities.

    Args:
        path: The file.
        format: The name of a format, or `sheet`. By default it is detected.
        encoding: The encoding of a text file. By default it is detected.

    Returns:
        The instance.

    Raises:
        InputError: If the format or the encoding is unknown, or if the file cannot be read, is
            malformed or is too large. The error has the file and, where it is known, the line.

    Examples:
        >>> instance = ipmatch.read("data/clinics.txt")
        >>> instance.preferences("Amara")
        [['North'], ['Harbour']]
    """
    if format is not None:
        require_choice("format", format, [*FORMATS, "sheet"])
    return parse(Source.open(path, encoding), format)


def parse(source: Source, format: str | None = None) -> Instance:
    """Return the instance in a file that is already loaded. By default the format is detected."""
    with _recording_warnings() as messages:
        format = format or detect(source)
        if format == "sheet":
            return read_sheets(source)
        market = FORMATS[format].parse(source)
        warn_of_one_sided_entries(market, source.name)
    return Instance(market, Origin(warnings=messages, digests={source.name: source.digest}))


def read_sheets(  # noqa: PLR0913
    left: "SheetInput",
    right: "SheetInput | None" = None,
    capacities: "SheetInput | Mapping[Name, int] | None" = None,
    *,
    cells: str | None = None,
    right_cells: str | None = None,
    roommates: bool | None = None,
    id_column: str | None = None,
    columns: Sequence[str] | None = None,
    resubmissions: str | None = None,
    zeros: str | None = None,
    right_rows: str | None = None,
    encoding: str | None = None,
    blanks: str | None = None,
    right_blanks: str | None = None,
    scale: str | None = None,
    several: str | None = None,
    header_row: int | None = None,
    supervisors: "SheetInput | None" = None,
    priority: "SheetInput | None" = None,
    priority_column: str | None = None,
    team_column: str | None = None,
    team_lists: str | None = None,
) -> Instance:
    """Read an instance from spreadsheets, such as a web form's export and a list of places.

    A sheet is the path of a CSV or TSV file or of a workbook, or a pandas data frame.
    `book.xlsx#Title` picks one sheet of a workbook. Preferences may also be a PrefLib file.

    Each row and column gets a role from its cells and from the other sheets, and whatever is left
    out is named in an `InputWarning`. If two readings are plausible, an error shows both, with the
    option that picks each. docs/sheets.md shows the layouts, and docs/rules.md the columns that
    state rules. An option names a column by its heading, or by its position from 1 as a text.

    Args:
        left: The applicants' preferences, or those of roommates.
        right: The places' preferences. Without them, each place ranks its applicants equally.
        capacities: A sheet of places, or a dictionary or a pandas Series from their names to their
            capacities. Without it, or a column `capacity` in `right`, each place has one seat.
        cells: What the cells hold: `scores` (higher is better), `ranks` (lower is better) or
            `choices` (names). A matrix of plain numbers needs this.
        right_cells: The same for `right` and for the supervisors' rankings, if it differs.
        roommates: Whether the people of `left` choose each other. By default they do if it is
            the only sheet, and most of the names that they choose are their own.
        id_column: The column of `left` that has the names.
        columns: The columns of `left` that have the preferences. Choices are given best first.
        resubmissions: Which row to keep of someone who has several: the `first` or the `last`,
            by its time where there is one. By default several rows are an error.
        zeros: Whether a rank of 0, or a score of 0 or less, is `acceptable` or `unacceptable`. By
            default such a score is acceptable only in `right`, and a matrix may not have rank 0.
        right_rows: The side, `left` or `right`, whose names run down the matrix in `right`. By
            default the names tell.
        encoding: The encoding of the text files. By default it is detected.
        blanks: Whether a blank is `unacceptable`, which is the default, or ranked `last`.
        right_blanks: The same for `right`, if it differs.
        scale: The acceptable words of a matrix of words, best first, as in
            `"Keen > Possible ~ Fine"`.
        several: Whether names in one cell, as in `Lab, Farm`, are a `tie`, are in `order`, or are
            `no` list but one name. By default the sheet tells.
        header_row: The row of `left` that has the headings, from 1, or 0 if it has none.
        supervisors: A sheet of supervisors, with their limits and perhaps their minimums, places
            and rankings.
        priority: A sheet with a mark for each applicant.
        priority_column: The column of `priority` that has the marks, if several could.
        team_column: The column of `left` that has the teams, unless it is headed `team`.
        team_lists: How to merge the lists of a team's members: take the `first` member's, keep
            the places in `common`, or order all by the `sum` of their choices. By default the
            lists must agree.

    Returns:
        The instance, with the rules that the sheets state. `inspect` shows how it was read. Its
        names are text, but a side whose ids were integers in a data frame or a dictionary keeps
        them as integers.

    Raises:
        InputError: If an option has an unknown value, or a sheet cannot be read, is ambiguous or
            has faulty cells. One error lists up to 20 faults of a sheet, each with its cell.

    Examples:
        >>> instance = ipmatch.read_sheets("data/form.csv", capacities="data/places.csv")
        >>> instance.preferences("Bo")
        [['Robotics'], ['Water filters']]
        >>> instance.capacity("Robotics")
        3
        >>> marked = ipmatch.read_sheets("data/form.csv", "data/marks.csv", cells="scores")
        >>> marked.preferences("Bridges")
        [['Émile', 'Ivo'], ['Chen', 'Farah', 'Jun'], ['Amara', 'Goran']]
    """
    from ipmatch.sheets.assembly import Assembly
    from ipmatch.sheets.integer_names import with_integer_names
    from ipmatch.sheets.opening import digests, open_books
    from ipmatch.sheets.options import ReaderOptions
    from ipmatch.sheets.rules import SheetRules
    from ipmatch.sheets.summary import summarise

    _require_choices("kind of cells", ("choices", "scores", "ranks"), cells, right_cells)
    _require_choices("rule for resubmissions", ("first", "last"), resubmissions)
    _require_choices("rule for zeros", ("acceptable", "unacceptable"), zeros)
    _require_choices("rule for blanks", ("unacceptable", "last"), blanks, right_blanks)
    _require_choices("rule for several names", ("tie", "order", "no"), several)
    _require_choices("rule for teams' lists", ("first", "common", "sum"), team_lists)
    _require_choices("side of the rows", ("left", "right"), right_rows)
    if header_row is not None:
        input_limits.require_integer("the header row", header_row)
    is_one_sheet = all(sheet is None for sheet in (right, capacities, supervisors, priority))
    if roommates and not is_one_sheet:
        raise InputError("roommates have one sheet, and no capacities, supervisors or priority")
    if right is None and (right_cells or right_blanks or right_rows):
        message = "there is no right sheet, so the options for it have no effect"
        warnings.warn(message, InputWarning, stacklevel=2)

    shared = ReaderOptions(resubmissions=resubmissions, zeros=zeros, scale=scale, several=several)
    left_options = replace(
        shared,
        cells=cells,
        id_column=_as_text(id_column),
        columns=_as_texts(columns),
        blanks=blanks,
        header_row=header_row,
        team_column=_as_text(team_column),
    )
    right_options = replace(
        shared,
        cells=right_cells or cells,
        blanks=right_blanks or blanks,
        rows=right_rows,
        is_right=True,
    )
    rules = SheetRules(ranking_cells=right_options.cells)
    assembly = Assembly(left_options, right_options, team_lists, rules)
    seats_by_name, places = _dictionary_or_sheet(capacities)

    with _recording_warnings() as messages:
        books = open_books([left, right, places, supervisors, priority], encoding)
        left_book, right_book, places_book, supervisors_book, priority_book = books
        if left_book is None:
            raise InputError("expected a sheet of preferences, not None")
        market = assembly.read_market(
            left_book,
            right_book,
            capacities=places_book or seats_by_name,
            roommates=roommates if is_one_sheet else False,
        )
        market = rules.apply(market, supervisors_book, priority_book, _as_text(priority_column))
        assembly.warn_of_unread_sheets(books)
        warn_of_one_sided_entries(market)
    market = with_integer_names(market, assembly.readings, seats_by_name or ())
    origin = replace(summarise(assembly, market), warnings=messages, digests=digests(books))
    return Instance(market, origin)


def _dictionary_or_sheet(
    capacities: "SheetInput | Mapping[Name, int] | None",
) -> "tuple[Mapping[Name, int] | None, SheetInput | None]":
    """Return the capacities as the first of the two if they are by name, and else as the second."""
    capacities = from_series(capacities)
    if isinstance(capacities, Mapping):
        return capacities, None
    if hasattr(capacities, "itertuples"):
        from ipmatch.sheets.grid import with_headings_of_places

        return None, with_headings_of_places(capacities)
    return None, capacities


def _require_choices(kind: str, allowed: Sequence[str], *values: str | None) -> None:
    """Refuse any value that is given and is not allowed."""
    for value in values:
        if value is not None:
            require_choice(kind, value, allowed)


def _as_text(column: str | None) -> str | None:
    """Return an option that names one column as text. It may be a number."""
    return None if column is None else str(column)


def _as_texts(columns: Sequence[str] | None) -> Sequence[str] | None:
    """Return the option `columns` as texts. It may be one heading, or have numbers in it."""
    if isinstance(columns, str):
        return [columns]
    return list(map(str, columns)) if columns else columns


def with_rule_sheets(
    instance: Instance,
    supervisors: "SheetInput | None",
    priority: "SheetInput | None",
    priority_column: str | None,
    encoding: str | None,
) -> Instance:
    """Return an instance from any source with the rules of these sheets, as in `read_sheets`."""
    from ipmatch.sheets.opening import digests, open_books
    from ipmatch.sheets.review import describe
    from ipmatch.sheets.rules import SheetRules

    rules = SheetRules()
    origin = origin_of(instance)
    with _recording_warnings() as messages:
        books = open_books([supervisors, priority], encoding)
        supervisors_book, priority_book = books
        market = rules.apply(
            market_of(instance), supervisors_book, priority_book, _as_text(priority_column)
        )
    origin = replace(
        origin,
        readings=[*origin.readings, *map(describe, rules.readings)],
        warnings=[*origin.warnings, *messages],
        digests={**origin.digests, **digests(books)},
        has_priority=priority is not None,
    )
    return Instance(market, origin)


@contextmanager
def _recording_warnings() -> Iterator[list[str]]:
    """Hold back the block's warnings, and give each different one when the block ends.

    The list that is yielded then gets the texts of the input warnings among them.
    """
    messages: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            yield messages
    finally:
        by_text = {str(warning.message): warning for warning in caught}
        for text, warning in by_text.items():
            if issubclass(warning.category, InputWarning):
                messages.append(text)
            # The levels are this function, contextlib, the function with the block, and its caller.
            warnings.warn(warning.message, stacklevel=4)
