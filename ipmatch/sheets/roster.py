"""Reading the roster: everyone who should have answered. Those who did not get an empty list."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ipmatch.market.errors import InputError, counted, quoted, some
from ipmatch.market.market import Market
from ipmatch.market.names import Name, loose_key
from ipmatch.market.origin import Origin
from ipmatch.market.people import without_suffix
from ipmatch.market.renumbering import renumbered_rules
from ipmatch.sheets import headings
from ipmatch.sheets.cells import is_email
from ipmatch.sheets.grid import Row
from ipmatch.sheets.joining import PersonFinder
from ipmatch.sheets.opening import Book
from ipmatch.sheets.people import find_full_names, find_personal_details
from ipmatch.sheets.reading import Reading
from ipmatch.sheets.review import accept, describe, finish_roles

_Columns = Sequence[int]
_NAMES_SHOWN = 20


def with_roster(market: Market, origin: Origin, book: Book) -> tuple[Market, Origin]:
    """Return the market with the people who are only on the roster, and an origin that has them."""
    if not market.two_sided:
        raise InputError("a roster needs two sides, and these are roommates")
    applicants, _ = market.directories
    finder = PersonFinder(applicants, origin.aliases)
    reading, rows = finder.read(book.pick(lambda table: _count_found(finder, table.rows)))
    _warn_of_other_addresses(reading, origin, rows)
    answered = {str(person): row for person, row in rows if person is not None}
    if not answered:
        names = some(list(map(quoted, reading.sample(reading.name_column))), 3)
        raise reading.error(f"it has none of the applicants: the form has none of {names}")

    roster = _Roster(reading, answered)
    roster.name_the_others([row for person, row in rows if person is None], applicants.names)
    full_names = roster.extended(origin.full_names, find_full_names(reading))
    details = {}
    for heading, cells in origin.personal_details.items():
        details[heading] = roster.extended(cells)
    aliases = [roster.extended(alias) for alias in origin.aliases]
    details |= roster.further_details(details)
    for column in reading.columns_with("id", "e-mail"):  # or it would be reported as left out
        reading.set_role(column, "name", reading.roles[column].reason)
    finish_roles(reading)
    accept(reading)

    missing = [str(name) for name in applicants.names if str(name) not in answered]
    if missing:
        listed = some(list(map(quoted, missing)), _NAMES_SHOWN)
        reading.table.warn(f"these answered and take part, but are not on the roster: {listed}")
    if roster.silent:
        listed = some(list(map(quoted, roster.silent)), _NAMES_SHOWN)
        people = counted(len(roster.silent), "person", "people")
        reading.table.warn(f"{people} did not answer: {listed}")
    origin = replace(
        origin,
        readings=[*origin.readings, describe(reading)],
        full_names=full_names,
        personal_details=details,
        aliases=aliases,
        has_roster=True,
        no_answer=[*origin.no_answer, *roster.silent],
        not_on_roster=missing,
    )
    return _with_applicants(market, list(roster.silent)), origin


def _count_found(finder: PersonFinder, rows: list[Row]) -> int:
    return sum(any(finder.get(cell) is not None for cell in row.cells) for row in rows)


def _warn_of_other_addresses(
    reading: Reading, origin: Origin, rows: list[tuple[Name | None, Row]]
) -> None:
    """Warn of each row that was found by its name, but has another address than the form."""
    columns = [one for one in reading.filled_columns if reading.mostly(one, is_email)]
    for person, row in rows:
        written = {loose_key(row.cells[column]) for column in columns if row.cells[column]}
        known = (cells.get(str(person), "") for cells in origin.personal_details.values())
        addresses = {loose_key(cell) for cell in known if is_email(cell)}
        if written and addresses and written.isdisjoint(addresses):
            message = f"taken for {quoted(person)}, who gave another e-mail address in the form"
            reading.table.warn(message, row.line)


class _Roster:
    """The roster's rows, by the name that each person has in the market.

    Attributes:
        reading: The roster's reading.
        answered: The rows of those who are in the form.
        silent: The rows of the others.
    """

    def __init__(self, reading: Reading, answered: dict[str, Row]) -> None:
        self.reading = reading
        self.answered = answered
        self.silent: dict[str, Row] = {}

    def name_the_others(self, rows: list[Row], taken: Sequence[Name]) -> None:
        """Name those who did not answer as the form would have, and keep namesakes apart."""
        reading = self.reading
        own_names = {name: without_suffix(name) for name in self.answered}
        columns = self._columns_like(own_names) or reading.columns_with("name")
        others = [one for one in reading.columns_with("name", "id") if one not in columns]
        others.sort(key=lambda column: not reading.mostly(column, is_email))
        used = {loose_key(spelling) for name in taken for spelling in (name, without_suffix(name))}
        first_lines: dict[tuple[str, ...], int] = {}
        for row in rows:
            texts = [row.joined(columns), *(row.cells[column] for column in others)]
            name, *further = list(filter(None, texts)) or [""]
            first_line = first_lines.setdefault(tuple(map(loose_key, texts)), row.line)
            if not name:
                reading.add_fault(row.line, columns[0], "a name is missing")
            elif first_line != row.line:
                cause = f"{quoted(name)} is listed twice (first on line {first_line})"
                reading.add_fault(row.line, columns[0], cause, "listed twice")
            elif loose_key(name) in used:
                self.silent[f"{name} ({further[0] if further else row.line})"] = row
            else:
                self.silent[name] = row
            used.add(loose_key(name))

    def extended(self, cells: Mapping[str, str], default: _Columns = ()) -> dict[str, str]:
        """Return a column of the form, with the roster's cells for those who did not answer."""
        if not cells:
            return {}
        columns = self._columns_like(cells) or default
        if not columns:
            return dict(cells)
        return {**cells, **{name: row.joined(columns) for name, row in self.silent.items()}}

    def further_details(self, known: Mapping[str, object]) -> dict[str, dict[str, str]]:
        """Return everyone's addresses and ids that the form lacks, by heading."""
        reading = self.reading
        unused = reading.free_columns
        find_personal_details(reading)
        rows = self.answered | self.silent
        return {
            reading.headings[column]: {name: row.cells[column] for name, row in rows.items()}
            for column in reading.columns_with("e-mail", "id")
            if column in unused and reading.headings[column] not in ("", *known)
        }

    def _columns_like(self, cells: Mapping[str, str]) -> _Columns:
        """Return the column, or the two, in which most who answered have these texts, if any."""
        filled = self.reading.filled_columns
        names = [one for one in filled if self.reading.column_mentions(one, headings.PERSON)]
        candidates = [[column] for column in filled]
        candidates += [[first, second] for first in names for second in names if first != second]

        def agreement(columns: _Columns) -> int:
            return sum(
                bool(cells.get(name)) and loose_key(row.joined(columns)) == loose_key(cells[name])
                for name, row in self.answered.items()
            )

        best = max(candidates, key=agreement)
        return best if 2 * agreement(best) > len(self.answered) else []


def _with_applicants(market: Market, names: list[str]) -> Market:
    """Return the market with further applicants, who list nothing."""
    n_left = len(market.left)
    new_agent = np.arange(market.n, dtype=np.int32)
    new_agent[n_left:] += len(names)
    at = [n_left] * len(names)
    return replace(
        market,
        names=(*market.names[:n_left], *names, *market.names[n_left:]),
        n_left=n_left + len(names),
        capacity=np.insert(market.capacity, at, 1),
        start=np.insert(market.start, at, market.start[n_left]),
        target=new_agent[market.target],
        rules=renumbered_rules(market.rules, new_agent),
    )
