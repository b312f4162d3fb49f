"""What a column's heading says about it."""

import re
import unicodedata

_ORDINALS = (
    "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth",
    "one two three four five six seven eight nine ten",
    "erst zweit dritt viert funft",
    "premier deuxieme troisieme quatrieme cinquieme",
    "primera segunda tercera cuarta quinta",
    "top",
)
_NUMBER_WORDS = {word: n for words in _ORDINALS for n, word in enumerate(words.split(), 1)}
_CHOICE = (
    "choices?|pref|prefs|preferences?|options?|picks?|wish|rank|priority|\\w*wahl|\\w*wunsch|"
    "choix|voeu|opcion|preferencia|keuze|scelta"
)
_PERSON = (
    "names?|students?|applicants?|residents?|agents?|person|people|workers?|candidates?|"
    "participants?|pupils?|doctors?|mentees?|username|left|nom|nombre"
)
_PLACE = (
    "projects?|places?|partners?|hospitals?|schools?|firms?|cent(er|re)s?|courses?|"
    "program(me)?s?|mentors?|topics?|right|assigned|allocation|match"
)
_CLOCK = "timestamp|time|date|submitted|zeitstempel|horodateur"
_ASIDE = (
    "e ?mail|phone|grades?|gpa|marks?|comments?|notes?|reasons?|why|remarks?|address|age|"
    "gender|year|total|consent"
)


def words(heading: str) -> str:
    """Lower-case words and numbers, without accents and punctuation."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", heading[:500]))
    text = "".join(char for char in text.casefold() if not unicodedata.combining(char))
    text = re.sub(r"(?<=\d)(\.0+\b|(st|nd|rd|th|er|e|o|a)\b)", "", text)
    text = re.sub(r"\b(erst|zweit|dritt|viert|funft)(e[rs]?\b)?", r"\1 ", text)
    return " ".join(re.findall(r"\d+|[^\W\d_]+", text))


def _has(pattern: str, heading: str) -> bool:
    return re.search(rf"\b({pattern})\b", words(heading)) is not None


def numbered(heading: str) -> tuple[str, int] | None:
    """`2nd choice` and `Choice 2` give ("choice", 2). The number is the last that is written."""
    parts = words(heading).split()
    for position in reversed(range(len(parts))):
        word = parts[position]
        if word in _NUMBER_WORDS or (word.isdecimal() and len(word) < 6):
            stem = " ".join(parts[:position] + parts[position + 1 :])
            return stem, _NUMBER_WORDS.get(word) or int(word)
    return None


def is_choice(heading: str) -> bool:
    return _has(_CHOICE, heading) and not is_aside(heading)


def is_person(heading: str) -> bool:
    return _has(f"{_PERSON}|id", heading) and not is_aside(heading)


def is_place(heading: str) -> bool:
    return _has(_PLACE, heading)


def is_clock(heading: str) -> bool:
    return _has(_CLOCK, heading)


def is_aside(heading: str) -> bool:
    """A timestamp, an e-mail address, a grade, a comment, and the like."""
    return _has(f"{_CLOCK}|{_ASIDE}", heading)


def is_label(heading: str) -> bool:
    """Whether it has only words such as `student`, `id` and `grade`, and so names nobody."""
    general = f"{_PERSON}|{_PLACE}|{_CLOCK}|{_ASIDE}|id|no|number|score|rank|unnamed 0"
    return re.fullmatch(rf"(({general})( |$))+", words(heading)) is not None


def is_ordinal(cell: str) -> bool:
    """Whether a cell says `2nd` or `Second choice`."""
    found = None if cell.replace(".", "").isdecimal() else numbered(cell)
    return found is not None and re.fullmatch(f"|{_CHOICE}", found[0]) is not None


def is_capacity(heading: str) -> bool:
    pattern = (
        "capacit(y|ies|e)|cap|seats|slots|spots|spaces|quota|max(imum)?|vacancies|kapazitat|platze"
    )
    return _has(pattern, heading) and not _has("min(imum)?|lower", heading)


def measure(heading: str) -> str | None:
    """`ranks` or `scores` if the heading says which, `either` if it names a value, else None."""
    if numbered(heading):
        return None
    if _has("rank(s|ing)?|choice|position|order", heading):
        return "ranks"
    if _has("scores?|rating|points|weight|utility", heading):
        return "scores"
    return "either" if _has("value|priority|pref(erence)?", heading) else None
