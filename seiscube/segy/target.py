"""The file that an export fills: made at its full size, then written by many tasks at once."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from seiscube import files
from seiscube.errors import SeiscubeError
from seiscube.segy.source import LOCAL_PIECE, runs
from seiscube.units import size_text


@contextmanager
def allocated(
    paths: Sequence[files.PathLike], heads: Sequence[bytes], size: int
) -> Iterator[list[str]]:
    """Temporary files of ``size`` bytes, which take their names only if the block succeeds."""
    free = shutil.disk_usage(files.check_writable(paths[0])).free
    if free < size * len(paths):
        raise SeiscubeError(
            f"{paths[0]} needs {size_text(size * len(paths))}, but its disk has {size_text(free)} "
            "free. Free some space, or choose another disk."
        )
    with ExitStack() as stack:
        temporaries: list[Path] = [stack.enter_context(files.replacing(path)) for path in paths]
        for temporary, head in zip(temporaries, heads, strict=True):
            with temporary.open("wb") as file:
                file.write(head)
                file.truncate(size)
        yield [str(temporary) for temporary in temporaries]


@contextmanager
def _opened(path: str) -> Iterator[BinaryIO]:
    with files.reaching(path):
        if not Path(path).exists():
            raise SeiscubeError(
                f"A worker cannot see {path}. Put the output on a disk that every machine shares."
            )
        # Write-only: NFS writes back whole pages of a readable file, over other machines' traces.
        with open(os.open(path, os.O_WRONLY | getattr(os, "O_BINARY", 0)), "wb") as file:
            yield file


def fill_records(
    path: str, start: int, size: int, slots: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Write the records at ``slots``, less those that are -1, a piece at a time.

    Gives some positions in ``slots`` and a buffer; the caller fills it before asking for the next.
    """
    rows = np.flatnonzero(slots >= 0)
    rows = rows[np.argsort(slots[rows])]
    buffer = np.empty((min(max(LOCAL_PIECE // size, 1), max(len(rows), 1)), size), np.uint8)
    with _opened(path) as file:
        for first in range(0, len(rows), len(buffer)):
            some = rows[first : first + len(buffer)]
            yield some, buffer[: len(some)]
            for span in runs(slots[some]):
                file.seek(start + size * int(slots[some[span.start]]))
                file.write(buffer[span].data)


def write_at(path: str, start: int, raw: bytes) -> None:
    with _opened(path) as file:
        file.seek(start)
        file.write(raw)
