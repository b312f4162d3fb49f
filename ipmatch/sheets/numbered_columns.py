"""Finding the columns whose headings number the choices, such as `Choice 1` and `Choice 2`.

Columns whose headings are alike but for a number form a *series*. That works in any language. A
sheet may have several series, such as `Student 1` and `Rank 1`, so the cells pick among them.
"""

from ipmatch.sheets import headings
from ipmatch.sheets.cells import is_blank
from ipmatch.sheets.entries import names_any
from ipmatch.sheets.pools import determines
from ipmatch.sheets.reading import Reading

_OTHER_USES = f"{headings.FREE_TEXT}|name|term"

Slots = dict[int, list[int]]  # the columns for each number of a choice
_Series = dict[str, list[int]]  # the columns of each series, by the stem of their headings


def full_heading(reading: Reading, column: int) -> str:
    """Return the column's heading, after its upper heading unless it speaks of a choice itself."""
    heading = reading.headings[column]
    upper = reading.upper_headings[column]
    if upper == heading or headings.is_choice(heading):
        return heading
    return f"{upper} {heading}".strip()


def find_numbered_columns(reading: Reading) -> list[int]:
    """Return the numbered columns that may hold choices, from left to right."""
    series = _all_series(reading)
    stems = _likely_by_heading(series)
    if reading.known.partners is not None:
        stems = _prefer_known_partners(reading, series, stems)
    stems = _prefer_texts(reading, series, stems)
    return sorted(column for stem in stems for column in series[stem])


def _all_series(reading: Reading) -> _Series:
    has_last_name = "last" in map(headings.words, reading.headings)
    series: _Series = {}
    for column in range(len(reading.headings)):
        heading = full_heading(reading, column)
        if column in reading.roles or headings.choice_number(heading) is None:
            continue
        # `First name` and `Reason 2` have numbers too.
        is_first_name = has_last_name and headings.words(heading) == "first"
        has_other_use = headings.mentions(_OTHER_USES, heading.replace("project name", ""))
        if not (is_first_name or has_other_use):
            series.setdefault(headings.stem(heading), []).append(column)
    return series


def _likely_by_heading(series: _Series) -> list[str]:
    """Return the stems that speak of a choice, or else those of bare numbers and longer series."""
    if stems := [stem for stem in series if headings.is_choice(stem)]:
        return stems
    return [
        stem
        for stem, columns in series.items()
        if not stem or (len(columns) > 1 and not headings.mentions(headings.BACKGROUND, stem))
    ]


def _prefer_known_partners(reading: Reading, series: _Series, stems: list[str]) -> list[str]:
    """Return the stems of the series that hold known partners, or `stems` if none does."""
    names_partner = names_any(reading.known.is_partner)
    with_partners = []
    for stem, columns in series.items():
        is_candidate = stem in stems or len(columns) > 1
        if is_candidate and any(reading.mostly(column, names_partner) for column in columns):
            with_partners.append(stem)
    if set(with_partners) & set(stems):
        return [stem for stem in stems if stem in with_partners or _is_empty(reading, series[stem])]
    return with_partners or stems


def _prefer_texts(reading: Reading, series: _Series, stems: list[str]) -> list[str]:
    """Return the stems of the series that hold texts and not numbers, or `stems` if none does."""
    with_texts = [stem for stem in stems if any(map(reading.holds_texts, series[stem]))]
    if not with_texts and len(stems) < len(series):
        with_texts = _series_before(reading, series, stems)
    if not with_texts:
        return stems
    kept = [stem for stem in stems if stem in with_texts or _is_empty(reading, series[stem])]
    return kept or with_texts


def _series_before(reading: Reading, series: _Series, stems: list[str]) -> list[str]:
    """Return the stems of series such as `Student 1`, which has `Rank 1` of `stems` after it."""
    rank_columns = {column for stem in stems for column in series[stem]}
    stems_before = []
    for stem, columns in series.items():
        is_before = len(columns) > 1 and all(column + 1 in rank_columns for column in columns)
        if is_before and not any(map(reading.is_numeric, columns)):
            stems_before.append(stem)
    return stems_before


def _is_empty(reading: Reading, columns: list[int]) -> bool:
    return not any(map(reading.sample, columns))


def slots_by_number(reading: Reading, numbered: list[int]) -> Slots:
    """Group the columns by number. A form with sections repeats a question, and one is answered.

    Of two columns that are answered together, one may be a veto, or only describe the other.
    If neither is so, the user is asked.
    """
    slots: Slots = {}
    numbers = headings.choice_numbers([full_heading(reading, column) for column in numbered])
    for column, number in zip(numbered, numbers, strict=True):
        slots.setdefault(number or 0, []).append(column)
    for number, columns in slots.items():
        if _is_answered_twice(reading, columns):
            wishes = [column for column in columns if not is_against(reading, column)]
            slots[number] = wishes or columns
    rivals = [columns for columns in slots.values() if _is_answered_twice(reading, columns)]
    if not rivals:
        return slots
    names = reading.headings[reading.name_column]
    if names and reading.headings.count(names) > 1:  # either answer would drop a table's people
        raise reading.error("two tables stand side by side; put the second under the first")
    firsts = {number: columns[:1] for number, columns in sorted(slots.items())}
    for index in range(1, max(map(len, rivals))):
        pairs = [(columns[0], columns[index]) for columns in rivals if index < len(columns)]
        if not determines(reading, pairs):
            seconds = [
                columns[min(index, len(columns) - 1)] for _, columns in sorted(slots.items())
            ]
            raise reading.question(
                "two columns are for the same choice; which are the choices?",
                reading.columns_answer([column for (column,) in firsts.values()]),
                reading.columns_answer(seconds),
                reading.other_columns_answer("others, which you may merge from both"),
            ).error()
    return firsts


def is_against(reading: Reading, column: int) -> bool:
    """Whether the heading says that the column's places are no wishes."""
    heading = full_heading(reading, column)
    return headings.is_veto(heading) or headings.mentions(headings.NOT_A_CHOICE, heading)


def _is_answered_twice(reading: Reading, columns: list[int]) -> bool:
    """Whether some row fills in more than one of the columns."""
    if len(columns) == 1:
        return False
    return any(
        sum(not is_blank(row.cells[column]) for column in columns) > 1 for row in reading.body
    )
