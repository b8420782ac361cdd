"""Speed and memory of the time-frequency operators. `--quick` leaves out the 1 GB runs."""

import sys
import warnings
from functools import partial

import baselines
import numpy as np
from harness import best_time, fresh, noisy_store, noisy_survey, one_core, report, seiscube

import seiscube as sc


def seconds(operator, cube, **parameters):
    """From the call to values in memory."""
    operator(cube.isel(inline=[0]), **parameters).compute()  # compiles
    return best_time(lambda: operator(cube, **parameters).values)


def rate(samples, taken):
    return f"{samples.size / taken / 1e6:.3g}"


def against_baselines(samples):
    def row(work, target, operator, baseline, traces, dt, **parameters):
        ours = seconds(operator, sc.from_numpy(traces, dt), **parameters)
        # An inline at a time, which is the baseline's quickest way and bounds its memory.
        theirs = best_time(lambda: [baseline(inline, dt / 1000) for inline in traces])
        return work, rate(traces, theirs), rate(traces, ours), f"{theirs / ours:.1f}x", target

    three = partial(baselines.voices, frequencies=(20, 30, 40))
    few = samples[:12]
    rows = [row("voices at 20, 30 and 40 Hz", "2x", sc.voices, three, samples, 4)]
    for dt in (4, 2, 1):
        work = f"attenuation, {dt} ms data"
        rows.append(row(work, "8x", sc.attenuation, baselines.attenuation, few, dt))
    header = ["work", "NumPy and SciPy", "seiscube", "ratio", "target"]
    report("Time-frequency on one core, in million samples a second", header, rows)


def the_rest(samples):
    cube = sc.from_numpy(samples, 4)
    cases = [
        ("voices, STFT", sc.voices, {"method": "stft"}),
        ("rgb, k = 0.25", sc.rgb, {"k": 0.25}),
        ("shadow", sc.shadow, {}),
        ("wigner at 20, 30 and 40 Hz", sc.wigner, {"frequencies": (20, 30, 40)}),
        ("centroid_frequency", sc.centroid_frequency, {}),
        ("peak_frequency", sc.peak_frequency, {}),
        ("envelope", sc.envelope, {}),
        ("instantaneous_frequency", sc.instantaneous_frequency, {}),
        ("rms", sc.rms, {}),
    ]
    rows = [(name, rate(samples, seconds(op, cube, **given))) for name, op, given in cases]
    report("Other operators on one core", ["work", "million samples a second"], rows)


def store_to_store():
    source, rows = noisy_store(), []
    cases = [
        ("3 voices", "voices"),
        ("40 voices", "voices", "--frequencies", *range(4, 84, 2)),
        ("attenuation", "attenuation"),
    ]
    for work, command, *options in cases:
        try:
            run = seiscube(command, source, fresh("spectral.zarr"), *options)
        finally:
            fresh("spectral.zarr")  # 40 voices take 35 GB
        rows.append((work, f"{run.seconds:.1f}", f"{run.peak_bytes / 1e9:.2f}", 1.5))
    header = ["work", "seconds", "peak memory, GB", "target, GB"]
    report("A 1 GB survey from store to store, on all cores", header, rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # at 1 ms the same samples lie above fmax
    noisy = np.asarray(noisy_survey((160, 128, 1000)).amplitude)
    with one_core():
        against_baselines(noisy)
        the_rest(noisy[:48])
    if "--quick" not in sys.argv:
        store_to_store()
