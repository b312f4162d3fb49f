"""Time ipmatch against its textbook baseline and its peers: python -m benchmarks [--quick]"""

import argparse
import json
import os
import sys
from pathlib import Path

from benchmarks import (
    cases,
    certificates,
    constraints,
    lottery,
    places,
    policies,
    report,
    rules,
    targets,
)
from benchmarks.timing import solve

PARTS = {
    "places": places,
    "rules": rules,
    "certificates": certificates,
    "lottery": lottery,
    "policies": policies,
    "constraints": constraints,
    "other": targets,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--quick", action="store_true", help="a few small cases, cut at 10 s")
    size.add_argument("--all", action="store_true", help="every family, for several hours")
    size.add_argument("--no-races", action="store_true", help="only what needs no baseline")
    size.add_argument(
        "--only", nargs="+", choices=[*PARTS, "families", "races"], help="these parts"
    )
    parser.add_argument("--data", type=Path, default=os.environ.get("IPMATCH_TEST_DATA"))
    parser.add_argument("--peers", help="a Python that has the peers (docs/performance.md)")
    parser.add_argument("--seed", type=int, default=101)
    parser.add_argument("--out", type=Path, default=Path("benchmarks/out"))
    arguments = parser.parse_args()
    folder, cut = arguments.out, 10 if arguments.quick else 120
    folder.mkdir(parents=True, exist_ok=True)
    chosen = cases.QUICK if arguments.quick else cases.ALL if arguments.all else cases.STANDARD
    results: dict = {
        "cut": cut,
        "machine": report.machine(),
        "races": [],
        "targets": [],
        "families": [],
    }

    def record(kind: str, row: dict) -> None:
        results[kind].append(row)
        print(json.dumps(row), file=sys.stderr, flush=True)
        (folder / "results.json").write_text(json.dumps(results, indent=1))

    wanted = {*PARTS, "families", "races"} - ({"races"} if arguments.no_races else set())
    wanted = {"other", "races"} if arguments.quick else arguments.only or wanted
    for warm_up in cases.WARM_UP:
        solve(warm_up.arguments(folder, None, 0), 20, "--objective", warm_up.objective)
    for name in (name for name in PARTS if name in wanted):
        quick = [True] * arguments.quick
        for work, result in PARTS[name].measure(folder, arguments.data, arguments.peers, *quick):
            record("targets", {"part": name.capitalize(), "work": work, "result": result})
    for case in cases.FAMILIES if "families" in wanted else []:
        record("families", targets.family(case, folder, arguments.seed))
    for case in chosen if "races" in wanted else []:
        if inputs := case.arguments(folder, arguments.data, arguments.seed):
            record("races", race(case, inputs, cut))
    print(report.write(results, folder))


def race(case: cases.Case, inputs: list, cut: float) -> dict:
    """A run that proves nothing counts as the cut. The second baseline need only beat the first."""

    def attempt(limit: float, *flags: str) -> dict:
        run = solve(inputs, limit, "--objective", case.objective, *flags)
        proven = run.is_proven and run.seconds <= cut
        outcome = {key: run.found[key] for key in ("status", "value", "bound")}
        return outcome | {"proven": proven, "seconds": run.seconds if proven else cut}

    ours, plain = attempt(cut), {}
    for solver in ("highs", "cp-sat"):
        limit = min((run["seconds"] for run in plain.values()), default=cut)
        plain[solver] = attempt(limit, "--plain", "--solver", solver) | {"solver": solver}
    if len({run["value"] for run in (ours, *plain.values()) if run["proven"]}) > 1:
        raise SystemExit(f"the proven values differ on {case.name}: {ours}, {plain}")
    baseline = min(plain.values(), key=lambda run: run["seconds"])
    return {"name": case.name, "objective": case.objective, "ours": ours, "baseline": baseline}


if __name__ == "__main__":
    main()
