"""The arguments of `allocate`, completed by what a workbook or an announced allocation recorded."""

import secrets
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ipmatch.allocating.announced import Sequel, read_announced
from ipmatch.formats.allocation_record import SavedAllocation
from ipmatch.formats.source import FilePath
from ipmatch.market.announcement import MOVES, Announcement
from ipmatch.market.errors import InputError, InputWarning, require_choice
from ipmatch.market.instance import Instance, market_of, origin_of
from ipmatch.market.names import Name
from ipmatch.market.objectives import objective_names
from ipmatch.market.policies import BEST, CUSTOM, POLICIES, Policy
from ipmatch.market.tickets import checked_seed
from ipmatch.result import Level, Procedure, Record, Result
from ipmatch.solver.settings import Settings
from ipmatch.solving import SolveOptions

_NUM_LOTTERY_SEEDS = 10**9  # from which one is drawn, if none is given


def policy_of(name: str | None, objective: str | Sequence[str] | None) -> Policy | None:
    """Return the policy that has this name or these objectives, or None if neither is given."""
    if objective is None:
        if name is not None:
            require_choice("policy", name, POLICIES)
        return POLICIES.get(name or "")
    if name is not None:
        raise InputError("a policy has objectives of its own; give --policy or --objective")
    text = ",".join(objective_names(objective))
    alike = (policy for policy in POLICIES.values() if policy.objective == text)
    return next(alike, Policy(CUSTOM, text))


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the caller of `allocate` asks for, as it documents. None means "not given".

    Attributes:
        announcement: That of the later round which is being repeated.
    """

    policy: Policy | None = None
    lottery: int | str | None = None
    place_everyone: bool = False
    stability: str | None = None
    after: FilePath | Result | None = None
    moves: str | None = None
    announcement: Announcement | None = None
    forced: tuple[Sequence[Name], ...] = ()
    forbidden: tuple[Sequence[Name], ...] = ()
    threads: int | None = None
    solver: str = "auto"
    progress: Callable[[Level], object] | None = None
    compare_policies: bool = False
    what_ifs: bool = True
    reasons: bool = True

    def repeating(self, saved: SavedAllocation, file: str) -> "Request":
        """Return the request to repeat a saved allocation. What this one gives counts instead."""
        record = saved.record
        if record.procedure is None:
            raise InputError("allocate did not make this workbook, so it cannot repeat it", file)
        market = market_of(saved.instance)
        return replace(
            self._inheriting(record),
            place_everyone=self.place_everyone or record.procedure.place_everyone,
            announcement=record.announcement,
            forced=(*self.forced, *market.pair_names(record.forced)),
            forbidden=(*self.forbidden, *market.pair_names(record.forbidden)),
        )

    def _inheriting(self, record: Record) -> "Request":
        """Take the seed, the policy and the notion of stability from the record, unless given."""
        procedure = record.procedure or Procedure(BEST)
        return replace(
            self,
            lottery=record.lottery if self.lottery is None else self.lottery,
            policy=self.policy or procedure.policy,
            stability=self.stability or procedure.stability,
        )

    def resolved(self, instance: Instance) -> tuple[Instance, Procedure, SolveOptions]:
        """Return the instance with any further warnings, what to do, and the solver's options."""
        request = self
        if not instance.is_two_sided and (self.after is not None or self.place_everyone):
            raise InputError("--after and --place-everyone need two sides, and these are roommates")
        if self.moves is not None:
            require_choice("rule for moves", self.moves, MOVES)
        if self.after is not None:
            instance, request = self._with_announcement(instance, self.after)
        announcement = request.announcement
        if self.moves is not None:
            if announcement is None:
                raise InputError("--moves is for a later round; give --after too")
            announcement = replace(announcement, moves=self.moves)
        seed = request.lottery
        options = SolveOptions(
            stability=request.stability or "weak",
            threads=self.threads,
            solver=self.solver,
            forced=self.forced,
            forbidden=self.forbidden,
            progress=self.progress,
            lottery=checked_seed(secrets.randbelow(_NUM_LOTTERY_SEEDS) if seed is None else seed),
            is_unplaced_cost_equal=True,
        )
        Settings.of(self.solver, False, self.threads, 0)  # the lottery alone would not check them
        policy = request.policy or BEST
        return (
            instance,
            Procedure(policy, request.stability, self.place_everyone, announcement),
            options,
        )

    def _with_announcement(
        self, instance: Instance, after: FilePath | Result
    ) -> tuple[Instance, "Request"]:
        announced = read_announced(after, market_of(instance))
        sequel = Sequel(announced, instance)
        announcement = sequel.announcement()
        decisions = SolveOptions(forced=self.forced, forbidden=self.forbidden)
        today = sequel.with_warnings(announcement, decisions)
        for message in origin_of(today).warnings[len(origin_of(instance).warnings) :]:
            warnings.warn(message, InputWarning, stacklevel=5)  # the caller of `allocate`
        record = (
            Record(lottery=announced.seed) if announced.saved is None else announced.saved.record
        )
        return today, replace(self._inheriting(record), announcement=announcement)
