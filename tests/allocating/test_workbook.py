"""The workbook as the whole record: repeating a run, checking changes by hand, and explaining."""

import os
import random
from pathlib import Path

import openpyxl
import pytest
from markets import seeds
from ruled import FAMILIES, Ruled
from workbooks import move_by_hand, rows_of

import ipmatch

pytestmark = pytest.mark.usefixtures("quiet")
SHEETS = ("form.csv", "places.csv")
FIRST = ("--lottery", 1, "-o", "first.xlsx")


@pytest.fixture
def first(fault):
    """Ann has Lab, her first choice. Bo has Farm and Cy has Mill, their second."""
    cli = fault("allocating/swap-to-unlisted")
    cli("allocate", *SHEETS, *FIRST)
    return cli


def test_the_workbook_alone_repeats_the_run_with_its_options(course):
    flags = (
        "--priority",
        "marks.csv",
        "--roster",
        "roster.csv",
        "--policy",
        "first-choices",
        "--lottery",
        3,
    )
    flags += ("--place-everyone", "--forbid", "Gita Ibekwe", "Robotic inspection of water networks")
    made = course(
        "allocate", "responses.csv", "projects.csv", *flags, "-o", "a.xlsx", "--json"
    ).json
    for name in filter(lambda name: name.endswith(".csv"), os.listdir()):
        os.remove(name)
    again = course("allocate", "a.xlsx", "-o", "b.xlsx", "--json")
    assert (again.json["pairs"], again.json["lottery"]) == (made["pairs"], made["lottery"])
    assert "warning" not in again.err
    for title in ("People", "Places", "Supervisors", "Waiting lists"):
        assert rows_of("b.xlsx", title) == rows_of("a.xlsx", title)
    assert course("check", "b.xlsx").out.startswith("stable: 150 of 150 placed")
    assert "holds everyone's choices, marks" in str(rows_of("a.xlsx", "Record"))


@pytest.mark.parametrize("family", FAMILIES)
def test_it_holds_the_market_and_the_rules(family, tmp_path):
    for seed in seeds(15):
        result = ipmatch.solve(Ruled(family, seed).instance, stability="none")
        if result.matching is not None:
            ipmatch.write_workbook(result, tmp_path / "out.xlsx")
            assert ipmatch.read(tmp_path / "out.xlsx") == result.instance


def test_a_large_market_with_odd_names_survives_another_program(tmp_path):
    names = [f' _x0041_ =|{n}|\\  "é" ' for n in range(900)]
    instance = ipmatch.Instance.two_sided({name: ["Lab", 7] for name in names}, None, {"Lab": 9})
    ipmatch.write_workbook(
        ipmatch.allocate(instance, policy="lottery"), path := tmp_path / "a.xlsx"
    )
    assert sum(row["Item"] == "Piece" for row in rows_of(path, "Data")) > 2
    openpyxl.load_workbook(path).save(path)
    assert ipmatch.read(path).left == tuple(names)


def test_a_flag_changes_the_run_that_is_repeated(first):
    changed = first("allocate", "first.xlsx", "--exclude", "ann@uni.example", "Lab", "--json").json
    assert ["Bo Hart", "Lab"] in changed["pairs"]
    assert "lottery: one random" in first("allocate", "first.xlsx", "--policy", "lottery").out
    assert "not a form" in first("allocate", "first.xlsx", "places.csv").err
    assert "would overwrite an input" in first("allocate", "first.xlsx", "-o", "first.xlsx").err
    assert "leave out --priority" in first("check", "first.xlsx", "--priority", "form.csv").err
    move_by_hand("first.xlsx", {"Ann Lee": None})
    assert "changes by hand are no part of the run" in first("allocate", "first.xlsx").err


@pytest.mark.parametrize(
    ("item", "message"),
    [
        ("Version", "version '2' needs a newer ipmatch"),
        ("Piece", "the sheet Data has been changed"),
    ],
)
def test_a_changed_record_is_refused(first, item, message):
    book = openpyxl.load_workbook("first.xlsx")
    next(row for row in book["Data"].iter_rows() if row[0].value == item)[1].value = "2"
    book.save("first.xlsx")
    outcome = first("check", "first.xlsx")
    assert (outcome.code, message in outcome.err) == (2, True)


def test_a_file_without_the_market_says_what_to_give(first):
    assert "give the market too" in first("check", "edited.csv").err
    book = openpyxl.load_workbook("first.xlsx")
    del book["Data"]
    book.save("first.xlsx")
    assert "It was made by: ipmatch allocate form.csv" in first("allocate", "first.xlsx").err


def test_check_says_who_gained_and_lost(first):
    move_by_hand("first.xlsx", {"Ann Lee": "farm", "Bo Hart": "Lab"})
    assert first("check", "first.xlsx")[:2] == (
        0,
        "stable: 3 of 3 placed, and every rule is kept\n"
        "Gained: Bo Hart, from Farm (2nd choice) to Lab (1st choice).\n"
        "Lost: Ann Lee, from Lab (1st choice) to Farm (2nd choice).\n",
    )
    assert "lottery" not in first("explain", "first.xlsx", "Ann Lee").out


def test_check_lists_every_problem(first):
    move_by_hand("first.xlsx", {"Ann Lee": "Mill", "Cy Moss": "Farm"})
    book = openpyxl.load_workbook("first.xlsx")
    book["People"].append(["Di Vale", None, None, "Lab"])
    book["People"].append(["cy@uni.example", None, None, "Mil"])
    book.save("first.xlsx")
    outcome = first("check", "first.xlsx")
    assert outcome.code == 1
    assert outcome.out.splitlines()[:6] == [
        "NOT WITHIN THE RULES: 3 of 3 placed, with 4 problems",
        "People, line 5: nobody has the name, e-mail address or id 'Di Vale'",
        "People, line 6: there is no place 'Mil'; did you mean 'Mill'?",
        "Farm has 2 people for 1 seat: Bo Hart, Cy Moss.",
        "Bo Hart and Lab would both rather be together: Bo Hart prefers Lab to Farm, and Lab has a "
        "free seat.",
        "Note: Ann Lee is at Mill, which they did not list; this is taken as agreed.",
    ]


def test_check_follows_a_corrected_name_and_does_not_multiply_a_slip(first):
    book = openpyxl.load_workbook("first.xlsx")
    book["People"]["A2"] = "Anne Lea"
    book["People"]["B3"] = "hart@uni.example"
    book.save("first.xlsx")
    assert first("check", "first.xlsx").code == 0
    move_by_hand("first.xlsx", {"Anne Lea": "Lb"})
    assert first("check", "first.xlsx").out.splitlines()[1:] == [
        "People, line 2: there is no place 'Lb'; did you mean 'Lab'?"
    ]


def test_an_agreed_move_is_a_note_for_a_form_and_no_matching_for_an_instance(first):
    sheets = ("--left", "form.csv", "--capacities", "places.csv")
    both = first("check", *sheets, "edited.csv").out
    assert "Farm has 2 people" in both
    assert "Note: Ann Lee is at Mill" in both
    Path("edited.csv").write_text("Name,Place\nAnn Lee,Mill\nBo Hart,Lab\nCy Moss,Farm\n")
    assert first("check", *sheets, "edited.csv").code == 0
    first("convert", *sheets, "market.json")
    assert first("check", "market.json", "edited.csv").out.startswith("NOT A MATCHING")


def test_a_forbidden_pair_is_on_no_waiting_list_and_no_edit_may_make_it(first):
    flags = ("--forbid", "Bo Hart", "Lab", "--force", "Cy Moss", "Mill")
    first("allocate", *SHEETS, *flags, *FIRST)
    assert [row["Name"] for row in rows_of("first.xlsx", "Waiting lists")] == ["Cy Moss"]
    move_by_hand("first.xlsx", {"Ann Lee": None, "Bo Hart": "Lab", "Cy Moss": "Farm"})
    assert first("check", "first.xlsx", "--json").json["problems"] == [
        "Cy Moss was forced to Mill, but is not there.",
        "Bo Hart is at Lab, which the organiser forbade.",
    ]


def test_check_names_a_guarantee_that_an_edit_breaks(first):
    first("allocate", *SHEETS, "--after", "first.xlsx", "-o", "second.xlsx")
    move_by_hand("second.xlsx", {"Ann Lee": "Farm", "Bo Hart": "Lab"})
    assert "Ann Lee was announced at Lab, and now has Farm." in first("check", "second.xlsx").out


@pytest.mark.parametrize("family", ["supervisors", "minimums", "groups", "closable"])
def test_check_agrees_with_the_definitions_after_any_edit(family, cli, tmp_path):
    book, verdicts = tmp_path / "out.xlsx", set()
    for seed in seeds(25):
        ruled, rng = Ruled(family, seed), random.Random(seed)
        result = ipmatch.allocate(ruled.instance, lottery=seed, reasons=False)
        if result.matching is None:
            continue
        ipmatch.write_workbook(result, book)
        for _ in range(3):
            moves = {a: rng.choice([None, *ruled.places]) for a in rng.sample(ruled.people, 2)}
            move_by_hand(book, moves)
            pairs = frozenset(
                (row["Name"], row["Place"]) for row in rows_of(book, "People") if row["Place"]
            )
            found = cli("check", book, "--json").json
            assert all(cli("explain", book, a).code == 0 for a in moves)
            assert {each["name"] for each in found["changes"]} >= {
                a for a, _ in pairs ^ frozenset(result.matching)
            }
            assert ruled._is_within_limits(pairs) or not found["valid"]
            if not found["notes"]:
                assert found["valid"] == (pairs in ruled.matchings())
                if found["valid"]:
                    assert len(found["blocking_pairs"]) == len(
                        ruled.blocking(pairs, result.stability)
                    )
                verdicts.add(found["valid"])
    assert verdicts == {True, False}


def test_a_person_is_found_by_name_address_or_id(course):
    course("allocate", "responses.csv", "projects.csv", "--policy", "lottery", *FIRST)
    found = {
        course("explain", "first.xlsx", text).out
        for text in ("yusuf achterberg", "S1021@uni.example", "24102129")
    }
    assert [text.startswith("Yusuf Achterberg ") for text in found] == [True]
    assert "could be any of" in course("explain", "first.xlsx", "Siân Nakamori").err
    assert "did you mean" not in course("explain", "first.xlsx", "s9021@uni.example").err
    instance = ipmatch.read("first.xlsx")
    matching = ipmatch.read_matching(instance, "first.xlsx")
    assert ipmatch.explain(instance, matching, "24102129").startswith("Yusuf Achterberg ")


def test_names_stay_when_people_go_by_their_address(fault):
    cli = fault("allocating/id-column-drops-name")
    cli("allocate", *SHEETS, "--id-column", "Email", *FIRST)
    ann = rows_of("first.xlsx", "People")[0]
    assert list(ann.items())[:3] == [
        ("Email", "ann@uni.example"),
        ("Name", "Ann Lee"),
        ("Student number", "2401"),
    ]
    assert cli("check", "first.xlsx").code == cli("explain", "first.xlsx", "Ann Lee").code == 0


def test_the_sheets_have_filters_and_wrapped_text(fault):
    fault("allocating/supervisor-full-not-shown")("allocate", *SHEETS, *FIRST)
    for sheet in openpyxl.load_workbook("first.xlsx").worksheets[:-1]:
        assert sheet.auto_filter.ref == sheet.dimensions
        assert sheet["A2"].alignment.wrap_text
    assert {row["Cut-off"] for row in rows_of("first.xlsx", "Places")} == {"supervisor full"}
    assert {row["Supervisor"] for row in rows_of("first.xlsx", "People") if row["Place"]} == {"Kim"}


def test_a_huge_market_still_gets_a_workbook(monkeypatch, tmp_path):
    monkeypatch.setattr("ipmatch.reports.workbook._MAX_WAITING_ROWS", 2)
    monkeypatch.setattr("ipmatch.reports.workbook._MAX_ENTRIES_RECORDED", 2)
    result = ipmatch.allocate(ipmatch.Instance.two_sided({name: ["Lab"] for name in "abcde"}))
    with pytest.warns(ipmatch.InputWarning) as caught:
        ipmatch.write_workbook(result, path := tmp_path / "out.xlsx")
    assert ["cut after 2" in str(each.message) for each in caught] == [True, False]
    assert [row["Turn"] for row in rows_of(path, "Waiting lists")] == [1, 2]
    assert ipmatch.read_matching(result.instance, path) == result.matching
