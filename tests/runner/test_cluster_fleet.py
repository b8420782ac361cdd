"""The fleet's decisions, against a pretend queue and a clock that the test turns."""

import os
import signal
import subprocess
from pathlib import Path

import pytest

from seiscube.errors import SeiscubeError
from seiscube.runner import batch, clusters
from seiscube.runner.fleet import Fleet
from seiscube.runner.profiles import Profile
from seiscube.runner.watching import Waiting


class Queue:
    """Stands in for a batch system."""

    log = batch.SYSTEMS["slurm"].log

    def __init__(self):
        self.jobs, self.submitted, self.looks = {}, 0, 0
        self.refusing = False

    def submit(self, script, folder):
        if self.refusing:
            raise SeiscubeError("sbatch refused the job: over the limit.")
        self.submitted += 1
        self.jobs[str(self.submitted)] = script
        return str(self.submitted)

    def state(self, number):
        self.looks += 1
        return "PENDING (Resources)" if number in self.jobs else None

    def cancel(self, numbers):
        for number in numbers:
            self.jobs.pop(number, None)


class Site:
    def __init__(self, folder, queue):
        self.queue, self.said, self.retired, self.now = queue, [], set(), 0
        profile = Profile(
            system="slurm",
            jobs=2,
            cores=2,
            memory="1GB",
            walltime="01:00:00",
            log_directory=str(folder),
        )
        self.fleet = Fleet(profile, str, self.retired.update, self.said.append)
        self.fleet.launch(0)

    def pass_time(self, seconds, workers=()):
        for _ in range(seconds):
            self.now += 1
            self.fleet.tend(self.now, workers)


@pytest.fixture
def site(tmp_path, monkeypatch):
    queue = Queue()
    monkeypatch.setitem(batch.SYSTEMS, "slurm", queue)
    return Site(tmp_path, queue)


def test_jobs_may_wait_for_hours_without_pestering_the_queue(site):
    site.pass_time(7200)
    assert list(site.queue.jobs.values()) == ["job1", "job2"]
    assert site.queue.looks < 2 * (7200 / 60 + 12)
    assert site.fleet.describe() == "job 1 is PENDING (Resources)"


def test_the_lifetime_counts_from_a_jobs_start_and_survives_a_restart(site):
    site.pass_time(5000)
    site.pass_time(3000, ["job1-0", "job1-1"])
    site.pass_time(10, [])
    site.pass_time(230, ["job1-0", "job1-1", "job2"])
    assert not site.retired
    site.pass_time(1, ["job1-0", "job1-1", "job2"])
    assert site.retired == {"job1-0", "job1-1"}
    assert list(site.queue.jobs.values()) == ["job1", "job2", "job3"]
    site.pass_time(40, ["job2"])
    assert list(site.queue.jobs.values()) == ["job2", "job3"]
    assert not any("lost" in line for line in site.said)


def test_a_lost_job_is_replaced(site):
    site.pass_time(10, ["job1", "job2"])
    site.queue.cancel(["1"])
    site.pass_time(5, ["job2"])
    assert list(site.queue.jobs.values()) == ["job2", "job3"]
    assert "Job 1 was lost" in site.said[-1]


def test_jobs_that_die_before_connecting_end_the_run_with_their_last_words(site, tmp_path):
    for number in range(1, 9):
        log = tmp_path / f"seiscube-worker-{number}.log"
        log.write_text("ValueError: 'ib0' is not a valid network interface\nRuntimeError: failed\n")
    with pytest.raises(SeiscubeError, match=r"No worker could be started: .*'ib0' is not a valid"):
        for _ in range(60):
            site.queue.jobs.clear()
            site.pass_time(1)
    assert site.queue.submitted <= 4


def test_one_good_job_keeps_the_run_going_while_the_queue_refuses_more(site):
    site.queue.refusing = True
    site.queue.cancel(["2"])
    site.pass_time(1000, ["job1"])
    site.queue.refusing = False
    site.pass_time(601, ["job1"])
    assert len(site.queue.jobs) == 2


def test_disbanding_cancels_waiting_and_working_jobs(site):
    site.pass_time(3, ["job1"])
    site.fleet.disband()
    assert not site.queue.jobs


def test_a_wait_for_workers_is_reported_less_and_less_often():
    said = []
    waiting = Waiting(lambda: "job 1 is PENDING", said.append)
    for now in range(1000):
        waiting.note(now, has_workers=now >= 250)
    lengths = [line.split("for ")[2].partition(":")[0] for line in said]
    assert lengths == ["30 s", "60 s", "2 min", "4 min"]
    assert "job 1 is PENDING" in said[0]


@pytest.fixture
def answering(tmp_path, monkeypatch):
    """Makes the batch commands print a given answer."""
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def install(text, status=0):
        (tmp_path / "answer").write_text(text + "\n")
        for name in ("sbatch", "squeue", "qsub", "qstat", "bsub", "bjobs"):
            (tmp_path / name).write_text(f'#!/bin/sh\ncat "${{0%/*}}/answer"\nexit {status}\n')
            (tmp_path / name).chmod(0o755)

    return install


@pytest.mark.parametrize(
    ("system", "answer"),
    [
        ("slurm", "Submitted batch job 4711"),
        ("slurm", "You have 500 hours left\nSubmitted batch job 4711 on cluster c2"),
        ("pbs", "4711.pbs01.example.org"),
        ("lsf", "Job <4711> is submitted to default queue <q2>."),
        ("sge", 'Your job 4711 ("seiscube-2") has been submitted'),
    ],
)
def test_the_job_number_is_read_from_each_systems_answer(answering, tmp_path, system, answer):
    answering(answer)
    assert batch.SYSTEMS[system].submit("true", tmp_path) == "4711"


@pytest.mark.parametrize(
    ("system", "answers", "asked", "cancelled"),
    [
        (
            "slurm",
            ["Submitted batch job 7 on cluster far", "Submitted batch job 7", "8;far"],
            "--clusters=far --noheader --states=all --format=%T (%r) --jobs 7",
            ["--clusters=far 7 8", "7"],
        ),
        ("pbs", ["7.far.example.org", "8"], "7.far.example.org", ["7.far.example.org 8"]),
    ],
)
def test_a_job_is_sought_and_cancelled_where_it_was_queued(
    answering, tmp_path, system, answers, asked, cancelled
):
    system, numbers = batch.SYSTEMS[system], []
    for answer in answers:
        answering(answer)
        numbers.append(system.submit("true", tmp_path))
    for name in ("squeue", "scancel", "qstat", "qdel"):
        (tmp_path / name).write_text('#!/bin/sh\necho "$@" >> "${0%/*}/asked"\n')
        (tmp_path / name).chmod(0o755)
    system.state(numbers[0])
    system.cancel(numbers)
    subprocess.run(system.cancel_line(numbers[0]), shell=True, check=True)
    *lines, typed = (tmp_path / "asked").read_text().splitlines()
    assert lines == [asked, *cancelled]
    assert typed == cancelled[0].removesuffix(" 8")


def test_a_system_without_sighup_still_unwinds_on_termination(monkeypatch):
    monkeypatch.delattr(signal, "SIGHUP")
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        with clusters._unwinding_on_termination():
            assert signal.getsignal(signal.SIGTERM) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGTERM, before)


def test_a_refusal_is_quoted(answering, tmp_path):
    answering("sbatch: error: invalid partition specified: big\nsbatch: error: failed", 1)
    with pytest.raises(SeiscubeError, match=r"refused the job: .* specified: big sbatch"):
        batch.SYSTEMS["slurm"].submit("true", tmp_path)


def test_a_machine_without_the_batch_system_says_so(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SeiscubeError, match=r"bsub was not found .* login node"):
        batch.SYSTEMS["lsf"].submit("true", Path(tmp_path))


@pytest.mark.parametrize(
    ("system", "answer", "ended"),
    [
        ("slurm", "PENDING (Priority)", False),
        ("slurm", "slurm_load_jobs error: Socket timed out on send/recv operation", False),
        ("slurm", "FAILED (NonZeroExitCode)", True),
        ("slurm", "CLUSTER: far\nFAILED (NonZeroExitCode)", True),
        ("slurm", "CLUSTER: far\nRUNNING (None)", False),
        ("slurm", "slurm_load_jobs error: Invalid job id specified", True),
        ("pbs", "Job id Name User Time Use S Queue\n1.pbs w me 0 Q workq", False),
        ("pbs", "Job id Name User Time Use S Queue\n1.pbs w me 00:00:01 C batch", True),
        ("pbs", "qstat: 1.pbs Job has finished, use -x or -H", True),
        ("lsf", "PEND", False),
        ("lsf", "EXIT", True),
        ("sge", "job_number: 1", False),
        ("sge", "Following jobs do not exist: \n1", True),
    ],
)
def test_only_a_clear_answer_counts_as_the_end_of_a_job(answering, system, answer, ended):
    answering(answer)
    assert (batch.SYSTEMS[system].state("1") is None) == ended
