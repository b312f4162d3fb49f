"""A result in words, for the terminal, the notebook and the report."""

from collections.abc import Iterable, Sequence

from ipmatch.market import markup
from ipmatch.market.errors import counted, some
from ipmatch.market.instance import describe, profile_of
from ipmatch.market.matching import keys_of
from ipmatch.market.measures import Placement, choice_counts, ordinal, placements
from ipmatch.market.names import printable
from ipmatch.result import Level, Result

_SHOWN_PAIRS = 40


def placements_of(result: Result) -> list[Placement]:
    profile = profile_of(result.instance)
    return placements(profile, keys_of(profile, result.matching or ()))


def proof_status(result: Result) -> str:
    stopped = {"finished": "", "time-limit": "; the time ran out", "interrupted": "; interrupted"}
    meaning = {
        "optimal": "proven best",
        "feasible": "stable, not proven best" if result.stable else "not proven best",
        "infeasible": "proven",
        "unknown": "no matching found, and none ruled out",
    }
    return f"{result.status} ({meaning[result.status]}{stopped[result.stop_reason]})"


def facts(result: Result) -> list[tuple[str, str]]:
    profile = profile_of(result.instance)
    rows = [("Instance", describe(profile)), ("Status", proof_status(result))]
    if result.note:
        rows.append(("Why", result.note))
    if result.stability != "weak":
        rows.append(("Stability", result.stability))
    if result.blocking_pairs:
        pairs = [f"{printable(a)} with {printable(b)}" for a, b in result.blocking_pairs]
        rows.append(("NOT STABLE", f"{counted(len(pairs), 'blocking pair')}: {some(pairs)}"))
    if result.status != "infeasible":
        rows += [("Objective", _level_text(level)) for level in result.levels]
    if result.matching is not None:
        placed = placements_of(result)
        counts = [
            f"{ordinal(choice)}: {count:,}" for choice, count in choice_counts(placed).items()
        ]
        alone = [printable(profile.names[agent]) for agent, partner, _ in placed if partner is None]
        rows += [
            ("Size", counted(len(result.matching), "pair")),
            ("Egalitarian cost", f"{result.egalitarian_cost}"),
            ("Choices", some(counts, 12) or "none"),
            ("Unmatched", f"{len(alone):,} ({some(alone, 20)})" if alone else "nobody"),
        ]
        if profile.two_sided:
            empty = int(profile.capacity[profile.n_left :].sum()) - len(result.matching)
            rows.append(("Empty seats", f"{empty:,}"))
    if "nodes" in result.details:
        rows.append(("Search nodes", f"{result.details['nodes']:,}"))
    return [*rows, ("Time", f"{result.seconds:.2f} s ({result.method})")]


def _level_text(level: Level) -> str:
    value = "" if level.value is None else f" = {level.value}"
    unproven = level.bound is not None and level.status != "optimal"
    return level.objective + value + (f", and none can beat {level.bound}" if unproven else "")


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


def result_html(result: Result) -> str:
    pairs = result.matching._repr_html_() if result.matching else ""
    return markup.table(["", ""], facts(result), most=99) + pairs


def aligned(rows: Iterable[Sequence[object]]) -> str:
    """A table for the terminal."""

    def show(cell: object) -> str:
        return (
            "-" if cell is None else f"{cell:.4f}" if isinstance(cell, float) else printable(cell)
        )

    cells = [list(map(show, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
