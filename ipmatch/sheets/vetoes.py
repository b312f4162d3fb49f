"""Turning the columns of vetoes into excluded pairs."""

from itertools import chain

from ipmatch.market.amending import Amendment
from ipmatch.market.errors import quoted, some
from ipmatch.sheets.entries import tiers_in_cells
from ipmatch.sheets.options import KnownNames
from ipmatch.sheets.reading import Reading
from ipmatch.sheets.sides import Side


def add_vetoes(amendment: Amendment, reading: Reading, side: Side) -> None:
    """Exclude each pair that a veto names.

    A veto of an unknown place is a fault if the places are listed and the user named the column.
    Otherwise it gets a warning: the place may be one that nobody chose.
    """
    columns = reading.columns_with("veto")
    if not columns:
        return
    places = reading.known.partners or side.partner_directory()
    is_strict = reading.known.partners is not None and reading.options.veto_columns is not None
    unknown: dict[str, None] = {}
    for column in columns:
        cells = {row.cells[column] for _, row in side.rows}
        tiers_by_cell = tiers_in_cells(reading, cells, KnownNames(partners=places), several="tie")
        for name, row in side.rows:
            for spelling in chain.from_iterable(tiers_by_cell[row.cells[column]]):
                place = places.get(spelling, loose=True)
                if place is None and is_strict:
                    reading.add_fault(row.line, column, places.unknown(spelling))
                elif place is None:
                    unknown[quoted(spelling)] = None
                elif not (reading.known.are_roommates and places.names[place] == name):
                    other = places.names[place]
                    pair = (other, name) if reading.options.is_right else (name, other)
                    amendment.excluded.append(pair)
                    amendment.where["excluded", pair] = reading.table.address(row.line, column)
    if unknown:
        reading.table.warn(f"vetoes of places that are not in the market: {some(unknown)}")
