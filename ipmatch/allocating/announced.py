"""Reading an announced allocation, and finding its people and places in today's market."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from ipmatch.allocating.earlier_answers import with_earlier_answers
from ipmatch.formats.allocation_record import SavedAllocation
from ipmatch.formats.source import FilePath
from ipmatch.market.amending.revision import same_tiers
from ipmatch.market.announcement import DEFAULT_MOVES, Announcement
from ipmatch.market.errors import InputError, counted, did_you_mean, located, quoted, some
from ipmatch.market.instance import Instance, market_of, origin_of
from ipmatch.market.market import AgentPair, Market
from ipmatch.market.matching import Pair
from ipmatch.market.names import Name
from ipmatch.market.relisting import by_applicant, option_of
from ipmatch.market.rules import NOWHERE
from ipmatch.result import Result
from ipmatch.sheets.allocation_book import recorded_items, saved_allocation
from ipmatch.sheets.identities import IdentityFinder, texts_of_people
from ipmatch.sheets.opening import Book
from ipmatch.sheets.pair_tables import AgentFinder
from ipmatch.sheets.pairs import SeatRow, read_seat_rows
from ipmatch.solving import SolveOptions

_MAX_PAIRS_SHOWN = 20


class Announced(NamedTuple):
    """An announced allocation as it stands in its file, with any changes by hand.

    Attributes:
        file: What messages call it.
        rows: Each person's place.
        saved: The allocation as it was made, if the file holds it.
        seed: The seed of its lottery, if that is known.
        digests: The file's SHA-256, by its name.
    """

    file: str
    rows: list[SeatRow]
    saved: SavedAllocation | None
    seed: str | None
    digests: dict[str, str]


def read_announced(given: FilePath | Result, today: Market) -> Announced:
    if isinstance(given, Result):
        return _announced_result(given)
    book = Book(given, encoding=None)
    if book.source is None:
        raise InputError("an announced allocation is a file or a Result")
    saved = saved_allocation(book.source)
    rows = read_seat_rows(today if saved is None else market_of(saved.instance), book)
    seed = (
        recorded_items(book.source).get("Lottery seed") if saved is None else saved.record.lottery
    )
    return Announced(book.name, rows, saved, seed, {book.name: book.source.digest})


def _announced_result(result: Result) -> Announced:
    if result.matching is None:
        raise InputError(f"the announced result has no matching: its status is {result.status}")
    market = market_of(result.instance)
    places = by_applicant(market.agent_pairs(result.matching))
    texts = texts_of_people(result.instance)
    rows = []
    for applicant in market.left:
        name, *details = texts[applicant]
        for place in [str(market.names[one]) for one in places.get(applicant, ())] or [""]:
            rows.append(SeatRow(0, name, details, place))
    saved = SavedAllocation(result.instance, result.matching, result.stability, result._record)
    return Announced("", rows, saved, result._record.lottery, {})


class Sequel:
    """Today's market as the sequel of an announced allocation.

    Attributes:
        instance: Today's instance, with the earlier answers of those who are only on the roster.
    """

    def __init__(self, announced: Announced, instance: Instance) -> None:
        if origin_of(instance).has_taken_seats and origin_of(instance).has_roster:
            raise InputError("--after counts the seats that are taken; add --seats-column Seats")
        self.instance = instance
        self._announced = announced
        # If the file does not hold its market, today's stands in.
        self._earlier = instance if announced.saved is None else announced.saved.instance
        self._old = market_of(self._earlier)
        self._old_people, self._old_places = map(AgentFinder, self._old.directories)
        self._places = AgentFinder(self._today.directories[1])
        self._finder = IdentityFinder(instance, announced.file)
        self._found = self._finder.find_all(announced.rows)
        self._agent_today: dict[int, int] = {}  # by earlier agent, for those who are still there
        for name, applicant in self._found.items():
            if (person := self._old_people.get(name)) is not None:
                self._agent_today[person] = applicant
        for old in self._old.right:
            if (place := self._places.get(str(self._old.names[old]))) is not None:
                self._agent_today[old] = place
        silent = set(origin_of(instance).no_answer)
        self._absent = [
            person
            for person in self._old.left
            if self._old.length[person] and str(self._name_today(person)) in silent
        ]
        if self._absent:
            earlier = self._earlier
            self.instance = with_earlier_answers(instance, earlier, self._agent_today, self._absent)

    @property
    def _today(self) -> Market:
        return market_of(self.instance)

    def _name_today(self, agent: int) -> Name:
        """Return today's name of an agent of the earlier market, or None."""
        return self._today.names[self._agent_today[agent]] if agent in self._agent_today else None

    def announcement(self) -> Announcement:
        """Return what was announced, in today's names."""
        names = self._today.names
        pairs: dict[Pair, None] = {}
        gone = {}
        withdrawn: dict[str, list[Name]] = {}
        for row in self._announced.rows:
            places = self._places_named(row)
            applicant = self._found.get(row.person)
            if applicant is None:
                person = self._old_people.get(row.person)
                name = row.person if person is None else str(self._old.names[person])
                withdrawn.setdefault(name, []).extend(places)
                continue
            for place in places:
                pairs[names[applicant], place] = None
                if self._today.directories[1].get(place) is None:
                    gone[names[applicant], place] = self._rank_of_gone(row, applicant)
        placed = {name for name, _ in pairs}
        people = [person for person in self._old.left if person in self._agent_today]
        kept = [place for place in self._old.right if place in self._agent_today]
        full_names = origin_of(self._earlier).full_names
        return Announcement(
            moves=DEFAULT_MOVES,
            pairs=tuple(pairs),
            gone=gone,
            unplaced=tuple(names[one] for one in self._found.values() if names[one] not in placed),
            withdrawn=withdrawn,
            relisted=tuple(map(self._name_today, filter(self._is_relisted, people))),
            full_names={name: full_names[name] for name in withdrawn if name in full_names},
            seats={self._name_today(one): int(self._old.capacity[one]) for one in kept},
            limits={str(each.name): each.capacity for each in self._old.rules.supervisors},
        )

    def _places_named(self, row: SeatRow) -> list[Name]:
        """Return the row's place if it has one, by today's name unless it has gone."""
        if not row.place:
            return []
        old = self._old_places.get(row.place)
        place = self._places.get(row.place) if old is None else self._agent_today.get(old)
        if place is not None:
            return [self._today.names[place]]
        if old is not None:
            return [self._old.names[old]]
        if self._announced.saved is None:
            return [row.place]
        hint = did_you_mean(row.place, self._old_places.directory.names)
        cause = f"there is no place {quoted(row.place)}{hint}"
        raise InputError(cause, self._announced.file, row.line)

    def _rank_of_gone(self, row: SeatRow, applicant: int) -> float:
        """Return the rank in today's list of an announced place that has gone.

        It lies between two whole ranks, so that it is tied with none.
        """
        return self._count_better_choices(row, applicant) - 0.5

    def _count_better_choices(self, row: SeatRow, applicant: int) -> int:
        """Count today's leading choices that were preferred to the row's place."""
        person = self._old_people.get(row.person)
        place = self._old_places.get(row.place)
        if person is None or place is None:
            return 0
        if applicant in self._today.couple_of:
            return self._count_better_tiers(person, applicant)
        tiers = takewhile(lambda tier: place not in tier, self._old.tiers(person))
        better = {self._agent_today.get(one) for tier in tiers for one in tier}
        return sum(map(len, takewhile(better.issuperset, self._today.tiers(applicant))))

    def _count_better_tiers(self, person: int, applicant: int) -> int:
        """Count the leading tiers of today's joint list that were preferred to the option."""
        couple = self._old.couple_of.get(person)
        saved = self._announced.saved
        if couple is None or saved is None:
            return 0
        held = option_of(couple, by_applicant(self._old.agent_pairs(saved.matching)))
        agent_today = {**self._agent_today, NOWHERE: NOWHERE}
        tiers = takewhile(lambda tier: held not in tier, couple.tiers)
        better = {tuple(map(agent_today.get, option)) for tier in tiers for option in tier}
        return len(list(takewhile(better.issuperset, self._today.couple_of[applicant].tiers)))

    def _is_relisted(self, person: int) -> bool:
        """Return whether the person's list has changed, other than by places that have gone."""
        old = (set(map(self._agent_today.get, tier)) - {None} for tier in self._old.tiers(person))
        new = self._today.tiers(self._agent_today[person])
        return not same_tiers(filter(None, old), new)

    def with_warnings(self, announcement: Announcement, options: SolveOptions) -> Instance:
        """Return the instance, whose origin now also has what is doubtful about the sequel."""
        doubts = [*self._doubts_about_people(announcement), *self._doubts_about_input(options)]
        origin = origin_of(self.instance)
        messages = [located(doubt, self._announced.file) for doubt in doubts]
        origin = replace(
            origin,
            warnings=[*origin.warnings, *self._finder.warnings, *messages],
            digests={**origin.digests, **self._announced.digests},
        )
        return Instance(self._today, origin)

    def _doubts_about_people(self, announcement: Announcement) -> Iterator[str]:
        num_left = sum(map(bool, announcement.withdrawn.values()))
        num_placed = num_left + len({name for name, _ in announcement.pairs})
        if num_left > max(num_placed / 2, 1):
            yield (
                f"{num_left:,} of the {num_placed:,} who had a place are not in today's form, so "
                "they count as withdrawn. If the form has only a second round's answers, give "
                "--roster too, so that the earlier answers stand"
            )
        if self._absent:
            names = some([quoted(self._name_today(person)) for person in self._absent])
            yield (
                f"the earlier answer stands for {counted(len(self._absent), 'person', 'people')} "
                f"on the roster and not in today's form: {names}. Take anyone who has withdrawn "
                "off the roster too"
            )
        gone = dict.fromkeys(quoted(place) for _, place in announcement.gone)
        known = set(self._agent_today.values())
        new = [self._today.label(place) for place in self._today.right if place not in known]
        if gone and new:
            yield (
                f"{some(gone)} has gone and {some(new)} is new; if a place was only renamed, write "
                "its new name in this file's column Place"
            )

    def _doubts_about_input(self, options: SolveOptions) -> Iterator[str]:
        """Yield a warning for what the earlier allocation was given, and today's is not."""
        saved = self._announced.saved
        if saved is None:
            return
        old = self._old
        today = self._today
        lost = [name for name in _inputs(self._earlier) if name not in _inputs(self.instance)]
        if lost:
            yield f"it was made with {', '.join(lost)}, which today's input lacks"
        decisions: dict[str, tuple[Collection[AgentPair], Collection[AgentPair]]] = {
            "assigned": (old.rules.assigned, today.rules.assigned),
            "excluded": (old.rules.excluded, today.rules.excluded),
            "forced": (
                old.ends(saved.record.forced),
                list(map(today.agents_named, options.forced)),
            ),
            "forbidden": (
                old.ends(saved.record.forbidden),
                list(map(today.agents_named, options.forbidden)),
            ),
        }
        for kind, (then, now) in decisions.items():
            pairs = {tuple(map(self._agent_today.get, pair)): pair for pair in then}
            missing = [
                pairs[pair]
                for pair in sorted(set(pairs) - set(now), key=pairs.__getitem__)
                if None not in pair
            ]
            if missing:
                texts = [
                    f"{old.label(person)} with {old.label(place)}" for person, place in missing
                ]
                shown = some(texts, _MAX_PAIRS_SHOWN)
                yield f"these pairs were {kind} then, and are not today: {shown}"


def _inputs(instance: Instance) -> list[str]:
    market = market_of(instance)
    origin = origin_of(instance)
    is_given = {
        "marks or rankings": bool(origin.marks) or market.places_rank,
        "a roster": origin.has_roster,
    }
    rules = [rule for rule in market.in_force if rule not in ("assigned pairs", "excluded pairs")]
    return [*rules, *(name for name in is_given if is_given[name])]
