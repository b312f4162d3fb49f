"""Telling the character encoding of a file from its bytes."""

import codecs
import re
import unicodedata

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1258), 874, 932, 949, 950)] + ["gb18030"]

# How much of a file is examined.
UTF16_SAMPLE_BYTES = 2000
_CODE_PAGE_SAMPLE_BYTES = 2_000_000

# A file is taken for UTF-16 if more than one byte in this many is the zero half of a character.
_BYTES_PER_UTF16_ZERO = 10

_MIN_HEBREW_WORDS = 3  # fewer could be Cyrillic in lower case

# Chinese that is decoded as Korean has a share of Hangul between these. Korean itself has more,
# since few Korean texts mix in Chinese characters.
_MIN_HANGUL_SHARE_OF_CHINESE = 0.2
_MAX_HANGUL_SHARE_OF_CHINESE = 0.9


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or None if there is no mark."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    return None


def unmarked_utf16(data: bytes) -> str | None:
    """The byte order of UTF-16 without a mark, or None if the data does not look like UTF-16.

    In UTF-16 each ASCII character has a zero byte, and its position tells the byte order.
    """
    sample = data[:UTF16_SAMPLE_BYTES]
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    if _BYTES_PER_UTF16_ZERO * max(even_zeros, odd_zeros) <= len(sample):
        return None
    return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"


def likeliest_code_page(data: bytes) -> str | None:
    """The likeliest Windows code page, or None for damaged UTF-8 and for what is not text."""
    sample = telling_lines(data, _CODE_PAGE_SAMPLE_BYTES)
    if b"\0" in data or _looks_like_damaged_utf8(sample):
        return None
    # A general detector needs running text, and goes wrong on a few names. So the cases that have
    # a simple test are settled first.
    if _looks_turkish(sample) and decodes(data, "cp1254"):
        return "cp1254"
    if _looks_hebrew(sample) and decodes(data, "cp1255"):
        return "cp1255"
    if _looks_western(sample) and decodes(data, "cp1252"):
        return "cp1252"
    if _looks_cyrillic(sample) and decodes(data, "cp1251"):
        return "cp1251"
    if _looks_chinese(sample) and decodes(data, "gb2312"):
        return "gb18030"

    from charset_normalizer import from_bytes

    non_ascii_words = re.findall(rb"[A-Za-z]*[\x80-\xff][@-~\x80-\xff]*", sample)
    for match in from_bytes(b" ".join(non_ascii_words), cp_isolation=_CODE_PAGES, threshold=0.5):
        if decodes(data, match.encoding):
            return match.encoding
    return None


def telling_lines(data: bytes, max_bytes: int) -> bytes:
    """The first lines that are not plain ASCII, wherever in the data they stand."""
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start()) + 1 if first else len(data)
    lines = data[start : start + max_bytes].splitlines()
    return b"\n".join([line for line in lines if not line.isascii()])


def decodes(data: bytes, encoding: str) -> bool:
    """Whether all of the data is valid in that encoding."""
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _looks_like_damaged_utf8(sample: bytes) -> bool:
    """Whether most of the characters beyond ASCII are valid UTF-8."""
    text = sample.decode(errors="replace")
    n_invalid = text.count("\ufffd")
    n_valid = sum(not char.isascii() for char in text) - n_invalid
    return n_valid > n_invalid


def _looks_western(sample: bytes) -> bool:
    """Whether, in cp1252, no word has a symbol or number inside it or three accents in a row."""
    text = sample.decode("cp1252", errors="replace")
    for char in re.findall(r"(?<=[A-Za-z])[^\0-\x7f](?=[A-Za-z])", text):
        is_symbol_or_number = unicodedata.category(char)[0] in "SN"
        if is_symbol_or_number and char != "´":  # people type this accent for an apostrophe
            return False
    return not re.search(r"[^\0-\x7f\xa0]{3}", text)


def _looks_turkish(sample: bytes) -> bool:
    """Whether, in cp1254, all letters beyond ASCII are Turkish, and some are in no Western page."""
    text = sample.decode("cp1254", errors="replace")
    letters = {char for char in text if char.isalpha() and not char.isascii()}
    # Icelandic has Þ and ð at the bytes of Ş and ğ, but has neither ç nor ü.
    has_ambiguous = not letters.isdisjoint("ğĞŞ") and not letters.isdisjoint("çÇüÜ")
    is_telling = has_ambiguous or not letters.isdisjoint("ıİş")
    return is_telling and letters <= set("çÇğĞıİöÖşŞüÜâîû")


def _looks_hebrew(sample: bytes) -> bool:
    """Whether, in cp1255, all words are Hebrew, and have their final letters only at the end."""
    words = re.findall(r"[^\0-@\[-`{-\x7f]+", sample.decode("cp1255", errors="replace"))
    words = [word for word in words if not word.isascii()]
    are_hebrew = all(re.fullmatch("[א-יכלמנ-עפצ-ת]*[א-ת]", word) for word in words)
    return are_hebrew and len({word for word in words if len(word) > 1}) >= _MIN_HEBREW_WORDS


def _looks_cyrillic(sample: bytes) -> bool:
    """Whether, in cp1251, all words are Cyrillic with sensible capitals, and one is a name."""
    words = re.findall(r"[^\0-\x7f]{2,}", sample.decode("cp1251", errors="replace"))
    if not any(map(str.istitle, words)):
        return False
    return all(re.fullmatch("[А-ЯЁІЇЄ]?[а-яёіїє]+|[А-ЯЁ]+", word) for word in words)


def _looks_chinese(sample: bytes) -> bool:
    """Whether the sample is more like Chinese than like Korean, which uses the same bytes."""
    letters = [char for char in sample.decode("euc-kr", errors="replace") if not char.isascii()]
    if not letters:
        return False
    hangul_share = sum("가" <= letter <= "힣" for letter in letters) / len(letters)
    return _MIN_HANGUL_SHARE_OF_CHINESE < hangul_share < _MAX_HANGUL_SHARE_OF_CHINESE
