"""Tasks that hold a run of tiles: their sizes against a pretend clock, and on a real cluster."""

import heapq
import threading
import time
from functools import partial

import numpy as np
import pytest
from distributed import Client, LocalCluster
from runs import until

import seiscube as sc
from seiscube.engine import long_tasks
from seiscube.engine.long_tasks import Pace, Run, in_long_tasks


def rehearsal(count, threads, seconds):
    """When each thread ends, and the tiles of each task."""
    pace, tasks, queued = Pace(count, lambda number: partial(int, number)), [], []
    clocks = [(0.0, thread, []) for thread in range(threads)]
    while True:
        now, thread, done = heapq.heappop(clocks)
        if done:
            pace.note([seconds] * len(done), [], 0)
        if not queued and not (batch := pace.next_batch(threads)):
            return [now, *(clock[0] for clock in clocks)], tasks
        queued = queued or list(batch[0].values())
        tasks.append(queued.pop(0)()[0])
        heapq.heappush(clocks, (now + seconds * len(tasks[-1]), thread, tasks[-1]))


@pytest.mark.parametrize(("count", "threads", "seconds"), [(400, 2, 0.15), (20_000, 20, 0.06)])
def test_tasks_last_seconds_and_end_together(count, threads, seconds):
    ends, tasks = rehearsal(count, threads, seconds)
    assert sorted(number for task in tasks for number in task) == list(range(count))
    assert 2 < count * seconds / len(tasks) <= max(map(len, tasks)) * seconds < 5.1
    assert max(ends) - min(ends) < 0.6


def test_a_large_cluster_gets_longer_tasks_so_that_its_scheduler_keeps_up():
    ends, tasks = rehearsal(300_000, 1000, 1.0)
    assert sorted(number for task in tasks for number in task) == list(range(300_000))
    assert len(tasks) / max(ends) < 50
    assert max(ends) < 1.02 * 300


def test_slow_tiles_and_heavy_ones_go_one_to_a_task():
    assert {len(task) for task in rehearsal(30, 2, 8.0)[1]} == {1}
    pace = Pace(100, lambda number: partial(len, np.zeros(10**6)))
    pace.next_batch(2)
    pace.note([0.001], [], 0)
    assert pace.size(2) == 1


def test_slow_tiles_are_queued_ahead_too():
    pace = Pace(1000, lambda number: partial(int, number))
    for _ in range(20):
        pace.next_batch(2)
        pace.note([8.0], [], 100)
    assert pace.queue(2) == 44


def test_a_task_that_runs_over_hands_back_the_rest():
    results, seconds, undone = Run("a", {n: partial(int, n) for n in (7, 8, 9)}, patience=-1)()
    assert (results, len(seconds), undone) == ([7], 1, [8, 9])


def napping(number):
    time.sleep(0.05 if number > 40 else 0)
    return number


@pytest.fixture
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        yield cluster


def test_every_tile_is_done_once_though_runs_were_sized_on_quick_ones(cluster, monkeypatch):
    monkeypatch.setattr(long_tasks, "TASK_SECONDS", 0.1)
    with Client(cluster) as client:
        found = list(in_long_tasks(client, 60, lambda number: partial(napping, number)))
    assert sorted(found) == list(range(60))


class Counted:
    pickled = 0

    def __call__(self):
        return 1

    def __reduce__(self):
        Counted.pickled += 1
        return Counted, ()


def test_a_tile_is_pickled_once_on_its_way_to_a_worker(cluster, monkeypatch):
    """Dask does so again to name a task, and again in the scheduler, if it can see the tile."""
    monkeypatch.setattr(Counted, "pickled", 0)
    with Client(cluster) as client:
        assert sum(in_long_tasks(client, 500, lambda number: Counted())) == 500
    assert 500 <= Counted.pickled < 510


def test_a_kernel_that_cannot_travel_is_explained(cluster):
    lock = threading.Lock()
    with Client(cluster) as client, pytest.raises(sc.errors.SeiscubeError, match=r"sent.*lock"):
        list(in_long_tasks(client, 3, lambda number: lock.locked))


def test_heavy_results_do_not_pile_up_behind_a_slow_reader(cluster):
    """As in an export to ZGY, which only the driver can write."""
    handed_out = set()

    def tile(number):
        handed_out.add(number)
        return partial(np.zeros, 8 * 10**6, "u1")

    with Client(cluster) as client:
        ahead = [len(handed_out) - n for n, _ in enumerate(in_long_tasks(client, 40, tile))]
    assert len(ahead) == 40 and max(ahead) <= 10


def test_a_worker_that_joins_during_the_first_tile_gets_one(cluster, tmp_path):
    def meet(number):
        (tmp_path / str(number)).touch()
        return until(lambda: (tmp_path / "1").exists(), patience_s=30)

    def join_late():
        until((tmp_path / "0").exists)
        cluster.scale(2)

    with Client(cluster) as client:
        assert sum(client.nthreads().values()) == 1
        threading.Thread(target=join_late).start()
        assert list(in_long_tasks(client, 2, lambda number: partial(meet, number))) == [True] * 2


def test_an_adaptive_cluster_grows(cluster, tmp_path):
    """The tiles sleep until other workers have come, which they do only if asked for."""
    source = sc.save(sc.from_numpy(np.ones((32, 32 * 400, 2)), dt=4), tmp_path / "in.zarr")
    grown = tmp_path / "grown"

    @sc.operator(halo=1, fill="zero", memory=10**5)
    def waiting(traces):
        time.sleep(0 if grown.exists() else 0.2)
        return traces

    def look():
        if len(cluster.scheduler.workers) >= 3:
            grown.touch()
        elif cluster.status.name == "running":
            cluster.loop.call_later(0.1, look)

    with Client(cluster), pytest.MonkeyPatch.context() as patch:
        patch.setattr("seiscube.engine.chunking._SHARD_TRACES", 0)
        patch.setattr(long_tasks, "TASK_SECONDS", 1.0)
        cluster.loop.add_callback(look)
        cluster.adapt(minimum=1, maximum=3, interval="200ms", target_duration="1s")
        sc.save(waiting(source), tmp_path / "out.zarr")
    assert grown.exists()
