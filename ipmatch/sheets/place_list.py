"""The list of places: its names, which help to read the form, and then its seats."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ipmatch.market.draft import Draft, checked_capacity
from ipmatch.market.names import Name
from ipmatch.sheets import headings
from ipmatch.sheets.cells import has_repeats
from ipmatch.sheets.grid import NamedRow, cell_text
from ipmatch.sheets.labels import PlaceDirectory, seats_in_label
from ipmatch.sheets.listings import listed_rows
from ipmatch.sheets.reading import Reading
from ipmatch.sheets.review import accept, finish_roles
from ipmatch.sheets.seat_columns import find_seats_by_total
from ipmatch.sheets.values import read_capacities


@dataclass
class PlaceList:
    """The places of a sheet or of a dictionary.

    Attributes:
        draft: The places with their seats, and with empty lists.
        directory: It finds them by name or by label.
        reading: The sheet's reading, or None for a dictionary.
        rows: Each place's row in the sheet.
    """

    draft: Draft
    directory: PlaceDirectory
    reading: Reading | None = None
    rows: list[NamedRow] = field(default_factory=list)

    @classmethod
    def from_seats(cls, seats: Mapping[Name, object]) -> "PlaceList":
        draft = Draft("capacities")
        for name, capacity in seats.items():
            draft.add(cell_text(name), capacity=checked_capacity(capacity, name))
        return cls(draft, PlaceDirectory(draft.names))

    @classmethod
    def from_reading(cls, reading: Reading) -> "PlaceList":
        draft = Draft(reading.table.name)
        rows = listed_rows(reading)
        for (place, row), count in zip(rows, read_capacities(reading, rows), strict=True):
            draft.add(place, line=row.line, capacity=count)
        return cls(draft, PlaceDirectory(draft.names, _other_names(reading)), reading, rows)

    @property
    def has_seats(self) -> bool:
        return self.reading is None or bool(self.reading.columns_with("capacity"))

    def finish(self, applicant_count: int) -> Draft:
        """Return the places. If no heading named the seats, the number of applicants may tell."""
        reading = self.reading
        if reading is None:
            return self.draft
        if not self.has_seats:
            for name in map(str, self.draft.names):
                if (seats := seats_in_label(name)) is not None:
                    reading.seats[name] = seats
        if not (self.has_seats or reading.seats) and reading.options.seats is None:
            find_seats_by_total(reading, applicant_count)
            finish_roles(reading)
            self.draft.capacities = read_capacities(reading, self.rows)
        accept(reading)
        return self.draft


def _other_names(reading: Reading) -> list[list[str]]:
    """Return the cells of each further column that names the places, such as their titles."""
    columns = []
    for column in reading.columns_with("unused"):
        cells = [row.cells[column] for row in reading.body]
        is_person = reading.column_mentions(column, f"{headings.THIRD_PARTY}|{headings.SUPERVISOR}")
        is_amount = reading.is_numeric(column) and column != reading.filled_columns[0]
        if not (has_repeats(cells) or is_person or is_amount):
            columns.append(cells)
    return columns
