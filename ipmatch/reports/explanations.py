"""Why an agent did not get what it preferred, in words."""

from ipmatch.market.arrays import Ints
from ipmatch.market.errors import counted
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Pairs, keys_of
from ipmatch.market.measures import choice_numbers, held_entries, ordinal
from ipmatch.market.names import Name, printable


def explain(instance: Instance, matching: Pairs, agent: Name, side: str | None = None) -> str:
    """What the agent got, then a line for each partner that it would rather have had.

    `side` is `left` or `right`, and is needed only if both sides use the name.
    """
    market = market_of(instance)
    return "\n".join(
        Outcome(market, keys_of(market, matching)).explain(market.find(agent, side, True))
    )


class Outcome:
    """A matching, arranged for questions about single agents."""

    def __init__(self, market: Market, keys: Ints) -> None:
        self.market, self.choice = market, choice_numbers(market)
        self.held: dict[int, list[int]] = {}  # entries, best first
        held = held_entries(market, keys)
        for agent, entry in zip(market.owner[held].tolist(), held.tolist(), strict=True):
            self.held.setdefault(agent, []).append(entry)

    def name(self, agent: int) -> str:
        return printable(self.market.names[agent])

    def cutoff(self, agent: int) -> int | None:
        """The entry of the worst partner, if the agent is full."""
        held = self.held.get(agent, [])
        return held[-1] if held and len(held) == self.market.capacity[agent] else None

    def explain(self, agent: int) -> list[str]:
        market, held, worst = self.market, self.held.get(agent, []), self.cutoff(agent)
        if not market.capacity[agent]:
            return [f"{self.name(agent)} has no seats."]
        got = ", ".join(f"{self.name(market.target[e])} ({self._choice(e)})" for e in held)
        lines = [f"{self.name(agent)} got {got}." if held else f"{self.name(agent)} is unmatched."]
        for entry in market.entries(agent):
            if entry not in held and (worst is None or market.rank[entry] < market.rank[worst]):
                other = self.name(market.target[entry])
                lines.append(f"{self._choice(entry)}, {other}: {self._obstacle(entry)}.")
        if len(lines) == 1:
            lines.append("Nothing on the list is better." if held else "The list is empty.")
        return lines

    def blocking(self, key: int) -> str:
        """Why the pair of this key would rather be together."""
        ends = (key, int(self.market.mirror[key]))
        a, b = (self.name(self.market.owner[end]) for end in ends)
        return f"{a} and {b} block: {', and '.join(map(self._temptation, ends))}."

    def _choice(self, entry: int) -> str:
        return f"{ordinal(int(self.choice[entry]))} choice"

    def _temptation(self, entry: int) -> str:
        market, agent = self.market, int(self.market.owner[entry])
        name, other, worst = self.name(agent), self.name(market.target[entry]), self.cutoff(agent)
        if worst is None:
            return f"{name} has a free seat" if agent in self.held else f"{name} is unmatched"
        held = self.name(market.target[worst])
        if market.rank[entry] == market.rank[worst]:
            return f"{name} ranks {other} and {held} equally"
        return f"{name} prefers {other} to {held}"

    def _obstacle(self, entry: int) -> str:
        market = self.market
        agent, other, back = market.owner[entry], int(market.target[entry]), market.mirror[entry]
        name, seats, worst = self.name(agent), int(market.capacity[other]), self.cutoff(other)
        if not seats:
            return "has no seats"
        if back < 0:
            return f"did not list {name}"
        if worst is None or market.rank[back] < market.rank[worst]:
            return f"no obstacle ({self._temptation(back)}), so the matching is not stable"
        # Rivals go unnamed: this text is meant to be shown to the applicant.
        full = "is taken" if seats == 1 else f"is full with {counted(seats, 'seat')}"
        if market.rank[back] > market.rank[worst]:
            last = "its partner" if seats == 1 else "the last one admitted"
            return (
                f"{full}; {name} was its {self._choice(back)}, and {last} its {self._choice(worst)}"
            )
        if not market.rank[market.start[other + 1] - 1]:
            return f"{full}, and ranks everyone equally; the tie went to others"
        return f"{full}; {name} was tied with the last one admitted, and the tie went the other way"
