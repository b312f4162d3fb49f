"""Presolve: deleting pairs that are in no stable matching.

A graph goes in, and a graph with fewer pairs and exactly the same stable matchings comes out.

Two rules each show that some agent is full, in every weakly stable matching, with partners from the
first tiers of its list. They mark the agent as `always_full`, and delete the rest of its list.
linear_rule.py has the quick one and hall_rule.py the stronger one, each with its argument. A market
with supervisors has three rules of its own, in supervised.py.

No stable matching is lost, since none has a deleted pair. None is gained either. Each argument uses
only pairs that are kept, so the agent is also full within those tiers in a matching that is stable
after the deletion. It strictly prefers its partners to everyone deleted, so no deleted pair blocks.

Strongly stable and super-stable matchings are weakly stable, so this holds for all three notions,
and thus for every objective and for counting. The caller must not presolve where pairs may block,
or under rules that change what blocks. "Presolve" in docs/presolve.md lists those.
"""

from collections.abc import Callable
from dataclasses import replace

from ipmatch.market.graph import PairGraph
from ipmatch.solver.presolve.findings import Finding
from ipmatch.solver.presolve.hall_rule import apply_hall_rule
from ipmatch.solver.presolve.linear_rule import apply_linear_rule
from ipmatch.solver.presolve.supervised import presolve_supervised


def presolve(
    graph: PairGraph,
    stopped: Callable[[], bool] = lambda: False,
    findings: list[Finding] | None = None,
) -> PairGraph:
    """Return the graph without the pairs that the rules show to be in no stable matching.

    Args:
        graph: The pairs that are still possible.
        stopped: Says when to give up. The result is then still right, but has more pairs.
        findings: If given, findings that an agent is full are appended to it, in order, for a
            certificate. They are only hints: they may repeat, and each rule keeps at most two for
            each entry. The rules for supervisors report none.
    """
    if graph.limits is not None:
        has_supervisors = len(graph.limits.max_load) > 0
        if has_supervisors:
            return presolve_supervised(graph, graph.limits, stopped)
    graph = apply_linear_rule(graph, findings)
    if not graph.strict:
        graph = apply_hall_rule(graph, stopped, findings)
    return replace(graph, is_presolved=not stopped())
