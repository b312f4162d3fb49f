"""The rules under which an allocation was made, in plain sentences."""

from collections.abc import Iterator

from ipmatch.market.announcement import MOVES
from ipmatch.market.errors import counted, quoted
from ipmatch.market.instance import market_of, origin_of
from ipmatch.market.people import People
from ipmatch.result import Procedure, Result

# Each notion of stability in plain words, to follow "The allocation must be".
STABILITY_IN_WORDS = {
    "weak": "stable: no two who list each other would both rather be together",
    "strong": "strongly stable: no two could pair up with one gaining and the other not losing",
    "super": "super-stable: no two who list each other could pair up without one of them losing",
    "envy-free": "envy-free: nobody wants a seat that a place or supervisor gave to someone lower",
    "none": "within every limit; stability was not asked for",
}
_AIMS_IN_WORDS = {
    "max-size": "place as many as possible",
    "min-size": "place as few as possible",
    "egalitarian": "give everyone the best choices in total",
    "left-cost": "give the applicants the best choices in total",
    "right-cost": "give the places the best choices in total",
    "sex-equal": "treat the two sides as equally as possible",
    "min-regret": "make the worst choice that anyone gets as good as possible",
    "max-weight": "reach the highest total of the given weights",
    "rank-maximal": "give both sides the most first choices, then second choices, and so on",
    "generous": "give both sides the fewest last choices, then next to last, and so on",
    "left-rank-maximal": "give the most first choices, then the most second choices, and so on",
    "left-generous": "give the fewest last choices, then the fewest next to last, and so on",
    "min-blocking-pairs": "leave the fewest pairs who would both rather be together",
    "min-moves": "move the fewest of those who were announced",
}


def aim_in_words(objective: str) -> str:
    """An objective of the user's own keeps its name."""
    return _AIMS_IN_WORDS.get(objective, objective)


def honesty(procedure: Procedure) -> str:
    """Say whether a false list can gain."""
    if not procedure.policy.is_honesty_safe:
        return "a false list, such as a short one, can gain; only the policy lottery prevents that"
    if procedure.announcement is not None:
        return "an honest list is safe in a single round, but that is not assured over several"
    return "an honest list is safe: nobody can gain by leaving out or reordering choices"


def rules_in_words(result: Result, names_supervisors: bool = True) -> Iterator[str]:
    """Yield a sentence for each rule. The supervisors may share one, beside their table."""
    yield from _rules_of_selection(result)
    yield from _rules_of_procedure(result)
    yield from _rules_for_places(result, names_supervisors)
    yield from _rules_for_applicants(result)


def _rules_of_selection(result: Result) -> Iterator[str]:
    """Yield sentences on stability, the objectives, the lottery and the places' rankings."""
    record = result._record
    market = market_of(result.instance)
    objectives = [level.objective for level in result.levels]
    if "min-blocking-pairs" not in objectives:
        yield f"The allocation must be {STABILITY_IN_WORDS[result.stability]}."
    for name in record.constraints:
        yield f"It must meet the constraint {quoted(name)}."
    policy = None if record.procedure is None else record.procedure.policy
    if policy is not None and policy.starts_from_lottery:
        yield (
            f"A lottery with the seed {record.lottery} put the applicants in one order, which "
            "breaks every place's ties. Then they applied down their lists."
        )
    if policy is None or policy.objective is not None:
        if policy is not None and policy.starts_from_lottery:
            yield "Nobody may do worse than they did by that."
        yield f"The aims, in order: {'; '.join(map(aim_in_words, objectives))}."
        if record.lottery is not None:
            yield f"Among equally good allocations a lottery chose, with the seed {record.lottery}."
    if origin_of(result.instance).marks:
        yield "Each applicant has one mark, which decides where a place has no view of its own."
    elif market.two_sided and not market.places_rank:
        yield "The places rank nobody above another."


def _rules_of_procedure(result: Result) -> Iterator[str]:
    procedure = result._record.procedure
    if procedure is None:
        return
    if procedure.announcement is not None:
        moves = procedure.announcement.moves
        yield f"This is a later round. Those who were announced {MOVES[moves]}."
        if moves != "fewest":
            yield "Nobody can displace them, even someone who is ranked higher."
    if procedure.place_everyone:
        yield "Those left over got free seats that they did not choose, by the same lottery."


def _rules_for_places(result: Result, names_supervisors: bool) -> Iterator[str]:
    """Yield sentences on the supervisors' limits and the places' minimums."""
    rules = market_of(result.instance).rules
    name_of = People(result.instance).label
    if rules.supervisors and not names_supervisors:
        yield "Each supervisor's load, over all their places, keeps to their limit and minimum."
    for supervisor in rules.supervisors if names_supervisors else ():
        limits = f"at most {supervisor.capacity}"
        if supervisor.minimum:
            limits += f", and at least {supervisor.minimum}"
        places = ", ".join(map(name_of, supervisor.places)) or "no place"
        yield f"{supervisor.name} takes {limits}, over {places}."
    for place, minimum in rules.minimums:
        if rules.hard:
            yield f"{name_of(place)} takes at least {minimum}."
        else:
            yield f"{name_of(place)} takes at least {minimum}, or stays closed."


def _rules_for_applicants(result: Result) -> Iterator[str]:
    """Yield sentences on the teams, the couples, and those who take several places."""
    market = market_of(result.instance)
    name_of = People(result.instance).label
    for group in market.rules.groups:
        members = " and ".join(map(name_of, group.members))
        if group.is_team:
            yield f"{members} are a team, and go to one place together."
        else:
            rule = market.rules.couples_rule
            yield f"{members} are a couple (rule {rule}), and choose places in pairs."
    for agent in market.left:
        capacity = int(market.capacity[agent])
        if capacity != 1:
            yield f"{name_of(agent)} takes up to {counted(capacity, 'place')}."
