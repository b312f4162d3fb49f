"""The files in `saved/` are as the releases 1d49612 and 4d2065f wrote them.

They must open for ever.
"""

import shutil

import pytest
from conftest import FAULTS, ROOT

import ipmatch

SAVED = ROOT / "tests" / "saved"
RULED = SAVED / "4d2065f"


@pytest.mark.parametrize("name", ["clinics.txt", "clinics.json"])
def test_instances_are_read_and_written_as_before(name, examples, tmp_path):
    instance = ipmatch.read(SAVED / name)
    assert instance == ipmatch.read(examples / "clinics.txt")
    ipmatch.write(instance, tmp_path / name)
    assert (tmp_path / name).read_bytes() == (SAVED / name).read_bytes()


def test_matchings():
    instance = ipmatch.read(SAVED / "clinics.txt")
    (matching,) = {ipmatch.read_matching(instance, path) for path in SAVED.glob("matching.*")}
    assert len(matching) == ipmatch.solve(instance).size
    instance = ipmatch.read(FAULTS / "solving" / "newline-name" / "form.csv")
    assert ("two\nlines", "Lab") in ipmatch.read_matching(instance, SAVED / "line-break.csv")


def test_a_study_resumes(cli, tmp_path):
    folder = shutil.copytree(SAVED / "study", tmp_path / "study")
    *kept, _ = (folder / "rows.csv").read_text().splitlines(keepends=True)
    (folder / "rows.csv").write_text("".join(kept))
    grid = ("--size", 6, "--right-ties", 0.5, "--instances", 2, "--workers", 1)
    assert cli("study", "--algorithms", "kiraly", *grid, "-o", folder).code == 0
    rows = (folder / "rows.csv").read_text().splitlines(keepends=True)
    assert (rows[:-1], len(rows)) == (kept, 3)


@pytest.mark.parametrize("name", ["ruled.txt", "ruled.json"])
def test_instances_with_rules_are_read_and_written_as_before(name, tmp_path):
    instance = ipmatch.read(RULED / name)
    assert instance == ipmatch.read(RULED / "ruled.txt")
    ipmatch.write(instance, tmp_path / name)
    assert (tmp_path / name).read_bytes() == (RULED / name).read_bytes()


def test_a_workbook_opens_and_its_seed_gives_the_same_allocation():
    instance = ipmatch.read(RULED / "ruled.txt")
    announced = ipmatch.read_matching(instance, RULED / "allocation.xlsx")
    assert (len(announced), announced) == (5, ipmatch.allocate(instance, lottery=7).matching)


@pytest.mark.parametrize("name", ["supervised", "marked"])
def test_certificates_verify(name):
    verdict = ipmatch.verify(ipmatch.read(RULED / f"{name}.txt"), RULED / f"{name}.proof.json")
    assert (verdict.verified, verdict.status) == (True, "optimal")


def test_a_workbook_without_its_market_serves_for_a_later_round(cli):
    later = cli(
        "allocate", RULED / "ruled.txt", "--after", RULED / "allocation.xlsx", "--json"
    ).json
    assert (later["changes"], later["lottery"]) == ([], "7")
    assert cli("check", RULED / "ruled.txt", RULED / "allocation.xlsx").code == 0
    alone = cli("allocate", RULED / "allocation.xlsx")
    assert alone.code == 2
    assert "give the sheets that it was made from" in alone.err


def test_a_workbook_with_the_whole_record_is_checked_explained_and_repeated(cli):
    """`ipmatch-allocation` version 1: a later round with a roster, marks and a lost place."""
    book = SAVED / "later-round.xlsx"
    assert cli("check", book).out.startswith("stable: 3 of 3 placed")
    assert cli("explain", book, "di@uni.example").out.startswith("Di Vale got Mill (not chosen)")
    again = cli("allocate", book, "--json")
    assert "warning" not in again.err
    assert [each["kind"] for each in again.json["changes"]] == [
        "moved down",
        "placed",
        "placed",
        "withdrawn",
    ]
