"""The applicants as people know them: what to call each, and who has a name, e-mail or id."""

import re
from functools import cached_property

from ipmatch.market.errors import InputError, did_you_mean, quoted, some
from ipmatch.market.instance import Instance, market_of, origin_of
from ipmatch.market.names import Name, loose_key, printable

# The reader keeps namesakes apart as in `Ann Lee (s17@example.org)`.
_NAMESAKE = re.compile(r"(.+) \([^()]+\)")
_ADDRESS_OR_ID = re.compile(r"[@\d]")


def without_suffix(name: Name) -> str:
    """Return the name without what may keep it apart from a namesake's."""
    match = _NAMESAKE.fullmatch(str(name))
    return match[1] if match else str(name)


class People:
    """The applicants of an instance, with what the form says of each."""

    def __init__(self, instance: Instance) -> None:
        self._market = market_of(instance)
        self._origin = origin_of(instance)

    def label(self, agent: int) -> str:
        """Return what to call an agent. Someone who goes by an id has their name before it.

        Someone whose namesake is only on the roster has an address or id after theirs.
        """
        name = self._market.names[agent]
        is_applicant = agent < len(self._market.left)
        if is_applicant and (full_name := self._origin.full_names.get(str(name))):
            return printable(f"{full_name} ({name})")
        if is_applicant and name in self._shared_names:
            detail = next(filter(None, self.details(agent)), None)
            return printable(f"{name} ({detail})" if detail else name)
        return printable(name)

    def details(self, applicant: int) -> list[str]:
        """Return the applicant's cell in each of the form's columns of addresses and ids."""
        name = str(self._market.names[applicant])
        return [column.get(name, "") for column in self._origin.personal_details.values()]

    def all_called(self, text: object) -> list[int]:
        """Return the applicants who have this name, e-mail address or id."""
        applicant = self._market.directories[0].get(text, loose=True)
        if applicant is not None:
            return [applicant]
        return sorted(self._by_key.get(loose_key(text), ()))

    def find(self, text: object) -> int:
        """Return the only applicant who has this name, address or id, or raise InputError."""
        found = self.all_called(text)
        if len(found) > 1:
            labels = some([quoted(self.label(applicant)) for applicant in found])
            raise InputError(f"{quoted(text)} could be any of {labels}; give an e-mail or an id")
        if not found:
            raise InputError(self.unknown(text))
        return found[0]

    def unknown(self, text: object) -> str:
        """Return the message for an unknown person. A similar address is someone else's."""
        message = f"nobody has the name, e-mail address or id {quoted(text)}"
        if _ADDRESS_OR_ID.search(str(text)):
            return message
        names = [*self._origin.full_names.values(), *self._market.names[: len(self._market.left)]]
        return message + did_you_mean(text, names)

    @cached_property
    def _shared_names(self) -> set[str]:
        return {without_suffix(name) for name in self._origin.no_answer} - {*self._origin.no_answer}

    @cached_property
    def _by_key(self) -> dict[str, set[int]]:
        origin = self._origin
        columns = [origin.full_names, *origin.personal_details.values(), *origin.aliases]
        by_key: dict[str, set[int]] = {}
        for applicant in self._market.left:
            name = str(self._market.names[applicant])
            texts = [without_suffix(name), *(column.get(name) for column in columns)]
            for text in filter(None, texts):
                by_key.setdefault(loose_key(text), set()).add(applicant)
        return by_key
