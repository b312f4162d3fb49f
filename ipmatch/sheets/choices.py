"""Reading a sheet with a column for the first, second, ... choice."""

from collections import Counter
from collections.abc import Callable

from ipmatch.market.names import loose_key
from ipmatch.sheets import headings as hints
from ipmatch.sheets.cells import is_blank, is_email, is_moment, is_number
from ipmatch.sheets.entries import names_any, pieces
from ipmatch.sheets.reading import SAMPLE, Clues, Reading


def full_heading(reading: Reading, column: int) -> str:
    heading, above = reading.headings[column], reading.above[column]
    return heading if above == heading or hints.is_choice(heading) else f"{above} {heading}".strip()


def numbered_columns(reading: Reading, clues: Clues) -> list[int]:
    """Headings such as `2nd choice`; or else, in any language, those alike but for a number."""
    groups: dict[str, list[int]] = {}
    for column in range(len(reading.headings)):
        heading = full_heading(reading, column)
        if (
            column not in reading.columns
            and hints.positions([heading]) != [None]
            and not hints.has(f"{hints.PROSE}|name|term", heading.replace("project name", ""))
        ):
            groups.setdefault(hints.stem(heading), []).append(column)
    stems = [stem for stem in groups if hints.is_choice(stem)]
    stems = stems or [
        s for s in groups if not s or (len(groups[s]) > 1 and not hints.has(hints.ASIDE, s))
    ]
    if clues.partners is not None:
        is_known = names_any(clues.is_partner)
        known = [
            s
            for s in groups
            if (s in stems or len(groups[s]) > 1)
            and any(reading.mostly(c, is_known) for c in groups[s])
        ]
        stems = (
            [s for s in stems if s in known or not any(map(reading.sample, groups[s]))]
            if set(known) & set(stems)
            else known or stems
        )
    wordy = [
        s
        for s in stems
        if any(reading.sample(c) and not reading.mostly(c, is_number) for c in groups[s])
    ]
    if not wordy and len(stems) < len(groups):  # `Student 1`, `Rank 1`: the names are the others
        wordy = [
            s
            for s in groups
            if len(groups[s]) > 1
            and not any(reading.mostly(c, is_number) for c in groups[s])
            and {c + 1 for c in groups[s]} <= {c for t in stems for c in groups[t]}
        ]
    kept = (
        [s for s in stems if s in wordy or not any(map(reading.sample, groups[s]))] or wordy
        if wordy
        else stems
    )
    return sorted(column for stem in kept for column in groups[stem])


def find_choices(reading: Reading, numbered: list[int], clues: Clues) -> None:
    """Give the choices their roles. The names have theirs already."""
    free = [c for c in reading.free if c not in numbered and not _is_aside(reading, c, clues)]
    is_place = _known_places(reading, numbered, free, clues)
    least = 0.5 if clues.partners is not None else 0.25
    holding = [column for column in free if reading.share(column, is_place) > least]
    if numbered:
        order = _with_numbered(reading, numbered, holding, free, clues)
    else:
        order = [[column] for column in _without_numbers(reading, holding, free, clues)]
    if not order:
        raise reading.error("found no columns of choices; name them with --columns")
    for position, columns in enumerate(order, 1):
        for column in columns:
            why = (
                "its heading's number"
                if column in numbered
                else "it holds places"
                if column in holding
                else "it stands with the choices"
            )
            reading.give(column, "choice", why, position)
    first = reading.headings[order[0][0]]
    reading.is_evident = bool(numbered) or len(holding) > 1 or hints.is_choice(first)
    reading.layout, reading.reason = "choices", "the cells hold names"


def _is_aside(reading: Reading, column: int, clues: Clues) -> bool:
    if reading.mostly(column, lambda cell: clues.is_partner(cell) and not is_number(cell)):
        return False
    heading = reading.headings[column]
    if hints.is_choice(heading) and not hints.has(hints.PERSON, heading):
        return False
    is_known = hints.has(
        f"{hints.ASIDE}|{hints.TECHNICAL}|{hints.IDENTIFIER}", heading
    ) or hints.rule(heading)
    return bool(is_known) or reading.mostly(column, lambda cell: is_moment(cell) or is_email(cell))


def _known_places(
    reading: Reading, numbered: list[int], free: list[int], clues: Clues
) -> Callable[[str], bool]:
    """Without a list of places, they are what stands in the numbered columns, or in several."""
    if clues.partners is not None:
        return names_any(clues.is_partner)
    seen = Counter(
        key
        for c in numbered or free
        for key in {loose_key(p) for cell in set(reading.sample(c)) for p in pieces(cell)}
    )
    return lambda cell: (
        cell.endswith(";") or any(seen[loose_key(piece)] > (not numbered) for piece in pieces(cell))
    )


def _run_on(reading: Reading, last: int) -> list[int]:
    """The columns without a heading that follow, up to an empty one."""
    stop = last + 1
    while stop in reading.free and not reading.headings[stop]:
        stop += 1
    return list(range(last + 1, stop))


def _with_numbered(
    reading: Reading, numbered: list[int], holding: list[int], free: list[int], clues: Clues
) -> list[list[int]]:
    slots: dict[float, list[int]] = {}
    titles = [full_heading(reading, column) for column in numbered]
    for column, number in zip(numbered, hints.positions(titles), strict=True):
        slots.setdefault(number or 0, []).append(column)
    for columns in slots.values():  # a form with sections repeats a question, and one is answered
        if len(columns) > 1 and any(
            sum(not is_blank(r.cells[c]) for c in columns) > 1 for r in reading.body
        ):
            runs = (
                [group[min(at, len(group) - 1)] for _, group in sorted(slots.items())]
                for at in (0, 1)
            )
            raise reading.doubt_columns("two columns are for the same choice", *runs)
    are_numbers = all(reading.mostly(c, is_number) for c in numbered if reading.sample(c))
    gaps = [number for number in range(1, min(int(max(slots)), 30)) if number not in slots]
    run_on = _run_on(reading, numbered[-1])
    for column in free:
        heading, ordered = (
            reading.headings[column],
            [c for _, g in sorted(slots.items()) for c in g],
        )
        is_hinted = hints.has(f"{hints.CHOICE}|{hints.PLACE}", heading)
        gap = next(
            (
                n
                for n in gaps
                if n + 1 in slots and (slots[n + 1][0] == column + 1 or (is_hinted and n == 1))
            ),
            None,
        )
        if hints.has(hints.NOT_A_CHOICE, heading):
            continue
        if gap and (column in holding or is_hinted):
            slots[gaps.pop(gaps.index(gap))] = [column]
        elif gap and clues.partners is None and len(slots) < 30 and min(slots) == 2:
            raise reading.doubt_columns(
                "the first choice is not named", [column, *ordered], ordered
            )
        elif column not in holding or (not heading and column not in run_on):
            continue
        elif column > numbered[-1] and (not heading or hints.has(hints.FALLBACK, heading)):
            slots[max(slots) + 1] = [column]
        elif not are_numbers and not _repeats_a_choice(reading, column, ordered):
            both = [*ordered, column] if column > numbered[0] else [column, *ordered]
            raise reading.doubt_columns(
                f"{reading.title(column)} holds places too, so the choices are either",
                both,
                ordered,
            )
    return [columns for _, columns in sorted(slots.items())]


def _repeats_a_choice(reading: Reading, column: int, choices: list[int]) -> bool:
    """As an earlier allocation does, and a further choice does not."""
    rows = [row.cells for row in reading.body[:SAMPLE] if not is_blank(row.cells[column])]
    return 3 * sum(cells[column] in (cells[c] for c in choices) for cells in rows) > len(rows)


def _without_numbers(
    reading: Reading, holding: list[int], free: list[int], clues: Clues
) -> list[int]:
    unwanted = [c for c in free if hints.has(hints.NOT_A_CHOICE, reading.headings[c])]
    free, holding = ([c for c in columns if c not in unwanted] for columns in (free, holding))
    worded = [c for c in free if hints.is_choice(reading.headings[c])]
    if clues.partners is not None and holding:
        if worded and all(reading.mostly(column, is_number) for column in holding):
            holding = [c for c in holding if c in worded] or holding
        # A column of misspelt places must be reported, not left out.
        between = range(holding[0], holding[-1])
        taken = {
            *holding,
            *(
                c
                for c in free
                if reading.share(c, clues.is_partner) > 0.2 and (c in between or c in worded)
            ),
        }
        return sorted({*taken, *_run_on(reading, max(taken))})
    taken = {
        *worded,
        *(c for c in holding if not (worded and reading.mostly(c, is_number))),
    } or set(free)
    taken |= {*_run_on(reading, max(taken, default=-2)), *(c for c in free if not reading.header)}
    for column in set(free) - taken:
        is_beside = min(taken) - 1 <= column <= max(taken) + 1 and not worded
        if (
            is_beside
            and len(reading.sample(column)) < 12
            and not reading.mostly(column, lambda c: is_number(c) or c.count(" ") > 3)
        ):
            raise reading.doubt_columns(
                "with no list of places, the choices are either",
                sorted({*taken, column}),
                sorted(taken),
            )
    if not (holding or worded) and reading.header and len(taken) > 1 and len(reading.body) > 3:
        raise reading.doubt_columns(
            "with no list of places, the choices could be", sorted(taken), [max(taken)]
        )
    return sorted(taken)


def find_ranks_beside(reading: Reading, clues: Clues) -> None:
    """Names and ranks in alternate columns."""
    choices = reading.having("choice")
    beside = [column + 1 for column in choices if column in reading.filled]
    if (
        clues.cells == "choices"
        or not all(c in reading.free and reading.mostly(c, is_number) for c in beside)
        or len(beside) < 2
    ):
        return
    said = {hints.measure(reading.headings[column]) for column in beside}
    meaning = said.pop() if len(said) == 1 else None
    small = {str(number + 1) for number in range(len(choices))}
    if meaning is None and not all(
        reading.share(column, small.__contains__) == 1 for column in beside
    ):
        return
    if (meaning := meaning if meaning in ("ranks", "scores") else clues.cells) is None:
        flags = (
            ("ranks", "--cells ranks"),
            ("scores", "--cells scores"),
            ("something else", "--cells choices"),
        )
        raise reading.doubt(f"the numbers in {reading.titles(beside)} can be", *flags)
    for column in beside:
        reading.give(column, "value", "it follows a name", reading.columns[column - 1].label)
    reading.layout, reading.meaning, reading.reason = (
        "names and values",
        meaning,
        "names and numbers alternate",
    )
