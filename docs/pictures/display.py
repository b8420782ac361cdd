"""The pictures of pictures.md and horizons.md."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import seiscube as sc


def _save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=80)
    Image.open(path).convert("RGB").quantize(256, kmeans=20).save(path, optimize=True)


def draw(folder: Path) -> None:
    survey = sc.synthetic.faulted_survey()
    survey["amplitude"] = survey.amplitude.where(
        np.hypot(survey.inline - 20, survey.crossline - 60) > 6
    )
    survey.coords["trace_mask"] = survey.amplitude.notnull().any("time").variable
    faults, channel = sc.lse(survey, dip="auto"), sc.synthetic.branching_channel()
    shot = sc.synthetic.ground_roll_shot().isel(trace=slice(None, None, 3))

    figure = Figure(figsize=(14, 8), layout="constrained")
    axes = figure.subplots(2, 3).ravel()
    sc.plot(survey, inline=20, ax=axes[0], title="An inline with dead traces")
    sc.plot(faults, time=500, contrast=True, ax=axes[1], title="contrast=True")
    sc.plot(faults, inline=50, over=survey, ax=axes[2], title="over=survey")
    sc.plot(sc.rgb(channel), time=channel.target_time, ax=axes[3], title="An RGB blend")
    sc.plot(shot, style="wiggle", ax=axes[4], title='style="wiggle"')
    sc.plot(sc.wigner(sc.synthetic.morlet_atoms()), ax=axes[5], title="One trace's plane")
    _save(figure, folder / "plot.png")

    # The flat channel is tilted, so that no time slice follows it.
    tilt = (channel.crossline - channel.crossline.mean()).round() // 3
    tilted = channel.copy(deep=True)
    for column, samples in enumerate(tilt.values.astype(int)):
        traces = tilted.amplitude.values[:, column]
        traces[:] = np.roll(traces, samples, axis=-1)
    top = channel.target_time + channel.time.diff("time")[0].item() * tilt
    blend = sc.rgb(tilted)
    figure = Figure(figsize=(14, 4), layout="constrained")
    axes = figure.subplots(1, 3)
    sc.plot(tilted, horizon=top, ax=axes[0])
    sc.plot(blend, time=channel.target_time, ax=axes[1])
    sc.plot(sc.along_horizon(blend, horizon=top), ax=axes[2], title="Along the horizon")
    _save(figure, folder / "horizon.png")
