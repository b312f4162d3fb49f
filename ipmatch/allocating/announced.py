"""Reading an announced allocation, and finding its people and places in today's market."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from ipmatch.formats.allocation_record import SavedAllocation
from ipmatch.formats.source import FilePath
from ipmatch.market.announcement import DEFAULT_MOVES, Announcement
from ipmatch.market.errors import InputError, did_you_mean, located, quoted, some
from ipmatch.market.instance import Instance, market_of, origin_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Pair
from ipmatch.market.names import Name, loose_key
from ipmatch.market.origin import Origin
from ipmatch.market.people import People, without_suffix
from ipmatch.market.relisting import by_applicant
from ipmatch.market.seating import Seating
from ipmatch.result import Result
from ipmatch.sheets.allocation_book import recorded_items, saved_allocation
from ipmatch.sheets.opening import Book
from ipmatch.sheets.pair_tables import AgentFinder
from ipmatch.sheets.pairs import SeatRow, read_seat_rows

# A shorter number may only count the rows of one export.
_ID = re.compile(r"(?=.*\d)\S{5,}")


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
    texts = _texts_of_people(result.instance)
    rows = []
    for applicant in market.left:
        name, *details = texts[applicant]
        for place in [str(market.names[one]) for one in places.get(applicant, ())] or [""]:
            rows.append(SeatRow(0, name, details, place))
    saved = SavedAllocation(result.instance, result.matching, result.stability, result._record)
    return Announced("", rows, saved, result._record.lottery, {})


def _texts_of_people(instance: Instance) -> list[list[str]]:
    """Return, by applicant, what they go by, and then their name, addresses and ids in the form."""
    people = People(instance)
    full_names = origin_of(instance).full_names
    return [
        [name, full_names.get(name, ""), *people.details(applicant)]
        for applicant, name in enumerate(map(str, instance.left))
    ]


class _Identity(NamedTuple):
    """What tells one person from another, as loose keys."""

    addresses: frozenset[str]
    ids: frozenset[str]
    names: frozenset[str]

    @classmethod
    def of(cls, name: str, details: Sequence[str]) -> "_Identity":
        keys = {loose_key(text) for text in (name, *details) if text}
        suffix = loose_key(name.removeprefix(without_suffix(name)).strip(" ()"))
        if suffix in keys or suffix.isdecimal():  # the reader added it, to keep namesakes apart
            keys = keys - {loose_key(name)} | {loose_key(without_suffix(name))}
        addresses = {key for key in keys if "@" in key}
        ids = set(filter(_ID.fullmatch, keys - addresses))
        names = {key for key in keys - addresses - ids if not key.isdecimal()}
        return cls(frozenset(addresses), frozenset(ids), frozenset(names))

    def agreement(self, other: "_Identity") -> tuple[int, ...]:
        """Count what the two have in common, the strongest evidence first."""
        return tuple(len(ours & theirs) for ours, theirs in zip(self, other, strict=True))

    def contradicts(self, other: "_Identity") -> bool:
        """Whether both have an address, or both an id, and they share none of either."""
        can_compare = (self.addresses and other.addresses) or (self.ids and other.ids)
        return bool(can_compare) and not any(self.agreement(other)[:2])


class _Finder:
    """Finds announced people in today's market, by address, then by id, and then by name."""

    def __init__(self, instance: Instance, file: str) -> None:
        self.warnings: list[str] = []
        self._file = file
        self._market = market_of(instance)
        self._by_name = AgentFinder(self._market.directories[0])
        self._today = [_Identity.of(name, details) for name, *details in _texts_of_people(instance)]
        self._by_key: dict[str, list[int]] = {}
        for applicant, identity in enumerate(self._today):
            for key in frozenset().union(*identity):
                self._by_key.setdefault(key, []).append(applicant)

    def find_all(self, rows: Sequence[SeatRow]) -> dict[str, int]:
        """Return today's applicant for each announced name that has one. None is found twice."""
        claims: dict[int, tuple[tuple[int, ...], SeatRow]] = {}
        for row in {row.person: row for row in rows}.values():
            for evidence, applicant in self._likeliest(row):
                rival_evidence, rival = claims.get(applicant, ((), row))
                if evidence == rival_evidence:
                    both = f"{quoted(rival.person)} and {quoted(row.person)}"
                    raise self._error(f"{both} could each be {self._market.label(applicant)}", row)
                if evidence > rival_evidence:
                    claims[applicant] = (evidence, row)
        return {row.person: applicant for applicant, (_, row) in claims.items()}

    def _likeliest(self, row: SeatRow) -> list[tuple[tuple[int, ...], int]]:
        """Return the applicant whom the row most likely means, if any, with the evidence."""
        identity = _Identity.of(row.person, row.details)
        named = self._by_name.get(row.person)
        candidates = {one for keys in identity for key in keys for one in self._by_key.get(key, ())}
        if named is not None:
            candidates.add(named)
        evidence = {
            one: (*identity.agreement(self._today[one]), one == named)
            for one in candidates
            if not identity.contradicts(self._today[one])
        }
        if not evidence and named is not None:
            message = (
                f"today's {quoted(row.person)} has another e-mail address or id, and so is taken "
                "for someone new; if it is the same person, correct this row"
            )
            self.warnings.append(located(message, self._file, row.line))
        best = [one for one in evidence if evidence[one] == max(evidence.values())]
        if len(best) > 1:
            labels = some(list(map(self._market.label, sorted(best))))
            raise self._error(f"{quoted(row.person)} could be any of today's {labels}", row)
        return [(evidence[one], one) for one in best]

    def _error(self, cause: str, row: SeatRow) -> InputError:
        return InputError(f"{cause}; write the name as it is today", self._file or None, row.line)


def announcement_of(announced: Announced, instance: Instance) -> tuple[Announcement, Origin]:
    """Return what was announced, in the names of today's instance.

    Also return today's origin, with warnings about people, and their earlier choices.
    """
    market = market_of(instance)
    finder = _Finder(instance, announced.file)
    found = finder.find_all(announced.rows)
    earlier = _Earlier(announced, market)
    pairs: dict[Pair, None] = {}
    gone = {}
    withdrawn: dict[str, list[Name]] = {}
    for row in announced.rows:
        places = earlier.places_named(row)
        applicant = found.get(row.person)
        if applicant is None:
            withdrawn.setdefault(earlier.person_named(row), []).extend(places)
            continue
        for place in places:
            pair = (market.names[applicant], place)
            pairs[pair] = None
            if market.directories[1].get(place) is None:
                gone[pair] = earlier.rank_of_gone(row, applicant)
    placed = {name for name, _ in pairs}
    people = {name: market.names[applicant] for name, applicant in found.items()}
    announcement = Announcement(
        moves=DEFAULT_MOVES,
        pairs=tuple(pairs),
        gone=gone,
        unplaced=tuple(name for name in people.values() if name not in placed),
        withdrawn=withdrawn,
        relisted=tuple(people[name] for name in found if earlier.is_relisted(name, found[name])),
        seats=dict(earlier.seats()),
        limits={str(each.name): each.capacity for each in earlier.market.rules.supervisors},
    )
    origin = origin_of(instance)
    origin = replace(
        origin,
        warnings=[*origin.warnings, *finder.warnings],
        digests={**origin.digests, **announced.digests},
    )
    return announcement, _with_earlier_choices(origin, announced, people, announcement.pairs)


def _with_earlier_choices(
    origin: Origin, announced: Announced, people: dict[str, Name], pairs: Sequence[Pair]
) -> Origin:
    """Keep the choice of each placed person who answered then, and is now only on the roster."""
    saved = announced.saved
    if saved is None or not origin.no_answer:
        return origin
    names = list(map(str, saved.instance.agents))
    earlier = {
        (str(people.get(names[row.agent])), names[row.partner]): row.choice
        for row in Seating(saved.instance, saved.matching).placements
        if row.partner is not None and row.choice
    }
    silent = set(origin.no_answer)
    texts = ((str(name), str(place)) for name, place in pairs)
    numbers = {pair: earlier[pair] for pair in texts if pair[0] in silent and pair in earlier}
    if not numbers:
        return origin
    absent = dict.fromkeys(name for name, _ in numbers)
    message = (
        "these are on the roster and no longer in the form, so they keep their place and leave the "
        f"waiting lists: {some(list(map(quoted, absent)))}. Take anyone who has withdrawn off the "
        "roster too"
    )
    return replace(
        origin,
        warnings=[*origin.warnings, located(message, announced.file)],
        no_answer=[name for name in origin.no_answer if name not in absent],
        choice_numbers={**origin.choice_numbers, **numbers},
    )


class _Earlier:
    """The market of the announced allocation. Today's stands in if the file does not hold it."""

    def __init__(self, announced: Announced, today: Market) -> None:
        self._announced = announced
        self._today = today
        self.market = today if announced.saved is None else market_of(announced.saved.instance)
        self._people, self._places = map(AgentFinder, self.market.directories)
        todays_places = AgentFinder(today.directories[1])
        self._find_today = todays_places.get
        self._place_today = {
            place: todays_places.get(str(self.market.names[place])) for place in self.market.right
        }

    def person_named(self, row: SeatRow) -> str:
        applicant = self._people.get(row.person)
        return row.person if applicant is None else str(self.market.names[applicant])

    def places_named(self, row: SeatRow) -> list[Name]:
        """Return the row's place if it has one, by today's name unless it has gone."""
        if not row.place:
            return []
        earlier = self._places.get(row.place)
        place = self._find_today(row.place) if earlier is None else self._place_today[earlier]
        if place is not None:
            return [self._today.names[place]]
        if earlier is not None:
            return [self.market.names[earlier]]
        if self._announced.saved is None:
            return [row.place]
        hint = did_you_mean(row.place, self._places.directory.names)
        cause = f"there is no place {quoted(row.place)}{hint}"
        raise InputError(cause, self._announced.file, row.line)

    def rank_of_gone(self, row: SeatRow, applicant: int) -> float:
        """Return a rank just after the leading choices that were preferred to the place."""
        person = self._people.get(row.person)
        place = self._places.get(row.place)
        better: set[int | None] = set()
        if person is not None and place is not None:
            tiers = takewhile(lambda tier: place not in tier, self.market.tiers(person))
            better = {self._place_today[one] for tier in tiers for one in tier}
        leading = takewhile(better.issuperset, self._today.tiers(applicant))
        return sum(map(len, leading)) - 0.5

    def is_relisted(self, name: str, applicant: int) -> bool:
        """Return whether the applicant's list has changed, other than by places that have gone."""
        person = self._people.get(name)
        if person is None:
            return False
        old = (
            {self._place_today[one] for one in tier} - {None} for tier in self.market.tiers(person)
        )
        return list(filter(None, old)) != list(map(set, self._today.tiers(applicant)))

    def seats(self) -> Iterator[tuple[Name, int]]:
        for earlier, place in self._place_today.items():
            if place is not None:
                yield self._today.names[place], int(self.market.capacity[earlier])


def doubts(
    announced: Announced, announcement: Announcement, instance: Instance, has_decisions: bool
) -> Iterator[str]:
    """Yield a warning for each sign that today's input is not whole.

    `has_decisions` says whether today has forced or forbidden pairs.
    """
    num_left = sum(map(bool, announcement.withdrawn.values()))
    num_placed = num_left + len({name for name, _ in announcement.pairs})
    if num_left > max(num_placed / 2, 1):
        yield (
            f"{num_left:,} of the {num_placed:,} who had a place are not in today's form, so they "
            "count as withdrawn and their seats are given out again. If it has only a second "
            "round's answers, add them to the first form and give --resubmissions last, or give a "
            "--roster"
        )
    if announced.saved is None:
        return
    record = announced.saved.record
    earlier = _inputs(announced.saved.instance, bool(record.forced or record.forbidden))
    if lost := [name for name in earlier if name not in _inputs(instance, has_decisions)]:
        yield f"it was made with {', '.join(lost)}, which today's input lacks; give them again"


def _inputs(instance: Instance, has_decisions: bool) -> list[str]:
    market = market_of(instance)
    origin = origin_of(instance)
    is_given = {
        "marks or rankings": bool(origin.marks) or market.places_rank,
        "a roster": origin.has_roster,
        "forced or forbidden pairs": has_decisions,
    }
    return [*market.in_force, *(name for name in is_given if is_given[name])]
