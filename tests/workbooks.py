"""Reading and editing an allocation's workbook, as its user would."""

import openpyxl


def rows_of(path, title):
    headings, *rows = openpyxl.load_workbook(path)[title].values
    return [dict(zip(headings, row, strict=True)) for row in rows]


def move_by_hand(path, places):
    """Write each person's new place, or None, into the sheet People."""
    book = openpyxl.load_workbook(path)
    headings, *rows = book["People"].iter_rows()
    column = [cell.value for cell in headings].index("Place")
    for row in rows:
        if row[0].value in places:
            row[column].value = places[row[0].value]
    book.save(path)
