"""What a run returns. Matchings pass the checker here, on their way out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from ipmatch.market.arrays import Ints
from ipmatch.market.checker import blocking_keys
from ipmatch.market.errors import InputError, SolverError, quoted, some
from ipmatch.market.instance import Instance, profile_of
from ipmatch.market.matching import Matching, Pair, keys_of, matching_of
from ipmatch.market.measures import cost_of
from ipmatch.market.names import Name

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
StopReason = Literal["finished", "time-limit", "interrupted"]


@dataclass(frozen=True)
class Level:
    """One objective's outcome, given the values of the objectives before it."""

    objective: str
    status: Status
    value: float | None
    bound: float | None


@dataclass(frozen=True, kw_only=True)
class Result:
    """A matching, and what is proven about it.

    `status` is `optimal` (proven best), `feasible` (not proven best), `infeasible` (proven: no
    such matching) or `unknown`. `value` and `bound` belong to the first objective, and `levels`
    has every one. `blocking_pairs` is empty unless the objective was `min-blocking-pairs`.
    """

    status: Status
    objective: str
    value: float | None
    bound: float | None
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
        from ipmatch.reports.terminal import result_html

        return result_html(self)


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


def odd_ring_text(names: Iterable[Name]) -> str:
    return f"{some(list(map(quoted, names)), 9)} form an odd ring"


def infeasible_note(claim: str) -> str:
    return f"{claim}; the objective min-blocking-pairs finds the matching that comes closest"


def pairs_as_text(matching: Matching | None) -> list[list[str]] | None:
    return None if matching is None else [[str(a), str(b)] for a, b in matching]


def checked(
    instance: Instance,
    found: Ints | Sequence[int] | Matching | None,
    stability: str = "weak",
    unmatched_cost: int | None = None,
    may_block: bool = False,
) -> dict[str, Any]:
    """The fields of a Result that describe a solver's matching, after checking it by name."""
    if found is None:
        return {}
    profile = profile_of(instance)
    matching = found if isinstance(found, Matching) else matching_of(profile, found)
    try:
        confirmed = keys_of(profile, matching)
    except InputError as error:
        raise SolverError(f"the solver's answer is not a matching: {error}") from None
    fields = {
        "matching": matching,
        "size": len(matching),
        "egalitarian_cost": cost_of(profile, confirmed, unmatched_cost),
    }
    if blocking := profile.pair_names(blocking_keys(profile, confirmed, stability)):
        if not may_block:
            raise SolverError(f"the solver's matching is blocked by {blocking[0]}")
        fields["blocking_pairs"] = tuple(blocking)
    return fields


def checked_matching(instance: Instance, keys: Ints | Sequence[int]) -> Matching:
    return checked(instance, keys)["matching"]
