"""Working through lazy variables a tile at a time, in bounded memory."""

from __future__ import annotations

import itertools
import math
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from dask.task_spec import List, Task

from seiscube import chunking, survey
from seiscube.chunking import Box
from seiscube.errors import SeiscubeError
from seiscube.graphs import GraphCutter
from seiscube.nodes import Field, Program, Region, held, memory_needed
from seiscube.progress import progress_bar
from seiscube.regions import field_of
from seiscube.scheduling import Batch, resources, run_batches
from seiscube.units import size_text

Variables = Mapping[str, xr.Variable]
Consumer = Callable[[Box], Callable[[dict[str, np.ndarray]], Any]]

# A dask graph that we did not build is guessed to hold this many copies of a tile.
_GRAPH_COPIES = 5
_MOST_TILES_IN_BATCH = 16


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
    work = _TileWork(variables)
    available = resources(memory)
    share = available.budget // available.threads_here
    least_count = 2 * available.threads if available.threads > 1 else 1
    shape = chunking.fit_tile(sizes, work.match_blocks(unit), work.cost, share, least_count)
    shape = {dim: min(size, sizes[dim]) for dim, size in shape.items()}
    needed = work.cost(chunking.middle_box(sizes, shape))
    if memory is not None and needed > available.budget and not work.in_graph:
        enough = min(needed + available.overhead, 4 * needed)
        raise SeiscubeError(
            f"memory={memory!r} is too little: the smallest tile of this work needs "
            f"{size_text(needed)}. Give at least {math.ceil(enough / 1e6) + 1}MB."
        )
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
    work = _TileWork(variables)
    available = resources(memory)
    needed = max(work.cost(max(boxes, key=_traces)), 1)
    threads = max(1, min(available.threads, available.budget // needed))
    batch_size = 1
    if work.in_graph:  # neighbours in one batch share the blocks that their halos come from
        room = available.budget // available.threads_here * _GRAPH_COPIES // (2 * needed)
        batch_size = max(1, min(room, len(boxes) // available.threads, _MOST_TILES_IN_BATCH))
    batches = work.batches(boxes, consumer, batch_size)
    with (
        progress_bar(description, sum(map(_traces, boxes))) as advance,
        closing(run_batches(batches, threads)) as finished,  # type: ignore[type-var]
    ):
        for index, result in itertools.chain.from_iterable(finished):
            advance(_traces(boxes[index]))
            yield boxes[index], result


def _traces(box: Box) -> int:
    return math.prod(map(chunking.length, box.values()))


class _TileWork:
    """The tasks for tiles: a program for what nodes make, and a cut of the graph for the rest."""

    def __init__(self, variables: Variables) -> None:
        self.variables = variables
        self.fields: dict[str, Field] = {}
        self.in_graph: dict[str, Any] = {}
        for name, variable in variables.items():
            if variable.chunks is None:
                self.fields[name] = held(variable.values, f"held-{name}")
            elif field := field_of(variable):
                self.fields[name] = field
            else:
                self.in_graph[name] = variable.data

    def _region(self, name: str, box: Box) -> Region:
        sizes = self.variables[name].sizes
        return tuple(box.get(str(dim), slice(0, size)) for dim, size in sizes.items())

    def _requests(self, box: Box) -> dict[str, tuple[Field, Region]]:
        return {name: (field, self._region(name, box)) for name, field in self.fields.items()}

    def cost(self, box: Box) -> int:
        in_graph = sum(
            math.prod(map(chunking.length, self._region(name, box))) * array.dtype.itemsize
            for name, array in self.in_graph.items()
        )
        return memory_needed(self._requests(box).values()) + _GRAPH_COPIES * in_graph

    def match_blocks(self, unit: Mapping[str, int]) -> dict[str, int]:
        """``unit``, grown to the graph's blocks: a smaller tile would compute them all the same."""
        grown = dict(unit)
        if self.in_graph:
            largest = self.variables[max(self.in_graph, key=lambda n: self.in_graph[n].nbytes)]
            for dim in unit.keys() & set(largest.dims):
                blocks = math.ceil(max(largest.chunksizes[dim]) / unit[dim])
                grown[dim] = min(blocks * unit[dim], largest.sizes[dim])
        return grown

    def batches(self, boxes: list[Box], consumer: Consumer, size: int) -> Iterator[Batch]:
        cutter = GraphCutter(self.in_graph.values())
        run = f"tile-{uuid.uuid4().hex}"
        for first in range(0, len(boxes), size):
            tasks = {}
            for index, box in enumerate(boxes[first : first + size], first):
                joined = [
                    cutter.gather(array, self._region(name, box))
                    for name, array in self.in_graph.items()
                ]
                tile = _Tile(index, Program(self._requests(box)), [*self.in_graph], consumer(box))
                tasks[run, index] = Task((run, index), tile, List(*joined))
            needed = {key for task in tasks.values() for key in task.dependencies}
            yield cutter.cut(needed) | tasks, list(tasks)


@dataclass(eq=False)
class _Tile:
    index: int
    program: Program
    joined_names: list[str]
    consume: Callable[[dict[str, np.ndarray]], Any]

    def __call__(self, joined: list[np.ndarray]) -> tuple[int, Any]:
        blocks = self.program() | dict(zip(self.joined_names, joined, strict=True))
        return self.index, self.consume(blocks)
