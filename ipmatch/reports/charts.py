"""The numbers of the report's bar charts, which `templates/parts.html` draws."""

from collections import Counter
from typing import NamedTuple

from ipmatch.market.measures import Placement
from ipmatch.reports.inspection import demand
from ipmatch.reports.report_data import ReportData
from ipmatch.result import NOT_CHOSEN

_LAST_CHOICE_SHOWN = 15  # all later choices share one bar
_MAX_PLACES_SHOWN = 15
_UNPLACED = "no place"


class Bar(NamedTuple):
    """One row of a chart. `shapes` has each one's width in per cent, by class, back to front."""

    label: str
    figure: str
    shapes: dict[str, float]


def choices_chart(data: ReportData) -> list[Bar]:
    """Return how many got their first choice, their second, and so on."""
    counts = Counter[str]()
    for placement in sorted(data.placements, key=_best_choice_first):
        if placement.partner is None:
            label = _UNPLACED
        elif placement.choice > _LAST_CHOICE_SHOWN:
            label = "later choices"
        else:
            label = data.choice_phrase(placement)
        counts[label] += 1

    bars = []
    for label, count in counts.items():
        figure = f"{count:,} ({count / len(data.placements):.0%})"
        colour = "warm" if label in (_UNPLACED, NOT_CHOSEN) else "dark"
        bars.append(Bar(label, figure, {colour: 100 * count / max(counts.values())}))
    return bars


def _best_choice_first(placement: Placement) -> tuple[bool, bool, int]:
    """Sort by choice, with the partners that were not listed next, and the unmatched last."""
    _, partner, choice = placement
    return partner is None, choice == 0, choice


def demand_chart(data: ReportData) -> list[Bar]:
    """Return how many chose each of the most wanted places, against its seats."""
    places = demand(data.result.instance)[:_MAX_PLACES_SHOWN]
    full_width = max([1, *(place["all_choices"] for place in places)])
    bars = []
    for place in places:
        lengths = {
            "pale": place["all_choices"],
            "dark": place["first_choices"],
            "seats": min(place["seats"], full_width),
        }
        shapes = {name: 100 * length / full_width for name, length in lengths.items()}
        bars.append(
            Bar(place["place"], f"{place['first_choices']:,} for {place['seats']:,}", shapes)
        )
    return bars
