"""The names of agents: looking them up, exactly or as a person might retype them, and showing them.

A *loose* look-up forgives differences of form, such as letter case. `loose_key` defines them.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from ipmatch.market.errors import InputError, did_you_mean, quoted

# Any hashable value names an agent; files give strings.
Name = Hashable
# A name as the key of a caller's mapping. Mapping is invariant in its keys, so a type checker
# would refuse a `dict[str, int]` where `Mapping[Name, int]` is expected.
AnyName = Any

NAMES_PER_PAIR = 2
PADDING = " \t\n\r\v\f\xa0\u2007\u202f\u3000\u200b\ufeff"  # trimmed off a cell as it is read

_WHOLE_NUMBER = re.compile(r"0*(\d+)(?:[.,]0+)?", re.ASCII)
# Tables for `str.translate`: curly quotes and dashes become plain, and invisible marks go.
_LOOKALIKES = {0x2018: "'", 0x2019: "'", 0x201C: '"', 0x201D: '"', 0x2013: "-", 0x2014: "-"}
_INVISIBLE = dict.fromkeys([0x00AD, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF])
# Unicode's control characters, surrogates, line separators and paragraph separators.
_UNSAFE_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")
_DIRECTION_CONTROLS = "\u202a\u202b\u202c\u202d\u202e"  # they can make text run right to left


def loose_key(name: object) -> str:
    """Return what is left of a name without letter case, spacing, typography and a final dot.

    A whole number also loses its leading zeros and its zero decimals, so `007.0` becomes `7`.
    """
    text = str(name)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate({**_LOOKALIKES, **_INVISIBLE})
    text = " ".join(text.casefold().split()).removesuffix(".")
    number = _WHOLE_NUMBER.fullmatch(text)
    return number[1] if number else text


def printable(name: object) -> str:
    """Escape a name, so that it cannot move the cursor, change colours or break a line."""
    text = str(name)
    if text.isprintable():
        return text
    pieces = []
    for char in text:
        if unicodedata.category(char) in _UNSAFE_CATEGORIES or char in _DIRECTION_CONTROLS:
            pieces.append(ascii(char)[1:-1])  # the escape sequence, without its quotes
        else:
            pieces.append(char)
    return "".join(pieces)


def spelled_out(names: Sequence[Name], sides: Sequence[range]) -> list[str]:
    """Return the names as text for a file. `sides` has the agent numbers of each side.

    Raises InputError if two names of one side, such as 1 and "1", would be the same text.
    """
    texts = list(map(str, names))
    for side in sides:
        for text, times in Counter(texts[side.start : side.stop]).most_common(1):
            if times > 1:
                raise InputError(f"two agents would both be written as {quoted(text)}")
    return texts


class Directory:
    """Finds the number of an agent of one side from its name.

    Attributes:
        names: The side's names, in the order of their numbers.
        offset: The number of the side's first agent.
        noun: What an error message calls an agent of this side.
        exact: The number of each name.
        accepts_digits: Whether a text such as "17" finds the name 17, if nobody has that text.
    """

    def __init__(
        self,
        names: Sequence[Name],
        offset: int = 0,
        noun: str = "agent",
        accepts_digits: bool = False,
    ) -> None:
        self.names = names
        self.offset = offset
        self.noun = noun
        self.accepts_digits = accepts_digits
        self.exact = dict(zip(names, range(offset, offset + len(names)), strict=True))

    @cached_property
    def _by_loose_key(self) -> dict[str, int | None]:
        """The number for each loose key, or None for a key that several names share."""
        numbers: dict[str, int | None] = {}
        for name, number in self.exact.items():
            key = loose_key(name)
            numbers[key] = None if key in numbers else number
        return numbers

    @cached_property
    def _by_digits(self) -> dict[Name, int]:
        return {str(name): self.exact[name] for name in self.names if type(name) is int}

    def get(self, name: Name, loose: bool = False) -> int | None:
        """Return the number of the agent of that name, or None.

        If `loose`, a name that nobody has exactly finds the only agent with the same loose key.
        """
        try:
            number = self.exact.get(name)
        except TypeError:  # an unhashable value is nobody's name
            return None
        if number is None and self.accepts_digits:
            number = self._by_digits.get(name)
        if number is None and loose:
            return self._by_loose_key.get(loose_key(name))
        return number

    def numbers(self, names: Sequence[Name]) -> list[int]:
        """Return the number for each name, or -1 where it is unknown."""
        with suppress(TypeError, KeyError):  # this is far quicker, if all of them are there
            return list(map(self.exact.__getitem__, names))
        return [-1 if number is None else number for number in map(self.get, names)]

    def find(
        self, name: Name, loose: bool = False, file: str | None = None, line: int | None = None
    ) -> int:
        """Like `get`, but an unknown name raises InputError, with this file and line."""
        number = self.get(name, loose)
        if number is None:
            raise InputError(self.unknown(name), file, line)
        return number

    def unknown(self, name: Name) -> str:
        """Return the message for an unknown name, with a suggestion if a known one is close."""
        return f"unknown {self.noun} {quoted(name)}{did_you_mean(name, self.names)}"
