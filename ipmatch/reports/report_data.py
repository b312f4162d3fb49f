"""What the HTML report and the workbook both say of a result, as sentences and rows of values."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ipmatch import __version__
from ipmatch.market.errors import counted, quoted
from ipmatch.market.instance import market_of, origin_of
from ipmatch.market.measures import ordinal
from ipmatch.market.names import Name
from ipmatch.reports.explanations import explain_agent
from ipmatch.reports.matching_view import MatchingView
from ipmatch.result import NOT_CHOSEN, Result, chosen_keys, placements_of

ASSIGNED = "assigned"  # stands in place of the choice, for an assigned pair

# Each notion of stability in plain words, to follow "The allocation must be".
STABILITY_IN_WORDS = {
    "weak": "stable: no two who list each other would both rather be together",
    "strong": "strongly stable: no two could pair up with one gaining and the other not losing",
    "super": "super-stable: no two who list each other could pair up without one of them losing",
    "envy-free": "envy-free: nobody wants a seat that a place or supervisor gave to someone lower",
    "none": "within every limit; stability was not asked for",
}
# Any other objective is shown by its name.
_OBJECTIVES_IN_WORDS = {
    "max-size": "place as many as possible",
    "left-cost": "give the applicants the best choices in total",
    "left-rank-maximal": "give the most first choices, then the most second choices, and so on",
    "left-generous": "give the fewest last choices, then the fewest next to last, and so on",
    "min-blocking-pairs": "leave the fewest pairs who would both rather be together",
}


class PlaceRow(NamedTuple):
    """How one place fared."""

    name: Name
    filled: int  # seats that are taken, whether chosen, assigned or not chosen
    capacity: int
    applicants: int  # how many form an acceptable pair with the place
    cutoff: str  # in words
    supervisor: str  # empty if there is none
    minimum: int | None


class DecisionRow(NamedTuple):
    """One pair that the organiser decided for or against."""

    kind: str  # assigned, excluded, forced or forbidden
    applicant: Name
    place: Name


class ReportData:
    """The contents of a report on one result, apart from their layout.

    Attributes:
        result: The result that is reported on.
        market: Its market.
        origin: How the market was read.
        record: How the result came about.
        view: The matching, without the seats that were not chosen.
        placements: The agent, its partner or None, and the choice number, for each pair of each
            applicant or roommate. The number is 0 if the agent has no partner or did not list it.
    """

    def __init__(self, result: Result) -> None:
        self.result = result
        self.record = result._record
        self.market = market_of(result.instance)
        self.origin = origin_of(result.instance)
        self.view = MatchingView(self.market, chosen_keys(result), result.stability, self.record)
        self.placements = placements_of(result)

    def choice_label(self, agent: int, partner: int | None, choice: int) -> str:
        """Return "2nd", "assigned" or "not chosen" for a placement, or "" if it has no partner.

        The number is the one in the agent's form. The market's can be lower, because choices
        move up when an earlier one is dropped, such as a repeat.
        """
        if partner is None:
            return ""
        if partner in self.view.assigned.get(agent, ()):
            return ASSIGNED
        names = self.market.names
        pair = (str(names[agent]), str(names[partner]))
        written_choice = self.origin.choice_numbers.get(pair, choice)
        return ordinal(written_choice) if written_choice else NOT_CHOSEN

    def choice_phrase(self, agent: int, partner: int | None, choice: int) -> str:
        """Return the `choice_label`, with "2nd" spelt out as "2nd choice"."""
        label = self.choice_label(agent, partner, choice)
        if label in ("", ASSIGNED, NOT_CHOSEN):
            return label
        return f"{label} choice"

    def reasons(self, agent: int) -> list[str]:
        """Return why the agent got nothing better, or what it got if there is no more to say."""
        heading, *reasons = explain_agent(self.view, agent)
        return reasons or [heading]

    def places(self) -> Iterator[PlaceRow]:
        """Yield a row for each place, in the order of the market."""
        market = self.market
        not_chosen = Counter(place for _, place in self.record.not_chosen)
        for place in market.right:
            name = market.names[place]
            filled = self.view.num_partners(place) + not_chosen[name]
            entries = slice(market.start[place], market.start[place + 1])
            yield PlaceRow(
                name=name,
                filled=filled,
                capacity=int(market.capacity[place]),
                applicants=int(market.acceptable[entries].sum()),
                cutoff=self._cutoff_text(place, filled),
                supervisor=self._supervisor_name(place),
                minimum=self.view.minimum.get(place),
            )

    def _cutoff_text(self, place: int, filled: int) -> str:
        """Say where the place's cut-off is, or why it has none."""
        market = self.market
        if not market.seats[place]:
            return "all assigned" if filled else "no seats"
        cutoff = self.view.cutoff_entry(place)
        if cutoff is None:
            # Seats that were not chosen can open a place that the stable matching left closed.
            is_closed = filled == 0 and self.view.is_closed(place)
            return "closed" if is_closed else "none: not full"
        ranks = market.rank[market.start[place] : market.start[place + 1]]
        if not ranks.any():
            return "full; all ranked equally"
        return f"its {self.view.choice_text(cutoff)}"

    def _supervisor_name(self, place: int) -> str:
        """Return the name of the place's supervisor, or "" if it has none."""
        position = self.market.supervisor[place]
        if position >= 0:
            return str(self.market.rules.supervisors[position].name)
        # A sheet may name a supervisor who has no limit, and so is not in the rules.
        return self.origin.supervisors.get(str(self.market.names[place]), "")

    def rules(self) -> Iterator[str]:
        """Yield a sentence for each rule under which the allocation was made."""
        yield from self._rules_of_selection()
        yield from self._rules_for_places()
        yield from self._rules_for_applicants()
        if "not_chosen" in self.result.details:
            yield "Those left over got free seats that they did not choose, by the same lottery."

    def _rules_of_selection(self) -> Iterator[str]:
        """Yield sentences on stability, the objectives, the lottery and the places' rankings."""
        result = self.result
        market = self.market
        objectives = [level.objective for level in result.levels]
        if "min-blocking-pairs" not in objectives:
            yield f"The allocation must be {STABILITY_IN_WORDS[result.stability]}."
        for name in self.record.constraints:
            yield f"It must meet the constraint {quoted(name)}."
        aims = [_OBJECTIVES_IN_WORDS.get(objective, objective) for objective in objectives]
        yield f"The aims, in order: {'; '.join(aims)}."
        seed = self.record.lottery
        if seed is not None:
            yield f"Among equally good allocations a lottery chose, with the seed {seed}."
        ranks_by_places = market.rank[market.start[len(market.left)] :]
        if self.origin.has_priority:
            yield "Each applicant has one mark, which decides where a place has no view of its own."
        elif market.two_sided and not ranks_by_places.any():
            yield "The places rank nobody above another."

    def _rules_for_places(self) -> Iterator[str]:
        """Yield sentences on the supervisors' limits and the places' minimums."""
        rules = self.market.rules
        name_of = self.view.name
        for supervisor in rules.supervisors:
            limits = f"at most {supervisor.capacity}"
            if supervisor.minimum:
                limits += f", and at least {supervisor.minimum}"
            places = ", ".join(map(name_of, supervisor.places)) or "no place"
            yield f"{supervisor.name} takes {limits}, over {places}."
        for place, minimum in rules.minimums:
            if rules.hard:
                yield f"{name_of(place)} takes at least {minimum}."
            else:
                yield f"{name_of(place)} takes at least {minimum}, or stays closed."

    def _rules_for_applicants(self) -> Iterator[str]:
        """Yield sentences on the teams, the couples, and those who take several places."""
        market = self.market
        name_of = self.view.name
        for group in market.rules.groups:
            members = " and ".join(map(name_of, group.members))
            if group.is_team:
                yield f"{members} are a team, and go to one place together."
            else:
                rule = market.rules.couples_rule
                yield f"{members} are a couple (rule {rule}), and choose places in pairs."
        for agent in market.left:
            capacity = int(market.capacity[agent])
            if capacity != 1:
                yield f"{name_of(agent)} takes up to {counted(capacity, 'place')}."

    def decisions(self) -> Iterator[DecisionRow]:
        """Yield the assigned, excluded, forced and forbidden pairs, in that order."""
        market = self.market
        names = market.names
        for applicant, place in market.rules.assigned:
            yield DecisionRow("assigned", names[applicant], names[place])
        for applicant, place in market.rules.excluded:
            yield DecisionRow("excluded", names[applicant], names[place])
        for pair in market.pair_names(self.record.forced):
            yield DecisionRow("forced", *pair)
        for pair in market.pair_names(self.record.forbidden):
            yield DecisionRow("forbidden", *pair)

    def provenance(self) -> Iterator[tuple[str, str]]:
        """Yield a label and a value for each thing that is needed to repeat the run."""
        yield "Version", f"ipmatch {__version__}"
        if self.record.lottery is not None:
            yield "Lottery seed", self.record.lottery
        if self.record.command is not None:
            yield "Command", self.record.command
        for file, digest in self.origin.digests.items():
            yield f"SHA-256 of {file}", digest
