"""Graphs: DIMACS files and edge lists, and instances from networkx."""

import re
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any

from ipmatch.formats.source import FilePath, Source
from ipmatch.formats.tokens import uncommented, whole_number
from ipmatch.market import limits
from ipmatch.market.draft import Draft, build, checked_capacity
from ipmatch.market.errors import InputError, quoted
from ipmatch.market.instance import Instance
from ipmatch.market.names import loose_key

if TYPE_CHECKING:
    import networkx

_Rows = list[tuple[int, list[str]]]
_HEADINGS = {("source", "target"), ("from", "to"), ("node1", "node2"), ("src", "dst")}


def read_graph(path: FilePath, *, encoding: str | None = None) -> "networkx.Graph":
    """A simple graph from a DIMACS file or an edge list. Vertices are strings."""
    return parse_graph(Source.open(path, encoding))


def parse_graph(
    source: Source, admit: Callable[[int, int], None] = limits.require_size
) -> "networkx.Graph":
    """`admit` may refuse the numbers of vertices and edges, before anything is built."""
    import networkx

    lines = (re.sub(r"^\s*%.*|\{.*", "", line) for line in uncommented(source.text).split("\n"))
    split = (re.findall(r'"[^"]*"|[^\s,;]+', line) for line in lines)
    rows = [
        (number, [w.strip('"') for w in words]) for number, words in enumerate(split, 1) if words
    ]
    is_dimacs = any(words[0].lower() == "p" and len(words) == 4 for _, words in rows)
    vertices, edges = _dimacs(source, rows) if is_dimacs else _edge_list(source, rows)
    try:
        admit(len(vertices), len(edges))
    except InputError as error:
        line = next((line for line, words in rows if words[0].lower() == "p"), None)
        raise source.error(f"the graph is too large: {error}", line) from None
    graph = networkx.Graph()
    graph.add_nodes_from(map(str, vertices))
    for line, (a, b) in edges:
        if a == b:
            raise source.error(f"vertex {quoted(a)} is joined to itself", line)
        graph.add_edge(a, b)
    return graph


def _dimacs(source: Source, rows: _Rows) -> tuple[Sequence[object], _Rows]:
    rows = [(line, words) for line, words in rows if words[0][0].lower() not in "cn"]
    (header_line, header), *rows = rows
    n, m = map(whole_number, header[2:]) if len(header) == 4 else (None, None)
    if header[0].lower() != "p" or n is None or m is None or min(n, m) < 0:
        raise source.error("expected `p edge VERTICES EDGES`", header_line)
    limits.require_size(n, m, source.name, header_line)
    edges = []
    for line, words in rows:
        if words[0].lower() != "e" or len(words) not in (3, 4):
            raise source.error("expected `e VERTEX VERTEX`", line)
        ends = [whole_number(word) for word in words[1:3]]
        for word, end in zip(words[1:3], ends, strict=True):
            if end is None or not 1 <= end <= n:
                raise source.error(f"unknown vertex {quoted(word)}: they run from 1 to {n}", line)
        edges.append((line, list(map(str, ends))))
    if len(edges) < m and 2 * len(edges) != m:  # some files count each edge from both ends
        cause = f"the header promises {m:,} edges, but the file ends after {len(edges):,}"
        raise source.error(cause, rows[-1][0] if rows else header_line)
    return range(1, n + 1), edges


def _edge_list(source: Source, rows: _Rows) -> tuple[list[str], _Rows]:
    """A line with one name is a vertex, and a third column is a weight."""
    if rows and tuple(word.lower() for word in rows[0][1][:2]) in _HEADINGS:
        rows = rows[1:]
    if not rows:
        raise source.error("the file has no vertices", 1)
    spelling: dict[str, str] = {}
    edges = []
    for line, words in rows:
        if (
            len(words) > 3
            or (len(words) == 3 and words[0] == "e")
            or (words[2:] and not re.fullmatch(r"[-+.\deE]+", words[2]))
        ):
            raise source.error(
                "expected two vertices, or a DIMACS file with its `p edge` line", line
            )
        ends = [spelling.setdefault(loose_key(w) if w[:1].isdigit() else w, w) for w in words[:2]]
        if len(ends) == 2:
            edges.append((line, ends))
    limits.require_size(len(spelling), len(edges), source.name)
    return list(spelling.values()), edges


def from_networkx(graph: "networkx.Graph") -> Instance:
    """An instance from a graph like that of `Instance.to_networkx`, or from a directed graph.

    An edge has `ranks`, a dictionary by its two ends; an arc has its tail's `rank`. Lower is
    better, and without ranks everyone is indifferent. If the nodes have `bipartite` 0 or 1 there
    are two sides, and right nodes may have a `capacity`.
    """
    if not hasattr(graph, "is_directed") or graph.is_multigraph():
        raise InputError("expected a networkx Graph or DiGraph")
    sides = dict(graph.nodes(data="bipartite"))
    two_sided = any(side is not None for side in sides.values())
    tagged = two_sided and all(
        isinstance(node, tuple) and len(node) == 2 and node[0] in ("left", "right")
        for node in graph
    )

    def name(node: Any) -> Hashable:
        return node[1] if tagged else node

    drafts = [Draft(), Draft()]
    for node, side in sides.items():
        if two_sided and side not in (0, 1):
            raise InputError(f"node {quoted(node)} needs `bipartite` 0 or 1, like the others")
        tiers: dict[float, list[Hashable]] = {}
        for other, data in graph[node].items():
            if two_sided and sides[other] == side:
                raise InputError(f"{quoted(node)} and {quoted(other)} are on the same side")
            try:
                rank = float(data["ranks"][node] if "ranks" in data else data.get("rank", 0))
            except (KeyError, TypeError, ValueError):
                raise InputError(f"{quoted(node)} has no usable rank for {quoted(other)}") from None
            tiers.setdefault(rank, []).append(name(other))
        draft = drafts[side == 1]
        draft.add_tiers(name(node), [tiers[rank] for rank in sorted(tiers)])
        draft.capacities[-1] = checked_capacity(graph.nodes[node].get("capacity", 1), name(node))
        if side != 1 and draft.capacities[-1] != 1:
            raise InputError(f"only right agents have capacities, not {quoted(node)}")
    return Instance(build(drafts[0], drafts[1] if two_sided else None))
