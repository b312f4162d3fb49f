"""The lottery's tickets: a random number for each agent, from a seed and the agent's name alone.

A ticket is a SHA-256 hash, so it depends on neither the order of the input nor the other agents.
Users publish their seeds, so no constant here may change. See "The lottery" in docs/method.md.
"""

import hashlib
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from ipmatch.market.arrays import Ints
from ipmatch.market.errors import InputError, quoted
from ipmatch.market.market import Market

Tickets = NDArray[np.uint64]

_TICKET_BYTES = 8
# The increment and the multipliers of the SplitMix64 generator.
_GOLDEN_GAMMA = 0x9E3779B97F4A7C15
_MULTIPLIERS = (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)


def checked_seed(seed: object) -> str:
    """Return a user's seed as text, or raise InputError."""
    if isinstance(seed, bool) or not isinstance(seed, Integral | str) or seed == "":
        raise InputError(f"the lottery's seed must be a whole number or text, not {quoted(seed)}")
    return str(seed)


def tickets_of(market: Market, seed: str) -> Tickets:
    """Return, by agent, the hash of the seed, its side and its name."""
    n_left = len(market.left)
    tickets = []
    for agent, name in enumerate(market.names):
        text = f"{seed}\0{agent >= n_left}\0{name}".encode(errors="backslashreplace")
        tickets.append(int.from_bytes(hashlib.sha256(text).digest()[:_TICKET_BYTES]))
    return np.array(tickets, np.uint64)


def lottery_numbers(market: Market, tickets: Tickets) -> Ints:
    """Return, by applicant, their turn in the order of the tickets, from 1."""
    return np.argsort(np.argsort(tickets[: len(market.left)], kind="stable")) + 1


def entry_tickets(market: Market, tickets: Tickets, attempt: int = 0) -> Tickets:
    """Return, by entry, a hash of its owner's and its target's tickets. Attempts differ."""
    hashed = tickets[market.owner] * np.uint64(3) ^ tickets[market.target]
    hashed += np.uint64(attempt * _GOLDEN_GAMMA % 2**64)
    for multiplier in _MULTIPLIERS:
        hashed = (hashed ^ hashed >> np.uint64(30)) * np.uint64(multiplier)
    return hashed
