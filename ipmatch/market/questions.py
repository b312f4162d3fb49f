"""Open questions: what a reader could not settle from the input (docs/sheets.md#questions).

A question travels as a warning if one answer is likelier, and as an error if none is. Each answer
carries the options that state it, so reading again with those options closes the question.
"""

import shlex
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypedDict

from ipmatch.market.errors import InputError, InputWarning, located


class ToFillIn(str):
    """Stands for an option's value that only the user can supply, such as `HEADING`."""


class Answer(NamedTuple):
    """One possible reading in words, and the arguments of `read_sheets` that state it."""

    meaning: str
    options: Mapping[str, str | int]

    def adding(self, options: Mapping[str, str | int]) -> "Answer":
        """Return the answer with further options. An option that it has keeps its value."""
        return Answer(self.meaning, {**options, **self.options})

    @property
    def flags(self) -> list[str]:
        """The options as words of a command line."""
        words = []
        for name, value in self.options.items():
            words += [f"--{name.replace('_', '-')}", str(value)]
        return words

    @property
    def is_complete(self) -> bool:
        """Whether the options can be used as they are."""
        return not any(isinstance(value, ToFillIn) for value in self.options.values())


class AnswerJson(TypedDict):
    """An answer as `inspect --json` prints it."""

    meaning: str
    flags: str
    arguments: dict[str, str | int]
    complete: bool
    taken: bool


class QuestionJson(TypedDict):
    """A question as `inspect --json` prints it."""

    file: str | None
    line: int | None
    question: str
    options: list[AnswerJson]


@dataclass(frozen=True)
class Question:
    """A decision for which the input holds no evidence.

    Attributes:
        text: What is unclear.
        answers: The possible readings.
        file: The file that it is about.
        line: The line that it is about, if there is one.
        is_first_taken: Whether the first answer is likelier than the others, and so was taken.
    """

    text: str
    answers: Sequence[Answer]
    file: str | None = None
    line: int | None = None
    is_first_taken: bool = False

    def ask(self) -> None:
        """Warn if the first answer is taken, and otherwise raise."""
        if not self.is_first_taken:
            raise self.error()
        warnings.warn(QuestionWarning(self), stacklevel=2)

    def error(self) -> "QuestionError":
        return QuestionError(self.with_answers(), self.file, self.line, [self])

    def with_answers(self, mark: str = "likelier") -> str:
        """Return the text, and a line for each answer. `mark` labels the one that is taken."""
        return "\n".join([self.text, *self.answer_lines(mark)])

    def answer_lines(self, mark: str = "likelier") -> list[str]:
        lines = []
        for index, answer in enumerate(self.answers):
            label = f" ({mark})" if self.is_first_taken and index == 0 else ""
            lines.append(f"  {answer.meaning}{label}: {shlex.join(answer.flags)}")
        return lines

    def __str__(self) -> str:
        return located(self.with_answers("taken"), self.file, self.line)

    def to_dict(self) -> QuestionJson:
        options: list[AnswerJson] = [
            {
                "meaning": answer.meaning,
                "flags": shlex.join(answer.flags),
                "arguments": dict(answer.options),
                "complete": answer.is_complete,
                "taken": self.is_first_taken and index == 0,
            }
            for index, answer in enumerate(self.answers)
        ]
        return {"file": self.file, "line": self.line, "question": self.text, "options": options}


class QuestionWarning(InputWarning):
    """The input was read by the likelier answer to a question."""

    def __init__(self, question: Question) -> None:
        super().__init__(question)
        self.question = question

    def __str__(self) -> str:
        return f"open question: {self.question}"


class QuestionError(InputError):
    """The input is not read until these questions are answered."""

    def __init__(
        self,
        cause: str,
        file: str | None = None,
        line: int | None = None,
        questions: Sequence[Question] = (),
    ) -> None:
        super().__init__(cause, file, line)
        self.questions = questions


def require_no_questions(questions: Sequence[Question]) -> None:
    """Raise one error that has all the open questions, if there are any."""
    if not questions:
        return
    first, *others = questions
    texts = [first.with_answers()]  # the error itself puts the file and line before this one
    texts += [located(other.with_answers(), other.file, other.line) for other in others]
    raise QuestionError("\n".join(texts), first.file, first.line, questions)
