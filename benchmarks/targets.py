"""The measurements that are not races against the textbook model."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.cases import OBJECTIVES, Case, marriage
from benchmarks.timing import Row, ipmatch, median_of, solve, timed

_PEER = Path(__file__).with_name("peer.py")
_FAULTS = Path(__file__).parent.parent / "tests" / "faults" / "sheets"


def measure(
    folder: Path, data: Path | None, peers: str | None, quick: bool = False
) -> Iterator[Row]:
    yield from _start_up()
    yield from _sheets(folder)
    yield from _national(folder, quick)
    if data is not None:
        yield from _files(folder, data)
    if peers is not None:
        yield from _peers(folder, peers, 5 if quick else 20)


def family(case: Case, folder: Path, seed: int) -> dict:
    inputs = case.arguments(folder, None, seed)
    runs = {name: solve(inputs, 30, "--objective", name) for name in OBJECTIVES}
    return {"name": case.name} | {
        name: f"{run.values} in {run.seconds:.1f} s" for name, run in runs.items()
    }


def _start_up() -> Iterator[Row]:
    yield "`ipmatch --help`", f"{median_of(5, lambda: ipmatch('--help')).seconds:.2f} s"
    run = median_of(5, lambda: timed(sys.executable, "-c", "import ipmatch"))
    yield "`import ipmatch`", f"{run.seconds:.2f} s"


def _national(folder: Path, quick: bool) -> Iterator[Row]:
    for scale in (1,) if quick else (1, 10):
        size, places = 40_000 * scale, 5000 * scale
        path = folder / f"national-{size}.txt"
        shape = ("--size", size, "--right-size", places, "--length", 12, "--right-ties", 0.5)
        ipmatch("generate", "hospitals", *shape, "--skew", 3, "-o", path)
        job = partial(ipmatch, "run", "kiraly", path, "-o", folder / "matching.csv")
        run = median_of(3 if scale == 1 else 1, job)
        work = f"{size:,} applicants, {places:,} places, lists of 12"
        yield f"{work}: read, Király, check, write", f"{run.seconds:.1f} s, {run.megabytes:.0f} MB"
        if scale == 1:
            yield f"{work}: `solve --time-limit 30`", solve([path], 30).text


def _files(folder: Path, data: Path) -> Iterator[Row]:
    for name in ("roommates/sr1000.txt", "wpi/2018-2019"):
        if inputs := Case(name).arguments(folder, data, 0):
            yield f"`{name}`", median_of(3, partial(solve, inputs, 60)).text


def _sheets(folder: Path) -> Iterator[Row]:
    for rows in (10_000, 100_000):
        choices = (
            f"Person {n},{','.join(f'Place {(n * k) % 97 + 97 * k}' for k in range(1, 6))}\n"
            for n in range(rows)
        )
        (form := folder / "form.csv").write_text("Name,1st,2nd,3rd,4th,5th\n" + "".join(choices))
        yield (
            f"`inspect`, a form of {rows:,} rows",
            f"{ipmatch('inspect', '--left', form).seconds:.1f} s",
        )
    small = _FAULTS / "x-escape-twice" / "escape.xlsx"
    usual = median_of(3, partial(ipmatch, "inspect", small)).seconds
    for name, work in (("under.xlsx", "a far cell"), ("bigmerge.xlsx", "a huge merge")):
        run = median_of(3, partial(ipmatch, "inspect", _FAULTS / "huge-range-slow" / name))
        times = f"{run.seconds:.1f} s, or {run.seconds / usual:.1f}× a plain one"
        yield f"`inspect`, a small workbook with {work}", times


def _peers(folder: Path, python: str, cut: float) -> Iterator[Row]:
    for algorithm in ("gale-shapley", "irving"):
        for package in ("matching", "algmatch"):
            # Sizes double until the next run would take too long, judging by the last two.
            size, times = 50, [0.0, 0.0]
            while not times[-2] or times[-1] ** 2 / times[-2] < cut:
                run = timed(python, _PEER, package, algorithm, 2 * size, cut=1.5 * cut)
                if run.was_cut or not 0 < float(run.output) < cut:
                    break
                size, times = 2 * size, [*times, float(run.output)]
            ours = float(timed(sys.executable, _PEER, "ipmatch", algorithm, size).output)
            result = f"{ours:.2f} s against {times[-1]:.1f} s: {times[-1] / ours:.0f}×"
            yield f"{algorithm}, complete lists of {size}, against `{package}`", result
    for case in (marriage(2000, 5, 0.85), marriage(10_000, 3, 0.85), marriage(10_000, 5, 0.85)):
        (path,) = case.arguments(folder, None, 101)
        ours, theirs = ipmatch("solve", path), timed(python, _PEER, "pyhrtc", path, cut=cut)
        floor = "≥ " * theirs.was_cut
        ratio = f"{floor}{theirs.seconds / ours.seconds:.0f}×"
        result = f"{ours.seconds:.1f} s against {floor}{theirs.seconds:.0f} s: {ratio}"
        yield f"{case.name}, against `pyhrtc`", result
