"""What keeps an agent from a partner that it wants, as a kind of obstacle and in words.

The words give the agent's standing at the place, but no marks. They name a rival only if the pair
blocks.
"""

from typing import Literal, NamedTuple

from ipmatch.market.errors import counted
from ipmatch.market.names import printable
from ipmatch.reports.blocking import why_owner_accepts
from ipmatch.reports.matching_view import MatchingView

ObstacleKind = Literal[
    "excluded",  # the organiser excluded the pair
    "forbidden",  # the organiser forbade the pair
    "no seats",  # the partner has a capacity of 0
    "not listed",  # the partner does not list the agent
    "assigned",  # assigned pairs take all of the partner's seats
    "blocks",  # there is no obstacle, so the pair blocks
    "protected",  # the pair would block, but nobody who stands in its way may be moved
    "group",  # the partner belongs to a couple or a team
    "full",  # the partner is full, and prefers all whom it has
    "tie",  # the partner is full, and the agent is tied with the worst whom it has
    "closed",  # the place is closed, because it has a minimum
    "supervisor closed",  # the place is closed, as its supervisor could not take its minimum
    "supervisor",  # the supervisor is full, and the applicant could displace nobody
    "supervisor tie",  # the supervisor is full, and the applicant is tied with a holder
    "relaxed",  # the notion of stability does not count the pair as blocking
]

# What decided a tie, by the values of `Record.ties`. `allocate` finds those by solving again.
_TIE_VERDICTS = {
    "lottery": "the lottery decided",
    "size": "a seat went to someone tied with {name}, so that more people could be placed",
    "choices": "a seat went to someone tied with {name}, for better choices overall",
    "moves": "a seat went to someone tied with {name}, so that fewer people moved",
    "impossible": "no allocation within the rules has {name} there",
}


class Obstacle(NamedTuple):
    """Why a pair is not matched. The words follow the partner's name, as in "Lab: is taken"."""

    kind: ObstacleKind
    words: str


def find_obstacle(view: MatchingView, entry: int) -> Obstacle:
    """Return the first reason why the entry's owner does not have the target that it wants."""
    market = view.market
    agent = int(market.owner[entry])
    partner = int(market.target[entry])
    mirror = int(market.mirror[entry])
    key = min(entry, mirror)
    excluded = market.rules.excluded

    if excluded and (min(agent, partner), max(agent, partner)) in excluded:
        return Obstacle("excluded", "the organiser excluded this pair")
    if key in view.forbidden:
        return Obstacle("forbidden", "the organiser forbade this pair")
    if not market.capacity[partner]:
        return Obstacle("no seats", "has no seats")
    if mirror < 0:
        return Obstacle("not listed", f"did not list {view.name(agent)}")
    if not market.seats[partner]:
        if market.capacity[partner] == 1 and partner in market.left:
            return Obstacle("assigned", "was assigned beforehand")
        return Obstacle("assigned", "its seats were assigned beforehand")
    if partner in view.group_of:
        return Obstacle("group", "goes only where the couple or team can")
    if key in view.blocking_keys:
        reason = why_owner_accepts(view, mirror)
        return Obstacle("blocks", f"no obstacle ({reason}), so the matching is not stable")
    if key in view.claims:
        return Obstacle("protected", why_protected(view))
    cutoff = view.cutoff_entry(partner)
    if cutoff is not None and market.rank[mirror] >= market.rank[cutoff]:
        return _full_partner(view, key, mirror, cutoff)

    if agent in market.left:
        return _obstacle_at_place(view, entry)
    # Here the agent is the place. The words will follow an applicant's name, so they need its own.
    obstacle = _obstacle_at_place(view, mirror)
    name = view.name(agent)
    words = f"{name} {obstacle.words}".replace(f"{name} its ", f"{name}'s ", 1)
    return Obstacle(obstacle.kind, words)


def why_protected(view: MatchingView) -> str:
    """Say why a pair or a group that would otherwise block does not."""
    announcement = view.record.announcement
    if announcement is None or announcement.moves == "fewest":
        return "could make room only by taking back a seat that was given to someone left over"
    if announcement.moves == "none":
        return "could be had only by moving someone whose place is settled, and nobody moves"
    return "could make room only by displacing someone whose place is settled"


def _full_partner(view: MatchingView, key: int, mirror: int, cutoff: int) -> Obstacle:
    """Describe a full partner that does not prefer the agent to the worst whom it has.

    `mirror` is the partner's entry for the agent, and `cutoff` is its entry for that worst one.
    """
    market = view.market
    partner = int(market.owner[mirror])
    name = view.name(market.target[mirror])
    capacity = int(market.capacity[partner])
    # To an organiser who gave marks, "its 19th choice" would mean little.
    is_plain = view.record.procedure is not None and partner not in market.left
    if capacity == 1:
        full_text = "is taken"
        worst = "its holder" if is_plain else "its partner"
    else:
        full_text = f"is full with {counted(capacity, 'seat')}"
        worst = "the last one admitted"

    if not view.choice[cutoff]:  # the place did not list its last one either
        return Obstacle("full", full_text)
    if market.rank[mirror] > market.rank[cutoff]:
        if is_plain:
            return Obstacle("full", f"{full_text}, and ranks {worst} above {name}")
        agents_choice = view.choice_text(mirror)
        worst_choice = view.choice_text(cutoff)
        words = f"{full_text}; {name} was its {agents_choice}, and {worst} its {worst_choice}"
        return Obstacle("full", words)
    last_entry = market.start[partner + 1] - 1
    if market.rank[last_entry] == 0:
        verdict = _tie_verdict(view, key, default="the tie went to others")
        return Obstacle("tie", f"{full_text}, and ranks everyone equally; {verdict}")
    verdict = _tie_verdict(view, key)
    return Obstacle(
        "tie", f"{full_text}; {name} was tied with the last one admitted, and {verdict}"
    )


def _obstacle_at_place(view: MatchingView, entry: int) -> Obstacle:
    """Describe a pair that neither the applicant nor a full place's ranking keeps apart.

    `entry` is the applicant's entry for the place. Among roommates, its target acts as the place.
    """
    place = int(view.market.target[entry])
    if view.is_closed(place) and place not in view.claimed_places:
        return _closed_place(view, place)
    obstacle = _full_supervisor(view, entry)
    if obstacle is not None:
        return obstacle
    if view.cutoff_entry(place) is not None:
        words = "is full, and this allocation does not have to follow its ranking"
    else:
        words = "has a free seat, which this kind of allocation may leave empty"
    return Obstacle("relaxed", words)


def _closed_place(view: MatchingView, place: int) -> Obstacle:
    """Describe a closed place that is in no blocking pair."""
    market = view.market
    minimum = view.minimum[place]
    closed_text = f"is closed; it needs at least {minimum}"
    if view.stability in ("envy-free", "none"):
        return Obstacle("closed", closed_text)
    if view.num_wanting[place] < minimum:
        return Obstacle("closed", f"{closed_text}, and too few wanted it")
    # Enough want it and it does not block, so it has a supervisor who is the obstacle.
    supervisor = market.rules.supervisors[market.supervisor[place]]
    return Obstacle(
        "supervisor closed",
        f"{closed_text}, and its supervisor, {printable(supervisor.name)}, could not take "
        "that many of those who wanted it",
    )


def _full_supervisor(view: MatchingView, key: int) -> Obstacle | None:
    """Describe the supervisor whose limit keeps the applicant from a free seat, if there is one."""
    market = view.market
    openings = view.openings
    if not market.rules.supervisors or openings.is_free[key] or not openings.has_seat[key]:
        return None
    margin = max(openings.margin_here[key], openings.margin_elsewhere[key])
    if margin > 0:  # the applicant could displace a holder who is ranked lower
        return None

    name = view.name(int(market.owner[key]))
    place = int(market.target[key])
    supervisor = market.rules.supervisors[market.supervisor[place]]
    supervisor_name = printable(supervisor.name)
    full_text = f"its supervisor, {supervisor_name}, is full with {supervisor.capacity}"
    if margin == 0:
        if openings.margin_elsewhere[key] == 0:
            rival = "the last of them"
        else:
            rival = "the last one admitted there"
        verdict = _tie_verdict(view, key)
        return Obstacle(
            "supervisor tie", f"{full_text}; {name} was tied with {rival}, and {verdict}"
        )

    held = [entry for supervised in supervisor.places for entry in view.held.get(supervised, ())]
    if not held:
        return Obstacle("supervisor", full_text)
    if market.supervisor_rank[held].max() < market.supervisor_rank[market.mirror[key]]:
        return Obstacle("supervisor", f"{full_text}, who all come before {name}")
    # The supervisor would accept a swap at this place, so it is the place's ranking that refuses.
    words = f"{full_text}; {view.name(place)} ranks those it took above {name}"
    if len(held) > len(view.held[place]):
        words += f", and {supervisor_name} ranks the others above {name}"
    return Obstacle("supervisor", words)


def _tie_verdict(view: MatchingView, key: int, default: str = "the tie went the other way") -> str:
    """Say what decided a tie against the pair, or give `default` if the run left no record."""
    market = view.market
    record = view.record
    applicant = int(market.owner[key])
    if any(market.owner[forced] == applicant for forced in view.forced):
        return f"the organiser forced another pair for {view.name(applicant)}"
    if view.follows_lottery_numbers:
        return _TIE_VERDICTS["lottery"]
    if record.ties is None:
        return default
    if verdict := record.ties.get((applicant, int(market.target[key]))):
        return _TIE_VERDICTS[verdict].format(name=view.name(applicant))
    if record.lottery is not None and record.announcement is None:
        return "the tie was settled by the aims of the allocation, and then by lottery"
    return default
