"""The numbered roommates format: n, then agent i's list on line i + 1, with ties in braces."""

from ipmatch.formats.source import Source
from ipmatch.formats.tokens import bracketed_list, first_line, scan, uncommented, whole_number
from ipmatch.market import limits
from ipmatch.market.draft import build
from ipmatch.market.market import Market


def recognises(source: Source) -> bool:
    """It starts with n alone and has n more lines; the Glasgow family has a longer header."""
    if (n := whole_number(uncommented(first_line(source)))) is None:
        return False
    rows = [line for line in uncommented(source.text).split("\n") if line.strip()]
    return len(rows) - 1 <= n or (n != 0 and whole_number(rows[1]) is None)


def parse(source: Source) -> Market:
    written = source.text.removesuffix("\n")
    lines = zip(written.split("\n"), uncommented(written).split("\n"), strict=True)
    # A blank line may be an empty list; a line with only a comment is not.
    rows = [(i, text) for i, (raw, text) in enumerate(lines, 1) if text.strip() or not raw.strip()]
    filled = [row for row in rows if row[1].strip()]
    header_line, header = filled[0] if filled else (1, "")
    n = whole_number(header)
    if n is None or n < 0:
        raise source.error("expected the number of agents", header_line)
    limits.require_size(n, 0, source.name, header_line)
    rows, filled = [row for row in rows if row[0] > header_line], filled[1:]
    promise = f"the header promises {n:,} agents"
    if len(filled) == n:
        rows = filled
    elif len(rows) < n:
        cause = f"{promise}, but the file ends after {len(rows):,}"
        raise source.error(cause, rows[-1][0] if rows else header_line)
    for line, text in rows[n:]:
        if text.strip():
            cause = f"{promise}, but more lists follow (a blank line counts as an empty list)"
            raise source.error(cause, line)
    names = [str(agent + 1) for agent in range(n)]
    return build(scan(source, rows[:n]).draft(names, 0), loose=True)


def render(market: Market, names: list[str], file: str | None) -> str:
    lists = (
        bracketed_list([[other + 1 for other in tier] for tier in market.tiers(agent)], "{}")
        for agent in range(market.n)
    )
    return "\n".join([str(market.n), *lists]) + "\n"
