"""Settling open questions: at a terminal by asking, and under `--strict` by refusing."""

import os
import shlex
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from ipmatch.cli.common.output import print_note, prompt
from ipmatch.market.errors import InputError, located
from ipmatch.market.questions import (
    Answer,
    Question,
    QuestionError,
    QuestionWarning,
    ToFillIn,
    require_no_questions,
)

T = TypeVar("T")

_FLAGS_OF_FILES = (
    "right",
    "capacities",
    "supervisors",
    "priority",
    "roster",
    "assigned",
    "excluded",
)


@dataclass
class _Attempt(Generic[T]):
    """One reading: what it gave or the error that ended it, and the warnings that it held back."""

    content: T | InputError
    warnings: list[Warning | str]

    @classmethod
    def of(cls, read: Callable[[], T]) -> "_Attempt[T]":
        content: T | InputError
        with warnings.catch_warnings(record=True) as caught:
            try:
                content = read()
            except InputError as error:
                content = error
        return cls(content, [warning.message for warning in caught])

    @property
    def guesses(self) -> list[Question]:
        return [one.question for one in self.warnings if isinstance(one, QuestionWarning)]

    @property
    def refusals(self) -> Sequence[Question]:
        return self.content.questions if isinstance(self.content, QuestionError) else ()

    def finish(self, strict: bool) -> T:
        """Give the warnings, and return the content or raise the error."""
        is_error = isinstance(self.content, InputError)
        for warning in self.warnings:
            if is_error or not (strict and isinstance(warning, QuestionWarning)):
                warnings.warn(warning, stacklevel=1)
        if isinstance(self.content, InputError):
            raise self.content
        if strict:
            require_no_questions(self.guesses)
        return self.content


def with_questions_settled(
    read: Callable[[], T], arguments: Namespace, file: str, may_ask: bool
) -> T:
    """Return what `read` does, after adding the user's answers to the arguments.

    An answer may change the rest of the reading, so the input is read again after each.
    """
    may_ask = (
        may_ask and not arguments.strict and _is_at_terminal() and _can_reread(arguments, file)
    )
    attempt = _Attempt.of(read)
    asked: list[Question] = []
    flags: list[str] = []
    while may_ask:
        # `inspect` is there to show the guesses, so it asks only what it cannot read without.
        questions = [*([] if arguments.shows_questions else attempt.guesses), *attempt.refusals]
        question = next((question for question in questions if question not in asked), None)
        answer = None if question is None else _ask(question)
        if question is None or answer is None:
            break
        asked.append(question)
        vars(arguments).update(answer.options)
        flags += answer.flags
        attempt = _Attempt.of(read)
    if flags:
        arguments.command_line += flags  # a report says how to repeat the run
        print_note(f"to give these answers next time, add {shlex.join(flags)}")
    return attempt.finish(arguments.strict)


def _is_at_terminal() -> bool:
    """Whether someone can see a question and type an answer. A job in the background cannot ask."""
    if sys.stdin is None or not (sys.stdin.isatty() and sys.stderr.isatty()):
        return False
    try:
        return sys.platform == "win32" or os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except OSError:  # it is not this process's own terminal, so reading it cannot stop the process
        return True


def _can_reread(arguments: Namespace, file: str) -> bool:
    """Whether no input is a pipe."""
    paths = filter(None, (file, *(getattr(arguments, flag) for flag in _FLAGS_OF_FILES)))
    return all(os.path.isfile(path) or not os.path.exists(path) for path in paths)


def _ask(question: Question) -> Answer | None:
    """Return the answer that the user picks, or None at the end of their input."""
    lines = [f"ipmatch: question: {located(question.text, question.file, question.line)}"]
    lines += [f"{number:>3}){line}" for number, line in enumerate(question.answer_lines(), 1)]
    answers = {str(number): answer for number, answer in enumerate(question.answers, 1)}
    request = f"Answer 1 to {len(answers)}"
    if question.is_first_taken:
        answers[""] = question.answers[0]
        request += ", or Enter for 1"
    reply = prompt(lines, f"{request}: ")
    while reply is not None and reply not in answers:
        reply = prompt([], f"{request}: ")
    return None if reply is None else _filled_in(answers[reply])


def _filled_in(answer: Answer) -> Answer | None:
    options = dict(answer.options)
    for name, value in answer.options.items():
        if isinstance(value, ToFillIn):
            reply = prompt([], f"--{name.replace('_', '-')} ({value}): ")
            if not reply:
                return None
            options[name] = reply
    return Answer(answer.meaning, options)
