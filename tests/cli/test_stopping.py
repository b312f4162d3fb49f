"""Work that would never end is stopped. No test here measures a time."""

import threading

import networkx
import pytest
from conftest import ROOT

import ipmatch
from ipmatch import independent_sets
from ipmatch.certificates.proof import Proof
from ipmatch.cli.common import inputs


@pytest.fixture
def hang(clock):
    released = threading.Event()

    def wait_for_ever(*_, **__):
        clock.race()
        released.wait()
        raise RuntimeError

    yield wait_for_ever
    released.set()


def test_the_limit_covers_reading(cli, hang, monkeypatch):
    monkeypatch.setattr(inputs, "read", hang)
    outcome = cli("solve", "huge.soi", "--time-limit", 0.1, "--json")
    assert outcome.code == 1
    assert outcome.json["status"] == "unknown"
    assert outcome.json["stop_reason"] == "time-limit"


def test_the_limit_covers_building_the_reduction(hang, monkeypatch):
    monkeypatch.setattr(independent_sets, "Reduction", hang)
    found = ipmatch.independent_set(networkx.path_graph(5), time_limit=0.1)
    assert found.status == "feasible"
    assert found.size == 3
    assert found.stop_reason == "time-limit"


def test_declared_sizes_are_checked_before_anything_is_built(cli, save, monkeypatch):
    monkeypatch.delattr(networkx, "Graph")
    monkeypatch.delattr("ipmatch.formats.preflib.Draft")
    graph = cli("independent-set", save("c big\np edge 4000000 1\ne 1 2\n"))
    orders = cli("solve", save("# NUMBER ALTERNATIVES: 3\n4900000: 1\n4900000: 2\n", "a.soi"))
    assert graph.code == 2
    assert "line 2: the graph is too large" in graph.err
    assert orders.code == 2
    assert "line 3: 9,800,003 agents" in orders.err


def test_counting_stops(cli, tmp_path, clock):
    clock.race(0.01)
    instance = ipmatch.generate("marriage", 16, ties=1)
    ipmatch.write(instance, tmp_path / "in.txt")
    outcome = cli("enumerate", tmp_path / "in.txt", "--count", "--time-limit", 0.5, "--json")
    assert outcome.code == 1
    assert outcome.json["complete"] is False
    assert outcome.json["stop_reason"] == "time-limit"
    with pytest.raises(TimeoutError):
        ipmatch.count_stable_matchings(instance, time_limit=0.1)
    with pytest.raises(TimeoutError):
        list(ipmatch.stable_matchings(instance, time_limit=0.1))


@pytest.mark.parametrize("stage", ["WholeProgram", "_write"])
def test_export_stops_and_leaves_no_file(stage, cli, examples, tmp_path, hang, monkeypatch):
    monkeypatch.setattr(f"ipmatch.models.export.{stage}", hang)
    outcome = cli("export", examples / "clinics.txt", tmp_path / "model.lp", "--time-limit", 5)
    assert outcome.code == 1
    assert "the time ran out" in outcome.err
    assert not list(tmp_path.iterdir())


def test_verify_stops(cli, hang, monkeypatch):
    monkeypatch.setattr(Proof, "row", hang)
    files = (ROOT / "tests" / "saved" / name for name in ("clinics.txt", "clinics.proof.json"))
    outcome = cli("verify", *files, "--time-limit", 5)
    assert outcome.code == 1
    assert outcome.out == "NOT VERIFIED: the time ran out before it was checked\n"
