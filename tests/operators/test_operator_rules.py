"""Holds every operator to the five rules of docs/operators.md."""

import runpy
import warnings
from pathlib import Path
from unittest import mock

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import seiscube as sc
from seiscube import survey
from seiscube.engine import field_arrays, lazy_arrays, nodes, overlap
from seiscube.operators import registry
from seiscube.synthetic.wavelets import ricker

pytestmark = pytest.mark.filterwarnings("ignore::seiscube.errors.SeiscubeWarning")


@sc.operator(halo=lambda size: size // 2)
def users_mean(traces, *, size: int = 3):
    return ndimage.correlate(traces, np.full((size,) * traces.ndim, 0.01), mode="constant")


OPERATORS = {**registry(), "users_mean": users_mean}
CASES = [
    *(
        case
        for path in sorted(Path(__file__).parent.rglob("cases_*.py"))
        for case in runpy.run_path(str(path))["CASES"]
    ),
    {
        "operator": "users_mean",
        "layouts": ("cube", "line", "gathers"),
        "parameters": {"size": 5},
        "scaling": 1,
    },
]
WINDOWED_SUMS = {
    *("lse", "multiscale_lse", "ntc", "semblance", "eigenstructure", "cross_correlation"),
    *("rms", "agc"),
}


def every(cases):
    pairs = [(case, layout) for case in cases for layout in case["layouts"]]
    names = [f"{case['operator']}-{layout}" for case, layout in pairs]
    return pytest.mark.parametrize(("case", "layout"), pairs, ids=names)


def make_survey(samples, layout):
    """A survey of this layout, from a 3D array."""
    if layout == "line":
        return sc.from_numpy(samples.reshape(-1, samples.shape[-1]), dt=4)
    offsets = 50.0 + 25 * np.arange(samples.shape[1]) if layout == "gathers" else None
    return sc.from_numpy(samples, dt=4, offsets=offsets)


def reflections(shape, seed=0):
    noise = np.random.default_rng(seed).normal(size=shape)
    layers = ndimage.convolve1d(0.4 * noise + noise[:1, :1], ricker(4 * np.arange(-8, 9), 30))
    return (layers + 0.05 * noise).astype("f4")


def apply(case, data):
    data = case["prepare"](data) if "prepare" in case else data
    result = OPERATORS[case["operator"]](data, **case["parameters"])
    return result if isinstance(result, xr.Dataset) else result.to_dataset()


def values(result):
    return np.stack([result[name].values for name in result.data_vars])


def run(case, samples, layout):
    return values(apply(case, make_survey(samples, layout)))


def as_if_in_a_file(data):
    field = nodes.held(data.amplitude.values, dask.tokenize.tokenize(data.amplitude.values))
    return data.assign(amplitude=data.amplitude.copy(data=field_arrays.as_array(field, -1)))


def tiles_of(size):
    def shape(node):
        return {
            dim: min(size, node.sizes[dim]) for dim in survey.trace_dims(node.cutting.multiples)
        }

    return mock.patch.object(overlap, "_tile_shape", shape)


def test_defaults_that_go_unchecked_are_what_the_check_would_make_of_them():
    unchecked = [
        parameter
        for op in registry().values()
        for parameter in op.parameters.values()
        if not (parameter.required or parameter.takes_floats)
    ]
    assert unchecked
    for parameter in unchecked:
        assert repr(parameter.checked(parameter.default, nyquist=1e-9)) == repr(parameter.default)


def test_every_operator_has_a_case():
    assert {case["operator"] for case in CASES} == set(OPERATORS)


@every(CASES)
@settings(max_examples=3)
@example(rows=13, columns=9, length=41, tile=4, holes=0.3, seed=1)
@given(
    rows=st.integers(1, 9),
    columns=st.integers(2, 9),
    length=st.integers(24, 50),
    tile=st.integers(2, 6),
    holes=st.sampled_from([0, 0.2, 0.7]),
    seed=st.integers(0, 99),
)
def test_chunks_and_dead_traces_change_nothing(
    case, layout, rows, columns, length, tile, holes, seed
):
    random = np.random.default_rng(seed)
    samples = reflections((rows, columns, length), seed)
    dead = random.random((rows, columns)) < holes
    dead[0, :2] = False
    stray = random.random(samples.shape) < 0.01
    samples[stray] = 0
    samples[dead] = np.nan
    with dask.config.set(scheduler="synchronous"):
        whole = apply(case, make_survey(samples, layout)).compute()

    for result in whole.data_vars.values():
        assert result.dtype in (np.float32, np.complex64)
        assert {"units", "long_name", "provenance"} <= result.attrs.keys()
        assert result.where(~result.trace_mask).isnull().all()
        assert not np.isinf(result.values).any()
        assert case.get("may_be_nan") or (result.notnull() | ~result.trace_mask).all()

    samples[stray & ~dead[..., None]] = random.choice([np.nan, np.inf, -np.inf])
    data = make_survey(samples, layout)
    first = data.amplitude.dims[0]
    with tiles_of(tile * (columns if layout == "line" else 1)):
        scrambled = apply(case, data.chunk({first: 3, "time": 17}).transpose())
    assert_array_equal(values(scrambled), values(whole))

    part = {first: slice(data.sizes[first] // 2, data.sizes[first] // 2 + 1)}
    cropped = lazy_arrays.crop(apply(case, as_if_in_a_file(data)), part)
    assert_array_equal(values(cropped), values(whole.isel(part)))


@every(CASES)
def test_a_range_of_times_has_the_values_of_a_whole_run(case, layout):
    samples = reflections((4, 6, 330))
    samples[1, 2] = samples[2, 3, 140:230] = np.nan  # the second is live, but not at those times
    samples[0, :, :171] = samples[3, 4:, 150:] = 0
    samples[2, 1, 20] = 1e-30
    lazy = apply(case, as_if_in_a_file(make_survey(samples, layout)))
    whole = lazy.compute(scheduler="synchronous")
    for times in (slice(1, 2), slice(157, 166), slice(183, 215), slice(322, None)):
        part = lazy.isel(time=times).compute(scheduler="synchronous")
        assert_array_equal(values(part), values(whole.isel(time=times)), err_msg=str(times))


@every([case for case in CASES if set(case["layouts"]) - {"gathers"}])
def test_edges_and_holes_do_not_look_like_geology(case, layout):
    if layout == "gathers":
        layout = next(name for name in case["layouts"] if name != "gathers")
    flat = np.tile(reflections((1, 1, 60)), (12, 11, 1))
    holed = flat.copy()
    holed[3:6, 4:8] = holed[9:, :2] = holed[0, 0] = np.nan
    found = apply(case, make_survey(holed, layout)).compute()
    expected = apply(case, make_survey(flat, layout)).compute()
    middle = {dim: expected.sizes[dim] // 2 for dim in survey.trace_dims(expected.dims)}
    for name, result in found.data_vars.items():
        truth = expected[name].isel(middle, drop=True)
        error = abs(result - truth).where(result.trace_mask).max()
        assert error <= case.get("tolerance", 1e-3) * max(float(abs(truth).max()), 1)


@every(CASES)
def test_tiny_and_huge_amplitudes_work(case, layout):
    samples = reflections((5, 8, 64))
    expected = run(case, samples, layout)
    # Powers of two near 1e-12 and 1e12, which do not round the input.
    for scale in (2.0**-40, 2.0**40):
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            found = run(case, samples * np.float32(scale), layout)
        tolerance = case.get("tolerance", 1e-3) * np.nanmax(np.abs(expected))
        assert_allclose(found / np.float64(scale) ** case["scaling"], expected, atol=tolerance)


@every([c for c in CASES if c["operator"] in WINDOWED_SUMS and not c["parameters"].get("dip")])
def test_a_quiet_window_below_a_strong_reflector_is_right(case, layout):
    quiet = reflections((5, 6, 400))
    quiet[..., 4:6] = 0
    loud = quiet.copy()
    loud[..., 4:6] = 2.0**20, -(2.0**20)
    found, expected = (run(case, samples, layout)[..., 250:] for samples in (loud, quiet))
    assert_allclose(found, expected, atol=2e-3 * np.abs(expected).max())


@every([case for case in CASES if not case.get("periodic")])
def test_the_end_of_a_trace_does_not_wrap_to_its_start(case, layout):
    samples = reflections((3, 8, 256))
    changed = samples.copy()
    # A burst with no mean, inside the trace's range, so that nothing global moves.
    changed[..., -8:] = samples[..., -8:][:, ::-1, ::-1]
    change = np.abs(np.nan_to_num(run(case, changed, layout) - run(case, samples, layout)))
    if case["operator"] == "instantaneous_phase":
        change = np.minimum(change, 360 - change)
    assert change[..., :4].mean() <= 0.2 * change[..., -8:].mean()


@pytest.mark.parametrize("case", CASES, ids=[case["operator"] for case in CASES])
def test_a_wrong_parameter_is_refused_by_name_before_any_work(case):
    def fail(block):
        raise AssertionError("work was done")

    data = make_survey(reflections((4, 5, 32)), case["layouts"][0])
    data = case["prepare"](data) if "prepare" in case else data
    array = survey.quantity(data).chunk()
    array = array.copy(data=array.data.map_blocks(fail, meta=array.data._meta))
    op = OPERATORS[case["operator"]]
    for name in op.parameters:
        for wrong in ("nonsense", float("nan"), {"a": 1}):
            with pytest.raises(sc.SeiscubeError, match=name) as refusal:
                op(array, **{**case["parameters"], name: wrong})
            assert repr(wrong) in str(refusal.value)
            assert "\n" not in str(refusal.value)
    with pytest.raises(sc.SeiscubeError, match="no parameter 'windoww'"):
        op(array, **case["parameters"], windoww=3)
