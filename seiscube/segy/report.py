"""What a file holds and how it will be read, with the evidence."""

import math
import os
import textwrap
from copy import deepcopy
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from seiscube import files
from seiscube.errors import printable
from seiscube.segy import formats, words
from seiscube.segy.findings import counted
from seiscube.segy.grid import fit_grid
from seiscube.segy.inspection import Inspection, inspect
from seiscube.segy.structure import spread
from seiscube.segy.traces import Traces
from seiscube.segy.words import FILE_HEADER_SIZE, HEADER_SIZE, TEXT_SIZE, Word
from seiscube.units import size_text

if TYPE_CHECKING:
    import xarray as xr

_SAMPLED_BYTES = 2**24
_LABEL = 12


@dataclass(frozen=True, repr=False)
class Scan:
    """What ``scan`` found. ``print`` shows it, and ``to_dict`` gives it as JSON's types.

    ``traces`` counts those in the file, ``dt`` and ``t0`` are in ``vertical_unit``, and ``recipe``
    holds the options that read the file in just this way. docs/segy.md lists the other fields.
    """

    path: str
    size: int
    file_format: str
    revision: str | None
    byte_order: str
    sample_format: str
    layout: str
    axes: dict[str, dict[str, int | None]]
    traces: int
    live_traces: int
    fill: float
    samples: int
    dt: float
    t0: float
    domain: str
    vertical_unit: str
    length_unit: str
    position_unit: str
    crs: str | None
    offsets: list[float] | None
    corners: list[dict[str, float]]
    bin_size: dict[str, float]
    azimuth: float | None
    amplitude: dict[str, float | None]
    disk_needed: int
    header_words: list[dict[str, Any]]
    text_header: list[str]
    evidence: list[str]
    doubts: list[str]
    recipe: dict[str, Any]
    _fold: tuple[np.ndarray, list[tuple[str, np.ndarray]]] = field(compare=False)

    @property
    def fold(self) -> "xr.DataArray":
        """The number of live traces in each cell or gather."""
        import xarray as xr

        return xr.DataArray(*self._fold, name="fold", attrs={"long_name": "Fold", "units": "1"})

    def to_dict(self) -> dict[str, Any]:
        return {name: deepcopy(value) for name, value in vars(self).items() if name != "_fold"}

    def write_recipe(self, path: files.PathLike, *, overwrite: bool = False) -> None:
        """Write the conclusions as a TOML recipe, to edit and give to ``convert``."""
        import tomli_w

        files.check_output(path, overwrite=overwrite, inputs=[self.path])
        notes = [
            f"How seiscube reads {os.path.basename(self.path)}. Delete a line to have it detected."
        ]
        notes += [f"Doubt: {doubt}" for doubt in self.doubts]
        comments = [f"# {line}\n" for note in notes for line in textwrap.wrap(printable(note), 96)]
        with files.replacing(path) as temporary:
            temporary.write_text("".join(comments) + tomli_w.dumps(self.recipe), encoding="utf-8")

    def __repr__(self) -> str:
        lines = [self.path]
        lines += [f"  {label:<{_LABEL}}{value}" for label, value in self._facts()]
        sections = {
            "Text header": [line for line in self.text_header if len(line.strip()) > 3],
            "Trace header words that vary": [
                f"{word['byte']!s:<{_LABEL}}{word['name']:<28}{word['min']:.10g} to {word['max']:.10g}"
                for word in self.header_words
            ],
            "Evidence": _bullets(self.evidence),
            "Doubts": _bullets(self.doubts) or ["None."],
        }
        for title, body in sections.items():
            lines += ["", title, *(f"  {line}" for line in body)] if body else []
        return printable("\n".join(lines))

    def _facts(self) -> list[tuple[str, str]]:
        kind = "Seismic Unix" if self.file_format == "su" else f"SEG-Y revision {self.revision}"
        form = formats.FORMATS[self.sample_format].description
        facts = [
            ("file", f"{kind}, {self.byte_order}-endian, {form}s, {size_text(self.size)}"),
            ("layout", self.layout),
        ]
        for dim, axis in self.axes.items():
            step = f" by {axis['step']}" if axis["step"] else ""
            span = f"{axis['first']} to {axis['last']}{step} ({axis['size']:,})"
            facts.append((dim, f"up to {axis['size']:,} in a gather" if dim == "trace" else span))
        last, unit = self.t0 + self.dt * (self.samples - 1), self.vertical_unit
        facts += [
            (self.domain, f"{self.t0:g} to {last:g} {unit} by {self.dt:g} ({self.samples:,})"),
            (
                "traces",
                f"{self.traces:,} in the file, {self.live_traces:,} live; fill {self.fill:.1%}",
            ),
        ]
        if self.offsets:
            facts.append(("offset", "{:g} to {:g} ".format(*self.offsets) + self.length_unit))
        if self.bin_size:
            sizes = ", ".join(f"{size:.4g} between {dim}s" for dim, size in self.bin_size.items())
            facts.append(("bin size", f"{sizes} ({self.position_unit})"))
        if self.azimuth is not None:
            facts.append(
                ("azimuth", f"{self.azimuth:.1f} degrees from grid north, along an inline")
            )
        for index, corner in enumerate(self.corners):
            place = ", ".join(f"{dim} {corner[dim]:.0f}" for dim in corner if dim not in ("x", "y"))
            point = f"X {corner['x']:.10g}, Y {corner['y']:.10g}"
            facts.append(("" if index else "corners", f"{place}: {point}"))
        facts += [("crs", self.crs)] if self.crs else []
        facts += [
            ("amplitude", self._amplitudes()),
            ("disk", f"the store needs up to {size_text(self.disk_needed)}"),
        ]
        return facts

    def _amplitudes(self) -> str:
        found = self.amplitude
        where = f"in {counted(int(found['traces'] or 0), 'trace')}"
        if found["min"] is None:
            return f"nothing finite {where}"
        return f"{found['min']:.5g} to {found['max']:.5g}, rms {found['rms']:.5g}, {where}"


def _bullets(sentences: list[str]) -> list[str]:
    wrap = textwrap.TextWrapper(96, "- ", "  ", break_on_hyphens=False, break_long_words=False).wrap
    return [line for sentence in sentences for line in wrap(sentence)]


def scan(path: files.PathLike, *, recipe: files.PathLike | None = None, **overrides: Any) -> Scan:
    """Find what a SEG-Y or Seismic Unix file holds, and how ``convert`` will read it.

    Every trace header is read, and the samples of traces from all through the file.

    Parameters
    ----------
    path
        The file, on a disk or at ``s3://``, ``gs://`` or ``az://``.
    recipe, **overrides
        As for ``convert``.

    Returns
    -------
    Scan
        The layout, ranges, sampling and positions, with the evidence for them and each doubt.
    """
    found = inspect(path, {"recipe": recipe, **overrides})
    traces, grid, sampling = found.traces, found.grid, found.sampling
    structure, live = traces.structure, int(grid.live.sum())
    offsets = found.coordinates.get("offset", np.empty(0))
    offsets = offsets[np.isfinite(offsets)]
    bin_size, azimuth = _bins(found)
    trace_bytes = 4 * sampling.samples + structure.header_size
    return Scan(
        path=structure.source.path,
        size=structure.source.size,
        file_format="su" if structure.is_su else "segy",
        revision=None if structure.is_su else _revision(traces),
        byte_order=structure.byte_order,
        sample_format=structure.format.name,
        layout=found.layout.kind,
        axes={dim: _axis(values) for dim, values in grid.axes.items()},
        traces=structure.traces,
        live_traces=live,
        fill=live / grid.live.size,
        samples=sampling.samples,
        dt=sampling.dt,
        t0=sampling.t0,
        domain=sampling.domain,
        vertical_unit=found.vertical_unit,
        length_unit=found.positions.length_unit,
        position_unit=found.positions.position_unit,
        crs=traces.options.crs,
        offsets=[float(offsets.min()), float(offsets.max())] if offsets.size else None,
        corners=_corners(found),
        bin_size=bin_size,
        azimuth=azimuth,
        amplitude=_amplitude(traces),
        disk_needed=live * trace_bytes + grid.live.size * (17 + 8 * len(found.coordinates)),
        header_words=_varying_words(traces),
        text_header=traces.text,
        evidence=traces.findings.evidence,
        doubts=traces.findings.doubts,
        recipe=_recipe(found),
        _fold=(_fold(found), [(dim, grid.axes[dim]) for dim in found.layout.dims]),
    )


def _revision(traces: Traces) -> str:
    major, minor = traces.head[3500:3502]
    if traces.structure.order == "<" and (major, minor) == (0, 1):  # turned round as one word
        major, minor = minor, major
    return f"{major}.{minor}" if minor else str(major)


def _axis(values: np.ndarray) -> dict[str, int | None]:
    steps = np.unique(np.diff(values))
    step = int(steps[0]) if steps.size == 1 else None
    return {"first": int(values[0]), "last": int(values[-1]), "step": step, "size": len(values)}


def _map(found: Inspection) -> tuple[np.ndarray, np.ndarray]:
    """One position for each cell or gather."""
    prefix = (
        "source" if found.layout.dims == ("shot",) and "source_x" in found.coordinates else "cdp"
    )
    x, y = (found.coordinates[f"{prefix}_{axis}"] for axis in "xy")
    return (x[..., 0], y[..., 0]) if found.layout.kind == "gathers" else (x, y)


def _corners(found: Inspection) -> list[dict[str, float]]:
    x, y = _map(found)
    corners = []
    for index in [(0,), (-1,)] if x.ndim == 1 else [(0, 0), (0, -1), (-1, -1), (-1, 0)]:
        place = {
            d: found.grid.axes[d][i].item() for d, i in zip(found.layout.dims, index, strict=True)
        }
        corner = place | {"x": round(float(x[index]), 6), "y": round(float(y[index]), 6)}
        if np.isfinite(x[index] + y[index]) and corner not in corners:
            corners.append(corner)
    return corners


def _bins(found: Inspection) -> tuple[dict[str, float], float | None]:
    x, y = _map(found)
    if x.ndim == 1:
        steps = np.hypot(np.diff(x), np.diff(y))
        steps = steps[np.isfinite(steps)]
        return ({found.layout.dims[0]: float(np.median(steps))} if steps.size else {}), None
    if not (fit := fit_grid(x, y, np.isfinite(x + y))):
        return {}, None
    sides = fit[0][1:]
    sizes = dict(zip(found.layout.dims, np.hypot(*sides.T).round(6).tolist(), strict=True))
    return sizes, round(math.degrees(math.atan2(*sides[1])), 4) % 360


def _amplitude(traces: Traces) -> dict[str, float | None]:
    structure = traces.structure
    live = np.flatnonzero(traces.live)
    numbers = live[spread(len(live), min(max(_SAMPLED_BYTES // structure.record, 1), 2000))]
    values = np.empty((len(numbers), structure.samples), np.float32)
    for part, records in structure.records(numbers):
        raw = records[:, structure.header_size :]
        formats.decode(raw, structure.format, structure.order, values[part])
    finite = values[np.isfinite(values)].astype(np.float64)
    found: dict[str, float | None] = {
        "traces": len(numbers),
        "not_finite": values.size - finite.size,
    }
    looked = f"the {counted(len(numbers), 'trace')} looked at"
    if finite.size < values.size:
        count = counted(values.size - finite.size, "sample")
        traces.findings.doubts.append(f"NaN, infinite or beyond float32: {count} of {looked}.")
    if not finite.size:
        return found | dict.fromkeys(("min", "max", "rms"))
    if not finite.any():
        traces.findings.doubts.append(f"Every sample of {looked} is zero.")
    rms = float(np.sqrt(np.mean(finite**2)))
    return found | {"min": float(finite.min()), "max": float(finite.max()), "rms": rms}


def _varying_words(traces: Traces) -> list[dict[str, Any]]:
    from segyio.tracefield import keys

    names = {byte: name for name, byte in keys.items()}
    starts = [*sorted(names), HEADER_SIZE + 1]
    found = []
    for byte, following in zip(starts, starts[1:], strict=False):
        word = Word(byte, f"int{8 * (following - byte)}")
        if np.ptp(traces.headers.sampled_values(word)):
            values = traces.headers.values(word)
            low, high = values.min().item(), values.max().item()
            found.append({"byte": _spelling(word), "name": names[byte], "min": low, "max": high})
    return found


def _spelling(word: Word) -> int | str:
    return word.byte if word.type == "int32" else str(word)


def _recipe(found: Inspection) -> dict[str, Any]:
    structure, layout, sampling = found.traces.structure, found.layout, found.sampling
    recipe: dict[str, Any] = {"layout": layout.kind}
    if layout.kind == "gathers":
        recipe["gather_by"] = layout.dims[0] if len(layout.dims) == 1 else "bin"
    used = dict(zip(layout.dims, layout.keys.words, strict=True)) if layout.keys else {}
    for name, word in (used | found.positions.words).items():
        recipe[f"{name.replace('cdp_', '')}_byte"] = _spelling(word)
    if found.positions.scalar is not None:
        recipe["coordinate_scalar"] = found.positions.scalar
    if found.positions.position_unit in ("m", "ft"):
        recipe["length_unit"] = found.positions.length_unit
    recipe |= {"domain": sampling.domain, "dt": sampling.dt}
    if sampling.shifts is None:
        recipe["t0"] = sampling.t0
    recipe |= {
        "file_format": "su" if structure.is_su else "segy",
        "byte_order": structure.byte_order,
        "sample_format": structure.format.name,
        "samples": structure.samples,
    }
    extended, rest = divmod(structure.start - FILE_HEADER_SIZE, TEXT_SIZE)
    if extended > 0 and not rest:
        recipe["extended_headers"] = extended
    if extra := structure.header_size // words.HEADER_SIZE - 1:
        recipe["extra_trace_headers"] = extra
    return recipe | {k: v for k, v in found.traces.options.options().items() if k not in recipe}


def _fold(found: Inspection) -> np.ndarray:
    fold = found.grid.live.astype(np.int32)
    if found.layout.kind == "gathers":
        return fold.sum(axis=-1, dtype=np.int32)
    np.add.at(fold.reshape(-1), found.grid.repeats[0], 1)
    return fold
