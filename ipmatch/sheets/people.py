"""Whose row is whose: the column of names, and people who submitted twice."""

from collections.abc import Sequence
from dataclasses import dataclass

from ipmatch.market.draft import Draft
from ipmatch.market.errors import quoted, some
from ipmatch.market.names import Directory, loose_key
from ipmatch.sheets import headings as headers
from ipmatch.sheets.cells import is_moment, plain_names
from ipmatch.sheets.grid import Row, Table


@dataclass(frozen=True)
class Reading:
    """What the user, and the other sheets, say about a sheet."""

    cells: str | None = None
    id_column: str | None = None
    columns: Sequence[str] | None = None
    resubmissions: str | None = None
    zeros: str | None = None
    rows: str | None = None  # whose names run down a right side's matrix
    is_right: bool = False
    owners: Directory | None = None
    partners: Directory | None = None
    left_heading: str = ""

    def is_owner(self, cell: str) -> bool:
        return self.owners is not None and self.owners.get(cell, loose=True) is not None

    def is_partner(self, cell: str) -> bool:
        return self.partners is not None and self.partners.get(cell, loose=True) is not None

    def is_name(self, cell: str) -> bool:
        return self.is_owner(cell) or self.is_partner(cell)


@dataclass
class Side:
    draft: Draft
    heading: str = ""  # of the column of names
    partners: list[str] | None = None  # if the sheet lists them all
    has_capacities: bool = False


def name_columns(
    table: Table, header: Row, body: list[Row], free: Sequence[int], reading: Reading
) -> list[int]:
    """The column, of those that are `free`, that says whose row it is; or first and last name."""
    if reading.id_column is not None:
        return [table.column_named(header, reading.id_column)]
    headings = {headers.words(header.cells[column]): column for column in free}

    def merit(column: int) -> tuple[bool, ...]:
        heading, cells = header.cells[column], [row.cells[column] for row in body[:500]]
        is_moments = headers.is_clock(heading) or 2 * sum(map(is_moment, cells)) > len(cells)
        # A form's own `ID`, and a data frame's index, only count the rows.
        counts_rows = headers.words(heading) in ("id", "", "unnamed 0") and all(
            map(str.isdigit, cells)
        )
        names_it = headers.is_place(heading) if reading.is_right else headers.is_person(heading)
        return (
            not is_moments and 2 * sum(map(bool, cells)) > len(cells),
            not (counts_rows and len(free) > 1)
            and 2 * sum(map(reading.is_owner, cells)) > len(cells),
            (names_it or not heading) and not counts_rows,
            2 * len(set(cells)) > len(cells),
            not headers.is_aside(heading) or "mail" in heading.casefold(),
            "mail" not in heading.casefold(),
        )

    best = max(free, key=merit, default=None)
    if best is None or (body and not merit(best)[0]):
        raise table.error("found no column of names; say which it is with --id-column", header.line)
    for both in (
        ("first name", "last name"),
        ("first name", "surname"),
        ("given name", "family name"),
    ):
        if all(part in headings for part in both) and best in map(headings.get, both):
            return [headings[part] for part in both]
    return [best]


def named_rows(
    table: Table, body: list[Row], columns: list[int], reading: Reading
) -> list[tuple[str, Row]]:
    """Each person's row. Names that differ only in form are one person."""
    written = [" ".join(filter(None, (row.cells[c] for c in columns))) for row in body]
    plain = plain_names(written)
    rows: dict[str, list[tuple[str, Row]]] = {}
    for name, row in zip(written, body, strict=True):
        if not name:
            raise table.error("the row has no name", row.line)
        rows.setdefault(loose_key(name), []).append((plain[name], row))
    twice = [group for group in rows.values() if len(group) > 1]
    if twice:
        repeats = some(
            [
                f"{quoted(group[0][0])} in rows "
                + " and ".join(str(row.line) for _, row in group[:9])
                for group in twice
            ],
            20,
        )
        if reading.resubmissions is None:
            cause = (
                f"submitted more than once: {repeats}; delete a row, give --resubmissions first "
                "or last, or, if these are different people, name another --id-column"
            )
            raise table.error(cause, twice[0][1][1].line)
        table.warn(f"kept the {reading.resubmissions} submission of {repeats}")
    return [group[-1 if reading.resubmissions == "last" else 0] for group in rows.values()]


def report_unused(table: Table, header: Row, body: list[Row], used: Sequence[int]) -> None:
    unused = [
        quoted(header.cells[column]) if header.cells[column] else f"column {column + 1}"
        for column in sorted(set(range(len(header.cells))) - set(used))
        if any(row.cells[column] for row in body)
    ]
    if unused:
        table.warn(f"not read as preferences: {some(unused, 12)} (--columns names those that are)")
