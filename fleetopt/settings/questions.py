"""Find all that is open at once, though a reader stops at its first question.

Each question gets a trial answer, and the reading starts again, until it comes to its end. The
trial answers serve only to find the questions. No result is ever made from them.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy

from fleetopt.common.errors import InputError, Question, Questions
from fleetopt.settings.settings import Settings

# A question about a column names its setting as this and the role, such as "columns.energy".
COLUMN_PREFIX = "columns."
Step = Callable[[Settings], object]


def open_questions(
    steps: Iterable[Step], settings: Settings, hints: Mapping[str, object] | None = None
) -> list[Question]:
    """The questions that some steps raise, in their order, and each setting only once.

    Args:
        steps: Such as reading one kind of file. One that fails does not keep the next from asking.
        hints: Likely answers that the files cannot know, by setting, such as the browser's zone.
    """
    asked: dict[str, Question] = {}
    for step in steps:
        while new := [each for each in _raised(step, settings) if each.setting not in asked]:
            for question in new:
                name = question.setting or ""
                asked[name] = _with_hint(question, (hints or {}).get(name))
                trial = asked[name].trial
                answers = trial if isinstance(trial, Mapping) else {name: trial}
                settings = settings.changed(**answered(settings.columns, answers))
    return list(asked.values())


def _with_hint(question: Question, hint: object) -> Question:
    fits = not question.choices or hint in question.choices
    if not hint or not fits or question.likeliest is not None:
        return question
    hinted = copy(question)
    hinted.likeliest = hint
    hinted.trial = hint
    return hinted


def _raised(step: Step, settings: Settings) -> tuple[Question, ...]:
    try:
        step(settings)
    except Question as question:
        return question.parts
    except InputError:
        # A trial answer may be the cause. If it is not, this error comes after the real answers.
        pass
    return ()


def answered(columns: Mapping[str, str], answers: Mapping[str, object]) -> dict[str, object]:
    """The settings' values for some answers, given by `Question.setting`.

    Args:
        columns: Those that are chosen already.
    """
    chosen = dict(columns)
    values: dict[str, object] = {"columns": chosen}
    for name, answer in answers.items():
        if name.startswith(COLUMN_PREFIX):
            chosen[name.removeprefix(COLUMN_PREFIX)] = str(answer)
        else:
            values[name] = answer
    return values


def all_at_once(first: Question, steps: Sequence[Step], settings: Settings) -> Question:
    """One error for `first`, which one of these steps has raised, and for all else that is open."""
    questions = open_questions(steps, settings)
    return Questions(questions) if len(questions) > 1 else first
