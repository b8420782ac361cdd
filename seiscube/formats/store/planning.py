"""What a save will write, and where. Every check is made here, and nothing is changed."""

from __future__ import annotations

import math
import shutil
from dataclasses import dataclass

import xarray as xr

from seiscube import files, survey
from seiscube.engine import lazy_arrays, tiles
from seiscube.engine.chunking import Box, length
from seiscube.errors import SeiscubeError, warn
from seiscube.formats import lost_coordinates
from seiscube.formats.store import destination, layout
from seiscube.formats.store.destination import Target
from seiscube.formats.store.records import Group, Manifest, Progress
from seiscube.units import size_text

# Seismic data seldom compresses to less than this part of its size.
_BEST_COMPRESSION = 0.4


@dataclass(frozen=True)
class Plan:
    dataset: xr.Dataset
    manifest: Manifest
    small_files: dict[str, bytes]
    target: Target
    tilings: list[tiles.Tiling]

    def variables(self, group: Group) -> dict[str, xr.Variable]:
        return {array.name: self.dataset.variables[array.name] for array in group.arrays}

    def missing(self) -> list[list[Box]]:
        """For each group, the boxes that are still to be written."""
        if not self.target.resumes:
            return [list(tiling.boxes()) for tiling in self.tilings]
        progress = Progress(self.target.working, self.manifest)
        return [
            [part for box in tiling.boxes() if (part := progress.missing_in(index, box))]
            for index, tiling in enumerate(self.tilings)
        ]

    def disk_needed(self) -> int:
        """Bytes still to be written, before compression."""
        return sum(
            tiles.trace_bytes(self.variables(group))
            * sum(math.prod(map(length, box.values())) for box in boxes)
            for group, boxes in zip(self.manifest.groups, self.missing(), strict=True)
        )

    def disk_free(self) -> int | None:
        if self.target.working.is_remote:
            return None
        return shutil.disk_usage(files.check_writable(self.target.working.path)).free

    def describe(self) -> str:
        lines = [f"output   {self.target.final.path}"]
        for name in survey.results(self.dataset):
            sizes = self.dataset[name].sizes
            lines.append(f"result   {name}: {' x '.join(f'{n} {d}' for d, n in sizes.items())}")
        if self.tilings:
            tiling, left = self.tilings[0], len(self.missing()[0])
            still = f"; {left} still to do" if self.target.resumes else ""
            lines.append(f"tiles    {tiling.describe()}{still}")
            lines.append(f"memory   about {size_text(max(t.memory for t in self.tilings))}")
        free = self.disk_free()
        room = "" if free is None else f"; {size_text(free)} free"
        lines.append(f"disk     up to {size_text(self.disk_needed())}{room}")
        return "\n".join(lines)


def plan(
    data: xr.Dataset | xr.DataArray,
    store: files.PathLike,
    *,
    overwrite: bool = False,
    memory: str | int | None = None,
) -> Plan:
    """What ``save`` would do. It makes every check and writes nothing."""
    dataset = layout.as_dataset(data)
    lost_coordinates.warn_if_lost(dataset)
    final = destination.folder_at(store)
    inputs = [*lazy_arrays.source_paths(dataset), data.encoding.get("source")]
    files.check_apart(store, inputs)
    if overwrite:
        files.check_apart(destination.staging_of(final).path, inputs)
    with files.reaching(store):
        if not final.is_remote:
            files.check_writable(store)
        manifest, small_files = layout.manifest_of(dataset)
        chosen = destination.choose(final, manifest, overwrite, store)
        planned = Plan(dataset, manifest, small_files, chosen, [])
        planned.tilings.extend(
            tiles.plan_tiles(planned.variables(group), memory, unit=group.column)
            for group in manifest.groups
        )
        _check_disk(planned, store)
    return planned


def _check_disk(planned: Plan, store: files.PathLike) -> None:
    needed, free = planned.disk_needed(), planned.disk_free()
    if free is None or free >= needed:
        return
    facts = f"{store} needs up to {size_text(needed)}, but its disk has {size_text(free)} free."
    if free < _BEST_COMPRESSION * needed:
        raise SeiscubeError(f"{facts} Free some space, or choose another disk.")
    warn(f"{facts} It fits only if it compresses well; if not, free some space and resume.")
