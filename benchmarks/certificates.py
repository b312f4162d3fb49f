"""What a certificate costs, on every closed row of the known answers."""

import csv
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

from benchmarks.cases import Case
from benchmarks.timing import Row, ipmatch, solve


def measure(folder: Path, data: Path | None, peers: str | None) -> Iterator[Row]:
    if data is None:
        return
    with open(data / "answers.csv", encoding="utf-8") as stream:
        rows = [row for row in csv.DictReader(stream) if ".." not in row["value"]]
    proof, ratios, checks, missed = folder / "proof.json", [], {}, []
    for row in rows:
        inputs, flags = (
            Case(row["path"]).arguments(folder, data, 0),
            ("--objective", row["objective"]),
        )
        plain, proving = (
            solve(inputs, 60, *flags),
            solve(inputs, 60, *flags, "--certificate", proof),
        )
        ratios.append(proving.seconds / plain.seconds)
        checked = proving.found["certificate"]["verified"] and ipmatch("verify", *inputs, proof)
        if checked and checked.output.startswith("verified"):
            checks[row["path"]] = checked.seconds, proof.stat().st_size
        else:
            missed.append(f"`{row['path']}`")
    verified = f"{len(rows) - len(missed)} of {len(rows)}"
    yield (
        "Known answers with a verified certificate",
        verified + f"; not {', '.join(missed)}" * bool(missed),
    )
    yield (
        "Solving with one, against without",
        f"{geometric_mean(ratios):.2f}×; at most {max(ratios):.0f}×",
    )
    for path in ("glasgow/smti.instance", "wpi/2018-2019", "roommates/sr1000.txt"):
        if path in checks:
            yield f"Verifying `{path}`", f"{checks[path][0]:.1f} s, {checks[path][1] / 1e6:.2f} MB"
