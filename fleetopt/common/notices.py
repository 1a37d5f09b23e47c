"""What a result tells its reader about the things that were assumed, repaired or left out."""

from enum import Enum
from typing import Self


class Weight(Enum):
    """How much a notice matters to someone who acts on the result."""

    MAY_CHANGE_THE_ANSWER = "may change the answer"
    FOR_INFORMATION = "for your information"


class Notice(str):
    """A sentence with a kind and a weight. It is a string, and users' programs can treat it as one.

    Code that groups or picks notices goes by their kind, and never by their wording. The text
    writes a setting as its Python name in backticks, as an `InputError` does.

    Attributes:
        kind: A name for what the notice is about, such as "price_hole_filled". Notices of one kind
            differ only in their figures and names.
    """

    kind: str
    weight: Weight

    def __new__(cls, text: str, kind: str, weight: Weight) -> Self:
        notice = super().__new__(cls, text)
        notice.kind = kind
        notice.weight = weight
        return notice

    def __reduce__(self) -> tuple[type[Self], tuple[str, str, Weight]]:
        return type(self), (str(self), self.kind, self.weight)

    def reworded(self, text: str) -> "Notice":
        """The same notice in other words, such as with a file's or a method's name before it."""
        return Notice(text, self.kind, self.weight)


def caution(kind: str, text: str) -> Notice:
    """A notice that may change the answer: a guess, a repair or a part that is left out."""
    return Notice(text, kind, Weight.MAY_CHANGE_THE_ANSWER)


def remark(kind: str, text: str) -> Notice:
    """A notice that is for information only: the figures stand whatever the reader makes of it."""
    return Notice(text, kind, Weight.FOR_INFORMATION)
