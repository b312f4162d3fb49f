"""What is known about a sheet before it is read: the user's options, and other sheets' names."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ipmatch.market.names import Directory, Name, loose_key
from ipmatch.sheets import headings
from ipmatch.sheets.cells import is_blank
from ipmatch.sheets.labels import PlaceDirectory
from ipmatch.sheets.references import split_at_commas

# Columns, each by heading or by position from 1. One text may have several, with commas between.
Columns = Sequence[str]

NO_COLUMN = "0"
# Words for `skip_rows`, `keep_rows` and `tabs`.
EMPTY_ROWS = "empty"
OTHER_ROWS = "rest"
ALL_TABS = "all"
ANY_TEXT = "*"


def passes(cell: str, value: str) -> bool:
    """Whether a cell passes a test of `skip_rows`, such as `Status=withdrawn` or `Deleted on=*`."""
    return not is_blank(cell) if value == ANY_TEXT else loose_key(cell) == loose_key(value)


@dataclass(frozen=True)
class ReaderOptions:
    """The options of `read_sheets` as they apply to one sheet. None means "not given".

    Attributes:
        cells: What the cells hold: `choices`, `scores` or `ranks`.
        id_column: The columns that make up the owners' names.
        columns: The columns of the preferences, or those that name a long table's partners.
        value_column: The column of a long table's values, or `NO_COLUMN`.
        veto_columns: The columns that name partners whom the owner refuses.
        wanted_column: The column that says how many places each applicant takes.
        seats_column: The columns that add up to each place's seats.
        seats_row: The row of a matrix that has each place's seats.
        seats: The seats of every place.
        side_column: The column that tells the sides apart, and perhaps `=` and the left's value.
        people_in: Whether the owners are the sheet's `rows`, `columns` or `cells`.
        skip_rows: The rows that are nobody's. `empty` stands for those without a choice.
        keep_rows: The rows that are people's. `rest` stands for all that would be asked about.
        tabs: The titles of the workbook's sheets that are read as one, or `all`.
        resubmissions: Which of one person's several rows to keep: `first` or `last`.
        zeros: Whether a 0 is `acceptable` or `unacceptable`.
        blanks: Whether a blank is `unacceptable` or ranked `last`.
        no_choice: The texts that stand for a blank among the preferences.
        scale: The acceptable words of a matrix of words, best first.
        several: Whether several names in a cell are a `tie`, an `order`, or `no` list at all.
        header_row: The line of the header, or 0 if there is none.
        team_column: The column of the teams.
        rows: The side, `left` or `right`, whose names run down the right side's matrix.
        is_right: Whether the sheet holds the right side's preferences.
        is_cells_shared: Whether `cells` was given for several sheets at once. It may then be
            meant for another sheet's matrix, and this sheet may still hold choices.
        is_cells_inherited: Whether `cells` is only what was given for the left sheet.
        are_roommates_stated: Whether the user said that the people choose each other.
    """

    cells: str | None = None
    id_column: Columns | None = None
    columns: Columns | None = None
    value_column: str | None = None
    veto_columns: Columns | None = None
    wanted_column: str | None = None
    seats_column: Columns | None = None
    seats_row: str | None = None
    seats: int | None = None
    side_column: str | None = None
    people_in: str | None = None
    skip_rows: Sequence[str] = ()
    keep_rows: Sequence[str] = ()
    tabs: Sequence[str] | None = None
    resubmissions: str | None = None
    zeros: str | None = None
    blanks: str | None = None
    no_choice: Sequence[str] = ()
    scale: str | None = None
    several: str | None = None
    header_row: int | None = None
    team_column: str | None = None
    rows: str | None = None
    is_right: bool = False
    is_cells_shared: bool = False
    is_cells_inherited: bool = False
    are_roommates_stated: bool = False

    @cached_property
    def no_choice_keys(self) -> set[str]:
        """The loose keys of `no_choice`, in which one text may have several with commas between."""
        return {loose_key(one) for text in self.no_choice for one in split_at_commas(text)}


@dataclass(frozen=True)
class KnownNames:
    """The names that the other sheets lead us to expect in a sheet. None means "not known".

    Attributes:
        owners: The agents whose lists the sheet should hold.
        partners: The agents whom those lists may name. Any other entry is a fault.
        mentioned: The loose keys of another sheet's words, the owners' names among them.
        left_heading: The heading over the applicants' names in the left sheet.
    """

    owners: Directory | None = None
    partners: Directory | None = None
    mentioned: Directory | None = None
    left_heading: str = ""

    @classmethod
    def mentioning(cls, names: Iterable[Name]) -> "KnownNames":
        """Return what is known if another sheet mentions just these names."""
        return cls(mentioned=Directory(list(map(loose_key, names))))

    @property
    def are_roommates(self) -> bool:
        return self.owners is not None and self.owners is self.partners

    def is_owner(self, cell: str) -> bool:
        return self.owners is not None and self.owners.get(cell, loose=True) is not None

    def is_partner(self, cell: str) -> bool:
        return self.partners is not None and self.partners.get(cell, loose=True) is not None

    def is_name(self, cell: str) -> bool:
        """Whether the cell names a known agent of either side."""
        return self.is_owner(cell) or self.is_partner(cell)

    def is_label(self, cell: str) -> bool:
        """Whether the cell names a listed place only together with other words."""
        directories = (self.owners, self.partners)
        return any(isinstance(one, PlaceDirectory) and one.is_label(cell) for one in directories)

    def is_mentioned(self, cell: str) -> bool:
        """Whether another sheet suggests that the cell is an owner's name."""
        if self.mentioned is None:
            return self.is_owner(cell)
        if loose_key(cell) not in self.mentioned.exact:
            return False
        # Two sheets may each have a row of totals.
        return not headings.says_only(headings.TOTAL, cell)
