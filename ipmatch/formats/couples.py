"""Files with couples: the Glasgow generator's, pyhrtc's, and those of Perrault et al."""

import re

from ipmatch.formats.source import Source
from ipmatch.formats.tokens import scan, uncommented, whole_number
from ipmatch.market import limits
from ipmatch.market.amending import Amendment
from ipmatch.market.draft import Draft, build, checked_capacity
from ipmatch.market.errors import InputError, quoted
from ipmatch.market.market import Market

Rows = list[tuple[int, str]]
Couple = tuple[int, list[str], list[str]]  # the line, the members, and their places in turn


def _rows(text: str) -> Rows:
    return [
        (at, line.strip())
        for at, line in enumerate(uncommented(text).split("\n"), 1)
        if line.strip()
    ]


def _kind(rows: Rows) -> str | None:
    counts = [whole_number(line) for _, line in rows[:4]]
    if rows and all(re.match(r"[rcp]\s+\d+(\s|$)", line) for _, line in rows[:3]):
        return "lettered"
    if len(rows) > 8 and None not in counts and rows[6][1].lower() in ("true", "false"):
        return "generator"
    return "counted" if len(counts) > 3 and all(counts[:3]) else None


def recognises(source: Source) -> bool:
    if (kind := _kind(_rows(source.text[:9000]))) != "counted":
        return kind is not None
    rows = _rows(source.text)  # a roommates file can start with three numbers too
    return len(rows) - 3 == sum(whole_number(line) or 0 for _, line in rows[:3])


def parse(source: Source) -> Market:
    rows = _rows(source.text)
    if (kind := _kind(rows)) is None:
        raise source.error(
            "expected the counts of singles, couples and places, or `r`, `c` and `p` lines", 1
        )
    singles, couples, places = (_lettered if kind == "lettered" else _counted)(source, rows, kind)
    left, rules = _lists(source, singles, 1), Amendment(loose=True)
    for line, members, chosen in couples:
        if len(members) < 2 or len(chosen) % 2:
            raise source.error("expected two members, and then their places in pairs", line)
        named = [None if place == "-1" else place for place in chosen]
        options = dict.fromkeys(zip(named[::2], named[1::2], strict=True))
        rules.couples[tuple(members)] = list(options)
        rules.where["couples", tuple(members)] = (source.name, line, "")
        for member in members:
            left.add(member, line=line)
    right = _lists(source, places, 2)
    right.capacities = [
        checked_capacity(whole_number(text.split()[1]), text.split()[0], source.name, line)
        for line, text in places
    ]
    return rules.apply(build(left, right, loose=True))


def _lists(source: Source, rows: Rows, skip: int) -> Draft:
    for line, text in rows:
        if len(text.split("(")[0].split()) < skip:
            raise source.error(
                f"expected {'an id and a capacity' if skip > 1 else 'an id'}, not {quoted(text)}",
                line,
            )
    scanned = scan(source, rows)
    return scanned.draft(scanned.column(0), skip)


def _lettered(source: Source, rows: Rows, kind: str) -> tuple[Rows, list[Couple], Rows]:
    by_letter: dict[str, Rows] = {"r": [], "c": [], "p": []}
    for line, text in rows:
        if text.split()[0] not in by_letter:
            raise source.error("expected a line that starts with r, c or p", line)
        by_letter[text[0]].append((line, text[1:].strip()))
    singles = [(line, re.sub(r"\s-1\b.*", "", text)) for line, text in by_letter["r"]]
    return (
        singles,
        [(line, text.split()[1:3], text.split()[3:]) for line, text in by_letter["c"]],
        by_letter["p"],
    )


def _counted(source: Source, rows: Rows, kind: str) -> tuple[Rows, list[Couple], Rows]:
    first, second, third = (max(whole_number(line) or 0, 0) for _, line in rows[:3])
    header, total = (9, first + second) if kind == "generator" else (3, first + second + third)
    limits.require_size(total, 0, source.name, rows[0][0])
    if len(body := rows[header:]) != total or (kind == "generator" and 2 * third > first):
        raise source.error(
            f"the header promises {total:,} lines, but {len(body):,} follow it", rows[-1][0]
        )
    if kind == "counted":
        couples = [
            (line, text.split()[:2], text.split()[2:])
            for line, text in body[first : first + second]
        ]
        return body[:first], couples, body[first + second :]
    couples = []
    for (line, one), (_, other) in zip(body[: 2 * third : 2], body[1 : 2 * third : 2], strict=True):
        if len(one.split()) != len(other.split()):
            raise source.error("partners' lists are read in step, but these differ in length", line)
        words = [word for both in zip(one.split(), other.split(), strict=True) for word in both]
        couples.append((line, words[:2], words[2:]))
    return body[2 * third : first], couples, body[first:]


def render(market: Market, names: list[str], file: str | None) -> str:
    """As `r`, `c` and `p` lines, numbered from 1."""
    groups, first = market.rules.groups, market.right.start - 1
    if len(market.tied_agents) or any(len(tier) > 1 for group in groups for tier in group.tiers):
        raise InputError("the couples format cannot hold ties; write text or JSON", file)
    if market.rules.couples_rule != "kpr":
        raise InputError(
            "the couples format cannot hold the rule for couples; write text or JSON", file
        )

    def listed(agent: int, offset: int) -> str:
        return "".join(f" {other - offset}" for tier in market.tiers(agent) for other in tier)

    members = {member for group in groups for member in group.members}
    lines = [f"r {a + 1}{listed(a, first)}" for a in market.left if a not in members]
    for at, ((a, b), tiers, _) in enumerate(groups, 1):
        lines.append(
            f"c {at} {a + 1} {b + 1}"
            + "".join(f" {p if p < 0 else p - first}" for (option,) in tiers for p in option)
        )
    lines += [f"p {p - first} {market.capacity[p]}{listed(p, -1)}" for p in market.right]
    return "\n".join(lines) + "\n"
