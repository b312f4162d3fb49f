"""What the report, the workbook and the notices all say of a result, as rows of values."""

import datetime
import unicodedata
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from ipmatch import __version__
from ipmatch.formats.spellings import cell_names
from ipmatch.market.instance import market_of, origin_of
from ipmatch.market.measures import Placement, ordinal
from ipmatch.reports.explanations import explain_agent
from ipmatch.reports.matching_view import MatchingView
from ipmatch.reports.places import Places
from ipmatch.reports.summary import Summary
from ipmatch.result import NOT_CHOSEN, Result

ASSIGNED = "assigned"  # stands in place of the choice, for an assigned place that was not listed


class DecisionRow(NamedTuple):
    """One pair that the organiser decided for or against."""

    kind: str  # assigned, excluded, forced or forbidden
    applicant: str
    place: str


def alphabetical(text: object) -> str:
    """Return a sort key that ignores letter case and accents."""
    decomposed = unicodedata.normalize("NFKD", str(text).casefold())
    return "".join(char for char in decomposed if not unicodedata.combining(char))


class ReportData:
    """The contents of a report on one result, apart from their layout.

    Attributes:
        result: The result that is reported on.
        market: Its market.
        origin: How the market was read.
        record: How the result came about.
        summary: Its headline and facts.
        view: The matching.
        places: Its places and supervisors, if it has two sides.
        placements: A row for each pair of each applicant or roommate, or one if they have none.
        date: The day on which this is written.
    """

    def __init__(self, result: Result) -> None:
        self.result = result
        self.record = result._record
        self.market = market_of(result.instance)
        self.origin = origin_of(result.instance)
        self.summary = Summary(result)
        self.view = MatchingView(self.summary.seating, result.stability, self.record)
        self.places = Places(self.view)
        self.placements = self.summary.seating.placements
        self.date = datetime.date.today()

    @cached_property
    def placements_by_name(self) -> list[Placement]:
        return sorted(self.placements, key=lambda row: alphabetical(self.view.name(row.agent)))

    @cached_property
    def cell_names(self) -> list[str]:
        """By agent, its name in the form that can be read back from a cell."""
        return cell_names(self.market)

    @cached_property
    def identity_headings(self) -> list[str]:
        """The headings of the columns that say who a row is about."""
        origin = self.origin
        names = [origin.id_heading or "Id", "Name"] if origin.full_names else ["Name"]
        return [*names, *origin.personal_details]

    def identity_cells(self, applicant: int) -> list[str]:
        cells = [self.cell_names[applicant]]
        if self.origin.full_names:
            cells.append(self.origin.full_names.get(str(self.market.names[applicant]), ""))
        return cells + self.view.people.details(applicant)

    def names(self, agents: list[int]) -> list[str]:
        return list(map(self.view.name, agents))

    def choice_label(self, placement: Placement) -> str:
        """Return "2nd", "assigned" or "not chosen" for a placement, or "" if it has no partner."""
        agent, partner, choice = placement
        if partner is None:
            return ""
        if choice:
            return ordinal(choice)
        return ASSIGNED if partner in self.view.assigned.get(agent, ()) else NOT_CHOSEN

    def choice_phrase(self, placement: Placement) -> str:
        """Return `choice_label`, with "2nd choice" for "2nd"."""
        label = self.choice_label(placement)
        return f"{label} choice" if placement.choice else label

    def supervisor_name(self, placement: Placement) -> str:
        if placement.partner is None or not self.market.two_sided:
            return ""
        return self.places.rows[placement.partner].supervisor

    def reasons(self, agent: int) -> list[str]:
        """Return why the agent got nothing better, or what it got if there is no more to say."""
        heading, *reasons = explain_agent(self.view, agent)
        return reasons or [heading]

    def decisions(self) -> Iterator[DecisionRow]:
        """Yield the assigned, excluded, forced and forbidden pairs, in that order."""
        market = self.market
        kinds = {
            "assigned": market.rules.assigned,
            "excluded": market.rules.excluded,
            "forced": market.ends(sorted(self.record.forced)),
            "forbidden": market.ends(sorted(self.record.forbidden)),
        }
        for kind, pairs in kinds.items():
            for applicant, place in pairs:
                yield DecisionRow(kind, self.view.name(applicant), self.view.name(place))

    def provenance(self) -> Iterator[tuple[str, str]]:
        """Yield a label and a value for each thing that is needed to repeat the run."""
        yield "Date", self.date.isoformat()
        yield "Version", f"ipmatch {__version__}"
        if self.record.lottery is not None:
            yield "Lottery seed", self.record.lottery
        if self.record.command is not None:
            yield "Command", self.record.command
        for file, digest in self.origin.digests.items():
            yield f"SHA-256 of {file}", digest
