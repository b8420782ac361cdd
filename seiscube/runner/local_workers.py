"""Worker processes on this machine."""

import importlib.machinery
import importlib.util
import logging
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from seiscube.runner.watching import mention_dashboard, wants_dashboard
from seiscube.runner.worker import ALLOCATOR

LOOPBACK = "127.0.0.1"


@contextmanager
def local_workers(workers: int) -> Iterator[None]:
    import dask
    from distributed import Client, LocalCluster

    allocator = {f"distributed.nanny.pre-spawn-environ.{k}": v for k, v in ALLOCATOR.items()}
    # Other users of this machine can reach 127.0.0.1 too; TLS keeps them from running code.
    secure = importlib.util.find_spec("cryptography") is not None
    with (
        dask.config.set(allocator),
        _workers_skipping_main(),
        _holding_ctrl_c() as let_through,
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host=LOOPBACK,
            security=True if secure else None,
            dashboard_address=f"{LOOPBACK}:0",
            worker_dashboard_address=None,
            scheduler_kwargs={"dashboard": wants_dashboard()},
            # Tiles are sized to the budget. A worker that paused at a limit would never go on.
            memory_limit=0,
            preload=["seiscube.runner.worker"],
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster) as client,
    ):
        try:
            let_through()
            if workers:
                mention_dashboard(client)
            yield
        except KeyboardInterrupt:
            cluster.sync(_close_at_once, list(cluster.workers.values()))
            raise


async def _close_at_once(nannies: list[Any]) -> None:
    """dask gives a busy worker 4 s to finish, and with a shorter timeout it can fail or hang."""
    import asyncio

    import psutil

    closing = asyncio.gather(*(nanny.close() for nanny in nannies))
    await asyncio.sleep(0.05)  # a nanny that has not begun to close would start another worker
    for pid in filter(None, [nanny.pid for nanny in nannies]):
        with suppress(psutil.Error):
            psutil.Process(pid).kill()
    await closing


@contextmanager
def _holding_ctrl_c() -> Iterator[Callable[[], object]]:
    """Until the function is called. Workers born meanwhile are deaf to it even as they start."""
    if not hasattr(signal, "pthread_sigmask"):
        yield lambda: None
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it later would let the signal through
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield lambda: signal.pthread_sigmask(signal.SIG_SETMASK, earlier)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)


@contextmanager
def _workers_skipping_main() -> Iterator[None]:
    """Keep new processes from running the user's script again, so it needs no `__main__` guard."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = importlib.machinery.ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
