"""`allocate`, and what is handed over."""

import html
import re
import shlex
from collections import Counter
from pathlib import Path

import openpyxl
import pytest
from markets import seeds
from ruled import FAMILIES, Ruled

import ipmatch
from ipmatch.reports.dossier import Dossier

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
    assert (outcome.json["status"], outcome.json["size"], "at most 60 s" in outcome.err) == (
        "optimal",
        9,
        True,
    )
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
    assert (found["size"], len(found["not_chosen"]), ["Cy", "Mill"] in found["not_chosen"]) == (
        3,
        2,
        True,
    )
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
    stable, result = (
        ipmatch.solve(instance, forced=[("b", "x")]),
        ipmatch.allocate(instance, forced=[("b", "x")]),
    )
    assert "'x' needs at least 2 if it opens" not in stable.note
    assert (
        "'b' with 'x' is forced" in stable.note,
        "--stability envy-free has" in stable.note,
    ) == (True, True)
    assert (result.stability, result.size, "envy-free instead" in result.note) == (
        "envy-free",
        2,
        True,
    )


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


def test_every_reason_is_true_and_so_is_what_would_help():
    seen = Counter()
    for seed in seeds(210):
        ruled = Ruled(("supervisors", "minimums", "closable")[seed % 3], seed)
        options = {"stability": "weak", "threads": 1, "time_limit": None}
        result = ipmatch.allocate(ruled.instance, lottery=seed, **options)
        if result.matching is None:
            continue
        dossier, matching = Dossier(result), frozenset(result.matching)
        numbered, free = dossier.market, matching - ruled.assigned
        for entry in (e for a in numbered.left for e in dossier.outcome.wishes(a)):
            ((a, p),), kind = numbered.pair_names([entry]), dossier.outcome.obstacle(entry)[0]
            there = [ruled.rank[p][b] for b, q in free if q == p]
            is_full = sum(q == p for _, q in matching) == ruled.seats[p]
            truths = {
                "excluded": lambda a=a, p=p, r=ruled: (a, p) in r.rules["excluded"],
                "not listed": lambda a=a, p=p, r=ruled: a not in r.rank[p],
            }
            if kind in truths:
                assert truths[kind]()
            elif kind in ("full", "tie", "assigned"):
                assert (
                    is_full
                    and (kind == "tie") == (max(there, default=-1) == ruled.rank[p][a])
                    and max(there, default=-1) <= ruled.rank[p][a]
                )
            elif kind.endswith("closed"):
                keen = [b for b, q in ruled.pairs if q == p and ruled.wants(free, b, p)]
                words = dossier.outcome.obstacle(entry)[1]
                assert ruled.is_closed(matching, p) and not ruled.could_open(free, p, keen, "weak")
                assert ("too few wanted it" in words) == (len(keen) < ruled.rules["minimums"][p])
            else:
                terms = ruled.rules["supervisors"][ruled.over[p]]
                assert sum(q in terms["places"] for _, q in matching) == terms["capacity"]
                margin = max(ruled.ways_in(free, a, p).values(), default=-1)
                assert (kind, margin <= 0) == ("supervisor" + " tie" * (margin == 0), True)
            seen[kind] += 1
            if kind.endswith("tie"):
                rows = [
                    (-len(m), ruled.value("left-cost", m, "weak"))
                    for m in ruled.solutions("weak")
                    if (a, p) in m
                ]
                own = (-result.levels[0].value, result.levels[1].value)
                truth = (
                    "impossible"
                    if not rows
                    else "lottery"
                    if min(rows) == own
                    else "size"
                    if min(rows)[0] > own[0]
                    else "choices"
                )
                assert result._record.ties[entry] == truth
                seen[truth] += 1
        for row in (row for row in result.details["what_would_help"] if row["kind"] == "place"):
            ruled.seats[row["name"]] += 1
            assert ruled.optimum(["max-size"], "weak") == [result.size + row["more_placed"]]
            ruled.seats[row["name"]] -= 1
    assert set(seen) >= {
        "supervisor closed",
        "excluded",
        "not listed",
        "full",
        "tie",
        "closed",
        "supervisor",
        "supervisor tie",
        "lottery",
        "size",
        "choices",
    }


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
