"""What the report and the workbook both say of a result, as rows of plain values."""

from collections.abc import Iterator
from typing import Any

from ipmatch import __version__
from ipmatch.market.errors import counted
from ipmatch.market.instance import market_of, origin_of
from ipmatch.market.measures import ordinal
from ipmatch.reports.explanations import Outcome
from ipmatch.result import NOT_CHOSEN, Result, chosen_keys, placements_of

MEANINGS = {
    "weak": "stable: no two who list each other would both rather be together",
    "strong": "strongly stable: no two could pair up with one gaining and the other not losing",
    "super": "super-stable: no two who list each other could pair up without one of them losing",
    "envy-free": "envy-free: nobody wants a seat that a place or supervisor gave to someone lower",
    "none": "within every limit; stability was not asked for",
}
_AIMS = {
    "max-size": "place as many as possible",
    "left-cost": "give the applicants the best choices in total",
    "left-rank-maximal": "give the most first choices, then the most second choices, and so on",
    "left-generous": "give the fewest last choices, then the fewest next to last, and so on",
    "min-blocking-pairs": "leave the fewest pairs who would both rather be together",
}
Row = list[Any]


class Dossier:
    def __init__(self, result: Result) -> None:
        self.result, self.record = result, result._record
        self.market, self.origin = market_of(result.instance), origin_of(result.instance)
        self.outcome = Outcome(self.market, chosen_keys(result), result.stability, self.record)
        self.placed = placements_of(result)

    def choice(self, agent: int, partner: int | None, number: int) -> str:
        """With the number that it was written with."""
        names = self.market.names
        if partner is None:
            return ""
        if partner in self.outcome.assigned.get(agent, ()):
            return "assigned"
        number = self.origin.choice_numbers.get((str(names[agent]), str(names[partner])), number)
        return ordinal(number) if number else NOT_CHOSEN

    def reasons(self, agent: int) -> list[str]:
        first, *rest = self.outcome.explain(agent)
        return rest or [first]

    def supervisor(self, place: int) -> str:
        number = self.market.supervisor[place]
        named = self.origin.supervisors.get(str(self.market.names[place]), "")
        return named if number < 0 else str(self.market.rules.supervisors[number].name)

    def places(self) -> Iterator[Row]:
        """Name, filled, seats, applicants, cut-off, supervisor and minimum."""
        market, outcome = self.market, self.outcome
        extra = [place for _, place in self.record.not_chosen]
        for place in market.right:
            entries, worst = (
                slice(market.start[place], market.start[place + 1]),
                outcome.cutoff(place),
            )
            filled = outcome.filled(place) + extra.count(market.names[place])
            if not market.seats[place]:
                cutoff = "all assigned" if filled else "no seats"
            elif worst is None:
                cutoff = (
                    "closed"
                    if outcome.minimum.get(place, 0) > 1 and not filled
                    else "none: not full"
                )
            elif not market.rank[entries].any():
                cutoff = "full; all ranked equally"
            else:
                cutoff = f"its {ordinal(int(outcome.choice[worst]))} choice"
            applicants = int(market.acceptable[entries].sum())
            yield [
                market.names[place],
                filled,
                int(market.capacity[place]),
                applicants,
                cutoff,
                self.supervisor(place),
                outcome.minimum.get(place),
            ]

    def rules(self) -> Iterator[str]:
        result, market, rules, name = self.result, self.market, self.market.rules, self.outcome.name
        if "min-blocking-pairs" not in result.objective:
            yield f"The allocation must be {MEANINGS[result.stability]}."
        aims = (_AIMS.get(level.objective, level.objective) for level in result.levels)
        yield f"The aims, in order: {'; '.join(aims)}."
        if (seed := self.record.lottery) is not None:
            yield f"Among equally good allocations a lottery chose, with the seed {seed}."
        if self.origin.has_priority:
            yield "Each applicant has one mark, which decides where a place has no view of its own."
        elif market.two_sided and not market.rank[market.start[len(market.left)] :].any():
            yield "The places rank nobody above another."
        for s in rules.supervisors:
            least = f", and at least {s.minimum}" * bool(s.minimum)
            places = ", ".join(map(name, s.places)) or "no place"
            yield f"{s.name} takes at most {s.capacity}{least}, over {places}."
        for place, least_held in rules.minimums:
            yield f"{name(place)} takes at least {least_held}" + (
                "." if rules.hard else ", or stays closed."
            )
        for members, _, is_team in rules.groups:
            kind = (
                "a team, and go to one place together"
                if is_team
                else f"a couple (rule {rules.couples_rule}), and choose places in pairs"
            )
            yield f"{' and '.join(map(name, members))} are {kind}."
        for agent in (agent for agent in market.left if market.capacity[agent] != 1):
            yield f"{name(agent)} takes up to {counted(int(market.capacity[agent]), 'place')}."
        if "not_chosen" in result.details:
            yield "Those left over got free seats that they did not choose, by the same lottery."

    def decisions(self) -> Iterator[Row]:
        market, names = self.market, self.market.names
        for kind in ("assigned", "excluded"):
            yield from ([kind, names[a], names[b]] for a, b in getattr(market.rules, kind))
        for kind in ("forced", "forbidden"):
            yield from ([kind, *pair] for pair in market.pair_names(getattr(self.record, kind)))

    def provenance(self) -> Iterator[Row]:
        yield ["Version", f"ipmatch {__version__}"]
        if self.record.lottery is not None:
            yield ["Lottery seed", self.record.lottery]
        if self.record.command is not None:
            yield ["Command", self.record.command]
        yield from ([f"SHA-256 of {file}", digest] for file, digest in self.origin.digests.items())
