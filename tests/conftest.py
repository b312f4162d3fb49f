import json
import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings
from stopwatch import Stopwatch
from tuning import EAGER, tune

import ipmatch
from ipmatch.cli import main
from ipmatch.models.backends.choice import require_installed

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
FAULTS = ROOT / "tests" / "faults"
# Tests that run as a background job inherit an ignored SIGINT, which a user's terminal would not.
# Its clock stands still, as in `clock` below, until SIGUSR1 makes it race.
PROGRAM = """
import signal, ipmatch.cli, ipmatch.market.clock
from stopwatch import Stopwatch
ipmatch.market.clock.time = clock = Stopwatch()
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGUSR1, lambda *_: clock.race())
{prelude}
ipmatch.cli.run()
"""


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """No time limit but 0 runs out, however busy the machine, until a test calls `race`."""
    monkeypatch.setattr("ipmatch.market.clock.time", stopwatch := Stopwatch())
    return stopwatch


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        code = main(list(map(str, arguments)))
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture
def fault(cli, tmp_path, monkeypatch):
    """Moves into a copy of one folder of `faults/`."""

    def enter(case):
        monkeypatch.chdir(shutil.copytree(FAULTS / case, tmp_path / "case"))
        return cli

    return enter


@pytest.fixture
def installed():
    def require(solver):
        try:
            require_installed(solver)
        except ipmatch.InputError:
            pytest.skip("CBC is not installed")

    return require


@pytest.fixture
def launch():
    """Starts `ipmatch` as a process that is killed when the test ends, however it ends."""
    started = []

    def start(*arguments, prelude="", **options):
        program = f"import sys; sys.path.append({str(ROOT / 'tests')!r})" + PROGRAM
        command = [sys.executable, "-c", program.format(prelude=prelude), *map(str, arguments)]
        started.append(subprocess.Popen(command, **options))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def examples():
    return ROOT / "data"


@pytest.fixture
def outside():
    folder = os.environ.get("IPMATCH_TEST_DATA")
    if not folder:
        pytest.skip("IPMATCH_TEST_DATA names no folder")
    return Path(folder)


@pytest.fixture
def save(tmp_path):
    def write(content, name="input.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ipmatch.InputWarning)
        yield


@pytest.fixture
def fast_path(monkeypatch):
    """Small instances go the way of large ones."""
    tune(monkeypatch, **EAGER)


@pytest.fixture
def course(cli, tmp_path, monkeypatch):
    """Moves into a copy of a model-written course: 150 students, 40 projects, 16 supervisors."""
    monkeypatch.chdir(shutil.copytree(ROOT / "data" / "course", tmp_path / "course"))
    return cli
