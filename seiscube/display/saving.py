"""Which kinds of file pictures and maps go to, and the checks that come before any work."""

import os
from collections.abc import Iterable
from pathlib import PurePath
from typing import Any

import xarray as xr

from seiscube import files, regions

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".tif", ".tiff", ".eps", ".webp")


def suffix(path: files.PathLike) -> str:
    return PurePath(files.absolute(path)).suffix.lower()


def input_paths(inputs: Iterable[Any]) -> list[files.PathLike]:
    """The files behind paths, lazy data and horizons, none of which an output may replace."""
    paths: list[files.PathLike] = []
    for item in inputs:
        if isinstance(item, str | os.PathLike):
            paths.append(item)
        elif isinstance(item, xr.Dataset | xr.DataArray):
            paths += [*regions.source_paths(item), *filter(None, [horizon_file(item)])]
    return paths


def horizon_file(horizon: xr.Dataset | xr.DataArray) -> str | None:
    record = horizon.attrs.get("provenance")
    is_read = isinstance(record, dict) and record.get("operator") == "read_horizon"
    return record["input"] if is_read else None  # type: ignore[index]
