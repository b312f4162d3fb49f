"""The files that the running command will write, so that none of them is one that it reads.

A command declares its outputs before it reads anything. Each input is then compared with them as
it is opened, by device and inode, so no spelling of a path and no link can hide an overlap.
"""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from ipmatch.market.errors import InputError

_outputs: ContextVar[list[str]] = ContextVar("outputs")


@contextmanager
def one_command() -> Iterator[None]:
    """Outside this block no output is declared: a program may well replace a file that it read."""
    token = _outputs.set([])
    try:
        yield
    finally:
        _outputs.reset(token)


def declare_output(path: str) -> None:
    if is_declared(path):
        raise InputError("two outputs would be written to this file; choose another name", path)
    _outputs.get([]).append(path)


def is_declared(path: str | os.PathLike[str]) -> bool:
    return _resolved(path) in map(_resolved, _outputs.get([]))


def require_not_output(opened: os.stat_result) -> None:
    """A terminal or a pipe may be both."""
    for path in _outputs.get([]) if stat.S_ISREG(opened.st_mode) else ():
        with suppress(OSError):
            if os.path.samestat(opened, os.stat(path)):
                raise InputError("the output would overwrite an input; choose another name", path)


def _resolved(path: str | os.PathLike[str]) -> str:
    return os.path.normcase(os.path.realpath(path))
