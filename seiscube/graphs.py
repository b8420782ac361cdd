"""The tasks behind a few blocks of a large dask graph, at a cost that is theirs alone.

Dask's own culling walks the whole graph, which takes seconds for each batch of a large survey.
"""

from __future__ import annotations

import bisect
import itertools
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import dask.array as da
import numpy as np
from dask._task_spec import convert_legacy_graph
from dask.blockwise import Blockwise
from dask.task_spec import List, Task, TaskRef

from seiscube.chunking import Region, common_part, length
from seiscube.regions import FieldLayer


class GraphCutter:
    """Cuts the tasks for regions of some dask arrays out of their graph."""

    def __init__(self, arrays: Iterable[da.Array]) -> None:
        self._edges = {}
        layers: dict[str, Any] = {}
        for array in arrays:
            layers |= array.dask.layers
            self._edges[array.name] = [[0, *itertools.accumulate(sizes)] for sizes in array.chunks]
        self._on_demand: dict[str, Any] = {}
        self._listed: dict[Any, Any] = {}
        for layer in layers.values():
            if isinstance(layer, Blockwise):
                self._on_demand[layer.output] = layer
            elif isinstance(layer, FieldLayer):
                self._on_demand[layer.name] = layer
            else:
                self._listed.update(layer.items())

    def __contains__(self, key: Any) -> bool:
        return key in self._listed or (_layer_name(key) in self._on_demand)

    def gather(self, array: da.Array, region: Region) -> Task:
        """A task that joins ``region`` from the blocks that it touches."""
        touched = [
            [
                (index, slice(edges[index], edges[index + 1]))
                for index in range(
                    bisect.bisect_right(edges, part.start) - 1, bisect.bisect_left(edges, part.stop)
                )
            ]
            for edges, part in zip(self._edges[array.name], region, strict=True)
        ]
        blocks = list(itertools.product(*touched))
        keys = [TaskRef((array.name, *(index for index, _ in block))) for block in blocks]
        places = [tuple(place for _, place in block) for block in blocks]
        return Task(None, _Join(region, places, array.dtype), List(*keys))

    def cut(self, keys: Iterable[Any]) -> dict[Any, Any]:
        """The tasks for ``keys``, and for all that they depend on."""
        tasks: dict[Any, Any] = {}
        wanted = set(keys)
        while wanted:
            found = convert_legacy_graph(self._fetch(wanted), self)
            tasks |= found
            wanted = {key for task in found.values() for key in task.dependencies} - tasks.keys()
        return tasks

    def _fetch(self, keys: set[Any]) -> dict[Any, Any]:
        found = {key: self._listed[key] for key in keys if key in self._listed}
        by_layer = defaultdict(set)
        for key in keys - found.keys():
            by_layer[_layer_name(key)].add(key)
        # What no layer holds is a future, which the scheduler has already.
        for name in by_layer.keys() & self._on_demand.keys():
            part, _ = self._on_demand[name].cull(by_layer[name], ())
            found |= {key: part[key] for key in by_layer[name]}
        return found


def _layer_name(key: Any) -> Any:
    return key[0] if isinstance(key, tuple) and key else None


class _Join:
    def __init__(self, region: Region, places: list[Region], dtype: np.dtype) -> None:
        self.region, self.places, self.dtype = region, places, dtype

    def __call__(self, blocks: list[np.ndarray]) -> np.ndarray:
        if self.places == [self.region]:
            return np.asarray(blocks[0], self.dtype)
        joined = np.empty([length(part) for part in self.region], self.dtype)
        for place, block in zip(self.places, blocks, strict=True):
            in_joined, in_block = common_part(self.region, place)
            joined[in_joined] = block[in_block]
        return joined
