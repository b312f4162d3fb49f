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
from ipmatch.reports.obstacles import find_obstacle
from ipmatch.reports.report_data import ReportData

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
    assert book.sheetnames == ["People", "Places", "Unplaced", "Record"]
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
def test_free_seats_are_given_within_every_limit(family):
    for seed in seeds(25):
        ruled = Ruled(family, seed)
        result = ipmatch.allocate(ruled.instance, lottery=seed, place_everyone=True, reasons=False)
        if result.matching is not None:
            assert ruled._is_within_limits(result.matching)
            assert set(result.matching).isdisjoint(ruled.rules.get("excluded", ()))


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
    assert "<td>forbidden</td><td>Amara</td><td>Robotics</td>" in page
    assert "Robotics: the organiser forbade" in re.search("<b>Amara</b>.*", page)[0]


def check_obstacle(ruled, matching, applicant, place, obstacle):
    """Hold the obstacle against the definitions."""
    unassigned = matching - ruled.assigned
    if obstacle.kind == "excluded":
        assert (applicant, place) in ruled.rules["excluded"]
    elif obstacle.kind == "not listed":
        assert applicant not in ruled.rank[place]
    elif obstacle.kind in ("full", "tie", "assigned"):
        ranks = ruled.rank[place]
        worst_rank = max((ranks[a] for a, p in unassigned if p == place), default=-1)
        assert sum(p == place for _, p in matching) == ruled.seats[place]
        assert worst_rank <= ranks[applicant]
        assert (obstacle.kind == "tie") == (worst_rank == ranks[applicant])
    elif obstacle.kind in ("closed", "supervisor closed"):
        wanting = [a for a, p in ruled.pairs if p == place and ruled.wants(unassigned, a, place)]
        assert ruled.is_closed(matching, place)
        assert not ruled.could_open(unassigned, place, wanting, "weak")
        are_too_few = len(wanting) < ruled.rules["minimums"][place]
        assert ("too few wanted it" in obstacle.words) == are_too_few
    else:
        supervisor = ruled.rules["supervisors"][ruled.over[place]]
        assert sum(p in supervisor["places"] for _, p in matching) == supervisor["capacity"]
        margin = max(ruled.ways_in(unassigned, applicant, place).values(), default=-1)
        assert margin <= 0
        assert obstacle.kind == ("supervisor tie" if margin == 0 else "supervisor")


def what_decided_the_tie(ruled, result, pair):
    """Compare the result with every stable matching that has the pair."""
    scores = [
        (-len(matching), ruled.value("left-cost", matching, "weak"))
        for matching in ruled.solutions("weak")
        if pair in matching
    ]
    if not scores:
        return "impossible"
    size, cost = (level.value for level in result.levels)
    if min(scores) == (-size, cost):
        return "lottery"
    return "size" if min(scores)[0] > -size else "choices"


def test_every_reason_is_true_and_so_is_what_would_help():
    seen = set()
    for seed in seeds(210):
        ruled = Ruled(("supervisors", "minimums", "closable")[seed % 3], seed)
        options = {"stability": "weak", "threads": 1, "time_limit": None}
        result = ipmatch.allocate(ruled.instance, lottery=seed, **options)
        if result.matching is None:
            continue
        view = ReportData(result).view
        wanted = [key for agent in view.market.left for key in view.wanted_entries(agent)]
        for key in wanted:
            [pair] = view.market.pair_names([key])
            obstacle = find_obstacle(view, key)
            check_obstacle(ruled, frozenset(result.matching), *pair, obstacle)
            seen.add(obstacle.kind)
            if obstacle.kind in ("tie", "supervisor tie"):
                assert result._record.ties[key] == what_decided_the_tie(ruled, result, pair)
                seen.add(result._record.ties[key])
        for row in result.details["what_would_help"]:
            if row["kind"] == "place":
                ruled.seats[row["name"]] += 1
                assert ruled.optimum(["max-size"], "weak") == [result.size + row["more_placed"]]
                ruled.seats[row["name"]] -= 1
    assert seen >= {"excluded", "not listed", "full", "tie", "closed"}
    assert seen >= {"supervisor", "supervisor tie", "supervisor closed"}
    assert seen >= {"lottery", "size", "choices"}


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
    assert list(openpyxl.load_workbook(tmp_path / "out.xlsx")["Places"].values) == [
        ("Place", "Seats", "Filled", "Supervisor", "Minimum", "Cut-off", "People"),
        ("Lab", 5, 2, "Kim", 1, "none: not full", "a, b"),
        ("Farm", 1, 1, None, None, "full; all ranked equally", "c"),
    ]
