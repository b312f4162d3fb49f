"""Recording how the sheets were read, for `ipmatch inspect`, the report and the workbook."""

from dataclasses import replace

from ipmatch.market.errors import some
from ipmatch.market.market import Market
from ipmatch.market.origin import Origin
from ipmatch.sheets.assembly import Assembly
from ipmatch.sheets.grid import NamedRow
from ipmatch.sheets.joining import aliases_of
from ipmatch.sheets.people import find_full_names
from ipmatch.sheets.reading import Reading
from ipmatch.sheets.review import describe

_MAX_PLACES_SHOWN = 6


def summarise(assembly: Assembly, market: Market) -> Origin:
    """Return what the sheets of preferences and places say beyond the market."""
    readings = reversed(assembly.readings)  # the left sheet was read last
    left = assembly.left
    origin = Origin(readings=list(map(describe, readings)), aliases=aliases_of(left))
    if left.reading is None:
        return origin
    return replace(
        origin,
        summary=_summary_line(left.reading, market),
        id_heading=left.name_heading,
        full_names=_full_names(left.reading, left.rows),
        personal_details=_personal_details(left.reading, left.rows),
        choice_numbers=left.choice_numbers,
    )


def _summary_line(reading: Reading, market: Market) -> str:
    """Say which columns of the left sheet were used, and name the first few places."""
    names = reading.titles(reading.columns_with("name"))
    if columns := sorted(reading.columns_with("choice", "partner", "value")):
        preferences = f"{reading.layout} in {reading.titles(columns, max_shown=4)}"
    else:
        preferences = f"a matrix of {reading.meaning}"
    line = f"names in {names}, {preferences}"
    if not market.two_sided:
        return line
    labels = [market.label(place) for place in market.right[: _MAX_PLACES_SHOWN + 1]]
    places = some(labels, _MAX_PLACES_SHOWN).replace("and 1 more", "...")
    return f"{line}; places {places}"


def _full_names(reading: Reading, rows: list[NamedRow]) -> dict[str, str]:
    """Return each applicant's name, if the form has one and they go by something else."""
    columns = find_full_names(reading)
    if not columns or not set(columns) <= set(reading.columns_with("unused")):
        return {}
    return {name: row.joined(columns) for name, row in rows}


def _personal_details(reading: Reading, rows: list[NamedRow]) -> dict[str, dict[str, str]]:
    """Return the e-mail addresses and ids, by heading and then by applicant."""
    details = {}
    for column in sorted(reading.columns_with("e-mail", "id")):
        heading = reading.headings[column] or reading.title(column)
        details[heading] = {name: row.cells[column] for name, row in rows}
    return details
