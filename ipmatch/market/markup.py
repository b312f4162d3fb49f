"""HTML fragments. Every piece of a user's text passes through `text`."""

import html
from collections.abc import Iterable, Sequence
from itertools import islice

from ipmatch.market.market import Market
from ipmatch.market.names import printable

_SHOWN_AGENTS = _SHOWN_TIERS = 20


def text(value: object) -> str:
    # In a notebook, MathJax would take dollar signs for a formula.
    escaped = html.escape("" if value is None else printable(value))
    return escaped.replace("$", "<span>$</span>")


def table(
    headers: Sequence[str],
    rows: Iterable[Sequence[object]],
    caption: str = "",
    most: int | None = None,
) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        start = f'<{tag} style="text-align:left">' if most else f"<{tag}>"
        return "<tr>" + "".join(f"{start}{text(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    shown = list(rows if most is None else islice(rows, most + 1))
    if most is not None and len(shown) > most:
        shown[-1] = ["…"] * len(headers)
    title = f"<caption>{text(caption)}</caption>" if caption else ""
    head = f"<thead>{line(headers, 'th')}</thead>" if any(headers) else ""
    return f"<table>{title}{head}<tbody>\n{''.join(line(r, 'td') for r in shown)}</tbody></table>"


def instance_html(market: Market, caption: str) -> str:
    def row(agent: int) -> list[object]:
        tiers = market.tiers(agent)
        shown = (
            " ~ ".join(str(market.names[a]) for a in t[:_SHOWN_TIERS])
            + " ~ …" * (len(t) > _SHOWN_TIERS)
            for t in tiers[:_SHOWN_TIERS]
        )
        seats = "" if market.capacity[agent] == 1 else f" [{market.capacity[agent]}]"
        return [
            f"{market.names[agent]}{seats}",
            " > ".join(shown) + " > …" * (len(tiers) > _SHOWN_TIERS),
        ]

    sides = {"left": market.left, "right": market.right}
    tables = (
        table([side, "preferences"], map(row, agents), most=_SHOWN_AGENTS)
        for side, agents in (sides if market.two_sided else {"agent": market.left}).items()
    )
    side_by_side = "display:flex;gap:2em;align-items:start"
    return f'<p>{text(caption)}</p><div style="{side_by_side}">{"".join(tables)}</div>'
