"""`write_report`: one HTML page that needs nothing else."""

from ipmatch import __version__
from ipmatch.formats.saving import write_text
from ipmatch.formats.source import FilePath
from ipmatch.market import markup
from ipmatch.market.instance import market_of
from ipmatch.market.matching import keys_of
from ipmatch.market.measures import Placement, choice_counts, ordinal, placements
from ipmatch.reports.explanations import Outcome
from ipmatch.result import Result, facts, proof_status

_MOST_BARS = 15
_MOST_EXPLAINED = 300
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2733; background: #fff;
       max-width: 56rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin: 2rem 0 .5rem; font-size: 1.25rem }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; padding: .25rem 1rem .25rem 0; border-bottom: 1px solid #dde3ea;
         vertical-align: top; overflow-wrap: break-word }
.status { padding: .75rem 1rem; border-left: 5px solid #b26a00; background: #fff4e0 }
.optimal { border-color: #1b7f4b; background: #e8f6ee }
svg { width: 100%; max-width: 44rem; font-size: 14px }
summary { cursor: pointer }
footer { margin-top: 2rem; color: #566; font-size: .875rem }
"""
_MEANING = {
    "weak": "no two who list each other would both rather be together",
    "strong": "no two who list each other could pair up with one gaining and the other not losing",
    "super": "no two who list each other could pair up without one of them losing",
}


def write_report(result: Result, path: FilePath, title: str = "Allocation report") -> None:
    """Write the summary, the choices received, each place's fill and cut-off, and the unmatched."""
    tone = "optimal" if result.status == "optimal" and result.stable else ""
    verdict = ""
    if result.stable:
        verdict = f" The matching was checked and is stable: {_MEANING[result.stability]}."
    elif result.blocking_pairs:
        verdict = " The matching is <b>not stable</b>."
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{markup.text(title)}</title><style>{_STYLE}</style></head><body>",
        f"<h1>{markup.text(title)}</h1>",
        f'<p class="status {tone}"><b>Status: {proof_status(result)}.</b>{verdict}</p>',
        "<h2>Summary</h2>",
        markup.table(["", ""], [row for row in facts(result) if row[0] != "Status"]),
        *([] if result.matching is None else _sections(result)),
        f"<footer>Made with ipmatch {__version__}.</footer></body></html>\n",
    ]
    write_text(path, "\n".join(parts))


def _sections(result: Result) -> list[str]:
    market = market_of(result.instance)
    keys = keys_of(market, result.matching or ())
    outcome, placed, names = Outcome(market, keys), placements(market, keys), market.names
    parts = ["<h2>Choices received</h2>", _bars(placed)]
    if market.two_sided:
        parts += [
            "<h2>Places</h2><p>The cut-off is where the last one admitted stands in the place's "
            "own ranking. Those ranked equally count as one choice.</p>",
            markup.table(
                ["Place", "Filled", "Capacity", "Applicants", "Cut-off"],
                (_place(outcome, place) for place in market.right),
            ),
        ]
    alone = [agent for agent, partner, _ in placed if partner is None]
    parts.append(f"<h2>Unmatched ({len(alone):,})</h2>" + "<p>Nobody.</p>" * (not alone))
    for agent in alone[:_MOST_EXPLAINED]:
        reasons = "".join(f"<li>{markup.text(line)}</li>" for line in outcome.explain(agent)[1:])
        name = markup.text(names[agent])
        parts.append(f"<details><summary>{name}</summary><ul>{reasons}</ul></details>")
    if rest := alone[_MOST_EXPLAINED:]:
        parts.append(f"<p>Also {', '.join(markup.text(names[agent]) for agent in rest)}.</p>")
    rows = ((names[a], names[b], ordinal(choice)) for a, b, choice in placed if b is not None)
    table = markup.table(["Name", "Got", "Choice"], rows)
    return [*parts, "<h2>Everyone placed</h2>", table]


def _place(outcome: Outcome, place: int) -> list[object]:
    market, worst = outcome.market, outcome.cutoff(place)
    entries = slice(market.start[place], market.start[place + 1])
    if not market.capacity[place]:
        cutoff = "no seats"
    elif worst is None:
        cutoff = "none: not full"
    elif not market.rank[entries].any():
        cutoff = "full; all ranked equally"
    else:
        cutoff = f"its {ordinal(int(outcome.choice[worst]))} choice"
    applicants = int((market.mirror[entries] >= 0).sum())
    filled = len(outcome.held.get(place, []))
    return [market.names[place], filled, market.capacity[place], applicants, cutoff]


def _bars(placed: list[Placement]) -> str:
    counts = choice_counts(placed)
    shown = range(1, min(max(counts, default=0), _MOST_BARS) + 1)
    bars = {f"{ordinal(choice)} choice": counts.get(choice, 0) for choice in shown}
    if later := sum(count for choice, count in counts.items() if choice > _MOST_BARS):
        bars["later choices"] = later
    bars["unmatched"] = len(placed) - sum(counts.values())
    shapes = []
    for row, (label, count) in enumerate(bars.items()):
        y, width = 28 * row, 460 * count / max(*bars.values(), 1)
        share = count / max(len(placed), 1)
        colour = "#b26a00" if label == "unmatched" else "#2f6db5"
        shapes.append(
            f'<text x="0" y="{y + 17}">{label}</text>'
            f'<rect x="110" y="{y + 2}" width="{width:.1f}" height="21" fill="{colour}"/>'
            f'<text x="{116 + width:.1f}" y="{y + 17}">{count:,} ({share:.0%})</text>'
        )
    box = f'viewBox="0 0 700 {28 * len(bars)}" role="img" aria-label="How many got each choice"'
    return f"<svg {box}>{''.join(shapes)}</svg>"
