"""The cache of machine code, and what happens without it."""

import os
import subprocess
import sys

import pytest

import ipmatch
from ipmatch.market.graph import PairGraph
from ipmatch.market.instance import market_of
from ipmatch.solver import warm_up
from ipmatch.solver.bounds import maximum_matching
from ipmatch.solver.compiled import kernel, machine_code


@pytest.fixture
def new_run(monkeypatch, tmp_path):
    """Runs one kernel as a new process would, and returns whether that was native."""
    monkeypatch.setenv("IPMATCH_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(kernel, "PATIENCE_SECONDS", 0)
    graph = PairGraph.of(market_of(ipmatch.generate("marriage", 9)))

    def run():
        monkeypatch.setattr(maximum_matching._maximise, "native", {})
        assert maximum_matching.size_bound(graph) == 9
        return any(maximum_matching._maximise.native.values())

    return run


def break_down(monkeypatch, *ways):
    def fail(*_):
        raise RuntimeError

    for way in ways:
        monkeypatch.setattr(machine_code, way, fail)


def test_machine_code_is_cached_and_a_damaged_cache_is_replaced(new_run, monkeypatch, tmp_path):
    assert new_run()
    (cached,) = tmp_path.iterdir()
    cached.write_bytes(cached.read_bytes()[:-100])
    assert new_run()
    break_down(monkeypatch, "compile_kernel", "compile_plainly")
    assert new_run()


@pytest.mark.skipif(not hasattr(os, "geteuid"), reason="needs owners and modes")
def test_code_that_others_could_have_written_is_not_loaded(new_run, monkeypatch, tmp_path):
    new_run()
    break_down(monkeypatch, "compile_kernel", "compile_plainly")
    for path in (tmp_path, *tmp_path.iterdir()):
        mode = path.stat().st_mode
        path.chmod(mode | 0o002)
        assert not new_run()
        path.chmod(mode)
    assert new_run()
    monkeypatch.setattr(os, "geteuid", lambda: tmp_path.stat().st_uid + 1)
    assert not new_run()


def test_each_failure_falls_back(new_run, monkeypatch):
    break_down(monkeypatch, "load", "compile_kernel")
    assert new_run()
    break_down(monkeypatch, "compile_plainly")
    assert not new_run()


def test_numba_can_be_switched_off(launch, tmp_path):
    instance = ipmatch.generate("marriage", 4000, length=3, ties=0.95)
    ipmatch.write(instance, tmp_path / "in.txt")
    env = os.environ | {"NUMBA_DISABLE_JIT": "1", "IPMATCH_CACHE_DIR": str(tmp_path / "cache")}
    process = launch("solve", tmp_path / "in.txt", env=env, stdout=subprocess.PIPE, text=True)
    assert f"max-size = {ipmatch.solve(instance).value}\n" in process.communicate()[0]


def test_a_short_run_hands_over_all_the_compiling(monkeypatch, tmp_path):
    monkeypatch.setenv("IPMATCH_CACHE_DIR", str(tmp_path))
    started, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)))
    assert warm_up.finish_compiling()
    assert warm_up.finish_compiling()
    assert [process.wait() for process in started] == [0]
    modules = [module for name, module in sys.modules.items() if name.startswith("ipmatch.solver")]
    kernels = [k for m in modules for k in vars(m).values() if isinstance(k, kernel.Kernel)]
    cached = {path.name.rpartition("-")[0] for path in tmp_path.iterdir()}
    assert cached == {k.function.__name__.strip("_") for k in kernels}
