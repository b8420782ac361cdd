"""Options and output that several commands share."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

from cyclopts import Group, Parameter

from seiscube.errors import printable


@Parameter(name="*", group=Group("Running", sort_key=1))
@dataclass(frozen=True, kw_only=True)
class Execution:
    """Where and how the work runs.

    Parameters
    ----------
    memory
        The budget on each machine that tiles are sized to, such as 4GB.
    workers
        Run on this many local processes, not on threads.
    scheduler
        Run on the dask cluster at this address.
    cluster
        Run on a batch system, as this TOML profile describes.
    force_unlock
        Take the output over from a run that is known to be dead.
    dry_run
        Print the tiles, the memory and the disk needed, and write nothing.
    """

    memory: str | None = None
    workers: int | None = None
    scheduler: str | None = None
    cluster: str | None = None
    force_unlock: bool = False
    dry_run: bool = False

    def running(self) -> AbstractContextManager[Any]:
        if (self.workers, self.scheduler, self.cluster) == (None, None, None):
            return nullcontext()
        from seiscube.runner.clusters import connect

        return connect(
            workers=self.workers,
            scheduler=self.scheduler,
            cluster=self.cluster,
            memory=self.memory,
            dry_run=self.dry_run,
        )


def say(text: object) -> None:
    """Print text as text, whatever file it came from."""
    print(printable(text))
