"""The format of the GraphMatching library: two partitions with their quotas, and their lists.

    @PartitionA
    a1, a2;
    @End
    @PartitionB
    b1 (0, 2), b2;
    @End
    @PreferenceListsA
    a1: b1, b2;
    a2: b1;
    @End
    @PreferenceListsB
    b1: (a1, a2);
    b2: a1;
    @End

A quota is `(upper)` or `(lower, upper)`, and is (0, 1) by default. In a list, brackets are a tie.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ipmatch.formats.source import Source
from ipmatch.formats.tokens import first_line, ids_by_side, parse_capacity, scan, uncommented
from ipmatch.market.amending import Amendment
from ipmatch.market.draft import Draft, build, indifferent_side
from ipmatch.market.errors import InputError, quoted
from ipmatch.market.market import Market
from ipmatch.market.names import Directory

HOLDS = ("two sides", "capacities", "minimums", "several places each")

_SECTIONS = ("PartitionA", "PartitionB", "PreferenceListsA", "PreferenceListsB")
_MEMBER = re.compile(r"([^\s,;()]+)(?:\s*\(\s*(?:([^\s,()]+)\s*,\s*)?([^\s,()]+)\s*\))?|[^\s,;]")


class _Section(NamedTuple):
    """The text between a section's heading and its `@End`, and the line on which it starts."""

    line: int
    text: str

    def matches(self, pattern: re.Pattern[str]) -> Iterator[tuple[int, re.Match[str]]]:
        """Yield each match of the pattern, after its line."""
        line = self.line
        position = 0
        for match in pattern.finditer(self.text):
            line += self.text.count("\n", position, match.start())
            position = match.start()
            yield line, match


class _Member(NamedTuple):
    name: str
    lower: int
    upper: int
    line: int


def recognises(source: Source) -> bool:
    """Whether the file starts with a partition."""
    return first_line(source).startswith("@Partition")


def parse(source: Source) -> Market:
    """The market in the file. Lower quotas are hard minimums."""
    sections = _sections(source)
    applicants = _members(source, sections["PartitionA"])
    places = _members(source, sections["PartitionB"])
    left = _lists(source, applicants, sections["PreferenceListsA"])
    right_lists = sections.get("PreferenceListsB")
    if right_lists is not None and right_lists.text.strip():
        right = _lists(source, places, right_lists)
    else:
        source.warn("partition B has no lists, so each of its members ranks all applicants equally")
        right = indifferent_side(left, [place.name for place in places], source.name)
    right.capacities = [place.upper for place in places]
    amendment = Amendment()
    for name, lower, upper, line in applicants:
        if lower:
            cause = f"{quoted(name)} has a lower quota, which only partition B may have"
            raise source.error(cause, line)
        if upper != 1:
            amendment.wanted[name] = upper
            amendment.where["wanted", name] = (source.name, line, "")
    for name, lower, _, line in places:
        if lower:
            amendment.minimums[name] = lower
            amendment.minimums_are = "hard"
            amendment.where["minimums", name] = (source.name, line, "")
    return amendment.apply(build(left, right))


def _sections(source: Source) -> dict[str, _Section]:
    """The sections by name. One that ipmatch has no rule for is refused, unless it is empty."""
    sections = {}
    whole = _Section(1, uncommented(source.text))
    for line, match in whole.matches(re.compile(r"@(\w+)([^@]*+)(@End\b)?|\S")):
        name, text, end = match.groups()
        if name is None or name == "End":
            raise source.error("expected a section, such as @PartitionA", line)
        if end is None:
            raise source.error(f"@{name[:40]} has no @End", line)
        if name in sections:
            raise source.error(f"@{name[:40]} comes twice", line)
        if name not in _SECTIONS and text.strip():
            raise source.error(f"the section @{name[:40]} is not supported", line)
        sections[name] = _Section(line, text)
    for name in _SECTIONS[:-1]:
        if name not in sections:
            raise source.error(f"there is no section @{name}", 1)
    return sections


def _members(source: Source, section: _Section) -> list[_Member]:
    members = {}
    for line, match in section.matches(_MEMBER):
        name, lower, upper = match.groups()
        if name is None:
            raise source.error("expected a name, and perhaps (upper) or (lower, upper)", line)
        if name in members:
            raise source.error(f"{quoted(name)} is defined twice", line)
        quotas = (parse_capacity(source, word, name, line) for word in (lower or "0", upper or "1"))
        members[name] = _Member(name, next(quotas), next(quotas), line)
    return list(members.values())


def _lists(source: Source, members: list[_Member], section: _Section) -> Draft:
    """The members' lists, in the order of the partition. A missing list is empty."""
    names = [member.name for member in members]
    directory = Directory(names)
    rows = [(member.line, "") for member in members]
    seen = set()
    for line, match in section.matches(re.compile(r"[^;\s][^;]*")):
        name, colon, entries = match[0].partition(":")
        if not colon or ":" in entries:
            raise source.error("expected `name: list;`", line)
        position = directory.find(name.strip(), file=source.name, line=line)
        if position in seen:
            raise source.error(f"{quoted(names[position])} has a second list", line)
        seen.add(position)
        rows[position] = (line, entries.replace("\n", " "))
    return scan(source, rows).draft(names, skip=0)


def render(market: Market, names: list[str], file: str | None) -> str:
    """The text of the file, in which each side is numbered from 1."""
    minimums = dict(market.rules.minimums)
    if minimums and not market.rules.hard:
        cause = (
            "the partitions format cannot hold minimums that let a place close; write text or JSON"
        )
        raise InputError(cause, file)
    id_of = ids_by_side(market)
    lines = []
    for letter, side in (("A", market.left), ("B", market.right)):
        members = [f"{id_of[one]} ({minimums.get(one, 0)}, {market.capacity[one]})" for one in side]
        lines += [f"@Partition{letter}", f"{', '.join(members)};", "@End", ""]
    for letter, side in (("A", market.left), ("B", market.right)):
        lines.append(f"@PreferenceLists{letter}")
        for agent in side:
            tiers = [", ".join(str(id_of[other]) for other in tier) for tier in market.tiers(agent)]
            written = [f"({tier})" if "," in tier else tier for tier in tiers]
            lines.append(f"{id_of[agent]}: {', '.join(written)};")
        lines += ["@End", ""]
    return "\n".join(lines)
