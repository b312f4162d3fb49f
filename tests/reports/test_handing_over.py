"""Results as files, explanations, reports and pictures."""

import csv
import random
import re
from functools import partial

import networkx
import openpyxl
import pytest
from markets import KINDS, market, seeds
from python_calamine import CalamineWorkbook

import ipmatch
from ipmatch import Instance

NAMES = ["=1+1", "+a", "-2", "@b", "'c", "<script>$x$", "\x1b[31m", "NA", "Zoë, Jr.", "left", "007"]


@pytest.fixture
def hostile():
    instance = Instance.two_sided({name: [NAMES[i - 1]] for i, name in enumerate(NAMES)})
    return ipmatch.solve(instance)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx", ".json"])
def test_a_written_matching_is_read_back(suffix, hostile, tmp_path):
    path = tmp_path / f"out{suffix}"
    results = [hostile, *(ipmatch.solve(market(kind, seed)) for kind in KINDS for seed in seeds(8))]
    for result in results:
        if result.matching is not None:
            ipmatch.write_matching(result.instance, result, path)
            assert ipmatch.read_matching(result.instance, path) == result.matching


def test_text_stays_text(hostile, tmp_path, cli):
    for name in ("out.csv", "out.xlsx"):
        ipmatch.write_matching(hostile.instance, hostile, tmp_path / name)
    with open(tmp_path / "out.csv", encoding="utf-8-sig") as stream:
        assert not any(cell[0] in "=+-@" for row in csv.reader(stream) for cell in row)
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert sheet["A2"].value == "=1+1"
    assert sheet["A2"].data_type == "s"
    ipmatch.write_report(hostile, tmp_path / "report.html", title="<script>")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for html in (page, hostile._repr_html_(), hostile.instance._repr_html_()):
        assert "<script>" not in html
        assert "&lt;script&gt;" in html
    ipmatch.write(hostile.instance, tmp_path / "in.txt")
    assert "\x1b" not in cli("solve", tmp_path / "in.txt").out


def test_check_after_hand_edits(cli, examples, save):
    def check(text):
        return cli("check", examples / "kiraly-tight.txt", save(text, "edited.csv"))

    assert check("Firm;Worker\nF1 ;w1\nf2;W2\nf3;w3\n") == (
        0,
        "stable: 3 pairs, egalitarian cost 2\n",
        "",
    )
    blocked = check("left,right,choice\nw1,f1,2\nw2,f3,2\nw3,,\n")
    assert blocked.code == 1
    assert "w1 and f2 block: w1 prefers f2 to f1, and f2 is unmatched." in blocked.out
    overfull = check("w1,f2\nw2,f2\n")
    assert overfull.code == 1
    assert "line 2: 'f2' is matched more than once" in overfull.out
    misspelt = check("w1,f1\nw2,ff2\n")
    assert misspelt.code == 2
    assert "line 2: unknown right agent 'ff2'; did you mean" in misspelt.err


def test_explain_gives_each_reason():
    instance = Instance.two_sided(
        {"a": ["shut", "deaf", "full", "tied", "free", "got"], "b": ["full"], "c": ["tied"]},
        {
            "shut": ["a"],
            "deaf": [],
            "full": ["b", "a"],
            "tied": [["a", "c"], "b"],
            "free": ["a"],
            "got": ["a"],
        },
        {"shut": 0},
    )
    lines = ipmatch.explain(instance, {"a": "got", "b": "full", "c": "tied"}, "a").split("\n")
    expected = [
        "got got (6th",
        "no seats",
        "did not list a",
        "its 2nd choice",
        "tied with",
        "not stable",
    ]
    assert [part in line for part, line in zip(expected, lines, strict=True)] == [True] * 6


def test_report(examples, tmp_path):
    sheets = (examples / name for name in ("form.csv", "marks.csv", "places.csv"))
    with pytest.warns(ipmatch.InputWarning):
        result = ipmatch.solve(ipmatch.read_sheets(*sheets, cells="scores"))
    ipmatch.write_report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "optimal (proven best)" in page
    assert "Unplaced (2)" in page
    assert "Water filters 1 of 2 1 none: not full" in " ".join(re.sub("<.*?>", " ", page).split())
    assert "http" not in page


def test_pictures(examples):
    instance = ipmatch.read(examples / "kiraly-tight.txt")
    ax = ipmatch.plotting.draw(instance, [("w1", "f1"), ("w2", "f3")])
    assert [line.get_linestyle() for line in ax.lines].count("--") == 2
    assert len(ax.texts) == 6 + 2 * 5
    graph_ax, instance_ax = ipmatch.plotting.draw_reduction(networkx.path_graph(3), 2, [0, 2]).axes
    assert len(graph_ax.lines) == 2
    assert sum(line.get_linewidth() == 3 for line in instance_ax.lines) == 3 + 4 + 2


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_any_name_is_read_back_the_same(suffix, tmp_path, quiet):
    pieces = [
        *"aA1.'=#-_x\",;&\\",
        *("<r>", "</r>", "_x0041_", "x0042_", "_xFFFF_", "_x005F_", "\\n"),
        *" \t\n\r\0\x01\x7f\x85\xa0\u200b\ufeff\ufffe\uffff\ud800\U0001f600",
        *("not chosen", "unmatched", "n/a", "Total", "Name", "#N/A"),
    ]
    path = tmp_path / f"out{suffix}"
    for seed in seeds(60):
        rng = random.Random(seed)
        names = sorted({"".join(rng.choices(pieces, k=rng.randint(1, 3))) for _ in range(12)})
        instance = Instance.two_sided({name: rng.sample(names, 2) for name in names})
        result = ipmatch.solve(instance)
        for write in (ipmatch.write_workbook, partial(ipmatch.write_matching, instance)):
            write(result, path)
            assert ipmatch.read_matching(instance, path) == result.matching
            assert suffix == ".csv" or openpyxl.load_workbook(path).active.max_row > len(names)


def test_a_workbook_holds_names_as_they_are(tmp_path):
    names = ["id_x0041_b", "_x0041_x0042_", "A\uffffn", "<r>&</r>", "a\x01b"]
    result = ipmatch.solve(Instance.two_sided({name: ["Lab"] for name in names}))
    ipmatch.write_workbook(result, tmp_path / "out.xlsx")
    people = CalamineWorkbook.from_path(tmp_path / "out.xlsx").get_sheet_by_index(0).to_python()
    assert [row[0] for row in people[1:]] == names


def test_inspect_gives_the_true_reason_why_someone_cannot_be_placed():
    instance = ipmatch.Instance.two_sided({"a": ["x"], "b": ["x"], "c": ["y"]})
    instance = instance.with_rules(assigned=[("a", "x")], excluded=[("c", "y")])
    assert str(ipmatch.inspect(instance)).splitlines()[-3:] == [
        "Cannot be placed anywhere",
        "  b  no seats left by the assigned pairs at x",
        "  c  excluded from y",
    ]
