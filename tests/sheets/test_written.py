"""The folders of `written`: model-written sheets with invented names, made without the reader.

Each has `case.json`, with the arguments that a user would try first and the market that is meant.
A `clean` one can be read in one way only. The others are traps.
"""

from pathlib import Path

import pytest
from sheets.answering import Case, answers_that_lead_to, attempt

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("written/*/case.json"))
# These are refused or questioned, but the user must fill in an answer or change the sheet.
NEED_MORE_THAN_AN_ANSWER = {
    "ditto-long",
    "header-changes",
    "header-changes-2",
    "inverse-permutation",
    "marks-different-maxima",
    "seats-per-bench",
    "side-by-side",
    "side-by-side-2",
    "words-out-of-order",
}


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_no_wrong_reading_goes_without_a_question(folder):
    case = Case(folder)
    instance, questions, _ = attempt(case.options)
    if not questions and (instance is not None or case.is_clean):
        assert instance is not None
        assert case.difference(instance) == ""
    elif folder.name not in NEED_MORE_THAN_AN_ANSWER:
        assert answers_that_lead_to(case.is_right, case.options) is not None


def test_nine_in_ten_clean_cases_raise_no_question():
    clean = [case for case in map(Case, FOLDERS) if case.is_clean]
    asked = [case for case in clean if attempt(case.options).questions]
    assert 10 * len(asked) <= len(clean) > 40
