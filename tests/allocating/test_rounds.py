"""Later rounds, held against enumeration, and the cases that an organiser meets."""

import csv
import random
import re
from collections import Counter
from pathlib import Path

import pytest
from markets import seeds
from ruled import FAMILIES, Ruled
from workbooks import move_by_hand, rows_of

import ipmatch
from ipmatch import Instance, NotApplicableError
from ipmatch.allocating import carry_out
from ipmatch.allocating.requests import Request
from ipmatch.market.clock import Clock
from ipmatch.market.policies import POLICIES

pytestmark = pytest.mark.usefixtures("quiet")
SHEETS = ("form.csv", "places.csv")
FIRST = ("--lottery", 1, "-o", "first.xlsx")


def later(instance, after, moves="up", policy="best", seed=1, **options):
    request = Request(
        policy=POLICIES[policy], lottery=seed, after=after, moves=moves, what_ifs=False, **options
    )
    return carry_out(instance, request, Clock())


class Round:
    """Today's market, and announced pairs that fit it or, with `shrunk`, may not."""

    def __init__(self, family, seed, folder, shrunk=False):
        self.ruled = ruled = Ruled(family, seed)
        rng = random.Random(seed)
        self.matchings = ruled.matchings()
        self.announced = set(rng.choice(self.matchings or [()]))
        if shrunk:
            lists = {a: [p for b, p in ruled.pairs if b == a] for a in ruled.singles}
            self.announced = {(a, rng.choice(lists[a])) for a in lists if lists[a]}
        self.old = {a: {p for b, p in self.announced if b == a} for a, _ in self.announced}
        self.new_people = {a for a in ruled.people if a not in self.old and rng.random() < 0.5}
        rows = [*sorted(self.announced), ("gone", ruled.places[0])]
        rows += [(a, "") for a in ruled.people if a not in {*self.old, *self.new_people}]
        self.file = folder / "announced.csv"
        self.file.write_text("left,right,choice\n" + "".join(f"{a},{p},\n" for a, p in rows))

    def ranks(self, a, matching):
        for members, tiers in self.ruled.groups.items():
            if a in members:
                option = tuple(map(dict(matching).get, members))
                return [at for at, tier in enumerate(tiers) if option in tier]
        return sorted(self.ruled.rank[a].get(p, 9) for b, p in matching if b == a)

    def keeps(self, a, matching, moves):
        if self.old[a] <= {p for b, p in matching if b == a}:
            return True
        old, new = self.ranks(a, self.announced), self.ranks(a, matching)
        is_no_worse = len(new) >= len(old) and all(n <= o for n, o in zip(new, old, strict=False))
        return moves == "up" and is_no_worse and new != old

    def lost(self, matching, moves):
        return {a for a in self.old if not self.keeps(a, matching, moves)}

    def claims(self, matching, protected, moves):
        """The wants of single applicants that no seat in `protected` stands in the way of."""
        ruled, free = self.ruled, matching - self.ruled.assigned
        staying = {a for a, _ in protected} if moves == "none" else ()
        return [
            (a, p)
            for a, p in ruled.pairs
            if a in ruled.singles and a not in staying and (a, p) not in free
            if ruled.wants(free, a, p) and not ruled.is_closed(matching, p)
            for b, margin in ruled.ways_in(free, a, p).items()
            if margin > 0 and not any(pair in protected for pair in free if pair[0] == b)
        ]

    def bystanders(self):
        """Those whose place and supervisor are within their limits as announced."""
        ruled = self.ruled
        load = Counter(p for _, p in self.announced | ruled.assigned)  # all of them could stay
        least = ruled.rules.get("minimums", {})
        fine = {p for p in load if least.get(p, 0) <= load[p] <= ruled.seats[p]}
        for terms in ruled.rules.get("supervisors", {}).values():
            if sum(load[p] for p in terms["places"]) > terms["capacity"]:
                fine -= set(terms["places"])
        return {a for a, p in self.announced if p in fine}

    def score(self, matching):
        ranks = sum(sum(self.ranks(a, matching)) for a in self.ruled.people)
        return -len(matching), ranks, len(self.announced - matching)


@pytest.mark.parametrize("moves", ["up", "none"])
@pytest.mark.parametrize("family", FAMILIES)
def test_every_guarantee_and_limit_is_kept_and_nobody_else_can_be_displaced(
    family, moves, tmp_path, cli
):
    for seed in seeds(30):
        case = Round(family, seed, tmp_path)
        result = later(case.ruled.instance, case.file, moves, seed=seed)
        assert (result.matching is not None) == bool(case.matchings)
        if result.matching is None:
            continue
        matching = frozenset(result.matching)
        assert matching in case.matchings
        assert case.lost(matching, moves) == set()
        if result.note is None:
            assert (
                case.claims(matching, {(a, p) for a, p in matching if a in case.old}, moves) == []
            )
        if seed % 3 == 0:
            ipmatch.write_workbook(result, book := tmp_path / "out.xlsx")
            assert cli("check", book, "--json").json["stable"] == result.stable
            assert ipmatch.allocate(book, reasons=False).matching == result.matching


@pytest.mark.parametrize("moves", ["up", "none"])
def test_it_is_the_best_in_which_only_the_announced_seats_are_protected(moves, tmp_path):
    checked = 0
    for seed in seeds(150):
        case = Round("supervisors", seed, tmp_path)
        if "minimums" in case.ruled.rules or not case.matchings:
            continue
        ruled = case.ruled
        del ruled.rules["supervisors"]
        ruled.over = {}
        rules = {
            name: ruled.rules[name] for name in ("assigned", "excluded") if name in ruled.rules
        }
        instance = Instance.two_sided(ruled.left, ruled.right, ruled.seats).with_rules(**rules)
        allowed = [
            each
            for each in ruled.matchings()
            if not case.lost(each, moves) and not case.claims(each, case.announced, moves)
        ]
        found = frozenset(later(instance, case.file, moves, seed=seed).matching)
        assert found in allowed
        assert case.score(found) == min(map(case.score, allowed))
        checked += 1
    assert checked > 50


@pytest.mark.parametrize("policy", ["best", "lottery", "improved-lottery"])
def test_with_supervisors_who_share_a_ranking_it_is_always_stable(policy):
    for seed in seeds(25):
        rng = random.Random(seed)
        places = [f"p{n}" for n in range(9)]
        lists = {f"a{n}": rng.sample(places, 4) for n in range(30)}
        marks = {a: rng.randint(1, 9) + 9 * (n > 23) for n, a in enumerate(lists)}
        over = {f"s{n}": {"places": places[n::3], "capacity": 6} for n in range(3)}

        def market(people, lists=lists, marks=marks, over=over, places=places):
            seats = dict.fromkeys(places, 3)
            form = Instance.two_sided({a: lists[a] for a in people}, None, seats)
            return form.with_rules(supervisors=over, priority={a: marks[a] for a in people})

        first = ipmatch.run("lottery", market(list(lists)[:24]), seed=seed)
        result = later(market(list(lists)[4:]), first, policy=policy, seed=seed)
        assert result.note is None
        old, new = dict(first.matching), dict(result.matching)
        assert all(
            lists[a].index(new[a]) <= lists[a].index(old[a]) for a in list(lists)[4:] if a in old
        )
        load = Counter(places.index(p) % 3 for p in new.values())
        for a, p in ipmatch.blocking_pairs(result.instance, result.matching):
            is_full = list(new.values()).count(p) == 3
            rivals = [
                b
                for b, q in new.items()
                if q == p or (not is_full and places.index(q) % 3 == places.index(p) % 3)
            ]
            assert is_full or load[places.index(p) % 3] == 6
            assert all(b in old or marks[b] >= marks[a] for b in rivals)


@pytest.mark.parametrize("moves", ["up", "none"])
@pytest.mark.parametrize("family", ["supervisors", "minimums", "closable"])
def test_as_few_as_possible_lose_their_guarantee_and_they_are_named(family, moves, tmp_path):
    losses = 0
    for seed in seeds(40):
        case = Round(family, seed, tmp_path, shrunk=True)
        if not case.matchings:
            continue
        result = later(case.ruled.instance, case.file, moves, seed=seed)
        matching = frozenset(result.matching)
        named = {each["name"] for each in result.details["changes"] if each["lost_guarantee"]}
        assert matching in case.matchings
        assert named == case.lost(matching, moves)
        bystanders = case.bystanders()
        lost = [case.lost(each, moves) for each in case.matchings]
        assert (len(named & bystanders), len(named)) == min(
            (len(each & bystanders), len(each)) for each in lost
        )
        if "minimums" not in case.ruled.rules:
            assert len(named) == min(map(len, lost))
        losses += len(named)
    assert losses


@pytest.mark.parametrize("family", FAMILIES)
def test_fewest_is_stable_for_today_with_the_fewest_moves(family, tmp_path):
    for seed in seeds(30):
        case = Round(family, seed, tmp_path, shrunk=family != "groups" and seed % 2)
        if stable := case.ruled.solutions("weak"):
            found = frozenset(later(case.ruled.instance, case.file, "fewest").matching)
            scores = {each: (len(case.announced - each), -len(each)) for each in stable}
            assert scores[found] == min(scores.values())


@pytest.mark.parametrize("moves", ["up", "none", "fewest"])
def test_the_changes_and_their_reasons_are_true(moves, tmp_path):
    seen = Counter()
    for seed in seeds(90):
        case = Round(("supervisors", "closable")[seed % 2], seed, tmp_path, shrunk=seed % 3 == 0)
        ruled = case.ruled
        result = later(ruled.instance, case.file, moves)
        if result.matching is None:
            continue
        old, new = dict(case.announced) | {"gone": ruled.places[0]}, dict(result.matching)
        changes = {each["name"]: each for each in result.details["changes"]}
        assert set(changes) == case.new_people | {
            a for a in {*old, *new} if old.get(a) != new.get(a)
        }
        for a, change in changes.items():
            assert (change["before"], change["after"]) == (old.get(a), new.get(a))
            if a in old and a in new:
                gain = ruled.rank[a].get(old[a], 9) - ruled.rank[a].get(new[a], 9)
                assert (
                    change["kind"] == ("moved", "moved up", "moved down")[(gain > 0) - (gain < 0)]
                )
            for reason in change["why"].split("; "):
                seen[check_reason(ruled, old, new, a, reason)] += 1
    assert set(seen) >= {"left", "free", "new", "withdrawn", "seats", "limit"}


def check_reason(ruled, old, new, a, reason):
    before = Counter(old.values())
    if found := re.fullmatch(
        r"(\w+(?:, \w+)*)(?: and \d more)? left (\w+)(, who supervises \w+)?", reason
    ):
        places = ruled.rules["supervisors"][found[2]]["places"] if found[3] else [found[2]]
        assert new[a] in places
        assert all(old[b] in places and new.get(b) not in places for b in found[1].split(", "))
        return "left"
    if reason == f"{new.get(a)} had a free seat":
        assert before[new[a]] < ruled.seats[new[a]]
        return "free"
    claims = Counter(p for b, p in {*old.items(), *ruled.assigned} if b != "gone")
    if found := re.fullmatch(r"(\w+) has only (\d) seats? to give", reason):
        assert claims[old[a]] > ruled.seats[found[1]] == int(found[2])
        return "seats"
    if found := re.fullmatch(r"(\w+) takes only (\d)", reason):
        supervisor = ruled.rules["supervisors"][found[1]]
        assert (
            sum(claims[p] for p in supervisor["places"]) > supervisor["capacity"] == int(found[2])
        )
        return "limit"
    if reason.startswith(f"{old.get(a)} is closed"):
        assert ruled.is_closed(new.items(), old[a])
        return "closed"
    kinds = {
        "was not in the announced allocation": ("new", a not in old),
        "is no longer in the sheets": ("withdrawn", a == "gone"),
        f"the organiser gave them {new.get(a)}": ("assigned", (a, new.get(a)) in ruled.assigned),
    }
    kind, is_true = kinds.get(reason, ("rules", reason.startswith(f"left {old.get(a)} so that")))
    assert is_true, reason
    return kind


@pytest.mark.parametrize("policy", ["best", "lottery"])
def test_the_same_sheets_change_nothing_and_a_free_seat_goes_down_the_waiting_list(course, policy):
    sheets = ("projects.csv", "--priority", "marks.csv")
    course("allocate", "responses.csv", *sheets, "--policy", policy, *FIRST)
    same = course("allocate", "responses.csv", *sheets, "--after", "first.xlsx", "--json").json
    assert (same["changes"], same["lottery"]) == ([], "1")
    place = "Robotic inspection of water networks"
    leaver = next(row for row in rows_of("first.xlsx", "People") if row["Place"] == place)
    waiting = [row for row in rows_of("first.xlsx", "Waiting lists") if row["Waiting for"] == place]
    lines = Path("responses.csv").read_text("utf-8").splitlines(keepends=True)
    Path("today.csv").write_text(
        "".join(x for x in lines if leaver["Email Address"] not in x), "utf-8"
    )
    found = course("allocate", "today.csv", *sheets, "--after", "first.xlsx", "--json").json
    (taker,) = (each for each in found["changes"] if each["after"] == place)
    marks = dict(csv.reader(Path("marks.csv").read_text().splitlines()))
    tied = [
        row["Name"]
        for row in waiting
        if marks[row["Email Address"]] == marks[waiting[0]["Email Address"]]
    ]
    assert taker["name"] in tied[: 1 if policy == "lottery" else None]
    assert taker["why"] == f"{leaver['Name']} left {place}"


def test_a_late_answer_displaces_nobody_and_everyone_keeps_their_choice_and_reason(fault):
    cli = fault("allocating/late-keeps-announced")
    first = cli("allocate", *SHEETS, *FIRST, "--json").json
    second = cli("allocate", "late.csv", "places.csv", "--after", "first.xlsx", "-o", "second.xlsx")
    people = rows_of("second.xlsx", "People")
    assert [[row["Name"], row["Place"]] for row in people] == [*first["pairs"], ["Di Vale", "Mill"]]
    assert [row["Choice"] for row in people] == ["1st", "2nd", "2nd", "2nd"]
    assert people[1]["Reason"].startswith("1st choice, Lab: is taken")
    assert [row["Name"] for row in rows_of("second.xlsx", "Changes")] == ["Di Vale"]
    assert "Choices      1st: 1, 2nd: 3" in second.out


def test_a_withdrawal(fault):
    cli = fault("allocating/withdrawal")
    cli("allocate", *SHEETS, *FIRST)
    command = ("allocate", "without.csv", "places.csv", "--after", "first.xlsx", "--json")
    changes = [(each["name"], each["kind"], each["why"]) for each in cli(*command).json["changes"]]
    assert changes == [
        ("Bo Hart", "moved up", "Ann Lee left Lab"),
        ("Cy Moss", "moved up", "Bo Hart left Farm"),
        ("Ann Lee", "withdrawn", "is no longer in the sheets"),
    ]
    staying = cli(*command, "--moves", "none", "-o", "second.xlsx").json
    assert [each["kind"] for each in staying["changes"]] == ["withdrawn"]
    assert "nobody moves" in cli("explain", "second.xlsx", "Bo Hart").out
    assert "--after first.xlsx" in cli(*command[:3], "--assigned", "first.xlsx").err


def test_the_places_of_a_workbook_give_out_only_the_free_seats(fault):
    cli = fault("allocating/second-round-overfills")
    cli("allocate", *SHEETS, *FIRST)

    def pairs(form, *flags):
        return cli("allocate", form, "first.xlsx#Places", "--strict", "--json", *flags).json[
            "pairs"
        ]

    assert (
        pairs("round2.csv")
        == pairs("round2.csv", "--seats-column", "Free")
        == [["Di Vale", "Mill"]]
    )
    assert pairs("round2.csv", "--seats-column", "Seats") == [["Di Vale", "Lab"]]
    assert len(pairs("form.csv")) == 3
    alone = cli("allocate", "round2.csv", "places.csv", "--after", "first.xlsx")
    assert "3 of the 3 who had a place are not in today's form" in alone.err


def test_the_places_of_a_workbook_follow_changes_by_hand_and_tell_namesakes_apart(fault):
    cli = fault("allocating/second-round-overfills")
    cli("allocate", *SHEETS, *FIRST)
    Path("round2.csv").write_text(
        "Email,Name,Choice 1,Choice 2\nlee@uni.example,Ann Lee,Lab,Mill\n"
    )
    command = ("allocate", "round2.csv", "first.xlsx#Places", "--json")
    assert cli(*command).json["pairs"] == [["Ann Lee", "Mill"]]
    move_by_hand("first.xlsx", {"Bo Hart": "Mill"})
    assert cli(*command).json["pairs"] == []


def test_the_places_of_a_workbook_keep_the_supervisors_limits(fault):
    cli = fault("allocating/supervisor-full-not-shown")
    cli("allocate", *SHEETS, *FIRST)
    Path("round2.csv").write_text("Name,First choice,Second choice\nDi,Lab,Farm\n")
    assert cli("allocate", "round2.csv", "first.xlsx#Places", "--json").json["pairs"] == []


def test_a_second_round_for_the_unplaced_with_new_lists(cli, save, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("Place,Seats\nLab,1\nFarm,1\n", "places.csv")
    save(form := "Name,Choice 1,Choice 2\nAnn,Lab,\nBo,Lab,\n", "form.csv")
    ((winner, _),) = cli("allocate", *SHEETS, *FIRST, "--json").json["pairs"]
    loser = "Bo" if winner == "Ann" else "Ann"
    save(f"{form}{loser},Lab,Farm\n", "form.csv")
    found = cli("allocate", *SHEETS, "--resubmissions", "last", "--after", "first.xlsx", "--json")
    (change,) = found.json["changes"]
    assert (change["name"], change["why"]) == (loser, "has a new list; Farm had a free seat")


def test_the_lowest_mark_loses_a_seat_that_has_gone():
    def market(lab, **rules):
        form = Instance.two_sided(dict.fromkeys("abc", ("Lab", "Farm")), None, {"Lab": lab})
        return form.with_rules(**rules)

    marks = {"a": 2, "b": 1, "c": 3}
    first = ipmatch.allocate(market(3, priority=marks))
    (change,) = later(market(2, priority=marks), first).details["changes"]
    assert (change["name"], change["after"], change["lost_guarantee"]) == ("b", "Farm", True)
    assert change["why"] == "Lab has only 2 seats to give; Farm had a free seat"
    for seed in range(6):  # without marks, the last in the lottery's order does
        (change,) = later(market(2), first, seed=seed).details["changes"]
        assert (change["name"], "Farm") in ipmatch.run("lottery", market(2), seed=seed).matching


def test_someone_whose_place_has_gone_keeps_their_guarantee_by_a_better_one():
    old = {"a": ["x", "y", "z"], "b": ["y", "z"], "c": ["x"]}
    first = ipmatch.allocate(Instance.two_sided(old, None, {"y": 2}), forced=[("a", "y")])
    today = Instance.two_sided(
        {"a": ["x", "z"], "b": ["z"], "d": ["x"]}, {"x": ["d", "a"], "z": ["a", "b"]}
    )
    changes = {each["name"]: each for each in later(today, first).details["changes"]}
    assert [(changes[a]["kind"], changes[a]["lost_guarantee"]) for a in "ab"] == [
        ("moved up", False),
        ("moved down", True),
    ]
    assert changes["b"]["why"].startswith("y is no longer offered")


def test_seats_given_by_hand_or_to_those_left_over_are_kept(fault):
    cli = fault("allocating/roster")
    roster = ("--roster", "roster.csv")
    first = cli("allocate", *SHEETS, *roster, "--place-everyone", *FIRST, "--json").json
    again = cli("allocate", *SHEETS, *roster, "--after", "first.xlsx", "--json").json
    assert (again["pairs"], again["not_chosen"]) == (first["pairs"], [["Di Vale", "Mill"]])
    assert "made with a roster" in cli("allocate", *SHEETS, "--after", "first.xlsx").err
    move_by_hand("first.xlsx", {"Bo Hart": "Mill", "Cy Moss": "Farm"})
    again = cli("allocate", "first.xlsx", "--after", "first.xlsx", "-o", "next.xlsx", "--json").json
    assert ["Bo Hart", "Mill"] in again["not_chosen"]
    assert cli("check", "next.xlsx").code == 0
    move_by_hand("first.xlsx", {"Bo Hart": "Mil"})
    error = cli("allocate", *SHEETS, "--after", "first.xlsx").err
    assert "line 3: there is no place 'Mil'; did you mean 'Mill'?" in error


@pytest.mark.parametrize("moves", ["up", "fewest"])
def test_the_earlier_answer_of_someone_who_is_only_on_the_roster_stands(course, moves):
    flags = ("projects.csv", "--priority", "marks.csv", "--roster", "roster.csv")
    course("allocate", "responses.csv", *flags, "--policy", "lottery", *FIRST)
    header, *rows = Path("responses-later.csv").read_text("utf-8").splitlines(keepends=True)
    Path("own.csv").write_text(header + "".join(rows[-2:]), "utf-8")
    Path("all.csv").write_text(
        Path("responses.csv").read_text("utf-8") + "".join(rows[-2:]), "utf-8"
    )
    Path("projects.csv").write_text(
        Path("projects.csv").read_text("utf-8").replace(",6,", ",5,"), "utf-8"
    )
    flags += ("--after", "first.xlsx", "--moves", moves, "--policy", "best")
    own = course("allocate", "own.csv", *flags, "-o", "own.xlsx")
    course("allocate", "all.csv", *flags, "--resubmissions", "last", "-o", "all.xlsx")
    assert "the earlier answer stands for 143 people" in own.err

    def content(file, title):
        rows = (
            {key: row[key] for key in row if key not in ("Name", "Reason")}
            for row in rows_of(file, title)
        )
        return sorted(map(str, rows))

    for title in ("People", "Waiting lists"):
        assert content("own.xlsx", title) == content("all.xlsx", title)


def test_an_earlier_answer_stands_with_its_number_of_places_and_its_rank(
    cli, save, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    header = "Name,Places wanted,Choice 1,Choice 2\n"
    save(f"{header}Ann,2,Lab,Farm\nBo,1,Lab,\n", "form.csv")
    save("Place,Seats\nLab,2\nFarm,1\n", "places.csv")
    save("Name,Rank\nAnn,1\nBo,2\nCy,3\n", "all.csv")
    flags = ("--roster", "all.csv", "--priority", "all.csv", "--json")
    cli("allocate", *SHEETS, *flags, *FIRST)
    save(f"{header}Cy,1,Farm,Lab\n", "form.csv")
    save("Place,Seats\nLab,1\nFarm,1\n", "places.csv")
    found = cli("allocate", *SHEETS, *flags, "--after", "first.xlsx", "--moves", "fewest").json
    assert found["pairs"] == [["Ann", "Lab"], ["Ann", "Farm"]]


def test_an_earlier_answer_stands_with_its_team_and_its_vetoes(cli, save, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    header = "Name,Team,Choice 1,Choice 2\n"
    save(f"{header}Ann,T,Lab,Farm\nBo,T,Lab,Farm\nCy,,Lab,Farm\n", "form.csv")
    save("Place,Seats\nLab,1\nFarm,3\n", "places.csv")
    cli("allocate", *SHEETS, "--exclude", "Cy", "Lab", *FIRST)
    save(f"{header}Di,,Farm,\n", "form.csv")
    save("Name\nAnn\nBo\nCy\nDi\n", "roster.csv")
    found = cli(
        "allocate", *SHEETS, "--roster", "roster.csv", "--after", "first.xlsx", "--json"
    ).json
    assert [(each["name"], each["after"]) for each in found["changes"]] == [("Di", None)]


def test_people_are_followed_by_address_and_id_when_their_names_change(fault):
    cli = fault("allocating/explain-wrong-student")
    cli("allocate", *SHEETS, *FIRST)
    form = Path("form.csv").read_text()

    def changes(text, *flags):
        Path("today.csv").write_text(text)
        outcome = cli(
            "allocate", "today.csv", "places.csv", "--after", "first.xlsx", "--json", *flags
        )
        return [(each["name"], each["kind"]) for each in outcome.json["changes"]], outcome.err

    assert changes(form.replace("Bo Hart", "Robert Hart"))[0] == []
    assert changes(form, "--id-column", "Email")[0] == []
    without_namesake = "".join(line for line in form.splitlines(True) if "s1063" not in line)
    assert changes(without_namesake, "--moves", "none")[0] == [
        ("Ann Lee (s1063@uni.example)", "withdrawn")
    ]
    found, warnings = changes(form.replace("s1021", "s2000"), "--moves", "none")
    assert found == [("Bo Hart", "new"), ("Bo Hart", "withdrawn")]
    assert "has another e-mail address or id" in warnings


def test_a_relative_with_the_same_address_inherits_nothing(cli, save, tmp_path):
    header = "Email,Name,Student number,Choice 1,Choice 2\nfox@x.example,Cy Fox,2410009,Farm,\n"
    first = save(f"{header}ray@x.example,Amy Ray,2410001,Lab,Farm\n", "first.csv")
    today = save(f"{header}ray@x.example,Ben Ray,2410002,Lab,Farm\n", "today.csv")
    cli("allocate", first, "-o", tmp_path / "first.xlsx")
    changes = cli("allocate", today, "--after", tmp_path / "first.xlsx", "--json").json["changes"]
    assert [each["kind"] for each in changes] == ["new", "withdrawn"]


def test_a_decision_that_is_not_repeated_and_a_new_name_get_a_warning(fault):
    cli = fault("allocating/withdrawal")
    cli("allocate", *SHEETS, "--exclude", "Ann Lee", "Lab", *FIRST)
    again = cli("allocate", *SHEETS, "--exclude", "Cy Moss", "Mill", "--after", "first.xlsx")
    assert "were excluded then, and are not today: 'Ann Lee' with 'Lab'" in again.err
    for file in map(Path, SHEETS):
        file.write_text(file.read_text().replace("Lab", "Laboratory"))
    assert "if a place was only renamed" in cli("allocate", *SHEETS, "--after", "first.xlsx").err


def test_a_growing_team_or_a_closing_place_displaces_no_bystander():
    seats = {"p": 2, "q": 2}
    first = ipmatch.allocate(Instance.two_sided({"a": ["p", "q"], "c": ["p"]}, None, seats))
    form = Instance.two_sided({"a": ["p", "q"], "b": ["p", "q"], "c": ["p"]}, None, seats)
    today = form.with_rules(teams=[["a", "b"]], priority={"a": 3, "b": 3, "c": 1})
    assert dict(later(today, first).matching) == {"a": "q", "b": "q", "c": "p"}

    def course(people):
        lists = {**{one: ["big"] for one in people}, "d": ["solo", "big"]}
        return Instance.two_sided(lists, None, {"big": 3}).with_rules(minimums={"big": 3})

    assert later(course("ab"), ipmatch.allocate(course("abc"))).matching.pairs == (("d", "solo"),)


def test_someone_who_has_to_move_jumps_no_more_of_the_queue_than_they_must():
    def market(seats):
        lists = {"a": [p for p in "pqg" if p in seats], "w": ["p"], "u": ["q"], "v": ["q"]}
        marks = {"a": 1, "w": 2, "u": 3, "v": 3}
        return Instance.two_sided(lists, None, seats).with_rules(priority=marks)

    first = ipmatch.allocate(market({"p": 0, "q": 2, "g": 1}))
    assert {("a", "q"), ("w", "p")} <= set(later(market({"p": 1, "q": 3}), first).matching)


def test_a_supervisors_ranking_decides_who_stays_under_a_lower_limit():
    def market(limit):
        over = {"s": {"places": ["p", "q"], "capacity": limit}}
        form = Instance.two_sided({"a": ["p"], "b": ["q"]})
        return form.with_rules(supervisors=over, priority={"a": 1, "b": 2})

    first = ipmatch.allocate(market(2))
    assert {later(market(1), first, seed=seed).matching.pairs for seed in range(6)} == {
        (("b", "q"),)
    }


def test_nobody_moves_up_if_that_would_close_a_place_on_someone_else():
    def market(seats):
        form = Instance.two_sided({"a": ["q", "p"], "b": ["r", "p"], "c": ["r"]}, None, seats)
        return form.with_rules(minimums={"p": 2}, priority={"a": 1, "b": 1, "c": 2})

    result = later(
        market({"p": 2, "q": 1, "r": 1}), ipmatch.allocate(market({"p": 2, "q": 0, "r": 0}))
    )
    assert dict(result.matching) == {"a": "p", "b": "p", "c": "r"}
    assert result.note.startswith("no stable allocation keeps the announced places")


def test_guarantees_hold_without_stability_too():
    def market(lists):
        form = Instance.two_sided({"a": ["shut", "p", "q"], **lists}, None, {"shut": 0})
        return form.with_rules(wanted={"a": 2})

    result = later(market({"b": ["p"]}), ipmatch.allocate(market({})), stability="none")
    assert result.matching.pairs == (("a", "p"), ("a", "q"))


@pytest.mark.parametrize("moves", ["up", "none"])
def test_a_couple_that_loses_one_place_gets_an_option_that_it_listed(moves):
    def market(options):
        form = Instance.two_sided({"a": [], "b": []}, None, {p: 1 for one in options for p in one})
        ranked = Instance.two_sided(
            {"a": [], "b": []}, {p: [["a", "b"]] for p in (*form.right, "p")}
        )
        return ranked.with_rules(couples={("a", "b"): options})

    first = ipmatch.allocate(market([("p", "q"), ("r", "s")]))
    changes = later(market([("r", "s")]), first, moves).details["changes"]
    found = [(each["after"], each["kind"], each["lost_guarantee"]) for each in changes]
    assert found == [("r", "moved down", True), ("s", "moved down", True)]


def test_with_several_places_each_the_fewest_people_lose_their_guarantee():
    def market(seats):
        right = {"p": ["a", "b"], "q": ["b", "a"]}
        form = Instance.two_sided(
            dict.fromkeys("ab", ("p", "q")), right, dict.fromkeys("pq", seats)
        )
        return form.with_rules(wanted=2)

    changes = later(market(1), ipmatch.allocate(market(2))).details["changes"]
    assert [each["kind"] for each in changes] == ["lost place"]


def test_fewest_keeps_no_seat_that_the_place_now_refuses():
    first = ipmatch.allocate(Instance.two_sided({"a": ["p", "q"]}))
    today = Instance.two_sided({"a": ["p", "q"]}, {"p": [], "q": ["a"]})
    assert later(today, first, "fewest").matching.pairs == (("a", "q"),)


def test_todays_decisions_go_before_a_guarantee():
    instance = Instance.two_sided(dict.fromkeys("ab", ("x", "y")))
    first = ipmatch.allocate(instance, forced=[("a", "x")])
    for today, options, why in (
        (instance.with_rules(excluded=[("a", "x")]), {}, "the organiser ruled out x"),
        (instance.with_rules(assigned=[("a", "y")]), {}, "the organiser gave them y"),
        (instance, {"forbidden": [("a", "x")]}, "the organiser ruled out x"),
        (instance, {"forced": [("a", "y")]}, "the organiser gave them y"),
    ):
        lost, gained = later(today, first, **options).details["changes"]
        assert (lost["name"], lost["lost_guarantee"], gained["kind"]) == ("a", True, "moved up")
        assert lost["why"].startswith(why)


def test_what_a_later_round_cannot_honour_is_refused():
    instance = Instance.two_sided({"a": ["x"]})
    first = ipmatch.allocate(instance, policy="lottery")
    with pytest.raises(NotApplicableError, match="lottery cannot honour --moves fewest"):
        ipmatch.allocate(instance, after=first, moves="fewest")
    with pytest.raises(NotApplicableError, match="egalitarian cannot honour --moves up"):
        ipmatch.allocate(instance, after=first, objective="egalitarian")
