"""`verify`: does a certificate prove its claim, and is that the user's question?"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ipmatch.certificates.claim import Claim, Unproven
from ipmatch.certificates.proof import check
from ipmatch.certificates.question import Question, extra_conditions, pairs_apart
from ipmatch.certificates.shape import require_shape
from ipmatch.formats.certificates import plain_market, read_certificate, weight_text
from ipmatch.formats.source import FilePath
from ipmatch.market import limits
from ipmatch.market.checker import NOTIONS
from ipmatch.market.clock import Clock, supervise
from ipmatch.market.errors import InputError, require_choice
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Matching, Pairs
from ipmatch.market.objectives import OBJECTIVES, Terms, levels_of, objective_names
from ipmatch.result import Level

_CONDITIONS = ("forced", "forbidden", "assigned", "excluded", "unmatched_cost", "weights")
_OUT_OF_TIME = "the time ran out before it was checked"
_MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


@dataclass(frozen=True)
class Verdict:
    """True if the claim is proven: `status` is then `optimal`, `infeasible` or `bounded`.

    reason            why it is not verified
    value, bound      of the first objective; `levels` has them for each
    conditions        all that the claim rests on: forced pairs, weights and the like
    extra_conditions  those of them that the user did not give. With any, it is `conditional`
    pairs_apart       how many pairs of the allocation that was given are not the certificate's
    """

    verified: bool
    reason: str | None = None
    status: str | None = None
    objective: str | None = None
    value: Any = None
    bound: Any = None
    conditions: dict[str, Any] = field(default_factory=dict)
    levels: tuple[Level, ...] = ()
    extra_conditions: dict[str, Any] = field(default_factory=dict)
    pairs_apart: int | None = None

    @property
    def conditional(self) -> bool:
        return bool(self.extra_conditions)

    def __bool__(self) -> bool:
        return self.verified


def verify(
    instance: Instance,
    certificate: FilePath,
    *,
    objective: str | Sequence[str] | None = None,
    stability: str = "weak",
    forced: Iterable[Any] | None = None,
    forbidden: Iterable[Any] | None = None,
    weights: Mapping[Any, float] | None = None,
    unmatched_cost: int | None = None,
    matching: Pairs | None = None,
    strict: bool = False,
    time_limit: float | None = None,
) -> Verdict:
    """Check a file of `solve(certificate=...)`, with no part of the solver.

    objective, stability, forced, forbidden, weights, unmatched_cost
                the question, as for `solve`. The certificate must agree with each that is given
    matching    an allocation that the proof must cover: stable, and with the same values
    strict      a certificate with a condition that was not given is not verified
    time_limit  seconds; a certificate that takes longer is not verified

    Raises InputError for a damaged file, and NotApplicableError for a market that is out of scope.
    """
    limits.require_time_limit(time_limit)
    limits.require_unmatched_cost(unmatched_cost)
    require_choice("stability", stability, NOTIONS)
    clock, market = Clock(time_limit), market_of(instance)
    question = Question(
        objective=None if objective is None else _objective_text(objective),
        stability=stability,
        forced=_pair_rows(market, forced),
        forbidden=_pair_rows(market, forbidden),
        weights=_weight_rows(market, weights),
        unmatched_cost=unmatched_cost,
    )
    allocation = None if matching is None else _pair_rows(market, Matching(matching))
    verdicts: list[Verdict] = []

    def poll() -> None:
        if clock.stopped():
            raise Unproven(_OUT_OF_TIME)

    supervise(
        lambda: verdicts.append(_judge(market, certificate, question, allocation, poll)), clock
    )
    if clock.interrupted:
        raise KeyboardInterrupt
    verdict = verdicts[0] if verdicts else Verdict(False, _OUT_OF_TIME)
    if strict and verdict.conditional:
        return replace(verdict, verified=False, reason="it has conditions that were not given")
    return verdict


def _judge(
    market: Market,
    path: FilePath,
    question: Question,
    allocation: list[list[str]] | None,
    poll: Callable[[], object],
) -> Verdict:
    plain, content = plain_market(market), read_certificate(path)
    try:
        require_shape(content)
        claim = Claim(plain, content)
        extra = extra_conditions(claim, plain, question)
        check(claim, poll)
        apart = None if allocation is None else pairs_apart(claim, allocation)
    except Unproven as fault:
        return Verdict(False, str(fault))
    except _MALFORMED as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)
        raise InputError(f"the certificate is damaged: {cause:.200}", str(path)) from None
    return Verdict(
        True,
        **{key: content[key] for key in ("status", "objective", "value", "bound")},
        conditions={key: content[key] for key in _CONDITIONS if content[key] not in (None, [])},
        levels=_levels(content),
        extra_conditions=extra,
        pairs_apart=apart,
    )


def _levels(content: dict[str, Any]) -> tuple[Level, ...]:
    """As in a Result, a level is optimal only if all before it are."""
    levels = []
    is_optimal = True
    for name, level in zip(content["objective"].split(","), content["levels"], strict=False):
        is_optimal &= level["bound"] == level["value"]
        levels.append(
            Level(name, "optimal" if is_optimal else "feasible", level["value"], level["bound"])
        )
    return tuple(levels)


def _objective_text(objective: str | Sequence[str]) -> str:
    names = objective_names(objective)
    for name in names:
        require_choice("objective", name, OBJECTIVES)
    return ",".join(names)


def _pair_rows(market: Market, pairs: Iterable[Any] | None) -> list[list[str]] | None:
    if pairs is None:
        return None
    pairs = list(pairs)
    market.keys_named(pairs)  # refuses a name that is unknown
    return [[str(a), str(b)] for a, b in pairs]


def _weight_rows(market: Market, weights: Mapping[Any, float] | None) -> list[list[str]] | None:
    if weights is None:
        return None
    levels_of("max-weight", Terms(market, weights=weights))  # refuses what `solve` refuses
    return [[str(a), str(b), weight_text(weight)] for (a, b), weight in weights.items()]
