"""Why an agent did not get what it preferred, in words. No reason names a rival or a mark."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from ipmatch.market.arrays import Ints
from ipmatch.market.checker import blocking_keys, blocking_options
from ipmatch.market.displacement import Holders, Openings
from ipmatch.market.errors import counted
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Pairs, keys_of
from ipmatch.market.measures import choice_numbers, held_entries, ordinal
from ipmatch.market.names import Name, printable
from ipmatch.market.problem import Problem
from ipmatch.market.rules import NOWHERE
from ipmatch.result import Record

_MOST_BLOCKING = 200  # that are put in words
# What decided between people who are tied, where solving again has shown it.
TIES = {
    "lottery": "the lottery decided",
    "size": "a seat went to someone tied with {name}, so that more people could be placed",
    "choices": "a seat went to someone tied with {name}, for better choices overall",
    "impossible": "no allocation within the rules has {name} there",
}


def explain(
    instance: Instance,
    matching: Pairs,
    agent: Name,
    side: str | None = None,
    *,
    stability: str = "weak",
    forced: Iterable[Any] = (),
    forbidden: Iterable[Any] = (),
) -> str:
    """What the agent got, then a line for each partner that it would rather have had.

    `side` is `left` or `right`, and is needed only if both sides use the name.
    """
    market = market_of(instance)
    problem = Problem.of(market, stability, forced, forbidden)
    outcome = Outcome(
        market, keys_of(market, matching), stability, Record(problem.forced, problem.forbidden)
    )
    return "\n".join(outcome.explain(market.find(agent, side, True)))


class Outcome:
    """A matching, arranged for questions about single agents."""

    def __init__(
        self, market: Market, keys: Ints, stability: str = "weak", record: Record | None = None
    ) -> None:
        self.market, self.keys, self.choice = market, keys, choice_numbers(market)
        self.stability, self.record = stability, record or Record()
        self.held: dict[int, list[int]] = {}  # entries, best first
        held = held_entries(market, keys)
        for agent, entry in zip(market.owner[held].tolist(), held.tolist(), strict=True):
            self.held.setdefault(agent, []).append(entry)
        self.assigned: dict[int, list[int]] = {}
        for agent, partner, _ in market.assigned_entries:
            self.assigned.setdefault(agent, []).append(partner)
        self.group = {m: at for at, group in enumerate(market.rules.groups) for m in group.members}
        self.minimum = dict(market.rules.minimums)

    def name(self, agent: int) -> str:
        return printable(self.market.names[agent])

    def filled(self, agent: int) -> int:
        return len(self.held.get(agent, ())) + len(self.assigned.get(agent, ()))

    def cutoff(self, agent: int) -> int | None:
        """The entry of the worst partner, if the agent is full."""
        held = self.held.get(agent, [])
        return held[-1] if held and len(held) == self.market.seats[agent] else None

    @cached_property
    def _blocking(self) -> set[int]:
        return set(blocking_keys(self.market, self.keys, self.stability).tolist())

    @cached_property
    def _blocking_places(self) -> set[int]:
        return {int(self.market.target[key]) for key in self._blocking}

    @cached_property
    def _openings(self) -> Openings:
        """By key."""
        market = self.market
        keys = np.arange(market.start[len(market.left)])
        return Holders(market, self.keys).openings(keys)

    def wishes(self, agent: int) -> list[int]:
        """The entries that the agent would rather have."""
        market, held, worst = self.market, self.held.get(agent, []), self.cutoff(agent)
        entries = market.entries(agent) if market.seats[agent] else ()
        wanted = (e for e in entries if worst is None or market.rank[e] < market.rank[worst])
        return [
            e
            for e in wanted
            if e not in held and market.target[e] not in self.assigned.get(agent, ())
        ]

    def explain(self, agent: int) -> list[str]:
        market, name, held = self.market, self.name(agent), self.held.get(agent, [])
        if not market.capacity[agent]:
            return [f"{name} has no seats."]
        if agent in self.group:
            return self._explain_group(self.group[agent])
        got = [
            f"{self.name(other)} (assigned beforehand)" for other in self.assigned.get(agent, ())
        ]
        for entry in held:
            forced = ", forced" * (min(entry, market.mirror[entry]) in self.record.forced)
            got.append(f"{self.name(market.target[entry])} ({self._choice(entry)}{forced})")
        lines = [f"{name} got {', '.join(got)}." if got else f"{name} is unmatched."]
        lines += [
            f"{self._choice(e)}, {self.name(market.target[e])}: {self.obstacle(e)[1]}."
            for e in self.wishes(agent)
        ]
        if len(lines) == 1 and market.seats[agent]:
            lines.append("Nothing on the list is better." if got else "The list is empty.")
        return lines

    def blocking(self) -> list[str]:
        """Why each pair that blocks would rather be together."""
        lines, market = [], self.market
        for key in sorted(key for key in self._blocking if market.owner[key] not in self.group)[
            :_MOST_BLOCKING
        ]:
            ends = (key, int(market.mirror[key]))
            a, b = (self.name(market.owner[end]) for end in ends)
            why = map(self._temptation, ends)
            lines.append(f"{a} and {b} block: {', and '.join(why)}.")
        for group, option in (
            blocking_options(market, self.keys) if self.stability == "weak" else ()
        ):
            places = [NOWHERE if key < 0 else int(market.target[key]) for key in option]
            lines.append(
                f"{self._members(group)} block with {self._places(places)}, which they "
                "prefer and which would take them."
            )
        return lines

    def _choice(self, entry: int) -> str:
        return f"{ordinal(int(self.choice[entry]))} choice"

    def _temptation(self, entry: int) -> str:
        """Why the entry's owner would take its target."""
        market, agent = self.market, int(self.market.owner[entry])
        name, other = self.name(agent), self.name(market.target[entry])
        worst = self.cutoff(agent)
        if worst is None and agent not in market.left:
            key = market.mirror[entry]
            if self.stability == "envy-free" or not self._openings.is_free[key]:
                if self._openings.margin_elsewhere[key] > self._openings.margin_here[key]:
                    return self._supervisors_temptation(entry)
                worst = self.held[agent][-1]
        if worst is None:
            return f"{name} has a free seat" if self.filled(agent) else f"{name} is unmatched"
        held = self.name(market.target[worst])
        if market.rank[entry] == market.rank[worst]:
            return f"{name} ranks {other} and {held} equally"
        return f"{name} prefers {other} to {held}"

    def _supervisors_temptation(self, entry: int) -> str:
        market, place = self.market, int(self.market.owner[entry])
        supervisor = market.rules.supervisors[market.supervisor[place]]
        elsewhere = (e for p in supervisor.places if p != place for e in self.held.get(p, ()))
        worst = max(elsewhere, key=market.supervisor_rank.__getitem__)
        other, held = self.name(market.target[entry]), self.name(market.target[worst])
        who = f"{self.name(place)}'s supervisor, {printable(supervisor.name)},"
        if market.supervisor_rank[entry] == market.supervisor_rank[worst]:
            return f"{who} ranks {other} and {held} equally"
        return f"{who} prefers {other} to {held}"

    def obstacle(self, entry: int) -> tuple[str, str]:
        """The kind of reason why the entry's pair is not matched, and the reason in words."""
        market = self.market
        agent, other, back = (
            int(market.owner[entry]),
            int(market.target[entry]),
            int(market.mirror[entry]),
        )
        name, key, seats = self.name(agent), min(entry, back), int(market.capacity[other])
        if tuple(sorted((agent, other))) in market.rules.excluded:
            return "excluded", "the organiser excluded this pair"
        if key in self.record.forbidden:
            return "forbidden", "the organiser forbade this pair"
        if not seats:
            return "no seats", "has no seats"
        if back < 0:
            return "not listed", f"did not list {name}"
        if not market.seats[other]:
            return (
                "assigned",
                "was assigned beforehand"
                if seats == 1 and other in market.left
                else "its seats were assigned beforehand",
            )
        if key in self._blocking and other not in self.group:
            why = self._temptation(back)
            return "blocks", f"no obstacle ({why}), so the matching is not stable"
        if other in self.group:
            return "together", "goes only where the couple or team can"
        if (worst := self.cutoff(other)) is not None and market.rank[back] >= market.rank[worst]:
            full = "is taken" if seats == 1 else f"is full with {counted(seats, 'seat')}"
            if market.rank[back] > market.rank[worst]:
                last = "its partner" if seats == 1 else "the last one admitted"
                return (
                    "full",
                    f"{full}; {name} was its {self._choice(back)}, and {last} its "
                    f"{self._choice(worst)}",
                )
            if not market.rank[market.start[other + 1] - 1]:
                return (
                    "tie",
                    f"{full}, and ranks everyone equally; "
                    f"{self._tie(key, 'the tie went to others')}",
                )
            return (
                "tie",
                f"{full}; {name} was tied with the last one admitted, and "
                f"{self._tie(key, 'the tie went the other way')}",
            )
        if agent in market.left:
            return self._obstacle_at_place(entry)
        # The line is about an applicant, and these words are about the place.
        kind, words = self._obstacle_at_place(back)
        return kind, f"{name} {words}".replace(f"{name} its ", f"{name}'s ", 1)

    def _obstacle_at_place(self, key: int) -> tuple[str, str]:
        """For a pair that neither the applicant nor a full place's ranking keeps apart."""
        place = int(self.market.target[key])
        is_closed = self.minimum.get(place, 0) > 1 and not self.filled(place)
        if is_closed and place not in self._blocking_places:
            return self._why_closed(place)
        if found := self._supervisor_obstacle(key):
            return found
        if self.cutoff(place) is not None:
            return "relaxed", "is full, and this allocation does not have to follow its ranking"
        return "relaxed", "has a free seat, which this kind of allocation may leave empty"

    def _tie(self, key: int, unknown: str) -> str:
        agent = int(self.market.owner[key])
        if any(self.market.owner[forced] == agent for forced in self.record.forced):
            return f"the organiser forced another pair for {self.name(agent)}"
        if self.record.lottery is not None:
            unknown = "the tie was settled by the objectives, and then by lottery"
        return TIES.get(self.record.ties.get(key, ""), unknown).replace("{name}", self.name(agent))

    def _why_closed(self, place: int) -> tuple[str, str]:
        closed = f"is closed; it needs at least {self.minimum[place]}"
        if self.stability in ("envy-free", "none"):
            return "closed", closed
        if self._wanted_by[place] < self.minimum[place]:
            return "closed", f"{closed}, and too few wanted it"
        # Enough want it and it does not block, so it has a supervisor who is the obstacle.
        supervisor = printable(self.market.rules.supervisors[self.market.supervisor[place]].name)
        return "supervisor closed", (
            f"{closed}, and its supervisor, {supervisor}, could not take that many of those who "
            "wanted it"
        )

    @cached_property
    def _wanted_by(self) -> Ints:
        """For each place, how many of those whom it could take would rather have it."""
        market = self.market
        wishes = np.array([e for agent in market.left for e in self.wishes(agent)], int)
        return np.bincount(market.target[wishes[market.usable[wishes]]], minlength=market.n)

    def _supervisor_obstacle(self, key: int) -> tuple[str, str] | None:
        market, openings = self.market, self._openings
        if not market.rules.supervisors or openings.is_free[key] or not openings.has_seat[key]:
            return None
        margin = max(openings.margin_here[key], openings.margin_elsewhere[key])
        if margin > 0:
            return None
        name = self.name(int(market.owner[key]))
        supervisor = market.rules.supervisors[market.supervisor[market.target[key]]]
        full = f"its supervisor, {printable(supervisor.name)}, is full with {supervisor.capacity}"
        place = int(market.target[key])
        if margin == 0:
            last = "of them" if openings.margin_elsewhere[key] == 0 else "one admitted there"
            tie = self._tie(key, "the tie went the other way")
            return "supervisor tie", f"{full}; {name} was tied with the last {last}, and {tie}"
        held = [entry for each in supervisor.places for entry in self.held.get(each, ())]
        if not held:
            return "supervisor", full
        if market.supervisor_rank[held].max() < market.supervisor_rank[market.mirror[key]]:
            return "supervisor", f"{full}, who all come before {name}"
        words = f"{full}; {self.name(place)} ranks those it took above {name}"
        if len(held) > len(self.held[place]):
            words += f", and {printable(supervisor.name)} ranks the others above {name}"
        return "supervisor", words

    def _members(self, group: int) -> str:
        return " and ".join(map(self.name, self.market.rules.groups[group].members))

    def _places(self, places: list[int] | tuple[int, ...]) -> str:
        named = ("nowhere" if place == NOWHERE else self.name(place) for place in places)
        return " and ".join(dict.fromkeys(named))

    def _explain_group(self, group: int) -> list[str]:
        market, (members, tiers, _) = self.market, self.market.rules.groups[group]
        got = tuple(
            int(market.target[self.held[m][0]]) if m in self.held else NOWHERE for m in members
        )
        own = next((at for at, tier in enumerate(tiers) if got in tier), len(tiers))
        lines = [
            f"{self._members(group)} "
            + (
                f"got {self._places(got)} ({ordinal(own + 1)} choice)."
                if own < len(tiers)
                else "are unmatched."
            )
        ]
        blocking, possible = (
            blocking_options(market, self.keys),
            [keys for _, keys in market.options[group]],
        )
        for at, option in (
            (at, option) for at, tier in enumerate(tiers[:own], 1) for option in tier
        ):
            keys = tuple(
                market.entry(m, p) if p >= 0 else -1 for m, p in zip(members, option, strict=True)
            )
            if keys not in possible:
                why = "a member is not acceptable there, or there are too few seats"
            elif any(key in self.record.forbidden for key in keys):
                why = "the organiser forbade it"
            elif (group, keys) in blocking:
                why = "no obstacle, so the matching is not stable"
            else:
                why = "not all of them fit in among those who are ranked at least as high"
            lines.append(f"{ordinal(at)} choice, {self._places(option)}: {why}.")
        return lines
