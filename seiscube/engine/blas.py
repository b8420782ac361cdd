"""Holds BLAS to one thread while kernels run, because dask supplies the parallelism."""

import os
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

from threadpoolctl import ThreadpoolController


class _SharedLimit:
    """The limit is the whole process's, so the last kernel to finish lifts it."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        # threadpoolctl lets only the thread that set a limit lift it, so one thread does both.
        self.keeper = ThreadPoolExecutor(1, "seiscube-blas")
        self.lock = threading.Lock()
        self.users = 0
        self.limits = ExitStack()
        self.libraries: ThreadpoolController | None = None
        self.modules = 0

    def enter(self) -> None:
        with self.lock:
            if not self.users or self.modules != len(sys.modules):
                self.keeper.submit(self._limit).result()
            self.users += 1

    def _limit(self) -> None:
        # Looking for libraries takes milliseconds, and only an import can bring a new one.
        if self.libraries is None or self.modules != len(sys.modules):
            self.modules, self.libraries = len(sys.modules), ThreadpoolController()
        self.limits.enter_context(self.libraries.limit(limits=1, user_api="blas"))

    def leave(self) -> None:
        with self.lock:
            self.users -= 1
            if not self.users:
                self.keeper.submit(self.limits.close).result()


_limit = _SharedLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_limit.reset)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    _limit.enter()
    try:
        yield
    finally:
        _limit.leave()
