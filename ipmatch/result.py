"""What a run returns, as data and in words."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ipmatch.market import markup
from ipmatch.market.arrays import Ints
from ipmatch.market.clock import StopReason
from ipmatch.market.errors import counted, some
from ipmatch.market.instance import Instance, describe, market_of, origin_of
from ipmatch.market.matching import Matching, Pair, keys_of
from ipmatch.market.measures import Placement, choice_counts, ordinal, placements
from ipmatch.market.names import printable

NOT_CHOSEN = "not chosen"
Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True)
class Level:
    """One objective's outcome, given the values of the objectives before it."""

    objective: str
    status: Status
    value: Any  # a number; for a profile, how many get each choice
    bound: Any


@dataclass(frozen=True)
class Record:
    """How a result came about, for the report and the workbook."""

    forced: tuple[int, ...] = ()  # keys
    forbidden: tuple[int, ...] = ()
    lottery: str | None = None
    ties: Mapping[int, str] = field(default_factory=dict)  # by key: what decided against the pair
    not_chosen: tuple[Pair, ...] = ()  # free seats given to those who were left over
    command: str | None = None


@dataclass(frozen=True, kw_only=True)
class Result:
    """A matching, and what is proven about it.

    `status` is `optimal` (proven best), `feasible` (not proven best), `infeasible` (proven: no
    such matching) or `unknown`. `value` and `bound` belong to the first objective, and `levels`
    has every one. `blocking_pairs` is empty unless the objective was `min-blocking-pairs`.
    """

    status: Status
    objective: str
    value: Any
    bound: Any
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
    details: Mapping[str, Any] = field(default_factory=dict, repr=False, hash=False)
    instance: Instance = field(repr=False, compare=False)
    _record: Record = field(default_factory=Record, repr=False, compare=False)

    @property
    def stable(self) -> bool | None:
        """Whether the matching is stable; None if there is no matching."""
        return None if self.matching is None else not self.blocking_pairs

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it."""
        record: dict[str, Any] = {
            "status": self.status,
            "objective": self.objective,
            "value": self.value,
            "bound": self.bound,
            "size": self.size,
            "egalitarian_cost": self.egalitarian_cost,
            "pairs": pairs_as_text(self.matching),
            "seconds": round(self.seconds, 4),
            "stable": self.stable,
            "stability": self.stability,
            "stop_reason": self.stop_reason,
            "method": self.method,
        }
        if len(self.levels) > 1:
            record["levels"] = [dict(vars(level)) for level in self.levels]
        if self.blocking_pairs:
            record["blocking_pairs"] = pairs_as_text(Matching(self.blocking_pairs))
        if self.note:
            record["note"] = self.note
        return record | dict(self.details)

    def _repr_html_(self) -> str:
        pairs = self.matching._repr_html_() if self.matching else ""
        return markup.table(["", ""], facts(self), most=99) + pairs


@dataclass(frozen=True, kw_only=True)
class Decision:
    """`answer` is True with a witness, False if that is proven, or None if the run was stopped."""

    answer: bool | None
    matching: Matching | None = field(default=None, repr=False)
    size: int | None = None
    egalitarian_cost: int | None = None
    nodes: int | None = None  # of a parameterized algorithm's search
    stop_reason: StopReason
    seconds: float

    def to_dict(self) -> dict[str, Any]:
        """The decision as `--json` prints it."""
        record = {key: value for key, value in vars(self).items() if key != "matching"}
        return record | {"pairs": pairs_as_text(self.matching), "seconds": round(self.seconds, 4)}

    def __bool__(self) -> bool:
        if self.answer is None:
            raise ValueError("the run was stopped before it had an answer")
        return self.answer


def infeasible_note(claim: str) -> str:
    return f"{claim}; the objective min-blocking-pairs finds the matching that comes closest"


def pairs_as_text(matching: Matching | None) -> list[list[str]] | None:
    return None if matching is None else [[str(a), str(b)] for a, b in matching]


def chosen_keys(result: Result) -> Ints:
    """Without the seats that were not chosen."""
    pairs, extra = result.matching or (), set(result._record.not_chosen)
    if result.matching is None:
        return np.zeros(0, int)
    return keys_of(
        market_of(result.instance), [p for p in pairs if p not in extra] if extra else pairs
    )


def placements_of(result: Result) -> list[Placement]:
    market = market_of(result.instance)
    lefts, rights = market.directories if result._record.not_chosen else (None, None)
    extra: list[Placement] = [
        (lefts.find(a), rights.find(b), 0) for a, b in result._record.not_chosen if lefts and rights
    ]
    seated = {agent for agent, _, _ in extra}
    rows = [
        row
        for row in placements(market, chosen_keys(result))
        if row[1] is not None or row[0] not in seated
    ]
    return sorted(rows + extra, key=lambda row: row[0])


def proof_status(result: Result) -> str:
    stopped = {"finished": "", "time-limit": "; the time ran out", "interrupted": "; interrupted"}
    meaning = {
        "optimal": "proven best",
        "feasible": "stable, "
        * bool(result.stable and result.stability in ("weak", "strong", "super"))
        + "not proven best",
        "infeasible": "proven",
        "unknown": "no matching found, and none ruled out",
    }
    return f"{result.status} ({meaning[result.status]}{stopped[result.stop_reason]})"


def facts(result: Result) -> list[tuple[str, str]]:
    market = market_of(result.instance)
    rows = [("Instance", describe(market)), ("Status", proof_status(result))]
    if summary := origin_of(result.instance).summary:
        rows.insert(0, ("Read as", summary))
    if result.note:
        rows.append(("Why" if result.matching is None else "Note", result.note))
    if result.stability != "weak":
        rows.append(("Stability", result.stability))
    if result.blocking_pairs:
        pairs = [f"{printable(a)} with {printable(b)}" for a, b in result.blocking_pairs]
        rows.append(("NOT STABLE", f"{counted(len(pairs), 'blocking pair')}: {some(pairs)}"))
    if result.status != "infeasible":
        rows += [("Objective", _level_text(level)) for level in result.levels]
    if result.matching is not None:
        placed = placements_of(result)
        counts = [
            f"{ordinal(choice)}: {count:,}" for choice, count in choice_counts(placed).items()
        ]
        counts += [f"{NOT_CHOSEN}: {len(result._record.not_chosen):,}"] * bool(
            result._record.not_chosen
        )
        counts += [f"assigned: {len(market.rules.assigned):,}"] * bool(market.rules.assigned)
        alone = [printable(market.names[agent]) for agent, partner, _ in placed if partner is None]
        rows += [
            ("Size", counted(len(result.matching), "pair")),
            ("Egalitarian cost", f"{result.egalitarian_cost}"),
            ("Choices", some(counts, 12) or "none"),
            ("Unmatched", f"{len(alone):,} ({some(alone, 20)})" if alone else "nobody"),
        ]
        if market.two_sided:
            empty = int(market.capacity[market.n_left :].sum()) - len(result.matching)
            rows.append(("Empty seats", f"{empty:,}"))
    if "lottery" in result.details:
        caveat = (
            "; the draw is not proven, so it is sure to repeat only with --threads 1 and no limit "
            "reached"
        )
        how = "" if result.details["lottery_proven"] or result.matching is None else caveat
        rows.append(("Lottery", f"seed {result.details['lottery']}{how}"))
    if certificate := result.details.get("certificate"):
        verdict = "verified" if certificate["verified"] else "NOT verified"
        rows.append(("Certificate", f"{verdict}: {certificate['note']}"))
    if "nodes" in result.details:
        rows.append(("Search nodes", f"{result.details['nodes']:,}"))
    return [*rows, ("Time", f"{result.seconds:.2f} s ({result.method})")]


def _level_text(level: Level) -> str:
    value = "" if level.value is None else f" = {level.value}"
    unproven = level.bound is not None and level.status != "optimal"
    return level.objective + value + (f", and none can beat {level.bound}" if unproven else "")
