"""The project's text format: `name [capacity]: a > b ~ c` (docs/formats.md)."""

import json
import re
from typing import Any

from ipmatch.formats import text_rules
from ipmatch.formats.source import Source
from ipmatch.formats.tokens import first_line, whole_number
from ipmatch.market import limits
from ipmatch.market.amending import Amendment, as_written
from ipmatch.market.draft import Draft, build, checked_capacity
from ipmatch.market.errors import quoted
from ipmatch.market.market import Market
from ipmatch.market.names import printable

_SECTIONS = {
    "left": "left", "workers": "left", "right": "right", "firms": "right", "roommates": "roommates",
}  # fmt: skip
_LOOKALIKES = str.maketrans("≻＞∼～：［］", ">>~~:[]")
_QUOTED_OR_COMMENT = re.compile(r'"(?:[^"\\]|\\.)*"|"|(?<!\S)#.*')
_NEEDS_QUOTES = re.compile(r'[:>~#"\[\]{}`≻＞∼～：［］]')
_TIE_MARKS = bytes.maketrans(b">~", b"\0\1")
_NOT_MARKS = bytes(set(range(256)) - set(b">~"))


def recognises(source: Source) -> bool:
    return re.fullmatch(r"\[[^:]*\]\s*(#.*)?", first_line(source)) is not None


def parse(source: Source) -> Market:
    sides: dict[str, Draft] = {}
    section, entries, rules = "roommates", 0, Amendment(loose=True)
    for number, written in enumerate(source.lines(), 1):
        line, quotes = _without_quotes(source, written, number)
        if not line:
            continue
        if line[0] == "[" and line[-1] == "]" and ":" not in line:
            if (section := " ".join(line[1:-1].casefold().split())) not in text_rules.SECTIONS:
                section = _section(source, line, number, sides)
                sides[section] = Draft(source.name)
            continue
        head, colon, rest = line.partition(":")
        if not colon:
            raise source.error(f"expected `name: preferences`, not {quoted(written)}", number)
        if section in text_rules.SECTIONS:
            parts = _rule_line(source, head, rest, quotes, number, section)
            text_rules.add_line(rules, section, *parts, (source.name, number))
            continue
        name, capacity = _head(source, head, quotes, number, section)
        if len(source.text) > limits.MAX_ENTRIES:
            entries += rest.count(">") + rest.count("~") + 1
            limits.require_size(0, entries, source.name, number)
        names, tied = _list(source, rest, quotes, number)
        if section not in sides:
            sides[section] = Draft(source.name)
        sides[section].add(name, names, tied, number, capacity)
    last = source.text.rstrip().count("\n") + 1
    if not sides:
        raise source.error("the file has only comments", last)
    for draft in sides.values():
        _tidy_words(draft)
    if "roommates" in sides:
        return rules.apply(build(sides["roommates"], loose=True))
    for side in ("left", "right"):
        if side not in sides:
            raise source.error(f"the file ends without a [{side}] section", last)
    return rules.apply(build(sides["left"], sides["right"], loose=True))


def _rule_line(
    source: Source, head: str, rest: str, quotes: list[str], number: int, section: str
) -> tuple[Any, int | None, list[list[Any]]]:
    def entry(word: str) -> Any:
        words = [
            part.strip() for part in (word.split("+") if section.startswith("couples") else [word])
        ]
        if "" in words:
            raise source.error("a name is missing", number)
        if not section.startswith("couples"):
            return _name(source, words[0], quotes, number)
        return tuple(None if part == "-" else _name(source, part, quotes, number) for part in words)

    name, capacity = (
        _head(source, head, quotes, number, "right") if "[" in head else (entry(head), None)
    )
    return (
        name,
        capacity,
        [list(map(entry, tier.split("~"))) for tier in rest.split(">") if rest.strip()],
    )


def _tidy_words(draft: Draft) -> None:
    words = [str(word).strip() for word in draft.words]
    if "" in words:
        gap = draft.codes.index(words.index(""))
        in_tie = any(draft.tied[gap : gap + 2])
        cause = "unclosed tie: a name is missing at '~'" if in_tie else "a name is missing at '>'"
        raise draft.error(draft.owner_of(gap), cause)
    draft.words = [word[1:-1] if word[0] == '"' else word for word in words]


def _without_quotes(source: Source, line: str, number: int) -> tuple[str, list[str]]:
    """The line without its comment, and with `"k"` in place of its k-th quoted name."""
    quotes: list[str] = []

    def replace(match: re.Match[str]) -> str:
        if match[0][0] == "#":
            return ""
        try:
            quotes.append(json.loads(match[0], strict=False))
        except ValueError:
            cause = "unclosed quote" if match[0] == '"' else f"bad backslash in {match[0][:80]}"
            raise source.error(cause, number) from None
        return f'"{len(quotes) - 1}"'

    if '"' in line or "#" in line:
        line = _QUOTED_OR_COMMENT.sub(replace, line)
    return (line if line.isascii() else line.translate(_LOOKALIKES)).strip(), quotes


def _section(source: Source, line: str, number: int, sides: dict[str, Draft]) -> str:
    section = _SECTIONS.get(line[1:-1].strip().casefold())
    if section is None:
        raise source.error(f"unknown section {quoted(line)}; use [left] and [right]", number)
    if section in sides:
        raise source.error(f"a second [{section}] section", number)
    if sides and "roommates" in (section, *sides):
        raise source.error("agents of a two-sided file must all be in [left] or [right]", number)
    return section


def _head(
    source: Source, head: str, quotes: list[str], number: int, section: str
) -> tuple[str, int]:
    written, bracket, seats = head.rpartition("[")
    written = (written if bracket else head).strip()
    if not written:
        raise source.error("the name is missing before the colon", number)
    name = _name(source, written, quotes, number)
    if not bracket:
        return name, 1
    if not seats.rstrip().endswith("]"):
        raise source.error("the capacity's bracket is not closed", number)
    word = seats.rstrip()[:-1]
    value = whole_number(word)
    capacity = checked_capacity(word if value is None else value, name, source.name, number)
    if section != "right" and capacity != 1:
        raise source.error(f"only right agents have capacities, not {quoted(name)}", number)
    return name, capacity


def _list(source: Source, rest: str, quotes: list[str], number: int) -> tuple[list[str], bytes]:
    if not rest:
        return [], b""
    if ":" in rest:
        raise source.error("a second colon; put names that hold one in double quotes", number)
    # Unusual spacing stays for now: `_tidy_words` strips each spelling once.
    names = rest.strip().replace("~", ">").replace(" > ", ">").split(">")
    tied = b"\0" + rest.encode(errors="replace").translate(_TIE_MARKS, _NOT_MARKS)
    if quotes:  # their quotes protect these from being stripped
        names = [n.strip() and f'"{_name(source, n.strip(), quotes, number)}"' for n in names]
    return names, tied


def _name(source: Source, word: str, quotes: list[str], number: int) -> str:
    if '"' not in word:
        return word
    if not re.fullmatch(r'"\d+"', word):
        raise source.error('quotes must go around a whole name; write \\" inside them', number)
    return quotes[int(word[1:-1])]


def render(market: Market, names: list[str], file: str | None) -> str:
    rules, names = as_written(market, names), [_spelling(name) for name in names]

    def line(agent: int) -> str:
        seats = (
            ""
            if market.capacity[agent] == 1 or agent in market.left
            else f" [{market.capacity[agent]}]"
        )
        tiers = (" ~ ".join([names[other] for other in tier]) for tier in market.tiers(agent))
        return f"{names[agent]}{seats}: {' > '.join(tiers)}".rstrip()

    if market.two_sided:
        lines = ["[left]", *map(line, market.left), "[right]", *map(line, market.right)]
    else:
        lines = list(map(line, market.left)) or ["[roommates]"]
    return "\n".join([*lines, *text_rules.lines_of(rules, _rule_spelling)]) + "\n"


def _rule_spelling(name: Any) -> str:
    if not isinstance(name, tuple):
        return _spelling(str(name))
    return " + ".join(
        "-" if n is None else json.dumps(n) if "+" in n or n == "-" else _spelling(n) for n in name
    )


def _spelling(name: str) -> str:
    plain = name and name == name.strip() and name.isprintable() and not _NEEDS_QUOTES.search(name)
    return name if plain else json.dumps(name, ensure_ascii=printable(name) != name)
