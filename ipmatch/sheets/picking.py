"""Picking the sheets of a workbook that hold the preferences, and the one that lists the places."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ipmatch.formats import preflib
from ipmatch.market.errors import InputError, suppress_input_warnings
from ipmatch.market.questions import Answer, QuestionError
from ipmatch.sheets import headings
from ipmatch.sheets.grid import TOP_ROWS, Table, warn
from ipmatch.sheets.layouts import build_side, read_preferences
from ipmatch.sheets.opening import Book
from ipmatch.sheets.options import ALL_TABS, KnownNames, ReaderOptions
from ipmatch.sheets.place_list import PlaceList
from ipmatch.sheets.places import read_places
from ipmatch.sheets.pools import columns_of_places
from ipmatch.sheets.reading import Reading
from ipmatch.sheets.references import join_with_commas, split_at_commas
from ipmatch.sheets.sides import Side
from ipmatch.sheets.tabs import joined

_ROWS_SEARCHED_FOR_PLACES = 3000  # of the left sheet
_COLUMNS_OF_PLAIN_LIST = 2  # a place and its seats

# How well a sheet suits as one of preferences. Any table of numbers reads as a matrix.
_UNSUITED, _REFUSED, _GUESSED, _MATRIX, _CHOICES = range(5)

# One side's input: a table that is yet to be read, or the lists of a PrefLib file.
Sheet = Table | Side


def read_preflib(book: Book) -> Side | None:
    """Return the lists of a PrefLib file, or None for any other input."""
    if book.source is None or not preflib.recognises(book.source):
        return None
    draft, alternatives = preflib.read_orders(book.source)
    return Side(draft, all_partners=alternatives)


def pick_preferences(
    book: Book, options: ReaderOptions, known: KnownNames, taken: Sequence[Table]
) -> Sheet:
    """Return a PrefLib file's lists, or the table that most evidently holds preferences.

    For the left side, that may be several sheets as one.
    """
    if side := read_preflib(book):
        about_cells = (options.id_column, options.columns, options.value_column, options.tabs)
        about_rules = (options.veto_columns, options.wanted_column, options.team_column)
        about_rows = (options.side_column, options.people_in, options.skip_rows, options.no_choice)
        if any((*about_cells, *about_rules, *about_rows)):
            warn(
                "a PrefLib file has no rows and columns, so the options for them have no effect",
                book.name,
            )
        return side
    candidates = book.tables_other_than(taken)
    if options.tabs is not None:
        tabs = _stated_tabs(book, options.tabs, candidates)
    elif len(candidates) == 1:
        tabs = candidates
    else:
        tabs = [_likeliest(book, candidates, options, known)]
    book.picked += tabs
    return tabs[0] if len(tabs) == 1 else joined(book.name, tabs, options, known)


def _stated_tabs(book: Book, titles: Sequence[str], candidates: list[Table]) -> list[Table]:
    if list(titles) == [ALL_TABS] and book.find(ALL_TABS) is None:
        return candidates
    split = [[title] if book.find(title) else split_at_commas(title) or [title] for title in titles]
    tabs = [book.titled(title) for part in split for title in part]
    return list({tab.title: tab for tab in tabs}.values())


class _Candidate(NamedTuple):
    """A sheet, how well it suits, and its layout if it can be read."""

    table: Table
    suitability: int
    layout: str = ""

    @property
    def rating(self) -> tuple[int, bool]:
        return self.suitability, self.table.is_tabular


def _likeliest(book: Book, tables: list[Table], options: ReaderOptions, known: KnownNames) -> Table:
    """Return the sheet that suits best. Ask if another has its layout, or it is itself a guess."""
    candidates = [_candidate(table, options, known) for table in tables]
    best = max(candidates, key=lambda candidate: candidate.rating)
    rivals = [one for one in candidates if one is not best and _is_rival(one, best)]
    if not rivals:
        return best.table
    answers = [book.answer(one.table) for one in (best, *rivals)]
    if not options.is_right and best.suitability > _UNSUITED:
        titles = [one.table.title for one in candidates if one is best or one in rivals]
        answers.append(Answer("all of these, as one", {"tabs": join_with_commas(titles)}))
    book.ask_which(answers, is_first_taken=all(one.rating < best.rating for one in rivals))
    return best.table


def _is_rival(other: _Candidate, best: _Candidate) -> bool:
    if other.rating == best.rating:
        return True
    is_possible = other.suitability > _UNSUITED and other.table.is_tabular
    return is_possible and (other.layout == best.layout or best.suitability <= _GUESSED)


def _candidate(table: Table, options: ReaderOptions, known: KnownNames) -> _Candidate:
    """Rate a sheet by a silent reading. One with no preference in it never suits."""
    try:
        with suppress_input_warnings():
            reading = read_preferences(table, replace(options, is_cells_shared=True), known)
    except QuestionError as error:
        can_be_stated = any(answer.is_complete for answer in error.questions[0].answers)
        return _Candidate(table, _REFUSED if can_be_stated else _UNSUITED)
    except InputError:
        return _Candidate(table, _UNSUITED)
    columns = reading.columns_with("choice", "place", "partner")
    if not any(map(reading.sample, columns)):
        return _Candidate(table, _UNSUITED)
    if reading.has_questions:
        # A list of staff or of rooms reads as a guess too, but has no places.
        has_places = bool(columns_of_places(reading, columns, ()))
        return _Candidate(table, _GUESSED, reading.layout if has_places else "")
    return _Candidate(table, _MATRIX if reading.layout == "matrix" else _CHOICES, reading.layout)


def places_beside_form(book: Book, options: ReaderOptions) -> Reading | None:
    """Return the only sheet of the form's workbook that has seats for all the places chosen."""
    if not book.is_workbook or len(book.tables) == 1 or options.side_column or options.seats_row:
        return None
    tables = [table for table in book.tables if _has_seats_for_form(book, table, options)]
    if len(tables) != 1:
        return None
    book.picked += tables
    tables[0].warn("took this sheet for the list of places")
    return read_places(tables[0], ReaderOptions(), _words_of(book, without=tables[0]))


def _has_seats_for_form(book: Book, table: Table, options: ReaderOptions) -> bool:
    if not any(headings.is_capacity(cell) for row in table.rows[:TOP_ROWS] for cell in row.cells):
        return False
    with suppress(InputError), suppress_input_warnings():
        places = PlaceList.from_reading(read_places(table, ReaderOptions(), _words_of(book, table)))
        known = KnownNames(partners=places.directory)
        forms = [one for one in book.tables if one is not table]
        return places.has_seats and any(_chooses_only(form, options, known) for form in forms)
    return False


def _chooses_only(form: Table, options: ReaderOptions, known: KnownNames) -> bool:
    """Whether the sheet holds preferences, all of which are for known places."""
    with suppress(InputError):
        side = build_side(read_preferences(form, options, known))
        words = list(map(str, side.draft.words))
        return bool(words) and all(map(known.is_partner, words))
    return False


def _words_of(left: Book, without: Table) -> KnownNames:
    return KnownNames(
        mentioned=left.vocabulary(without=without, max_rows=_ROWS_SEARCHED_FOR_PLACES)
    )


def pick_and_read_places(book: Book, options: ReaderOptions, left: Book) -> Reading:
    """Return the reading of the table that most evidently lists places."""

    def read(table: Table) -> Reading:
        with suppress_input_warnings():
            orders = read_preflib(left)
        if orders is not None:
            return read_places(table, options, KnownNames.mentioning(orders.all_partners or ()))
        return read_places(table, options, _words_of(left, without=table))

    def suitability(table: Table) -> int:
        reading = read(table)
        is_headed = options.seats_column or any(map(headings.is_capacity, reading.headings))
        rating = 3 if is_headed else 1
        return rating + 1 if table.width <= _COLUMNS_OF_PLAIN_LIST else rating

    return read(book.pick(suitability))
