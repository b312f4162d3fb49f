"""HTML fragments for notebooks and reports. Every piece of a user's text passes through `text`."""

import html
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from itertools import islice
from typing import TYPE_CHECKING

from ipmatch.market.market import Market
from ipmatch.market.names import printable

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

# How much of an instance a notebook shows.
_SHOWN_AGENTS = 20  # of each side
_SHOWN_TIERS = 20  # of each list
_SHOWN_ENTRIES = 20  # of each tie
_SHOWN_RECORDS = 60
_SHOWN_DECIMALS = 4
_ELLIPSIS = "…"
_SIDE_BY_SIDE = "display:flex;gap:2em;align-items:start"


def text(value: object) -> str:
    """Return the value as HTML that shows it literally. None shows as nothing."""
    if value is None:
        return ""
    # In a notebook, MathJax would take dollar signs for a formula.
    return html.escape(printable(value)).replace("$", "<span>$</span>")


def table(
    headers: Sequence[str],
    rows: Iterable[Sequence[object]],
    caption: str = "",
    most: int | None = None,
) -> str:
    """Return an HTML table. It has no row of headings if all the `headers` are empty.

    Give `most` for a notebook. Rows past that many are then replaced by one row of ellipses, and
    the cells carry their own alignment, since there is no style sheet of ours.
    """
    style = ' style="text-align:left"' if most else ""

    def row_html(cells: Sequence[object], tag: str) -> str:
        start_tag = f"<{tag}{style}>"
        return "<tr>" + "".join(f"{start_tag}{text(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    if most is None:
        shown = list(rows)
    else:
        shown = list(islice(rows, most + 1))
        if len(shown) > most:
            shown[-1] = [_ELLIPSIS] * len(headers)

    title = f"<caption>{text(caption)}</caption>" if caption else ""
    head = f"<thead>{row_html(headers, 'th')}</thead>" if any(headers) else ""
    body = "".join(row_html(row, "td") for row in shown)
    return f"<table>{title}{head}<tbody>\n{body}</tbody></table>"


def instance_html(market: Market, caption: str) -> str:
    """Return the caption, and under it a table of preference lists for each side."""
    if market.two_sided:
        sides = {"left": market.left, "right": market.right}
    else:
        sides = {"agent": market.left}
    tables = []
    for heading, agents in sides.items():
        rows = (_agent_row(market, agent) for agent in agents)
        tables.append(table([heading, "preferences"], rows, most=_SHOWN_AGENTS))
    return f'<p>{text(caption)}</p><div style="{_SIDE_BY_SIDE}">{"".join(tables)}</div>'


def _agent_row(market: Market, agent: int) -> list[str]:
    """Return the agent's two cells, such as `Lab [2]` and `Ann ~ Bo > Cy`."""
    name = f"{market.names[agent]}"
    if market.capacity[agent] != 1:
        name += f" [{market.capacity[agent]}]"

    tiers = market.tiers(agent)
    shown_tiers = []
    for tier in tiers[:_SHOWN_TIERS]:
        shown_names = [str(market.names[other]) for other in tier[:_SHOWN_ENTRIES]]
        if len(tier) > _SHOWN_ENTRIES:
            shown_names.append(_ELLIPSIS)
        shown_tiers.append(" ~ ".join(shown_names))
    if len(tiers) > _SHOWN_TIERS:
        shown_tiers.append(_ELLIPSIS)
    return [name, " > ".join(shown_tiers)]


def fields_html(record: "DataclassInstance") -> str:
    """Return a table for a notebook, with a row for each field that the dataclass prints."""
    rows = [(each.name, _short(getattr(record, each.name))) for each in fields(record) if each.repr]
    return table(["", ""], [row for row in rows if row[1] is not None], most=len(rows))


def records_html(records: Sequence[Mapping[str, object]]) -> str:
    """Return a table for a notebook, with a row for each dictionary and a column for each key."""
    headings = list(dict.fromkeys(key for record in records for key in record))
    rows = ([_short(record.get(key)) for key in headings] for record in records)
    return table(headings, rows, most=_SHOWN_RECORDS)


def _short(value: object) -> object:
    return round(value, _SHOWN_DECIMALS) if isinstance(value, float) else value
