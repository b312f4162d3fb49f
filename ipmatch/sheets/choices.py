"""Giving roles in a sheet that has a column for the first, second, ... choice."""

from ipmatch.sheets import headings
from ipmatch.sheets.cells import has_repeats, is_number, is_whole
from ipmatch.sheets.choice_search import MIN_CELLS_TO_RULE_OUT, ChoiceSearch
from ipmatch.sheets.margins import skip_margins
from ipmatch.sheets.matrix_meaning import meaning_answers
from ipmatch.sheets.people import find_names
from ipmatch.sheets.pools import columns_of_places, holds_lists, pool
from ipmatch.sheets.reading import Reading


def read_choices(reading: Reading, numbered: list[int]) -> None:
    """Give the names and the choices their roles, and skip the margins.

    `numbered` are the columns that the options name as choices, or else those whose headings do.
    """
    reading.set_layout("choices", "the cells hold names")
    name_columns = find_names(reading, _possible_names(reading, numbered))
    numbered = [column for column in numbered if column not in name_columns]
    if reading.options.columns is not None:
        for number, column in enumerate(numbered, 1):
            reading.set_role(column, "choice", "--columns", number)
        skip_margins(reading, name_columns, numbered)
        return
    search = ChoiceSearch(reading, numbered)
    search.set_roles()
    skip_margins(reading, name_columns, reading.columns_with("choice"))
    if not _find_values_beside_choices(reading):
        search.ask()
        _ask_about_counts(reading)


def _possible_names(reading: Reading, numbered: list[int]) -> list[int]:
    known = reading.known

    def is_only_a_partner(cell: str) -> bool:
        return known.is_partner(cell) and not known.is_owner(cell) and not is_number(cell)

    free = [column for column in reading.free_columns if column not in numbered]
    if numbered and not headings.is_choice(reading.headings[numbered[0]]):
        # A series such as `Q1`, `Q2` may start with the names.
        first = numbered[0]
        has_places = first in columns_of_places(reading, numbered, ())
        if not free or (not has_places and len(reading.sample(first)) >= MIN_CELLS_TO_RULE_OUT):
            free = sorted({*free, first})
    with_places = [
        column
        for column in free
        if reading.mostly(column, is_only_a_partner) or holds_lists(reading, column)
    ]
    if known.partners is None and not reading.header:
        # Roommates' names share the pool too, but do not repeat.
        for column in columns_of_places(reading, free[1:], ()):
            if has_repeats(reading.sample(column)):
                with_places.append(column)
    return [column for column in free if column not in with_places] or free


def _ask_about_counts(reading: Reading) -> None:
    """Ask about an unheaded column of numbers that stands before the choices, or seems to.

    Where the places are numbers too, it shows itself by having far fewer different ones.
    """
    options = reading.options
    choices = reading.choices_in_order()
    first, *later = choices
    if options.wanted_column or options.seats_column:
        return
    if first - 1 in reading.free_columns:
        column = first - 1
        answers = [reading.answer("nothing that counts", columns=reading.reference(choices))]
        if reading.is_numeric(first):
            with_column = reading.reference([column, *choices])
            answers.append(reading.answer("the first choice", columns=with_column))
    elif later and 2 * len(pool(reading, first)) <= len(pool(reading, later[0])):
        column = first
        answers = [reading.answer("the first choice", columns=reading.reference(choices))]
    else:
        return
    if reading.headings[column] or not reading.mostly(column, is_whole):
        return
    reference = reading.reference([column])
    if options.is_right:
        answers.append(reading.answer("each place's seats", seats_column=reference))
    else:
        answers.append(reading.answer("how many places each takes", wanted_column=reference))
    reading.ask(f"{reading.title(column)} looks like a count; what is it?", *answers)


def _find_values_beside_choices(reading: Reading) -> bool:
    """If each choice has a rank or score after it, make the layout `names and values`."""
    if reading.options.cells == "choices":
        return False
    choices = reading.columns_with("choice")
    beside = [column + 1 for column in choices if column in reading.filled_columns]
    free = reading.free_columns
    are_numbers = all(column in free and reading.is_numeric(column) for column in beside)
    if len(beside) <= 1 or not are_numbers:
        return False
    measures = {headings.measure(reading.headings[column]) for column in beside}
    measure = measures.pop() if len(measures) == 1 else None
    if measure is None:
        ranks = {str(rank) for rank in range(1, len(choices) + 1)}
        if not all(ranks.issuperset(reading.sample(column)) for column in beside):
            return False
    meaning = measure if measure in ("ranks", "scores") else reading.options.cells
    are_all_equal = len({cell for column in beside for cell in reading.sample(column)}) == 1
    if meaning is None or (are_all_equal and reading.options.cells is None):
        filled = list(filter(reading.sample, choices))
        are_zeros = "0" in reading.sample(beside[0])  # they would leave nobody a choice
        reading.ask(
            f"what are the numbers in {reading.titles(beside)}?",
            *meaning_answers(reading, first=meaning or "ranks"),
            reading.answer("something else", columns=reading.reference(filled)),
            is_first_taken=meaning is not None and not are_zeros,
        )
    assert meaning is not None  # otherwise the question was an error
    for column in beside:
        reading.set_role(column, "value", "it follows a name", reading.roles[column - 1].label)
    reading.set_layout("names and values", "names and numbers alternate", meaning)
    return True
