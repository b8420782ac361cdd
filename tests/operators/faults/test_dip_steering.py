"""Dips against plane waves, and the measures that they steer."""

import literal_faults as literal
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import seiscube as sc
from seiscube.engine import lazy_arrays
from seiscube.synthetic.wavelets import ricker

CONTINUOUS = {"lse": 0, "multiscale_lse": 0, "ntc": 0, "semblance": 1, "eigenstructure": 1}


def plane_waves(slopes, shape=(15, 18, 130), wave="layers", dt=4):
    """30 Hz, with ``slopes`` in ms a trace."""
    inline, crossline, sample = np.indices(shape)
    time = dt * sample - slopes[0] * inline - slopes[1] * crossline
    if wave == "sine":
        return np.sin(2 * np.pi * 0.03 * time)
    arrivals = np.arange(time.min() - 40, time.max() + 40, 9)
    strengths = np.random.default_rng(0).normal(size=arrivals.size)
    return sum(a * ricker(time - at, 30) for a, at in zip(strengths, arrivals, strict=True))


def with_holes(cube):
    cube = cube.copy()
    cube[5:9, 6:11] = cube[11:, :3] = cube[0, 0] = cube[2, 14] = np.nan
    return cube


def dips_on(survey, inline_dip, crossline_dip):
    blank = xr.zeros_like(survey.amplitude)
    return xr.Dataset({"inline_dip": blank + inline_dip, "crossline_dip": blank + crossline_dip})


def live_values(array):
    return array.values[array.trace_mask.values]


@pytest.mark.parametrize("wave", ["layers", "sine"])
@pytest.mark.parametrize("slopes", [(0.4, -1), (-4, 8), (12, 3), (-12, -12)])
def test_dip_recovers_plane_waves_up_to_every_edge_and_hole(slopes, wave):
    dips = sc.dip(sc.from_numpy(with_holes(plane_waves(slopes, wave=wave)), dt=4)).compute()
    assert_allclose(live_values(dips.inline_dip), slopes[0], rtol=0.02)
    assert_allclose(live_values(dips.crossline_dip), slopes[1], rtol=0.02)
    assert dips.inline_dip.units == "ms/trace"


@pytest.mark.parametrize("sigma", [(1, 2, 4), (2.5, 0.7, 10), (6, 1, 12), (1, 1, 57)])
def test_dip_matches_its_definition(sigma):
    noise = np.random.default_rng(0).normal(size=(8, 9, 59))
    cube = (plane_waves((3, -5), noise.shape) * np.linspace(0, 1, 59) + noise).astype("f4")
    dips = sc.dip(sc.from_numpy(cube, dt=4), sigma=sigma).compute()
    assert_allclose(dips.inline_dip / 4, literal.inline_dip(cube, sigma), atol=1e-3)
    turned = literal.inline_dip(cube.swapaxes(0, 1), (sigma[1], sigma[0], sigma[2]))
    assert_allclose(dips.crossline_dip / 4, turned.swapaxes(0, 1), atol=1e-3)


@pytest.mark.parametrize(("dt", "coloured"), [(4, False), (4, True), (1, True)])
def test_noise_as_strong_as_the_signal_does_not_bias_dips(dt, coloured):
    clean = plane_waves((4, -6), (20, 20, 480 // dt), dt=dt)
    noise = np.random.default_rng(1).normal(size=clean.shape)
    if coloured:
        noise = ndimage.convolve1d(noise, ricker(np.arange(-40, 41, dt), 30))
    dips = sc.dip(sc.from_numpy(clean / clean.std() + noise / noise.std(), dt=dt)).compute()
    assert_allclose([dips.inline_dip.median(), dips.crossline_dip.median()], [4, -6], rtol=0.08)


def test_mutes_offsets_and_a_wild_trace_do_not_turn_dips():
    cube = plane_waves((4, -6)) + 50
    cube[7, 9] = 1e4 * np.random.default_rng(0).normal(size=130)
    cube[..., :70] = cube[3] = 0
    dips = sc.dip(sc.from_numpy(cube, dt=4)).compute()
    assert_allclose(dips.inline_dip[..., 70:], 4, rtol=0.1)
    assert_allclose(dips.crossline_dip[..., 70:], -6, rtol=0.1)
    assert_array_equal(dips.inline_dip[..., :20], 0)


def test_a_survey_too_narrow_for_the_best_derivative_still_has_dips():
    dips = sc.dip(sc.from_numpy(plane_waves((2, -3), (2, 4, 100)), dt=4)).compute()
    assert_allclose(dips.inline_dip, 2, rtol=0.05)
    assert_allclose(dips.crossline_dip, -3, rtol=0.05)


def test_dips_follow_the_line_numbers_and_not_the_order():
    survey = sc.from_numpy(plane_waves((4, -6)), dt=4)
    backwards = survey.isel(inline=slice(None, None, -1))
    dips = sc.dip(backwards).compute()
    assert_allclose(dips.inline_dip, 4, rtol=0.02)
    assert_allclose(dips.crossline_dip, -6, rtol=0.02)
    assert sc.semblance(backwards, dip=dips).min() > 0.99
    line = backwards.isel(crossline=3)
    assert_allclose(sc.dip(line), 4, rtol=0.02)
    for dip in "auto", sc.dip(line), dips.isel(crossline=3):
        assert sc.semblance(line, dip=dip).min() > 0.99


def test_dips_in_depth():
    survey = sc.from_numpy(plane_waves((4, -6))[0], dt=10).rename(time="depth")
    survey.depth.attrs["units"] = "ft"
    dip = sc.dip(survey)
    assert (dip.name, dip.units) == ("dip", "ft/trace")
    assert_allclose(dip, -15, rtol=0.02)


@pytest.mark.parametrize("name", ["lse", "ntc", "semblance", "eigenstructure"])
def test_steering_matches_the_definition(name):
    random = np.random.default_rng(0)
    cube = random.normal(size=(4, 4, 35)).astype("f4")
    cube[1, 1:3] = np.nan
    cube[2:, :, :6] = 0
    slopes = random.uniform(-1.7, 1.7, (2, *cube.shape))
    survey = sc.from_numpy(cube, dt=2)
    found = getattr(sc, name)(survey, window=(2, 3, 7), dip=dips_on(survey, *(2 * slopes)))
    expected = literal.over_windows(getattr(literal, name), cube, (2, 3, 7), slopes)
    assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("slopes", [(3, -5.5), (-10, 8)])
@pytest.mark.parametrize("name", CONTINUOUS)
def test_true_dips_leave_no_discontinuity_at_any_edge_or_hole(name, slopes):
    survey = sc.from_numpy(with_holes(plane_waves(slopes)), dt=4)
    steered, plain = (
        abs(live_values(getattr(sc, name)(survey, dip=dip)) - CONTINUOUS[name])
        for dip in (dips_on(survey, *slopes), None)
    )
    assert steered.max() < 0.02
    assert plain.mean() > 0.1


@pytest.mark.parametrize("dip", [0, np.nan, np.inf])
def test_flat_or_unknown_dips_do_not_steer(dip):
    survey = sc.from_numpy(with_holes(plane_waves((3, 1))), dt=4)
    assert_array_equal(sc.lse(survey, dip=dips_on(survey, dip, dip)), sc.lse(survey))


def test_a_strong_reflector_does_not_steer_the_quiet_layers_below():
    quiet = plane_waves((3, -5), (7, 8, 200))
    quiet += 0.3 * np.random.default_rng(0).normal(size=quiet.shape)
    quiet[..., 30:32] = 0
    loud = quiet.copy()
    loud[..., 30:32] = 2**20, -(2**20)
    found, expected = (sc.lse(sc.from_numpy(cube, dt=4), dip="auto") for cube in (loud, quiet))
    assert_allclose(found[..., 110:], expected[..., 110:], atol=1e-5)


def test_absurd_dips_stay_inside_the_traces():
    survey = sc.from_numpy(plane_waves((3, 1)), dt=4)
    wild = np.random.default_rng(0).choice([-3e38, -1e9, -500, 0, 70, 3e38], survey.amplitude.shape)
    found = sc.semblance(survey, dip=dips_on(survey, wild, wild[::-1])).values
    assert ((found >= 0) & (found <= 1)).all()


def test_saved_dips_steer_exactly_as_auto_does_in_any_tile(tmp_path):
    model = sc.synthetic.faulted_survey((64, 9, 50))
    sc.save(sc.dip(model), tmp_path / "dips.zarr")
    stored = sc.save(model[["amplitude"]], tmp_path / "survey.zarr")
    expected = sc.lse(model, dip="auto").values
    assert_array_equal(sc.lse(stored, dip=tmp_path / "dips.zarr"), expected)
    part = lazy_arrays.crop(sc.lse(stored, dip="auto"), {"inline": slice(31, 33)})
    assert_array_equal(part, expected[31:33])
    as_a_job_names_them = sc.dip(model).rename(inline_dip="a_inline_dip")
    assert_array_equal(sc.lse(model, dip=as_a_job_names_them), expected)


def test_other_dips_are_refused_by_name(tmp_path):
    survey = sc.from_numpy(plane_waves((3, 1)), dt=4)
    dips = sc.dip(survey)
    for wrong, reason in [
        (dips.isel(inline=slice(1, None)), "another grid: its inline"),
        (dips.assign_coords(crossline=dips.crossline + 1), "another grid: its crossline"),
        (dips.assign_coords(time=dips.time / 2), "another grid: its time"),
        (dips.isel(time=0), "another grid"),
        (dips.inline_dip, "one inline_dip and one crossline_dip"),
        (survey, "but it holds amplitude"),
        (tmp_path / "absent.zarr", "does not exist"),
    ]:
        with pytest.raises(sc.SeiscubeError, match=f"^dip.*{reason}"):
            sc.lse(survey, dip=wrong)
    line = survey.isel(inline=0)
    with pytest.raises(sc.SeiscubeError, match="must hold one dip"):
        sc.lse(line, dip=line.amplitude)


def test_one_set_of_dips_steers_every_band():
    survey = sc.from_numpy(plane_waves((3, 1)), dt=4)
    bands, dips = survey.amplitude.expand_dims(band=2), sc.dip(survey)
    assert_array_equal(sc.lse(bands, dip=dips)[1], sc.lse(survey, dip=dips))
    with pytest.raises(sc.SeiscubeError, match=r"dip='auto'.*dips of the amplitudes"):
        sc.lse(bands, dip="auto")


@pytest.mark.parametrize("dip", [0, 1, 2])
def test_steered_lse_finds_a_small_fault_at_any_dip(dip):
    scores = []
    for seed, strike in enumerate([20, 75, 130, 215]):
        model = sc.synthetic.fault_scoring_model(
            dip=dip, strike=strike, seed=seed, shape=(48, 48, 200)
        )
        found = sc.lse(model, window=(6, 6, 31), dip="auto")
        scores.append(sc.synthetic.fault_roc_area(found, model))
    assert np.mean(scores) >= 0.88


def test_steering_clears_the_dome_of_f3_and_keeps_its_faults(shared_data, tmp_path):
    cube = sc.convert(shared_data / "surveys" / "f3_faults.sgy", tmp_path / "f3.zarr")
    plain, steered = (
        sc.lse(cube, window=(6, 6, 31), dip=dip).sel(time=1660).compute() for dip in (None, "auto")
    )
    flank = {"inline": slice(310, 390), "crossline": slice(730, 770)}
    assert steered.sel(flank).mean() < 0.3 * plain.sel(flank).mean()
    faulted = steered.sel(inline=slice(320, 420), crossline=slice(490, 570))
    assert faulted.quantile(0.95) > max(0.3, 4 * faulted.median())
    for found in plain, steered:
        hole = found.sel(inline=slice(325, 355), crossline=slice(663, 693))
        dead = ~hole.trace_mask.values
        ring = ndimage.binary_dilation(dead, iterations=3) & ~dead
        assert hole.values[ring].mean() < 1.2 * hole.values[~ring & ~dead].mean()


def test_the_faults_of_penobscot_show(shared_data, tmp_path):
    line = sc.convert(shared_data / "surveys" / "penobscot_xl1155.sgy", tmp_path / "line.zarr")
    profile = sc.lse(line, dip="auto").sel(time=slice(1900, 2500)).mean("time").values
    assert 230 <= profile.argmax() <= 300
    assert profile[230:300].mean() > 2 * np.median(profile)


@pytest.mark.filterwarnings("error")
def test_dips_in_other_units_earn_a_warning():
    cube = sc.from_numpy(np.ones((3, 4, 20)), dt=4)
    dips = sc.dip(cube)
    for units in ("ms/trace", "ms per trace", "1", ""):
        dips.inline_dip.attrs["units"] = units
        sc.lse(cube, dip=dips)
    for units in ("degrees", "samples/trace", "m/trace"):
        dips.inline_dip.attrs["units"] = units
        with pytest.warns(sc.errors.SeiscubeWarning, match=f"inline_dip are '{units}'.*ms/trace"):
            sc.lse(cube, dip=dips)
