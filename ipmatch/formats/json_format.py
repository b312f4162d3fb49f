"""Instances as JSON (docs/formats.md)."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ipmatch.formats.saving import suffix_of
from ipmatch.formats.source import Source
from ipmatch.formats.tokens import first_line
from ipmatch.market import limits
from ipmatch.market.amending import Amendment, as_written
from ipmatch.market.draft import Draft, build, checked_capacity, indifferent_side
from ipmatch.market.errors import InputError, did_you_mean, quoted
from ipmatch.market.market import Market
from ipmatch.market.names import Directory

FORMAT = "ipmatch-instance"
_VERSIONS = ("1", "1.0", "2", "2.0")  # 2 adds `rules`, and is written only if there are any
_KEYS = ("format", "version", "left", "right", "capacities", "roommates", "rules")
_RULES = (
    "supervisors",
    "minimums",
    "minimums_are",
    "priority",
    "assigned",
    "excluded",
    "couples",
    "couples_rule",
    "teams",
    "wanted",
)
_STRING = re.compile(r'"(?:[^"\\\n]|\\.)*+"?(\s*+:)?')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


class Members(list[tuple[str, Any]]):
    """An object's members in order, repeated keys included."""


def load(source: Source) -> Any:
    """The document. Numbers stay text, since they may be names."""
    brackets = _STRING.sub("", source.text).encode(errors="replace").translate(None, _NOT_BRACKETS)
    steps = np.where(np.isin(np.frombuffer(brackets, np.uint8), list(b"[{")), 1, -1)
    if np.cumsum(steps).max(initial=0) > limits.MAX_NESTING:
        raise source.error(f"nested more deeply than the limit of {limits.MAX_NESTING}", 1)
    try:
        return json.loads(source.text, object_pairs_hook=Members, parse_int=str, parse_float=str)
    except json.JSONDecodeError as error:
        raise source.error(f"not valid JSON: {error.msg}", error.lineno) from None


def recognises(source: Source) -> bool:
    return first_line(source).startswith(("{", "[") if suffix_of(source.name) == ".json" else "{")


def parse(source: Source) -> Market:
    document = load(source)
    try:
        return _market(source, document, iter(()))
    except InputError:
        # Finding each key's line is slow, so it is done only to report an error.
        return _market(source, document, _key_lines(source.text))


def _key_lines(text: str) -> Iterator[int]:
    line, position = 1, 0
    for match in _STRING.finditer(text):
        if match[1]:
            line, position = line + text.count("\n", position, match.start()), match.start()
            yield line


def _market(source: Source, document: Any, lines: Iterator[int]) -> Market:
    rules = Amendment(loose=True)
    if not isinstance(document, Members):
        raise source.error('expected an object with "left" and "right", or "roommates"', 1)
    parts: dict[str, list[tuple[str, Any, int | None]]] = {}
    for written, value in document:
        key, line = written.strip().casefold(), next(lines, None)
        if key not in _KEYS:
            raise source.error(f"unknown key {quoted(written)}{did_you_mean(key, _KEYS)}", line)
        if key in parts:
            raise source.error(f"a second {quoted(key)}", line)
        if key == "format" and value != FORMAT:
            raise source.error(f"the format is {quoted(value)}, not {FORMAT!r}", line)
        if key == "version" and value not in _VERSIONS:
            raise source.error(f"version {quoted(value)} needs a newer ipmatch", line)
        if key in _KEYS[2:]:
            if not isinstance(value, Members):
                raise source.error(
                    f"{quoted(key)} must be an object with a key for each name", line
                )
            parts[key] = []
            for name, item in value:
                parts[key].append((name, item, next(lines, None)))
                if key == "rules":
                    _add_rule(source, rules, *parts[key][-1], lines)
    parts.pop("rules", None)
    if set(parts) == {"roommates"}:
        return rules.apply(build(_draft(source, parts["roommates"]), loose=True))
    if "left" not in parts or "roommates" in parts:
        raise source.error('expected either "left" and "right", or "roommates"', 1)
    left, capacities = _draft(source, parts["left"]), parts.get("capacities", [])
    if "right" in parts:
        right = _draft(source, parts["right"])
    else:
        right = indifferent_side(left, [*(row[0] for row in capacities), *left.words], source.name)
    places, seen = Directory(right.names, noun="right agent"), set()
    for name, value, line in capacities:
        place = places.find(name, True, source.name, line)
        if place in seen:
            raise source.error(f"a second capacity for {quoted(name)}", line)
        seen.add(place)
        is_number = isinstance(value, str) and re.fullmatch(r"-?\d+(\.\d+)?", value)
        number = float(value) if is_number else value
        right.capacities[place] = checked_capacity(number, name, source.name, line)
    return rules.apply(build(left, right, loose=True))


def _add_rule(
    source: Source, rules: Amendment, rule: str, value: Any, line: int | None, lines: Iterator[int]
) -> None:
    def number(text: Any) -> Any:
        return (
            float(text) if isinstance(text, str) and re.fullmatch(r"-?\d+(\.\d+)?", text) else text
        )

    if rule not in _RULES:
        raise source.error(f"unknown rule {quoted(rule)}{did_you_mean(rule, _RULES)}", line)
    for _ in range(_count_keys(value)):
        next(lines, None)
    try:
        if rule == "supervisors":
            value = {n: {k: number(v) for k, v in terms} for n, terms in value}
        elif rule == "couples":  # a pair of places is a list here, so each tier is a list of them
            value = {
                tuple(c["members"]): [list(map(tuple, t)) for t in c["choices"]]
                for c in map(dict, value)
            }
        elif isinstance(getattr(rules, rule), dict):
            value = {name: number(item) for name, item in value}
        elif isinstance(getattr(rules, rule), list):
            value = [tuple(item) if type(item) is list else None for item in value]
        rules.where |= {(rule, item): (source.name, line, "") for item in value}
        if None in value if isinstance(value, list) else False:
            raise TypeError
    except (TypeError, ValueError, KeyError):
        raise source.error(
            f"{quoted(rule)} has the wrong form; docs/formats.md shows it", line
        ) from None
    setattr(rules, rule, value)


def _count_keys(value: Any) -> int:
    if isinstance(value, Members):
        return sum(1 + _count_keys(item) for _, item in value)
    return sum(map(_count_keys, value)) if isinstance(value, list) else 0


def _draft(source: Source, members: list[tuple[str, Any, int | None]]) -> Draft:
    draft = Draft(source.name)
    for name, items, line in members:
        if type(items) is not list:
            raise source.error(f"the preferences of {quoted(name)} must be a list", line)
        tiers = [item if type(item) is list else [item] for item in items]
        for item in (item for tier in tiers for item in tier if type(item) is not str):
            cause = f"the list of {quoted(name)} holds {quoted(item)}: neither a name nor a tie"
            raise source.error(cause, line)
        draft.add_tiers(name, tiers, line)
    return draft


def render(market: Market, names: list[str], file: str | None) -> str:
    def dump(value: object) -> str:
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

    def block(key: str, values: dict[int, object]) -> str:
        rows = (f"\n    {dump(names[agent])}: {dump(value)}" for agent, value in values.items())
        return f'"{key}": {{{",".join(rows)}\n  }}'

    def preferences(agent: int) -> list[object]:
        tiers = [[names[other] for other in tier] for tier in market.tiers(agent)]
        return [tier if len(tier) > 1 else tier[0] for tier in tiers]

    sides = {"left": market.left, "right": market.right}
    rules = as_written(market, names)
    parts = [f'"format": "{FORMAT}"', f'"version": {2 if rules else 1}']
    for key, agents in (sides if market.two_sided else {"roommates": market.left}).items():
        parts.append(block(key, {agent: preferences(agent) for agent in agents}))
    if unusual := [a for a in np.flatnonzero(market.capacity != 1).tolist() if a in market.right]:
        parts.append(block("capacities", {a: int(market.capacity[a]) for a in unusual}))
    if "couples" in rules:
        rules["couples"] = [
            {"members": m, "choices": tiers} for m, tiers in rules["couples"].items()
        ]
    if "supervisors" in rules:
        rules["supervisors"] = {str(name): terms for name, terms in rules["supervisors"].items()}
    if rules:
        parts.append(
            '"rules": {'
            + ",".join(f"\n    {dump(k)}: {dump(v)}" for k, v in rules.items())
            + "\n  }"
        )
    return "{\n  " + ",\n  ".join(parts) + "\n}\n"
