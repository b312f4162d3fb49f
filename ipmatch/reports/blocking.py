"""Why a blocking pair would rather be together, in words. The checker finds the pairs."""

from ipmatch.market.instance import origin_of
from ipmatch.market.names import printable
from ipmatch.market.rules import NOWHERE
from ipmatch.reports.matching_view import MatchingView

_MAX_PAIRS_DESCRIBED = 200


def describe_blocking(view: MatchingView) -> list[str]:
    """Return sentences that say why the blocking pairs and groups would rather be together."""
    return _describe_pairs(view) + _describe_groups(view)


def _describe_pairs(view: MatchingView) -> list[str]:
    """Return a sentence for each blocking pair, up to a limit. Groups have their own sentences."""
    market = view.market
    keys = sorted(key for key in view.blocking_keys if market.owner[key] not in view.group_of)
    sentences = []
    for key in keys[:_MAX_PAIRS_DESCRIBED]:
        pair = f"{view.name(market.owner[key])} and {view.name(market.target[key])}"
        first_reason = why_owner_accepts(view, key)
        second_reason = why_owner_accepts(view, int(market.mirror[key]))
        sentences.append(f"{pair} {_block(view)}: {first_reason}, and {second_reason}.")
    return sentences


def _block(view: MatchingView) -> str:
    """The organiser of an allocation need not know the term."""
    return "block" if view.record.procedure is None else "would both rather be together"


def _describe_groups(view: MatchingView) -> list[str]:
    """Return a sentence for each option with which a couple or a team blocks."""
    if view.stability != "weak":  # groups block under no other notion
        return []
    market = view.market
    verb = "block with" if view.record.procedure is None else "could have"
    sentences = []
    for group, keys in view.blocking_options:
        places = [NOWHERE if key < 0 else int(market.target[key]) for key in keys]
        sentences.append(
            f"{view.members_text(group)} {verb} {view.option_text(places)}, which they "
            "prefer and which would take them."
        )
    return sentences


def why_owner_accepts(view: MatchingView, entry: int) -> str:
    """Say why the owner of an entry of a blocking pair would take the entry's target."""
    ends = view.market.ends([entry])[0]
    view = view.protected  # so that nobody is named who cannot be displaced
    market = view.market
    entry = market.entry(*ends)
    owner = int(market.owner[entry])
    name = view.name(owner)
    displaced = view.cutoff_entry(owner)  # the owner's entry for the partner that it would give up

    is_place_with_free_seat = displaced is None and owner not in market.left
    if is_place_with_free_seat:
        # The free seat is no reason if the supervisor is full, or if only envy blocks.
        key = market.mirror[entry]
        openings = view.openings
        if view.stability == "envy-free" or not openings.is_free[key]:
            if openings.margin_elsewhere[key] > openings.margin_here[key]:
                return _why_supervisor_accepts(view, entry)
            displaced = view.held[owner][-1]

    if displaced is not None:
        is_tie = market.rank[entry] == market.rank[displaced]
        return f"{name} {_comparison(view, entry, displaced, is_tie)}"
    is_place_of_form = owner not in market.left and origin_of(view.seating.instance).summary
    if view.num_partners(owner) > 0 or is_place_of_form:
        return f"{name} has a free seat"
    return f"{name} is unmatched"


def _why_supervisor_accepts(view: MatchingView, entry: int) -> str:
    """Say whom a place's supervisor would give up at another place, for this entry's target."""
    market = view.market
    place = int(market.owner[entry])
    supervisor = market.rules.supervisors[market.supervisor[place]]
    held_elsewhere: list[int] = []
    for other_place in supervisor.places:
        if other_place != place:
            held_elsewhere.extend(view.held.get(other_place, ()))
    rank = market.supervisor_rank
    displaced = max(held_elsewhere, key=rank.__getitem__)
    comparison = _comparison(view, entry, displaced, is_tie=rank[entry] == rank[displaced])
    return f"{view.name(place)}'s supervisor, {printable(supervisor.name)}, {comparison}"


def _comparison(view: MatchingView, entry: int, displaced: int, is_tie: bool) -> str:
    """Say that the target of `entry` is tied with the target of `displaced`, or is preferred."""
    newcomer = view.name(view.market.target[entry])
    holder = view.name(view.market.target[displaced])
    if is_tie:
        return f"ranks {newcomer} and {holder} equally"
    return f"prefers {newcomer} to {holder}"
