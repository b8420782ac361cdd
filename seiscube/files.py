"""Paths, on a file system or in object storage, and the text files that users write."""

from __future__ import annotations

import codecs
import hashlib
import itertools
import os
import re
import time
import tomllib
import traceback
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from seiscube.errors import SeiscubeError, one_line, warn

PathLike = str | os.PathLike[str]
Result = TypeVar("Result")

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".tif", ".tiff", ".eps", ".webp")
TEMPORARY = ".seiscube-partial"  # ends the name of a store's file until it is whole

_OBJECT_STORES = ("s3", "gs", "gcs", "az", "abfs", "abfss")
_CLOUD_CLIENTS = {"adlfs", "aiobotocore", "aiohttp", "azure", "botocore", "gcsfs", "google", "s3fs"}
_PAUSES_S = (0.01, 0.04, 0.15, 0.3, 0.5, 1.0, 1.0, 1.0)
_LARGEST_TEXT = 2**31
_LARGEST_TOML, _DEEPEST_TOML = 10**6, 16
_TEXT_OR_COMMENT = re.compile(
    r"""#.*|"{3}(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}|'{3}(?:[^']|'(?!''))*+'{0,5}"""
    r"""|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?"""
)
# A store's own records, and what file browsers leave in the folders that they show.
_NOT_DATA = re.compile(
    rf"^/_seiscube/|{re.escape(TEMPORARY)}$|/(\.DS_Store|\._[^/]*|Thumbs\.db|desktop\.ini)$"
)


def is_remote(path: PathLike) -> bool:
    return re.match(r"(?!file:)[A-Za-z][A-Za-z0-9]+://", os.fspath(path)) is not None


def is_supported(address: str) -> bool:
    return address.partition("://")[0] in (*_OBJECT_STORES, "file", "memory")


def absolute(path: PathLike) -> str:
    """A spelling of ``path`` that means the same on a worker in another folder."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        shown = repr(path) if isinstance(path, str) else type(path).__name__
        raise SeiscubeError(f"Expected a path, not {shown}. Give the name of a file or a store.")
    text = os.fspath(path)
    if is_remote(text):
        return text.rstrip("/")
    return os.path.abspath(os.path.expanduser(text.removeprefix("file://")))


def suffix(path: PathLike) -> str:
    return Path(absolute(path)).suffix.lower()


def locate(path: PathLike) -> tuple[Any, str]:
    """The fsspec file system that holds ``path``, and the path within it."""
    import fsspec

    text = absolute(path)
    if not is_remote(text):
        return fsspec.filesystem("file", auto_mkdir=False), text
    scheme = text.partition("://")[0]
    if not is_supported(text):
        raise SeiscubeError(f"Cannot use {text}. Give a file path, or s3://, gs:// or az://.")
    try:
        return fsspec.url_to_fs(text, use_listings_cache=False)
    except ImportError:
        raise SeiscubeError(
            f"{scheme}:// needs a package that is not installed. Install seiscube's cloud extra: "
            'pip install ".[cloud]" in its folder.'
        ) from None
    except ValueError as error:
        raise SeiscubeError(f"Cannot reach {text}: {error}") from None


@contextmanager
def reaching(path: PathLike) -> Iterator[None]:
    """Turn a failure of the disk or the cloud client into one line about ``path``."""
    try:
        yield
    except OSError as error:
        remedy = {
            "No space left on device": "Free some space, then run the same command again.",
            "Disk quota exceeded": "Free some space, then run the same command again.",
        }.get(str(error.strerror), "Check the path and your rights to it, then try again.")
        if getattr(error, "winerror", None) in (5, 32, 33):
            remedy = "Close any program that has it open, check your rights, then try again."
        cause = one_line(error.strerror or error).rstrip(".")
        raise SeiscubeError(f"Cannot use {path}: {cause}. {remedy}") from error
    except Exception as error:
        if isinstance(error, SeiscubeError) or not (failure := _cloud_failure(error)):
            raise
        raise SeiscubeError(
            f"Cannot reach {path}: {one_line(failure):.300}. Check the address and your "
            "credentials."
        ) from error


def _cloud_failure(error: BaseException) -> BaseException | None:
    """The clients raise their own errors, and also plain ones, such as RuntimeError."""
    for each in filter(None, (error.__cause__, error)):
        frames = traceback.walk_tb(each.__traceback__)
        modules = [type(each).__module__, *(f.f_globals.get("__name__", "") for f, _ in frames)]
        if _CLOUD_CLIENTS & {module.partition(".")[0] for module in modules}:
            return each
    return None


def patiently(action: Callable[..., Result], *arguments: Any) -> Result:
    """Windows and its shares refuse a file that a reader or a virus scanner has open just now."""
    for pause in _PAUSES_S:
        with suppress(PermissionError):
            return action(*arguments)
        time.sleep(pause)
    return action(*arguments)


def identity(path: PathLike) -> str:
    """A digest that changes when the file, or any file of the store, is changed."""
    filesystem, inner = locate(path)
    digest = hashlib.sha256()
    with reaching(path):
        entries = _remote_entries(filesystem, inner) if is_remote(path) else _local_entries(inner)
        for name, marks in entries:
            if not _NOT_DATA.search(inside := name.removeprefix(inner).replace(os.sep, "/")):
                digest.update(repr((inside, marks)).encode())
    return digest.hexdigest()[:32]


def _remote_entries(filesystem: Any, path: str) -> Iterator[tuple[str, list[Any]]]:
    found = filesystem.find(path, detail=True)
    if not found or not isinstance(found, dict):  # for one file, adlfs gives a list of its name
        found = {path: filesystem.info(path)}
    for name in sorted(found):
        yield name, [found[name].get(key) for key in ("size", "ETag", "etag", "mtime", "created")]


def _local_entries(path: str) -> Iterator[tuple[str, list[Any]]]:
    """One at a time, because a terabyte in format 1 is two million files."""
    if not os.path.isdir(path):
        yield path, [(stat := os.stat(path)).st_size, stat.st_mtime_ns]
    for file in files_under(path):
        try:
            stat = file.stat()
        except FileNotFoundError:  # a link to nothing, or someone's temporary file
            continue
        yield file.path, [stat.st_size, stat.st_mtime_ns]


def files_under(folder: str) -> Iterator[os.DirEntry[str]]:
    """In a fixed order. Each shard has a folder, on which ``os.walk`` spends twice as long."""
    pending = [folder]
    while pending:
        try:
            entries = sorted(os.scandir(pending.pop()), key=lambda entry: entry.name)
        except OSError:
            continue
        yield from (entry for entry in entries if not entry.is_dir())
        pending += [entry.path for entry in entries[::-1] if entry.is_dir(follow_symlinks=False)]


def check_apart(path: PathLike, inputs: Iterable[PathLike | None]) -> None:
    """Refuse an output that is, holds or lies inside one of the inputs."""
    output = _resolved(path)
    for source in filter(None, inputs):
        other = _resolved(source)
        linked = os.path.exists(output) and os.path.exists(other)
        if output == other or (linked and os.path.samefile(output, other)):
            raise SeiscubeError(f"The output {path} is the input. Choose another name for it.")
        if Path(output).is_relative_to(other) or Path(other).is_relative_to(output):
            raise SeiscubeError(
                f"The output {path} and the input {source} lie one inside the other. "
                "Choose another place for the output."
            )


def _resolved(path: PathLike) -> str:
    return absolute(path) if is_remote(path) else os.path.realpath(absolute(path))


def check_writable(path: PathLike) -> Path:
    """Refuse a local output whose folder cannot be made or written; give the nearest folder."""
    folder = next((parent for parent in Path(absolute(path)).parents if parent.exists()), None)
    if folder is None:
        raise SeiscubeError(
            f"Cannot write {path}: it is in no folder that exists. Check that its drive or share "
            "is connected, or choose another place."
        )
    if not folder.is_dir():
        raise SeiscubeError(f"Cannot write {path}: {folder} is a file. Choose another place.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise SeiscubeError(
            f"Cannot write {path}: the folder {folder} is not writable. Choose another folder."
        )
    return folder


def check_output(
    path: PathLike, *, overwrite: bool = False, inputs: Iterable[PathLike | None] = ()
) -> None:
    """Refuse, before any work, a single local file that must not or cannot be written."""
    if is_remote(path):
        raise SeiscubeError(
            f"Cannot write {path}: only stores go to object storage. Write a local file and "
            "copy it there."
        )
    check_apart(path, inputs)
    if os.path.isdir(absolute(path)):
        raise SeiscubeError(f"The output {path} is a folder. Give the name of a file.")
    if os.path.lexists(absolute(path)) and not overwrite:
        raise exists_error(path)
    with reaching(path):
        check_writable(path)


def exists_error(path: PathLike) -> SeiscubeError:
    return SeiscubeError(
        f"{path} already exists. Choose another name, or replace it with --overwrite "
        "(overwrite=True in Python)."
    )


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary file beside ``path``, which takes that name only if the block succeeds."""
    final = Path(_resolved(path))
    temporary = final.with_name(f"{final.name[:200]}.{uuid.uuid4().hex[:8]}.partial")
    with reaching(path):
        final.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            patiently(temporary.replace, final)
        finally:
            temporary.unlink(missing_ok=True)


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
