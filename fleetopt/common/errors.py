"""The ways in which planning can fail, or wait for an answer."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple


class InputError(ValueError):
    """A file or a setting cannot be used. The message names the cause and what to do.

    Messages and notices write a setting as its Python name in backticks, such as `soc_min_pct`, and
    each front end rewords that as its own flag or label.

    Attributes:
        setting: The setting that would put it right, where one would.
        choices: The possible answers, where the error is a question.
    """

    def __init__(
        self, message: str, *, setting: str | None = None, choices: Iterable[str] = ()
    ) -> None:
        super().__init__(message)
        self.setting = setting
        self.choices = tuple(choices)


class Excerpt(NamedTuple):
    """The first rows of a table, by their headers, for the user to judge a question by."""

    name: str
    columns: dict[str, list[str]]


class Question(InputError):
    """Something that the files leave open, and that a setting answers.

    Attributes:
        matter: What is open. A form shows this beside its control, and leaves out how to answer.
        likeliest: The answer that the evidence favours, if it favours one. It is only proposed.
        trial: Any answer that lets the reading go on, so that the next question can be found. A
            mapping gives other settings' values that do.
    """

    def __init__(
        self,
        matter: str,
        how: str = "",
        *,
        setting: str | None = None,
        choices: Iterable[str] = (),
        likeliest: object = None,
        trial: object = None,
        excerpt: Excerpt | None = None,
    ) -> None:
        super().__init__(f"{matter} {how}".strip(), setting=setting, choices=choices)
        self.matter = matter
        self.likeliest = likeliest
        self.trial = trial or likeliest or next(iter(self.choices), None)
        self.excerpt = excerpt

    @property
    def parts(self) -> tuple["Question", ...]:
        """The single questions that this one stands for."""
        return (self,)


class Questions(Question):
    """Several open questions in one error. Its setting and its choices are those of the first."""

    def __init__(self, parts: Sequence[Question]) -> None:
        lines = [f"{number}. {part}" for number, part in enumerate(parts, 1)]
        text = "\n".join([f"{len(parts)} answers are needed:", *lines])
        super().__init__(text, setting=parts[0].setting, choices=parts[0].choices)
        self._parts = tuple(parts)

    def __reduce__(self) -> tuple[type["Questions"], tuple[tuple[Question, ...]]]:
        return type(self), (self._parts,)

    @property
    def parts(self) -> tuple[Question, ...]:
        return self._parts


class SolverError(RuntimeError):
    """A method gave no plan, or one that failed the checker."""
