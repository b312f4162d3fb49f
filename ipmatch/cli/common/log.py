"""The library's log on standard error."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from ipmatch.cli.common.output import complain, terminal_is_ready


class _Notes(logging.Handler):
    verbose = False

    def emit(self, record: logging.LogRecord) -> None:
        if self.verbose or (record.name == "ipmatch.compiling" and terminal_is_ready()):
            complain(record.getMessage(), "note")


@contextmanager
def showing_log(verbose: bool) -> Iterator[None]:
    log, handler = logging.getLogger("ipmatch"), _Notes()
    level, handler.verbose = log.level, verbose
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
