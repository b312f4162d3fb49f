"""Whether a certificate answers the user's question, and what it assumes beyond that."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ipmatch.certificates.claim import Claim, Unproven, require

Rows = list[list[str]]


class Question(NamedTuple):
    """What the user stated, written as a certificate would write it. None is not stated.

    The assigned and excluded pairs are part of the market.
    """

    objective: str | None = None
    stability: str = "weak"
    forced: Rows | None = None
    forbidden: Rows | None = None
    weights: Rows | None = None
    unmatched_cost: int | None = None


def extra_conditions(claim: Claim, market: dict[str, Any], question: Question) -> dict[str, Any]:
    """The certificate's conditions that the user did not give. `Unproven` if they gave others."""
    certificate = claim.certificate
    require(question.stability == "weak", f"it is for weak stability, not {question.stability}")
    require(
        question.objective in (None, certificate["objective"]),
        f"it is for the objective {certificate['objective']}, not {question.objective}",
    )
    extra: dict[str, Any] = {}
    own = {key: claim.named(market[key]) for key in ("assigned", "excluded")}
    for key, pairs in own.items():
        extra[key] = [row for row in certificate[key] if not claim.named([row]) <= pairs]

    def weights(rows: Rows) -> dict[tuple[int, int], int]:
        return {pair: weight for pair, weight in claim.read_weights(rows).items() if weight}

    # Each is compared by its effect: it changes nothing to force an assigned pair, to forbid one
    # that cannot be matched, or to give a weight of 0.
    effects: dict[str, tuple[Callable[[Any], Any], str]] = {
        "forced": (lambda rows: claim.named(rows) - own["assigned"], "other forced pairs"),
        "forbidden": (
            lambda rows: claim.named(rows) & (claim.pair.keys() | claim.assigned),
            "other forbidden pairs",
        ),
        "weights": (weights, "other weights"),
        "unmatched_cost": (lambda cost: cost, "another unmatched cost"),
    }
    for key, (effect, others) in effects.items():
        if (stated := getattr(question, key)) is None:
            extra[key] = certificate[key]
        else:
            require(effect(stated) == effect(certificate[key]), f"it is for {others}")
    if question.weights is not None:
        require("max-weight" in certificate["objective"].split(","), "it is not for max-weight")
    return {key: given for key, given in extra.items() if given not in (None, [])}


def pairs_apart(claim: Claim, allocation: Rows) -> int:
    """How many of the allocation's pairs are not the certificate's.

    `Unproven` unless the proof covers it too: it must be a solution with the same values.
    """
    certificate = claim.certificate
    require(certificate["pairs"] is not None, "it says that no allocation is stable")
    try:
        held = claim.matching(allocation)
    except Unproven as fault:
        raise Unproven(str(fault).replace("its matching", "the allocation")) from None
    proven = claim.matching(certificate["pairs"])
    for objective in certificate["objective"].split(","):
        score = claim.score(objective)
        found, best = (sum(score.costs[pair] for pair in pairs) for pairs in (held, proven))
        require(
            found == best,
            f"the allocation has {objective} = {score.value(found)}, "
            f"and the certificate's has {score.value(best)}",
        )
    return len(held - proven)
