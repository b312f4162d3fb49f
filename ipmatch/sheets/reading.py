"""A reading: the role of every row and column of one sheet, with the reason for each."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ipmatch.market.errors import InputError, did_you_mean, located, quoted, some
from ipmatch.market.names import Directory, loose_key
from ipmatch.sheets import headings
from ipmatch.sheets.cells import GROUPED, UNCALCULATED, is_blank, is_error, number_in
from ipmatch.sheets.grid import Row, Table, column_letter

SAMPLE = 500  # rows; roles are decided on these, and then hold for all
_MOST_FAULTS = 20
# Columns in these roles say who someone is or when they wrote, and give no preference.
BYSTANDERS = ("e-mail", "id", "time", "statistic", "note", "unused")


@dataclass(frozen=True)
class Clues:
    """What the user, and the other sheets, say about a sheet."""

    cells: str | None = None
    id_column: str | None = None
    columns: Sequence[str] | None = None
    resubmissions: str | None = None
    zeros: str | None = None
    blanks: str | None = None
    scale: str | None = None
    several: str | None = None
    header_row: int | None = None
    team_column: str | None = None
    rows: str | None = None  # whose names run down a right side's matrix
    is_right: bool = False
    shares_cells: bool = False  # `cells` may be meant for the other side's sheet alone
    owners: Directory | None = None
    partners: Directory | None = None
    mentioned: Directory | None = None  # all the words of another sheet, owners' names among them
    left_heading: str = ""

    def is_owner(self, cell: str) -> bool:
        return self.owners is not None and self.owners.get(cell, loose=True) is not None

    def is_partner(self, cell: str) -> bool:
        return self.partners is not None and self.partners.get(cell, loose=True) is not None

    def is_mentioned(self, cell: str) -> bool:
        if self.mentioned is None:
            return self.is_owner(cell)
        return loose_key(cell) in self.mentioned.exact and not headings.says_only(
            "totals?|sum|average", cell
        )

    def is_name(self, cell: str) -> bool:
        return self.is_owner(cell) or self.is_partner(cell)


class Role(NamedTuple):
    role: str
    reason: str
    label: str = ""  # which choice, or which place


@dataclass
class Reading:
    table: Table
    header: list[Row]
    headings: list[str]
    above: list[str]  # what a header of two rows has over each heading
    body: list[Row]
    skipped: list[tuple[Row, str]]  # titles, notes and statistics
    layout: str = ""  # choices, matrix, long table, names and ranks, or list
    reason: str = ""
    meaning: str = ""  # of the values: ranks, scores or words
    transposed: bool = False  # a matrix whose columns, not rows, hold the lists
    is_evident: bool = True  # False if nothing but the lack of another reading speaks for it
    columns: dict[int, Role] = field(default_factory=dict)
    faults: list[tuple[int, int, str]] = field(default_factory=list)
    _samples: dict[int, list[str]] = field(default_factory=dict)

    @property
    def line(self) -> int:
        return self.header[-1].line if self.header else self.body[0].line

    @cached_property
    def filled(self) -> list[int]:
        """The columns that hold anything."""
        return [c for c in range(len(self.headings)) if any(row.cells[c] for row in self.body)]

    @property
    def free(self) -> list[int]:
        return [column for column in self.filled if column not in self.columns]

    def sample(self, column: int) -> list[str]:
        if column not in self._samples:
            cells = (row.cells[column] for row in self.body)
            kept = (cell for cell in cells if not is_blank(cell) and not is_error(cell))
            self._samples[column] = [cell for _, cell in zip(range(SAMPLE), kept, strict=False)]
        return self._samples[column]

    def share(self, column: int, test: Callable[[str], object]) -> float:
        cells = self.sample(column)
        passes = {cell: bool(test(cell)) for cell in set(cells)}
        return sum(map(passes.__getitem__, cells)) / max(len(cells), 1)

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        return self.share(column, test) > 0.5

    def give(self, column: int, role: str, reason: str, label: object = "") -> None:
        self.columns[column] = Role(role, reason, str(label))

    def having(self, *roles: str) -> list[int]:
        return [column for column, given in self.columns.items() if given.role in roles]

    def skip(self, rows: Iterable[Row], role: str) -> None:
        if lines := {row.line: row for row in rows}:
            self.skipped += [(row, role) for row in lines.values()]
            self.body = [row for row in self.body if row.line not in lines]
            self._samples.clear()
            vars(self).pop("filled", None)

    def title(self, column: int) -> str:
        heading = self.headings[column]
        return quoted(heading) if heading else f"column {column_letter(column)}"

    def titles(self, columns: Iterable[int], most: int = 8) -> str:
        return some([self.title(column) for column in columns], most)

    def column_named(self, name: str) -> int:
        """A column by its heading, or else by its position from 1."""
        for row in (self.headings, *(row.cells for row in self.header)):
            keys = [loose_key(cell) for cell in row]
            if keys.count(loose_key(name)) > 1:
                raise self.error(f"several columns are headed {quoted(name)}; give its number")
            if loose_key(name) in keys:
                return keys.index(loose_key(name))
        if name.isdecimal() and 1 <= int(name) <= len(self.headings):
            return int(name) - 1
        raise self.error(f"no column {quoted(name)}{did_you_mean(name, self.headings)}")

    def error(self, cause: str, line: int | None = None) -> InputError:
        return self.table.error(cause, line or self.line)

    def doubt(self, question: str, *readings: tuple[str, str]) -> InputError:
        """Each reading comes with the flag that picks it."""
        return self.error(
            "\n  ".join([f"{question}:", *(f"{it}: {flag}" for it, flag in readings)])
        )

    def doubt_columns(self, question: str, *readings: list[int]) -> InputError:
        flags = (",".join(str(column + 1) for column in columns) for columns in readings)
        return self.doubt(
            question,
            *((self.titles(r), f"--columns {f}") for r, f in zip(readings, flags, strict=True)),
        )

    def fault(self, line: int, column: int, cause: str) -> None:
        self.faults.append((line, column, cause))

    def raise_faults(self) -> None:
        faults, name = sorted(set(self.faults)), self.table.name
        lines = [(line, f"{cause} (cell {column_letter(c)}{line})") for line, c, cause in faults]
        rest = [located(cause, name, line) for line, cause in lines[1:_MOST_FAULTS]]
        rest += [f"and {len(faults) - _MOST_FAULTS:,} more"] * (len(faults) > _MOST_FAULTS)
        if faults:
            raise InputError("\n".join([lines[0][1], *rest]), name, lines[0][0])

    def numbers(
        self, cells: dict[str, tuple[int, int]], what: str, whole: bool = False
    ) -> dict[str, float | None]:
        """The value of each cell, given with its line and column; None for a blank or a fault."""
        values: dict[str, float | None] = {}
        decimal_commas = any("," in cell and not GROUPED.fullmatch(cell) for cell in cells)
        for cell, where in cells.items():
            value = number_in(cell)
            if value is None and what == "a rank":
                value = headings.ordinal(cell)
            if value is None and not is_blank(cell) and not is_error(cell):
                self.fault(*where, f"expected {what}, not {quoted(cell)}")
            grouped = GROUPED.fullmatch(cell)
            if grouped and (whole or (grouped[1] == "," and not decimal_commas)):
                self.fault(
                    *where,
                    f"{quoted(cell)} may have decimals or thousands; write it without the "
                    "separator",
                )
                value = None
            values[cell] = None if value is None else round(value, 9)
        if any((value or 0) > 1 for cell, value in values.items() if cell[-1:] != "%"):
            for cell in (cell for cell in cells if cell[-1:] == "%" and values[cell]):
                self.fault(
                    *cells[cell], f"{quoted(cell)} stands among plain numbers; write all alike"
                )
        return values

    def close(self) -> None:
        """Check the cells that are used, and name once all that are not."""
        for column in self.free:
            self.give(column, "unused", "nothing shows a use for it")
        for column, (role, _, _) in self.columns.items():
            is_used = role not in BYSTANDERS
            is_aside = headings.has(f"{headings.ASIDE}|{headings.STATISTIC}", self.headings[column])
            for line, cells in self.body:
                if cells[column] == UNCALCULATED and (is_used or not is_aside):
                    self.fault(
                        line, column, "a formula has no saved value; open the workbook and save it"
                    )
                elif is_used and is_error(cells[column]):
                    self.fault(line, column, f"a cell holds the spreadsheet error {cells[column]}")

    def report(self) -> None:
        table, unused = self.table, sorted(c for c in self.having(*BYSTANDERS) if c in self.filled)
        rules = {c: kind for c in unused if (kind := headings.rule(self.headings[c]))}
        for column, kind in rules.items():
            table.warn(f"{self.title(column)} looks like {kind}, but is left out and has no effect")
        if rest := [column for column in unused if column not in rules]:
            if self.layout == "list":
                table.warn(f"left out {self.titles(rest, 40)}")
            else:
                table.warn(
                    f"not read as preferences: {self.titles(rest, 40)} (--columns names "
                    "those that are)"
                )
        if self.skipped:
            rows = [
                f"row {row.line} ({role}: {quoted(row.first)})"
                for row, role in sorted(self.skipped)
            ]
            table.warn(f"skipped {some(rows, 20)}")
        hidden = [f"row {row.line}" for row in self.body if row.line in table.hidden_rows]
        hidden += [
            self.title(c) for c in self.columns if c in table.hidden_columns and c not in unused
        ]
        if hidden:
            table.warn(f"read although hidden: {some(hidden, 20)}; delete what should not count")

    def to_dict(self) -> dict[str, object]:
        columns = [
            {
                "column": column_letter(c),
                "heading": self.headings[c],
                "reason": reason,
                "role": f"{role} {label}".strip(),
            }
            for c, (role, reason, label) in sorted(self.columns.items())
        ]
        return {
            "sheet": self.table.name,
            "layout": f"{self.layout} of {self.meaning}" if self.meaning else self.layout,
            "reason": self.reason,
            "header_rows": [row.line for row in self.header],
            "rows": len(self.body),
            "columns": columns,
            "skipped_rows": [{"row": row.line, "role": role} for row, role in sorted(self.skipped)],
        }
