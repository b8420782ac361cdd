"""Horizon maps as text for other packages."""

import itertools
import re
from pathlib import PurePath

import numpy as np
import xarray as xr

from seiscube import files, survey

SEPARATORS = {".txt": " ", ".dat": " ", ".xyz": " ", ".csv": ",", ".tsv": "\t"}
NULL = -999.25
_ROWS_AT_ONCE = 20_000


def write(values: xr.DataArray, path: files.PathLike) -> None:
    """A header row, then a row for each trace with a value: lines, X, Y, the pick, the values."""
    across = survey.trace_dims(values.dims)
    extra = [str(dim) for dim in values.dims if dim not in across]
    table = values.transpose(*extra, *across).values
    table = (np.abs(table) if table.dtype.kind == "c" else table).reshape(
        -1, values["horizon"].size
    )
    rows = np.flatnonzero(~np.isnan(table).all(axis=0))

    def column(name: str) -> np.ndarray:
        spread = values[name].variable.set_dims({dim: values.sizes[dim] for dim in across})
        return spread.transpose(*across).values.ravel()[rows]

    columns = [(dim, "%d", column(dim)) for dim in across]
    for heading, name in (("x", "cdp_x"), ("y", "cdp_y"), ("offset", "offset")):
        if name in values.coords and np.isfinite(column(name)).any():
            columns.append((heading, "%.12g", column(name)))
    units = values["horizon"].attrs["units"]
    columns.append((f"{'time' if units == 'ms' else 'depth'}_{units}", "%.9g", column("horizon")))
    # A name with a space or a leading sign would split the header, or run as a formula.
    stem = re.sub(r"\W+", "_", str(values.name or "")).strip("_") or "value"
    suffixes = itertools.product(
        *([_suffix(values[dim], at) for at in values[dim].values] for dim in extra)
    )
    for suffix, numbers in zip(suffixes, table, strict=True):
        columns.append(("_".join([stem, *suffix]), "%.9g", numbers[rows]))

    separator = SEPARATORS[PurePath(path).suffix.lower()]
    headings, formats, data = zip(*columns, strict=True)
    row_format = separator.join(formats) + "\n"
    with files.replacing(path) as temporary, temporary.open("w", encoding="utf-8") as file:
        file.write(separator.join(headings) + "\n")
        for start in range(0, rows.size, _ROWS_AT_ONCE):
            block = np.column_stack([part[start : start + _ROWS_AT_ONCE] for part in data])
            cells = np.where(np.isnan(block), NULL, block).ravel().tolist()
            file.write(row_format * len(block) % tuple(cells))


def _suffix(coordinate: xr.DataArray, value: float) -> str:
    units = coordinate.attrs.get("units", "1")
    return re.sub(r"[^\w.]+", "_", f"{value:g}{'' if units == '1' else units}")
