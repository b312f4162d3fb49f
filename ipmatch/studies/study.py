"""`study`: many instances, each algorithm against the exact optimum."""

import re
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ipmatch.formats.registry import write
from ipmatch.formats.saving import write_text
from ipmatch.formats.source import FilePath
from ipmatch.market import limits
from ipmatch.market.errors import (
    InputError,
    InputWarning,
    StudyError,
    counted,
    missing_extra,
    require_choice,
)
from ipmatch.market.instance import Instance
from ipmatch.solving import solve
from ipmatch.studies.journal import Journal, csv_text
from ipmatch.studies.setup import Plan, Row, file_list, grid_points
from ipmatch.studies.shrinking import shrunk
from ipmatch.studies.statistics import plot_summary, summarise
from ipmatch.studies.subjects import FAULTS, Algorithms, Subject, subjects_of
from ipmatch.studies.workers import Pool


@dataclass(frozen=True)
class Study:
    rows: Path  # a CSV file with one row for each run
    summary: list[Row]
    plot: Path | None


def study(
    algorithms: Algorithms,
    *,
    grid: Mapping[str, Any] | None = None,
    files: Iterable[FilePath] | None = None,
    instances: int = 100,
    out: FilePath | None = None,
    objective: str | None = None,
    guarantees: Mapping[str, float] | None = None,
    seed: int = 0,
    time_limit: float | None = 60,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Study:
    """Run the algorithms on generated instances or on files (docs/studies.md).

    algorithms  names, or functions from an instance to its pairs; a dictionary names them
    grid        arguments of `generate`, each one value or a list; `instances` are drawn for each
    out         the folder for the results, by default a temporary one; the same call resumes there
    guarantees  `{name: ratio}` that your own functions must keep
    time_limit  seconds for each exact solve, and for each run
    scheduler   the address of a Dask scheduler, in place of `workers` local processes

    Raises StudyError at the end if an output was unstable or broke a guarantee.
    """
    from tqdm import tqdm

    if (grid is None) == (files is None):
        raise InputError("give either files or generator settings")
    limits.require_integer("the number of instances", instances, 1)
    limits.require_integer("the seed", seed)
    limits.require_time_limit(time_limit)
    workers = limits.cores() if workers is None else workers
    limits.require_integer("the number of workers", workers, 1, 1024)
    if objective is not None:
        require_choice("objective to study", objective, ("max-size", "egalitarian"))
    plan = Plan(
        subjects_of(algorithms, guarantees),
        [] if grid is None else grid_points(grid),
        [] if files is None else file_list(files),
        instances if files is None else 1,
        seed,
        objective,
        time_limit,
    )
    folder = Path(tempfile.mkdtemp(prefix="ipmatch-study-") if out is None else out)
    with closing(Pool(workers, scheduler)) as pool, Journal(folder, plan) as journal:
        with tqdm(
            total=len(plan), initial=journal.done, unit=" instances", disable=not progress
        ) as bar:
            for rows in pool.rows(plan, journal.done):
                journal.append(rows)
                bar.update(journal.done - bar.n)
        summary = summarise(plan, journal.rows())
        columns = list(summary[0])
        write_text(folder / "summary.csv", ",".join(columns) + "\n" + csv_text(columns, summary))
        plot = folder / "ratios.png" if find_spec("matplotlib") else None
        if plot:
            plot_summary(plan, summary, plot)
        else:
            _warn(f"no plot: {missing_extra('matplotlib', 'plot')}")
        _report_trouble(plan, journal, pool)
    return Study(journal.path, summary, plot)


def _report_trouble(plan: Plan, journal: Journal, pool: Pool) -> None:
    """Warn of runs without a result, and fail with a small instance for each faulty algorithm."""
    first_fault: dict[int, dict[str, str]] = {}
    errors, example = 0, ""
    for position, row in enumerate(journal.rows()):
        if row["status"] in FAULTS:
            first_fault.setdefault(position % len(plan.subjects), row)
        elif row["status"] not in ("ok", "infeasible"):
            errors += 1
            example = example or f"instance {row['instance']}: {row['message'] or row['status']}"
    if errors:
        _warn(f"{counted(errors, 'run')} gave no result (the first at {example})")
    messages = []
    for position, row in first_fault.items():
        subject, number = plan.subjects[position], int(row["instance"])
        try:
            instance = pool.submit(_shrink, plan, subject, number, row["status"]).result()
        except pool.died:
            instance = plan.instance(number)
        path = journal.folder / f"fault-{re.sub(r'[^A-Za-z0-9-]+', '_', subject.name)}-{number}.txt"
        write(instance, path)
        messages.append(
            f"{subject.name} failed on instance {number}: {row['message']}; "
            f"it is saved, shrunk to {counted(len(instance.agents), 'agent')}, as {path}"
        )
    if messages:
        raise StudyError("\n".join(messages))


def _shrink(plan: Plan, subject: Subject, number: int, fault: str) -> Instance:
    def shows_fault(instance: Instance) -> bool:
        exact = solve(instance, plan.objective, time_limit=plan.time_limit, threads=1)
        return subject.judge(instance, exact, plan.time_limit).status == fault

    return shrunk(plan.instance(number), shows_fault)


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
