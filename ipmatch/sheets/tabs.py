"""Reading several sheets of a workbook, its *tabs*, as one table."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ipmatch.market.errors import quoted
from ipmatch.market.names import loose_key
from ipmatch.sheets.grid import Address, Row, Table
from ipmatch.sheets.header import start_reading
from ipmatch.sheets.options import KnownNames, ReaderOptions
from ipmatch.sheets.reading import Reading

# The lines of the k-th tab count on from k times this, which no workbook's sheet reaches.
_LINES_PER_TAB = 10**7

_Key = tuple[str, str, int]  # a column's upper and lower heading, and how often they came before


@dataclass(eq=False)
class _JoinedTable(Table):
    """Tabs under one another. `tabs` has each, with its own column for each column here."""

    tabs: list[tuple[Table, dict[int, int]]] = field(default_factory=list)

    @property
    def parts(self) -> list[Table]:
        return [tab for tab, _ in self.tabs]

    def address(self, line: int, column: int) -> Address:
        index, own_line = divmod(line, _LINES_PER_TAB)
        tab, own_columns = self.tabs[index]
        return tab.address(own_line, own_columns.get(column, column))

    def row_label(self, line: int) -> str:
        index, own_line = divmod(line, _LINES_PER_TAB)
        tab, _ = self.tabs[index]
        return f"{tab.title}!{own_line}"

    def append(self, reading: Reading, columns: Sequence[int], width: int) -> None:
        """Add a tab's rows. `columns` has the column here for each of its own."""
        tab = reading.table
        offset = len(self.tabs) * _LINES_PER_TAB
        self.tabs.append((tab, {column: own for own, column in enumerate(columns)}))
        for line, own_cells in reading.body:
            cells = [""] * width
            for column, cell in zip(columns, own_cells, strict=True):
                cells[column] = cell
            self.rows.append(Row(offset + line, cells))
        self.comments += [Row(offset + row.line, row.cells) for row, _ in reading.skipped]
        self.lines_after_gap.update(offset + line for line in tab.lines_after_gap)
        self.hidden_lines.update(offset + line for line in tab.hidden_lines)
        for own, column in enumerate(columns):
            if own in tab.hidden_columns:
                self.hidden_columns.add(column)
        self.crossed_out.update(
            (offset + line, columns[own]) for line, own in tab.crossed_out if own < len(columns)
        )


def joined(name: str, tabs: Sequence[Table], options: ReaderOptions, known: KnownNames) -> Table:
    """Return the tabs as one table, in which the columns with the same headings are one."""
    readings = [
        start_reading(tab, replace(options, skip_rows=(), keep_rows=()), known) for tab in tabs
    ]
    keys = list(map(_keys, readings))
    for reading, own_keys in zip(readings, keys, strict=True):
        _require_alike(readings[0], keys[0], reading, own_keys)
    positions: dict[_Key, int] = {}
    upper = []
    lower = []
    for reading, own_keys in zip(readings, keys, strict=True):
        for column, key in enumerate(own_keys):
            if key not in positions:
                positions[key] = len(positions)
                upper.append(reading.upper_headings[column])
                lower.append(reading.headings[column])
    table = _JoinedTable(name, rows=[])
    header = readings[0].header
    if len(header) > 1:
        table.rows.append(Row(header[-2].line, upper))
    if header:
        table.rows.append(Row(header[-1].line, lower))
    for reading, own_keys in zip(readings, keys, strict=True):
        table.append(reading, [positions[key] for key in own_keys], len(positions))
    return table


def _keys(reading: Reading) -> list[_Key]:
    seen: Counter[tuple[str, str]] = Counter()
    keys = []
    for upper, lower in zip(reading.upper_headings, reading.headings, strict=True):
        texts = (loose_key(upper), loose_key(lower))
        keys.append((*texts, seen[texts]))
        seen[texts] += 1
    return keys


def _require_alike(
    first: Reading, first_keys: list[_Key], other: Reading, keys: list[_Key]
) -> None:
    """Refuse two columns of texts in one position: they may be one under two headings."""
    for column, (first_key, key) in enumerate(zip(first_keys, keys, strict=False)):
        is_unmatched = first_key not in keys and key not in first_keys
        is_place = other.known.is_partner(other.headings[column])
        if (
            is_unmatched
            and not is_place
            and first.holds_texts(column)
            and other.holds_texts(column)
        ):
            raise other.error(
                f"{other.title(column)} stands where the sheet {quoted(first.table.title)} has "
                f"{first.title(column)}; give the sheets the same headings"
            )
