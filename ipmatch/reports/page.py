"""`write_report`: a result as one HTML page that needs no other file."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ipmatch.formats.saving import write_text
from ipmatch.formats.source import FilePath
from ipmatch.market.errors import located, some
from ipmatch.reports.changes import CHANGE_HEADINGS, change_rows
from ipmatch.reports.charts import choices_chart, demand_chart
from ipmatch.reports.inspection import SheetJson
from ipmatch.reports.places import PlaceRow
from ipmatch.reports.rendering import render
from ipmatch.reports.report_data import ReportData, alphabetical
from ipmatch.reports.rule_words import rules_in_words
from ipmatch.reports.summary import (
    EXTRA_SEAT_HEADINGS,
    POLICY_HEADINGS,
    extra_seat_rows,
    extra_seats_note,
    policy_rows,
)
from ipmatch.result import Result

_MAX_PEOPLE_EXPLAINED = 5000
_MAX_REASONS_EACH = 30
_FACTS_SHOWN_ELSEWHERE = (
    "Result",
    "Choices",
    "Unplaced",
    "No answer",
    "Guarantee lost",
    "Note",
    "Why",
    "NOT STABLE",
)
_MAX_CHOICES_LISTED = 6
_REST = "ipmatch explain gives the rest."


class _Table(NamedTuple):
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]


class _Person(NamedTuple):
    """A row of the list of people."""

    name: str
    details: list[str]
    place: str  # empty if they have none
    listed: str  # the places that they chose, if they have none
    choice: str
    supervisor: str
    reasons: list[str]


def write_report(result: Result, path: FilePath, title: str = "Allocation report") -> None:
    """Write a result as one self-contained HTML page, for the organiser.

    The page opens with how many are placed and what needs attention. It has the unplaced, the
    changes of a later round, the places with their cut-offs and waiting lists, the supervisors'
    loads, everyone's reasons with a search box, the rules in plain words, how the input was read,
    and what is needed to repeat the run. It shows everyone's standing, so applicants should get
    `write_notices` instead. See docs/allocation.md.

    Args:
        result: A result of `allocate`, `solve` or `run`. It need not have a matching.
        path: The file to write. An existing file is replaced.
        title: The page's title.

    Raises:
        InputError: If the file cannot be written.

    Examples:
        >>> from pathlib import Path
        >>> result = ipmatch.solve(ipmatch.read("data/clinics.txt"))
        >>> ipmatch.write_report(result, "report.html", title="Clinics")
        >>> "6 of 6 placed" in Path("report.html").read_text(encoding="utf-8")
        True
    """
    data = ReportData(result)
    has_matching = result.matching is not None
    has_places = has_matching and data.market.two_sided
    page = render(
        "report.html",
        title=title,
        data=data,
        attention=list(data.summary.attention()),
        facts=[fact for fact in data.summary.facts() if fact[0] not in _FACTS_SHOWN_ELSEWHERE],
        questions=[
            (located(each.text, each.file, each.line), each.answer_lines("taken"))
            for each in data.origin.questions
        ],
        people=_people(data) if has_matching else [],
        changes=_table(CHANGE_HEADINGS, change_rows(result)),
        choices=choices_chart(data) if has_matching else [],
        policies=_table(POLICY_HEADINGS, policy_rows(result)),
        extra_seats=_table(EXTRA_SEAT_HEADINGS, extra_seat_rows(result)),
        extra_seats_note=extra_seats_note(result),
        demand=demand_chart(data) if has_places else [],
        places=_places_by_name(data) if has_places else [],
        supervisors=_supervisors_table(data) if has_places else None,
        rules=list(rules_in_words(result, names_supervisors=not has_places)),
        decisions=_table(("Decision", "Applicant", "Place"), list(data.decisions())),
        sheets=list(map(_columns_table, data.origin.readings)),
    )
    write_text(path, page)


def _table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> _Table | None:
    """Return the table without its empty columns, or None if it has no rows."""
    if not rows:
        return None
    columns = [
        one for one in range(len(headings)) if any(row[one] not in (None, "") for row in rows)
    ]
    return _Table(
        [headings[one] for one in columns], [[row[one] for one in columns] for row in rows]
    )


def _people(data: ReportData) -> list[_Person]:
    """Return everyone by name. If there are too many to explain, the unplaced go first."""
    owed = [
        row for row in data.placements if row.choice != 1 or row[:2] in data.market.assigned_pairs
    ]
    owed.sort(key=lambda row: row.partner is not None)
    reasons = {row.agent: [_REST] for row in owed}
    for row in owed[:_MAX_PEOPLE_EXPLAINED]:
        own = data.reasons(row.agent)
        reasons[row.agent] = (
            own if len(own) <= _MAX_REASONS_EACH else [*own[:_MAX_REASONS_EACH], _REST]
        )
    return [
        _Person(
            name=data.view.name(row.agent),
            details=list(filter(None, data.view.people.details(row.agent))),
            place="" if row.partner is None else data.view.name(row.partner),
            listed=_listed(data, row.agent) if row.partner is None else "",
            choice=data.choice_phrase(row),
            supervisor=data.supervisor_name(row),
            reasons=reasons.pop(row.agent, []),
        )
        for row in data.placements_by_name
    ]


def _listed(data: ReportData, agent: int) -> str:
    chosen = data.market.target[data.market.entries(agent)].tolist()
    if chosen:
        return some(data.names(chosen), _MAX_CHOICES_LISTED)
    return "did not answer" if agent in data.summary.no_answer else "nothing"


def _places_by_name(data: ReportData) -> list[PlaceRow]:
    return sorted(
        data.places.rows.values(), key=lambda row: alphabetical(data.view.name(row.place))
    )


def _supervisors_table(data: ReportData) -> _Table | None:
    rows = []
    for supervisor in sorted(data.places.supervisors, key=lambda row: alphabetical(row.name)):
        places = [f"{data.view.name(row.place)}: {len(row.holders)}" for row in supervisor.places]
        load = (supervisor.load, supervisor.limit, supervisor.minimum)
        rows.append([supervisor.name, *load, "; ".join(places)])
    return _table(("Supervisor", "Load", "Limit", "Minimum", "People at each place"), rows)


def _columns_table(sheet: SheetJson) -> tuple[str, _Table]:
    """Return a caption, and the role of each column of the sheet."""
    table = _Table(("Column", "Heading", "Read as"), list(_column_rows(sheet)))
    return f"{sheet['sheet']}: {sheet['layout']}", table


def _column_rows(sheet: SheetJson) -> Iterator[Sequence[object]]:
    """The many columns of a matrix share one row."""
    matrix_columns = []
    for column in sheet["columns"]:
        if column["role"].startswith("place "):
            matrix_columns.append(column["column"])
        else:
            yield column["column"], column["heading"], column["role"]
    if matrix_columns:
        span = f"{matrix_columns[0]} to {matrix_columns[-1]}"
        yield span, "", f"{len(matrix_columns):,} places or people"
