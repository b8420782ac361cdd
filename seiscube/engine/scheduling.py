"""Where batches run, how much memory they may take, and how many are in flight."""

from __future__ import annotations

import itertools
import math
import sys
import time
from collections import Counter
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol

import dask
import psutil
from dask import threaded
from dask.local import get_sync
from dask.system import CPU_COUNT
from dask.utils import parse_bytes

from seiscube.engine import compiling
from seiscube.engine.abandoning import Crew
from seiscube.engine.chunking import WIDE_TILE_MEMORY
from seiscube.errors import SeiscubeError

# A dask graph, and the keys that are wanted from it.
Batch = tuple[dict[Any, Any], list[Any]]

# Python itself, with NumPy, dask, xarray and Numba loaded.
INTERPRETER_MEMORY = 300 * 10**6

# A wait can sleep through Ctrl-C: always on Windows, and elsewhere if it comes as the wait begins.
_SECONDS_BETWEEN_LOOKS = 0.1

# Asking dask.base.get_scheduler would import all of distributed.
_SERIAL_SCHEDULERS = ("sync", "synchronous", "single-threaded", get_sync)


def _is_serial() -> bool:
    return dask.config.get("scheduler", None) in _SERIAL_SCHEDULERS


def active_client() -> Any:
    """The ``distributed.Client`` that dask would compute on, if any."""
    if "distributed" not in sys.modules:
        return None
    scheduler = getattr(dask.base.get_scheduler(), "__self__", None)
    return scheduler if isinstance(scheduler, sys.modules["distributed"].Client) else None


def parse_memory(memory: str | int) -> int:
    try:
        size = parse_bytes(memory)
    except (ValueError, TypeError, AttributeError, OverflowError):
        size = 0
    if size < 10**6:
        raise SeiscubeError(
            f"memory={memory!r} is not allowed: give a size with its unit, such as 4GB or 500MB."
        )
    return size


@dataclass(frozen=True)
class Resources:
    threads: int  # on all machines
    threads_here: int  # on the busiest machine, where they share the budget
    budget: int  # bytes for the tiles of one machine
    overhead: int  # bytes that its processes take anyway


def resources(memory: str | int | None) -> Resources:
    if (client := active_client()) is None:
        threads = here = 1 if _is_serial() else dask.config.get("num_workers", None) or CPU_COUNT
        processes, available = 1, psutil.virtual_memory().total // 2
    else:
        workers = list(client.scheduler_info(n_workers=-1)["workers"].values())
        per_host: Counter[str] = Counter()
        for worker in workers:
            per_host[worker["host"]] += worker["nthreads"]
        # Workers that are still in a queue are known only from what was asked for.
        expected = ("", dask.config.get("seiscube.threads", None) or 1)
        host, here = per_host.most_common(1)[0] if workers else expected
        if not workers:
            memory = memory or dask.config.get("seiscube.memory", None)
        neighbours = [worker for worker in workers if worker["host"] == host]
        asked_for = expected[1] * (dask.config.get("seiscube.jobs", None) or 1)
        threads, processes = max(per_host.total(), asked_for), len(neighbours)
        limits = sum(worker["memory_limit"] or math.inf for worker in neighbours) or math.inf
        # A worker pauses at 80% of its limit, and counts the interpreter towards it.
        available = int(
            min(max(0.7 * limits - processes * INTERPRETER_MEMORY, 0.2 * limits), 2**60)
        )
    overhead = processes * INTERPRETER_MEMORY
    if memory is None:
        return Resources(threads, here, min(here * WIDE_TILE_MEMORY, available), overhead)
    size = parse_memory(memory)
    budget = max(size - overhead, size // 4)
    return Resources(threads, here, budget if client is None else min(budget, available), overhead)


def run_whole(graph: dict[Any, Any], keys: list[Any], threads: int) -> Any:
    """The results of one graph, which has all the threads or workers to itself."""
    if (client := active_client()) is not None:
        return client.get(graph, keys)
    return get_sync(graph, keys) if threads == 1 else threaded.get(graph, keys, num_workers=threads)


def run_batches(batches: Iterator[Batch], threads: int) -> Generator[list[Any], None, None]:
    """The results of each batch as it completes. A batch starts only when there is room."""
    if (client := active_client()) is None:
        return _on_threads(batches, threads)
    return on_cluster(_InTurn(batches), client)


def _on_threads(batches: Iterator[Batch], threads: int) -> Generator[list[Any], None, None]:
    """Even one thread is not the caller's, which could not take Ctrl-C inside a kernel."""
    if threads == 1 and _is_serial():
        yield from (get_sync(*batch) for batch in batches)
        return
    crew = Crew()
    pool = ThreadPoolExecutor(threads, "seiscube", initializer=crew.enlist)
    try:
        running = {pool.submit(get_sync, *batch) for batch in itertools.islice(batches, threads)}
        upcoming = next(batches, None)  # built meanwhile, so that no thread waits for it
        while running:
            done, running = wait(running, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED)
            for future in done:
                if future.exception() is not None:
                    wait(running)  # so that their work is not lost
                yield future.result()
                if upcoming is not None:
                    running.add(pool.submit(get_sync, *upcoming))
                    upcoming = next(batches, None)
    finally:
        crew.abandon()
        pool.shutdown(wait=False, cancel_futures=True)


class Supply(Protocol):
    """Batches for a cluster of so many threads, which are asked for whenever there is room."""

    @property
    def at_once(self) -> int:
        """How many results are light enough to fetch together."""

    def queue(self, threads: int) -> int:
        """How many tasks the cluster should hold."""

    def next_batch(self, threads: int) -> Batch | None: ...


@dataclass
class _InTurn:
    batches: Iterator[Batch]
    at_once = 1

    def queue(self, threads: int) -> int:
        return 2 * threads

    def next_batch(self, threads: int) -> Batch | None:
        return next(self.batches, None)


def on_cluster(supply: Supply, client: Any) -> Generator[list[Any], None, None]:
    from distributed import KilledWorker, as_completed
    from distributed.client import FutureCancelledError

    compiling.hear_workers(client)
    running: set[Any] = set()
    finished = as_completed(loop=client.loop)
    threads, counted, sent = 1, -math.inf, itertools.count()
    try:
        while True:
            # Workers come and go, also while no task ends.
            if time.monotonic() > counted + 1 and client.status == "running":
                with suppress(OSError):  # the futures tell of a scheduler that is lost
                    threads = max(sum(client.nthreads().values()), 1)
                counted = time.monotonic()
            while len(running) < supply.queue(threads) and (batch := supply.next_batch(threads)):
                futures = client.get(*batch, sync=False, priority=-next(sent))
                running.update(futures)
                finished.update(futures)
            if not running:
                return
            with finished.thread_condition:
                if not finished.thread_condition.wait_for(
                    finished.has_ready, _SECONDS_BETWEEN_LOOKS
                ):
                    continue
            ready = [next(finished)]
            while len(ready) < supply.at_once and finished.has_ready():
                ready.append(next(finished))
            yield from ([result] for result in client.gather(ready))
            running.difference_update(ready)
    except KilledWorker:
        raise SeiscubeError(
            "Workers died again and again on one tile, most likely from lack of memory. Give them "
            "more, or a smaller --memory, and run the same command again to resume."
        ) from None
    except FutureCancelledError:
        raise SeiscubeError(
            "The cluster's scheduler was lost. Run the same command again to resume."
        ) from None
    finally:
        if running and client.status == "running":
            client.cancel(list(running))
