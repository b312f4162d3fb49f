"""The one-count marriage format, and the partitions of GraphMatching."""

import pytest

import ipmatch
from ipmatch import Instance

pytestmark = pytest.mark.usefixtures("quiet")

PARTITIONS = """@PartitionA
a1 (2), a2,
a3 ;
@End
@PartitionB  # with quotas
b1(1,2), b2;
@End
@PreferenceListsA
a2 : b1;
a1 : (b1, b2);
@End
@PreferenceListsB
b1: a2,
    a1;
b2: a1;
@End
"""


def test_partitions_have_quotas_on_both_sides(save):
    lists = {"a1": [["b1", "b2"]], "a2": ["b1"], "a3": []}
    meant = Instance.two_sided(lists, {"b1": ["a2", "a1"], "b2": ["a1"]}, {"b1": 2})
    meant = meant.with_rules(minimums={"b1": 1}, minimums_are="hard", wanted={"a1": 2})
    assert ipmatch.read(save(PARTITIONS)) == meant


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("a1 (2)", "a1 (1, 2)", 2, "only partition B"),
        ("b1(1,2)", "b1(3,2)", 6, "above its capacity"),
        ("b1(1,2)", "b1(1,2", 6, "expected a name"),
        ("a2 : b1;", "a2 : b9;", 9, "unknown right agent 'b9'"),
        ("a2 : b1;", "a2 : b1", 9, "expected `name: list;`"),
        ("a2 : b1;", "a1 : b1;", 10, "second list"),
        ("b2: a1;\n@End", "b2: a1;", 12, "has no @End"),
        ("a1;\n@End\n", "a1;\n@End\n@ClassificationB\nb1: {a1} (1);\n@End", 17, "not supported"),
    ],
)
def test_faulty_partitions(old, new, line, cause, save):
    with pytest.raises(ipmatch.InputError, match=cause) as caught:
        ipmatch.read(save(PARTITIONS.replace(old, new)))
    assert caught.value.line == line


@pytest.mark.parametrize(
    "text",
    ["2\n1: 2 1\n2: 1\n1: (1 2)\n2: 1\n", "2\n1 2 1\n2 1\n\n1 (1 2)\n2 1\n\nseed: 4\n"],
)
def test_a_marriage_has_one_count(text, save):
    meant = Instance.two_sided({"1": ["2", "1"], "2": ["1"]}, {"1": [["1", "2"]], "2": ["1"]})
    assert ipmatch.read(save(text)) == meant
    with pytest.raises(ipmatch.InputError, match="more lists follow"):
        ipmatch.read(save(text.partition("seed")[0] + "3: 1\n"), "marriage")
