"""`Model.solve` against the textbook model, with the same ten constraints.

Run as a program, it solves one market with the constraints in a file, and prints the result.
"""

import json
import os
import random
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

import ipmatch
from benchmarks.cases import Case, egalitarian, hospitals, marriage
from benchmarks.timing import Row, Solved, timed

_CUT = 120
_MARKETS = {
    "max-size": [
        Case("generated/hrt-759-random.txt"),
        Case("generated/hrt-759-graded.txt"),
        Case("glasgow/smti.instance"),
        Case("generated/smti-10000-len5.txt"),
        Case("generated/smti-10000-len3.txt"),
    ],
    "egalitarian": egalitarian(
        hospitals(759, graded=True), hospitals(759, graded=False), marriage(10_000, 10, 0.75)
    ),
}


def measure(folder: Path, data: Path | None, peers: str | None) -> Iterator[Row]:
    for objective, cases in _MARKETS.items():
        ratios = []
        for case in cases:
            if inputs := case.arguments(folder, data, 101):
                ours, baseline = _race(inputs[0], objective, folder / "constraints.json")
                ratios.append(_seconds(baseline) / _seconds(ours))
                times = f"{_time(ours)} against {_time(baseline)}: {ratios[-1]:.3g}×"
                yield f"{case.name}, `{objective}`", f"{ours.values}; {times}"
        if ratios:
            yield f"Geometric mean, `{objective}`", f"{geometric_mean(ratios):.3g}×"


def _race(market: Path, objective: str, path: Path) -> tuple[Solved, Solved]:
    """Ours, and the better baseline. The second baseline need only beat the first."""

    def attempt(solver: str, limit: float) -> Solved:
        run = timed(sys.executable, "-m", __name__, market, path, objective, solver, limit)
        return Solved(run.seconds, run.megabytes, json.loads(run.output))

    path.write_text(json.dumps(ten_constraints(ipmatch.read(market), objective, seed=101)))
    attempt("auto", 10)  # so that the cache has its kernels
    ours, highs = attempt("auto", _CUT), attempt("highs", _CUT)
    runs = [ours, highs, attempt("cp-sat", _seconds(highs))]
    if len({run.found["value"] for run in runs if run.is_proven}) > 1:
        raise SystemExit(f"the proven values differ on {market}: {runs}")
    return ours, min(runs[1:], key=_seconds)


def _seconds(run: Solved) -> float:
    return min(run.seconds, _CUT) if run.is_proven else _CUT


def _time(run: Solved) -> str:
    return f"{run.seconds:.1f} s" if run.is_proven else "cut"


def ten_constraints(instance: ipmatch.Instance, objective: str, seed: int) -> list:
    """Two of each kind. The optimum without them breaks each, and a random matching meets all."""
    rng, model = random.Random(seed), ipmatch.Model(instance)
    optimum = ipmatch.solve(instance, objective, threads=1, time_limit=_CUT).matching
    witness = ipmatch.run("gale-shapley", instance, seed=seed).matching

    def total(terms: dict, matching: ipmatch.Matching) -> int:
        return sum(number for pair, number in terms.items() if pair in matching)

    def apart() -> tuple:
        place = rng.choice(instance.right)
        held = [pair for pair in model.load(place) if pair in optimum]
        return dict.fromkeys(rng.sample(held if len(held) > 4 else optimum.pairs, 4), 1), 2

    def not_this_pair() -> tuple:
        return {rng.choice(optimum.pairs): 1}, 0

    def first_choice() -> tuple:
        return -model.top_choices(rng.choice(instance.left), 1, "left"), -1

    def more_first_choices() -> tuple:
        terms = -model.top_choices(rng.sample(instance.left, 50), 1, "left")
        return terms, total(terms, optimum) - 1

    def budget() -> tuple:
        terms = {pair: rng.randint(1, 9) for pair in rng.sample(model.pairs, 30)}
        return terms, total(terms, optimum) - 1

    constraints = []
    for draw in [apart, not_this_pair, first_choice, more_first_choices, budget] * 2:
        terms, upper = draw()
        while not total(terms, witness) <= upper < total(terms, optimum):
            terms, upper = draw()
        constraints.append((list(terms.items()), upper))
    return constraints


def main(market: str, path: str, objective: str, solver: str, limit: str) -> None:
    warnings.simplefilter("ignore")
    model = ipmatch.Model(ipmatch.read(market))
    for terms, upper in json.loads(Path(path).read_text()):
        model.add_constraint({tuple(pair): number for pair, number in terms}, upper=upper)
    options = {"solver": solver, "plain": solver != "auto", "time_limit": float(limit)}
    result = model.solve(objective, threads=2, **options)
    print(json.dumps(result.to_dict()), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
    os._exit(0)  # as the command line does, without waiting for a back end that is slow to stop
