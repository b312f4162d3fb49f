"""The one way in: a path becomes bytes, and bytes become clean text."""

import codecs
import hashlib
import os
import re
import unicodedata
import warnings
from dataclasses import dataclass
from functools import cached_property

from ipmatch.formats.outputs import require_not_output
from ipmatch.market import limits
from ipmatch.market.errors import InputError, InputWarning, located, quoted

FilePath = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950)] + ["gb18030"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")
_CONTROL_BYTES = bytes([*range(9), *range(14, 32), 127])


@dataclass
class Source:
    name: str
    data: bytes
    encoding: str | None = None
    page: str | None = None  # what it is taken for, if it is not UTF-8

    @classmethod
    def open(cls, path: FilePath, encoding: str | None = None, most: int = 0) -> "Source":
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"expected the path of a file, not {quoted(path)}")
        name, most = os.fspath(path), most or limits.MAX_FILE_BYTES
        too_large = InputError(f"the file is larger than the limit of {most:,} bytes", name)
        try:
            with open(name, "rb") as stream:
                require_not_output(opened := os.fstat(stream.fileno()))
                if opened.st_size > most:
                    raise too_large
                data = stream.read(most + 1)  # a pipe has no size to look at
        except OSError as error:
            raise InputError(f"cannot read the file: {error.strerror}", name) from None
        if len(data) > most:
            raise too_large
        return cls(name, data, encoding)

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, self.name, line)

    def warn(self, message: str, line: int | None = None) -> None:
        warnings.warn(located(message, self.name, line), InputWarning, stacklevel=2)

    @cached_property
    def text(self) -> str:
        """The decoded text with "\\n" for every line end."""
        text = self._decode().lstrip("\ufeff").removesuffix("\x1a")
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if fenced := re.fullmatch(r"(\s*)```\w*(\n.*\n)```\s*", text, re.S):  # pasted from a page
            text = fenced[1] + fenced[2]
        # Deleting bytes is many times faster than a search, which only an error needs.
        raw = text.encode(errors="replace")
        has_control = len(raw.translate(None, _CONTROL_BYTES)) < len(raw)
        if has_control and (control := _CONTROL.search(text)):
            cause = f"control character {control[0]!r}: the file is damaged or is not text"
            raise self.error(cause, text.count("\n", 0, control.start()) + 1)
        if not text or text.isspace():
            raise self.error("the file is empty", 1)
        return text

    def lines(self) -> list[str]:
        return self.text.split("\n")

    def _decode(self) -> str:
        marked = next((name for mark, name in _MARKS if self.data.startswith(mark)), None)
        known = marked or self.encoding or _unmarked_utf16(self.data)
        try:
            return self.data.decode(known or "utf-8")
        except UnicodeDecodeError as error:
            line = self.data.count(b"\n", 0, error.start) + 1
            if known is None and (page := self.page or _code_page(self.data)):
                self.warn(f"not UTF-8; read as {page} (if names look wrong, give --encoding)", line)
                return self.data.decode(page)
            cause = (
                f"byte {self.data[error.start]:#04x} is not valid {known or 'UTF-8'}; "
                "save the file as UTF-8, or give --encoding"
            )
            raise self.error(cause, line) from None
        except (LookupError, UnicodeError):
            raise self.error(f"unknown encoding {quoted(self.encoding)}") from None


def agree_on_code_page(sources: list[Source]) -> None:
    """Files that are used together were saved alike, and more text tells the page better."""
    foreign = [
        s
        for s in sources
        if not (s.encoding or s.is_workbook or b"\0" in s.data[:2000] or _decodes(s.data, "utf-8"))
    ]
    if len(foreign) > 1:
        page = _code_page(b"\n".join(source.data[:500_000] for source in foreign))
        for source in foreign:
            source.page = page if page and _decodes(source.data, page) else None


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if 10 * max(even, odd) <= len(data[:2000]):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _code_page(data: bytes) -> str | None:
    """The likeliest Windows code page, or None for damaged UTF-8 and for what is not text."""
    foreign = b"\n".join([line for line in data[:2_000_000].splitlines() if not line.isascii()])
    as_utf8 = foreign.decode(errors="replace")
    broken = as_utf8.count("\ufffd")
    if b"\0" in data or sum(not char.isascii() for char in as_utf8) - broken > broken:
        return None
    # Detectors need running text. On a few names they take Western or Cyrillic for anything.
    if _reads_as_western(foreign) and _decodes(data, "cp1252"):
        return "cp1252"
    names = re.findall(r"[^\0-\x7f]{2,}", foreign.decode("cp1251", errors="replace"))
    well_cased = (re.fullmatch("[А-ЯЁІЇЄ]?[а-яёіїє]+|[А-ЯЁ]+", word) for word in names)
    if any(map(str.istitle, names)) and all(well_cased) and _decodes(data, "cp1251"):
        return "cp1251"
    # Korean and Chinese share these bytes, but few Korean texts mix in Chinese characters.
    letters = [c for c in foreign.decode("euc-kr", errors="replace") if not c.isascii()]
    hangul = sum("가" <= letter <= "힣" for letter in letters)
    if 0.2 < hangul / len(letters) < 0.9 and _decodes(data, "gb2312"):
        return "gb18030"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][@-~\x80-\xff]*", foreign))
    matches = from_bytes(words, cp_isolation=_CODE_PAGES, threshold=0.5)
    return next((match.encoding for match in matches if _decodes(data, match.encoding)), None)


def _reads_as_western(data: bytes) -> bool:
    text = data.decode("cp1252", errors="replace")
    in_words = re.findall(r"(?<=[A-Za-z])[^\0-\x7f](?=[A-Za-z])", text)
    odd = any(unicodedata.category(c)[0] in "SN" and c != "´" for c in in_words)
    return not odd and not re.search(r"[^\0-\x7f\xa0]{3}", text)


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
