"""Sizes past which input is refused, and checks of numeric arguments."""

import os
from numbers import Integral, Real

from ipmatch.market.errors import InputError, quoted

MAX_FILE_BYTES = 500_000_000
MAX_WORKBOOK_BYTES = 200_000_000  # unpacked
MAX_CERTIFICATE_BYTES = 100_000_000
MAX_AGENTS = 5_000_000
MAX_ENTRIES = 50_000_000
MAX_CELLS = 50_000_000
MAX_CAPACITY = 1_000_000_000
MAX_NESTING = 16
MAX_TEXTBOOK_TERMS = 100_000_000  # they grow with the square of a list's length
# Solvers hold objective values in doubles, which are exact up to 2**53.
MAX_OBJECTIVE = 2**52


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def require_size(
    agents: int = 0, entries: int = 0, file: str | None = None, line: int | None = None
) -> None:
    if agents > MAX_AGENTS:
        raise InputError(f"{agents:,} agents are more than the limit of {MAX_AGENTS:,}", file, line)
    if entries > MAX_ENTRIES:
        raise InputError(
            f"{entries:,} entries are more than the limit of {MAX_ENTRIES:,}", file, line
        )


def require_integer(
    what: str, value: object, least: int | None = 0, most: int | None = None
) -> None:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or (least is not None and int(value) < least)
        or (most is not None and int(value) > most)
    ):
        allowed = f", {least} or more" if most is None else f" from {least} to {most:,}"
        allowed = "" if least is None else allowed
        raise InputError(f"{what} must be a whole number{allowed}, not {quoted(value)}")


def require_time_limit(seconds: object) -> None:
    if seconds is not None and not (isinstance(seconds, Real) and float(seconds) >= 0):
        raise InputError(f"the time limit must be 0 or more seconds, not {quoted(seconds)}")


def require_unmatched_cost(cost: object) -> None:
    if cost is not None:
        require_integer("the unmatched cost", cost, 0, MAX_CAPACITY)
