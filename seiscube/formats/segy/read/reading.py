"""SEG-Y files as a lazy survey."""

import hashlib
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask import delayed

from seiscube import files, provenance, survey
from seiscube._version import __version__
from seiscube.engine import chunking, lazy_arrays, tiles
from seiscube.engine.chunking import Box
from seiscube.errors import warn
from seiscube.formats.segy.detect.inspection import Inspection, inspect, return_freed_memory
from seiscube.formats.segy.detect.positions.plausibility import scalar_word
from seiscube.formats.segy.detect.several_files import Paths
from seiscube.formats.segy.detect.trace_index import Grid
from seiscube.formats.segy.detect.vertical_axis import Sampling
from seiscube.formats.segy.findings import counted
from seiscube.formats.segy.joined import Joined
from seiscube.formats.segy.read.box_reader import CHECKS, NOT_FINITE, OUT_OF_RANGE, TileReader
from seiscube.formats.segy.words import FILE_HEADER_SIZE, TEXT_SIZE

# Dropped duplicates and the samples of dead traces are kept for original=True, up to this size.
_MOST_SPARE = 200 * 10**6
_HEADERS = {
    "trace_header": "Raw trace header",
    "trace_number": "Position in the file, from 0",
    "trace_check": "Checksum, samples not finite, samples beyond float32",
    "trace_shift": "Samples of padding above the trace",
    "text_header": "Raw text header",
    "binary_header": "Raw binary header",
    "extended_text_header": "Raw extended text headers",
    "file_trailer": "Raw bytes after the last trace",
    "spare_traces": "Raw traces that the survey does not hold",
    "spare_numbers": "Positions of the spare traces in the file, from 0",
}


def _totals(blocks: dict[str, np.ndarray]) -> np.ndarray:
    return blocks["check"].reshape(-1, len(CHECKS)).sum(axis=0, dtype=np.int64)


def warn_of_odd_samples(check: xr.DataArray) -> None:
    variables = {"check": check.variable}
    # A few bytes a trace, so tiles of the usual size would cost more to plan than to read.
    sizes = {dim: check.sizes[dim] for dim in survey.trace_dims(check.dims)}
    boxes = chunking.boxes(chunking.whole(sizes), chunking.map_chunk_shape(sizes))
    sums = tiles.map_tiles(variables, boxes, lambda _: _totals)
    totals = np.sum([some for _, some in sums], axis=0)
    if count := int(totals[OUT_OF_RANGE]):
        warn(
            f"Beyond the range of float32: {counted(count, 'sample')}. Those too large are stored "
            "as infinity, and those too small as 0. If there are many, check sample_format."
        )
    if count := int(totals[NOT_FINITE]):
        warn(
            f"NaN or infinite: {counted(count, 'sample')} of live traces. They are stored as they "
            "are, and operators count them as 0."
        )


def open(path: Paths, **options: Any) -> xr.Dataset:
    """A file, or a list of them, as a lazy survey. Only the trace headers are read now."""
    found = inspect(path, options)
    for doubt in found.traces.findings.doubts:
        warn(f"{found.traces.name}: {doubt}")
    data = as_dataset(found)
    del found
    return_freed_memory()
    return data


def as_dataset(found: Inspection) -> xr.Dataset:
    traces, grid, sampling = found.traces, found.grid, found.sampling
    structure, options = traces.structure, traces.options.options()
    paths, dims = structure.paths, tuple(grid.axes)
    identity = repr((paths, [*map(files.identity, paths)], sorted(options.items()), __version__))
    token = hashlib.sha256(identity.encode()).hexdigest()[:32]
    lazy = lazy_arrays.lazy_variables(
        _Planner(structure, grid, sampling, found.is_weighted),
        sizes=dict(zip(dims, grid.live.shape, strict=True))
        | {sampling.domain: sampling.samples}
        | {"header_byte": structure.header_size, "check": len(CHECKS)},
        outputs={
            "amplitude": ((*dims, sampling.domain), np.float32),
            "trace_header": ((*dims, "header_byte"), np.uint8),
            "trace_check": ((*dims, "check"), np.uint32),
        },
        token=f"segy-{token}",
        path=paths[0],
        other_paths=paths[1:],
        workspace=0.2,
    )

    data = survey.assemble(lazy.pop("amplitude"), (*dims, sampling.domain), _coords(found))
    headers = lazy | {"trace_number": xr.Variable(dims, grid.numbers)}
    for name, variable in (headers | _file_parts(found, token)).items():
        variable.attrs = {"long_name": _HEADERS[name], "units": "1", "role": "header"}
        data.coords[name] = variable
    data.variables["trace_header"].attrs["segy"] = _storage(found)
    origin = paths if structure.are_several else paths[0]
    for name in ("amplitude", *survey.headers(data)):
        provenance.stamp(data.variables[name], "convert", options, origin)
    if held := found.contents:
        attrs = data.variables["amplitude"].attrs
        attrs |= {"long_name": held.long_name, "units": held.units}
        attrs["provenance"]["kind"] = held.kind
    if crs := found.crs:
        # On the coordinates too, since only they go along with an operator's result.
        for attrs in (data.attrs, data.variables["cdp_x"].attrs, data.variables["cdp_y"].attrs):
            attrs["crs"] = crs
    return data


def _coords(found: Inspection) -> dict[str, Any]:
    dims, sampling, positions = tuple(found.grid.axes), found.sampling, found.positions
    vertical: dict[str, Any] = {"units": found.vertical_unit}
    if sampling.samples == 1:
        vertical["sample_interval"] = sampling.dt
    coords: dict[str, Any] = dict(found.grid.axes)
    coords[sampling.domain] = (sampling.domain, sampling.axis, vertical)
    coords["trace_mask"] = (dims, found.grid.live)
    for name, values in found.coordinates.items():
        units = positions.length_unit if name == "offset" else positions.position_unit
        coords[name] = (dims, values, {"units": units})
    return coords


def _storage(found: Inspection) -> dict[str, Any]:
    """How the file stored things: what an export needs to make sense of the raw bytes."""
    structure, keys = found.traces.structure, found.layout.keys
    used = dict(zip(found.layout.dims, keys.words, strict=True)) if keys else {}
    used |= found.positions.words | {"scalar": scalar_word(found.traces)}
    return {
        "file_format": "su" if structure.first.is_su else "segy",
        "byte_order": structure.first.byte_order,
        "sample_format": structure.format.name,
        "samples": structure.samples,
        "traces": structure.traces,
        "size": structure.size,
        "files": len(structure.parts),
        "weighted": found.is_weighted,
        "dms": found.positions.are_dms,
        "junk_headers": found.traces.are_junk,
        "coordinate_scalar": found.positions.scalar,
        "words": {name: str(word) for name, word in used.items()},
    }


def _file_parts(found: Inspection, token: str) -> dict[str, xr.Variable]:
    """Whatever else it takes to give the file back."""
    structure, grid = found.traces.structure, found.grid
    first, source = structure.first, structure.first.source
    head = source.read(0, first.start)
    pieces = {
        "text_header": ("text_byte", head[:TEXT_SIZE]),
        "binary_header": ("binary_byte", head[TEXT_SIZE:FILE_HEADER_SIZE]),
        "extended_text_header": ("extended_byte", head[FILE_HEADER_SIZE:]),
        "file_trailer": ("trailer_byte", source.read(first.end, _MOST_SPARE)),
    }
    parts = {
        name: xr.Variable(dim, np.frombuffer(raw, np.uint8).copy())
        for name, (dim, raw) in pieces.items()
        if raw
    }
    if (shifts := found.sampling.shifts) is not None:
        parts["trace_shift"] = xr.Variable(tuple(grid.axes), shifts[grid.numbers])
    if structure.are_several:  # which cannot be given back
        return parts

    is_spare = np.ones(structure.traces, bool)
    is_spare[grid.numbers[grid.numbers >= 0]] = False
    is_spare[grid.numbers.flat[grid.repeats[0]]] = True
    filled_dead = found.traces.headers.filled_dead
    is_spare[filled_dead[~found.traces.live[filled_dead]]] = True
    spare = np.flatnonzero(is_spare)
    if 0 < spare.size * structure.record <= _MOST_SPARE:
        read = delayed(_read_records, name=f"spare-{token}", pure=True)(structure, spare)
        raw = da.from_delayed(read, (spare.size, structure.record), meta=np.empty((0, 0), np.uint8))
        parts["spare_traces"] = xr.Variable(("spare_trace", "trace_byte"), raw)
        parts["spare_numbers"] = xr.Variable("spare_trace", spare)
    return parts


def _read_records(structure: Joined, numbers: np.ndarray) -> np.ndarray:
    return np.concatenate([records.copy() for _, records in structure.records(numbers)])


@dataclass(frozen=True)
class _Planner:
    """Cuts the index, on the driver, so that each task is sent only its own part."""

    structure: Joined
    grid: Grid
    sampling: Sampling
    is_weighted: bool

    def __call__(self, box: Box, wanted: frozenset[str]) -> TileReader:
        region = tuple(box[dim] for dim in self.grid.axes)
        numbers, shifts = self.grid.numbers[region].copy(), self.sampling.shifts
        last = {"amplitude": self.sampling.domain, "trace_header": "header_byte"}
        repeats = self._repeats(region, numbers.shape)
        return TileReader(
            self.structure.holding(np.concatenate([numbers.ravel(), repeats[1]])),
            numbers,
            self.grid.live[region].copy(),
            None if shifts is None else shifts[numbers],
            repeats,
            self.sampling.samples,
            self.is_weighted,
            {name: box.get(last.get(name, "check"), slice(None)) for name in wanted},
        )

    def _repeats(self, region: tuple[slice, ...], shape: tuple[int, ...]) -> np.ndarray:
        cells, numbers = self.grid.repeats
        places = np.array(np.unravel_index(cells, self.grid.numbers.shape))
        places -= np.array([part.start for part in region])[:, None]
        inside = ((places >= 0) & (places < np.array(shape)[:, None])).all(axis=0)
        numbers, shifts = numbers[inside], self.sampling.shifts
        cells = np.ravel_multi_index(tuple(places[:, inside]), shape)
        return np.stack([cells, numbers, 0 * numbers if shifts is None else shifts[numbers]])
