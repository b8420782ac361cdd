"""Holds BLAS to one thread while kernels run, because dask supplies the parallelism."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import ThreadpoolController


class _SharedLimit:
    """The limit is the whole process's, so the last kernel to finish lifts it."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.users = 0
        self.limits = ExitStack()
        self.controller: ThreadpoolController | None = None
        self.modules_seen = 0

    def enter(self) -> None:
        with self.lock:
            # Looking for libraries takes milliseconds, and only an import can bring a new one.
            stale = self.controller is None or self.modules_seen != len(sys.modules)
            if stale:
                self.controller, self.modules_seen = ThreadpoolController(), len(sys.modules)
            if self.controller is not None and (stale or not self.users):
                self.limits.enter_context(self.controller.limit(limits=1, user_api="blas"))
            self.users += 1

    def leave(self) -> None:
        with self.lock:
            self.users -= 1
            if not self.users:
                self.limits.close()


_limit = _SharedLimit()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    _limit.enter()
    try:
        yield
    finally:
        _limit.leave()
