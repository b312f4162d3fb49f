"""Why there is no solution: a small set of rules that clash, and a weaker notion that has one."""

from dataclasses import replace
from typing import Any

from ipmatch.market.clock import Clock, supervise
from ipmatch.market.errors import quoted, some
from ipmatch.market.limits import MAX_CAPACITY
from ipmatch.market.market import Market
from ipmatch.market.objectives import size_objective
from ipmatch.market.problem import Problem
from ipmatch.solver.pipeline import Pipeline
from ipmatch.solver.settings import Settings

Item = tuple[str, Any]
_WEAKER = {"super": "strong", "strong": "weak", "weak": "envy-free", "envy-free": "none"}


class Inquiry:
    def __init__(self, market: Market, problem: Problem, settings: Settings, clock: Clock) -> None:
        self.market, self.problem = market, replace(problem, may_block=False)
        self.settings = replace(settings, plain=False)
        self.clock = Clock(min(clock.seconds_left(), settings.tuning.inquiry_seconds))
        if problem.may_block:
            self.problem = replace(self.problem, stability="none")
        rules = market.rules
        self.items: list[Item] = [
            *(("minimums", item) for item in rules.minimums),
            *(("limit", s) for s in rules.supervisors),
            *(("least", s) for s in rules.supervisors if s.minimum),
            *(
                (kind, item)
                for kind in ("assigned", "excluded", "groups")
                for item in getattr(rules, kind)
            ),
            *((kind, key) for kind in ("forced", "forbidden") for key in getattr(problem, kind)),
        ]

    def weaker_notion(self) -> str | None:
        notion = self.problem.stability
        while notion := _WEAKER.get(notion, ""):
            is_sure = not self.items and (
                notion != "strong" if self.market.two_sided else notion == "none"
            )
            is_defined = notion != "envy-free" or (
                self.market.two_sided and not self.market.rules.groups
            )
            if is_defined and (
                is_sure
                or (
                    (self.items or self.market.two_sided) and self._has_solution(self.items, notion)
                )
            ):
                return notion
        return None

    def clash(self) -> str:
        """Rules are dropped in ever smaller batches, each time with a proof that the rest clash."""
        kept, size = self.items, len(self.items)
        while size and not self.clock.stopped():
            at = 0
            while at < len(kept) and not self.clock.stopped():
                rest = kept[:at] + kept[at + size :]
                if self._has_solution(rest, self.problem.stability) is False:
                    kept = rest
                else:
                    at += size
            size = 0 if size == 1 else (min(size, len(kept)) + 1) // 2
        return some(list(map(self._words, kept)), 8)

    def _has_solution(self, items: list[Item], stability: str) -> bool | None:
        kept, rules = set(items), self.market.rules

        def those(kind: str) -> tuple[Any, ...]:
            return tuple(item for own, item in items if own == kind)

        supervisors = tuple(
            s._replace(
                capacity=s.capacity if ("limit", s) in kept else MAX_CAPACITY,
                minimum=s.minimum * (("least", s) in kept),
            )
            for s in rules.supervisors
        )
        chosen: Any = {kind: those(kind) for kind in ("minimums", "assigned", "excluded", "groups")}
        market = replace(self.market, rules=replace(rules, supervisors=supervisors, **chosen))
        problem = Problem(stability, those("forced"), those("forbidden"))
        pipeline = Pipeline(
            market, problem, [size_objective(market)], self.settings, self.clock, goal=0
        )
        supervise(pipeline.run, self.clock)
        return True if pipeline.best() is not None else False if pipeline.current.closed else None

    def _words(self, item: Item) -> str:
        (kind, what), market, label = item, self.market, self.market.label
        if kind in ("forced", "forbidden"):
            what = market.owner[what], market.target[what]
        if kind == "minimums":
            return f"{label(what[0])} needs at least {what[1]}" + " if it opens" * (
                not market.rules.hard
            )
        if kind in ("limit", "least"):
            return f"{quoted(what.name)} takes " + (
                f"at most {what.capacity}" if kind == "limit" else f"at least {what.minimum}"
            )
        if kind == "groups":
            return (
                f"{' and '.join(map(label, what.members))} are a "
                f"{'team' if what.is_team else 'couple'}"
            )
        return f"{label(what[0])} with {label(what[1])} is {kind}"
