"""What a run returns: `Result` and `Decision`, and the summary of a result in words."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ipmatch.market import markup
from ipmatch.market.announcement import Announcement
from ipmatch.market.clock import StopReason
from ipmatch.market.errors import counted, some
from ipmatch.market.instance import Instance, describe, market_of, origin_of
from ipmatch.market.market import AgentPair, Market
from ipmatch.market.matching import Matching, Pair
from ipmatch.market.measures import Placement, choice_counts, ordinal
from ipmatch.market.names import Name, printable
from ipmatch.market.policies import Policy
from ipmatch.market.seating import Seating
from ipmatch.market.vacancies import count_usable_seats

if TYPE_CHECKING:
    from pandas import DataFrame

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
# A number, a profile (a tuple of counts), or None. The objective decides which, and it is named
# at run time, so a union would make every caller narrow the type before using a value.
Value = Any
# A part of what `--json` prints.
Json = Any
# One row of a result's summary: a heading, and its text.
Fact = tuple[str, str]

# What reports say, in place of a choice, of a seat at a place that its holder did not list.
NOT_CHOSEN = "not chosen"

_SECONDS_DECIMALS = 4
_CHOICE_COUNTS_SHOWN = 12
_UNMATCHED_NAMES_SHOWN = 20
_FACTS_SHOWN_IN_NOTEBOOK = 99  # more than there ever are
_ROWS_SHOWN_IN_NOTEBOOK = 20
_MIN_INT64 = -(2**63)
_STATUS_MEANINGS = {
    "optimal": "proven best",
    "feasible": "not proven best",
    "infeasible": "proven",
    "unknown": "no matching found, and none ruled out",
}
_STOP_REMARKS = {"finished": "", "time-limit": "; the time ran out", "interrupted": "; interrupted"}


@dataclass(frozen=True)
class Level:
    """The outcome for one objective, given the values of the objectives before it.

    Attributes:
        objective: The objective's name.
        status: As in `Result`. A level is `optimal` only if all the levels before it are.
        value: The matching's value, or None if there is no matching. It is a number, or for a
            profile such as `rank-maximal` a tuple of how many get each choice.
        bound: A value that no solution can beat, or None if none is known.
    """

    objective: str
    status: Status
    value: Value
    bound: Value


@dataclass(frozen=True)
class Procedure:
    """What `allocate` was asked to do.

    Attributes:
        policy: How it chooses among the stable allocations.
        stability: The notion that was asked for, or None for `weak` with a fallback.
        place_everyone: Whether those left over get the free seats.
        announcement: The allocation that was announced, if this is a later round.
    """

    policy: Policy
    stability: str | None = None
    place_everyone: bool = False
    announcement: Announcement | None = None


@dataclass(frozen=True)
class Record:
    """How a result came about, for the report and the workbook.

    Attributes:
        forced: The keys of the forced pairs.
        forbidden: The keys of the forbidden pairs.
        lottery: The seed of the lottery, if there was one.
        ties: For a pair that lost a tie, what decided against it: `impossible`, `size`, `choices`,
            `moves` or `lottery`. It is None if the matching has been changed by hand since.
        not_chosen: The pairs of the matching that the lists do not have, unless they are assigned.
        command: The command line that repeats the run, if it came from one.
        constraints: The names of the side constraints.
        procedure: What `allocate` was asked to do, if the result is one of its own.
    """

    forced: tuple[int, ...] = ()
    forbidden: tuple[int, ...] = ()
    lottery: str | None = None
    ties: Mapping[AgentPair, str] | None = field(default_factory=dict)
    not_chosen: tuple[Pair, ...] = ()
    command: str | None = None
    constraints: tuple[str, ...] = ()
    procedure: Procedure | None = None

    @property
    def announcement(self) -> Announcement | None:
        return None if self.procedure is None else self.procedure.announcement


@dataclass(frozen=True, kw_only=True)
class Result:
    """A matching, and what is proven about it. `solve`, `run` and `allocate` return one.

    Attributes:
        status: `optimal` (proven best), `feasible` (not proven best), `infeasible` (it is proven
            that there is no solution) or `unknown` (none was found, and none ruled out).
        objective: The objective's name, or the names of several with commas between them.
        value: The matching's value for the first objective, or None if there is no matching. It
            is a number, or for a profile a tuple of how many get each choice.
        bound: A value of the first objective that no solution can beat, or None if none is known.
        size: The number of pairs, or None if there is no matching.
        egalitarian_cost: The matching's egalitarian cost, or None if there is no matching.
        stop_reason: Why the run ended: `finished`, `time-limit` or `interrupted`.
        method: The algorithm that ran, or the methods that the solver used.
        seconds: How long the run took.
        stability: The notion of stability that was asked for.
        note: A remark for the user, such as why there is no solution, or None.
        matching: The best matching that was found, or None.
        blocking_pairs: The pairs that block the matching. It is empty unless an objective was
            `min-blocking-pairs`.
        levels: The status, value and bound of each objective, in order.
        details: What only some runs have, such as `lottery`, `certificate`, `trace` or `nodes`.
            The function that returns the result names its keys.
        instance: The instance that was solved.

    Examples:
        >>> result = ipmatch.solve(ipmatch.read("data/clinics.txt"))
        >>> result.status, result.objective, result.value, result.bound
        ('optimal', 'max-size', 6, 6)
    """

    status: Status
    objective: str
    value: Value
    bound: Value
    size: int | None = None
    egalitarian_cost: int | None = None
    stop_reason: StopReason
    method: str
    seconds: float
    stability: str = "weak"
    note: str | None = None
    matching: Matching | None = field(default=None, repr=False)
    blocking_pairs: tuple[Pair, ...] = field(default=(), repr=False)
    levels: tuple[Level, ...] = field(default=(), repr=False)
    details: Mapping[str, Json] = field(default_factory=dict, repr=False, hash=False)
    instance: Instance = field(repr=False, compare=False)
    _record: Record = field(default_factory=Record, repr=False, compare=False)

    @property
    def stable(self) -> bool | None:
        """Whether no pair blocks the matching under `stability`; None if there is no matching."""
        return None if self.matching is None else not self.blocking_pairs

    def to_dict(self) -> dict[str, Json]:
        """Return the result as `--json` prints it.

        Returns:
            A dictionary with the keys that docs/reference.md lists. The matching is under `pairs`,
            with its names as text, and each item of `details` is a key of its own.

        Examples:
            >>> result = ipmatch.solve(ipmatch.read("data/kiraly-tight.txt"))
            >>> result.to_dict()["pairs"]
            [['w1', 'f1'], ['w2', 'f2'], ['w3', 'f3']]
        """
        fields: dict[str, Json] = {
            "status": self.status,
            "objective": self.objective,
            "value": self.value,
            "bound": self.bound,
            "size": self.size,
            "egalitarian_cost": self.egalitarian_cost,
            "pairs": pairs_as_text(self.matching),
            "seconds": round(self.seconds, _SECONDS_DECIMALS),
            "stable": self.stable,
            "stability": self.stability,
            "stop_reason": self.stop_reason,
            "method": self.method,
        }
        if len(self.levels) > 1:
            fields["levels"] = [dict(vars(level)) for level in self.levels]
        if self.blocking_pairs:
            fields["blocking_pairs"] = pairs_as_text(Matching(self.blocking_pairs))
        if self.note:
            fields["note"] = self.note
        return fields | dict(self.details)

    def to_frame(self) -> "DataFrame":
        """Return who got what, as a pandas data frame.

        Returns:
            The columns `left`, `right` and `choice`, or for roommates `agent`, `partner` and
            `choice`. There is a row for each partner of each applicant or roommate. Someone who is
            unmatched has one row, with missing values, and `choice` is also missing for a partner
            who is not on the list. Integer names stay integers. Without a matching it has no rows.

        Examples:
            >>> result = ipmatch.solve(ipmatch.read("data/kiraly-tight.txt"), "min-size")
            >>> frame = result.to_frame()
            >>> frame.dropna().to_numpy().tolist()
            [['w1', 'f2', 1], ['w2', 'f3', 2]]
            >>> frame[frame["right"].isna()]["left"].tolist()
            ['w3']
        """
        import pandas  # OR-Tools needs it, so it is always installed

        rows = _table_rows(self)
        columns = {}
        for position, heading in enumerate(table_headings(market_of(self.instance))):
            values = [row[position] for row in rows]
            columns[heading] = pandas.Series(values, dtype=_column_type(values))
        return pandas.DataFrame(columns)

    def _repr_html_(self) -> str:
        summary = markup.table(["", ""], facts(self), most=_FACTS_SHOWN_IN_NOTEBOOK)
        if self.matching is None:
            return summary
        headings = table_headings(market_of(self.instance))
        return summary + markup.table(headings, _table_rows(self), most=_ROWS_SHOWN_IN_NOTEBOOK)


@dataclass(frozen=True, kw_only=True)
class Decision:
    """The answer of `decide`: whether there is a stable matching that meets the goal.

    A decision is true or false as its answer is. Testing one without an answer raises ValueError,
    so that a stopped run cannot pass for a no.

    Attributes:
        answer: True if there is such a matching, False if it is proven that there is none, or
            None if the run was stopped first.
        matching: A matching that meets the goal, or None.
        size: That matching's number of pairs, or None.
        egalitarian_cost: That matching's egalitarian cost, or None.
        nodes: The size of a parameterized algorithm's search, or None for the algorithm `exact`.
        stop_reason: Why the run ended: `finished`, `time-limit` or `interrupted`.
        seconds: How long the run took.

    Examples:
        >>> decision = ipmatch.decide(ipmatch.read("data/kiraly-tight.txt"), size=3)
        >>> bool(decision), decision.size
        (True, 3)
    """

    answer: bool | None
    matching: Matching | None = field(default=None, repr=False)
    size: int | None = None
    egalitarian_cost: int | None = None
    nodes: int | None = None
    stop_reason: StopReason
    seconds: float

    def to_dict(self) -> dict[str, Json]:
        """Return the decision as `--json` prints it.

        Returns:
            A dictionary of the attributes, but the matching is under `pairs`, with its names as
            text.

        Examples:
            >>> decision = ipmatch.decide(ipmatch.read("data/kiraly-tight.txt"), size=3)
            >>> decision.to_dict()["pairs"]
            [['w1', 'f1'], ['w2', 'f2'], ['w3', 'f3']]
        """
        return {
            "answer": self.answer,
            "size": self.size,
            "egalitarian_cost": self.egalitarian_cost,
            "nodes": self.nodes,
            "stop_reason": self.stop_reason,
            "seconds": round(self.seconds, _SECONDS_DECIMALS),
            "pairs": pairs_as_text(self.matching),
        }

    def __bool__(self) -> bool:
        if self.answer is None:
            raise ValueError("the run was stopped before it had an answer")
        return self.answer

    def _repr_html_(self) -> str:
        return markup.fields_html(self) + (self.matching._repr_html_() if self.matching else "")


def infeasible_note(claim: str) -> str:
    """Return the note of an infeasible result: what is proven, and what to try instead."""
    return f"{claim}; the objective min-blocking-pairs finds the matching that comes closest"


def pairs_as_text(matching: Matching | None) -> list[list[str]] | None:
    """Return the pairs in the form that JSON holds, or None if there is no matching."""
    if matching is None:
        return None
    return [[str(first), str(second)] for first, second in matching]


def seating_of(result: Result) -> Seating:
    """Return who sits where, including the seats that were not chosen."""
    return Seating(result.instance, result.matching or ())


def table_headings(market: Market) -> tuple[str, str, str]:
    """Return the headings of a matching's table."""
    return ("left", "right", "choice") if market.two_sided else ("agent", "partner", "choice")


def _table_rows(result: Result) -> list[tuple[Name, Name, int | None]]:
    """Return the placements by name, with None for what is missing."""
    if result.matching is None:
        return []
    names = market_of(result.instance).names
    return [
        (names[agent], None if partner is None else names[partner], choice or None)
        for agent, partner, choice in seating_of(result).placements
    ]


def _column_type(values: list[Name]) -> str | None:
    """Return pandas' type for a column. By itself it would make floats of integers with gaps."""
    present = [value for value in values if value is not None]
    if all(isinstance(value, str) for value in present) and present:
        return None
    is_integer = all(
        isinstance(value, int | np.integer) and _MIN_INT64 <= value < -_MIN_INT64
        for value in present
    )
    return "Int64" if is_integer else "object"


def proof_status(result: Result) -> str:
    """Return the status with its meaning, such as `optimal (proven best)`."""
    meaning = _STATUS_MEANINGS[result.status]
    is_called_stable = result.stable and result.stability in ("weak", "strong", "super")
    if result.status == "feasible" and is_called_stable:
        meaning = f"stable, {meaning}"
    return f"{result.status} ({meaning}{_STOP_REMARKS[result.stop_reason]})"


def facts(result: Result) -> list[Fact]:
    """Return the summary that `solve` and `run` print, and that a notebook shows."""
    return [
        *_instance_facts(result.instance),
        *_verdict_facts(result),
        *_matching_facts(result),
        *detail_facts(result),
        ("Time", f"{result.seconds:.2f} s ({result.method})"),
    ]


def _instance_facts(instance: Instance) -> list[Fact]:
    rows = []
    description = describe(market_of(instance))
    summary = origin_of(instance).summary
    if summary:
        rows.append(("Read as", summary))
    rows.append(("Instance", description))
    return rows


def _verdict_facts(result: Result) -> list[Fact]:
    """Return the rows on what is proven: the status, stability, and each objective."""
    rows = [("Status", proof_status(result))]
    if result.note:
        heading = "Why" if result.matching is None else "Note"
        rows.append((heading, result.note))
    if result.stability != "weak":
        rows.append(("Stability", result.stability))
    if result.blocking_pairs:
        pairs = [
            f"{printable(first)} with {printable(second)}"
            for first, second in result.blocking_pairs
        ]
        rows.append(("NOT STABLE", f"{counted(len(pairs), 'blocking pair')}: {some(pairs)}"))
    if result.status != "infeasible":
        rows += [("Objective", _level_text(level)) for level in result.levels]
    return rows


def _level_text(level: Level) -> str:
    """Return a text such as `max-size = 12, and none can beat 13`."""
    text = level.objective
    if level.value is not None:
        text += f" = {level.value}"
    if level.bound is not None and level.status != "optimal":
        text += f", and none can beat {level.bound}"
    return text


def _matching_facts(result: Result) -> list[Fact]:
    """Return the rows on who got what. There are none without a matching."""
    if result.matching is None:
        return []
    market = market_of(result.instance)
    seating = seating_of(result)
    placed = seating.placements
    unmatched = [printable(market.names[row.agent]) for row in placed if row.partner is None]
    if unmatched:
        unmatched_text = f"{len(unmatched):,} ({some(unmatched, _UNMATCHED_NAMES_SHOWN)})"
    else:
        unmatched_text = "nobody"

    rows = [
        ("Size", counted(len(result.matching), "pair")),
        ("Egalitarian cost", f"{result.egalitarian_cost}"),
        ("Choices", choices_text(market, placed)),
        ("Unmatched", unmatched_text),
    ]
    if market.two_sided:
        rows.append(("Empty seats", f"{count_usable_seats(market, seating.load):,}"))
    return rows


def choices_text(market: Market, placed: list[Placement]) -> str:
    """Return a text such as `1st: 6, 2nd: 2, not chosen: 1`, which counts each seat once."""
    counts = [f"{ordinal(choice)}: {count:,}" for choice, count in choice_counts(placed).items()]
    unlisted = [row[:2] for row in placed if row.partner is not None and not row.choice]
    num_assigned = sum(pair in market.assigned_pairs for pair in unlisted)
    if len(unlisted) > num_assigned:
        counts.append(f"{NOT_CHOSEN}: {len(unlisted) - num_assigned:,}")
    if num_assigned:
        counts.append(f"assigned: {num_assigned:,}")
    return some(counts, _CHOICE_COUNTS_SHOWN) if counts else "none"


def detail_facts(result: Result) -> list[Fact]:
    """Return the rows on the lottery, the certificate and the search, where the run had them."""
    details = result.details
    rows = []
    if "lottery" in details:
        lottery = f"seed {details['lottery']}"
        if not details["lottery_proven"] and result.matching is not None:
            lottery += (
                "; the draw is not proven, so it is sure to repeat only with --threads 1 and no "
                "limit reached"
            )
        rows.append(("Lottery", lottery))
    certificate = details.get("certificate")
    if certificate:
        verdict = "verified" if certificate["verified"] else "NOT verified"
        rows.append(("Certificate", f"{verdict}: {certificate['note']}"))
    if "nodes" in details:
        rows.append(("Search nodes", f"{details['nodes']:,}"))
    return rows
