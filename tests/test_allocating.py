"""`allocate`, the lottery, and what is handed over."""

import html
import random
import re
import shlex
from collections import Counter
from pathlib import Path

import openpyxl
import pytest
from markets import KINDS, market, seeds
from ruled import Ruled

import ipmatch
from ipmatch.market.amending import as_written
from ipmatch.market.instance import market_of
from ipmatch.reports.dossier import Dossier

pytestmark = pytest.mark.usefixtures("quiet")
FAMILIES = ("supervisors", "minimums", "several", "groups")
SHEETS = ("form.csv", "places.csv")


def shuffled(instance, rng):
    def lists(names, side):
        tiers = {name: instance.preferences(name, side) for name in rng.sample(names, len(names))}
        return {name: [rng.sample(tier, len(tier)) for tier in own] for name, own in tiers.items()}

    if not instance.is_two_sided:
        return ipmatch.Instance.roommates(lists(instance.agents, None))
    seats = {place: instance.capacity(place) for place in instance.right}
    plain = ipmatch.Instance.two_sided(
        lists(instance.left, "left"), lists(instance.right, "right"), seats
    )
    return plain.with_rules(**as_written(market_of(instance), instance.agents))


def test_the_draw_depends_on_the_seed_and_the_content_alone():
    for seed in seeds(42):
        instance = (
            market(KINDS[seed % 7], seed)
            if seed % 7 < 3
            else Ruled(FAMILIES[seed % 7 - 3], seed).instance
        )
        ways = [
            (instance, "auto", 1),
            (shuffled(instance, random.Random(seed)), "cp-sat", 2),
            (instance, "highs", 1),
        ]
        results = [
            ipmatch.solve(i, lottery=seed, solver=solver, threads=n) for i, solver, n in ways
        ]
        assert len({frozenset(map(frozenset, result.matching or ())) for result in results}) == 1
        assert results[0].value == ipmatch.solve(instance).value


@pytest.mark.parametrize("time_limit", [None, 0])
def test_people_who_are_alike_have_equal_chances(time_limit, fault):
    fault("rules/row-order-bias")
    instance, firsts, draws = (
        ipmatch.read_sheets("form.csv", capacities="places.csv"),
        Counter(),
        300,
    )
    for seed in range(draws):
        result = ipmatch.solve(instance, "max-size,left-cost", lottery=seed, time_limit=time_limit)
        firsts.update(person for person, place in result.matching if place == "A")
    expected = draws * 8 / 30
    chi_square = sum((firsts[p] - expected) ** 2 for p in instance.left) / (expected * 22 / 30)
    assert chi_square < 60  # the 99.9% point for 29 degrees of freedom is 58.3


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
    for seed in seeds(150):
        ruled = Ruled(FAMILIES[seed % 2], seed)
        result = ipmatch.allocate(ruled.instance, lottery=seed, stability="weak", threads=1)
        if result.matching is None:
            continue
        dossier, matching = Dossier(result), frozenset(result.matching)
        numbered, free = dossier.market, matching - ruled.assigned
        for entry in (e for a in numbered.left for e in dossier.outcome.wishes(a)):
            ((a, p),), kind = numbered.pair_names([entry]), dossier.outcome.obstacle(entry)[0]
            there = [ruled.rank[p][b] for b, q in free if q == p]
            over = [
                ruled.view[s][b]
                for b, q in free
                if (s := ruled.over.get(q)) and s == ruled.over.get(p)
            ]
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
            elif kind == "closed":
                assert not there and ruled.rules["minimums"][p] > 1
            else:
                terms = ruled.rules["supervisors"][ruled.over[p]]
                assert sum(q in terms["places"] for _, q in matching) == terms["capacity"]
                assert (kind == "supervisor tie") == (
                    max(over, default=-1) == ruled.view[ruled.over[p]][a]
                )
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
