"""Runs a kernel on one block: by groups of traces or by panels, and by ranges of time."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from seiscube.declaring import dead_traces
from seiscube.declaring.blocks import Block, Blocks
from seiscube.declaring.declaration import Tile
from seiscube.declaring.reach import Reach
from seiscube.engine.abandoning import crew
from seiscube.engine.blas import one_blas_thread
from seiscube.engine.chunking import boxes, length, relative, round_up, widened
from seiscube.engine.overlap import Place
from seiscube.errors import SeiscubeError

# Trace kernels get about this many values at once, so that their temporaries stay in cache.
_VALUES_IN_GROUP = 2**18
_RESULT_VALUES_IN_GROUP = 2**22
_TRACES_SIDE_BY_SIDE = 32


class Names(NamedTuple):
    """Of the blocks that follow the traces, in their order. ``second_inputs`` describes them."""

    cubes: tuple[str, ...]
    maps: tuple[str, ...]
    labels: tuple[str, ...]
    inputs: tuple[str, ...]


@dataclass
class KernelCall:
    """A block's axes are: a consumed one if any, those in ``looped``, and time."""

    kernel: Callable[..., Any]
    name: str
    trusted: bool  # not to write to its input
    takes_views: bool  # which need not be contiguous
    parameters: dict[str, Any]
    reach: Reach
    dt: float
    t0: float
    looped: tuple[str, ...]
    vertical: str
    consumes: bool
    added: int | None
    replaces_traces: bool
    names: Names
    metres_per_unit: float
    dtypes: dict[str, np.dtype]

    def __call__(self, place: Place, *blocks: np.ndarray) -> Blocks:
        block = self._gathered(place, blocks)
        keep = tuple(
            relative(place.kept[dim], place.blocks[0][dim]) if dim in place.kept else slice(0, size)
            for dim, size in zip(self.looped, block.live.shape, strict=True)
        )
        run = self._by_trace if self.reach.scope == "trace" else self._by_panel
        times = block.kept_times
        with one_blas_thread():
            if length(times) <= self.reach.longest:
                return run(block.during(times, self.reach), keep)
            results = self._empty(block.live[keep].shape, length(times))
            count = math.ceil(length(times) / self.reach.longest)
            size = round_up(math.ceil(length(times) / count), self.reach.multiples[-1])
            for part in (box["time"] for box in boxes({"time": times}, {"time": size})):
                for name, made in run(block.during(part, self.reach), keep).items():
                    results[name][..., relative(part, times)] = made
            return results

    def _gathered(self, place: Place, blocks: Sequence[np.ndarray]) -> Block:
        rest = iter(blocks[1:])
        cubes, maps, labels, inputs = ({name: next(rest) for name in each} for each in self.names)
        (traces, *others), live = dead_traces.cleaned(
            [blocks[0], *cubes.values()],
            labels.get("trace_mask"),
            self.consumes,
            place.whole_traces,
        )
        offsets = labels.get("offset")
        all_times = slice(0, traces.shape[-1])
        return Block(
            traces,
            live,
            None if offsets is None else offsets.astype(np.float64) * self.metres_per_unit,
            dict(zip(cubes, others, strict=True)) | maps,
            inputs,
            times=place.blocks[0].get(self.vertical, all_times),
            kept_times=place.kept.get(self.vertical, all_times),
            input_times=place.blocks[-1].get(self.vertical, all_times),
        )

    def _shape(self, traces: tuple[int, ...], samples: int) -> tuple[int, ...]:
        if self.added is None:
            return (*traces, samples)
        if self.replaces_traces:
            return (*traces[:-1], self.added, samples)
        return (self.added, *traces, samples)

    def _empty(self, traces: tuple[int, ...], samples: int) -> Blocks:
        shape = self._shape(traces, samples)
        return {name: np.empty(shape, dtype) for name, dtype in self.dtypes.items()}

    def _by_trace(self, block: Block, keep: tuple[slice, ...]) -> Blocks:
        samples = length(block.kept_times)
        results = self._empty(block.live.shape, samples)
        flat = block.in_a_row()
        rows = {
            name: result.reshape(self._shape(flat.live.shape, samples))
            for name, result in results.items()
        }
        for result in rows.values():
            result[..., ~flat.live, :] = np.nan
        values = flat.traces.size // flat.live.size
        for group, count in self._groups(flat.live, values, length(block.times)):
            made = self._run(flat.at((group,)), (slice(0, count),))
            for name, result in rows.items():
                result[..., group, :] = made[name]
        return results

    def _groups(self, live: np.ndarray, values: int, samples: int) -> Iterator[tuple[Any, int]]:
        size = min(
            _VALUES_IN_GROUP // values, _RESULT_VALUES_IN_GROUP // ((self.added or 1) * samples)
        )
        size = size - size % _TRACES_SIDE_BY_SIDE or size  # vector kernels waste the remainder
        alive = np.flatnonzero(live)
        for first in range(0, alive.size, max(size, 1)):
            group = alive[first : first + max(size, 1)]
            unbroken = group[-1] - group[0] + 1 == group.size
            yield (slice(group[0], group[-1] + 1) if unbroken else group), group.size

    def _by_panel(self, block: Block, keep: tuple[slice, ...]) -> Blocks:
        """One call for each cube, line or gather in the block."""
        outer = block.live.ndim - max(len(self.reach.margin), 1)
        if outer == 0:  # the usual case needs no copy of the result
            return self._panel(block, keep)
        results = self._empty(block.live[keep].shape, length(block.kept_times))
        front = (slice(None),) * (self.added is not None and not self.replaces_traces)
        for index in np.ndindex(block.live.shape[:outer]):
            made = self._panel(block.at(index), keep[outer:])
            for name, result in results.items():
                result[front + index] = made[name]
        return results

    def _panel(self, block: Block, keep: tuple[slice, ...]) -> Blocks:
        dead = ~block.live[keep]
        if dead.all():
            results = self._empty(dead.shape, length(block.kept_times))
            for result in results.values():
                result.fill(np.nan)
            return results
        if self.reach.scope == "window" and self.reach.fill == "nearest":
            source, inside, keep = dead_traces.stand_ins(block.live, keep, self.reach.margin)
            block = block.at(source, inputs_too=False)
            block = replace(block, live=block.live & inside)
        results = self._run(block, keep)
        for name, result in results.items():
            if np.may_share_memory(result, block.traces) or not result.flags.writeable:
                results[name] = result = result.copy()
            if not self.replaces_traces:
                result[..., dead, :] = np.nan
        return results

    def _tile(self, block: Block, keep: tuple[slice, ...]) -> Tile:
        widths = self.reach.input_halo[-1 - len(keep) : -1]
        inputs_at = map(widened, keep, widths, block.live.shape)
        return Tile(
            self.dt,
            self.t0 + block.times.start * self.dt,
            np.array(block.live),
            None if block.offsets is None else np.array(block.offsets, order="C"),
            keep,
            {name: np.require(each, None, ["C", "W"]) for name, each in block.inputs.items()},
            keep_times=relative(block.kept_times, block.times),
            first_sample=block.times.start,
            inputs_at=(*inputs_at, relative(block.input_times, block.times)),
        )

    def _run(self, block: Block, keep: tuple[slice, ...]) -> Blocks:
        crew().check()
        traces = block.traces
        is_usual = traces.flags.c_contiguous and traces.flags.writeable
        if not (self.trusted and (is_usual or self.takes_views)):
            traces = np.array(traces, order="C")
        others = {
            name: np.array(each, np.float32, order="C") for name, each in block.surveys.items()
        }
        arguments = self.parameters | others
        if "tile" in list(inspect.signature(self.kernel).parameters)[1:]:
            arguments["tile"] = self._tile(block, keep)
        made = self.kernel(traces, **arguments)
        made = made if isinstance(made, tuple | list) and len(made) == len(self.dtypes) else [made]
        if len(made) != len(self.dtypes):
            raise SeiscubeError(
                f"The kernel of {self.name} must return a tuple of {len(self.dtypes)} arrays: "
                f"{', '.join(self.dtypes)}."
            )
        pairs = zip(self.dtypes.items(), made, strict=True)
        return {name: self._kept(result, dtype, block, keep) for (name, dtype), result in pairs}

    def _kept(self, made: Any, dtype: np.dtype, block: Block, keep: tuple[slice, ...]) -> Any:
        """A kernel may return its halo or leave it out, sideways and in time."""
        entire = self._shape(block.live.shape, length(block.times))
        trimmed = self._shape(block.live[keep].shape, length(block.kept_times))
        shape = np.shape(made)
        if shape[:-1] not in (entire[:-1], trimmed[:-1]) or shape[-1] not in (
            entire[-1],
            trimmed[-1],
        ):
            raise SeiscubeError(
                f"The kernel of {self.name} returned shape {shape} for traces of shape "
                f"{block.traces.shape}. It must return {entire}; declare an added dimension "
                "with adds=."
            )
        if np.iscomplexobj(made) and dtype.kind != "c":
            raise SeiscubeError(
                f"The kernel of {self.name} returned complex numbers, but results are real. "
                "Return their abs() or .real, or both parts with results=."
            )
        traces = () if shape[:-1] == trimmed[:-1] else keep
        times = slice(None) if shape[-1] == trimmed[-1] else relative(block.kept_times, block.times)
        index: Any = (..., *traces, times)
        return np.asarray(made, dtype)[index]
