"""One side's preference lists as a sheet states them, whatever its layout."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from ipmatch.market import input_limits
from ipmatch.market.draft import Draft
from ipmatch.market.errors import quoted, some
from ipmatch.market.names import Directory, Name, loose_key
from ipmatch.sheets.cells import is_error, plain_names
from ipmatch.sheets.grid import NamedRow, Position
from ipmatch.sheets.labels import seats_in_label
from ipmatch.sheets.reading import Reading

MAX_SUGGESTIONS = 40  # for misspelt names; each suggestion looks through all the names
_MAX_MISSPELLINGS_AMONG_FEW = 3


@dataclass
class Side:
    """The lists of one side, and what else their sheet tells.

    Attributes:
        draft: The lists.
        reading: How the sheet was read, or None if the lists come from no sheet.
        all_partners: Every partner, chosen or not, if the source names them, as a matrix does.
        rows: Each owner's row, in the order of the draft. In a long table it is the first.
        refused: The pairs of owner and partner that were rated, but as unacceptable. They are
            recorded only if blanks rank last.
        choice_numbers: By owner and partner, the number under which a choice was written, if it
            moved up past a blank or a repeat.
    """

    draft: Draft
    reading: Reading | None = None
    all_partners: list[str] | None = None
    rows: list[NamedRow] = field(default_factory=list)
    refused: set[tuple[str, str]] = field(default_factory=set)
    choice_numbers: dict[tuple[str, str], int] = field(default_factory=dict)

    @property
    def name_heading(self) -> str:
        """The heading over the column of names."""
        if self.reading is None:
            return ""
        return self.reading.headings[self.reading.name_column]

    def partner_directory(self) -> Directory:
        """Return the partners that this side knows of."""
        return Directory(list(dict.fromkeys(self.all_partners or self.draft.words)))

    def rank_blanks_last(self, candidates: Mapping[Name, Collection[Name]]) -> None:
        """End each list with a tie of the owner's candidates that it neither lists nor refuses."""
        old = self.draft
        entry_count = sum(map(len, candidates.values()))
        input_limits.require_size(len(old.names), entry_count - len(self.refused), old.file)
        refused = {(loose_key(owner), loose_key(partner)) for owner, partner in self.refused}
        self.draft = Draft(old.file)
        for (owner, tiers), line in zip(old.tiers(), old.lines, strict=True):
            listed = {partner for tier in tiers for partner in tier}
            unrated = [partner for partner in candidates.get(owner, ()) if partner not in listed]
            if refused:
                key = loose_key(owner)
                unrated = [name for name in unrated if (key, loose_key(name)) not in refused]
            self.draft.add_tiers(owner, [*tiers, unrated], line)
        self.draft.capacities = old.capacities


def partner_names(reading: Reading, written: dict[str, list[Position]]) -> dict[str, str]:
    """Return the partner's name for each spelling. `written` has the cells in which each stands.

    If the partners are known, their own names are used, and any other spelling is a fault.
    Otherwise, spellings that differ only in form all take the commonest one. Seats in a label are
    recorded in the reading.
    """
    names = plain_names(written)
    commonest_first = sorted(written, key=lambda spelling: -len(written[spelling]))
    partners = reading.known.partners
    name_by_key: dict[str, str] = {}
    unknown = []
    for spelling in commonest_first:
        labelled = None if reading.options.is_right else seats_in_label(spelling)
        if partners is None:
            name = labelled[0] if labelled else names[spelling]
            names[spelling] = name_by_key.setdefault(loose_key(name), name)
        elif (partner := partners.get(spelling, loose=True)) is not None:
            names[spelling] = str(partners.names[partner])
        elif not is_error(spelling):  # a spreadsheet error has its fault already
            unknown.append(spelling)
        if (
            labelled
            and reading.seats.setdefault(names[spelling], labelled[1]) != labelled[1]
            and partners is None
        ):
            cause = f"{quoted(spelling)} differs from another label in its seats"
            reading.add_fault(*written[spelling][0], cause)
    if partners is not None:
        _report_unknown(
            reading, partners, {spelling: written[spelling] for spelling in unknown}, len(written)
        )
        _report_labels(reading, written, names)
    return names


def _report_unknown(
    reading: Reading, partners: Directory, unknown: dict[str, list[Position]], spelling_count: int
) -> None:
    """Record a fault for each unknown name, or just one if most are: then no one misspelt them."""
    is_one_cause = len(unknown) > _MAX_MISSPELLINGS_AMONG_FEW and 2 * len(unknown) > spelling_count
    examples = some(list(map(quoted, unknown)), 3)
    expected = ", ".join(map(quoted, partners.names[:3]))
    common_cause = (
        f"unknown {partners.noun} {examples}; most names are not listed, as {expected} are"
    )
    for count, (spelling, positions) in enumerate(unknown.items()):
        if is_one_cause:
            cause = common_cause
        elif count < MAX_SUGGESTIONS:
            cause = partners.unknown(spelling)
        else:
            cause = f"unknown {partners.noun} {quoted(spelling)}"
        for line, column in positions:
            reading.add_fault(line, column, cause)


def _report_labels(
    reading: Reading, written: dict[str, list[Position]], names: dict[str, str]
) -> None:
    """Warn once of the labels. Two of one place in one row are a fault: they are two places."""
    labels = list(filter(reading.known.is_label, written))
    first_labels: dict[tuple[int, str], str] = {}
    for label in labels:
        for line, column in written[label]:
            first = first_labels.setdefault((line, names[label]), label)
            if loose_key(first) != loose_key(label):
                both = f"{quoted(first)} and {quoted(label)}"
                cause = f"{both} would both be {quoted(names[label])}; give each a row in the list"
                reading.add_fault(line, column, cause)
    if labels:
        examples = [f"{quoted(label)} as {quoted(names[label])}" for label in labels]
        reading.table.warn(f"read {some(examples, 3)}")
