"""Reads the text files that users write, as editors on any system save them."""

import codecs
import itertools
import re
import tomllib
from collections.abc import Iterator
from typing import Any

from seiscube.errors import SeiscubeError, warn
from seiscube.files import PathLike, locate, reaching

_LARGEST_TEXT = 2**31
_LARGEST_TOML, _DEEPEST_TOML = 10**6, 16
_TEXT_OR_COMMENT = re.compile(
    r"""#.*|"{3}(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}|'{3}(?:[^']|'(?!''))*+'{0,5}"""
    r"""|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?"""
)


def read_text(path: PathLike, largest: int = _LARGEST_TEXT) -> str:
    """The text of a file as editors on any system save it, with plain line ends."""
    return _decoded(path, largest)[0]


def _decoded(path: PathLike, largest: int) -> tuple[str, bool]:
    """The text, and whether its code page is a guess."""
    filesystem, inner = locate(path)
    with reaching(path):
        if not filesystem.exists(inner):
            raise SeiscubeError(f"There is no file {path}. Check the name and the folder.")
        if filesystem.isdir(inner):
            raise SeiscubeError(f"{path} is a folder. Give the name of a text file.")
        with filesystem.open(inner, "rb") as file:
            start = file.read(4096)
            encoding = _marked_encoding(start)
            if encoding is None and b"\0" in start:
                raise SeiscubeError(f"{path} is not a text file. Check that it is the right one.")
            if (size := filesystem.size(inner)) > largest:
                raise SeiscubeError(
                    f"{path} has {size:,} bytes, but the limit for such a file is {largest:,}. "
                    "Check that it is the right one."
                )
            raw = start + file.read()
    try:
        text, guessed = raw.decode(encoding or "utf-8"), False
    except UnicodeDecodeError:
        if encoding is not None:
            raise SeiscubeError(f"{path} is damaged {encoding} text. Save it as UTF-8.") from None
        text, guessed = raw.decode("cp1252", errors="replace"), True
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\x1a"), guessed


def _marked_encoding(start: bytes) -> str | None:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows as printable letters that alternate with zeros.
    even, odd = start[::2], start[1::2]
    for encoding, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.02 * len(low):
            return encoding
    return None


def read_toml(path: PathLike) -> dict[str, Any]:
    text, guessed = _decoded(path, _LARGEST_TOML)
    _check_nesting(text, path)
    try:
        table = tomllib.loads(text)
        for number in _values(table, int):
            float(number)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        lines = text.split("\n")
        line = lines[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        if re.search(r'"[^"]*\\', line):
            raise _backslash_error(path, line.strip()) from None
        remedy = "Correct that line"
        if re.search("[“”‘’„]", line):
            remedy = "Use plain quotes"
        elif re.search(r"[^\S \t]|\u200b", line):
            remedy = "It holds an invisible character, such as a no-break space: type it again"
        raise SeiscubeError(
            f"{path} is not valid TOML: {error}, in: {line.strip()[:80]}. {remedy}."
        ) from None
    except (ValueError, OverflowError):  # Python's own limits
        raise SeiscubeError(f"{path} holds a number with hundreds of digits. Correct it.") from None
    # "data\new.sgy" is valid TOML, but what it holds is a line break.
    for line in text.split("\n"):
        if re.match(r'[^#\'"]*=\s*"(?:[^"\\]|\\\\)*\\[bfnrt][^"]*\.\w+"', line):
            raise _backslash_error(path, line.strip())
    if guessed and (odd := [value for value in _values(table, str) if not value.isascii()]):
        warn(
            f"{path} is not UTF-8, so it was read as Western European, which gives {odd[0]!r}. "
            "If that is wrong, save the file as UTF-8."
        )
    return table


def _check_nesting(text: str, path: PathLike) -> None:
    """Before parsing, which recurses on brackets and takes the square of a dotted key's parts."""
    bare = _TEXT_OR_COMMENT.sub(lambda found: "" if found[0][0] == "#" else "text", text)
    steps = (1 if bracket in "[{" else -1 for bracket in re.findall(r"[][{}]", bare))
    is_dotted = re.search(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{_DEEPEST_TOML}}}", bare)
    if is_dotted or max(itertools.accumulate(steps), default=0) > _DEEPEST_TOML:
        raise SeiscubeError(
            f"{path} nests its lists or tables past the limit of {_DEEPEST_TOML} levels. Check "
            "its brackets and dotted keys."
        )


def _values(value: Any, kind: type) -> Iterator[Any]:
    if isinstance(value, kind):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _values(item, kind)


def _backslash_error(path: PathLike, line: str) -> SeiscubeError:
    return SeiscubeError(
        f"{path}: a backslash between double quotes starts an escape, in: {line[:80]}. Write "
        'paths with forward slashes ("C:/data/survey.sgy") or in single quotes '
        "('C:\\data\\survey.sgy')."
    )
