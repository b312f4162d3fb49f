"""`export`: writing the integer program as an LP or MPS file, through PuLP.

The program is that of `whole_program.py`. See "Converting and exporting" in docs/formats.md.
"""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ipmatch.formats.saving import require_writable, suffix_of, write_file
from ipmatch.formats.source import FilePath
from ipmatch.market import input_limits
from ipmatch.market.clock import Clock, T, supervise
from ipmatch.market.errors import InputError, OutOfTimeError
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.names import Name
from ipmatch.market.objectives import Terms, default_objective, levels_of
from ipmatch.market.problem import Problem
from ipmatch.models.whole_program import WholeProgram, only_level

if TYPE_CHECKING:
    import pulp

_DIGITS = 12  # what PuLP writes to an LP file; an MPS file gets one more


def export(  # noqa: PLR0913
    instance: Instance,
    path: FilePath,
    objective: str | None = None,
    *,
    plain: bool = False,
    stability: str = "weak",
    unmatched_cost: int | None = None,
    weights: Mapping[tuple[Name, Name], float] | None = None,
    forced: Iterable[tuple[Name, Name]] = (),
    forbidden: Iterable[tuple[Name, Name]] = (),
    time_limit: float | None = None,
) -> None:
    """Write the integer program of an instance to an LP or MPS file, for another solver to read.

    The program's optimum is the value that `solve` reports. It covers the whole instance, without
    presolve. The variable `x3_7_Ann_Lab` is 1 if the third left agent, Ann, is matched to the
    seventh right agent, Lab. The variable `one` carries the objective's constant, and those that
    start with `y` are auxiliary. docs/method.md describes the rows.

    Args:
        instance: The market, with its rules.
        path: The file to write. Its suffix, `.lp` or `.mps`, chooses the format.
        objective: One objective of docs/objectives.md. The default is `max-size`, or `egalitarian`
            for roommates.
        plain: Whether to write the textbook model in place of the cumulative one.
        stability: `weak`, `strong`, `super`, `envy-free` or `none`.
        unmatched_cost: The cost of an empty seat. The default is the length of the agent's list.
        weights: For `max-weight`, the weight of each pair of names. A missing pair weighs 0.
        forced: Pairs of names that a solution must have.
        forbidden: Pairs of names that a solution must not have.
        time_limit: The seconds after which to give up. The default is no limit.

    Raises:
        InputError: An argument is wrong, or the file cannot be written, or the objective is a list
            or a profile of several levels, or the textbook model is too large, or a number has
            more than the 12 digits that the file can hold.
        NotApplicableError: The objective or the notion of stability is not defined for this
            instance.
        TimeoutError: The time ran out. No file is written.

    Examples:
        >>> from pathlib import Path
        >>> clinics = ipmatch.read("data/clinics.txt")
        >>> ipmatch.export(clinics, "model.lp", "egalitarian")
        >>> "x1_1_Amara_North" in Path("model.lp").read_text()
        True
    """
    require_model_suffix(path)
    if objective is not None and "," in objective:
        raise InputError("a model file holds one objective, not a list")
    input_limits.require_unmatched_cost(unmatched_cost)
    input_limits.require_time_limit(time_limit)
    require_writable(path)
    clock = Clock(time_limit)
    market = market_of(instance)
    name = objective or default_objective(market)
    levels = levels_of(name, Terms(market, unmatched_cost, weights, stability))
    level = only_level(levels, "a model file")
    problem = Problem.of(market, stability, forced, forbidden)

    def build() -> "pulp.LpProblem | None":
        whole = WholeProgram(market, problem, level, plain)
        _require_short_numbers(whole, str(path))
        translated = whole.to_pulp(clock.stopped)
        return None if translated is None else translated.problem

    program = _run_in_time(build, clock, path)

    def write(file: Path) -> None:
        try:
            _write(program, str(file), suffix_of(path))
        finally:
            if clock.stopped() and file.is_file():  # nobody is waiting to remove it any more
                file.unlink(missing_ok=True)

    def write_in_time(file: Path) -> None:
        _run_in_time(lambda: write(file), clock, path)

    write_file(path, write_in_time)


def require_model_suffix(path: FilePath) -> None:
    """Raise InputError unless the path names an LP or MPS file."""
    if suffix_of(path) not in (".lp", ".mps"):
        raise InputError("a model is written as .lp or .mps", str(path))


def _run_in_time(job: Callable[[], T], clock: Clock, path: FilePath) -> T:
    """Return the job's result, or raise at the time limit or Ctrl-C without waiting for its end."""
    results: list[T] = []
    if not clock.stopped():
        supervise(lambda: results.append(job()), clock)
    if clock.interrupted:
        raise KeyboardInterrupt
    if not results or clock.stopped():
        raise OutOfTimeError(f"{path} was not written: the time ran out")
    return results[0]


def _write(program: "pulp.LpProblem", file: str, suffix: str) -> None:
    import pulp

    if suffix == ".lp":
        program.writeLP(file)
    else:
        # Without OBJSENSE a reader minimises; some refuse it, so it is there only if needed.
        program.writeMPS(file, with_objsense=program.sense == pulp.LpMaximize)


def _require_short_numbers(whole: WholeProgram, file: str) -> None:
    """Refuse a number that the file would cut short, since that could change the optimum."""
    matrix = whole.model.matrix()
    row_bounds = np.append(matrix.lower, matrix.upper)
    in_rows = np.append(matrix.coefficients, row_bounds[np.isfinite(row_bounds)])
    numbers = [int(cost) * whole.unit for cost in np.unique(whole.costs())]
    numbers += [Fraction(int(number)) for number in np.unique(in_rows)]
    for number in numbers:
        as_written = Fraction(f"{float(number):.{_DIGITS}g}")
        if as_written != number:
            cause = f"{abs(float(number))!r} has more than the {_DIGITS} digits of a model file"
            raise InputError(f"{cause}; round the weights or costs, or use solve", file)
