"""How seiscube tells a user that something is wrong."""

import difflib
import unicodedata
import warnings
from collections.abc import Iterable


class SeiscubeError(ValueError):
    """Bad input. The message is one line that names the cause and the remedy."""


class SeiscubeWarning(UserWarning):
    """The work goes on, but the result may not be what was meant."""


def warn(text: str) -> None:
    warnings.warn(text, SeiscubeWarning, stacklevel=3)


def printable(text: object) -> str:
    """Replace whatever a terminal would obey, except line ends, by a space."""
    return "".join(
        " " if letter != "\n" and unicodedata.category(letter) in {"Cc", "Cf", "Cs"} else letter
        for letter in str(text)
    )


def suggest(word: object, choices: Iterable[object]) -> str:
    """A sentence that offers the nearest valid name, or lists them all."""
    names = [str(choice) for choice in choices]
    nearest = difflib.get_close_matches(str(word).lower(), names, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
