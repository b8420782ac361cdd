"""The files of one store, on a file system or in object storage."""

from __future__ import annotations

import contextlib
import errno
import glob
import io
import itertools
import os
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, BinaryIO, TypeVar

from seiscube import files

BOOKS = "_seiscube"  # seiscube's own records, in a sub-group that xarray does not look at
Span = tuple[str, int, int]  # a file, and where a part of it starts and stops
Content = bytes | Callable[[BinaryIO], None]  # a function spares holding a large file whole
Request = TypeVar("Request")

_OBJECTS_AT_ONCE, _BYTES_AT_ONCE, _LONGEST_REQUEST = 32, 32 * 10**6, 4 * 10**6
_CONFLICT_PAUSES_S = (0.2, 1.0, 0.0)


@dataclass(frozen=True)
class Folder:
    path: str

    @property
    def is_remote(self) -> bool:
        return files.is_remote(self.path)

    def _locate(self, key: str = "") -> tuple[Any, str]:
        filesystem, root = files.locate(self.path)
        return filesystem, f"{root}/{key}" if key else root

    def for_zarr(self) -> Any:
        """As a store that zarr can read."""
        from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper
        from zarr.storage import FsspecStore, LocalStore

        if not self.is_remote:
            return LocalStore(self.path, read_only=True)
        # Not a second client of zarr's making: adlfs's prints a traceback when Python exits.
        filesystem, root = self._locate()
        wrapped = AsyncFileSystemWrapper(filesystem, asynchronous=True)
        return FsspecStore(wrapped, read_only=True, path=root)

    def read(self, key: str) -> bytes | None:
        return next(self.read_many([key]))

    def read_many(self, keys: list[str]) -> Iterator[bytes | None]:
        """The content of each file, or None where there is none."""
        if not self.is_remote:
            yield from (files.patiently(_read_local, f"{self.path}/{key}") for key in keys)
            return
        for first in range(0, len(keys), _OBJECTS_AT_ONCE):
            yield from self._fetch([(key, None, None) for key in keys[first:][:_OBJECTS_AT_ONCE]])

    def read_spans(self, spans: Iterable[Span]) -> Iterator[bytes | None]:
        """Parts of files: None where there is no file, and too little where it is too short."""
        if not self.is_remote:
            for key, parts in itertools.groupby(spans, lambda span: span[0]):
                yield from _read_local_spans(f"{self.path}/{key}", parts)
            return
        for requests in _at_once(_neighbours(spans), lambda near: near[-1][2] - near[0][1]):
            joined = [(near[0][0], near[0][1], near[-1][2]) for near in requests]
            for near, found in zip(requests, self._fetch(joined), strict=True):
                for _, start, stop in near:
                    yield found and found[start - near[0][1] : stop - near[0][1]]

    def _fetch(self, spans: Sequence[tuple[str, int | None, int | None]]) -> Iterator[bytes | None]:
        filesystem, root = self._locate()
        keys, starts, stops = map(list, zip(*spans, strict=True))
        paths = [f"{root}/{key}" for key in keys]
        answers = filesystem.cat_ranges(paths, starts, stops, on_error="return")
        for path, start, found in zip(paths, starts, answers, strict=True):
            if isinstance(found, FileNotFoundError):
                yield None
            elif not isinstance(found, Exception):
                yield found
            elif start is not None and filesystem.size(path) <= start:  # it was cut short
                yield b""
            else:
                raise found

    def write(self, key: str, content: bytes) -> None:
        self.write_many([(key, content)])

    def write_many(
        self,
        entries: Iterable[tuple[str, Content]],
        is_wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        """Write each file. It appears whole or not at all.

        On a disk, ``is_wanted`` is asked once all are written, and before any takes its name.
        Whoever changes the answer after that removes the temporary files, so a writer can stall
        anywhere, for any time, and do no harm.
        """
        if self.is_remote:
            self._write_remote(iter(entries))
            return
        unnamed: dict[str, str] = {}
        try:
            for key, content in entries:
                place = path = f"{self.path}/{key}"
                if content:  # an empty file is whole as soon as it exists
                    place = f"{path}.{uuid.uuid4().hex[:12]}{files.TEMPORARY}"
                    unnamed[place] = path
                try:
                    _write_local(place, content)
                except FileNotFoundError:
                    self._make_folders(key)
                    _write_local(place, content)
            for temporary in list(unnamed) if is_wanted() else ():
                files.patiently(os.replace, temporary, unnamed[temporary])
                del unnamed[temporary]
        finally:
            for temporary in unnamed:
                _unlink(temporary)

    def _make_folders(self, key: str) -> None:
        """Only those inside the store. Where that is absent, a worker sees another disk."""
        for inner in itertools.accumulate(key.split("/")[:-1], lambda a, b: f"{a}/{b}"):
            with contextlib.suppress(FileExistsError):
                os.mkdir(f"{self.path}/{inner}")

    def _write_remote(self, entries: Iterator[tuple[str, Content]]) -> None:
        filesystem, root = self._locate()
        joined = ((f"{root}/{key}", _as_bytes(content)) for key, content in entries)
        for group in _at_once(joined, lambda entry: len(entry[1])):
            filesystem.pipe(dict(group))

    def remove_temporaries(self) -> None:
        """Those that killed writers left."""
        for file in () if self.is_remote else files.files_under(self.path):
            if file.name.endswith(files.TEMPORARY):
                _unlink(file.path)

    def create(self, key: str, content: bytes) -> bool:
        """Write a file only if there is none of that name. Of two who try, one succeeds.

        On a server with no conditional writes both may, if they try within the same moment.
        """
        if self.is_remote:
            self._create_remote(key, content)
        else:
            os.makedirs(os.path.dirname(path := f"{self.path}/{key}"), exist_ok=True)
            with contextlib.suppress(FileExistsError), open(path, "xb") as file:
                file.write(content)
        # No answer tells whose it is: a client that asks again is refused for its own file.
        return self.read(key) == content

    def _create_remote(self, key: str, content: bytes) -> None:
        filesystem, path = self._locate(key)
        mode, failures = "create", []
        for pause in _CONFLICT_PAUSES_S:
            if self.read(key) is not None:  # some servers ignore the condition
                return
            try:
                filesystem.pipe_file(path, content, mode=mode)
                return
            except Exception as error:  # each client has its own for 409 and 412
                failures.append(error)
                if getattr(error, "errno", None) == errno.ENOSYS:  # 501: it knows no conditions
                    mode = "overwrite"
                else:
                    time.sleep(pause)
        if self.read(key) is None:
            raise failures[-1]

    def seconds_since_written(self, key: str) -> float:
        """By the clock that stamps the files, which is read by writing one."""
        written, probe = self._stamp(key), f"{BOOKS}/clock-{uuid.uuid4().hex}"
        try:
            self.write(probe, b"")
            return self._stamp(probe) - written
        finally:
            self.remove_files([probe])

    def _stamp(self, key: str) -> float:
        filesystem, path = self._locate(key)
        return filesystem.modified(path).timestamp()

    def exists(self, key: str = "") -> bool:
        filesystem, path = self._locate(key)
        return bool(self.names(key)) or filesystem.isfile(path)

    def names(self, key: str = "") -> list[str]:
        filesystem, path = self._locate(key)
        try:
            if not self.is_remote:
                return os.listdir(path)
            inside = [name.rstrip("/") for name in filesystem.ls(path, detail=False)]
        except (FileNotFoundError, NotADirectoryError):
            return []
        return [name.rpartition("/")[2] for name in inside if name != path]

    def remove(self, *keys: str) -> None:
        """Remove files, and folders with all that they hold, in this order, or else fail."""
        for key in keys:
            filesystem, path = self._locate(key)
            if self.is_remote:
                _remove_prefix(filesystem, path)
            else:
                files.patiently(_remove_local, filesystem, path)

    def remove_files(self, keys: Iterable[str]) -> None:
        """Tidy away many plain files. Those that cannot be removed stay."""
        filesystem, root = self._locate()
        paths = [f"{root}/{key}" for key in keys]
        if not self.is_remote:
            for path in paths:
                _unlink(path)
        elif paths:
            with contextlib.suppress(Exception):
                _remove_objects(filesystem, paths)

    def write_all(self, contents: Mapping[str, bytes]) -> None:
        self.write_many(contents.items())


def _unlink(path: str) -> None:
    with contextlib.suppress(OSError):
        os.unlink(path)


def _remove_local(filesystem: Any, path: str) -> None:
    for _ in range(10):  # a file that vanishes meanwhile stops rm half-way
        with contextlib.suppress(FileNotFoundError):
            # A link is removed, never what it points to.
            os.unlink(path) if os.path.islink(path) else filesystem.rm(path, recursive=True)
        if not os.path.lexists(path):
            return
    raise OSError(errno.EBUSY, f"{path} is still there after it was deleted")


def _remove_prefix(filesystem: Any, path: str) -> None:
    # S3 reports success for a list that it has refused. Asked for one object, it says why.
    for remove in (_remove_objects, _remove_each):
        if not (found := filesystem.find(path)):
            return
        remove(filesystem, found)
    if found := filesystem.find(path):
        raise PermissionError(errno.EACCES, f"{found[0]} is still there after it was deleted")


def _remove_objects(filesystem: Any, paths: list[str]) -> None:
    # rm would take "run[1].zarr" for a pattern, and adlfs's looks up its paths one after another.
    if "abfs" in filesystem.protocol or any(map(glob.has_magic, paths)):
        _remove_each(filesystem, paths)
    else:
        with contextlib.suppress(FileNotFoundError):
            filesystem.rm(paths)


def _remove_each(filesystem: Any, paths: list[str]) -> None:
    def remove(path: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            filesystem.rm_file(path)

    with ThreadPoolExecutor(_OBJECTS_AT_ONCE) as pool:
        for first in range(0, len(paths), 1000):  # so that a refusal ends it soon
            list(pool.map(remove, paths[first : first + 1000]))


def _read_local(path: str) -> bytes | None:
    try:
        with open(path, "rb", buffering=0) as file:
            return file.readall()
    except (FileNotFoundError, NotADirectoryError):
        return None


def _read_local_spans(path: str, spans: Iterable[Span]) -> Iterator[bytes | None]:
    try:
        file = open(path, "rb", buffering=0)  # noqa: SIM115
    except (FileNotFoundError, NotADirectoryError):
        yield from (None for _ in spans)
        return
    with file:
        for _, start, stop in spans:
            file.seek(start)
            yield file.read(stop - start)


def _write_local(path: str, content: Content) -> None:
    with open(path, "wb") as file:
        file.write(content) if isinstance(content, bytes) else content(file)


def _as_bytes(content: Content) -> bytes:
    if isinstance(content, bytes):
        return content
    content(file := io.BytesIO())
    return file.getvalue()


def _neighbours(spans: Iterable[Span]) -> Iterator[list[Span]]:
    """Spans that follow each other in one file, which one request can fetch."""
    near: list[Span] = []
    for key, start, stop in spans:
        if near and (near[-1][::2] != (key, start) or stop - near[0][1] > _LONGEST_REQUEST):
            yield near
            near = []
        near.append((key, start, stop))
    yield from filter(None, [near])


def _at_once(
    requests: Iterable[Request], size: Callable[[Request], int]
) -> Iterator[list[Request]]:
    group, total = [], 0
    for request in requests:
        group.append(request)
        total += size(request)
        if len(group) == _OBJECTS_AT_ONCE or total >= _BYTES_AT_ONCE:
            yield group
            group, total = [], 0
    yield from filter(None, [group])
