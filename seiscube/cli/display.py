"""The command that draws a picture."""

import itertools
import os
import re
from pathlib import PurePath
from typing import Annotated, Any, Literal

from cyclopts import Group, Parameter

from seiscube.cli.formats import Reading, load
from seiscube.cli.horizons import HorizonReading, horizon_from
from seiscube.cli.options import wrote
from seiscube.errors import SeiscubeError

_SLICE = Parameter(group=Group("The slice", sort_key=0))
_SPECTRA = Parameter(group=Group("Spectra", sort_key=1))
_LOOK = Parameter(group=Group("The look", sort_key=1))
# A list, so that a range, which other commands take here, is not mistaken for the paths.
_Number = Annotated[list[str] | None, _SLICE, Parameter(consume_multiple=1, metavar="NUMBER")]
_Points = Annotated[list[str] | None, _SLICE, Parameter(consume_multiple=1, metavar="IL,XL IL,XL")]
_LONGEST_SUBJECT = 60


def _load(path: str, reading: Reading | None, *, only_if_segy: bool = False) -> Any:
    from seiscube.formats import inputs

    return load(path, None if only_if_segy and inputs.is_store(path) else reading)


def plot(
    input: str,
    /,
    output: Annotated[str | None, Parameter(alias="-o")] = None,
    *,
    overwrite: bool = False,
    variable: str | None = None,
    inline: _Number = None,
    crossline: _Number = None,
    time: _Number = None,
    depth: _Number = None,
    shot: _Number = None,
    cdp: _Number = None,
    trace: _Number = None,
    frequency: _Number = None,
    fraction: _Number = None,
    path: _Points = None,
    span: Annotated[tuple[float, float] | None, _SLICE] = None,
    before: str | None = None,
    over: str | None = None,
    horizon: list[str] | None = None,
    spectrum: Annotated[bool, _SPECTRA] = False,
    fk: Annotated[bool, _SPECTRA] = False,
    fmax: Annotated[float | None, _SPECTRA] = None,
    velocity: Annotated[list[float] | None, _SPECTRA, Parameter(consume_multiple=1)] = None,
    spacing: Annotated[float | None, _SPECTRA] = None,
    style: Annotated[Literal["density", "wiggle"], _LOOK] = "density",
    coordinates: Annotated[Literal["grid", "map"], _LOOK] = "grid",
    contrast: Annotated[bool, _LOOK] = False,
    agc_ms: Annotated[float | None, _LOOK] = None,
    cmap: Annotated[str | None, _LOOK] = None,
    clip: Annotated[float, _LOOK] = 99,
    limits: Annotated[tuple[float, float] | None, _LOOK] = None,
    title: Annotated[str | None, _LOOK] = None,
    horizon_reading: HorizonReading | None = None,
    reading: Reading | None = None,
) -> None:
    """Draw a slice, a gather, a horizon map, a time-frequency plane or a spectrum.

    Axes that are not named are cut in the middle until two are left, so with no options it draws
    the middle inline or gather.

    Parameters
    ----------
    input
        A store, a file in any format that convert reads, or a horizon file.
    output
        The picture: a .png, .pdf, .svg or .jpg. The default is the input's name with .png, in
        the current folder; if that is taken, the slice is added to the name.
    overwrite
        Replace the picture if it exists.
    variable
        Which variable to draw, when there are several.
    inline
        An inline number.
    crossline
        A crossline number.
    time
        A time in ms.
    depth
        A depth.
    shot
        A shot number.
    cdp
        A CDP number.
    trace
        A trace within each gather.
    frequency
        A frequency in Hz. Name one trace instead to see its time-frequency plane.
    fraction
        One of the proportional slices of a map.
    path
        Points of inline,crossline, as in --path 310,450 380,600 450,790. Draws the section through
        them, or on a time slice or a map, the path itself.
    span
        Show only the times (or depths) between these two.
    before
        The input of a filter. Draws before, after and what was removed, on one scale.
    over
        A survey to draw in grey under the input, or a blend to draw in colour. Either of the two
        may be a horizon map.
    horizon
        A horizon file to draw on the slice. Repeat it for several.
    spectrum
        Draw the mean amplitude spectrum of the survey, or of the slice that is named.
    fk
        Draw the f-k spectrum of the gather or section, with lines of equal apparent velocity.
    fmax
        The highest frequency to show.
    velocity
        One or more velocities in m/s, to draw on the f-k spectrum in place of the usual lines.
    spacing
        The distance between traces in m, for the f-k spectrum, in place of offsets or positions.
    style
        Colours, or traces with their peaks filled.
    coordinates
        Draw a time slice or a map by line numbers, or by X and Y.
    contrast
        Show (2·LSE)², the published contrast for faults.
    agc_ms
        Balance the traces over a window of this length, for the picture only.
    cmap
        A matplotlib colour map. The default suits the quantity.
    clip
        The percentile at which the colours saturate.
    limits
        The values at the two ends of the colour scale. For spectra, in dB.
    title
        The default says where the slice was cut.
    """
    from seiscube.display import pictures
    from seiscube.formats import inputs

    named = {"inline": inline, "crossline": crossline, "shot": shot, "cdp": cdp, "trace": trace}
    named |= {"time": time, "depth": depth, "frequency": frequency, "fraction": fraction}
    numbers = {dim: _one_number(dim, words) for dim, words in named.items() if words}
    points = _points(path) if path else None
    if _is_horizon_file(input):
        from seiscube.horizons.placing import as_horizon

        data = as_horizon(horizon_from(input, horizon_reading))
    else:
        has_segy = any(path and not inputs.is_store(path) for path in (before, over))
        data = _load(input, reading, only_if_segy=has_segy)
    stem = PurePath(os.path.abspath(input)).stem
    if not output and (overwrite or not os.path.lexists(f"{stem}.png")):
        output = f"{stem}.png"
    figure = pictures.plot(
        data,
        **numbers,
        path=points,
        variable=variable,
        span=span,
        before=before and _load(before, reading, only_if_segy=True),
        over=over and _load(over, reading, only_if_segy=True),
        horizon=[horizon_from(text, horizon_reading) for text in horizon or ()],
        spectrum=spectrum,
        fk=fk,
        fmax=fmax,
        velocity=velocity,
        spacing=spacing,
        style=style,
        coordinates=coordinates,
        contrast=contrast,
        agc_ms=agc_ms,
        cmap=cmap,
        clip=clip,
        limits=limits,
        title=title,
        output=output or None,
        overwrite=overwrite,
    )
    subject = str(figure.get_label())
    if not output:
        pictures.save(figure, output := _free_name(stem, subject))
    wrote(output, subject or "a picture")


def _one_number(dim: str, words: list[str]) -> Any:
    if len(words) == 1:
        return words[0]
    given = " ".join(words)
    advice = "Give one of them."
    if dim in ("time", "depth"):
        advice = f"For a section between two {dim}s, give --span {words[0]} {words[-1]}."
    raise SeiscubeError(f"--{dim} {given} is not allowed: --{dim} chooses one slice. {advice}")


def _points(words: list[str]) -> list[tuple[float, float]]:
    try:
        groups = [[float(n) for n in w.split(",") if n] for w in " ".join(words).split()]
    except ValueError:
        groups = []
    numbers = [number for group in groups for number in group]
    if len(numbers) < 4 or len(numbers) % 2 or any(len(group) > 2 for group in groups):
        raise SeiscubeError(
            f"--path {' '.join(words)} is not allowed: give two or more points of "
            "inline,crossline, as in --path 310,450 380,600."
        )
    return list(zip(numbers[::2], numbers[1::2], strict=True))


def _free_name(stem: str, subject: str) -> str:
    """Such as f3_inline_340.png, and then f3_inline_340_2.png."""
    words = re.findall(r"-?\d+(?:\.\d+)?|[^\W\d_]+", subject.lower().replace("f-k", "fk"))
    name = "_".join([stem, *words])[: len(stem) + _LONGEST_SUBJECT]
    names = itertools.chain([f"{name}.png"], (f"{name}_{n}.png" for n in itertools.count(2)))
    return next(each for each in names if not os.path.lexists(each))


def _is_horizon_file(path: str) -> bool:
    """Horizons have any ending or none, and SEG-Y is sometimes named .dat, so content decides."""
    from seiscube.files import text_files
    from seiscube.formats import inputs, outputs
    from seiscube.horizons.files.detecting import is_binary_grid

    if outputs.is_segy(path) or inputs.is_store(path):
        return False
    try:
        return is_binary_grid(path) or "\0" not in text_files.read_text(path)
    except SeiscubeError:
        return False


COMMANDS = [plot]
