"""Setting the solver's parameters by name, and values under which small instances go the way of
large ones."""

import sys

import ipmatch.solving  # noqa: F401  (it imports every class of parameters)
from ipmatch.solver import settings
from ipmatch.solver.plan import PLAN

EAGER = {
    "small_pairs": 0,
    "large_pairs": 8,  # so that both relaxations get their share
    "agents_per_blocking_pair": 0,
    "low_rank_agents_per_blocking_pair": 0,
    "batch_steps": 50,
    "min_part_pairs": 1,
    "first_round": 1,
    "longest_round": 80,
    "parallel_round_length": 40,
    "steps_per_lp_pair": 1,
    "steps_per_repair_pair": 1,
    "search_head_start": 1,
    "batches_before_neighbourhoods": 2,
    "sweep_factor": 0.3,
}
PARAMS = {
    value
    for module_name, module in list(sys.modules.items())
    if module_name.startswith("ipmatch.solver.")
    for name, value in vars(module).items()
    if name.endswith("Params") and hasattr(value, "_fields")
}


def tuned(tuning, disabled=None, **values):
    for field, value in values.items():
        (kind,) = (kind for kind in PARAMS if field in kind._fields)
        tuning = tuning.with_params(tuning.params(kind)._replace(**{field: value}))
    return tuning if disabled is None else settings.Tuning(tuple(disabled), tuning.overrides)


def tune(monkeypatch, **values):
    monkeypatch.setattr(settings, "DEFAULT_TUNING", tuned(settings.DEFAULT_TUNING, **values))


def all_stages_but(*kept):
    assert set(kept) <= {stage.name for stage in PLAN.stages}
    return [stage.name for stage in PLAN.stages if stage.name not in kept]
