"""Where an instance came from, for reports and workbooks. It plays no part in solving."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ipmatch.market.questions import Question


@dataclass(frozen=True)
class Origin:
    """What the readers learnt from the input beyond the market itself. Names are text here.

    Attributes:
        summary: One line on how the sheets were read.
        readings: How each sheet was read, in the form that `inspect --json` prints.
        questions: The open questions, each of which was given its likelier answer.
        warnings: The other warnings that were given while reading.
        digests: The SHA-256 of each input, by the name of its file.
        personal_details: The form's columns of e-mail addresses and ids. By heading, and then by
            applicant, it gives the cell.
        aliases: Each further way in which the form tells its people apart, such as by e-mail
            address. By applicant, it gives the text.
        supervisors: By place, the name of its supervisor, even of one who has no limit.
        marks: By applicant, their mark in the priority, as written. The market has only their
            order, which is worked into the lists.
        is_lowest_first: Whether the lowest of those marks is the best.
        id_heading: The heading of the column by which the applicants go.
        full_names: By applicant, their name, if they go by something else such as an address.
        has_taken_seats: Whether the seats are those that an earlier allocation left.
        has_roster: Whether a roster was given.
        no_answer: The applicants who are on the roster, and not in the form.
        not_on_roster: Those who are in the form, and not on the roster.
        choice_numbers: By applicant and place, the number that a choice had in the form, if it
            is earlier in the list, as after a blank or a repeat.
    """

    summary: str = ""
    readings: Sequence[Mapping] = ()
    questions: Sequence[Question] = ()
    warnings: Sequence[str] = ()
    digests: Mapping[str, str] = field(default_factory=dict)
    personal_details: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    aliases: Sequence[Mapping[str, str]] = ()
    supervisors: Mapping[str, str] = field(default_factory=dict)
    marks: Mapping[str, float] = field(default_factory=dict)
    is_lowest_first: bool = False
    id_heading: str = ""
    full_names: Mapping[str, str] = field(default_factory=dict)
    has_taken_seats: bool = False
    has_roster: bool = False
    no_answer: Sequence[str] = ()
    not_on_roster: Sequence[str] = ()
    choice_numbers: Mapping[tuple[str, str], int] = field(default_factory=dict)
