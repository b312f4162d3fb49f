"""`inspect`: how the input was understood, before anything is solved."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ipmatch.market.errors import some
from ipmatch.market.instance import Instance, describe, market_of, origin_of
from ipmatch.market.market import Market
from ipmatch.market.names import printable
from ipmatch.reports.terminal import aligned

_FIRST_PEOPLE, _SHOWN = 5, 60


@dataclass(frozen=True)
class Inspection:
    """Print it, or take `to_dict`."""

    instance: Instance

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        market, origin = market_of(self.instance), origin_of(self.instance)
        names = list(map(str, market.names))
        usable = np.bincount(market.owner[market.usable], minlength=market.n)
        return {
            "market": describe(market),
            "sheets": list(origin.readings),
            "first_people": {
                names[a]: [[names[b] for b in tier] for tier in market.tiers(a)]
                for a in market.left[:_FIRST_PEOPLE]
            },
            "places": demand(market) if market.two_sided else [],
            "unplaceable": {
                names[a]: _why_shut_out(market, a) for a in market.left if not usable[a]
            },
            "warnings": list(origin.warnings),
        }

    def __str__(self) -> str:
        found = self.to_dict()
        blocks = [*map(reading_text, found["sheets"]), found["market"]]
        lists = [
            (name, " > ".join(map(" ~ ".join, tiers))[:200])
            for name, tiers in found["first_people"].items()
        ]
        blocks.append(_titled("The first people, as understood", lists))
        if places := found["places"]:
            header = [key.replace("_", " ") for key in places[0]]
            blocks.append(_titled("Demand", [header, *(place.values() for place in places)]))
        shut_out = list(found["unplaceable"].items())
        blocks.append(_titled("Cannot be placed anywhere", shut_out or [["nobody"]]))
        return "\n\n".join(blocks)

    __repr__ = __str__


def inspect(instance: Instance) -> Inspection:
    """The role of every row and column that was read, the demand, and who cannot be placed."""
    market_of(instance)
    return Inspection(instance)


def demand(market: Market) -> list[dict[str, Any]]:
    """The places, those with the most first choices for a seat at the top."""
    entries = slice(market.start[len(market.left)])
    chosen = market.target[entries]
    firsts, all_ = (
        np.bincount(c, minlength=market.n).tolist()
        for c in (chosen[market.rank[entries] == 0], chosen)
    )
    seats = market.capacity.tolist()
    return [
        {
            "place": str(market.names[p]),
            "seats": seats[p],
            "first_choices": firsts[p],
            "all_choices": all_[p],
        }
        for p in sorted(market.right, key=lambda p: -firsts[p] / max(seats[p], 0.5))
    ]


def reading_text(sheet: Any) -> str:
    header = (
        f"headings in row {some(sheet['header_rows'])}" if sheet["header_rows"] else "no headings"
    )
    title = (
        f"{sheet['sheet']}: {sheet['layout']}, since {sheet['reason']}; {header}; "
        f"{sheet['rows']:,} rows"
    )
    rows = [(c["column"], c["heading"][:40], c["role"], c["reason"]) for c in sheet["columns"]]
    return _titled(
        title, rows + [("", f"row {r['row']}", r["role"], "") for r in sheet["skipped_rows"]]
    )


def _titled(title: str, rows: list[Any]) -> str:
    lines = aligned(rows[:_SHOWN]).split("\n")
    lines += [f"and {len(rows) - _SHOWN:,} more; --json has them all"] * (len(rows) > _SHOWN)
    return "\n  ".join([printable(title), *lines])


def _why_shut_out(market: Market, agent: int) -> str:
    reasons: dict[str, list[str]] = {}
    for entry in market.entries(agent):
        why = "no seats at" if not market.capacity[market.target[entry]] else "not listed by"
        reasons.setdefault(why, []).append(printable(market.names[market.target[entry]]))
    return "; ".join(f"{why} {some(places)}" for why, places in reasons.items()) or "chose nothing"
