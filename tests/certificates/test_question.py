"""`verify` answers the user's question, and not one that the certificate brings along."""

import json
import shutil
from pathlib import Path

import pytest

import ipmatch
from ipmatch.certificates.proof import Proof

FILES = ("market.txt", "proof.json")


@pytest.fixture
def certify(cli, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(examples / "clinics.txt", "market.txt")
    Path("w.csv").write_text("left,right,weight\nAmara,Harbour,2.5\nBo,North,1\nEmil,North,0\n")
    Path("other.csv").write_text("left,right,weight\nAmara,Harbour,2.5\n")

    def run(flags):
        outcome = cli(
            "solve", "market.txt", *flags.split(), "--certificate", "proof.json", "--json"
        )
        assert outcome.json["certificate"]["verified"]
        return json.loads(Path("proof.json").read_text())

    return run


@pytest.mark.parametrize(
    ("case", "arguments", "reason"),
    [
        ("assigned-excluded", "m.txt ae.json", "both assigned and excluded"),
        ("duplicate-weights", "s.txt wf.json", "two weights for Ann - Lab"),
        ("force-sides", "n.txt n.json --force 1 2", "other forced pairs"),
    ],
)
def test_a_contradiction_is_not_verified(case, arguments, reason, fault):
    outcome = fault(f"verdicts/verify-{case}")("verify", *arguments.split())
    assert (outcome.code, outcome.out.startswith("NOT VERIFIED"), reason in outcome.out) == (
        1,
        1,
        1,
    )


def test_a_hidden_exclusion_is_the_one_that_is_shown(fault):
    cli = fault("verdicts/verify-extra-conditions")
    outcome = cli("verify", "m.txt", "forged.json")
    assert (outcome.code, outcome.out.split()[0]) == (0, "conditional:")
    assert [line for line in outcome.out.splitlines() if line.startswith("  given")] == [
        "  given excluded: Ann - Lab"
    ]
    found = cli("verify", "m.txt", "forged.json", "--json").json
    assert (found["verified"], found["conditional"]) == (True, True)
    assert found["extra_conditions"] == {"excluded": [["Ann", "Lab"]]}
    strict = cli("verify", "m.txt", "forged.json", "--strict", "--json")
    assert (strict.code, strict.json["verified"]) == (1, False)


def test_every_condition_is_listed_however_many(tmp_path, cli):
    market = ipmatch.generate("marriage", 12, ties=0.5)
    weights = {(a, b): 1 for a in market.left for b in market.right}
    ipmatch.write(market, tmp_path / "m.txt")
    ipmatch.solve(market, "max-weight", weights=weights, certificate=tmp_path / "p.json")
    assert cli("verify", tmp_path / "m.txt", tmp_path / "p.json").out.count("given weights") == 144


@pytest.mark.parametrize(
    ("flags", "others"),
    [
        ("--force Bo North", ["--force Emil North", "--forbid Bo North"]),
        ("--forbid Bo Hill", ["--forbid Emil Hill", "--exclude Bo Hill"]),
        ("--assign Bo North", ["--assign Emil North", "--exclude Bo North", "--force Bo North"]),
        ("--exclude Bo North", ["--exclude Emil North", "--assign Bo North", "--forbid Emil Hill"]),
        ("--weights w.csv", ["--weights other.csv", "--objective max-size"]),
        ("--unmatched-cost 0", ["--unmatched-cost 3", "--weights w.csv", "--stability strong"]),
    ],
)
def test_each_condition_can_be_stated_and_must_then_agree(flags, others, certify, cli):
    certify(flags)
    unstated = cli("verify", *FILES)
    assert (unstated.code, unstated.out.split()[0]) == (0, "conditional:")
    assert cli("verify", *FILES, "--strict").code == 1
    stated = cli("verify", *FILES, *flags.split(), "--strict")
    assert (stated.code, stated.out.split()[0]) == (0, "verified:")
    for other in others:
        outcome = cli("verify", *FILES, *other.split())
        assert (other, outcome.code, outcome.out[:12]) == (other, 1, "NOT VERIFIED")


def test_the_flags_of_the_solve_verify_even_where_they_change_nothing(certify, cli):
    flags = "--assign Bo North --force Bo North --forbid Bo Hill --objective max-size,left-cost"
    certify(flags)
    assert cli("verify", *FILES, *flags.split(), "--strict").code == 0


def test_each_level_has_its_value_and_bound(fault):
    cli = fault("verdicts/verify-bounded-wording")
    assert cli("verify", "m.txt", "bounded.json").out.splitlines() == [
        "verified: only a bound, NOT an optimum",
        "  max-size: value 2, bound 2",
        "  egalitarian: value 12, no bound is proven",
    ]
    assert cli("verify", "m.txt", "bounded.json", "--json").json["levels"] == [
        {"objective": "max-size", "status": "optimal", "value": 2, "bound": 2},
        {"objective": "egalitarian", "status": "feasible", "value": 12, "bound": None},
    ]


def test_the_allocation_that_was_handed_over(cli, save, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    market = "[left]\na: x > y\nb: x > y\nc: y > z\n[right]\nx: a ~ b\ny: a ~ b ~ c\nz:\n"
    save(market, "market.txt")
    flags = ("--objective", "max-size,left-cost", "--certificate", "proof.json")
    winner = dict(map(reversed, cli("solve", "market.txt", *flags, "--json").json["pairs"]))["x"]
    loser = "ab".replace(winner, "")
    for rows, code, words in [
        (f"{winner},x\nc,y", 0, "is the certificate's matching"),
        (f"{loser},x\nc,y", 0, "DIFFERS from the certificate's matching in 1 pair"),
        ("a,x\nb,y", 1, "the allocation has left-cost = 3, and the certificate's has 2"),
        ("a,x", 1, "the allocation is not stable"),
        ("a,x\nb,x", 1, "the allocation is not a matching"),
    ]:
        outcome = cli("verify", *FILES, "--matching", save(f"left,right\n{rows}\n", "out.csv"))
        assert (outcome.code, words in outcome.out) == (code, True), outcome.out


@pytest.mark.parametrize("junk", [[1], "ab", ["ab"], [["a"]], [[1, 2]], {"a": "b"}, True, [None]])
def test_junk_under_any_key_is_damage(junk, certify, cli):
    certificate = certify("--objective max-size,egalitarian")
    for key in certificate.keys() - {"format", "version"}:
        Path("proof.json").write_text(json.dumps(certificate | {key: junk}))
        outcome = cli("verify", *FILES)
        is_text = isinstance(junk, str) and key in ("status", "objective", "market")
        assert (key, outcome.code, "damaged" in outcome.err) == (key, 2 - is_text, not is_text)


def test_weights_that_no_objective_uses(certify, cli, fault):
    certificate = certify("--objective max-size") | {"weights": [["Bo", "North", "1.000000"]]}
    Path("proof.json").write_text(json.dumps(certificate))
    assert cli("verify", *FILES).code == 1
    assert fault("verdicts/verify-junk-weights")("verify", "m.txt", "junk.json").code == 2


def test_names_that_a_file_would_merge(fault):
    fault("verdicts/verify-name-collision")
    market = ipmatch.Instance.two_sided({1: ["x"], "1": ["y"]}, {"x": [1], "y": ["1"]})
    with pytest.raises(ipmatch.InputError, match="would both be written as"):
        ipmatch.verify(market, "col.json")
    with pytest.raises(ipmatch.InputError, match="would both be written as"):
        ipmatch.solve(market, certificate="new.json")


def test_a_repeated_row_is_worked_out_once(certify, cli, monkeypatch):
    certificate = certify("--objective max-size")
    certificate["levels"][0]["proof"] = [["sum", [[1, "level", 0]] * 2000]]
    Path("proof.json").write_text(json.dumps(certificate))
    calls, row = [], Proof.row
    monkeypatch.setattr(Proof, "row", lambda *name: calls.append(name) or row(*name))
    assert (cli("verify", *FILES).code, len(calls)) == (0, 1)
