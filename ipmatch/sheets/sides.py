"""One side's preference lists as a sheet states them, whatever its layout."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from ipmatch.market import input_limits
from ipmatch.market.draft import Draft
from ipmatch.market.errors import quoted, some
from ipmatch.market.names import Directory, Name, loose_key
from ipmatch.sheets.cells import is_error, plain_names
from ipmatch.sheets.grid import NamedRow, Position
from ipmatch.sheets.labels import PlaceDirectory, seats_in_label
from ipmatch.sheets.reading import Reading

MAX_SUGGESTIONS = 40  # for misspelt names; each suggestion looks through all the names
_MAX_MISSPELLINGS_AMONG_FEW = 3
_MIN_SIMILARITY = 0.85  # of a label to a listed name of which it is a misspelling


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
            is earlier in the list, as after a blank or a repeat.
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
        return PlaceDirectory(list(dict.fromkeys(self.all_partners or self.draft.words)))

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
    if partners is None:
        name_by_key: dict[str, str] = {}
        for spelling in commonest_first:
            names[spelling] = name_by_key.setdefault(loose_key(spelling), names[spelling])
    else:
        unknown = {}
        for spelling in commonest_first:
            partner = partners.get(spelling, loose=True)
            if partner is not None:
                names[spelling] = str(partners.names[partner])
            elif not is_error(spelling):  # a spreadsheet error has its fault already
                unknown[spelling] = written[spelling]
        _report_unknown(reading, partners, unknown, len(written))
        _check_labels(reading, partners, written, names)
    if not reading.options.is_right:
        for spelling in commonest_first:
            if (seats := seats_in_label(spelling)) is not None:
                reading.seats.setdefault(names[spelling], seats)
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


def _check_labels(
    reading: Reading, partners: Directory, written: dict[str, list[Position]], names: dict[str, str]
) -> None:
    """Warn once of the labels. One that may be meant as another place is a fault.

    A form has one label for each place, although the seats in it may change. In a form that has
    few labels, `Lab - East` beside `Lab` is another place too.
    """
    labels = list(filter(reading.known.is_label, written))
    label_count = sum(len(written[label]) for label in labels)
    are_labels_usual = 2 * label_count > sum(map(len, written.values()))
    first_spellings = {}
    if not are_labels_usual:
        first_spellings = {names[one]: one for one in written if one not in labels}
    for count, label in enumerate(labels):
        if seats_in_label(label) is not None:
            continue
        place = names[label]
        first = first_spellings.setdefault(place, label)
        others = (name for name in partners.names if name != place and place in str(name))
        if loose_key(first) != loose_key(label):
            both = f"{quoted(first)} and {quoted(label)}"
            cause = f"{both} would both be {quoted(place)}; spell them alike, or list each"
        elif count < MAX_SUGGESTIONS and _is_misspelling(label, others):
            cause = partners.unknown(label)
        else:
            continue
        for line, column in written[label]:
            reading.add_fault(line, column, cause)
    if labels:
        examples = [f"{quoted(label)} as {quoted(names[label])}" for label in labels]
        reading.table.warn(f"read {some(examples, 3)}")


def _is_misspelling(label: str, names: Iterable[Name]) -> bool:
    from difflib import get_close_matches

    return bool(get_close_matches(label, list(map(str, names)), cutoff=_MIN_SIMILARITY))
