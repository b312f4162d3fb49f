"""The commands that measure algorithms: compare, study, worst-case and independent-set."""

import os
import sys
from argparse import Namespace
from dataclasses import asdict

import ipmatch
from ipmatch.cli.common.inputs import for_each_input, read_in_time, report_timeout, require_outputs
from ipmatch.cli.common.output import complain, print_json, show
from ipmatch.formats.registry import render
from ipmatch.formats.source import Source
from ipmatch.market import limits
from ipmatch.market.clock import Clock
from ipmatch.market.errors import InputError, OutOfTimeError, quoted
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.names import printable
from ipmatch.reports.terminal import aligned


def compare_command(arguments: Namespace) -> int:
    def handle(file: str, instance: Instance, time_limit: float | None) -> int:
        rows = ipmatch.compare(
            instance, arguments.objective, algorithms=arguments.algorithms,
            time_limit=10 if time_limit is None else arguments.time_limit,
            threads=arguments.threads,
        )  # fmt: skip
        if arguments.json:
            shared = {"file": file, "objective": rows[0].objective, "optimum": rows[0].optimum}
            print_json(shared | {"algorithms": list(map(asdict, rows))})
        else:
            header = ("algorithm", "status", rows[0].objective, "ratio", "guarantee", "seconds")
            cells = (
                (
                    r.algorithm,
                    r.status,
                    r.value,
                    _interval(r.ratio_low, r.ratio_high),
                    r.guarantee and f"{r.guarantee:.4g}",
                    r.seconds,
                )
                for r in rows
            )
            show(aligned([header, *cells]))
        return int(rows[0].status == "unknown")

    return for_each_input(arguments, handle)


def _interval(low: float | None, high: float | None) -> str | float | None:
    return low if low == high else f"{low:.4f} to {high:.4f} (unproven)"


def study_command(arguments: Namespace) -> int:
    from ipmatch.studies.setup import SETTINGS

    grid = {s: getattr(arguments, s) for s in SETTINGS if getattr(arguments, s) is not None}
    try:
        guarantees = {name: float(ratio) for name, ratio in arguments.guarantee}
    except ValueError:
        raise InputError(
            f"a guarantee is a name and a number: {quoted(arguments.guarantee)}"
        ) from None
    sys.path.append(os.getcwd())  # for `module:function`, as with `python -m`
    study = ipmatch.study(
        arguments.algorithms, grid=grid or None, files=arguments.files or None,
        instances=arguments.instances, out=arguments.output, objective=arguments.objective,
        guarantees=guarantees, seed=arguments.seed, time_limit=arguments.time_limit,
        workers=arguments.workers, scheduler=arguments.scheduler, progress=sys.stderr.isatty(),
    )  # fmt: skip
    if arguments.json:
        print_json({"rows": str(study.rows), "summary": study.summary})
    else:
        named = [setting for setting in grid if len(grid[setting]) > 1] + ["algorithm", "runs"]
        header = [*named, "mean ratio", "worst ratio", "share optimal", "mean seconds"]
        cells = (
            [
                *(str(row[name]) for name in named),
                *(
                    _interval(row[name], row[f"{name}_high"])
                    for name in ("mean_ratio", "worst_ratio")
                ),
                row["share_optimal"],
                row["mean_seconds"],
            ]
            for row in study.summary
        )
        show(aligned([header, *cells]), f"Every run is in {printable(study.rows)}.")
    return int(all(row["errors"] == row["runs"] for row in study.summary))


def worst_case_command(arguments: Namespace) -> int:
    require_outputs(arguments, arguments.output)
    sys.path.append(os.getcwd())
    worst = ipmatch.worst_case(
        arguments.algorithm, arguments.size, kind=arguments.kind, ties=arguments.ties,
        objective=arguments.objective, guarantee=arguments.guarantee, steps=arguments.steps,
        time_limit=arguments.time_limit, seed=arguments.seed,
    )  # fmt: skip
    if arguments.output:
        ipmatch.write(worst.instance, arguments.output)
    text = render(market_of(worst.instance), "text")
    if arguments.json:
        print_json(vars(worst) | {"instance": text, "order": list(worst.order)})
    else:
        show(f"# ratio {worst.ratio:.4f}: value {worst.value}, optimum {worst.optimum}")
        show(text.removesuffix("\n"))
    if worst.fault:
        complain(f"{arguments.algorithm} fails on this instance: {worst.fault}")
    return int(worst.fault is not None)


def independent_set_command(arguments: Namespace) -> int:
    from ipmatch.algorithms.reduction import require_room
    from ipmatch.formats.graphs import parse_graph

    def read() -> object:
        import networkx

        graph = parse_graph(Source.open(arguments.graph, arguments.encoding), admit)
        return networkx.complement(graph) if arguments.complement else graph

    def admit(n: int, m: int) -> None:
        require_room(n, n * (n - 1) // 2 - m if arguments.complement else m // 2, 1)

    require_outputs(arguments, arguments.save_instance)
    limits.require_time_limit(limit := arguments.time_limit)
    clock = Clock(limit)
    try:
        graph = read_in_time(read, clock, arguments.graph)
    except OutOfTimeError as error:
        return report_timeout(arguments, arguments.graph, error)
    found = ipmatch.independent_set(
        graph, arguments.size, solver=arguments.solver, threads=arguments.threads,
        time_limit=limit and max(clock.seconds_left(), 0), seed=arguments.seed,
    )  # fmt: skip
    if arguments.save_instance:
        size = found.size if arguments.size is None else arguments.size
        ipmatch.write(
            ipmatch.algorithms.Reduction(graph, size or 0).instance, arguments.save_instance
        )
    vertices = None if found.vertices is None else list(map(str, found.vertices))
    if arguments.json:
        record = (
            {"file": arguments.graph, "size": found.size} | vars(found) | {"vertices": vertices}
        )
        answer = None if found.status == "unknown" else vertices is not None
        print_json(record if arguments.size is None else record | {"answer": answer})
    elif vertices is None:
        show(f"no set of {arguments.size}" if found.status == "infeasible" else "unknown: stopped")
    else:
        proof = {"optimal": " (proven largest)"}.get(
            found.status, "" if arguments.size is not None else " (not proven largest)"
        )
        show(f"size {found.size}{proof}: {' '.join(map(printable, vertices))}")
    return int(found.status == "unknown")
