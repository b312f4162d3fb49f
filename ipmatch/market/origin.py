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
        has_priority: Whether a priority was given. The market cannot tell, since a priority is
            worked into the lists.
        choice_numbers: By applicant and place, the number that a choice had in the form, if it
            has moved up in the list because an earlier choice was blank or a repeat.
    """

    summary: str = ""
    readings: Sequence[Mapping] = ()
    questions: Sequence[Question] = ()
    warnings: Sequence[str] = ()
    digests: Mapping[str, str] = field(default_factory=dict)
    personal_details: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    aliases: Sequence[Mapping[str, str]] = ()
    supervisors: Mapping[str, str] = field(default_factory=dict)
    has_priority: bool = False
    choice_numbers: Mapping[tuple[str, str], int] = field(default_factory=dict)
