"""What SEGY-SAK or pyzgy held in xarray, and ``to_zarr`` wrote."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import xarray as xr

from seiscube import files, survey
from seiscube.engine.chunking import Region
from seiscube.errors import SeiscubeError
from seiscube.formats.containers.cube import CUBE, LINE, Cube, damaged
from seiscube.formats.store.folder import Folder
from seiscube.survey import foreign


class NotOneStack(SeiscubeError):
    def __init__(self, path: str, holds: str) -> None:
        super().__init__(
            f"{path} holds {holds}, and not one stack, so it is taken only as it is. Convert it "
            "to a store, with no reading options."
        )


def as_it_is(path: str) -> xr.Dataset:
    """Gathers, maps or several volumes, read by xarray."""
    return foreign.adopted(_dataset(path))


def describe(path: str) -> Cube:
    theirs = _dataset(path)
    data, doubts = foreign.translated(theirs)
    volumes = [str(name) for name in data.data_vars if survey.vertical_of(data[name])]
    if len(volumes) != 1:
        raise NotOneStack(path, f"{len(volumes)} volumes")
    array = data[volumes[0]]
    dims, vertical = survey.trace_dims(array.dims), str(survey.vertical_of(array))
    if dims not in (CUBE, LINE) or array.ndim != len(dims) + 1 or array.dtype.kind not in "biuf":
        raise NotOneStack(path, f"{array.dtype} over {', '.join(map(str, array.dims))}")

    def over_traces(name: str) -> np.ndarray | None:
        is_map = name in data and set(data[name].dims) == set(dims)
        return data[name].transpose(*dims).values if is_map else None

    x, y, live = map(over_traces, ("cdp_x", "cdp_y", "trace_mask"))
    domain = foreign.stated_domain(theirs)
    shape = None
    with suppress(SeiscubeError):  # the axis has no numbers, or uneven ones, so dt is asked for
        shape = survey.geometry(array)
    # SEGY-SAK's times are in ms, but its depths are in whatever the file had.
    has_unit = domain == "time" or "units" in array[vertical].attrs
    chunks = dict(zip(array.dims, array.encoding.get("chunks") or array.shape, strict=True))
    return Cube(
        read=_Reader(path, array.variable, (*dims, vertical)),
        brick=tuple(min(chunks[dim], 128) for dim in dims),
        sample_format="ieee" if array.dtype == np.float32 else array.dtype.name,
        lines={dim: array[dim].values for dim in dims},
        samples=array.sizes[vertical],
        dt=shape.dt if shape else None,
        t0=shape.t0 if shape else None,
        domain=domain,
        vertical_unit=shape.vertical_units if shape and has_unit else None,
        live=None if live is None else live.astype(bool),
        positions=None if x is None or y is None else (x, y),
        position_unit=None if x is None else data["cdp_x"].attrs.get("units"),
        doubts={f"doubt {number}": doubt for number, doubt in enumerate(doubts)},
    )


def _dataset(path: str) -> xr.Dataset:
    from xarray.backends.zarr import ZarrBackendEntrypoint

    with files.reaching(path):
        try:
            return xr.open_dataset(
                Folder(files.absolute(path)).for_zarr(),
                engine=ZarrBackendEntrypoint,
                cache=False,
                consolidated=False,
                decode_timedelta=False,
            )
        except (ValueError, KeyError, TypeError, RuntimeError) as error:
            raise damaged(path, error) from None


@dataclass(frozen=True, eq=False)
class _Reader:
    path: str
    variable: xr.Variable
    dims: tuple[str, ...]

    def __call__(self, region: Region) -> np.ndarray:
        with files.reaching(self.path):
            try:
                part = self.variable.isel(dict(zip(self.dims, region, strict=True))).compute()
            except (ValueError, RuntimeError) as error:
                raise damaged(self.path, error) from None
        return np.require(part.transpose(*self.dims).values, requirements="W")
