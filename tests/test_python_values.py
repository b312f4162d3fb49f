"""Data frames, Series and integer ids go in, and come back as they were."""

import pandas
import pytest

import ipmatch

FORM = {"id": [7, 8, 9], "choice 1": [10, 10, 10], "choice 2": [20, None, None]}
SEATS = {10: 1, 20: 1}
pytestmark = pytest.mark.usefixtures("quiet")


@pytest.mark.parametrize(
    "places",
    [
        SEATS,
        pandas.Series(SEATS),
        pandas.Series([1.0, 1.0], [10.0, 20.0]),
        pandas.DataFrame({"place": [10, 20], "capacity": [1, 1]}),
        pandas.DataFrame({"capacity": [1, 1], "project": [10, 20]}),
        pandas.DataFrame(SEATS.items()),
        pandas.Series(SEATS).to_frame(),
        None,
    ],
)
def test_integer_ids_come_back_as_integers(places, tmp_path):
    result = ipmatch.allocate(pandas.DataFrame(FORM), places, lottery=1, forced=[(9, 10)])
    assert result.matching.pairs == ((7, 20), (9, 10))
    assert result.instance.agents == (7, 8, 9, 10, 20)
    expected = {"left": [7, 8, 9], "right": [20, None, 10], "choice": [2, None, 1]}
    pandas.testing.assert_frame_equal(result.to_frame(), pandas.DataFrame(expected, dtype="Int64"))
    ipmatch.write_report(result, tmp_path / "report.html")
    ipmatch.write_workbook(result, tmp_path / "out.xlsx")
    assert ipmatch.read_matching(result.instance, tmp_path / "out.xlsx") == result.matching


@pytest.mark.parametrize("seats", [{"A": 1, "B": 2}, {1: 3, 2: 1, 3: 2}])
def test_the_labels_and_the_index_that_pandas_makes_up_are_no_places(seats):
    form = pandas.DataFrame({"id": [101, 102], "first": list(seats)[:2]})
    unlabelled = pandas.DataFrame(seats.items())
    labelled = pandas.DataFrame({"capacity": seats.values(), "project": seats.keys()})
    for places in (unlabelled, labelled, pandas.Series(seats).to_frame()):
        instance = ipmatch.read_sheets(form, capacities=places)
        assert {place: instance.capacity(place) for place in instance.right} == seats


def test_each_side_keeps_its_own_type():
    form = pandas.DataFrame(FORM)
    texts = ipmatch.read_sheets(form.astype({"id": str}))
    assert texts.agents == ("7", "8", "9", 10, 20)
    names = ipmatch.read_sheets(form.assign(**{"choice 1": "7", "choice 2": "8"}))
    assert names.agents == (7, 8, 9, "7", "8")
    assert names.preferences("7") == [[7, 8, 9]]  # the exact name wins
    mixed = ipmatch.read_sheets(form.assign(id=[7, "x8", 9]))
    assert mixed.left == ("7", "x8", "9")


def test_the_labels_of_a_matrix_and_the_ids_of_roommates_stay_integers():
    scores = pandas.DataFrame([[2, 1], [1, 2]], index=["Ann", "Bo"], columns=[10, 20])
    assert ipmatch.read_sheets(scores, scores.T, cells="scores").agents == ("Ann", "Bo", 10, 20)
    long = pandas.DataFrame({"student": [1, 1, 2], "project": [5, 6, 5], "rank": [1, 2, 1]})
    assert ipmatch.read_sheets(long).agents == (1, 2, 5, 6)
    rooms = pandas.DataFrame({"id": [1, 2], "choice 1": [2, 1]})
    assert ipmatch.read_sheets(rooms, roommates=True).agents == (1, 2)


def test_the_ids_of_a_file_stay_text_and_draw_the_same_lottery(tmp_path):
    pandas.DataFrame(FORM).to_csv(path := tmp_path / "form.csv", index=False)
    for seed in range(6):
        from_file = ipmatch.allocate(path, lottery=seed)
        from_frame = ipmatch.allocate(pandas.DataFrame(FORM), lottery=seed)
        assert from_file.instance.left == ("7", "8", "9")
        assert from_file.to_dict()["pairs"] == from_frame.to_dict()["pairs"]


def test_an_integer_id_is_still_found_by_its_text():
    """Earlier releases gave such ids as text."""
    instance = ipmatch.read_sheets(pandas.DataFrame(FORM))
    assert instance.preferences("7") == [[10], [20]]
    assert instance.capacity("10") == 1
    assert ipmatch.blocking_pairs(instance, [("7", "20"), ("8", "10")]) == []
    ruled = instance.with_rules(assigned=[("8", "10")], priority={"7": 1, "8": 2, "9": 3})
    result = ipmatch.solve(ruled, "max-weight", weights={("8", "10"): 5}, forced=[("8", "10")])
    assert result.value == 5


def test_a_series_does_for_a_dictionary():
    lists, seats = {"a": ["x", "y"], "b": ["x"]}, {"x": 2, "y": 1}
    rules = {"minimums": {"x": 2}, "priority": {"a": 1.5, "b": 2.0}}
    expected = ipmatch.Instance.two_sided(lists, None, seats).with_rules(**rules)
    instance = ipmatch.Instance.two_sided(pandas.Series(lists), None, pandas.Series(seats))
    assert instance.with_rules(**{key: pandas.Series(rules[key]) for key in rules}) == expected
    weights = pandas.Series({("a", "x"): 2, ("b", "x"): 3})
    assert ipmatch.solve(instance, "max-weight", weights=weights).value == 5


@pytest.mark.parametrize(
    ("seats", "message"),
    [
        (pandas.Series([1, 2, 1], [10, 10, 20]), "has 10 twice"),
        (pandas.Series([1, None], [10, 20]), "capacity of 20 must be a whole number, not nan"),
    ],
)
def test_a_bad_series_is_refused(seats, message):
    with pytest.raises(ipmatch.InputError, match=message):
        ipmatch.allocate(pandas.DataFrame(FORM), seats)
    with pytest.raises(ipmatch.InputError, match=message):
        ipmatch.Instance.two_sided({1: [10, 20]}, capacities=seats)


@pytest.mark.parametrize(
    ("keyword", "meant"), [("lotery", "lottery"), ("cell", "cells"), ("capacities", "places")]
)
def test_a_mistyped_keyword_names_allocate(keyword, meant, examples):
    message = rf"^allocate\(\) got an unexpected keyword argument '{keyword}'; .* '{meant}'\?$"
    for form in (examples / "form.csv", ipmatch.read(examples / "clinics.txt")):
        with pytest.raises(TypeError, match=message):
            ipmatch.allocate(form, **{keyword: 1})


def test_frames_of_roommates_odd_names_and_no_matching():
    instance = ipmatch.Instance.roommates({(1, 2): [2**70], 2**70: [(1, 2)], "c": []})
    frame = ipmatch.solve(instance).to_frame()
    assert frame["agent"].tolist() == [(1, 2), 2**70, "c"]
    assert frame["partner"].tolist() == [2**70, (1, 2), None]
    ring = ipmatch.Instance.roommates({"a": ["b", "c"], "b": ["c", "a"], "c": ["a", "b"]})
    frame = ipmatch.solve(ring).to_frame()
    assert (list(frame), len(frame)) == (["agent", "partner", "choice"], 0)


def test_results_show_as_tables(examples, tmp_path):
    market = ipmatch.read(examples / "kiraly-tight.txt")
    shown = [
        (ipmatch.solve(market, certificate=tmp_path / "proof.json"), ">choice<"),
        (ipmatch.verify(market, tmp_path / "proof.json"), ">verified<"),
        (ipmatch.decide(market, size=3), ">w3<"),
        (ipmatch.compare(market), ">kiraly<"),
        (ipmatch.Model(market), "0 constraints"),
        (ipmatch.Model(market).relax(), "max-size: 3"),
        (ipmatch.independent_set(ipmatch.read_graph(examples / "petersen.txt")), ">optimal<"),
        (ipmatch.worst_case("kiraly", 3, steps=5), ">ratio<"),
        (ipmatch.study("kiraly", grid={"size": 4}, instances=1, out=tmp_path, workers=1), "ratio<"),
    ]
    for result, text in shown:
        assert result._repr_html_().startswith("<table>")
        assert text in result._repr_html_()
