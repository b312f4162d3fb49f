"""Questions about a market that any reader made. `sheets/checks.py` has those about sheets."""

import math

from ipmatch.market.errors import counted
from ipmatch.market.market import Market
from ipmatch.market.questions import Answer, Question, ToFillIn

NOBODY_CHOOSES = "nobody has a choice; is this the right file?"

# With one seat each, there are far more people than places beyond both of these.
_MAX_PEOPLE_PER_PLACE = 2
_MAX_SURPLUS_OF_PEOPLE = 3


def ask_if_nobody_chooses(market: Market, file: str, format: str) -> None:
    """Ask if a file whose format was detected has no list on the left side."""
    if market.n and not market.length[market.left].any():
        answers = [Answer(f"it is, in the {format} format", {"format": format})]
        Question(NOBODY_CHOOSES, answers, file, is_first_taken=True).ask()


def ask_if_too_few_seats(
    people_count: int, place_count: int, file: str | None, has_list: bool = False
) -> None:
    """Ask if one seat each, which nothing stated, would leave most of the people out.

    `has_list` says that a list of places was given, so that one of its columns may have the seats.
    """
    is_surplus = people_count - place_count > _MAX_SURPLUS_OF_PEOPLE
    if not place_count or people_count <= _MAX_PEOPLE_PER_PLACE * place_count or not is_surplus:
        return
    enough = math.ceil(people_count / place_count)
    answers = [
        Answer("one each", {"seats": 1}),
        Answer(f"{enough:,} each, which is enough for everyone", {"seats": enough}),
    ]
    if has_list:
        column = {"seats_column": ToFillIn("HEADING")}
        answers.append(Answer("as a column of the list says", column))
    else:
        answers.append(Answer("as a list of places says", {"capacities": ToFillIn("SHEET")}))
    places = counted(place_count, "place")
    text = f"{people_count:,} people want {places}; how many seats has each place?"
    Question(text, answers, file, is_first_taken=True).ask()
