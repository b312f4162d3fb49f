"""From a result to its certificate."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ipmatch.certificates.claim import COUNTS, FORMAT, VERSION, Claim, Unproven, digest, require
from ipmatch.certificates.proof import Proof, score_at
from ipmatch.formats.certificates import plain_market, weight_text, write_certificate
from ipmatch.formats.saving import OutputError
from ipmatch.formats.source import FilePath
from ipmatch.market.arrays import Mask
from ipmatch.market.clock import Clock, supervise
from ipmatch.market.errors import InputWarning, NotApplicableError, SolverError
from ipmatch.market.graph import PairGraph
from ipmatch.market.market import Market
from ipmatch.market.matching import Matching
from ipmatch.result import Level, Result, pairs_as_text
from ipmatch.solver.proving.lemmas import lemmas
from ipmatch.solver.proving.tree import Step, Tree

_LEMMAS_SHARE = 0.5  # of the time, since they prove no bound by themselves


class Certifier:
    """Made before the solve, so that it is known whether to keep time for a proof.

    Raises InputError if the market's names cannot be told apart in a file.
    """

    def __init__(
        self,
        market: Market,
        objectives: Sequence[str],
        stability: str,
        unmatched_cost: int | None,
        weights: Mapping[Any, float] | None,
    ) -> None:
        self.market = market
        self.unmatched_cost = None if unmatched_cost is None else int(unmatched_cost)
        self.weights = weights or {}
        self.refusal: str | None = None  # why the question is out of scope
        try:
            _require_scope(objectives, stability)
            self.plain = plain_market(market)
        except NotApplicableError as error:
            self.refusal = str(error)

    def certify(self, result: Result, path: FilePath, clock: Clock) -> dict[str, Any]:
        """Write what can be proven in the time that is left. Returns what came of it."""
        if self.refusal is not None:
            return _unverified(self.refusal, path)
        prover = _Prover(self.market, self.plain, self._claim(result), result.levels)
        if result.status != "unknown" and not clock.interrupted and clock.deadline > clock.began:
            try:
                supervise(lambda: prover.prove(clock), clock, is_owed=lambda: not prover.proven)
            except Unproven as fault:
                cause = f"the verifier rejects the result: {fault}; please report it"
                raise SolverError(cause) from None
        why = "the numbers are too large for a linear program"
        if clock.interrupted:
            why = "it was interrupted"
        elif clock.stopped() or result.stop_reason == "time-limit":
            why = "the time ran out"
        if (document := prover.proven) is None:
            return _unverified(f"no proof was found: {why}", path)
        try:
            if not write_certificate(document, path):
                return _unverified("the proof is too large to be read again", path)
        except OutputError as error:
            return _unverified(error.cause, path)
        note = f"{path} proves it"
        if document["status"] == "bounded":
            bounds = zip(result.levels, document["levels"], strict=True)
            shown = (f"{a.objective} {b['bound']}" for a, b in bounds if b["bound"] is not None)
            note = f"{path} proves only a bound ({', '.join(shown)}), since {why}"
            warnings.warn(note, InputWarning, stacklevel=4)
        status = document["status"]
        return {"verified": status != "bounded", "status": status, "note": note}

    def _claim(self, result: Result) -> dict[str, Any]:
        """The certificate, with nothing proven yet."""
        plain, record = self.plain, result._record
        return {
            "format": FORMAT,
            "version": VERSION,
            "status": None,
            "objective": result.objective,
            "value": result.value,
            "bound": None,
            "pairs": pairs_as_text(result.matching),
            "forced": pairs_as_text(Matching(self.market.pair_names(record.forced))),
            "forbidden": pairs_as_text(Matching(self.market.pair_names(record.forbidden))),
            "assigned": plain["assigned"],
            "excluded": plain["excluded"],
            "unmatched_cost": self.unmatched_cost,
            "weights": [[str(a), str(b), weight_text(w)] for (a, b), w in self.weights.items()],
            "market": digest(plain),
            "owners": [list(plain[key] or ()) for key in ("left", "right", "supervisors")],
            "lemmas": [],
            "levels": [],
        }


def _require_scope(objectives: Sequence[str], stability: str) -> None:
    if stability != "weak":
        raise NotApplicableError("a certificate covers only weak stability")
    for objective in objectives:
        if objective not in COUNTS:
            raise NotApplicableError(f"a certificate covers only sums, and not {objective}")


def _unverified(why: str, path: FilePath) -> dict[str, Any]:
    warnings.warn(f"{path} was not written: {why}", InputWarning, stacklevel=5)
    return {"verified": False, "status": None, "note": why}


class _Prover:
    """`proven` is the best certificate so far. Another thread may take it at any time."""

    def __init__(
        self,
        market: Market,
        plain: dict[str, Any],
        document: dict[str, Any],
        levels: Sequence[Level],
    ) -> None:
        self.market = market
        self.plain = plain
        self.document = document
        self.levels = levels
        self.proven: dict[str, Any] | None = None

    def prove(self, clock: Clock) -> None:
        """Raises `Unproven` if the result is wrong."""
        document = self.document
        claim = Claim(self.plain, document)
        proof = Proof(claim)
        turn = clock.share(_LEMMAS_SHARE)
        document["lemmas"] += lemmas(self.market, proof, lambda: turn.stopped() or clock.stopped())
        held = set() if document["pairs"] is None else claim.matching(document["pairs"])
        proof.begin()
        graph = _graph_of(self.market, proof)
        near = np.array([pair in held for pair in proof.pairs], bool)
        if document["pairs"] is None:
            proof.aim([])
            if (steps := Tree(proof, graph, near, clock.stopped).refute()) is not None:
                steps = document["lemmas"] + steps
                self.proven = document | {"status": "infeasible", "lemmas": steps}
            return
        document["levels"] = [{"value": x.value, "bound": None, "proof": []} for x in self.levels]
        ceilings: list[tuple[list[int], int]] = []
        for number, level in enumerate(self.levels):
            score = claim.score(level.objective)
            found = sum(score.costs[pair] for pair in held)
            require(score.value(found) == level.value, "its matching has another value")
            if level.bound is not None:
                # Where the solve left a gap, a better matching may well exist within it.
                least = found if level.bound == level.value else score_at(score, level.bound)
                proof.aim([*ceilings, (score.costs, least - 1)])
                self._prove_level(number, proof, graph, near, least, score.value, clock.stopped)
            ceilings.append((score.costs, found))

    def _prove_level(
        self,
        number: int,
        proof: Proof,
        graph: PairGraph,
        near: Mask,
        least: int,
        shown: Callable[[int], int | float],
        stopped: Callable[[], bool],
    ) -> None:
        def report(weaker: int, step: Step) -> None:
            self._publish(number, shown(weaker), [step])

        if (steps := Tree(proof, graph, near, stopped, report).refute()) is not None:
            self._publish(number, shown(least), steps)

    def _publish(self, number: int, bound: int | float, steps: list[Step]) -> None:
        levels = list((self.proven or self.document)["levels"])
        levels[number] = levels[number] | {"bound": bound, "proof": steps}
        if levels[0]["bound"] is not None:
            is_optimal = all(level["bound"] == level["value"] for level in levels)
            status = "optimal" if is_optimal else "bounded"
            claim = {"status": status, "bound": levels[0]["bound"], "levels": levels}
            self.proven = self.document | claim


def _graph_of(market: Market, proof: Proof) -> PairGraph:
    """With the proof's pairs, which are put in its order."""
    whole = PairGraph.of(market)
    named = zip(market.owner[whole.keys].tolist(), market.target[whole.keys].tolist(), strict=True)
    pairs = np.array([proof.claim.pair[pair] for pair in named], int)
    kept = np.flatnonzero(np.isin(pairs, proof.pairs))
    proof.pairs = pairs[kept].tolist()
    return whole.with_pairs(kept)
