"""Messages for the screen. Streamlit renders Markdown, and users' text must stay text."""

import re

from fleetopt.outputs.sentences import with_labels

# Addresses, :codes: and arrows are recognised after unescaping, unless an invisible character breaks them.
_SEAMS = re.compile(r"(?<=\\[:@])(?=[A-Za-z]|\\/)|(?<=[wW]{3})(?=\\\.)|(?<=\\[-<>~])(?=\\[-=>])")


def plain(message: str) -> str:
    """A message as Markdown that shows it letter for letter."""
    escaped = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(with_labels(message).split()))
    return _SEAMS.sub("\u2060", escaped)


def bullets(messages: list[str]) -> str:
    return "\n".join("- " * (len(messages) > 1) + plain(message) for message in messages)
