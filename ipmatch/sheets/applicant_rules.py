"""The rules that stand beside the applicants' preferences: places wanted, vetoes and groups."""

from ipmatch.market.amending import Amendment
from ipmatch.market.draft import Draft
from ipmatch.market.errors import quoted, some
from ipmatch.market.names import Name, loose_key
from ipmatch.market.rules import COUPLE_SIZE
from ipmatch.sheets import headings
from ipmatch.sheets.cells import is_blank, is_number
from ipmatch.sheets.grid import NamedRow
from ipmatch.sheets.options import NO_COLUMN
from ipmatch.sheets.reading import Reading, Role
from ipmatch.sheets.sides import Side
from ipmatch.sheets.values import read_counts
from ipmatch.sheets.vetoes import add_vetoes

_Tiers = list[list[Name]]


def find_applicant_rules(reading: Reading) -> None:
    """Give each of the roles `number wanted`, `couple` and `team` to the first column headed so.

    `Group` is as often a class as a team, so it is a team only if the options say so.
    """
    options = reading.options
    spoken_for = reading.columns_named([*(options.columns or ()), *(options.id_column or ())])
    for column in reading.free_columns:
        if column in spoken_for or reading.known.is_name(reading.headings[column]):
            continue
        role = _rule_role(reading, column)
        if role is not None and not reading.columns_with(role):
            reading.set_role(column, role, "its heading")
            if role == "number wanted":
                _ask_unless_about_places(reading, column)


def _ask_unless_about_places(reading: Reading, column: int) -> None:
    """`How many?` may count siblings as well as places."""
    heading = reading.headings[column]
    is_about_places = headings.mentions(f"{headings.PLACE}|{headings.SEATS}|want", heading)
    if not (is_about_places or headings.says_only(headings.WANTED, heading)):
        reading.ask(
            f"what does {quoted(heading)} count?",
            reading.answer("the places that each takes", wanted_column=reading.reference([column])),
            reading.answer("something else", wanted_column=NO_COLUMN),
        )


def _rule_role(reading: Reading, column: int) -> Role | None:
    heading = reading.headings[column]
    if (
        reading.options.wanted_column is None
        and headings.mentions(headings.WANTED, heading)
        and reading.is_numeric(column)
        and not headings.mentions(headings.OTHER_UNIT, heading)
    ):
        return "number wanted"
    words = f"team|couple|name|{headings.IDENTIFIER}|your|with"
    is_group = headings.mentions("team|couple", heading) and headings.says_only(words, heading)
    if not is_group or _are_teams_the_agents(reading, column):
        return None
    return "couple" if headings.mentions("couple", heading) else "team"


def _are_teams_the_agents(reading: Reading, column: int) -> bool:
    """Whether a column headed `team` or the like names the applicants themselves, or the places."""
    has_other_names = any(
        headings.is_person(heading) and not headings.mentions("team", heading)
        for heading in reading.headings
    )
    if column == reading.filled_columns[0] and not has_other_names:
        return True
    return reading.mostly(column, reading.known.is_partner) and not reading.is_numeric(column)


def add_applicant_rules(amendment: Amendment, side: Side, team_lists: str | None) -> None:
    """Add the rules in the left side's sheet to the amendment, and raise any faults in them.

    If `team_lists` is `first`, `common` or `sum`, the lists of each team's members are merged.
    """
    reading = side.reading
    if reading is None:
        return
    counts = read_counts(reading, side.rows, "number wanted", default=1)
    for (name, row), count in zip(side.rows, counts, strict=True):
        if count != 1:
            amendment.wanted[name] = count
            amendment.where["wanted", name] = reading.location(row, "number wanted")
    add_vetoes(amendment, reading, side)
    for members in _groups(reading, side.rows, "couple"):
        _add_couple(amendment, reading, members)
    teams = []
    for members in _groups(reading, side.rows, "team"):
        if len(members) > 1:
            names = tuple(name for name, _ in members)
            _, first_row = members[0]
            teams.append(names)
            amendment.where["teams", names] = reading.location(first_row, "team")
    amendment.teams.extend(teams)
    if teams and team_lists:
        _merge_team_lists(side, teams, team_lists)
    reading.raise_faults()


def _groups(reading: Reading, rows: list[NamedRow], role: Role) -> list[list[NamedRow]]:
    """Return the rows that share each label in that role's column. A couple may name each other."""
    groups: dict[str | frozenset[str], list[NamedRow]] = {}
    for column in reading.columns_with(role):
        people = {loose_key(name) for name, _ in rows}
        for name, row in rows:
            if is_blank(row.cells[column]):
                continue
            label = loose_key(row.cells[column])
            names_other_member = role == "couple" and label in people and not is_number(label)
            key = frozenset((label, loose_key(name))) if names_other_member else label
            groups.setdefault(key, []).append((name, row))
    return list(groups.values())


def _add_couple(amendment: Amendment, reading: Reading, members: list[NamedRow]) -> None:
    """Read the members' choices in step: each column gives one option of their joint list."""
    names = tuple(name for name, _ in members)
    rows = [row for _, row in members]
    if len(members) != COUPLE_SIZE or reading.layout != "choices":
        listed = some(list(map(quoted, names)))
        cause = f"a couple is two people with columns of choices, not {listed}"
        reading.add_fault(rows[-1].line, reading.columns_with("couple")[0], cause)
        return
    options = []
    for column in reading.choices_in_order():
        option = tuple(_place_or_none(row.cells[column]) for row in rows)
        if any(option):
            options.append(option)
    amendment.couples[names] = list(dict.fromkeys(options))
    amendment.where["couples", names] = reading.location(rows[0], "couple")


def _place_or_none(cell: str) -> str | None:
    return None if is_blank(cell) or loose_key(cell) == "nowhere" else cell


def _merge_team_lists(side: Side, teams: list[tuple[str, ...]], method: str) -> None:
    """Give all members of a team the same list. Its choices have numbers of their own."""
    draft = side.draft
    lists = dict(draft.tiers())
    relisted = set()
    for members in teams:
        team_list = _merged_list([lists[member] for member in members], method)
        for member in members:
            if lists[member] != team_list:
                relisted.add(member)
            lists[member] = team_list
    numbers = side.choice_numbers
    side.choice_numbers = {pair: numbers[pair] for pair in numbers if pair[0] not in relisted}
    merged = Draft(draft.file)
    for (name, tiers), line in zip(lists.items(), draft.lines, strict=True):
        merged.add_tiers(name, tiers, line)
    side.draft = merged


def _merged_list(lists: list[_Tiers], method: str) -> _Tiers:
    """Order places by the sum of the members' choices.

    With `first`, only the first member counts. `common` keeps the places that every member lists.
    `sum` keeps all, and a place that a member does not list counts as worse than any that it does.
    """
    if method == "first":
        lists = lists[:1]
    choices = [_choice_of_each_place(tiers) for tiers in lists]
    places = list(dict.fromkeys(place for member in choices for place in member))
    if method == "common":
        places = [place for place in places if all(place in member for member in choices)]
    places_by_sum: dict[int, list[Name]] = {}
    for place in places:
        total = sum(member.get(place, len(places)) for member in choices)
        places_by_sum.setdefault(total, []).append(place)
    return [places_by_sum[total] for total in sorted(places_by_sum)]


def _choice_of_each_place(tiers: _Tiers) -> dict[Name, int]:
    """Return the index of each place's tier."""
    return {place: index for index, tier in enumerate(tiers) for place in tier}
