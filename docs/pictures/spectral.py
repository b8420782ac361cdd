"""The pictures of the time-frequency and complex-trace pages."""

import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import seiscube as sc


def panels(rows, columns, size):
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns).ravel()


def keep(figure, path):
    """A palette of 256 colours makes the file a third of the size."""
    full = io.BytesIO()
    figure.savefig(full, dpi=90)
    Image.open(full).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path)


def channel(folder):
    cube = sc.synthetic.branching_channel()
    time, voices = cube.attrs["target_time"], sc.voices(cube, frequencies=(20, 40))
    figure, axes = panels(2, 2, (11, 7.6))
    sc.plot(cube.thickness, ax=axes[0], title="The model")
    sc.plot(sc.rgb(cube), time=time, ax=axes[1], title="rgb")
    for ax, frequency in zip(axes[2:], (20, 40), strict=True):
        sc.plot(voices, time=time, frequency=frequency, ax=ax, title=f"voices, {frequency} Hz")
    keep(figure, folder / "channel.png")


def lens(folder):
    cube = sc.synthetic.absorbing_lens()
    figure, axes = panels(2, 3, (12.5, 7.2))
    sc.plot(cube, inline=30, ax=axes[0], title="The model")
    operators = (sc.shadow, sc.attenuation)
    for ax, operator in zip(axes[1:], operators, strict=False):
        sc.plot(operator(cube), inline=30, ax=ax, title=operator.name)
    for ax, operator in zip(axes[3:], (sc.centroid_frequency, *operators), strict=True):
        below = operator(cube).sel(time=slice(600, 1000)).mean("time", keep_attrs=True)
        sc.plot(below, ax=ax, title=f"{operator.name}, 600-1000 ms")
    keep(figure, folder / "lens.png")


def atoms(folder):
    trace = sc.synthetic.morlet_atoms()
    figure, axes = panels(1, 3, (12.5, 4))
    for ax, kind in zip(axes, ("wvd", "pwvd", "spwvd"), strict=True):
        sc.plot(sc.wigner(trace, kind=kind), cdp=0, ax=ax, title=kind)
    keep(figure, folder / "wigner.png")


def complex_trace(folder):
    cube = sc.synthetic.absorbing_lens((3, 120, 200), noise=0.002)
    figure, axes = panels(2, 2, (11, 7.2))
    sc.plot(cube, inline=1, ax=axes[0], title="The model")
    operators = (sc.envelope, sc.instantaneous_phase, sc.instantaneous_frequency)
    for ax, operator in zip(axes[1:], operators, strict=True):
        sc.plot(operator(cube), inline=1, ax=ax, title=operator.name)
    keep(figure, folder / "complex-trace.png")


def draw(folder: Path) -> None:
    for picture in (channel, lens, atoms, complex_trace):
        picture(folder)
