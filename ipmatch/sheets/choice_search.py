"""Deciding which columns are choices, and in which order.

The cells show which columns hold places (`pools`). The headings show their order, if they form a
series (`numbered_columns`). Each column gets a verdict, and one question covers all the verdicts
that lack evidence.
"""

from typing import Literal, NamedTuple

from ipmatch.market.questions import Answer
from ipmatch.sheets import headings
from ipmatch.sheets.cells import has_repeats, is_email, is_number, is_time, is_too_long_for_name
from ipmatch.sheets.entries import names_any
from ipmatch.sheets.numbered_columns import Slots, full_heading, is_against, slots_by_number
from ipmatch.sheets.pools import (
    columns_of_places,
    holds_lists,
    is_length_of_list,
    pool,
    repeat_share,
)
from ipmatch.sheets.reading import SAMPLE_ROWS, Reading

_SHARE_AMONG_MISSPELT_PLACES = 0.2  # of listed places, above which the rest may be misspelt
_SHARE_OF_REPEATS_IN_OUTCOME = 1 / 3
_MAX_CHOICES_WITH_GAPS = 30  # a missing choice is looked for only below this number
# Without a list of places, a choice shows itself by sharing values with other columns.
MIN_CELLS_TO_RULE_OUT = 12  # a shorter column may share none by chance
_MIN_ROWS_TO_EXPECT_SHARING = 4


class _Verdict(NamedTuple):
    """A column's role, and how sure that is. `open` means that no role is likelier."""

    role: Literal["choice", "veto", "unused"]
    reason: str
    certainty: Literal["evident", "likelier", "open"] = "evident"


class ChoiceSearch:
    """The search for the choices among the columns that have no role.

    Attributes:
        slots: The columns of each choice, by its number.
        verdicts: The verdict on each column that holds places or stands with those that do.
    """

    def __init__(self, reading: Reading, numbered: list[int]) -> None:
        self.reading = reading
        self.slots: Slots = slots_by_number(reading, numbered)
        series = self._choices()
        self.candidates = [
            column
            for column in reading.free_columns
            if column not in series and not _has_another_use(reading, column)
        ]
        self.with_places = columns_of_places(reading, self.candidates, series)
        self.verdicts: dict[int, _Verdict] = {}
        if series:
            self._judge_series(series)
        else:
            self._find_first_choices()
        self.has_series = bool(series) or len(self.slots) > 1
        for column in self.candidates:
            if column not in self.verdicts:
                self._place(column)

    def _choices(self) -> list[int]:
        return [column for number in sorted(self.slots) for column in self.slots[number]]

    def _judge_series(self, series: list[int]) -> None:
        """Numbered headings give the order. The cells or the words must confirm it."""
        reading = self.reading
        with_places = columns_of_places(reading, series, ())
        is_too_short_to_tell = len(reading.body) < _MIN_ROWS_TO_EXPECT_SHARING
        for column in series:
            heading = f"{reading.upper_headings[column]} {reading.headings[column]}"
            is_worded = headings.is_choice(heading)
            is_rare = with_places and len(reading.sample(column)) < MIN_CELLS_TO_RULE_OUT
            is_evident = is_worded or is_rare or is_too_short_to_tell or column in with_places
            is_period = headings.says_only(headings.PERIOD, headings.stem(heading))
            has_doubt = is_period or headings.is_veto(reading.headings[column]) or not is_evident
            certainty: Literal["evident", "likelier"] = "likelier" if has_doubt else "evident"
            self.verdicts[column] = _Verdict("choice", "its heading's number", certainty)

    def _find_first_choices(self) -> None:
        """Without numbers, start from the likeliest first choice and the columns headed like it."""
        reading = self.reading
        plausible = [column for column in self.candidates if not is_against(reading, column)]
        with_places = [column for column in plausible if column in self.with_places]
        texts = list(filter(reading.holds_texts, plausible))
        lists = [column for column in with_places if holds_lists(reading, column)]
        worded = [column for column in plausible if _is_worded_as_first(reading, column)]
        is_listed = reading.known.partners is not None
        if is_listed and with_places:
            worded = [column for column in worded if _share_of_listed_places(reading, column) > 0]
        elif lists and not worded:
            worded = [column for column in texts if reading.column_mentions(column, headings.PLACE)]
        columns = worded or lists or with_places or texts or plausible or self.with_places
        if not columns:
            other = reading.other_columns_answer("these")
            raise reading.question("found no columns of choices; which are they?", other).error()
        if _is_count_among_numbers(reading, columns):
            self.verdicts[columns[0]] = _Verdict("unused", "it repeats the choices of its row")
            columns = columns[1:]
        alike = _headed_alike(reading, columns)
        # A list may answer another question, as one of skills does.
        may_be_other_list = columns[0] in lists and not is_listed and len(texts) > 1
        if columns[0] in with_places and not may_be_other_list:
            verdict = _Verdict("choice", "it holds places")
        elif worded and (len(worded) == 1 or len(alike) > 1 or columns[0] in with_places):
            verdict = _Verdict("choice", "its heading")
        else:
            verdict = _Verdict("choice", "nothing else is likelier", "likelier")
        for number, column in enumerate(alike, 1):
            self.slots[number] = [column]
            self.verdicts[column] = verdict

    def _place(self, column: int) -> None:
        """Judge a column beside those found so far. A choice fills a gap, or else comes last."""
        gap = self._gap_for(column)
        verdict = self._judge(column, fills_gap=gap is not None)
        if verdict is None:
            return
        self.verdicts[column] = verdict
        if verdict.role == "choice":
            is_first = column < self._choices()[0] and not self.reading.header
            number = min(self.slots) - 1 if is_first else max(self.slots) + 1
            self.slots[number if gap is None else gap] = [column]

    def _gap_for(self, column: int) -> int | None:
        """Return the missing number that a column could have: it stands just before the next one.

        A column such as `Preferred project` can be first from anywhere.
        """
        is_worded = self.reading.column_mentions(column, headings.CHOICE_OR_PLACE)
        for gap in range(1, min(max(self.slots), _MAX_CHOICES_WITH_GAPS)):
            if gap not in self.slots and gap + 1 in self.slots:
                is_just_before = self.slots[gap + 1][0] == column + 1
                if is_just_before or (is_worded and gap == 1):
                    return gap
        return None

    def _judge(self, column: int, fills_gap: bool) -> _Verdict | None:
        """Return the verdict, or None if nothing suggests that the column holds places."""
        reading = self.reading
        heading = reading.headings[column]
        choices = self._choices()
        if not heading and column - 1 in choices and not self._has_other_kind(column):
            return _Verdict("choice", "it continues the choices")
        has_places = column in self.with_places and not self._is_another_list(column)
        if is_against(reading, column):
            return self._judge_against(column) if has_places else None
        if fills_gap and (has_places or headings.mentions(headings.CHOICE_OR_PLACE, heading)):
            return _Verdict("choice", "it stands where a number is missing")
        if not has_places:
            return self._guess(column, has_places) if self._may_hold_places(column) else None
        if self._is_further_choice(column):
            return _Verdict("choice", "it holds places, and its heading")
        if self.has_series and self._repeats_choices(column):
            return _Verdict("unused", "it repeats the choices of its row")
        return self._guess(column, has_places)

    def _judge_against(self, column: int) -> _Verdict:
        """Judge a column of places that is headed as vetoes, or as an earlier allocation."""
        options = self.reading.options
        is_veto = headings.is_veto(full_heading(self.reading, column)) and not options.is_right
        if is_veto and options.veto_columns is None:
            return _Verdict("veto", "its heading", "likelier")
        is_evident = not is_veto and self._repeats_choices(column)
        return _Verdict("unused", "its heading", "evident" if is_evident else "likelier")

    def _guess(self, column: int, has_places: bool) -> _Verdict:
        """Judge a column of which nothing shows whether it is a choice."""
        reading = self.reading
        cells = reading.sample(column)
        is_after = column > max(self._choices())
        is_worded = reading.column_mentions(column, f"{headings.FALLBACK}|{headings.CHOICE}")
        if not reading.header:
            may_be_surnames = reading.holds_texts(column) and not has_repeats(cells)
            is_choice = not may_be_surnames or len(cells) < _MIN_ROWS_TO_EXPECT_SHARING
        elif is_worded and reading.holds_texts(column):
            is_choice = is_after
        else:  # without a series, the choices are the columns that are like the first
            is_like_first = has_places or not (self.with_places or self._is_first_worded)
            is_choice = is_after and is_like_first and not self.has_series
        if is_choice:
            return _Verdict("choice", "it stands with the choices", "likelier")
        # Numbers may be places by chance, and a column without a heading may be a stray.
        is_headed_text = bool(reading.headings[column]) and reading.holds_texts(column)
        is_open = has_places and self.has_series and is_headed_text
        return _Verdict("unused", "it may not be a choice", "open" if is_open else "likelier")

    def _may_hold_places(self, column: int) -> bool:
        """Whether the column's places may be misspelt, or too rare to share a pool."""
        reading = self.reading
        heading = reading.headings[column]
        choices = self._choices()
        if reading.known.partners is not None:
            has_some = _share_of_listed_places(reading, column) > _SHARE_AMONG_MISSPELT_PLACES
            return has_some and reading.holds_texts(column)
        if self._is_further_choice(column) or (headings.is_choice(heading) and not self.has_series):
            return True
        is_next_to_choices = column - 1 in choices or column + 1 in choices
        if not is_next_to_choices or holds_lists(reading, choices[0]):
            return False
        if not reading.header:  # everyone has a first choice
            is_fuller = len(reading.sample(column)) > len(reading.sample(choices[0]))
            is_same_kind = reading.is_numeric(column) == reading.is_numeric(choices[0])
            return (is_fuller and is_same_kind) or _may_be_rare(reading, column)
        is_before_first = column < choices[0] and self._is_first_worded
        is_series_whole = self.has_series and self._gap_for(column) is None
        return _may_be_rare(reading, column) and not (is_before_first or is_series_whole)

    @property
    def _is_first_worded(self) -> bool:
        return _is_worded_as_first(self.reading, self._choices()[0])

    def _is_further_choice(self, column: int) -> bool:
        """Whether it follows the choices, and its whole heading says what `Backup` does."""
        main_part, _, _ = self.reading.headings[column].partition("(")
        words = f"{headings.FALLBACK}|{headings.CHOICE_OR_PLACE}|your|best"
        is_fallback = headings.mentions(headings.FALLBACK, main_part)
        is_after = column > max(self._choices())
        return is_after and is_fallback and headings.says_only(words, main_part)

    def _repeats_choices(self, column: int) -> bool:
        return repeat_share(self.reading, column, self._choices()) > _SHARE_OF_REPEATS_IN_OUTCOME

    def _is_another_list(self, column: int) -> bool:
        """Whether the column has lists, but of other values than the choices so far."""
        reading = self.reading
        if reading.known.partners is not None or not holds_lists(reading, column):
            return False
        return pool(reading, column).isdisjoint(pool(reading, self._choices()[0]))

    def _has_other_kind(self, column: int) -> bool:
        """Whether the column has numbers where the choices have texts."""
        return self.reading.is_numeric(column) and self.reading.holds_texts(column - 1)

    def set_roles(self) -> None:
        for number, (_, columns) in enumerate(sorted(self.slots.items()), 1):
            for column in columns:
                self.reading.set_role(column, "choice", self.verdicts[column].reason, number)
        for column, verdict in self.verdicts.items():
            if verdict.role == "veto":
                self.reading.set_role(column, "veto", verdict.reason)

    def ask(self) -> None:
        """Ask one question about all the columns whose verdict is not evident."""
        reading = self.reading
        unsure = sorted(
            column for column, verdict in self.verdicts.items() if verdict.certainty != "evident"
        )
        if not unsure:
            return
        choices = self._choices()
        sure = [column for column in choices if column not in unsure]
        before = [column for column in unsure if sure and column < min(sure)]
        after = [column for column in unsure if column not in before]
        without_last = [column for column in choices if column != unsure[-1]]
        answers = [
            self._answer(choices, reading.columns_with("veto")),
            self._answer([*before, *sure, *after], []),
            self._answer(sure or choices[1:], []),
            self._answer(without_last, []),
            self._answer([*after, *sure, *before], []),
        ]
        if not reading.options.is_right and unsure[-1] in self.with_places:
            answers.append(self._answer(without_last, unsure[-1:]))
        distinct = {str(answer.options): answer for answer in answers if answer is not None}
        reading.ask(
            f"nothing confirms the role of {reading.titles(unsure)}; which are the choices?",
            *distinct.values(),
            reading.other_columns_answer("others, best first"),
            is_first_taken=all(self.verdicts[column].certainty != "open" for column in unsure),
        )

    def _answer(self, choices: list[int], vetoes: list[int]) -> Answer | None:
        reading = self.reading
        if not choices:
            return None
        answer = reading.columns_answer(choices)
        if not vetoes:
            return answer
        meaning = f"{answer.meaning}, with vetoes in {reading.titles(vetoes)}"
        return Answer(meaning, {"veto_columns": reading.reference(vetoes)}).adding(answer.options)


def _has_another_use(reading: Reading, column: int) -> bool:
    """Whether the column is evidently no choice, but a time, an id, a rule or the like."""
    if reading.mostly(column, lambda cell: reading.known.is_partner(cell) and not is_number(cell)):
        return False
    if is_length_of_list(reading, column):
        return True
    heading = reading.headings[column]
    is_worded = headings.is_choice(heading) and not headings.mentions(headings.PERSON, heading)
    if is_worded or headings.is_veto(heading):
        return False
    other_uses = f"{headings.BACKGROUND}|{headings.SURVEY_METADATA}|{headings.IDENTIFIER}"
    if headings.mentions(other_uses, heading) or headings.resembled_rule(heading):
        return not holds_lists(reading, column) or headings.mentions(headings.FREE_TEXT, heading)
    return reading.mostly(column, lambda cell: is_time(cell) or is_email(cell))


def _share_of_listed_places(reading: Reading, column: int) -> float:
    return reading.share(column, names_any(reading.known.is_partner))


def _is_count_among_numbers(reading: Reading, columns: list[int]) -> bool:
    """Whether the first of some unheaded columns of numbers is the only one to repeat another."""
    first, *others = columns
    if reading.headings[first] or not reading.is_numeric(first):
        return False
    lists = (
        [row.cells[one] for one in others if row.cells[one]] for row in reading.body[:SAMPLE_ROWS]
    )
    is_only_one = not any(map(has_repeats, lists))
    return len(others) > 1 and is_only_one and repeat_share(reading, first, others) > 0


def _headed_alike(reading: Reading, columns: list[int]) -> list[int]:
    """Return the first column, and those with the same heading or with the next letters."""
    first = full_heading(reading, columns[0])
    if not first:  # no headings say nothing, so the columns must stand together
        return [column for index, column in enumerate(columns) if column == columns[0] + index]
    alike: list[int] = []
    for column in columns:
        heading = full_heading(reading, column)
        if heading == first or headings.is_lettered_as(heading, first, len(alike)):
            alike.append(column)
    return alike


def _is_worded_as_first(reading: Reading, column: int) -> bool:
    is_choice = headings.is_choice(reading.headings[column])
    return is_choice and not reading.column_mentions(column, headings.FALLBACK)


def _may_be_rare(reading: Reading, column: int) -> bool:
    """Whether the column has a few short texts, which may be places that nobody else chose."""
    is_short = len(reading.sample(column)) < MIN_CELLS_TO_RULE_OUT
    return (
        is_short
        and reading.holds_texts(column)
        and not reading.mostly(column, is_too_long_for_name)
    )
