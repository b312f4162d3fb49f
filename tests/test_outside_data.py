"""Files with known answers, from the folder that IPMATCH_TEST_DATA names."""

import csv
import json
from itertools import product

import networkx
import pytest

import ipmatch


def read(folder, path):
    if not path.startswith("wpi/"):
        return ipmatch.read(folder / path)
    sheets = ("student_preference.csv", "project_preference.csv", "project_capacity.csv")
    return ipmatch.read_sheets(*(folder / path / name for name in sheets), cells="scores")


@pytest.mark.parametrize(
    "group", ["cases", "generated", "gent-prosser", "glasgow", "roommates", "wpi"]
)
def test_known_answers(group, outside):
    with open(outside / "answers.csv", encoding="utf-8") as stream:
        rows = [row for row in csv.DictReader(stream) if row["path"].startswith(f"{group}/")]
    closed = [row for row in rows if ".." not in row["value"]]
    assert closed
    for row in closed:
        result = ipmatch.solve(read(outside, row["path"]), row["objective"], time_limit=120)
        answer = str(result.value) if result.status == "optimal" else result.status
        assert (row["path"], answer) == (row["path"], row["value"])


@pytest.mark.parametrize(
    ("name", "size"),
    [("1tc.8.txt", 4), ("1tc.16.txt", 8), ("1tc.32.txt", 12), ("1dc.64.txt", 10),
     ("johnson8-2-4.clq", 4), ("MANN_a9.clq", 16)],
)  # fmt: skip
def test_published_graphs(name, size, outside):
    graph = ipmatch.read_graph(outside / "graphs" / name)
    found = ipmatch.independent_set(networkx.complement(graph) if name.endswith("clq") else graph)
    assert (found.status, found.size) == ("optimal", size)


def test_real_sheets(cli, outside):
    def size(*arguments):
        return cli("solve", *arguments, "--json").json["size"]

    sheets = outside / "sheets"
    seats = ("--capacities", sheets / "project_capacities.csv")
    assert size("--left", sheets / "student_preferences.csv", *seats) == 20
    assert size("--left", sheets / "survey-with-repeats.csv") == 69
    assert size(sheets / "00038-00000004.soi") == 34


def rows_of(path):
    with open(path, encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def test_projects(cli, outside, monkeypatch):
    monkeypatch.chdir(outside)
    for row in rows_of("projects/answers.csv"):
        found = cli(
            "solve", row["file"], *row["flags"].split(), "--objective", row["objective"], "--json"
        ).json
        answer = str(found["size"]) if found["status"] == "optimal" else found["status"]
        assert (row["file"], answer) == (row["file"], row["size"])
        if row["left_profile"]:
            assert found["levels"][1]["value"] == list(map(int, row["left_profile"].split()))


def test_published_facts_about_projects(cli, outside):
    folder = outside / "projects" / "olaosebikan"
    counts = [
        ipmatch.count_stable_matchings(ipmatch.read(folder / f"{name}.txt"))
        for name in ("spas_lattice", "input1", "input2")
    ]
    sizes = [
        ipmatch.solve(ipmatch.read(folder / f"instance{n}.txt"), stability="super").size
        for n in (1, 5)
    ]
    assert (counts, sizes) == ([6, 9, 2], [7, None])
    students, places, supervisors = (
        outside / "projects" / "tutorial" / f"{n}.csv"
        for n in ("students", "projects", "supervisors")
    )
    flags = (
        "--left",
        students,
        "--capacities",
        places,
        "--supervisors",
        supervisors,
        "--priority",
        students,
    )
    published = json.loads((students.parent / "published-student-optimal.json").read_text())
    assert dict(cli("run", "student-optimal", *flags, "--json").json["pairs"]) == published


def test_couples(cli, outside):
    for row, rule in product(rows_of(outside / "couples" / "answers.csv"), ("kpr", "mm", "bis")):
        if row[rule]:
            found = cli(
                "solve",
                outside / row["file"],
                "--couples-rule",
                rule,
                "--time-limit",
                120,
                "--json",
            ).json
            assert (
                row["file"],
                str(found["size"]) if found["status"] == "optimal" else found["status"],
            ) == (row["file"], row[rule])


def test_the_verdicts_of_delorme_et_al(outside):
    verdicts = []
    for case in json.loads((outside / "couples" / "delorme-table2.json").read_text()):
        places = {name: terms for name, terms in case["hospitals"].items() if name != "N"}
        couples = {
            tuple(c["members"]): [
                [tuple(None if p == "N" else p for p in o) for o in t] for t in c["prefs"]
            ]
            for c in case["couples"]
        }
        left = case["singles"] | {member: [] for members in couples for member in members}
        market = ipmatch.Instance.two_sided(
            left,
            {n: t["prefs"] for n, t in places.items()},
            {n: t["capacity"] for n, t in places.items()},
        )
        for verdict in case["verdicts"]:
            pairs = {a: p for a, p in verdict["matching"].items() if p != "N"}
            for rule, is_stable in verdict["stable"].items():
                instance = market.with_rules(couples=couples, couples_rule=rule.lower())
                verdicts.append((not ipmatch.blocking_pairs(instance, pairs)) == is_stable)
    assert verdicts == [True] * 126
