"""Open questions: when they arise, where they show, and how they are answered."""

import os
import pickle
import subprocess
import sys

import pytest
from markets import seeds
from sheets.answering import attempt
from sheets.test_sheets import workbook
from sheets.untidy import content, draw

import ipmatch

PLACES = "Place,Seats\nLab,2\nFarm,2\nMill,2\n"
HEADER = "Name,Choice 1,Choice 2\n"
BODY = "Ann,Lab,Farm\nBo,Farm,Mill\nCy,Mill,Lab\n"
UNSURE = "Name,Green,Blue\n" + BODY
RANKS = "".join(f"s{n},{1 + n % 3},{1 + (n + 1) % 3},{1 + (n + 2) % 3}\n" for n in range(6))
SEATS = {"seats": 9}

# By a part of the question: the sheets, and any other options.
GUESSES = {
    "nothing confirms the role of 'Blue'": {"left": UNSURE},
    "nothing confirms the role of 'Week 1'": {"left": "Name,Week 1,Week 2\n" + BODY},
    "role of 'Not this one'": {"left": "Name,Choice 1,Not this one\n" + BODY},
    "named by one person only": {
        "left": HEADER + "".join(f"s{n},a{n},b{n}\n" for n in range(4)),
    },
    "the places are '1', '2', '3'": {"left": "Name,Pref 1,Pref 2,Pref 3\n" + RANKS, **SEATS},
    "the places are 'yes', 'no'": {"left": HEADER + "Ann,yes,no\nBo,no,yes\n"},
    "the people are 1, 2, 3": {"left": "1,Lab,Farm\n2,Lab,Farm\n3,Farm,Lab\n"},
    "no choices: 'Di'": {"left": HEADER + BODY + "Di,No preference,\n"},
    "name of a count: 'Capacity'": {"left": HEADER + BODY + "Capacity,Lab,\n"},
    "what is the row 'Capacity'": {
        "left": "Name,Lab,Farm\nCapacity,2,3\nAnn,1,2\nBo,2,1\n",
        "cells": "scores",
    },
    "unlike the other rows: 'Firsts'": {
        "left": "Name,Lab,Farm,Mill\n" + RANKS + "Firsts,2,2,2\n",
        "cells": "ranks",
        **SEATS,
    },
    "9 people want 2 places": {"left": HEADER + "".join(f"s{n},Lab,Farm\n" for n in range(9))},
    "'Mark' numbers the people": {
        "left": HEADER + BODY,
        "priority": "Name,Mark\nAnn,1\nBo,3\nCy,2",
    },
    "'Zeit' could run": {"left": HEADER + BODY, "priority": "Name,Zeit\nAnn,7\nBo,9\nCy,8\n"},
    "no heading says seats": {
        "left": HEADER + BODY,
        "capacities": "Place,Head,Band\nLab,Kim,2\nFarm,Kim,1\nMill,Lee,2\n",
    },
    "no heading says seats; which": {
        "left": HEADER + BODY,
        "capacities": "Ort,Xy\nLab,6\nFarm,7\nMill,7",
    },
    "seats to give out": {
        "left": HEADER + BODY,
        "capacities": "Place,Seats,A,B\nLab,3,1,2\nFarm,2,0,2\nMill,4,3,1\n",
    },
    "'How many siblings?' count": {
        "left": "Name,How many siblings?,Choice 1\nAnn,2,Lab\nBo,1,Lab\n"
    },
    "'Year of study' may be no place": {
        "left": "Name,Year of study,Lab,Farm\nAnn,2,1,3\nBo,1,3,2\n",
        "cells": "scores",
    },
    "do not look like ranks": {
        "left": "Name,Lab,Farm\nAnn,1,2\nBo,2,1\n",
        "right": "Name,Lab,Farm\nAnn,60,71\nBo,55,80\n",
        "cells": "ranks",
    },
    "column B looks like a count": {"left": "s1,1,1,2,3\ns2,2,3,2,4\ns3,1,4,3,1\ns4,2,2,1,4\n"},
    "differ in more than their choices": {
        "left": "Who,Kin,Choice 1\nAnn,Ash,Lab\nAnn,Birch,Farm\nBo,Ash,Lab\n",
        "resubmissions": "last",
    },
    "differ in more": {
        "left": "Email,Name,Choice 1\np@example.org,Ann Ash,Lab\np@example.org,Tom Ash,Farm\n",
        "resubmissions": "last",
    },
    "the numbers in 'Rating'": {"left": "Name,Place,Rating\nA,x,1\nA,y,2\nB,y,1\nB,x,2\n"},
    "the numbers in 'Score'": {"left": "Name,Place,Score\nA,x,2\nA,y,1\n", "cells": "ranks"},
    "role of 'Choice 2 (never)'": {"left": "Name,Choice 1,Choice 2 (never)\n" + BODY},
    "role of 'Place'": {"left": ",Wish,Refuse\nName,Place,Place\n" + BODY, "capacities": PLACES},
    "no choices: 'Eve'": {"left": f"{HEADER}Class A,,\nDi,Lab,\nClass B,,\n{BODY}Eve,,\n"},
    "no choices: 'Flo'": {"left": HEADER + BODY + "Test,Lab,\nFlo,,\n", "skip_rows": "5"},
    "places are '1', '2', '3'; is": {
        "left": "Name,Rate project 1,Rate project 2,Rate project 3\n" + RANKS,
        "capacities": "Project,Seats\n1,2\n2,2\n3,2\n",
    },
    "which column has them": {"left": HEADER + BODY, "capacities": "Lab,101\nFarm,102\nMill,103\n"},
    "nothing confirms the role of 'Blue';": {
        "left": UNSURE,
        "right": "Name,Lab,Farm,Mill\nAnn,9,8,\nBo,,7,9\nCy,7,,8\n",
        "cells": "scores",
    },
    "'Status' is 'Withdrawn' in 1 row": {
        "left": "Name,Choice 1,Status\nAnn,Lab,OK\nBo,Lab,Withdrawn\nCy,Farm,OK\n"
    },
    "'is_active' is 'f' in": {"left": "Name,Choice 1,is_active\nAnn,Lab,t\nBo,Lab,f\n"},
    "the highest number is best": {
        "left": "Name,Rate (2 = best) [Lab],Rate (2 = best) [Farm]\nAnn,1,2\nBo,2,1\n",
        "cells": "ranks",
    },
    "'Ikä' may be no place": {
        "left": "Name,Ikä,Lab,Farm\nA,14,1,3\nB,15,3,2\nC,14,2,2\n",
        "cells": "scores",
    },
    "'deleted_at' is filled": {"left": "Name,Choice 1,deleted_at\nAnn,Lab,\nBo,Lab,2026-05-03\n"},
    "by which column does the form": {
        "left": HEADER + "Ann,1,2\nBo,2,3\n",
        "capacities": "ID,List number,Seats\n1,2,1\n2,3,1\n3,1,2\n",
    },
    "has the seats to give out": {
        "left": HEADER + BODY,
        "capacities": PLACES.replace("Seats", "Max teams"),
    },
    "head each column": {"left": RANKS, **SEATS},
    "who chooses what": {"left": "a,b,score\nx,p,3\nx,q,9\nx,r,4\ny,p,2\ny,q,7\ny,r,1\n"},
    "which column has the names": {"left": "Choice 1,Etu,Suku\nLab,Ann,Ash\nLab,Bo,Birch\n"},
    "has the names": {
        "left": "Who,Phone,Lab,Farm\n31,07-895,1,2\n37,07-343,2,1\n",
        "capacities": PLACES,
        "cells": "ranks",
    },
    "no choices: 'Di';": {"left": ",Ann,Bo,Di\n1st,Lab,Farm,\n2nd,Farm,Lab,\n"},
    "'Desks' may be no place": {
        "left": "Area,Desks,Ann,Bo,Cy\nLab,2,1,2,4\nFarm,2,2,1,3\nMill,2,3,4,1\nZoo,1,4,3,2\n",
        "capacities": PLACES + "Zoo,1\n",
        "cells": "ranks",
    },
    "the rank 99": {"left": "Name,Lab,Farm\nAnn,1,99\nBo,2,1\n", "cells": "ranks"},
    "role of 'Skills'": {"left": 'Name,Q,Skills\nAnn,Lab,"C, Go"\nBo,Zoo,"R, C"\nCy,Lab,"Go, R"\n'},
    "role of 'Extra'": {
        "left": "Name,Choice 1,Extra\nAnn,Lab,Frm\nBo,Farm,Mll\nCy,Mill,Lab\n",
        "capacities": PLACES,
    },
}
REFUSALS = {
    "nobody has a choice": {"left": HEADER + "Ann,,\nBo,,\n"},
    "role of 'Extra'": {
        "left": "Name,Choice 1,Choice 2,Extra\nAnn,Lab,Farm,Mill\nBo,Mill,Lab,Farm\n"
    },
    "--id-column 1,2": {"left": "Who,Kin,Choice 1\nAnn,Ash,Lab\nAnn,Birch,Farm\nBo,Ash,Lab\n"},
    "--value-column 0": {"left": "Name,Project\nAnn,Lab\nAnn,Farm\nBo,Lab\n", "capacities": PLACES},
    "--right-cells ranks": {
        "left": HEADER + BODY,
        "right": "Name,Lab,Farm,Mill\nAnn,1,2,3\nBo,2,1,1\n",
    },
    "--right-blanks last": {
        "left": HEADER + BODY,
        "right": "Place,Choice 1,Room\nLab,,1\nFarm,,2\nMill,,3\n",
    },
    "--zeros unacceptable": {"left": "Name,Lab,Farm\nAnn,1,0\n", "cells": "ranks"},
}


@pytest.fixture
def saved(save):
    def with_files(options):
        sheets = {"left", "right", "capacities", "priority"} & set(options)
        return options | {name: save(options[name], f"{name}.csv") for name in sheets}

    return with_files


def assert_stating_the_guesses_changes_nothing(options):
    guessed, questions, _ = attempt(options)
    for _ in range(len(questions)):
        taken = questions[0]["options"][0]
        assert taken["taken"]
        options = options | taken["arguments"]
        stated, questions, error = attempt(options)
        assert stated is not None, error
        if "id_column" not in taken["arguments"]:  # it may give the same people other names
            assert stated == guessed
        if not questions:
            break
    assert questions == []


@pytest.mark.parametrize("text", GUESSES)
def test_a_guess_is_a_question_that_its_first_answer_closes(text, saved):
    options = saved(GUESSES[text])
    instance, questions, error = attempt(options)
    assert instance is not None, error
    assert text in questions[0]["question"]
    assert attempt(options | {"strict": True}).questions == questions
    assert attempt(options | {"strict": True}).instance is None
    assert_stating_the_guesses_changes_nothing(options)


@pytest.mark.parametrize("text", REFUSALS)
def test_without_a_likelier_answer_nothing_is_read(text, saved):
    options = saved(REFUSALS[text])
    instance, questions, error = attempt(options)
    assert instance is None
    assert text in error
    for answer in questions[0]["options"]:
        assert not answer["taken"]
        if answer["complete"] and "cells" not in answer["flags"]:
            assert attempt(options | answer["arguments"]).instance is not None


def test_an_untidy_sheet_with_its_seats_seldom_raises_a_question(saved):
    asked = []
    for seed in seeds(400):
        texts, options, meant = draw(seed)
        options = saved(texts | options)
        instance, questions, _ = attempt(options)
        if "capacities" in texts:
            asked.append(bool(questions))
        if instance is not None and questions:
            assert content(instance) == content(meant)
            assert_stating_the_guesses_changes_nothing(options)
    assert sum(asked) < 0.03 * len(asked)


def test_a_question_is_a_warning_and_comes_first_in_every_account(cli, save, tmp_path):
    form = save(UNSURE.replace("Blue", "<b>"), "form.csv")
    outcome = cli("allocate", form, "--report", tmp_path / "r.html", "-o", tmp_path / "o.xlsx")
    assert outcome.code == 0
    assert "warning: open question" in outcome.err
    page = (tmp_path / "r.html").read_text()
    assert page.index("Open questions") < page.index("&lt;b&gt;") < page.index("Status")
    assert cli("inspect", form).out.startswith("Open question")
    assert cli("inspect", save(HEADER + BODY, "clean.csv"), "--json").json["questions"] == []


@pytest.mark.parametrize(
    "command", ["allocate", "solve", "inspect", "enumerate", "compare", "run kiraly"]
)
def test_strict_makes_a_question_an_error(command, cli, save):
    form = save(UNSURE, "form.csv")
    outcome = cli(*command.split(), form, "--strict")
    assert (outcome.code, outcome.out) == (2, "")
    assert "warning: open question" not in outcome.err
    assert cli(*command.split(), form, "--strict", "--columns", "2,3").code == 0


def test_strict_covers_rule_sheets_beside_an_instance_file(cli, save):
    market = save("[left]\nAnn: Lab\nBo: Lab\n[right]\nLab: Ann ~ Bo\n")
    arguments = ("solve", market, "--priority", save("Name,Turn\nAnn,2\nBo,1\n", "p.csv"), "--json")
    assert cli(*arguments).json["pairs"] == [["Bo", "Lab"]]
    assert cli(*arguments, "--strict").code == 2
    assert cli(*arguments, "--strict", "--priority-first", "highest").json["pairs"] == [
        ["Ann", "Lab"]
    ]


def test_an_instance_file_without_a_choice_is_a_question(save):
    path = save("[left]\nAnn:\n[right]\nLab:\n")
    with pytest.raises(ipmatch.InputError, match="nobody has a choice") as caught:
        ipmatch.read(path, strict=True)
    assert pickle.loads(pickle.dumps(caught.value)).questions == caught.value.questions
    assert ipmatch.read(path, "text", strict=True).left == ("Ann",)


def test_a_preflib_file_is_checked_too(cli, save):
    header = "# NUMBER ALTERNATIVES: 2\n# ALTERNATIVE NAME 1: a\n# ALTERNATIVE NAME 2: b\n"
    crowded = save(header + "9: 1,2\n", "crowded.soi")
    assert "9 people want 2 places" in cli("solve", crowded, "--strict").err
    assert len(cli("solve", crowded, "--strict", "--seats", "5", "--json").json["pairs"]) == 9
    blank = cli("solve", "--left", save(header + "2: \n", "blank.soi"))
    assert blank.code == 2
    assert "nobody has a choice" in blank.err


def test_an_answer_about_a_turned_table_says_that_it_is_turned(saved):
    options = saved({"left": "Name,Ann,Bo,Cy\nGreen,Lab,Farm,Lab\nBlue,Farm,Lab,Farm\n"})
    _, about_choices = attempt(options).questions
    stated = attempt(options | about_choices["options"][0]["arguments"])
    assert (stated.instance.left, stated.questions) == (("Ann", "Bo", "Cy"), [])


def test_many_rows_without_a_choice_are_skipped_by_one_word(saved):
    options = saved({"left": HEADER + BODY + "".join(f"s{n},,\n" for n in range(20)), **SEATS})
    keep, skip = attempt(options).questions[0]["options"]
    assert (keep["flags"], skip["flags"]) == ("--keep-rows rest", "--skip-rows empty")
    assert attempt(options | skip["arguments"]).instance.left == ("Ann", "Bo", "Cy")


@pytest.mark.parametrize(
    ("sheet", "before", "added", "expected"),
    [
        ("capacities", "Place,Rooms,Beds each\nLab,2,3\nFarm,1,2\nMill,2,2", "New 6 2 4", 6),
        ("priority", "Name,Mark,Out of\nAnn,18,20\nBo,60,100\nCy,30,50", "Total 90 61 60", "Ann"),
    ],
)
def test_a_column_that_must_be_worked_out_can_be_added(sheet, before, added, expected, saved):
    options = {"left": HEADER + BODY, **({} if sheet == "capacities" else SEATS)}
    *_, answer = attempt(saved(options | {sheet: before})).questions[0]["options"]
    assert answer["meaning"].startswith("one that you add")
    after = "\n".join(map(",".join, zip(before.split("\n"), added.split(), strict=True)))
    filled_in = dict.fromkeys(answer["arguments"], added.split()[0])
    instance, questions, _ = attempt(saved(options | {sheet: after}) | filled_in)
    assert questions == []
    assert expected in (instance.capacity("Lab"), instance.preferences("Lab")[0][-1])


def test_the_advice_for_a_workbook_of_places_can_be_appended(cli, save):
    book = save(workbook(Old="Place,Seats\nLab,9\nFarm,9\nMill,9", New=PLACES), "places.xlsx")
    arguments = ("allocate", save(HEADER + BODY, "form.csv"), book)
    assert f"--capacities '{book}#New'" in cli(*arguments).err
    assert "Empty seats  3" in cli(*arguments, "--capacities", f"{book}#New").out


@pytest.mark.skipif(sys.platform == "win32", reason="there is no pseudo-terminal")
@pytest.mark.parametrize(
    ("sheet", "typed", "code", "shown"),
    [
        (UNSURE, "\n", 0, "add --columns 2,3"),
        (UNSURE, "9\nx\n2\n", 0, "add --columns 2\r"),
        (UNSURE, "5\nBlue,Green\n", 0, "add --columns Blue,Green"),
        (UNSURE, "\x04", 0, "warning: open question"),
        (
            "Name,Lab,Farm\nAnn,1,0\nBo,2,1\n",
            "\n1\n1\n",
            0,
            "add --cells ranks --zeros unacceptable",
        ),
        ("Name,Lab,Farm\nAnn,1,0\nBo,2,1\n", "\x04", 2, "error:"),
    ],
)
def test_a_terminal_is_asked(sheet, typed, code, shown, launch, save, tmp_path):
    ours, theirs = os.openpty()
    report = tmp_path / "report.html"
    arguments = ("allocate", save(sheet, "form.csv"), "--report", report)
    process = launch(*arguments, stdin=theirs, stderr=theirs, stdout=subprocess.DEVNULL)
    os.write(ours, typed.encode())
    assert process.wait() == code
    os.set_blocking(ours, False)
    screen = os.read(ours, 100_000).decode()
    os.close(ours)
    os.close(theirs)
    assert "ipmatch: question:" in screen
    assert shown in screen
    if shown.startswith("add"):
        assert shown[4:].strip() in report.read_text()
        assert "open question" not in screen
