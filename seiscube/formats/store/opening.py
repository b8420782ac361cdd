"""Opens a store as a lazy Dataset."""

from __future__ import annotations

import json
import os
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from dask.tokenize import tokenize

from seiscube import files, provenance, survey
from seiscube.engine import lazy_arrays
from seiscube.engine.chunking import Box
from seiscube.engine.nodes import Work
from seiscube.errors import SeiscubeError
from seiscube.formats.store import records
from seiscube.formats.store.chunks import ChunkedArray, damage_error, unsound
from seiscube.formats.store.folder import BOOKS, Folder
from seiscube.formats.store.lease import living_holder
from seiscube.formats.store.omissions import Omissions
from seiscube.formats.store.records import Manifest, Progress


@dataclass(frozen=True)
class _Opened:
    folder: Folder
    edition: str | None

    def check_unchanged(self) -> None:
        if records.edition(self.folder) != self.edition:
            raise SeiscubeError(
                f"{self.folder.path} is no longer the store that was opened: it was replaced or "
                "removed, or a worker cannot see it. Open it again, on a disk that all share."
            )


def open(store: files.PathLike) -> xr.Dataset:
    """Open a store that ``convert`` or ``save`` wrote. Nothing is read until it is needed.

    An unfinished or damaged store is refused, with what it lacks.
    """
    folder = Folder(files.absolute(store))
    with files.reaching(store):
        names = check_is_store(folder, store)
        root = folder.read(records.ROOT)
        _check_format(root, store)
        manifest, opened = Manifest.read(folder), _Opened(folder, records.edition(folder))
        if manifest is not None or (BOOKS in names and root is None):
            _check_finished(folder, manifest, store)
        dataset = _with_xarray(folder, store)

    token = tokenize(folder.path, root, opened.edition or files.identity(folder.path))
    written = {a.name: a for group in manifest.groups for a in group.arrays} if manifest else {}
    variables = {}
    for name, variable in dataset.variables.items():
        array = written.get(str(name))
        if array is not None and _is_as_written(variable, array):
            variables[name] = _lazy(opened, array, token, variable.attrs)
        elif name not in dataset.indexes and survey.trace_dims(variable.dims):
            variables[name] = _lazy(opened, variable, f"{token}-{name}", variable.attrs)
        else:
            variables[name] = xr.Variable(variable.dims, _loaded(variable, store), variable.attrs)
        # Another program may have added a variable, with the attributes of one of ours.
        record = variable.attrs.get("provenance")
        if manifest and isinstance(record, dict) and record == manifest.made_by.get(str(name)):
            provenance.vouch(variables[name], record)
    coords = {name: variables.pop(name) for name in survey.guard_headers(dataset).coords}
    return xr.Dataset(variables, coords, dataset.attrs)


def check_is_store(folder: Folder, shown: files.PathLike) -> list[str]:
    """The names in a store's folder."""
    names = folder.names()
    if {records.ROOT, BOOKS, ".zgroup"} & set(names):
        return names
    if names or os.path.isdir(folder.path):
        raise SeiscubeError(f"{shown} is a folder, but not a zarr store. Check the name.")
    if folder.exists():
        raise SeiscubeError(
            f"{shown} is a file, not a zarr store. If it is SEG-Y, convert it first: "
            "seiscube convert FILE STORE."
        )
    raise SeiscubeError(f"There is no store at {shown}: it does not exist. Check the name.")


def _check_format(root: bytes | None, shown: files.PathLike) -> None:
    try:
        version = json.loads(root or "{}").get("attributes", {}).get("seiscube_format", 1)
    except (ValueError, AttributeError) as error:
        raise _unreadable(shown, error) from None
    if version not in range(1, survey.FORMAT + 1):
        raise SeiscubeError(
            f"{shown} has store format {version!r}, but this seiscube reads formats up to "
            f"{survey.FORMAT}. Upgrade seiscube."
        )


def _check_finished(folder: Folder, manifest: Manifest | None, shown: files.PathLike) -> None:
    progress = None if manifest is None else Progress(folder, manifest)
    if progress is not None and progress.is_finished:
        # zarr would read a missing axis as zeros.
        for key in unsound(folder, list(progress.manifest.labels), Omissions(folder)):
            raise damage_error(folder, key)
        return
    state = "damaged" if progress is not None and progress.is_damaged else "unfinished"
    lacks = "everything" if progress is None else progress.describe_missing()
    holder = living_holder(folder)
    remedy = (
        f"It is being written by {holder}; wait for that run."
        if holder
        else records.remedy(manifest)
    )
    raise SeiscubeError(f"{shown} is {state}: it is missing {lacks}. {remedy}")


def _with_xarray(folder: Folder, shown: files.PathLike) -> xr.Dataset:
    from xarray.backends.zarr import ZarrBackendEntrypoint

    location = folder.for_zarr()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that other writers' stores are not consolidated
            # Naming the class spares a search through every installed package for back ends.
            return xr.open_dataset(
                location, engine=ZarrBackendEntrypoint, cache=False, decode_timedelta=False
            )
    except (ValueError, KeyError, TypeError, RuntimeError) as error:
        raise _unreadable(shown, error) from None


def _loaded(variable: xr.Variable, shown: files.PathLike) -> np.ndarray:
    try:
        return variable.values
    except (ValueError, RuntimeError) as error:
        raise _unreadable(shown, error) from None


def _unreadable(shown: files.PathLike, error: Exception) -> SeiscubeError:
    return SeiscubeError(
        f"{shown} cannot be read as a survey ({' '.join(str(error).split())[:120]}). If seiscube "
        "made it, run 'seiscube verify' on it; if not, convert the SEG-Y file instead."
    )


def _is_as_written(variable: xr.Variable, array: ChunkedArray) -> bool:
    """False if another program has since replaced the array."""
    codecs = [type(codec).__name__ for codec in variable.encoding.get("compressors") or ()]
    grid = variable.encoding.get("chunks"), variable.encoding.get("shards")
    found = (variable.dims, variable.shape, *grid, variable.dtype, codecs)
    expected = (array.dims, array.shape, array.chunks, array.shards, np.dtype(array.dtype))
    return found == (*expected, ["BloscCodec", "Crc32cCodec"])


def _lazy(
    opened: _Opened, array: ChunkedArray | xr.Variable, token: str, attrs: dict[Any, Any]
) -> xr.Variable:
    dims = tuple(map(str, array.dims))
    chunks = None
    if isinstance(array, ChunkedArray):
        token = f"{token}-{array.name}"
        # Small enough that plain xarray reads little for a slice, and few enough for its graph.
        chunks = {
            dim: size * (2 if dim in survey.TRACE_DIMS and dim != "trace" else 1)
            for dim, size in zip(dims, array.chunks, strict=True)
        }
    variable = lazy_arrays.lazy_variables(
        partial(_reader, opened, array),
        sizes=dict(zip(dims, array.shape, strict=True)),
        outputs={"stored": (dims, array.dtype)},
        token=token,
        path=opened.folder.path,
        chunks=chunks,
        workspace=0,
        is_portable=True,
    )["stored"]
    variable.attrs = attrs
    return variable


def _reader(opened: _Opened, array: ChunkedArray | xr.Variable, box: Box, wanted: object) -> Work:
    return partial(_read, opened, array, box)


def _read(opened: _Opened, array: ChunkedArray | xr.Variable, box: Box) -> dict[str, np.ndarray]:
    with files.reaching(opened.folder.path):
        try:
            if isinstance(array, ChunkedArray):
                return {
                    "stored": array.read(opened.folder, array.region(box), Omissions(opened.folder))
                }
            return {"stored": _loaded(array.isel(box), opened.folder.path)}
        finally:  # a replacement also explains any read that failed
            opened.check_unchanged()
