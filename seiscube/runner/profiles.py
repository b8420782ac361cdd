"""Cluster profiles: what to ask a batch system for."""

import inspect
import os
import re
from pathlib import Path
from typing import Annotated, Any

from dask.utils import parse_bytes
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from seiscube.engine.chunking import TILE_MEMORY
from seiscube.engine.scheduling import INTERPRETER_MEMORY, parse_memory
from seiscube.errors import SeiscubeError, suggest
from seiscube.files import text_files
from seiscube.runner import site_settings
from seiscube.runner.batch import SYSTEMS, BatchSystem
from seiscube.runner.site_settings import underscored
from seiscube.runner.tables import blaming, check_keys, validated
from seiscube.units import size_text

# dask-jobqueue options that seiscube sets itself, and those that it has renamed.
_NOT_PASSED = {"self", "scheduler", "name", "security", "protocol", *site_settings.RENAMED}
_NOT_FOR_DRIVER = {"interface", "log_directory", "config_name"}
_LISTS = ("job_extra_directives", "job_directives_skip", "job_script_prologue", "worker_extra_args")


def walltime_seconds(text: str) -> int:
    """Read [days-]hours:minutes:seconds. Shorter forms mean different things to each system."""
    match = re.fullmatch(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", text)
    days, hours, minutes, seconds = map(int, match.groups("0")) if match else (0, 0, 0, 0)
    total = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if total < 60:
        raise ValueError('hours:minutes:seconds, such as "04:00:00", and at least a minute')
    return total


def _walltime(text: str) -> str:
    walltime_seconds(text)
    return text


def _size(text: str) -> str:
    if not re.fullmatch(r"(?i)[\d.]+ ?[kmgt]i?b?", text) or parse_bytes(text) < 10**8:
        raise ValueError('a size of at least 100MB, such as "16GB"')
    return text


Walltime = Annotated[str, AfterValidator(_walltime)]
Size = Annotated[str, AfterValidator(_size)]


class Resources(BaseModel):
    """One batch job. Any other key goes to dask-jobqueue."""

    model_config = ConfigDict(extra="allow", strict=True)

    cores: int = Field(ge=1, description="the cores of one batch job, such as cores = 8")
    memory: Size = Field(description='the memory of one batch job, such as memory = "32GB"')
    walltime: Walltime = Field(description='its time limit, such as walltime = "04:00:00"')
    processes: int = Field(1, ge=1)
    job_extra_directives: list[str] = []
    job_directives_skip: list[str] = []
    job_script_prologue: list[str] = []
    worker_extra_args: list[str] = []


class Profile(Resources):
    """A profile file: the workers' jobs, and under `driver` the job that `submit` queues."""

    system: str = Field(description='system = "slurm", "pbs", "lsf" or "sge"')
    jobs: int = Field(1, ge=0)
    interface: str | None = None
    log_directory: str = "seiscube-logs"
    shared_temp_directory: str | None = None
    scheduler_options: dict[str, Any] = {}
    driver: dict[str, Any] = {}

    @property
    def batch_system(self) -> BatchSystem:
        return SYSTEMS[self.system]

    @property
    def log_folder(self) -> Path:
        return _folder(self.log_directory)

    @property
    def key_folder(self) -> Path:
        return _folder(self.shared_temp_directory or self.log_directory)

    @property
    def lifetime_s(self) -> float:
        """How long a job's workers work: the rest covers start-up and the tiles under way."""
        limit = walltime_seconds(self.walltime)
        return limit - min(max(limit / 10, 30), 600)

    def budget(self, memory: str | int | None) -> int:
        """The bytes that one job's tiles may take: those asked for, or a safe part of the job's."""
        job = self if self.jobs else self.driver_resources()
        limit = parse_bytes(job.memory)
        if memory is None:
            spare = max(0.7 * limit - job.processes * INTERPRETER_MEMORY, 0.2 * limit)
            return int(min(spare, job.cores * TILE_MEMORY))
        if parse_memory(memory) > limit:
            raise SeiscubeError(
                f"memory={memory!r} is more than the {size_text(limit)} that the profile gives a "
                "job. Lower it, or raise the profile's memory."
            )
        return parse_memory(memory)

    def worker_resources(self) -> Resources:
        own = Profile.model_fields.keys() - Resources.model_fields.keys()
        return validated(Resources, self.model_dump(exclude=own))

    def driver_resources(self) -> Resources:
        table = self.worker_resources().model_dump()
        if self.jobs:
            # These restate the size of a worker's job, which a driver does not need.
            for key in ("job_cpu", "job_mem", "resource_spec", "ncpus", "mem"):
                table.pop(key, None)
            table.update(cores=1, memory="4GB")
        return validated(Resources, table | {"processes": 1} | self.driver, "driver.")


def read_profile(path: str | os.PathLike[str]) -> Profile:
    """Read and check a profile, before anything is queued."""
    table = text_files.read_toml(path)
    with blaming(path):
        return _checked(underscored(table))


def _checked(table: dict[str, Any]) -> Profile:
    if "steps" in table:
        raise SeiscubeError("this is a job file. A profile is like cluster/slurm.toml.")
    system, site = table.get("system"), {}
    if isinstance(system, str):
        table["system"] = system = system.strip().lower()
        if system not in SYSTEMS:
            raise SeiscubeError(f"system is {system!r}. {suggest(system, SYSTEMS)}")
        passed = _jobqueue_options(SYSTEMS[system])
        check_keys(table, [*Profile.model_fields, *passed])
        if isinstance(table.get("driver"), dict):
            table["driver"] = underscored(table["driver"])
            check_keys(table["driver"], passed - _NOT_FOR_DRIVER, "driver.")
        site = site_settings.beneath(table, passed | {"shared_temp_directory"})
    else:
        check_keys(table, [*Profile.model_fields, *_jobqueue_options(*SYSTEMS.values())])
    try:
        return _validated(table | site)
    except SeiscubeError as error:
        if (key := str(error).partition(" ")[0]) not in site:
            raise
        raise SeiscubeError(
            f"{error} That value is from dask's jobqueue.yaml: set {key} in the profile."
        ) from None


def _validated(table: dict[str, Any]) -> Profile:
    profile = validated(Profile, table)
    if profile.jobs and not profile.interface:
        raise SeiscubeError(
            'interface is missing: name the network that joins the nodes, such as interface = "ib0"'
            " (`ip -brief address` lists them)."
        )
    if profile.cores % profile.processes:
        raise SeiscubeError(
            f"processes is {profile.processes}, but must divide cores, which is {profile.cores}."
        )
    check_keys(
        profile.scheduler_options,
        ["interface", "host", "port", "contact_address", "dashboard_address", "worker_ttl"],
        "scheduler_options.",
    )
    for resources in (profile.worker_resources(), profile.driver_resources()):
        for key, value in resources.model_dump(exclude={"job_script_prologue"}).items():
            if any("\n" in str(item) for item in (value if key in _LISTS else [value])):
                raise SeiscubeError(f"{key} holds a line break: keep it on one line.")
    return profile


def _jobqueue_options(*systems: BatchSystem) -> set[str]:
    return {
        name
        for system in systems
        for job_class in system.job_class.__mro__[:2]
        for name, parameter in inspect.signature(job_class.__init__).parameters.items()
        if parameter.kind != parameter.VAR_KEYWORD and name not in _NOT_PASSED
    }


def _folder(text: str) -> Path:
    return Path(os.path.expandvars(text)).expanduser().absolute()
