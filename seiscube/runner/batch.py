"""Talking to a batch system: its scripts come from dask-jobqueue, and go in on standard input."""

import functools
import importlib
import re
import shlex
import shutil
import signal
import subprocess
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from seiscube.errors import SeiscubeError, one_line

_PATIENCE_S = 300


@dataclass(frozen=True)
class BatchSystem:
    """What differs between batch systems.

    Directives have no quoting that all systems honour, so none of them holds a path. A job is
    submitted from the folder of logs, names its log relative to that, and then changes folder.
    """

    job_class_name: str
    directives: tuple[str, ...]
    log_pattern: str
    status_command: str
    ended_pattern: str

    @property
    def job_class(self) -> Any:
        module, name = self.job_class_name.split(".")
        return getattr(getattr(_dask_jobqueue(), module), name)

    def submit(self, script: str, log_folder: Path) -> str:
        """Queue a script and return its job number."""
        command = shlex.split(self.job_class.submit_command)
        if shutil.which(command[0]) is None:
            raise SeiscubeError(
                f"{command[0]} was not found on this machine. Run this on the cluster's login "
                "node, or check `system` in the profile."
            )
        log_folder.mkdir(parents=True, exist_ok=True)
        reply = _call(command, input=script, cwd=log_folder)
        # Sites print banners with numbers of their own before the answer.
        numbers = re.findall(r"(?im)(?:\bjob <?|^)(\d+)(?=[>.;\[]|\s*$| \(| on )", reply.stdout)
        if reply.returncode or not numbers:
            raise SeiscubeError(
                f"{command[0]} refused the job: {_quoted(reply.stderr or reply.stdout)}. "
                "Check the profile's queue, account, cores, memory and walltime."
            )
        return numbers[-1]

    def state(self, number: str) -> str | None:
        """The queue's own words on a job, or None once it has ended."""
        reply = _call([*shlex.split(self.status_command), number])
        text = reply.stdout + reply.stderr
        return None if re.search(self.ended_pattern, text) else _quoted(text)[-160:]

    def cancel(self, numbers: list[str]) -> None:
        # A job that has just ended cannot be cancelled, and need not be.
        if numbers:
            _call([*shlex.split(self.job_class.cancel_command), *numbers])

    def log(self, folder: Path, name: str, number: str) -> Path:
        return folder / self.log_pattern.format(name=name, number=number)


SYSTEMS = {
    "slurm": BatchSystem(
        "slurm.SLURMJob",
        directives=("-o {name}-%j.log",),
        log_pattern="{name}-{number}.log",
        status_command="squeue --noheader --states=all '--format=%T (%r)' --jobs",
        ended_pattern=r"Invalid job id|^(BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL"
        r"|OUT_OF_MEMORY|PREEMPTED|TIMEOUT)",
    ),
    "pbs": BatchSystem(
        "pbs.PBSJob",
        directives=("-j oe", "-V"),
        log_pattern="{name}.o{number}",
        status_command="qstat",
        ended_pattern=r"(?m)Unknown Job Id|Job has finished| [CF] +\S+ *$",
    ),
    "lsf": BatchSystem(
        "lsf.LSFJob",
        directives=("-o {name}-%J.log",),
        log_pattern="{name}-{number}.log",
        status_command="bjobs -noheader -o stat",
        ended_pattern=r"is not found|^(DONE|EXIT)",
    ),
    "sge": BatchSystem(
        "sge.SGEJob",
        directives=("-S /bin/bash", "-V"),
        log_pattern="{name}.o{number}",
        status_command="qstat -j",
        ended_pattern=r"do not exist",
    ),
}


@functools.cache
def _dask_jobqueue() -> ModuleType:
    # Importing it makes Ctrl-C exit with status 0, as if the run had succeeded.
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        return importlib.import_module("dask_jobqueue")
    except ImportError:
        raise SeiscubeError(
            "Batch clusters need dask-jobqueue. Install seiscube's cluster extra: "
            'pip install ".[cluster]" in its folder.'
        ) from None
    finally:
        if signal.getsignal(signal.SIGINT) is not on_interrupt:
            signal.signal(signal.SIGINT, on_interrupt)


def _call(command: list[str], **options: Any) -> subprocess.CompletedProcess[str]:
    try:
        # In a session of its own, so that Ctrl-C cannot lose a job's number or stop a cancel.
        return subprocess.run(
            command,
            capture_output=True,
            encoding="utf-8",
            errors="surrogateescape",
            timeout=_PATIENCE_S,
            start_new_session=True,
            **options,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))


def _quoted(text: str) -> str:
    return one_line(text).rstrip(".") or "no answer"
