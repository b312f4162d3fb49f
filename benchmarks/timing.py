"""The time and memory of a whole command."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from typing import NamedTuple

Row = tuple[str, str]  # the work, and its result


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str
    was_cut: bool


def timed(*command: object, cut: float = 1000) -> Run:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), stdout=output, stderr=errors, start_new_session=True
        )
        timer = threading.Timer(cut, os.killpg, (process.pid, signal.SIGKILL))
        timer.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
        except KeyboardInterrupt:
            os.killpg(process.pid, signal.SIGKILL)
            raise
        finally:
            timer.cancel()
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        text = output.read()
        if process.returncode and not text and seconds < cut:
            raise SystemExit(f"{command} failed:\n{errors.read()}")
        megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return Run(min(seconds, cut), megabytes, text, seconds >= cut)


def ipmatch(*arguments: object) -> Run:
    return timed(os.path.join(os.path.dirname(sys.executable), "ipmatch"), *arguments)


def median_of(times: int, measure) -> Run:
    return sorted((measure() for _ in range(times)), key=lambda run: run.seconds)[times // 2]


class Solved(NamedTuple):
    seconds: float
    megabytes: float
    found: dict

    @property
    def is_proven(self) -> bool:
        return self.found["status"] in ("optimal", "infeasible")

    @property
    def values(self) -> str:
        return ", then ".join(
            f"{level['value']}" + f" (bound {level['bound']})" * (level["status"] == "feasible")
            for level in self.found.get("levels", [self.found])
        )

    @property
    def outcome(self) -> str:
        return f"{self.found['status']} in {self.seconds:.1f} s, {self.megabytes:.0f} MB"

    @property
    def text(self) -> str:
        return self.outcome if self.found["value"] is None else f"{self.values}: {self.outcome}"


def solve(inputs: list, limit: float, *flags: object) -> Solved:
    run = ipmatch("solve", *inputs, "--threads", 2, "--time-limit", limit, "--json", *flags)
    return Solved(run.seconds, run.megabytes, json.loads(run.output))
