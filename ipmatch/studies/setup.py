"""Which instances a study has, and the rows that each one gives."""

import itertools
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ipmatch.formats.outputs import require_not_output
from ipmatch.market.errors import InputError, InputWarning, require_choice
from ipmatch.market.instance import Instance
from ipmatch.reading import read
from ipmatch.solving import solve
from ipmatch.studies.generators import generate
from ipmatch.studies.subjects import Subject, Trial

SETTINGS = (
    "kind", "size", "right_size", "length", "ties", "left_ties", "right_ties", "capacity", "skew",
    "master", "grades", "supervisors", "minimum", "assigned", "excluded", "couples", "teams",
    "wanted",
)  # fmt: skip
_OUTCOME = (
    "algorithm", "objective", "status", "value", "optimum", "bound", "proven", "ratio",
    "ratio_low", "ratio_high", "guarantee", "seconds", "exact_seconds", "message",
)  # fmt: skip
Row = dict[str, Any]


@dataclass(frozen=True)
class Plan:
    """Instance i is file i, or has the seed `seed + i` at point `i // repeats` of the grid."""

    subjects: list[Subject]
    points: list[dict[str, Any]]
    files: list[str]
    repeats: int
    seed: int
    objective: str | None
    time_limit: float | None

    def __len__(self) -> int:
        return len(self.files) or len(self.points) * self.repeats

    @property
    def settings(self) -> list[str]:
        return list(self.points[0]) if self.points else []

    @property
    def columns(self) -> list[str]:
        return ["instance", *(["file"] if self.files else [*self.settings, "seed"]), *_OUTCOME]

    def identity(self) -> dict[str, Any]:
        """What must stay the same for a study to be resumed."""
        algorithms = [[subject.name, subject.promise] for subject in self.subjects]
        return {"algorithms": algorithms} | {k: v for k, v in vars(self).items() if k != "subjects"}

    def origin(self, number: int) -> Row:
        if self.files:
            return {"file": self.files[number]}
        return self.points[number // self.repeats] | {"seed": self.seed + number}

    def instance(self, number: int) -> Instance:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            return read(self.files[number]) if self.files else generate(**self.origin(number))

    def rows(self, number: int) -> list[Row]:
        try:
            instance = self.instance(number)
            exact = solve(instance, self.objective, time_limit=self.time_limit, threads=1)
        except Exception as error:
            return self.failed_rows(number, str(error))
        proven = exact.status in ("optimal", "infeasible")
        shared = {
            "objective": exact.objective,
            "optimum": exact.value if proven else None,
            "bound": exact.bound,
            "proven": proven,
            "exact_seconds": exact.seconds,
        }
        rows = []
        for subject in self.subjects:
            trial = subject.judge(instance, exact, self.time_limit)
            ratio = trial.ratio_low if proven else None
            own = {"ratio": ratio, "guarantee": subject.guarantee(exact.objective)}
            rows.append(self._row(number, subject, trial) | shared | own)
        return rows

    def failed_rows(self, number: int, message: str) -> list[Row]:
        return [self._row(number, s, Trial("error", message=message)) for s in self.subjects]

    def _row(self, number: int, subject: Subject, trial: Trial) -> Row:
        return {
            "instance": number,
            **self.origin(number),
            "algorithm": subject.name,
            **trial._asdict(),
        }


def grid_points(grid: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Every combination of the values given for the arguments of `generate`."""
    for setting in grid:
        require_choice("generator setting", setting, SETTINGS)
    if "size" not in grid:
        raise InputError("the grid needs a size")
    axes: dict[str, list[Any]] = {}
    for setting, given in {"kind": "marriage", **grid}.items():
        values = [given] if isinstance(given, str) or not isinstance(given, Iterable) else given
        axes[setting] = [value.item() if hasattr(value, "item") else value for value in values]
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    if not points:
        raise InputError("a setting of the grid has no values")
    for point in points:  # a wrong setting should fail now, not once for every instance
        small: dict[str, Any] = dict(point)
        if isinstance(point["size"], int):
            small["size"] = min(point["size"], 20)
        generate(**small)
    return points


def file_list(files: Any) -> list[str]:
    paths = [
        os.path.abspath(f) for f in ([files] if isinstance(files, str | os.PathLike) else files)
    ]
    if not paths:
        raise InputError("the list of files is empty")
    for path in paths:
        if not os.path.isfile(path):
            raise InputError("cannot read the file: it does not exist", path)
        require_not_output(os.stat(path))  # the workers open it, and they know of no outputs
    return paths
