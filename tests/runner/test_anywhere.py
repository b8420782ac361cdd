"""One job gives the same bytes on threads, processes, a running cluster and object storage."""

import os
import signal
import socket
import subprocess
import sys

import dask
import pytest
import tomli_w
import xarray as xr
from distributed import LocalCluster
from runs import PATIENCE_S, TILES, Work, contents, f3_job, until

import seiscube as sc
from seiscube.cli.main import main
from seiscube.runner import clusters


@pytest.fixture
def work(tmp_path):
    with Work(tmp_path) as work:
        yield work


def downloaded(s3, name, folder):
    s3.get(f"surveys/{name}", str(folder / "downloaded"), recursive=True)
    return contents(folder / "downloaded")


def chunks(files):
    """Without the metadata, which names the input."""
    return {name: stored for name, stored in files.items() if not name.endswith("zarr.json")}


def test_f3_is_the_same_on_threads_processes_and_s3(shared_data, s3, tmp_path):
    job, f3 = f3_job(tmp_path, shared_data), shared_data / "surveys" / "f3_faults.sgy"
    on_threads = sc.run(job, output=tmp_path / "threads.zarr")
    assert float(on_threads.faults.std()) > 0.01
    sc.run(job, output=tmp_path / "processes.zarr", workers=2, memory="700MB")
    assert contents(tmp_path / "processes.zarr") == contents(tmp_path / "threads.zarr")
    s3.put(str(f3), "surveys/f3.sgy")
    on_s3 = sc.run(job, input="s3://surveys/f3.sgy", output="s3://surveys/faults.zarr")
    xr.testing.assert_equal(on_s3, on_threads)
    assert chunks(downloaded(s3, "faults.zarr", tmp_path)) == chunks(
        contents(tmp_path / "threads.zarr")
    )


def test_a_killed_run_on_s3_resumes_on_processes_and_is_mended(work, s3):
    undisturbed = work.undisturbed()
    sc.export(sc.open(work.folder / "survey.zarr"), work.folder / "survey.sgy")
    s3.put(str(work.folder / "survey.sgy"), "surveys/survey.sgy")
    command = ["run", str(work.job), "--input=s3://surveys/survey.sgy"]
    command += ["--output", output := "s3://surveys/out.zarr"]
    work.order("kill-at-4")
    assert work.start(*command).finish() == -signal.SIGKILL
    work.forget()
    assert main([*command, "--workers", "1"]) == 0
    assert work.tiles_begun() == TILES - 3

    work.forget()
    s3.pipe("surveys/out.zarr/top/c/1/1/0", b"damaged")
    assert main(["verify", output]) == 1
    assert main(command) == 0
    assert work.tiles_begun() == 1
    found = downloaded(s3, "out.zarr", work.folder)
    assert all(found[name] == undisturbed[name] for name in undisturbed if "top/c/" in name)
    assert (xr.open_zarr(output).top == work.truth).all()


def test_an_overwrite_on_s3_removes_nothing_else(s3):
    cube = sc.synthetic.faulted_survey().amplitude[:3, :3, :5].reset_coords(drop=True).compute()
    sc.save(cube.rename("neighbour"), "s3://surveys/é 1.zarr")
    neighbour = s3.find("surveys")
    sc.save(cube.rename("old"), pattern := "s3://surveys/é [1]*.zarr")
    assert list(sc.save(cube.rename("new"), pattern, overwrite=True)) == ["new"]
    found = s3.find("surveys")
    assert set(neighbour) < set(found)
    assert not [name for name in found if "/old/" in name or "/lease/" in name]
    with pytest.raises(sc.SeiscubeError, match="is the input"):
        sc.save(2 * xr.open_zarr(pattern).new, pattern, overwrite=True)


@pytest.fixture
def running_cluster():
    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        yield cluster


def test_a_running_cluster_does_the_work_and_is_left_running(work, running_cluster):
    undisturbed = work.undisturbed()
    sc.run(work.job, scheduler=running_cluster.scheduler_address)
    assert contents(work.output) == undisturbed
    assert running_cluster.workers[0].state.executed_count > 1  # a task may hold several tiles
    assert running_cluster.scheduler.status.name == "running"


def test_a_cluster_with_another_version_is_refused(work, running_cluster, monkeypatch):
    monkeypatch.setattr(clusters, "__version__", "99.0")
    with pytest.raises(sc.SeiscubeError, match=f"99.0, but the scheduler has {sc.__version__}"):
        sc.run(work.job, scheduler=running_cluster.scheduler_address)


def test_a_scheduler_that_is_not_there_is_one_line(work):
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(sc.SeiscubeError, match="Cannot reach a scheduler at"):
            sc.run(work.job, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_a_script_needs_no_main_guard_and_workers_need_no_operator_file(work):
    (work.folder / "own.py").write_text(
        "import os, seiscube as sc\n"
        "if os.path.exists(__file__):\n    os.remove(__file__)\n"
        "@sc.operator\ndef process(traces):\n    return 0 * traces + os.getpid()\n"
    )
    work.job.write_text(
        'input = "survey.zarr"\noutput = "out.zarr"\nsteps.pid.operator = "own.py:process"'
    )
    (work.folder / "script.py").write_text(
        "import os, seiscube as sc\n"
        "print(int(sc.run('job.toml', workers=1).pid.values.max()) not in (0, os.getpid()))\n"
    )
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=work.folder, capture_output=True, timeout=PATIENCE_S
    )
    assert (done.stdout, done.stderr) == (b"True\n", b"")


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"workers": 0}, "workers=0 is not allowed"),
        ({"workers": 2, "cluster": "slurm.toml"}, "workers and cluster each say where to run"),
        ({"cluster": "gone.toml"}, "no file gone.toml"),
    ],
)
def test_a_wrong_place_to_run_is_refused(work, where, message):
    with pytest.raises(sc.SeiscubeError, match=message):
        sc.run(work.job, **where)


@pytest.fixture
def site(work, monkeypatch):
    """A profile, and Slurm's commands played by scripts that keep a record. No job ever runs."""
    commands = work.folder / "bin"
    commands.mkdir()
    for name, body in {
        "sbatch": 'cat >> "${0%/*}/queued"; echo "Submitted batch job 7"',
        "squeue": "echo 'FAILED (NonZeroExitCode)'",
        "scancel": 'echo "$@" >> "${0%/*}/cancelled"',
    }.items():
        (commands / name).write_text(f"#!/bin/sh\n{body}\n")
        (commands / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{commands}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(work.folder)

    def write(**changes):
        table = {"system": "slurm", "interface": "lo", "jobs": 3, "cores": 2, "memory": "2GB"}
        (work.folder / "site.toml").write_text(
            tomli_w.dumps(table | {"walltime": "01:00:00"} | changes)
        )
        return ["job.toml", "--cluster", "site.toml"]

    return write


def test_workers_that_never_start_end_the_run(work, site, capsys):
    assert main(["run", *site()]) == 1
    assert "No worker could be started: job 7 ended" in capsys.readouterr().err.splitlines()[-1]
    assert not list(work.folder.glob("seiscube-logs/.tls*"))


def test_ctrl_c_in_the_queue_cancels_the_jobs_and_is_no_success(work, site):
    (work.folder / "bin/squeue").write_text("#!/bin/sh\necho 'PENDING (Resources)'\n")
    run = work.start("run", *site())
    until((work.output / "_seiscube/manifest.json").exists)
    run.press_ctrl_c()
    assert run.finish() == 130
    assert (work.folder / "bin/cancelled").read_text() == "7 7 7\n"


def test_a_refused_output_cancels_the_queued_workers(work, site):
    work.output.write_text("not a store")
    assert main(["run", *site()]) == 1
    assert (work.folder / "bin/cancelled").read_text() == "7 7 7\n"


@pytest.mark.parametrize(
    ("command", "changes", "options", "status", "words"),
    [
        ("run", {}, ["--dry-run"], 0, "tiles"),
        ("submit", {}, ["--dry-run"], 0, "#SBATCH -J seiscube-job"),
        ("run", {"interface": "ib77"}, [], 1, "'ib77', but this machine has only"),
        ("run", {"jobs": 0}, [], 1, "use it with 'seiscube submit'"),
        ("run", {}, ["--memory=3GB"], 1, "more than the 2 GB"),
        ("submit", {}, ["--input=gone.sgy"], 1, "gone.sgy"),
        ("submit", {}, ["--output=job.toml"], 1, "name of a text file"),
    ],
)
def test_nothing_is_queued_by_a_dry_run_or_a_mistake(
    work, site, capsys, command, changes, options, status, words
):
    assert main([command, *site(**changes), *options]) == status
    assert words in "".join(capsys.readouterr())
    assert not (work.folder / "bin/queued").exists()


def test_a_submitted_script_with_no_workers_does_the_work_itself(work, site, capsys):
    undisturbed = work.undisturbed()
    assert main(["submit", *site(jobs=0)]) == 0
    assert "scancel 7" in capsys.readouterr().out
    subprocess.run(["bash", work.folder / "bin/queued"], cwd="/", check=True, timeout=PATIENCE_S)
    assert contents(work.output) == undisturbed
