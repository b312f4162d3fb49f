"""Exact optimisation of stable matchings with ties and incomplete lists."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from ipmatch import algorithms, plotting
    from ipmatch.allocating import allocate
    from ipmatch.comparing import compare
    from ipmatch.deciding import decide
    from ipmatch.enumerating import count_stable_matchings, stable_matchings
    from ipmatch.formats.graphs import from_networkx, read_graph
    from ipmatch.formats.matchings import write_matching
    from ipmatch.formats.registry import write
    from ipmatch.independent_sets import independent_set
    from ipmatch.market.checker import blocking_pairs
    from ipmatch.market.errors import (
        InputError,
        InputWarning,
        IpmatchError,
        NotApplicableError,
        OneSidedEntriesWarning,
        SolverError,
        StudyError,
    )
    from ipmatch.market.instance import Instance
    from ipmatch.market.matching import Matching
    from ipmatch.market.measures import egalitarian_cost
    from ipmatch.models.export import export
    from ipmatch.reading import read, read_sheets
    from ipmatch.reports.explanations import explain
    from ipmatch.reports.inspection import inspect
    from ipmatch.reports.page import write_report
    from ipmatch.reports.workbook import write_workbook
    from ipmatch.result import Decision, Result
    from ipmatch.running import run
    from ipmatch.sheets.pairs import read_matching
    from ipmatch.solving import solve
    from ipmatch.studies.generators import generate
    from ipmatch.studies.study import study
    from ipmatch.studies.worst_case import worst_case
    from ipmatch.verifying import verify

# Names are imported on first use, so that `import ipmatch` does not wait for NumPy.
_EXPORTS = {
    "allocating": ("allocate",),
    "reports.workbook": ("write_workbook",),
    "comparing": ("compare",),
    "deciding": ("decide",),
    "enumerating": ("count_stable_matchings", "stable_matchings"),
    "market.errors": (
        "InputError", "InputWarning", "IpmatchError", "NotApplicableError",
        "OneSidedEntriesWarning", "SolverError", "StudyError",
    ),
    "reports.explanations": ("explain",),
    "formats.registry": ("write",),
    "reading": ("read", "read_sheets"),
    "reports.inspection": ("inspect",),
    "formats.graphs": ("from_networkx", "read_graph"),
    "formats.matchings": ("write_matching",),
    "sheets.pairs": ("read_matching",),
    "models.export": ("export",),
    "studies.generators": ("generate",),
    "independent_sets": ("independent_set",),
    "market.instance": ("Instance",),
    "market.matching": ("Matching",),
    "market.measures": ("egalitarian_cost",),
    "reports.page": ("write_report",),
    "result": ("Decision", "Result"),
    "running": ("run",),
    "solving": ("solve",),
    "verifying": ("verify",),
    "market.checker": ("blocking_pairs",),
    "studies.study": ("study",),
    "studies.worst_case": ("worst_case",),
}  # fmt: skip

__all__ = [
    "Decision",
    "InputError",
    "InputWarning",
    "Instance",
    "IpmatchError",
    "Matching",
    "NotApplicableError",
    "OneSidedEntriesWarning",
    "Result",
    "SolverError",
    "StudyError",
    "algorithms",
    "allocate",
    "blocking_pairs",
    "compare",
    "count_stable_matchings",
    "decide",
    "egalitarian_cost",
    "explain",
    "export",
    "from_networkx",
    "generate",
    "independent_set",
    "inspect",
    "plotting",
    "read",
    "read_graph",
    "read_matching",
    "read_sheets",
    "run",
    "solve",
    "stable_matchings",
    "study",
    "verify",
    "worst_case",
    "write",
    "write_matching",
    "write_report",
    "write_workbook",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name in ("algorithms", "plotting"):
        return import_module(f"ipmatch.{name}")
    for module, names in _EXPORTS.items():
        if name in names:
            globals()[name] = getattr(import_module(f"ipmatch.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'ipmatch' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
