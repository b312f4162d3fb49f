"""Notices tell each person their own result, and nothing of anyone else's."""

import csv
import html
import random
import re
from pathlib import Path

import pytest
from markets import seeds
from workbooks import rows_of

import ipmatch
from ipmatch import Instance

pytestmark = pytest.mark.usefixtures("quiet")


def text_of(path):
    body = Path(path).read_text(encoding="utf-8").partition("<body>")[2]
    body = re.sub(r", \d+ \w+ \d{4}", "", body)  # the date
    return " ".join(html.unescape(re.sub("<.*?>", " ", body)).split())


def mail_merge(folder):
    with open(Path(folder, "mail-merge.csv"), encoding="utf-8-sig") as stream:
        return list(csv.DictReader(stream))


def test_a_notice_names_nobody_else_and_gives_no_mark(course):
    flags = ("--priority", "marks.csv", "--roster", "roster.csv", "-o", "out.xlsx")
    course(
        "allocate", "responses.csv", "projects.csv", *flags, "--place-everyone", "--notices", "n"
    )
    people = {row["Name"]: row for row in rows_of("out.xlsx", "People")}
    rows = mail_merge("n")
    assert len(rows) == len(list(Path("n/applicants").iterdir())) == 150
    for row in rows:
        text = text_of(Path("n", row["Notice"]))
        assert row["Place"] == people[row["Name"]]["Place"]
        assert f"You have a place at {row['Place']}." in text
        assert [name for name in people if name in f"{text} {row['Message']}"] == [row["Name"]]
        assert re.findall(r"\b\d+\b|rank|tie|mark", re.sub(r"\(.*?\)|batteries", "", text)) == []
    pages = list(Path("n/supervisors").iterdir())
    assert len(pages) == 16
    for text in map(text_of, pages):
        own = {name for name, row in people.items() if f"For {row['Supervisor']} " in text}
        assert {name for name, row in people.items() if row["Email Address"] in text} == own
        assert not re.search("choice|chosen|mark|waiting", text)


def test_a_notice_is_the_same_whatever_the_others_marks_and_choices(tmp_path):
    """Only the person's own place and turns, and which places are full, may show."""
    texts = {}
    for seed in seeds(150):
        rng = random.Random(seed)
        lists = {"me": ["x", "y"], **{a: rng.sample("xy", rng.randint(1, 2)) for a in "abc"}}
        marks = {"me": 2, **{a: rng.randint(1, 4) for a in "abc"}}
        instance = Instance.two_sided(lists, None, {"x": 1, "y": 1}).with_rules(priority=marks)
        result = ipmatch.allocate(instance, lottery=seed, policy="lottery")
        ipmatch.write_notices(result, tmp_path / "n")
        (row,) = (each for each in mail_merge(tmp_path / "n") if each["Name"] == "me")
        notice = (text_of(tmp_path / "n" / row["Notice"]), row["Message"])
        texts.setdefault((row["Place"], row["Waiting lists"]), []).append(notice)
    assert {len(set(notices)) for notices in texts.values()} == {1}
    assert max(map(len, texts.values())) > 10


def test_a_couples_notice_does_not_show_the_partners_choices(tmp_path):
    couples = {("a", "b"): [("x", "y"), ("z", "w")]}
    form = Instance.two_sided({"a": ["x", "z"], "b": ["y", "w"], "c": ["y"]})
    result = ipmatch.allocate(form.with_rules(couples=couples, priority={"a": 1, "b": 1, "c": 2}))
    ipmatch.write_notices(result, tmp_path)
    assert (
        text_of(tmp_path / "applicants/for-a.html")
        == "Your allocation For a You have a place at z."
    )


def test_any_name_gets_a_file_of_its_own_inside_the_folder(tmp_path):
    names = ["../up", "/root", "Ann", "ann", "Änn", "<script>", "=1+1", "名前" * 200, "", "\x1b[0m"]
    result = ipmatch.allocate(Instance.two_sided({name: ["<b>"] for name in names}))
    ipmatch.write_notices(result, tmp_path / "n")
    pages = list(tmp_path.rglob("*.html"))
    assert [page.parent for page in pages] == [tmp_path / "n/applicants"] * len(names)
    assert not any(re.search("<script>|<b>|\x1b", page.read_text("utf-8")) for page in pages)
    assert not any(
        cell.startswith("=") for row in mail_merge(tmp_path / "n") for cell in row.values()
    )


def test_earlier_notices_are_replaced_and_nothing_else(fault):
    cli = fault("allocating/withdrawal")
    cli("allocate", "form.csv", "places.csv", "--lottery", 1, "-o", "first.xlsx", "--notices", ".")
    later = ("allocate", "without.csv", "places.csv", "--after", "first.xlsx", "--notices", ".")
    assert cli(*later).code == 0
    assert sorted(page.name for page in Path("applicants").iterdir()) == [
        "for-bo-hart-bo-uni-example.html",
        "for-cy-moss-cy-uni-example.html",
    ]
    assert "replaces the place announced earlier, Farm." in text_of(next(Path().glob("*/for-bo*")))
    Path("applicants/notes.html").write_text("mine")
    assert "something that ipmatch did not write" in cli(*later).err
    assert Path("applicants/notes.html").read_text() == "mine"
    assert "a folder is needed" in cli(*later[:-1], "form.csv").err
    assert list(Path().glob(".*")) == []
