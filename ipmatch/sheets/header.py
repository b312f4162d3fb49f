"""Finding the header: the row whose cells are least like those under them."""

import re
from collections import Counter
from collections.abc import Callable

from ipmatch.market.errors import quoted
from ipmatch.market.names import loose_key
from ipmatch.sheets import headings as hints
from ipmatch.sheets.cells import is_blank, is_email, is_moment, is_number, number_in
from ipmatch.sheets.entries import names_any
from ipmatch.sheets.grid import Row, Table
from ipmatch.sheets.reading import Clues, Reading

_TOP, _BELOW = 30, 60  # rows in which a header may be, and with which it is compared
_UNIT = re.compile(r"\(.*\)|\[.*\]")
_HINTS = "|".join(
    [
        hints.CHOICE,
        hints.PERSON,
        hints.PLACE,
        hints.ASIDE,
        hints.SEATS,
        hints.SUPERVISOR,
        "id|max|min",
    ]
)


def frame(table: Table, clues: Clues, is_headed: Callable[[Row], bool] | None = None) -> Reading:
    """A reading with its header and body. `is_headed` judges a first row that gives no sign."""
    rows, width = table.rows, len(table.rows[0].cells)
    first, stop = _Search(table, clues, is_headed is not None).span(is_headed)
    header, body = rows[first:stop], rows[stop:]
    named = [row.cells for row in header if not row.first.startswith('{"ImportId"')]
    lower, upper = [*[[""] * width] * 2, *named][:-3:-1]
    above = list(upper)
    for column in range(1, width):  # a heading over several columns stands in the first
        above[column] = upper[column] or (above[column - 1] if lower[column] else "")
    skipped = [(row, "title") for row in rows[:first]] + [(row, "note") for row in table.comments]
    reading = Reading(
        table, header, [a or b for a, b in zip(lower, upper, strict=True)], above, body, skipped
    )
    reading.skip((row for row in body if row.cells in named), "header again")
    if header and len(body) > 1:
        marks = [cell for cell in body[0].cells if cell]
        reading.skip(
            body[: all(_UNIT.fullmatch(c) and not clues.is_name(c) for c in marks)], "units"
        )
    if not reading.body:
        raise reading.error("there are no rows under the header")
    return reading


class _Search:
    def __init__(self, table: Table, clues: Clues, is_list: bool) -> None:
        self.table, self.rows, self.clues, self.is_list = table, table.rows, clues, is_list
        self.kinds: dict[str, str] = {}
        self.least = min(2, max(row.filled for row in self.rows[:_BELOW]))
        self.width = min(len(self.rows[0].cells), 300)

    def span(self, is_headed: Callable[[Row], bool] | None) -> tuple[int, int]:
        rows, clues = self.rows, self.clues
        if clues.header_row is not None:
            at = next(
                (at for at, row in enumerate(rows) if row.line >= clues.header_row), len(rows) - 1
            )
            return at, at + (clues.header_row > 0)
        for at, row in enumerate(rows[:_TOP]):
            if row.first.startswith('{"ImportId"'):  # Qualtrics: codes, questions, and these
                return max(at - 2, 0), at + 1
        scores: dict[int, float] = {}
        full_rows = 0
        for at, row in enumerate(rows[:_TOP]):
            full_rows *= row.line not in self.table.after_blank or bool(scores)
            if full_rows > 1:  # titles are not as wide as the table
                break
            full_rows += row.filled >= max(self.usual_width, 2) and not row.first.endswith(":")
            if row.filled >= self.least:
                signs, data = self.evidence(at)
                if signs > data:
                    used = {c for other in self.below(at) for c, x in enumerate(other.cells) if x}
                    covered = sum(bool(row.cells[column]) for column in used) / max(len(used), 1)
                    scores[at] = (signs - data + len({*row.cells, ""}) / 4) * (0.2 + covered) ** 2
                elif data and (scores or data > 1 or row.filled > self.usual_width - 2):
                    break
        if scores:
            return self.with_second_row(max(reversed(scores), key=scores.__getitem__))
        return self.without_signs(is_headed)

    @property
    def usual_width(self) -> int:
        widths = sorted(row.filled for row in self.rows[:200])
        return widths[len(widths) // 2]

    def kind(self, cell: str) -> str:
        if cell not in self.kinds:
            tests = {
                "number": is_number,
                "time": is_moment,
                "mail": is_email,
                "partner": names_any(self.clues.is_partner),
                "ordinal": lambda cell: hints.is_choice(cell) and hints.ordinal(cell),
                "list": lambda cell: cell.endswith(";"),
                "owner": self.clues.is_owner,
            }
            found = next((kind for kind, test in tests.items() if test(cell)), None)
            self.kinds[cell] = found or (
                re.sub(r"\d+", "#", cell) if re.search(r"\d", cell) else ""
            )
        return self.kinds[cell]

    def below(self, at: int) -> list[Row]:
        others = self.rows[at + 1 : at + _BELOW]
        return [
            row for row in others if row.cells != self.rows[at].cells and row.filled >= self.least
        ]

    def evidence(self, at: int) -> tuple[int, int]:
        """How many different cells of the row look like headings, and how many like data."""
        row, below, clues = self.rows[at], self.below(at), self.clues
        given = [
            name
            for name in (*(clues.columns or ()), clues.id_column)
            if name and not name.isdecimal()
        ]
        if given and set(map(loose_key, given)) <= set(map(loose_key, row.cells)):
            return 2 * self.width, 0
        chosen = {loose_key(cell) for other in below for cell in other.cells[1 : self.width]}
        signs, data, counting = set(), set(), _counting(row)
        for column, cell in enumerate(row.cells[: self.width]):
            under = [other.cells[column] for other in below if not is_blank(other.cells[column])]
            usual, times = (Counter(map(self.kind, under)).most_common(1) or [("", 0)])[0]
            usual, kind = usual if 2 * times > len(under) else "", self.kind(cell)
            is_sign: object = False
            if is_blank(cell):
                is_sign = column == 0 and under and row.filled >= self.usual_width - 1  # a corner
            elif kind == usual == "number" and (self.is_list or (number_in(cell) or 0) % 1):
                data.add(cell)  # only a matrix has numbers for headings, and those are whole
            elif kind == "number":
                is_sign = usual != "number" and under and (cell in counting or clues.is_name(cell))
            elif (kind and kind == usual) or (
                column and loose_key(cell) in chosen and usual != "number"
            ):
                data.add(cell)
            elif kind == "partner":  # over numbers or words, as in a matrix
                is_sign = usual or len(set(under)) < len(under)
            elif usual in ("number", "time", "mail", "partner", "ordinal", "list"):
                is_sign = kind not in ("time", "mail")
            else:
                is_worded = _is_hint(cell) and 2 * sum(map(_is_hint, under[:9])) <= len(under[:9])
                is_odd = usual and times == len(under) > 2 and kind != "owner"
                is_sign = is_worded or is_odd or cell in counting
            signs.update([cell] if is_sign else [])
        return len(signs), len(data)

    def with_second_row(self, at: int) -> tuple[int, int]:
        """A neighbour is part of the header if it fills a gap, or spans several columns."""
        row, below = self.rows[at], self.below(at)
        gaps = [c for c in range(self.width) if not row.cells[c] and any(r.cells[c] for r in below)]
        for other in (at + 1, at - 1):
            if 0 <= other < len(self.rows) - 1 and len({*self.rows[other].cells, ""}) > 2:
                cells, (signs, data) = self.rows[other].cells, self.evidence(other)
                fills = any(cells[column] for column in gaps)
                if other > at and fills and signs > 1 and not data and not cells[0]:
                    return at, at + 2
                if other < at and (
                    fills or any(a and a == b for a, b in zip(cells, row.cells, strict=True))
                ):
                    return other, at + 1
        return at, at + 1

    def without_signs(self, is_headed: Callable[[Row], bool] | None) -> tuple[int, int]:
        rows, wide = self.rows, max(self.least, self.usual_width - 1)
        at = next((at for at, row in enumerate(rows[:_TOP]) if row.filled >= wide), 0)
        while (
            at and self.evidence(at - 1)[1] and rows[at - 1].filled > 1
        ):  # a short list is no title
            at -= 1
        row = rows[at]
        if is_headed is not None:
            return at, at + is_headed(row)
        if self.clues.cells in ("scores", "ranks") and not self.clues.shares_cells:
            return at, at + 1
        counts = Counter(loose_key(c) for other in self.below(at) for c in other.cells[1:] if c)
        cells = [cell for cell in row.cells[1:] if cell]
        if len(rows) == 1 or any(self.clues.is_partner(c) or loose_key(c) in counts for c in cells):
            return at, at
        # The chance that a person chose only what nobody else did.
        alone = (list(counts.values()).count(1) / max(counts.total(), 1)) ** len(cells)
        if alone < 0.05 and cells:
            self.table.warn(
                f"took the row that starts with {quoted(row.first)} for the header", row.line
            )
            return at, at + 1
        cause = (
            f"the row that starts with {quoted(row.first)} can be read in two ways:\n"
            f"  a header: --header-row {row.line}\n  someone's choices: --header-row 0"
        )
        raise self.table.error(cause, row.line)


def _is_hint(cell: str) -> bool:
    return cell.count(" ") < 9 and (hints.has(_HINTS, cell) or hints.ordinal(cell) is not None)


def _counting(row: Row) -> set[str]:
    """The cells that are alike but for a number that runs 1, 2, 3 or 0, 1, 2."""
    groups: dict[str, dict[int, str]] = {}
    for cell in row.cells:
        if found := re.fullmatch(r"(\D*)(\d{1,5})(\D*)", loose_key(cell)):
            groups.setdefault(found[1] + found[3], {})[int(found[2])] = cell
    runs = (
        g
        for g in groups.values()
        if min(g) <= 1 < len(g) and list(g) == sorted(g) and max(g) <= len(g)
    )
    return {cell for run in runs for cell in run.values()}
