"""The input of `check` and `explain`: a workbook alone, or a market and a file of pairs."""

from argparse import Namespace
from dataclasses import replace

from ipmatch.allocating.edits import Edited, read_edited
from ipmatch.cli.common.inputs import input_flags_given
from ipmatch.formats.source import Source
from ipmatch.market.errors import InputError
from ipmatch.market.instance import Instance, market_of, origin_of
from ipmatch.market.matching import InvalidMatchingError
from ipmatch.market.questions import require_no_questions
from ipmatch.reports.problems import Audit
from ipmatch.result import Record
from ipmatch.sheets.pairs import matching_in, read_pairs


def is_workbook_alone(arguments: Namespace) -> bool:
    return not (arguments.files or arguments.left or arguments.roommates)


def load_workbook(arguments: Namespace) -> tuple[Edited, Audit]:
    """Return the workbook as it stands, and the findings on it."""
    advice = "give the market too, as a FILE or with --left and --capacities"
    edited = read_edited(Source.open(arguments.matching), advice)
    if flags := input_flags_given(arguments):
        cause = f"the workbook holds its own market and rules; leave out {', '.join(flags)}"
        raise InputError(cause, arguments.matching)
    if arguments.strict:
        require_no_questions(origin_of(edited.instance).questions)
    stability = arguments.stability or edited.saved.stability
    return edited, Audit(edited.instance, edited.pairs, stability, edited.record)


class NoMatchingError(InvalidMatchingError):
    """The pairs are no matching. It has the first fault, and with two sides an audit of all."""

    def __init__(self, first: InvalidMatchingError, audit: Audit | None) -> None:
        super().__init__(first.cause, first.file, first.line)
        self.audit = audit


def load_pairs(arguments: Namespace, instance: Instance, record: Record) -> Audit:
    """Return the findings on the file's pairs, or raise NoMatchingError.

    A place that an applicant did not list is taken as agreed if the market comes from a form.
    """
    market = market_of(instance)
    listed = read_pairs(market, arguments.matching, arguments.encoding)
    not_chosen = tuple(listed.pairs[position] for position in listed.not_chosen)
    record = replace(record, not_chosen=not_chosen)
    stability = arguments.stability or "weak"
    try:
        matching = matching_in(market, listed)
    except InvalidMatchingError as error:
        if not market.two_sided:
            raise NoMatchingError(error, None) from None
        audit = Audit(instance, market.agent_pairs(listed.pairs), stability, record)
        if audit.broken_rules or (audit.notes and not origin_of(instance).summary):
            raise NoMatchingError(error, audit) from None
        return audit
    pairs = market.agent_pairs(listed.pairs if market.two_sided else matching)
    return Audit(instance, pairs, stability, record)
