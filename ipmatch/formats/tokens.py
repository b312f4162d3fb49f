"""Lines of blank-separated words with ties in brackets, scanned all at once for speed."""

import re
import unicodedata
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ipmatch.formats.source import Source
from ipmatch.market import limits
from ipmatch.market.arrays import Ints, Mask, changes, offsets
from ipmatch.market.draft import Draft
from ipmatch.market.names import Name

_COMMENT = re.compile(r"(?:#|//).*")
_PUNCTUATION = bytes.maketrans(b"{[}],:;\t\v\f", b"(())      ")
_NO_BRACKETS = bytes.maketrans(b"()", b"  ")


def uncommented(text: str) -> str:
    """The text without comments, and with full-width digits, brackets and spaces made plain."""
    text = text if text.isascii() else unicodedata.normalize("NFKC", text)
    return _COMMENT.sub("", text) if "#" in text or "//" in text else text


def first_line(source: Source) -> str:
    start = re.search(r"^[^\S\n]*+(?!#|//)(\S.*)", source.text, re.M)
    return start[1] if start else ""


def is_numbered(source: Source) -> bool:
    words = uncommented(first_line(source)).split(maxsplit=2)
    return bool(words) and all(whole_number(word) is not None for word in words)


def whole_number(word: str) -> int | None:
    match = re.fullmatch(r"([-+]?\d{1,18})(?:\.0*)?", word.strip(), re.ASCII)
    return int(match[1]) if match else None


@dataclass
class Rows:
    file: str
    lines: Sequence[int]  # each row's line in the file
    start: Ints  # row r is codes[start[r]:start[r + 1]]
    words: list[str]  # each spelling once
    codes: Ints
    bracketed: Mask
    tied: Mask

    def column(self, position: int) -> list[str]:
        return [self.words[code] for code in self.codes[self.start[:-1] + position].tolist()]

    def draft(self, names: Sequence[Name], skip: int) -> Draft:
        """The rows as lists, without the first `skip` words of each."""
        keep = np.ones(len(self.codes), bool)
        for position in range(skip):
            keep[self.start[:-1] + position] = False
        return Draft(
            self.file,
            list(names),
            list(self.lines),
            [1] * len(names),
            (np.diff(self.start) - skip).tolist(),
            list(self.words),
            array("i", self.codes[keep].astype(np.intc, copy=False).tobytes()),
            bytearray(self.tied[keep].tobytes()),
        )


def scan(source: Source, rows: Sequence[tuple[int, str]]) -> Rows:
    """Split rows, given with their line numbers, into words and ties."""
    data = "".join([text + "\n" for _, text in rows]).encode(errors="replace")
    data = data.translate(_PUNCTUATION)
    chars = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero(chars == ord("\n"))
    is_bracket = (chars == ord("(")) | (chars == ord(")"))
    brackets = np.flatnonzero(is_bracket)

    # Well-formed brackets alternate, and each pair lies within one row.
    row_of, opens = np.searchsorted(ends, brackets), chars[brackets] == ord("(")
    closed = np.append(~opens[1:] & (row_of[1:] == row_of[:-1]), False)[: len(opens)]
    follows_open = np.append(False, opens[:-1])[: len(opens)]
    for bad in np.flatnonzero(np.where(opens, ~closed, ~follows_open))[:1]:
        cause = "unclosed tie" if opens[bad] else "a closing bracket with no tie open"
        raise source.error(cause, rows[row_of[bad]][0])

    in_word = (chars > ord(" ")) & ~is_bracket
    in_word[1:] &= ~in_word[:-1]
    heads = np.flatnonzero(in_word)
    limits.require_size(len(rows), len(heads) - 2 * len(rows), source.name)
    group = np.searchsorted(heads, brackets)
    group = np.cumsum(np.bincount(group, minlength=len(heads) + 1)[:-1], dtype=np.int32)
    bracketed = (group & 1).astype(bool)
    start = offsets(np.diff(np.searchsorted(heads, ends), prepend=0))
    words, codes = _coded(data.translate(_NO_BRACKETS), chars, heads)
    tied = bracketed & ~changes(group)
    return Rows(source.name, [line for line, _ in rows], start, words, codes, bracketed, tied)


def _coded(data: bytes, chars: Any, heads: Ints) -> tuple[list[str], Ints]:
    """The distinct words, and each word's position among them."""
    padded = (chars[heads] == ord("0")) & (chars[heads + 1] >= ord("0"))
    if len(heads) and not data.translate(None, b"0123456789 \n") and not padded.any():
        numbers = np.fromstring(data, np.int64, sep=" ")  # plain numbers need no strings
        if numbers.max() <= 4 * len(numbers):
            used = np.bincount(numbers) > 0
            return list(map(str, np.flatnonzero(used).tolist())), (
                np.cumsum(used, dtype=np.intc) - 1
            )[numbers]
    written = data.split()
    code_of = {word: code for code, word in enumerate(dict.fromkeys(written))}
    return [word.decode() for word in code_of], np.fromiter(map(code_of.get, written), np.intc)


def bracketed_list(
    tiers: Sequence[Sequence[int]], brackets: str = "()", always: bool = False
) -> str:
    separator = "," if brackets == "{}" else " "
    return " ".join(
        brackets[0] + separator.join(map(str, tier)) + brackets[1]
        if always or len(tier) > 1
        else str(tier[0])
        for tier in tiers
    )
