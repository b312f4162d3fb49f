"""Reading a table with a row for each agent, partner and rank or score."""

from ipmatch.market.names import loose_key
from ipmatch.sheets import headings as hints
from ipmatch.sheets.cells import is_email, is_moment, is_number
from ipmatch.sheets.reading import SAMPLE, Clues, Reading


def find_long_table(reading: Reading, clues: Clues) -> bool:
    """Returns whether this is one; its columns then have their roles."""
    titles = reading.headings
    wanted = [
        c
        for c in reading.free
        if not hints.has(hints.ASIDE, titles[c])
        and not reading.mostly(c, lambda x: is_moment(x) or (is_email(x) and len(titles) > 3))
    ]
    numbered = [
        c
        for c in wanted
        if hints.positions([titles[c]]) != [None] and not hints.is_person(titles[c])
    ]
    if clues.cells == "choices" or not reading.header or numbered or not 2 < len(wanted) < 7:
        return False
    numeric = [column for column in wanted if reading.mostly(column, is_number)]
    measures = [column for column in wanted if hints.measure(titles[column])]
    values = measures or (numeric if len(numeric) == 1 else [])
    if len(values) != 1 or values[0] not in numeric or any(map(clues.is_name, titles)):
        return False
    value, free = values[0], [column for column in wanted if column != values[0]]
    repeats = [c for c in free if len(set(reading.sample(c))) < len(reading.sample(c))]
    is_named = any(map(hints.is_person, titles)) and any(hints.has(hints.PLACE, t) for t in titles)
    if measures and (len(free) > 2 and not is_named):
        return False
    if not repeats and hints.words(titles[value]) == "choice":
        return False  # under `id,name,choice` the number is a place, and each person has one row
    agent, partner = _two_sides(reading, free, clues)
    rows = [(row.cells[agent], row.cells[partner]) for row in reading.body[:SAMPLE]]
    if not measures and (
        len({a for a, _ in rows}) > 0.7 * len(rows) or len(set(rows)) < 0.9 * len(rows)
    ):
        return False
    said = hints.measure(titles[value])
    if (meaning := said if said in ("ranks", "scores") else clues.cells) is None:
        raise reading.error(
            f"give --cells scores or --cells ranks to say what {reading.title(value)} is"
        )
    reading.give(agent, "name", "the other sheets, or its heading")
    reading.give(partner, "partner", "the other sheets, or its heading")
    reading.give(value, "value", "it holds the numbers")
    reading.layout, reading.meaning, reading.reason = (
        "long table",
        meaning,
        "each row has two names and a number",
    )
    return True


def _two_sides(reading: Reading, free: list[int], clues: Clues) -> tuple[int, int]:
    agents = [reading.column_named(clues.id_column)] if clues.id_column else free
    partners = [reading.column_named(clues.columns[0])] if clues.columns else free

    def merit(columns: tuple[int, int]) -> tuple[float, ...]:
        agent, partner = columns
        known = reading.share(agent, clues.is_owner) + reading.share(partner, clues.is_partner)
        person, place = (
            reading.headings[c] for c in (columns[::-1] if clues.is_right else columns)
        )
        if hints.words(reading.headings[partner]) == "partner":
            return known, 3, 0
        worded = (
            hints.is_person(person) + hints.has(hints.PLACE, place) - hints.has(hints.PLACE, person)
        )
        return known, worded, loose_key(person) == loose_key(clues.left_heading)

    options = [(agent, partner) for agent in agents for partner in partners if agent != partner]
    if not options:
        raise reading.error("expected columns for the agent, the partner and the value")
    return max(options, key=merit)
