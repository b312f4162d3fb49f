"""What the lottery's draw adds to a solve, and whether it is proven."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.cases import Case, hospitals
from benchmarks.timing import Row, median_of, solve

_BOTH = "max-size,left-cost"
_UNRANKED = {"kind": "projects", "size": 10_000, "length": 4, "right_ties": 1}
_CASES = [
    (Case("wpi/2018-2019"), _BOTH),
    (Case("schools/new-haven.json"), _BOTH),
    (Case("10,000 students, supervisors, no rankings", _UNRANKED), _BOTH),
    (hospitals(759, graded=True), _BOTH),
    (hospitals(759, graded=False), "max-size"),
]


def measure(folder: Path, data: Path | None, peers: str | None) -> Iterator[Row]:
    for case, objective in _CASES:
        if inputs := case.arguments(folder, data, 101):
            run = partial(solve, inputs, 120, "--objective", objective)
            without = median_of(3, run)
            drawn = median_of(3, partial(run, "--lottery", 1))
            proof = "proven" if drawn.found["lottery_proven"] else "not proven"
            times = f"{drawn.seconds:.1f} s against {without.seconds:.1f} s"
            yield f"{case.name}, `{objective}`", f"{proof}; {times}"
