"""The last look at a reading: checking the cells that it uses, and saying what it leaves out."""

from ipmatch.market.errors import quoted, some
from ipmatch.sheets import headings
from ipmatch.sheets.cells import UNCALCULATED, is_error
from ipmatch.sheets.grid import column_letter
from ipmatch.sheets.reading import Reading, Role

# Columns in these roles give no preference and no rule.
_LEFT_OUT: tuple[Role, ...] = ("e-mail", "id", "time", "statistic", "note", "unused")


def finish_roles(reading: Reading) -> None:
    """Mark the free columns as unused, and record a fault for each spreadsheet error that matters.

    A formula with no saved value matters even in an unused column, whose role was decided without
    its values. It is forgiven only if the heading shows that the column is of no use.
    """
    for column in reading.free_columns:
        reading.set_role(column, "unused", "nothing shows a use for it")
    for column, given in reading.roles.items():
        is_used = given.role not in _LEFT_OUT
        is_useless = reading.column_mentions(column, f"{headings.BACKGROUND}|{headings.STATISTIC}")
        for line, cells in reading.body:
            cell = cells[column]
            if cell == UNCALCULATED and (is_used or not is_useless):
                cause = "a formula has no saved value; open the workbook and save it"
                reading.add_fault(line, column, cause)
            elif is_used and is_error(cell):
                reading.add_fault(line, column, f"a cell holds the spreadsheet error {cell}")


def accept(reading: Reading) -> None:
    """Raise the reading's faults. If it has none, warn of what is left out or hidden."""
    reading.raise_faults()
    left_out = sorted(set(reading.columns_with(*_LEFT_OUT)) & set(reading.filled_columns))
    _warn_of_columns(reading, left_out)
    _warn_of_skipped_rows(reading)
    _warn_of_hidden(reading, left_out)


def _warn_of_columns(reading: Reading, left_out: list[int]) -> None:
    """Give each column that looks like a rule its own warning, and the others one together."""
    table = reading.table
    others = []
    for column in left_out:
        if rule := headings.resembled_rule(reading.headings[column]):
            table.warn(
                f"{reading.title(column)} looks like {rule}, but is left out and has no effect"
            )
        else:
            others.append(column)
    if not others:
        return
    titles = reading.titles(others, max_shown=40)
    if reading.layout == "list":
        table.warn(f"left out {titles}")
    else:
        flag = "--right-columns" if reading.options.is_right else "--columns"
        table.warn(f"not read as preferences: {titles} ({flag} names those that are)")


def _warn_of_skipped_rows(reading: Reading) -> None:
    rows = [
        f"row {reading.table.row_label(row.line)} ({kind}: {quoted(row.first_text)})"
        for row, kind in sorted(reading.skipped)
    ]
    if rows:
        reading.table.warn(f"skipped {some(rows, 20)}")


def _warn_of_hidden(reading: Reading, left_out: list[int]) -> None:
    table = reading.table
    hidden = [
        f"row {table.row_label(row.line)}" for row in reading.body if row.line in table.hidden_lines
    ]
    for column in reading.roles:
        if column in table.hidden_columns and column not in left_out:
            hidden.append(reading.title(column))
    used = set(reading.roles) - set(left_out)
    lines = {row.line for row in reading.body}
    crossed_out = [
        table.address(line, column).cell
        for line, column in sorted(table.crossed_out)
        if line in lines and column in used
    ]
    if crossed_out:
        table.warn(f"read although crossed out: {some(crossed_out, 20)}")
    if hidden:
        table.warn(f"read although hidden: {some(hidden, 20)}; delete what should not count")


def describe(reading: Reading) -> dict[str, object]:
    """Return the reading as `ipmatch inspect --json` shows it."""
    columns = [
        {
            "column": column_letter(column),
            "heading": reading.headings[column],
            "reason": given.reason,
            "role": f"{given.role} {given.label}".strip(),
        }
        for column, given in sorted(reading.roles.items())
    ]
    return {
        "sheet": reading.table.name,
        "layout": f"{reading.layout} of {reading.meaning}" if reading.meaning else reading.layout,
        "reason": reading.reason,
        "header_rows": [row.line for row in reading.header],
        "rows": len(reading.body),
        "columns": columns,
        "skipped_rows": [
            {"row": reading.table.address(row.line, 0).line, "role": kind}
            for row, kind in sorted(reading.skipped)
        ],
    }
