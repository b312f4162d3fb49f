"""Student-project files: Cooper's, with colons and minimums, and Olaosebikan's and algmatch's."""

from ipmatch.formats.source import Source
from ipmatch.formats.tokens import bracketed_list, scan, uncommented, whole_number
from ipmatch.market import limits
from ipmatch.market.amending import Amendment
from ipmatch.market.draft import build, indifferent_side
from ipmatch.market.errors import InputError, quoted
from ipmatch.market.market import Market
from ipmatch.market.names import Directory


def _rows(text: str) -> list[tuple[int, str]]:
    return [(at, line) for at, line in enumerate(uncommented(text).split("\n"), 1) if line.strip()]


def recognises(source: Source) -> bool:
    """Three counts; or two, and places written as `id: min: max: list`."""
    counts = [
        whole_number(word) for _, line in _rows(source.text[:9000])[:1] for word in line.split()
    ]
    if None in counts or len(counts) != 2:
        return None not in counts and len(counts) == 3
    first = (counts[0] or 0) + 1
    return ":" in source.text and any(
        line.split("(")[0].count(":") == 3 for _, line in _rows(source.text)[first : first + 1]
    )


def parse(source: Source) -> Market:
    (header_line, header), *rows = _rows(source.text) or [(1, "")]
    counts = [n for n in map(whole_number, header.split()) if n is not None and n >= 0]
    if len(counts) not in (2, 3) or len(counts) != len(header.split()):
        raise source.error(
            "expected the numbers of students, projects and supervisors", header_line
        )
    limits.require_size(total := sum(counts), 0, source.name, header_line)
    # Free text may follow an empty line.
    if len(rows) < total or (
        0 < total < len(rows)
        and (rows[total][0] == rows[total - 1][0] + 1 or rows[total][1].lstrip()[0].isdigit())
    ):
        cause = f"the header promises {total:,} lines, but {len(rows):,} follow it"
        raise source.error(cause, rows[min(total, len(rows) - 1)][0] if rows else header_line)
    students, places, supervisors = (
        rows[: counts[0]],
        rows[counts[0] : sum(counts[:2])],
        rows[sum(counts[:2]) : total],
    )
    has_minimums = len(counts) == 2 or any(":" in line.split("(")[0] for _, line in places)
    left = scan(source, students).draft(_fields(source, students, "id")[0], 1)
    layout = "id min max" if has_minimums else "id max"
    names, *bounds = _fields(source, places, layout + " supervisor" * (len(counts) == 3))
    left.respell(Directory(names))
    scanned = scan(source, places)
    if len(counts) == 2 and len(scanned.codes) > 3 * len(places):
        right = scanned.draft(names, 3)
    else:
        right = indifferent_side(left, names, source.name)
        right.names, right.lines = list(names), [line for line, _ in places]
        if len(right.lengths) < len(names):
            raise source.error("a project is defined twice", places[0][0])
    right.capacities = list(map(int, bounds[has_minimums]))
    rules = Amendment(loose=True)
    for name, least, (line, _) in (
        zip(names, bounds[0], places, strict=True) if has_minimums else ()
    ):
        rules.minimums[name], rules.where["minimums", name] = int(least), (source.name, line, "")
    if len(counts) == 3:
        _add_supervisors(source, rules, supervisors, has_minimums)
        known = Directory(list(rules.supervisors), noun="supervisor")
        for name, supervisor, (line, _) in zip(names, bounds[-1], places, strict=True):
            rules.supervisors[known.names[known.find(supervisor, True, source.name, line)]][
                "places"
            ].append(name)
    return rules.apply(build(left, right, loose=True))


def _add_supervisors(
    source: Source, rules: Amendment, rows: list[tuple[int, str]], has_minimums: bool
) -> None:
    names, *bounds = _fields(source, rows, "id min target max" if has_minimums else "id max")
    lists = scan(source, rows).draft(names, 1 + len(bounds))
    for at, (name, tiers) in enumerate(lists.tiers()):
        if name in rules.supervisors:
            raise source.error(f"supervisor {quoted(name)} is defined twice", rows[at][0])
        terms = {
            "places": [],
            "capacity": int(bounds[-1][at]),
            "minimum": int(bounds[0][at]) * has_minimums,
        }
        rules.supervisors[name] = terms | {"ranking": tiers if len(lists.codes) else None}
        rules.where["supervisors", name] = (source.name, rows[at][0], "")


def _fields(source: Source, rows: list[tuple[int, str]], layout: str) -> list[list[str]]:
    """The whole numbers that start each line, by column."""
    width, columns = len(layout.split()), []
    for number, line in rows:
        words = line.split("(")[0].replace(":", " ").split()[:width]
        if len(words) < width or not all(word.isdecimal() and len(word) < 10 for word in words):
            raise source.error(
                f"expected the line to start with `{layout}`, as whole numbers", number
            )
        columns.append([str(int(word)) for word in words])
    return [[row[at] for row in columns] for at in range(width)]


def render(market: Market, names: list[str], file: str | None) -> str:
    """In Cooper's form. A place without a supervisor gets one of its own."""
    rules, n_left, minimums = market.rules, len(market.left), dict(market.rules.minimums)
    supervisors = [
        (
            s.places,
            s.minimum,
            s.capacity,
            s.ranking or [sorted({a for p in s.places for t in market.tiers(p) for a in t})],
        )
        for s in rules.supervisors
    ]
    supervisors += [
        ((p,), 0, int(market.capacity[p]), market.tiers(p))
        for p in market.right
        if market.supervisor[p] < 0
    ]
    for places, _, _, ranking in supervisors:
        for own in map(market.tiers, places):
            listed = {agent for tier in own for agent in tier}
            if list(map(set, own)) != [part for tier in ranking if (part := listed & set(tier))]:
                raise InputError(
                    "the projects format cannot hold places' own rankings; write text or JSON", file
                )
    if rules.hard:
        raise InputError(
            "the projects format cannot say that minimums are hard; write text or JSON", file
        )
    number = {place: at for at, (places, *_) in enumerate(supervisors, 1) for place in places}
    lines = [f"{n_left} {len(market.right)} {len(supervisors)}"]
    lines += [
        f"{a + 1}: {bracketed_list([[p - n_left + 1 for p in t] for t in market.tiers(a)])}"
        for a in market.left
    ]
    lines += [
        f"{p - n_left + 1}: {minimums.get(p, 0)}: {market.capacity[p]}: {number[p]}"
        for p in market.right
    ]
    for at, (_, least, most, ranking) in enumerate(supervisors, 1):
        lines.append(
            f"{at}: {least}: {least}: {most}: "
            f"{bracketed_list([[a + 1 for a in t] for t in ranking if t])}"
        )
    return "\n".join(map(str.rstrip, lines)) + "\n"
