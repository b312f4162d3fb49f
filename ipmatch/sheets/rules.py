"""Rules from sheets: columns of the places and of the form, supervisors, and priority."""

from dataclasses import dataclass, field
from typing import Any

from ipmatch.market.amending import Amendment
from ipmatch.market.draft import Draft
from ipmatch.market.errors import InputError, quoted, some
from ipmatch.market.market import Market
from ipmatch.market.names import Directory, loose_key
from ipmatch.sheets import headings as hints
from ipmatch.sheets.cells import is_blank, is_number
from ipmatch.sheets.entries import names_any, tiers_of
from ipmatch.sheets.grid import Row, column_letter
from ipmatch.sheets.layouts import read_preferences
from ipmatch.sheets.listings import counts_in, framed_listing, listed_rows
from ipmatch.sheets.opening import Book
from ipmatch.sheets.reading import Clues, Reading
from ipmatch.sheets.sides import Side, build_side

_MARK = "marks?|grades?|gpa|scores?|points|average|priority|result|rank(ing)?|position|note|lottery"


@dataclass
class RuleSheets:
    rules: Amendment = field(default_factory=lambda: Amendment(loose=True))
    supervisor_of: dict[str, str] = field(default_factory=dict)  # by place, even without a limit
    readings: list[Reading] = field(default_factory=list)
    cells: str | None = None  # of a matrix of supervisors' views
    _named_in: Reading | None = None

    def _locate(self, rule: str, item: Any, reading: Reading, line: int, role: str) -> None:
        column = (reading.having(role) or reading.having("name"))[0]
        self.rules.where[rule, item] = (reading.table.name, line, f"{column_letter(column)}{line}")

    def add_places(self, reading: Reading, rows: list[tuple[str, Row]]) -> None:
        for (name, row), least in zip(
            rows, counts_in(reading, rows, "minimum", None, 0), strict=True
        ):
            if least:
                self.rules.minimums[name] = least
                self._locate("minimums", name, reading, row.line, "minimum")
        for column in reading.having("supervisor"):
            self._named_in, spelling = reading, dict[str, str]()
            named = [
                (spelling.setdefault(loose_key(r.cells[column]), r.cells[column]), r)
                for _, r in rows
            ]
            for (place, _), (name, row) in zip(rows, named, strict=True):
                if not is_blank(name):
                    self.supervisor_of[place] = name
                    self._add_supervisor(reading, name, row, [place], "supervisor")
            self._add_bounds(reading, named, "supervisor's limit", "supervisor's minimum")

    def _add_supervisor(
        self, reading: Reading, name: str, row: Row, places: list[Any], role: str
    ) -> None:
        if name not in self.rules.supervisors:
            self._locate("supervisors", name, reading, row.line, role)
        self.rules.supervisors.setdefault(name, {"places": []})["places"] += places

    def _add_bounds(self, reading: Reading, rows: list[tuple[str, Row]], *roles: str) -> None:
        """A number may be repeated in each of a supervisor's rows, or stand in one."""
        for key, role in zip(("capacity", "minimum"), roles, strict=True):
            for (name, row), count in zip(
                rows, counts_in(reading, rows, role, -1, -1), strict=True
            ):
                if count != -1 and name not in self.rules.supervisors:
                    reading.fault(row.line, reading.having(role)[0], f"a {role} with no supervisor")
                elif (
                    count != -1
                    and (other := self.rules.supervisors[name].setdefault(key, count)) != count
                ):
                    reading.fault(
                        row.line,
                        reading.having(role)[0],
                        f"the {key} of {quoted(name)} is {count} here, and {other} elsewhere",
                    )

    def add_supervisors(self, book: Book, market: Market) -> None:
        (people, places), known = market.directories, Directory(list(self.rules.supervisors))
        clues = Clues(mentioned=Directory(list(map(loose_key, known.names))))
        table = book.pick(
            lambda t: 1 + any(hints.has(hints.SUPERVISOR, c) for c in t.rows[0].cells[:1])
        )
        reading = framed_listing(table, clues, f"{hints.SUPERVISOR}|name", repeats=True)
        # PrefLib's .dat files call `Project 7` just 7.
        prefix = "Project " * table.name.lower().endswith(".dat")
        is_place = Clues(partners=places).is_partner

        def places_in(cell: str) -> list[str]:
            words = [prefix + word for word in cell.split()]
            if all(map(is_place, words)) and (prefix or not is_place(cell)):
                return words
            return [
                name
                for tier in tiers_of(reading, [cell], Clues(partners=places, several="tie"))[cell]
                for name in tier
            ]

        for column in reading.free:
            heading = reading.headings[column]
            if hints.has(hints.LEAST, heading) and not hints.has(hints.OTHER_UNIT, heading):
                reading.give(column, "minimum", "its heading")
            elif (
                hints.has(f"{hints.SEATS}|{hints.MOST}|load", heading)
                and reading.mostly(column, is_number)
                and not hints.has(hints.OTHER_UNIT, heading)
            ):
                reading.give(column, "capacity", "its heading")
            elif reading.mostly(column, lambda cell: any(map(is_place, places_in(cell)))) and (
                hints.has(hints.PLACE, heading) or not reading.mostly(column, is_number)
            ):
                reading.give(column, "places", "it holds places")
        is_person = Clues(partners=people).is_partner
        ranked = [
            c
            for c in reading.free
            if is_person(reading.headings[c])
            or (
                reading.mostly(c, names_any(is_person))
                and (
                    hints.has(f"{hints.CHOICE}|{hints.PERSON}", reading.headings[c])
                    or not reading.mostly(c, is_number)
                )
            )
        ]
        numeric = [c for c in reading.free if reading.mostly(c, is_number) and c not in ranked]
        if len(candidates := reading.having("capacity") or numeric) != 1 and (
            candidates or not ranked
        ):
            raise reading.error(
                "expected one column with each supervisor's limit; head it `capacity`"
            )
        for column in candidates:
            reading.give(column, "capacity", "its heading, or the only column of counts")
        rows = listed_rows(reading, repeats=True)
        rows = [
            (str(known.names[at]) if (at := known.get(n, True)) is not None else n, r)
            for n, r in rows
        ]
        for name, row in rows:
            listed = [place for c in reading.having("places") for place in places_in(row.cells[c])]
            self._add_supervisor(reading, name, row, listed, "places")
        self._add_bounds(reading, rows, "capacity", "minimum")
        self._require_same_names(reading, [name for name, _ in rows], known)
        if ranked:
            self._add_rankings(reading, ranked, people)
        self._accept(reading)

    def _require_same_names(self, reading: Reading, names: list[str], known: Directory) -> None:
        listed = Directory(list(dict.fromkeys(names)), noun="supervisor")
        if self._named_in is None and not reading.having("places"):
            raise reading.error(
                "nothing says whose places are whose; add a column `projects` here, or "
                "`supervisor` to the places"
            )
        for name in (name for name in known.names if name not in listed.exact):
            assert self._named_in is not None
            line, cause = (
                self.rules.where["supervisors", name][1] or 0,
                f"{listed.unknown(name)}, who has no row in {reading.table.name}",
            )
            self._named_in.fault(line, self._named_in.having("supervisor")[0], cause)
        if self._named_in is not None:
            self._named_in.raise_faults()
        if idle := [quoted(n) for n in listed.names if not self.rules.supervisors[n]["places"]]:
            reading.table.warn(
                f"supervisors with no place, whose limits have no effect: {some(idle)}"
            )

    def _add_rankings(self, reading: Reading, columns: list[int], people: Directory) -> None:
        name, *rest = (str(column + 1) for column in (*reading.having("name"), *columns))
        said = {hints.measure(row.first) for row in reading.header} & {"ranks", "scores"}
        clues = Clues(
            self.cells or next(iter(said), None),
            name,
            rest,
            is_right=True,
            partners=people,
            rows="right",
            shares_cells=True,
        )
        if not any(map(clues.is_partner, reading.headings)):
            clues = Clues("choices", name, rest, is_right=True, partners=people)
        own = read_preferences(reading.table, clues)
        lists, known = build_side(own, clues).draft, Directory(list(self.rules.supervisors))
        own.raise_faults()
        for supervisor, tiers in lists.tiers():
            self.rules.supervisors[known.names[known.find(supervisor, True)]]["ranking"] = (
                tiers or None
            )
        for column in columns:
            reading.give(column, "ranking", "it names applicants")

    def add_priority(self, book: Book, market: Market, heading: str | None) -> None:
        people = market.directories[0]
        clues = Clues(mentioned=Directory(list(map(loose_key, people.names))))
        table = book.pick(lambda t: 1 + any(hints.has(_MARK, cell) for cell in t.rows[0].cells))
        reading = framed_listing(table, clues, hints.PERSON)
        numeric = [
            c
            for c in reading.free
            if reading.mostly(c, is_number)
            and not hints.has(f"{hints.IDENTIFIER}|year|age", reading.headings[c])
        ]
        marks = [c for c in numeric if hints.has(_MARK, reading.headings[c])] or numeric
        marks = marks if heading is None else [reading.column_named(heading)]
        if len(marks) != 1:
            flags = ((reading.title(c), f"--priority-column {c + 1}") for c in marks[:9])
            raise (
                reading.doubt("the marks could be in", *flags)
                if marks
                else reading.error("found no column of marks")
            )
        column, rows = marks[0], listed_rows(reading)
        is_rank = hints.has("rank(ing)?|position|rang", reading.headings[column])
        reading.give(column, "mark", "lower is better" if is_rank else "higher is better")
        values = reading.numbers(
            {r.cells[column]: (r.line, column) for _, r in reversed(rows)}, "a mark"
        )
        strangers = []
        for name, row in rows:
            if people.get(name, loose=True) is None:
                strangers.append(quoted(name))
            elif (value := values[row.cells[column]]) is not None:
                self.rules.priority[name] = -value if is_rank else value
        if strangers:
            table.warn(f"left out the marks of people who are not in the market: {some(strangers)}")
        if not self.rules.priority:
            raise reading.error("it has a mark for none of the applicants")
        self.rules.where["priority", None] = (table.name, reading.line, "")
        self._accept(reading)

    def _accept(self, reading: Reading) -> None:
        reading.close()
        reading.raise_faults()
        reading.report()
        self.readings.append(reading)

    def add_applicants(self, side: Side, team_lists: str | None) -> None:
        """The form's columns for places wanted, teams and couples."""
        if (reading := side.reading) is None:
            return
        for (name, row), count in zip(
            side.rows, counts_in(reading, side.rows, "number wanted", 1, 1), strict=True
        ):
            if count != 1:
                self.rules.wanted[name] = count
                self._locate("wanted", name, reading, row.line, "number wanted")
        for members in _groups(side, reading, "couple"):
            names = tuple(name for name, _ in members)
            if len(members) != 2 or reading.layout != "choices":
                reading.fault(
                    members[-1][1].line,
                    reading.having("couple")[0],
                    "a couple is two people with columns of choices, not "
                    f"{some(list(map(quoted, names)))}",
                )
                continue
            columns = sorted(reading.having("choice"), key=lambda c: int(reading.columns[c].label))
            steps = (
                tuple(
                    None if is_blank(c) or loose_key(c) == "nowhere" else c
                    for c in (r.cells[column] for _, r in members)
                )
                for column in columns
            )
            self.rules.couples[names] = [option for option in dict.fromkeys(steps) if any(option)]
            self._locate("couples", names, reading, members[0][1].line, "couple")
        teams = [members for members in _groups(side, reading, "team") if len(members) > 1]
        for members in teams:
            self.rules.teams.append(names := tuple(name for name, _ in members))
            self._locate("teams", names, reading, members[0][1].line, "team")
        if teams and team_lists:
            side.draft = _with_lists_merged(side.draft, self.rules.teams, team_lists)
        reading.raise_faults()

    def apply(
        self, market: Market, limits: Book | None, marks: Book | None, heading: str | None
    ) -> Market:
        """Supervisors who are only named are no rule."""
        if (limits or marks) and not market.two_sided:
            raise InputError("supervisors and priority need two sides, and these are roommates")
        if heading is not None and marks is None:
            raise InputError("--priority-column needs --priority")
        if limits is not None:
            self.add_supervisors(limits, market)
        if marks is not None:
            self.add_priority(marks, market, heading)
        supervisors = self.rules.supervisors
        is_rule = any(set(terms) - {"places"} for terms in supervisors.values())
        if self._named_in is not None and supervisors and not is_rule:
            self._named_in.table.warn(
                "supervisors are named but have no limit, so they have no effect; add a "
                "column `supervisor limit`, or give --supervisors"
            )
        for terms in supervisors.values():
            places = [market.directories[1].get(place, True) for place in terms["places"]]
            terms.setdefault(
                "capacity",
                min(int(sum(market.capacity[p] for p in places if p is not None)), 10**9),
            )
        self.rules.supervisors = supervisors if is_rule else {}
        return self.rules.apply(market)


def _groups(side: Side, reading: Reading, role: str) -> list[list[tuple[str, Row]]]:
    """People who have one label, or who name each other."""
    groups: dict[object, list[tuple[str, Row]]] = {}
    for column in reading.having(role):
        people = {loose_key(name) for name, _ in side.rows}
        for name, row in (item for item in side.rows if not is_blank(item[1].cells[column])):
            key = loose_key(row.cells[column])
            is_partner = role == "couple" and key in people and not is_number(key)
            groups.setdefault(frozenset((key, loose_key(name))) if is_partner else key, []).append(
                (name, row)
            )
    return list(groups.values())


def _with_lists_merged(draft: Draft, teams: list[Any], how: str) -> Draft:
    lists, merged = dict(draft.tiers()), Draft(draft.file)
    for members in teams:
        choice = [
            {place: at for at, tier in enumerate(lists[m]) for place in tier} for m in members
        ]
        places = list(dict.fromkeys(place for own in choice for place in own))
        places = [
            p
            for p in places
            if {"first": p in choice[0], "common": all(p in own for own in choice), "sum": True}[
                how
            ]
        ]
        cost = {
            p: choice[0][p] if how == "first" else sum(own.get(p, len(places)) for own in choice)
            for p in places
        }
        tiers = [[p for p in places if cost[p] == c] for c in sorted(set(cost.values()))]
        lists |= dict.fromkeys(members, tiers)
    for (name, tiers), line in zip(lists.items(), draft.lines, strict=True):
        merged.add_tiers(name, tiers, line)
    return merged
