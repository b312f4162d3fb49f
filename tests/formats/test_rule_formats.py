"""Other tools' files with supervisors and couples, and rules that are badly written."""

import pytest

import ipmatch

COOPER = "2 2 1\n1: (1 2)\n2: 1\n1: 0: 1: 1\n2: 1: 2: 1\n1: 0: 1: 2: 2 1\n"
OLAOSEBIKAN = "2 2 1\n1 (1:2)\n2 1\n1 1 1\n2 2 1\n1 2 2 1\n"
LETTERED = "r 1 1 2\nc 1 2 3 1 1 2 -1\np 1 2 3 2 1\np 2 1 1 2\n"
COUNTED = "1\n1\n2\n1 1 2\n2 3 1 1 2 -1\n1 2 3 2 1\n2 1 1 2\n"
TEXT = "[left]\na: x\nb: x\nc: x\n[right]\nx [2]: a > b > c\n"
pytestmark = pytest.mark.usefixtures("quiet")


def test_both_forms_of_projects_give_one_market(save):
    expected = ipmatch.Instance.two_sided({"1": [["1", "2"]], "2": ["1"]}, None, {"1": 1, "2": 2})
    terms = {"places": ["1", "2"], "capacity": 2, "ranking": ["2", "1"]}
    expected = expected.with_rules(supervisors={"1": terms})
    assert ipmatch.read(save(OLAOSEBIKAN)) == expected
    assert ipmatch.read(save(COOPER)) == expected.with_rules(minimums={"2": 1})


def test_both_forms_of_couples_give_one_market(save):
    market = ipmatch.read(save(LETTERED))
    assert market == ipmatch.read(save(COUNTED))
    assert set(ipmatch.solve(market).matching) == {("1", "2"), ("2", "1"), ("3", "1")}


@pytest.mark.parametrize(("content", "format"), [(COOPER, "projects"), (LETTERED, "couples")])
def test_they_are_written_back_and_other_formats_refuse_them(content, format, save, tmp_path):
    market = ipmatch.read(save(content))
    ipmatch.write(market, tmp_path / "copy.txt", format)
    assert ipmatch.read(tmp_path / "copy.txt") == market
    with pytest.raises(ipmatch.InputError, match="cannot hold"):
        ipmatch.write(market, tmp_path / "lost.txt", "glasgow")
    assert not (tmp_path / "lost.txt").exists()


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        (COOPER.replace("2: 1: 2: 1", "2: 1: 2: 7"), 5, "supervisor"),
        (COOPER.replace("2: 1: 2: 1", "2: 3: 2: 1"), 5, "minimum"),
        (COOPER.replace("1: (1 2)\n", ""), 5, "promises"),
        (LETTERED.replace("2 -1", "2"), 2, "in pairs"),
        (LETTERED + "q 1\n", 5, "r, c or p"),
        (TEXT + "[couples]\na + b: x + x\na + c: x + x\n", 9, "'a'"),
        (TEXT + "[teams]\na: b ~ c\n", 8, "larger"),
        (TEXT + "[assigned]\na: x\nb: x\nc: x\n", 10, "seats"),
        (TEXT + "[supervisor minimums]\nKim: 1\n", 8, "unknown supervisor"),
    ],
)
def test_a_bad_rule_names_its_line(content, line, cause, save):
    with pytest.raises(ipmatch.InputError, match=cause) as caught:
        ipmatch.read(save(content))
    assert caught.value.line == line
