"""Blocking under supervisors' limits, on cases whose answers were worked out from docs/rules.md."""

import pytest
from markets import seeds
from ruled import Ruled

import ipmatch
from ipmatch.market.instance import market_of
from ipmatch.market.matching import keys_of
from ipmatch.reports.explanations import Outcome

pytestmark = pytest.mark.usefixtures("quiet")
SHEETS = ("allocate", "form.csv", "places.csv", "--json", "--lottery")


def test_a_full_supervisor_does_not_cancel_a_projects_marks(fault):
    cli = fault("verdicts/supervisor-limit-cancels-marks")
    for seed in range(6):
        found = cli(*SHEETS, seed, "--right", "marks.csv", "--cells", "scores").json
        assert (found["status"], found["pairs"]) == ("optimal", [["Ann", "Lab"]])


@pytest.mark.parametrize("name", ["market.txt", "one-slot-left.txt"])
def test_a_place_that_its_supervisor_could_not_open_does_not_block(name, fault):
    found = fault("verdicts/place-that-cannot-open-blocks")("solve", name, "--json").json
    assert (found["status"], found["pairs"][:2]) == ("optimal", [["Ann", "Farm"], ["Bo", "Farm"]])


def test_envy_follows_the_supervisors_ranking():
    left = {"Ann": ["Desk"], "Ed": ["Shed"]}
    lee = {"Lee": {"places": ["Desk", "Shed"], "capacity": 1, "ranking": ["Ann", "Ed"]}}
    instance = ipmatch.Instance.two_sided(left).with_rules(supervisors=lee)
    assert ipmatch.blocking_pairs(instance, {"Ed": "Shed"}, "envy-free") == [("Ann", "Desk")]
    why = ipmatch.explain(instance, {"Ed": "Shed"}, "Ann", stability="envy-free")
    assert "Desk's supervisor, Lee, prefers Ann to Ed" in why


def test_the_better_mark_gets_the_supervisors_only_slot(fault):
    cli = fault("verdicts/envy-free-ignores-supervisor")
    for stability in ("weak", "envy-free"):
        for seed in range(4):
            found = cli(*SHEETS, seed, "--priority", "marks.csv", "--stability", stability).json
            assert ["Ann", "Desk"] in found["pairs"]


def test_a_closed_place_that_enough_wanted_names_the_supervisor(fault):
    out = fault("verdicts/too-few-wanted-it")("explain", "market.txt", "matching.csv", "Ann").out
    assert "its supervisor, Kim, could not take that many of those who wanted it" in out


def test_a_certificate_of_the_earlier_definition_that_is_now_false(fault, tmp_path):
    """Bo, with the lower mark, once counted as stable."""
    fault("verdicts/supervisor-limit-cancels-marks")
    market = ipmatch.read_sheets("form.csv", "marks.csv", "places.csv", right_cells="scores")
    ipmatch.solve(market, certificate=(path := tmp_path / "proof.json"))
    path.write_text(path.read_text().replace('[["Ann","Lab"]]', '[["Bo","Lab"]]'))
    assert ipmatch.verify(market, path).reason == "its matching is not stable"


@pytest.mark.parametrize("stability", ["weak", "envy-free"])
def test_the_words_for_a_blocking_pair_name_someone_who_can_be_displaced(stability):
    named = 0
    for seed in seeds(60):
        ruled = Ruled("supervisors", seed)
        market = market_of(ruled.instance)
        for matching in ruled.matchings()[::7]:
            for line in Outcome(market, keys_of(market, matching), stability).blocking():
                (a, _, p, *_), last = line.split(), line.rstrip(".").split()[-1]
                ways = ruled.ways_in(matching - ruled.assigned, a, p)
                assert ways[last] > 0 if last in ruled.people else None in ways
                named += "supervisor" in line
    assert named > 10
