"""Sheets that once went wrong: each is read rightly, or its advice leads to the right reading."""

import shlex

import pytest
from sheets.test_faults import lists_of

import ipmatch

FORM = "--left form.csv --capacities places.csv"
BOOK = "--left form.xlsx --capacities places.csv"
THREE = "Ann: Lab > Farm; Bo: Farm > Lab; Cy: Lab > Mill"
AMARA = "Amara Stroud: Solar car > Bridge design > Water quality; Bilal Kestrel: Solar car > Robot"
HUGO = "Hugo Corwin: Robot arm > Solar car > Bridge design"

# For each folder: the flags, the start of each answer that the user picks in turn, a part of the
# lists that come out, and then any seats. A `/` after its name lets a folder have another case.
CASES = {
    "advisor-column-as-first-choice": (FORM, ["'Favourite', 'Good'"], "Ann: Lab > Farm; Bo: Farm"),
    "blackboard-long": (FORM, [], "u24100311: Solar car > Bridge design > Water quality;"),
    "both-sides-in-one-form": (
        "--left form.csv",
        ["two sides, and the applicants are 'Mentee'"],
        "Ann: Kim > Lee; Bo: Kim > Lee",
        [1, 1],
    ),
    "code-page-turkish-hebrew": ("--left tr.csv", [], "Çağrı Yılmaz: Lab > Farm; Ayşe"),
    "code-page-turkish-hebrew/": ("--left he.csv", [], "דוד כהן: Lab"),
    "corner-abort-lowest-calamine": ("--left corner_nor.xlsx", [], THREE),
    "counts-without-heading": (
        "--left players.csv --right pieces.csv",
        ["each place's seats", "how many places"],
        "Ann: Lab > Farm; Bo: Lab > Farm; Cy: Farm > Lab",
        [2, 2],
    ),
    "first-last-columns": (FORM, [], "Ann Ash: Lab > Farm; Ann Birch: Farm > Mill; Cy Ash"),
    "grid-titles-start-with-number": (
        "--left form.csv",
        ["ranks"],
        "Ann: 12 (Mill) > 7 (Lab) > 2 (Farm)",
    ),
    "huge-range-false-refusal": ("--left cornerother.xlsx", [], THREE),
    "huge-range-false-refusal/": ("--left cornerstyle2.xlsx", [], THREE),
    "huge-range-slow": ("--left under.xlsx", [], THREE),
    "huge-range-slow/": ("--left bigmerge.xlsx", [], THREE),
    "id-list-in-one-cell": ("--left students.csv", [], "ann: 9 > 5 > 3; bo: 3 > 9 > 5"),
    "japanese-gpa": (FORM, [], "青木 陽菜: 山田研究室 > 佐藤研究室", [3, 2, 2, 1, 2]),
    "label-code-and-title": (FORM, [], "Amara Stroud: P01 > P02 > P03;", [3, 2, 2, 1, 2]),
    "label-with-places": (FORM, [], AMARA, [3, 2, 2, 1, 2]),
    "label-with-places-no-list": (
        "--left form.csv",
        [],
        "Amara Stroud: Solar car (max 3) > Bridge",
        [3, 2, 2, 2, 1],
    ),
    "lists-down-the-columns": (FORM, ["the columns"], "Ann: Lab > Farm > Mill; Bo: Farm > Lab;"),
    "long-table-no-header": (
        "--left prefs.csv --cells ranks",
        ["column A chooses column B by column C"],
        "ann: 93 > 53 > 55; bo: 53 > 93; cy: 55 > 53",
    ),
    "long-table-of-words": (
        "--left bids.csv --scale 'yes > maybe'",
        [],
        "Ann: 11 > 12; Bo: 12; Cy: 13 > 11",
    ),
    "merged-choice-title-supervisor": (BOOK, [], AMARA),
    "merged-choice-title-supervisor/": ("--left form.xlsx", [], AMARA),
    "no-header-surname-age": (
        "--left campers.csv",
        ["nothing"],
        "Ann: Lab > Farm > Mill; Bo: Farm",
    ),
    "ods-breaks-and-hidden-columns": ("--left breaks.ods", [], "Ann\nLee: Lab > Farm; Bo\tWu:"),
    "places-no-capacity-level": (FORM, ["none"], AMARA, [1, 1, 1, 1, 1]),
    "places-taken-remaining": (FORM, ["'Remaining'"], AMARA, [3, 2, 2, 1, 2]),
    "rating-with-word-next": (FORM, [], "Ann: 1 > 2; Bo: 2 > 1; Cy: 1 > 2"),
    "resubmission-time-zones": ("--left tz.csv --resubmissions last", [], "Ann: Mill > Farm"),
    "section-rows-in-matrix": (
        "--left grid.csv --cells scores",
        ["the rows"],
        "Moss: Ann > Bo; Fern: Bo > Ann; Reed: Cy > Bo",
    ),
    "section-rows-in-matrix/": (
        "--left grid.csv --cells scores --id-column Code",
        [],
        "C1: Ann > Bo; C2: Bo > Ann; C3: Cy > Bo",
    ),
    "signup-by-project": (FORM, ["the people in the cells"], HUGO, [3, 2, 2, 1, 2]),
    "subheading-as-student": (FORM, [], "Ann Lee: Lab > Farm; Bo Hart: Farm > Lab"),
    "survey-two-header-rows": (
        "--left survey.csv",
        ["ranks"],
        "ann@example.org: 102 > 101 > 205 > 310; bo@example.org: 101 > 102 > 310 > 205",
    ),
    "tab-per-programme": (BOOK, ["all of these"], HUGO),
    "valid-workbook-called-damaged": ("--left bigdate.xls", [], "Ann: Lab"),
    "veto-column-as-choice": (FORM, ["'Favourite', 'Good', with vetoes"], "Ann: Lab > Farm; Bo"),
    "word-grid-trailing-semicolon": ("--left days.csv --scale oui", [], "Ann: MON ~ WED; Bo: TUE"),
    "workbook-empty-sheet-wins": (
        "--left book.xlsx --capacities book.xlsx --cells ranks",
        [],
        "Ann: P1 > P2 > P3; Bo: P2 > P1; Cy: P3 > P2",
    ),
    "x-escape-twice": ("--left escape.xlsx", [], "id_x0041_b: Lab"),
    "x-escape-twice/": ("--left escape.xls", [], "id_x0041_b: Lab"),
}


def follow_advice(cli, flags, picks):
    """Return the flags with those of the picked answers, after which no question may be open."""
    flags = shlex.split(flags)
    for pick in picks:
        outcome = cli("inspect", *flags, "--json")
        answers = outcome.json["questions"][0]["options"]
        answer = next(answer for answer in answers if answer["meaning"].startswith(pick))
        assert answer["flags"] in outcome.err
        assert cli("inspect", *flags, "--strict").code == 2
        flags += shlex.split(answer["flags"])
    outcome = cli("inspect", *flags, "--json", "--strict")
    assert outcome.code == 0, outcome.err
    assert outcome.json["questions"] == []
    return flags


@pytest.mark.parametrize("case", CASES)
def test_case(case, fault):
    cli = fault(f"sheets/{case}")
    flags, picks, lists, *seats = CASES[case]
    assert cli("convert", *follow_advice(cli, flags, picks), "read.json").code == 0
    instance = ipmatch.read("read.json")
    assert lists in lists_of(instance)
    assert seats in ([], [list(map(instance.capacity, instance.right))])


@pytest.mark.parametrize(
    ("case", "arguments", "pairs"),
    [
        ("marks-by-email", "places.csv --priority marks.csv", "Bo Hart-Lab Cy Moss-Farm"),
        ("marks-heading-year", "places.csv --priority marks.csv", "Bo Hart-Lab Cy Moss-Farm"),
        ("priority-lottery-number", "--priority draw.csv", "Bo-Lab Cy-Farm"),
        ("priority-pick-order", "--priority order.csv", "Ann-Lab Bo-Farm"),
        ("priority-pick-order", "--priority order.csv --priority-first highest", "Bo-Farm Cy-Lab"),
        ("both-sides-in-one-form", "--side-column Role=Mentee", "Ann-Kim Bo-Lee"),
        ("advisor-column-as-first-choice", "places.csv", "Ann-Lab Bo-Farm Cy-Mill"),
        ("lists-down-the-columns", "places.csv", "Ann-Lab Bo-Farm Cy-Mill Di-Lab"),
    ],
)
def test_the_allocation(case, arguments, pairs, fault):
    found = fault(f"sheets/{case}")("allocate", "form.csv", *arguments.split(), "--json").json
    assert " ".join(map("-".join, found["pairs"])) == pairs


def test_a_veto_holds_even_when_everyone_is_to_be_placed(fault):
    cli = fault("sheets/veto-column-as-choice")
    found = cli("allocate", "form.csv", "places.csv", "--place-everyone", "--json").json
    assert sorted(place for _, place in found["pairs"]) == ["Farm", "Lab"]


def test_roommates_are_not_paired_by_a_column_that_is_headed_otherwise(fault):
    cli = fault("sheets/red-column-as-choice")
    outcome = cli("solve", "--roommates", "class.csv", "--cells", "choices", "--json")
    assert outcome.json["pairs"] == [["41", "52"]]
    assert "--columns 2,3 --veto-columns 4" in outcome.err


def test_counts_without_a_heading_can_be_named(fault):
    flags = "players.csv --right pieces.csv --seats-column B --wanted-column B --json"
    found = fault("sheets/counts-without-heading")("allocate", *flags.split()).json
    assert " ".join(map("-".join, found["pairs"])) == "Ann-Lab Ann-Farm Bo-Lab Cy-Farm"


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("formula-without-value-is-blank/formula.xls", "no saved value"),
        ("formula-without-value-is-blank/formula.xlsx", "no saved value"),
        ("formula-without-value-is-blank/formula_str.xlsx", "no saved value"),
        ("formula-without-value-is-blank/formula_indented.xlsx", "no saved value"),
        ("formula-without-value-is-blank/error_indented.xlsx", "#N/A (cell B2)"),
        ("valid-workbook-called-damaged/error_nor.xlsx", "#N/A (cell B2)"),
        ("huge-range-slow/bigrepeat.ods", "reaches to cell AMJ1048004"),
    ],
)
def test_a_workbook_is_refused(file, message, fault):
    folder, name = file.split("/")
    outcome = fault(f"sheets/{folder}")("inspect", "--left", name, "--capacities", "places.csv")
    assert outcome.code == 2
    assert message in outcome.err


def test_a_hidden_column_of_an_ods_file_gets_a_warning(fault):
    outcome = fault("sheets/ods-breaks-and-hidden-columns")("inspect", "hidden.ods")
    assert "hidden: row 3, 'Choice 2'" in outcome.err


@pytest.mark.parametrize(
    ("file", "pairs"),
    [
        ("format-one-count-marriage/sm.txt", [["1", "2"], ["2", "1"]]),
        ("format-partitions/graph.txt", [["a1", "b1"], ["a2", "b1"]]),
    ],
)
def test_a_research_format(file, pairs, fault):
    folder, name = file.split("/")
    assert fault(f"sheets/{folder}")("solve", name, "--json", "--strict").json["pairs"] == pairs
