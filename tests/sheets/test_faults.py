"""The folders of `faults/sheets`: sheets that are easy to misread."""

import io
import shlex
import zipfile

import openpyxl
import pytest
import xlwt

import ipmatch

USUAL = "Ann: Lab > Farm > Mill; Bo: Farm > Lab; Cy: Mill > Lab > Farm; Di: Lab > Mill"
SEATS = "--capacities places.csv"
# For each folder: the flags, the lists or None for a refusal, and a part of the messages.
# A `/` or `/.` after its name lets a folder have further cases.
CASES = {
    "average-column": ("--cells scores", USUAL, "'Average'"),
    "blank-means-no-view": (
        f"{SEATS} --right views.csv --cells ranks",
        "Ann: Lab > Farm; Bo: Lab > Farm",
        "'Ann' cannot be placed",
    ),
    "branching-form": ("--cells ranks", "Ann: Dr A > Dr B; Bo: Dr B > Dr C", ""),
    "cell-without-heading": (SEATS, USUAL, "column F"),
    "checkbox-cell": (SEATS, "Ann: Lab ~ Farm > Mill; Bo: Lab > Mill", "as a tie"),
    "checkbox-cell/": ("", None, "--several tie"),
    "commas-in-cell": (SEATS, USUAL, ""),
    "commas-in-cell/": ("", USUAL, ""),
    "count-column-as-place": (
        "--cells scores",
        "Ann: Mon; Bo: Tue; Cy: Mon ~ Tue",
        "'slots' looks like a count",
    ),
    "gbk": (
        SEATS,
        "王伟: 机器人 > 农场 > Mill; 李娜: 农场 > 机器人; "
        "张敏: Mill > 机器人 > 农场; 刘洋: 机器人 > Mill",
        "gb18030",
    ),
    "grid-of-words": ("", None, "--scale"),
    "grid-of-words/": (
        "--scale 'Keen > Possible'",
        "Ann: Mon am > Wed am; Bo: Tue am; Cy: Wed am",
        "'Busy'",
    ),
    "grid-rank-heading": ("", "Ann: Farm > Lab; Bo: Lab > Farm", ""),
    "heading-preferred": (SEATS, USUAL, ""),
    "heading-preferred/": ("", USUAL, ""),
    "heading-with-number": (SEATS, USUAL, ""),
    "heading-with-year-word": (SEATS, USUAL, ""),
    "list-of-places": (SEATS, "Ann: Lab > Farm; Bo: Lab > Farm", ""),
    "matrix-no-name-column": (f"{SEATS} --cells scores", None, "no column of names"),
    "matrix-no-name-column/": ("--cells scores", None, "no column of names"),
    "moodle-export": (
        "--cells scores",
        "Ann Ash: Lab > Farm; Bo Birch: Farm > Lab",
        "'Lab - Text'",
    ),
    "note-below": (SEATS, USUAL, "row 7 (note"),
    "ods": (SEATS, USUAL, ""),
    "one-percentage-among-marks": (f"{SEATS} --right marks.csv --cells scores", None, "(cell B2)"),
    "places-and-room": (SEATS, USUAL, "'Room'"),
    "places-id-title": (SEATS, USUAL, "'Project ID'"),
    "places-max-hours": (SEATS, USUAL, "'Max hours per week'"),
    "places-named-total": (SEATS, USUAL.replace("Mill", "Total synthesis"), ""),
    "qualtrics": (
        "--cells ranks",
        "Ann: Farm > Mill > Lab; Bo: Mill > Lab > Farm; Cy: Lab > Farm > Mill",
        "",
    ),
    "repeat-shifts-choice": ("", "Ann: Lab > Farm", "later choices move up"),
    "resubmit-newest-first": (
        f"{SEATS} --resubmissions last",
        "Ann: Mill > Lab; Bo: Farm > Lab",
        "by 'Timestamp'",
    ),
    "resubmit-same-email-other-name": (SEATS, None, "rows 2 and 4 (the same e-mail"),
    "right-missing-student": (
        f"{SEATS} --right marks.csv --cells scores",
        USUAL,
        "'Bo' cannot be placed",
    ),
    "same-name-plus-resubmit": (
        f"{SEATS} --resubmissions last",
        "Ann: Lab > Farm; Wei Li (b@example.org): Farm > Lab; Wei Li (c@example.org): "
        "Mill > Lab; Bo: Mill > Lab",
        "kept apart",
    ),
    "space-separated": ("", None, "not spaces"),
    "statistics-rows": (f"{SEATS} --cells scores", USUAL, "row 7 (statistic"),
    "title-choice-words": (SEATS, USUAL, "row 1 (title"),
    "xlsx-carriage-return": ("", "Ann: Lab; Bo: Lab", ""),
    "xlsx-formulas": ("--left f2.xlsx", None, "no saved value"),
    "xlsx-formulas/": ("--left f3.xlsx", None, "no saved value"),
    "xlsx-formulas/.": ("--left xw.xlsx --cells scores", None, "no saved value"),
    "xlsx-hidden-row": (SEATS, f"{USUAL}; Withdrawn Ed: Lab > Farm", "hidden: row 6"),
    "xlsx-leading-zeros": (
        SEATS,
        "00007: Lab > Farm > Mill; 00123: Farm > Lab; 00045: Mill > Lab > Farm; 00008: Lab > Mill",
        "",
    ),
    "xlsx-merged-score": (f"{SEATS} --cells scores", "Ann: Lab ~ Farm > Mill; Bo: Farm > Lab", ""),
    "xlsx-two-row-header": (SEATS, USUAL, ""),
    "xlsx-two-years": (SEATS, None, "--tabs 2026"),
}


def lists_of(instance):
    return "; ".join(
        f"{name}: {' > '.join(map(' ~ '.join, instance.preferences(name, 'left')))}"
        for name in instance.left
    )


@pytest.mark.parametrize("case", CASES)
def test_case(case, fault, tmp_path):
    cli = fault(f"sheets/{case}")
    flags, lists, message = CASES[case]
    form = min(path.name for path in (tmp_path / "case").iterdir())
    outcome = cli("convert", "--left", form, *shlex.split(flags), "read.txt")
    assert outcome.code == (0 if lists else 2), outcome.err
    assert message in outcome.err
    if lists:
        instance = ipmatch.read("read.txt")
        assert lists_of(instance) == lists
        if SEATS in flags and lists == USUAL:
            assert list(map(instance.capacity, instance.right)) == [2, 1, 1]


@pytest.mark.parametrize(
    ("case", "flags"),
    [
        ("name-rank-pairs", "--right staff.csv"),
        ("blank-means-no-view", f"{SEATS} --right views.csv --cells ranks --blanks last"),
    ],
)
def test_the_right_side_prefers_bo(case, flags, fault):
    found = fault(f"sheets/{case}")("solve", "--left", "form.csv", *flags.split(), "--json").json
    assert found["pairs"] == [["Ann", "Farm"], ["Bo", "Lab"]]


def test_check_takes_the_allocated_column(fault):
    flags = f"--left form.csv {SEATS} --right marks.csv --cells scores alloc.csv --json"
    found = fault("sheets/check-wrong-column")("check", *flags.split()).json
    assert found["blocking_pairs"] == [["Ann", "Lab"], ["Bo", "Farm"]]


def test_one_run_lists_every_fault(cli, save):
    form = save(
        "Name,Choice 1,Choice 2\nAnn,Labb,Farm\nBo,Farm,#REF!\n,Lab,\nCy,Lab,Frm\n", "f.csv"
    )
    errors = cli("solve", "--left", form, "--capacities", save("Place\nLab\nFarm\n")).err
    assert [line[-3:-1] for line in errors.splitlines()] == ["B2", "C3", "A4", "C5"]
    assert "did you mean 'Farm'" in errors


@pytest.mark.parametrize(
    ("sheet", "flags"),
    [
        (
            "Name,Choice 1,Choice 2,Extra\nAnn,Lab,Farm,Mill\nBo,Mill,Lab,Farm\n",
            ["--columns 2,3,4", "--columns 2,3"],
        ),
        ("Ann,a\nBo,b\nCy,c\n", ["--header-row 1", "--header-row 0"]),
        (
            "Name,Topics\n"
            + "".join(f'{n},"{", ".join(n)}"\n' for n in ("abcde", "bcde", "acd", "ab")),
            ["--several tie", "--several order"],
        ),
    ],
)
def test_an_ambiguity_is_a_refusal_with_a_flag_for_each_reading(sheet, flags, cli, save):
    form = save(sheet, "form.csv")
    assert all(flag in cli("inspect", "--left", form).err for flag in flags)
    first, second = (cli("inspect", "--left", form, *flag.split(), "--json").json for flag in flags)
    assert first["first_people"] != second["first_people"]


@pytest.mark.usefixtures("quiet")
def test_times_are_read_either_way_round_or_refused(save):
    def kept(*times):
        rows = "".join(f"{time},Ann,{place}\n" for time, place in zip(times, "xy", strict=True))
        return lists_of(
            ipmatch.read_sheets(save("Timestamp,Name,Choice 1\n" + rows), resubmissions="last")
        )

    assert (
        kept("3/14/2026 1:00 PM", "3/14/2026 9:00 AM")
        == kept("14/03/2026", "01/02/2026")
        == "Ann: x"
    )
    with pytest.raises(ipmatch.InputError, match="day or the month first"):
        kept("03/02/2026", "02/03/2026")


def test_inspect(cli, save):
    form = save("Name,Choice 1\nAnn,Lab\nBo,Lab\nCy,Mill\nDi,\n", "form.csv")
    arguments = ("inspect", "--left", form, "--capacities", save("Place,Seats\nLab,1\nMill,0\n"))
    found = cli(*arguments, "--json").json
    assert found["unplaceable"] == {"Cy": "no seats at Mill", "Di": "chose nothing"}
    assert found["places"][0] == {"place": "Lab", "seats": 1, "first_choices": 2, "all_choices": 2}
    assert [column["role"] for column in found["sheets"][0]["columns"]] == ["name", "choice 1"]
    assert "Di  chose nothing" in cli(*arguments).out


def test_old_workbooks(save):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Answers")
    for column, heading in enumerate(["Student ID", "Lab", "Farm"]):
        sheet.write(0, column, heading)
    sheet.write(1, 0, 7, xlwt.easyxf(num_format_str="000"))
    sheet.write_merge(1, 1, 1, 2, 9)
    sheet.row(1).hidden = True
    book.save(stream := io.BytesIO())
    with pytest.warns(ipmatch.InputWarning, match="hidden: row 2"):
        instance = ipmatch.read_sheets(save(stream.getvalue(), "old.xls"), cells="scores")
    assert lists_of(instance) == "007: Lab ~ Farm"


def test_a_workbook_cannot_ask_for_more_cells_than_the_limit(save, monkeypatch):
    monkeypatch.setattr("ipmatch.market.input_limits.MAX_CELLS", 1000)
    book = openpyxl.Workbook()
    book.active.append(["Name", "Choice 1"])
    book.active["E900"] = "x"
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(stream := io.BytesIO(), "w") as new:
        merge = b'</sheetData><mergeCells><mergeCell ref="B1:XFD1048576"/></mergeCells>'
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</sheetData>", merge))
    with pytest.raises(ipmatch.InputError, match="limit"):
        ipmatch.read(save(stream.getvalue(), "book.xlsx"))


def test_errors_and_percentages_in_a_workbook_are_seen(cli, save):
    book = openpyxl.Workbook()
    for row in (["Name", "Lab", "Farm"], ["Ann", 0.9, "#N/A"], ["Bo", 50, 20]):
        book.active.append(row)
    book.active["B2"].number_format = "0%"
    book.save(stream := io.BytesIO())
    errors = cli("solve", "--left", save(stream.getvalue(), "a.xlsx"), "--cells", "scores").err
    assert "'90%' stands among" in errors
    assert "error #N/A (cell C2)" in errors
