"""`read` and `read_sheets`: making an instance from files.

The package `sheets` is imported only when a sheet is read, so that other inputs do not wait for it.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from ipmatch.formats.registry import FORMATS, detect
from ipmatch.formats.source import FilePath, Source
from ipmatch.market.draft import warn_of_one_sided_entries
from ipmatch.market.errors import InputWarning, require_choice
from ipmatch.market.instance import Instance, market_of, origin_of
from ipmatch.market.names import AnyName, Name
from ipmatch.market.origin import Origin
from ipmatch.market.plausibility import ask_if_nobody_chooses, ask_if_too_few_seats
from ipmatch.market.questions import Question, QuestionWarning, require_no_questions

if TYPE_CHECKING:
    from ipmatch.sheets.opening import SheetInput
    from ipmatch.sheets.priority import PriorityOptions


def read(
    path: FilePath, format: str | None = None, *, encoding: str | None = None, strict: bool = False
) -> Instance:
    """Read an instance from one file.

    The file's content tells its format; docs/formats.md lists them. A sheet or a PrefLib file holds
    only one side's preferences. `read_sheets` adds the other side and the capacities. An
    allocation's workbook gives the market that it was made from.

    Args:
        path: The file.
        format: The name of a format, or `sheet`. By default it is detected.
        encoding: The encoding of a text file. By default it is detected.
        strict: Whether an open question is an error, as for `read_sheets`.

    Returns:
        The instance.

    Raises:
        InputError: If the format or the encoding is unknown, or if the file cannot be read, is
            malformed or is too large. The error has the file and, where it is known, the line.

    Examples:
        >>> instance = ipmatch.read("data/clinics.txt")
        >>> instance.preferences("Amara")
        [['North'], ['Harbour']]
    """
    if format is not None:
        require_choice("format", format, [*FORMATS, "sheet"])
    return parse(Source.open(path, encoding), format, strict)


def parse(source: Source, format: str | None = None, strict: bool = False) -> Instance:
    """Return the instance in a file that is already loaded. By default the format is detected."""
    with _recording_warnings(strict) as record:
        detected = format or detect(source)
        if detected == "sheet":
            return _parse_sheet(source, strict)
        market = FORMATS[detected].parse(source)
        warn_of_one_sided_entries(market, source.name)
        if format is None:
            ask_if_nobody_chooses(market, source.name, detected)
        if format is None and detected == "preflib":  # it cannot state its places' seats
            ask_if_too_few_seats(len(market.left), len(market.right), source.name)
    return Instance(market, record.added_to(Origin(digests={source.name: source.digest})))


def _parse_sheet(source: Source, strict: bool) -> Instance:
    """Return the market that an allocation's workbook holds, or else read the file as a form."""
    from ipmatch.sheets.allocation_book import is_allocation, require_saved_allocation

    if not is_allocation(source):
        return read_sheets(source, strict=strict)
    instance = require_saved_allocation(source, "give the sheets that it was made from").instance
    for question in origin_of(instance).questions:
        question.ask()
    return instance


def read_sheets(  # noqa: PLR0913
    left: "SheetInput",
    right: "SheetInput | None" = None,
    capacities: "SheetInput | Mapping[Name, int] | None" = None,
    *,
    cells: str | None = None,
    right_cells: str | None = None,
    roommates: bool | None = None,
    id_column: str | Sequence[str] | None = None,
    columns: str | Sequence[str] | None = None,
    resubmissions: str | None = None,
    zeros: str | None = None,
    right_rows: str | None = None,
    encoding: str | None = None,
    blanks: str | None = None,
    right_blanks: str | None = None,
    scale: str | None = None,
    several: str | None = None,
    header_row: int | None = None,
    supervisors: "SheetInput | None" = None,
    priority: "SheetInput | Mapping[AnyName, float] | None" = None,
    priority_column: str | None = None,
    team_column: str | None = None,
    team_lists: str | None = None,
    value_column: str | None = None,
    veto_columns: str | Sequence[str] | None = None,
    wanted_column: str | None = None,
    side_column: str | None = None,
    people_in: str | None = None,
    skip_rows: str | Sequence[str | int] | None = None,
    keep_rows: str | Sequence[str | int] | None = None,
    tabs: str | Sequence[str] | None = None,
    no_choice: str | Sequence[str | int] | None = None,
    seats: int | None = None,
    seats_column: str | Sequence[str] | None = None,
    seats_row: str | int | None = None,
    place_column: str | Sequence[str] | None = None,
    priority_first: str | None = None,
    right_id_column: str | Sequence[str] | None = None,
    right_columns: str | Sequence[str] | None = None,
    right_value_column: str | None = None,
    right_header_row: int | None = None,
    right_people_in: str | None = None,
    strict: bool = False,
    roster: "SheetInput | None" = None,
) -> Instance:
    """Read an instance from spreadsheets, such as a web form's export and a list of places.

    A sheet is the path of a CSV or TSV file or of a workbook, or a pandas data frame.
    `book.xlsx#Title` picks one sheet of a workbook. Preferences may also be a PrefLib file.

    Each row and column gets a role from its cells and from the other sheets, and whatever is left
    out is named in an `InputWarning`. A decision without evidence is an open question, which lists
    the answers with the options that state each. It is a warning if one answer is likelier, and
    otherwise an error. A message writes the option `seats_column` as the flag `--seats-column`.

    docs/sheets.md shows the layouts, and docs/rules.md the columns that state rules. An option
    names a column by its heading, its position from 1 or its letter.

    Args:
        left: The applicants' preferences, or those of roommates.
        right: The places' preferences. Without them, each place ranks its applicants equally.
        capacities: A sheet of places, or a dictionary or a pandas Series from their names to their
            capacities. Without it, or a column `capacity` in `right`, each place has one seat.
        cells: What the cells hold: `scores` (higher is better), `ranks` (lower is better) or
            `choices` (names). A matrix of plain numbers needs this.
        right_cells: The same for `right` and for the supervisors' rankings, if it differs.
        roommates: Whether the people of `left` choose each other. By default they do if it is
            the only sheet, and most of the names that they choose are their own.
        id_column: The column of `left` that has the names, or several that make them up.
        columns: The columns of `left` that have the preferences. Choices are given best first. In
            a long table, the column that names the place.
        resubmissions: Which row to keep of someone who has several: the `first` or the `last`,
            by its time where there is one. By default several rows are an error.
        zeros: Whether a rank of 0, or a score of 0 or less, is `acceptable` or `unacceptable`. By
            default such a score is acceptable only in `right`, and a matrix may not have rank 0.
        right_rows: The side, `left` or `right`, whose names run down the matrix in `right`. By
            default the names tell.
        encoding: The encoding of the text files. By default it is detected.
        blanks: Whether a blank is `unacceptable`, which is the default, or ranked `last`.
        right_blanks: The same for `right`, if it differs.
        scale: The acceptable words of a matrix of words, best first, as in
            `"Keen > Possible ~ Fine"`.
        several: Whether names in one cell, as in `Lab, Farm`, are a `tie`, are in `order`, or are
            `no` list but one name. By default the sheet tells.
        header_row: The row of `left` that has the headings, from 1, or 0 if it has none.
        supervisors: A sheet of supervisors, with their limits and perhaps their minimums, places
            and rankings.
        priority: A mark for each applicant, as a sheet, a dictionary or a pandas Series.
        priority_column: The column of `priority` that has the marks, if several could.
        team_column: The column of `left` that has the teams, unless it is headed `team`.
        team_lists: How to merge the lists of a team's members: take the `first` member's, keep
            the places in `common`, or order all by the `sum` of their choices. By default the
            lists must agree.
        value_column: The column of ranks, scores or words that makes `left` a long table, with a
            row for each pair. With 0, each person's rows are in order.
        veto_columns: The columns of `left` that name places to which someone must not go.
        wanted_column: The column of `left` that says how many places each takes.
        side_column: The column that splits `left` into both sides, and its value for the
            applicants, as in `"Role=Mentee"`.
        people_in: Whether the applicants are the `rows` of `left`, its `columns`, or are named in
            the `cells` of a row for each place.
        skip_rows: The rows of `left` that are nobody's, by number or by a test such as
            `"Status=withdrawn"`. `empty` means all that have no choice.
        keep_rows: The rows of `left` that are people's, although they look otherwise. `rest` means
            all that would be asked about.
        tabs: The sheets of the workbook `left` that are read as one, or `all`.
        no_choice: The texts that stand for a blank among the preferences, such as `"99"`.
        seats: The seats of every place.
        seats_column: The column of seats in `capacities`, or else in `right`. Several add up.
        seats_row: The row of a matrix that has the seats, by its number or its first text.
        place_column: The column of `capacities` that has the names, or several that make them up.
        priority_first: Whether the `highest` or the `lowest` mark goes first.
        right_id_column: As `id_column`, for `right`.
        right_columns: As `columns`, for `right`.
        right_value_column: As `value_column`, for `right`.
        right_header_row: As `header_row`, for `right`.
        right_people_in: Whether the places' lists are the `rows` of `right` or its `columns`.
        strict: Whether every open question is an error.
        roster: A sheet of everyone who should have answered. Those who did not are named in a
            warning, and become applicants with an empty list.

    Returns:
        The instance, with the rules that the sheets state. `inspect` shows how it was read. Its
        names are text, but a side whose ids were integers in a data frame or a dictionary keeps
        them as integers.

    Raises:
        InputError: If an option has an unknown value, or a sheet cannot be read, is ambiguous or
            has faulty cells. One error lists up to 20 faults of a sheet, each with its cell.

    Examples:
        >>> instance = ipmatch.read_sheets("data/form.csv", capacities="data/places.csv")
        >>> instance.preferences("Bo")
        [['Robotics'], ['Water filters']]
        >>> instance.capacity("Robotics")
        3
        >>> marked = ipmatch.read_sheets("data/form.csv", "data/marks.csv", cells="scores")
        >>> marked.preferences("Bridges")
        [['Émile', 'Ivo'], ['Chen', 'Farah', 'Jun'], ['Amara', 'Goran']]
    """
    from ipmatch.sheets.arguments import SheetArguments, as_text, as_texts
    from ipmatch.sheets.options import ReaderOptions
    from ipmatch.sheets.priority import PriorityOptions

    shared = ReaderOptions(
        resubmissions=resubmissions,
        zeros=zeros,
        no_choice=as_texts(no_choice) or (),
        scale=scale,
        several=several,
        seats=seats,
        seats_row=as_text(seats_row),
        side_column=as_text(side_column),
    )
    left_options = replace(
        shared,
        cells=cells,
        id_column=as_texts(id_column),
        columns=as_texts(columns),
        value_column=as_text(value_column),
        header_row=header_row,
        blanks=blanks,
        team_column=as_text(team_column),
        veto_columns=as_texts(veto_columns),
        wanted_column=as_text(wanted_column),
        people_in=people_in,
        skip_rows=as_texts(skip_rows) or (),
        keep_rows=as_texts(keep_rows) or (),
        tabs=as_texts(tabs),
    )
    right_options = replace(
        shared,
        cells=right_cells,
        id_column=as_texts(right_id_column),
        columns=as_texts(right_columns),
        value_column=as_text(right_value_column),
        header_row=right_header_row,
        people_in=right_people_in,
        blanks=right_blanks,
        rows=right_rows,
        is_right=True,
    )
    arguments = SheetArguments(
        inputs={
            "left": left,
            "right": right,
            "capacities": capacities,
            "supervisors": supervisors,
            "priority": priority,
            "roster": roster,
        },
        left=left_options,
        right=right_options,
        places=ReaderOptions(
            id_column=as_texts(place_column), seats_column=as_texts(seats_column), seats=seats
        ),
        priority=PriorityOptions(as_text(priority_column), priority_first),
        roommates=roommates,
        team_lists=team_lists,
        encoding=encoding,
    )
    with _recording_warnings(strict) as record:
        market, origin = arguments.read()
    return Instance(market, record.added_to(origin))


def with_rule_sheets(
    instance: Instance,
    sheets: Mapping[str, "SheetInput | None"],
    priority_options: "PriorityOptions",
    encoding: str | None,
) -> Instance:
    """Return an instance from any source with the sheets `supervisors`, `priority`, `roster`."""
    from ipmatch.sheets.opening import digests, open_books
    from ipmatch.sheets.rules import RuleBooks, SheetRules

    rules = SheetRules(priority_options)
    with _recording_warnings(strict=False) as record:
        books = open_books(sheets, encoding)
        market, origin = rules.apply(market_of(instance), origin_of(instance), RuleBooks(*books))
    origin = replace(origin, digests={**origin.digests, **digests(books)})
    return Instance(market, record.added_to(origin))


@dataclass
class _Record:
    """The open questions and the other input warnings of one reading."""

    questions: list[Question] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def added_to(self, origin: Origin) -> Origin:
        return replace(
            origin,
            questions=[*origin.questions, *self.questions],
            warnings=[*origin.warnings, *self.warnings],
        )


@contextmanager
def _recording_warnings(strict: bool) -> Iterator[_Record]:
    """Hold back the block's warnings, and give each different one when the block ends.

    The record that is yielded is then filled in. The questions come last, where they are seen. With
    `strict`, they are an error.
    """
    record = _Record()
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            yield record
    finally:
        messages = {str(warning.message): warning.message for warning in caught}.values()
        for message in sorted(messages, key=lambda one: isinstance(one, QuestionWarning)):
            if isinstance(message, QuestionWarning):
                record.questions.append(message.question)
            elif isinstance(message, InputWarning):
                record.warnings.append(str(message))
            if not (strict and isinstance(message, QuestionWarning)):
                # The levels are this function, contextlib, the one with the block, and its caller.
                warnings.warn(message, stacklevel=4)
    if strict:
        require_no_questions(record.questions)
