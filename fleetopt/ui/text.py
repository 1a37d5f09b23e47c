"""Messages for the screen. Streamlit renders Markdown, and users' text must stay text."""

import re
from collections.abc import Sequence

import pandas as pd

from fleetopt.outputs.sentences import with_labels

_PUNCTUATION = re.compile(r"([!-/:-@\[-`{-~])")
# Addresses, :codes: and arrows are recognised even when escaped, unless an invisible character
# breaks them. These are the places for it in the escaped text.
_SEAMS = re.compile(
    r"(?<=\\[:@])(?=[A-Za-z]|\\/)"  # After the : or @ of an address or a code.
    r"|(?<=[wW]{3})(?=\\\.)"  # After www.
    r"|(?<=\\[-<>~])(?=\\[-=>])"  # Inside an arrow, or a sign such as <=.
)
_WORD_JOINER = "\u2060"


def plain(message: str) -> str:
    """A message as Markdown that shows it letter for letter."""
    one_line = " ".join(with_labels(message).split())
    escaped = _PUNCTUATION.sub(r"\\\1", one_line)
    return _SEAMS.sub(_WORD_JOINER, escaped)


def bullets(messages: Sequence[str]) -> str:
    """Messages as a Markdown list. A single one gets no bullet."""
    bullet = "- " if len(messages) > 1 else ""
    return "\n".join(bullet + plain(message) for message in messages)


def short_times(iso_times: "pd.Series[str]") -> "pd.Series[str]":
    """Times as a table shows them: the day and the minute, on the depot's clock."""
    return iso_times.astype("str").str[: len("YYYY-MM-DDTHH:MM")].str.replace("T", " ")
