"""`write_report`: one HTML page that needs nothing else."""

from collections import Counter
from collections.abc import Iterable, Iterator

from ipmatch.formats.saving import write_text
from ipmatch.formats.source import FilePath
from ipmatch.market.markup import table, text
from ipmatch.reports.dossier import MEANINGS, Dossier
from ipmatch.reports.inspection import demand
from ipmatch.reports.terminal import help_rows
from ipmatch.result import Result, facts, proof_status

_MOST_BARS, _MOST_PLACES, _MOST_EXPLAINED, _MOST_REASONS = 15, 60, 3000, 30
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2733; background: #fff;
       max-width: 56rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h2 { margin: 2rem 0 .5rem; font-size: 1.25rem; break-after: avoid }
table { border-collapse: collapse; width: 100% }
caption { text-align: left; font-weight: 600; padding-top: .75rem }
th, td { text-align: left; padding: .25rem 1rem .25rem 0; border-bottom: 1px solid #dde3ea;
         vertical-align: top }
.scroll { overflow-x: auto } .long td + td { overflow-wrap: anywhere }
tr, .person, .bars div { break-inside: avoid }
.status { padding: .75rem 1rem; border-left: 5px solid #b26a00; background: #fff4e0 }
.optimal { border-color: #1b7f4b; background: #e8f6ee }
.bars div { display: grid; grid-template-columns: minmax(5.5rem, 24%) 1fr 6.5rem; gap: .5rem;
            align-items: center; font-size: .9rem; margin: .15rem 0 }
.bars span { position: relative; min-width: 0; min-height: 1.1rem }
.bars i { position: absolute; left: 0; height: 100%; background: #2f6db5;
          print-color-adjust: exact }
.bars .pale { background: #b9d1ee } .bars .warm { background: #b26a00 }
.bars .seats { border-right: 3px solid #1d2733; background: none }
.person { padding: .35rem 0; border-bottom: 1px solid #dde3ea }
.person ul { margin: 0; padding-left: 1.25rem; color: #445262; font-size: .9rem }
@media (max-width: 30rem) { table { font-size: .85rem } th, td { padding-right: .5rem } }
@media print { body { margin: 0; max-width: none; font-size: 10pt } .scroll { overflow: visible } }
"""


def write_report(result: Result, path: FilePath, title: str = "Allocation report") -> None:
    """Write the outcome, the rules, everyone's reasons, and what is needed to repeat the run."""
    dossier, verdict = Dossier(result), ""
    if result.stable:
        verdict = f" The matching was checked and is {MEANINGS[result.stability]}."
    elif result.blocking_pairs:
        verdict = " The matching is <b>not stable</b>."
    tone = "optimal" if result.status == "optimal" and result.stable and not result.note else ""
    summary = [
        row
        for row in facts(result)
        if row[0] not in ("Status", "Read as", "Choices", "Egalitarian cost")
    ]
    if "certificate" not in result.details:
        summary.append(("Certificate", "none was asked for, so the status was not verified by one"))
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{text(title)}</title><style>{_STYLE}</style></head><body><h1>{text(title)}</h1>",
        f'<p class="status {tone}"><b>Status: {proof_status(result)}.</b>{verdict}</p>',
        *(() if result.matching is None else _charts(dossier)),
        f"<h2>Summary</h2>{table(['', ''], summary)}<h2>Rules</h2>{_list(dossier.rules())}",
        _section(
            "The organiser's decisions",
            ["Decision", "Applicant", "Place"],
            list(dossier.decisions()),
        ),
        *(() if result.matching is None else _details(dossier)),
        *_record(dossier),
        "</body></html>\n",
    ]
    write_text(path, "\n".join(parts))


def _list(items: Iterable[object]) -> str:
    return f"<ul>{''.join(f'<li>{text(item)}</li>' for item in items)}</ul>"


def _section(title: str, headers: list[str], rows: list, lead: str = "") -> str:
    shown = [at for at in range(len(headers)) if any(row[at] not in (None, "") for row in rows)]
    grid = table([headers[at] for at in shown], ([row[at] for at in shown] for row in rows))
    return f'<h2>{title}</h2>{lead and f"<p>{lead}</p>"}<div class="scroll">{grid}</div>' * bool(
        rows
    )


def _bar(label: object, figure: str, most: int, *lengths: tuple[str, int]) -> str:
    shapes = "".join(
        f'<i class="{kind}" style="width:{100 * n / max(most, 1):.1f}%"></i>' for kind, n in lengths
    )
    return f"<div><span>{text(label)}</span><span>{shapes}</span><span>{figure}</span></div>"


def _charts(dossier: Dossier) -> Iterator[str]:
    counts, total = Counter[str](), len(dossier.placed)
    for agent, partner, number in sorted(
        dossier.placed, key=lambda row: (row[1] is None, not row[2], row[2])
    ):
        choice = dossier.choice(agent, partner, number) or "unmatched"
        counts[
            "later choices" if number > _MOST_BARS else choice + " choice" * choice[0].isdigit()
        ] += 1
    most = max(counts.values(), default=0)
    bars = (
        _bar(label, f"{n:,} ({n / total:.0%})", most, ("warm" * label.startswith(("un", "not")), n))
        for label, n in counts.items()
    )
    yield f'<h2>Choices received</h2><div class="bars">{"".join(bars)}</div>'
    if dossier.market.two_sided:
        places = demand(dossier.market)
        most = max((place["all_choices"] for place in places), default=0)
        shown = f" These are the {_MOST_PLACES} most wanted." * (len(places) > _MOST_PLACES)
        bars = (
            _bar(
                p["place"],
                f"{p['first_choices']:,} for {p['seats']:,}",
                most,
                ("pale", p["all_choices"]),
                ("", p["first_choices"]),
                ("seats", min(p["seats"], most)),
            )
            for p in places[:_MOST_PLACES]
        )
        key = "Dark: first choices. Pale: all choices. The line and the second number: seats."
        yield f'<h2>Demand</h2><p>{key}{shown}</p><div class="bars">{"".join(bars)}</div>'


def _details(dossier: Dossier) -> Iterator[str]:
    names, helps = dossier.market.names, help_rows(dossier.result)
    yield _section(
        "What would help",
        helps[0],
        helps[1:],
        "Each row was found by solving again with one more seat.",
    )
    if dossier.market.two_sided:
        headers = ["Place", "Filled", "Capacity", "Applicants", "Cut-off", "Supervisor", "Minimum"]
        lead = (
            "The cut-off is where the last one admitted stands in the place's own ranking. "
            "Those ranked equally count as one choice."
        )
        yield _section("Places", headers, list(dossier.places()), lead)
    alone = [row for row in dossier.placed if row[1] is None]
    placed, explained = [row for row in dossier.placed if row[1] is not None], 0
    for title, rows in (
        (f"Unmatched ({len(alone):,})", alone),
        (f"Placed ({len(placed):,})", placed),
    ):
        yield f"<h2>{title}</h2>" + "<p>Nobody.</p>" * (not rows)
        for agent, partner, number in rows:
            choice, reasons = dossier.choice(agent, partner, number), []
            got = (
                ""
                if partner is None
                else f": {text(names[partner])} ({choice}{' choice' * choice[0].isdigit()})"
            )
            if (
                number != 1
                and choice != "assigned"
                and (explained := explained + 1) <= _MOST_EXPLAINED
            ):
                reasons = dossier.reasons(agent)
                reasons[_MOST_REASONS:] = ["ipmatch explain gives the rest."] * (
                    len(reasons) > _MOST_REASONS
                )
            why = _list(reasons) if reasons else ""
            yield f'<div class="person"><b>{text(names[agent])}</b>{got}{why}</div>'
    if explained > _MOST_EXPLAINED:
        yield f"<p>Reasons are given for {_MOST_EXPLAINED:,}; ipmatch explain has the rest.</p>"


def _record(dossier: Dossier) -> Iterator[str]:
    origin = dossier.origin
    yield "<h2>How the input was read</h2>" * bool(origin.readings or origin.warnings)
    for sheet in origin.readings:
        places = [c["column"] for c in sheet["columns"] if c["role"].startswith("place ")]
        rows = [
            (c["column"], c["heading"], c["role"])
            for c in sheet["columns"]
            if c["column"] not in places
        ]
        rows += (
            [(f"{places[0]} to {places[-1]}", "", f"{len(places):,} places or people")]
            if places
            else []
        )
        grid = table(["Column", "Heading", "Read as"], rows, "{sheet}: {layout}".format(**sheet))
        yield f'<div class="long">{grid}</div>'
    yield _list(f"Warning: {warning}" for warning in origin.warnings) * bool(origin.warnings)
    grid = table(["", ""], dossier.provenance())
    yield f'<h2>To repeat this run</h2><div class="long">{grid}</div>'
