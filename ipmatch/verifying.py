"""`verify`: check that a certificate proves its claim, and that the claim is the user's question.

This module turns the user's arguments into plain lists of names, runs the verifier of
`ipmatch.certificates` on them under the time limit, and returns a `Verdict`. Nothing that it
imports is part of a solver, a model or an algorithm, so a fault in those cannot make a wrong result
pass. docs/certificates.md says what is trusted.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ipmatch.certificates.checking import check
from ipmatch.certificates.claim import Claim, NameRows, Unproven
from ipmatch.certificates.question import (
    Question,
    extra_conditions,
    pairs_apart,
    require_same_question,
    without_empty,
)
from ipmatch.certificates.shape import JsonObject, Malformed, require_shape
from ipmatch.formats.certificates import plain_market, read_certificate, weight_rows
from ipmatch.formats.source import FilePath
from ipmatch.market import input_limits, markup
from ipmatch.market.checker import NOTIONS
from ipmatch.market.clock import Clock, supervise
from ipmatch.market.errors import InputError, require_choice
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Matching, Pair, Pairs
from ipmatch.market.names import Name
from ipmatch.market.objectives import OBJECTIVES, Terms, levels_of, objective_names
from ipmatch.result import Level

_CONDITIONS = ("forced", "forbidden", "assigned", "excluded", "unmatched_cost", "weights")
_OUT_OF_TIME = "the time ran out before it was checked"
# The verifier uses a step's contents as they come, so a malformed step raises one of these.
_MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


@dataclass(frozen=True)
class Verdict:
    """What `verify` concluded about a certificate.

    A verdict is true if the certificate's claim is proven. A mere bound is a claim too, so read
    `status` if you need an optimum. If the check fails, only `reason` is filled in. A proof that
    only `strict` refuses keeps its other fields.

    Attributes:
        verified: Whether the claim is proven.
        reason: Why it is not verified, or None if it is.
        status: What is proven: `optimal`, `infeasible`, or `bounded` for only a bound.
        objective: The certificate's objectives, joined by commas.
        value: The matching's value for the first objective, or None if infeasible.
        bound: The proven bound on the first objective, or None if infeasible.
        conditions: All that the claim rests on beyond the lists and seats, as the certificate
            writes it. The keys are those of `forced`, `forbidden`, `assigned`, `excluded`,
            `unmatched_cost` and `weights` that it uses.
        levels: The status, value and bound of each objective. It is empty if infeasible.
        extra_conditions: The conditions that are in neither your market nor your arguments.
        pairs_apart: How many pairs of the `matching` that you gave are not in the certificate's,
            or None if you gave none.

    Examples:
        >>> market = ipmatch.read("data/clinics.txt")
        >>> _ = ipmatch.solve(market, "max-size", certificate="proof.json")
        >>> verdict = ipmatch.verify(market, "proof.json")
        >>> bool(verdict), verdict.status, verdict.conditional
        (True, 'optimal', False)
    """

    verified: bool
    reason: str | None = None
    status: str | None = None
    objective: str | None = None
    value: int | float | None = None
    bound: int | float | None = None
    conditions: JsonObject = field(default_factory=dict)
    levels: tuple[Level, ...] = ()
    extra_conditions: JsonObject = field(default_factory=dict)
    pairs_apart: int | None = None

    @property
    def conditional(self) -> bool:
        """Whether the claim is proven only under conditions that you did not give."""
        return bool(self.extra_conditions)

    def _repr_html_(self) -> str:
        return markup.fields_html(self)

    def __bool__(self) -> bool:
        return self.verified


def verify(  # noqa: PLR0913
    instance: Instance,
    certificate: FilePath,
    *,
    objective: str | Sequence[str] | None = None,
    stability: str = "weak",
    forced: Iterable[Sequence[Name]] | None = None,
    forbidden: Iterable[Sequence[Name]] | None = None,
    weights: Mapping[Pair, float] | None = None,
    unmatched_cost: int | None = None,
    matching: Pairs | None = None,
    strict: bool = False,
    time_limit: float | None = None,
) -> Verdict:
    """Check a certificate that `solve(certificate=...)` wrote, with no part of the solver.

    A certificate proves an optimum, a bound, or that there is no stable matching. Its proof is
    checked against your market in exact arithmetic. Pass the arguments that you gave to `solve`:
    the certificate must agree with each of them. If it has a condition that you leave out, the
    verdict is `conditional`. See docs/certificates.md.

    Args:
        instance: The market that the certificate should be about.
        certificate: The path of the certificate's file.
        objective: The objective, or several in order. None accepts the certificate's own.
        stability: The notion of stability. Only `weak` can be verified.
        forced: The pairs of names that a solution must have. An empty list states that there are
            none, and None states nothing.
        forbidden: The pairs of names that a solution must not have, stated in the same way.
        weights: The weight of each pair of names, for `max-weight`.
        unmatched_cost: What an empty seat costs in the objectives that add up ranks.
        matching: An allocation that the proof must cover. It must be a solution, and have the same
            value as the certificate's matching at every level.
        strict: Whether a certificate with a condition that you did not give is not verified.
        time_limit: The seconds after which the certificate is not verified. None sets no limit.

    Returns:
        The verdict, which is true if the claim is proven. A proof that fails raises no error: the
        verdict is then false, and gives the reason.

    Raises:
        InputError: If the file cannot be read or is damaged, if an argument is not valid, or if two
            of the market's names would be written alike.
        NotApplicableError: If the market has a rule that no certificate covers, such as minimums.

    Examples:
        >>> market = ipmatch.read("data/clinics.txt")
        >>> result = ipmatch.solve(market, "max-size", certificate="proof.json")
        >>> verdict = ipmatch.verify(market, "proof.json", matching=result.matching, strict=True)
        >>> verdict.status, verdict.value, verdict.pairs_apart
        ('optimal', 6, 0)
        >>> ipmatch.verify(market, "proof.json", objective="egalitarian").reason
        'it is for the objective max-size, not egalitarian'
    """
    input_limits.require_time_limit(time_limit)
    input_limits.require_unmatched_cost(unmatched_cost)
    require_choice("stability", stability, NOTIONS)
    clock = Clock(time_limit)
    market = market_of(instance)
    question = Question(
        objective=None if objective is None else _objective_text(objective),
        stability=stability,
        forced=None if forced is None else _pair_rows(market, forced),
        forbidden=None if forbidden is None else _pair_rows(market, forbidden),
        weights=None if weights is None else _weight_rows(market, weights),
        unmatched_cost=unmatched_cost,
    )
    allocation = None if matching is None else _pair_rows(market, Matching(matching))
    verdict = Verdict(False, _OUT_OF_TIME)  # it stands if the check does not end in time

    def poll() -> None:
        if clock.stopped():
            raise Unproven(_OUT_OF_TIME)

    def run_check() -> None:
        nonlocal verdict
        verdict = _check_file(market, certificate, question, allocation, poll)

    supervise(run_check, clock)
    if clock.interrupted:
        raise KeyboardInterrupt
    # A check that overran may still end on its thread, so its verdict is read only once.
    return _refuse_if_conditional(verdict) if strict else verdict


def _refuse_if_conditional(verdict: Verdict) -> Verdict:
    if verdict.conditional:
        return replace(verdict, verified=False, reason="it has conditions that were not given")
    return verdict


def _damage_in_words(error: Exception) -> str:
    if isinstance(error, Malformed):
        return str(error)
    if isinstance(error, KeyError):
        return f"{error} is missing or unknown"
    return "a step, a row or a number in it does not have the form that docs/certificates.md gives"


def _check_file(
    market: Market,
    path: FilePath,
    question: Question,
    allocation: NameRows | None,
    poll: Callable[[], object],
) -> Verdict:
    """Read the certificate and return the verdict. Raise InputError if the file is damaged."""
    plain = plain_market(market)
    certificate = read_certificate(path)
    try:
        require_shape(certificate)
        claim = Claim(plain, certificate)
        require_same_question(claim, plain, question)
        extra = extra_conditions(claim, plain, question)
        check(claim, poll)
        n_pairs_apart = None if allocation is None else pairs_apart(claim, allocation)
    except Unproven as fault:
        return Verdict(False, str(fault))
    except _MALFORMED as error:
        cause = _damage_in_words(error)
        raise InputError(f"the certificate is damaged: {cause:.200}", str(path)) from None
    return Verdict(
        verified=True,
        status=certificate["status"],
        objective=certificate["objective"],
        value=certificate["value"],
        bound=certificate["bound"],
        conditions=without_empty({key: certificate[key] for key in _CONDITIONS}),
        levels=_levels(claim),
        extra_conditions=extra,
        pairs_apart=n_pairs_apart,
    )


def _levels(claim: Claim) -> tuple[Level, ...]:
    """Return the certificate's levels. As in a Result, one is optimal only if all before it are."""
    levels = []
    is_optimal = True
    # An infeasible certificate names its objectives, but has no levels.
    for name, level in zip(claim.objectives, claim.certificate["levels"], strict=False):
        if level["bound"] != level["value"]:
            is_optimal = False
        levels.append(
            Level(
                objective=name,
                status="optimal" if is_optimal else "feasible",
                value=level["value"],
                bound=level["bound"],
            )
        )
    return tuple(levels)


def _objective_text(objective: str | Sequence[str]) -> str:
    """Return the objectives as a certificate writes them. Raise InputError for an unknown one."""
    names = objective_names(objective)
    for name in names:
        require_choice("objective", name, OBJECTIVES)
    return ",".join(names)


def _pair_rows(market: Market, pairs: Iterable[Sequence[Name]]) -> NameRows:
    """Return the pairs as a certificate writes them."""
    pairs = list(pairs)
    market.keys_named(pairs)  # refuses a name that is unknown
    return [[str(a), str(b)] for a, b in pairs]


def _weight_rows(market: Market, weights: Mapping[Pair, float]) -> NameRows:
    """Return the weights as a certificate writes them."""
    levels_of("max-weight", Terms(market, weights=weights))  # refuses what `solve` refuses
    return weight_rows(weights)
