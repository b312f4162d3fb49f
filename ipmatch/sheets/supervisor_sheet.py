"""Reading the supervisors' own sheet: their limits, and perhaps their places and rankings."""

from ipmatch.market.draft import Draft
from ipmatch.market.market import Market
from ipmatch.market.names import Directory
from ipmatch.sheets import headings
from ipmatch.sheets.entries import names_any, tiers_in_cells
from ipmatch.sheets.grid import Row, Table
from ipmatch.sheets.layouts import build_side, read_preferences
from ipmatch.sheets.listings import start_listing
from ipmatch.sheets.opening import Book
from ipmatch.sheets.options import KnownNames, ReaderOptions


class SupervisorSheet:
    """The sheet, with roles for its names, limits, minimums and places.

    Attributes:
        reading: Its reading. A supervisor may have several rows.
        ranking_columns: The columns that rank applicants, as choices or as a matrix. They have no
            role until `read_rankings` has read them.
    """

    def __init__(self, book: Book, market: Market, named_elsewhere: Directory) -> None:
        """Find the roles. `named_elsewhere` are the supervisors whom the places' rows name."""
        applicants, places = market.directories
        self._applicants = KnownNames(partners=applicants)
        self._places = KnownNames(partners=places)
        table = book.pick(_suitability)
        # PrefLib's .dat files call `Project 7` just 7.
        self._place_prefix = "Project " if table.name.lower().endswith(".dat") else ""
        known = KnownNames.mentioning(named_elsewhere.names)
        self.reading = start_listing(table, known, f"{headings.SUPERVISOR}|name", may_repeat=True)
        for column in self.reading.free_columns:
            self._find_role(column)
        self.ranking_columns = list(filter(self._ranks_applicants, self.reading.free_columns))
        self._find_limit()

    def places_in_row(self, row: Row) -> list[str]:
        """Return the places that a row gives to its supervisor."""
        places = []
        for column in self.reading.columns_with("places"):
            places += self._places_in_cell(row.cells[column])
        return places

    def read_rankings(self, cells: str | None) -> Draft:
        """Read the ranking columns as a sheet of preferences. `cells` is what a matrix holds."""
        reading = self.reading
        id_column = [reading.reference([reading.name_column])]
        columns = [reading.reference(self.ranking_columns)]
        is_matrix = any(map(self._applicants.is_partner, reading.headings))
        if is_matrix:
            options = ReaderOptions(
                cells=cells or self._measure_in_corner(),
                id_column=id_column,
                columns=columns,
                rows="right",
                is_right=True,
                is_cells_shared=True,
            )
        else:
            options = ReaderOptions(
                cells="choices", id_column=id_column, columns=columns, is_right=True
            )
        preferences = read_preferences(reading.table, options, self._applicants)
        rankings = build_side(preferences).draft
        preferences.raise_faults()
        for column in self.ranking_columns:
            reading.set_role(column, "ranking", "it names applicants")
        return rankings

    def _measure_in_corner(self) -> str | None:
        """Return `ranks` or `scores` if a row of the header starts by saying so."""
        measures = {headings.measure(row.first_text) for row in self.reading.header}
        return next((one for one in ("ranks", "scores") if one in measures), None)

    def _places_in_cell(self, cell: str) -> list[str]:
        """Split a cell at its spaces if that gives only places, and otherwise at its separators."""
        is_place = self._places.is_partner
        words = [self._place_prefix + word for word in cell.split()]
        if all(map(is_place, words)) and (self._place_prefix or not is_place(cell)):
            return words
        tiers = tiers_in_cells(self.reading, [cell], self._places, several="tie")[cell]
        return [name for tier in tiers for name in tier]

    def _names_place(self, cell: str) -> bool:
        return any(map(self._places.is_partner, self._places_in_cell(cell)))

    def _find_role(self, column: int) -> None:
        reading = self.reading
        is_numeric = reading.is_numeric(column)
        # Numbers may be the names of places by chance, so they need a heading that says so.
        could_be_places = not is_numeric or reading.column_mentions(column, headings.PLACE)
        counts_people = not reading.column_mentions(column, headings.OTHER_UNIT)
        if counts_people and reading.column_mentions(column, headings.MINIMUM):
            reading.set_role(column, "minimum", "its heading")
        elif counts_people and is_numeric and reading.column_mentions(column, headings.LOAD_LIMIT):
            reading.set_role(column, "capacity", "its heading")
        elif could_be_places and reading.mostly(column, self._names_place):
            reading.set_role(column, "places", "it holds places")

    def _ranks_applicants(self, column: int) -> bool:
        reading = self.reading
        is_applicant = self._applicants.is_partner
        if is_applicant(reading.headings[column]):
            return True
        if not reading.mostly(column, names_any(is_applicant)):
            return False
        is_worded = reading.column_mentions(column, f"{headings.CHOICE}|{headings.PERSON}")
        return is_worded or not reading.is_numeric(column)

    def _find_limit(self) -> None:
        """Settle on one column of limits. Only a sheet with rankings may have none."""
        reading = self.reading
        unranked = [column for column in reading.free_columns if column not in self.ranking_columns]
        columns = reading.columns_with("capacity") or list(filter(reading.is_numeric, unranked))
        if len(columns) == 1:
            if columns[0] not in reading.roles:
                reading.table.warn(f"took {reading.title(columns[0])} for the supervisors' limits")
            reading.set_role(columns[0], "capacity", "its heading, or the only column of counts")
        elif columns or not self.ranking_columns:
            cause = "expected one column with each supervisor's limit; head it `capacity`"
            raise reading.error(cause)


def _suitability(table: Table) -> int:
    """Prefer a workbook's sheet whose first cell speaks of supervisors."""
    return 2 if headings.mentions(headings.SUPERVISOR, table.rows[0].cells[0]) else 1
