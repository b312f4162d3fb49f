"""Labels: a place's name with something added, as in `P01 - Solar car` or `Lab (3 places)`."""

import re
from collections.abc import Sequence
from functools import cached_property

from ipmatch.market.names import Directory, Name, loose_key
from ipmatch.sheets import headings

_MAX_LABEL_LENGTH = 400
_FINAL_BRACKET = re.compile(r"(?P<rest>.*\S)\s*[(\[（](?P<inside>[^()\[\]（）]*)[)\]）]", re.S)
# A dash, a colon or a slash between spaces, or the stop or bracket that ends a leading code.
_JOINT = re.compile(r"\s+[-–—/]\s+|\s*[–—：]\s*|:\s+|(?<=\d)[.)\]]\s+")
_LIST_SEPARATOR = re.compile(r"[,;>~|\n]")
_SEAT_WORDS = (
    f"{headings.SEATS}|{headings.MAXIMUM}|{headings.HEADS}|place|seat|spot|space|up to|left"
)


def label_parts(label: str) -> list[str]:
    """Return the texts in a label that could be a name, the longest first, but not the label."""
    if len(label) > _MAX_LABEL_LENGTH:
        return []
    parts = []
    inside_brackets = []
    while bracket := _FINAL_BRACKET.fullmatch(label):
        label = bracket["rest"]
        parts.append(label)
        if not bracket["inside"].strip().isdecimal():  # a bare number is as often the seats
            inside_brackets.append(bracket["inside"].strip())
    for joint in _JOINT.finditer(label):
        parts += [label[: joint.start()].lstrip("["), label[joint.end() :]]
    parts += _JOINT.split(label)[1:-1]
    code, _, title = label.partition(" ")
    if not parts and title and any(map(str.isdigit, code)):
        parts += [code, title]
    return sorted(filter(None, parts), key=len, reverse=True) + inside_brackets


def seats_in(text: str) -> int | None:
    """Return the number in a text such as `3 places` or `max. 3`, or None for any other."""
    numbers = re.findall(r"[-.,]?\d+", text.replace("max.", "max "))
    are_seats = headings.says_only(_SEAT_WORDS, re.sub(r"\d+", " ", text))
    if are_seats and len(numbers) == 1 and re.fullmatch(r"\d{1,9}", numbers[0]):
        return int(numbers[0])
    return None


def seats_in_label(label: str) -> int | None:
    """Return the seats in a label such as `Lab (max 3)`, or None for any other."""
    if len(label) > _MAX_LABEL_LENGTH:
        return None
    if bracket := _FINAL_BRACKET.fullmatch(label):
        return seats_in(bracket["inside"])
    name, _, addition = label.rpartition(" - ")
    return seats_in(addition) if name else None


class PlaceDirectory(Directory):
    """The listed places. A loose look-up also finds a place by a label that names no other."""

    def __init__(self, names: Sequence[Name], other_names: Sequence[Sequence[str]] = ()) -> None:
        """`other_names` are further columns of the list that name each place, such as a title."""
        super().__init__(names, noun="place")
        self._other_names = [Directory(column) for column in other_names]
        self._by_label: dict[str, int | None] = {}

    def get(self, name: Name, loose: bool = False) -> int | None:
        place = super().get(name, loose)
        if place is not None or not loose or not isinstance(name, str):
            return place
        if name not in self._by_label:
            self._by_label[name] = self._place_in_label(name)
        return self._by_label[name]

    def is_label(self, text: str) -> bool:
        """Whether the text finds a place, although it is not that place's name."""
        return super().get(text, loose=True) is None and self.get(text, loose=True) is not None

    @cached_property
    def _by_short_name(self) -> dict[str, int | None]:
        """The places that are themselves listed by a label with a bracket, by what precedes it."""
        places: dict[str, int | None] = {}
        for place, name in enumerate(self.names):
            if bracket := _FINAL_BRACKET.fullmatch(str(name)[:_MAX_LABEL_LENGTH]):
                key = loose_key(bracket["rest"])
                places[key] = None if key in places else place
        return places

    def _place_in_label(self, label: str) -> int | None:
        place = None
        unexplained = label
        for part in label_parts(label):
            if part not in unexplained:  # it lies within a longer part that is a name
                continue
            named = super().get(part, loose=True)
            also_named = (directory.get(part, loose=True) for directory in self._other_names)
            found = {named, *also_named} - {None}
            if found and place is not None and place not in found:
                return None
            if found:
                place = named if named is not None else found.pop()
                unexplained = unexplained.replace(part, "", 1)
        if place is None:
            return self._by_short_name.get(loose_key(label))
        is_list = _LIST_SEPARATOR.search(re.sub(r"\([^()]*\)", "", unexplained))
        # Without a joint or a bracket, all of it must be known: `2 Lab` is not `2nd Lab report`.
        is_loose_end = unexplained.strip() and not re.search(r"[^\w\s]", unexplained)
        return None if is_list or is_loose_end else place
