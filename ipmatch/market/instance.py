"""The public face of a market: one immutable class for marriage, hospitals and roommates.

An `Instance` speaks in names. The rest of the package works on the arrays of its `Market`, which
it gets from `market_of`.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ipmatch.market.dictionaries import draft_of, from_series, set_capacities
from ipmatch.market.draft import build, indifferent_side, warn_of_one_sided_entries
from ipmatch.market.errors import InputError, counted
from ipmatch.market.market import Market
from ipmatch.market.names import AnyName, Name
from ipmatch.market.origin import Origin

if TYPE_CHECKING:
    import networkx

# Each agent's list, whose items are names or ties.
Preferences = Mapping[AnyName, Iterable[object]]


class Instance:
    """Agents and their preference lists, which may have ties and be incomplete.

    Build one with `Instance.two_sided`, `Instance.roommates` or `ipmatch.read`, and add rules with
    `with_rules`. A name is any hashable value, and the two sides may use the same names. A pandas
    Series will do in place of a dictionary of lists or of numbers.

    An instance is immutable and hashable. Two are equal if they have the same agents, lists,
    capacities and rules, all in the same order.

    Examples:
        >>> instance = ipmatch.read("data/clinics.txt")
        >>> instance.right
        ('North', 'Harbour', 'Hill')
        >>> instance.preferences("Hill")
        [['Emil', 'Bo'], ['Farah']]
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
        capacities: Mapping[AnyName, int] | None = None,
    ) -> "Instance":
        """Build a marriage or hospitals/residents market.

        Lists run from best to worst. A nested list or set is a tie, and so is a tuple that is not
        a name of the other side. An entry that is not listed back counts in ranks but cannot be
        matched, and such entries give one `OneSidedEntriesWarning`.

        Args:
            left: The list of each applicant.
            right: The list of each place. Without it, the places are those in `capacities` and in
                the applicants' lists, and each ties all the applicants who list it.
            capacities: The number of seats of each place. A place that is left out has one.

        Returns:
            The instance, with no rules.

        Raises:
            InputError: If an argument has the wrong form, a name is unknown or is twice in one
                list, a capacity is not a whole number from 0 to 1,000,000,000, or the market is
                too large.

        Examples:
            >>> ipmatch.Instance.two_sided(
            ...     left={"Ann": ["Lab", "Farm"], "Bo": ["Lab"], "Cy": ["Lab"]},
            ...     right={"Lab": ["Cy", ["Ann", "Bo"]], "Farm": ["Ann"]},
            ...     capacities={"Lab": 2},
            ... )
            <Instance: 3 left and 2 right agents with 3 seats, 4 acceptable pairs>
        """
        left = from_series(left)
        right = from_series(right)
        capacities = from_series(capacities)
        if capacities is not None and not isinstance(capacities, Mapping):
            raise InputError("capacities must be a dictionary or a Series from names to numbers")
        if right is None:
            applicants = draft_of(left, partners=capacities)
            place_names = [*(capacities or ()), *applicants.words]
            places = indifferent_side(applicants, place_names)
        else:
            applicants = draft_of(left, partners=right)
            places = draft_of(right, partners=left)
        if capacities is not None:
            set_capacities(places, capacities)
        market = build(applicants, places)
        warn_of_one_sided_entries(market)
        return cls(market)

    @classmethod
    def roommates(cls, preferences: Preferences) -> "Instance":
        """Build a market without sides, in which any two agents may form a pair.

        Lists, ties and one-sided entries are as in `Instance.two_sided`.

        Args:
            preferences: The list of each agent, from best to worst.

        Returns:
            The instance, with no rules.

        Raises:
            InputError: If the argument has the wrong form, a name is unknown or is twice in one
                list, an agent lists itself, or the market is too large.

        Examples:
            >>> ipmatch.Instance.roommates({"a": ["b", "c"], "b": [["a", "c"]], "c": ["a", "b"]})
            <Instance: 3 roommates, 3 acceptable pairs>
        """
        preferences = from_series(preferences)
        market = build(draft_of(preferences, partners=preferences))
        warn_of_one_sided_entries(market)
        return cls(market)

    def with_rules(  # noqa: PLR0913
        self,
        *,
        supervisors: Mapping[AnyName, Mapping[str, object]] | None = None,
        minimums: Mapping[AnyName, int] | None = None,
        minimums_are: str | None = None,
        priority: Mapping[AnyName, float] | None = None,
        assigned: Iterable[Sequence[Name]] = (),
        excluded: Iterable[Sequence[Name]] = (),
        couples: Mapping[AnyName, Iterable[object]] | None = None,
        couples_rule: str | None = None,
        teams: Iterable[Iterable[Name]] = (),
        wanted: Mapping[AnyName, int] | int | None = None,
    ) -> "Instance":
        """Return a copy that has these rules as well as its present ones.

        docs/rules.md defines each rule, and says which can be combined. Roommates can have only
        assigned and excluded pairs.

        Args:
            supervisors: `{name: {"places": [...], "capacity": 3}}`, where the capacity limits the
                total load of those places. A supervisor may also have a `minimum` load, and a
                `ranking` of applicants in which a nested list is a tie.
            minimums: `{place: number}`, the fewest applicants that the place may hold.
            minimums_are: `closable` if a place may stay empty instead, or `hard`. By default it
                is as before, which at first is `closable`.
            priority: `{applicant: mark}`, where higher is better. It breaks the ties of every
                place and supervisor. Each applicant who lists a place needs a mark.
            assigned: Pairs of names that take their seats before the market opens, whether or not
                they list each other. The applicant comes first.
            excluded: Pairs of names that are unacceptable. The applicant comes first.
            couples: `{(a, b): [(place, place), (place, None), ...]}`, the joint list of each
                couple. None is no place, and a nested list is a tie. It replaces the members' own
                lists.
            couples_rule: When a couple blocks with two seats of one place: `kpr`, `mm` or `bis`.
                By default it is as before, which at first is `kpr`.
            teams: Lists of applicants who go to one place together. The members of a team must
                have the same preference list.
            wanted: How many places each applicant takes: `{applicant: number}`, or one number
                for all.

        Returns:
            The new instance. This one is unchanged.

        Raises:
            InputError: If a rule has the wrong form, names an unknown agent, contradicts a
                capacity or another rule, or has no definition together with another rule.

        Examples:
            >>> form = ipmatch.Instance.two_sided({"Ann": ["Lab", "Farm"], "Bo": ["Lab", "Farm"]})
            >>> ruled = form.with_rules(
            ...     supervisors={"Kim": {"places": ["Lab", "Farm"], "capacity": 1}},
            ...     priority={"Ann": 60, "Bo": 75},
            ... )
            >>> ruled.preferences("Lab")
            [['Bo'], ['Ann']]
            >>> ipmatch.solve(ruled).matching.pairs
            (('Bo', 'Lab'),)
        """
        from ipmatch.market.amending import Amendment

        minimums = from_series(minimums)
        priority = from_series(priority)
        wanted = from_series(wanted)
        if isinstance(wanted, int):
            # For roommates it goes to all agents, so that it is refused rather than ignored.
            wanted = dict.fromkeys(self.left or self.agents, wanted)
        try:
            amendment = Amendment(
                supervisors=dict(supervisors or {}),
                minimums=dict(minimums or {}),
                minimums_are=minimums_are,
                priority=dict(priority or {}),
                assigned=list(assigned),
                excluded=list(excluded),
                couples=dict(couples or {}),
                couples_rule=couples_rule,
                teams=list(map(tuple, teams)),
                wanted=dict(wanted or {}),
            )
        except (TypeError, ValueError):
            raise InputError(
                "a rule has the wrong form; help(Instance.with_rules) shows each"
            ) from None
        return Instance(amendment.apply(self._market), self._origin)

    @property
    def is_two_sided(self) -> bool:
        """Whether there is a left and a right side, rather than roommates."""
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
        """Return an agent's preference list.

        Args:
            agent: The agent's name.
            side: `left` or `right`. It is needed only if both sides use the name.

        Returns:
            The list as tiers, best first. Each tier is a list of the names that the agent likes
            equally. One-sided and excluded entries are included.

        Raises:
            InputError: If the name or the side is unknown, or if both sides use the name and no
                side is given.

        Examples:
            >>> ipmatch.read("data/clinics.txt").preferences("North")
            [['Amara', 'Bo', 'Emil'], ['Chen']]
        """
        tiers = self._market.tiers(self._market.find(agent, side))
        return [[self.agents[other] for other in tier] for tier in tiers]

    def capacity(self, agent: Name) -> int:
        """Return the number of seats of a right agent.

        Args:
            agent: The name of a right agent, or of a roommate.

        Returns:
            The number of seats, including those that assigned pairs take.

        Raises:
            InputError: If no such agent has that name.

        Examples:
            >>> ipmatch.read("data/clinics.txt").capacity("Harbour")
            3
        """
        return int(self._market.capacity[self._market.find(agent, "right")])

    def to_networkx(self) -> "networkx.Graph":
        """Return the acceptability graph, with an edge for each two agents who list each other.

        Returns:
            An undirected graph. For roommates, its nodes are the names. For two sides they are
            `("left", name)` and `("right", name)`, with the attributes `bipartite` (0 or 1) and
            `capacity`. An edge's attribute `ranks` maps each of its ends to the rank that this
            end gives the other.

        Raises:
            NotApplicableError: If the instance has rules, which a graph cannot hold.

        Examples:
            >>> instance = ipmatch.Instance.roommates({"a": ["b", "c"], "b": ["a"], "c": ["a"]})
            >>> instance.to_networkx().edges["a", "c"]["ranks"]
            {'a': 1, 'c': 0}
        """
        import networkx

        market = self._market
        market.require_only((), "a networkx graph", "write text or JSON")
        graph = networkx.Graph()
        nodes: list[Name] = []  # by agent
        if self.is_two_sided:
            sides = {"left": market.left, "right": market.right}
            for bipartite, (side, agents) in enumerate(sides.items()):
                for agent in agents:
                    node = (side, market.names[agent])
                    graph.add_node(node, bipartite=bipartite, capacity=int(market.capacity[agent]))
                    nodes.append(node)
        else:
            nodes.extend(market.names)
            graph.add_nodes_from(nodes)

        # A key is an entry that comes before its mirror.
        for key in np.flatnonzero(market.mirror > np.arange(len(market.mirror))):
            first = nodes[market.owner[key]]
            second = nodes[market.target[key]]
            ranks = {first: int(market.rank[key]), second: int(market.rank[market.mirror[key]])}
            graph.add_edge(first, second, ranks=ranks)
        return graph

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Instance is immutable")

    def __reduce__(self) -> tuple[type, tuple[Market]]:
        return Instance, (self._market,)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        ours = self._market
        theirs = other._market
        # The mirrors follow from the lists, and the origin is not part of the market.
        return (
            ours.names == theirs.names
            and ours.n_left == theirs.n_left
            and ours.rules == theirs.rules
            and np.array_equal(ours.capacity, theirs.capacity)
            and np.array_equal(ours.start, theirs.start)
            and np.array_equal(ours.target, theirs.target)
            and np.array_equal(ours.rank, theirs.rank)
        )

    def __hash__(self) -> int:
        return hash((self.agents, self._market.n_left, self._market.target.tobytes()))

    def __repr__(self) -> str:
        return f"<Instance: {describe(self._market)}>"

    def _repr_html_(self) -> str:
        from ipmatch.market.markup import instance_html

        return instance_html(self._market, describe(self._market))


def describe(market: Market) -> str:
    """Return one line with the numbers of agents, seats and pairs, and the rules in force."""
    if market.two_sided:
        agents = f"{len(market.left):,} left and {len(market.right):,} right agents"
        if (market.capacity != 1).any():
            n_seats = int(market.capacity[market.n_left :].sum())
            agents += f" with {counted(n_seats, 'seat')}"
    else:
        agents = counted(market.n, "roommate")

    n_pairs = int(market.acceptable.sum()) // 2
    description = f"{agents}, {counted(n_pairs, 'acceptable pair')}"
    if market.in_force:
        description += f"; {', '.join(market.in_force)}"
    return description


def market_of(instance: Instance) -> Market:
    """Return the instance's arrays. Raises InputError if a user has passed something else."""
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an Instance, not a {type(instance).__name__}; ipmatch.read opens a file"
        )
    return instance._market


def origin_of(instance: Instance) -> Origin:
    """Return what is known of the files that the instance was read from."""
    return instance._origin
