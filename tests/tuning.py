"""Thresholds under which small instances go the way of large ones."""

from dataclasses import replace

from ipmatch.solver import settings

EAGER = {
    "small": 0,
    "large": 8,  # so that both relaxations get their share
    "agents_per_blocking_pair": 0,
    "slice_steps": 50,
    "batch": 1,
    "first_patience": 1,
    "most_patience": 80,
    "steps_per_lp_pair": 1,
    "turns_before_trees": 2,
    "sweeps": 0.3,
}


def tune(monkeypatch, **numbers):
    monkeypatch.setattr(settings, "TUNING", replace(settings.TUNING, **numbers))
