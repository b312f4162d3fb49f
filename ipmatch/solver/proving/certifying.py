"""From a result to its certificate."""

import warnings
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from ipmatch.certificates.claim import COUNTS, FORMAT, VERSION, Claim, Unproven, digest, require
from ipmatch.certificates.proof import Proof
from ipmatch.formats.certificates import plain_market, write_certificate
from ipmatch.formats.source import FilePath
from ipmatch.market.clock import Clock, supervise
from ipmatch.market.errors import InputWarning, NotApplicableError, SolverError
from ipmatch.market.graph import PairGraph
from ipmatch.market.instance import market_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Matching
from ipmatch.result import Result, pairs_as_text
from ipmatch.solver.proving.lemmas import lemmas
from ipmatch.solver.proving.tree import Tree


def certify(
    result: Result,
    path: FilePath,
    clock: Clock,
    unmatched_cost: int | None,
    weights: Mapping[Any, float] | None,
) -> dict[str, Any]:
    """Write what can be proven in the time that is left. Returns what came of it."""
    try:
        certifier = Certifier(result, unmatched_cost, weights)
        if result.status != "unknown" and not clock.stopped():
            supervise(lambda: certifier.prove(clock.stopped), clock)
    except NotApplicableError as error:
        return _unverified(str(error), path)
    except Unproven as fault:
        raise SolverError(f"the verifier rejects the result: {fault}; please report it") from None
    why = "it was interrupted" if clock.interrupted else "the time ran out"
    why = why if clock.stopped() else "the numbers are too large for a linear program"
    if (status := certifier.document["status"]) is None:
        return _unverified(f"no proof was found: {why}", path)
    if not write_certificate(certifier.document, path):
        return _unverified("the proof is too large to be read again", path)
    note = f"{path} proves it"
    if status == "bounded":
        bounds = zip(result.levels, certifier.document["levels"], strict=True)
        shown = (f"{a.objective} {b['bound']}" for a, b in bounds if b["bound"] is not None)
        note = f"{path} proves only a bound ({', '.join(shown)}), since {why}"
        warnings.warn(note, InputWarning, stacklevel=4)
    return {"verified": status != "bounded", "status": status, "note": note}


def _unverified(why: str, path: FilePath) -> dict[str, Any]:
    warnings.warn(f"{path} was not written: {why}", InputWarning, stacklevel=5)
    return {"verified": False, "status": None, "note": why}


class Certifier:
    """Raises `NotApplicableError` if the problem is out of scope, and `Unproven` if it is wrong."""

    def __init__(
        self, result: Result, unmatched_cost: int | None, weights: Mapping[Any, float] | None
    ) -> None:
        if result.stability != "weak":
            raise NotApplicableError("a certificate covers only weak stability")
        for level in (level for level in result.levels if level.objective not in COUNTS):
            raise NotApplicableError(f"a certificate covers only sums, and not {level.objective}")
        self.result, self.market = result, market_of(result.instance)
        self.plain, record = plain_market(self.market), result._record
        forced, forbidden = (
            pairs_as_text(Matching(self.market.pair_names(keys)))
            for keys in (record.forced, record.forbidden)
        )
        self.document: dict[str, Any] = {
            "format": FORMAT, "version": VERSION, "status": None, "objective": result.objective,
            "value": result.value, "bound": None, "pairs": pairs_as_text(result.matching),
            "forced": forced, "forbidden": forbidden,
            "assigned": self.plain["assigned"], "excluded": self.plain["excluded"],
            "unmatched_cost": None if unmatched_cost is None else int(unmatched_cost),
            "weights": [[str(a), str(b), _decimal(w)] for (a, b), w in (weights or {}).items()],
            "market": digest(self.plain),
            "owners": [list(self.plain[key] or ()) for key in ("left", "right", "supervisors")],
            "lemmas": [], "levels": [],
        }  # fmt: skip

    def prove(self, stopped: Callable[[], bool]) -> None:
        """The document's `status` stays None until it proves something."""
        document, claim = self.document, Claim(self.plain, self.document)
        proof = Proof(claim)
        document["lemmas"] += lemmas(self.market, proof, stopped)
        held = set() if self.result.matching is None else claim.matching()
        proof.begin()
        graph = _graph_of(self.market, proof)
        near = np.array([pair in held for pair in proof.pairs], bool)
        if self.result.matching is None:
            proof.aim([])
            if (steps := Tree(proof, graph, near, stopped).refute()) is not None:
                document["lemmas"] += steps
                document["status"] = "infeasible"
            return
        ceilings, levels = list[tuple[list[int], int]](), list[dict[str, Any]]()
        for level in self.result.levels:
            score = claim.score(level.objective)
            found = sum(score.costs[pair] for pair in held)
            require(score.value(found) == level.value, "its matching has another value")
            proof.aim([*ceilings, (score.costs, found - 1)])
            tree = Tree(proof, graph, near, stopped)
            levels.append({"value": level.value, "bound": level.value, "proof": tree.refute()})
            if levels[-1]["proof"] is None:
                levels[-1] |= {"bound": None, "proof": []}
                if tree.weaker is not None:
                    levels[-1] |= {"bound": score.value(tree.weaker[0]), "proof": tree.weaker[1:]}
            ceilings.append((score.costs, found))
        if levels[0]["bound"] is not None:
            is_optimal = all(level["bound"] == level["value"] for level in levels)
            document |= {"bound": levels[0]["bound"], "levels": levels}
            document["status"] = "optimal" if is_optimal else "bounded"


def _decimal(weight: float) -> str:
    millionths = round(Fraction(repr(float(weight))) * 10**6)
    return "{}{}.{:06}".format("-" * (millionths < 0), *divmod(abs(millionths), 10**6))


def _graph_of(market: Market, proof: Proof) -> PairGraph:
    """With the proof's pairs, which are put in its order."""
    whole = PairGraph.of(market)
    named = zip(market.owner[whole.keys].tolist(), market.target[whole.keys].tolist(), strict=True)
    pairs = np.array([proof.claim.pair[pair] for pair in named], int)
    kept = np.flatnonzero(np.isin(pairs, proof.pairs))
    proof.pairs = pairs[kept].tolist()
    return whole.with_pairs(kept)
