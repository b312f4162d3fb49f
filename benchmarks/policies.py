"""The policies of `allocate` at scale, as whole commands."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import ipmatch as library
from benchmarks.timing import Row, ipmatch, median_of

_APPLICANTS = 100_000


def measure(folder: Path, data: Path | None, peers: str | None) -> Iterator[Row]:
    shape = {"right_size": 2000, "capacity": 45, "length": 10, "right_ties": 1, "skew": 5}
    instance = library.generate("hospitals", _APPLICANTS, seed=101, **shape)
    library.write(instance, market := folder / "district.txt")
    form, places = _write_sheets(instance, folder)
    baseline = median_of(3, partial(ipmatch, "run", "gale-shapley", market, "--seed", 1)).seconds
    for source, inputs in {"an instance file": [market], "a form": [form, places]}.items():
        job = partial(ipmatch, "allocate", *inputs, "--policy", "lottery", "--lottery", 1)
        run = median_of(3, job)
        ratio = f"{run.seconds / baseline:.1f}× `run gale-shapley` on the file"
        work = f"`lottery`, {_APPLICANTS:,} applicants with 10 choices, from {source}"
        yield work, f"{run.seconds:.1f} s, {run.megabytes:.0f} MB; {ratio}"
    if data is not None:
        command = ("allocate", data / "schools/new-haven.json", "--lottery", 1, "--threads", 2)
        run = median_of(3, partial(ipmatch, *command, "--compare-policies", "--json"))
        rows = json.loads(run.output)["policies"]
        figures = "; ".join(
            f"`{row['policy']}` {row['placed']}, {row['first_choices']}" for row in rows
        )
        proof = "not all proven" if any(row["note"] for row in rows) else "all proven"
        yield "`schools/new-haven.json`, all five policies", f"{run.seconds:.1f} s, {proof}"
        yield "The same: placed, and first choices", figures


def _write_sheets(instance: library.Instance, folder: Path) -> tuple[Path, Path]:
    lines = ["Name," + ",".join(f"Choice {number}" for number in range(1, 11))]
    for person in instance.left:
        choices = (f"School {tier[0]}" for tier in instance.preferences(person, "left"))
        lines.append(f"Pupil {person},{','.join(choices)}")
    (form := folder / "district.csv").write_text("\n".join(lines) + "\n")
    seats = "".join(f"School {place},{instance.capacity(place)}\n" for place in instance.right)
    (places := folder / "schools.csv").write_text(f"School,Seats\n{seats}")
    return form, places
