"""Asking about rows and cells that the sheet marks as no longer counting."""

import re

from ipmatch.market.errors import counted, quoted, some
from ipmatch.sheets import headings
from ipmatch.sheets.options import ANY_TEXT, OTHER_ROWS, passes
from ipmatch.sheets.reading import Reading

_GONE = r"withdr\w+|deleted|cancell?ed|removed|dropped( out)?|inactive|void|superseded"
_PRESENT = "active|valid"
_FLAG_WORDS = "is|has|was|flag"
_TRUE = "1|t|y|x|yes|true"
_FALSE = "0|f|n|no|false"
_MAX_VALUES_IN_FLAG = 9


def ask_about_withdrawals(reading: Reading) -> None:
    """Ask about a column such as `withdrawn`, and about preferences that are crossed out."""
    keep = reading.rows_answer("they count", keep=[OTHER_ROWS])
    for column in reading.columns_with("unused", "time"):
        marks = _marks_of_withdrawal(reading, column)
        if not marks:
            continue
        lines = [
            row.line for row in reading.body if any(passes(row.cells[column], one) for one in marks)
        ]
        if 0 < len(lines) < len(reading.body) and not all(map(reading.is_kept, lines)):
            tests = [f"{reading.reference([column])}={mark}" for mark in marks]
            skip = reading.rows_answer("skip them", skip=tests)
            state = "filled" if marks == [ANY_TEXT] else quoted(marks[0])
            rows = counted(len(lines), "row")
            text = f"{reading.title(column)} is {state} in {rows}; do those count?"
            reading.ask(text, keep, skip, line=lines[0])
    if cells := _crossed_out_preferences(reading):
        reading.ask(f"{some(cells, 20)} crossed out; empty the cells unless they count", keep)


def _marks_of_withdrawal(reading: Reading, column: int) -> list[str]:
    """Return the column's texts that say that a row is withdrawn."""
    heading = reading.headings[column]
    if re.fullmatch(f"(date )?({_GONE}) (at|on|date)|date ({_GONE})", headings.words(heading)):
        return [ANY_TEXT]
    cells = {row.cells[column] for row in reading.body}
    if len(cells) > _MAX_VALUES_IN_FLAG:
        return []
    pattern = _GONE
    for words, values in ((_GONE, _TRUE), (_PRESENT, _FALSE)):
        is_flag = headings.says_only(f"{words}|{_FLAG_WORDS}", heading)
        if is_flag and headings.mentions(words, heading):
            pattern = values
    return sorted(cell for cell in cells if headings.says_only(pattern, cell))


def _crossed_out_preferences(reading: Reading) -> list[str]:
    """Return the cells, except in rows whose names are crossed out: `people_checks` has those."""
    table = reading.table
    columns = reading.columns_with("choice", "place", "partner", "value")
    return [
        table.address(line, column).cell
        for line, cells in (reading.body if table.crossed_out else ())
        if (line, reading.name_column) not in table.crossed_out and not reading.is_kept(line)
        for column in columns
        if cells[column] and (line, column) in table.crossed_out
    ]
