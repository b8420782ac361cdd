"""How seiscube tells a user that something is wrong."""

import difflib
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class SeiscubeError(ValueError):
    """Bad input. The message is one line that names the cause and the remedy."""


class SeiscubeWarning(UserWarning):
    """The work goes on, but the result may not be what was meant."""


_collected: ContextVar[list[str]] = ContextVar("collected warnings")


def warn(text: str) -> None:
    if (collected := _collected.get(None)) is not None:
        collected.append(text)
    else:
        warnings.warn(text, SeiscubeWarning, stacklevel=3)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Hold back this thread's warnings, so that a task can take them to the user."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def printable(text: object) -> str:
    """Replace whatever a terminal would obey, except line ends, by a space."""
    return "".join(
        " " if letter != "\n" and unicodedata.category(letter) in {"Cc", "Cf", "Cs"} else letter
        for letter in str(text)
    )


def one_line(text: object) -> str:
    return " ".join(printable(text).split())


def suggest(word: object, choices: Iterable[object]) -> str:
    """A sentence that offers the nearest valid name, or lists them all."""
    names = [str(choice) for choice in choices]
    nearest = difflib.get_close_matches(str(word).lower(), names, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
