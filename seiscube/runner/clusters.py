"""Where the work runs: threads, local processes, a running cluster or a batch system."""

import logging
import os
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seiscube._version import __version__
from seiscube.errors import SeiscubeError
from seiscube.runner.local_workers import LOOPBACK, local_workers
from seiscube.runner.watching import mention_dashboard, say, wants_dashboard, watching

if TYPE_CHECKING:
    from seiscube.runner.profiles import Profile

_ENDINGS = ("SIGTERM", "SIGHUP", "SIGBREAK")  # no system has all three


@contextmanager
def connect(
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | os.PathLike[str] | None = None,
    memory: str | int | None = None,
    dry_run: bool = False,
) -> Iterator[None]:
    """Run whatever is saved or exported inside the block on the chosen workers.

    With none of `workers`, `scheduler` and `cluster`, the work stays on threads, or on the
    `distributed.Client` that is already active. The block starts without waiting for a batch
    system's jobs, so that a mistake is reported at once and not after hours in the queue.
    A `dry_run` queues none, and only plans as if it had.
    """
    choices = {"workers": workers, "scheduler": scheduler, "cluster": cluster}
    chosen = [name for name, value in choices.items() if value is not None]
    if len(chosen) > 1:
        raise SeiscubeError(f"{' and '.join(chosen)} each say where to run: give only one of them.")
    if not chosen:
        yield
        return
    with ExitStack() as stack:
        stack.enter_context(_quiet_dask())
        if workers is not None:
            if isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 1:
                raise SeiscubeError(f"workers={workers!r} is not allowed: give 1 or more.")
            stack.enter_context(local_workers(int(workers)))
        elif scheduler is not None:
            stack.enter_context(_running(scheduler))
        elif cluster is not None:
            from seiscube.runner.profiles import read_profile

            profile = read_profile(cluster)
            stack.enter_context(_expecting(profile, memory))
            stack.enter_context(local_workers(0) if dry_run else _batch(profile))
        yield


@contextmanager
def _running(address: str) -> Iterator[None]:
    from distributed import Client

    try:
        client = Client(address)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise SeiscubeError(
            f"Cannot reach a scheduler at {address!r} ({' '.join(str(error).split())}). Give the "
            "address that `dask scheduler` printed, such as tls://10.0.0.5:8786, and for TLS put "
            "the certificates in dask's configuration."
        ) from error
    with client, watching(client, address):
        _check_versions(client)
        yield


def _expecting(profile: "Profile", memory: str | int | None) -> AbstractContextManager[Any]:
    """Tiles are sized while the workers are still in the queue, to what they will have."""
    import dask

    if not profile.jobs:
        raise SeiscubeError(
            "A profile with jobs = 0 has no workers: use it with 'seiscube submit'."
        )
    expected = {"memory": profile.budget(memory), "threads": profile.cores, "jobs": profile.jobs}
    return dask.config.set({f"seiscube.{key}": value for key, value in expected.items()})


@contextmanager
def _batch(profile: "Profile") -> Iterator[None]:
    import psutil
    from distributed import Client, Scheduler, Security, SpecCluster

    from seiscube.runner.fleet import Fleet
    from seiscube.runner.scripts import worker_script

    options = {"dashboard_address": f"{LOOPBACK}:0", "port": 0, **profile.scheduler_options}
    if "host" not in options:
        interface = options.setdefault("interface", profile.interface)
        if interface not in psutil.net_if_addrs():
            raise SeiscubeError(
                f"The profile's interface is {interface!r}, but this machine has only "
                f"{', '.join(psutil.net_if_addrs())}. If only the nodes have it, name this "
                "machine's as scheduler_options.interface."
            )
    profile.batch_system.check_installed()
    security = Security.temporary()
    options.update(protocol="tls", security=security, dashboard=wants_dashboard())
    # A tile is passed from one worker of a dying job to the next, and is blamed for each death.
    options["allowed_failures"] = 4 * profile.processes - 1

    with ExitStack() as stack:
        stack.enter_context(_unwinding_on_termination())
        keys = stack.enter_context(_key_files(security, profile.key_folder))
        cluster = stack.enter_context(
            SpecCluster(scheduler={"cls": Scheduler, "options": options}, security=security)
        )
        client = stack.enter_context(Client(cluster))
        address = options.get("contact_address") or cluster.scheduler_address
        fleet = Fleet(
            profile,
            script=lambda name: worker_script(profile, address, name, keys),
            retire=lambda names: client.retire_workers(names=names, close_workers=True),
            say=say,
        )
        stack.callback(fleet.disband)
        fleet.launch(time.monotonic())
        mention_dashboard(client)
        stack.enter_context(watching(client, address, fleet))
        yield


@contextmanager
def _key_files(security: Any, parent: Path) -> Iterator[Path]:
    """A folder that only this user can enter, with this run's key and certificate."""
    parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".tls-", dir=parent) as name:
        folder = Path(name)
        if folder.stat().st_mode & 0o077:
            raise SeiscubeError(
                f"{parent} cannot keep a key from other users. Set shared_temp_directory in the "
                "profile to a folder that can, and that the nodes see, such as your home."
            )
        for file, text in [
            (folder / "key.pem", security.tls_worker_key),
            (folder / "certificate.pem", security.tls_worker_cert),
        ]:
            file.touch(mode=0o600)
            file.write_text(text)
        yield folder


def _check_versions(client: Any) -> None:
    versions = client.get_versions(packages=["seiscube"])
    for name, found in [("the scheduler", versions["scheduler"]), *versions["workers"].items()]:
        version = found["packages"].get("seiscube")
        if version != __version__:
            raise SeiscubeError(
                f"This is seiscube {__version__}, but {name} has {version or 'none'}. Install the "
                "same version for the scheduler and every worker."
            )


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """dask logs a traceback for each error that we report in a line."""
    import dask
    import distributed  # noqa: F401  (sets its own levels on import)

    names = ("distributed", "distributed.client", "bokeh", "tornado.application")
    loggers = [logging.getLogger(name) for name in names]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    settings = {
        # A survey that is in memory has to travel with its tasks.
        "distributed.admin.large-graph-warning-threshold": "1TB",
        # Only to log a stalled event loop, the scheduler and each nanny wake 50 times a second.
        "distributed.admin.tick.interval": "500ms",
    }
    try:
        with dask.config.set(settings):
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@contextmanager
def _unwinding_on_termination() -> Iterator[None]:
    """A cancelled driver, or one whose terminal closes, must still cancel its workers' jobs."""
    replaced = []
    if threading.current_thread() is threading.main_thread():
        numbers = [getattr(signal, name) for name in _ENDINGS if hasattr(signal, name)]
        replaced = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    for number in replaced:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in replaced:
            signal.signal(number, signal.SIG_DFL)
