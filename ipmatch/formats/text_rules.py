"""The sections of the text format that hold rules (docs/formats.md)."""

from collections.abc import Callable, Iterator
from typing import Any

from ipmatch.formats.tokens import whole_number
from ipmatch.market.amending import Amendment
from ipmatch.market.errors import InputError, quoted

SECTIONS = (
    "supervisors", "supervisor minimums", "supervisor rankings", "minimums", "hard minimums",
    "assigned", "excluded", "teams", "wanted", "couples", "couples mm", "couples bis",
)  # fmt: skip


def add_line(
    rules: Amendment,
    section: str,
    name: Any,
    capacity: int | None,
    tiers: list[list[Any]],
    where: tuple[str, int],
) -> None:
    """For couples, the name and the entries are pairs."""
    entries, rule = [entry for tier in tiers for entry in tier], section.split()[-1]
    if (capacity is None) == (section == "supervisors"):
        raise InputError("a supervisor, and nothing else here, has a capacity in brackets", *where)
    number: Any = (
        whole_number(entries[0]) if rule in ("minimums", "wanted") and len(entries) == 1 else None
    )
    if rule in ("minimums", "wanted") and number is None:
        raise InputError("expected one whole number after the colon", *where)
    if section.startswith("supervisor "):
        if name not in rules.supervisors:
            raise InputError(
                f"unknown supervisor {quoted(name)}; [supervisors] must come first", *where
            )
        rules.supervisors[name][rule[:-1]] = tiers if number is None else number
        return
    rule = "couples" if section.startswith("couples") else rule
    if rule in ("assigned", "excluded", "teams"):
        items = [(name, *entries)] if rule == "teams" else [(name, entry) for entry in entries]
        getattr(rules, rule).extend(items)
    elif name in getattr(rules, rule):
        raise InputError(f"{quoted(name)} stands twice in this section", *where)
    else:
        terms = {"supervisors": {"places": entries, "capacity": capacity}, "couples": tiers}
        items, getattr(rules, rule)[name] = [name], terms.get(rule, number)
    rules.where |= {(rule, item): (*where, "") for item in items}
    if rule in ("minimums", "couples"):
        setting, value = (
            ("minimums_are", "hard" if "hard" in section else "closable")
            if rule == "minimums"
            else ("couples_rule", section[8:] or "kpr")
        )
        if getattr(rules, setting) not in (None, value):
            raise InputError(f"all {rule} must be in one section", *where)
        setattr(rules, setting, value)


def lines_of(rules: dict[str, Any], spell: Callable[[Any], str]) -> Iterator[str]:
    def listed(tiers: Any) -> str:
        return " > ".join(" ~ ".join(map(spell, tier)) for tier in tiers)

    supervisors = rules.get("supervisors", {}).items()
    sections = {
        "supervisors": [
            (f"{spell(n)} [{s['capacity']}]", listed([s["places"]])) for n, s in supervisors
        ],
        "supervisor minimums": [(spell(n), s["minimum"]) for n, s in supervisors if "minimum" in s],
        "supervisor rankings": [
            (spell(n), listed(s["ranking"])) for n, s in supervisors if "ranking" in s
        ],
        "hard " * ("minimums_are" in rules) + "minimums": [
            (spell(n), least) for n, least in rules.get("minimums", {}).items()
        ],
        **{
            rule: [(spell(a), listed([rest])) for a, *rest in rules.get(rule, ())]
            for rule in ("assigned", "excluded", "teams")
        },
        "wanted": [(spell(n), count) for n, count in rules.get("wanted", {}).items()],
        f"couples {rules.get('couples_rule', '')}".strip(): [
            (spell(n), listed(t)) for n, t in rules.get("couples", {}).items()
        ],
    }
    for section, rows in sections.items():
        yield from [f"[{section}]"] * bool(rows)
        yield from (f"{head}: {rest}".rstrip() for head, rest in rows)
