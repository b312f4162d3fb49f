"""A study's folder. Rows are appended in order, so a killed run leaves a prefix of them."""

import csv
import io
import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from types import TracebackType

from ipmatch.formats.saving import write_text
from ipmatch.formats.spellings import as_cell
from ipmatch.market.errors import InputError
from ipmatch.market.names import printable
from ipmatch.studies.setup import Plan, Row

FORMAT, VERSION = "ipmatch-study", 1


class Journal:
    def __init__(self, folder: Path, plan: Plan) -> None:
        self.folder, self.plan, self.path = folder, plan, folder / "rows.csv"
        self.done = 0  # instances whose rows are all there

    def __enter__(self) -> "Journal":
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._claim()
            self._stream = open(self.path, "a+b")
        except OSError as error:
            raise InputError(f"cannot use the folder: {error.strerror}", str(self.folder)) from None
        try:
            self._lock()
            self._drop_torn_end()
        except BaseException:
            self._stream.close()
            raise
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        self._stream.close()

    def append(self, rows: list[Row]) -> None:
        self._stream.write(csv_text(self.plan.columns, rows).encode())
        self._stream.flush()
        self.done += len(rows) // len(self.plan.subjects)

    def rows(self) -> Iterator[dict[str, str]]:
        with open(self.path, encoding="utf-8", newline="") as stream:
            yield from csv.DictReader(stream)

    def _claim(self) -> None:
        manifest = self.folder / "study.json"
        wanted = json.dumps(
            {"format": FORMAT, "version": VERSION, **self.plan.identity()}, indent=1
        )
        if not manifest.exists() and not self.path.exists():
            write_text(manifest, wanted + "\n")
        try:
            same = json.loads(manifest.read_bytes()) == json.loads(wanted)
        except (ValueError, FileNotFoundError):
            same = False
        if not same:
            cause = (
                "it holds a study with other settings; repeat those to resume, or use a new folder"
            )
            raise InputError(cause, str(self.folder))

    def _lock(self) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.lockf(self._stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                raise InputError(
                    "another run of this study is going on", str(self.folder)
                ) from None

    def _drop_torn_end(self) -> None:
        """No cell holds a line end, so each whole line is a whole row."""
        header = (",".join(self.plan.columns) + "\n").encode()
        each, whole, position = len(self.plan.subjects), 0, 0
        self._stream.seek(0)
        for number, line in enumerate(self._stream):
            if not line.endswith(b"\n"):
                break
            if not line.startswith(b"%d," % ((number - 1) // each) if number else header):
                cause = "the rows were edited, so the study cannot be resumed; use a new folder"
                raise InputError(cause, str(self.path), number + 1)
            position += len(line)
            if number % each == 0:
                whole, self.done = position, number // each
        self._stream.truncate(whole)
        self._stream.seek(0, os.SEEK_END)
        self._stream.write(b"" if whole else header)


def csv_text(columns: list[str], rows: list[Row]) -> str:
    def cell(value: object) -> object:
        if isinstance(value, str):
            return as_cell(printable(value))
        return round(value, 9) if isinstance(value, float) else value

    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerows([cell(row.get(column)) for column in columns] for row in rows)
    return stream.getvalue()
