"""What the words of a heading hint at, in several languages.

The cells decide a column's role. These words back them up, make one answer to a question the
likelier, and name rules.
Each public constant is a *pattern*: a regular expression of alternatives, which is matched
against the `words` of a heading. Patterns are therefore in lower case and have no accents.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from string import ascii_lowercase

# Each string has one language's words for first, second, third and so on.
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
_CARDINALS = "one two three four five six seven eight nine ten"
_LETTERS = [list(ascii_lowercase), ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x"]]
_CHINESE_DIGITS = "一二三四五六七八九"


def _numbered(*sequences: str) -> dict[str, int]:
    """Return the position, from 1, of each word in its sequence."""
    numbers = {}
    for sequence in sequences:
        for number, word in enumerate(sequence.split(), 1):
            numbers[word] = number
    return numbers


_ORDINAL_WORDS = _numbered(*_ORDINALS)
_NUMBER_WORDS = _numbered("top", _CARDINALS, *_ORDINALS)

_SUFFIX_OF_NUMBER = re.compile(r"(?<=\d)(\.0+\b|(st|nd|rd|th|er|ere|eme|e|o|a)\b)")

_MAX_HEADING_LENGTH = 500  # characters; the rest is ignored
_MAX_DIGITS = 5  # a longer number is no position
# A cell that states a rank, such as `1st choice (best)`, is short.
_MAX_ORDINAL_LENGTH = 40
_MAX_ORDINAL_WORDS = 2  # without the part in brackets

CHOICE = (
    r"choices?|pref|prefs|preferences?|preferred|favou?rite|options?|picks?|wish|rank|ranking|"
    r"priority|\w*wahl|\w*wunsch|choix|v(oe|œ)u|opcion|opcao|escolha|preferencia|keuze|scelta|"
    r"wybor|выбор|\w*志愿|\w*希望"
)
PERSON = (
    "names?|students?|applicants?|residents?|agents?|person|people|workers?|candidates?|"
    "participants?|pupils?|doctors?|mentees?|username|left|nom|nombre|nome|naam|surname|"
    "vorname|nachname|etudiant|eleve|estudiante|alumno|имя|фио|姓名|氏名|名前"
)
PLACE = (
    "projects?|places?|partners?|hospitals?|schools?|firms?|cent(er|re)s?|courses?|"
    "program(me)?s?|mentors?|topics?|right|assigned|allocation|match|projekt|projet|proyecto|thema"
)
CHOICE_OR_PLACE = f"{CHOICE}|{PLACE}"
TIME = "timestamp|time|date|submitted|zeitstempel|horodateur|marca temporal"
# Contact details, and answers in free text.
FREE_TEXT = (
    "e ?mail|phone|comments?|notes?|reasons?|why|remarks?|explain|motivation|address|consent"
)
# What a form records beside the preferences.
BACKGROUND = f"{TIME}|{FREE_TEXT}|grades?|gpa|marks?|age|gender|year|total|semester"
IDENTIFIER = r"id|no|nr|number|username|login|matri\w*|学籍番号|学号"
# What a survey tool records about each response.
SURVEY_METADATA = (
    "res?ponse|(respondent|collector|record|submission|entry) id|status|progress|finished|duration|"
    "ip|location|external|channel"
)
# Someone other than the person whose row it is.
THIRD_PARTY = "supervisor|parent|guardian|teacher|tutor|manager|partner|friend"
# The place that someone got.
OUTCOME = "allocat(ed|ion)|assign(ed|ment)|placed|placement|result|final|got|match(ed)?"
# A column that holds places, but not as wishes.
NOT_A_CHOICE = "allocat(ed|ion)|assigned|result|previous(ly)?|last year|current(ly)?|done|already"
VETO = (
    r"veto\w*|avoid|not|never|least|worst|exclu\w+|refus\w+|reject\w*|conflicts?|dislikes?|"
    r"unwanted|unacceptable|(black|block) ?list|(don|can|won|wouldn) t|cannot|no go|nicht|pas"
)
_VETO_IN_ASIDE = "never|veto|avoid|refuse|not (accept|want|take)"
# A series of these is one answer for each, and no order.
PERIOD = "weeks?|days?|periods?|sessions?|terms?|semesters?|blocks?|rotations?|rounds?|years?"
# A further choice after the numbered ones.
FALLBACK = "back ?up|reserve|fall ?back|alternative|other|another|next|last( resort)?|spare"
TICK_BOXES = "tick|check|all that|select all|any of"
# Cells, not headings, of a matrix of words.
SCALE_WORDS = (
    "yes|no|maybe|x|y|n|true|false|ja|nein|oui|non|high|medium|low|keen|possible|busy|ok|good|"
    "(un)?available|(very |not |somewhat )?interested|love|like|neutral|dislike|if needed"
)
# The statistics that are nobody's name, as `Max` may be.
TOTAL = "totals?|sum|average|mean"
STATISTIC = (
    r"(grand |sub ?)?totals?|sums?|summe|gesamt|somme|suma|totaal|totale|razem|итого|合计|总计|"
    r"average|avg|mean|median|durchschnitt|mittelwert|moyenne|promedio|media|gemiddelde|平均|"
    r"max(imum)?|min(imum)?|counts?|anzahl|std|st ?dev|sd"
)
SEATS = (
    "capacit(y|ies|e|a)|capacidade?|capaciteit|cap|seats|slots|spots|spaces|quota|vacancies|"
    "kapazitat|platze|plazas|vagas|posti|places|positions|posts|size|upper|limit|"
    "openings|beds|kuota|postes|vacantes|cupos|plaatsen|plekken|platser|pladser|plasser|"
    "paikkoja|miejsca?|мест|kontenjan|정원|名额|容量|定員"
)
HEADS = "students?|people|persons?|pupils?|participants?|kids|children|mentees?|名|人"
# The seats that have been given out already, and those that have not.
TAKEN = "taken|filled|used|enrolled|booked|occupied|allocated|assigned|belegt"
REMAINING = "remaining|left|free|available|open|vacant|frei"
MAXIMUM = "max(imum|imal)?|most"
MINIMUM = r"min(imum|imal)?|lower|least|mindest\w*"
# A number of something other than seats.
OTHER_UNIT = (
    "hours?|credits?|ects|room|weeks?|days?|age|years?|level|marks?|grades?|gpa|cost|budget|"
    "duration|length|minutes|mins"
)
SUPERVISOR = "supervisors?|lecturers?|advis[eo]rs?|professors?|betreuer(in)?|encadrant|tutor"
LOAD_LIMIT = f"{SEATS}|{MAXIMUM}|load"  # of a supervisor
TEAM = "teams?|group|together"
COUPLE = "couples?"
# How many places an applicant takes.
WANTED = r"wanted|needed|how many|(number|no) of (places|projects|courses|slots)"

# The rules that a column may look like, as a warning names them. The first that fits is taken.
_RULE_PATTERNS = {
    "a minimum": MINIMUM,
    "a supervisor": SUPERVISOR,
    "a team": f"{TEAM}|{COUPLE}|partner",
    "a count of places": f"{WANTED}|{SEATS}",
    "a decision": "assigned|excluded|(in)?eligible",
}


@lru_cache(4096)
def words(heading: str) -> str:
    """Return the heading as lower-case words and numbers, without accents and punctuation.

    `2nd Choice` gives `2 choice`, and `Erstwahl` gives `erst wahl`.
    """
    text = unicodedata.normalize("NFKD", heading[:_MAX_HEADING_LENGTH])
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)  # camelCase
    text = "".join(char for char in text.casefold() if not unicodedata.combining(char))
    text = _SUFFIX_OF_NUMBER.sub("", text)
    text = re.sub(r"\b(erst|zweit|dritt|viert|funft)(e[rs]?\b)?", r"\1 ", text)
    text = re.sub(f"第([{_CHINESE_DIGITS}])", _chinese_ordinal_in_digits, text)
    return " ".join(re.findall(r"\d+|[^\W\d_]+", text))


def _chinese_ordinal_in_digits(match: re.Match[str]) -> str:
    return f"{_CHINESE_DIGITS.index(match[1]) + 1} "


def mentions(pattern: str, heading: str) -> bool:
    """Whether some whole words of the heading match the pattern."""
    return re.search(rf"\b({pattern})\b", words(heading)) is not None


def says_only(pattern: str, heading: str) -> bool:
    """Whether the heading consists of matches of the pattern, and has at least one."""
    return re.fullmatch(rf"(({pattern})( |$))+", words(heading)) is not None


def _number(word: str) -> int | None:
    """Return the number that a word such as `2`, `two` or `second` stands for."""
    if word.isdecimal() and len(word) <= _MAX_DIGITS:
        return int(word)
    return _NUMBER_WORDS.get(word)


def stem(heading: str) -> str:
    """Return the heading's words without the numbers."""
    return " ".join(word for word in words(heading).split() if _number(word) is None)


def is_lettered_as(heading: str, first: str, position: int) -> bool:
    """Whether the heading is at that position, from 0, of a series such as `Plan A`, `Plan B`."""
    own_words = words(heading).split()
    first_words = words(first).split()
    if len(own_words) != len(first_words):
        return False
    changes = [pair for pair in zip(first_words, own_words, strict=True) if pair[0] != pair[1]]
    return any(
        position < len(letters) and changes == [(letters[0], letters[position])]
        for letters in _LETTERS
    )


def choice_number(heading: str) -> int | None:
    """Return which choice a heading names, or None if it has no number."""
    return _likeliest_number(heading, shared=set())


def choice_numbers(headings: Sequence[str]) -> list[int | None]:
    """Return which choice each heading names.

    A number that all of them have in the same place, such as a year, tells nothing.
    """
    shared: set[tuple[int, str]] = set()
    if len(set(headings)) > 1:
        shared = set.intersection(*map(_numbers_in_order, headings))
    return [_likeliest_number(heading, shared) for heading in headings]


def _numbers_in_order(heading: str) -> set[tuple[int, str]]:
    """Return the words that are numbers, each after its index among them."""
    return set(enumerate(word for word in words(heading).split() if _number(word) is not None))


def _likeliest_number(heading: str, shared: set[tuple[int, str]]) -> int | None:
    """Return the number that is likeliest to be the choice's.

    In order of importance, that is one that is not `shared`, an ordinal, one beside a word such as
    `choice`, and the last.
    """
    parts = words(heading).split()
    positions = [position for position, word in enumerate(parts) if _number(word) is not None]
    if not positions:
        return None
    with_ordinal_suffix = re.findall(r"(\d+)(?:st|nd|rd|th)\b", heading.casefold())

    def evidence(position: int) -> tuple[int, ...]:
        word = parts[position]
        is_shared = (positions.index(position), word) in shared
        is_ordinal = word in _ORDINAL_WORDS or word in with_ordinal_suffix
        neighbourhood = " ".join(parts[max(position - 1, 0) : position + 2])
        return not is_shared, is_ordinal, mentions(CHOICE, neighbourhood), position

    return _number(parts[max(positions, key=evidence)])


def ordinal(cell: str) -> int | None:
    """Return the rank in a cell that says `2nd`, `Second choice` or `1 (most preferred)`.

    The result is None for any other cell, a plain number included.
    """
    if len(cell) > _MAX_ORDINAL_LENGTH or cell.replace(".", "").isdecimal():
        return None
    # `5A` is a class or a cabin, and `3 > 4` lists places.
    if re.fullmatch(r"\d+([A-Za-z]|\s*[,;>~|].*\d)", cell):
        return None
    bare = re.sub(r"\s*\(.*\)$", "", cell)
    # `Option 2` is as likely to be the name of a place.
    if not re.fullmatch(f"|{CHOICE}", stem(bare)) or mentions("options?", bare):
        return None
    return choice_number(bare) if len(words(bare).split()) <= _MAX_ORDINAL_WORDS else None


def is_choice(heading: str) -> bool:
    """Whether the heading speaks of a choice, and not of a reason for one or the like."""
    return mentions(CHOICE, heading) and not mentions(f"{FREE_TEXT}|pronouns?", heading)


def is_veto(heading: str) -> bool:
    """Whether the heading speaks against a place, other than in an aside or a condition."""
    main_part = re.split(r"[(\n]|\bif\b|[.?!] | [-–] ", heading, maxsplit=1, flags=re.I)[0]
    is_range = mentions("to (least|worst)", main_part)  # as in `from most to least`
    return (mentions(VETO, main_part) and not is_range) or mentions(_VETO_IN_ASIDE, heading)


def is_person(heading: str) -> bool:
    """Whether the heading promises people's names or ids."""
    return mentions(f"{PERSON}|id", heading) and not mentions(BACKGROUND, heading)


def is_generic(heading: str) -> bool:
    """Whether it has only words such as `student`, `id` and `grade`, and so names nobody."""
    patterns = (PERSON, PLACE, BACKGROUND, IDENTIFIER, SURVEY_METADATA)
    return says_only("|".join([*patterns, "score|rank|unnamed 0|of|your"]), heading)


def is_capacity(heading: str) -> bool:
    """Whether the heading promises a place's number of seats."""
    other_counts = f"{MINIMUM}|{OTHER_UNIT}|{SUPERVISOR}|{TAKEN}"
    if re.fullmatch(f"(number of|no of|num|n|how many) ({HEADS})", words(heading)):
        return True
    return mentions(f"{SEATS}|{MAXIMUM}", heading) and not mentions(other_counts, heading)


def stated_direction(heading: str) -> str | None:
    """Return `lowest` or `highest` if the heading spells out which is best, as `1 = best` does."""
    text = heading[:_MAX_HEADING_LENGTH].casefold()
    best = r"(the )?(best|better|first|top|highest|most)\b"
    for direction, number, word in (
        ("lowest", "1", "low|small"),
        ("highest", "[2-9]|10+", "high|larg"),
    ):
        if re.search(
            rf"\b(({number}) ?(=|is |being ) ?|({word})(er|est)? (is |goes |= )?){best}", text
        ):
            return direction
    return None


def says_seats(text: str) -> bool:
    """Whether the whole text names a number of seats, as `Max students` does and `Max` may not."""
    is_name = words(text) == "max"
    is_only_that = says_only(f"{SEATS}|{MAXIMUM}|{HEADS}|number|no|of|available", text)
    return is_only_that and is_capacity(text) and not is_name


def measure(heading: str) -> str | None:
    """Return `ranks` or `scores` if the heading says which, `either` for a value, or else None."""
    if direction := stated_direction(heading):
        return "ranks" if direction == "lowest" else "scores"
    if mentions("rank(s|ing)?|choice|position|order|orden|ordre|rang", heading):
        return "ranks"
    if mentions("scores?|rating|points|weight|utility|punkte", heading):
        return "scores"
    return "either" if mentions("value|priority|pref(erence|erencia)?", heading) else None


def resembled_rule(heading: str) -> str | None:
    """Return the rule that a column with this heading looks like, such as `a minimum`."""
    if mentions(f"{FREE_TEXT}|{OTHER_UNIT}", heading):
        return None
    for rule, pattern in _RULE_PATTERNS.items():
        if mentions(pattern, heading):
            return rule
    return None
