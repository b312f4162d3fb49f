"""A result in the words of someone who is not a programmer: the outcome, and what to look at."""

from collections.abc import Iterator, Sequence

from ipmatch.market.errors import counted, some
from ipmatch.market.instance import market_of, origin_of
from ipmatch.market.people import People
from ipmatch.market.policies import CUSTOM
from ipmatch.market.vacancies import count_usable_seats
from ipmatch.reports.changes import count_changes, label_of
from ipmatch.reports.rule_words import STABILITY_IN_WORDS, aim_in_words, honesty
from ipmatch.result import Fact, Result, choices_text, detail_facts, proof_status, seating_of

EXTRA_SEAT_HEADINGS = (
    "One more seat for",
    "Wanted by",
    "More placed",
    "Moved up",
    "Moved down",
    "Proof",
)
POLICY_HEADINGS = ("Policy", "Placed", "First choices", "Worst choice", "Honesty is safe", "Note")
_NAMES_SHOWN = 20


class Summary:
    """The headline, the facts and the points for attention of one result.

    Attributes:
        result: The result.
        seating: Who sits where.
        unplaced: The applicants or roommates who have no partner.
        no_answer: The applicants who are only on the roster, with a seat or without.
    """

    def __init__(self, result: Result) -> None:
        self.result = result
        self.seating = seating_of(result)
        self._market = market_of(result.instance)
        self._origin = origin_of(result.instance)
        self._people = People(result.instance)
        self.unplaced = [row.agent for row in self.seating.placements if row.partner is None]
        self.no_answer = list(map(self._market.directories[0].find, self._origin.no_answer))

    @property
    def headline(self) -> str:
        if self.result.matching is None:
            return "No allocation " + ("exists" if self.result.status == "infeasible" else "found")
        everyone = len(self._market.left)
        return f"{everyone - len(self.unplaced):,} of {everyone:,} placed"

    def facts(self) -> list[Fact]:
        result = self.result
        rows = [("Result", self.headline)]
        if result.matching is not None:
            rows += self._outcome_facts()
        rows += self._method_facts()
        if result.note:
            rows.append(("Why" if result.matching is None else "Note", result.note))
        if result.blocking_pairs:
            rows.append(("NOT STABLE", self._blocking_text()))
        return [*rows, *detail_facts(result), ("Time", f"{result.seconds:.2f} s")]

    def _outcome_facts(self) -> Iterator[Fact]:
        yield "Choices", choices_text(self._market, self.seating.placements)
        yield "Unplaced", self._count_and_names(self.unplaced)
        if self.no_answer:
            yield "No answer", self._count_and_names(self.no_answer)
        if self._market.two_sided:
            usable = count_usable_seats(self._market, self.seating.load)
            yield "Empty seats", f"{usable:,} that could be used"
        if "changes" in self.result.details:
            yield "Changes", count_changes(self.result.details["changes"])
        if lost := self._lost_guarantees():
            yield "Guarantee lost", f"{len(lost):,} ({some(lost, _NAMES_SHOWN)})"

    def _method_facts(self) -> Iterator[Fact]:
        result = self.result
        procedure = result._record.procedure
        if procedure is not None:
            yield "Policy", f"{procedure.policy.name}: {procedure.policy.words}"
            yield "Honesty", honesty(procedure)
        if self._is_lottery() and result.matching is not None:
            yield "Status", "stable, and just as the lottery gives it"
        else:
            yield "Status", proof_status(result)
        if result.stability != "weak":
            yield "Stability", STABILITY_IN_WORDS[result.stability]
        is_policy = procedure is not None and procedure.policy.name != CUSTOM
        for level in result.levels:
            is_open = level.status == "feasible" and not self._is_lottery()
            if level.value is not None and (is_open or not is_policy):
                text = f"{aim_in_words(level.objective)}: the score is {level.value}"
                if is_open and level.bound is not None:
                    text += f", and none can beat {level.bound}"
                yield "Aim", text

    def attention(self) -> Iterator[str]:
        """Yield a sentence for each thing that the organiser should look at, the gravest first."""
        result = self.result
        if self._origin.questions:
            questions = counted(len(self._origin.questions), "open question")
            yield f"The input was read by a guess ({questions}). If it is wrong, so is the rest."
        if result.note:
            yield f"{result.note[0].upper()}{result.note[1:]}."
        if result.blocking_pairs:
            yield f"The allocation is not stable. It has {self._blocking_text()}."
        if result.stop_reason != "finished" and result.status != "optimal":
            yield "The run stopped before it had a proof, so a longer one may do better."
        if result.matching is not None:
            yield from self._attention_to_people()
        if self._origin.warnings:
            yield f"Reading the input gave {counted(len(self._origin.warnings), 'warning')}."

    def _attention_to_people(self) -> Iterator[str]:
        if lost := self._lost_guarantees():
            yield f"{_people(lost)} could not keep what was announced: {some(lost)}."
        no_answer = set(self.no_answer)
        unplaced = self._labels([agent for agent in self.unplaced if agent not in no_answer])
        if unplaced:
            yield f"{_people(unplaced)} answered and got no place: {some(unplaced)}."
        if no_answer:
            silent = self._labels(self.no_answer)
            yield f"{_people(silent)} on the roster did not answer: {some(silent)}."
        if strangers := self._origin.not_on_roster:
            yield f"{_people(strangers)} answered without being on the roster: {some(strangers)}."
        outside = set(self._market.agent_pairs(self.result._record.not_chosen))
        rows = (row for row in self.seating.placements if row[:2] in outside and not row.choice)
        if seated := self._labels(list(dict.fromkeys(row.agent for row in rows))):
            yield f"{_people(seated)} got a place that they did not choose: {some(seated)}."
        load = self.seating.load
        closed = [place for place, least in self._market.rules.minimums if least > 1 > load[place]]
        if closed:
            places = counted(len(closed), "place")
            yield f"{places} with a minimum stayed closed: {some(self._labels(closed))}."

    def _is_lottery(self) -> bool:
        procedure = self.result._record.procedure
        return procedure is not None and procedure.policy.objective is None

    def _lost_guarantees(self) -> list[str]:
        changes = self.result.details.get("changes", ())
        return [label_of(self.result, change) for change in changes if change["lost_guarantee"]]

    def _blocking_text(self) -> str:
        label = self._people.label
        blocking = self._market.agent_pairs(self.result.blocking_pairs)
        pairs = [f"{label(first)} with {label(second)}" for first, second in blocking]
        return f"{counted(len(pairs), 'pair')} who would both rather be together: {some(pairs)}"

    def _labels(self, agents: list[int]) -> list[str]:
        return list(map(self._people.label, agents))

    def _count_and_names(self, agents: list[int]) -> str:
        if not agents:
            return "nobody"
        return f"{len(agents):,} ({some(self._labels(agents), _NAMES_SHOWN)})"


def _people(names: Sequence[str]) -> str:
    return counted(len(names), "person", "people")


def extra_seat_rows(result: Result) -> list[Sequence[object]]:
    """Return the rows under EXTRA_SEAT_HEADINGS. Only a result of `allocate` has any."""
    rows: list[Sequence[object]] = []
    for effect in result.details.get("what_would_help", ()):
        name = effect["name"]
        if effect["kind"] == "supervisor":
            name += " (supervisor)"
        counts = [effect[key] for key in ("wanted_by", "more_placed", "moved_up", "moved_down")]
        rows.append([name, *counts, "proven" if effect["proven"] else "not proven"])
    return rows


def extra_seats_note(result: Result) -> str:
    """Say what the table of extra seats leaves out, or return "" if nothing."""
    tried = result.details.get("extra_seats_tried")
    if tried is None or not tried["of"]:
        return ""
    if not tried["tried"]:
        return f"One more seat was not tried anywhere, since {tried['why_not']}."
    sentences = []
    procedure = result._record.procedure
    if procedure is not None and procedure.place_everyone and result.details["what_would_help"]:
        sentences.append("These figures are from before those left over got the free seats.")
    if tried["tried"] < tried["of"]:
        sentences.append(
            f"One more seat was tried at {tried['tried']:,} of the {tried['of']:,} places and "
            f"supervisors where it could matter, since {tried['why_not']}."
        )
    return " ".join(sentences)


def policy_rows(result: Result) -> list[Sequence[object]]:
    """Return the rows under POLICY_HEADINGS, if the policies were compared."""
    rows: list[Sequence[object]] = []
    for row in result.details.get("policies", ()):
        is_safe = None if row["placed"] is None else "yes" if row["honesty_is_safe"] else "no"
        figures = [row[key] for key in ("placed", "first_choices", "worst_choice")]
        rows.append([row["policy"], *figures, is_safe, row["note"] or ""])
    return rows
