"""Checking the lists that come out of a sheet, whatever its layout.

A wrong reading seldom gives a market that anyone would run. Each check here looks for one sign of
that, and asks unless the options or the other sheets confirm the reading.
"""

import re
from collections import Counter

from ipmatch.market.errors import counted, quoted, some
from ipmatch.market.names import Directory, Name, loose_key
from ipmatch.market.questions import Answer, ToFillIn
from ipmatch.sheets import headings
from ipmatch.sheets.cells import counts_up, holds_for_most, is_number, is_whole, number_in
from ipmatch.sheets.entries import pieces
from ipmatch.sheets.long_tables import long_table_answer
from ipmatch.sheets.matrix_meaning import meaning_answers, scale_answer
from ipmatch.sheets.options import EMPTY_ROWS, OTHER_ROWS
from ipmatch.sheets.pools import do_rows_repeat
from ipmatch.sheets.reading import Reading
from ipmatch.sheets.sides import Side
from ipmatch.sheets.withdrawals import ask_about_withdrawals

_MIN_PLACES_FOR_RARITY = 6  # with fewer places or people, a place may well be named once
_MIN_PEOPLE_FOR_RARITY = 4
_MAX_ROWS_IN_OPTION = 12
_MIN_VALUES_FOR_PATTERN = 3
_SIDES = 2
_NO_CHOICES = "no choices"
_EXAMPLE = re.compile(r"\W*(e\.g\.|(example|sample|exemple|ejemplo|beispiel)\b(?!.*@)|test$)", re.I)


def check_lists(side: Side, reading: Reading) -> None:
    """Refuse or question lists that are unlike those of a real market."""
    options = reading.options
    if not options.is_right:
        _check_orientation(side, reading)
        _check_sides(side, reading)
    if reading.faults:  # they say more, and spoil the lists
        return
    if not options.is_right:
        _require_choices(side, reading)
        _check_rows(side, reading)
        ask_about_withdrawals(reading)
        _check_numbered_people(side, reading)
    _check_stated_direction(reading)
    if options.is_cells_inherited:
        _check_inherited_meaning(reading)
    if options.columns is None and not reading.has_questions:
        _check_for_values(side, reading)
    if options.columns is None and not reading.has_questions and reading.known.partners is None:
        _check_for_rare_places(side, reading)


def choose_each_other(people: Directory, chosen: set[Name]) -> bool:
    """Whether most of the chosen names are the people's own."""
    chosen_people = [name for name in chosen if people.get(name, loose=True) is not None]
    # Numbers may name both students and projects, so they prove nothing.
    are_numbers = all(loose_key(name).isdecimal() for name in chosen_people)
    return 2 * len(chosen_people) > len(chosen) and not are_numbers


def _as_read(reading: Reading, meaning: str) -> Answer:
    """Return the answer that states the columns of the preferences as they were read."""
    if reading.layout == "long table":
        return long_table_answer(reading, meaning)
    columns = reading.choices_in_order() or reading.columns_with("place")
    return reading.answer(meaning, columns=reading.reference(columns))


def _other_columns(reading: Reading) -> Answer:
    return reading.answer("the choices are in other columns", columns=ToFillIn("HEADING,..."))


def _require_choices(side: Side, reading: Reading) -> None:
    if any(side.draft.lengths) or reading.options.blanks == "last":
        return
    columns = reading.titles(reading.columns_with("choice", "place", "partner"))
    text = f"nobody has a choice in {columns}; is this the right sheet?"
    raise reading.question(text, _other_columns(reading)).error()


def _check_orientation(side: Side, reading: Reading) -> None:
    """Ask if the rows seem to be places: they are listed or headed as such."""
    known = reading.known
    if reading.options.people_in or reading.is_transposed or known.are_roommates:
        return
    if reading.layout not in ("choices", "matrix"):
        return
    column = reading.name_column
    heading = reading.headings[column]
    are_listed = reading.holds_texts(column) and reading.mostly(column, known.is_partner)
    are_choices_listed = holds_for_most(known.is_partner, list(map(str, side.draft.words)))
    is_headed = headings.says_only(f"{headings.PLACE}|name|title|code", heading)
    is_headed &= headings.mentions(headings.PLACE, heading) and known.partners is None
    rows_part, _, columns_part = heading.replace("/", "\\").partition("\\")  # of a matrix's corner
    is_headed |= headings.says_only(headings.PLACE, rows_part) and headings.is_person(columns_part)
    is_refused = (are_listed and not are_choices_listed) or _is_sign_up(side, reading)
    if not (is_headed or is_refused or are_listed) or reading.options.id_column:
        return
    runs_down = reading.layout == "matrix" or (are_listed and are_choices_listed)
    elsewhere = "columns" if runs_down else "cells"
    answers = [
        reading.answer("the rows", people_in="rows"),
        reading.answer(f"the people in the {elsewhere}", people_in=elsewhere),
    ]
    example = quoted(reading.body[0].cells[column])
    reading.ask(
        f"the rows, such as {example}, look like places; who chooses?",
        *(reversed(answers) if is_refused else answers),
        is_first_taken=not is_refused,
    )


def _is_sign_up(side: Side, reading: Reading) -> bool:
    """Whether there are more names in the cells than rows, and a column has each once."""
    columns = reading.choices_in_order()
    has_more_names = len(side.draft.words) > len(side.draft.names) >= _MIN_VALUES_FOR_PATTERN
    if reading.known.partners is not None or not has_more_names or not any(side.draft.tied):
        return False
    names = [
        [name for cell in reading.sample(column) for name in pieces(cell)] for column in columns
    ]
    return len(columns) > 1 and all(len(set(own)) == len(own) for own in names)


def _check_sides(side: Side, reading: Reading) -> None:
    """Ask if the people choose each other, and a column splits them into two sides."""
    options = reading.options
    people = Directory(side.draft.names)
    if options.side_column or options.columns or options.are_roommates_stated or not side.rows:
        return
    if not choose_each_other(people, set(side.draft.words)):
        return
    are_roommates = reading.known.are_roommates
    answers = []
    for column in reading.columns_with("unused"):
        values = [row.cells[column] for _, row in side.rows]
        if len(set(values)) == _SIDES and all(values) and _choose_across(side, people, values):
            for value in dict.fromkeys(values):
                meaning = f"two sides, and the applicants are {quoted(value)}"
                option = f"{reading.reference([column])}={value}"
                answers.append(reading.answer(meaning, side_column=option))
    if answers or not are_roommates:
        as_read = "one group of roommates" if are_roommates else "each is an applicant and a place"
        is_as_read_likelier = are_roommates or not answers
        answers.insert(0 if is_as_read_likelier else len(answers), _as_read(reading, as_read))
        text = "the people choose each other; what are they?"
        reading.ask(text, *answers, is_first_taken=is_as_read_likelier)


def _choose_across(side: Side, people: Directory, values: list[str]) -> bool:
    """Whether nobody chooses someone with the same value. `values` are by person."""
    for value, (_, tiers) in zip(values, side.draft.tiers(), strict=True):
        chosen = (people.get(name, loose=True) for tier in tiers for name in tier)
        if any(person is not None and values[person] == value for person in chosen):
            return False
    return True


def _check_rows(side: Side, reading: Reading) -> None:
    """Ask about the people who chose nothing, are crossed out, or are not named like people."""
    draft = side.draft
    name_column = reading.name_column
    unlikely = {}
    signs = set()
    for name, length, line in zip(map(str, draft.names), draft.lengths, draft.lines, strict=True):
        if not length and reading.options.blanks != "last":
            sign = _NO_CHOICES
        elif (line, name_column) in reading.table.crossed_out:
            sign = "crossed out"
        elif _is_name_of_count(name):
            sign = "the name of a count"
        elif _EXAMPLE.match(name):
            sign = "the name of an example"
        else:
            continue
        if line is not None and not reading.is_kept(line):
            signs.add(sign)
            unlikely[name] = line
    if not unlikely:
        return
    lines = list(unlikely.values())
    keep = reading.rows_answer("people", keep=lines)
    skip = reading.rows_answer("rows to be skipped", skip=lines)
    has_own_rows = reading.layout != "long table" and not reading.is_transposed
    if len(lines) > _MAX_ROWS_IN_OPTION or not has_own_rows:
        keep = reading.answer(
            keep.meaning, keep_rows=",".join([*reading.options.keep_rows, OTHER_ROWS])
        )
    if len(lines) > _MAX_ROWS_IN_OPTION and signs == {_NO_CHOICES}:
        skip = reading.answer(
            skip.meaning, skip_rows=",".join([*reading.options.skip_rows, EMPTY_ROWS])
        )
    text = (
        f"{', or '.join(sorted(signs))}: {some(list(map(quoted, unlikely)), 20)}; what are these?"
    )
    reading.ask(text, *([keep, skip] if has_own_rows else [keep]), line=lines[0])


def _is_name_of_count(name: str) -> bool:
    if any(map(str.isdigit, name)):  # most ids, which spares the slower tests
        return False
    return headings.says_seats(name) or headings.says_only("totals?|sum|average", name)


def _check_numbered_people(side: Side, reading: Reading) -> None:
    """Ask if the people are 1, 2, 3, although no heading and no other sheet calls them so."""
    names = list(map(str, side.draft.names))
    options = reading.options
    if options.id_column or reading.is_transposed or len(names) <= 1 or not counts_up(names):
        return
    column = reading.name_column
    is_headed = headings.is_person(reading.headings[column]) or reading.column_mentions(
        column, r"\w+id"
    )
    if is_headed or reading.layout == "long table":
        return
    if holds_for_most(reading.known.is_mentioned, names) and reading.known.mentioned is not None:
        return
    reading.ask(
        f"the people are {some(names, 3)}; is that right?",
        reading.answer("they go by these numbers", id_column=reading.reference([column])),
        reading.answer("each column is a person", people_in="columns"),
        reading.answer("the names are in another column", id_column=ToFillIn("HEADING")),
    )


def _check_stated_direction(reading: Reading) -> None:
    """Ask if a matrix says `5 = best` and the option says ranks, or the other way round."""
    if reading.layout != "matrix" or reading.meaning == "words" or reading.options.columns:
        return
    column = reading.columns_with("place")[0]
    titles = [row.first_text for row, kind in reading.skipped if kind == "title"]
    texts = [reading.headings[column], reading.upper_headings[column], *titles]
    opposite = "highest" if reading.meaning == "ranks" else "lowest"
    if opposite in map(headings.stated_direction, texts) and reading.options.cells:
        stating = _as_read(reading, "").options
        answers = meaning_answers(reading, first=reading.meaning)
        reading.ask(
            f"the sheet says that the {opposite} number is best; what are the numbers?",
            *(Answer(one.meaning, {**stating, **one.options}) for one in answers),
        )


def _check_inherited_meaning(reading: Reading) -> None:
    """Ask if what the left sheet's numbers mean does not fit those of the right sheet."""
    if reading.layout != "matrix" or reading.meaning != reading.options.cells:
        return
    columns = reading.columns_with("place")
    if reading.is_transposed:
        lists = [reading.sample(column) for column in columns]
    else:
        lists = [[row.cells[one] for one in columns if row.cells[one]] for row in reading.body]
    cells = {cell for values in lists for cell in values if is_number(cell)}
    partner_count = len(reading.body) if reading.is_transposed else len(columns)
    if reading.meaning == "ranks":
        is_unfit = any(
            not is_whole(cell) or (number_in(cell) or 0) > partner_count for cell in cells
        )
    else:
        is_unfit = len(cells) >= _MIN_VALUES_FOR_PATTERN and all(
            map(counts_up, filter(None, lists))
        )
    if is_unfit:
        answers = meaning_answers(reading, first=reading.meaning)
        reading.ask(f"the numbers do not look like {reading.meaning}; what are they?", *answers)


def _check_for_values(side: Side, reading: Reading) -> None:
    """Ask if the chosen places look like a matrix's ranks, scores or words.

    Listed places under headings that speak of choices are beyond doubt.
    """
    if (
        reading.layout != "choices"
        or reading.options.cells == "choices"
        or not reading.header
        or not side.draft.words
    ):
        return
    places = list(map(str, side.draft.words))
    columns = reading.choices_in_order()
    is_worded = headings.is_choice(reading.headings[columns[0]])
    if is_worded and reading.known.partners is not None:
        return
    has_repeats = do_rows_repeat(reading, columns)
    could_be_ranks = counts_up(places) and 1 < len(places) <= len(columns)
    if could_be_ranks or (has_repeats and not is_worded and all(map(is_number, places))):
        values = meaning_answers(reading)
    elif all(
        len(place) > 1 and headings.says_only(headings.SCALE_WORDS, place) for place in places
    ):
        values = [scale_answer(reading, places)]
    else:
        return
    as_read = _as_read(reading, "these are the places")
    stating = {name: value for name, value in as_read.options.items() if name.endswith("columns")}
    matrix = [
        Answer(f"the columns are places, with {one.meaning}", {**stating, **one.options})
        for one in values
    ]
    text = f"the places are {some(list(map(quoted, places)))}; is that right?"
    reading.ask(text, as_read, *matrix, is_first_taken=is_worded or not has_repeats)


def _check_for_rare_places(side: Side, reading: Reading) -> None:
    """Ask if most places are named by one person only, as their surnames or comments would be."""
    draft = side.draft
    is_large = (
        len(draft.words) >= _MIN_PLACES_FOR_RARITY and len(draft.names) >= _MIN_PEOPLE_FOR_RARITY
    )
    if reading.layout not in ("choices", "long table") or not is_large:
        return
    rare = [draft.words[code] for code, count in Counter(draft.codes).items() if count == 1]
    if 2 * len(rare) > len(draft.words):
        share = f"{len(rare):,} of {counted(len(draft.words), 'place')}"
        text = (
            f"{share} are named by one person only: {some(list(map(quoted, rare)))}; is that right?"
        )
        reading.ask(text, _as_read(reading, "these are the places"), _other_columns(reading))
