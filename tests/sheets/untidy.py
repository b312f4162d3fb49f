"""A random market, written as a person might: in any layout and language, with clutter."""

import csv
import io
import random
from typing import NamedTuple

import ipmatch

PEOPLE = (
    "Ann Bo Cy Di Ed Flo Gus Hal Ida Jo Kit Lu Max Ned Oz Pia Quin Roy Sol Tia Uma Vic Wen "
    "Xia Yan Zoë"
)
PLACES = [
    ["Lab", "Farm", "Mill", "Total synthesis", "Solar cells", "Mean fields", "Bridges", "Media"],
    [f"Project {n}" for n in range(1, 9)],
    ["Lyon, France", "Graz", "Porto", "Oslo", "São Paulo", "Nice, France", "Cork", "Turku"],
    [f"P{n}" for n in range(101, 109)],
]


class Language(NamedTuple):
    name: str
    choice: str
    place: str
    seats: str
    mean: str
    total: str
    comment: str
    clock: str
    year: str


LANGUAGES = [
    Language(*words.split("|"))
    for words in (
        "Name|Choice {}|Project|Capacity|Average|Total|Comments|Timestamp|Year",
        "Student|Final year project: preference {}|Topic|Places|Mean|Sum|Why?|Start time|Age",
        "Your full name|Pick {} (of 12 on offer)|Title|Max. students|AVG|Totals|Notes|Date|GPA",
        "Name|{}. Wunsch|Thema|Plätze|Mittelwert|Summe|Bemerkung|Zeitstempel|Semester",
        "Opiskelija|Toive {}|Aihe|Paikkoja|Keskiarvo|Yhteensä|Lisätiedot|Aikaleima|Vuosi",
        "学生|第{}志愿|课题|名额|均值|共计|备注|提交时间|年份",
    )
]
ORDINALS = ["1st", "2nd", "3rd", "4th", "5th"]
SCALE = ["Keen", "Fine", "If needed", "Last resort", "Only just"]
LAYOUTS = ["choices"] * 4 + [
    "ranks",
    "scores",
    "grid",
    "qualtrics",
    "words",
    "long",
    "one cell",
    "pairs",
]


def draw(seed):
    """The sheets' texts, the options that a user would give, and the market that is meant."""
    rng = random.Random(seed)
    words, layout = rng.choice(LANGUAGES), rng.choice(LAYOUTS)
    places = rng.sample(rng.choice(PLACES), rng.randint(3, 8))
    people = rng.sample(PEOPLE.split(), rng.choice([3, 5, 8, 15, 26]))
    people = rng.choice(
        [
            people,
            [f"{p} {p[::-1].title()}son" for p in people],
            [f"s{7000 + 3 * n}" for n in range(len(people))],
        ]
    )
    most = rng.randint(2, min(5, len(places)))
    lists = {
        p: rng.sample(places, most if p == people[0] else rng.randint(1, most)) for p in people
    }
    columns, options = _columns(rng, layout, words, places, lists, most)
    if layout != "long":
        _add_clutter(rng, columns, words, people, layout)
    rows = [list(row) for row in zip(*columns, strict=True)]
    _add_margins(rng, rows, words, layout, places)
    texts, seats = {"left": _text(rng, rows)}, None
    if rng.random() < 0.65:
        seats = {place: rng.randint(1, 6) for place in places}
        texts["capacities"] = _text(rng, _places(rng, words, seats))
    right = None
    if seats and rng.random() < 0.3:
        marks = {(p, q): rng.randint(1, 9) for p in people for q in lists[p]}
        grid = [
            [words.name, *places],
            *([p, *(marks.get((p, q), "") for q in places)] for p in people),
        ]
        texts["right"] = _text(rng, grid if rng.random() < 0.5 else list(zip(*grid, strict=True)))
        options["right_cells"] = "scores"
        tiers = {
            q: [[p for p in people if marks.get((p, q)) == m] for m in range(9, 0, -1)]
            for q in places
        }
        right = {q: [tier for tier in tiers[q] if tier] for q in places}
    return texts, options, ipmatch.Instance.two_sided(lists, right, seats)


def _columns(rng, layout, words, places, lists, most):
    names = [words.name, *lists]

    def matrix(heading, value, blank=""):
        return [
            names,
            *(
                [
                    heading.format(q),
                    *(value(row.index(q)) if q in row else blank for row in lists.values()),
                ]
                for q in places
            ),
        ]

    def chosen(at):
        return [row[at] if at < len(row) else "" for row in lists.values()]

    if layout == "choices":
        titles = [words.choice.format(n + 1) for n in range(most)]
        if words is LANGUAGES[0]:
            titles = rng.choice(
                [titles, [f"{o} choice" for o in ORDINALS], ["Preferred project", *titles[1:]]]
            )
        return [names, *([titles[at], *chosen(at)] for at in range(most))], {}
    if layout == "pairs":
        ranks = (
            [f"Rank {at + 1}", *(most - at if c else "" for c in chosen(most - 1 - at))]
            for at in range(most)
        )
        picks = ([f"{words.place} {at + 1}", *chosen(most - 1 - at)] for at in range(most))
        return [names, *(c for pair in zip(picks, ranks, strict=True) for c in pair)], {}
    if layout == "one cell":
        return [
            names,
            [
                words.choice.format("").strip(),
                *("".join(f"{q};" for q in row) for row in lists.values()),
            ],
        ], {}
    if layout == "long":
        rows = [(p, q, at + 1) for p, row in lists.items() for at, q in enumerate(row)]
        return list(zip((words.name, words.place, "Rank"), *rows, strict=True)), {}
    if layout == "grid":
        return matrix("Rank the projects [{}]", lambda at: f"{ORDINALS[at]} choice"), {}
    if layout == "qualtrics":
        return matrix("Put these in order - {}", lambda at: at + 1), {"cells": "ranks"}
    if layout == "words":
        return matrix(rng.choice(["{}", "How keen? [{}]"]), SCALE.__getitem__, "Busy"), {
            "scale": " > ".join(SCALE)
        }
    value = (lambda at: at + 1) if layout == "ranks" else (lambda at: 9.5 - 2 * at)
    columns = matrix("{}", value)
    if rng.random() < 0.3:
        columns.append(
            [words.mean, *(_mean(row[1:]) for row in list(zip(*columns, strict=True))[1:])]
        )
    return columns, {"cells": layout}


def _mean(cells):
    numbers = [cell for cell in cells if isinstance(cell, int | float)]
    return f"{sum(numbers) / len(numbers):.2f}" if numbers else ""


def _add_clutter(rng, columns, words, people, layout):
    remarks = ["", "", "I would like to work with my hands, if that is possible", "none", "Thanks!"]
    before = [
        [words.clock, *(f"2026-03-{rng.randint(1, 28):02} 09:{n:02}" for n in range(len(people)))],
        ["E-mail", *(f"u{n}@example.org" for n in range(len(people)))],
        ["ID", *range(1, len(people) + 1)],
    ]
    after = [
        [words.comment, *(rng.choice(remarks) for _ in people)],
        [words.year, *(rng.choice([2025, 2026]) for _ in people)],
        ["Department", *(rng.choice(["Physics", "History"]) for _ in people)],
    ]
    for column in before:
        columns[:0] = [column] * (rng.random() < 0.35)
    columns += [column for column in after if rng.random() < 0.25]


def _add_margins(rng, rows, words, layout, places):
    if layout in ("ranks", "scores") and rng.random() < 0.3:
        cells = [
            _mean(column[1:]) if column[0] in places else "" for column in zip(*rows, strict=True)
        ]
        cells[rows[0].index(words.name)] = words.mean
        rows.append(cells)
    if rng.random() < 0.2:
        rows += [[], [rng.choice(["Note: two answers came in late", "* checked by the office"])]]
    if layout == "qualtrics":
        rows[:1] = [
            [f"Q{n}" for n in range(len(rows[0]))],
            rows[0],
            [f'{{"ImportId":"QID{n}"}}' for n in range(len(rows[0]))],
        ]
    elif rng.random() < 0.3:
        rows[:0] = rng.choice(
            [
                [["Project choices 2026", "Round 1"]],
                [["Valinnat"], []],
                [["Exported:", "2026-03-09"], []],
            ]
        )


def _places(rng, words, seats):
    columns = [[words.place, *seats], [words.seats, *seats.values()]]
    extras = [
        ["Room", *range(101, 101 + len(seats))],
        ["Max hours per week", *(rng.randint(8, 12) for _ in seats)],
        ["Contact", *(f"Dr {p}" for p in PEOPLE.split()[: len(seats)])],
    ]
    for column in extras:
        columns[rng.randint(0, len(columns)) : 0] = [column] * (rng.random() < 0.25)
    rows = [list(row) for row in zip(*columns, strict=True)]
    if rng.random() < 0.2:
        rows.append(
            [
                {words.place: words.total, words.seats: sum(seats.values())}.get(title, "")
                for title in rows[0]
            ]
        )
    return rows


def _text(rng, rows):
    csv.writer(stream := io.StringIO(), delimiter=rng.choice(",,;\t")).writerows(rows)
    return stream.getvalue()


def content(instance):
    """A market without the order of its agents, and without the places that nobody chose."""
    return {
        (side, name): (list(map(frozenset, tiers)), side == "right" and instance.capacity(name))
        for side, names in (("left", instance.left), ("right", instance.right))
        for name in names
        if (tiers := instance.preferences(name, side)) or side == "left"
    }
