"""Reading an input file: a path becomes bytes, and the bytes become clean text."""

import hashlib
import os
import re
import warnings
from dataclasses import dataclass
from functools import cached_property

from ipmatch.formats import charsets
from ipmatch.formats.outputs import require_not_output
from ipmatch.market import input_limits
from ipmatch.market.errors import InputError, InputWarning, located, quoted

FilePath = str | os.PathLike[str]

_ZIP_SIGNATURE = b"PK\x03\x04"  # .xlsx and .ods
_OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"  # .xls
_DOS_END_OF_FILE = "\x1a"
_MARKDOWN_FENCE = re.compile(r"(?P<before>\s*)```\w*(?P<inside>\n.*\n)```\s*", re.S)
# The control characters other than white space, as a pattern and as bytes.
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")
_CONTROL_BYTES = bytes([*range(0x09), *range(0x0E, 0x20), 0x7F])
_SHARED_SAMPLE_BYTES = 500_000  # what each file contributes to the guess of a shared code page


@dataclass
class Source:
    """The content of one input file, which is decoded when its text is first asked for.

    Attributes:
        name: The file's name, for messages.
        data: The file's bytes.
        encoding: The encoding that the user gave. A byte-order mark overrules it.
        code_page: The code page to use if the data is not UTF-8. `agree_on_code_page` sets it, and
            without it the code page is guessed from this file alone.
    """

    name: str
    data: bytes
    encoding: str | None = None
    code_page: str | None = None

    @classmethod
    def open(
        cls, path: FilePath, encoding: str | None = None, max_bytes: int | None = None
    ) -> "Source":
        """Read a whole file of at most `max_bytes`, by default `input_limits.MAX_FILE_BYTES`."""
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"expected the path of a file, not {quoted(path)}")
        if not isinstance(encoding, str | None):
            raise InputError(f"expected the name of an encoding, not {quoted(encoding)}")
        name = os.fspath(path)
        if max_bytes is None:
            max_bytes = input_limits.MAX_FILE_BYTES
        too_large = InputError(f"the file is larger than the limit of {max_bytes:,} bytes", name)
        try:
            with open(name, "rb") as stream:
                status = os.fstat(stream.fileno())
                require_not_output(status)
                if status.st_size > max_bytes:
                    raise too_large
                data = stream.read(max_bytes + 1)  # a pipe has no size to look at
        except OSError as error:
            raise InputError(f"cannot read the file: {error.strerror}", name) from None
        if len(data) > max_bytes:
            raise too_large
        return cls(name, data, encoding)

    @property
    def is_workbook(self) -> bool:
        """Whether the file starts as an Excel or OpenDocument workbook does."""
        return self.data.startswith((_ZIP_SIGNATURE, _OLE_SIGNATURE))

    @property
    def digest(self) -> str:
        """The SHA-256 of the file, in hexadecimal."""
        return hashlib.sha256(self.data).hexdigest()

    def error(self, cause: str, line: int | None = None) -> InputError:
        """An error that names this file and the line, for the caller to raise."""
        return InputError(cause, self.name, line)

    def warn(self, message: str, line: int | None = None) -> None:
        """Give an `InputWarning` that names this file and the line."""
        warnings.warn(located(message, self.name, line), InputWarning, stacklevel=2)

    @cached_property
    def text(self) -> str:
        r"""The decoded text, with "\n" for every line end. It is never blank."""
        text = self._decode().lstrip("\ufeff").removesuffix(_DOS_END_OF_FILE)
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if fenced := _MARKDOWN_FENCE.fullmatch(text):  # the file was pasted from a page
            text = fenced["before"] + fenced["inside"]
        self._require_no_control_characters(text)
        if not text or text.isspace():
            raise self.error("the file is empty", 1)
        return text

    def lines(self) -> list[str]:
        """The lines of the text, without their line ends."""
        return self.text.split("\n")

    def _require_no_control_characters(self, text: str) -> None:
        # Deleting bytes is many times faster than a search, which only an error needs.
        encoded = text.encode(errors="replace")
        if len(encoded.translate(None, _CONTROL_BYTES)) == len(encoded):
            return
        if control := _CONTROL.search(text):
            cause = f"control character {control[0]!r}: the file is damaged or is not text"
            raise self.error(cause, text.count("\n", 0, control.start()) + 1)

    def _decode(self) -> str:
        """Decode by the encoding if it is known, else as UTF-8, else by a guessed code page."""
        known_encoding = (
            charsets.marked_encoding(self.data)
            or self.encoding
            or charsets.unmarked_utf16(self.data)
        )
        try:
            return self.data.decode(known_encoding or "utf-8")
        except UnicodeDecodeError as error:
            position = error.start
        except (LookupError, UnicodeError):
            raise self.error(f"unknown encoding {quoted(self.encoding)}") from None

        line = self.data.count(b"\n", 0, position) + 1
        if known_encoding is None:
            code_page = self.code_page or charsets.likeliest_code_page(self.data)
            if code_page:
                message = f"not UTF-8; read as {code_page} (if names look wrong, give --encoding)"
                self.warn(message, line)
                return self.data.decode(code_page)
        cause = (
            f"byte {self.data[position]:#04x} is not valid {known_encoding or 'UTF-8'}; "
            "save the file as UTF-8, or give --encoding"
        )
        raise self.error(cause, line)


def agree_on_code_page(sources: list[Source]) -> None:
    """Guess one code page for all of these files that need one.

    Files that are used together were probably saved alike, and more text gives a better guess.
    """
    undecided = [source for source in sources if _needs_code_page(source)]
    if len(undecided) <= 1:
        return
    sample = b"\n".join(
        charsets.telling_lines(source.data, _SHARED_SAMPLE_BYTES) for source in undecided
    )
    code_page = charsets.likeliest_code_page(sample)
    for source in undecided:
        fits = code_page is not None and charsets.decodes(source.data, code_page)
        source.code_page = code_page if fits else None


def _needs_code_page(source: Source) -> bool:
    """Whether this is a text file in an encoding that is neither given nor Unicode."""
    if source.encoding or source.is_workbook:
        return False
    may_be_utf16 = b"\0" in source.data[: charsets.UTF16_SAMPLE_BYTES]
    return not may_be_utf16 and not charsets.decodes(source.data, "utf-8")
