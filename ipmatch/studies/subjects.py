"""The algorithm under study, ours or a user's, and the judgement of one run of it."""

import importlib
import os
import runpy
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

from ipmatch.comparing import guarantee_of, ratio_interval
from ipmatch.formats.outputs import require_not_output
from ipmatch.market.checker import blocking_pairs
from ipmatch.market.clock import Clock, supervise
from ipmatch.market.errors import InputError, NotApplicableError, quoted, require_choice
from ipmatch.market.instance import Instance
from ipmatch.market.matching import Matching
from ipmatch.market.measures import egalitarian_cost
from ipmatch.result import Result
from ipmatch.running import ALGORITHMS, run

Function = Callable[[Instance], Any]
Algorithms = str | Function | Iterable[str | Function] | Mapping[str, str | Function]
FAULTS = ("unstable", "broke-guarantee")


class Trial(NamedTuple):
    """One run. docs/studies.md lists the values of `status`."""

    status: str
    value: float | None = None
    ratio_low: float | None = None
    ratio_high: float | None = None
    seconds: float | None = None
    message: str = ""


@dataclass(frozen=True)
class Subject:
    name: str
    function: str | Function  # ours go by name
    promise: float | None = None

    def guarantee(self, objective: str) -> float | None:
        if self.promise is None and isinstance(self.function, str):
            return guarantee_of(self.function, objective)
        return self.promise

    def judge(self, instance: Instance, exact: Result, time_limit: float | None) -> Trial:
        clock, outputs = Clock(time_limit), list[Any]()
        try:
            if isinstance(self.function, str):
                outputs.append(run(self.function, instance, time_limit=time_limit))
            else:
                supervise(lambda: outputs.append(self.function(instance)), clock)  # type: ignore[operator]
        except NotApplicableError as error:
            return Trial("not-applicable", message=str(error))
        except (Exception, SystemExit) as error:
            return Trial("error", message=f"{type(error).__name__}: {error}")
        seconds, output = clock.seconds(), outputs[0] if outputs else None
        reason = output.stop_reason if isinstance(output, Result) else clock.reason(bool(outputs))
        if reason == "interrupted":
            raise KeyboardInterrupt
        if reason == "time-limit":
            return Trial("time-limit", seconds=seconds)
        if isinstance(output, Result) and output.status == "unknown":
            return Trial("unknown", seconds=seconds, message=output.note or "")
        output = output.matching if isinstance(output, Result) else output
        return self._judge_output(instance, output, exact)._replace(seconds=seconds)

    def _judge_output(self, instance: Instance, output: Any, exact: Result) -> Trial:
        if output is None and exact.matching is None:
            return Trial("infeasible")
        if output is None:
            return Trial("unstable", message="it returned nothing, but a stable matching exists")
        try:
            matching = Matching(output)
            for a, b in blocking_pairs(instance, matching)[:1]:
                return Trial("unstable", message=f"{quoted(a)} and {quoted(b)} block its matching")
        except InputError as error:
            return Trial("unstable", message=f"it returned no matching: {error}")
        size = (
            len({frozenset(pair) for pair in matching})
            if not instance.is_two_sided
            else len(matching)
        )
        value = size if exact.objective == "max-size" else egalitarian_cost(instance, matching)
        low, high = ratio_interval(value, exact)
        guarantee = self.guarantee(exact.objective)
        if guarantee is not None and low is not None and low > guarantee + 1e-9:
            message = f"its ratio {low:.4f} is above its guarantee {guarantee:.4f}"
            return Trial("broke-guarantee", value, low, high, message=message)
        return Trial("ok", value, low, high)


def subjects_of(algorithms: Algorithms, guarantees: Mapping[str, float] | None) -> list[Subject]:
    if isinstance(algorithms, Mapping):
        named = list(algorithms.items())
    else:
        given = [algorithms] if isinstance(algorithms, str) or callable(algorithms) else algorithms
        named = [
            (a.rpartition(":")[2] if isinstance(a, str) else getattr(a, "__name__", "custom"), a)
            for a in given
        ]
    names = [name for name, _ in named]
    if not names or len(set(names)) < len(names):
        raise InputError("give at least one algorithm, and a different name to each")
    for name, ratio in (guarantees or {}).items():
        require_choice("algorithm", name, names)
        if not isinstance(ratio, Real) or not float(ratio) >= 1:
            raise InputError(f"a guarantee is a ratio of 1 or more, not {quoted(ratio)}")
    return [Subject(name, _function(given), (guarantees or {}).get(name)) for name, given in named]


def _function(given: str | Function) -> str | Function:
    """Text names one of ours, or a user's as `file.py:function` or `module:function`."""
    if callable(given):
        return given
    if not isinstance(given, str) or ":" not in given:
        require_choice("algorithm", given, ALGORITHMS)
        return given
    place, _, name = given.rpartition(":")
    if place.endswith(".py") and os.path.exists(place):
        require_not_output(os.stat(place))
    try:
        found = (
            runpy.run_path(place) if place.endswith(".py") else vars(importlib.import_module(place))
        )
    except Exception as error:
        raise InputError(f"cannot load it: {type(error).__name__}: {error}", place) from None
    if not callable(found.get(name)):
        raise InputError(f"there is no function {quoted(name)}", place)
    return found[name]
