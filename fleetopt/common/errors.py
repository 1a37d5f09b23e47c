"""The two ways in which planning can fail."""

from collections.abc import Iterable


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


class SolverError(RuntimeError):
    """A method gave no plan, or one that failed the checker."""
