"""All that is wrong with a set of pairs that may have been changed by hand, in plain words.

The pairs need not be a matching. Each broken rule is named and then waived, so that the pairs who
would rather be together can still be found.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TypedDict

import numpy as np

from ipmatch.market.breaches import breaches
from ipmatch.market.checker import blocking_keys, require_notion
from ipmatch.market.errors import counted, some
from ipmatch.market.instance import Instance, market_of, origin_of
from ipmatch.market.market import AgentPair, Market
from ipmatch.market.matching import Pair
from ipmatch.market.measures import cost_of, ordinal
from ipmatch.market.outcomes import Direction, Outcomes
from ipmatch.market.people import People
from ipmatch.market.relisting import by_applicant, by_place, option_of
from ipmatch.market.rules import NOWHERE, Group
from ipmatch.market.seating import Seating
from ipmatch.reports.changes import NO_PLACE, places_text
from ipmatch.reports.matching_view import MatchingView
from ipmatch.result import Record

_NAMES_SHOWN = 12


class Audit:
    """The findings on a set of pairs. Those of roommates must be a matching.

    A pair that the lists do not have, and that `record.not_chosen` lacks, is taken as agreed: it
    gets a note, and counts as assigned.

    Attributes:
        pairs: The pairs, each once.
        view: The pairs in a market that waives the rules that they break.
        broken_rules: A sentence for each of those rules.
        notes: A sentence for each agreed pair.
    """

    def __init__(
        self, instance: Instance, pairs: list[AgentPair], stability: str, record: Record
    ) -> None:
        market = market_of(instance)
        require_notion(market, stability)
        self._market = market
        self._people = People(instance)
        self.pairs = list(dict.fromkeys(pairs))
        self._places = by_applicant(self.pairs)
        excused = {*market.agent_pairs(record.not_chosen), *market.rules.assigned}
        keys = market.keys_of_pairs(self.pairs).tolist()
        outside = {
            pair: key
            for pair, key in zip(self.pairs, keys, strict=True)
            if (key < 0 or market.mirror[key] < 0) and pair not in excused
        }
        self.notes = [self._note(pair, key) for pair, key in outside.items()]

        whole = [group for group in market.rules.groups if self._is_whole(group, excused)]
        broken = tuple(group for group in market.rules.groups if group not in whole)
        rules_to_check = replace(market, rules=replace(market.rules, groups=broken))
        self.broken_rules = [
            *self._overfull(),
            *(f"{breach.cause}." for breach in breaches(rules_to_check, pairs, self._people.label)),
            *self._broken_decisions(record),
        ]
        waived = Instance(self._waived(set(outside), whole), origin_of(instance))
        self.view = MatchingView(Seating(waived, market.named(self.pairs)), stability, record)

    @cached_property
    def blocking_pairs(self) -> list[Pair]:
        """As the checker lists them, without those that a guarantee excuses."""
        view = self.view
        keys = blocking_keys(view.market, view.keys, view.stability).tolist()
        return view.market.pair_names([key for key in keys if key in view.blocking_keys])

    def egalitarian_cost(self, unmatched_cost: int | None) -> int | None:
        """Return the cost without the seats that were not listed, or None if a rule is broken."""
        if self.broken_rules:
            return None
        market = self._market
        keys = market.keys_of_pairs(set(self.pairs) - market.assigned_pairs)
        keys = keys[keys >= 0]
        return cost_of(market, keys[market.mirror[keys] >= 0], unmatched_cost)

    def _note(self, pair: AgentPair, key: int) -> str:
        person, place = map(self._people.label, pair)
        if key < 0:
            return f"{person} is at {place}, which they did not list; this is taken as agreed."
        return f"{person} is at {place}, which did not list them; this is taken as agreed."

    def _is_whole(self, group: Group, excused: set[AgentPair]) -> bool:
        option = option_of(group, self._places)
        if any(len(self._places.get(member, ())) > 1 for member in group.members):
            return False
        if group.is_team:
            return len(set(option)) == 1
        pairs = {pair for pair in zip(group.members, option, strict=True) if pair[1] != NOWHERE}
        return pairs <= excused or any(option in tier for tier in group.tiers)

    def _overfull(self) -> Iterator[str]:
        market = self._market
        label = self._people.label
        for agent, partners in sorted((self._places | by_place(self.pairs)).items()):
            capacity = int(market.capacity[agent])
            if len(partners) <= capacity:
                continue
            names = some(list(map(label, partners)), _NAMES_SHOWN)
            if agent in market.left:
                places = counted(len(partners), "place")
                yield f"{label(agent)} has {places}, and may have {capacity}: {names}."
            else:
                people = counted(len(partners), "person", "people")
                yield f"{label(agent)} has {people} for {counted(capacity, 'seat')}: {names}."

    def _broken_decisions(self, record: Record) -> Iterator[str]:
        label = self._people.label
        pairs = set(self.pairs)
        for person, place in self._market.ends(record.forced):
            if (person, place) not in pairs:
                yield f"{label(person)} was forced to {label(place)}, but is not there."
        for person, place in self._market.ends(record.forbidden):
            if (person, place) in pairs:
                yield f"{label(person)} is at {label(place)}, which the organiser forbade."

    def _waived(self, agreed: set[AgentPair], whole_groups: list[Group]) -> Market:
        """Return the market in which the pairs break no rule that blocking depends on."""
        market = self._market
        pairs = set(self.pairs)
        load = np.bincount(np.array(self.pairs, int).ravel(), minlength=market.n)
        capacity = np.maximum(market.capacity, load)
        # The members of a broken group stay as they are, and block with nobody.
        fixed = {member for group in market.rules.groups for member in group.members}
        fixed -= {member for group in whole_groups for member in group.members}
        capacity[list(fixed)] = load[list(fixed)]
        assigned = agreed | (pairs & market.assigned_pairs)
        assigned |= {pair for pair in pairs if pair[0] in fixed}
        supervisor_load = Counter(int(market.supervisor[place]) for _, place in pairs)
        supervisors = [
            supervisor._replace(capacity=max(supervisor.capacity, supervisor_load[position]))
            for position, supervisor in enumerate(market.rules.supervisors)
        ]
        seated = {applicant for applicant, _ in assigned}
        rules = replace(
            market.rules,
            supervisors=tuple(supervisors),
            assigned=tuple(sorted(assigned)),
            excluded=tuple(pair for pair in market.rules.excluded if pair not in pairs),
            groups=tuple(group for group in whole_groups if seated.isdisjoint(group.members)),
        )
        return replace(market, capacity=capacity, rules=rules)


class HandChange(TypedDict):
    """One person whose place was changed by hand, as `check --json` prints it."""

    name: str
    direction: Direction
    before: str | None
    after: str | None
    words: str


def hand_changes(instance: Instance, made: Outcomes, now: Outcomes) -> list[HandChange]:
    """Return who gained and who lost, by their own lists."""
    market = market_of(instance)
    label = People(instance).label
    choice = Seating(instance, ()).choice

    def described(applicant: int, outcomes: Outcomes) -> str:
        texts = []
        for place in outcomes.places.get(applicant, ()):
            entry = market.entry(applicant, place)
            which = "not listed" if entry < 0 else f"{ordinal(int(choice[entry]))} choice"
            texts.append(
                label(place) if applicant in market.couple_of else f"{label(place)} ({which})"
            )
        return " and ".join(texts) or NO_PLACE

    return [
        HandChange(
            name=str(market.names[one]),
            direction=made.direction(one, now),
            before=places_text(made.names.get(one, ())),
            after=places_text(now.names.get(one, ())),
            words=f"{label(one)}, from {described(one, made)} to {described(one, now)}.",
        )
        for one in market.left
        if made.direction(one, now) != "same"
    ]


def broken_guarantees(
    instance: Instance, record: Record, made: Outcomes, now: Outcomes
) -> list[str]:
    """Name those whose guarantee the allocation kept as it was made, and no longer keeps."""
    announcement = record.announcement
    if announcement is None:
        return []
    label = People(instance).label
    announced = announcement.outcomes(now.market)
    was_kept = announcement.guarantees_kept(made)
    return [
        f"{label(applicant)} was announced at {places_text(announced.names[applicant])}, and now "
        f"has {places_text(now.names.get(applicant, ())) or NO_PLACE}."
        for applicant, is_kept in announcement.guarantees_kept(now).items()
        if was_kept[applicant] and not is_kept
    ]
