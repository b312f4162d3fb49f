"""What decided each tie that an applicant lost, found by solving again with the pair forced."""

from dataclasses import replace

from ipmatch.allocating.guarantees import FEWEST_MOVES
from ipmatch.allocating.tasks import Task
from ipmatch.allocating.what_ifs import MAX_SECONDS
from ipmatch.market.clock import Clock
from ipmatch.market.market import AgentPair
from ipmatch.reports.matching_view import MatchingView
from ipmatch.reports.obstacles import find_obstacle
from ipmatch.result import Result

_VERDICT_BY_OBJECTIVE = {
    None: "lottery",
    "max-size": "size",
    "left-cost": "choices",
    "left-rank-maximal": "choices",
    "left-generous": "choices",
    FEWEST_MOVES: "moves",
}


def find_verdicts(
    task: Task, solved: Result, view: MatchingView, run_clock: Clock
) -> dict[AgentPair, str]:
    """Return `Record.ties`, for as many ties as there is time for. `solved` must be optimal.

    The best allocation that has the pair is compared with ours. The verdict is `impossible` if
    there is none, `lottery` if it is as good, and otherwise names the first aim that it misses.
    """
    market = task.market
    clock = Clock(min(run_clock.seconds_left(), MAX_SECONDS))
    task = task.aside(market.agent_pairs(solved.matching or ()))
    lost_ties = _lost_ties(view)
    verdicts: dict[AgentPair, str] = {}
    for pair, key in zip(lost_ties, market.keys_of_pairs(lost_ties).tolist(), strict=True):
        if clock.stopped():
            break
        if pair in verdicts:
            continue
        if not market.usable[key]:  # its applicant may not move
            verdicts[pair] = "impossible"
            continue
        options = replace(task.options, forced=(*task.options.forced, *market.named([pair])))
        with_pair = replace(task, options=options).solve(clock)
        if with_pair.status == "infeasible":
            verdicts[pair] = "impossible"
        elif with_pair.status == "optimal":
            verdict = _VERDICT_BY_OBJECTIVE.get(_first_objective_that_differs(with_pair, solved))
            if verdict == "lottery":  # an equally good allocation answers for all of its pairs
                verdicts |= dict.fromkeys(market.agent_pairs(with_pair.matching or ()), verdict)
            elif verdict is not None:
                verdicts[pair] = verdict
    run_clock.interrupted |= clock.interrupted
    return {pair: verdicts[pair] for pair in lost_ties if pair in verdicts}


def _lost_ties(view: MatchingView) -> list[AgentPair]:
    """The time may run out, so the unplaced come first, and better choices before worse ones."""
    market = view.market
    keys = [
        key
        for applicant in market.left
        if applicant not in view.group_of
        for key in view.wanted_entries(applicant)
        if find_obstacle(view, key).kind in ("tie", "supervisor tie")
    ]
    keys.sort(key=lambda key: (market.owner[key] in view.places_of, market.rank[key]))
    return market.ends(keys)


def _first_objective_that_differs(first: Result, second: Result) -> str | None:
    for first_level, second_level in zip(first.levels, second.levels, strict=True):
        if first_level.value != second_level.value:
            return first_level.objective
    return None
