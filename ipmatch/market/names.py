"""Finding agents by name, exactly or as a person might retype the name."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from functools import cached_property
from itertools import repeat

from ipmatch.market.errors import InputError, did_you_mean, quoted

# Any hashable value names an agent; files give strings.
Name = Hashable

PADDING = " \t\n\r\v\f\xa0\u2007\u202f\u3000\u200b\ufeff"  # trimmed off a cell as it is read
_WHOLE_NUMBER = re.compile(r"0*(\d+)(?:[.,]0+)?", re.ASCII)
_LOOKALIKES = {0x2018: "'", 0x2019: "'", 0x201C: '"', 0x201D: '"', 0x2013: "-", 0x2014: "-"}
_INVISIBLE = dict.fromkeys([0x00AD, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF])


def loose_key(name: object) -> str:
    """What is left of a name without letter case, spacing, typography and `.0` or `.`."""
    text = str(name)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate({**_LOOKALIKES, **_INVISIBLE})
    text = " ".join(text.casefold().split()).removesuffix(".")
    number = _WHOLE_NUMBER.fullmatch(text)
    return number[1] if number else text


def printable(name: object) -> str:
    """A name that cannot move the cursor, change colours or break a line in a terminal."""
    text = str(name)
    if text.isprintable():
        return text
    unsafe = ("Cc", "Cs", "Zl", "Zp")
    return "".join(
        ascii(char)[1:-1]
        if unicodedata.category(char) in unsafe or "\u202a" <= char <= "\u202e"
        else char
        for char in text
    )


def spelled_out(names: Sequence[Name], sides: Sequence[range]) -> list[str]:
    """The names as a file holds them."""
    texts = list(map(str, names))
    for side in sides:
        for text, times in Counter(texts[side.start : side.stop]).most_common(1):
            if times > 1:
                raise InputError(f"two agents would both be written as {quoted(text)}")
    return texts


class Directory:
    """The names of one side, numbered from `offset`."""

    def __init__(self, names: Sequence[Name], offset: int = 0, noun: str = "agent") -> None:
        self.names, self.offset, self.noun = names, offset, noun
        self.exact = dict(zip(names, range(offset, offset + len(names)), strict=True))

    @cached_property
    def _loose(self) -> dict[str, int | None]:
        numbers: dict[str, int | None] = {}
        for name, number in self.exact.items():
            key = loose_key(name)
            numbers[key] = None if key in numbers else number
        return numbers

    def get(self, name: Name, loose: bool = False) -> int | None:
        """The agent of that name; if `loose`, else the only one whose name differs in form."""
        try:
            number = self.exact.get(name)
        except TypeError:
            return None
        if number is None and loose:
            return self._loose.get(loose_key(name))
        return number

    def numbers(self, names: Sequence[Name]) -> list[int]:
        """The agent of each exact name, or -1."""
        try:
            return list(map(self.exact.get, names, repeat(-1)))
        except TypeError:
            return [-1 if (number := self.get(name)) is None else number for name in names]

    def find(
        self, name: Name, loose: bool = False, file: str | None = None, line: int | None = None
    ) -> int:
        number = self.get(name, loose)
        if number is None:
            raise InputError(self.unknown(name), file, line)
        return number

    def unknown(self, name: Name) -> str:
        return f"unknown {self.noun} {quoted(name)}{did_you_mean(name, self.names)}"
