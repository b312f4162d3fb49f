"""Every kind of statement about an allocation, worked out again from the definitions."""

import re
from collections import Counter
from itertools import product

import pytest
from markets import seeds
from ruled import FAMILIES, Ruled
from workbooks import rows_of

import ipmatch
from ipmatch.market.instance import market_of
from ipmatch.market.tickets import tickets_of
from ipmatch.reports.obstacles import find_obstacle
from ipmatch.reports.report_data import ReportData
from ipmatch.reports.terminal import result_text

pytestmark = pytest.mark.usefixtures("quiet")
SHEETS = ("form.csv", "places.csv")


def check_obstacle(ruled, matching, applicant, place, obstacle):
    """Hold the obstacle against the definitions."""
    unassigned = matching - ruled.assigned
    if obstacle.kind == "excluded":
        assert (applicant, place) in ruled.rules["excluded"]
    elif obstacle.kind == "not listed":
        assert applicant not in ruled.rank[place]
    elif obstacle.kind in ("full", "tie", "assigned"):
        ranks = ruled.rank[place]
        worst_rank = max((ranks[a] for a, p in unassigned if p == place), default=-1)
        assert sum(p == place for _, p in matching) == ruled.seats[place]
        assert worst_rank <= ranks[applicant]
        assert (obstacle.kind == "tie") == (worst_rank == ranks[applicant])
    elif obstacle.kind in ("closed", "supervisor closed"):
        wanting = [a for a, p in ruled.pairs if p == place and ruled.wants(unassigned, a, place)]
        assert ruled.is_closed(matching, place)
        assert not ruled.could_open(unassigned, place, wanting, "weak")
        are_too_few = len(wanting) < ruled.rules["minimums"][place]
        assert ("too few wanted it" in obstacle.words) == are_too_few
    else:
        supervisor = ruled.rules["supervisors"][ruled.over[place]]
        assert sum(p in supervisor["places"] for _, p in matching) == supervisor["capacity"]
        margin = max(ruled.ways_in(unassigned, applicant, place).values(), default=-1)
        assert margin <= 0
        assert obstacle.kind == ("supervisor tie" if margin == 0 else "supervisor")


def what_decided_the_tie(ruled, result, pair):
    """Compare the result with every stable matching that has the pair."""
    scores = [
        (-len(matching), ruled.policy_cost(matching))
        for matching in ruled.solutions("weak")
        if pair in matching
    ]
    if not scores:
        return "impossible"
    size, least = (level.value for level in result.levels)
    if min(scores) == (-size, least):
        return "lottery"
    return "size" if min(scores)[0] > -size else "choices"


def test_every_reason_is_true():
    seen = set()
    for seed in seeds(210):
        ruled = Ruled(("supervisors", "minimums", "closable")[seed % 3], seed)
        options = {"stability": "weak", "threads": 1, "time_limit": None}
        result = ipmatch.allocate(ruled.instance, lottery=seed, **options)
        if result.matching is None:
            continue
        view = ReportData(result).view
        wanted = [key for agent in view.market.left for key in view.wanted_entries(agent)]
        for key in wanted:
            [pair] = view.market.pair_names([key])
            obstacle = find_obstacle(view, key)
            check_obstacle(ruled, frozenset(result.matching), *pair, obstacle)
            seen.add(obstacle.kind)
            if obstacle.kind in ("tie", "supervisor tie"):
                verdict = result._record.ties[view.market.agents_named(pair)]
                assert verdict == what_decided_the_tie(ruled, result, pair)
                seen.add(verdict)
    assert seen >= {"excluded", "not listed", "full", "tie", "closed"}
    assert seen >= {"supervisor", "supervisor tie", "supervisor closed"}
    assert seen >= {"lottery", "size", "choices"}


def standing(ruled, a, matching):
    """The rank of the applicant's place or option, or None."""
    for members, tiers in ruled.groups.items():
        if a in members:
            option = tuple(map(dict(matching).get, members))
            return next((at for at, tier in enumerate(tiers) if option in tier), None)
    return ruled.rank[a].get(dict(matching)[a], 9) if a in dict(matching) else None


def effects_of_a_seat(ruled, limits, name, ours):
    """More placed, moved up and moved down, in each best matching that is nearest to ours."""
    limits[name] += 1
    stable = ruled.solutions("weak")
    limits[name] -= 1
    scores = {each: (-len(each), ruled.policy_cost(each), len(ours - each)) for each in stable}
    effects = set()
    for best in (each for each in stable if scores[each] == min(scores.values())):
        ranks = [(standing(ruled, a, ours), standing(ruled, a, best)) for a, _ in ours]
        up = sum(new is not None and new < old for old, new in ranks)
        down = sum(new is None or new > old for old, new in ranks)
        effects.add((len(best) - len(ours), up, down))
    return effects


@pytest.mark.parametrize("family", ["supervisors", "minimums", "groups", "closable"])
def test_what_would_help_is_true_and_misses_no_seat_that_places_more(family):
    seen = Counter()
    for seed in seeds(30):
        ruled = Ruled(family, seed)
        result = ipmatch.allocate(ruled.instance, lottery=seed, stability="weak", reasons=False)
        if result.matching is None:
            continue
        ours = frozenset(result.matching)
        effects = {p: effects_of_a_seat(ruled, ruled.seats, p, ours) for p in ruled.places}
        for name, terms in ruled.rules.get("supervisors", {}).items():
            effects[name] = effects_of_a_seat(ruled, terms, "capacity", ours)
        rows = {row["name"]: row for row in result.details["what_would_help"]}
        for name, row in rows.items():
            effect = (row["more_placed"], row["moved_up"], row["moved_down"])
            assert (effect in effects[name], row["proven"]) == (True, True)
            seen.update(key for key in ("more_placed", "moved_up") if row[key])
        helpful = {name for name in effects if any(more > 0 for more, _, _ in effects[name])}
        assert helpful <= set(rows) or all(row["more_placed"] > 0 for row in rows.values())
    assert len(seen) == 2


def test_the_cases_of_what_would_help(fault, course):
    flags = ("--id-column", "Email Address", "--priority", "marks.csv", "--lottery", 2026, "--json")
    rows = course("allocate", "responses.csv", "projects.csv", *flags).json["what_would_help"]
    helpful = {row["name"] for row in rows if row["more_placed"]}
    assert helpful == {"3D printing for tunnels", "Machine learning for wind turbines"}
    cli = fault("allocating/what-if-ignores-teams")
    (row,) = cli("allocate", *SHEETS, "--json").json["what_would_help"]
    assert (row["name"], row["wanted_by"], row["moved_up"]) == ("Lab", 2, 2)


def test_moved_up_counts_people(examples):
    result = ipmatch.allocate(*(examples / name for name in SHEETS), lottery=2026)
    row = next(row for row in result.details["what_would_help"] if row["name"] == "Robotics")
    assert (row["more_placed"], row["moved_up"], row["moved_down"]) == (1, 0, 0)


def test_an_allocation_that_is_not_proven_claims_no_gain(monkeypatch):
    from dataclasses import replace

    from ipmatch.allocating import tasks

    optimise = tasks.optimise

    def stopped_early(instance, options):
        return optimise(
            instance, options if options.is_auxiliary else replace(options, time_limit=0)
        )

    monkeypatch.setattr(tasks, "optimise", stopped_early)
    instance = ipmatch.generate("hospitals", 300, length=3, right_ties=0.7, seed=1)
    result = ipmatch.allocate(instance, lottery=1)
    assert (result.status, result.details["what_would_help"]) == ("feasible", [])
    assert "since the allocation is not proven best" in result_text(result)


def most_that_fit(ruled, matching, places):
    """How many strangers could be seated at these places, by trying every number at each."""
    ways = product(*(range(ruled.seats[p] + 1) for p in places))
    extras = (
        [(None, p) for p, n in zip(places, way, strict=True) for _ in range(n)] for way in ways
    )
    return max(len(extra) for extra in extras if ruled._is_within_limits([*matching, *extra]))


def waits_for(ruled, a, p, matching):
    if (a, p) not in ruled.pairs or (a, p) in matching:
        return False
    for members, tiers in ruled.groups.items():
        if a in members:
            better = tiers[: standing(ruled, a, matching)]
            return any(option[members.index(a)] == p for tier in better for option in tier)
    held = [ruled.rank[a].get(q, 9) for b, q in matching if b == a]
    return len(held) < ruled.wanted(a) or ruled.rank[a][p] < max(held)


def expected_cutoff(ruled, p, matching):
    holders = [a for a, q in matching - ruled.assigned if q == p]
    if sum(q == p for _, q in matching) < ruled.seats[p]:
        if ruled.is_closed(matching, p):
            return "closed"
        terms = ruled.rules.get("supervisors", {}).get(ruled.over.get(p))
        is_full = terms and sum(q in terms["places"] for _, q in matching) == terms["capacity"]
        return "supervisor full" if is_full else "none: not full"
    if not holders:
        return "all assigned"
    if any(p not in ruled.rank[a] for a in holders):
        return "full, with a seat that was not chosen"
    if len(ruled.right[p]) == 1:
        return "full; all ranked equally"
    last = max(at for at, tier in enumerate(ruled.right[p], 1) if set(tier) & set(holders))
    return f"its {last}.. choice"


@pytest.mark.parametrize("family", FAMILIES)
def test_the_figures_of_the_summary_and_the_workbook_are_true(family, tmp_path):
    book = tmp_path / "out.xlsx"
    for seed in seeds(24):
        ruled = Ruled(family, seed)
        result = ipmatch.allocate(ruled.instance, lottery=seed, place_everyone=seed % 3 == 0)
        if result.matching is None:
            continue
        matching = frozenset(result.matching)
        ipmatch.write_workbook(result, book)
        facts = dict(
            re.split("  +", line, maxsplit=1)
            for line in result_text(result).split("\n\n")[0].splitlines()
        )
        people = rows_of(book, "People")
        assert facts["Result"] == f"{len(dict(matching))} of {len(ruled.people)} placed"
        assert int(facts["Empty seats"].split()[0]) == most_that_fit(ruled, matching, ruled.places)
        counts = Counter(row["Choice"] for row in people if row["Place"])
        assert facts["Choices"] == "none" or counts == {
            label: int(count) for label, count in re.findall(r"(\w[\w ]*): (\d+)", facts["Choices"])
        }
        for row in people:
            a, p = row["Name"], row["Place"]
            if p in ruled.rank[a] and a in ruled.singles:
                assert p in ruled.left[a][int(row["Choice"][0]) - 1]

        tickets = dict(
            zip(ruled.people, tickets_of(market_of(ruled.instance), str(seed)), strict=False)
        )
        for row in rows_of(book, "Places"):
            p = row["Place"]
            waiting = [a for a in ruled.people if waits_for(ruled, a, p, matching)]
            waiting.sort(key=lambda a, p=p: (ruled.rank[p][a], tickets[a]))
            listed = [
                each["Name"] for each in rows_of(book, "Waiting lists") if each["Waiting for"] == p
            ]
            assert (listed, row["Waiting"]) == (waiting, len(waiting))
            assert row["Filled"] == sum(q == p for _, q in matching)
            assert row["Free"] == most_that_fit(ruled, matching, [p])
            assert re.fullmatch(expected_cutoff(ruled, p, matching), row["Cut-off"])
        for name, terms in ruled.rules.get("supervisors", {}).items():
            (row,) = (each for each in rows_of(book, "Supervisors") if each["Supervisor"] == name)
            own = sorted(a for a, p in matching if p in terms["places"])
            assert (row["Load"], row["Limit"]) == (len(own), terms["capacity"])
            assert sorted(re.findall(r"\w+", row["People"] or "")) == own


def test_a_cut_off_is_the_mark_and_the_lottery_number_of_the_last_one_admitted(course):
    flags = ("--priority", "marks.csv", "--policy", "lottery", "-o", "out.xlsx", "--lottery", 1)
    course("allocate", "responses.csv", "projects.csv", *flags)
    with open("marks.csv") as lines:
        marks = dict(line.strip().split(",") for line in lines)
    people = rows_of("out.xlsx", "People")
    full = [row for row in rows_of("out.xlsx", "Places") if row["Filled"] == row["Seats"]]
    for row in full:
        own = [each for each in people if each["Place"] == row["Place"]]
        mark, number = min(
            (int(marks[each["Email Address"]]), -each["Lottery number"]) for each in own
        )
        assert row["Cut-off"] in (f"mark {mark}", f"mark {mark}, lottery number {-number}")
    assert any("lottery number" in row["Cut-off"] for row in full)


def test_choices_have_one_numbering_as_written(fault):
    cli = fault("allocating/repeat-choice-numbers")
    outcome = cli("allocate", *SHEETS, "-o", "out.xlsx", "--report", "r.html", "--compare-policies")
    ann = rows_of("out.xlsx", "People")[0]
    assert "1st: 2, 4th: 1" in outcome.out
    assert "Ann  Mill  4th choice" in outcome.out
    assert re.search(r"best +3 +2 +4 ", outcome.out)
    assert ann["Choice"] == "4th"
    assert "3rd choice, Farm" in ann["Reason"]
    assert "Ann got Mill (4th choice)" in cli("explain", "out.xlsx", "Ann").out
    result = ipmatch.solve(ipmatch.read_sheets("form.csv", capacities="places.csv"))
    assert result.to_frame()["choice"].tolist() == [4, 1, 1]


def test_ranks_that_skip_a_number_are_shown_as_written(save):
    form = save("Name,Lab,Farm,Mill\nAnn,1,1,3\nBo,1,,\nCy,,1,\n", "form.csv")
    result = ipmatch.allocate(form, cells="ranks")
    assert result.to_frame()["choice"].tolist() == [3, 1, 1]


def test_a_supervisor_with_room_for_one_of_two_closed_places_has_that_ones_seats():
    places = {"p": 2, "q": 2}
    over = {"s": {"places": list(places), "capacity": 3}}
    instance = ipmatch.Instance.two_sided({"a": []}, None, places)
    result = ipmatch.allocate(instance.with_rules(supervisors=over, minimums=places))
    assert "2 that could be used" in result_text(result)
