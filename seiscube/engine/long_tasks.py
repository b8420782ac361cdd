"""Runs of tiles as single tasks. A task costs the scheduler the same however long it takes."""

from __future__ import annotations

import pickle
import statistics
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from typing import Any

import numpy as np
from dask.sizeof import sizeof
from dask.task_spec import Task

from seiscube.engine.scheduling import Batch, on_cluster
from seiscube.errors import SeiscubeError

TASK_SECONDS = 5.0
_SHORTEST_SECONDS = 0.5  # what the last tasks shrink to
_MOST_TASKS_A_SECOND = 25  # on a large cluster both lengths grow, to keep to this
_MOST_TILES = 1000
_MOST_HELD = 256
# A tile of data in memory takes its samples to the worker, and one for a ZGY file brings them back.
_MOST_BYTES, _MOST_BYTES_HELD = 4 * 10**6, 64 * 10**6

Tile = Callable[[], Any]


def in_long_tasks(
    client: Any, count: int, tile: Callable[[int], Tile]
) -> Generator[Any, None, None]:
    """What each of ``count`` tiles gives, as the task that holds it completes."""
    pace = Pace(count, tile)
    with closing(on_cluster(pace, client)) as finished:
        for [(results, seconds, undone)] in finished:
            pace.note(seconds, undone, sizeof(results))
            yield from results


def task_seconds(threads: int) -> float:
    return max(TASK_SECONDS, threads / _MOST_TASKS_A_SECOND)


class Pace:
    """Hands out the tiles, in runs that are sized from the time that earlier ones took."""

    def __init__(self, count: int, tile: Callable[[int], Tile]) -> None:
        self._count, self._waiting, self._tile = count, deque(range(count)), tile
        self._seconds: deque[float] = deque(maxlen=64)
        self._bytes_sent = self._bytes_back = 0  # of one tile
        self._longest, self._finished = 1, 0

    def queue(self, threads: int) -> int:
        """Few until a tile's time is known, and then ever more: an adaptive cluster grows by it."""
        if not self._seconds:
            return threads
        return 2 * threads + min(2 * self._finished, self._light_tasks)

    @property
    def at_once(self) -> int:
        return max(self._light_tasks, 1) if self._seconds else 1

    @property
    def _light_tasks(self) -> int:
        """So many weigh little enough to be held at once."""
        return min(_MOST_BYTES_HELD // (self._longest * self._tile_bytes), _MOST_HELD)

    @property
    def _tile_bytes(self) -> int:
        return max(self._bytes_sent + self._bytes_back, 1)

    def note(self, seconds: Sequence[float], undone: Sequence[int], result_bytes: int) -> None:
        self._seconds.extend(seconds[-8:])
        self._waiting.extendleft(reversed(undone))
        self._bytes_back = max(self._bytes_back, result_bytes // len(seconds))
        self._finished += len(seconds) > 1 or sum(seconds) > TASK_SECONDS / 2

    def size(self, threads: int) -> int:
        if not self._seconds:
            return 1
        # The lower median, since a worker's first tile also loads the kernels.
        each = max(statistics.median_low(self._seconds), 1e-6)
        share_of_rest = each * len(self._waiting) / (1.5 * threads)  # in case they are slower
        usual = task_seconds(threads)
        seconds = min(usual, max(share_of_rest, _SHORTEST_SECONDS * usual / TASK_SECONDS))
        evenly = -(-self._count // threads)
        return max(
            1, min(round(seconds / each), evenly, _MOST_TILES, _MOST_BYTES // self._tile_bytes)
        )

    def next_batch(self, threads: int) -> Batch | None:
        """A large cluster is sent several tasks in a message, which is much of what one costs."""
        tasks: dict[str, Task] = {}
        while self._waiting and len(tasks) <= min(
            threads // _MOST_TASKS_A_SECOND, self._light_tasks
        ):
            key = f"tiles-{uuid.uuid4().hex}"
            tasks[key] = Task(key, Run(key, self._next_tiles(threads), 2 * task_seconds(threads)))
        return (tasks, list(tasks)) if tasks else None

    def _next_tiles(self, threads: int) -> dict[int, Tile]:
        count = min(self.size(threads), len(self._waiting))
        numbers = [self._waiting.popleft() for _ in range(count)]
        tiles = {number: self._tile(number) for number in numbers}
        self._bytes_sent = self._bytes_sent or _weight(tiles[numbers[0]], self._tile(numbers[0]))
        self._longest = max(self._longest, count)
        return tiles


def _weight(tile: Tile, twin: Tile) -> int:
    """What tiles share is sent once, so a tile weighs what a second one adds."""
    return _packed([tile, twin]).size - _packed([tile]).size


def _packed(tiles: Any) -> np.ndarray:
    """As an array, which dask sends without another copy."""
    from distributed.protocol.pickle import dumps

    try:
        return np.frombuffer(dumps(tiles), np.uint8)
    except (pickle.PicklingError, TypeError, AttributeError, RuntimeError) as error:
        raise SeiscubeError(
            f"The work cannot be sent to the workers ({error}). If a kernel of your own uses an "
            "open file, a lock or a connection, make that inside the kernel."
        ) from error


class Run:
    """Tiles for one thread, which it leaves undone after ``patience`` seconds.

    They travel packed and under a given name. Dask would otherwise hash each tile, and the
    scheduler unpack and pack it again, at ten times the cost of all else that a tile needs.
    """

    def __init__(self, name: str, tiles: dict[int, Tile], patience: float) -> None:
        self._name, self._tiles, self._patience = name, _packed(tiles), patience

    def __dask_tokenize__(self) -> str:
        return self._name

    def __call__(self) -> tuple[list[Any], list[float], list[int]]:
        """The results, the seconds that each took, and the tiles that there was no time for.

        A run that was sized on dead traces could otherwise take hours on live ones.
        """
        tiles: dict[int, Tile] = pickle.loads(self._tiles.data)
        results, seconds = [], []
        deadline = time.monotonic() + self._patience
        for tile in tiles.values():
            start = time.monotonic()
            results.append(tile())
            seconds.append(time.monotonic() - start)
            if time.monotonic() > deadline:
                break
        return results, seconds, list(tiles)[len(results) :]
