"""`allocate`, and what is handed over."""

import html
import re
import shlex
from pathlib import Path

import openpyxl
import pytest
from markets import seeds
from ruled import FAMILIES, Ruled

import ipmatch

pytestmark = pytest.mark.usefixtures("quiet")
SHEETS = ("form.csv", "places.csv")


def test_one_command_and_the_command_that_repeats_it(cli, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = cli(
        "allocate",
        *(examples / name for name in SHEETS),
        "-o",
        "out.xlsx",
        "--report",
        "r.html",
        "--json",
    )
    assert outcome.json["status"] == "optimal"
    assert outcome.json["size"] == 9
    assert "at most 60 s" in outcome.err
    book = openpyxl.load_workbook("out.xlsx")
    assert book.sheetnames == ["People", "Places", "Unplaced", "Waiting lists", "Record", "Data"]
    assert next(book["People"].values) == ("Name", "Email address", "Place", "Choice", "Reason")
    record = dict(book["Record"].values)
    assert cli(*shlex.split(record["Command"])[1:]).json["pairs"] == outcome.json["pairs"]
    digests = [value for item, value in record.items() if item.startswith("SHA-256")]
    assert [digest in Path("r.html").read_text() for digest in digests] == [True, True]
    inputs = ("--left", examples / "form.csv", "--capacities", examples / "places.csv", "out.xlsx")
    assert cli("check", *inputs).out.startswith("stable: 9 pairs")
    assert cli("explain", *inputs, "Amara").code == 0
    row = next(row for row in book["People"].iter_rows(min_row=2) if row[3].value == "1st")
    row[2].value = None
    book.save("out.xlsx")
    assert cli("check", *inputs).out.startswith("NOT STABLE")


def test_an_input_is_never_overwritten(fault):
    assert fault("rules/place-everyone")("allocate", *SHEETS, "-o", "places.csv").code == 2


def test_placing_everyone(fault):
    cli = fault("rules/place-everyone")
    assert cli("allocate", *SHEETS, "--json").json["size"] == 1
    found = cli(
        "allocate",
        *SHEETS,
        "--place-everyone",
        "--exclude",
        "Cy",
        "Farm",
        "-o",
        "out.csv",
        "--json",
    ).json
    assert found["size"] == 3
    assert len(found["not_chosen"]) == 2
    assert ["Cy", "Mill"] in found["not_chosen"]
    assert Path("out.csv").read_text().count("not chosen") == 2
    assert cli("check", "--left", "form.csv", "--capacities", "places.csv", "out.csv").code == 0


@pytest.mark.parametrize("family", FAMILIES)
def test_free_seats_are_given_within_every_limit(family, cli, tmp_path):
    for seed in seeds(25):
        ruled = Ruled(family, seed)
        result = ipmatch.allocate(ruled.instance, lottery=seed, place_everyone=True, reasons=False)
        if result.matching is not None:
            assert ruled._is_within_limits(result.matching)
            assert set(result.matching).isdisjoint(ruled.rules.get("excluded", ()))
            ipmatch.write_workbook(result, tmp_path / "out.xlsx")
            assert cli("check", tmp_path / "out.xlsx", "--json").json["stable"] == result.stable


def test_without_a_stable_allocation_it_is_envy_free_and_says_so():
    left = {"a": ["x", "y"], "b": ["y", "x"]}
    instance = ipmatch.Instance.two_sided(left, capacities={"x": 2, "y": 1}).with_rules(
        minimums={"x": 2}
    )
    stable = ipmatch.solve(instance, forced=[("b", "x")])
    result = ipmatch.allocate(instance, forced=[("b", "x")])
    assert "'x' needs at least 2 if it opens" not in stable.note
    assert "'b' with 'x' is forced" in stable.note
    assert "--stability envy-free has" in stable.note
    assert result.stability == "envy-free"
    assert result.size == 2
    assert "envy-free instead" in result.note


def test_the_report_shows_an_override(fault):
    flags = (
        "--left form.csv --capacities places.csv --right marks.csv --cells scores --forbid "
        "Amara Robotics"
    )
    fault("rules/report-hides-force")(
        "solve", *flags.split(), "--objective", "max-size,left-cost", "--report", "r.html"
    )
    page = html.unescape(Path("r.html").read_text())
    assert re.search(">forbidden</td>.*>Amara</td>.*>Robotics</td>", page)
    assert "Robotics: the organiser forbade" in re.search("<td>Amara.*<details>.*", page)[0]


def test_text_stays_text_in_the_workbook(tmp_path):
    result = ipmatch.allocate(
        ipmatch.Instance.two_sided({"=1+1": ["<b>"], "@a": ["<b>"]}), lottery="<i>"
    )
    ipmatch.write_workbook(result, tmp_path / "out.xlsx")
    ipmatch.write_report(result, tmp_path / "r.html")
    cells = [
        cell
        for sheet in openpyxl.load_workbook(tmp_path / "out.xlsx")
        for row in sheet
        for cell in row
    ]
    assert "f" not in {cell.data_type for cell in cells}
    assert "seed <i>" not in (tmp_path / "r.html").read_text()


def test_each_column_of_the_places_sheet(tmp_path):
    left = {"a": ["Lab"], "b": ["Lab"], "c": ["Farm"]}
    instance = ipmatch.Instance.two_sided(left, capacities={"Lab": 5, "Farm": 1}).with_rules(
        supervisors={"Kim": {"places": ["Lab"], "capacity": 4}}, minimums={"Lab": 1}
    )
    ipmatch.write_workbook(ipmatch.allocate(instance), tmp_path / "out.xlsx")
    released = ("Place", "Seats", "Filled", "Supervisor", "Minimum", "Cut-off", "People")
    assert list(openpyxl.load_workbook(tmp_path / "out.xlsx")["Places"].values) == [
        (*released, "Free", "Waiting", "Supervisor limit"),
        ("Lab", 5, 2, "Kim", 1, "none: not full", "a, b", 2, 0, 4),
        ("Farm", 1, 1, None, None, "full; all ranked equally", "c", 0, 0, None),
    ]


def test_a_place_that_is_opened_goes_first_to_those_who_chose_it(fault):
    cli = fault("allocating/place-everyone-stale-reason")
    found = cli("allocate", *SHEETS, "--place-everyone", "-o", "out.xlsx", "--json").json
    assert (found["size"], len(found["not_chosen"])) == (4, 2)
    assert ["Ann", "Lab"] in found["pairs"]
    assert "closed" not in str(list(openpyxl.load_workbook("out.xlsx")["People"].values))
    assert cli("check", "out.xlsx").code == 0


def test_the_roster_names_those_who_never_answered_and_they_are_seated_last(fault):
    cli = fault("allocating/roster")
    roster = ("--roster", "roster.csv", "--priority", "roster.csv")
    outcome = cli("allocate", *SHEETS, *roster)
    assert "1 person did not answer: 'Di Vale'" in outcome.err
    assert "not in the market" not in outcome.err
    assert "2 of 4 placed" in outcome.out
    assert cli("allocate", *SHEETS, *roster, "--place-everyone", "--json").json["size"] == 4
    for seed in range(8):
        flags = ("--seats", 1, "--place-everyone", "--lottery", seed, "--json")
        assert cli("allocate", *SHEETS, *roster, *flags).json["not_chosen"] == [["Ann Lee", "Mill"]]


def test_the_rosters_columns_fill_in_the_forms(fault):
    cli = fault("allocating/roster")
    Path("all.csv").write_text(
        "Surname,First name,ID number,Mail\nLee,Ann,2401,ann@uni.example\n"
        "Lee,Ann,2409,lee@uni.example\nHart,Bo,2402,bo@uni.example\nVale,Di,2404,di@uni.example\n"
    )
    outcome = cli("allocate", *SHEETS, "--roster", "all.csv", "-o", "out.xlsx")
    assert "not on the roster: 'Cy Moss'" in outcome.err
    assert list(openpyxl.load_workbook("out.xlsx")["Unplaced"].values)[1:] == [
        ("Ann Lee (lee@uni.example)", "lee@uni.example", "2409", "No answer was received."),
        ("Di Vale", "di@uni.example", "2404", "No answer was received."),
    ]
    Path("all.csv").write_text("Name\nAnn Lee\nDi Vale\nDi Vale\n")
    assert (
        "line 4: 'Di Vale' is listed twice" in cli("allocate", *SHEETS, "--roster", "all.csv").err
    )
    Path("all.csv").write_text("Name\nEd\nFlo\n")
    assert "none of the applicants" in cli("allocate", *SHEETS, "--roster", "all.csv").err


def test_the_roster_adds_its_addresses_and_forgives_accents(cli, save, tmp_path):
    form = save("Name,Choice 1,Choice 2\nJosé Núñez,Lab,Farm\nBo Chen,Farm,Lab\n", "form.csv")
    roster = save(
        "Name,Email\nJose Nunez,j@x.example\nBo Chen,b@x.example\nCy,c@x.example\n", "r.csv"
    )
    assert (
        "2 of 3 placed" in cli("allocate", form, "--roster", roster, "-o", tmp_path / "a.xlsx").out
    )
    assert cli("explain", tmp_path / "a.xlsx", "j@x.example").out.startswith("José Núñez got Lab")


def test_nobody_is_seated_with_a_supervisor_who_left_them_out():
    kim = {"places": ["p", "q"], "capacity": 2, "ranking": ["b"]}
    form = ipmatch.Instance.two_sided({"a": ["p"], "b": ["p"]}, None, {"p": 1, "q": 1})
    result = ipmatch.allocate(form.with_rules(supervisors={"Kim": kim}), place_everyone=True)
    assert result.matching.pairs == (("b", "p"),)


def test_a_roster_keeps_the_rules_of_an_instance_file(cli, save, tmp_path):
    form = ipmatch.Instance.two_sided({"Ann": ["x", "y"], "Bo": ["x"]}, None, {"x": 2})
    rules = {"supervisors": {"s": {"places": ["x"], "capacity": 1}}, "excluded": [("Ann", "y")]}
    ipmatch.write(form.with_rules(**rules), tmp_path / "in.json")
    roster = save("Name\nAnn\nBo\nCy\n", "roster.csv")
    cli("convert", tmp_path / "in.json", tmp_path / "out.json", "--roster", roster)
    whole = ipmatch.Instance.two_sided({"Ann": ["x", "y"], "Bo": ["x"], "Cy": []}, None, {"x": 2})
    assert ipmatch.read(tmp_path / "out.json") == whole.with_rules(**rules)


def test_roommates_get_no_extra_seats_and_no_free_ones(examples):
    flat = ipmatch.read(examples / "flatmates.txt")
    assert ipmatch.allocate(flat, objective="egalitarian").details["what_would_help"] == []
    with pytest.raises(ipmatch.InputError, match="need two sides"):
        ipmatch.allocate(flat, objective="max-size", place_everyone=True)
