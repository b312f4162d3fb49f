"""Settling each place's seats, which several of the inputs may give."""

from collections.abc import Mapping

from ipmatch.market.draft import Draft
from ipmatch.market.errors import quoted, some
from ipmatch.market.questions import Answer, Question, ToFillIn
from ipmatch.sheets.grid import warn
from ipmatch.sheets.labels import PlaceDirectory
from ipmatch.sheets.sides import Side


def add_listed_places(right: Side, listed: Draft, has_seats: bool, are_blanks_last: bool) -> None:
    """Add the listed places that have no list. If the list `has_seats`, those hold for all."""
    draft = right.draft
    directory = PlaceDirectory(listed.names)
    if has_seats and right.reading is not None and right.reading.columns_with("capacity"):
        warn(f"its capacities are replaced by those of {listed.file}", draft.file)
    without_list = dict(enumerate(listed.names))
    for position, name in enumerate(draft.names):
        place = directory.get(name, loose=True)
        if place is None:
            cause = f"{listed.file} has no capacity for {directory.unknown(name)}"
            raise draft.error(position, cause)
        if directory.is_label(str(name)):
            draft.names[position] = listed.names[place]
        if has_seats:
            draft.capacities[position] = listed.capacities[place]
        without_list.pop(place, None)
    for place, name in without_list.items():
        draft.add(name, capacity=listed.capacities[place])
    if without_list and not are_blanks_last:
        names = some(list(map(quoted, without_list.values())))
        warn(f"no preferences for {names}; nobody can go there", draft.file)


def set_seats_beside_names(places: Draft, seats: Mapping[str, int], file: str | None) -> None:
    """Give the places the seats in their labels or in a matrix's row. Ask if some have none."""
    directory = PlaceDirectory(places.names)
    without_seats = dict(enumerate(places.names))
    for name, count in seats.items():
        place = directory.get(name, loose=True)
        if place is not None:
            places.capacities[place] = count
            without_seats.pop(place, None)
    warn(f"took the seats from beside the places' names: {_examples(seats)}", file)
    if without_seats:
        names = some(list(map(quoted, without_seats.values())))
        answers = [
            Answer("one each, unless a list says otherwise", {"capacities": ToFillIn("SHEET")})
        ]
        Question(f"how many seats has each of {names}?", answers, file, is_first_taken=True).ask()


def _examples(seats: Mapping[str, int]) -> str:
    return some([f"{count} at {quoted(name)}" for name, count in seats.items()], 3)
