"""The discontinuity measures against their definitions and against known answers."""

import os
import subprocess
import sys

import literal_faults as literal
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import seiscube as sc
from seiscube.kernels import nearest
from seiscube.kernels.faults import coherence, window_sums, windows

MEASURES = ["lse", "ntc", "semblance", "eigenstructure"]
CONTINUOUS = {"lse": 0, "ntc": 0, "semblance": 1, "eigenstructure": 1}


def awkward_cube(shape=(5, 6, 37), seed=0):
    """Layers in noise, with a mean, mutes, a zero inside a trace, a blank trace and holes."""
    random = np.random.default_rng(seed)
    cube = (random.normal(size=shape) + random.normal(size=shape[-1]) + 0.7).astype("f4")
    cube[:, :3, :11] = cube[-1, :, -5:] = cube[0, -1] = cube[0, 4, 20] = 0
    cube[0, 0] = cube[shape[0] // 2, 2:4] = np.nan
    return cube


def run(name, samples, **parameters):
    return getattr(sc, name)(sc.from_numpy(samples, dt=4), **parameters).values


@pytest.mark.parametrize("window", [(2, 5, 7), (3, 4, 19), (4, 1, 1), (6, 3, 101)])
@pytest.mark.parametrize("name", MEASURES)
def test_a_cube_matches_the_definition(name, window):
    cube = awkward_cube()
    expected = literal.over_windows(getattr(literal, name), cube, window)
    assert_allclose(run(name, cube, window=window), expected, atol=2e-5)


@pytest.mark.parametrize("window", [(2, 5), (5, 33)])
@pytest.mark.parametrize("name", MEASURES)
def test_a_line_matches_the_definition(name, window):
    cube = awkward_cube((1, 11, 50))
    measure = literal.lse_on_a_line if name == "lse" else getattr(literal, name)
    expected = literal.over_windows(measure, cube, (1, *window))[0]
    assert_allclose(run(name, cube[0], window=window), expected, atol=2e-5)


@pytest.mark.parametrize(("window", "max_lag"), [(7, 2), (1, 0), (3, 5), (21, 50)])
def test_cross_correlation_matches_the_definition(window, max_lag):
    cube = awkward_cube((3, 5, 32))
    found = run("cross_correlation", cube, window=window, max_lag=max_lag)
    assert_allclose(found**2, literal.cross_correlation(cube, window, max_lag) ** 2, atol=1e-5)
    found = run("cross_correlation", cube[1], window=window, max_lag=max_lag)
    expected = literal.cross_correlation(cube[1:2], window, max_lag, steps=[(0, 1)])[0]
    assert_allclose(found, expected, atol=1e-5)


def test_multiscale_lse_combines_the_windows():
    cube, sizes = awkward_cube(), [(2, 3, 5), (5, 4, 11)]
    small, large = (literal.over_windows(literal.lse, cube, size).clip(0) for size in sizes)
    for parameters, expected in [
        ({}, (small + large) / 2),
        ({"weights": (3, 1)}, 0.75 * small + 0.25 * large),
        ({"combine": "geometric", "weights": (2, 0)}, small),
        ({"combine": "geometric", "weights": (1, 3)}, small**0.25 * large**0.75),
        ({"combine": "max"}, np.maximum(small, large)),
    ]:
        found = run("multiscale_lse", cube, windows=sizes, **parameters)
        # Roots magnify the rounding of an entropy near 0.
        assert_allclose(found, expected, atol=0.02 if "geometric" in parameters.values() else 1e-5)
        assert np.nanmedian(abs(found - expected)) < 1e-6


def test_orthogonal_traces_are_as_unlike_as_can_be():
    time = np.arange(90)
    cube = np.array([np.sin(2 * np.pi * k * (time + 0.3) / 15) for k in (1, 2, 3, 4)])
    for name, value in {"lse": 1, "ntc": 1, "semblance": 0.25, "eigenstructure": 0.25}.items():
        found = run(name, cube.reshape(2, 2, -1), window=(2, 2, 15))
        assert_allclose(found[1, 1, 7:-7], value, atol=1e-5)
    assert_allclose(run("lse", cube, window=(2, 15))[1:, 7:-7], 1, atol=1e-5)


@pytest.mark.parametrize("name", [*MEASURES, "cross_correlation"])
def test_no_energy_is_continuous(name):
    assert_array_equal(run(name, np.zeros((3, 4, 20))), CONTINUOUS.get(name, 1))


@pytest.mark.parametrize("name", ["lse", "semblance"])
def test_amplitudes_whose_squares_leave_single_precision(name, monkeypatch):
    cube = awkward_cube((9, 10, 24))
    cube[:3] *= np.float32(1e-30)
    cube[-2:, -3:] *= np.float32(1e30)
    found = run(name, cube, window=(2, 3, 5))
    assert_allclose(found, literal.over_windows(getattr(literal, name), cube, (2, 3, 5)), atol=2e-5)
    monkeypatch.setattr(windows, "PATCH_SAMPLES", 1)
    assert_array_equal(run(name, cube, window=(2, 3, 5)), found)


def test_eigenstructure_is_exact_where_two_eigenvalues_are_close():
    time = np.arange(63) * 2 * np.pi / 9
    for ratio in 1, 0.999, 0.99, 0.9:
        line = np.array([np.sin(time), ratio * np.cos(time)] * 4)
        found = run("eigenstructure", line, window=(4, 9))[2:-2, 4:-4]
        assert_allclose(found, 1 / (1 + ratio**2), atol=1e-5)


@given(half=st.integers(0, 70), lanes=st.integers(5, 9))
def test_window_sums_of_any_length(half, lanes):
    fields = np.random.default_rng(half).integers(-99, 99, (5, 16 * lanes)).astype("f4")
    expected = [np.convolve(row, np.ones(2 * half + 1))[: row.size] for row in fields[1:3]]
    untouched = fields[0].copy()
    window_sums.sum_windows(fields, 1, 3, 2 * half + 1)
    assert_array_equal(fields[:3], [untouched, *expected])


@settings(max_examples=15)
@given(seed=st.integers(0, 999), margin=st.tuples(st.integers(0, 3), st.integers(0, 3)))
def test_stand_ins_are_the_nearest_live_traces(seed, margin):
    live = np.random.default_rng(seed).random((6, 7)) < 0.2
    cube = np.where(live, 1, np.nan)[..., None]
    rows, columns = nearest.nearest_live(live, margin)
    for corner in np.argwhere(live):
        for step in np.ndindex(2 * margin[0] + 1, 2 * margin[1] + 1):
            cell = tuple(corner + step)
            assert (rows[cell], columns[cell]) == literal.stand_in(cube, *np.subtract(cell, margin))


@pytest.mark.parametrize("name", [*MEASURES, "multiscale_lse", "dip"])
def test_only_a_default_is_cut_down_for_a_line(name):
    operator, line = getattr(sc, name), sc.from_numpy(awkward_cube()[1], dt=4)
    key, parameter = next(iter(operator.parameters.items()))
    cut = np.array(parameter.default)[..., 1:]
    assert_array_equal(operator(line), operator(line, **{key: cut}))
    with pytest.raises(sc.SeiscubeError, match=rf"{key}=.*\(traces, samples\) for a line"):
        operator(line, **{key: parameter.default})
    with pytest.raises(sc.SeiscubeError, match=rf"{key}=.*for a cube"):
        operator(sc.from_numpy(awkward_cube(), dt=4), **{key: cut})


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        *[("lse", {"window": w}) for w in [(4, 4, 14), (1, 1, 9), (0, 4, 9), (65, 4, 9), 5]],
        *[("lse", {"window": w}) for w in [(4, 4, -1), (4, 4, 4, 9), (2.5, 4, 9), ()]],
        ("eigenstructure", {"window": (16, 16, 9)}),
        ("cross_correlation", {"window": 8}),
        ("cross_correlation", {"max_lag": -1}),
        ("multiscale_lse", {"windows": []}),
        ("multiscale_lse", {"windows": [(4, 4, 15), (2, 2, 8)]}),
        ("multiscale_lse", {"weights": (1, 2)}),
        ("multiscale_lse", {"weights": (0, 0, 0)}),
        ("multiscale_lse", {"weights": (1, 2, 3), "combine": "max"}),
        ("dip", {"sigma": (6, 0, 12)}),
        ("dip", {"sigma": (6, 600, 12)}),
    ],
)
def test_wrong_parameters_are_refused_by_name(name, parameters):
    with pytest.raises(sc.SeiscubeError, match=f"^{next(iter(parameters))}=.* is not allowed"):
        getattr(sc, name)(sc.from_numpy(awkward_cube(), dt=4), **parameters)


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 3, 2), (2, 1, 17), (1, 5)])
def test_the_smallest_surveys(shape):
    flat = np.broadcast_to(1 + np.arange(shape[-1]) % 3, shape)
    for name, value in CONTINUOUS.items():
        assert_allclose(run(name, flat, dip="auto"), value, atol=1e-5)
    assert_allclose(run("cross_correlation", flat), 1, atol=1e-5)


EVERY_KERNEL = """
import numpy as np
from seiscube.kernels.faults import coherence, eigenstructure, entropy, structure_tensor, windows

cube = np.random.default_rng(0).normal(size=(2, 3, 32)).astype("f4")
block = cube, np.ones((2, 3), bool), (slice(0, 2), slice(0, 3))
with np.errstate(all="ignore"):
    results = [*structure_tensor.dips(cube, block[2], (1, 1, 6), 1.0)]
    for width in 3, 9, 12:
        long = np.tile(cube, 5)
        results.append(structure_tensor.dips(long, block[2], (1, 1, width), 1, slice(99, 131))[1])
    for measure in entropy.lse((2, 2, 19)), coherence.ntc(4), eigenstructure.eigenstructure(4):
        results.append(windows.sweep(measure, *block, (2, 2, 19)))
    results.append(windows.sweep(coherence.cross_correlation(16), *block, (3, 3, 1)))
    results.append(windows.sweep(coherence.semblance(), *block, (2, 3, 999), (9 * cube, cube)))
"""


def test_the_kernels_stay_in_bounds_and_agree_without_the_compiler(tmp_path):
    """Compiled loads are unchecked; their NumPy forms raise when they leave an array."""
    script = f"{EVERY_KERNEL}\nnp.save('results.npy', results)"
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", script], env=environment, cwd=tmp_path, check=True)
    compiled = {}
    exec(EVERY_KERNEL, compiled)
    assert_allclose(compiled["results"], np.load(tmp_path / "results.npy"), atol=1e-3)


@pytest.mark.parametrize(
    "cut", [np.s_[1:-1, 2:-1], np.s_[::2, 1:], np.s_[::-1], np.s_[:, ::-1], np.s_[..., 3:], 2]
)
@pytest.mark.parametrize("is_steered", [False, True])
def test_a_view_of_a_wider_block_measures_as_its_copy_does(cut, is_steered):
    random = np.random.default_rng(0)
    view = random.normal(size=(7, 9, 40)).astype("f4")[cut]
    live = random.random(view.shape[:-1]) < 0.8
    keep, window = (slice(None),) * live.ndim, (3, 3, 5)[-view.ndim :]
    dips = (0.3 * view,) * live.ndim if is_steered else ()
    found, expected = (
        windows.sweep(coherence.semblance(), traces, live, keep, window, dips)
        for traces in (view, view.copy())
    )
    assert_array_equal(found, expected)
    assert found[live].any() and not found[~live].any()
