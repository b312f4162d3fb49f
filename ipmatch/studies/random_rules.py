"""Random rules for a random market."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ipmatch.market import limits
from ipmatch.market.arrays import Ints
from ipmatch.market.errors import InputError, quoted
from ipmatch.market.instance import Instance, market_of


@dataclass
class RandomRules:
    """Couples are the first applicants, and teams the last."""

    supervisors: int | None
    minimum: int | None
    assigned: int | None
    excluded: int | None
    couples: float | None
    teams: float | None
    wanted: int | None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and name not in ("couples", "teams"):
                limits.require_integer(name, value, int(name == "supervisors"), limits.MAX_AGENTS)
            elif value is not None and not (isinstance(value, Real) and 0 <= float(value) <= 1):
                raise InputError(f"the share in {name} must be from 0 to 1, not {quoted(value)}")

    def _teams(self, size: int) -> list[range]:
        first = size - int(size * min(self.teams or 0, 1 - (self.couples or 0)))
        starts = [
            at + shift for at in range(first, size, 5) for shift in (0, 2) if at + shift < size
        ]
        return [range(a, b) for a, b in zip(starts, [*starts[1:], size], strict=False) if b - a > 1]

    def share_lists(self, places: Ints) -> Ints:
        """The members of a team apply to the same places."""
        for team in self._teams(len(places)):
            places[team.start : team.stop] = places[team.start]
        return places

    def add_to(
        self, instance: Instance, rng: np.random.Generator, ties: float, common: Ints | None
    ) -> Instance:
        """`ties` and `common` say how the right side ranks."""
        if all(value is None for value in vars(self).values()):
            return instance
        market, names = market_of(instance), instance.agents
        if not market.two_sided and any((self.supervisors, self.minimum, self.couples, self.teams)):
            raise InputError("supervisors, minimums, couples and teams need two sides")
        left = {names[a]: instance.preferences(names[a], "left") for a in market.left}
        right = {names[p]: instance.preferences(names[p], "right") for p in market.right}
        seats = {names[p]: int(market.capacity[p]) for p in market.right}
        teams = [
            [names[a] for a in team]
            for team in self._teams(len(left))
            if len(team) <= max(seats.values())
        ]
        left |= {member: left[team[0]] for team in teams for member in team}
        supervisors, count = {}, min(self.supervisors or 0, len(right))
        for number in range(count):
            places = list(right)[number::count]
            people = sorted({int(str(a)) - 1 for p in places for tier in right[p] for a in tier})
            right |= {p: [[a for tier in right[p] for a in tier]] for p in places}
            tier = np.cumsum(rng.random(len(people)) >= ties) if common is None else common[people]
            tier = rng.permutation(tier) if common is None else tier
            ranking = [
                [names[a] for a, own in zip(people, tier.tolist(), strict=True) if own == t]
                for t in sorted(set(tier))
            ]
            most = int(sum(map(seats.__getitem__, places)) * 6 / 7 + rng.random())
            supervisors[str(number + 1)] = {
                "places": places,
                "capacity": max(most, 1),
                "ranking": ranking,
            }
        if market.two_sided:
            instance = Instance.two_sided(left, right, seats)
        couples = {
            (names[a], names[a + 1]): _joint_list(rng, left[names[a]], left[names[a + 1]])
            for a in range(0, int(len(left) * (self.couples or 0)) - 1, 2)
        }
        grouped = {member for group in (*couples, *teams) for member in group}
        pairs = market.pair_names(np.flatnonzero(market.usable & (market.owner < market.target)))
        pairs = [pairs[at] for at in rng.permutation(len(pairs))]
        assigned, used = list[Any](), set[Any]()
        for a, b in pairs[self.excluded or 0 :]:
            ends = (
                {
                    ("left", a),
                    ("right" if market.two_sided else "left", b),
                    ("over", list(right).index(b) % count if count else (a, b)),
                }
                if len(assigned) < (self.assigned or 0)
                else set()
            )
            if ends and a not in grouped and not ends & used:
                assigned.append((a, b))
                used |= ends
        return instance.with_rules(
            supervisors=supervisors, assigned=assigned, excluded=pairs[: self.excluded or 0],
            minimums={p: min(self.minimum, n) for p, n in seats.items()} if self.minimum else None,
            couples=couples, teams=teams, wanted=self.wanted,
        )  # fmt: skip


def _joint_list(rng: np.random.Generator, first: list[Any], second: list[Any]) -> list[Any]:
    """All pairs of their places, by the sum of their two choices and then by the worse one."""
    options = [
        (i + j, max(i, j), rng.random(), (a, b))
        for i, own in enumerate(first)
        for j, other in enumerate(second)
        for a in own
        for b in other
    ]
    return [option for *_, option in sorted(options)]
