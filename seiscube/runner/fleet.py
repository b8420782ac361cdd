"""Keeps a profile's batch jobs alive: queues them, retires them in time and replaces them.

dask's adaptive scaling cannot tell a job that waits from one that died before its workers
connected, and so waits for ever. The fleet asks the queue.
"""

import itertools
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

from seiscube.errors import SeiscubeError
from seiscube.runner.profiles import Profile
from seiscube.runner.scripts import worker_job_name

_FAILURES_ALLOWED = 3
_FIRST_LOOK_S = 3.0
_SLOWEST_LOOK_S = 60.0
# A nanny restarts a dead worker within this time; after it the job is given up.
_ABSENCE_S = 30.0


@dataclass
class _Job:
    name: str
    number: str
    queued: float
    next_look: float
    state: str = "just queued"
    joined: float | None = None
    last_seen: float = 0.0
    retiring: bool = False


class Fleet:
    """`tend` is called every second or so with the time and the connected workers' names."""

    def __init__(
        self,
        profile: Profile,
        script: Callable[[str], str],
        retire: Callable[[list[str]], None],
        say: Callable[[str], None],
    ) -> None:
        self._profile = profile
        self._system = profile.batch_system
        self._script, self._retire, self._say = script, retire, say
        self._names = (f"job{count}" for count in itertools.count(1))
        self._jobs: list[_Job] = []
        self._failures = 0
        self._last_failure = ""
        self._next_submission = 0.0

    def launch(self, now: float) -> None:
        """Queue the first jobs. A refusal of the very first is the profile's fault."""
        self._submit(now)
        self._replenish(now)
        numbers = ", ".join(job.number for job in self._jobs)
        self._say(f"Queued workers' jobs {numbers}; their logs go to {self._profile.log_folder}")

    def tend(self, now: float, workers: Collection[str]) -> None:
        for job in list(self._jobs):
            own = [name for name in workers if name.split("-")[0] == job.name]
            if own:
                self._tend_working(job, own, now)
            else:
                self._tend_absent(job, now)
        if self._failures >= _FAILURES_ALLOWED and all(job.joined is None for job in self._jobs):
            raise SeiscubeError(f"No worker could be started: {self._last_failure}")
        self._replenish(now)

    def describe(self) -> str:
        """What the queue last said of the first job, for someone who is waiting."""
        if not self._jobs:
            return self._last_failure
        return f"job {self._jobs[0].number} is {self._jobs[0].state}"

    def disband(self) -> None:
        self._system.cancel([job.number for job in self._jobs])
        self._jobs.clear()

    def _tend_working(self, job: _Job, workers: list[str], now: float) -> None:
        if job.joined is None:
            job.joined = now
            self._failures = 0
        job.last_seen = now
        # Timed here and not by the worker, whose own clock starts again when it is restarted.
        if now - job.joined >= self._profile.lifetime_s:
            if not job.retiring:
                self._say(f"Job {job.number} is near its wall time: retiring and replacing it.")
            job.retiring = True
            self._retire(workers)

    def _tend_absent(self, job: _Job, now: float) -> None:
        if job.joined is not None and now - job.last_seen > _ABSENCE_S:
            self._system.cancel([job.number])
        elif now < job.next_look or self._is_queued(job, now):
            return
        self._jobs.remove(job)
        if job.joined is None:
            self._fail(f"job {job.number} ended before it connected. {self._last_words(job)}", now)
        elif not job.retiring:
            self._say(f"Job {job.number} was lost: replacing it. Its log is {self._log(job)}")

    def _is_queued(self, job: _Job, now: float) -> bool:
        # The longer a job has waited the less often we ask, to spare a busy batch system.
        waited = now - (job.queued if job.joined is None else job.last_seen)
        job.next_look = now + min(max(waited / 2, _FIRST_LOOK_S), _SLOWEST_LOOK_S)
        state = self._system.state(job.number)
        job.state = state or "over"
        return state is not None

    def _replenish(self, now: float) -> None:
        while now >= self._next_submission and self._profile.jobs > sum(
            not job.retiring for job in self._jobs
        ):
            try:
                self._submit(now)
            except SeiscubeError as refusal:
                self._fail(str(refusal), now)

    def _submit(self, now: float) -> None:
        name = next(self._names)
        number = self._system.submit(self._script(name), self._profile.log_folder)
        self._jobs.append(_Job(name, number, queued=now, next_look=now + _FIRST_LOOK_S))

    def _fail(self, reason: str, now: float) -> None:
        self._failures += 1
        self._last_failure = reason
        self._next_submission = now + min(2.0 ** min(self._failures, 10), 600)
        if self._failures == 1:
            self._say(f"Trying again, because {reason}")

    def _log(self, job: _Job) -> Path:
        name = worker_job_name(self._profile)
        return self._system.log(self._profile.log_folder, name, job.number)

    def _last_words(self, job: _Job) -> str:
        log = self._log(job)
        try:
            lines = log.read_text(errors="replace").strip().splitlines() or ["nothing"]
        except OSError:
            return f"It left no log: check that the nodes can write to {log.parent}."
        # The first error is the cause; the rest are dask's wrappings of it.
        errors = [line for line in lines if re.match(r"\S*Error\b", line)]
        return f"Its log {log} says: {(errors[0] if errors else lines[-1]).strip()[:300]}"
