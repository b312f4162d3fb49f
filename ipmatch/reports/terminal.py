"""Results and tables for the terminal."""

from collections.abc import Iterable, Sequence

from ipmatch.market.measures import ordinal
from ipmatch.market.names import printable
from ipmatch.result import Result, facts, placements_of

_SHOWN_PAIRS = 40


def result_text(result: Result) -> str:
    lines = [aligned(facts(result))]
    if result.matching and len(result.matching) <= _SHOWN_PAIRS:
        names = result.instance.agents
        got = [
            (names[agent], names[partner], f"{ordinal(choice)} choice")
            for agent, partner, choice in placements_of(result)
            if partner is not None
        ]
        lines += ["", aligned(got)]
    return "\n".join(lines)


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
