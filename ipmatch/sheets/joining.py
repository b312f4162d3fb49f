"""Finding the form's people in another sheet, by whichever of name, e-mail and id they share."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import chain, pairwise

from ipmatch.market.errors import quoted
from ipmatch.market.names import Directory, Name, loose_key
from ipmatch.sheets import headings
from ipmatch.sheets.cells import are_mostly_distinct, is_blank, is_too_long_for_name
from ipmatch.sheets.grid import Row, Table
from ipmatch.sheets.listings import start_listing
from ipmatch.sheets.options import KnownNames
from ipmatch.sheets.people import first_and_last_name, is_response_number
from ipmatch.sheets.reading import SAMPLE_ROWS, Reading
from ipmatch.sheets.sides import Side

_MIN_DIGITS_IN_ID = 5
_ACCENT = re.compile("[\u0300-\u036f]")

# For each way to tell the people apart, each one's text by their name.
Aliases = Sequence[Mapping[str, str]]


def aliases_of(side: Side) -> Aliases:
    """Return the form's addresses, ids and names, other than those that the people go by."""
    reading = side.reading
    rows = side.rows
    if reading is None:
        return []
    names = [reading.columns_with("name")]
    names += [[column] for column in reading.columns_with("name") if reading.is_numeric(column)]
    unused = reading.columns_with("unused")
    names.append(first_and_last_name(reading, [*reading.columns_with("name"), *unused]))
    names += [[column] for column in reading.columns_with("e-mail")]
    for column in (*reading.columns_with("id"), *unused):
        is_worded = reading.column_mentions(column, f"{headings.PERSON}|{headings.IDENTIFIER}")
        is_text = reading.holds_texts(column) and not reading.mostly(column, is_too_long_for_name)
        is_own = not reading.column_mentions(column, f"{headings.THIRD_PARTY}|{headings.FREE_TEXT}")
        is_id = is_worded or reading.mostly(column, _is_long_number)
        if (is_id or is_text) and is_own and not is_response_number(reading, column):
            names.append([column])
    aliases = ({name: row.joined(columns) for name, row in rows} for columns in names if columns)
    return [
        texts
        for texts in aliases
        if are_mostly_distinct(list(texts.values())) and list(texts) != list(texts.values())
    ]


class PersonFinder:
    """Finds an applicant by any text that is theirs alone."""

    def __init__(self, applicants: Directory, aliases: Aliases) -> None:
        self._applicants = applicants
        self._aliases = aliases

    @cached_property
    def _by_key(self) -> dict[str, Name | None]:
        """The applicant for each text's key, or None if several have it."""
        applicants = self._applicants
        by_key: dict[str, Name | None] = {}
        for texts in ({str(name): str(name) for name in applicants.names}, *self._aliases):
            for name, text in texts.items():
                number = applicants.get(name, loose=True)
                if number is not None and not is_blank(text):
                    key = _key(text)
                    if by_key.setdefault(key, applicants.names[number]) != applicants.names[number]:
                        by_key[key] = None
        return by_key

    def get(self, text: str) -> Name | None:
        number = self._applicants.get(text, loose=True)
        return self._by_key.get(_key(text)) if number is None else self._applicants.names[number]

    def read(self, table: Table) -> tuple[Reading, list[tuple[Name | None, Row]]]:
        """Return the reading of a list of people, and each row's applicant or None."""
        texts = chain(self._applicants.names, *(alias.values() for alias in self._aliases))
        reading = start_listing(table, KnownNames.mentioning(filter(str, texts)), headings.PERSON)
        links = self._links(reading)
        if links:
            reading.roles.clear()
            for column in links[0]:
                reading.set_role(column, "name", "the form has these too")
            for column in (column for link in links[1:] for column in link):
                if column not in reading.roles:
                    reading.set_role(column, "id", "the form has these too")
        return reading, self._people_of_rows(reading, links)

    def _people_of_rows(
        self, reading: Reading, links: list[tuple[int, ...]]
    ) -> list[tuple[Name | None, Row]]:
        """Of two rows with one name, that with the applicant's address or id too is theirs."""
        matches = [
            [person for link in links if (person := self.get(row.joined(link))) is not None]
            for row in reading.body
        ]
        most_matches: dict[Name, int] = {}
        for found in filter(None, matches):
            most_matches[found[0]] = max(len(found), most_matches.get(found[0], 0))
        rows: list[tuple[Name | None, Row]] = []
        first_lines: dict[Name, int] = {}
        for row, found in zip(reading.body, matches, strict=True):
            person = found[0] if found and len(found) == most_matches[found[0]] else None
            if others := [other for other in found if other != found[0]]:
                cause = f"the row could be that of {quoted(found[0])} or of {quoted(others[0])}"
                reading.add_fault(row.line, reading.name_column, cause)
            elif person is not None and first_lines.setdefault(person, row.line) != row.line:
                cause = f"{quoted(person)} is listed twice (first on line {first_lines[person]})"
                reading.add_fault(row.line, reading.name_column, cause, "listed twice")
            rows.append((person, row))
        return rows

    def _links(self, reading: Reading) -> list[tuple[int, ...]]:
        """Return the columns, or two neighbours together, that name many applicants, best first."""
        texts = list(filter(reading.holds_texts, reading.filled_columns))
        ids = [
            column
            for column in reading.filled_columns
            if column in reading.roles
            or reading.column_mentions(column, headings.IDENTIFIER)
            or reading.mostly(column, _is_long_number)
        ]
        candidates = [(column,) for column in sorted({*texts, *ids})]
        # A few applicants may stand anywhere in a whole school's list.
        are_few = len(self._applicants.names) < SAMPLE_ROWS
        rows = reading.body if are_few else reading.body[:SAMPLE_ROWS]
        counts = {
            link: len({self.get(row.joined(link)) for row in rows} - {None})
            for link in (*candidates, *pairwise(texts))
        }
        most = max(counts.values(), default=0)
        links = [link for link, count in counts.items() if 2 * count > most]
        if reading.header:  # a supervisor may have an applicant's name
            own = [
                link for link in links if not reading.column_mentions(link[0], headings.THIRD_PARTY)
            ]
            links = own or links
        return sorted(links, key=lambda link: -counts[link])


def _is_long_number(cell: str) -> bool:
    """A mark may equal someone's number by chance, but not a long one."""
    return cell.isdecimal() and len(cell) >= _MIN_DIGITS_IN_ID


def _key(text: str) -> str:
    """Return a name's words, sorted and without accents: `Lée, Ann` is `Ann Lee`."""
    key = loose_key(text)
    if not key.isascii():
        key = _ACCENT.sub("", unicodedata.normalize("NFD", key))
    return " ".join(sorted(re.split(r"[ ,]+", key)))
