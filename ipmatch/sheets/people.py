"""Whose row is whose: the columns that say so, and people who submitted twice."""

from collections import Counter
from collections.abc import Sequence

from ipmatch.market.errors import quoted, some
from ipmatch.market.names import loose_key
from ipmatch.sheets import headings as hints
from ipmatch.sheets.cells import is_email, is_moment, is_number, moment_in, plain_names
from ipmatch.sheets.grid import Row
from ipmatch.sheets.reading import SAMPLE, Clues, Reading

_FIRST_NAME = "first ?name|given name|forename|vorname|prenom|voornaam"
_LAST_NAME = "last ?name|surname|family name|nachname|nom|achternaam"


def find_names(reading: Reading, free: Sequence[int], clues: Clues) -> list[int]:
    """The column, of those that are `free`, that says whose row it is; or first and last name."""
    if clues.id_column is not None:
        reading.give(named := reading.column_named(clues.id_column), "name", "--id-column")
        return [named]

    def merit(column: int) -> tuple[bool, ...]:
        heading, cells = (
            reading.headings[column],
            [row.cells[column] for row in reading.body[:SAMPLE]],
        )
        is_moments = reading.mostly(column, is_moment) or hints.says_only(hints.CLOCK, heading)
        counts_rows = _counts_rows(reading, column)
        names_it = hints.has(hints.PLACE, heading) if clues.is_right else hints.is_person(heading)
        return (
            not is_moments and 2 * sum(map(bool, cells)) >= len(cells),
            not (counts_rows and len(free) > 1)
            and 2 * sum(map(clues.is_mentioned, cells)) > len(cells),
            (names_it or not heading)
            and not counts_rows
            and not hints.has(hints.THIRD_PARTY, heading),
            2 * len(set(cells)) > len(cells),
            not hints.has(hints.ASIDE, heading) or "mail" in heading.casefold(),
            not counts_rows,
            not reading.mostly(column, is_email),
            not reading.mostly(column, lambda cell: cell.count(" ") > 4),
        )

    merits = {column: merit(column) for column in free}
    best = max(merits, key=merits.__getitem__, default=None)
    if best is None or not merits[best][0]:
        raise reading.error(
            "found no column of names; add one, or say which it is with --id-column"
        )
    parts = [
        next((c for c in free if hints.has(part, reading.headings[c])), -1)
        for part in (_FIRST_NAME, _LAST_NAME)
    ]
    names, is_known = [best], merits[best][1]
    if -1 not in parts and parts[0] != parts[1]:
        joined = [" ".join(row.cells[c] for c in parts) for row in reading.body[:SAMPLE]]
        is_login = hints.has("username|login", reading.headings[best]) and not is_known
        if (
            best in parts
            or is_login
            or (not is_known and 2 * sum(map(clues.is_mentioned, joined)) > len(joined))
        ):
            names = parts
    reason = (
        "the other sheets use these names"
        if is_known
        else "its heading"
        if merits[best][2]
        else "the likeliest column whose cells differ"
    )
    for column in names:
        reading.give(column, "name", reason)
    return names


def _counts_rows(reading: Reading, column: int) -> bool:
    """A form's own `ID`, and a data frame's index, name the answer and not the person."""
    heading = reading.headings[column]
    is_bare = hints.words(heading) in ("id", "", "unnamed 0", "no", "nr")
    return hints.has(hints.TECHNICAL, heading) or (is_bare and reading.mostly(column, is_number))


def find_particulars(reading: Reading) -> None:
    """Mark the free columns of times, e-mail addresses and ids."""
    for column in reading.free:
        heading, cells = reading.headings[column], reading.sample(column)
        is_own = 2 * len(set(cells)) >= len(cells) and not hints.has(hints.THIRD_PARTY, heading)
        if reading.mostly(column, is_moment) and not hints.has("birth|dob|born", heading):
            reading.give(column, "time", "it holds dates or times")
        elif is_own and reading.mostly(column, is_email):
            reading.give(column, "e-mail", "it holds addresses")
        elif (
            is_own
            and hints.has(hints.IDENTIFIER, heading)
            and hints.is_label(heading)
            and not hints.has(f"{hints.ASIDE}|{hints.PLACE}", heading)
        ):
            reading.give(column, "id", "its heading")


def named_rows(reading: Reading, clues: Clues) -> list[tuple[str, Row]]:
    """Each person's row. Rows are one person's if their e-mail address, id or else name agrees."""
    columns, body = reading.having("name"), reading.body
    written = [" ".join(filter(None, (row.cells[c] for c in columns))) for row in body]
    plain = plain_names(written)
    marks = (
        []
        if clues.id_column or clues.is_right
        else [c for c in reading.having("e-mail", "id") if not _counts_rows(reading, c)]
    )
    people: list[list[tuple[str, Row]]] = []
    by_mark: dict[tuple[int, str], int] = {}
    by_name: dict[str, int] = {}

    def marks_of(row: Row) -> list[tuple[int, str]]:
        return [
            (c, row.cells[c].casefold())
            for c in marks
            if is_email(row.cells[c]) or (row.cells[c] and reading.columns[c].role == "id")
        ]

    for name, row in zip(written, body, strict=True):
        if not name:
            reading.fault(row.line, columns[0], "the row has no name; fill it in or delete the row")
            continue
        own, key = marks_of(row), loose_key(name)
        person = next((by_mark[mark] for mark in own if mark in by_mark), None)
        if person is None and key in by_name and not (own and marks_of(people[by_name[key]][0][1])):
            person = by_name[key]
        if person is None:
            person = len(people)
            people.append([])
        people[person].append((plain[name], row))
        by_name.setdefault(key, person)
        by_mark.update(dict.fromkeys(own, person))
    rows = _kept(reading, people, clues.resubmissions)
    times = (
        Counter(loose_key(name) for name, _ in rows)
        if len(by_name) < len(rows) or len(rows) < len(body)
        else Counter()
    )
    namesakes = {
        at: f"{name} ({next(iter(marks_of(row)), (0, row.line))[1]})"
        for at, (name, row) in enumerate(rows)
        if times and times[loose_key(name)] > 1
    }
    if namesakes:
        reading.table.warn(
            f"people who share a name are kept apart: {some(list(map(quoted, namesakes.values())))}"
        )
    return [(namesakes.get(at, name), row) for at, (name, row) in enumerate(rows)]


def _kept(
    reading: Reading, people: list[list[tuple[str, Row]]], keep: str | None
) -> list[tuple[str, Row]]:
    twice = [group for group in people if len(group) > 1]
    repeats = []
    for group in twice:
        spellings = {loose_key(name): quoted(name) for name, _ in reversed(group)}
        why = " (the same e-mail address or id)" * (len(spellings) > 1)
        lines = " and ".join(str(row.line) for _, row in group[:9])
        repeats.append(f"{' / '.join(reversed(spellings.values()))} in rows {lines}{why}")
    if twice and keep is None:
        cause = (
            f"submitted more than once: {some(repeats, 20)}; delete a row, give --resubmissions "
            "first or last, or, if these are different people, name another --id-column"
        )
        reading.fault(twice[0][1][1].line, reading.having("name")[0], cause)
    elif twice:
        order = _sort_by_time(reading, twice)
        reading.table.warn(f"kept the {keep} submission, by {order}, of {some(repeats, 20)}")
    return [group[-1 if keep == "last" else 0] for group in people]


def _sort_by_time(reading: Reading, groups: list[list[tuple[str, Row]]]) -> str:
    """Returns what they were sorted by."""
    times = [
        c
        for c in reading.having("time")
        if any(len({row.cells[c] for _, row in g}) > 1 for g in groups)
    ]
    if not times:
        return "row order"
    column = max(
        times,
        key=lambda c: (hints.has("timestamp|submitted|completion|end", reading.headings[c]), -c),
    )
    cells = {row.cells[column] for group in groups for _, row in group}
    orders = []
    for day_first in (True, False):
        moment = {
            cell: moment_in(cell, day_first)
            for cell in {*cells, *filter(is_moment, reading.sample(column))}
        }
        if None not in moment.values():
            orders.append(
                [sorted(g, key=lambda item: moment[item[1].cells[column]] or 0) for g in groups]
            )
    if not orders or orders[0] != orders[-1]:
        problem = "could have the day or the month first" if orders else "cannot all be read"
        cause = (
            f"the times in {reading.title(column)} {problem}; write them as 2026-03-01 09:00, "
            "or delete the rows that do not count"
        )
        raise reading.error(cause, groups[0][0][1].line)
    for group, ordered in zip(groups, orders[0], strict=True):
        group[:] = ordered
    return reading.title(column)
