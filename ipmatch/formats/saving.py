"""The one way out: a file is written whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ipmatch.formats.source import FilePath
from ipmatch.market.errors import InputError


def require_writable(path: FilePath) -> None:
    """Fail before a long run rather than after it."""
    target = Path(path)
    if target.is_dir():
        raise InputError("cannot write the file: it is a folder", str(path))
    if not target.parent.is_dir():
        raise InputError("cannot write the file: its folder does not exist", str(path))
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError("cannot write the file: permission denied", str(path))


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """A temporary file that takes the place of `path` if the block succeeds."""
    require_writable(path)
    target = Path(os.path.realpath(path))  # a link keeps pointing to the file
    temporary = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe
            yield Path(path)
            return
        yield temporary
        with open(temporary, "r+b") as stream:
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror}", str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: FilePath, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode(errors="backslashreplace"))


def suffix_of(path: FilePath) -> str:
    return Path(path).suffix.lower()
