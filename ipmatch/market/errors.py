"""The errors and warnings that ipmatch raises."""

from collections.abc import Collection, Iterable
from itertools import islice


class IpmatchError(Exception):
    """Base class of every error that ipmatch raises on purpose."""


class InputError(IpmatchError, ValueError):
    """A file, an instance or an argument is wrong. `file` and `line` say where, if known."""

    def __init__(self, cause: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line

    def __str__(self) -> str:
        return located(self.cause, self.file, self.line)


class NotApplicableError(InputError):
    """The instance lies outside the class that an algorithm is made for."""


class SolverError(IpmatchError):
    """A solver failed, or gave a verdict that contradicts a checked matching."""


class OutOfTimeError(IpmatchError, TimeoutError):
    """The time limit ended work that has no partial result to return."""


class StudyError(IpmatchError):
    """An algorithm broke its guarantee or returned something that is not a stable matching."""


class InputWarning(UserWarning):
    """The input was read, under an interpretation that the user should know of."""


class OneSidedEntriesWarning(InputWarning):
    """Some agents list others who do not list them back."""


def located(message: str, file: str | None, line: int | None = None) -> str:
    place = [part for part in (file, line and f"line {line}") if part]
    return f"{', '.join(place)}: {message}" if place else message


def missing_extra(library: str, extra: str) -> InputError:
    return InputError(f"{library} is not installed; in ipmatch's folder, pip install '.[{extra}]'")


def quoted(name: object) -> str:
    """A user's text for a message: quoted, short, and free of control characters."""
    text = repr(name)
    return text if len(text) <= 80 else text[:76] + "...'"


def some(items: Collection[object], most: int = 5) -> str:
    shown = ", ".join(map(str, islice(items, most)))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def did_you_mean(name: object, known: Iterable[object]) -> str:
    """A suggestion to append to an 'unknown name' message, or nothing."""
    from difflib import get_close_matches

    # The cut keeps the error quick on an instance with millions of names.
    spellings = {str(other)[:80].casefold(): other for other in islice(known, 50_000)}
    close = get_close_matches(str(name)[:80].casefold(), spellings, n=1)
    return f"; did you mean {quoted(spellings[close[0]])}?" if close else ""


def require_choice(kind: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            f"unknown {kind} {quoted(value)} (choose from {', '.join(choices)})"
            + did_you_mean(value, choices)
        )
