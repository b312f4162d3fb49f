"""`read` and `write`: telling formats apart, and saying what a format cannot hold."""

import re
import warnings

import numpy as np

from ipmatch.formats import glasgow, json_format, preflib, roommates, text
from ipmatch.formats.saving import suffix_of, write_text
from ipmatch.formats.source import FilePath, Source
from ipmatch.formats.tokens import uncommented, whole_number
from ipmatch.market.draft import warn_of_one_sided_entries
from ipmatch.market.errors import InputError, InputWarning, located, quoted, require_choice
from ipmatch.market.instance import Instance, profile_of
from ipmatch.market.market import Profile
from ipmatch.market.names import spelled_out

# For each member of the Glasgow family: a one-line header, capacities, every tier in brackets.
_GLASGOW = {
    "glasgow": (False, True, False),
    "gent-prosser": (False, False, True),
    "algmatch-hr": (True, True, False),
    "algmatch-sm": (True, False, False),
}
WRITTEN_FORMATS = ("text", "json", *_GLASGOW, "algmatch", "roommates", "preflib")
FORMATS = (*WRITTEN_FORMATS, "sheet")
_SHEET_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm")


def read(path: FilePath, format: str | None = None, *, encoding: str | None = None) -> Instance:
    """An instance from one file, whose content tells its format (docs/formats.md).

    A sheet or a PrefLib file holds one side; `read_sheets` adds the other side and capacities.
    """
    if format is not None:
        require_choice("format", format, FORMATS)
    source = Source.open(path, encoding)
    profile = parse(source, format)
    warn_of_one_sided_entries(profile, source.name)
    return Instance(profile)


def parse(source: Source, format: str | None = None) -> Profile:
    format = format or _detect(source)
    if format in _GLASGOW:
        return glasgow.parse(source, has_capacities=_GLASGOW[format][1])
    if format in ("sheet", "preflib"):
        from ipmatch.sheets.assembly import single_sheet

        return single_sheet(source, is_preflib=format == "preflib")
    if format == "algmatch":
        return glasgow.parse(source)
    if format == "numbered":
        return _parse_numbered(source)
    return {"text": text, "json": json_format, "roommates": roommates}[format].parse(source)


def _detect(source: Source) -> str:
    if source.is_workbook:
        return "sheet"
    if preflib.is_preflib(source):
        return "preflib"
    start = re.search(r"^[^\S\n]*+(?!#|//)(\S.*)", source.text, re.M)
    first = start[1] if start else ""
    if first.startswith("{") or (first.startswith("[") and suffix_of(source.name) == ".json"):
        return "json"
    if re.fullmatch(r"\[[^:]*\]\s*(#.*)?", first):
        return "text"
    if suffix_of(source.name) in _SHEET_SUFFIXES:
        return "sheet"
    words = uncommented(first).split(maxsplit=2)
    if words and all(whole_number(word) is not None for word in words):
        return "numbered"
    return "sheet" if ":" not in first and re.search(r"[,;\t]", first) else "text"


def _parse_numbered(source: Source) -> Profile:
    """A roommates file starts with n alone and has n more lines; others have a longer header."""
    rows = [line for line in uncommented(source.text).split("\n") if line.strip()]
    n = whole_number(rows[0]) if rows else None
    if n is None or (n == 0 and len(rows) > 1):
        return glasgow.parse(source)
    if len(rows) - 1 <= n or whole_number(rows[1]) is None:
        return roommates.parse(source)
    return glasgow.parse(source)


def write(instance: Instance, path: FilePath, format: str | None = None) -> None:
    """Save an instance: as JSON or PrefLib if the suffix says so, else as text, or as `format`.

    A format that cannot hold the market is refused. One that holds only numbers for names warns.
    """
    suffix = suffix_of(path)
    if format is None and suffix in (*_SHEET_SUFFIXES, ".xls", ".lp", ".mps"):
        cause = f"a {suffix} file cannot hold both sides' lists; write .txt or .json"
        raise InputError(cause, str(path))
    by_suffix = "json" if suffix == ".json" else "preflib" if suffix in preflib.SUFFIXES else "text"
    write_text(path, render(profile_of(instance), format or by_suffix, str(path)))


def render(profile: Profile, format: str, file: str | None = None) -> str:
    require_choice("format", format, WRITTEN_FORMATS)
    names = spelled_out(profile.names, (profile.left, profile.right))
    if format in ("text", "json"):
        return (text if format == "text" else json_format).render(profile, names)
    one_seat = bool((profile.capacity == 1).all())
    if format == "algmatch":
        format = "algmatch-sm" if one_seat else "algmatch-hr"
    kind = suffix_of(file or "")[1:] if suffix_of(file or "") in preflib.SUFFIXES else "toi"
    lost = None
    if profile.two_sided == (format == "roommates"):
        lost = "two sides" if profile.two_sided else "roommates"
    elif not one_seat and not (format in _GLASGOW and _GLASGOW[format][1]):
        lost = "capacities"
    elif format == "preflib":
        lost = _beyond_preflib(profile, names, kind)
    if lost:
        raise InputError(f"the {format} format cannot hold {lost}; write text or JSON", file)
    for side in (
        (profile.left,) if format in ("roommates", "preflib") else (profile.left, profile.right)
    ):
        if renamed := [(names[a], i) for i, a in enumerate(side, 1) if names[a] != str(i)]:
            message = (
                f"the {format} format cannot hold names, so agents are numbered in order: "
                f"{quoted(renamed[0][0])} becomes {renamed[0][1]}"
            )
            warnings.warn(located(message, file), InputWarning, stacklevel=3)
            break
    if format == "preflib":
        return preflib.render(profile, names, kind, file)
    if format == "roommates":
        return roommates.render(profile)
    return glasgow.render(profile, *_GLASGOW[format])


def _beyond_preflib(profile: Profile, names: list[str], kind: str) -> str | None:
    n_left = len(profile.left)
    if profile.rank[profile.start[n_left] :].any() or (profile.mirror < 0).any():
        return "the right side's preferences"
    if kind[0] == "s" and np.any(profile.tied_agents < n_left):
        return f"ties in a .{kind} file"
    if kind[2] == "c" and np.any(profile.length[:n_left] < len(profile.right)):
        return f"incomplete lists in a .{kind} file"
    odd = [
        name
        for name in names[n_left:]
        if not name.isprintable() or name != name.strip() or not name
    ]
    return f"the name {quoted(odd[0])}" if odd else None
