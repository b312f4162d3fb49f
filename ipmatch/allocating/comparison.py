"""All the policies on one market, side by side."""

from dataclasses import replace

from ipmatch.allocating.policy_run import PolicyRun
from ipmatch.market.clock import Clock
from ipmatch.market.errors import NotApplicableError, OutOfTimeError
from ipmatch.market.instance import Instance
from ipmatch.market.policies import POLICIES, Policy
from ipmatch.result import Procedure, Result, seating_of
from ipmatch.solving import SolveOptions


def compare_policies(
    instance: Instance, procedure: Procedure, options: SolveOptions, own: Result, clock: Clock
) -> list[dict[str, object]]:
    """Return a row for each policy. `own` is the result of the procedure's own policy."""
    others = [policy for policy in POLICIES.values() if policy != procedure.policy]
    rows = {procedure.policy.name: _row(procedure, own)}
    for number, policy in enumerate(others):
        varied = replace(procedure, policy=policy)
        if clock.interrupted:
            rows[policy.name] = _empty_row(policy, "interrupted")
            continue
        share = clock.share(1 / (len(others) - number))
        try:
            rows[policy.name] = _row(varied, PolicyRun(instance, varied, options, share).result)
        except (NotApplicableError, OutOfTimeError) as error:
            rows[policy.name] = _empty_row(policy, str(error).partition("; ")[0])
        clock.interrupted |= share.interrupted
    return [rows[name] for name in dict.fromkeys([*POLICIES, procedure.policy.name])]


def _empty_row(policy: Policy, note: str | None) -> dict[str, object]:
    figures = dict.fromkeys(("placed", "first_choices", "worst_choice"))
    return {"policy": policy.name, **figures, "honesty_is_safe": False, "note": note}


def _row(procedure: Procedure, result: Result) -> dict[str, object]:
    policy = procedure.policy
    if result.matching is None:
        return _empty_row(policy, "none exists" if result.status == "infeasible" else "none found")
    note = None
    if result.blocking_pairs or result.stability != (procedure.stability or "weak"):
        note = "not stable"
    elif result.status != "optimal" and policy.objective is not None:
        note = "not proven best"
    seats = [row for row in seating_of(result).placements if row.partner is not None]
    return _empty_row(policy, note) | {
        "placed": len({row.agent for row in seats}),
        "first_choices": sum(row.choice == 1 for row in seats),
        "worst_choice": max((row.choice for row in seats), default=0) or None,
        "honesty_is_safe": policy.is_honesty_safe and procedure.announcement is None,
    }
