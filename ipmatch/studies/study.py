"""`study`: running algorithms on many instances, each against the exact optimum."""

import re
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from ipmatch.formats.registry import write
from ipmatch.formats.saving import write_text
from ipmatch.formats.source import FilePath
from ipmatch.market import input_limits, markup
from ipmatch.market.errors import (
    InputError,
    InputWarning,
    StudyError,
    counted,
    missing_extra,
    require_choice,
)
from ipmatch.market.instance import Instance
from ipmatch.studies.journal import Journal, SavedRow, csv_header, csv_text
from ipmatch.studies.plan import Plan, file_list, grid_points
from ipmatch.studies.plot import plot_summary
from ipmatch.studies.shrinking import shrunk
from ipmatch.studies.summary import SummaryRow, summarise
from ipmatch.studies.trials import (
    FAULTS,
    OBJECTIVES,
    Algorithms,
    StudiedAlgorithm,
    studied_algorithms,
)
from ipmatch.studies.workers import Pool

_MAX_WORKERS = 1024


@dataclass(frozen=True)
class Study:
    """The results of `study`.

    Attributes:
        rows: The path of `rows.csv`, which has a row for each instance and algorithm.
            docs/studies.md describes its columns.
        summary: The rows of `summary.csv`: a dictionary for each point of the grid and each
            algorithm. Files count as one point. The keys are the point's settings, `algorithm`,
            `runs`, `mean_ratio`, `worst_ratio`, `share_optimal`, `mean_seconds`, and the counts
            `unproven`, `faults` and `errors`. Where an optimum is unproven, the true figures lie
            between the two ratios and `mean_ratio_high` and `worst_ratio_high`. If no run has a
            ratio, the ratios, the share and the seconds are None.
        plot: The path of `ratios.png`, or None if matplotlib is not installed.
    """

    rows: Path
    summary: list[SummaryRow]
    plot: Path | None

    def _repr_html_(self) -> str:
        return markup.records_html(self.summary)


def study(  # noqa: PLR0913
    algorithms: Algorithms,
    *,
    grid: Mapping[str, object] | None = None,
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
    """Measure algorithms against the exact optimum, on generated instances or on files.

    Each output is checked for stability and given a ratio, which is at least 1: the optimum over
    the size, or the cost over the optimum. A run that fails or runs out of time is recorded, and
    the study goes on and warns of it at the end. docs/studies.md says more.

    Args:
        algorithms: One algorithm, a list of them, or a dictionary of them by the names to report.
            Each is the name of one of ours (docs/algorithms.md), a function, or
            `file.py:function` or `module:function`. A function takes an `Instance`. It returns
            pairs, a dictionary from left to right, a `Matching`, a `Result`, or None if there is
            no stable matching.
        grid: Arguments of `generate` but for `seed`, each with one value or a list of values.
            Every combination is a point of the grid. `size` is required, and `kind` is `marriage`
            by default.
        files: Files of instances, in place of `grid`.
        instances: The number of instances to generate at each point.
        out: The folder for the results, by default a new temporary one. The same call with the
            same folder resumes a study that was stopped.
        objective: `max-size` or `egalitarian`. By default it is each instance's default in `solve`.
        guarantees: The ratio that an algorithm must keep, by its name. Our algorithms are held to
            their known guarantees unless this gives another.
        seed: The seed of the first generated instance. Each further instance adds 1 to it.
        time_limit: The seconds for each exact solve and for each run, or None for no limit.
        workers: The number of local processes, by default one for each core.
        scheduler: The address of a Dask scheduler, whose workers replace the local processes.
        progress: Whether to show a progress bar.

    Returns:
        The summary, and the paths of the rows and the plot.

    Raises:
        InputError: An argument is wrong, a file does not exist, the scheduler cannot be reached,
            or the folder cannot be used, holds a study with other settings, or is in use.
        StudyError: An output was unstable or broke a guarantee. It is raised at the end, when the
            results are saved and each such algorithm's first faulty instance is shrunk and saved.

    Examples:
        >>> study = ipmatch.study("kiraly", grid={"size": 5}, instances=3, out="ratios", workers=1)
        >>> [(row["algorithm"], row["runs"], row["worst_ratio"]) for row in study.summary]
        [('kiraly', 3, 1.0)]
    """
    if (grid is None) == (files is None):
        raise InputError("give either files or generator settings")
    input_limits.require_integer("the number of instances", instances, 1)
    input_limits.require_integer("the seed", seed)
    input_limits.require_time_limit(time_limit)
    if workers is None:
        workers = input_limits.cores()
    input_limits.require_integer("the number of workers", workers, 1, _MAX_WORKERS)
    if objective is not None:
        require_choice("objective to study", objective, OBJECTIVES)
    plan = Plan(
        algorithms=studied_algorithms(algorithms, guarantees),
        points=[] if grid is None else grid_points(grid),
        files=[] if files is None else file_list(files),
        repeats=instances if files is None else 1,
        seed=seed,
        objective=objective,
        time_limit=time_limit,
    )
    folder = Path(tempfile.mkdtemp(prefix="ipmatch-study-") if out is None else out)
    with closing(Pool(workers, scheduler)) as pool, Journal(folder, plan) as journal:
        _run_remaining_instances(journal, pool, progress)
        summary = summarise(plan, journal.rows())
        columns = list(summary[0])
        write_text(folder / "summary.csv", csv_header(columns) + csv_text(columns, summary))
        plot = _plot_if_possible(plan, summary, folder)
        _warn_of_runs_without_result(journal)
        _require_no_faults(journal, pool)
    return Study(rows=journal.path, summary=summary, plot=plot)


def _run_remaining_instances(journal: Journal, pool: Pool, progress: bool) -> None:
    """Append the rows of every instance that the journal does not have yet."""
    from tqdm import tqdm

    plan = journal.plan
    with tqdm(
        total=plan.n_instances, initial=journal.n_done, unit=" instances", disable=not progress
    ) as progress_bar:
        for rows in pool.rows(plan, first=journal.n_done):
            journal.append(rows)
            progress_bar.update(journal.n_done - progress_bar.n)


def _plot_if_possible(plan: Plan, summary: list[SummaryRow], folder: Path) -> Path | None:
    """Save the plot and return its path. Without matplotlib, warn the caller of `study`."""
    if not find_spec("matplotlib"):
        warnings.warn(f"no plot: {missing_extra('matplotlib', 'plot')}", InputWarning, stacklevel=3)
        return None
    path = folder / "ratios.png"
    plot_summary(plan, summary, path)
    return path


def _warn_of_runs_without_result(journal: Journal) -> None:
    """Give one warning for all the runs that gave neither an answer nor a fault."""
    n_runs = 0
    example = None
    for row in journal.rows():
        if row["status"] in FAULTS or row["status"] in ("ok", "infeasible"):
            continue
        n_runs += 1
        if example is None:
            example = f"instance {row['instance']}: {row['message'] or row['status']}"
    if n_runs > 0:
        message = f"{counted(n_runs, 'run')} gave no result (the first at {example})"
        warnings.warn(message, InputWarning, stacklevel=2)


def _require_no_faults(journal: Journal, pool: Pool) -> None:
    """Raise StudyError if any algorithm had a fault, after saving a small instance for each."""
    algorithms = journal.plan.algorithms
    first_fault: dict[int, SavedRow] = {}  # by position in `algorithms`
    for position, row in enumerate(journal.rows()):
        if row["status"] in FAULTS:
            first_fault.setdefault(position % len(algorithms), row)
    messages = [
        _save_fault(journal, pool, algorithms[position], row)
        for position, row in first_fault.items()
    ]
    if messages:
        raise StudyError("\n".join(messages))


def _save_fault(journal: Journal, pool: Pool, algorithm: StudiedAlgorithm, row: SavedRow) -> str:
    """Shrink and save the instance of a faulty row, and return a message that says where it is."""
    plan = journal.plan
    number = int(row["instance"])
    try:
        # Shrinking runs the faulty algorithm again, which might crash its process.
        instance = pool.submit(_shrink, plan, algorithm, number, row["status"]).result()
    except pool.worker_died:
        instance = plan.instance(number)
    safe_name = re.sub(r"[^A-Za-z0-9-]+", "_", algorithm.name)
    path = journal.folder / f"fault-{safe_name}-{number}.txt"
    write(instance, path)
    return (
        f"{algorithm.name} failed on instance {number}: {row['message']}; "
        f"it is saved, shrunk to {counted(len(instance.agents), 'agent')}, as {path}"
    )


def _shrink(plan: Plan, algorithm: StudiedAlgorithm, number: int, status: str) -> Instance:
    """A worker's task: shrink an instance for as long as the algorithm has that status on it."""

    def shows_fault(instance: Instance) -> bool:
        exact = plan.solve_exactly(instance)
        return algorithm.trial(instance, exact, plan.time_limit).status == status

    return shrunk(plan.instance(number), shows_fault)
