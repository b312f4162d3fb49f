"""Results and tables for the terminal."""

from collections.abc import Iterable, Sequence
from typing import Any

from ipmatch.market.measures import ordinal
from ipmatch.market.names import printable
from ipmatch.result import NOT_CHOSEN, Result, facts, placements_of

_SHOWN_PAIRS = 40


def result_text(result: Result) -> str:
    lines = [aligned(facts(result))]
    if result.matching and len(result.matching) <= _SHOWN_PAIRS:
        names = result.instance.agents
        got = [
            (names[agent], names[partner], f"{ordinal(choice)} choice" if choice else NOT_CHOSEN)
            for agent, partner, choice in placements_of(result)
            if partner is not None
        ]
        lines += ["", aligned(got)]
    if len(helps := help_rows(result)) > 1:
        lines += ["", aligned(helps)]
    return "\n".join(lines)


def help_rows(result: Result) -> list[list[Any]]:
    rows = [
        [
            row["name"] + " (supervisor)" * (row["kind"] != "place"),
            row["wanted_by"],
            row["more_placed"],
            row["moved_up"],
            "proven" if row["proven"] else "not proven",
        ]
        for row in result.details.get("what_would_help", ())
    ]
    return [["One more seat for", "Wanted by", "More placed", "Moved up", "Proof"], *rows]


def aligned(rows: Iterable[Sequence[object]]) -> str:
    """A table for the terminal."""

    def show(cell: object) -> str:
        return (
            "-" if cell is None else f"{cell:.4f}" if isinstance(cell, float) else printable(cell)
        )

    cells = [list(map(show, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def interval(low: float | None, high: float | None) -> str | float | None:
    return low if low == high else f"{low:.4f} to {high:.4f} (unproven)"
