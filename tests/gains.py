"""Which stages have changed a value or a bound. Merely to have run is not enough."""

from contextvars import ContextVar

from ipmatch.solver.stage import Stage
from ipmatch.solver.standing import Standing

_running = ContextVar("stage", default=None)


def record_gains(monkeypatch):
    """A set that gets the name of the innermost stage at work, whenever there is a gain."""
    gains, run_of = set(), Stage.run.__get__

    def named_run(stage):
        def run(job):
            token = _running.set(stage.name)
            try:
                return run_of(stage)(job)
            finally:
                _running.reset(token)

        return run

    def watched(method):
        def call(standing, *arguments):
            before = standing.score, standing.bound
            method(standing, *arguments)
            if (standing.score, standing.bound) != before:
                gains.add(_running.get())

        return call

    monkeypatch.setattr(Stage, "run", property(named_run))
    for name in ("_keep", "raise_bound", "_gather"):
        monkeypatch.setattr(Standing, name, watched(getattr(Standing, name)))
    return gains
