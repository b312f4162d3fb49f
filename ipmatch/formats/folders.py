"""Replacing the subfolders of pages that ipmatch wrote, each whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from ipmatch.formats.saving import OutputError, require_writable
from ipmatch.formats.source import FilePath

# Each of our pages has this near its start, so that no file of the user's is taken for one.
_MARK = b'<meta name="generator" content="ipmatch">'
_BYTES_SEARCHED = 500


def require_folder_of_pages(folder: FilePath, subfolders: Iterable[str], beside: str) -> None:
    """Raise OutputError unless the subfolders can be replaced, and the file `beside` written."""
    path = Path(folder)
    if not os.path.lexists(path):
        require_writable(path)
        return
    if not path.is_dir():
        raise OutputError("this is a file, and a folder is needed", str(folder))
    require_writable(path / beside)
    try:
        for subfolder in filter(os.path.lexists, (path / name for name in subfolders)):
            is_ours = not subfolder.is_symlink() and subfolder.is_dir()
            if not (is_ours and all(map(_is_ours, subfolder.iterdir()))):
                cause = "it holds something that ipmatch did not write; choose another folder"
                raise OutputError(cause, str(subfolder))
    except OSError as error:
        raise OutputError(f"cannot read the folder: {error.strerror}", str(folder)) from None


def _is_ours(file: Path) -> bool:
    """A file manager's own hidden files count as ours."""
    if file.name in (".DS_Store", "Thumbs.db"):
        return True
    if not file.is_file():
        return False
    with open(file, "rb") as stream:
        return _MARK in stream.read(_BYTES_SEARCHED)


def replace_pages(folder: FilePath, pages: Mapping[str, Mapping[str, str]]) -> None:
    """Give each subfolder just these pages, by file name. An empty one is removed."""
    scratch = Path(folder, f".{secrets.token_hex(6)}")
    try:
        Path(folder).mkdir(exist_ok=True)
        for subfolder, texts in pages.items():
            (scratch / subfolder).mkdir(parents=True)
            for name, text in texts.items():
                (scratch / subfolder / name).write_bytes(text.encode(errors="backslashreplace"))
        for subfolder, texts in pages.items():
            target = Path(folder, subfolder)
            if target.exists():
                shutil.copymode(target, scratch / subfolder)
                target.rename(scratch / f"old-{subfolder}")
            if texts:
                (scratch / subfolder).rename(target)
    except OSError as error:
        raise OutputError(f"cannot write the folder: {error.strerror}", str(folder)) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
