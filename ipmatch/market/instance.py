"""One immutable instance for marriage, hospitals/residents and roommates."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ipmatch.market import draft
from ipmatch.market.errors import InputError, counted
from ipmatch.market.market import Market
from ipmatch.market.names import Name
from ipmatch.market.origin import Origin

if TYPE_CHECKING:
    import networkx

Preferences = Mapping[Any, Iterable[Any]]


class Instance:
    """Agents and their preference lists, which may have ties and be incomplete.

    Build one with `Instance.two_sided`, `Instance.roommates` or `ipmatch.read`.
    """

    __slots__ = ("_market", "_origin")
    _market: Market
    _origin: Origin

    def __init__(self, _market: Market, _origin: Origin | None = None) -> None:
        if not isinstance(_market, Market):
            raise TypeError("use Instance.two_sided, Instance.roommates or ipmatch.read")
        object.__setattr__(self, "_market", _market)
        object.__setattr__(self, "_origin", _origin or Origin())

    @classmethod
    def two_sided(
        cls,
        left: Preferences,
        right: Preferences | None = None,
        capacities: Mapping[Any, int] | None = None,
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
        market = draft.build(lefts, rights)
        draft.warn_of_one_sided_entries(market)
        return cls(market)

    @classmethod
    def roommates(cls, preferences: Preferences) -> "Instance":
        """A market in which any two agents may form a pair."""
        market = draft.build(draft.draft_of(preferences, preferences))
        draft.warn_of_one_sided_entries(market)
        return cls(market)

    def with_rules(
        self,
        *,
        supervisors: Mapping[Any, Mapping[str, Any]] | None = None,
        minimums: Mapping[Any, int] | None = None,
        minimums_are: str | None = None,
        priority: Mapping[Any, float] | None = None,
        assigned: Iterable[Any] = (),
        excluded: Iterable[Any] = (),
        couples: Mapping[Any, Iterable[Any]] | None = None,
        couples_rule: str | None = None,
        teams: Iterable[Iterable[Any]] = (),
        wanted: Mapping[Any, int] | int | None = None,
    ) -> "Instance":
        """A copy that has these rules too (docs/rules.md).

        supervisors   `{name: {"places": [...], "capacity": 3}}`, perhaps with `minimum`, `ranking`
        minimums      `{place: least}`; `minimums_are` `closable` (the default) or `hard`
        priority      `{applicant: mark}`, higher is better: it breaks every tie on the other side
        assigned      pairs that take their seats before the market opens
        excluded      pairs that are unacceptable
        couples       `{(a, b): [(place, place), (place, None), ...]}`; a nested list is a tie
        couples_rule  `kpr` (the default), `mm` or `bis`
        teams         lists of applicants who go to one place together
        wanted        how many places each applicant takes: `{applicant: number}`, or one number
        """
        from ipmatch.market.amending import Amendment

        wanted = (
            dict.fromkeys(self.left or self.agents, wanted) if isinstance(wanted, int) else wanted
        )
        try:
            amendment = Amendment(
                dict(supervisors or {}), dict(minimums or {}), minimums_are, dict(priority or {}),
                list(assigned), list(excluded), dict(couples or {}), couples_rule,
                list(map(tuple, teams)), dict(wanted or {}),
            )  # fmt: skip
        except (TypeError, ValueError):
            raise InputError(
                "a rule has the wrong form; help(Instance.with_rules) shows each"
            ) from None
        return Instance(amendment.apply(self._market), self._origin)

    @property
    def is_two_sided(self) -> bool:
        return self._market.two_sided

    @property
    def agents(self) -> tuple[Name, ...]:
        """Every name, the left side first."""
        return self._market.names

    @property
    def left(self) -> tuple[Name, ...]:
        """The left side's names; empty for roommates."""
        return self.agents[: self._market.n_left] if self.is_two_sided else ()

    @property
    def right(self) -> tuple[Name, ...]:
        """The right side's names; empty for roommates."""
        return self.agents[self._market.n_left :] if self.is_two_sided else ()

    def preferences(self, agent: Name, side: str | None = None) -> list[list[Name]]:
        """The agent's list as tiers, best first. Give `side` if both sides use the name."""
        tiers = self._market.tiers(self._market.find(agent, side))
        return [[self.agents[other] for other in tier] for tier in tiers]

    def capacity(self, agent: Name) -> int:
        """The number of seats of a right agent."""
        return int(self._market.capacity[self._market.find(agent, "right")])

    def to_networkx(self) -> "networkx.Graph":
        """The acceptability graph: an edge for each two agents who list each other.

        Nodes are names for roommates, and `("left", name)` or `("right", name)` for two sides.
        An edge's `ranks` maps each of its ends to the rank that this end gives the other.
        """
        import networkx

        market, graph = self._market, networkx.Graph()
        market.require_only((), "a networkx graph", "write text or JSON")
        nodes: list[Any] = list(self.agents)
        if self.is_two_sided:
            for agent, name in enumerate(self.agents):
                side = "left" if agent in market.left else "right"
                nodes[agent] = (side, name)
                seats = int(market.capacity[agent])
                graph.add_node(nodes[agent], bipartite=int(side == "right"), capacity=seats)
        else:
            graph.add_nodes_from(nodes)
        for key in np.flatnonzero(market.mirror > np.arange(len(market.mirror))):
            a, b = nodes[market.owner[key]], nodes[market.target[key]]
            ranks = {a: int(market.rank[key]), b: int(market.rank[market.mirror[key]])}
            graph.add_edge(a, b, ranks=ranks)
        return graph

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Instance is immutable")

    def __reduce__(self) -> tuple[type, tuple[Market]]:
        return Instance, (self._market,)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        mine, theirs = self._market, other._market
        return (mine.names, mine.n_left, mine.rules) == (
            theirs.names,
            theirs.n_left,
            theirs.rules,
        ) and all(
            np.array_equal(getattr(mine, array), getattr(theirs, array))
            for array in ("capacity", "start", "target", "rank")
        )

    def __hash__(self) -> int:
        return hash((self.agents, self._market.n_left, self._market.target.tobytes()))

    def __repr__(self) -> str:
        return f"<Instance: {describe(self._market)}>"

    def _repr_html_(self) -> str:
        from ipmatch.market.markup import instance_html

        return instance_html(self._market, describe(self._market))


def describe(market: Market) -> str:
    pairs = counted(int(market.acceptable.sum()) // 2, "acceptable pair")
    pairs += f"; {', '.join(market.in_force)}" * bool(market.in_force)
    if not market.two_sided:
        return f"{counted(market.n, 'roommate')}, {pairs}"
    seats = int(market.capacity[market.n_left :].sum())
    with_seats = "" if (market.capacity == 1).all() else f" with {counted(seats, 'seat')}"
    return f"{len(market.left):,} left and {len(market.right):,} right agents{with_seats}, {pairs}"


def market_of(instance: Instance) -> Market:
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an Instance, not a {type(instance).__name__}; ipmatch.read opens a file"
        )
    return instance._market


def origin_of(instance: Instance) -> Origin:
    return instance._origin
