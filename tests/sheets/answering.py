"""Reading sheets as a user does who follows the advice, and judging the market that comes out."""

import json
import warnings
from typing import NamedTuple

import ipmatch
from ipmatch.market.instance import market_of
from ipmatch.market.questions import QuestionError

MAX_ANSWERS_IN_TURN = 3


class Attempt(NamedTuple):
    """What one reading gave. `instance` is None if it was refused."""

    instance: ipmatch.Instance | None
    questions: list[dict]
    error: str = ""


def attempt(options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ipmatch.InputWarning)
        try:
            instance = ipmatch.read_sheets(**options)
        except QuestionError as error:
            return Attempt(None, [question.to_dict() for question in error.questions], str(error))
        except ipmatch.InputError as error:
            return Attempt(None, [], str(error))
    return Attempt(instance, ipmatch.inspect(instance).to_dict()["questions"])


def answers_that_lead_to(is_right, options, depth=MAX_ANSWERS_IN_TURN):
    """Return offered options that close every question with the right market, or None."""
    instance, questions, _ = attempt(options)
    if not questions:
        return {} if instance is not None and is_right(instance) else None
    for answer in questions[0]["options"] if depth else ():
        if answer["complete"]:
            rest = answers_that_lead_to(is_right, options | answer["arguments"], depth - 1)
            if rest is not None:
                return answer["arguments"] | rest
    return None


class Case:
    """A folder of sheets, with the command's arguments and the market meant in `case.json`."""

    def __init__(self, folder):
        self.meant = json.loads((folder / "case.json").read_text(encoding="utf-8"))
        self.is_clean = self.meant["clean"]
        self.options = {"roommates": False}
        positional = iter(["left", "capacities"])
        words = iter(self.meant["args"])
        for word in words:
            is_flag = word.startswith("--")
            name = word[2:].replace("-", "_") if is_flag else next(positional)
            value = next(words) if is_flag else word
            is_file = (folder / value.partition("#")[0]).is_file()
            self.options[name] = str(folder / value) if is_file else value

    def is_right(self, instance):
        return not self.difference(instance)

    def difference(self, instance):
        """Return the first way in which the instance is not the market meant, or an empty text."""
        people = _identified(instance.left, self.meant["people"])
        places = _identified(instance.right, self.meant["places"])
        if None in people.values() or len(set(people.values())) != len(self.meant["people"]):
            return f"the people are {people}"
        if None in places.values() or len(set(places.values())) < len(places):
            return f"the places are {places}"
        market = market_of(instance)
        excluded = {
            (market.names[one], market.names[other]) for one, other in market.rules.excluded
        }
        by_name = {entry["names"][0]: entry for entry in self.meant["people"]}
        choosers = {place: set() for place in places}
        for name, person in people.items():
            tiers = [
                {place for place in tier if (name, place) not in excluded}
                for tier in instance.preferences(name, "left")
            ]
            for place in set().union(*tiers):
                choosers[place].add(name)
            found = [{places[place] for place in tier} for tier in tiers if tier]
            if found != list(map(set, by_name[person]["tiers"])):
                return f"{name} has {found}"
            if market.capacity[market.find(name, "left")] != 1:
                return f"{name} takes several places"
        by_name = {entry["names"][0]: entry for entry in self.meant["places"]}
        for name, place in places.items():
            if instance.capacity(name) != by_name[place]["seats"]:
                return f"{name} has {instance.capacity(name)} seats"
            tiers = [
                choosers[name].intersection(one) for one in instance.preferences(name, "right")
            ]
            found = [{people[person] for person in tier} for tier in tiers if tier]
            everyone = [people[person] for person in choosers[name]]
            meant = [set(tier) for tier in by_name[place].get("ranking", [everyone]) if tier]
            if found != meant:
                return f"{name} ranks {found}"
        return ""


def _identified(names, entries):
    """Return, for each name, the first name of the only entry that it identifies, or None."""
    identified = {}
    for name in names:
        texts = {name.casefold(), name.casefold().rpartition(" (")[2].removesuffix(")")}
        fitting = [
            one for one in entries if texts & {str(text).casefold() for text in one["names"]}
        ]
        if not fitting:  # a name may be made of several columns
            words = set(name.casefold().split())
            shared = [
                len(words & set(" ".join(one["names"]).casefold().split())) for one in entries
            ]
            fitting = [
                one for one, count in zip(entries, shared, strict=True) if count == max(shared) > 0
            ]
        identified[name] = fitting[0]["names"][0] if len(fitting) == 1 else None
    return identified
