"""Who has something else than was announced, and why."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TypedDict

from ipmatch.market.announcement import Announcement
from ipmatch.market.errors import counted, some
from ipmatch.market.instance import market_of
from ipmatch.market.names import Name, printable
from ipmatch.market.outcomes import Outcomes
from ipmatch.market.people import People
from ipmatch.market.relisting import by_place
from ipmatch.result import Result

CHANGE_HEADINGS = ("Name", "Change", "Before", "Now", "Why")
NO_PLACE = "no place"
# In the order in which they are listed.
KINDS = ("lost place", "moved down", "moved", "moved up", "placed", "new", "withdrawn")
_KIND_OF_MOVE = {"worse": "moved down", "equal": "moved", "better": "moved up"}
_NAMES_SHOWN = 3


class Change(TypedDict):
    """One item of `details["changes"]`. `before` and `after` name the places, if there are any."""

    name: str
    kind: str
    before: str | None
    after: str | None
    why: str
    lost_guarantee: bool


def list_changes(result: Result, announcement: Announcement) -> list[Change]:
    """Return an item for each person who is new, has withdrawn, or has another place."""
    changes = _Comparison(result, announcement).changes()
    for name, places in announcement.withdrawn.items():
        change = Change(
            name=name,
            kind="withdrawn",
            before=places_text(places),
            after=None,
            why="is no longer in the sheets",
            lost_guarantee=False,
        )
        changes.append(change)
    return sorted(changes, key=lambda change: KINDS.index(change["kind"]))


def change_rows(result: Result) -> list[Sequence[object]]:
    """Return the rows under CHANGE_HEADINGS. Only a later round has any."""
    rows: list[Sequence[object]] = []
    for change in result.details.get("changes", ()):
        kind = change["kind"]
        before = "" if kind == "new" else change["before"] or NO_PLACE
        after = "" if kind == "withdrawn" else change["after"] or NO_PLACE
        if change["lost_guarantee"]:
            kind += " (guarantee lost)"
        rows.append([label_of(result, change), kind, before, after, change["why"]])
    return rows


def label_of(result: Result, change: Change) -> str:
    """Return what to call the person. One who has withdrawn is no longer in the instance."""
    announcement = result._record.announcement
    if announcement is not None and change["kind"] == "withdrawn":
        return _label_of_withdrawn(announcement, change["name"])
    applicants, _ = market_of(result.instance).directories
    applicant = applicants.get(change["name"])
    return change["name"] if applicant is None else People(result.instance).label(applicant)


def _label_of_withdrawn(announcement: Announcement, name: str) -> str:
    full_name = announcement.full_names.get(name)
    return printable(f"{full_name} ({name})" if full_name else name)


def count_changes(changes: Iterable[Change]) -> str:
    """Return a text such as `moved up: 2, withdrawn: 1`."""
    counts = Counter(change["kind"] for change in changes)
    return ", ".join(f"{kind}: {count:,}" for kind, count in counts.items()) or "none"


def places_text(places: Iterable[Name]) -> str | None:
    return ", ".join(map(str, places)) or None


class _Comparison:
    """Today's allocation beside the announced one, for the people who are in today's market."""

    def __init__(self, result: Result, announcement: Announcement) -> None:
        market = market_of(result.instance)
        self.market = market
        self.announcement = announcement
        self.is_stable = result.stable and result.stability not in ("envy-free", "none")
        self.people = People(result.instance)
        self.before = announcement.outcomes(market)
        self.now = Outcomes(market, result.matching or ())
        applicants, _ = market.directories
        self.known = {*self.before.names, *map(applicants.find, announcement.unplaced)}
        self.relisted = set(map(applicants.find, announcement.relisted))
        self.not_chosen = set(market.agent_pairs(result._record.not_chosen))
        self.decided = {*market.rules.assigned, *market.ends(result._record.forced)}
        self.refused = {*market.rules.excluded, *market.ends(result._record.forbidden)}
        self.holders_before = by_place(self.before.pairs())
        self.holders_now = by_place(self.now.pairs())
        self.withdrawn_from: dict[int | None, list[str]] = {}
        for name, places in announcement.withdrawn.items():
            for place in map(market.directories[1].get, places):
                self.withdrawn_from.setdefault(place, []).append(
                    _label_of_withdrawn(announcement, name)
                )

    def changes(self) -> list[Change]:
        kept = self.announcement.guarantees_kept(self.now)
        changes = []
        for applicant in self.market.left:
            before = self.before.names.get(applicant, [])
            after = self.now.names.get(applicant, [])
            if applicant in self.known and set(before) == set(after):
                continue
            kind = self._kind(applicant)
            has_lost = not kept.get(applicant, True)
            is_loss = has_lost or kind in ("lost place", "moved down", "moved")
            change = Change(
                name=str(self.market.names[applicant]),
                kind=kind,
                before=places_text(before),
                after=places_text(after),
                why="; ".join(self._reasons(applicant, is_loss)),
                lost_guarantee=has_lost,
            )
            changes.append(change)
        return changes

    def _kind(self, applicant: int) -> str:
        if applicant not in self.known:
            return "new"
        if applicant not in self.before.names:
            return "placed"
        if applicant not in self.now.names:
            return "lost place"
        return _KIND_OF_MOVE[self.before.direction(applicant, self.now)]

    def _reasons(self, applicant: int, is_loss: bool) -> list[str]:
        market = self.market
        old = self.before.places.get(applicant, [])
        new = self.now.places.get(applicant, [])
        reasons = []
        if applicant not in self.known:
            reasons.append("was not in the announced allocation")
        if applicant in self.relisted:
            reasons.append("has a new list")
        for place in self.before.names.get(applicant, ()):
            if (market.names[applicant], place) in self.announcement.gone:
                reasons.append(f"{printable(place)} is no longer offered")
        arrivals = [place for place in new if place not in old]
        if is_loss and self.decided.isdisjoint((applicant, place) for place in arrivals):
            reasons += [self._why_lost(applicant, place) for place in old if place not in new]
        return reasons + [self._why_room(applicant, place) for place in arrivals]

    def _why_lost(self, applicant: int, place: int) -> str:
        """Say why the applicant could not keep the place."""
        market = self.market
        name = self.people.label(place)
        if (applicant, place) in self.refused:
            return f"the organiser ruled out {name}"
        if self._count_claims([place]) > market.capacity[place]:
            return f"{name} has only {counted(int(market.capacity[place]), 'seat')} to give"
        for supervisor in market.rules.supervisors:
            is_over = self._count_claims(supervisor.places) > supervisor.capacity
            if place in supervisor.places and is_over:
                return f"{printable(supervisor.name)} takes only {supervisor.capacity}"
        minimum = dict(market.rules.minimums).get(place, 0)
        if minimum > 1 and place not in self.holders_now:
            return f"{name} is closed, and needs at least {minimum}"
        if any(applicant in group.members for group in market.rules.groups):
            return f"could not stay at {name} with their couple or team"
        if self.announcement.moves == "fewest" and self.is_stable:
            return f"left {name} so that the allocation is stable, with the fewest moves"
        return f"left {name} so that today's rules can be kept"

    def _count_claims(self, places: Sequence[int]) -> int:
        """Count the seats that were announced at these places, or that the organiser gave."""
        announced = {(one, place) for place in places for one in self.holders_before.get(place, ())}
        return len(announced | {pair for pair in self.decided if pair[1] in places})

    def _why_room(self, applicant: int, place: int) -> str:
        """Say how the place came to have a seat for the applicant."""
        market = self.market
        name = self.people.label(place)
        if (applicant, place) in self.decided:
            return f"the organiser gave them {name}"
        if (applicant, place) in self.not_chosen:
            return f"was given a free seat at {name}, which they did not choose"
        if leavers := self._leavers([place]):
            return f"{leavers} left {name}"
        if market.capacity[place] > self.announcement.seats.get(market.names[place], math.inf):
            return f"{name} has more seats"
        for supervisor in market.rules.supervisors:
            limit = self.announcement.limits.get(str(supervisor.name), supervisor.capacity)
            if place in supervisor.places and self._load_before(supervisor.places) >= limit:
                if leavers := self._leavers(supervisor.places):
                    return f"{leavers} left {printable(supervisor.name)}, who supervises {name}"
                if supervisor.capacity > limit:
                    return f"{printable(supervisor.name)}, who supervises {name}, takes more"
        return f"{name} had a free seat"

    def _load_before(self, places: Sequence[int]) -> int:
        return sum(
            len(self.holders_before.get(place, ())) + len(self.withdrawn_from.get(place, ()))
            for place in places
        )

    def _leavers(self, places: Sequence[int]) -> str:
        """Name those who were announced at one of these places, and are now at none of them."""
        staying = {one for place in places for one in self.holders_now.get(place, ())}
        names = [name for place in places for name in self.withdrawn_from.get(place, ())]
        for place in places:
            leavers = (one for one in self.holders_before.get(place, ()) if one not in staying)
            names += map(self.people.label, leavers)
        return some(names, _NAMES_SHOWN)
