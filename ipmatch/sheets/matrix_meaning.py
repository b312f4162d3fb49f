"""Deciding whether a sheet is a matrix, and if so whether it holds ranks, scores or words."""

from ipmatch.market.errors import quoted, some
from ipmatch.market.names import loose_key
from ipmatch.market.questions import Answer, ToFillIn
from ipmatch.sheets import headings
from ipmatch.sheets.cells import holds_for_most, is_number
from ipmatch.sheets.matrix_columns import PlaceColumns
from ipmatch.sheets.pools import do_rows_repeat
from ipmatch.sheets.ratings import MAX_WORDS_ON_SCALE, is_value, parse_scale
from ipmatch.sheets.reading import Reading

_YES = "yes|y|true|ja|oui|si|available"
_NO = "no|n|false|nein|non|nee|unavailable"


def matrix_meaning(reading: Reading, places: PlaceColumns, has_choices: bool) -> str | None:
    """Return `ranks`, `scores` or `words`, or None if the sheet is no matrix.

    `has_choices` says whether some column looks like a column of choices. Plain numbers can be
    ranks or scores, and words have no order of their own, so for those the options must tell.
    """
    options = reading.options
    if options.cells == "choices":
        return None
    cells = [cell for column in places for cell in reading.sample(column)]
    # Shared with another sheet, the option `cells` yields to what this sheet shows.
    required = None if options.is_cells_shared else options.cells
    if options.scale is None and required != "scores" and _are_ordinals(reading, set(cells)):
        return "ranks"
    # A known number in a heading may still be the number of a choice.
    has_named_places = _are_known(reading, places) and not all(map(is_number, places.values()))
    if has_choices and not has_named_places and required is None:
        return None
    is_numeric = holds_for_most(is_value, cells)
    if options.scale is not None and cells and not _are_numbers(cells, options.scale):
        return "words"
    if options.cells is not None and (is_numeric or not cells or required is not None):
        return options.cells
    if cells and reading.header:
        _refuse_unexplained_matrix(reading, places, cells, is_numeric)
    return None


def _are_numbers(cells: list[str], scale: str) -> bool:
    """Whether most cells are numbers, or ranks such as `Top` that are not words of the scale."""
    tier_of = parse_scale(scale)
    return holds_for_most(
        lambda cell: is_number(cell) or (is_value(cell) and loose_key(cell) not in tier_of), cells
    )


def _are_ordinals(reading: Reading, cells: set[str]) -> bool:
    """Whether most of the texts are ranks in words, such as `1st choice`."""

    def is_ordinal(cell: str) -> bool:
        if headings.ordinal(cell) is None:
            return False
        return not is_number(cell) and not reading.known.is_partner(cell)

    return holds_for_most(is_ordinal, cells)


def _are_known(reading: Reading, places: PlaceColumns) -> bool:
    """Whether at least half of the headings are known names."""
    known_count = sum(map(reading.known.is_name, places.values()))
    return known_count > 0 and 2 * known_count >= len(places)


def _refuse_unexplained_matrix(
    reading: Reading, places: PlaceColumns, cells: list[str], is_numeric: bool
) -> None:
    """Raise an error if the sheet looks like a matrix, although no option says what it means."""
    known = reading.known
    are_places_known = _are_known(reading, places)
    if not are_places_known:
        unknown = [place for place in places.values() if not known.is_name(place)]
        if all(map(_is_choice_heading, unknown)) or holds_for_most(known.is_partner, cells):
            return
    if is_numeric:
        raise reading.question(
            "the cells are numbers, and a matrix's meaning is never guessed; what are they?",
            *meaning_answers(reading),
            *_answers_for_names(reading),
            line=reading.body[0].line,
        ).error()
    words = set(cells)
    is_scale = holds_for_most(lambda word: headings.says_only(headings.SCALE_WORDS, word), words)
    is_grid = any(place != reading.headings[column] for column, place in places.items())
    if are_places_known or is_scale or is_grid or do_rows_repeat(reading, list(places)):
        shown = some(list(map(quoted, sorted(words))), MAX_WORDS_ON_SCALE)
        raise reading.question(
            f"the cells are the words {shown}; what are they?",
            scale_answer(reading, sorted(words)),
            *_answers_for_names(reading),
        ).error()


def _answers_for_names(reading: Reading) -> list[Answer]:
    """Return the answers that the cells are no values, but names."""
    answers = [reading.answer("names, with a list in each row", cells="choices")]
    if reading.options.people_in is None:
        meaning = "names, with a list in each column"
        answers.append(reading.answer(meaning, people_in="columns", cells="choices"))
    return answers


def _is_choice_heading(heading: str) -> bool:
    main_part = heading.partition("(")[0].strip()  # in `7 (Lab)`, the 7 is part of a title
    return bool(headings.ordinal(main_part)) or headings.is_choice(headings.stem(heading))


def meaning_answers(reading: Reading, first: str = "ranks") -> list[Answer]:
    """Return the answers that numbers are `ranks` and that they are `scores`, that one first."""
    ranks = reading.answer("ranks, where lower is better", cells="ranks")
    scores = reading.answer("scores, where higher is better", cells="scores")
    return [ranks, scores] if first == "ranks" else [scores, ranks]


def scale_answer(reading: Reading, words: list[str]) -> Answer:
    """Return the answer that words are a scale. The user orders it, unless it has one step."""
    yeses = [word for word in words if headings.says_only(_YES, word)]
    if len(words) == 1:  # a tick, such as `X`
        return reading.answer(f"{quoted(words[0])} for acceptable", scale=words[0])
    if yeses and all(headings.says_only(f"{_YES}|{_NO}", word) for word in words):
        return reading.answer(f"{quoted(yeses[0])} for acceptable", scale=" ~ ".join(yeses))
    meaning = "a scale, of which you give the acceptable words, best first"
    return reading.answer(meaning, scale=ToFillIn("BEST > NEXT"))
