"""A part of a chunk is decompressed by itself."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numcodecs import blosc
from numpy.testing import assert_array_equal

from seiscube.formats import blosc_frames

UNTOUCHED = 255


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    dtype=st.sampled_from(["u1", "i2", "f4", "f8", "c16"]),
    packing=st.tuples(
        st.sampled_from([b"lz4", b"zstd"]),
        st.integers(0, 3),  # the level
        st.sampled_from([blosc.NOSHUFFLE, blosc.SHUFFLE, blosc.BITSHUFFLE]),
        st.sampled_from([blosc.AUTOBLOCKS, 8192]),
    ),
    shape=st.tuples(st.integers(1, 40), st.sampled_from([1, 125, 4000, 4096, 20_001])),
    levels=st.sampled_from([1, 7, 255]),  # the last does not compress
    data=st.data(),
)
def test_any_rows_come_out_as_they_went_in(dtype, packing, shape, levels, data):
    size = shape[0], shape[1] * np.dtype(dtype).itemsize
    raw = np.random.default_rng(0).integers(levels, size=size, dtype="u1")
    start = data.draw(st.integers(0, shape[0] - 1))
    rows = slice(start, data.draw(st.integers(start + 1, shape[0])))
    found = np.full_like(raw, UNTOUCHED)
    blosc_frames.unpack(blosc.compress(raw.view(dtype), *packing), found.view(dtype), rows)
    assert_array_equal(found[rows], raw[rows])


@pytest.mark.parametrize("rows", [slice(0, 4), slice(15, 16), slice(31, 32)])
@pytest.mark.parametrize("threads", [False, True])
def test_a_halo_costs_a_fraction_of_its_chunk(monkeypatch, rows, threads):
    """Blosc's own threads, which other writers use, leave the blocks in any order."""
    values = np.random.default_rng(0).integers(100, size=(32, 32, 125)).astype("f4")
    monkeypatch.setattr(blosc, "use_threads", threads)
    frame = blosc.compress(values, b"lz4", 1, blosc.BITSHUFFLE)
    found = np.full_like(values, UNTOUCHED)
    blosc_frames.unpack(frame, found, rows)
    assert_array_equal(found[rows], values[rows])
    assert (found == UNTOUCHED).mean() > 0.7
