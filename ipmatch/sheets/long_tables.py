"""Giving roles in a long table: one with a row for each owner, partner and value."""

from itertools import pairwise

from ipmatch.market.errors import quoted, some
from ipmatch.market.questions import Answer
from ipmatch.sheets import headings
from ipmatch.sheets.grid import Row
from ipmatch.sheets.long_search import ESSENTIAL_COLUMNS, LongColumns, LongSearch, NameColumns
from ipmatch.sheets.margins import skip_margins
from ipmatch.sheets.matrix_columns import question_and_place
from ipmatch.sheets.matrix_meaning import meaning_answers, scale_answer
from ipmatch.sheets.numbered_columns import find_numbered_columns
from ipmatch.sheets.options import NO_COLUMN
from ipmatch.sheets.ratings import is_ranking, is_value
from ipmatch.sheets.reading import Reading
from ipmatch.sheets.values import read_count

_MAX_COLUMNS = 80


def read_long_table(reading: Reading) -> bool:
    """If the sheet is a long table, give the columns their roles, skip the margins and return True.

    Otherwise leave the reading as it is.
    """
    is_stated = reading.options.value_column is not None
    if not is_stated and not _could_be_long_table(reading):
        return False
    body = reading.body
    reading.set_body(_with_names_down_blocks(reading))
    search = LongSearch(reading)
    best = search.best()
    if best is None and is_stated:
        raise reading.error("expected columns for the agent, the partner and the value")
    if best is None:
        reading.set_body(body)
        return False
    for column in best.owner:
        reading.set_role(column, "name", "its rows form one list")
    for column in best.partner:
        reading.set_role(column, "partner", "a list has each of its cells once")
    if best.value is not None:
        reading.set_role(best.value, "value", "it rates the partner")
    reading.set_layout("long table", "each row has a pair", _meaning(search, best))
    _ask_about_columns(search, best)
    _ask_about_other_side(search, best)
    skip_margins(reading, list(best.owner), reading.columns_with("partner", "value"))
    _take_seats(reading, best.owner if reading.options.is_right else best.partner)
    return True


def long_table_answer(reading: Reading, meaning: str) -> Answer:
    """Return the answer that states the roles which a long table has been given."""
    owner = tuple(reading.columns_with("name"))
    partner = tuple(reading.columns_with("partner"))
    value = next(iter(reading.columns_with("value")), None)
    return Answer(meaning, _answer(reading, LongColumns(owner, partner, value)).options)


def _answer(reading: Reading, columns: LongColumns) -> Answer:
    owner, partner, value = columns
    meaning = f"{reading.titles(owner)} chooses {reading.titles(partner)}"
    if value is not None:
        meaning += f" by {reading.title(value)}"
    return reading.answer(
        meaning,
        id_column=reading.reference(owner),
        columns=reading.reference(partner),
        value_column=NO_COLUMN if value is None else reading.reference([value]),
    )


def _take_seats(reading: Reading, place: NameColumns) -> None:
    """Take the seats from the only column that is headed so, if each place has one number in it."""
    numeric = filter(reading.is_numeric, reading.free_columns)
    headed = [column for column in numeric if headings.is_capacity(reading.headings[column])]
    if len(headed) != 1 or reading.options.seats_column:
        return
    (column,) = headed
    rows: dict[str, Row] = {}
    for row in reading.body:
        cell = row.cells[column]
        if cell and rows.setdefault(row.joined(place), row).cells[column] != cell:
            return
    reading.set_role(column, "seats", "its heading, and each place has one number")
    for name, row in rows.items():
        if (seats := read_count(reading, row, column, "capacity", name)) is not None:
            reading.seats[name] = seats


def _could_be_long_table(reading: Reading) -> bool:
    """Whether there is no sign of numbered choices or of a matrix."""
    options = reading.options
    if options.cells == "choices" or len(reading.columns_named(options.columns or ())) > 1:
        return False
    if not ESSENTIAL_COLUMNS <= len(reading.free_columns) <= _MAX_COLUMNS:
        return False
    grid_columns = [question_and_place(text, reading.known) for text in reading.headings]
    if any(reading.known.is_name(place) for _, place in grid_columns):
        return False
    if sum(question is not None for question, _ in grid_columns) > 1:
        return False
    numbered = find_numbered_columns(reading)
    is_worded = any(headings.is_choice(reading.headings[column]) for column in numbered)
    return not is_worded and sum(map(reading.holds_texts, numbered)) <= 1


def _with_names_down_blocks(reading: Reading) -> list[Row]:
    """Return the body with the names filled in, if each stands once over a block of ranks."""
    body = reading.body
    first, *others = reading.filled_columns
    starts = [index for index, row in enumerate(body) if row.cells[first]]
    has_blocks = starts[0] == 0 and len(starts) < len(body) - 1
    if not has_blocks or not any(map(reading.holds_texts, others)):
        return body
    blocks = [body[start:stop] for start, stop in pairwise([*starts, len(body)])]

    def ranks_each_block(column: int) -> bool:
        return all(is_ranking(row.cells[column] for row in block) for block in blocks)

    if not any(map(ranks_each_block, others)):
        return body
    return [
        Row(line, [*cells[:first], block[0].cells[first], *cells[first + 1 :]])
        for block in blocks
        for line, cells in block
    ]


def _meaning(search: LongSearch, columns: LongColumns) -> str:
    """Return whether the values are `ranks`, `scores` or `words`."""
    reading = search.reading
    if columns.value is None:
        return "ranks"
    if reading.mostly(columns.value, is_value):
        return _meaning_of_numbers(search, columns, columns.value)
    if reading.options.scale is None:
        words = sorted(set(reading.sample(columns.value)))
        in_order = _answer(reading, columns._replace(value=None))
        raise reading.question(
            f"what do the words {some(list(map(quoted, words)))} say?",
            scale_answer(reading, words),
            Answer("nothing, and the rows are in order", in_order.options),
        ).error()
    return "words"


def _meaning_of_numbers(search: LongSearch, columns: LongColumns, value: int) -> str:
    """Weigh the option, the heading and the numbers. Ask if none tells, or if they disagree."""
    reading = search.reading
    options = reading.options
    stated = options.cells if options.cells in ("ranks", "scores") else None
    if stated and options.value_column is not None and not options.is_cells_inherited:
        return stated
    headed = search.measure(value) if reading.is_numeric(value) else "ranks"
    headed = None if headed == "either" else headed
    shown = "ranks" if search.holds_ranks(columns.owner, value) else None
    if options.is_cells_shared and (headed or shown):  # the option may be for the other sheet
        stated = None
    signs = [sign for sign in (stated, headed, shown) if sign]
    if len(set(signs)) == 1 or (stated and not headed):
        return signs[0]
    likelier = max(signs, key=signs.count, default="ranks")
    answers = meaning_answers(reading, likelier)
    if signs:  # only with its column does the option overrule the heading
        stating = _answer(reading, columns).options
        answers = [answer.adding(stating) for answer in answers]
    is_first_taken = bool(signs) or search.counts_up(columns.owner, value)
    reading.ask(
        f"what are the numbers in {reading.title(value)}?", *answers, is_first_taken=is_first_taken
    )
    return likelier


def _ask_about_columns(search: LongSearch, best: LongColumns) -> None:
    """Ask if the two sides could be the other way round, or another column the value."""
    reading = search.reading
    options = reading.options
    owner, partner, value = best
    alternatives = []
    turned = LongColumns(partner, owner, value)
    has_more_owners = search.distinct_count(owner) > search.distinct_count(partner)
    is_evident = (
        options.id_column
        or options.columns
        or search.side_evidence(best) > search.side_evidence(turned)
        or (has_more_owners and owner < partner)
    )
    if not is_evident:
        alternatives.append(turned)
    if not (search.measure(value) and search.counts_up(owner, value)):
        for other in search.possible_values():
            if other is None or other in reading.roles or not reading.is_numeric(other):
                continue
            rival = best._replace(value=other)
            is_as_headed = search.measure(other) or not search.measure(value)
            if is_as_headed and search.rates_partners(rival) and not search.is_key(other):
                alternatives.append(rival)
    if alternatives:
        answers = [_answer(reading, columns) for columns in (best, *alternatives)]
        reading.ask("each row has a pair; who chooses what, and by which column?", *answers)


def _ask_about_other_side(search: LongSearch, best: LongColumns) -> None:
    """Ask about a column in which each place ranks its applicants, if no sheet does that."""
    reading = search.reading
    options = reading.options
    if options.is_right or options.is_cells_shared or options.value_column is not None:
        return
    for column in filter(reading.is_numeric, reading.free_columns):
        if search.measure(column) == "ranks" and search.counts_up(best.partner, column):
            as_read = _answer(reading, best).options
            as_right_sheet = {
                "right": reading.table.name,
                "right_id_column": reading.reference(best.partner),
                "right_columns": reading.reference(best.owner),
                "right_value_column": reading.reference([column]),
            }
            reading.ask(
                f"what is {reading.title(column)}?",
                Answer("nothing that counts", as_read),
                Answer("the places' rankings", as_right_sheet).adding(as_read),
            )
            return
