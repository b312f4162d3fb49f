"""What a heading hints at. The cells decide; these words only break ties and name rules."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

_ORDINALS = (
    "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth",
    "erst zweit dritt viert funft",
    "premier deuxieme troisieme quatrieme cinquieme",
    "premiere seconde",
    "primera segunda tercera cuarta quinta",
    "primer segundo tercer cuarto quinto",
    "primeira segunda terceira quarta",
    "prima seconda terza",
    "eerste tweede derde vierde vijfde",
    "pierwszy drugi trzeci czwarty",
    "первыи второи третии",
)
_ORDINAL = {word: n for words in _ORDINALS for n, word in enumerate(words.split(), 1)}
_CARDINALS = "one two three four five six seven eight nine ten"
_NUMBER = {"top": 1} | {word: n for n, word in enumerate(_CARDINALS.split(), 1)} | _ORDINAL

CHOICE = (
    r"choices?|pref|prefs|preferences?|preferred|favou?rite|options?|picks?|wish|rank|ranking|"
    r"priority|\w*wahl|\w*wunsch|choix|v(oe|œ)u|opcion|opcao|escolha|preferencia|keuze|scelta|"
    r"wybor|выбор|\w*志愿|\w*希望"
)
PERSON = (
    "names?|students?|applicants?|residents?|agents?|person|people|workers?|candidates?|"
    "participants?|pupils?|doctors?|mentees?|username|left|nom|nombre|nome|naam|surname|"
    "vorname|nachname|etudiant|eleve|estudiante|alumno|имя|фио|姓名"
)
PLACE = (
    "projects?|places?|partners?|hospitals?|schools?|firms?|cent(er|re)s?|courses?|"
    "program(me)?s?|mentors?|topics?|right|assigned|allocation|match|projekt|projet|proyecto|thema"
)
CLOCK = "timestamp|time|date|submitted|zeitstempel|horodateur|marca temporal"
PROSE = "e ?mail|phone|comments?|notes?|reasons?|why|remarks?|explain|motivation|address|consent"
ASIDE = f"{CLOCK}|{PROSE}|grades?|gpa|marks?|age|gender|year|total|semester"
IDENTIFIER = r"id|no|nr|number|username|login|matri\w*"
TECHNICAL = "response|status|progress|finished|duration|ip|location|external|channel"
THIRD_PARTY = "supervisor|parent|guardian|teacher|tutor|manager|partner|friend"
OUTCOME = "allocat(ed|ion)|assign(ed|ment)|placed|placement|result|final|got|match(ed)?"
NOT_A_CHOICE = (
    "allocat(ed|ion)|assigned|result|avoid|not|least|previous(ly)?|last year|current|done"
)
FALLBACK = "back ?up|reserve|fall ?back|alternative|other|another|next|last|spare"
TICKS = "tick|check|all that|select all|any of"
SCALE_WORDS = (
    "yes|no|maybe|x|y|n|true|false|ja|nein|oui|non|high|medium|low|keen|possible|busy|ok|good|"
    "(un)?available|(very |not |somewhat )?interested|love|like|neutral|dislike|if needed"
)
STATISTIC = (
    r"(grand |sub ?)?totals?|sums?|summe|gesamt|somme|suma|totaal|totale|razem|итого|合计|总计|"
    r"average|avg|mean|median|durchschnitt|mittelwert|moyenne|promedio|media|gemiddelde|平均|"
    r"max(imum)?|min(imum)?|counts?|anzahl|std|st ?dev|sd"
)
SEATS = (
    "capacit(y|ies|e|a)|capacidade?|capaciteit|cap|seats|slots|spots|spaces|quota|vacancies|"
    "kapazitat|platze|plazas|vagas|posti|places|positions|posts|size|upper|limit"
)
MOST, LEAST = r"max(imum|imal)?|most", r"min(imum|imal)?|lower|least|mindest\w*"
OTHER_UNIT = "hours?|credits?|ects|room|weeks?|days?|age|years?|marks?|grades?|gpa|cost|budget"
SUPERVISOR = "supervisors?|lecturers?|advis[eo]rs?|professors?|betreuer(in)?|encadrant|tutor"
TEAM = "teams?|group|together"
COUPLE = "couples?"
WANTED = r"wanted|needed|how many|(number|no) of (places|projects|courses|slots)"


@lru_cache(4096)
def words(heading: str) -> str:
    """Lower-case words and numbers, without accents and punctuation."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", heading[:500]))
    text = "".join(char for char in text.casefold() if not unicodedata.combining(char))
    text = re.sub(r"(?<=\d)(\.0+\b|(st|nd|rd|th|er|ere|eme|e|o|a)\b)", "", text)
    text = re.sub(r"\b(erst|zweit|dritt|viert|funft)(e[rs]?\b)?", r"\1 ", text)
    text = re.sub(
        "第([一二三四五六七八九])", lambda m: f"{' 一二三四五六七八九'.index(m[1])} ", text
    )
    return " ".join(re.findall(r"\d+|[^\W\d_]+", text))


def has(hint: str, heading: str) -> bool:
    return re.search(rf"\b({hint})\b", words(heading)) is not None


def says_only(hint: str, heading: str) -> bool:
    return re.fullmatch(rf"(({hint})( |$))+", words(heading)) is not None


def _value(word: str) -> int | None:
    return int(word) if word.isdecimal() and len(word) < 6 else _NUMBER.get(word)


def stem(heading: str) -> str:
    """The words without the numbers."""
    return " ".join(word for word in words(heading).split() if _value(word) is None)


def positions(headings: Sequence[str]) -> list[int | None]:
    """Which choice each heading names: an ordinal, else a number by a word such as `choice`.

    A number that all of them have in the same place, such as a year, tells nothing.
    """
    split = [words(heading).split() for heading in headings]
    numbers = [[at for at, word in enumerate(parts) if _value(word) is not None] for parts in split]
    values = [
        list(enumerate(parts[at] for at in ats)) for parts, ats in zip(split, numbers, strict=True)
    ]
    shared = set(values[0]).intersection(*values) if len(set(headings)) > 1 else set()
    found = []
    for heading, parts, ats in zip(headings, split, numbers, strict=True):
        suffixed = re.findall(r"(\d+)(?:st|nd|rd|th)\b", heading.casefold())
        merits = [
            (
                (index, parts[at]) not in shared,
                parts[at] in _ORDINAL or parts[at] in suffixed,
                has(CHOICE, " ".join(parts[max(at - 1, 0) : at + 2])),
                at,
            )
            for index, at in enumerate(ats)
        ]
        found.append(_value(parts[max(merits)[-1]]) if merits else None)
    return found


def ordinal(cell: str) -> int | None:
    """The rank in a cell that says `2nd`, `Second choice` or `1 (most preferred)`."""
    if len(cell) > 40 or cell.replace(".", "").isdecimal():
        return None
    bare = re.sub(r"\s*\(.*\)$", "", cell)
    is_rank = re.fullmatch(f"|{CHOICE}", stem(bare)) and not has("options?", bare)
    return positions([bare])[0] if is_rank and len(words(bare).split()) < 3 else None


def is_choice(heading: str) -> bool:
    return has(CHOICE, heading) and not has(f"{PROSE}|pronouns?", heading)


def is_person(heading: str) -> bool:
    return has(f"{PERSON}|id", heading) and not has(ASIDE, heading)


def is_label(heading: str) -> bool:
    """Whether it has only words such as `student`, `id` and `grade`, and so names nobody."""
    general = f"{PERSON}|{PLACE}|{ASIDE}|{IDENTIFIER}|{TECHNICAL}|score|rank|unnamed 0|of|your"
    return says_only(general, heading)


def is_capacity(heading: str) -> bool:
    others = f"{LEAST}|{OTHER_UNIT}|{SUPERVISOR}|taken|filled|used"
    return has(f"{SEATS}|{MOST}", heading) and not has(others, heading)


def measure(heading: str) -> str | None:
    """`ranks` or `scores` if the heading says which, `either` if it names a value, else None."""
    if has("rank(s|ing)?|choice|position|order|rang", heading):
        return "ranks"
    if has("scores?|rating|points|weight|utility|punkte", heading):
        return "scores"
    return "either" if has("value|priority|pref(erence)?", heading) else None


def rule(heading: str) -> str | None:
    """The rule that a column with this heading looks like."""
    kinds = {
        "a minimum": LEAST, "a supervisor": SUPERVISOR, "a team": f"{TEAM}|{COUPLE}|partner",
        "a count of places": f"{WANTED}|{SEATS}", "a decision": "assigned|excluded|(in)?eligible",
    }  # fmt: skip
    found = (kind for kind, hint in kinds.items() if has(hint, heading))
    return None if has(f"{PROSE}|{OTHER_UNIT}", heading) else next(found, None)
