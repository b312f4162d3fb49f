"""`inspect`: how the input was understood, before anything is solved."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np

from ipmatch.market.errors import some
from ipmatch.market.instance import Instance, describe, market_of, origin_of
from ipmatch.market.market import Market
from ipmatch.market.names import printable
from ipmatch.market.questions import Question, QuestionJson
from ipmatch.market.seating import Seating
from ipmatch.reports.terminal import aligned

# How one sheet was read. It is the JSON object that the sheets' reader leaves in `Origin.readings`.
SheetJson = Mapping[str, Any]

_NUM_FIRST_PEOPLE = 5
_MAX_ROWS_SHOWN = 60
_MAX_LIST_CHARACTERS = 200
_MAX_HEADING_CHARACTERS = 40
_SEATS_IF_NONE = 0.5  # a place without seats sorts as if it had this many, to avoid dividing by 0


class PlaceDemand(TypedDict):
    """How many applicants list a place: in their first tier, and at all."""

    place: str
    seats: int
    first_choices: int
    all_choices: int


class InspectionJson(TypedDict):
    """An inspection as `--json` prints it."""

    questions: list[QuestionJson]  # those that are open
    market: str  # one line on its kind and size
    sheets: list[SheetJson]
    first_people: dict[str, list[list[str]]]  # the tiers of the first few applicants or roommates
    places: list[PlaceDemand]
    unplaceable: dict[str, str]  # for each who has no possible partner, the reason
    warnings: list[str]


@dataclass(frozen=True)
class Inspection:
    """How an instance was understood. Print it, or call `to_dict`.

    Attributes:
        instance: The instance that is described.
    """

    instance: Instance

    def to_dict(self) -> InspectionJson:
        """Return the inspection as `--json` prints it."""
        market = market_of(self.instance)
        origin = origin_of(self.instance)
        return {
            "questions": [question.to_dict() for question in origin.questions],
            "market": describe(market),
            "sheets": list(origin.readings),
            "first_people": _first_people(market),
            "places": demand(self.instance) if market.two_sided else [],
            "unplaceable": _unplaceable(market),
            "warnings": list(origin.warnings),
        }

    def __str__(self) -> str:
        inspection = self.to_dict()
        blocks = list(map(_question_text, origin_of(self.instance).questions))
        blocks += map(_sheet_text, inspection["sheets"])
        blocks.append(inspection["market"])

        lists = [(name, _list_text(tiers)) for name, tiers in inspection["first_people"].items()]
        blocks.append(_titled_table("The first people, as understood", lists))

        places = inspection["places"]
        if places:
            headings = [key.replace("_", " ") for key in places[0]]
            rows = [place.values() for place in places]
            blocks.append(_titled_table("Demand", [headings, *rows]))

        unplaceable = list(inspection["unplaceable"].items())
        blocks.append(_titled_table("Cannot be placed anywhere", unplaceable or [["nobody"]]))
        return "\n\n".join(blocks)

    __repr__ = __str__  # so that a notebook shows the text


def inspect(instance: Instance) -> Inspection:
    """Describe how an instance was read, without solving anything.

    The description starts with the open questions. It then gives the role of each column and each
    skipped row of the sheets, the lists of the first few people, the demand for each place, and who
    cannot be placed anywhere. See docs/sheets.md for how sheets are read.

    Args:
        instance: The instance to describe.

    Returns:
        An object that prints as text. Its `to_dict()` has the keys `questions`, `market`,
        `sheets`, `first_people`, `places`, `unplaceable` and `warnings`.

    Raises:
        InputError: If `instance` is not an `Instance`.

    Examples:
        >>> instance = ipmatch.read_sheets("data/form.csv", capacities="data/places.csv")
        >>> ipmatch.inspect(instance).to_dict()["places"][0]
        {'place': 'Robotics', 'seats': 3, 'first_choices': 5, 'all_choices': 9}
    """
    market_of(instance)  # refuses what is not an instance now, and not when it is printed
    return Inspection(instance)


def demand(instance: Instance) -> list[PlaceDemand]:
    """Return the demand for each place, starting with the most first choices per seat."""
    market = market_of(instance)
    applicants_entries = slice(market.start[len(market.left)])
    listed = market.target[applicants_entries]
    listed_first = listed[Seating(instance, ()).choice[applicants_entries] == 1]
    first_choices = np.bincount(listed_first, minlength=market.n).tolist()
    all_choices = np.bincount(listed, minlength=market.n).tolist()
    seats = market.capacity.tolist()

    def first_choices_per_seat(place: int) -> float:
        return first_choices[place] / max(seats[place], _SEATS_IF_NONE)

    return [
        {
            "place": str(market.names[place]),
            "seats": seats[place],
            "first_choices": first_choices[place],
            "all_choices": all_choices[place],
        }
        for place in sorted(market.right, key=first_choices_per_seat, reverse=True)
    ]


def _first_people(market: Market) -> dict[str, list[list[str]]]:
    """Return the tiers of the first few applicants or roommates, all by name."""
    names = market.names
    lists = {}
    for agent in market.left[:_NUM_FIRST_PEOPLE]:
        tiers = [[str(names[partner]) for partner in tier] for tier in market.tiers(agent)]
        lists[str(names[agent])] = tiers
    return lists


def _unplaceable(market: Market) -> dict[str, str]:
    """Return the reason for each applicant or roommate who can get no partner, by name."""
    num_usable = np.bincount(market.owner[market.usable], minlength=market.n)
    assigned = {agent for pair in market.rules.assigned for agent in pair}
    agents = (agent for agent in market.left if not num_usable[agent] and agent not in assigned)
    return {str(market.names[agent]): _why_unplaceable(market, agent) for agent in agents}


def _why_unplaceable(market: Market, agent: int) -> str:
    places_by_reason: dict[str, list[str]] = {}
    for entry in market.entries(agent):
        place = market.target[entry]
        if not market.capacity[place]:
            reason = "no seats at"
        elif market.mirror[entry] < 0:
            reason = "not listed by"
        elif not market.acceptable[entry]:
            reason = "excluded from"
        else:
            reason = "no seats left by the assigned pairs at"
        places_by_reason.setdefault(reason, []).append(printable(market.names[place]))
    if not places_by_reason:
        return "chose nothing"
    return "; ".join(f"{reason} {some(places)}" for reason, places in places_by_reason.items())


def _list_text(tiers: list[list[str]]) -> str:
    """Return the start of a preference list, in the notation `a > b ~ c`."""
    text = " > ".join(" ~ ".join(tier) for tier in tiers)
    return text[:_MAX_LIST_CHARACTERS]


def _question_text(question: Question) -> str:
    return "\n".join(map(printable, f"Open question: {question}".split("\n")))


def _sheet_text(sheet: SheetJson) -> str:
    """Return a sheet's layout, with the role of each of its columns and skipped rows."""
    header_rows = sheet["header_rows"]
    headings = f"headings in row {some(header_rows)}" if header_rows else "no headings"
    title = (
        f"{sheet['sheet']}: {sheet['layout']}, since {sheet['reason']}; {headings}; "
        f"{sheet['rows']:,} rows"
    )
    rows = []
    for column in sheet["columns"]:
        heading = column["heading"][:_MAX_HEADING_CHARACTERS]
        rows.append([column["column"], heading, column["role"], column["reason"]])
    for skipped in sheet["skipped_rows"]:
        rows.append(["", f"row {skipped['row']}", skipped["role"], ""])
    return _titled_table(title, rows)


def _titled_table(title: str, rows: Sequence[Iterable[object]]) -> str:
    """Return the title, with the first rows of the table indented below it."""
    lines = aligned(rows[:_MAX_ROWS_SHOWN]).split("\n")
    if len(rows) > _MAX_ROWS_SHOWN:
        lines.append(f"and {len(rows) - _MAX_ROWS_SHOWN:,} more; --json has them all")
    return "\n  ".join([printable(title), *lines])
