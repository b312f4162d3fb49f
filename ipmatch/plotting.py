"""Pictures of instances, matchings and the reduction. They need the extra `plot`."""

import math
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ipmatch.algorithms.reduction import Reduction
from ipmatch.market.checker import blocking_keys
from ipmatch.market.errors import InputError, missing_extra
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Pairs, keys_of
from ipmatch.market.names import printable

try:
    from matplotlib import pyplot
    from matplotlib.lines import Line2D
except ImportError:
    raise missing_extra("matplotlib", "plot") from None

if TYPE_CHECKING:
    import networkx

__all__ = ["draw", "draw_reduction"]

_MOST_AGENTS = 400
_MOST_LABELLED_PAIRS = 60
_STYLES: dict[str, dict[str, Any]] = {
    "acceptable": {"color": "#b8c0ca", "linewidth": 1, "zorder": 1},
    "matched": {"color": "#1f6fc4", "linewidth": 3, "zorder": 2},
    "blocking": {"color": "#d1495b", "linewidth": 2, "linestyle": "--", "zorder": 2},
}
_Point = tuple[float, float]


def draw(
    instance: Instance, matching: Pairs | None = None, *, stability: str = "weak", ax: Any = None
) -> Any:
    """The acceptability graph, with the matching and its blocking pairs if one is given.

    The number near an agent is the rank, from 0, that it gives the other end. Returns the axes.
    """
    market = market_of(instance)
    if market.n > _MOST_AGENTS:
        raise InputError(f"{market.n:,} agents are too many to draw; the limit is {_MOST_AGENTS}")
    if ax is None:
        rows = max(len(market.left), len(market.right))
        size = (6, min(1 + 0.7 * rows, 20)) if market.two_sided else (6, 6)
        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    kinds = _draw_market(ax, market, _positions(market), matching, stability, show_ranks=True)
    if len(kinds) > 1:
        handles = [Line2D([], [], label=kind, **_STYLES[kind]) for kind in _STYLES if kind in kinds]
        ax.legend(
            handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False
        )
    return ax


def draw_reduction(
    graph: "networkx.Graph", size: int, vertices: Iterable[Hashable] | None = None
) -> Any:
    """A graph beside its instance, with an independent set and its matching. Returns the figure."""
    import networkx

    reduction = Reduction(graph, size)
    market = market_of(reduction.instance)
    if market.n > _MOST_AGENTS:
        raise InputError(f"the reduction has {market.n:,} agents, too many to draw")
    chosen = None if vertices is None else list(vertices)
    figure, (left, right) = pyplot.subplots(
        1, 2, figsize=(13, 5.5), width_ratios=(1, 3), layout="constrained"
    )
    where = networkx.circular_layout(graph)
    for number, (a, b) in enumerate(graph.edges(), 1):
        left.plot(*zip(where[a], where[b], strict=True), **_STYLES["acceptable"])
        left.text(*(0.6 * where[a] + 0.4 * where[b]), f"e{number}", color="#566", ha="center")
    for number, vertex in enumerate(graph, 1):
        label = f"v{number}" if str(vertex) == str(number) else f"v{number}: {vertex}"
        _node(left, where[vertex], label, "#9cc7f5" if vertex in (chosen or ()) else "white")
    left.set(aspect="equal", title="graph", xlim=(-1.3, 1.3), ylim=(-1.3, 1.3))
    left.axis("off")
    matching = None if chosen is None else reduction.matching_from(chosen)
    _draw_market(right, market, _layers(market), matching, "weak", show_ranks=False)
    right.set_title(f"instance, with target size {reduction.target}")
    return figure


def _positions(market: Market) -> list[_Point]:
    if not market.two_sided:
        angles = (2 * math.pi * agent / market.n for agent in range(market.n))
        return [(math.sin(angle), math.cos(angle)) for angle in angles]
    sides = enumerate((market.left, market.right))
    return [(x, -(row + 0.5) / len(side)) for x, side in sides for row in range(len(side))]


def _layers(market: Market) -> list[_Point]:
    """The reduction's agents in rows by role, selectors at the top and edges at the bottom."""
    roles = ["edge end" if "u" in str(name)[1:] else str(name)[0] for name in market.names]
    # Each role's height, and the stretch of the width that it is spread over.
    bands = {
        "t": (4, 0.1, 0.6), "s": (3, 0.75, 1.05), "w": (3, 0, 0.7), "u": (2, 0.1, 1),
        "edge end": (1, 0, 1), "e": (0, -0.03, 0.97), "f": (0, 0.03, 1.03),
    }  # fmt: skip
    points: list[_Point] = []
    for agent, role in enumerate(roles):
        y, low, high = bands[role]
        points.append(
            (low + (high - low) * (roles[:agent].count(role) + 0.5) / roles.count(role), y)
        )
    return points


def _draw_market(
    ax: Any,
    market: Market,
    where: list[_Point],
    matching: Pairs | None,
    stability: str,
    show_ranks: bool,
) -> set[str]:
    keys = np.flatnonzero(market.mirror > np.arange(len(market.mirror))).tolist()
    kinds = dict.fromkeys(keys, "acceptable")
    if matching is not None:
        matched = keys_of(market, matching)
        kinds |= dict.fromkeys(matched.tolist(), "matched")
        kinds |= dict.fromkeys(blocking_keys(market, matched, stability).tolist(), "blocking")
    points = np.array(where)
    for key, kind in kinds.items():
        ax.plot(*points[[market.owner[key], market.target[key]]].T, **_STYLES[kind])
        if show_ranks and len(keys) <= _MOST_LABELLED_PAIRS:
            for entry in (key, market.mirror[key]):
                spot = 0.8 * points[market.owner[entry]] + 0.2 * points[market.target[entry]]
                box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
                ax.text(*spot, market.rank[entry], size=9, ha="center", va="center", bbox=box)
    for agent, name in enumerate(market.names):
        seats = "" if market.capacity[agent] == 1 else f" [{market.capacity[agent]}]"
        _node(ax, where[agent], f"{name}{seats}", "white" if agent in market.left else "#eef1f5")
    ax.update_datalim(points.reshape(-1, 2))
    ax.margins(0.1)
    ax.axis("off")
    return set(kinds.values())


def _node(ax: Any, point: Any, label: str, colour: str) -> None:
    box = {"boxstyle": "round,pad=0.35", "facecolor": colour, "edgecolor": "#1d2733"}
    ax.text(
        *point, printable(label), ha="center", va="center", bbox=box, zorder=4, parse_math=False
    )
