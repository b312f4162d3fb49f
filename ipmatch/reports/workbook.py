"""`write_workbook`: an allocation to hand over, and to edit by hand."""

from collections.abc import Iterator

from ipmatch.formats.matchings import write_table
from ipmatch.formats.saving import suffix_of
from ipmatch.formats.source import FilePath
from ipmatch.formats.spellings import cell_names
from ipmatch.market.errors import InputError
from ipmatch.market.instance import Instance
from ipmatch.reports.dossier import Dossier, Row
from ipmatch.result import Result, facts

_LONGEST_REASON = 1000  # characters


def write_workbook(result: Result, path: FilePath) -> None:
    """Sheets of the people, the places, the unplaced and the record; as .csv or .tsv, the first."""
    if suffix_of(path) not in (".xlsx", ".csv", ".tsv"):
        raise InputError("a workbook is written as .xlsx, .csv or .tsv", str(path))
    require_two_sides(result.instance, path)
    if result.matching is None:
        raise InputError(f"a workbook needs a matching: the status is {result.status}", str(path))
    dossier = Dossier(result)
    header, *people = _people(dossier)
    if suffix_of(path) != ".xlsx":
        return write_table(path, [header, *people])
    from ipmatch.formats.xlsx import write_sheets

    held: dict[object, list[str]] = {}
    for person, place in result.matching:
        held.setdefault(place, []).append(str(person))
    places = (
        [str(name), seats, filled, supervisor, least, cutoff, ", ".join(held.get(name, ()))]
        for name, filled, seats, _, cutoff, supervisor, least in dossier.places()
    )
    columns = ["Place", "Seats", "Filled", "Supervisor", "Minimum", "Cut-off", "People"]
    unplaced = [header, *(row for row in people if row[-3] is None)]
    write_sheets(path, {
        "People": [header, *people],
        "Places": [columns, *places],
        "Unplaced": [[*row[:-3], row[-1]] for row in unplaced],
        "Record": [
            ["Item", "Value"], *facts(result), *(["Rule", rule] for rule in dossier.rules()),
            *([kind.capitalize(), f"{a} with {b}"] for kind, a, b in dossier.decisions()),
            *(["Warning", warning] for warning in dossier.origin.warnings), *dossier.provenance(),
        ],
    })  # fmt: skip


def require_two_sides(instance: Instance, path: FilePath) -> None:
    if not instance.is_two_sided:
        raise InputError("a workbook needs a matching of two sides", str(path))


def _people(dossier: Dossier) -> Iterator[Row]:
    names, particulars = dossier.market.names, dossier.origin.particulars
    cells = cell_names(dossier.market)
    yield ["Name", *particulars, "Place", "Choice", "Reason"]
    for agent, partner, number in dossier.placed:
        own = [column.get(str(names[agent])) for column in particulars.values()]
        place, reason = (
            None if partner is None else cells[partner],
            " ".join(dossier.reasons(agent)),
        )
        reason = reason if len(reason) <= _LONGEST_REASON else reason[:_LONGEST_REASON] + "…"
        yield [
            cells[agent],
            *own,
            place,
            dossier.choice(agent, partner, number) or None,
            reason,
        ]
