"""Finding the people of an allocation's rows in a market, although names and lists may change."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ipmatch.market.errors import InputError, located, quoted, some
from ipmatch.market.instance import Instance, market_of, origin_of
from ipmatch.market.names import loose_key
from ipmatch.market.people import People, without_suffix
from ipmatch.sheets.pair_tables import AgentFinder
from ipmatch.sheets.pairs import SeatRow

# A shorter number may only count the rows of one export.
_ID = re.compile(r"(?=.*\d)\S{5,}")


def texts_of_people(instance: Instance) -> list[list[str]]:
    """Return, by applicant, what they go by, and then their name, addresses and ids in the form."""
    people = People(instance)
    full_names = origin_of(instance).full_names
    return [
        [name, full_names.get(name, ""), *people.details(applicant)]
        for applicant, name in enumerate(map(str, instance.left))
    ]


class _Evidence(NamedTuple):
    """What a row and an applicant have in common. An earlier field outweighs all later ones."""

    addresses: int
    ids: int
    names: int
    is_spelt_alike: bool


class _Identity(NamedTuple):
    """What tells one person from another, as loose keys."""

    addresses: frozenset[str]
    ids: frozenset[str]
    names: frozenset[str]

    @classmethod
    def of(cls, name: str, details: Sequence[str]) -> "_Identity":
        keys = {loose_key(text) for text in (name, *details) if text}
        suffix = loose_key(name.removeprefix(without_suffix(name)).strip(" ()"))
        if suffix in keys:  # the reader added it, to keep namesakes apart
            keys = keys - {loose_key(name)} | {loose_key(without_suffix(name))}
        addresses = {key for key in keys if "@" in key}
        ids = set(filter(_ID.fullmatch, keys - addresses))
        names = {key for key in keys - addresses - ids if not key.isdecimal()}
        return cls(frozenset(addresses), frozenset(ids), frozenset(names))

    def is_someone_else(self, other: "_Identity") -> bool:
        """Whether more kinds of evidence differ than agree, or the name alone agrees.

        So an address may be corrected, and a family may share one.
        """
        verdicts = [
            None if not (ours and theirs) else not ours.isdisjoint(theirs)
            for ours, theirs in zip(self, other, strict=True)
        ]
        address_or_id = verdicts[:2]
        is_only_name = False in address_or_id and True not in address_or_id
        return is_only_name or verdicts.count(False) > max(verdicts.count(True), 1)


class IdentityFinder:
    """Finds people by address, then by id, and then by name.

    Attributes:
        warnings: One for each row whose name is that of somebody else in the market.
    """

    def __init__(self, instance: Instance, file: str) -> None:
        self.warnings: list[str] = []
        self._file = file
        self._market = market_of(instance)
        self._by_name = AgentFinder(self._market.directories[0])
        self._identities = [_Identity.of(name, rest) for name, *rest in texts_of_people(instance)]
        self._by_key: dict[str, list[int]] = {}
        for applicant, identity in enumerate(self._identities):
            for key in frozenset().union(*identity):
                self._by_key.setdefault(key, []).append(applicant)

    def find_all(self, rows: Sequence[SeatRow]) -> dict[str, int]:
        """Return the applicant for each row's name that has one. Nobody is found for two names."""
        distinct = {row.person: row for row in reversed(rows)}
        evidence = {name: self._candidates(row) for name, row in reversed(distinct.items())}
        found: dict[str, int] = {}
        claims: dict[int, tuple[_Evidence, str]] = {}
        # The surest rows come first, and what they claim is out of the others' reach.
        surest = {name: max(own.values()) for name, own in evidence.items() if own}
        for name in sorted(surest, key=surest.__getitem__, reverse=True):
            strongest = surest[name]
            best = [one for one, own in evidence[name].items() if own == strongest]
            unclaimed = [one for one in best if one not in claims]
            if len(unclaimed) > 1:
                labels = some(list(map(self._market.label, sorted(unclaimed))))
                raise self._error(f"{quoted(name)} could be any of {labels}", distinct[name])
            if unclaimed:
                found[name] = unclaimed[0]
                claims[unclaimed[0]] = (strongest, name)
            elif claims[best[0]][0] == strongest:
                both = f"{quoted(claims[best[0]][1])} and {quoted(name)}"
                cause = f"{both} could each be {self._market.label(best[0])}"
                raise self._error(cause, distinct[name])
        return {name: found[name] for name in evidence if name in found}

    def _candidates(self, row: SeatRow) -> dict[int, _Evidence]:
        identity = _Identity.of(row.person, row.details)
        named = self._by_name.get(row.person)
        applicants = {one for keys in identity for key in keys for one in self._by_key.get(key, ())}
        if named is not None:
            applicants.add(named)
        candidates = {}
        for applicant in applicants:
            other = self._identities[applicant]
            if not identity.is_someone_else(other):
                candidates[applicant] = _Evidence(
                    addresses=len(identity.addresses & other.addresses),
                    ids=len(identity.ids & other.ids),
                    names=len(identity.names & other.names),
                    is_spelt_alike=applicant == named,
                )
        if not candidates and named is not None:
            message = (
                f"{quoted(row.person)} has another e-mail address or id in the form, and so is "
                "taken for someone else; if it is the same person, correct this row"
            )
            self.warnings.append(located(message, self._file, row.line))
        return candidates

    def _error(self, cause: str, row: SeatRow) -> InputError:
        return InputError(f"{cause}; write the name as in the form", self._file or None, row.line)
