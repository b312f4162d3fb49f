"""Independent Set as a largest stable matching: Theorem 13.1 of Chen and Manlove."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING

from ipmatch.market import limits
from ipmatch.market.checker import blocking_pairs, checked_matching
from ipmatch.market.errors import InputError, quoted
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.matching import Matching, Pairs, keys_of

if TYPE_CHECKING:
    import networkx


class Reduction:
    """`instance` has a stable matching of size `target` iff `size` vertices are independent.

    Agents are named as in Figure 13.2, with vertices and edges numbered from 1 in the graph's
    order; `e3u5` is the worker of edge 3 at vertex 5. Only firms have ties.
    """

    def __init__(self, graph: "networkx.Graph", size: int) -> None:
        limits.require_integer("the size", size)
        require_simple(graph)
        self.graph, self.size = graph, size
        self._number = {vertex: i for i, vertex in enumerate(graph, 1)}
        self._edges = [sorted((self._number[a], self._number[b])) for a, b in graph.edges()]
        n, m = len(self._number), len(self._edges)
        self.target = n + 2 * m + size
        require_room(n, m, size)

        vertices, selectors = range(1, n + 1), range(1, size + 1)
        workers: dict[str, list[object]] = {}
        firms: dict[str, list[object]] = {f"u{i}": [f"w{i}"] for i in vertices}
        for i in vertices:
            workers[f"w{i}"] = [*(f"t{z}" for z in selectors), f"u{i}"]
        for z in selectors:
            workers[f"s{z}"] = [f"u{i}" for i in vertices]
            firms[f"t{z}"] = [[f"w{i}" for i in vertices]]
        for j, ends in enumerate(self._edges, 1):
            for i in ends:
                workers[f"e{j}u{i}"] = [f"e{j}", f"u{i}", f"f{j}"]
                firms[f"u{i}"].append(f"e{j}u{i}")
            firms[f"e{j}"] = [[f"e{j}u{i}" for i in ends]]
            firms[f"f{j}"] = [f"e{j}u{i}" for i in ends]
        for i in vertices:
            firms[f"u{i}"] += [f"s{z}" for z in selectors]
        self.instance = Instance.two_sided(workers, firms)

    def matching_from(self, vertices: Iterable[Hashable]) -> Matching:
        """The stable matching of size `target` that an independent set stands for."""
        vertices = set(vertices)
        require_independent(self.graph, vertices)
        if len(vertices) != self.size:
            raise InputError(f"expected {self.size} vertices, not {len(vertices)}")
        chosen = {self._number[vertex] for vertex in vertices}
        pairs = [(f"w{i}", f"u{i}") for i in self._number.values() if i not in chosen]
        for z, i in enumerate(sorted(chosen), 1):
            pairs += [(f"w{i}", f"t{z}"), (f"s{z}", f"u{i}")]
        for j, ends in enumerate(self._edges, 1):
            happy, other = ends if ends[0] in chosen else ends[::-1]
            pairs += [(f"e{j}u{happy}", f"e{j}"), (f"e{j}u{other}", f"f{j}")]
        return checked_matching(self.instance, keys_of(market_of(self.instance), pairs))

    def independent_set_from(self, matching: Pairs) -> list[Hashable]:
        """The vertices whose firms took a selector, in a stable matching of size `target`."""
        matching = Matching(matching)
        if blocking_pairs(self.instance, matching) or len(matching) != self.target:
            raise InputError(f"expected a stable matching of size {self.target}")
        selected = {firm for worker, firm in matching if str(worker).startswith("s")}
        vertices = [vertex for vertex, i in self._number.items() if f"u{i}" in selected]
        require_independent(self.graph, vertices)
        return vertices


def require_room(n: int, m: int, size: int) -> None:
    """Refuse a reduction of n vertices and m edges that would pass the size limits."""
    limits.require_size(2 * (n + 2 * m + size), 4 * n * size + 2 * n + 12 * m)


def require_simple(graph: "networkx.Graph") -> None:
    import networkx

    if not isinstance(graph, networkx.Graph) or graph.is_directed():
        raise InputError("expected an undirected networkx graph")
    for vertex in networkx.nodes_with_selfloops(graph):
        raise InputError(f"vertex {quoted(vertex)} has a loop; the reduction needs a simple graph")


def require_independent(graph: "networkx.Graph", vertices: Iterable[Hashable]) -> None:
    vertices = list(vertices)
    for vertex in vertices:
        if vertex not in graph:
            raise InputError(f"{quoted(vertex)} is not a vertex of the graph")
    for a, b in graph.subgraph(vertices).edges():
        raise InputError(f"the set is not independent: {quoted(a)} and {quoted(b)} are adjacent")
