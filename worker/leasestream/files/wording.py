"""Putting users' text into messages: short, harmless to a terminal, and with a hint when it is misspelt."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from itertools import islice

from leasestream.model.names import fold

#: Takes a remark for the user that is no reason to stop.
Note = Callable[[str], None]

_SHOWN_CHARACTERS = 60


def printable(text: str) -> str:
    """The text with its control characters, line breaks and direction marks spelt out as escapes."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def quoted(value: object) -> str:
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, int) and abs(value) >= 10**_SHOWN_CHARACTERS:
        return "a huge number"
    text = str(value)
    shown = text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "..."
    return repr(shown) if isinstance(value, str) else shown


def listed(values: Iterable[object], most: int = 12) -> str:
    first = [quoted(value) for value in islice(values, most + 1)]
    return ", ".join(first[:most] + ["..."] * (len(first) > most))


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def closest(word: str, choices: Iterable[str], likeness: float = 0.6) -> str | None:
    spellings = {fold(choice): choice for choice in choices}
    matches = get_close_matches(fold(word[:_SHOWN_CHARACTERS]), spellings, n=1, cutoff=likeness)
    return spellings[matches[0]] if matches else None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A question to end a message with, or nothing."""
    match = closest(word, choices)
    return "" if match is None else f"; did you mean {quoted(match)}?"
