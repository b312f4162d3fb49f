"""A study's rows, summed up and plotted."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ipmatch.formats.saving import write_file
from ipmatch.studies.setup import Plan, Row
from ipmatch.studies.subjects import FAULTS


@dataclass
class _Tally:
    runs: int = 0
    rated: int = 0
    optimal: int = 0
    unproven: int = 0
    faults: int = 0
    errors: int = 0
    low: float = 0
    high: float = 0
    worst_low: float = 1.0
    worst_high: float = 1.0
    seconds: float = 0

    def add(self, row: dict[str, str]) -> None:
        self.runs += 1
        self.faults += row["status"] in FAULTS
        self.errors += row["status"] in ("error", "not-applicable", "time-limit")
        if row["ratio_low"]:
            low, high = float(row["ratio_low"]), float(row["ratio_high"])
            self.rated += 1
            self.optimal += high == 1
            self.unproven += row["proven"] != "True"
            self.low, self.high = self.low + low, self.high + high
            self.worst_low, self.worst_high = max(self.worst_low, low), max(self.worst_high, high)
            self.seconds += float(row["seconds"])

    def figures(self) -> Row:
        """Where an optimum is unproven, the true ratio lies between a figure and its `_high`."""
        rated = self.rated or 1
        ratios = {
            "mean_ratio": self.low / rated,
            "mean_ratio_high": self.high / rated,
            "worst_ratio": self.worst_low,
            "worst_ratio_high": self.worst_high,
            "share_optimal": self.optimal / rated,
            "mean_seconds": self.seconds / rated,
        }
        counts = {"unproven": self.unproven, "faults": self.faults, "errors": self.errors}
        return {"runs": self.runs} | (ratios if self.rated else dict.fromkeys(ratios)) | counts


def summarise(plan: Plan, rows: Iterable[dict[str, str]]) -> list[Row]:
    """One row for each point of the grid and each algorithm. Files are summed up together."""
    tallies: dict[tuple[int, int], _Tally] = defaultdict(_Tally)
    for position, row in enumerate(rows):
        point = 0 if plan.files else int(row["instance"]) // plan.repeats
        tallies[point, position % len(plan.subjects)].add(row)
    return [
        (plan.points[point] if plan.points else {})
        | {"algorithm": plan.subjects[subject].name}
        | tally.figures()
        for (point, subject), tally in tallies.items()
    ]


def plot_summary(plan: Plan, summary: list[Row], path: Path) -> None:
    """Ratios against the setting with the most values; a line for each algorithm and the rest."""
    from matplotlib.figure import Figure

    values = {setting: {point[setting] for point in plan.points} for setting in plan.settings}
    varied = sorted((s for s in values if len(values[s]) > 1), key=lambda s: -len(values[s]))
    across = varied[0] if varied else "algorithm"
    numeric = all(isinstance(row[across], int | float) for row in summary)
    lines: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in summary:
        if row["mean_ratio"] is not None:
            lines[row["algorithm"], ", ".join(f"{s} {row[s]}" for s in varied[1:])].append(row)
    colours, marks = (list(dict.fromkeys(key[part] for key in lines)) for part in (0, 1))
    figure = Figure(figsize=(12, 4.5), layout="constrained")
    for ax, figure_name in zip(
        figure.subplots(1, 3), ("mean_ratio", "worst_ratio", "share_optimal"), strict=True
    ):
        for (algorithm, rest), rows in lines.items():
            x = [row[across] if numeric else str(row[across]) for row in rows]
            y, colour = [row[figure_name] for row in rows], f"C{colours.index(algorithm) % 10}"
            mark = marks.index(rest)
            label = f"{algorithm}, {rest}".removesuffix(", ").replace("$", r"\$")
            style = {"marker": "os^Dv"[mark % 5], "linestyle": ("-", "--", ":", "-.")[mark % 4]}
            ax.plot(x, y, color=colour, label=label, markersize=4, **style)
            if any(row["unproven"] for row in rows) and figure_name != "share_optimal":
                ax.vlines(
                    x, y, [row[f"{figure_name}_high"] for row in rows], color=colour, alpha=0.4
                )
        ax.set(xlabel=across.replace("_", " "), title=figure_name.replace("_", " "))
        ax.grid(alpha=0.3)
    if lines:
        figure.legend(
            *ax.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
        )
    write_file(path, lambda file: figure.savefig(file, dpi=110))
