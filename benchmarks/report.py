"""The results as Markdown tables, and as a plot of instances proven against time."""

import os
import platform
import re
from importlib.metadata import version
from itertools import groupby
from pathlib import Path
from statistics import geometric_mean

from benchmarks.cases import OBJECTIVES

_SLOW_BASELINE_SECONDS = 2


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("ortools", "highspy", "numba"))
    processor = model[1] if model else platform.processor()
    return f"{os.cpu_count()} cores of {processor}; Python {platform.python_version()}, {libraries}"


def write(results: dict, folder: Path) -> str:
    lines = [results["machine"]]
    for objective in OBJECTIVES:
        races = [race for race in results["races"] if race["objective"] == objective]
        lines += ["", f"## `{objective}`", "", "| Instance | Result | ipmatch | Baseline | Ratio |"]
        lines += ["|---|---|--:|--:|--:|", *map(_race_row, races)]
        if slow := [r for r in races if r["baseline"]["seconds"] > _SLOW_BASELINE_SECONDS]:
            mean = geometric_mean(map(_ratio, slow))
            lines.append(f"| **Geometric mean** of {len(slow)} | | | | **{mean:.3g}×** |")
    lines += [
        "",
        "## Every family",
        "",
        "| Instance | `max-size` | `egalitarian` |",
        "|---|---|---|",
    ]
    lines += [f"| {' | '.join(row.values())} |" for row in results["families"]]
    for title, rows in groupby(results["targets"], lambda row: row["part"]):
        lines += ["", f"## {title}", "", "| Work | Result |", "|---|---|"]
        lines += [f"| {row['work']} | {row['result']} |" for row in rows]
    (folder / "results.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
    _plot(results, folder / "solved.png")
    return "\n".join(lines)


def _ratio(race: dict) -> float:
    return race["baseline"]["seconds"] / race["ours"]["seconds"]


def _race_row(race: dict) -> str:
    ours, baseline = race["ours"], race["baseline"]
    result = ours["value"] if ours["proven"] else f"{ours['value']}, bound {ours['bound']}"
    cells = [
        race["name"],
        "infeasible" if result is None else result,
        f"{ours['seconds']:.1f} s" if ours["proven"] else "cut",
        f"{baseline['seconds']:.1f} s ({baseline['solver']})" if baseline["proven"] else "cut",
        "≥ " * (ours["proven"] and not baseline["proven"]) + f"{_ratio(race):.3g}×",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def _plot(results: dict, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for ax, objective in zip(figure.subplots(1, 2), OBJECTIVES, strict=True):
        races = [race for race in results["races"] if race["objective"] == objective]
        for who, label in (("ours", "ipmatch"), ("baseline", "textbook model")):
            times = sorted(race[who]["seconds"] for race in races if race[who]["proven"])
            counts = [*range(len(times) + 1), len(times)]
            ax.step([0.3, *times, results["cut"]], counts, where="post", label=label)
        ax.set(xscale="log", xlabel="seconds", ylabel=f"instances proven, of {len(races)}")
        ax.set(title=objective, yticks=range(len(races) + 1), ylim=(-0.2, len(races) + 0.3))
        ax.grid(alpha=0.3)
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    figure.savefig(path, dpi=110)
