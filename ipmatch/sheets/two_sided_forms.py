"""Splitting a form that both sides filled in, by a column that says who is on which."""

from dataclasses import replace

from ipmatch.market.errors import did_you_mean, quoted, some
from ipmatch.market.names import loose_key
from ipmatch.market.questions import Answer
from ipmatch.sheets.grid import Table
from ipmatch.sheets.header import start_reading
from ipmatch.sheets.options import KnownNames, ReaderOptions


def split_by_side(table: Table, options: ReaderOptions) -> tuple[Table, Table]:
    """Return the applicants' rows and the places' rows, each under the header.

    `options.side_column` is such as `Role=Mentee`. Without a value, the user is asked for it.
    """
    reading = start_reading(table, options, KnownNames())
    heading, value = side_column_and_value(options)
    column = reading.column_named(heading)
    spellings = {loose_key(row.cells[column]): row.cells[column] for row in reversed(reading.body)}
    values = sorted(text for text in spellings.values() if text)
    if len(values) <= 1:
        raise reading.error(f"{reading.title(column)} has fewer than two values to tell sides by")
    if not value:
        answers = [Answer(quoted(one), {"side_column": f"{heading}={one}"}) for one in values[:9]]
        raise reading.question("who are the applicants?", *answers).error()
    if loose_key(value) not in spellings:
        hint = did_you_mean(value, values) or f"; it has {some(list(map(quoted, values)))}"
        raise reading.error(f"{reading.title(column)} has no {quoted(value)}{hint}")
    left_lines = set()
    right_lines = set()
    for line, cells in reading.body:
        if loose_key(cells[column]) == loose_key(value) or len(set(cells) - {""}) == 1:
            left_lines.add(line)  # a row of one cell is judged there, as a note or a title
        elif cells[column]:
            right_lines.add(line)
        else:
            reading.add_fault(line, column, "the row does not say which side it is on")
    reading.raise_faults()
    left = replace(table, rows=[row for row in table.rows if row.line not in right_lines])
    right_lines.update(row.line for row in reading.header)
    right_rows = [row for row in table.rows if row.line in right_lines]
    return left, replace(table, rows=right_rows, comments=[])


def side_column_and_value(options: ReaderOptions) -> tuple[str, str]:
    """Split the option `side_column` at its last `=`."""
    text = options.side_column or ""
    heading, _, value = text.rpartition("=")
    return (heading, value) if heading else (text, "")
