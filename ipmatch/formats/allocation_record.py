"""The format `ipmatch-allocation`: all that is needed to check, explain and repeat an allocation.

It is one JSON object, which a workbook holds in pieces, a cell each (docs/formats.md).
"""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, fields
from typing import NamedTuple

from ipmatch.formats import json_format
from ipmatch.formats.json_format import Json
from ipmatch.formats.source import Source
from ipmatch.market.announcement import MOVES, Announcement
from ipmatch.market.checker import require_notion
from ipmatch.market.errors import InputError, quoted, require_choice
from ipmatch.market.instance import Instance, market_of, origin_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Matching, Pair
from ipmatch.market.names import spelled_out
from ipmatch.market.origin import Origin
from ipmatch.market.policies import CUSTOM, POLICIES, Policy
from ipmatch.market.questions import Answer, Question
from ipmatch.result import Procedure, Record, Result

FORMAT = "ipmatch-allocation"
SHEET = "Data"
_VERSION = "1"
_PIECE_CHARACTERS = 30_000  # a cell holds 32,767
_FENCE = "|"  # around each piece, so that no program trims it or takes it for a number
_NOTICE = (
    "This sheet holds everyone's choices and marks, for ipmatch to check, explain and repeat the "
    "allocation. Do not edit it, and do not send the workbook to applicants."
)


class SavedAllocation(NamedTuple):
    """An allocation as it was made, before any change by hand. All its names are text."""

    instance: Instance
    matching: Matching
    stability: str
    record: Record


def record_rows(result: Result) -> list[Sequence[object]]:
    """Return the rows of the sheet that holds the result."""
    text = json.dumps(_document(result), separators=(",", ":"), default=str)
    text = text.replace("_x", "_\\u0078")  # a workbook takes `_x0041_` for an escape
    rows: list[Sequence[object]] = [
        ["Item", "Value"],
        ["Note", _NOTICE],
        ["Format", FORMAT],
        ["Version", _VERSION],
        ["SHA-256", _fenced(_digest(text))],
    ]
    for start in range(0, len(text), _PIECE_CHARACTERS):
        rows.append(["Piece", _fenced(text[start : start + _PIECE_CHARACTERS])])
    return rows


def from_rows(rows: Iterable[Sequence[str]], file: str) -> SavedAllocation | None:
    """Return the allocation in the rows of a sheet, or None if they are of another format."""
    values: dict[str, str] = {}
    for item, *cells in rows:
        value = "".join(cells[:1]).removeprefix(_FENCE).removesuffix(_FENCE)
        values[item] = values.get(item, "") + value
    if values.get("Format") != FORMAT:
        return None
    if values.get("Version") != _VERSION:
        raise InputError(f"version {quoted(values.get('Version'))} needs a newer ipmatch", file)
    text = values.get("Piece", "")
    advice = f"the sheet {SHEET} has been changed; use a copy of the workbook in which it has not"
    if _digest(text) != values.get("SHA-256"):
        raise InputError(advice, file)
    try:
        return _saved(json.loads(text), file)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        raise InputError(advice, file) from None


def _fenced(text: str) -> str:
    return f"{_FENCE}{text}{_FENCE}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _texts(pairs: Iterable[Pair]) -> list[list[str]]:
    return [[str(first), str(second)] for first, second in pairs]


def _document(result: Result) -> Json:
    market = market_of(result.instance)
    names = spelled_out(market.names, (market.left, market.right))
    record = result._record
    procedure = record.procedure
    ties = record.ties or {}
    return {
        "instance": json.loads(json_format.render(market, names, None)),
        "origin": _origin_as_json(origin_of(result.instance)),
        "pairs": _texts(result.matching or ()),
        "not_chosen": _texts(record.not_chosen),
        "stability": result.stability,
        "forced": _texts(market.pair_names(record.forced)),
        "forbidden": _texts(market.pair_names(record.forbidden)),
        "lottery": record.lottery,
        "ties": [[names[one], names[other], why] for (one, other), why in ties.items()],
        "procedure": None if procedure is None else _procedure_as_json(procedure),
    }


def _saved(document: Json, file: str) -> SavedAllocation:
    market = json_format.parse(Source(file, json.dumps(document["instance"]).encode()))
    require_notion(market, document["stability"])
    procedure = document["procedure"]
    record = Record(
        forced=tuple(market.keys_named(document["forced"])),
        forbidden=tuple(market.keys_named(document["forbidden"])),
        lottery=document["lottery"],
        ties={market.agents_named(pair): why for *pair, why in document["ties"]},
        not_chosen=_pairs(market, document["not_chosen"]),
        procedure=None if procedure is None else _procedure(procedure),
    )
    instance = Instance(market, _origin(document["origin"]))
    matching = Matching(_pairs(market, document["pairs"]))
    return SavedAllocation(instance, matching, document["stability"], record)


def _pairs(market: Market, written: Json) -> tuple[Pair, ...]:
    return tuple(market.named(map(market.agents_named, written)))


def _origin_as_json(origin: Origin) -> Json:
    document = {each.name: getattr(origin, each.name) for each in fields(origin)}
    document["questions"] = list(map(asdict, origin.questions))
    document["choice_numbers"] = [[*pair, number] for pair, number in origin.choice_numbers.items()]
    return document


def _origin(document: Json) -> Origin:
    questions = [
        Question(**{**question, "answers": [Answer(*each) for each in question["answers"]]})
        for question in document["questions"]
    ]
    numbers = {(person, place): number for person, place, number in document["choice_numbers"]}
    return Origin(**{**document, "questions": questions, "choice_numbers": numbers})


def _procedure_as_json(procedure: Procedure) -> Json:
    announcement = procedure.announcement
    return {
        "policy": procedure.policy.name,
        "objective": procedure.policy.objective,
        "stability": procedure.stability,
        "place_everyone": procedure.place_everyone,
        "after": None if announcement is None else _announcement_as_json(announcement),
    }


def _procedure(document: Json) -> Procedure:
    name = document["policy"]
    return Procedure(
        policy=Policy(CUSTOM, document["objective"]) if name == CUSTOM else POLICIES[name],
        stability=document["stability"],
        place_everyone=document["place_everyone"],
        announcement=None if document["after"] is None else _announcement(document["after"]),
    )


def _announcement_as_json(announcement: Announcement) -> Json:
    withdrawn = announcement.withdrawn
    return {
        "moves": announcement.moves,
        "pairs": _texts(announcement.pairs),
        "gone": [[*map(str, pair), rank] for pair, rank in announcement.gone.items()],
        "unplaced": list(map(str, announcement.unplaced)),
        "withdrawn": {name: list(map(str, places)) for name, places in withdrawn.items()},
        "relisted": list(map(str, announcement.relisted)),
        "full_names": dict(announcement.full_names),
        "seats": {str(place): seats for place, seats in announcement.seats.items()},
        "limits": dict(announcement.limits),
    }


def _announcement(document: Json) -> Announcement:
    require_choice("rule for moves", document["moves"], MOVES)
    return Announcement(
        moves=document["moves"],
        pairs=Matching(document["pairs"]).pairs,
        gone={(person, place): rank for person, place, rank in document["gone"]},
        unplaced=tuple(document["unplaced"]),
        withdrawn=document["withdrawn"],
        relisted=tuple(document["relisted"]),
        full_names=document["full_names"],
        seats=document["seats"],
        limits=document["limits"],
    )
