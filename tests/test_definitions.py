"""Blocking under supervisors' limits, on cases whose answers were worked out from docs/rules.md."""

import pytest
from markets import seeds
from ruled import NOTIONS, Ruled

import ipmatch
from ipmatch.market.graph import PairGraph
from ipmatch.market.instance import market_of
from ipmatch.market.matching import keys_of
from ipmatch.market.problem import Problem
from ipmatch.market.seating import Seating
from ipmatch.models.formulation import formulate
from ipmatch.reports.blocking import describe_blocking
from ipmatch.reports.explanations import explain_agent
from ipmatch.reports.matching_view import MatchingView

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
        for matching in ruled.matchings()[::7]:
            for line in describe_blocking(
                MatchingView(Seating(ruled.instance, matching), stability)
            ):
                (a, _, p, *_), last = line.split(), line.rstrip(".").split()[-1]
                ways = ruled.ways_in(matching - ruled.assigned, a, p)
                assert ways[last] > 0 if last in ruled.people else None in ways
                named += "supervisor" in line
    assert named > 10


def test_the_reason_says_whose_ranking_decided():
    instance = ipmatch.Instance.two_sided({"a": ["P"], "d": ["P"]}, {"P": ["d", "a"]}, {"P": 2})
    ruled = instance.with_rules(
        supervisors={"M": {"places": ["P"], "capacity": 1, "ranking": ["a", "d"]}}
    )
    words = "supervisor, M, is full with 1; P ranks those it took above a."
    assert ipmatch.explain(ruled, {"d": "P"}, "a").endswith(f"P: its {words}")
    assert ipmatch.explain(ruled, {"d": "P"}, "P").endswith(f"a: P's {words}")


def test_no_tie_is_blamed_for_a_place_that_too_few_wanted():
    instance = ipmatch.Instance.two_sided({"c": ["Q"], "d": ["R"]}, None, {"Q": 1, "R": 2})
    ruled = instance.with_rules(
        supervisors={"M": {"places": ["Q", "R"], "capacity": 1}}, minimums={"R": 2}
    )
    words = "is closed; it needs at least 2, and too few wanted it."
    assert ipmatch.explain(ruled, {"c": "Q"}, "d").endswith(f"R: {words}")
    assert ipmatch.explain(ruled, {"c": "Q"}, "R").endswith(f"d: R {words}")


@pytest.mark.parametrize("family", ["supervisors", "closable"])
def test_every_agent_can_be_explained_in_any_matching(family):
    for seed in seeds(50):
        ruled, stability = Ruled(family, seed), NOTIONS[seed % 5]
        market = market_of(ruled.instance)
        for matching in ruled.matchings()[::5]:
            view = MatchingView(Seating(ruled.instance, matching), stability)
            lines = [line for agent in range(market.n) for line in explain_agent(view, agent)]
            is_relaxed = any("this kind of allocation" in line for line in lines)
            assert len(describe_blocking(view)) == len(ruled.blocking(matching, stability))
            assert not is_relaxed or stability in ("envy-free", "none")


@pytest.mark.parametrize("stability", NOTIONS[:4])
def test_the_model_admits_exactly_the_matchings_that_nothing_blocks(stability):
    """A matching decides every column, so its hint is the only way to meet the rows."""
    for seed in seeds(120):
        ruled = Ruled("closable", f"rows{seed}")
        market = market_of(ruled.instance)
        graph, matchings = PairGraph.of(market), ruled.matchings()
        # Matchings in which few pairs block are the ones that a wrong clause would misjudge.
        for matching in sorted(matchings, key=lambda m: len(ruled.blocking(m, stability)))[:8]:
            hint = graph.mask_of(keys_of(market, matching))
            model = formulate(graph, Problem(stability), hint=hint, textbook=seed % 2).model
            is_met = all(
                lower <= model.hint[columns] @ factors <= upper
                for columns, factors, lower, upper in model.rows()
            )
            assert is_met == (not ruled.blocking(matching, stability)), seed


def test_a_roommates_reason_is_about_the_other():
    instance = ipmatch.Instance.roommates({"a": ["b", "c"], "b": ["a"], "c": ["a"]})
    outcome = ipmatch.explain(instance, [("a", "c")], "b", stability="none")
    assert outcome.endswith("a: is full, and this allocation does not have to follow its ranking.")
