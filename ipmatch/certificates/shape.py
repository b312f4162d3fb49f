"""The types of a certificate's values, checked before anything is concluded from them."""

import math
import re
from collections.abc import Callable
from typing import Any

_WEIGHT = re.compile(r"-?\d{1,30}\.\d{6}", re.ASCII)


def whole(number: Any, stop: int = 2**256) -> int:
    if type(number) is not int or not 0 <= number < stop:
        raise ValueError(f"{number!r:.40} is not a whole number from 0 to {stop - 1:.4g}")
    return number


def require_shape(certificate: dict[str, Any]) -> None:
    """Raises KeyError or ValueError. The steps are checked as they are taken."""
    for key, (is_right, what) in _KEYS.items():
        if not is_right(certificate[key]):
            raise ValueError(f"'{key}' is not {what}")


def _is_text(value: Any) -> bool:
    return type(value) is str


def _is_figure(value: Any) -> bool:
    return value is None or type(value) is int or (type(value) is float and math.isfinite(value))


def _list_of(is_item: Callable[[Any], bool], length: int | None = None) -> Callable[[Any], bool]:
    return lambda value: (
        type(value) is list and length in (None, len(value)) and all(map(is_item, value))
    )


def _is_weight(row: Any) -> bool:
    return _list_of(_is_text, 3)(row) and _WEIGHT.fullmatch(row[2]) is not None


def _is_level(level: Any) -> bool:
    return (
        type(level) is dict
        and _is_figure(level["value"])
        and _is_figure(level["bound"])
        and _is_steps(level["proof"])
    )


_is_pairs = _list_of(_list_of(_is_text, 2))
_is_steps = _list_of(lambda step: type(step) is list)
_KEYS: dict[str, tuple[Callable[[Any], bool], str]] = {
    "status": (_is_text, "text"),
    "objective": (_is_text, "text"),
    "value": (_is_figure, "a number or null"),
    "bound": (_is_figure, "a number or null"),
    "pairs": (lambda pairs: pairs is None or _is_pairs(pairs), "a list of pairs or null"),
    "forced": (_is_pairs, "a list of pairs"),
    "forbidden": (_is_pairs, "a list of pairs"),
    "assigned": (_is_pairs, "a list of pairs"),
    "excluded": (_is_pairs, "a list of pairs"),
    "unmatched_cost": (lambda cost: cost is None or whole(cost) >= 0, "a whole number or null"),
    "weights": (_list_of(_is_weight), "a list of two names and a weight with six decimals"),
    "market": (_is_text, "text"),
    "owners": (_list_of(_list_of(_is_text), 3), "three lists of names"),
    "lemmas": (_is_steps, "a list of steps"),
    "levels": (_list_of(_is_level), "a list of levels, each with a value, a bound and a proof"),
}
