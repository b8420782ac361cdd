"""Out-of-core seismic attributes and filters, from SEG-Y to SEG-Y."""

from importlib import import_module as _import_module
from typing import Any as _Any

from seiscube._version import __version__ as __version__

# Names load on first use, so that the command's help need not wait for dask and Numba.
_HOMES = {
    "errors": "SeiscubeError",
    "survey": "from_numpy",
    "segy": "scan convert export",
    "store": "open save",
    "display": "plot view read_horizon along_horizon",
    "runner": "run",
    "operators": """operator
        lse multiscale_lse ntc cross_correlation semblance eigenstructure dip
        stransform inverse_stransform voices rgb shadow wigner
        attenuation centroid_frequency peak_frequency
        envelope instantaneous_phase instantaneous_frequency rms
        adaptive_filter tf_mute tfpf radial_transform inverse_radial_transform radial_tfpf
        fk_filter bandpass agc""",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

__all__ = sorted([*_HOME_OF, "synthetic"])


def __getattr__(name: str) -> _Any:
    if name == "synthetic":
        return _import_module("seiscube.synthetic")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'seiscube' has no attribute {name!r}")
    home = _import_module(f"seiscube.{_HOME_OF[name]}")
    if _HOME_OF[name] == "operators" and name != "operator":
        return home.registry()[name]
    return getattr(home, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
