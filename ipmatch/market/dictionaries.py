"""Reading the dictionaries that `Instance.two_sided` and `Instance.roommates` take into drafts."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

import numpy as np

from ipmatch.market.draft import Draft, checked_capacity
from ipmatch.market.errors import InputError, quoted
from ipmatch.market.names import Directory, Name

Given = TypeVar("Given")

# These can be iterated, but do not give names in an order of preference.
_NOT_LISTS = (str, bytes, Mapping, set, frozenset)


def from_series(given: Given) -> Given | dict:
    """Return a pandas Series as a dictionary, and anything else as it is."""
    # It is recognised without importing pandas.
    if not (
        hasattr(given, "to_dict") and hasattr(given, "index") and getattr(given, "ndim", 0) == 1
    ):
        return given
    repeated = given.index[given.index.duplicated()]
    if len(repeated):
        raise InputError(f"the Series has {quoted(repeated.tolist()[0])} twice in its index")
    return given.to_dict()


def draft_of(lists: object, partners: object) -> Draft:
    """Return the draft of `{name: [partner, [tied, partners], ...]}`, or raise InputError.

    `partners` is a dictionary whose keys are the names that may be listed, if there is one. It
    tells a tuple that is a name from a tuple that is a tie.
    """
    if not isinstance(lists, Mapping):
        raise InputError(f"expected a dictionary of preference lists, not {quoted(lists)}")
    draft = Draft()
    for name, written in lists.items():
        if isinstance(written, _NOT_LISTS) or not isinstance(written, Iterable):
            raise InputError(
                f"the preferences of {quoted(name)} must be a list, not {quoted(written)}"
            )
        items = written.tolist() if isinstance(written, np.ndarray) else list(written)
        has_only_plain_names = set(map(type, items)) <= {str, int}
        if has_only_plain_names:  # the common case, which needs no look at each item
            draft.add(name, items)
        else:
            draft.add_tiers(name, [_tier(item, name, partners) for item in items])
    return draft


def _tier(item: object, owner: Name, partners: object) -> list[Name]:
    """Return the names in one item of the owner's list, which is a name or a tie."""
    try:
        if isinstance(item, set | frozenset):
            return sorted(item, key=repr)  # a set's own order changes from run to run
        if isinstance(item, list):
            tier = list(item)
        elif isinstance(item, tuple):
            is_name = isinstance(partners, Mapping) and item in partners
            tier = [item] if is_name else list(item)
        else:
            tier = [item]
        hash(tuple(tier))  # raises TypeError unless each of them can be a name
    except TypeError:
        raise InputError(
            f"the list of {quoted(owner)} holds {quoted(item)}: neither a name nor a tie"
        ) from None
    return tier


def set_capacities(right: Draft, capacities: Mapping[Name, object]) -> None:
    """Give the right agents the capacities in `{name: number}`, or raise InputError."""
    directory = Directory(right.names, noun="right agent")
    for name, value in capacities.items():
        position = directory.get(name)
        if position is None:
            raise InputError(f"capacity given for {directory.unknown(name)}")
        right.capacities[position] = checked_capacity(value, name)
