"""The instances on which ipmatch races the textbook model."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import ipmatch

OBJECTIVES = ("max-size", "egalitarian")


@dataclass(frozen=True)
class Case:
    name: str  # a path in the data folder, unless there are settings
    settings: dict = field(default_factory=dict)
    objective: str = "max-size"

    def arguments(self, folder: Path, data: Path | None, seed: int) -> list | None:
        """What names the instance on the command line, or None if its file is not there."""
        if self.settings:
            path = folder / f"{self.name.replace(', ', '-').replace(' ', '')}-{seed}.txt"
            if not path.exists():
                ipmatch.write(ipmatch.generate(**self.settings, seed=seed), path, _format(self))
            return [path]
        if data is None or not (path := data / self.name).exists():
            return None
        if not path.is_dir():
            return [path]
        return [
            *("--left", path / "student_preference.csv", "--cells", "scores"),
            *("--right", path / "project_preference.csv"),
            *("--capacities", path / "project_capacity.csv"),
        ]


def _format(case: Case) -> str:
    if case.settings["kind"] == "projects" or case.settings.keys() & {"couples", "wanted"}:
        return "text"
    return "roommates" if case.settings["kind"] == "roommates" else "glasgow"


def marriage(size: int, length: int, ties: float) -> Case:
    settings = {"kind": "marriage", "size": size, "length": length, "ties": ties}
    return Case(f"marriage {size}, lists {length}, ties {ties}", settings)


def hospitals(size: int, graded: bool) -> Case:
    settings = {"kind": "hospitals", "size": size, "right_size": size * 53 // 759, "length": 6}
    ranking = {"grades": 5} if graded else {"right_ties": 0.85}
    return Case(f"hospitals {size}, {'graded' if graded else 'random'}", settings | ranking)


def roommates(size: int, ties: float) -> Case:
    settings = {"kind": "roommates", "size": size, "ties": ties}
    return Case(f"roommates {size}, ties {ties}", settings)


def egalitarian(*cases: Case) -> list[Case]:
    return [replace(case, objective="egalitarian") for case in cases]


WARM_UP = [
    marriage(10_000, 3, 0.8),
    hospitals(7590, graded=False),
    *egalitarian(marriage(10_000, 5, 0.8), hospitals(759, graded=False)),
]
QUICK = [
    marriage(10_000, 3, 0.95),
    Case("generated/hrt-759-random.txt"),
    *egalitarian(marriage(1000, 5, 0.85), roommates(100, 0.5)),
]
STANDARD = [
    Case("glasgow/smti.instance"),
    Case("generated/smti-10000-len5.txt"),
    Case("generated/smti-10000-len3.txt"),
    Case("generated/hrt-759-random.txt"),
    Case("generated/hrt-759-graded.txt"),
    marriage(50_000, 5, 0.85),
    hospitals(7590, graded=False),
    roommates(200, 0.5),
    *egalitarian(
        Case("generated/smti-300-len30.txt"),
        Case("gent-prosser/input-smti-s-100--i-0.1pc-t-0.5pc--1.txt"),
        Case("roommates/i-100-25-4-100.txt"),
        roommates(100, 0.8),
        marriage(10_000, 10, 0.75),
        marriage(50_000, 3, 0.95),
        hospitals(759, graded=True),
        hospitals(759, graded=False),
    ),
]
FAMILIES = [
    *(marriage(n, k, t) for n in (10_000, 50_000) for k in (3, 5, 10) for t in (0.75, 0.85, 0.95)),
    *(hospitals(size, graded) for size in (759, 7590) for graded in (False, True)),
    *(roommates(size, ties) for size in (100, 200) for ties in (0.5, 0.8)),
]
_MORE_FILES = ("glasgow/hrt.instance", "generated/smti-10000-len10.txt", "wpi/2018-2019")
ALL = [
    *(case for case in STANDARD if not case.settings),
    *map(Case, _MORE_FILES),
    *FAMILIES,
    *egalitarian(*FAMILIES),
]
