"""Shards of several columns of chunks, as large surveys have them."""

import re
import shutil
import threading
from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from runs import contents

import seiscube as sc
from seiscube.engine import chunking
from seiscube.formats import store
from seiscube.formats.store.folder import Folder

SAMPLES = np.random.default_rng(0).normal(size=(100, 100, 140)).astype("f4")
SAMPLES[64:, 64:] = np.nan
CUBE = sc.from_numpy(SAMPLES, dt=4)
Seen = threading.local()

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:Object at")


@sc.operator(halo=1, memory=20)
def lowered(traces):
    Seen.shapes.append(traces.shape)
    if len(Seen.shapes) == Seen.fail_at:
        raise KeyboardInterrupt
    return np.roll(traces, 1, axis=0)


@pytest.fixture(autouse=True)
def shards_of_four_columns(monkeypatch):
    monkeypatch.setattr(chunking, "_FEWEST_SHARDS", 4)
    monkeypatch.setattr(chunking, "_TILE_TRACES", 32 * 32)
    Seen.shapes, Seen.fail_at = [], None
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture
def path(tmp_path):
    sc.save(CUBE, tmp_path / "a.zarr")
    return tmp_path / "a.zarr"


def test_zarr_and_xarray_read_and_copy_it(path, tmp_path):
    plain = xr.open_zarr(path)
    assert plain.amplitude.encoding["shards"] == (64, 64, 140)
    assert plain.amplitude.encoding["chunks"] == (32, 32, 70)
    assert len([name for name in contents(path) if name.startswith("amplitude/c")]) == 4
    plain.to_zarr(tmp_path / "aligned.zarr", align_chunks=True)
    sc.open(path).to_zarr(tmp_path / "ours.zarr")
    for name in ("a", "aligned", "ours"):
        assert_array_equal(xr.open_zarr(tmp_path / f"{name}.zarr").amplitude, SAMPLES)
        assert_array_equal(sc.open(tmp_path / f"{name}.zarr").amplitude, SAMPLES)


def test_shards_that_zarr_wrote_again_are_read(path):
    theirs = xr.open_zarr(path).load()
    theirs.amplitude[:32, :32] = np.nan  # chunks that it leaves out of their shard
    theirs.to_zarr(path, mode="a")
    assert_array_equal(sc.open(path).amplitude, theirs.amplitude)
    assert store.verify(path).damaged == []


@pytest.mark.parametrize("place", ["disk", "s3"])
def test_a_slice_reads_only_its_part_of_a_shard(request, tmp_path, monkeypatch, place):
    where = request.getfixturevalue("s3") and "s3://surveys" if place == "s3" else tmp_path
    cube, sizes = sc.save(CUBE, f"{where}/a.zarr"), []
    method = "_fetch" if place == "s3" else "read_spans"
    read = getattr(Folder, method)

    def noting(self, spans):
        for held in read(self, spans):
            sizes.append(len(held or b""))
            yield held

    monkeypatch.setattr(Folder, method, noting)
    assert_array_equal(cube.amplitude[40, :60, 3], SAMPLES[40, :60, 3])
    assert 1 < sum(sizes) / (32 * 32 * 70 * 4) < 2.1  # two of the shard's eight chunks


@pytest.mark.parametrize("place", ["disk", "s3"])
@pytest.mark.parametrize("harm", ["index", "chunk", "cut in the index", "cut", "emptied", "gone"])
def test_damage_anywhere_in_a_shard_is_found_and_mended(request, tmp_path, place, harm):
    where = request.getfixturevalue("s3") and "s3://surveys" if place == "s3" else tmp_path
    small = CUBE.isel(time=slice(0, 4))
    sc.save(small, path := f"{where}/a.zarr")
    folder, key = Folder(path), "amplitude/c/0/0/0"
    sound = folder.read(key)
    at = 5 if "index" in harm else len(sound) // 2
    flipped = sound[:at] + bytes([sound[at] ^ 1]) + sound[at + 1 :]
    folder.write(key, sound[:at] if "cut" in harm else b"" if harm == "emptied" else flipped)
    if harm == "gone":
        folder.remove(key)
    with pytest.raises(sc.SeiscubeError, match=f"{key} is missing or fails"):
        sc.open(path).load()
    assert store.verify(path).damaged == [key]
    sc.save(small, path)
    assert folder.read(key) == sound


def test_a_sound_chunk_of_another_size_is_damage(path, tmp_path):
    sc.save(CUBE.isel(time=slice(130)), other := tmp_path / "other.zarr")
    shutil.copy(other / "amplitude/c/0/0/0", path / "amplitude/c/0/0/0")
    with pytest.raises(sc.SeiscubeError, match="is damaged: the chunk amplitude/c/0/0/0"):
        sc.open(path).amplitude.load()
    assert store.verify(path).damaged == ["amplitude/c/0/0/0"]


def test_a_resume_goes_by_the_shard_and_clears_what_a_kill_left(path, tmp_path):
    out, whole = tmp_path / "out.zarr", tmp_path / "whole.zarr"
    sc.save(lowered(sc.open(path)), whole)
    Seen.shapes, Seen.fail_at = [], 2
    with pytest.raises(KeyboardInterrupt):
        sc.save(lowered(sc.open(path)), out)
    assert "missing 24 of 32 chunks of lowered" in store.status(out)
    (out / "lowered/c/0/0/0.0123456789ab.seiscube-partial").write_bytes(b"half")
    Seen.shapes, Seen.fail_at = [], None
    sc.save(lowered(sc.open(path)), out)
    assert len(Seen.shapes) == 2  # and one shard is all dead
    assert contents(out) == contents(whole)


def test_a_shard_that_does_not_fit_the_memory_is_made_in_pieces(path, tmp_path):
    sc.save(lowered(sc.open(path)), tmp_path / "roomy.zarr")
    assert max(Seen.shapes) == (66, 66, 140)
    Seen.shapes = []
    sc.save(lowered(sc.open(path)), tmp_path / "tight.zarr", memory="80MB")
    assert max(Seen.shapes) == (34, 34, 140)
    assert contents(tmp_path / "tight.zarr") == contents(tmp_path / "roomy.zarr")


@pytest.mark.parametrize(
    "shape",
    [(500, 500, 1000), (1000, 1000, 250), (400, 400, 1560), (290, 290, 3000), (90, 2800, 1000)],
)
def test_a_gigabyte_takes_few_files(monkeypatch, shape):
    monkeypatch.undo()
    sizes, size = {"inline": shape[0], "crossline": shape[1]}, 4 * shape[2] + 252
    shard = chunking.shard_shape(sizes, chunking.column_shape(sizes, size), size)
    assert 3 * chunking.count(sizes, shard) < 300  # samples, headers and checksums


def test_an_unfinished_run_of_format_1_says_why_it_cannot_resume(tmp_path):
    shutil.unpack_archive(Path(__file__).parent / "released" / "format-1.zip", tmp_path)
    (tmp_path / "cube.zarr" / "zarr.json").unlink()
    Folder(str(tmp_path / "cube.zarr")).write("_seiscube/scratch/0123", b"half")
    why = r"of format 1.*writes format 2.*--overwrite"
    with pytest.raises(sc.SeiscubeError, match=why):
        sc.convert(tmp_path / "cube.sgy", tmp_path / "cube.zarr")
    with pytest.raises(sc.SeiscubeError, match=why):
        sc.open(tmp_path / "cube.zarr")
    assert re.search(why, store.status(tmp_path / "cube.zarr"))
    again = sc.convert(tmp_path / "cube.sgy", tmp_path / "cube.zarr", overwrite=True)
    assert again.attrs["seiscube_format"] == 2
    assert not (tmp_path / "cube.zarr/_seiscube/scratch").exists()
