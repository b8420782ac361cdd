"""Working through lazy variables a tile at a time, in bounded memory."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from seiscube import survey
from seiscube.engine import chunking
from seiscube.engine.chunking import Box
from seiscube.engine.long_tasks import in_long_tasks
from seiscube.engine.progress import progress_bar
from seiscube.engine.scheduling import active_client, resources, run_batches
from seiscube.engine.tile_tasks import Consumer, Outcome, TileWork, Variables
from seiscube.errors import SeiscubeError, warn
from seiscube.units import size_text

_MOST_TILES_IN_BATCH = 16
_LEAST_TILE = 32
_LIGHT_TILE = 10**6  # bytes; such a tile costs as much to plan as to read


@dataclass(frozen=True)
class Tiling:
    sizes: dict[str, int]
    shape: dict[str, int]
    tile_memory: int
    at_once: int  # on one machine
    overhead: int

    @property
    def count(self) -> int:
        return chunking.count(self.sizes, self.shape)

    @property
    def memory(self) -> int:
        """The peak on one machine, in bytes."""
        return self.overhead + self.tile_memory * min(self.at_once, self.count)

    def describe(self) -> str:
        shape = " x ".join(f"{size} {dim}" for dim, size in self.shape.items())
        return f"{self.count} of {shape}, {min(self.at_once, self.count)} at a time"

    def boxes(self) -> Iterator[Box]:
        """Every tile, in groups of neighbours, which a batch may share halos between."""
        groups = {dim: 3 * size for dim, size in self.shape.items()}
        for group in chunking.boxes(chunking.whole(self.sizes), groups):
            yield from chunking.boxes(group, self.shape)


def plan_tiles(
    variables: Variables, memory: str | int | None = None, *, unit: Mapping[str, int] | None = None
) -> Tiling:
    """Size the tiles to the memory budget. Each is a whole number of ``unit``s."""
    all_sizes = {str(d): n for variable in variables.values() for d, n in variable.sizes.items()}
    sizes = {dim: all_sizes[dim] for dim in survey.trace_dims(all_sizes)}
    if unit is None:
        unit = chunking.column_shape(sizes, trace_bytes(variables))
    work = TileWork(variables)
    available = resources(memory)
    share = available.budget // available.threads_here
    least_count = 4 * available.threads if available.threads > 1 else 1
    usual = chunking.TILE_MEMORY if memory is None else share
    shape = chunking.fit_tile(sizes, work.match_blocks(unit), work.cost, share, least_count, usual)
    shape = {dim: min(size, sizes[dim]) for dim, size in shape.items()}
    needed, assembled = work.fit(chunking.middle_box(sizes, shape), share)
    if memory is not None and needed > available.budget and not work.in_graph:
        enough = min(needed + available.overhead, 4 * needed)
        raise SeiscubeError(
            f"memory={memory!r} is too little: the smallest tile of this work needs "
            f"{size_text(needed)}. Give at least {math.ceil(enough / 1e6) + 1}MB."
        )
    needed += assembled
    at_once = max(1, min(available.threads_here, available.budget // max(needed, 1)))
    return Tiling(sizes, shape, needed, at_once, available.overhead)


def trace_bytes(variables: Variables) -> int:
    """The bytes that one trace takes, over all the variables."""
    return sum(
        variable.dtype.itemsize
        * math.prod(n for dim, n in variable.sizes.items() if dim not in survey.TRACE_DIMS)
        for variable in variables.values()
    )


def map_tiles(
    variables: Variables,
    boxes: Iterable[Box],
    consumer: Consumer,
    *,
    description: str | None = None,
    memory: str | int | None = None,
) -> Iterator[tuple[Box, Any]]:
    """Hand each box of the variables to a function, in parallel; give what it returns, as it does.

    ``consumer(box)`` runs on the driver and gives the function, which runs in the task.
    """
    boxes = list(boxes)
    if not boxes:
        return
    work = TileWork(variables)
    work.mention_repeated_work()
    _keep_freed_memory()
    with (
        progress_bar(description, sum(map(_traces, boxes))) as advance,
        closing(_outcomes(work, boxes, consumer, memory)) as finished,
    ):
        said: set[str] = set()
        for index, result, warnings in finished:
            for text in sorted(set(warnings) - said):
                said.add(text)
                warn(text)
            advance(_traces(boxes[index]))
            yield boxes[index], result


def _keep_freed_memory() -> None:
    """glibc reuses blocks only up to the largest that it has seen freed, if that is under 32 MiB.

    Tiles are larger, so without this every chunk's buffer would be fresh pages from the system.
    """
    np.empty(2**25 - 2**16, np.uint8)


def _outcomes(
    work: TileWork, boxes: list[Box], consumer: Consumer, memory: str | int | None
) -> Generator[Outcome, None, None]:
    available = resources(memory)
    share, largest = available.budget // available.threads_here, max(boxes, key=_traces)
    needed = max(sum(work.fit(largest, share)), 1)
    if (client := active_client()) is not None and not work.in_graph:
        yield from in_long_tasks(client, len(boxes), lambda n: work.tile(n, boxes[n], consumer))
        return
    threads = max(1, min(available.threads, available.budget // needed))
    batch_size = 1
    if work.in_graph:  # neighbours in one batch share the blocks that their halos come from
        batch_size = max(
            1, min(share // needed, len(boxes) // available.threads, _MOST_TILES_IN_BATCH)
        )
    with closing(run_batches(work.batches(boxes, consumer, batch_size, threads), threads)) as done:
        yield from itertools.chain.from_iterable(done)


def computed(variable: xr.Variable, description: str | None) -> np.ndarray:
    """Tile by tile, because one time slice of an operator takes the whole survey to compute."""
    across = survey.trace_dims(variable.dims)
    if variable.chunks is None or not across:
        return variable.values
    sizes = variable.sizes
    unit = {dim: sizes[dim] if dim == "trace" else min(sizes[dim], _LEAST_TILE) for dim in across}
    if "trace" in across:
        unit |= dict.fromkeys(across[:-1], 1)
    variables = {"values": variable}
    tiling = plan_tiles(variables, unit=unit)
    if tiling.tile_memory < _LIGHT_TILE and tiling.count >= 32 * tiling.at_once:
        tiling = plan_tiles(variables, unit={dim: 2 * size for dim, size in tiling.shape.items()})
    boxes = tiling.boxes()
    whole = np.empty(variable.shape, variable.dtype)
    for box, block in map_tiles(variables, boxes, _copier, description=description):
        whole[tuple(box.get(str(dim), slice(None)) for dim in variable.dims)] = block
    return whole


def _copier(box: Box) -> Callable[[dict[str, np.ndarray]], np.ndarray]:
    return _copy


def _copy(blocks: dict[str, np.ndarray]) -> np.ndarray:
    return blocks["values"].copy()  # a view would keep its whole tile alive


def _traces(box: Box) -> int:
    return math.prod(map(chunking.length, box.values()))
