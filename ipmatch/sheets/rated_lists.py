"""Turning ranks, scores or words into preference lists.

Three layouts rate partners in this way: a matrix, a long table, and names and values in turn. Each
is first brought into one form, a list of ratings for each owner, which is then sorted.
"""

from collections.abc import Callable
from typing import NamedTuple

from ipmatch.market.draft import Draft
from ipmatch.market.errors import quoted, some
from ipmatch.market.names import loose_key
from ipmatch.sheets.cells import is_blank, plain_names
from ipmatch.sheets.faults import Fault
from ipmatch.sheets.grid import NamedRow, Position
from ipmatch.sheets.matrix_columns import PlaceColumns
from ipmatch.sheets.ratings import parse_scale
from ipmatch.sheets.reading import Reading
from ipmatch.sheets.sides import Side, partner_names
from ipmatch.sheets.submissions import one_row_per_person
from ipmatch.sheets.values import read_numbers

_MAX_CHOICE = 10_000  # a larger rank is a code, and no count of choices


class _Rating(NamedTuple):
    """What an owner wrote about one partner, and where."""

    partner: str
    cell: str
    line: int
    column: int


class _RatedList(NamedTuple):
    """One owner's ratings, and the line at which to report an error in its list."""

    line: int
    ratings: list[_Rating]


_RatedLists = dict[str, _RatedList]  # by owner


def side_from_matrix(reading: Reading) -> Side:
    """Return the lists that a matrix holds in its rows, or in its columns if it is transposed."""
    rows = one_row_per_person(reading)
    labels = {column: reading.roles[column].label for column in reading.columns_with("place")}
    if reading.is_transposed:
        lists, partners = _lists_in_columns(reading, rows, labels)
    else:
        lists, partners = _lists_in_rows(reading, rows, labels)
    if reading.known.are_roommates:  # the diagonal means nothing
        for owner, (_, ratings) in lists.items():
            key = loose_key(owner)
            ratings[:] = [rating for rating in ratings if loose_key(rating.partner) != key]
    side = _sorted_side(reading, lists, reading.options.zeros)
    side.all_partners = list(dict.fromkeys(partners))
    if not reading.is_transposed:
        side.rows = rows
    return side


def _lists_in_rows(
    reading: Reading, rows: list[NamedRow], labels: PlaceColumns
) -> tuple[_RatedLists, list[str]]:
    """Return each row's ratings, and each column's partner."""
    written = {label: [(reading.header_line, column)] for column, label in labels.items()}
    names = partner_names(reading, written)
    partners = {column: names[label] for column, label in labels.items()}
    lists = {}
    for owner, (line, cells) in rows:
        ratings = [
            _Rating(partner, cells[column], line, column)
            for column, partner in partners.items()
            if cells[column]
        ]
        lists[owner] = _RatedList(line, ratings)
    return lists, list(partners.values())


def _lists_in_columns(
    reading: Reading, rows: list[NamedRow], labels: PlaceColumns
) -> tuple[_RatedLists, list[str]]:
    """Return each column's ratings, and each row's partner."""
    name_column = reading.name_column
    names = partner_names(reading, {spelling: [(row.line, name_column)] for spelling, row in rows})
    lists: _RatedLists = {}
    for column, owner in labels.items():
        rated = lists.setdefault(owner, _RatedList(reading.header_line, []))
        rated.ratings.extend(
            _Rating(names[spelling], cells[column], line, column)
            for spelling, (line, cells) in rows
            if cells[column]
        )
    return lists, [names[spelling] for spelling, _ in rows]


def side_from_long_table(reading: Reading) -> Side:
    """Return the lists of a table with a row for each pair. An owner keeps its first spelling.

    Without a column of values, the rows are in order, or else tied if the options say so.
    """
    name_columns = reading.columns_with("name")
    partner_columns = reading.columns_with("partner")
    value_column = next(iter(reading.columns_with("value")), None)
    plain = plain_names(row.joined(name_columns) for row in reading.body)
    first_rows: dict[str, NamedRow] = {}
    written: _RatedLists = {}
    for row in reading.body:
        spelling = row.joined(name_columns)
        partner = row.joined(partner_columns)
        if not spelling:
            reading.add_fault(row.line, name_columns[0], "a name is missing")
            continue
        owner, _ = first_rows.setdefault(loose_key(spelling), (plain[spelling], row))
        if owner not in written:
            written[owner] = _RatedList(row.line, [])
        ratings = written[owner].ratings
        if value_column is not None:
            rating = _Rating(partner, row.cells[value_column], row.line, value_column)
        else:
            rank = 1 if reading.options.several == "tie" else len(ratings) + 1
            rating = _Rating(partner, str(rank) if partner else "", row.line, partner_columns[0])
        if not partner and not is_blank(rating.cell):
            reading.add_fault(row.line, partner_columns[0], "a name is missing")
        elif not is_blank(partner) or reading.known.is_partner(partner):
            ratings.append(rating)
    side = _side_from_pairs(reading, written, lambda _: partner_columns[0])
    side.rows = list(first_rows.values())
    if reading.table.seats and reading.known.partners is None:  # places that nobody signed up for
        side.all_partners = [*map(str, side.draft.words), *reading.table.seats]
    return side


def side_from_values(reading: Reading) -> Side:
    """Return the lists of a sheet in which partners' names and their values alternate."""
    rows = one_row_per_person(reading)
    written: _RatedLists = {}
    for owner, (line, cells) in rows:
        written[owner] = _RatedList(line, [])
        for column in reading.columns_with("value"):
            partner = cells[column - 1]
            if not partner and not is_blank(cells[column]):
                reading.add_fault(line, column - 1, "a name is missing")
            elif not is_blank(partner):
                written[owner].ratings.append(_Rating(partner, cells[column], line, column))
                if is_blank(cells[column]):
                    cause = f"{quoted(partner)} has no number beside it"
                    reading.add_fault(line, column, cause, "no number")
    side = _side_from_pairs(reading, written, lambda rating: rating.column - 1)
    side.rows = rows
    return side


def _side_from_pairs(
    reading: Reading, written: _RatedLists, partner_column: Callable[[_Rating], int]
) -> Side:
    """Return the lists, given the ratings with the partners spelt as in their cells."""
    positions: dict[str, list[Position]] = {}
    for _, ratings in written.values():
        for rating in ratings:
            positions.setdefault(rating.partner, []).append((rating.line, partner_column(rating)))
    names = partner_names(reading, positions)
    lists = {}
    repeats = []
    for owner, (line, ratings) in written.items():
        by_partner: dict[str, _Rating] = {}
        for rating in ratings:
            partner = names[rating.partner]
            if partner in by_partner:
                row = reading.table.row_label(rating.line)
                repeats.append(f"{quoted(owner)} repeats {quoted(partner)} in row {row}")
            if partner not in by_partner or reading.options.resubmissions == "last":
                is_spelt_alike = partner == rating.partner  # most are, and need no copy
                by_partner[partner] = rating if is_spelt_alike else rating._replace(partner=partner)
        lists[owner] = _RatedList(line, list(by_partner.values()))
    if repeats:
        kept = reading.options.resubmissions or "first"
        reading.table.warn(f"{some(repeats)}; the {kept} value counts")
    zeros = reading.options.zeros
    if zeros is None and reading.meaning == "ranks":
        zeros = "acceptable"  # the partner is named, so rank 0 cannot mean "not chosen"
    return _sorted_side(reading, lists, zeros)


def _sorted_side(reading: Reading, lists: _RatedLists, zeros: str | None) -> Side:
    """Return each owner's acceptable partners, best first. Equal values are ties."""
    # From the last owner to the first, so that a fault is reported for the first who has it.
    positions = {
        rating.cell: (rating.line, rating.column)
        for rated in reversed(lists.values())
        for rating in rated.ratings
    }
    if reading.meaning == "words":
        sort_keys = _sort_keys_of_words(reading, positions)
    else:
        sort_keys = _sort_keys_of_numbers(reading, positions, zeros)
    side = Side(Draft(reading.table.name), reading)
    for owner, (line, ratings) in lists.items():
        acceptable = [rating for rating in ratings if rating.cell in sort_keys]
        acceptable.sort(key=lambda rating: sort_keys[rating.cell])
        keys = [sort_keys[rating.cell] for rating in acceptable]
        is_tied = [index > 0 and key == keys[index - 1] for index, key in enumerate(keys)]
        side.draft.add(owner, [rating.partner for rating in acceptable], is_tied, line)
        if reading.meaning == "ranks" and not reading.options.is_right:
            _note_choice_numbers(side, owner, acceptable, keys)
        if reading.options.blanks == "last":
            side.refused.update(
                (owner, rating.partner)
                for rating in ratings
                if rating.cell not in sort_keys and not is_blank(rating.cell)
            )
    return side


def _note_choice_numbers(
    side: Side, owner: str, ratings: list[_Rating], ranks: list[float]
) -> None:
    """Keep ranks such as 1, 1, 3 as the numbers of the choices. Ranks such as 0 or 2.5 are none."""
    distinct = list(dict.fromkeys(ranks))
    if not distinct or distinct[-1] == len(distinct):
        return
    if distinct[0] >= 1 and distinct[-1] <= _MAX_CHOICE and all(rank % 1 == 0 for rank in distinct):
        for rating, rank in zip(ratings, ranks, strict=True):
            side.choice_numbers[owner, rating.partner] = int(rank)


def _sort_keys_of_words(reading: Reading, cells: dict[str, Position]) -> dict[str, float]:
    """Return a key for each word that is on the scale. Lower is better."""
    scale = parse_scale(reading.options.scale or "")
    sort_keys: dict[str, float] = {
        cell: scale[loose_key(cell)] for cell in cells if loose_key(cell) in scale
    }
    others = sorted(cell for cell in cells if cell not in sort_keys and not is_blank(cell))
    if others:
        words = list(map(quoted, others))
        if not sort_keys:
            raise reading.error(f"the scale has none of the words {some(words)}")
        reading.table.warn(f"not on the scale, and so unacceptable: {some(words, 20)}")
    return sort_keys


def _sort_keys_of_numbers(
    reading: Reading, cells: dict[str, Position], zeros: str | None
) -> dict[str, float]:
    """Return a key for each acceptable rank or score. Lower is better.

    Unless `zeros` says otherwise, a score of 0 or less is acceptable only on the right side.
    """
    are_ranks = reading.meaning == "ranks"
    values = read_numbers(reading, cells, "rank" if are_ranks else "score")
    are_zeros_acceptable = reading.options.is_right if zeros is None else zeros == "acceptable"
    sort_keys = {}
    for cell, value in values.items():
        if value is None:
            continue
        if are_ranks and value < 0:
            reading.add_fault(*cells[cell], f"the rank {quoted(cell)} is negative", "negative rank")
        elif are_ranks and value == 0 and zeros is None:
            line, column = cells[cell]
            question = reading.question(
                "what does the rank 0 mean?",
                reading.answer("not chosen", zeros="unacceptable"),
                reading.answer("the first choice", zeros="acceptable"),
                line=line,
            )
            reading.faults.append(Fault(line, column, question.text, question.text, question))
        if value > 0 or are_zeros_acceptable:
            sort_keys[cell] = value if are_ranks else -value
    return sort_keys
