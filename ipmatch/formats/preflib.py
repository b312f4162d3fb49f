"""PrefLib's ordinal files (.soi, .soc, .toi, .toc): voters are one side's agents."""

import re
import warnings
from collections import Counter
from datetime import date
from pathlib import PurePath

from ipmatch.formats.saving import suffix_of
from ipmatch.formats.source import Source
from ipmatch.formats.tokens import bracketed_list, scan, uncommented, whole_number
from ipmatch.market import limits
from ipmatch.market.draft import Draft, build, indifferent_side
from ipmatch.market.errors import InputError, InputWarning, located, quoted
from ipmatch.market.market import Market
from ipmatch.market.names import printable

SUFFIXES = (".soi", ".soc", ".toi", ".toc")
_FIELD = re.compile(
    r"\s*#\s*(DATA TYPE|NUMBER (?:VOTERS|ALTERNATIVES)|(?:ALTERNATIVE|CATEGORY) NAME \d{1,9})"
    r"\s*:(.*)",
    re.I,
)


def recognises(source: Source) -> bool:
    if source.is_workbook:
        return False
    marked = re.search(r"^[ \t]*#[ \t]*NUMBER ALTERNATIVES[ \t]*:", source.text[:9000], re.I | re.M)
    return bool(marked) or source.name.lower().endswith(SUFFIXES)


def parse(source: Source) -> Market:
    left, alternatives = read_orders(source)
    return build(left, indifferent_side(left, alternatives, source.name))


def read_orders(source: Source) -> tuple[Draft, list[str]]:
    """The voters' lists, and the alternatives. Voters are named 1, 2, ... in the file's order."""
    fields: dict[str, tuple[str, int]] = {}
    rows = []
    for number, line in enumerate(source.lines(), 1):
        if field := _FIELD.match(line.replace("\xa0", " ")):
            fields[field[1].upper()] = (field[2].strip(), number)
        elif line := uncommented(line).strip():
            if ":" not in line:
                raise source.error(f"expected `count: order`, not {quoted(line)}", number)
            rows.append((number, line))
    _check_type(source, fields)
    count = _count(source, fields, "NUMBER ALTERNATIVES")
    if count is None:
        raise source.error("the line `# NUMBER ALTERNATIVES: n` is missing", 1)
    numbers = [str(number) for number in range(1, count + 1)]
    names = [fields.get(f"ALTERNATIVE NAME {number}", ("",))[0] or number for number in numbers]
    if len(set(names)) < count:
        source.warn("some alternatives share a name, so all go by their numbers")
        names = numbers

    orders, listed, voters, size = scan(source, rows), [], 0, 0
    for row, line_number in enumerate(orders.lines):
        position, stop = orders.start[row], orders.start[row + 1]
        words = [orders.words[code] for code in orders.codes[position:stop].tolist()]
        values = list(map(whole_number, words))
        if not values or values[0] is None or values[0] < 0:
            raise source.error("the line must start with a number of voters", line_number)
        times, entries = values[0], []
        for word, value in zip(words[1:], values[1:], strict=True):
            if value is None or not 1 <= value <= count:
                cause = f"unknown alternative {quoted(word)}: they run from 1 to {count}"
                raise source.error(cause, line_number)
            entries.append(names[value - 1])
        voters, size = voters + times, size + times * len(entries)
        limits.require_size(voters + count, 2 * size, source.name, line_number)  # both sides
        listed.append((times, entries, orders.tied[position + 1 : stop].tobytes(), line_number))
    if (promised := _count(source, fields, "NUMBER VOTERS")) not in (None, voters):
        cause = f"the header promises {promised:,} voters, but the file has {voters:,}"
        raise source.error(cause, fields["NUMBER VOTERS"][1])
    draft = Draft(source.name)
    for times, entries, tied, line_number in listed:
        for _ in range(times):
            draft.add(str(len(draft.names) + 1), entries, tied, line_number)
    return draft, names


def _check_type(source: Source, fields: dict[str, tuple[str, int]]) -> None:
    kind, line = fields.get("DATA TYPE", (source.name.rpartition(".")[2], 1))
    categories = [quoted(name) for key, (name, _) in fields.items() if key.startswith("CATEGORY")]
    if categories or kind.lower() == "cat":
        source.warn(
            "categories are read as tiers, so every listed alternative is acceptable"
            + "".join(f", even in {last}" for last in categories[-1:]),
            line,
        )
    elif kind.lower() == "wmd":
        raise source.error("PrefLib's wmd files hold a graph, not orders", line)


def _count(source: Source, fields: dict[str, tuple[str, int]], field: str) -> int | None:
    if field not in fields:
        return None
    text, line = fields[field]
    count = whole_number(text)
    if count is None or count < 0:
        raise source.error(f"{field} must be a whole number, not {quoted(text)}", line)
    limits.require_size(count, 0, source.name, line)
    return count


def _beyond(market: Market, names: list[str], kind: str) -> str | None:
    n_left = len(market.left)
    if market.rank[market.start[n_left] :].any() or (market.mirror < 0).any():
        return "the right side's preferences"
    if kind[0] == "s" and (market.tied_agents < n_left).any():
        return f"ties in a .{kind} file"
    if kind[2] == "c" and (market.length[:n_left] < len(market.right)).any():
        return f"incomplete lists in a .{kind} file"
    odd = [name for name in names[n_left:] if not (name and name == printable(name).strip())]
    return f"the name {quoted(odd[0])}" if odd else None


def render(market: Market, names: list[str], file: str | None) -> str:
    """The format allows no order twice, so voters with equal orders share a line."""
    kind = suffix_of(file or "")[1:] if suffix_of(file or "") in SUFFIXES else "toi"
    if lost := _beyond(market, names, kind):
        raise InputError(f"the preflib format cannot hold {lost}; write text or JSON", file)
    first = market.right.start - 1
    written = [
        bracketed_list([sorted(other - first for other in tier) for tier in market.tiers(a)], "{}")
        for a in market.left
    ]
    orders = Counter(written)
    if list(orders.elements()) != written:
        message = "voters with equal orders share a line, so they are numbered anew when read"
        warnings.warn(located(message, file), InputWarning, stacklevel=4)
    path, today = PurePath(printable(file or f"lists.{kind}")), date.today()
    lines = [
        f"# FILE NAME: {path.name}",
        f"# TITLE: {path.stem}",
        "# DESCRIPTION: ",
        f"# DATA TYPE: {kind}",
        "# MODIFICATION TYPE: original",
        "# RELATES TO: ",
        "# RELATED FILES: ",
        f"# PUBLICATION DATE: {today}",
        f"# MODIFICATION DATE: {today}",
        f"# NUMBER ALTERNATIVES: {len(market.right)}",
        f"# NUMBER VOTERS: {len(market.left)}",
        f"# NUMBER UNIQUE ORDERS: {len(orders)}",
        *(f"# ALTERNATIVE NAME {i}: {names[place]}" for i, place in enumerate(market.right, 1)),
        *(f"{times}: {order.replace(' ', ',')}" for order, times in orders.items()),
    ]
    return "\n".join(lines) + "\n"
