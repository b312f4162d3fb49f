"""The folder of machine code. What is loaded from it is run, so only its owner may write there."""

import hashlib
import os
import stat
import tempfile
from contextlib import suppress
from pathlib import Path


def folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("IPMATCH_CACHE_DIR") or os.path.join(home, "ipmatch")).absolute()


def is_usable() -> bool:
    """Makes the folder if need be."""
    try:
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        return _is_private(folder().stat()) and os.access(folder(), os.W_OK)
    except OSError:
        return False


def read(name: str, processor: str) -> bytes | None:
    """None if the file is missing, damaged, open to others, or was made for another processor."""
    with suppress(OSError):
        if _is_private(folder().stat()):
            with open(folder() / name, "rb") as stream:
                stored = stream.read() if _is_private(os.fstat(stream.fileno())) else b""
            if stored[:32] == _seal(name, processor, stored[32:]):
                return stored[32:]
    return None


def write(name: str, processor: str, code: bytes) -> None:
    if is_usable():
        with tempfile.TemporaryDirectory(dir=folder()) as scratch:
            path = Path(scratch, name)
            path.write_bytes(_seal(name, processor, code) + code)
            path.chmod(0o600)
            path.replace(folder() / name)


def _is_private(status: os.stat_result) -> bool:
    if not hasattr(os, "geteuid"):  # Windows keeps a user's profile private, and has no such bits
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _seal(name: str, processor: str, code: bytes) -> bytes:
    return hashlib.sha256(f"{name}{processor}".encode() + code).digest()
