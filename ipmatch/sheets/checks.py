"""Checking the lists that come out of a sheet, whatever its layout.

A wrong reading seldom gives a market that anyone would run. Each check here looks for one sign of
that, and asks unless the options or the other sheets confirm the reading.
"""

from collections import Counter

from ipmatch.market.errors import counted, quoted, some
from ipmatch.market.questions import Answer
from ipmatch.sheets import headings
from ipmatch.sheets.cells import counts_up, is_number, is_whole, number_in
from ipmatch.sheets.layouts import answer_as_read
from ipmatch.sheets.matrix_meaning import meaning_answers, scale_answer
from ipmatch.sheets.people_checks import check_people, check_who_chooses
from ipmatch.sheets.pools import do_rows_repeat
from ipmatch.sheets.reading import Reading
from ipmatch.sheets.sides import Side

_MIN_PLACES_FOR_RARITY = 6  # with fewer places or people, a place may well be named once
_MIN_PEOPLE_FOR_RARITY = 4
_FACTOR_BEFORE_CODE = 2  # a code for a blank is over this many times the worst real rank
_MIN_VALUES_IN_RANKING = 3  # scores of 1 and 2 alone look like ranks


def check_lists(side: Side, reading: Reading) -> None:
    """Refuse or question lists that are unlike those of a real market."""
    options = reading.options
    if not options.is_right:
        check_who_chooses(side, reading)
    if reading.faults:  # they say more, and spoil the lists
        return
    _require_choices(side, reading)
    if not options.is_right:
        check_people(side, reading)
    _check_stated_direction(reading)
    _check_for_missing_code(reading)
    if options.is_cells_inherited:
        _check_inherited_meaning(reading)
    if options.columns is None and not reading.has_questions:
        _check_for_values(side, reading)
    if options.columns is None and not reading.has_questions and reading.known.partners is None:
        _check_for_rare_places(side, reading)


def _other_columns(reading: Reading) -> Answer:
    return reading.other_columns_answer("the choices are in other columns")


def _require_choices(side: Side, reading: Reading) -> None:
    if any(side.draft.lengths) or reading.options.blanks == "last":
        return
    answers = [_other_columns(reading)]
    if reading.options.is_right:
        answers.append(reading.answer("the places rank everyone equally", right_blanks="last"))
    columns = reading.titles(reading.columns_with("choice", "place", "partner"))
    text = f"nobody has a choice in {columns}; is this the right sheet?"
    raise reading.question(text, *answers).error()


def _check_stated_direction(reading: Reading) -> None:
    """Ask if a matrix says `5 = best` and the option says ranks, or the other way round."""
    if reading.layout != "matrix" or reading.meaning == "words" or reading.options.columns:
        return
    column = reading.columns_with("place")[0]
    titles = [row.first_text for row, kind in reading.skipped if kind == "title"]
    texts = [reading.headings[column], reading.upper_headings[column], *titles]
    opposite = "highest" if reading.meaning == "ranks" else "lowest"
    if opposite in map(headings.stated_direction, texts) and reading.options.cells:
        stating = answer_as_read(reading, "").options
        answers = meaning_answers(reading, first=reading.meaning)
        reading.ask(
            f"the sheet says that the {opposite} number is best; what are the numbers?",
            *(answer.adding(stating) for answer in answers),
        )


def _partner_count(matrix: Reading) -> int:
    return len(matrix.body) if matrix.is_transposed else len(matrix.columns_with("place"))


def _check_for_missing_code(reading: Reading) -> None:
    """Ask about a rank such as 99, which is far beyond the others and the number of partners."""
    columns = reading.columns_with("place")
    if reading.meaning != "ranks" or not columns or reading.options.columns:
        return
    ranks = {cell: number_in(cell) or 0 for one in columns for cell in set(reading.sample(one))}
    if len(ranks) <= 1:
        return
    *_, second_worst, worst = sorted(ranks, key=ranks.__getitem__)
    if ranks[worst] > max(_partner_count(reading), _FACTOR_BEFORE_CODE * ranks[second_worst]):
        reading.ask(
            f"what does the rank {worst} mean?",
            answer_as_read(reading, "acceptable, but last"),
            reading.answer("not chosen", no_choice=worst),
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
    partner_count = _partner_count(reading)
    if reading.meaning == "ranks":
        is_unfit = any(
            not is_whole(cell) or (number_in(cell) or 0) > partner_count for cell in cells
        )
    else:
        is_unfit = len(cells) >= _MIN_VALUES_IN_RANKING and all(map(counts_up, filter(None, lists)))
    if is_unfit:
        answers = meaning_answers(reading, first=reading.meaning)
        reading.ask(f"the numbers do not look like {reading.meaning}; what are they?", *answers)


def _check_for_values(side: Side, reading: Reading) -> None:
    """Ask if the chosen places look like a matrix's ranks, scores or words.

    Listed places are beyond doubt under headings that speak of choices, or under none.
    """
    places = list(map(str, side.draft.words))
    if reading.layout != "choices" or reading.options.cells == "choices" or not places:
        return
    columns = reading.choices_in_order()
    is_worded = headings.is_choice(reading.headings[columns[0]])
    if reading.known.partners is not None and (is_worded or not reading.header):
        return
    do_repeat = do_rows_repeat(reading, columns)
    could_be_ranks = counts_up(places) and 1 < len(places) <= len(columns)
    if could_be_ranks or (do_repeat and not is_worded and all(map(is_number, places))):
        values = meaning_answers(reading)
    elif all(map(_is_word_of_scale, places)):
        values = [scale_answer(reading, places)]
    else:
        return
    as_read = answer_as_read(reading, "these are the places")
    stating = {name: value for name, value in as_read.options.items() if name.endswith("columns")}
    matrix = [
        Answer(f"the columns are places, with {one.meaning}", one.options).adding(stating)
        for one in values
    ]
    text = f"the places are {some(list(map(quoted, places)))}; is that right?"
    if reading.header:
        reading.ask(text, as_read, *matrix, is_first_taken=is_worded or not do_repeat)
    else:
        reading.ask(f"{text} If they are values, head each column with its place", as_read)


def _is_word_of_scale(place: str) -> bool:
    """A single letter, such as `X` or `Y`, is as often a place."""
    return len(place) > 1 and headings.says_only(headings.SCALE_WORDS, place)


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
        reading.ask(text, answer_as_read(reading, "these are the places"), _other_columns(reading))
