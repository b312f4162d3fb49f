"""Exact optimisation of stable matchings with ties and incomplete lists.

Every public name is available from this package. Each is imported on first use, so that
`import ipmatch` does not wait for NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# A public name stands in three lists, which a test keeps in step. Type checkers and the API
# reference read these imports and `__all__` without running the file, so both are written out.
# `_MODULE_OF` does the importing at run time.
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
    from ipmatch.modelling.model import Model
    from ipmatch.models.export import export
    from ipmatch.reading import read, read_sheets
    from ipmatch.reports.explanations import explain
    from ipmatch.reports.inspection import inspect
    from ipmatch.reports.notices import write_notices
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

_SUBMODULES = ("algorithms", "plotting")
_MODULE_OF = {
    "Decision": "ipmatch.result",
    "InputError": "ipmatch.market.errors",
    "InputWarning": "ipmatch.market.errors",
    "Instance": "ipmatch.market.instance",
    "IpmatchError": "ipmatch.market.errors",
    "Matching": "ipmatch.market.matching",
    "Model": "ipmatch.modelling.model",
    "NotApplicableError": "ipmatch.market.errors",
    "OneSidedEntriesWarning": "ipmatch.market.errors",
    "Result": "ipmatch.result",
    "SolverError": "ipmatch.market.errors",
    "StudyError": "ipmatch.market.errors",
    "allocate": "ipmatch.allocating",
    "blocking_pairs": "ipmatch.market.checker",
    "compare": "ipmatch.comparing",
    "count_stable_matchings": "ipmatch.enumerating",
    "decide": "ipmatch.deciding",
    "egalitarian_cost": "ipmatch.market.measures",
    "explain": "ipmatch.reports.explanations",
    "export": "ipmatch.models.export",
    "from_networkx": "ipmatch.formats.graphs",
    "generate": "ipmatch.studies.generators",
    "independent_set": "ipmatch.independent_sets",
    "inspect": "ipmatch.reports.inspection",
    "read": "ipmatch.reading",
    "read_graph": "ipmatch.formats.graphs",
    "read_matching": "ipmatch.sheets.pairs",
    "read_sheets": "ipmatch.reading",
    "run": "ipmatch.running",
    "solve": "ipmatch.solving",
    "stable_matchings": "ipmatch.enumerating",
    "study": "ipmatch.studies.study",
    "verify": "ipmatch.verifying",
    "worst_case": "ipmatch.studies.worst_case",
    "write": "ipmatch.formats.registry",
    "write_matching": "ipmatch.formats.matchings",
    "write_notices": "ipmatch.reports.notices",
    "write_report": "ipmatch.reports.page",
    "write_workbook": "ipmatch.reports.workbook",
}

__all__ = [
    "Decision",
    "InputError",
    "InputWarning",
    "Instance",
    "IpmatchError",
    "Matching",
    "Model",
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
    "write_notices",
    "write_report",
    "write_workbook",
]


def __getattr__(name: str) -> object:
    """Import a public name. Python calls this only for a name that is not yet in the module."""
    if name in _SUBMODULES:
        return import_module(f"ipmatch.{name}")
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'ipmatch' has no attribute {name!r}")
    value = getattr(import_module(_MODULE_OF[name]), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
