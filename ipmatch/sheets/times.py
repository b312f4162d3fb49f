"""Reading the times of submission, to put them in order."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo

_LAST_MONTH = 12
# Hours east of UTC, for the zones that come in pairs because the clocks change.
_ZONES = {
    "GMT": 0,
    "BST": 1,
    "WET": 0,
    "WEST": 1,
    "CET": 1,
    "CEST": 2,
    "MEZ": 1,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "EST": -5,
    "EDT": -4,
    "CST": -6,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
}


def read_times(cells: Iterable[str], day_first: bool) -> dict[str, float] | None:
    """Return each cell's time in seconds, or None unless all can be read and compared.

    `day_first` says whether the day comes before the month. A time whose zone is missing or
    unknown can be compared only with others like it.
    """
    kinds_of_zone: set[str | None] = set()

    def zone(name: str | None, offset_seconds: int | None) -> tzinfo:
        if offset_seconds is None and name in _ZONES:
            offset_seconds = 3600 * _ZONES[name]
        if offset_seconds is None:
            kinds_of_zone.add(name)
            return UTC
        kinds_of_zone.add("known")
        return timezone(timedelta(seconds=offset_seconds))

    times = {}
    for cell in cells:
        time = _parse(cell, day_first, zone)
        if time is None:
            return None
        times[cell] = (time - datetime(2000, 1, 1, tzinfo=UTC)).total_seconds()
    return times if len(kinds_of_zone) <= 1 else None


def _parse(cell: str, day_first: bool, zone: object) -> datetime | None:
    from dateutil import parser

    if start := re.match(r"(\d\d?)[-/.](\d\d?)[-/.]", cell):
        month = start[2] if day_first else start[1]
        if int(month) > _LAST_MONTH:  # the parser would silently swap day and month
            return None
    is_year_first = re.match(r"\d{4}", cell) is not None
    # A form's `GMT+2` is east of Greenwich, but the parser reads it as west, as POSIX does.
    text = re.sub(r"\b(GMT|UTC) ?(?=[-+]\d)", "", cell)
    try:
        return parser.parse(text, dayfirst=day_first and not is_year_first, tzinfos=zone)
    except (ValueError, OverflowError):
        return None
