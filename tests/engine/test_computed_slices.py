"""A slice is read tile by tile."""

import dask
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import seiscube as sc
from seiscube.engine import tiles


@pytest.mark.parametrize(("times", "count"), [(1, 16), (slice(None), 64)])
def test_a_thin_slice_takes_fewer_tiles(tmp_path, monkeypatch, times, count):
    samples = np.random.default_rng(0).random((512, 500, 3), "f4")
    stored = sc.save(sc.from_numpy(samples, dt=4), tmp_path / "a.zarr").amplitude
    boxes = []
    monkeypatch.setattr(tiles, "_LIGHT_TILE", 2 * 64 * 64 * 4)
    monkeypatch.setattr(tiles, "_copier", lambda box: boxes.append(box) or tiles._copy)
    with dask.config.set(num_workers=2):
        found = tiles.computed(stored.isel(time=times).variable, None)
    assert_array_equal(found, samples[..., times])
    assert len(boxes) == count
