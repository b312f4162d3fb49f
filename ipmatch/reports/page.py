"""`write_report`: a result as one HTML page that needs no other file.

All text that comes from the user is escaped, by `text` or by `table`.
"""

from collections.abc import Iterable, Iterator, Sequence

from ipmatch.formats.saving import write_text
from ipmatch.formats.source import FilePath
from ipmatch.market.errors import located
from ipmatch.market.markup import table, text
from ipmatch.market.measures import Placement
from ipmatch.reports.charts import choices_chart, demand_chart
from ipmatch.reports.inspection import SheetJson
from ipmatch.reports.report_data import ASSIGNED, STABILITY_IN_WORDS, ReportData
from ipmatch.reports.terminal import EXTRA_SEAT_HEADINGS, extra_seat_rows
from ipmatch.result import Result, facts, proof_status

_MAX_PEOPLE_EXPLAINED = 3000
_MAX_REASONS_EACH = 30
_FACTS_LEFT_OUT = ("Status", "Read as", "Choices", "Egalitarian cost")  # of the summary
_NO_HEADINGS = ("", "")  # for a table of labels and values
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
    """Write a result as one self-contained HTML page.

    The page has the status, charts of the choices and the demand, the rules in plain words, the
    organiser's decisions, why each person got nothing better, how the input was read, and what is
    needed to repeat the run. See docs/allocation.md.

    Args:
        result: A result of `allocate`, `solve` or `run`. It need not have a matching.
        path: The file to write. An existing file is replaced.
        title: The page's title and first heading.

    Raises:
        InputError: If the file cannot be written.

    Examples:
        >>> from pathlib import Path
        >>> result = ipmatch.solve(ipmatch.read("data/clinics.txt"))
        >>> ipmatch.write_report(result, "report.html", title="Clinics")
        >>> "<h1>Clinics</h1>" in Path("report.html").read_text(encoding="utf-8")
        True
    """
    write_text(path, "\n".join(_page(ReportData(result), title)))


def _page(data: ReportData, title: str) -> Iterator[str]:
    """Yield the parts of the page, from top to bottom."""
    result = data.result
    yield '<!doctype html><html lang="en"><head><meta charset="utf-8">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield f"<title>{text(title)}</title><style>{_STYLE}</style></head><body><h1>{text(title)}</h1>"
    yield from _questions_section(data)
    yield _status_banner(result)
    if result.matching is not None:
        yield choices_chart(data)
        if data.market.two_sided:
            yield demand_chart(data.market)
    yield f"<h2>Summary</h2>{_summary_table(result)}<h2>Rules</h2>{_bullet_list(data.rules())}"
    yield _decisions_section(data)
    if result.matching is not None:
        yield _extra_seats_section(result)
        if data.market.two_sided:
            yield _places_section(data)
        yield from _people_sections(data)
    yield from _input_section(data)
    provenance = table(_NO_HEADINGS, data.provenance())
    yield f'<h2>To repeat this run</h2><div class="long">{provenance}</div>'
    yield "</body></html>\n"


def _questions_section(data: ReportData) -> Iterator[str]:
    """Yield the open questions, on whose answers all the rest depends."""
    if not data.origin.questions:
        return
    yield "<h2>Open questions</h2><p>The input was read by a guess. If it is wrong, so is the rest"
    yield "of this report. To answer, run the command again with the flags of the right option.</p>"
    for question in data.origin.questions:
        heading = located(question.text, question.file, question.line)
        yield f'<p class="status">{text(heading)}</p>{_bullet_list(question.answer_lines("taken"))}'


def _status_banner(result: Result) -> str:
    """Return what is proven of the result. It is green only for an optimum with no caveat."""
    if result.stable:
        verdict = f" The matching was checked and is {STABILITY_IN_WORDS[result.stability]}."
    elif result.blocking_pairs:
        verdict = " The matching is <b>not stable</b>."
    else:
        verdict = ""
    is_green = result.status == "optimal" and result.stable and not result.note
    css_class = "optimal" if is_green else ""
    return f'<p class="status {css_class}"><b>Status: {proof_status(result)}.</b>{verdict}</p>'


def _summary_table(result: Result) -> str:
    rows = [(label, value) for label, value in facts(result) if label not in _FACTS_LEFT_OUT]
    if "certificate" not in result.details:
        rows.append(("Certificate", "none was asked for, so the status was not verified by one"))
    return table(_NO_HEADINGS, rows)


def _decisions_section(data: ReportData) -> str:
    headings = ["Decision", "Applicant", "Place"]
    return _table_section("The organiser's decisions", headings, list(data.decisions()))


def _extra_seats_section(result: Result) -> str:
    preamble = "Each row was found by solving again with one more seat."
    return _table_section("What would help", EXTRA_SEAT_HEADINGS, extra_seat_rows(result), preamble)


def _places_section(data: ReportData) -> str:
    headings = ["Place", "Filled", "Capacity", "Applicants", "Cut-off", "Supervisor", "Minimum"]
    preamble = (
        "The cut-off is where the last one admitted stands in the place's own ranking. "
        "Those ranked equally count as one choice."
    )
    return _table_section("Places", headings, list(data.places()), preamble)


def _people_sections(data: ReportData) -> Iterator[str]:
    """Yield everyone's outcome. The unmatched come first, so they are first to get reasons."""
    sections: dict[str, list[Placement]] = {"Unmatched": [], "Placed": []}
    for placement in data.placements:
        _, partner, _ = placement
        sections["Unmatched" if partner is None else "Placed"].append(placement)

    names = data.market.names
    num_owed_reasons = 0
    for title, placements in sections.items():
        heading = f"<h2>{title} ({len(placements):,})</h2>"
        yield heading if placements else f"{heading}<p>Nobody.</p>"
        for agent, partner, choice in placements:
            person = f"<b>{text(names[agent])}</b>"
            choice_phrase = data.choice_phrase(agent, partner, choice)
            if partner is not None:
                person += f": {text(names[partner])} ({choice_phrase})"
            if choice != 1 and choice_phrase != ASSIGNED:
                num_owed_reasons += 1
                if num_owed_reasons <= _MAX_PEOPLE_EXPLAINED:
                    person += _reasons_list(data, agent)
            yield f'<div class="person">{person}</div>'
    if num_owed_reasons > _MAX_PEOPLE_EXPLAINED:
        limit = f"{_MAX_PEOPLE_EXPLAINED:,}"
        yield f"<p>Reasons are given for {limit}; ipmatch explain has the rest.</p>"


def _reasons_list(data: ReportData, agent: int) -> str:
    reasons = data.reasons(agent)
    if len(reasons) > _MAX_REASONS_EACH:
        reasons = [*reasons[:_MAX_REASONS_EACH], "ipmatch explain gives the rest."]
    return _bullet_list(reasons)


def _input_section(data: ReportData) -> Iterator[str]:
    """Yield how each sheet was read, and the warnings. A part with nothing to say is empty."""
    readings = data.origin.readings
    warnings = [f"Warning: {warning}" for warning in data.origin.warnings]
    yield "<h2>How the input was read</h2>" if readings or warnings else ""
    for sheet in readings:
        yield f'<div class="long">{_columns_table(sheet)}</div>'
    yield _bullet_list(warnings) if warnings else ""


def _columns_table(sheet: SheetJson) -> str:
    """Return the role of each column of a sheet. The many columns of a matrix share one row."""
    rows = []
    matrix_columns = []
    for column in sheet["columns"]:
        if column["role"].startswith("place "):
            matrix_columns.append(column["column"])
        else:
            rows.append([column["column"], column["heading"], column["role"]])
    if matrix_columns:
        span = f"{matrix_columns[0]} to {matrix_columns[-1]}"
        rows.append([span, "", f"{len(matrix_columns):,} places or people"])
    caption = f"{sheet['sheet']}: {sheet['layout']}"
    return table(["Column", "Heading", "Read as"], rows, caption)


def _table_section(
    title: str, headings: Sequence[str], rows: Sequence[Sequence[object]], preamble: str = ""
) -> str:
    """Return a section with a table, less its empty columns. Return "" if there are no rows."""
    if not rows:
        return ""
    columns = []
    for column in range(len(headings)):
        if any(row[column] not in (None, "") for row in rows):
            columns.append(column)
    shown_headings = [headings[column] for column in columns]
    shown_rows = ([row[column] for column in columns] for row in rows)
    section = f"<h2>{title}</h2>"
    if preamble:
        section += f"<p>{preamble}</p>"
    return f'{section}<div class="scroll">{table(shown_headings, shown_rows)}</div>'


def _bullet_list(items: Iterable[str]) -> str:
    bullets = "".join(f"<li>{text(item)}</li>" for item in items)
    return f"<ul>{bullets}</ul>"
