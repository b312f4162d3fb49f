"""Reading a sheet with a column for each place, which holds ranks, scores or words."""

import re

from ipmatch.market.errors import did_you_mean, quoted, some
from ipmatch.market.names import loose_key
from ipmatch.sheets import headings as hints
from ipmatch.sheets.cells import is_blank, is_number, number_in, plain_names
from ipmatch.sheets.margins import count_statistics
from ipmatch.sheets.reading import SAMPLE, Clues, Reading

_BRACKETS = re.compile(r"(.*?\S|) ?\[(.+)\]", re.S)  # a form's "Rank the projects [Robotics]"
_MOST_WORDS = 9  # on a scale


def question_and_place(heading: str, clues: Clues) -> tuple[str | None, str]:
    """A form's grid puts the question before each place."""
    if clues.is_name(heading):
        return None, heading
    if found := _BRACKETS.fullmatch(heading):
        return found[1], found[2].strip()
    for mark in re.finditer(" [-–] |: ", heading):
        question, place = heading[: mark.start()], heading[mark.end() :]
        is_long = question.count(" ") > 1 and clues.partners is None and mark[0] != ": "
        if clues.is_name(place) or is_long:
            return question, place
    return None, heading


def _is_value(cell: str) -> bool:
    return is_number(cell) or hints.ordinal(cell) is not None


def value_columns(reading: Reading, clues: Clues) -> dict[int, str]:
    """If this is a matrix, its columns of values, each with the name above it."""
    if clues.columns is not None:
        named = map(reading.column_named, clues.columns)
        return {c: question_and_place(reading.headings[c], clues)[1] for c in named}
    split = {
        c: question_and_place(h, clues)
        for c, h in enumerate(reading.headings)
        if h and c not in reading.columns
    }
    if clues.id_column is not None:
        split.pop(reading.column_named(clues.id_column), None)
    places = {column: place for column, (_, place) in split.items()}
    known = [
        column
        for column, place in places.items()
        if clues.is_name(place)
        and not reading.mostly(column, lambda cell: clues.is_name(cell) and not is_number(cell))
    ]
    questions: dict[str, list[int]] = {}
    for column, (question, _) in split.items():
        if question is not None:
            questions.setdefault(question, []).append(column)
    grids = [g for g in questions.values() if len(g) > 1 or g[0] in known]
    grids = [g for g in grids if set(g) & set(known) or not known]
    grids = [g for g in grids if any(reading.mostly(c, _is_value) for c in g)] or grids
    if grids:
        _require_one_answered(reading, grids, places, bool(known))
        return {column: places[column] for grid in grids for column in grid}
    for column in list(places):  # Moodle's `Lab - Text` says again what `Lab` does
        if column not in known and places[column].rpartition(" - ")[0] in places.values():
            reading.give(column, "note", "it goes with another column")
    numeric = [
        c
        for c in places
        if c not in reading.columns and reading.share(c, _is_value) >= 0.5 * bool(reading.sample(c))
    ]
    if clues.scale is not None or (not known and not any(map(reading.sample, numeric))):
        numeric += [c for c in places if c not in reading.columns and _is_worded(reading, c, clues)]
    others = [
        c for c in sorted(set(numeric)) if c not in known and not _is_apart(reading.headings[c])
    ]
    return {column: places[column] for column in sorted(known + others)}


def _is_apart(heading: str) -> bool:
    counts = hints.says_only(
        f"{hints.SEATS}|{hints.LEAST}|{hints.MOST}|{hints.TEAM}|{hints.COUPLE}", heading
    )
    return hints.is_label(heading) or counts or hints.has(hints.WANTED, heading)


def _is_worded(reading: Reading, column: int, clues: Clues) -> bool:
    """Whether the column's few words stand in other columns too."""
    own = set(map(loose_key, reading.sample(column)))
    if clues.scale is not None and own & set(scale_of(clues.scale)):
        return True
    others = (set(map(loose_key, reading.sample(c))) for c in reading.filled if c != column)
    return 0 < len(own) <= _MOST_WORDS and any(
        own & other for other in others if len(other) <= _MOST_WORDS
    )


def scale_of(scale: str) -> dict[str, int]:
    tiers = scale.split(">" if ">" in scale else ",")
    return {loose_key(word): at for at, tier in enumerate(tiers) for word in tier.split("~")}


def _require_one_answered(
    reading: Reading, grids: list[list[int]], places: dict[int, str], are_known: bool
) -> None:
    """Sections of a form are merged if everyone answers one, or if they share out known places."""
    named = [loose_key(places[column]) for grid in grids for column in grid]
    if len(grids) > 1 and not (are_known and len(set(named)) == len(named)):
        for row in reading.body:
            answered = [grid for grid in grids if not all(is_blank(row.cells[c]) for c in grid)]
            if len(answered) > 1:
                merged = [[c for grid in grids for c in grid]] * (len(set(named)) == len(named))
                raise reading.doubt_columns(
                    f"row {row.line} answers several questions, so the preferences are",
                    *answered[:2],
                    *merged,
                )


def meaning_of(
    reading: Reading, across: dict[int, str], has_choices: bool, clues: Clues
) -> str | None:
    """`ranks`, `scores` or `words`; None if the cells are choices."""
    cells = [cell for column in across for cell in reading.sample(column)]
    distinct, names = set(cells), list(across.values())
    is_known = bool(names) and 2 * sum(map(clues.is_name, names)) >= len(names)
    worded = (
        bool(names)
        and all(
            hints.ordinal(name) or hints.is_choice(hints.stem(name))
            for name in names
            if not clues.is_name(name)
        )
        and not is_known
    )
    if clues.cells == "choices":
        return None
    is_ordinal = 2 * sum(
        hints.ordinal(c) is not None and not is_number(c) and not clues.is_partner(c)
        for c in distinct
    ) > len(distinct)
    if is_ordinal and clues.scale is None and (clues.cells != "scores" or clues.shares_cells):
        return "ranks"
    if (
        has_choices
        and not (is_known and not all(map(is_number, names)))
        and (clues.cells is None or clues.shares_cells)
    ):
        return None
    is_numeric = 2 * sum(map(_is_value, cells)) > len(cells)
    if clues.scale is not None and distinct and not is_numeric:
        return "words"
    if clues.cells is not None and (is_numeric or not cells or not clues.shares_cells):
        return clues.cells
    if not cells or worded or not reading.header:
        return None
    are_partners = 2 * sum(map(clues.is_partner, cells)) > len(cells) and not is_known
    if is_numeric and not are_partners:
        raise reading.error(
            "the cells are numbers, and a matrix's meaning is never guessed: give --cells scores "
            "(higher is better), --cells ranks (lower is better) or --cells choices "
            "(they are names)",
            reading.body[0].line,
        )
    rows = [[r.cells[c] for c in across if not is_blank(r.cells[c])] for r in reading.body[:SAMPLE]]
    repeats = 3 * sum(len(set(row)) < len(row) for row in rows) > len(rows)
    is_scale = 2 * sum(hints.says_only(hints.SCALE_WORDS, cell) for cell in distinct) > len(
        distinct
    )
    is_grid = any(across[column] != reading.headings[column] for column in across)
    if is_known or (not are_partners and (repeats or is_scale or is_grid)):
        example = " > ".join(sorted(distinct)[:_MOST_WORDS])
        raise reading.doubt(
            f"the cells are the words {some(list(map(quoted, sorted(distinct))), _MOST_WORDS)}",
            (
                "a scale for the places in the headings",
                f'--scale "{example}", best first, without the unacceptable',
            ),
            ("the names of places", "--cells choices"),
        )
    return None


def give_values(reading: Reading, across: dict[int, str], clues: Clues) -> None:
    """Give the values their roles, once the rows of statistics are gone."""
    columns = [column for column in across if column not in reading.columns]
    for ordered in (columns, columns[::-1]) if clues.columns is None else ():
        ordered = [c for c in ordered if c not in reading.columns and reading.sample(c)]
        lines = [[row.cells[column] for row in reading.body[:SAMPLE]] for column in ordered]
        count = count_statistics([across[column] for column in ordered], lines, clues.is_name, True)
        for column in ordered[len(ordered) - count :]:
            reading.give(column, "statistic", "it is worked out from the other columns")
    columns = [column for column in columns if column not in reading.columns]
    if clues.columns is None:
        columns = [c for c in columns if _belongs(reading, c, columns, across, clues)]
    if not columns:
        raise reading.error(f"found no columns of {reading.meaning}; are these choices?")
    plain, first = plain_names(across.values()), dict[str, int]()
    for column in columns:
        other = first.setdefault(loose_key(across[column]), column)
        if other != column and any(r.cells[other] and r.cells[column] for r in reading.body):
            raise reading.error(f"two columns are headed {quoted(across[column])}")
        why = (
            "its heading is a known name"
            if clues.is_name(across[column])
            else f"it holds {reading.meaning}"
        )
        reading.give(column, "place", why, plain[across[other]])
    for column in reading.free:
        if (
            not reading.headings[column]
            and reading.mostly(column, is_number)
            and column == columns[-1] + 1
        ):
            line = next(row.line for row in reading.body if row.cells[column])
            reading.fault(line, column, "the row has more cells than the header")


def _belongs(
    reading: Reading, column: int, columns: list[int], across: dict[int, str], clues: Clues
) -> bool:
    """Whether a column of numbers is a place's. If it is, an unknown name is then reported."""
    if clues.is_name(across[column]):
        return True
    if reading.meaning == "words" and reading.mostly(column, is_number):
        return False
    known = [c for c in columns if clues.is_name(across[c])]
    if 2 * len(known) < len(columns) and len(known) < 2:
        known = []
    rest = known or [c for c in columns if c != column]
    own, others = (
        [n for c in cs for n in map(number_in, set(reading.sample(c))) if n is not None]
        for cs in ([column], rest[:50])
    )
    if not own or not others:
        return bool(reading.sample(column)) or not known
    is_outside = min(own) > 1.5 * max(others) + 3 and len(reading.sample(column)) > 2
    if known:
        listed = clues.partners.names if clues.partners else ()
        is_complete = len(known) >= len(listed)
        is_misspelt = not is_complete and did_you_mean(across[column], listed)
        return bool(is_misspelt) or (
            max(own) <= max(others) and not (is_complete and not known[0] < column < known[-1])
        )
    if is_outside and len(rest) > 1 and column in (columns[0], columns[-1]):
        raise reading.doubt_columns(
            f"the numbers in {reading.title(column)} are unlike the others, so the places "
            "are either",
            columns,
            rest,
        )
    return True


def is_transposed(reading: Reading, clues: Clues) -> bool:
    """Whether the rows are the partners, by the names that the other sheets use."""
    if clues.rows is not None:
        return clues.rows == "left"
    name, across = (
        reading.having("name")[0],
        [reading.columns[c].label for c in reading.having("place")],
    )
    down, heading = reading.sample(name), reading.headings[name]
    turned = sum(map(clues.is_partner, down)) + sum(map(clues.is_owner, across))
    upright = sum(map(clues.is_owner, down)) + sum(map(clues.is_partner, across))
    if not clues.is_right:
        return reading.share(name, clues.is_partner) == 1 and not any(map(clues.is_partner, across))
    if turned != upright:
        return turned > upright
    corner = re.split(r"[\\/]", heading)[0]
    if hints.has(hints.PLACE, corner):
        return False
    if (
        heading
        and loose_key(heading) == loose_key(clues.left_heading)
        and hints.words(corner) not in ("id", "name")
    ):
        return True
    raise reading.doubt(
        "both sides have the same names, so the rows can be",
        ("applicants", "--right-rows left"),
        ("places", "--right-rows right"),
    )
