"""Runs through a real Slurm: `make test-slurm` starts one, on this machine only."""

import os
import re
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import tomli_w
from distributed import Client
from runs import TILES, Work, contents, f3_job, listeners, until

import seiscube as sc
from seiscube.cli.main import main

pytestmark = [
    pytest.mark.slurm,
    # Never a site's own Slurm.
    pytest.mark.skipif("SEISCUBE_TEST_SLURM" not in os.environ, reason="run `make test-slurm`"),
]


def squeue(*options):
    command = ["squeue", "--noheader", *options]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()


def state_of(number):
    return squeue("--states=all", "--format=%T", f"--jobs={number}")[0]


@pytest.fixture
def work(tmp_path, monkeypatch):
    with Work(tmp_path / "it's 100% $HOME") as work:
        monkeypatch.chdir(work.folder)
        yield work
    try:
        until(lambda: not squeue(), patience_s=20)
    finally:
        subprocess.run(["scancel", "--me"], check=True)
    assert not list(work.folder.glob("seiscube-logs/.tls*"))


def profile(work, **changes):
    table = {
        "system": "slurm",
        "interface": "lo",
        "jobs": 2,
        "cores": 1,
        "memory": "2GB",
        "walltime": "00:10:00",
    }
    (work.folder / "slurm.toml").write_text(tomli_w.dumps(table | changes))
    return work.folder / "slurm.toml"


def start(work, **changes):
    return work.start("run", work.job, "--cluster", profile(work, **changes))


def test_f3_is_the_same_as_on_threads(work, shared_data):
    job = f3_job(work.folder, shared_data)
    sc.run(job, output="threads.zarr")
    sc.run(job, output="slurm.zarr", cluster=profile(work))
    assert contents("slurm.zarr") == contents("threads.zarr")


def test_workers_use_tls_with_private_keys_and_a_cancelled_job_is_replaced(work):
    undisturbed = work.undisturbed()
    work.order("hold-always")
    run = start(work, jobs=1, cores=2, processes=2)
    worker = work.process_of_tile(1)
    nanny = worker.parent()
    assert listeners([psutil.Process(run.pid), nanny, *nanny.children()]) == {"127.0.0.1"}

    [address] = [word for word in nanny.cmdline() if word.startswith("tls://127.0.0.1:")]
    with pytest.raises(OSError):
        Client(address.replace("tls://", "tcp://"), timeout=2)
    assert not re.search(r"\.pem|BEGIN", " ".join(nanny.cmdline() + worker.cmdline()))
    [keys] = work.folder.glob("seiscube-logs/.tls*")
    assert [path.stat().st_mode & 0o777 for path in (keys, *keys.iterdir())] == [
        0o700,
        0o600,
        0o600,
    ]

    subprocess.run(["scancel", worker.environ()["SLURM_JOB_ID"]], check=True)
    until(lambda: "was lost: replacing it" in run.said)
    work.cancel("hold-always")
    assert run.finish() == 0
    assert contents(work.output) == undisturbed


def test_workers_retire_before_their_wall_time_and_are_replaced(work):
    undisturbed = work.undisturbed()
    work.order("hold-at-2")  # which begins a task, so no other tile is done again with it
    run = start(work, jobs=1, walltime="00:01:00")
    first = work.process_of_tile(2).environ()["SLURM_JOB_ID"]
    assert run.finish() == 0
    assert f"Job {first} is near its wall time" in run.said
    assert contents(work.output) == undisturbed
    assert work.tiles_begun() == TILES + 1
    until(lambda: not squeue())
    assert state_of(first) in ("COMPLETED", "CANCELLED")
    assert squeue("--states=all", "--format=%M", f"--jobs={first}")[0].startswith("0:")


def test_ctrl_c_cancels_running_and_waiting_jobs(work):
    work.order("hold-always")
    run = start(work, jobs=3, cores=4)
    work.process_of_tile(1)
    assert squeue("--states=PENDING")
    run.press_ctrl_c()
    assert run.finish() == 130
    assert "Traceback" not in run.said


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"queue": "nowhere"}, "sbatch refused the job: .*invalid partition"),
        ({"job_script_prologue": ["echo no such module; exit 1"]}, "No worker .* no such module"),
        (
            {"interface": "ib77", "scheduler_options": {"interface": "lo"}},
            "No worker could be started: .*'ib77' is not a valid network interface",
        ),
    ],
)
def test_workers_that_cannot_start_are_reported_with_the_cause(work, changes, words):
    with pytest.raises(sc.SeiscubeError, match=words):
        sc.run(work.job, cluster=profile(work, **changes))


def submit(work, capsys, **changes):
    assert main(["submit", "job.toml", "--cluster", str(profile(work, **changes))]) == 0
    number, log = re.search(r"job (\d+);.* will be (.*)", capsys.readouterr().out).groups()
    return number, Path(log)


def test_a_submitted_driver_that_is_cancelled_resumes_when_submitted_again(work, capsys):
    undisturbed = work.undisturbed()
    work.order("hold-at-4")
    driver, log = submit(work, capsys, jobs=1)
    assert work.process_of_tile(4).environ()["SLURM_JOB_ID"] != driver
    subprocess.run(["scancel", driver], check=True)
    until(lambda: not squeue())

    work.forget()
    driver, log = submit(work, capsys)
    until(lambda: not squeue())
    assert state_of(driver) == "COMPLETED"
    assert f"Wrote {work.output}" in log.read_text()
    assert (contents(work.output), work.tiles_begun()) == (undisturbed, TILES - 3)


def test_the_one_node_script_runs_a_job(work):
    undisturbed = work.undisturbed()
    script = Path(__file__).parents[2] / "cluster" / "one-node.sbatch"
    commands = os.path.dirname(sys.executable)
    subprocess.run(
        ["sbatch", "--cpus-per-task=2", "--time=5", script, "run", work.job],
        env=os.environ | {"PATH": f"{commands}{os.pathsep}{os.environ['PATH']}"},
        check=True,
    )
    until(lambda: not squeue())
    assert contents(work.output) == undisturbed
