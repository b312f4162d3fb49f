"""`write_workbook`: an allocation as a workbook to hand over, and to edit by hand."""

import warnings
from collections.abc import Sequence

from ipmatch.formats import allocation_record
from ipmatch.formats.matchings import write_table
from ipmatch.formats.saving import suffix_of
from ipmatch.formats.source import FilePath
from ipmatch.market.errors import InputError, InputWarning, located
from ipmatch.market.instance import Instance
from ipmatch.reports.changes import CHANGE_HEADINGS, NO_PLACE, change_rows
from ipmatch.reports.report_data import ReportData
from ipmatch.reports.rule_words import rules_in_words
from ipmatch.result import Result

Sheet = list[Sequence[object]]  # rows of cells, with the headings first

_MAX_REASON_CHARACTERS = 1000
# These keep a workbook small enough to be read back (`input_limits.MAX_WORKBOOK_BYTES`).
_MAX_WAITING_ROWS = 200_000
_MAX_ENTRIES_RECORDED = 2_500_000
# The first seven are released, and stay where they are.
_PLACES_HEADINGS = (
    "Place",
    "Seats",
    "Filled",
    "Supervisor",
    "Minimum",
    "Cut-off",
    "People",
    "Free",
    "Waiting",
    "Supervisor limit",
    "Supervisor minimum",
)
_PRIVACY = (
    "This workbook holds everyone's choices, marks and results. Keep it private, and send people "
    "their own notices (--notices)."
)
_EDITING = (
    "To change the allocation by hand, edit the column Place of the sheet People, and run "
    "ipmatch check on this file. The other cells do not follow."
)


def write_workbook(result: Result, path: FilePath) -> None:
    """Write an allocation as a workbook to hand over.

    In an .xlsx file, `People` has each applicant's place, which choice it was, and why it was
    nothing better. `Places` has each place's load, cut-off and holders. `Unplaced`, `Waiting
    lists`, and where they apply `Supervisors` and `Changes`, follow. `Record` has the summary and
    the rules. `Data` holds the market and the options, so that `read` and `allocate` need no other
    file: the workbook holds everyone's marks. A .csv or .tsv file has the first sheet alone.
    `read_matching` reads any of them back.

    Args:
        result: A result that has a matching of a two-sided market.
        path: The file to write, ending in .xlsx, .csv or .tsv. An existing file is replaced.

    Raises:
        InputError: If the path has another suffix, the market is one of roommates, the result has
            no matching, or the file cannot be written.

    Examples:
        >>> result = ipmatch.solve(ipmatch.read("data/clinics.txt"))
        >>> ipmatch.write_workbook(result, "allocation.xlsx")
        >>> ipmatch.read_matching(result.instance, "allocation.xlsx") == result.matching
        True
    """
    suffix = suffix_of(path)
    if suffix not in (".xlsx", ".csv", ".tsv"):
        raise InputError("a workbook is written as .xlsx, .csv or .tsv", str(path))
    require_two_sides(result.instance, path)
    if result.matching is None:
        raise InputError(f"a workbook needs a matching: the status is {result.status}", str(path))

    data = ReportData(result)
    people = _people_sheet(data)
    if suffix != ".xlsx":
        write_table(path, people)
        return

    from ipmatch.formats.xlsx import write_sheets

    sheets: dict[str, Sheet] = {
        "People": people,
        "Places": _places_sheet(data),
        "Supervisors": _supervisors_sheet(data),
        "Unplaced": _unplaced_sheet(data, people),
        "Waiting lists": _waiting_sheet(data, path),
        "Changes": [CHANGE_HEADINGS, *change_rows(result)],
        "Record": _record_sheet(data),
    }
    if len(data.market.target) <= _MAX_ENTRIES_RECORDED:
        sheets[allocation_record.SHEET] = allocation_record.record_rows(result)
    else:
        _warn("the market is too large for a workbook to hold, so keep its files too", path)
    if not data.places.supervisors:
        del sheets["Supervisors"]
    if data.record.announcement is None:
        del sheets["Changes"]
    write_sheets(path, sheets, raw=[allocation_record.SHEET])


def _warn(message: str, path: FilePath) -> None:
    warnings.warn(located(message, str(path)), InputWarning, stacklevel=3)


def require_two_sides(instance: Instance, path: FilePath) -> None:
    """Refuse to write a workbook of roommates. `path` is for the message."""
    if not instance.is_two_sided:
        raise InputError("a workbook needs a matching of two sides", str(path))


def _people_sheet(data: ReportData) -> Sheet:
    """Return a row for each placement, with the form's other columns, such as e-mail addresses."""
    headings = [*data.identity_headings, "Place", "Choice"]
    if data.places.supervisors:
        headings.append("Supervisor")
    if data.view.follows_lottery_numbers:
        headings.append("Lottery number")
    sheet: Sheet = [[*headings, "Reason"]]
    for placement in data.placements:
        agent, partner, _ = placement
        place = None if partner is None else data.cell_names[partner]
        row: list[object] = [*data.identity_cells(agent), place, data.choice_label(placement)]
        if data.places.supervisors:
            row.append(data.supervisor_name(placement))
        if data.view.follows_lottery_numbers:
            row.append(data.places.lottery_numbers[agent])
        reason = " ".join(data.reasons(agent))
        if len(reason) > _MAX_REASON_CHARACTERS:
            reason = reason[:_MAX_REASON_CHARACTERS] + "…"
        sheet.append([*row, reason])
    return sheet


def _unplaced_sheet(data: ReportData, people: Sheet) -> Sheet:
    """Return who each person without a place is, and their reason, from the sheet People."""
    place_column = len(data.identity_headings)
    headings, *rows = people
    unplaced = [row for row in rows if row[place_column] is None]
    return [[*row[:place_column], row[-1]] for row in [headings, *unplaced]]


def _places_sheet(data: ReportData) -> Sheet:
    """Return a row for each place. `sheets/taken_seats.py` reads it as a list of places."""
    names = data.market.names
    supervisors = {row.name: row for row in data.places.supervisors}
    columns: dict[str, list[object]] = {heading: [] for heading in _PLACES_HEADINGS}
    for row in data.places.rows.values():
        supervisor = supervisors.get(row.supervisor)
        cells = [
            str(names[row.place]),
            row.capacity,
            len(row.holders),
            row.supervisor,
            row.minimum,
            row.cutoff,
            ", ".join(data.names(row.holders)),
            row.free,
            len(row.waiting),
            supervisor and supervisor.limit,
            supervisor and supervisor.minimum,
        ]
        for column, cell in zip(columns.values(), cells, strict=True):
            column.append(cell)
    for heading in ("Supervisor limit", "Supervisor minimum"):
        if all(cell is None for cell in columns[heading]):
            del columns[heading]
    return [list(columns), *zip(*columns.values(), strict=True)]


def _supervisors_sheet(data: ReportData) -> Sheet:
    sheet: Sheet = [["Supervisor", "Load", "Limit", "Minimum", "Places", "People"]]
    for row in data.places.supervisors:
        places = ", ".join(data.names([place.place for place in row.places]))
        people = ", ".join(data.names([one for place in row.places for one in place.holders]))
        sheet.append([row.name, row.load, row.limit, row.minimum, places, people])
    return sheet


def _waiting_sheet(data: ReportData, path: FilePath) -> Sheet:
    sheet: Sheet = [["Waiting for", "Turn", *data.identity_headings, "Has now"]]
    places = data.places.rows.values()
    longest = None
    if sum(len(row.waiting) for row in places) > _MAX_WAITING_ROWS:
        longest = max(_MAX_WAITING_ROWS // len(places), 1)
        _warn(f"each waiting list is cut after {longest:,}; the notices have everyone's turn", path)
    for row in places:
        for turn, applicant in enumerate(row.waiting[:longest], 1):
            held = ", ".join(data.names(data.view.places_of.get(applicant, []))) or NO_PLACE
            sheet.append([data.cell_names[row.place], turn, *data.identity_cells(applicant), held])
    return sheet


def _record_sheet(data: ReportData) -> Sheet:
    """Return the summary, the rules, the decisions, the warnings, and how to repeat the run."""
    sheet: Sheet = [["Item", "Value"], ["Private", _PRIVACY], ["Changes by hand", _EDITING]]
    sheet += data.summary.facts()
    for rule in rules_in_words(data.result):
        sheet.append(["Rule", rule])
    for decision in data.decisions():
        sheet.append([decision.kind.capitalize(), f"{decision.applicant} with {decision.place}"])
    for question in data.origin.questions:
        sheet.append(["Open question", str(question)])
    for warning in data.origin.warnings:
        sheet.append(["Warning", warning])
    sheet.extend(data.provenance())
    return sheet
