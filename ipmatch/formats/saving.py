"""The one way out: a file is written whole or not at all, and nothing else is left behind."""

import os
import secrets
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from ipmatch.formats.outputs import is_declared
from ipmatch.formats.source import FilePath
from ipmatch.market.errors import InputError, OutOfTimeError

Filler = Callable[[Path], object]  # writes the content to the file that it is given


class OutputError(InputError):
    """A file could not be written."""


def require_writable(path: FilePath) -> None:
    """Fail before a long run rather than after it, by trying what the write will need."""
    try:
        target = Path(os.path.realpath(path))
        if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
            raise _refusal(path, "it is a folder")
        if not target.parent.is_dir() and not _is_stream(path):
            raise _refusal(path, "its folder does not exist")
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise _refusal(path, "permission denied")
        if not _is_stream(path):
            with suppress(FileNotFoundError):
                open(target, "r+b").close()  # Windows refuses while Excel has it open
            with _temporary_beside(target):
                pass
    except OSError as error:
        raise _refusal(path, _cause(error)) from None


def write_file(path: FilePath, fill: Filler) -> None:
    """If a command's own output fails after all, the work is saved elsewhere.

    The error then says where.
    """
    try:
        _write(path, fill)
    except OutputError as error:
        if is_declared(path) and (rescued := _rescue(Path(path), fill)):
            raise OutputError(
                f"{error.cause}; it is saved as {rescued} instead", str(path)
            ) from None
        raise


def write_bytes(path: FilePath, content: bytes) -> None:
    write_file(path, lambda file: file.write_bytes(content))


def write_text(path: FilePath, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))


def suffix_of(path: FilePath) -> str:
    return Path(path).suffix.lower()


def _write(path: FilePath, fill: Filler) -> None:
    require_writable(path)
    try:
        if _is_stream(path):
            fill(Path(path))
            return
        target = Path(os.path.realpath(path))  # a link keeps pointing to the file
        with _temporary_beside(target) as temporary:
            if target.exists():  # before anything private is in it
                shutil.copymode(target, temporary)
            fill(temporary)
            with open(temporary, "r+b") as stream:
                os.fsync(stream.fileno())
            os.replace(temporary, target)
    except OutOfTimeError:  # an OSError too, but no fault of the file's
        raise
    except OSError as error:
        raise _refusal(path, _cause(error)) from None


def _rescue(wanted: Path, fill: Filler) -> Path | None:
    """A new file that only its owner can read: beside the wanted one, or wherever there is room."""

    def fill_privately(file: Path) -> None:
        file.chmod(0o600)
        fill(file)

    for find_folder in (lambda: wanted.parent, os.getcwd, tempfile.gettempdir):
        with suppress(OSError, OutputError):
            folder = Path(find_folder()).absolute()
            names = (folder / f"{wanted.stem}-{n}{wanted.suffix}" for n in count(1))
            path = next(
                name for name in names if not os.path.lexists(name) and not is_declared(name)
            )
            _write(path, fill_privately)
            return path
    return None


@contextmanager
def _temporary_beside(target: Path) -> Iterator[Path]:
    """An empty file that is gone afterwards, even if a signal ends the process meanwhile."""
    temporary = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")

    def remove() -> None:
        with suppress(OSError):
            temporary.unlink()

    with _before_termination(remove):
        try:
            temporary.touch(exist_ok=False)
            yield temporary
        finally:
            remove()


@contextmanager
def _before_termination(clean_up: Callable[[], None]) -> Iterator[None]:
    """These signals end Python without running `finally`. A program's own handlers are kept."""

    def terminate(number: int, frame: object) -> None:
        clean_up()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    numbers = []
    if threading.current_thread() is threading.main_thread():
        known = (getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name))
        numbers = [number for number in known if signal.getsignal(number) == signal.SIG_DFL]
    try:
        for number in numbers:
            signal.signal(number, terminate)
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def _is_stream(path: FilePath) -> bool:
    """A device or a pipe, which is written directly."""
    return os.path.exists(path) and not os.path.isfile(path)


def _cause(error: OSError) -> str:
    return error.strerror or str(error)


def _refusal(path: FilePath, cause: str) -> OutputError:
    return OutputError(f"cannot write the file: {cause}", str(path))
