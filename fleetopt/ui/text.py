"""Messages for the screen. Streamlit renders Markdown, and users' text must stay text."""

import re

from fleetopt.model.settings import label, reworded

# Addresses, :codes: and arrows are recognised after unescaping, unless an invisible character breaks them.
_SEAMS = re.compile(r"(?<=\\[:@])(?=[A-Za-z]|\\/)|(?<=[wW]{3})(?=\\\.)|(?<=\\[-<>~])(?=\\[-=>])")


def labelled(message: str) -> str:
    """A message with its settings called what their controls are called."""
    return reworded(message, lambda name: f"“{label(name).split(' (')[0]}”")


def plain(message: str) -> str:
    """A message as Markdown that shows it letter for letter."""
    escaped = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(labelled(message).split()))
    return _SEAMS.sub("\u2060", escaped)


def bullets(messages: list[str]) -> str:
    return "\n".join("- " * (len(messages) > 1) + plain(message) for message in messages)
