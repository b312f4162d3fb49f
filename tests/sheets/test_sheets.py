"""`read_sheets` on each layout, file type and option, and on bad input."""

import contextlib
import io
import zipfile

import openpyxl
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markets import seeds

import ipmatch
from ipmatch import Instance, read_sheets
from ipmatch.formats.registry import render
from ipmatch.formats.source import Source

pytestmark = pytest.mark.usefixtures("quiet")

LEFT = {"Ann": ["Lab", "Farm"], "Bo": ["Farm"], "Cy": ["Lab", "Farm"]}
RIGHT = {"Lab": ["Cy", "Ann"], "Farm": [["Ann", "Bo"], "Cy"]}
SEATS = {"Lab": 1, "Farm": 2}
BODY = "Ann,Lab,Farm\nBo,Farm,\nCy,Lab,Farm\n"
CHOICES = "Name,Choice 1,Choice 2\n" + BODY


def workbook(**sheets):
    """Return the bytes of an .xlsx file, given each sheet's title and its cells as CSV."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append([int(c) if c.isdigit() else c or None for c in line.split(",")])
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize("capacities", [None, SEATS])
@pytest.mark.parametrize(
    "sheet",
    [
        CHOICES,
        BODY,
        CHOICES.replace(",", ";"),
        CHOICES.replace(",", "\t"),
        "sep=;\n" + CHOICES.replace(",", " ; "),
        "Project choices 2026,,\nExported:,2026-03-02,\n\n" + CHOICES + ",,\nTotal,3,2\n",
        "name,0,1\n" + BODY,
        "Name,Choice 1,Choice 2\n-,,\nAnn,Lab,Farm\nBo,Farm,\nCy,Lab,Farm.\n",
        "Who,Favourite,Fallback\n" + BODY,
        "Student,Top choice,Second choice (optional)\n" + BODY,
        "Name,Erstwahl,Zweitwahl\n" + BODY,
        "2nd pref,Name,1st pref\nFarm,Ann,Lab\nN/A,Bo,Farm\nFarm,Cy,Lab\n",
        "Name,c1,c2,c3\nAnn,Lab,Lab,Farm\nBo,,farm,\nCy,Lab,Farm,LAB\n",
        "Name,Ranking\nAnn,Lab;Farm;\nBo,Farm;\nCy,Lab;Farm;\n",
        "ID,Start time,Email,Name,Grade,Choice 1,Reason for choice 1,Choice 2\n"
        "1,3/2/26 9:00,a@example.org,Ann,7,Lab,near,Farm\n"
        '2,3/2/26 9:01,b@example.org,Bo,7,Farm,"cows,\nhens",\n'
        "3,3/2/26 9:02,c@example.org,Cy,8,Lab,,Farm\n",
        "student,project,rank\nAnn,Farm,2\nAnn,Lab,1\nBo,Farm,1\nCy,Lab,1\nCy,Farm,2\n",
        "Score;Project;Student\n1,5;Lab;Ann\n0,5;Farm;Ann\n1;Farm;Bo\n9;Lab;Cy\n2;Farm;Cy\n",
        workbook(Notes="Fill in by Friday", Answers=CHOICES),
    ],
    ids=lambda sheet: "workbook" if isinstance(sheet, bytes) else sheet[:30],
)
def test_one_side_in_many_shapes(sheet, capacities, save):
    instance = read_sheets(save(sheet, "left.csv"), capacities=capacities)
    assert {name: [t[0] for t in instance.preferences(name)] for name in instance.left} == LEFT
    assert instance.preferences("Farm") == [["Ann", "Bo", "Cy"]]


@pytest.mark.parametrize(
    ("left", "right", "cells"),
    [
        (CHOICES, "Project,1,2\nLab,Cy,Ann\nFarm,Ann ~ Bo,Cy\n", None),
        (CHOICES, "Name,Lab,Farm\nAnn,0,0.83\nBo,,0.8300000000000001\nCy,1,0\n", "scores"),
        (CHOICES, ";Ann;Bo;Cy\nlab;1,5;;2\nfarm;7;7,0;-1\n", "scores"),
        (
            CHOICES,
            "student,project,rank\nCy,Lab,1\nAnn,Lab,2\nAnn,Farm,1\nBo,Farm,1\nCy,Farm,3\n",
            None,
        ),
        (
            "x,Lab,Farm\nAnn,1,.5\nBo,0,1\nCy,90%,10%\n",
            "x,Lab,Farm\nAnn,1,2\nBo,,2\nCy,2,1\n",
            "scores",
        ),
        (
            "Timestamp,Name,Rank them [Lab],Rank them [Farm]\n"
            "2026-03-02,Ann,1st choice,2nd choice\n2026-03-02,Bo,,1st choice\n2026-03-02,Cy,1,2\n",
            "Project,Ann,Bo,Cy\nLab,2,,1\nFarm,1,1,3\n",
            "ranks",
        ),
    ],
    ids=range(6),
)
def test_two_sides(left, right, cells, save):
    seats = save("Supervisor,Project,Max. students\nX,Lab,1.0\nX,Farm,2\n", "seats.csv")
    instance = read_sheets(save(left, "left.csv"), save(right, "right.csv"), seats, cells=cells)
    expected = Instance.two_sided(LEFT, RIGHT, SEATS)
    assert render(instance._market, "text").lower() == (render(expected._market, "text").lower())


def test_numbers_as_names(save):
    left = save("id \\ place,1,2\n1.0,1,0\n2.0,0.5,1\n", "left.csv")
    right = save("id \\ place,1,2\n1.0,3,0\n2.0,4,1\n", "right.csv")
    instance = read_sheets(
        left, right, save("1.0,2\n2,1\n", "seats.csv"), cells="scores", right_rows="left"
    )
    lists = {"1": ["1"], "2": ["2", "1"]}, {"1": ["2", "1"], "2": ["2", "1"]}
    assert instance == Instance.two_sided(*lists, {"1": 2})


@pytest.mark.parametrize(
    ("sheet", "cells", "expected"),
    [
        ("Ann,a\nBo,a,b,c,d\nCy,d,c,b,a\n", None, [["a"]]),
        ("id,name,choice\n1,Ann,7\n2,Bo,7\n", None, [["7"]]),
        ("Name,Project A,Project B\nAnn,2,1\n", "scores", [["Project A"], ["Project B"]]),
        ("Student no,Name,Score,Lab,Farm\n17,Ann,80,1,2\n", "scores", [["Farm"], ["Lab"]]),
    ],
)
def test_sheets_that_look_like_another_layout(sheet, cells, expected, save):
    instance = read_sheets(save(sheet, "left.csv"), cells=cells)
    assert instance.preferences(instance.left[0], "left") == expected


def test_sheets_of_one_workbook(save):
    path = save(workbook(Answers=CHOICES, Places="Place,Seats\nLab,1\nFarm,2"), "book.xlsx")
    expected = Instance.two_sided(LEFT, capacities=SEATS)
    assert read_sheets(path, capacities=path) == expected
    assert read_sheets(f"{path}#answers", capacities=f"{path}#Places") == expected


def test_data_frames():
    choices = pandas.read_csv(io.StringIO(CHOICES))
    scores = pandas.DataFrame({"Lab": [1, None, 2], "Farm": [5, 5, 1]}, index=list(LEFT))
    seats = pandas.DataFrame({"project": list(SEATS), "capacity": list(SEATS.values())})
    for left in (choices, choices.set_index("Name")):
        instance = read_sheets(left, scores, seats, cells="scores")
        assert instance == Instance.two_sided(LEFT, RIGHT, SEATS)


def test_roommates(save):
    expected = Instance.roommates({"Ann": ["Bo", "Cy"], "Bo": ["Ann"], "Cy": ["Ann"]})
    assert ipmatch.read(save("Name,1st,2nd\nAnn,bo,Cy\nBo,Ann,\nCy,Ann,\n", "a.csv")) == expected
    matrix = save(",Ann,Bo,Cy\nAnn,0,1,2\nBo,1,0,\nCy,1,,0\n", "b.csv")
    assert read_sheets(matrix, cells="ranks", roommates=True) == expected
    assert ipmatch.read(save("id,choice 1\n1,2\n2,1\n", "c.csv")).is_two_sided


def test_what_was_left_out_is_reported(cli, save):
    sheet = save("Timestamp,Name,Grade,Choice 1,Choice 2\n2026-03-02,Ann,7,Lab,Lab\n", "left.csv")
    outcome = cli("solve", "--left", sheet)
    assert "'Timestamp', 'Grade'" in outcome.err
    assert "repeated in 1 row (2)" in outcome.err


def test_columns_can_be_named(save):
    sheet = save("Login,Name,Plan B,Plan A\nu1,Ann,Farm,Lab\n", "left.csv")
    instance = read_sheets(sheet, id_column="login", columns=["Plan A", "Plan B"])
    assert instance.preferences("u1") == [["Lab"], ["Farm"]]


def test_submitting_twice(save):
    sheet = save(CHOICES + "ann,Farm,\n", "left.csv")
    with pytest.raises(ipmatch.InputError, match="'Ann' in rows 2 and 5"):
        read_sheets(sheet)
    assert read_sheets(sheet, resubmissions="last").preferences("ann") == [["Farm"]]
    assert read_sheets(sheet, resubmissions="first").preferences("Ann") == [["Lab"], ["Farm"]]


@pytest.mark.parametrize(
    ("sheet", "options", "line", "cause"),
    [
        (CHOICES + "Di,Frm,\n", {"capacities": SEATS}, 5, "did you mean 'Farm'"),
        (CHOICES + ",Farm,\n", {}, 5, "no name"),
        (CHOICES + "Di,#REF!,\n", {}, 5, "spreadsheet error"),
        (CHOICES + 'Di,"Farm,\nEd,Lab,\n', {}, 5, "quote"),
        ("Name,Lab,Farm\nAnn,1,2\nBo,2,1\n", {}, 2, "never guessed"),
        ("Name,1,2\nAnn,1,2\nBo,2,1\n", {}, 2, "never guessed"),
        ("Name,Lab,Farm\nAnn,1,0\n", {"cells": "ranks"}, 2, "--zeros"),
        ("Name,Lab,Farm\nAnn,1,2\nBo,1,2\nCy,high,1\n", {"cells": "scores"}, 4, "not 'high'"),
        ("student,project,priority\nAnn,Lab,1\n", {}, 1, "--cells scores"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_bad_sheets(sheet, options, line, cause, save):
    with pytest.raises(ipmatch.InputError, match=cause) as caught:
        read_sheets(save(sheet, "left.csv"), **options)
    assert caught.value.line == line


@pytest.mark.parametrize(
    ("seats", "cause"),
    [("-1", "negative"), ("1.5", "whole number"), ("", "missing"), ('"1,000"', "thousands")],
)
def test_bad_capacities(seats, cause, save):
    table = save(f"place,capacity\nLab,1\nFarm,{seats}\n", "seats.csv")
    with pytest.raises(ipmatch.InputError, match=rf"seats\.csv, line 3: .*{cause}"):
        read_sheets(save(CHOICES, "left.csv"), capacities=table)


def test_hostile_workbooks(save):
    with zipfile.ZipFile(
        bomb := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(200_000_001))
    cases = {
        "unpacks to more": bomb.getvalue(),
        "damaged": workbook(Answers=CHOICES)[:-200],
        "no saved value": workbook(Answers=CHOICES + "Di,=A1"),
    }
    for cause, data in cases.items():
        with pytest.raises(ipmatch.InputError, match=cause):
            ipmatch.read(save(data, "book.xlsx"))


CELLS = st.sampled_from(
    [
        *("", "", "0", "1", "2", "1,5", "-1", "a", "A", "b", "x"),
        *("Name", "Choice 1", "Choice 2", "rank", "score", "project", "capacity", "Total"),
        *("(id)", "a~b", "a;b;", "²", "id", "Rank [a]", "Email"),
    ]
)
TABLES = st.lists(st.lists(CELLS, max_size=4), min_size=1, max_size=4).map(
    lambda rows: "\n".join("\t".join(row) for row in rows)
)


@settings(max_examples=len(seeds(400)))
@given(TABLES, st.none() | TABLES, st.none() | TABLES, st.sampled_from([None, "scores", "ranks"]))
def test_any_tables_give_an_instance_or_our_error(left, right, capacities, cells):
    left, right, capacities = (
        None if t is None else Source("sheet", t.encode()) for t in (left, right, capacities)
    )
    with contextlib.suppress(ipmatch.InputError):
        assert str(ipmatch.inspect(read_sheets(left, right, capacities, cells=cells)))
    with contextlib.suppress(ipmatch.InputError):
        assert len(ipmatch.read_matching(Instance.two_sided({"a": ["x", "1"]}), left)) <= 1


def test_odd_arguments_are_read_or_refused(save):
    path = save("student,project,rank\nA,x,1\nA,y,2\nB,x,1\n", "pairs.csv")
    assert ipmatch.read_sheets(path, id_column=1) == ipmatch.read_sheets(path)
    with pytest.raises(ipmatch.InputError, match=r"pairs\.csv, line 1: "):
        ipmatch.read_sheets(path, columns=["rank"])
    with pytest.raises(ipmatch.InputError, match="name of an encoding"):
        ipmatch.read_sheets(path, encoding=3)
    with pytest.raises(ipmatch.InputError, match="not None"):
        ipmatch.read_sheets(None)
