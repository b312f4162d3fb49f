"""The rules of a market whose agents get new numbers."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ipmatch.market.arrays import Ints
from ipmatch.market.rules import NOWHERE, Group, Rules, Supervisor


def renumbered_rules(rules: Rules, new_agent: Ints) -> Rules:
    """Return the rules with each agent's new number. Whatever has no order of its own is sorted."""
    return _Renumbering(new_agent).rules(rules)


class _Renumbering:
    """The new number of each agent, applied to each kind of rule."""

    def __init__(self, new_agent: Ints) -> None:
        self._new: list[int] = [*new_agent.tolist(), NOWHERE]  # NOWHERE is -1, and stays so

    def rules(self, rules: Rules) -> Rules:
        supervisors = map(self._supervisor, rules.supervisors)
        minimums = ((self._new[place], minimum) for place, minimum in rules.minimums)
        return replace(
            rules,
            supervisors=tuple(sorted(supervisors, key=lambda supervisor: supervisor.places)),
            minimums=tuple(sorted(minimums)),
            assigned=tuple(sorted(map(self._pair, rules.assigned))),
            excluded=tuple(sorted(map(self._pair, rules.excluded))),
            groups=tuple(sorted(map(self._group, rules.groups))),
        )

    def _agents(self, agents: Iterable[int]) -> tuple[int, ...]:
        return tuple(sorted(self._new[agent] for agent in agents))

    def _pair(self, pair: tuple[int, int]) -> tuple[int, int]:
        first, second = self._agents(pair)
        return first, second

    def _supervisor(self, supervisor: Supervisor) -> Supervisor:
        ranking = supervisor.ranking
        if ranking is not None:
            ranking = tuple(map(self._agents, ranking))
        return supervisor._replace(places=self._agents(supervisor.places), ranking=ranking)

    def _group(self, group: Group) -> Group:
        """Each option has its places in the order of the members, so both are reordered alike."""
        new_members = [self._new[member] for member in group.members]
        order = np.argsort(new_members).tolist()
        tiers = []
        for tier in group.tiers:
            options = [tuple(self._new[option[position]] for position in order) for option in tier]
            tiers.append(tuple(sorted(options)))
        return Group(self._agents(group.members), tuple(tiers), group.is_team)
