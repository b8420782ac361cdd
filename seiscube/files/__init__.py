"""Paths, on a file system or in object storage."""

from __future__ import annotations

import hashlib
import os
import re
import time
import traceback
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from seiscube.errors import SeiscubeError, one_line

PathLike = str | os.PathLike[str]
Result = TypeVar("Result")

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".tif", ".tiff", ".eps", ".webp")
TEMPORARY = ".seiscube-partial"  # ends the name of a store's file until it is whole

_OBJECT_STORES = ("s3", "gs", "gcs", "az", "abfs", "abfss")
_CLOUD_CLIENTS = {"adlfs", "aiobotocore", "aiohttp", "azure", "botocore", "gcsfs", "google", "s3fs"}
_PAUSES_S = (0.01, 0.04, 0.15, 0.3, 0.5, 1.0, 1.0, 1.0)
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
