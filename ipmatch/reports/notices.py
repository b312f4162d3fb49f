"""`write_notices`: a page for each applicant and each supervisor, and a table for a mail merge.

An applicant's notice has their own list, their place and their turn on each waiting list. It does
not say whom a place preferred, or that there was a tie: either would tell of someone else's mark.
A supervisor's notice names their people, and says nothing of those people's choices or marks.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from ipmatch.formats.folders import replace_pages, require_folder_of_pages
from ipmatch.formats.matchings import write_table
from ipmatch.formats.source import FilePath
from ipmatch.market.errors import InputError
from ipmatch.market.measures import Placement, ordinal
from ipmatch.reports.places import SupervisorRow
from ipmatch.reports.rendering import render
from ipmatch.reports.report_data import ReportData, alphabetical
from ipmatch.result import Result

MAIL_MERGE = "mail-merge.csv"
_APPLICANTS = "applicants"
_SUPERVISORS = "supervisors"
_MERGE_HEADINGS = ("Place", "Choice", "Supervisor", "Waiting lists", "Message", "Notice")
_MAX_STEM_BYTES = 100


class _Seat(NamedTuple):
    place: str
    supervisor: str
    choice: str  # a sentence, or empty


class _Missed(NamedTuple):
    """A place that the applicant would rather have."""

    choice: str
    place: str
    why: str
    turn: str  # on its waiting list, or empty


class _Notice(NamedTuple):
    """All that an applicant is told."""

    name: str
    seats: list[_Seat]
    missed: list[_Missed]
    remarks: list[str]


def write_notices(result: Result, folder: FilePath, title: str = "Your allocation") -> None:
    """Write a page for each applicant and each supervisor, and a table for a mail merge.

    An applicant's page has their place, and their turn on the waiting list of each place that they
    would rather have. It reveals nothing of anyone else's choices, marks or standing. A
    supervisor's page names their people. `mail-merge.csv` has a row for each applicant, with the
    form's addresses and ids, the same facts as their page, and that page's path.

    Args:
        result: A result that has a matching of a two-sided market.
        folder: Where to write `applicants/`, `supervisors/` and the table. It is created if need
            be. Earlier notices in it are replaced, so that none is left for someone who withdrew.
        title: The heading of each page.

    Raises:
        InputError: If the result has no matching or is one of roommates, if one of the two
            subfolders holds anything but notices, or if a file cannot be written.

    Examples:
        >>> from pathlib import Path
        >>> result = ipmatch.allocate("data/form.csv", "data/places.csv", lottery=2026)
        >>> ipmatch.write_notices(result, "notices")
        >>> Path("notices/applicants/for-bo-bo-example-org.html").exists()
        True
    """
    if result.matching is None or not result.instance.is_two_sided:
        raise InputError("notices need a matching of two sides", str(folder))
    require_notices_folder(folder)
    data = ReportData(result)
    writer = _Writer(data)
    applicants = _Pages()
    table: list[Sequence[object]] = [[*data.identity_headings, *_MERGE_HEADINGS]]
    for applicant, own in groupby(data.placements_by_name, attrgetter("agent")):
        placements = list(own)
        notice = writer.notice(applicant, placements)
        page = render("applicant.html", title=title, date=data.date, notice=notice)
        file = f"{_APPLICANTS}/{applicants.add(_lasting_name(data, applicant), page)}"
        choices = "; ".join(filter(None, map(writer.own_choice, placements)))
        table.append([*data.identity_cells(applicant), *_merge_cells(notice, choices), file])
    supervisors = _Pages()
    for supervisor in data.places.supervisors:
        places = list(writer.people_of(supervisor))
        page = render(
            "supervisor.html",
            title=title,
            date=data.date,
            row=supervisor,
            places=places,
            is_addition=data.origin.has_taken_seats,
        )
        supervisors.add(supervisor.name, page)
    replace_pages(folder, {_APPLICANTS: applicants, _SUPERVISORS: supervisors})
    write_table(Path(folder, MAIL_MERGE), table)


def require_notices_folder(folder: FilePath) -> None:
    """Raise InputError unless notices can be written there, with nothing else lost."""
    require_folder_of_pages(folder, (_APPLICANTS, _SUPERVISORS), MAIL_MERGE)


def _lasting_name(data: ReportData, applicant: int) -> str:
    """Return a name for the applicant's file that no namesake can have in a later round."""
    label = data.view.name(applicant)
    detail = next(filter(None, data.view.people.details(applicant)), "")
    return label if detail in label else f"{label} {detail}"


def _merge_cells(notice: _Notice, choices: str) -> list[str]:
    places = "; ".join(seat.place for seat in notice.seats)
    supervisors = "; ".join(filter(None, (seat.supervisor for seat in notice.seats)))
    turns = "; ".join(f"{each.turn} for {each.place}" for each in notice.missed if each.turn)
    sentences = [] if notice.seats else ["You have no place."]
    for seat in notice.seats:
        sentences += [f"You have a place at {seat.place}.", seat.choice]
    sentences += notice.remarks
    if turns:
        sentences.append(f"On the waiting lists you are {turns}.")
    return [places, choices, supervisors, turns, " ".join(filter(None, sentences))]


class _Pages(dict[str, str]):
    """The text of each page, by the name of its file."""

    def add(self, person: str, page: str) -> str:
        """Add a page under a name that is safe on any system, and return that name."""
        words = "-".join(re.findall(r"[^\W_]+", alphabetical(person)))
        stem = f"for-{words}".encode()[:_MAX_STEM_BYTES].decode(errors="ignore")
        name = f"{stem}.html"
        number = 1
        while name in self:
            number += 1
            name = f"{stem}_{number}.html"
        self[name] = page
        return name


class _Writer:
    """Picks from a result what each person may know."""

    def __init__(self, data: ReportData) -> None:
        self.data = data
        self.view = data.view
        self.turns = {
            (applicant, row.place): ordinal(turn)
            for row in data.places.rows.values()
            for turn, applicant in enumerate(row.waiting, 1)
        }
        self.no_answer = set(data.summary.no_answer)
        self.changes = {each["name"]: each for each in data.result.details.get("changes", ())}

    def notice(self, applicant: int, placements: list[Placement]) -> _Notice:
        seats = [
            _Seat(self.view.name(row.partner), self.data.supervisor_name(row), self._how(row))
            for row in placements
            if row.partner is not None
        ]
        # A couple's list is the partner's too.
        missed = [] if applicant in self.data.market.couple_of else self._missed(applicant)
        return _Notice(self.view.name(applicant), seats, missed, list(self._remarks(applicant)))

    def own_choice(self, placement: Placement) -> str:
        is_joint = placement.agent in self.data.market.couple_of
        return "" if is_joint else self.data.choice_label(placement)

    def _how(self, placement: Placement) -> str:
        if placement[:2] in self.data.market.assigned_pairs:
            return "The organiser assigned it to you."
        if placement.agent in self.data.market.couple_of:
            return ""
        if not placement.choice:
            return "It was not among your choices."
        whose = "your team's" if placement.agent in self.view.group_of else "your"
        return f"It was {whose} {ordinal(placement.choice)} choice."

    def _missed(self, applicant: int) -> list[_Missed]:
        view = self.view
        missed = []
        for entry in view.wanted_entries(applicant):
            place = int(view.market.target[entry])
            why = self._why_not(entry)
            turn = self.turns.get((applicant, place), "")
            missed.append(_Missed(view.choice_text(entry), view.name(place), why, turn))
        return missed

    def _why_not(self, entry: int) -> str:
        """Give a reason that does not depend on how the applicant compares with anyone."""
        view = self.view
        row = self.data.places.rows[int(view.market.target[entry])]
        if not view.market.acceptable[entry] or entry in view.forbidden:
            return "It was not open to you."
        if not row.capacity or view.is_closed(row.place):
            return "It is not running."
        if len(row.holders) >= row.capacity:
            return "It is full."
        return (
            "It could not be given to you within the rules."
            if row.free
            else "Its supervisor is full."
        )

    def _remarks(self, applicant: int) -> Iterator[str]:
        if applicant in self.no_answer:
            yield "No answer from you was received."
        change = self.changes.get(str(self.data.market.names[applicant]))
        if change is not None and change["before"]:
            yield f"This replaces the place announced earlier, {change['before']}."

    def people_of(self, supervisor: SupervisorRow) -> Iterator[tuple[str, list[list[str]]]]:
        """Yield each of the supervisor's places, with its people's names, addresses and ids."""
        view = self.view
        for row in supervisor.places:
            people = [[view.name(one), *view.people.details(one)] for one in row.holders]
            yield view.name(row.place), sorted(people, key=alphabetical)
