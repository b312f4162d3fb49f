"""Options that state a reading, and ordinary sheets that need none."""

import io
import random
import zipfile

import pandas
import pytest
import xlsxwriter
from markets import seeds
from sheets.test_faults import lists_of
from sheets.test_sheets import workbook

import ipmatch
from ipmatch.market.instance import market_of
from ipmatch.sheets.labels import PlaceDirectory
from ipmatch.sheets.references import find_columns, refer_to
from ipmatch.sheets.workbooks import xls

pytestmark = pytest.mark.usefixtures("quiet")

HEADER = "Name,Choice 1,Choice 2\n"
FORM = HEADER + "Ann,Lab,Farm\nBo,Farm,Lab\nCy,Lab,\n"
LISTS = "Ann: Lab > Farm; Bo: Farm > Lab; Cy: Lab"
PLACES = "Place,Seats\nLab,2\nFarm,1\n"


@pytest.fixture
def read(save):
    """Reads sheets from their texts, and allows no open question."""

    def from_texts(left, **options):
        for name in {"right", "capacities", "priority"} & set(options):
            if isinstance(options[name], str):
                options[name] = save(options[name], f"{name}.csv")
        path = save(left, "form.xlsx" if isinstance(left, bytes) else "form.csv")
        return ipmatch.read_sheets(path, **{"strict": True, **options})

    return from_texts


@pytest.mark.parametrize(
    ("sheet", "options"),
    [
        (FORM.replace("Cy,Lab,", "Cy,Lab,No preference"), {}),
        (FORM.replace("Cy,Lab,", "Cy,Lab,-- Select --"), {}),
        (FORM.replace("Choice 1,Choice 2", "Plan A,Plan B"), {}),
        (FORM.replace("Choice 2", "Backup (optional)"), {}),
        (FORM.replace("Lab", "Lab (Dr Kim)").replace("Farm", "F2: Farm"), {"capacities": PLACES}),
        ("Name,Wishes\nAnn,\"['Lab', 'Farm']\"\nBo,\"['Farm', 'Lab']\"\nCy,['Lab']\n", {}),
        ("Name,c1,c2,c3\nAnn,Lab,Farm,0\nBo,Farm,Lab,0\nCy,Lab,0,0\n", {}),
        ("Title\n,Ann,Bo,Cy\n1st,Lab,Farm,Lab\n2nd,Farm,Lab,\n", {}),
        ("Ann,Bo,Cy\nLab,Farm,Lab\nFarm,Lab,\n", {"people_in": "columns"}),
        (",Ann,Bo,Cy\nLab,1,2,1\nFarm,2,1,\n", {"people_in": "columns", "cells": "ranks"}),
        ('Room,1st choice,2nd choice\nLab,"Ann, Cy",Bo\nFarm,Bo,Ann\n', {"people_in": "cells"}),
        ('Room,First,Second\nLab,"Ann, Cy",Bo\nFarm,Bo,Ann\n', {"people_in": "cells"}),
        ("a,b,Score (1 = best)\nAnn,Farm,2\nAnn,Lab,1\nBo,Farm,1\nBo,Lab,2\nCy,Lab,1\n", {}),
        ("First,Last,Choice 1,Choice 2\nAnn,A,Lab,Farm\nBo,B,Farm,Lab\nCy,C,Lab,\n", {}),
        ("Name,n_prefs,prefs,\nAnn,2,Lab,Farm\nBo,2,Farm,Lab\nCy,1,Lab,\n", {}),
        (
            HEADER[:-1] + ',Days\nAnn,Lab,Farm,"Mo, Tu"\nBo,Farm,Lab,"Tu, We"\nCy,Lab,,"We, Mo"\n',
            {},
        ),
        (
            'Name,Lab,Farm,Days\nAnn,Top,Fine,"Mo, Tu"\nBo,Fine,Top,"Tu, We"\nCy,Top,,"We, Mo"\n',
            {"scale": "Top > Fine"},
        ),
        ("Ann: Lab, Farm\nBo: Farm, Lab\nCy: Lab\n", {}),
        ("Ann: Lab > Farm\nBo: Farm > Lab\nCy: Lab\n", {}),
        ("Who,What,Rank\nAnn,Farm,2\n,Lab,1\nBo,Farm,1\n,Lab,2\nCy,Lab,1\n", {}),
        ("Name,Preferred,Choice 2\nAnn,Lab,Farm\nBo,Farm,Lab\nCy,Lab,\n", {}),
        (
            'Room,Note,B,A\nLab,x,Bo,"Ann, Cy"\nFarm,y,Ann,Bo\n',
            {"people_in": "cells", "id_column": "Room", "columns": "A,B"},
        ),
        ("Name,Lab,Farm\nAnn,1,2\nBo,2,1\nCy,1,x\n", {"cells": "ranks", "no_choice": "99,X"}),
        (FORM.replace("Cy,Lab,", "Cy,Lab,Ann"), {"no_choice": ["Ann"]}),
        (FORM.replace("Choice 1,Choice 2", "I preferencja,II preferencja"), {}),
        ("Lp.,Kto,Choice 1,Choice 2\n4,Ann,Lab,Farm\n5,Bo,Farm,Lab\n6,Cy,Lab,\n", {}),
        ("x,y,z\nAnn,Farm,2\nBo,Lab,2\nAnn,Lab,1\nBo,Farm,1\nCy,Lab,1\n", {}),
        (
            "x,y,z\nAnn,Lab,1\nAnn,Farm,2\nBo,Farm,1\nBo,Lab,2\nCy,Lab,1\nCy,?,2\n",
            {"no_choice": "?"},
        ),
        (
            'Room,First,Second\nLab,"Ann, Cy",Bo\nFarm,Bo,"Ann, 2"\n',
            {"people_in": "cells", "no_choice": 2},
        ),
        ("Who,Rank,What\nAnn,1,Lab\n,2,Farm\nBo,1,Farm\n,2,Lab\nCy,1,Lab\n", {}),
        ("x,y,z\nAnn,Lab,1\nAnn,Farm,2\nBo,Farm,1\nBo,Lab,2\nCy,Lab,1\n", {}),
        ("Ann,Lab\nAnn,Farm\nBo,Farm\nBo,Lab\nCy,Lab\n", {"value_column": 0}),
        (
            "p,q,r,s\n9,Lab,Ann,1\n5,Farm,Ann,2\n7,Farm,Bo,2\n2,Lab,Bo,1\n1,Lab,Cy,1\n",
            {"id_column": "r", "columns": "q", "value_column": "p", "cells": "scores"},
        ),
        (FORM + "Staff,,\nTest,Lab,\n", {"skip_rows": [5, 6]}),
        (FORM + "Staff,,\n", {"skip_rows": "empty"}),
        (FORM + "Di,Mill,\nEd,Mill,Lab\n", {"skip_rows": "Choice 1=mill"}),
        (f"Sport\nYear 7\n{HEADER}Ann,Lab,Farm\nYear 8\n{HEADER}Bo,Farm,Lab\nCy,Lab,\n", {}),
        (
            workbook(
                A=HEADER + "Ann,Lab,Farm",
                B="Second year\nChoice 2,Name,Choice 1\nLab,Bo,Farm\n,Cy,Lab",
            ),
            {"tabs": "all"},
        ),
    ],
    ids=lambda value: "workbook" if isinstance(value, bytes) else str(value)[:30],
)
def test_one_market_in_many_shapes(sheet, options, read):
    assert sorted(lists_of(read(sheet, **options)).split("; ")) == LISTS.split("; ")


@pytest.mark.parametrize(
    ("sheet", "options", "seats"),
    [
        (FORM, {"seats": 4}, [4, 4]),
        (FORM, {"seats": 4, "capacities": PLACES}, [4, 4]),
        (FORM, {"capacities": "Place,A,B\nLab,1,2\nFarm,,2\n", "seats_column": "A,B"}, [3, 2]),
        (FORM, {"capacities": "Paikka,Xyz\nLab,2\nFarm,1\n"}, [2, 1]),
        (FORM, {"capacities": "Place,Size\nLab,up to 2\nFarm,1 place\n"}, [2, 1]),
        (FORM, {"capacities": "place,Lab,Farm,Mill\nslots,2,1,3\n"}, [2, 1, 3]),
        (
            FORM,
            {
                "capacities": "Place\nLab\nFarm\n",
                "right": "Place,Seats,1,2\nLab,2,Ann,Bo\nFarm,3,Bo,Ann\n",
            },
            [2, 3],
        ),
        (FORM, {"capacities": "a,b,Seats\nFarm,Lab,2\nLab,Farm,1\n", "place_column": "b"}, [2, 1]),
        ("Name,Lab,Farm\nAnn,1,2\nRoom,5,6\n", {"cells": "ranks", "seats_row": "Room"}, [5, 6]),
        ("Name,Choice 1\nAnn,Bus (8 seats)\nBo,Bus (16 seats)\n", {}, [8, 16]),
        (FORM, {"capacities": "Place\nLab (3 places)\nFarm (2 places)\n"}, [3, 2]),
        (workbook(Answers=FORM, Rooms=PLACES), {}, [2, 1]),
        ("Name,Place,Seats,Rank\nAnn,Lab,3,1\nAnn,Farm,2,2\nBo,Farm,2,1\nBo,Lab,3,2\n", {}, [3, 2]),
        (
            FORM,
            {"right": "Place,Name,Rank,Seats\nLab,Ann,1,3\nLab,Bo,2,3\nFarm,Bo,1,2\n"},
            [3, 2],
        ),
        ("Name,Place,Size,Rank\nAnn,Lab,3,1\nAnn,Farm,3,2\nBo,Farm,2,1\nBo,Lab,2,2\n", {}, [1, 1]),
        (FORM, {"capacities": "Place,Length (min),Seats\nLab,90,2\nFarm,60,1\n"}, [2, 1]),
    ],
    ids=lambda value: "workbook" if isinstance(value, bytes) else str(value)[-30:],
)
def test_seats(sheet, options, seats, read):
    instance = read(sheet, **options)
    assert list(map(instance.capacity, instance.right)) == seats


def test_a_numbered_list_of_places_is_not_read_by_its_index(read):
    form = ",Name,Choice 1\n" + "".join(f"{n},s{n},1\n" for n in range(8))
    assert read(form, capacities=",project,capacity\n0,1,4\n1,2,5\n").right == ("1", "2")


@pytest.mark.parametrize(
    "marks",
    [
        "Email,Mark\nA@example.org,70\nb@example.org,50\nc@example.org,60\nz@example.org,99\n",
        "Student number,Mark\n2401,70\n2402,50\n2403,60\n",
        'Student,GPA\n"Ash, Ann",3.9\n"Ash, Bo",2.5\n"Cox, Cy",3.0\n',
        "Surname,Given,Mark\nAsh,Ann,70\nAsh,Bo,50\nCox,Cy,60\n",
        "Name,Email,Mark\nAnnie Ash,a@example.org,70\nBo Ash,,50\nCy Cox,c@example.org,60\n",
        "Name,Grade (1 = best)\nAnn Ash,1.3\nBo Ash,3.7\nCy Cox,2.0\n",
        "Name,Year 1 first term mark\nAnn Ash,70\nBo Ash,50\nCy Cox,60\n",
        "Name,Total credits,Mark\nAnn Ash,90,70\nBo Ash,120,50\nCy Cox,60,60\n",
        "Name,Email,Mark\nBo Ash,x@example.org,99\nAnn Ash,a@example.org,70\n"
        "Bo Ash,b@example.org,50\nCy Cox,c@example.org,60\n",
        {"Ann Ash": 3, "b@example.org": 1, 2403: 2},
        pandas.Series({"Ann Ash": 3, "Bo Ash": 1, "Cy Cox": 2}),
    ],
    ids=range(11),
)
def test_marks_join_by_what_the_sheets_share(marks, read):
    form = (
        "Email,Name,Student number,Choice 1\na@example.org,Ann Ash,2401,Lab\n"
        "b@example.org,Bo Ash,2402,Lab\nc@example.org,Cy Cox,2403,Lab\n"
    )
    assert read(form, priority=marks).preferences("Lab") == [["Ann Ash"], ["Cy Cox"], ["Bo Ash"]]


def test_a_mark_whose_name_and_address_disagree_is_refused(read):
    form = "Email,Name,Choice 1\na@example.org,Ann,Lab\nb@example.org,Bo,Lab\n"
    with pytest.raises(ipmatch.InputError, match="could be that of 'Ann' or of 'Bo'"):
        read(form, priority="Name,Email,Mark\nAnn,b@example.org,70\nBo,a@example.org,50\n")


def test_the_layouts_of_school_admissions(read):
    """Both sides as long tables with headings that say nothing, and one with many more columns."""
    rng = random.Random(1)
    schools = [f"{8400 + number}_131" for number in range(6)]
    lists = {str(2900 + 37 * pupil): rng.sample(schools, rng.randint(1, 4)) for pupil in range(40)}
    rankings = {one: [pupil for pupil in reversed(lists) if one in lists[pupil]] for one in schools}
    meant = ipmatch.Instance.two_sided(lists, rankings, dict.fromkeys(schools, 7))

    def long(header, row, by_owner):
        lines = [
            row.format(owner, partner, rank, rng.randint(1, 7))
            for owner, partners in by_owner.items()
            for rank, partner in enumerate(partners, 1)
        ]
        return "\n".join([header, *lines])

    right = long("rbd_cc,mrun,orden_colegio", "{},{},{}", rankings)
    seats = "rbd_cc,vacantes\n" + "".join(f"{school},7\n" for school in schools)
    for header, row in [
        ("mrun,rbd_cc,preferencia_postulante", "{},{},{}"),
        ("applicant_id,grade_id,program_id,ranking,quota_id,priority_profile", "{},3,{},{},11,{}"),
    ]:
        assert read(long(header, row, lists), right=right, capacities=seats) == meant


@pytest.mark.parametrize(
    ("right", "options"),
    [
        ("Rank,Lab,Farm\n1,Cy,Ann\n2,Ann,Bo\n3,Bo,\n", {}),
        ("Lab,Farm\nCy,Ann\nAnn,Bo\nBo,\n", {}),
        ("Lab: Cy, Ann, Bo\nFarm: Ann, Bo\n", {}),
        ("x,Lab,Farm\nAnn,2,1\nBo,3,2\nCy,1,\n", {"right_people_in": "columns", "cells": "ranks"}),
    ],
)
def test_the_places_lists_in_many_shapes(right, options, read):
    instance = read(FORM, right=right, **options)
    assert instance.preferences("Lab") == [["Cy"], ["Ann"], ["Bo"]]
    assert instance.preferences("Farm") == [["Ann"], ["Bo"]]


def test_numbers_under_the_places_are_values_even_if_applicants_are_numbers(read):
    form = "Student,Choice 1,Choice 2\n1,Lab,Farm\n2,Lab,Farm\n"
    instance = read(form, right="Student,Lab,Farm,Note\n2,1,1,\n1,2,2,old\n", right_cells="scores")
    assert instance.preferences("Lab") == [["1"], ["2"]]


def test_a_blank_name_among_choices_is_not_that_of_the_row_above(read):
    with pytest.raises(ipmatch.InputError, match="name"):
        read("Name,Place,Score\nAnn,Lab,7\n,Farm,9\nBo,Lab,8\n,Farm,3\n", seats=2)


def test_a_column_that_repeats_one_of_the_choices_is_an_outcome(read):
    form = "Name,Choice 1,Choice 2,Went to\nAnn,Lab,Farm,Lab\nBo,Farm,Lab,Lab\nCy,Lab,,Lab\n"
    assert lists_of(read(form)) == LISTS


def test_people_may_be_numbered_beside_a_column_whose_answers_repeat(read):
    form = "Who,Do you drive?,Choice 1\n1,Yes,Lab\n2,No,Farm\n3,Yes,Lab\n"
    assert read(form, strict=False).left == ("1", "2", "3")


def test_stated_vetoes_are_the_only_ones(read):
    form = "Name,Choice 1,X,Not sure about\nAnn,Lab,Farm,Mill\nBo,Farm,,Lab\n"
    seats = {"Lab": 1, "Farm": 1, "Mill": 1}
    instance = read(form, capacities=seats, veto_columns="X", strict=False)
    assert len(market_of(instance).rules.excluded) == 1


def test_a_name_may_have_a_colon(read):
    form = "Team: Red,Lab,Farm\nTeam: Blue,Farm,Lab\n"
    assert read(form).left == ("Team: Red", "Team: Blue")
    assert read(HEADER + "Ann: Lab,Lab,Farm\nBo: Farm,Farm,Lab\n").left == ("Ann: Lab", "Bo: Farm")


def test_a_long_table_may_have_one_row_for_each(read):
    form = "Who,Club,Order,Year\nAnn,Lab,1,4\nBo,Lab,1,2\nCy,Farm,1,4\nDi,Farm,1,1\n"
    assert lists_of(read(form)) == "Ann: Lab; Bo: Lab; Cy: Farm; Di: Farm"


def test_unheaded_first_choices_may_be_numbers_that_nobody_shares(read):
    instance = read("Ann,6,7\nBo,4,\nCy,7,\nDi,3,\nEd,5,\n", strict=False)
    assert lists_of(instance) == "Ann: 6 > 7; Bo: 4; Cy: 7; Di: 3; Ed: 5"


@pytest.mark.parametrize("rooms", ["Place,Seats\nLab,2\nZoo,3\n", "Place,Max hours\nLab,2\nFarm,3"])
def test_a_sheet_beside_the_form_needs_seats_for_all_its_places(rooms, read):
    instance = read(workbook(Answers=FORM, Rooms=rooms), strict=False)
    assert list(map(instance.capacity, instance.right)) == [1, 1]


def test_a_column_splits_no_sides_if_people_choose_within_its_groups(read):
    form = "Name,Wing,Choice 1\nAnn,a,Bo\nBo,a,Ann\nCy,b,Di\nDi,b,Cy\n"
    assert not read(form).is_two_sided


def test_a_veto_of_a_place_that_nobody_chose_gets_a_warning(read):
    with pytest.warns(ipmatch.InputWarning, match="not in the market: 'Zoo'"):
        read("Name,Choice 1,X\nAnn,Lab,Zoo\nBo,Farm,\n", veto_columns="X")


def test_a_place_and_a_name_may_be_made_of_several_columns(read):
    form = "a,b,school,grade,n\nAnn,Ash,North,9,2\nAnn,Ash,South,9,1\nAnn,Cox,North,7,1\n"
    instance = read(
        form,
        id_column=["a", "b"],
        columns="school,grade",
        value_column="n",
        cells="ranks",
        capacities="school,grade,seats\nNorth,7,1\nNorth,9,2\nSouth,9,3\n",
        place_column="school,grade",
    )
    assert lists_of(instance) == "Ann Ash: South 9 > North 9; Ann Cox: North 7"


def test_vetoes_are_exclusions(read):
    form = 'Name,Choice 1,X\nAnn,Lab,"Farm, Mill"\nBo,Farm,none\n'
    seats = {"Lab": 1, "Farm": 1, "Mill": 1}
    market = market_of(read(form, capacities=seats, veto_columns="X"))
    excluded = [tuple(market.names[agent] for agent in pair) for pair in market.rules.excluded]
    assert excluded == [("Ann", "Farm"), ("Ann", "Mill")]
    with pytest.raises(ipmatch.InputError, match=r"did you mean 'Mill'\? \(cell C2\)"):
        read(form.replace("Mill", "Mil"), capacities=seats, veto_columns="X")


@pytest.mark.parametrize(
    ("label", "place"),
    [
        ("Solar car (3 places) [full]", "Solar car"),
        ("P01 - Solar car", "Solar car"),
        ("P01 Solar car", "Solar car"),
        ("P01", None),
        ("Solar car - Dr Lane", "Solar car"),
        ("Lab - East (2)", "Lab - East"),
        ("Farm", "Farm (am)"),
        ("P02 - Solar car", None),
        ("Solar car - Lab", None),
        ("Solar car - Dr Lane, Lba - Dr Oke", None),
        ("2 Solar car", None),
    ],
)
def test_a_label_names_one_place_or_none(label, place):
    names = ["Solar car", "Lab", "Lab - East", "Farm (am)"]
    found = PlaceDirectory(names, [["P01", "P02", "P03", "P04"]]).get(label, loose=True)
    assert (None if found is None else names[found]) == place


@pytest.mark.parametrize(
    ("sheet", "options", "message"),
    [
        (HEADER + "Ann,Lab (am),\nBo,Lab (pm),\n", {"capacities": PLACES}, "would both be 'Lab'"),
        (FORM + "Di,Lab - East,\n", {"capacities": PLACES}, "would both be 'Lab'"),
        (HEADER + "Ann,Lab - Eest,\n", {"capacities": {"Lab": 1, "Lab - East": 1}}, "did you mean"),
        ("Name,Lab,Farm\nAnn,1,2\n,2,1\nBo,1,2\n,2,1\n", {"cells": "ranks"}, "the row has no name"),
        (workbook(A=FORM, B="Who,Choice 1\nDi,Lab"), {"tabs": "all"}, "the same headings"),
        (workbook(A=FORM, B=FORM), {"tabs": ""}, "no sheet ''"),
        (FORM, {"people_in": "cells", "veto_columns": 3}, "no column can hold vetoes"),
        (FORM, {"id_column": 1, "columns": 1}, "name the same columns"),
        (FORM + "Di,Frm,\nEd,Frm,\n", {"capacities": PLACES}, r"^[^\n]*\(cell B5; likewise B6\)$"),
        (HEADER + "A,p,q\nB,r,s\n", {"capacities": PLACES}, r"^[^\n]*most names are not[^\n]*$"),
        (",Ann,Bo\n1st,Lab,Farm\n2nd,Frm,Lab\n", {"capacities": PLACES}, r"line 3: .*\(cell B3\)"),
        (
            workbook(A=FORM, B="Choice 1,Name\nFrm,Di"),
            {"capacities": PLACES, "tabs": "A,B"},
            r"#B, line 2: .*\(cell A2\)",
        ),
        (workbook(A=FORM, B=HEADER + "Bo,Lab"), {"tabs": "all"}, "'Bo' in rows A!3 and B!2"),
        ("Name,Choice 1,,Name,Choice 1\nAnn,Lab,,Bo,Farm\n", {}, "side by side"),
        (workbook(A=FORM, B="Name,Red,Blue\nDi,Lab,Farm\nEd,Farm,Lab"), {}, "several sheets"),
        (
            "Name,Email,Choice 1\nAnn,a@example.org,Lab\nAnn,b@example.org,Lab\n"
            "Bo,c@example.org,Lab\n",
            {"priority": "Name,Mark\nAnn,70\nBo,60\n"},
            r"no priority for 'Ann \(a@example.org\)', 'Ann",
        ),
        (FORM + "Name,Choice 2,Choice 1\nDi,Lab,Farm\n", {}, "line 5: this header has the columns"),
        (FORM, {"skip_rows": "2,3,4"}, "no rows under the header"),
        (FORM, {"side_column": "2=Lab", "people_in": "columns"}, "a row for each person"),
        (FORM, {"side_column": "2=Lab", "right": FORM}, "leave out --right"),
        (FORM, {"side_column": "Choice 1"}, "who are the applicants"),
        ("Name,Role,Choice 1\nAnn,a,Bo\nBo,a,Ann\n", {"side_column": "Role=a"}, "fewer than two"),
        (FORM, {"place_column": 1}, "needs a list of places"),
        (FORM, {"right": FORM, "right_people_in": "cells"}, "unknown place of the right side"),
        (FORM, {"columns": "2,Thrid"}, "no column 'Thrid'"),
        (FORM, {"value_column": "2,3"}, "expected one column"),
        ("Name,Choice,Choice\nAnn,Lab,Farm\n", {"columns": "Choice"}, "give its letter"),
        ("a,b,n\nAnn,Lab,1\n,Farm,5\nBo,,1\n", {"value_column": 3, "cells": "ranks"}, "is missing"),
        (FORM, {"priority": "Name,Mark\nDi,70\nEd,60\n"}, "a mark for none of the applicants"),
        (FORM, {"priority": "Name,Mark\nAnn,70\nBo,5\nann,60\n"}, "'Ann' is listed twice"),
        (FORM, {"tabs": "A"}, "is for a workbook"),
        (FORM, {"skip_rows": 9}, "no filled row '9'"),
        (FORM, {"seats_row": 2}, "no matrix has a row"),
        (FORM, {"seats_column": 2}, "needs a list of places"),
        (FORM, {"seats": 2, "capacities": {"Lab": 1}}, "give the seats once"),
        (FORM, {"priority_first": "lowest"}, "need --priority"),
        (FORM, {"columns": "2,3", "veto_columns": 3}, "and so does another option"),
        (FORM, {"side_column": "Choice 1=Mill"}, "has no 'Mill'"),
        (FORM, {"people_in": "colums"}, "did you mean 'columns'"),
    ],
    ids=lambda value: "workbook" if isinstance(value, bytes) else str(value)[-30:],
)
def test_refusals(sheet, options, message, read):
    with pytest.raises(ipmatch.InputError, match=message):
        read(sheet, **options)


def test_a_reference_finds_its_columns_whatever_the_headings():
    for seed in seeds(300):
        rng = random.Random(seed)
        headings = [[rng.choice(["", "1", "2", "3", "A", "c", "x"]) for _ in range(8)]]
        columns = rng.choice([rng.sample(range(8), 3), list(range(1, 8)), [1, 3, 2, 4, 5, 6, 7]])
        assert find_columns([refer_to(columns, headings)], headings) == columns


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("2026-10-25 02:40 CEST", "2026-10-25 02:10 CET"),
        ("2026/10/25 2:40:00 AM GMT+2", "2026/10/25 2:10:00 AM GMT+1"),
        ("2026-10-25T02:40:00+02:00", "2026-10-25T01:10:00Z"),
        ("2026-10-25 02:10 XYZ", "2026-10-25 02:40 XYZ"),
    ],
)
def test_times_keep_their_zones(earlier, later, read):
    rows = f"Timestamp,Name,Choice 1\n{later},Ann,Lab\n{earlier},Ann,Farm\n"
    assert lists_of(read(rows, resubmissions="last")) == "Ann: Lab"
    with pytest.raises(ipmatch.InputError, match="cannot all be read and compared"):
        read(rows.replace(earlier, "2026-10-25 02:30"), resubmissions="last")


def test_a_code_page_is_found_and_named_however_late_it_shows(save, monkeypatch):
    monkeypatch.setattr("ipmatch.formats.charsets._CODE_PAGE_SAMPLE_BYTES", 40)
    form = save((FORM + "Šťastný Dvořák,Lab,\n").encode("cp1250"), "form.csv")
    with pytest.warns(ipmatch.InputWarning, match="line 5: not UTF-8; read as cp1250"):
        ipmatch.read_sheets(form, capacities=save(PLACES, "places.csv"))


@pytest.mark.parametrize(
    ("names", "code_page"),
    [("Þorsteinn Sigurður Björn", "cp1252"), ("Ayşe Gül", "cp1254"), ("Иван сад цех", "cp1251")],
)
def test_code_pages_that_look_alike(names, code_page, read, save):
    text = HEADER + "".join(f"{name},Lab,\n" for name in names.split())
    assert ipmatch.read(save(text.encode(code_page), "f.csv")).left == tuple(names.split())


def test_both_sides_of_one_form_may_have_vetoes(read):
    form = "Name,Role,Choice 1,X\nAnn,a,Kim,Lee\nBo,a,Lee,\nKim,b,Ann,Bo\nLee,b,Bo,\n"
    market = market_of(read(form, side_column="Role=a", veto_columns="X"))
    excluded = [tuple(market.names[agent] for agent in pair) for pair in market.rules.excluded]
    assert excluded == [("Ann", "Lee"), ("Bo", "Kim")]


def test_blanks_last_is_refused_before_the_lists_are_built(read, monkeypatch):
    monkeypatch.setattr("ipmatch.market.input_limits.MAX_ENTRIES", 5)
    monkeypatch.setattr("ipmatch.market.draft.Draft.add_tiers", None)
    with pytest.raises(ipmatch.InputError, match="6 entries are more than the limit"):
        read(FORM, blanks="last")


def test_a_sparse_sheet_keeps_its_values_and_formats(read):
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Student ID", "Lab", "Farm"])
        sheet.write(1, 0, 7, book.add_format({"num_format": "000"}))
        sheet.write_row(1, 1, [2.5, 3])
        sheet.write(1, 16_000, "a far note")
        sheet.write(900_000, 20, " ")
    with pytest.warns(ipmatch.InputWarning, match="a far note"):
        assert lists_of(read(stream.getvalue(), cells="scores")) == "007: Farm > Lab"


@pytest.mark.parametrize(
    ("text", "message"),
    [("Bo", r"(?s)crossed out: 'Bo';.*--skip-rows 3"), ("Farm", "C2, B3 crossed")],
)
def test_what_is_crossed_out_is_a_question(text, message, read):
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate(FORM.splitlines()):
            for column, cell in enumerate(row.split(",")):
                style = book.add_format({"font_strikeout": cell == text, "bold": True})
                sheet.write(line, column, cell, style)
    with pytest.raises(ipmatch.InputError, match=message):
        read(stream.getvalue())


def test_a_zero_that_a_workbook_shows_is_part_of_a_name(read):
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER.strip().split(","))
        sheet.write_row(1, 0, ["Ann", 2.1])
        sheet.write(1, 2, 2.1, book.add_format({"num_format": "0.00"}))
    assert lists_of(read(stream.getvalue())) == "Ann: 2.1 > 2.10"


def test_a_formula_that_was_worked_out_as_an_empty_text_is_a_blank(read):
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(A=FORM + "Di,Lab,=A1"))) as old,
        zipfile.ZipFile(stream, "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'<c r="C5">', b'<c r="C5" t="str">'))
    assert lists_of(read(stream.getvalue())) == f"{LISTS}; Di: Lab"
    formula = b"\x06\0\x0e\0" + bytes(6) + b"\x03\0\0\0\0\0\xff\xff"
    assert xls._has_placeholders(formula)
    assert not xls._has_placeholders(b"\xc1\x01\0\0" + formula)


def test_a_merge_ends_with_the_table(fault):
    outcome = fault("sheets/huge-range-slow")("inspect", "bigmerge.xlsx", "--json")
    assert [column["column"] for column in outcome.json["sheets"][0]["columns"]] == ["A", "B", "C"]


def test_frames_with_lists_and_with_ids_in_the_index():
    lists = pandas.DataFrame({"id": [7, 8], "choices": [["a", ["b", "c"]], ["b"]]})
    assert ipmatch.read_sheets(lists.reset_index()).preferences(7) == [["a"], ["b", "c"]]
    indexed = pandas.DataFrame({"choice 1": ["a", "b"], "choice 2": ["b", "a"]}, index=[7, 8])
    assert ipmatch.read_sheets(indexed).left == (7, 8)
    bare = pandas.DataFrame([["Ann", "a", "b"], ["Bo", "b", "a"]])
    assert lists_of(ipmatch.read_sheets(bare)) == "Ann: a > b; Bo: b > a"


@pytest.mark.parametrize(
    ("sheet", "lists"),
    [
        ("Name,Year,Choice\nAnn,2,3\nBo,2,1\nCy,1,3\n", [[["3"]], [["1"]], [["3"]]]),
        ("Name,Choice,Choice\nAnn,3,\nBo,1,\nCy,3,1\n", [[["3"]], [["1"]], [["3"], ["1"]]]),
        ("Name,Wishes\nAnn,3 > 1\nBo,1 > 3\nCy,3\n", [[["3"], ["1"]], [["1"], ["3"]], [["3"]]]),
        ("Name,Project,Choice\nAnn,3,1\nBo,1,1\nCy,3,1\n", [[["3"]], [["1"]], [["3"]]]),
    ],
)
def test_numbers_of_places_are_not_ranks(sheet, lists, read):
    instance = read(sheet, capacities={"1": 2, "3": 2})
    assert [instance.preferences(name, "left") for name in ("Ann", "Bo", "Cy")] == lists


def test_a_backup_that_nobody_else_chose_is_a_choice(read):
    with pytest.warns(UserWarning, match="nothing confirms the role of 'Backup'"):
        instance = read(
            "Name,Preferred project,Backup\nAnn,Lab,Mill\nBo,Farm,Zoo\nCy,Lab,\n",
            strict=False,
            seats=2,
        )
    assert instance.preferences("Ann", "left") == [["Lab"], ["Mill"]]


def test_numbers_with_a_separator_are_a_list(read):
    instance = read("Name,Ranking\nAnn,5;8\nBo,7\nCy,7\n", seats=2)
    assert instance.preferences("Ann", "left") == [["5"], ["8"]]


def test_an_unheaded_first_choice_need_not_be_anyone_s_second(read):
    rows = [
        f"Pupil {letter},{'Mill,' if letter < 'H' else 'Zoo,Lab'}\n" for letter in "ABCDEFGHIJKLM"
    ]
    with pytest.warns(UserWarning, match="nothing confirms the role of column B"):
        instance = read("".join(rows), strict=False, seats=9)
    assert instance.preferences("Pupil M", "left") == [["Zoo"], ["Lab"]]


def test_marks_are_not_names(read):
    with pytest.raises(ipmatch.InputError, match="found no column of names"):
        read("Who,Lab,Farm,GPA\n1,1,2,2.5\n2,2,1,3.1\n3,1,,2.9\n", cells="ranks")
