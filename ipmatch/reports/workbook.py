"""`write_workbook`: an allocation as a workbook to hand over, and to edit by hand."""

from collections.abc import Sequence

from ipmatch.formats.matchings import write_table
from ipmatch.formats.saving import suffix_of
from ipmatch.formats.source import FilePath
from ipmatch.formats.spellings import cell_names
from ipmatch.market.errors import InputError
from ipmatch.market.instance import Instance
from ipmatch.market.matching import Matching
from ipmatch.market.names import Name
from ipmatch.reports.report_data import ReportData
from ipmatch.result import Result, facts

Sheet = list[Sequence[object]]  # rows of cells, with the headings first

_MAX_REASON_CHARACTERS = 1000
# Columns of the sheet People. They count from its end, as the form decides how many come before.
_PLACE_COLUMN = -3
_REASON_COLUMN = -1


def write_workbook(result: Result, path: FilePath) -> None:
    """Write an allocation as a workbook to hand over.

    An .xlsx file has four sheets. `People` has each applicant's place, which choice it was, and
    why it was nothing better. `Places` has each place's load, cut-off and holders. `Unplaced` has
    those without a place. `Record` has the summary, the rules, and what is needed to repeat the
    run. A .csv or .tsv file has the first sheet alone. `read_matching` reads any of them back.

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

    sheets = {
        "People": people,
        "Places": _places_sheet(data, result.matching),
        "Unplaced": _unplaced_sheet(people),
        "Record": _record_sheet(data),
    }
    write_sheets(path, sheets)


def require_two_sides(instance: Instance, path: FilePath) -> None:
    """Refuse to write a workbook of roommates. `path` is for the message."""
    if not instance.is_two_sided:
        raise InputError("a workbook needs a matching of two sides", str(path))


def _people_sheet(data: ReportData) -> Sheet:
    """Return a row for each placement, with the form's other columns, such as e-mail addresses."""
    form_columns = data.origin.personal_details
    name_cells = cell_names(data.market)
    sheet: Sheet = [["Name", *form_columns, "Place", "Choice", "Reason"]]
    for agent, partner, choice in data.placements:
        name = str(data.market.names[agent])
        form_cells = [column.get(name) for column in form_columns.values()]
        if partner is None:
            place = None
            choice_label = None
        else:
            place = name_cells[partner]
            choice_label = data.choice_label(agent, partner, choice)
        reason = " ".join(data.reasons(agent))
        if len(reason) > _MAX_REASON_CHARACTERS:
            reason = reason[:_MAX_REASON_CHARACTERS] + "…"
        sheet.append([name_cells[agent], *form_cells, place, choice_label, reason])
    return sheet


def _unplaced_sheet(people: Sheet) -> Sheet:
    """Return the rows of the sheet People that have no place, less the place and the choice."""
    headings, *rows = people
    unplaced = [row for row in rows if row[_PLACE_COLUMN] is None]
    return [[*row[:_PLACE_COLUMN], row[_REASON_COLUMN]] for row in [headings, *unplaced]]


def _places_sheet(data: ReportData, matching: Matching) -> Sheet:
    holders: dict[Name, list[str]] = {}
    for applicant, place_name in matching:
        holders.setdefault(place_name, []).append(str(applicant))
    sheet: Sheet = [["Place", "Seats", "Filled", "Supervisor", "Minimum", "Cut-off", "People"]]
    for place in data.places():
        row = [
            str(place.name),
            place.capacity,
            place.filled,
            place.supervisor,
            place.minimum,
            place.cutoff,
            ", ".join(holders.get(place.name, ())),
        ]
        sheet.append(row)
    return sheet


def _record_sheet(data: ReportData) -> Sheet:
    """Return the summary, the rules, the decisions, the warnings, and how to repeat the run."""
    sheet: Sheet = [["Item", "Value"], *facts(data.result)]
    for rule in data.rules():
        sheet.append(["Rule", rule])
    for decision in data.decisions():
        sheet.append([decision.kind.capitalize(), f"{decision.applicant} with {decision.place}"])
    for question in data.origin.questions:
        sheet.append(["Open question", str(question)])
    for warning in data.origin.warnings:
        sheet.append(["Warning", warning])
    sheet.extend(data.provenance())
    return sheet
