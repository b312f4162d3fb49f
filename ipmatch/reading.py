"""`read` and `read_sheets`: an instance from files."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ipmatch.formats.registry import FORMATS, detect
from ipmatch.formats.source import FilePath, Source
from ipmatch.market import limits
from ipmatch.market.draft import warn_of_one_sided_entries
from ipmatch.market.errors import InputError, InputWarning, require_choice
from ipmatch.market.instance import Instance, market_of, origin_of
from ipmatch.market.origin import Origin


def read(path: FilePath, format: str | None = None, *, encoding: str | None = None) -> Instance:
    """An instance from one file, whose content tells its format (docs/formats.md).

    A sheet or a PrefLib file holds one side; `read_sheets` adds the other side and capacities.
    """
    if format is not None:
        require_choice("format", format, [*FORMATS, "sheet"])
    return parse(Source.open(path, encoding), format)


def parse(source: Source, format: str | None = None) -> Instance:
    with _recorded() as said:
        if (format := format or detect(source)) == "sheet":
            return read_sheets(source)
        market = FORMATS[format].parse(source)
        warn_of_one_sided_entries(market, source.name)
    return Instance(market, Origin(warnings=said, digests={source.name: source.digest}))


def read_sheets(
    left: Any,
    right: Any = None,
    capacities: Any = None,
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
    supervisors: Any = None,
    priority: Any = None,
    priority_column: str | None = None,
    team_column: str | None = None,
    team_lists: str | None = None,
) -> Instance:
    """An instance from CSV or TSV files, workbooks, PrefLib files or frames (docs/sheets.md).

    right          without it, that side is indifferent
    capacities     a table or a dictionary; without it each place has one seat
    cells          what a matrix holds, `scores` or `ranks`; by default cells are `choices`
    right_cells    the same for `right`, if it differs
    roommates      whether the people of `left` choose each other; by default their names tell
    id_column, columns   the headings in `left` of the names, and of the preferences
    resubmissions  keep the `first` or `last` row of someone who has two
    zeros          whether a 0 in a matrix is `acceptable` or `unacceptable`
    right_rows     the side, `left` or `right`, whose names run down the right side's matrix
    blanks         whether a blank is `unacceptable` or ranked `last`; `right_blanks` for `right`
    scale          the acceptable words of a grid, best first: "Keen > Possible ~ Fine"
    several        names in one cell are a `tie`, in `order`, or `no` list at all
    header_row     the row of `left` that has the headings; 0 for none
    supervisors    a table of supervisors: limits, and perhaps places and rankings (docs/rules.md)
    priority       a table with a mark for each applicant, in `priority_column` if there are several
    team_column    the heading in `left` of the teams, unless that is `team`
    team_lists     where members' lists differ: the `first` one's, those in `common`, or the `sum`
    """
    from ipmatch.sheets.assembly import Assembly
    from ipmatch.sheets.opening import digests, open_books
    from ipmatch.sheets.reading import Clues

    for kind, values, allowed in (
        ("kind of cells", (cells, right_cells), ("choices", "scores", "ranks")),
        ("rule for resubmissions", (resubmissions,), ("first", "last")),
        ("rule for zeros", (zeros,), ("acceptable", "unacceptable")),
        ("rule for blanks", (blanks, right_blanks), ("unacceptable", "last")),
        ("rule for several names", (several,), ("tie", "order", "no")),
        ("rule for teams' lists", (team_lists,), ("first", "common", "sum")),
        ("side of the rows", (right_rows,), ("left", "right")),
    ):
        for value in (value for value in values if value is not None):
            require_choice(kind, value, allowed)
    if header_row is not None:
        limits.require_integer("the header row", header_row)
    is_alone = all(sheet is None for sheet in (right, capacities, supervisors, priority))
    if roommates and not is_alone:
        raise InputError("roommates have one sheet, and no capacities, supervisors or priority")
    if right is None and (right_cells or right_blanks or right_rows):
        warnings.warn(
            "there is no right sheet, so the options for it have no effect",
            InputWarning,
            stacklevel=2,
        )
    named = [columns] if isinstance(columns, str) else columns
    shared = Clues(resubmissions=resubmissions, zeros=zeros, scale=scale, several=several)
    assembly = Assembly(
        replace(
            shared,
            cells=cells,
            id_column=id_column,
            columns=named and list(map(str, named)),
            blanks=blanks,
            header_row=header_row,
            team_column=team_column,
        ),
        replace(
            shared,
            cells=right_cells or cells,
            blanks=right_blanks or blanks,
            rows=right_rows,
            is_right=True,
        ),
    )
    assembly.team_lists, assembly.rules.cells = team_lists, right_cells or cells
    given = capacities if isinstance(capacities, Mapping) else None
    with _recorded() as said:
        books = open_books(
            [left, right, capacities if given is None else None, supervisors, priority], encoding
        )
        assert books[0] is not None
        market = (
            assembly.roommates(books[0], bool(roommates))
            if is_alone and roommates is not False
            else None
        )
        market = market or assembly.two_sides(books[0], books[1], books[2] or given)
        market = assembly.rules.apply(market, books[3], books[4], priority_column)
        assembly.warn_of_other_sheets(books)
        warn_of_one_sided_entries(market)
    return Instance(market, replace(assembly.origin(market), warnings=said, digests=digests(books)))


def with_rule_sheets(
    instance: Instance,
    supervisors: Any,
    priority: Any,
    priority_column: str | None,
    encoding: str | None,
) -> Instance:
    """For an instance that did not come from `read_sheets`."""
    from ipmatch.sheets.opening import digests, open_books
    from ipmatch.sheets.rules import RuleSheets

    sheets, origin = RuleSheets(), origin_of(instance)
    with _recorded() as said:
        books = open_books([supervisors, priority], encoding)
        market = sheets.apply(market_of(instance), books[0], books[1], priority_column)
    return Instance(
        market,
        replace(
            origin,
            readings=[*origin.readings, *(r.to_dict() for r in sheets.readings)],
            warnings=[*origin.warnings, *said],
            digests={**origin.digests, **digests(books)},
            has_priority=priority is not None,
        ),
    )


@contextmanager
def _recorded() -> Iterator[list[str]]:
    """The warnings given meanwhile, each once. They reach the caller afterwards."""
    said: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            yield said
    finally:
        for warning in {str(w.message): w for w in caught}.values():
            said += [str(warning.message)] * issubclass(warning.category, InputWarning)
            warnings.warn(warning.message, stacklevel=4)
