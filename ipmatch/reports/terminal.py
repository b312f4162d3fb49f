"""Results and tables as plain text for a terminal."""

from collections.abc import Iterable, Sequence

from ipmatch.market.measures import Placement, ordinal
from ipmatch.market.names import printable
from ipmatch.market.people import People
from ipmatch.reports.changes import CHANGE_HEADINGS, change_rows
from ipmatch.reports.summary import (
    EXTRA_SEAT_HEADINGS,
    POLICY_HEADINGS,
    Summary,
    extra_seat_rows,
    extra_seats_note,
    policy_rows,
)
from ipmatch.result import NOT_CHOSEN, Result, facts, seating_of

_MAX_PAIRS_SHOWN = 40  # a larger matching is only summarised
_MAX_CHANGES_SHOWN = 60


def result_text(result: Result) -> str:
    """Return a result's summary, its pairs if they are few, and the tables of `allocate`."""
    is_allocation = result._record.procedure is not None
    parts = [aligned(Summary(result).facts() if is_allocation else facts(result))]
    if result.matching and len(result.matching) <= _MAX_PAIRS_SHOWN:
        parts.append(aligned(_pair_rows(result)))
    changes = change_rows(result)
    parts.append(_table(CHANGE_HEADINGS, changes[:_MAX_CHANGES_SHOWN]))
    if len(changes) > _MAX_CHANGES_SHOWN:
        parts.append(f"The workbook, the report and --json list all {len(changes):,} changes.")
    parts.append(_table(EXTRA_SEAT_HEADINGS, extra_seat_rows(result)))
    parts.append(extra_seats_note(result))
    parts.append(_table(POLICY_HEADINGS, policy_rows(result)))
    return "\n\n".join(filter(None, parts))


def _table(headings: Sequence[str], rows: list[Sequence[object]]) -> str:
    """Return the table without a last column that is empty, or "" if it has no rows."""
    if not rows:
        return ""
    width = len(headings) if any(row[-1] for row in rows) else -1
    return aligned(row[:width] for row in (headings, *rows))


def _pair_rows(result: Result) -> list[Sequence[object]]:
    """Return a table with each matched applicant or roommate, its partner, and the choice."""
    label = People(result.instance).label
    seating = seating_of(result)
    assigned = {entry[:2] for entry in seating.market.assigned_entries}

    def choice_text(row: Placement) -> str:
        if row.choice:
            return f"{ordinal(row.choice)} choice"
        return "assigned" if row[:2] in assigned else NOT_CHOSEN

    return [
        [label(row.agent), label(row.partner), choice_text(row)]
        for row in seating.placements
        if row.partner is not None
    ]


def aligned(rows: Iterable[Iterable[object]]) -> str:
    """Return rows of equal length as lines of text, with each column aligned on the left."""
    cells = [list(map(_cell_text, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    return "\n".join(lines)


def _cell_text(cell: object) -> str:
    if cell is None:
        return "-"
    if isinstance(cell, float):
        return f"{cell:.4f}"
    return printable(cell)


def ratio_cell(low: float | None, high: float | None) -> str | float | None:
    """Return a table's cell for a ratio between two bounds: the ratio itself if they agree."""
    if low == high:
        return low
    return f"{low:.4f} to {high:.4f} (unproven)"
