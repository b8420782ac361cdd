"""What the driver tells the user about a cluster: its dashboard, and a wait for workers."""

import importlib.util
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from seiscube.errors import printable

if TYPE_CHECKING:
    from seiscube.runner.fleet import Fleet

_TEND_EVERY_S = 0.5
_FIRST_NOTICE_S = 30.0
_SLOWEST_NOTICE_S = 900.0


@contextmanager
def watching(client: Any, address: str, fleet: "Fleet | None" = None) -> Iterator[None]:
    """Tend the fleet on a thread, and say so while there are no workers."""
    finished = threading.Event()
    failures: list[Exception] = []

    def watch() -> None:
        waiting = Waiting(fleet.describe if fleet else lambda: f"none has joined {address}", say)
        try:
            while not finished.wait(_TEND_EVERY_S if fleet else 10 * _TEND_EVERY_S):
                workers = client.scheduler_info(n_workers=-1)["workers"].values()
                names = [str(worker["name"]) for worker in workers]
                if fleet:
                    fleet.tend(time.monotonic(), names)
                waiting.note(time.monotonic(), bool(names))
        except Exception as error:
            if client.status == "running":  # else the main thread has its own complaint
                failures.append(error)
                client.close()  # ends the main thread's wait for results

    thread = threading.Thread(target=watch, name="seiscube-watch", daemon=True)
    thread.start()
    try:
        yield
    except BaseException:
        if failures:
            raise failures[0] from None
        raise
    finally:
        finished.set()
        thread.join()


class Waiting:
    """Tells the user, less and less often, that no worker is there and why."""

    def __init__(self, reason: Callable[[], str], say: Callable[[str], None]) -> None:
        self._reason, self._say = reason, say
        self._since: float | None = None
        self._next_notice_s = _FIRST_NOTICE_S

    def note(self, now: float, has_workers: bool) -> None:
        if has_workers or self._since is None:
            self._since = None if has_workers else now
            self._next_notice_s = _FIRST_NOTICE_S
        elif (waited := now - self._since) >= self._next_notice_s:
            self._next_notice_s = waited + min(waited, _SLOWEST_NOTICE_S)
            length = f"{waited:.0f} s" if waited < 120 else f"{waited / 60:.0f} min"
            self._say(f"Waiting for workers for {length}: {self._reason()}. Ctrl-C stops the run.")


def wants_dashboard() -> bool:
    # It takes a second to start, which is wasted if nobody sees its address.
    return sys.stderr.isatty() and importlib.util.find_spec("bokeh") is not None


def mention_dashboard(client: Any) -> None:
    if wants_dashboard():
        say(f"Dashboard: {client.dashboard_link}")


def say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)
