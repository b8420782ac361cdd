"""How runs scale: with the survey's size, with workers, and to a terabyte.

    python benchmarks/bench_scaling.py [size] [workers] [terabyte] [scheduler] [crowd] [tasks]

With no names it runs all six. `size` needs 20 GB of scratch disk, which it frees again.
"""

import bisect
import logging
import os
import signal
import statistics
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from unittest import mock

from distributed import Client, LocalCluster
from harness import fresh, noisy_store, noisy_survey, report, scratch, seiscube

import seiscube as sc
from seiscube.engine import chunking, long_tasks
from seiscube.engine.lazy_arrays import crop
from seiscube.formats.store.planning import Plan, plan
from seiscube.runner.clusters import connect

SMALL, LARGE = (400, 400, 1000), (1000, 1600, 1000)
TERABYTE = (10_000, 10_000, 2500)


def size():
    runs = {}
    for shape in ((32, 32, 100), SMALL, LARGE):  # the first fills Numba's cache
        segy, store, faults = map(fresh, ["scaling.sgy", "scaling.zarr", "scaling-lse.zarr"])
        sc.export(noisy_survey(shape), segy)
        runs["convert", shape] = seiscube("convert", segy, store)
        segy.unlink()
        runs["lse", shape] = seiscube("lse", store, faults)
        fresh(store.name), fresh(faults.name)
    rows = []
    for command in ("convert", "lse"):
        small, large = runs[command, SMALL], runs[command, LARGE]
        rows.append(
            [
                command,
                *(f"{run.seconds:.1f} s, {run.peak_bytes / 1e6:.0f} MB" for run in (small, large)),
                f"{large.seconds / small.seconds:.1f}×",
                f"{large.peak_bytes / small.peak_bytes - 1:+.0%}",
            ]
        )
    report("Ten times the survey", ["command", "0.64 GB", "6.4 GB", "time", "peak memory"], rows)


def workers():
    job = scratch() / "scaling.toml"
    job.write_text(
        f'input = "{noisy_store((256, 256, 1000)).name}"\noutput = "scaling.zarr"\n'
        '[steps.faults]\noperator = "eigenstructure"\nwindow = [5, 5, 15]\n'
    )
    seiscube("run", job, "--input", noisy_store((16, 16, 100)), "--overwrite")  # for Numba
    seconds = {}
    for count in (1, 2):
        fresh("scaling.zarr")
        seconds[count] = seiscube("run", job, "--workers", count).seconds
    fresh("scaling.zarr")
    report(
        "Two workers against one: whole commands, with the cluster's start",
        ["job", "--workers 1", "--workers 2", "speed-up"],
        [
            [
                "eigenstructure, 5 × 5 × 15, on 0.26 GB",
                *(f"{value:.1f} s" for value in seconds.values()),
                f"{seconds[1] / seconds[2]:.2f}×",
            ]
        ],
    )


def terabyte():
    rows = [_start_of_terabyte(count) for count in (0, 2)]
    header = ["on", "first tile recorded", "driver's peak memory", "tiles in the next 15 s"]
    report("lse of a 1 TB survey that is generated as it is read", header, rows)


def _start_of_terabyte(worker_count):
    store = fresh("terabyte.zarr")
    records = store / "_seiscube" / "done"
    start = time.perf_counter()
    driver = subprocess.Popen([sys.executable, __file__, "--drive", store, str(worker_count)])
    try:
        while not (records.is_dir() and os.listdir(records)):
            if driver.poll() is not None:
                raise SystemExit("The terabyte's driver failed.")
            time.sleep(0.05)
        first = time.perf_counter() - start
        time.sleep(15)
        status = Path(f"/proc/{driver.pid}/status").read_text()
        peak, count = int(status.partition("VmHWM:")[2].split()[0]) * 1024, len(os.listdir(records))
    finally:
        driver.terminate()
        driver.wait()
        fresh(store.name)
    place = f"{worker_count} workers" if worker_count else "threads"
    return [place, f"{first:.1f} s", f"{peak / 1e6:.0f} MB", count - 1]


def _drive_terabyte(store, worker_count):

    signal.signal(signal.SIGTERM, lambda *details: sys.exit())
    # The run is stopped after a few gigabytes, so the disk need not hold the whole result.
    Plan.disk_free = lambda plan: 2 * 10**12
    with connect(workers=int(worker_count) or None):
        sc.save(sc.lse(noisy_survey(TERABYTE)), store)


def _scheduler_cost(most_tiles, sides):
    """CPU seconds for each further tile. The driver's process holds the scheduler too."""
    costs = {}
    with (
        mock.patch.object(chunking, "_SHARD_TRACES", 32 * 32),  # so that tiles can be many
        mock.patch.object(long_tasks, "_MOST_TILES", most_tiles),
    ):
        for side in sides:
            source = sc.save(noisy_survey((side, side, 4)), fresh("scaling.zarr"))
            with connect(workers=2):
                work = _smallest_tiles(source)
                count = plan(work, fresh("scaling-tiles.zarr")).tilings[0].count
                start = time.process_time()
                sc.save(work, fresh("scaling-tiles.zarr"))
                costs[count] = time.process_time() - start
    (few, short), (many, long) = costs.items()
    return (long - short) / (many - few)


def _cores_fed(tile_s, tile_cost, task_cost):
    def load(cores):
        task_s = max(long_tasks.task_seconds(cores), tile_s)
        return cores * (tile_cost / tile_s + task_cost / task_s)

    return bisect.bisect(range(10**6), 0.5, key=load)


def scheduler():
    """Tiny tiles make longer runs than real ones, so the cost of a task is also taken apart."""
    in_runs = _scheduler_cost(long_tasks._MOST_TILES, (512, 2560))
    alone = _scheduler_cost(1, (256, 1024))

    rows = []
    cube = sc.open(noisy_store())
    for name in ("envelope", "lse", "fault_probability"):
        result = getattr(sc, name)(cube)
        result.isel(inline=0, crossline=0).load()  # loads the kernels
        part = crop(result, {"inline": slice(0, 256), "crossline": slice(0, 256)})
        shape = plan(result, fresh("scaling-tiles.zarr")).tilings[0].shape
        start = time.process_time()
        sc.save(part, fresh("scaling-tiles.zarr"))
        tile_s = (time.process_time() - start) * shape["inline"] * shape["crossline"] / 256**2
        tile = f"{shape['inline']} × {shape['crossline']} × 1000"
        fed = tile_s / in_runs / 2, _cores_fed(tile_s, in_runs, alone - in_runs)
        rows.append([name, tile, f"{tile_s:.2f} s", *(f"{cores:.0f}" for cores in fed)])
    fresh("scaling.zarr"), fresh("scaling-tiles.zarr")
    report(
        f"Cores fed at half load (estimates). A tile costs the scheduler {in_runs * 1000:.2f} ms "
        f"of CPU in a long run, and {alone * 1000:.1f} ms as a task of its own",
        ["operator", "tile", "worker's CPU for a tile", "by the cost of a tile", "of a task too"],
        rows,
    )


def crowd(seconds=60):
    """Threads that sleep through their tiles stand for cores. Nothing is read or written."""
    rows = []
    for name, cores, tile_s in ("envelope", 300, 0.1), ("lse", 1000, 0.35):
        count = round(cores * seconds / tile_s)
        options = {"host": "127.0.0.1", "dashboard_address": None, "security": True}
        options["silence_logs"] = logging.CRITICAL
        with (
            LocalCluster(n_workers=10, threads_per_worker=cores // 10, **options) as cluster,
            Client(cluster) as client,
        ):
            start, start_cpu = time.perf_counter(), time.process_time()
            nap = partial(time.sleep, tile_s)
            done = sum(1 for _ in long_tasks.in_long_tasks(client, count, lambda _, nap=nap: nap))
            wall, cpu = time.perf_counter() - start, time.process_time() - start_cpu
        busy = done * tile_s / cores / wall
        rows.append([name, cores, done, f"{wall:.0f}", f"{busy:.0%}", f"{cpu / wall:.0%}"])
    header = ["tiles as long as", "threads", "tiles", "s", "threads busy", "scheduler's load"]
    report(f"{seconds} s of pretended work for each thread of ten workers", header, rows)


def tasks():
    seconds, note = [], long_tasks.Pace.note

    def noting(pace, each_tile, *rest):
        seconds.append(sum(each_tile))
        note(pace, each_tile, *rest)

    envelope = sc.envelope(noisy_survey(LARGE)).reset_coords(drop=True)
    with connect(workers=2), mock.patch.object(long_tasks.Pace, "note", noting):
        sc.save(envelope, fresh("scaling.zarr"))
    fresh("scaling.zarr")
    report(
        "Worker time in a task: `envelope` of 6.4 GB on two workers",
        ["tasks", "mean, s", "median, s", "longest, s"],
        [[len(seconds), *(f"{f(seconds):.2f}" for f in (statistics.mean, statistics.median, max))]],
    )


@sc.operator(halo=1, fill="zero", memory=100_000)
def _smallest_tiles(traces):
    return traces


if __name__ == "__main__":
    if sys.argv[1:2] == ["--drive"]:
        _drive_terabyte(*sys.argv[2:])
    else:
        parts = {part.__name__: part for part in (size, workers, terabyte, scheduler, crowd, tasks)}
        for name in sys.argv[1:] or parts:
            parts[name]()
