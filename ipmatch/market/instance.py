"""One immutable instance for marriage, hospitals/residents and roommates."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ipmatch.market import draft
from ipmatch.market.errors import InputError, counted
from ipmatch.market.market import Profile
from ipmatch.market.names import Name

if TYPE_CHECKING:
    import networkx

Lists = Mapping[Any, Iterable[Any]]


class Instance:
    """Agents and their preference lists, which may have ties and be incomplete.

    Build one with `Instance.two_sided`, `Instance.roommates` or `ipmatch.read`.
    """

    __slots__ = ("_profile",)
    _profile: Profile

    def __init__(self, _profile: Profile) -> None:
        if not isinstance(_profile, Profile):
            raise TypeError("use Instance.two_sided, Instance.roommates or ipmatch.read")
        object.__setattr__(self, "_profile", _profile)

    @classmethod
    def two_sided(
        cls, left: Lists, right: Lists | None = None, capacities: Mapping[Any, int] | None = None
    ) -> "Instance":
        """A marriage or hospitals/residents market.

        Lists run from best to worst, and a nested list is a tie. Right agents have capacity 1
        unless `capacities` says otherwise. Without `right`, that side is indifferent.
        """
        lefts = draft.draft_of(left, capacities if right is None else right)
        if right is None:
            rights = draft.indifferent_side(lefts, [*(capacities or ()), *lefts.words])
        else:
            rights = draft.draft_of(right, left)
        if capacities is not None:
            draft.set_capacities(rights, capacities)
        profile = draft.build(lefts, rights)
        draft.warn_of_one_sided_entries(profile)
        return cls(profile)

    @classmethod
    def roommates(cls, preferences: Lists) -> "Instance":
        """A market in which any two agents may form a pair."""
        profile = draft.build(draft.draft_of(preferences, preferences))
        draft.warn_of_one_sided_entries(profile)
        return cls(profile)

    @property
    def is_two_sided(self) -> bool:
        return self._profile.two_sided

    @property
    def agents(self) -> tuple[Name, ...]:
        """Every name, the left side first."""
        return self._profile.names

    @property
    def left(self) -> tuple[Name, ...]:
        """The left side's names; empty for roommates."""
        return self.agents[: self._profile.n_left] if self.is_two_sided else ()

    @property
    def right(self) -> tuple[Name, ...]:
        """The right side's names; empty for roommates."""
        return self.agents[self._profile.n_left :] if self.is_two_sided else ()

    def preferences(self, agent: Name, side: str | None = None) -> list[list[Name]]:
        """The agent's list as tiers, best first. Give `side` if both sides use the name."""
        tiers = self._profile.tiers(self._profile.find(agent, side))
        return [[self.agents[other] for other in tier] for tier in tiers]

    def capacity(self, agent: Name) -> int:
        """The number of seats of a right agent."""
        return int(self._profile.capacity[self._profile.find(agent, "right")])

    def to_networkx(self) -> "networkx.Graph":
        """The acceptability graph: an edge for each two agents who list each other.

        Nodes are names for roommates, and `("left", name)` or `("right", name)` for two sides.
        An edge's `ranks` maps each of its ends to the rank that this end gives the other.
        """
        import networkx

        profile, graph = self._profile, networkx.Graph()
        nodes: list[Any] = list(self.agents)
        if self.is_two_sided:
            for agent, name in enumerate(self.agents):
                side = "left" if agent in profile.left else "right"
                nodes[agent] = (side, name)
                seats = int(profile.capacity[agent])
                graph.add_node(nodes[agent], bipartite=int(side == "right"), capacity=seats)
        else:
            graph.add_nodes_from(nodes)
        for key in np.flatnonzero(profile.mirror > np.arange(len(profile.mirror))):
            a, b = nodes[profile.owner[key]], nodes[profile.target[key]]
            ranks = {a: int(profile.rank[key]), b: int(profile.rank[profile.mirror[key]])}
            graph.add_edge(a, b, ranks=ranks)
        return graph

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Instance is immutable")

    def __reduce__(self) -> tuple[type, tuple[Profile]]:
        return Instance, (self._profile,)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        mine, theirs = self._profile, other._profile
        return (mine.names, mine.n_left) == (theirs.names, theirs.n_left) and all(
            np.array_equal(getattr(mine, array), getattr(theirs, array))
            for array in ("capacity", "start", "target", "rank")
        )

    def __hash__(self) -> int:
        return hash((self.agents, self._profile.n_left, self._profile.target.tobytes()))

    def __repr__(self) -> str:
        return f"<Instance: {describe(self._profile)}>"

    def _repr_html_(self) -> str:
        from ipmatch.market.markup import instance_html

        return instance_html(self._profile, describe(self._profile))


def describe(profile: Profile) -> str:
    pairs = counted(int((profile.mirror >= 0).sum()) // 2, "acceptable pair")
    if not profile.two_sided:
        return f"{counted(profile.n, 'roommate')}, {pairs}"
    seats = int(profile.capacity[profile.n_left :].sum())
    with_seats = "" if (profile.capacity == 1).all() else f" with {counted(seats, 'seat')}"
    return (
        f"{len(profile.left):,} left and {len(profile.right):,} right agents{with_seats}, {pairs}"
    )


def profile_of(instance: Instance) -> Profile:
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an Instance, not a {type(instance).__name__}; ipmatch.read opens a file"
        )
    return instance._profile
